"""Motor-imagery EEG decoders that keep learning."""

from ._core import __version__
from ._quality import DataQualityWarning
from ._subjects import OtherSubjects
from .classifiers import LinearSVM, ParzenNaiveBayes
from .decoders import (
    AdaptiveCSPClassifier,
    ImportanceWeightedCSPClassifier,
    ReclassifyingCSPClassifier,
    RegularizedBankEnsemble,
    SparseGroupClassifier,
    TensorAdaptationClassifier,
)
from .preprocessing import BandPass, CommonAverageReference, Covariances, DataSpaceAdaptation
from .spatial import CSP, AdaptiveCSP, FilterBankCSP, RegularizedCSP, SparseFilterBankCSP

__all__ = [
    "CSP",
    "AdaptiveCSP",
    "AdaptiveCSPClassifier",
    "BandPass",
    "CommonAverageReference",
    "Covariances",
    "DataQualityWarning",
    "DataSpaceAdaptation",
    "FilterBankCSP",
    "ImportanceWeightedCSPClassifier",
    "LinearSVM",
    "OtherSubjects",
    "ParzenNaiveBayes",
    "ReclassifyingCSPClassifier",
    "RegularizedBankEnsemble",
    "RegularizedCSP",
    "SparseFilterBankCSP",
    "SparseGroupClassifier",
    "TensorAdaptationClassifier",
    "__version__",
]
