"""The accumulative methods that Song and Yoon compare against."""

from .. import _core
from .._estimator.classifier import LearningClassifier
from .._estimator.maps import ScalpMaps
from .._estimator.readers import CovarianceReader
from .._utils.params import check_choice, check_count, check_number, check_pairs
from .._utils.types import Codes, Floats


class ReclassifyingCSPClassifier(ScalpMaps, LearningClassifier):
    """Common spatial patterns (CSP) that add a trial to its likely class, and classify it again.

    For each band-passed trial: classify it with CSP and a linear SVM; move that class's mean
    toward its trace-normalised covariance; solve CSP and retrain the SVM on the training trials;
    classify it again. ``predict`` does that too, and keeps nothing. Learning keeps the trial in the
    mean of its final class, or of its true one, and a labelled trial also joins the training set.

    These are two forms of adaptive CSP, ACSP-II and ACSP-III, as Song and Yoon ran them. ACSP-III's
    printed weights do not sum to one, so this reading is ours: a class's ``n`` new trials together
    get ``n / (N + n)`` beside its ``N`` calibration trials, and share that in inverse proportion to
    their Kullback–Leibler divergence from the class.

    Parameters
    ----------
    %(n_components)s
    weighting : {"fixed", "kl"}, default "fixed"
        ACSP-II or ACSP-III.
    learning_rate : float, default 0.05
        With ``"fixed"``, the new trial's share of the mean. 0 gives plain CSP with a linear SVM.
    n_rounds : int, optional
        The most times that a trial is classified again: by default 1, or 3 with ``"kl"``.
    %(covariance)s
    max_trials : int, default 1000
        The most labelled trials that the training set keeps beside the calibration's.

    Attributes
    ----------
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
    >>> model = md.ReclassifyingCSPClassifier(weighting="kl").fit(X[:30], y[:30])
    >>> predicted = model.predict_and_adapt(X[30:])
    >>> bool((predicted == y[30:]).mean() > 0.7)
    True
    """

    _reader = CovarianceReader(unit_free=True)

    def __init__(
        self,
        n_components: int = 4,
        weighting: str = "fixed",
        *,
        learning_rate: float = 0.05,
        n_rounds: int | None = None,
        covariance: str = "empirical",
        max_trials: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.weighting = weighting
        self.learning_rate = learning_rate
        self.n_rounds = n_rounds
        self.covariance = covariance
        self.max_trials = max_trials

    def _check_params(self) -> None:
        check_pairs("n_components", self.n_components)
        check_choice("weighting", self.weighting, ("fixed", "kl"))
        check_number("learning_rate", self.learning_rate, 0, 1, "[)")
        check_count("max_trials", self.max_trials)
        if self.n_rounds is not None:
            check_count("n_rounds", self.n_rounds)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        rounds = self.params_["n_rounds"] or {"fixed": 1, "kl": 3}[self.params_["weighting"]]
        _core.reclassifier_fit(self, values, codes, rounds)

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.reclassifier_stream(self, values, targets)
