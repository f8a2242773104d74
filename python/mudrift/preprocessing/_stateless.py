"""Transformers of trials that learn nothing from them."""

import copy
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin
from sklearn.utils import Tags

from .. import _core
from .._estimator.base import Estimator, learns, reads
from .._estimator.output import ArrayOutput
from .._estimator.readers import TrialReader, scan
from .._estimator.screening import remember_power, screen
from .._input.trials import Trials
from .._utils.types import Floats


class StatelessTransformer(ArrayOutput, TransformerMixin, Estimator):
    """``fit`` only notes the channels and the timing, so that later input can be checked."""

    _reader: ClassVar[TrialReader] = TrialReader()
    _keeps_learning = False

    def _prepare(self, trials: Trials) -> None:
        """Derive fitted attributes from the parameters and the form of the first trials."""

    def _compute(self, trials: Trials) -> tuple[Floats, Floats]:
        """Return the output and the input's channel variances."""
        raise NotImplementedError

    @learns
    def fit(self, X: Any, y: ArrayLike | None = None) -> Self:
        """Note the channels and sampling rate of ``X``.

        Parameters
        ----------
        %(X)s
        %(y_ignored)s

        Returns
        -------
        self
        """
        power = scan(self, _core.channel_power, self._begin(X).data)
        remember_power(self, power)
        screen(self, power)
        return self

    @learns
    def partial_fit(
        self, X: Any, y: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> Self:
        """Check ``X``. There is nothing to learn, with labels or without.

        Parameters
        ----------
        %(X)s
        %(y_ignored)s
        classes : array-like, optional
            Ignored.

        Returns
        -------
        self
        """
        trials = (
            self._reader.trials(self, X, reset=False)
            if self.__sklearn_is_fitted__()
            else self._begin(X)
        )
        screen(self, scan(self, _core.channel_power, trials.data))
        return self

    @learns
    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """Fit on ``X`` and transform it, reading it once.

        Parameters
        ----------
        %(X)s
        %(y_ignored)s

        Returns
        -------
        ndarray of shape (n_trials, n_channels, n_columns)
            The transformed samples, or for :class:`Covariances` each trial's covariance.
        """
        output, power = self._compute(self._begin(X))
        remember_power(self, power)
        screen(self, power)
        return output

    @reads
    def transform(self, X: Any) -> Floats:
        """Transform each trial. This also works without ``fit``.

        Parameters
        ----------
        %(X)s

        Returns
        -------
        ndarray of shape (n_trials, n_channels, n_columns)
            The transformed samples, or for :class:`Covariances` each trial's covariance.
        """
        if not self.__sklearn_is_fitted__():
            return StatelessTransformer.fit_transform(copy.copy(self), X)
        output, power = self._compute(self._reader.trials(self, X, reset=False))
        screen(self, power)
        return output

    @reads
    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """Return the names of the channels, which index the output's second axis.

        Parameters
        ----------
        input_features : array-like of str, optional
            Names to use in place of those seen at ``fit``.

        Returns
        -------
        ndarray of shape (n_channels,)
        """
        self._require_fitted()
        names = self.ch_names_ if input_features is None else input_features
        numbered = [f"ch{index}" for index in range(self.n_features_in_)]
        return np.array(numbered if names is None else names, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def _begin(self, X: Any) -> Trials:
        self._start_afresh()
        trials = self._reader.trials(self, X, reset=True)
        self._prepare(trials)
        return trials
