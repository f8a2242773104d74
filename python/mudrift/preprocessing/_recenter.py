"""Covariances seen from a reference: recentring, and the tangent space."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._estimator.base import learns, reads
from .._estimator.output import ArrayOutput
from .._estimator.readers import CovarianceReader
from .._estimator.transformer import LearningTransformer
from .._input.labels import one_per_trial
from .._utils.params import check_choice, check_number
from .._utils.types import Codes, Floats


class _Referenced(LearningTransformer):
    _reader = CovarianceReader(detects=True)
    _supervised = False

    metric: str
    whitener_: Floats

    @property
    @reads
    def reference_(self) -> Floats:
        """The reference covariance."""
        self._require_fitted()
        return _core.reference_of(self.whitener_)

    def _check_params(self) -> None:
        check_choice("metric", self.metric, ("riemann", "euclid"))

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.recenter_fit(self, values)


class Recenter(ArrayOutput, _Referenced):
    """Whiten each covariance by a reference that follows the stream: ``M^(-1/2) C M^(-1/2)``.

    ``fit`` sets ``M`` to the mean. ``partial_fit`` needs no labels: the n-th trial of a session
    moves ``M`` toward itself by ``max(1 / (n + 3), forgetting)``. A run of one class moves it too.
    Gives (n_trials, rank, rank), where the rank is the number of channels unless the data has less.

    Parameters
    ----------
    metric : {"riemann", "euclid"}, default "riemann"
        The Riemannian mean, moved along the geodesic; or the arithmetic one. On the geodesic, a
        trial pulls no harder than one at three times the calibration's median distance.
    forgetting : float, default 1/60
        The least share that a new trial gets; 0 gives the running mean of the session.
    covariance : {"auto", "empirical", "ledoit_wolf", "oas", "precomputed"}, default "auto"
        How trials become covariances. "auto" takes square input at ``fit`` as precomputed.

    Attributes
    ----------
    reference_, whitener_ : ndarray of shape (rank, rank)
        ``M`` and ``M^(-1/2)``.
    basis_ : ndarray of shape (rank, n_channels) or None
        The coordinates of those, where the channels lack rank or differ hugely in scale.

    References
    ----------
    %(zanini_2018)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> recenter = md.Recenter().fit(X[:30])
    >>> recenter.new_session().partial_fit(X[30:]).transform(X[30:]).shape
    (10, 22, 22)
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"sessions": True}

    def __init__(
        self, metric: str = "riemann", forgetting: float = 1 / 60, *, covariance: str = "auto"
    ) -> None:
        self.metric = metric
        self.forgetting = forgetting
        self.covariance = covariance

    @learns
    def fit(self, X: Any, y: ArrayLike | None = None, sessions: ArrayLike | None = None) -> Self:
        """Set the reference to the mean of ``X``.

        Parameters
        ----------
        %(X_band_passed)s
        %(y_ignored)s
        sessions : array-like of shape (n_trials,), optional
            Ignored; only ``fit_transform`` uses it.

        Returns
        -------
        self
        """
        self._fit(X, y)
        return self

    @learns
    def fit_transform(
        self, X: Any, y: ArrayLike | None = None, sessions: ArrayLike | None = None
    ) -> Floats:
        """Set the reference to the mean of ``X``, and whiten ``X``.

        Parameters
        ----------
        %(X_band_passed)s
        %(y_ignored)s
        sessions : array-like of shape (n_trials,), optional
            The day or person of each trial. Each is then whitened by its own mean.

        Returns
        -------
        ndarray of shape (n_trials, rank, rank)
            The whitened covariances.
        """
        whitened = self._apply(self._fit(X, y).values)
        if sessions is not None:
            names = one_per_trial("sessions", sessions, len(whitened))
            for name in np.unique(names):
                own = Recenter(self.metric, covariance="precomputed")
                whitened[names == name] = own.fit_transform(whitened[names == name])
        return whitened

    @learns
    def new_session(self) -> Self:
        """Begin a new day or person: go back to the calibration's reference, and adapt fast.

        Returns
        -------
        self
        """
        self._require_fitted()
        self.whitener_, self.n_seen_, self._cold_start_ = self._calibration_whitener_, 0, None
        return self

    def _check_params(self) -> None:
        super()._check_params()
        check_number("forgetting", self.forgetting, 0, 1, "[)")

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        super()._calibrate(values, codes)
        self._calibration_whitener_: Floats = self.whitener_

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.recenter_stream(self, values, targets).reshape(-1, *self.whitener_.shape)

    def _feature_names(self) -> list[str]:
        return [f"recenter{index}" for index in range(len(self.whitener_))]


class TangentSpace(_Referenced):
    """Map each covariance to the tangent space at the calibration's mean ``M``.

    The features are the upper triangle of ``log(M^(-1/2) C M^(-1/2))``, row by row, with entries
    off the diagonal times √2: (n_trials, rank (rank + 1) / 2). ``M`` stays fixed, so that features
    keep their meaning; put :class:`Recenter` in front to follow drift.

    Parameters
    ----------
    metric : {"riemann", "euclid"}, default "riemann"
        Which mean ``M`` is.
    covariance : {"auto", "empirical", "ledoit_wolf", "oas", "precomputed"}, default "auto"
        How trials become covariances. "auto" takes square input at ``fit`` as precomputed.

    Attributes
    ----------
    reference_ : ndarray of shape (rank, rank)
        ``M``.
    whitener_ : ndarray of shape (rank, rank)
        ``M^(-1/2)``.
    basis_ : ndarray of shape (rank, n_channels) or None
        The coordinates of those two, where the channels lack rank or differ hugely in scale.

    References
    ----------
    %(barachant_2012)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> md.TangentSpace().fit_transform(X).shape
    (40, 253)
    """

    _keeps_learning = False

    def __init__(self, metric: str = "riemann", *, covariance: str = "auto") -> None:
        self.metric = metric
        self.covariance = covariance

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        return _core.tangent_vectors(self, values)

    def _absorb(self, values: Floats, targets: Codes) -> None:
        """There is nothing to learn after the calibration."""

    def _feature_names(self) -> list[str]:
        rows, columns = np.triu_indices(len(self.whitener_))
        return [f"tangent{row}_{column}" for row, column in zip(rows, columns, strict=True)]
