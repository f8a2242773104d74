"""Linear discriminant analysis that keeps learning."""

from .. import _core
from .._estimator.classifier import PosteriorClassifier
from .._estimator.readers import FeatureReader
from .._utils.params import check_choice, check_number
from .._utils.types import Codes, Floats

MAX_FEATURES = 10_000


class AdaptiveLDA(PosteriorClassifier):
    """Linear discriminant analysis (LDA) that adapts its bias without labels, and all with them.

    Without a label, the pooled mean moves toward the sample, ``μ ← (1 − η) μ + η x``, and the bias
    follows it (Vidaurre et al. 2011). Movement that a run of one class explains is left out. With a
    label, the class's mean moves by ``max(η, 1/nₖ)`` and the covariance takes the sample in.
    Maps (n_trials, n_features) to labels; ``fit`` is cubic in the features, of which there may be
    10,000.

    Parameters
    ----------
    shrinkage : "auto" or float, default "auto"
        The weight of the diagonal in the within-class covariance; "auto" is Ledoit and Wolf's.
    learning_rate : float, default 0.03
        ``η``. With 0, only labelled samples are learnt, each with an equal weight.

    Attributes
    ----------
    %(coef_and_intercept)s
    means_ : ndarray of shape (n_classes, n_features)
        Each class's mean.
    shift_ : ndarray of shape (n_features,)
        How far the pooled mean has moved.
    shrinkage_ : float
        The shrinkage, as given or as chosen.
    %(classes_)s

    References
    ----------
    Vidaurre, Kawanabe, von Bünau, Blankertz and Müller (2011). Toward unsupervised adaptation of
    LDA for brain–computer interfaces. *IEEE Transactions on Biomedical Engineering* 58, 587–597.

    Ledoit and Wolf (2004). A well-conditioned estimator for large-dimensional covariance matrices.
    *Journal of Multivariate Analysis* 88, 365–411.

    Examples
    --------
    >>> import mudrift as md
    >>> X = [[0, 0], [0, 1], [1, 0], [4, 4], [4, 5], [5, 4]]
    >>> y = ["left", "left", "left", "right", "right", "right"]
    >>> lda = md.AdaptiveLDA().fit(X, y)
    >>> lda.predict_and_adapt([[1, 1], [5, 5]]).tolist()
    ['left', 'right']
    """

    _reader = FeatureReader()

    def __init__(self, shrinkage: str | float = "auto", learning_rate: float = 0.03) -> None:
        self.shrinkage = shrinkage
        self.learning_rate = learning_rate

    def _check_params(self) -> None:
        if isinstance(self.shrinkage, str):
            check_choice("shrinkage", self.shrinkage, ("auto",))
        else:
            check_number("shrinkage", self.shrinkage, 0, 1)
        check_number("learning_rate", self.learning_rate, 0, 1, "[)")

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        if values.shape[1] > MAX_FEATURES:
            raise ValueError(
                f"X has {values.shape[1]} features, and the limit is {MAX_FEATURES}. Use fewer "
                "channels, or LinearSVM."
            )
        rule = "ledoit_wolf" if self.params_["shrinkage"] == "auto" else self.params_["shrinkage"]
        self.shrinkage_ = _core.lda_fit(self, values, codes, rule)

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.lda_stream(self, values, targets)
