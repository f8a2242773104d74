"""Measuring decoders and their features."""

from ._divergence import divergence_ratio

__all__ = [
    "divergence_ratio",
]
