"""The calls of a learner whose outputs are features."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin

from .._utils.types import Floats
from .base import learns, reads
from .learner import Learner
from .output import quick_transform


@quick_transform
class LearningTransformer(TransformerMixin, Learner):
    """A :class:`Learner` whose outputs are features."""

    def _feature_names(self) -> list[str]:
        raise NotImplementedError

    @reads
    def transform(self, X: Any) -> Floats:
        """Transform each trial under the current state, which does not change.

        Parameters
        ----------
        %(X_as_in_fit)s

        Returns
        -------
        ndarray
            One entry for each trial, which does not depend on the other trials.
        """
        return self._apply(self._read(X))

    @learns
    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """Calibrate on trials and transform them, reading them once.

        Parameters
        ----------
        X, y
            As in ``fit``.

        Returns
        -------
        ndarray
            As from ``transform``.
        """
        return self._apply(self._fit(X, y).values)

    @learns
    def _transform_and_adapt(self, X: Any, y: ArrayLike | None) -> Floats:
        return self._answer_and_learn(X, y)

    @reads
    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """Name the output.

        Parameters
        ----------
        input_features : array-like of str, optional
            Not used.

        Returns
        -------
        ndarray of str
            A name for each entry along the second axis of the output.
        """
        self._require_fitted()
        return np.array(self._feature_names(), dtype=object)
