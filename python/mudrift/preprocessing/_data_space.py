"""Data space adaptation."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._estimator.base import Batch, learns
from .._estimator.output import ArrayOutput
from .._estimator.readers import TrialReader
from .._estimator.transformer import LearningTransformer
from .._utils.params import check_number
from .._utils.types import Codes, Floats


def start_alignment(model: Any, references: Floats, prior_trials: float) -> None:
    """Give an estimator the state of data space adaptation, for each of some bands."""
    model.references_, model._prior_trials_ = references, float(prior_trials)
    restart_alignment(model)


def restart_alignment(model: Any) -> None:
    """Forget the session's trials."""
    model._session_sums_, model.n_session_trials_ = np.zeros_like(model.references_), 0
    extend_alignment(model, model._session_sums_, 0)


def extend_alignment(model: Any, sums: Floats, count: int) -> None:
    """Add the summed covariances of ``count`` trials to the session."""
    model._session_sums_ = model._session_sums_ + sums
    model.n_session_trials_ += count
    session = model._session_sums_, model.n_session_trials_, model._prior_trials_
    model.alignments_ = _core.data_space_maps(model.references_, *session)


class DataSpaceAdaptation(ArrayOutput, LearningTransformer):
    """Data space adaptation (DSA): map a new session onto the calibration, without labels.

    With ``R`` the calibration's mean covariance and ``S`` that of the trials that ``partial_fit``
    has seen since, a trial becomes ``R^½ S^−½ X`` (Li et al. 2014, equation 18). The session then
    has the calibration's mean covariance, and later steps need no change. Until ``partial_fit``,
    the map is the identity. Maps band-passed trials (n_trials, n_channels, n_times) to the same.

    Parameters
    ----------
    prior_trials : float, default 0
        ``S`` starts as if it had seen this many trials of covariance ``R``. The default suits a
        batch; when adapting trial by trial, a few keep the first trials from being mapped by one
        another. A singular ``S`` always gets one more.

    Attributes
    ----------
    alignments_ : ndarray of shape (1, n_channels, n_channels)
        ``R^½ S^−½``, inside the rank of ``R``.
    references_ : ndarray of shape (1, n_channels, n_channels)
        ``R``.
    n_session_trials_ : int
        The trials that ``S`` has seen.

    References
    ----------
    Arvaneh, Guan, Ang and Quek (2013). EEG data space adaptation to reduce intersession
    nonstationarity in brain–computer interface. *Neural Computation* 25, 2146–2171.

    %(li_2014)s

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> dsa = md.DataSpaceAdaptation().fit(X)
    >>> louder = 2 * X
    >>> aligned = dsa.partial_fit(louder).transform(louder)
    >>> round(float(aligned.std() / X.std()), 3)
    1.0
    """

    _reader = TrialReader()
    _supervised = False

    alignments_: Floats

    def __init__(self, prior_trials: float = 0.0) -> None:
        self.prior_trials = prior_trials

    @learns
    def new_session(self) -> Self:
        """Forget the session's trials, so that the map is the identity again.

        Returns
        -------
        self
        """
        self._require_fitted()
        self._cold_start_ = None
        restart_alignment(self)
        return self

    def _check_params(self) -> None:
        check_number("prior_trials", self.prior_trials, 0)

    def _extend_cold_start(self, batch: Batch, targets: Codes) -> int:
        # Hold covariances, since the trials of one call may be longer than those of the next.
        return super()._extend_cold_start(Batch(_covariances(batch.values), batch.power), targets)

    def _calibrate(self, values: NDArray[Any], codes: Codes) -> None:
        covariances = _covariances(values) if self._cold_start_ is None else values
        start_alignment(self, covariances.mean(axis=0)[None], self.params_["prior_trials"])

    def _apply(self, values: NDArray[Any]) -> Floats:
        return _core.csp_sources(values, self.alignments_[0])[0]

    def _absorb(self, values: NDArray[Any], targets: Codes) -> None:
        extend_alignment(self, _covariances(values).sum(axis=0)[None], len(values))

    def _feature_names(self) -> list[str]:
        return self.ch_names_ or [f"ch{index}" for index in range(self.n_features_in_)]


def _covariances(trials: NDArray[Any]) -> Floats:
    return _core.covariances(trials, "empirical")[0]
