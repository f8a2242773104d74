"""CSP on importance-weighted trials."""

from .. import _core
from .._estimator.classifier import LearningClassifier
from .._estimator.maps import ScalpMaps
from .._estimator.readers import CovarianceReader
from .._utils.params import check_count, check_number, check_pairs
from .._utils.types import Codes, Floats


class ImportanceWeightedCSPClassifier(ScalpMaps, LearningClassifier):
    """Common spatial patterns (CSP) that favour the training trials that resemble the new ones.

    This is the semi-supervised importance-weighted extreme energy ratio (SIWEER) of Tu and Sun, as
    Song and Yoon describe it. KLIEP is the Kullback–Leibler importance estimation procedure.

    KLIEP estimates, for each training trial, the density of the unlabelled trials over that of the
    training trials. The class means are the trace-normalised covariances weighted by that ratio;
    CSP and a linear SVM follow. Until ``partial_fit`` has had a trial without a label, this is
    plain CSP with a linear SVM. A labelled trial joins the training set.

    Only an outline of the source could be had, so these choices are ours: densities are over the
    log share of each channel's variance, standardised on the training trials; up to 100 of the new
    trials are kernel centres; and only trials are weighted, not their single samples.

    Parameters
    ----------
    %(n_components)s
    sigma : float, default 8
        The width of KLIEP's Gaussian kernel. A very large one gives equal weights.
    %(covariance)s
    max_trials : int, default 1000
        The most trials from ``partial_fit`` that are kept: this many with labels, and without.

    Attributes
    ----------
    importance_ : ndarray of shape (n_training_trials,)
        The weights, whose mean is one.
    %(filters_and_patterns)s
    %(n_components_)s
    %(coef_and_intercept)s
    %(classes_)s

    References
    ----------
    %(song_2015)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> model = md.ImportanceWeightedCSPClassifier().fit(X[:30], y[:30]).partial_fit(X[30:])
    >>> model.importance_.shape
    (30,)
    >>> bool(model.score(X[30:], y[30:]) > 0.7)
    True
    """

    _reader = CovarianceReader(unit_free=True)

    def __init__(
        self,
        n_components: int = 4,
        sigma: float = 8.0,
        *,
        covariance: str = "empirical",
        max_trials: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.sigma = sigma
        self.covariance = covariance
        self.max_trials = max_trials

    def _check_params(self) -> None:
        check_pairs("n_components", self.n_components)
        check_number("sigma", self.sigma, 1e-6)
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.importance_fit(self, values, codes)

    def _stream(self, values: Floats, targets: Codes, score: bool = True) -> Floats:
        return _core.importance_stream(self, values, targets, score)

    def _absorb(self, values: Floats, targets: Codes) -> None:
        self._stream(values, targets, score=False)
