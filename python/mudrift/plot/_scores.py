"""Accuracy and drift over a replay, and decoder against decoder."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._utils.params import check_count
from ..evaluation import Comparison, Replay, chance_band
from ._canvas import legend_beside, panels

_WIDE = (8.5, 3.6)


def plot_accuracy(
    replays: Replay | Mapping[str, Replay], window: int | None = None, *, ax: Any = None
) -> Any:
    """Draw the accuracy of the latest trials, over the band that holds 95% of guessing.

    Dotted lines mark new sessions.

    Parameters
    ----------
    replays : Replay or dict of str to Replay
        One result of :func:`~mudrift.evaluation.replay`, or several by name.
    window : int, optional
        The trials in each average. By default a quarter of them, but between 10 and 50.
    %(ax)s

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> person = md.datasets.make_drifting_imagery(20)
    >>> first, second = person.sessions(1), person.sessions(2)
    >>> decoder = md.AdaptiveDecoder().fit(first.trials, first.y)
    >>> figure = md.plot.plot_accuracy(md.evaluation.replay(decoder, second.trials, second.y))
    """
    named = replays if isinstance(replays, Mapping) else {"accuracy": replays}
    if not named or not all(isinstance(replay, Replay) for replay in named.values()):
        raise ValueError("replays must be a result of evaluation.replay, or a dictionary of them.")
    shortest = min(named.values(), key=lambda replay: len(replay.y_true))
    count = len(shortest.y_true)
    window = min(max(count // 4, 10), 50, count) if window is None else window
    check_count("window", window)
    if window > count:
        raise ValueError(f"window must be at most the {count} trials; got {window}.")
    (ax,) = panels(ax, 1, _WIDE)
    for name, replay in named.items():
        shares = np.convolve(replay.correct, np.ones(window) / window, "valid")
        style = {"linestyle": "-" if replay.adapted else "--", "marker": "o" * (len(shares) == 1)}
        label = f"{name} ({replay.accuracy:.0%})"
        ax.plot(np.arange(len(shares)) + window, 100 * shares, label=label, **style)
    n_classes = max(len(np.union1d(shortest.y_true, shortest.y_pred)), 2)
    low, high = chance_band(window, n_classes)
    ax.axhspan(100 * low, 100 * high, color="0.9", zorder=0, label="chance (95%)")
    _mark_sessions(ax, shortest)
    ax.set(xlabel="trial", ylabel=f"accuracy of the last {window} trials (%)", ylim=(0, 102))
    legend_beside(ax)
    return ax.figure


def plot_drift(drift: Replay | ArrayLike, *, ax: Any = None) -> Any:
    """Draw each trial's distance from the calibration, before and after adapting.

    Parameters
    ----------
    drift : Replay or array of shape (n_trials, 2)
        The result of ``evaluation.replay(..., drift=True)``, or of ``AdaptiveDecoder.drift``.
    %(ax)s

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> person = md.datasets.make_drifting_imagery(20)
    >>> first, second = person.sessions(1), person.sessions(2)
    >>> decoder = md.AdaptiveDecoder().fit(first.trials, first.y)
    >>> result = md.evaluation.replay(decoder, second.trials, second.y, drift=True)
    >>> figure = md.plot.plot_drift(result)
    """
    readings = np.asarray(drift.drift if isinstance(drift, Replay) else drift, dtype=float)
    if readings.ndim != 2 or readings.shape[1] != 2:
        raise ValueError("drift must have the shape (n_trials, 2); call replay with drift=True.")
    (ax,) = panels(ax, 1, _WIDE)
    for column, label in zip(readings.T, ("before adapting", "after adapting"), strict=True):
        ax.plot(np.arange(len(column)) + 1, column, ".-", label=label, linewidth=0.8, markersize=3)
    ax.axhline(1, color="0.4", linestyle="--", label="a calibration trial")
    if isinstance(drift, Replay):
        _mark_sessions(ax, drift)
    ax.set(xlabel="trial", ylabel="distance from the reference")
    legend_beside(ax)
    return ax.figure


def plot_comparison(
    comparison: Comparison,
    decoder: str | None = None,
    baseline: str | None = None,
    *,
    ax: Any = None,
) -> Any:
    """Draw one decoder's accuracy against another's, a point for each subject.

    Points above the diagonal favour ``decoder``. The title gives the mean difference.

    Parameters
    ----------
    comparison : Comparison
        The result of :func:`~mudrift.evaluation.compare`.
    decoder : str, optional
        The name on the vertical axis. By default, the last decoder.
    baseline : str, optional
        The name on the horizontal axis. By default, the first decoder.
    %(ax)s

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> people = [md.datasets.make_drifting_imagery(20, random_state=seed) for seed in range(3)]
    >>> decoders = {"1 s": md.AdaptiveDecoder(window=(0.5, 1.5)), "whole": md.AdaptiveDecoder()}
    >>> figure = md.plot.plot_comparison(md.evaluation.compare(decoders, people, progress=False))
    """
    decoder, baseline = decoder or comparison.decoders[-1], baseline or comparison.decoders[0]
    ours, theirs = comparison.scores(decoder), comparison.scores(baseline)
    points = {name: (100 * theirs[name], 100 * ours[name]) for name in ours if name in theirs}
    if not points:
        raise ValueError(f"No subject was decoded by both {decoder!r} and {baseline!r}.")
    (ax,) = panels(ax, 1, (4.6, 4.6))
    limits = min(45, np.min(list(points.values())) - 3), 102
    ax.plot(limits, limits, color="0.6", linewidth=1)
    ax.scatter(*zip(*points.values(), strict=True), zorder=2)
    for name, point in points.items():
        ax.annotate(str(name), point, xytext=(4, -8), textcoords="offset points", size=8)
    test = comparison.paired(decoder, baseline)
    interval = f" (95%: {100 * test.low:+.1f} to {100 * test.high:+.1f})" * (len(points) > 1)
    ax.set(xlabel=f"{baseline} (%)", ylabel=f"{decoder} (%)", xlim=limits, ylim=limits)
    ax.set(aspect="equal", title=f"{100 * test.difference:+.1f} points{interval}")
    return ax.figure


def _mark_sessions(ax: Any, replay: Replay) -> None:
    for edge in np.flatnonzero(replay.sessions[1:] != replay.sessions[:-1]):
        ax.axvline(edge + 1.5, color="0.5", linestyle=":", linewidth=1)
    ax.xaxis.get_major_locator().set_params(integer=True)
