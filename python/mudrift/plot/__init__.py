"""Figures in matplotlib. Each function draws into ``ax`` or afresh, and returns the figure."""

from .._utils.public import publish as _publish
from ._control import plot_evidence, plot_trade_off
from ._features import plot_cover, plot_features
from ._maps import plot_filters, plot_patterns
from ._scores import plot_accuracy, plot_comparison, plot_drift

__all__ = [
    "plot_accuracy",
    "plot_comparison",
    "plot_cover",
    "plot_drift",
    "plot_evidence",
    "plot_features",
    "plot_filters",
    "plot_patterns",
    "plot_trade_off",
]
_publish(globals())
