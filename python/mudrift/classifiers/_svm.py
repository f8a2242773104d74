"""A linear support vector machine that keeps learning."""

from sklearn.exceptions import ConvergenceWarning

from .. import _core
from .._estimator.classifier import LearningClassifier
from .._estimator.readers import FeatureReader
from .._input.quality import warn
from .._utils.params import check_count, check_number
from .._utils.types import Codes, Floats


class LinearSVM(LearningClassifier):
    """A linear support vector machine (SVM), as ``SVC(kernel="linear")``, that can keep learning.

    Minimises ``‖w‖²/2 + C Σ max(0, 1 − yᵢ(w·xᵢ + b))``, one class against the rest where there are
    more than two. ``partial_fit`` needs labels: it adds each sample to the training set and solves
    again from the last solution. Maps (n_trials, n_features) to labels.

    Parameters
    ----------
    C : float, default 1
        The cost of a margin error.
    tol : float, default 1e-4
        The largest violation of the optimality conditions that is left.
    %(max_trials)s

    Attributes
    ----------
    %(coef_and_intercept)s
    dual_coef_ : ndarray of shape (1 or n_classes, n_samples_kept)
        ``yᵢαᵢ`` of every kept sample.
    %(classes_)s

    References
    ----------
    Cortes and Vapnik (1995). Support-vector networks. *Machine Learning* 20, 273–297.

    Examples
    --------
    >>> import mudrift as md
    >>> X = [[0, 0], [0, 1], [1, 0], [4, 4], [4, 5], [5, 4]]
    >>> y = ["left", "left", "left", "right", "right", "right"]
    >>> svm = md.LinearSVM().fit(X, y).partial_fit([[2, 1]], ["left"])
    >>> svm.predict([[1, 1], [5, 5]]).tolist()
    ['left', 'right']
    """

    _reader = FeatureReader()
    needs_labels = True

    def __init__(self, C: float = 1.0, *, tol: float = 1e-4, max_trials: int = 1000) -> None:
        self.C = C
        self.tol = tol
        self.max_trials = max_trials

    def _check_params(self) -> None:
        check_number("C", self.C, 0, ends="()")
        check_number("tol", self.tol, 0, 1, "()")
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _warn_unless(_core.svm_fit(self, values, codes))

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        scores, converged = _core.svm_stream(self, values, targets)
        _warn_unless(converged)
        return scores


def _warn_unless(converged: bool) -> None:
    if not converged:
        warn("LinearSVM did not converge. Scale the features, or lower C.", ConvergenceWarning)
