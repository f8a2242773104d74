"""From features to labels."""

from ._svm import LinearSVM

__all__ = [
    "LinearSVM",
]
