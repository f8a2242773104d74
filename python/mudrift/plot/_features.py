"""Features in a plane: their clouds, and the biomimetic cover."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.decomposition import PCA
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from .._input.labels import as_labels
from .._utils.types import Floats
from ._canvas import legend_beside, panels


def plot_features(
    before: ArrayLike,
    after: ArrayLike,
    y: ArrayLike,
    calibration: tuple[ArrayLike, ArrayLike] | None = None,
    *,
    ax: Any = None,
) -> Any:
    """Draw the same trials' features before and after adapting, in two panels of one plane.

    With more than two features, the plane holds the direction in which the class means differ most
    (the calibration's, if given) and the direction of most remaining variance.

    Parameters
    ----------
    before, after : array of shape (n_trials, n_features)
        The features under the calibrated model, and under the adapted one.
    y : array-like of shape (n_trials,)
        The trials' labels.
    calibration : (features, labels), optional
        Drawn as rings behind both clouds.
    ax : sequence of two axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> person = md.datasets.make_drifting_imagery(20)
    >>> X, today = md.BandPass().transform(person.trials), person.session == 2
    >>> csp = md.RLSCSP().fit(X[~today], person.y[~today])
    >>> before = csp.transform(X[today])
    >>> after = csp.partial_fit(X[today], person.y[today]).transform(X[today])
    >>> figure = md.plot.plot_features(before, after, person.y[today])
    """
    clouds = [check_array(cloud, ensure_min_features=2) for cloud in (before, after)]
    labels = as_labels(y, len(clouds[0]))
    known = clouds[1] if calibration is None else check_array(calibration[0])
    known_labels = labels if calibration is None else as_labels(calibration[1], len(known))
    if clouds[0].shape != clouds[1].shape or known.shape[1] != clouds[0].shape[1]:
        shapes = [cloud.shape for cloud in (*clouds, known)]
        raise ValueError(
            f"before, after and calibration must have the same features; got {shapes}."
        )
    plane, names = np.eye(2), ("feature 0", "feature 1")
    if known.shape[1] > 2:
        plane = _plane(known, known_labels, np.vstack([*clouds, known]))
        names = ("between the classes", "largest other direction")
    axes = panels(ax, 2, (4.6, 3.8))
    for panel, cloud, title in zip(
        axes, clouds, ("before adapting", "after adapting"), strict=True
    ):
        for index, label in enumerate(np.union1d(labels, known_labels)):
            if calibration is not None:
                rings = {"facecolors": "none", "edgecolors": f"C{index}", "alpha": 0.4, "s": 22}
                points = known[known_labels == label] @ plane
                panel.scatter(*points.T, label=f"{label}, calibration", **rings)
            panel.scatter(
                *(cloud[labels == label] @ plane).T, s=14, c=f"C{index}", label=str(label)
            )
        panel.set(title=title, xlabel=names[0], ylabel=names[1])
    every = np.vstack([*clouds, known]) @ plane
    for panel in axes:
        panel.update_datalim(every)
        panel.autoscale_view()
    legend_beside(axes[1])
    return axes[0].figure


def _plane(known: Floats, labels: Any, every: Floats) -> Floats:
    means = np.array([known[labels == label].mean(axis=0) for label in np.unique(labels)])
    first = PCA(1).fit(means if len(means) > 1 else known).components_[0]
    second = PCA(1, random_state=0).fit(every - np.outer(every @ first, first)).components_[0]
    return np.column_stack([first, second])


def plot_cover(
    classifier: Any, X: ArrayLike | None = None, y: ArrayLike | None = None, *, ax: Any = None
) -> Any:
    """Draw the regions with which a biomimetic classifier covers each class.

    Parameters
    ----------
    classifier : BiomimeticClassifier
        Fitted on two features.
    X : array of shape (n_trials, 2), optional
        Samples to draw as dots.
    y : array-like of shape (n_trials,), optional
        Their labels, which colour the dots.
    %(ax)s

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> X, y = [[0, 0], [1, 1], [2, 0], [4, 3], [5, 4], [6, 3]], [0, 0, 0, 1, 1, 1]
    >>> figure = md.plot.plot_cover(md.BiomimeticClassifier().fit(X, y), X, y)
    """
    check_is_fitted(classifier)
    if not hasattr(classifier, "segments_") or classifier.n_features_in_ != 2:
        raise ValueError("plot_cover needs a BiomimeticClassifier that was fitted on two features.")
    (ax,) = panels(ax, 1, (6, 4.6))
    neurons = zip(classifier.segments_, classifier.betas_, classifier.neuron_labels_, strict=True)
    for segment, beta, code in neurons:
        ax.fill(*_outline(segment, beta).T, color=f"C{code}", alpha=0.22, linewidth=0)
        ax.plot(*segment.T, color=f"C{code}", linewidth=1)
    points = np.empty((0, 2)) if X is None else check_array(X)
    if points.shape[1] != 2:
        raise ValueError(f"X must have two features; its shape is {points.shape}.")
    if y is None:
        ax.scatter(*points.T, s=10, c="0.3", zorder=3)
    for code, label in enumerate(classifier.classes_):
        own = points[:0] if y is None else points[as_labels(y, len(points)) == label]
        ax.scatter(*own.T, s=14, c=f"C{code}", label=str(label), zorder=3)
    ax.set(aspect="equal", xlabel="feature 0", ylabel="feature 1")
    legend_beside(ax)
    return ax.figure


def _outline(segment: Floats, beta: float) -> Floats:
    """The edge of the points within ``beta`` lengths of the segment: a half circle at each end."""
    along = segment[1] - segment[0]
    angles = np.arctan2(along[1], along[0]) + np.linspace(np.pi / 2, 3 * np.pi / 2, 24)
    arc = beta * np.hypot(*along) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([segment[0] + arc, segment[1] - arc])
