"""From trials to labels."""

from ._adaptive_csp import AdaptiveCSPClassifier
from ._importance import ImportanceWeightedCSPClassifier
from ._reclassifying import ReclassifyingCSPClassifier

__all__ = [
    "AdaptiveCSPClassifier",
    "ImportanceWeightedCSPClassifier",
    "ReclassifyingCSPClassifier",
]
