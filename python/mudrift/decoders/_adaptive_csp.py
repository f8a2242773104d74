"""Song and Yoon's adaptive CSP, with its classifier."""

from typing import Any

import numpy as np
from sklearn.base import clone

from .. import _core
from .._estimator.classifier import LearningClassifier, decide
from .._input.labels import SKIP
from .._utils.params import check_count
from .._utils.types import Codes, Floats
from ..classifiers._foreign import check_classifier, scores_of
from ..spatial._adaptive import AdaptiveCSPBase


class AdaptiveCSPClassifier(AdaptiveCSPBase, LearningClassifier):
    """Adaptive common spatial patterns (ACSP), with a classifier that is retrained for each trial.

    For each band-passed trial: move the filters toward it as :class:`AdaptiveCSP` does, recompute
    the features of the training trials, retrain the classifier, and classify the trial. ``predict``
    does all that too, and keeps nothing.

    Parameters
    ----------
    %(n_components)s
    similarity : {"kl", "variance", "frobenius"}, default "kl"
        ACSP-Ib, ACSP-Ia or ACSP-Ic; see :class:`AdaptiveCSP`.
    accumulate : {None, "class", "weighted"}, default None
        What is kept of a trial without a label. None: nothing (non-incremental ACSP, NincACSP).
        ``"class"``: it joins its predicted class, in the mean and in the training set (incremental
        or accumulative ACSP: IncACSP-I, ACCU-1). ``"weighted"``: the moved means (IncACSP-II,
        ACCU-2). A labelled trial always joins its class.
    classifier : scikit-learn classifier, optional
        By default ``LinearSVM(C=1)``, warm-started inside Rust. Any other is cloned and fitted for
        each trial, which is slower.
    %(covariance)s
    max_trials : int, default 1000
        The most adapted trials that the training set keeps beside the calibration's. Those that it
        labelled itself are dropped first, and then the oldest.

    Attributes
    ----------
    %(filters_and_patterns)s
    %(n_components_)s
    %(means_and_counts)s
    %(classes_)s

    References
    ----------
    %(song_2015)s

    Song and Yoon. Incremental versus non-incremental learning in adaptive common spatial patterns.

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(40, n_sessions=1, effect=0.6)
    >>> X, y = md.BandPass(window=(0.5, 3.5)).transform(day.trials), day.y
    >>> model = md.AdaptiveCSPClassifier(accumulate="weighted").fit(X[:30], y[:30])
    >>> predicted = model.predict_and_adapt(X[30:])
    >>> bool((predicted == y[30:]).mean() > 0.7)
    True
    """

    _has_classifier = True

    row_labels_: Codes

    def __init__(
        self,
        n_components: int = 4,
        similarity: str = "kl",
        accumulate: str | None = None,
        classifier: Any = None,
        *,
        covariance: str = "empirical",
        max_trials: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.similarity = similarity
        self.accumulate = accumulate
        self.classifier = classifier
        self.covariance = covariance
        self.max_trials = max_trials

    def _check_params(self) -> None:
        super()._check_params()
        check_count("max_trials", self.max_trials)
        check_classifier(self.classifier)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        super()._calibrate(values, codes)
        if self.params_["classifier"] is not None:
            self.params_ = {**self.params_, "classifier": clone(self.params_["classifier"])}

    def _stream(self, values: Floats, targets: Codes) -> Floats:
        if self.params_["classifier"] is None:
            return super()._stream(values, targets)
        return np.vstack([self._step(*trial) for trial in zip(values, targets, strict=True)])

    def _step(self, covariance: Floats, target: int) -> Floats:
        """One turn of the loop, around a classifier that lives in Python."""
        features = _core.adaptive_csp_features(self, covariance)
        trained = clone(self.params_["classifier"]).fit(features[:-1], self.row_labels_)
        scores = scores_of(trained, features[-1:])
        if target != SKIP:
            _core.adaptive_csp_learn(self, covariance, target, decide(scores)[0])
        return scores
