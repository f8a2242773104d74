"""Spatial filters: from trials to features."""

from ._adaptive import AdaptiveCSP
from ._csp import CSP

__all__ = [
    "CSP",
    "AdaptiveCSP",
]
