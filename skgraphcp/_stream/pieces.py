"""What a stream does with pieces of a series, be they graphs, a frame or an array."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers import EdgeTable, GraphSeries, Positions

# What lies before a run of this many unobserved times is not kept for explanations.
LONGEST_GAP = 10_000


def times_of(piece: GraphSeries | pd.DataFrame) -> pd.Index:
    return piece.times if isinstance(piece, GraphSeries) else piece.index


def observed(piece: Any) -> np.ndarray:
    """The times that have a graph, or any value."""
    if isinstance(piece, GraphSeries | Positions):
        return piece.observed
    return ~pd.isna(np.asarray(piece)).reshape(len(piece), -1).all(axis=1)


def part(piece: Any, start: int, stop: int | None = None) -> Any:
    """Some of the times, sharing memory."""
    if start <= 0 and (stop is None or stop >= len(piece)):
        return piece
    rows = slice(max(start, 0), stop)
    if isinstance(piece, GraphSeries):
        taken = piece[rows]
        taken._overlap = piece._overlap  # A slice guesses it from the gaps that it happens to hold.
        return taken
    return piece.iloc[rows] if isinstance(piece, pd.DataFrame | pd.Series) else piece[rows]


def tail(piece: Any, count: int) -> Any:
    """The last `count` times, in memory of their own."""
    if len(piece) <= count and isinstance(piece, GraphSeries):
        return piece
    last = part(piece, len(piece) - count)
    if isinstance(last, GraphSeries):
        return last._map_tables(lambda table: EdgeTable.chain([table]))
    return replace(last, values=last.values.copy()) if isinstance(last, Positions) else last.copy()


def span_of(seen: np.ndarray, count: int) -> int:
    """How many of the last times it takes to hold `count` observed ones."""
    rows = np.flatnonzero(seen)
    return min(len(seen) - (int(rows[-count]) if len(rows) >= count else 0), count + LONGEST_GAP)


def chain(pieces: Sequence[Any]) -> Any:
    """The pieces in a row. The last one has every vertex and category."""
    last = pieces[-1]
    if len(pieces) == 1:
        return last
    if isinstance(last, GraphSeries):
        times = pieces[0].times.append([one.times for one in pieces[1:]])
        joined = GraphSeries.concat([widened(one, last.vertices) for one in pieces], times=times)
        joined._sides = last._sides
        return joined
    if isinstance(last, Positions):
        n, times = len(last.vertices), pieces[0].times.append([one.times for one in pieces[1:]])
        values = [np.pad(one.values, ((0, 0), (0, n - one.shape[1]), (0, 0))) for one in pieces]
        return replace(last, values=np.concatenate(values), times=times)
    if isinstance(last, pd.DataFrame | pd.Series):
        joined = pd.concat(pieces)
        joined.attrs = last.attrs
        return joined
    return np.concatenate(pieces)


def widened(graphs: GraphSeries, vertices: pd.Index) -> GraphSeries:
    """The graphs on a vertex set that begins with theirs, or with whose beginning they make do."""
    n, own = len(vertices), graphs.n_vertices
    if n == own and vertices.equals(graphs.vertices):
        return graphs
    if not vertices[: min(n, own)].equals(graphs.vertices[: min(n, own)]):
        return graphs._on_vertices(vertices)
    series = graphs._map_tables(lambda table: replace(table, n=n))
    series._vertices = vertices
    if graphs._sides is not None:
        series._sides = np.pad(graphs._sides, (0, max(n - own, 0)))[:n]
    return series
