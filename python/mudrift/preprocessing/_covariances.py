"""Covariance estimation."""

from .. import _core
from .._estimator.readers import COVARIANCE_ESTIMATORS, scan
from .._input.trials import Trials
from .._utils.params import check_choice, check_number
from .._utils.types import Floats
from ._stateless import StatelessTransformer


class Covariances(StatelessTransformer):
    """Estimate each trial's spatial covariance.

    Maps (n_trials, n_channels, n_times) to (n_trials, n_channels, n_channels). With the channel
    means removed, ``C = X Xᵀ / n_times``; shrinkage gives ``(1 − s) C + s tr(C)/n_channels I``.

    Parameters
    ----------
    covariance : {"empirical", "ledoit_wolf", "oas"} or float, default "empirical"
        No shrinkage; a rule that chooses ``s`` for each trial (Ledoit and Wolf's, or oracle
        approximating shrinkage, as in :mod:`sklearn.covariance`); or ``s`` itself.

    Attributes
    ----------
    %(channels_seen)s

    References
    ----------
    Ledoit and Wolf (2004). A well-conditioned estimator for large-dimensional covariance matrices.
    *Journal of Multivariate Analysis* 88, 365–411.

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> md.Covariances("oas").fit_transform(day.X).shape
    (40, 22, 22)
    """

    def __init__(self, covariance: str | float = "empirical") -> None:
        self.covariance = covariance

    def _check_params(self) -> None:
        if isinstance(self.covariance, str):
            check_choice("covariance", self.covariance, COVARIANCE_ESTIMATORS)
        else:
            check_number("covariance", self.covariance, 0, 1)

    def _compute(self, trials: Trials) -> tuple[Floats, Floats]:
        return scan(self, _core.covariances, trials.data, self.params_["covariance"])
