"""Classification by density clustering: the two baselines of Jiang et al."""

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN

from .. import _core
from .._estimator.classifier import LearningClassifier
from .._estimator.readers import FeatureReader
from .._utils.params import check_choice, check_count
from .._utils.types import Codes, Floats
from ._density import check_cutoff


class ClusterClassifier(LearningClassifier):
    """Label by the nearest cluster centre, from density-peak clustering (DPC) or DBSCAN.

    Each class is clustered apart, and scores minus the distance to its nearest centre, in cutoffs.
    Maps (n_trials, n_features) to labels. This is a batch method: ``partial_fit`` needs labels and
    equals ``fit`` on the samples kept. Both take time quadratic in their number.

    Parameters
    ----------
    method : {"peaks", "dbscan"}, default "peaks"
        A class's centre is its densest sample; or its centres are the core samples of
        scikit-learn's DBSCAN, density-based spatial clustering of applications with noise (all of
        its samples, where there is none).
    cutoff : float or "auto", default "auto"
        The width of the density, as in :class:`DensityClassifier`, or DBSCAN's ``eps``. There
        "auto" is, in each class, the median radius that holds ``min_samples`` samples.
    min_samples : int, default 5
        The samples within ``eps`` that make a core sample of DBSCAN.
    %(max_trials)s

    Attributes
    ----------
    centres_ : list of ndarray of shape (n_centres, n_features)
        One array for each class.
    cutoff_ : float
        The width of the kernel, as given or as chosen.
    %(classes_)s

    References
    ----------
    %(jiang_2020)s

    Rodriguez and Laio (2014). Clustering by fast search and find of density peaks. *Science* 344,
    1492–1496.

    Examples
    --------
    >>> import mudrift as md
    >>> X = [[0, 0], [0, 1], [1, 0], [4, 4], [4, 5], [5, 4]]
    >>> y = ["left", "left", "left", "right", "right", "right"]
    >>> md.ClusterClassifier("peaks").fit(X, y).predict([[1, 1], [5, 5]]).tolist()
    ['left', 'right']
    """

    _reader = FeatureReader()
    needs_labels = True

    cutoff_: float
    calibration_rows_: Floats
    adapted_rows_: Floats
    row_labels_: Codes

    def __init__(
        self,
        method: str = "peaks",
        cutoff: float | str = "auto",
        *,
        min_samples: int = 5,
        max_trials: int = 1000,
    ) -> None:
        self.method = method
        self.cutoff = cutoff
        self.min_samples = min_samples
        self.max_trials = max_trials

    def _check_params(self) -> None:
        check_choice("method", self.method, ("peaks", "dbscan"))
        check_cutoff(self.cutoff)
        check_count("min_samples", self.min_samples)
        check_count("max_trials", self.max_trials)

    def _calibrate(self, values: Floats, codes: Codes) -> None:
        _core.density_fit(self, values, codes)
        self._cluster(values)

    def _cluster(self, rows: Floats) -> None:
        codes = range(len(self.classes_))
        self.centres_ = [self._centres(rows[self.row_labels_ == code]) for code in codes]

    def _centres(self, rows: Floats) -> Floats:
        if self.params_["method"] == "peaks":
            return rows[[np.argmax(_core.local_densities(rows, self.cutoff_))]]
        gaps, count = cdist(rows, rows) / self.cutoff_, self.params_["min_samples"]
        radius = 1.0
        if self.params_["cutoff"] == "auto":
            radius = np.median(np.sort(gaps)[:, min(count, len(rows)) - 1]) or radius
        # The radius may be one pair's distance, which rounding must not put outside it.
        dbscan = DBSCAN(radius * (1 + 1e-9), min_samples=count, metric="precomputed")
        cores = dbscan.fit(gaps).core_sample_indices_
        return rows[cores] if len(cores) else rows

    def _apply(self, values: Floats) -> Floats:
        scores = -np.column_stack([cdist(values, own).min(axis=1) for own in self.centres_])
        scores /= self.cutoff_
        if not np.isfinite(scores).all():
            raise ValueError("X is too large to measure distances in; scale it down.")
        return np.diff(scores) if len(self.centres_) == 2 else scores

    def _absorb(self, values: Floats, targets: Codes) -> None:
        _core.density_stream(self, values, targets, "sum")
        rows = np.vstack([self.calibration_rows_, self.adapted_rows_])
        self.cutoff_ = _core.density_cutoff(self, rows, self.row_labels_)
        self._cluster(rows)
