"""The user's own series, taken apart so that events can be planted in it or its like drawn."""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._containers.frames import as_indexed_pandas
from skgraphcp._inputs import as_table, is_graph_input, refuse_several_series, spread
from skgraphcp._stats.auto.cleaning import filled, logs_where_better
from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.auto.period import find_period
from skgraphcp._stats.auto.signal_views import SignalViews, wanders
from skgraphcp._stats.cycles import repeating_part

# Fewer times cannot show how a series usually moves.
FEWEST_TIMES = 8


class Records(NamedTuple):
    """One entry for each edge of each category. `steps` counts the observed times alone."""

    steps: np.ndarray
    rows: np.ndarray
    cols: np.ndarray
    layers: np.ndarray
    weights: np.ndarray

    def take(self, chosen: np.ndarray) -> Self:
        return type(self)(*(column[chosen] for column in self))

    def ties(self, n: int) -> np.ndarray:
        """A number for each pair of vertices and category."""
        return (self.layers * n + self.rows) * n + self.cols

    @classmethod
    def joined(cls, *parts: "Records") -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class OwnGraphs:
    """A series of graphs as records, and the way back."""

    def __init__(self, graphs: GraphSeries) -> None:
        self.graphs, self.names, self.observed = graphs, graphs.vertices, graphs.observed
        self.positions = np.flatnonzero(graphs.observed)
        tables = [one.take(self.positions) for one in graphs._layers.values() or [graphs._edges]]
        self.binary = all(table.weights is None for table in tables)
        self.sides = np.zeros(graphs.n_vertices) if graphs.sides is None else graphs.sides
        self.parts = Records.joined(*map(_records, tables, range(len(tables))))
        if not len(self.parts.steps):
            raise ValueError("X has no edges. Give a series in which something happens.")

    def find_period(self) -> int | None:
        whole = self.graphs._without_partial()
        positions = np.flatnonzero(whole.observed)
        views = GraphViews(whole._observed_edges(), [], positions, 0)
        return find_period(views.cyclic(), positions)

    def rebuilt(self, records: Records) -> GraphSeries:
        """A series with the labels of this one. Repeated edges add up, if edges have weights."""
        graphs, tables = self.graphs, []
        shape: dict[str, Any] = {"length": len(graphs), "n": graphs.n_vertices}
        for layer in range(len(graphs._layers) or 1):
            steps, rows, cols, _, weights = records.take(records.layers == layer)
            table = EdgeTable.from_records(
                self.positions[steps], rows, cols, weights, directed=graphs.directed, **shape
            )
            tables.append(table.binary() if self.binary else table)
        series = GraphSeries(graphs)
        series._layers = dict(zip(graphs._layers, tables, strict=False))
        several = len(tables) > 1
        series._edges = (
            EdgeTable.combine(tables, directed=graphs.directed) if several else tables[0]
        )
        return series


def _records(table: EdgeTable, layer: int) -> Records:
    whole = (column.astype(np.int64) for column in (table.steps(), table.rows, table.cols))
    steps, rows, cols = whole
    return Records(steps, rows, cols, np.full(len(rows), layer), table.values())


class OwnSignals:
    """A table's observed rows with gaps bridged, and prices in logs; and the way back.

    Signals that never move are set aside, so `parts` and `names` cover only the others.
    """

    def __init__(self, X: Any, caller: str) -> None:
        self.given = as_indexed_pandas(X)
        self.table = table = as_table(self.given, caller)
        self.observed = ~np.isnan(table.values).all(axis=1)
        self.positions = np.flatnonzero(self.observed)
        self.moving = np.flatnonzero(np.fmax.reduce(table.values) > np.fmin.reduce(table.values))
        if not len(self.moving):
            raise ValueError("No signal of X ever moves. Give a series that varies.")
        self.names = table.columns[self.moving]
        self.raw = table.values[self.positions][:, self.moving]
        values = logs_where_better(self.raw)
        self.logged = np.nanmax(values, axis=0) != np.nanmax(self.raw, axis=0)
        self.wandering = wanders(values)
        self.parts = filled(values, self.wandering)

    def find_period(self) -> int | None:
        return find_period(SignalViews(self.raw, self.positions).cyclic(), self.positions)

    def cycle(self, period: int | None) -> np.ndarray:
        """The part of each signal that repeats."""
        return repeating_part(self.parts, self.positions % (period or 1))

    def in_own_units(self, parts: np.ndarray) -> np.ndarray:
        """Undo the logs. A cell that was not changed comes back exactly."""
        values = np.exp(parts, out=parts.copy(), where=self.logged)
        return np.where((parts == self.parts) | np.isnan(self.raw), self.raw, values)

    def labelled(self, values: np.ndarray) -> Any:
        """A table like the one given, from the moving signals in their own units."""
        whole = self.table.values.copy()
        whole[:, self.moving] = spread(values, self.observed)
        if not isinstance(self.given, pd.DataFrame | pd.Series):
            return whole.reshape(np.shape(self.given))
        frame = pd.DataFrame(whole, self.table.times, self.table.columns)
        result = frame.iloc[:, 0].rename(self.given.name) if self.given.ndim == 1 else frame
        result.attrs = dict(self.given.attrs)
        return result

    def rebuilt(self, parts: np.ndarray) -> Any:
        return self.labelled(self.in_own_units(parts))


def own_series(X: Any, caller: str) -> OwnGraphs | OwnSignals:
    """X, whether it holds graphs or signals."""
    refuse_several_series(X, caller)
    if not is_graph_input(X):
        X = as_indexed_pandas(X)
        if isinstance(X, pd.DataFrame) and {"source", "target"} <= set(X.columns):
            raise ValueError("X looks like an edge log. Bin it first, with skgraphcp.read(X).")
    own = OwnGraphs(GraphSeries(X)) if is_graph_input(X) else OwnSignals(X, caller)
    if len(own.positions) < FEWEST_TIMES:
        raise ValueError(
            f"{caller} needs at least {FEWEST_TIMES} observed times, but X has "
            f"{len(own.positions)}. Use a longer series, or narrower bins."
        )
    return own


def settled_period(own: OwnGraphs | OwnSignals, period: Any) -> int | None:
    """The cycle as the user gave it, or as `AutoDetector` would find it."""
    if isinstance(period, str) and period == "auto":
        return own.find_period()
    check_int("period, unless 'auto',", period, 2, optional=True)
    if period and len(own.observed) < 3 * period:
        raise ValueError(
            f"period={period} needs three cycles, but X has {len(own.observed)} times. Use a "
            "longer series, or no period."
        )
    return period and int(period)
