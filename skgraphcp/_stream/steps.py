"""The steps of a Pipeline, each carrying what it needs from one piece to the next."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from skgraphcp._containers import EdgeTable, GraphSeries, Positions
from skgraphcp._containers.frames import as_pandas
from skgraphcp._inputs import as_table, partial_times, spread
from skgraphcp._stats.embedding.spectral import join_frames
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stats.nedm.correlations import shared_rows
from skgraphcp._stream.context import in_context, picked
from skgraphcp._stream.pieces import chain, observed, part
from skgraphcp.base._monitor import TooShortError
from skgraphcp.transformers import (
    EdgeWeightScaler,
    GraphDistanceSeries,
    GraphInvariantSeries,
    MASEEmbedder,
    OmnibusEmbedder,
    SlidingCorrelationGraphs,
)
from skgraphcp.transformers._embedder import Embedder


def nested(estimator: Any) -> Iterator[Any]:
    """An estimator, and those within it, such as the parts of a union or AutoDetector's views."""
    if isinstance(estimator, list | tuple):
        for item in estimator:
            yield from nested(item)
    elif isinstance(estimator, BaseEstimator):
        yield estimator
        yield from nested(list(vars(estimator).values()))


def refuse_look_ahead(step: Any) -> None:
    """Refuse those of our transformers whose output at a time holds later data."""
    for one in nested(step):
        name = type(one).__name__
        if isinstance(one, SlidingCorrelationGraphs) and one.align == "center":
            raise ValueError(
                f"{name} needs the future, since its windows are centred. Set align='end'."
            )
        if isinstance(one, OmnibusEmbedder) and one.span is None:
            raise ValueError(
                f"{name} needs the future, since span=None embeds the whole series at once. Set "
                "span=2, or use MASEEmbedder(span=None)."
            )


def times_needed(step: Any, wanted: int) -> int:
    """The observed times that a step takes in before it has given out `wanted` values."""
    if isinstance(step, SlidingCorrelationGraphs):
        return (wanted - 1) * step.step + step.window
    return wanted + isinstance(step, GraphDistanceSeries | Embedder)


def require_window(step: Any, X: Any) -> None:
    """Signals may begin with so many gaps that the warm-up has nothing to correlate."""
    if isinstance(step, SlidingCorrelationGraphs):
        values = as_table(X, type(step).__name__).values
        if values.shape[1] > 1 and not _any_window(step, values[observed(values)]):
            raise TooShortError("No window has had enough rows that two signals share.")


def on_vertices(steps: list[Any], vertices: pd.Index) -> list[Any]:
    """Copies of fitted steps that take these vertices. A learned subspace ignores new ones."""
    steps = copy.deepcopy(steps)
    for step in nested(steps):
        if not hasattr(step, "vertices_"):
            continue
        if getattr(step, "subspace_", None) is not None:
            rows = step.vertices_.get_indexer(vertices)
            if (rows >= 0).any() or len(rows) != len(step.subspace_):
                step.subspace_ = step.subspace_[rows] * (rows >= 0)[:, None]
            if not step.subspace_.any() and (rows < 0).all():
                raise ValueError(
                    f"{type(step).__name__} learned its subspace on other vertices than the "
                    "stream's. Fit it on these, or give the stream an unfitted one."
                )
        step.vertices_ = vertices
    return steps


def transform(step: Any, X: Any, past: Past) -> Any:
    """What the step would give for this piece if it saw the whole series so far."""
    kind = type(step)  # A subclass may do anything.
    if kind in (EdgeWeightScaler, GraphInvariantSeries):
        return as_pandas(step.transform(X))
    if kind is GraphDistanceSeries:
        return _distances(step, step._read(X, reset=False), past)
    if kind in (MASEEmbedder, OmnibusEmbedder):
        return _positions(step, X, past)
    if kind is SlidingCorrelationGraphs:
        return _correlations(step, X, past)
    return in_context(kind.__name__, step.transform, X, past)


def _led(graphs: GraphSeries, count: int, past: Past) -> tuple[GraphSeries, int]:
    """The graphs after the latest `count` observed ones, and how many of those there were."""
    earlier = past.get("context")
    joined = graphs if earlier is None else chain([earlier, graphs])
    past.put("context", picked(joined, np.flatnonzero(joined.observed)[-count:]))
    return joined, len(joined) - len(graphs)


def _distances(step: GraphDistanceSeries, graphs: GraphSeries, past: Past) -> Any:
    joined, lead = _led(graphs, 1, past)
    return part(as_pandas(step.transform(joined)), lead)


def _positions(step: Embedder, X: Any, past: Past) -> Positions:
    joined, lead = _led(GraphSeries(X), (step.span or 2) - 1, past)
    graphs, last = part(step._read(joined, reset=False), lead), past.get("frame")
    if last is None or step.span is None:
        frames = step._frames(joined)[lead:]
    elif graphs.observed.any():
        last = np.pad(last, ((0, graphs.n_vertices - len(last)), (0, 0)))
        pairs = step._embed_spans(joined._observed_edges(), int(step.span), lead)
        frames = join_frames([last[None], *pairs])[1:]
    else:
        frames = np.empty((0, graphs.n_vertices, step._dimension()))
    if len(frames):
        past.put("frame", frames[-1])
    values = spread(frames, graphs.observed)
    return Positions(values, graphs.times, graphs.vertices, graphs.overlap, partial_times(graphs))


def _correlations(step: SlidingCorrelationGraphs, X: Any, past: Past) -> GraphSeries:
    table = as_table(X, type(step).__name__)
    filled = np.flatnonzero(~np.isnan(table.values).all(axis=1))
    rows = past.joined("rows", table.values[filled], step.window - 1)
    # Windows begin at every `step`-th filled row, counted from the start of the stream.
    skipped = (len(rows) - len(filled) - past.count("count", len(filled))) % step.step
    rows, n = rows[skipped:], len(table.columns)
    sizes, seen = np.zeros(len(X), np.int64), np.zeros(len(X), bool)
    edges = EdgeTable.from_snapshots([], n=n, directed=False)
    if _any_window(step, rows):
        graphs = step.transform(
            pd.DataFrame(rows, columns=table.columns) if hasattr(X, "columns") else rows
        )
        edges, count = graphs._edges, min(len(rows), len(filled))
        sizes[filled[-count:]], seen[filled[-count:]] = (
            edges.sizes()[-count:],
            graphs.observed[-count:],
        )
    return GraphSeries._assemble(
        replace(edges, offsets=np.r_[0, sizes.cumsum()]),
        times=table.times,
        vertices=table.columns,
        observed=seen,
        overlap=(step.window - 1) // step.step,
    )


def _any_window(step: SlidingCorrelationGraphs, rows: np.ndarray) -> bool:
    """Whether some window has a pair to correlate. A whole series with none would be refused."""
    n, starts = rows.shape[1], range(0, len(rows) - step.window + 1, step.step)
    if not np.isnan(rows).any():
        return bool(starts)
    shared = (shared_rows(rows[at : at + step.window].T[None], step.method) for at in starts)
    return any(((one >= step._fewest_rows(n)) & ~np.eye(n, dtype=bool)).any() for one in shared)
