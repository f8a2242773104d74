"""The calls of a learner whose outputs are scores."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit, softmax
from sklearn.base import ClassifierMixin

from .._utils.types import Floats
from .base import learns, reads
from .learner import Learner


class LearningClassifier(ClassifierMixin, Learner):
    """A :class:`Learner` whose outputs are scores: one column for two classes, else one each."""

    @reads
    def decision_function(self, X: Any) -> Floats:
        """Score each trial under the current state, which does not change.

        Parameters
        ----------
        %(X_as_in_fit)s

        Returns
        -------
        ndarray of shape (n_trials,) or (n_trials, n_classes)
            With two classes one score, positive for ``classes_[1]``; with more, one for each.
        """
        scores = self._apply(self._read(X))
        return scores[:, 0] if scores.shape[1] == 1 else scores

    @reads
    def predict(self, X: Any) -> NDArray[Any]:
        """Label each trial under the current state, which does not change.

        Parameters
        ----------
        %(X_as_in_fit)s

        Returns
        -------
        ndarray of shape (n_trials,)
            Labels from ``classes_``. None depends on the other trials in the call.
        """
        return self._decide(self._apply(self._read(X)))

    @learns
    def predict_and_adapt(self, X: Any, y: ArrayLike | None = None) -> NDArray[Any]:
        """For each trial in order, predict it and then learn from it.

        This equals ``predict`` and ``partial_fit`` on one trial after another, and is faster. A
        prediction never sees its own label or a later trial.

        Parameters
        ----------
        %(X_in_order)s
        y : array-like of shape (n_trials,), optional
            The labels. They may be left out unless the attribute ``needs_labels`` is true.

        Returns
        -------
        ndarray of shape (n_trials,)
            The predictions.
        """
        return self._decide(self._answer_and_learn(X, y))

    def _decide(self, scores: Floats) -> NDArray[Any]:
        # One trial at a time is the usual call, and there NumPy's indexing outlasts some steps.
        if scores.size == 1:
            return (self.classes_[1:] if scores.item() > 0 else self.classes_[:1]).copy()
        return self.classes_[decide(scores)]


class PosteriorClassifier(LearningClassifier):
    """A classifier whose scores are log posteriors, or with two classes log odds."""

    def predict_proba(self, X: Any) -> Floats:
        """Give each class's probability under the current state, which does not change.

        Parameters
        ----------
        %(X_as_in_fit)s

        Returns
        -------
        ndarray of shape (n_trials, n_classes)
            In the order of ``classes_``.
        """
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return expit(np.column_stack([-scores, scores]))
        return softmax(scores, axis=1)


def decide(scores: Floats) -> NDArray[np.intp]:
    """Return the index of the class that each row of scores chooses."""
    return (scores[:, 0] > 0).astype(np.intp) if scores.shape[1] == 1 else scores.argmax(axis=1)
