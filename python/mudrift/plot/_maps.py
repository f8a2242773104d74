"""Scalp maps of spatial patterns and filters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._input.montage import has_positions, with_positions
from .._utils.optional import require
from .._utils.types import Floats
from ..spatial._mne import rows_in_info
from ._canvas import panels

Components = int | Sequence[int] | None
#: The options of MNE's ``CSP.plot_patterns`` that ``plot_topomap`` does not have.
_FIGURE_OPTIONS = {
    *("units", "scalings", "colorbar", "cbar_fmt", "name_format", "show_names", "nrows", "ncols"),
}


def plot_patterns(
    estimator: Any, info: Any, components: Components = None, *, ax: Any = None, **options: Any
) -> Any:
    """Draw how each component's source appears on the scalp.

    Each map is scaled to its own largest value, unless an option asks for MNE's figure.

    Parameters
    ----------
    estimator : estimator
        A fitted one that has ``patterns_``, such as :class:`~mudrift.CSP`.
    %(map_parameters)s
    **options
        Those of :meth:`mne.decoding.CSP.plot_patterns`, or of :func:`mne.viz.plot_topomap`.
        ``ch_type`` picks one of several sensor types, and ``show=True`` opens the window. With an
        option for the whole figure, such as ``units``, ``scalings``, ``colorbar`` or ``ncols``,
        the figure is MNE's: all maps on one scale, beside a colour bar.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(20, n_sessions=1)
    >>> csp = md.CSP().fit(md.BandPass().transform(day.trials), day.y)
    >>> figure = md.plot.plot_patterns(csp, day.to_epochs().info, components=[0, 1])
    >>> [ax.get_title() for ax in figure.axes]
    ['csp0', 'csp1']
    """
    return _draw(estimator, "patterns_", info, components, ax, options)


def plot_filters(
    estimator: Any, info: Any, components: Components = None, *, ax: Any = None, **options: Any
) -> Any:
    """Draw each component's channel weights on the scalp.

    A filter also cancels noise, so its weights do not show where a source lies. For that, see
    :func:`plot_patterns`.

    Parameters
    ----------
    estimator : estimator
        A fitted one that has ``filters_``, such as :class:`~mudrift.CSP`.
    %(map_parameters)s
    **options
        As in :func:`plot_patterns`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import mudrift as md
    >>> day = md.datasets.make_drifting_imagery(20, n_sessions=1)
    >>> csp = md.CSP().fit(md.BandPass().transform(day.trials), day.y)
    >>> figure = md.plot.plot_filters(csp, day.to_epochs().info, components=[0, 1])
    >>> [ax.get_title() for ax in figure.axes]
    ['csp0', 'csp1']
    """
    return _draw(estimator, "filters_", info, components, ax, options)


def _draw(
    estimator: Any, name: str, info: Any, components: Components, ax: Any, options: dict[str, Any]
) -> Any:
    mne = require("mne", "A scalp map")
    check_is_fitted(estimator)
    if not hasattr(estimator, name):
        raise ValueError(f"{type(estimator).__name__} has no {name}; pass a step such as CSP.")
    rows = getattr(estimator, name)
    rows = rows.reshape(-1, rows.shape[-1])
    titles = [f"component {index}" for index in range(len(rows))]
    if hasattr(estimator, "get_feature_names_out"):
        titles = list(estimator.get_feature_names_out())
    chosen = np.arange(len(titles)) if components is None else np.atleast_1d(components)
    if chosen.dtype.kind not in "iu" or not all(0 <= index < len(rows) for index in chosen):
        raise ValueError(f"components must be indices below {len(rows)}; got {components!r}.")
    columns, sensors = _sensors(estimator, getattr(info, "info", info), options.get("ch_type"))
    show, ax, maps = options.pop("show", False), options.pop("axes", ax), rows[:, columns]
    if _FIGURE_OPTIONS & options.keys() or np.ndim(options.get("mask", ())) == 2:
        figure = _on_one_scale(maps, sensors, chosen, ax, options)
    else:
        options.pop("ch_type", None)
        titles += [f"component {index}" for index in range(len(titles), len(rows))]
        axes = panels(ax, len(chosen), (1.9, 2.1))
        for index, panel in zip(chosen, axes, strict=True):
            values = maps[index] / (np.abs(maps[index]).max() or 1.0)
            style = {"cmap": "RdBu_r", "vlim": (-1, 1), **options}
            mne.viz.plot_topomap(values, sensors, axes=panel, show=False, **style)
            panel.set_title(titles[index], size=10)
        figure = axes[0].figure
    mne.viz.utils.plt_show(show)
    return figure


def _on_one_scale(maps: Floats, sensors: Any, chosen: Any, ax: Any, options: dict[str, Any]) -> Any:
    """MNE's figure, which it makes of an evoked response that has one map a second."""
    import mne

    info = mne.create_info(sensors["ch_names"], 1.0, sensors.get_channel_types())
    for channel, source in zip(info["chs"], sensors["chs"], strict=True):
        channel.update(source)
    info["dev_head_t"] = sensors["dev_head_t"]
    style = {"cmap": "RdBu_r", **options, "units": options.get("units") or "AU"}
    style["time_format"] = style.pop("name_format", "CSP%01d")
    return mne.EvokedArray(maps.T, info).plot_topomap(chosen, axes=ax, show=False, **style)


def _sensors(estimator: Any, info: Any, ch_type: str | None) -> tuple[list[int], Any]:
    """The estimator's channels of one type, and their ``Info`` with positions."""
    import mne

    if not isinstance(info, mne.Info):
        raise ValueError(f"info must be an mne.Info, such as epochs.info; got {type(info)}.")
    names, count = getattr(estimator, "ch_names_", None), estimator.n_features_in_
    picks = rows_in_info(info, names, count)
    kinds = info.get_channel_types(picks)
    wanted = "grad" if ch_type in ("planar1", "planar2") else ch_type or kinds[0]
    columns = [index for index, kind in enumerate(kinds) if kind == wanted]
    if not columns:
        raise ValueError(f"ch_type must be one of {sorted(set(kinds))}; got {ch_type!r}.")
    sensors = with_positions(mne.pick_info(info, [picks[index] for index in columns]))
    if not has_positions(sensors):
        raise ValueError("Some channels have no position; call set_montage on the recording first.")
    return columns, sensors
