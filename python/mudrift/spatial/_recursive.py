"""Jiang et al.'s recursive CSP, as features."""

from .. import _core
from .._estimator.base import reads
from .._estimator.learner import Learner
from .._estimator.maps import ScalpMaps
from .._estimator.readers import CovarianceReader
from .._estimator.transformer import LearningTransformer
from .._utils.params import check_choice, check_number, check_pairs
from .._utils.types import Codes, Floats


class RLSCSPBase(ScalpMaps, Learner):
    """What the transformer and the classifier share."""

    _reader = CovarianceReader(unit_free=True)

    n_components: int
    learning_rate: float | None
    filters_: Floats
    n_components_: int

    @property
    @reads
    def patterns_(self) -> Floats:
        """The pattern of each filter, in rows."""
        self._require_fitted()
        return _core.rls_csp_patterns(self, self.n_features_in_)

    def _check_params(self) -> None:
        check_pairs("n_components", self.n_components)
        if self.learning_rate is not None:
            check_number("learning_rate", self.learning_rate, 0, 1, "()")


class RLSCSP(RLSCSPBase, LearningTransformer):
    """Recursive least-squares common spatial patterns (RLS-CSP), which follow labelled trials.

    ``fit`` solves CSP exactly on trace-normalised covariances. Each trial of ``partial_fit`` joins
    its class mean, and each filter takes one step ``w ← Σ₂⁻¹Σ₁w``, after which
    ``Σ₁ ← Σ₁ − Σ₁wwᵀΣ₁/(wᵀΣ₁w)`` for the next; the classes swap for the other end of the spectrum.
    Filters keep their order and sign, and ``wᵀ(Σ₁ + Σ₂)w = 1``. A step takes O(n_channels³) time.

    Maps band-passed trials (n_trials, n_channels, n_times) to (n_trials, n_components_); with more
    than two classes there is one such block for each class against the rest. To learn without
    labels, use :class:`RLSCSPClassifier`.

    Parameters
    ----------
    n_components : int, default 4
        The number of filters, an even one. They alternate between the two ends of the spectrum.
    learning_rate : float, optional
        The least weight of a new trial in its class mean. None is the running mean; 0.5 is the
        paper's eq. 8.
    log : bool, default True
        Give ``log(var / Σ var)``, or else ``wᵀCw / tr C``, the features of Wu and Ge.
    %(covariance)s

    Attributes
    ----------
    filters_ : ndarray of shape (n_features_out, n_channels)
        In rows. ``fit`` makes each pattern's largest entry positive.
    %(patterns_)s
    %(n_components_)s
    %(means_and_counts)s

    References
    ----------
    %(jiang_2020)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> csp = md.RLSCSP().fit(X[:30], y[:30]).partial_fit(X[30:], y[30:])
    >>> csp.class_counts_.tolist()
    [20.0, 20.0]
    >>> csp.transform(X).shape
    (40, 4)
    """

    needs_labels = True

    def __init__(
        self,
        n_components: int = 4,
        *,
        learning_rate: float | None = None,
        log: bool = True,
        covariance: str = "empirical",
    ) -> None:
        self.n_components = n_components
        self.learning_rate = learning_rate
        self.log = log
        self.covariance = covariance

    def _check_params(self) -> None:
        super()._check_params()
        check_choice("log", self.log, (True, False))

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.rls_csp_fit(self, values, codes, classify=False)

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.rls_csp_stream(self, values, targets)

    def _feature_names(self) -> list[str]:
        return [f"rlscsp{index}" for index in range(len(self.filters_))]
