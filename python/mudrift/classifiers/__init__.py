"""From features to labels."""

from ._parzen import ParzenNaiveBayes
from ._svm import LinearSVM

__all__ = [
    "LinearSVM",
    "ParzenNaiveBayes",
]
