"""Every decoder as one line of Python, which the benchmark runs and the manual shows."""

from typing import Any, NamedTuple

import mudrift as md
import numpy as np
from mudrift.datasets import Recording
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from tasks import WINDOW, filter_count


class Method(NamedTuple):
    name: str
    paper: str
    #: What it learns from after calibration: "nothing", each "trial", each trial with its
    #: "label", or a "batch" of unlabelled trials.
    learns: str
    line: str


SONG, LI, JIANG, WU = "Song & Yoon", "Li", "Jiang", "Wu & Ge"
# fmt: off
METHODS = [Method(*row) for row in (
    ("CSP + LDA", WU, "nothing", "fixed(band, CSP(n, component_order='alternate'), LDA())"),
    ("AdaptiveDecoder", "", "trial", "AdaptiveDecoder()"),
    ("… with labels", "", "label", "AdaptiveDecoder()"),
    ("Tangent space", "", "nothing", "fixed(band, TangentSpace(), logistic)"),
    ("… recentred", "", "trial", "chain(band, Recenter(), TangentSpace(), logistic)"),
    ("CSP + adaptive LDA", "", "trial", "chain(band, CSP(n, component_order='alternate'), AdaptiveLDA())"),
    ("CSP + linear SVM", SONG, "nothing", "fixed(band, RLSCSP(n), LinearSVM())"),
    ("ACSP-Ia", SONG, "trial", "chain(band, AdaptiveCSPClassifier(n, 'variance'))"),
    ("ACSP-Ib (NincACSP)", SONG, "trial", "chain(band, AdaptiveCSPClassifier(n, 'kl'))"),
    ("ACSP-Ic", SONG, "trial", "chain(band, AdaptiveCSPClassifier(n, 'frobenius'))"),
    ("ACCU-1 (IncACSP-I)", SONG, "trial", "chain(band, AdaptiveCSPClassifier(n, 'kl', 'class'))"),
    ("ACCU-2 (IncACSP-II)", SONG, "trial", "chain(band, AdaptiveCSPClassifier(n, 'kl', 'weighted'))"),
    ("ACSP-II", SONG, "trial", "chain(band, ReclassifyingCSPClassifier(n, 'fixed'))"),
    ("ACSP-III", SONG, "trial", "chain(band, ReclassifyingCSPClassifier(n, 'kl'))"),
    ("SIWEER", SONG, "batch", "chain(band, ImportanceWeightedCSPClassifier(n))"),
    ("FBCSP (BL)", LI, "nothing", "bank()"),
    ("SP", LI, "nothing", "bank(csp=RegularizedCSP(4, 'spatial', positions=info))"),
    ("Tik", LI, "nothing", "bank(csp=RegularizedCSP(4, 'tikhonov'))"),
    ("nvCSP", LI, "batch", "bank(csp=RegularizedCSP(4, 'naive', recording=seen))"),
    ("sCSP", LI, "batch", "bank(csp=RegularizedCSP(4, 'stationary', 0.5, recording=seen))"),
    ("DSA", LI, "batch", "bank(align=DataSpaceAdaptation())"),
    ("Ps(E)", LI, "batch", "TensorAdaptationClassifier(None, 'square', residual='direct', window=w)"),
    ("Pf(E)", LI, "batch", "TensorAdaptationClassifier(None, 'abs', residual='direct', window=w)"),
    ("TDAs", LI, "batch", "TensorAdaptationClassifier(None, 'square', window=w)"),
    ("TDAf", LI, "batch", "TensorAdaptationClassifier(None, 'abs', window=w)"),
    ("TRCSP", JIANG, "nothing", "regularized('tikhonov')"),
    ("wTRCSP", JIANG, "nothing", "regularized('weighted_tikhonov', others=filtered_others)"),
    ("Invariant CSP", LI, "nothing", "regularized('invariant', recording=artefacts)"),
    ("CCSP", JIANG, "nothing", "regularized(None, beta=0.1, others=filtered_others)"),
    ("R-CSP", JIANG, "nothing", "regularized(None, beta=0.1, gamma=0.1, others=filtered_others)"),
    ("SFBCSP", JIANG, "nothing", "fixed(SparseFilterBankCSP(window=w), LinearSVM())"),
    ("FBRCSP", JIANG, "nothing", "RegularizedBankEnsemble(window=w, others=others)"),
    ("SGRM", JIANG, "nothing", "fixed(band, SparseGroupClassifier(n, others=filtered_others))"),
    ("DPC", JIANG, "nothing", "fixed(band, RLSCSP(n), ClusterClassifier('peaks'))"),
    ("DBSCAN", JIANG, "nothing", "fixed(band, RLSCSP(n), ClusterClassifier('dbscan'))"),
    ("ISCDC", JIANG, "trial", "chain(band, RLSCSP(n), DensityClassifier())"),
    ("RLS-CSP", JIANG, "label", "chain(band, RLSCSP(n), LinearSVM())"),
    ("RLS-CSP + ISCDC", JIANG, "trial", "chain(band, RLSCSPClassifier(n))"),
    ("CSP + RBF SVM", WU, "nothing", "fixed(band, RLSCSP(n), GridSearchCV(SVC(), svm_grid))"),
    ("BPR", WU, "nothing", "fixed(band, RLSCSP(n), BiomimeticClassifier())"),
    ("Adaptive BPR", WU, "label", "chain(band, frozen_csp, BiomimeticClassifier())"),
    ("U-ABPR", WU, "trial", "chain(band, frozen_csp, BiomimeticClassifier())"),
)]
# fmt: on


def names(calibration: Recording, others: Recording) -> dict[str, Any]:
    """What the lines' names stand for, except ``seen``: the session's trials so far."""
    band, n = md.BandPass(window=WINDOW), filter_count(calibration)
    filtered = band.transform(calibration.trials)
    power = filtered.var(axis=2).sum(axis=1)

    def bank(**settings: Any) -> Any:
        features = md.FilterBankCSP(window=WINDOW, plain_selection=True, **settings)
        return md.make_adaptive_pipeline(features, md.ParzenNaiveBayes())

    def regularized(penalty: str | None, **settings: Any) -> Any:
        return make_pipeline(band, md.RegularizedCSP(n, penalty, **settings), md.LinearSVM())

    return {name: getattr(md, name) for name in md.__all__} | {
        "fixed": make_pipeline,
        "chain": md.make_adaptive_pipeline,
        "bank": bank,
        "regularized": regularized,
        "band": band,
        "n": n,
        "w": WINDOW,
        "info": calibration.take(slice(1)).to_epochs().info,
        "others": md.OtherSubjects(others.trials, others.y, others.session),
        "filtered_others": md.OtherSubjects(
            band.transform(others.trials), others.y, others.session
        ),
        "artefacts": filtered[power >= np.quantile(power, 0.95)],
        "frozen_csp": FrozenEstimator(md.RLSCSP(n).fit(filtered, calibration.y)),
        "logistic": LogisticRegression(max_iter=1000),
        "LDA": LinearDiscriminantAnalysis,
        "GridSearchCV": GridSearchCV,
        "SVC": SVC,
        "svm_grid": {"C": [1, 10], "gamma": ["scale", 1]},
    }


def build(method: Method, scope: dict[str, Any], seen: Any) -> Any:
    """Return the unfitted decoder that the method's line describes."""
    return clone(eval(method.line, {**scope, "seen": seen}))
