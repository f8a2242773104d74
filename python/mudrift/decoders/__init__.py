"""From trials to labels."""

from ._adaptive_csp import AdaptiveCSPClassifier

__all__ = [
    "AdaptiveCSPClassifier",
]
