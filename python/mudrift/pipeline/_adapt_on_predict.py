"""Adaptation that scikit-learn's and MOABB's scorers can see."""

import copy
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, MetaEstimatorMixin, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if

from .._estimator.base import Estimator, learns, reads
from .._estimator.feeding import adapts, session_argument
from .._input.quality import noted_faults
from .._utils.types import Floats
from ._pipeline import AdaptivePipeline
from ._steps import answer_and_learn


def _inner_has(method: str) -> Any:
    return available_if(lambda self: hasattr(getattr(self, "estimator_", self.estimator), method))


class AdaptOnPredict(MetaEstimatorMixin, ClassifierMixin, Estimator):
    """Make ``predict`` replay the trials in order, without labels, on a copy of a classifier.

    Then ``cross_val_score``, ``GridSearchCV`` and MOABB score adaptation. The copy is thrown away,
    so calls do not affect each other. A trial's result depends on the trials before it in the call:
    give them in time order, never sorted by class.

    Parameters
    ----------
    estimator : classifier
        One that can adapt without labels. A plain ``Pipeline`` becomes an
        :class:`AdaptivePipeline`.

    Attributes
    ----------
    estimator_ : classifier
        The calibrated clone.
    classes_ : ndarray of shape (n_classes,)

    Examples
    --------
    >>> import mudrift as md
    >>> from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
    >>> person = md.datasets.make_drifting_imagery(40, random_state=0)
    >>> model = md.AdaptOnPredict(md.AdaptiveDecoder(person.sfreq, person.tmin, person.ch_names))
    >>> by_day = LeaveOneGroupOut()
    >>> cross_val_score(model, person.X, person.y, groups=person.session, cv=by_day).shape
    (2,)
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"sessions": True}

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    @property
    def classes_(self) -> NDArray[Any]:
        """The labels of the calibration."""
        return self.estimator_.classes_

    @property
    def n_features_in_(self) -> int:  # type: ignore[override]
        """The number of channels or features of the calibration."""
        return self.estimator_.n_features_in_

    @learns
    def fit(self, X: Any, y: ArrayLike | None = None, sessions: ArrayLike | None = None) -> Self:
        """Calibrate a clone of the classifier.

        Parameters
        ----------
        X : array or Epochs
            What the classifier takes.
        %(y)s
        sessions : array-like of shape (n_trials,), optional
            Each trial's day or person, if the classifier takes ``sessions``.

        Returns
        -------
        self
        """
        self._start_afresh()
        self.estimator_.fit(X, y, **session_argument(self.estimator_, sessions))
        return self

    @learns
    def partial_fit(
        self, X: Any, y: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> Self:
        """Teach the calibrated classifier itself, and not a copy.

        Parameters
        ----------
        X, y, classes
            As in the classifier's ``partial_fit``.

        Returns
        -------
        self
        """
        if not self.__sklearn_is_fitted__():
            self._start_afresh()
        self.estimator_.partial_fit(X, y, classes=classes)
        return self

    @learns
    def predict_and_adapt(self, X: Any, y: ArrayLike | None = None) -> NDArray[Any]:
        """Predict and then learn each trial, on the calibrated classifier itself.

        Parameters
        ----------
        X, y
            As in the classifier's ``predict_and_adapt``.

        Returns
        -------
        ndarray of shape (n_trials,)
        """
        self._require_fitted()
        return self.estimator_.predict_and_adapt(X, y)

    @learns
    def new_session(self) -> Self:
        """Begin a new day or person, if the classifier tracks a reference.

        Returns
        -------
        self
        """
        self._require_fitted()
        if hasattr(self.estimator_, "new_session"):
            self.estimator_.new_session()
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """Label each trial, after adapting to the trials before it.

        Parameters
        ----------
        %(X_in_order)s

        Returns
        -------
        ndarray of shape (n_trials,)
        """
        return self._replay("predict", X)

    @_inner_has("predict_proba")
    def predict_proba(self, X: Any) -> Floats:
        """Give each trial's class probabilities, after adapting to the trials before it.

        Parameters
        ----------
        %(X_in_order)s

        Returns
        -------
        ndarray of shape (n_trials, n_classes)
        """
        return self._replay("predict_proba", X)

    @_inner_has("decision_function")
    def decision_function(self, X: Any) -> Floats:
        """Score each trial, after adapting to the trials before it.

        Parameters
        ----------
        %(X_in_order)s

        Returns
        -------
        ndarray of shape (n_trials,) or (n_trials, n_classes)
        """
        return self._replay("decision_function", X)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self.estimator).input_tags
        return tags

    def _start_afresh(self) -> None:
        super()._start_afresh()
        model = clone(self.estimator)
        plain = type(model) is Pipeline
        self.estimator_ = AdaptivePipeline(**model.get_params(deep=False)) if plain else model
        if not adapts(self.estimator_, labels=False):
            raise ValueError(
                f"estimator must be a classifier that adapts without labels; got {model!r}. To "
                "score learning from labels, use mudrift.evaluation.replay."
            )

    @reads
    def _replay(self, method: str, X: Any) -> Any:
        self._require_fitted()
        model = copy.deepcopy(self.estimator_)
        if method == "predict":
            return model.predict_and_adapt(X)
        # Seeing the trials together first lets errors and warnings give their true numbers.
        getattr(model, method)(X)
        with noted_faults(quiet=True):
            return answer_and_learn(model, method, X, None)
