"""The numbers behind the report's charts, as plain lists for page.js to draw."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skgraphcp._containers import GraphSeries
from skgraphcp._explain.words import per_step
from skgraphcp._labels import printable, time_labels
from skgraphcp._parallel import with_progress
from skgraphcp._report.findings import Findings, Row
from skgraphcp.plotting._contrast import Side, mean_graph, shaded_regimes
from skgraphcp.plotting._layout import arrange

# These keep the page to a few megabytes beyond the charting library.
_VERTICES, _EDGES, _MARKED, _LOOKUP_VALUES = 120, 500, 8, 300_000
# The least correlation that is drawn as an edge.
_CORRELATED = 0.3


def chart_data(findings: Findings, cards: list[Row], verbose: bool) -> dict[str, Any]:
    """Everything that the page draws. Names stay as they are; the page escapes them."""
    found, X = findings.detection, findings.X
    axis, x = _axis(found.timeline)
    numbers = {row.at: number for number, row in enumerate(cards, 1)}
    drawn = with_progress(iter(cards), len(cards), "report" if verbose else None)
    graphs = isinstance(X, GraphSeries)
    volume = None
    if graphs:
        totals = np.bincount(X._edges.steps(), X._edges.values(), len(X))
        volume = _rounded(np.where(X.observed & ~X.partial, totals, np.nan))
    return {
        "axis": axis,
        "x": x,
        "labels": time_labels(found.timeline, slice(None)),
        "statistic": _rounded(found.statistic),
        "threshold": _rounded(np.broadcast_to(found.threshold, found.statistic.shape)),
        "volume": volume,
        "unit": f"weight {per_step(found.timeline)}" if graphs else "value",
        "regimes": np.array(shaded_regimes(found)).tolist(),
        "detections": [
            {
                "at": row.at,
                "stop": row.stop if row.until else None,
                "interval": list(row.why.interval),
                "summary": printable(row.why.summary),
                "card": numbers.get(row.at),
            }
            for row in findings.rows
        ],
        "networks": [_network(X, row) for row in drawn],
        "lookup": _lookup(findings),
    }


def _rounded(values: np.ndarray) -> list[float | None]:
    """Five digits are all that a chart shows."""
    rounded = (float(f"{value:.5g}") for value in np.asarray(values, float).tolist())
    return [
        None if not np.isfinite(v) else int(v) if v % 1 == 0 and abs(v) < 1e15 else v
        for v in rounded
    ]


def _axis(timeline: pd.Index) -> tuple[str, list[Any]]:
    """The kind of time axis, and each time's place on it."""
    if isinstance(timeline, pd.PeriodIndex):
        timeline = timeline.to_timestamp()
    if isinstance(timeline, pd.DatetimeIndex):
        return "date", timeline.tz_localize(None).astype(str).tolist()
    if isinstance(timeline, pd.TimedeltaIndex):
        return "hours", (timeline.total_seconds() / 3600).tolist()
    if timeline.dtype.kind in "iuf" and timeline.is_monotonic_increasing:
        return "time", timeline.tolist()
    return "position", list(range(len(timeline)))


def _network(X: GraphSeries | pd.DataFrame, row: Row) -> dict[str, Any] | None:
    """The graph on both sides in one layout; for signals, that of their correlations."""
    why, names = row.why, X.vertices if isinstance(X, GraphSeries) else X.columns
    movers = why.vertices[why.vertices["role"] != ""]
    if isinstance(X, GraphSeries):
        pair = mean_graph(X, why.before), mean_graph(X, why.after)
    elif (movers["role"] == "correlation").any() or row.view == "correlation":
        ends = tuple(names.get_indexer(why.ties.index.get_level_values(i)) for i in (0, 1))
        sizes = (why.ties[side].abs().fillna(0).to_numpy() for side in ("before", "after"))
        halves = [
            sparse.csr_array((size * (size >= _CORRELATED), ends), (len(names),) * 2)
            for size in sizes
        ]
        pair = Side(why.before, halves[0] + halves[0].T), Side(why.after, halves[1] + halves[1].T)
    else:
        return None
    marked = names.get_indexer(movers.index[:_MARKED])
    shown, points, strengths, notes = arrange(pair, marked, _VERTICES, _EDGES)
    sides = X.sides if isinstance(X, GraphSeries) else None
    return {
        "names": [printable(name) for name in names[shown].tolist()],
        "points": points.round(3).tolist(),
        "marked": len(marked),
        "squares": [] if sides is None else np.flatnonzero(sides[shown]).tolist(),
        # Each edge as its two ends, and whether it is one of the heavier.
        "edges": [np.c_[np.argwhere(side), side[side > 0] > 0.6].tolist() for side in strengths],
        "note": ", ".join(notes),
    }


def _lookup(findings: Findings) -> dict[str, Any]:
    """Each vertex's own series. If there are too many, those in the findings and the busiest."""
    X = findings.X
    names = X.vertices if isinstance(X, GraphSeries) else X.columns
    leaders = [names.get_indexer(row.why.vertices.index[:20]) for row in findings.strongest]
    if isinstance(X, GraphSeries):
        edges = X._edges
        places = np.tile(edges.steps(), 2), np.r_[edges.rows, edges.cols]
        table = sparse.csc_array((np.tile(edges.values(), 2), places), X.shape[:2])
        others = np.argsort(-abs(table).sum(axis=0), kind="stable")
    else:
        others = np.arange(len(names))
    kept = np.sort(
        pd.unique(np.concatenate([*leaders, others]))[: max(_LOOKUP_VALUES // len(X), 1)]
    )
    if isinstance(X, GraphSeries):
        values = np.where((X.observed & ~X.partial)[:, None], table[:, kept].toarray(), np.nan)
    else:
        values = X.to_numpy()[:, kept]
    roles = [
        row.why.vertices["role"].reindex(names[kept]).fillna("").to_numpy() for row in findings.rows
    ]
    return {
        "names": [printable(name) for name in names[kept].tolist()],
        "series": [_rounded(column) for column in values.T],
        "roles": [[[i, own[v]] for i, own in enumerate(roles) if own[v]] for v in range(len(kept))],
        "total": len(names),
    }
