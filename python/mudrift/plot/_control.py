"""Figures of self-paced control."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils.params import check_count, check_range
from ..evaluation import PseudoOnline
from ..stream._control.scoring import chance_of_hits
from ._canvas import legend_beside, panels


def plot_evidence(
    result: PseudoOnline,
    run: int = 0,
    *,
    seconds: tuple[float, float] | None = None,
    ax: Any = None,
) -> Any:
    """Draw each command's evidence over time, with the cues, the commands and their holds.

    Parameters
    ----------
    result : PseudoOnline
        From :func:`mudrift.evaluation.pseudo_online`.
    run : int, default 0
        Which of its runs, counted from 0.
    seconds : (float, float), optional
        The part of the run to show. By default, all.
    %(ax)s

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> first, second = md.datasets.make_continuous_imagery(10, classes=["feet"])
    >>> controller = md.stream.Controller().fit(first, ["feet"])
    >>> figure = md.plot.plot_evidence(md.evaluation.pseudo_online(controller, second, ["feet"]))
    """
    check_count("run", run, 0)
    if run >= len(result.updates):
        raise ValueError(f"run must be below {len(result.updates)}, the number of runs; got {run}.")
    trace = result._traces[run]
    ends = 0, trace.times.max(initial=1)
    limits = ends if seconds is None else check_range("seconds", seconds, "seconds")
    (ax,) = panels(ax, 1, (10, 3.2))
    times, codes, releases = trace.commands(result.threshold, result._refractory)
    spans = np.column_stack(np.broadcast_arrays(trace.cue_times, trace.duration))
    along = ax.get_xaxis_transform()
    for code, label in enumerate(result.classes):
        colour, fired = f"C{code}", times[codes == code]
        cues = spans[trace.cue_codes == code]
        ax.plot(trace.times, trace.evidence[:, code], color=colour, linewidth=1, label=str(label))
        ax.broken_barh(cues, (0, 1), transform=along, color=colour, alpha=0.15, linewidth=0)
        ax.plot(fired, np.full(len(fired), 0.96), "v", color=colour, transform=along)
        holds = np.column_stack([times, releases - times])[codes == code]
        ax.broken_barh(holds, (0.955, 0.01), transform=along, color=colour, linewidth=0)
    ax.axhline(result.threshold, color="0.2", linestyle="--", linewidth=1, label="threshold")
    ax.fill_between([], [], color="0.5", alpha=0.2, linewidth=0, label="cue")
    ax.plot([], [], "v", color="0.4", label="command")
    if len(faulty := trace.times[np.isnan(trace.evidence[:, 0])]):
        ax.plot(faulty, np.full(len(faulty), 0.03), "|k", transform=along, label="faulty signal")
    ax.margins(y=0.12)
    ax.set(xlim=limits, xlabel="Time (s)", ylabel="Evidence (deviations of idling)")
    legend_beside(ax)
    return ax.figure


def plot_trade_off(results: PseudoOnline | Mapping[str, PseudoOnline], *, ax: Any = None) -> Any:
    """Draw hits against false commands, for every threshold.

    A dot marks the threshold that was set in advance. The rest of each curve is hindsight.

    Parameters
    ----------
    results : PseudoOnline, or a dict of them by name
        From :func:`mudrift.evaluation.pseudo_online`.
    %(ax)s

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> first, second = md.datasets.make_continuous_imagery(10, classes=["feet"])
    >>> controller = md.stream.Controller().fit(first, ["feet"])
    >>> figure = md.plot.plot_trade_off(md.evaluation.pseudo_online(controller, second, ["feet"]))
    """
    named = dict(results) if isinstance(results, Mapping) else {"controller": results}
    if not named:
        raise ValueError("There is no result to draw.")
    (ax,) = panels(ax, 1, (6, 3.6))
    widest = 1.0
    for name, result in named.items():
        false, hits = result.trade_off()
        # A lower threshold can merge two commands into one, and the curve would turn back.
        shown = false == np.maximum.accumulate(false)
        (line,) = ax.plot(false[shown], 100 * hits[shown], linewidth=1.2, label=name)
        ax.plot(result.false_per_minute, 100 * result.hit_rate, "o", color=line.get_color())
        widest = max(widest, false.max())
    rates = np.linspace(0, widest)
    for span, count in {(result.span, len(result.classes)) for result in named.values()}:
        chance = [100 * chance_of_hits(rate, span, count) for rate in rates]
        (line,) = ax.plot(rates, chance, ":", color="0.4")
    line.set_label("chance")
    ax.set(xlim=(0, widest), ylim=(0, 102), xlabel="False commands a minute", ylabel="Hits (%)")
    legend_beside(ax)
    return ax.figure
