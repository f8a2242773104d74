"""How far apart the classes of a set of features lie."""

import math

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_array

from .._input.labels import as_labels, encode, find_classes


def divergence_ratio(X: ArrayLike, y: ArrayLike) -> float:
    """Measure how far apart the classes lie: the scatter between them over that within.

    The ratio is ``tr(Sb) / tr(Sw)``, with ``tr(Sb) = Σ_c n_c ‖μ_c − μ‖²`` and
    ``tr(Sw) = Σᵢ ‖xᵢ − μ_yᵢ‖²``.

    Parameters
    ----------
    X : array of shape (n_trials, n_features)
        The features.
    %(y)s

    Returns
    -------
    float
        Larger is better. It is infinite where each class is a single point of its own.

    References
    ----------
    %(jiang_2020)s Equation 13.

    Examples
    --------
    >>> from mudrift.evaluation import divergence_ratio
    >>> divergence_ratio([[0], [2], [4], [6]], ["left", "left", "right", "right"])
    4.0
    """
    features = check_array(X, dtype=np.float64)
    labels = as_labels(y, len(features))
    classes = find_classes(labels)
    codes = encode(labels, classes)
    means = np.array([features[codes == code].mean(axis=0) for code in range(len(classes))])[codes]
    between = float(np.square(means - features.mean(axis=0)).sum())
    within = float(np.square(features - means).sum())
    if not 0 < between + within < math.inf:
        raise ValueError("X has no finite scatter: its rows are all the same, or too large.")
    return between / within if within else math.inf
