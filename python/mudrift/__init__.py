"""Motor-imagery EEG decoders that keep learning."""

from ._core import __version__
from ._quality import DataQualityWarning
from ._subjects import OtherSubjects
from .classifiers import (
    AdaptiveLDA,
    BiomimeticClassifier,
    ClusterClassifier,
    DensityClassifier,
    LinearSVM,
    ParzenNaiveBayes,
)
from .decoders import (
    AdaptiveCSPClassifier,
    AdaptiveDecoder,
    ImportanceWeightedCSPClassifier,
    ReclassifyingCSPClassifier,
    RegularizedBankEnsemble,
    RLSCSPClassifier,
    SparseGroupClassifier,
    TensorAdaptationClassifier,
)
from .spatial import CSP, RLSCSP, AdaptiveCSP, FilterBankCSP, RegularizedCSP, SparseFilterBankCSP
from .preprocessing import (
    BandPass,
    CommonAverageReference,
    Covariances,
    DataSpaceAdaptation,
    Recenter,
    TangentSpace,
)

__all__ = [
    "CSP",
    "RLSCSP",
    "AdaptiveCSP",
    "AdaptiveCSPClassifier",
    "AdaptiveDecoder",
    "AdaptiveLDA",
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
    "Recenter",
    "ReclassifyingCSPClassifier",
    "RegularizedBankEnsemble",
    "RegularizedCSP",
    "SparseFilterBankCSP",
    "SparseGroupClassifier",
    "TangentSpace",
    "TensorAdaptationClassifier",
    "__version__",
]
