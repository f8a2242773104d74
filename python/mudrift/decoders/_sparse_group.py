"""Classification by sparse representation over one's own and other people's trials."""

import numpy as np

from .. import _core
from .._estimator.classifier import LearningClassifier
from .._estimator.stacks import OneBandReader
from .._estimator.subjects import OtherSubjects, borrow, check_others
from .._utils.params import check_count, check_number, check_pairs
from .._utils.types import Codes, Floats
from ..spatial._blocks import BlockFilters, Moments


class SparseGroupClassifier(BlockFilters, LearningClassifier):
    """The sparse group representation model (SGRM): the class whose trials fit a new one wins.

    The columns of ``D`` are the CSP features ``log(var / Σ var)`` of one's own and of other
    people's labelled trials, at unit length. A new trial's features ``f`` are represented by::

        min ½‖f − Dx‖² + α‖x‖₁ + α_group Σ ‖x_g‖₂

    with one group ``g`` for each person. The class whose part of ``x`` leaves the least residual
    wins; the scores are minus the residuals. With ``group_alpha=0`` this is plain sparse
    representation classification (SRC). Maps band-passed trials (n_trials, n_channels, n_times) to
    labels.

    ``partial_fit`` needs labels. It adds the trials to ``D``; the filters stay.

    Only the source's abstract was at hand. Each person's own CSP filters, one group for each
    person, and the unit length are our choices.

    Parameters
    ----------
    %(n_components)s
    alpha : float in [0, 1), default 0.005
        The weight of sparsity among trials.
    group_alpha : float in [0, 1), default 0.005
        The weight of sparsity among people. Jiang et al. (2020) try 0.001 to 0.01 for both.
    others : OtherSubjects, optional
        Band-passed trials of other people.
    %(covariance)s
    %(max_trials)s

    Attributes
    ----------
    filters_ : ndarray of shape (n_features, n_channels)
        One's own, in rows.
    %(patterns_)s
    %(n_components_)s
    %(classes_)s

    References
    ----------
    Jiao, Zhang, Chen, Yin, Jin, Wang and Cichocki (2019). Sparse group representation model for
    motor imagery EEG classification. *IEEE Journal of Biomedical and Health Informatics* 23,
    631–641.

    %(jiang_2020)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> others = md.OtherSubjects(X[20:30], y[20:30])
    >>> model = md.SparseGroupClassifier(others=others).fit(X[:20], y[:20])
    >>> model.predict(X[30:]).shape
    (10,)
    """

    _reader = OneBandReader()
    needs_labels = True

    def __init__(
        self,
        n_components: int = 4,
        alpha: float = 0.005,
        group_alpha: float = 0.005,
        *,
        others: OtherSubjects | None = None,
        covariance: str = "empirical",
        max_trials: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.alpha = alpha
        self.group_alpha = group_alpha
        self.others = others
        self.covariance = covariance
        self.max_trials = max_trials

    def _check_params(self) -> None:
        check_pairs("n_components", self.n_components)
        check_number("alpha", self.alpha, 0, 1, "[)")
        check_number("group_alpha", self.group_alpha, 0, 1, "[)")
        check_others(self.others)
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        n_classes = len(self.classes_)
        self._keep(Moments.of(values, codes, n_classes).solve(self.params_["n_components"]))
        rows, labels = [self._features(values)], [codes]
        if self.params_["others"] is not None:
            others = borrow(self, self.params_["others"])
            for trials in others.people:
                theirs = others.values[trials]
                labels.append(others.codes[trials])
                moments = Moments.of(theirs, labels[-1], n_classes)
                rows.append(moments.solve(self.n_components_, cut=False).features(theirs))
        self.calibration_rows_, self.row_labels_ = np.vstack(rows), np.concatenate(labels)
        self.adapted_rows_ = np.empty((0, len(self._selected_)))
        self._row_groups_ = np.arange(len(rows), dtype=np.int64).repeat(list(map(len, rows)))

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.representation_stream(self, self._features(values), targets)
