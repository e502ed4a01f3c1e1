"""Which vertices stood out, and when."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from matplotlib import colormaps

from skgraphcp._checks import check_int
from skgraphcp._containers import Detection
from skgraphcp._containers.detection import check_detection
from skgraphcp._labels import plot_text, time_labels
from skgraphcp.plotting._axes import RED, new_axes, time_axis, width_in_inches
from skgraphcp.plotting._contrast import strongest_first

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_vertex_scores(
    detection: Detection, ax: "Axes | None" = None, *, max_vertices: int = 25
) -> "Axes":
    """Draw a heat map of the highest-scoring vertices over time.

    A detector that scores vertices only at its detections gets one column for each. In a long
    series each column shows the highest score of several times, so that no peak is lost.

    Parameters
    ----------
    detection : Detection
        One with ``vertex_scores``.
    ax : matplotlib Axes, optional
        By default, those of a new figure.
    max_vertices : int
        The most rows. The leading vertices of each detection are chosen first.

    Returns
    -------
    matplotlib Axes
    """
    check_detection(detection)
    check_int("max_vertices", max_vertices, 1)
    scores, vertices = detection.vertex_scores, detection.vertices
    if scores is None or vertices is None:
        raise ValueError(
            f"{detection.method} gave no vertex scores. Run SpectralCUSUM or "
            "ScanStatisticDetector on the graphs."
        )
    scored = np.flatnonzero(~np.isnan(scores).all(axis=1))
    rows = _leading_vertices(scores, detection, max_vertices)
    ax = new_axes(9, 1.2 + 0.19 * max(len(rows), 6)) if ax is None else ax
    if not len(scored):
        ax.text(0.5, 0.5, "No vertex was scored.", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return ax
    width = width_in_inches(ax)
    if np.isin(scored, detection.indices).all():
        edges, cells = np.arange(len(scored) + 1) - 0.5, scores[np.ix_(scored, rows)]
        ticks = np.arange(0, len(scored), -(-len(scored) // int(max(4 * width, 1))))
        labels = [plot_text(text) for text in time_labels(detection.timeline, scored[ticks])]
        crowded = len(labels) * (max(map(len, labels)) + 2) > 12 * width
        ax.set_xticks(ticks, labels, fontsize="small", rotation=90 * crowded)
        ax.set_xlabel("detection")
    else:
        x = time_axis(ax, detection.timeline)
        edges, cells = _pooled(x, scores[:, rows], int(max(40 * width, 1)))
        above: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        at = x[detection.indices]
        ax.plot(at, np.ones(len(at)), linestyle="", marker=7, markersize=6, color=RED, **above)
    _paint(ax, edges, cells.T)
    names = [plot_text(name, 24 if width > 5 else 14) for name in vertices[rows].tolist()]
    step = -(-len(rows) // max(int(8 * ax.bbox.height / ax.figure.dpi), 30))
    ax.set_yticks(np.arange(len(rows))[::step], names[::step], fontsize="small")
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(len(rows) - 0.5, -0.5))
    part = f" (top {len(rows)} of {len(vertices):,})" if len(rows) < len(vertices) else ""
    ax.set_ylabel(f"vertex{part}")
    return ax


def _leading_vertices(scores: np.ndarray, detection: Detection, count: int) -> np.ndarray:
    """Each detection's first vertex, then its second and so on; ordered by when they peak."""
    ranked = np.argsort(-scores[strongest_first(detection)], axis=1, kind="stable")[:, :count]
    overall = np.argsort(-np.fmax.reduce(scores, axis=0), kind="stable")[:count]
    chosen = np.array(list(dict.fromkeys([*ranked.T.ravel(), *overall]))[:count])
    times = detection.indices if len(detection) else np.arange(len(scores))
    part = np.nan_to_num(scores[np.ix_(times, chosen)], nan=-np.inf)
    return chosen[np.lexsort((-part.max(axis=0), part.argmax(axis=0)))]


def _pooled(x: np.ndarray, cells: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges of at most `columns` columns, and the highest score in each."""
    gaps = np.diff(x) if len(x) > 1 else np.ones(1)
    edges = np.r_[x[0] - gaps[0] / 2, (x[:-1] + x[1:]) / 2, x[-1] + gaps[-1] / 2]
    starts = np.arange(0, len(x), -(-len(x) // columns))
    return np.r_[edges[starts], edges[-1]], np.fmax.reduceat(cells, starts, axis=0)


def _paint(ax: "Axes", edges: np.ndarray, cells: np.ndarray) -> None:
    """Colour the cells on a scale that a few huge scores cannot wash out."""
    positive = cells[np.isfinite(cells) & (cells > 0)]
    top = 1.0
    if len(positive):
        peaks = np.fmax.reduce(cells, axis=0)
        usual = np.percentile(peaks[peaks > 0], 50, method="lower")
        most = np.percentile(positive, 99 if len(positive) > 500 else 100)
        top = min(np.clip(most, 4 * usual, 20 * usual), positive.max())
    extend: Literal["max", "neither"] = "max" if (cells > top).any() else "neither"
    colours: Any = colormaps["Blues"].with_extremes(bad="#e4e4e4")
    mesh = ax.pcolormesh(
        edges,
        np.arange(len(cells) + 1) - 0.5,
        np.ma.masked_invalid(cells.clip(0, top)),
        cmap=colours,
        vmin=0,
        vmax=top,
        rasterized=True,
    )
    bar = ax.figure.colorbar(mesh, ax=ax, label="score", extend=extend, pad=0.02, aspect=35)
    bar.ax.tick_params(labelsize="small")
