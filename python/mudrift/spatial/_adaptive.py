"""Song and Yoon's adaptive CSP, as features."""

from typing import ClassVar

from .. import _core
from .._estimator.learner import Learner
from .._estimator.maps import ScalpMaps
from .._estimator.readers import CovarianceReader
from .._estimator.transformer import LearningTransformer
from .._utils.params import check_choice, check_pairs
from .._utils.types import Codes, Floats


class AdaptiveCSPBase(ScalpMaps, Learner):
    """What the transformer and the classifier share."""

    _reader = CovarianceReader(unit_free=True)
    _has_classifier: ClassVar[bool]

    n_components: int
    similarity: str
    accumulate: str | None
    filters_: Floats
    n_components_: int

    def _check_params(self) -> None:
        check_pairs("n_components", self.n_components)
        check_choice("similarity", self.similarity, ("variance", "kl", "frobenius"))
        check_choice("accumulate", self.accumulate, (None, "class", "weighted"))

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.adaptive_csp_fit(self, values, codes, self._has_classifier)

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.adaptive_csp_stream(self, values, targets, self._has_classifier)


class AdaptiveCSP(AdaptiveCSPBase, LearningTransformer):
    """Adaptive common spatial patterns (ACSP), whose filters move toward each trial.

    For a trial's trace-normalised covariance ``C``, each class mean becomes
    ``(φᵧ C + nᵧ Cᵧ) / (nᵧ + sgn φᵧ)``, where ``φᵧ`` is the trial's similarity to the class. CSP is
    solved on these means, and the features are ``log(var / Σ var)``. Maps band-passed trials
    (n_trials, n_channels, n_times) to (n_trials, n_components_); with more than two classes there
    is one such block for each class against the rest.

    The paper also retrains its classifier for each trial: that is :class:`AdaptiveCSPClassifier`.

    Parameters
    ----------
    n_components : int, default 4
        The number of filters, an even one. They alternate between the two ends of the spectrum.
    similarity : {"kl", "variance", "frobenius"}, default "kl"
        ``φᵧ`` is the share of variance behind the class's filters (ACSP-Ia), or
        ``1 − dᵧ/(d₁ + d₂)`` with the symmetrised Kullback–Leibler divergence (Ib) or the Frobenius
        distance (Ic).
    accumulate : {None, "class", "weighted"}, default None
        What ``partial_fit`` keeps of a trial without a label: nothing; the trial, in the class that
        it is most similar to; or the moved means. A labelled trial always joins its class.
    %(covariance)s

    Attributes
    ----------
    filters_ : ndarray of shape (n_features_out, n_channels)
        Those of the current class means, in rows.
    %(patterns_)s
    %(n_components_)s
    %(means_and_counts)s

    References
    ----------
    %(song_2015)s

    Song and Yoon. Incremental versus non-incremental learning in adaptive common spatial patterns.

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> csp = md.AdaptiveCSP(accumulate="weighted").fit(X[:30], y[:30])
    >>> csp.partial_fit(X[30:]).transform(X[30:]).shape
    (10, 4)
    """

    _has_classifier = False

    def __init__(
        self,
        n_components: int = 4,
        similarity: str = "kl",
        accumulate: str | None = None,
        *,
        covariance: str = "empirical",
    ) -> None:
        self.n_components = n_components
        self.similarity = similarity
        self.accumulate = accumulate
        self.covariance = covariance

    def _feature_names(self) -> list[str]:
        return [f"adaptivecsp{index}" for index in range(len(self.filters_))]
