"""Motor-imagery EEG decoders that keep learning."""

from ._core import __version__
from ._quality import DataQualityWarning
from .classifiers import LinearSVM
from .decoders import (
    AdaptiveCSPClassifier,
    ImportanceWeightedCSPClassifier,
    ReclassifyingCSPClassifier,
)
from .preprocessing import BandPass, CommonAverageReference, Covariances
from .spatial import CSP, AdaptiveCSP

__all__ = [
    "CSP",
    "AdaptiveCSP",
    "AdaptiveCSPClassifier",
    "BandPass",
    "CommonAverageReference",
    "Covariances",
    "DataQualityWarning",
    "ImportanceWeightedCSPClassifier",
    "LinearSVM",
    "ReclassifyingCSPClassifier",
    "__version__",
]
