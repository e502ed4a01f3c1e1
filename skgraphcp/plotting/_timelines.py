"""A statistic over time, with the level it is held against."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import ticker

from skgraphcp._containers import Detection
from skgraphcp._containers.detection import check_detection
from skgraphcp.plotting._axes import (
    AMBER,
    BLUE,
    GREY,
    RED,
    new_axes,
    time_axis,
    width_in_inches,
)
from skgraphcp.plotting._contrast import shaded_regimes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Multiples of the usual threshold: where the scale turns logarithmic, and where it ends.
_LINEAR_RANGE, _FULL_RANGE = 20, 1e4


def plot_statistic(
    detection: Detection, ax: "Axes | None" = None, *, explanations: Iterable[Any] = ()
) -> "Axes":
    """Draw a detector's statistic over time, with its threshold and its detections.

    Episodes are shaded, and so is every other regime. If the statistic rises far above the
    threshold, the scale is logarithmic from there up.
    A detection beyond 10,000 times the threshold is a triangle at the top.

    Parameters
    ----------
    detection : Detection
    ax : matplotlib Axes, optional
        By default, those of a new figure.
    explanations : list of Explanation
        From ``explain``. Each one's interval is drawn as a bar through its detection.

    Returns
    -------
    matplotlib Axes
    """
    check_detection(detection)
    ax = new_axes(9, 3.4) if ax is None else ax
    x = time_axis(ax, detection.timeline)
    limit = np.broadcast_to(np.asarray(detection.threshold, float), x.shape)
    _draw(ax, x, detection.statistic, {"threshold": limit}, detection.indices, "statistic")
    episodes = detection._episodes
    for count, (start, stop) in enumerate(np.c_[detection.indices, detection.stops][episodes]):
        label = None if count else "episode"
        ax.axvspan(x[start], x[stop], color=AMBER, alpha=0.25, linewidth=0, zorder=0, label=label)
    for start, stop in shaded_regimes(detection):
        ax.axvspan(
            x[start], x[min(stop, len(x) - 1)], color=GREY, alpha=0.09, linewidth=0, zorder=0
        )
    for count, why in enumerate(explanations):
        height = np.full(2, min(detection.statistic[why.index], ax.get_ylim()[1]))
        label = None if count else "possible start"
        ax.plot(x[list(why.interval)], height, "|-", color=RED, linewidth=1, label=label)
    _legend(ax)
    return ax


def plot_control_chart(detection: Detection, ax: "Axes | None" = None) -> "Axes":
    """Draw the monitored value with its centre line, limits, alarms and long runs.

    Parameters
    ----------
    detection : Detection
        From ``ControlChartDetector``.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes
    """
    check_detection(detection)
    if detection.chart is None:
        raise ValueError(
            f"{detection.method} makes no control chart. Use plot_statistic, or run "
            "ControlChartDetector."
        )
    ax = new_axes(9, 3.4) if ax is None else ax
    x = time_axis(ax, detection.timeline)
    lines = detection.chart.reindex(columns=["value", "center", "limit", "lower"])
    value, center, upper, lower = lines.to_numpy(float).T
    name = "worst column, in sigmas" if "column" in detection.chart else "value"
    _draw(ax, x, value, {"upper limit": upper, "lower limit": lower}, detection.indices, name)
    _line(ax, x, center, color=GREY, linewidth=1, label="centre")
    run = detection.chart["run"].to_numpy(bool)
    if run.any():
        ax.plot(x[run], value[run], "s", color=AMBER, markersize=3.5, label="run of 7")
    _legend(ax)
    return ax


def _draw(
    ax: "Axes",
    x: np.ndarray,
    values: np.ndarray,
    limits: dict[str, np.ndarray],
    indices: np.ndarray,
    name: str,
) -> None:
    low, high = _set_scale(ax, values, np.concatenate(list(limits.values())), name)
    _line(ax, x, values.clip(low, high), color=BLUE, linewidth=1.3, label=name.split(",")[0])
    for (label, limit), dashes in zip(limits.items(), ("--", "-."), strict=False):
        # An unusually wide limit runs off the plot rather than flattening the statistic.
        visible = limit.clip(low - 10 * (high - low), high + 10 * (high - low))
        _line(ax, x, visible, color=RED, linewidth=1, linestyle=dashes, label=label)
    above, below = values[indices] > high, values[indices] < low
    for chosen, marker, label in (
        (~above & ~below, "o", "detection"),
        (above, "^", "off the scale"),
        (below, "v", "below the scale"),
    ):
        if chosen.any():
            at = indices[chosen]
            y = values[at].clip(low, high)
            ax.plot(x[at], y, marker, color=RED, markersize=5.5, zorder=4, label=label)
    if 0 < len(indices) <= 40:
        across = ax.get_xaxis_transform()
        ax.vlines(x[indices], 0, 1, RED, transform=across, linewidth=0.7, alpha=0.25, zorder=1)
    ax.update_datalim([(x[0], low), (x[-1], high)])
    ax.margins(x=0.015)
    ax.spines[["top", "right"]].set_visible(False)


def _line(ax: "Axes", x: np.ndarray, y: np.ndarray, **style: object) -> None:
    """A line that bridges evenly skipped times, breaks at longer gaps and shows lone values."""
    known = np.flatnonzero(~np.isnan(y))
    if not len(known):
        return
    gaps = np.diff(known)
    breaks = gaps > (np.median(gaps) if len(gaps) else 0)
    if len(gaps):
        # Irregular times may leap over a night or a holiday without skipping a row.
        leaps = np.diff(x[known])
        breaks |= leaps > max(20 * np.median(leaps), 0.05 * leaps.sum())
    cuts = np.flatnonzero(breaks) + 1
    (line,) = ax.plot(np.insert(x[known], cuts, x[known][cuts]), np.insert(y[known], cuts, np.nan))
    line.set(**style)
    lone = np.flatnonzero(np.r_[True, breaks] & np.r_[breaks, True])
    if len(lone):
        line.set(
            marker=".", markersize=3, markevery=(lone + cuts.searchsorted(lone, "right")).tolist()
        )


def _set_scale(ax: "Axes", values: np.ndarray, limit: np.ndarray, name: str) -> tuple[float, float]:
    """Choose a y axis on which the threshold can be read, and return the range of values shown."""
    values, limit = values[~np.isnan(values)], limit[np.isfinite(limit)]
    usual = np.percentile(limit, [10, 90], method="lower") if len(limit) else np.empty(0)
    sizes = np.abs(limit[limit != 0] if limit.any() else values[np.isfinite(values)])
    unit = float(np.median(sizes)) if sizes.any() else 0.0
    unit = unit or float(sizes.max(initial=0)) or 1.0
    shown = np.concatenate([values, usual]).clip(-_FULL_RANGE * unit, _FULL_RANGE * unit)
    low, high = (float(shown.min()), float(shown.max())) if len(shown) else (0.0, 1.0)
    if max(-low, high) > _LINEAR_RANGE * unit:
        bend = 10.0 ** np.ceil(np.log10(unit))
        ax.set_yscale("symlog", linthresh=bend, linscale=1.5)
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        name += f" (log scale beyond {bend:g})"
    ax.set_ylabel(name)
    scale = ax.yaxis.get_transform()
    ends = scale.transform(np.array([low, high]))
    pad = 0.06 * (ends[1] - ends[0]) or 0.5 * unit
    ax.set_ylim(*scale.inverted().transform(ends + np.array([-pad, pad])))
    return low, high


def _legend(ax: "Axes") -> None:
    """A legend above the axes, where it hides nothing."""
    count = len(ax.get_legend_handles_labels()[1])
    if count:
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=min(count, 6 if width_in_inches(ax) > 5 else 3),
            frameon=False,
            fontsize="small",
            borderaxespad=0,
            columnspacing=1.2,
            handlelength=1.6,
            handletextpad=0.4,
        )
