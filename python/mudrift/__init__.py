"""Motor-imagery EEG decoders that keep learning."""

from ._core import __version__
from ._quality import DataQualityWarning
from ._subjects import OtherSubjects
from .classifiers import (
    BiomimeticClassifier,
    ClusterClassifier,
    DensityClassifier,
    LinearSVM,
    ParzenNaiveBayes,
)
from .decoders import (
    AdaptiveCSPClassifier,
    ImportanceWeightedCSPClassifier,
    ReclassifyingCSPClassifier,
    RegularizedBankEnsemble,
    RLSCSPClassifier,
    SparseGroupClassifier,
    TensorAdaptationClassifier,
)
from .preprocessing import BandPass, CommonAverageReference, Covariances, DataSpaceAdaptation
from .spatial import CSP, RLSCSP, AdaptiveCSP, FilterBankCSP, RegularizedCSP, SparseFilterBankCSP

__all__ = [
    "CSP",
    "RLSCSP",
    "AdaptiveCSP",
    "AdaptiveCSPClassifier",
    "BandPass",
    "BiomimeticClassifier",
    "ClusterClassifier",
    "CommonAverageReference",
    "Covariances",
    "DataQualityWarning",
    "DataSpaceAdaptation",
    "DensityClassifier",
    "FilterBankCSP",
    "ImportanceWeightedCSPClassifier",
    "LinearSVM",
    "OtherSubjects",
    "ParzenNaiveBayes",
    "RLSCSPClassifier",
    "ReclassifyingCSPClassifier",
    "RegularizedBankEnsemble",
    "RegularizedCSP",
    "SparseFilterBankCSP",
    "SparseGroupClassifier",
    "TensorAdaptationClassifier",
    "__version__",
]
