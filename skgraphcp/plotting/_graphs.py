"""The graph before and after a detection."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba, to_rgba_array

from skgraphcp._checks import check_int
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._containers.detection import check_detection
from skgraphcp._labels import plot_text, time_labels
from skgraphcp.plotting._axes import GREY, RED, new_axes
from skgraphcp.plotting._contrast import Side, responsible, sides, strongest_first
from skgraphcp.plotting._layout import arrange

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_EDGES = 2000
# The layout fills the unit disc, and names may stand a little outside it.
_REACH = 1.12
_PALETTE = (RED, "#0072b2", "#009e73", "#e69f00", "#a348b5", "#56b4e9", "#8c564b", "#e377c2")


def plot_change(
    graphs: Any,
    detection: Detection,
    index: int | None = None,
    axes: "Sequence[Axes] | None" = None,
    *,
    before: int | None = None,
    after: int | None = None,
    k: int = 5,
    max_vertices: int = 250,
) -> "tuple[Axes, Axes]":
    """Draw the average graph before and after a detection, with one layout for both.

    A darker edge has a greater mean weight, on one scale for both sides. Directions are ignored.
    In a bipartite graph, sources are round and targets square.
    The responsible vertices are coloured and named; if the detector scored none, those whose edges
    changed most are. Beyond 2,000 edges, each side keeps the same share of its strongest.

    Parameters
    ----------
    graphs : GraphSeries, or anything it takes
        The series that was analysed. For signals, the output of ``SlidingCorrelationGraphs``.
    detection : Detection
    index : int, optional
        A position in the series, such as one of ``detection.indices``. By default, the detection
        with the smallest p-value.
    axes : pair of matplotlib Axes, optional
        By default, those of a new figure.
    before, after : int, optional
        The observed snapshots to average on each side. By default, a change detector's two
        regimes, or an episode and the times before it; for other detectors, the 10 snapshots before
        and the flagged one alone.
    k : int
        How many vertices to mark.
    max_vertices : int
        The most vertices to draw: the marked ones, their neighbours, then the most changed.

    Returns
    -------
    pair of matplotlib Axes
    """
    check_detection(detection)
    graphs = GraphSeries(graphs)
    _check_match(graphs, detection)
    index = _checked_index(detection, index)
    for name, value in {"before": before, "after": after}.items():
        check_int(name, value, 1, optional=True)
    check_int("k", k, 1)
    check_int("max_vertices", max_vertices, k)
    if axes is not None and np.shape(np.asarray(axes, dtype=object)) != (2,):
        raise ValueError("axes must be a pair, as from plt.subplots(1, 2).")
    pair = sides(graphs, detection, index, before, after)
    names = responsible(graphs, detection, index, k)
    marked = graphs.vertices.get_indexer(pd.Index(names, tupleize_cols=False))
    shown, points, strengths, notes = arrange(pair, marked, max_vertices, _MAX_EDGES)
    left, right = new_axes(9, 4.7, 2) if axes is None else axes
    targets = np.zeros(len(shown), bool) if graphs.sides is None else graphs.sides[shown] == 1
    notes += ["squares are targets"] * bool(targets.any())
    for ax, word, side, strength in zip(
        (left, right), ("Before", "After"), pair, strengths, strict=True
    ):
        _draw_graph(ax, points, strength, len(marked), targets)
        _name_vertices(ax, points[: len(marked)], names)
        ax.set_title(f"{word}\n{_period(detection, side)}", fontsize="medium")
        count = len(side.positions)
        average = f"mean of {count:,} graphs" if count > 1 else "1 graph"
        ax.set_xlabel(", ".join([average, *notes]), fontsize="small", color=GREY, wrap=True)
    return left, right


def _check_match(graphs: GraphSeries, detection: Detection) -> None:
    named = detection.vertices
    if len(graphs) != len(detection.timeline) or not (
        named is None or named.isin(graphs.vertices).all()
    ):
        raise ValueError(
            f"The detection covers {len(detection.timeline)} times, and does not match these "
            f"{len(graphs)} graphs or their vertices. Pass the series that was analysed."
        )


def _checked_index(detection: Detection, index: int | None) -> int:
    if index is None:
        if not len(detection):
            raise ValueError("Nothing was detected. Pass index= to compare around any position.")
        return int(strongest_first(detection)[0])
    check_int("index", index, 0)
    return int(index)


def _period(detection: Detection, side: Side) -> str:
    first, last = time_labels(detection.timeline, side.positions[[0, -1]])
    if first == last:
        return plot_text(first, 30)
    if isinstance(detection.timeline, pd.DatetimeIndex) and first[:10] == last[:10]:
        last = last[11:]
    return f"{plot_text(first, 30)} to {plot_text(last, 30)}"


def _draw_graph(
    ax: "Axes", points: np.ndarray, strength: np.ndarray, n_marked: int, targets: np.ndarray
) -> None:
    rows, cols = np.nonzero(strength)
    order = np.lexsort((strength[rows, cols], -np.minimum(rows, n_marked)))
    rows, cols = rows[order], cols[order]
    level, special = strength[rows, cols], rows < n_marked
    colours = np.where(special[:, None], _colours(rows), to_rgba(GREY))
    # Many edges would add up to a solid patch.
    ink = np.clip(12 / np.sqrt(len(rows) + 1), 0.28, 0.7)
    colours[:, 3] = (0.12 + 0.88 * level) * np.where(special, 0.9, ink)
    segments = list(np.stack([points[rows], points[cols]], axis=1))
    widths = 0.5 + level * np.where(special, 0.8, 0.5)
    lines = LineCollection(segments, colors=colours, linewidths=widths, zorder=1)
    lines.set_rasterized(len(segments) > 300)
    ax.add_collection(lines)
    size = float(np.clip(1200 / max(len(points), 1), 8, 40))
    ranks, linked = np.arange(len(points)), (strength + strength.T).any(axis=0)
    fills = to_rgba_array(np.where(linked, "#46505a", "#cfd5db").tolist())
    fills[:n_marked] = _colours(ranks[:n_marked])
    plain: dict[str, Any] = {"s": size, "linewidths": 0, "zorder": 2}
    special_style: dict[str, Any] = {"s": size + 55, "edgecolors": "white", "zorder": 4}
    for kind in np.unique(targets):
        for group, style in ((ranks >= n_marked, plain), (ranks < n_marked, special_style)):
            own = group & (targets == kind)
            ax.scatter(*points[own].T, color=fills[own], marker="s" if kind else "o", **style)
    if not len(rows):
        ax.text(0, -1.1, "no edges", ha="center", color=GREY, fontsize="small")
    ax.set(xlim=(-_REACH, _REACH), ylim=(-_REACH, _REACH), xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set_visible(False)


def _colours(ranks: np.ndarray) -> np.ndarray:
    return to_rgba_array(_PALETTE)[ranks % len(_PALETTE)]


def _name_vertices(ax: "Axes", points: np.ndarray, names: list[Any]) -> None:
    """Give each name the nearest place that is free of other names and marked vertices."""
    inch = 2 * _REACH * ax.figure.dpi / min(ax.bbox.width, ax.bbox.height)
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    taken = [(point, np.full(2, 0.07 * inch)) for point in points]
    for point, name, colour in zip(points, names, _colours(np.arange(len(names))), strict=True):
        text = plot_text(name)
        half = np.array([0.04 * len(text) + 0.05, 0.1]) * inch
        outwards = ring[np.argsort(-ring @ (point - 0.9 * points.mean(axis=0)))]
        places = [point + outwards * (half + gap * inch) for gap in np.arange(0.1, 1.3, 0.15)]
        room = np.maximum(_REACH - half, 0)
        spots = np.concatenate(places).clip(-room, room)
        clashes = np.sum([(abs(spots - at) < half + size).all(axis=1) for at, size in taken], 0)
        spot = spots[clashes.argmin()]
        taken.append((spot, half))
        ax.annotate(
            text,
            point,
            spot,
            ha="center",
            va="center",
            fontsize="small",
            zorder=3,
            bbox={"boxstyle": "round,pad=0.22", "fc": "white", "ec": colour, "lw": 1.2},
            arrowprops={"arrowstyle": "-", "color": "black", "lw": 0.6, "shrinkA": 0},
        )
