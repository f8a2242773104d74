"""Jiang et al.'s closed loop of recursive CSP and a self-training density classifier."""

from .. import _core
from .._utils.params import check_choice, check_count
from .._utils.types import Codes, Floats
from ..classifiers._density import DENSITIES, JudgingClassifier, check_cutoff
from ..spatial._recursive import RLSCSPBase


class RLSCSPClassifier(RLSCSPBase, JudgingClassifier):
    """Recursive common spatial patterns (RLS-CSP) that learn from their own reliable predictions.

    This is Jiang et al.'s closed loop of recursive least-squares CSP and incremental self-training
    classification based on density clustering (ISCDC).

    Each band-passed trial gets the features of :class:`RLSCSP`, then the label and verdict of
    :class:`DensityClassifier`. Noise is dropped; any other trial is stored; a reliable or labelled
    one also steps the filters, and the stored trials are projected again, in
    O(n_stored × n_channels²) time. ``fit`` is linear in the trials, but for the choice of cutoff.

    Parameters
    ----------
    %(n_components)s
    cutoff : float or "auto", default "auto"
        The width of the density's kernel; see :class:`DensityClassifier`.
    density : {"mean", "sum"}, default "mean"
        How a class's kernels are pooled. The paper has the sum, with which the larger class wins
        and grows until it takes every trial. Models saved in format 1 keep the sum.
    learning_rate : float, optional
        The least weight of a new trial in its class mean. None is the running mean; 0.5 is the
        paper's eq. 8.
    %(covariance)s
    max_trials : int, default 1000
        The most adapted trials that are kept beside the calibration's. Those that it labelled
        itself are dropped first, and then the oldest.

    Attributes
    ----------
    %(filters_and_patterns)s
    %(n_components_)s
    %(means_and_counts)s
    cutoff_ : float
        The width of the kernel, as given or as chosen.
    verdict_counts_ : ndarray of shape (3,)
        The reliable, moderate and noise trials among those offered for learning without a label.
    %(classes_)s
    row_features_ : ndarray of shape (n_stored, n_features)
        The stored trials under the current filters.

    References
    ----------
    %(jiang_2020)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> model = md.RLSCSPClassifier().fit(X[:30], y[:30])
    >>> predicted = model.predict_and_adapt(X[30:])
    >>> bool((predicted == y[30:]).mean() > 0.7)
    True
    """

    def __init__(
        self,
        n_components: int = 4,
        cutoff: float | str = "auto",
        *,
        density: str = "mean",
        learning_rate: float | None = None,
        covariance: str = "empirical",
        max_trials: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.cutoff = cutoff
        self.density = density
        self.learning_rate = learning_rate
        self.covariance = covariance
        self.max_trials = max_trials

    def _check_params(self) -> None:
        super()._check_params()
        check_cutoff(self.cutoff)
        check_choice("density", self.density, DENSITIES)
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.rls_csp_fit(self, values, codes, classify=True)

    def _judge(self, values: Floats, targets: Codes) -> tuple[Floats, list[int]]:
        return _core.rls_csp_classify(self, values, targets)
