"""Re-referencing."""

from .. import _core
from .._estimator.readers import scan
from .._input.trials import Trials
from .._utils.types import Floats
from ._stateless import StatelessTransformer


class CommonAverageReference(StatelessTransformer):
    """Subtract the mean over channels from every sample.

    Keeps the shape (n_trials, n_channels, n_times). The result has one less in rank, which every
    mudrift estimator finds by itself.

    Attributes
    ----------
    %(channels_seen)s

    Examples
    --------
    >>> import mudrift as md
    >>> md.CommonAverageReference().transform([[[1, 2, 4], [3, 6, 4]]]).tolist()
    [[[-1.0, -2.0, 0.0], [1.0, 2.0, 0.0]]]
    """

    def _compute(self, trials: Trials) -> tuple[Floats, Floats]:
        return scan(self, _core.common_average, trials.data)
