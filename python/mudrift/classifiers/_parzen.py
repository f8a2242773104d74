"""Naive Bayes on Parzen densities."""

from .. import _core
from .._estimator.classifier import PosteriorClassifier
from .._estimator.readers import FeatureReader
from .._utils.params import check_count
from .._utils.types import Codes, Floats


class ParzenNaiveBayes(PosteriorClassifier):
    """Naive Bayes on Parzen windows (NBPW), the classifier of filter-bank CSP.

    ``p(class | x) ∝ p(class) Πₖ p(xₖ | class)``, where ``p(xₖ | class)`` averages Gaussians of
    width ``h = (4/3n)^⅕ σ`` about the class's ``n`` samples, and ``σ`` their standard deviation. It
    is computed in logarithms, so a sample far from all others still gets a label. Where a class's
    samples do not vary, ``σ`` is that of all classes. Maps (n_trials, n_features) to labels.

    ``partial_fit`` needs labels, and equals ``fit`` on all the samples that are kept.

    Parameters
    ----------
    %(max_trials)s

    Attributes
    ----------
    bandwidths_ : ndarray of shape (n_classes, n_features)
        ``h`` of each class and feature.
    %(classes_)s

    References
    ----------
    Ang, Chin, Wang, Guan and Zhang (2012). Filter bank common spatial pattern algorithm on BCI
    competition IV datasets 2a and 2b. *Frontiers in Neuroscience* 6.

    Examples
    --------
    >>> import mudrift as md
    >>> X = [[0, 0], [0, 1], [1, 0], [4, 4], [4, 5], [5, 4]]
    >>> y = ["left", "left", "left", "right", "right", "right"]
    >>> md.ParzenNaiveBayes().fit(X, y).predict([[1, 1], [5, 5]]).tolist()
    ['left', 'right']
    """

    _reader = FeatureReader()
    needs_labels = True

    def __init__(self, *, max_trials: int = 1000) -> None:
        self.max_trials = max_trials

    def _check_params(self) -> None:
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.parzen_fit(self, values, codes)

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.parzen_stream(self, values, targets)
