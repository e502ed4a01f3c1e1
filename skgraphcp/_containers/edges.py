"""Flat storage for the edges of many snapshots."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import sparse

from skgraphcp._containers.tally import summed

Snapshot = tuple[np.ndarray, np.ndarray, np.ndarray | None]
# More records than this are worked on in blocks, so that temporary arrays stay small.
BLOCK_RECORDS = 2**20


def index_type(n: int) -> type[np.integer]:
    """The type in which the ends of edges among `n` vertices are stored."""
    return np.uint16 if n <= 2**16 else np.int32


def row_starts(rows: np.ndarray, n: int) -> np.ndarray:
    """Where each of `n` rows begins among entries sorted by row, and where the last one ends."""
    return np.append(np.searchsorted(rows, np.arange(n, dtype=rows.dtype)), len(rows))


def edge_keys(
    steps: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    weights: np.ndarray | None,
    *,
    length: int,
    n: int,
    directed: bool,
) -> tuple[np.ndarray, np.ndarray | None]:
    """A number for each record that is no loop, which sorts as edges are stored; and its weight."""
    kind = _key_type(length, n)
    if not directed:
        rows, cols = np.minimum(rows, cols), np.maximum(rows, cols)
    keys = steps.astype(kind)
    for end in (rows, cols):
        keys *= n
        np.add(keys, end, out=keys, dtype=kind, casting="unsafe")
    proper = rows != cols
    if proper.all():
        return keys, weights
    return keys[proper], None if weights is None else weights[proper]


def _key_type(length: int, n: int) -> type[np.integer]:
    if length * n * n >= 2**63:
        raise ValueError(f"{length:,} graphs on {n:,} vertices are too many. Use wider bins.")
    return np.uint32 if (length + 1) * n * n < 2**32 else np.int64  # Narrow keys sort faster.


def step_counts(steps: np.ndarray, length: int) -> np.ndarray:
    """`bincount`, without widening all the steps at once."""
    counts = np.zeros(length, np.int64)
    for first in range(0, len(steps), BLOCK_RECORDS):
        counts += np.bincount(steps[first : first + BLOCK_RECORDS], minlength=length)
    return counts


@dataclass(frozen=True, eq=False)
class EdgeTable:
    """Edges sorted by snapshot, row and column, with no repeats, loops or zero weights.

    Snapshot t owns the entries `offsets[t]:offsets[t + 1]`. An undirected edge is stored once, with
    row < column. `weights` is None when every weight is 1. Rows and columns use the narrowest
    integer type that fits, so widen them before doing arithmetic.
    """

    n: int
    directed: bool
    offsets: np.ndarray
    rows: np.ndarray
    cols: np.ndarray
    weights: np.ndarray | None

    @classmethod
    def from_records(
        cls,
        steps: np.ndarray,
        rows: np.ndarray,
        cols: np.ndarray,
        weights: np.ndarray | None,
        *,
        length: int,
        n: int,
        directed: bool,
    ) -> Self:
        """Build from one record per edge, in any order. Repeats add up and loops are dropped."""
        shape: dict[str, Any] = {"length": length, "n": n, "directed": directed}
        if len(steps) <= BLOCK_RECORDS:
            return cls.from_totals(
                *summed(*edge_keys(steps, rows, cols, weights, **shape)), **shape
            )
        blocks = np.cumsum(step_counts(steps, length)) // BLOCK_RECORDS

        def snapshots() -> Iterator[Snapshot]:
            cuts = [0, *(np.flatnonzero(np.diff(blocks)) + 1).tolist(), length]
            for start, stop in pairwise(cuts):
                own = np.flatnonzero((steps >= start) & (steps <= stop - 1))
                part = None if weights is None else weights[own]
                totals = summed(*edge_keys(steps[own], rows[own], cols[own], part, **shape))
                yield from map(cls.from_totals(*totals, **shape).snapshot, range(start, stop))

        return cls.from_snapshots(snapshots(), n=n, directed=directed)

    @classmethod
    def from_totals(
        cls, keys: np.ndarray, totals: np.ndarray, *, length: int, n: int, directed: bool
    ) -> Self:
        """Build from distinct `edge_keys` in order, and the weight of each."""
        if not totals.all():
            keys, totals = keys[totals != 0], totals[totals != 0]
        side = max(n, 1)
        return cls(
            n,
            directed,
            np.searchsorted(keys, np.arange(length + 1, dtype=keys.dtype) * (side * side)),
            (keys // side % side).astype(index_type(n)),
            (keys % side).astype(index_type(n)),
            None if (totals == 1).all() else totals,
        )

    @classmethod
    def from_snapshots(cls, snapshots: Iterable[Snapshot], *, n: int, directed: bool) -> Self:
        """Join snapshots that are already in stored form, without holding them twice."""
        kind = index_type(n)
        offsets, rows, cols, weights = [0], bytearray(), bytearray(), bytearray()
        for row, col, weight in snapshots:
            rows += row.astype(kind).tobytes()
            cols += col.astype(kind).tobytes()
            if weights or (weight is not None and (weight != 1).any()):
                weights += np.ones(offsets[-1] - len(weights) // 8).tobytes()
                weights += (np.ones(len(row)) if weight is None else weight.astype(float)).tobytes()
            offsets.append(offsets[-1] + len(row))
        return cls(
            n,
            directed,
            np.array(offsets, dtype=np.int64),
            np.frombuffer(rows, kind),
            np.frombuffer(cols, kind),
            np.frombuffer(weights) if weights else None,
        )

    @classmethod
    def combine(cls, tables: Sequence["EdgeTable"], *, directed: bool) -> Self:
        """The sum of tables of one shape."""
        return cls.from_records(
            np.concatenate([table.steps() for table in tables]),
            np.concatenate([table.rows for table in tables]),
            np.concatenate([table.cols for table in tables]),
            np.concatenate([table.values() for table in tables]),
            length=len(tables[0]),
            n=tables[0].n,
            directed=directed,
        )

    @classmethod
    def chain(cls, tables: Sequence["EdgeTable"]) -> Self:
        """The snapshots of tables on one vertex set, one table after another."""
        weighted = any(one.weights is not None and (one.weights != 1).any() for one in tables)
        return cls(
            tables[0].n,
            tables[0].directed,
            np.cumsum(np.concatenate([[0], *(table.sizes() for table in tables)])),
            np.concatenate([table.rows for table in tables]),
            np.concatenate([table.cols for table in tables]),
            np.concatenate([table.values() for table in tables]) if weighted else None,
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def sizes(self) -> np.ndarray:
        """The number of edges in each snapshot."""
        return self.offsets[1:] - self.offsets[:-1]

    def steps(self) -> np.ndarray:
        """The snapshot of each edge."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes())

    def values(self) -> np.ndarray:
        """The weight of each edge."""
        return np.ones(len(self.rows)) if self.weights is None else self.weights

    def binary(self) -> Self:
        """The same edges with every weight 1."""
        return replace(self, weights=None)

    def arrays(self) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        """Vertex count, offsets, rows and columns, in the types the kernels are compiled for."""
        rows, cols = self.rows.astype(np.uint32), self.cols.astype(np.uint32)
        return self.n, self.offsets.copy(), rows, cols

    def _select(self, offsets: np.ndarray, entries: Any) -> Self:
        weights = None if self.weights is None else self.weights[entries]
        return replace(
            self, offsets=offsets, rows=self.rows[entries], cols=self.cols[entries], weights=weights
        )

    def span(self, start: int, stop: int) -> Self:
        """Snapshots `start` to `stop`, sharing memory."""
        first, last = self.offsets[start], self.offsets[stop]
        return self._select(self.offsets[start : stop + 1] - first, slice(first, last))

    def take(self, indices: np.ndarray) -> Self:
        """The given snapshots, sharing memory when only empty ones lie between them."""
        starts, stops = self.offsets[indices], self.offsets[indices + 1]
        offsets = np.concatenate([[0], np.cumsum(stops - starts)])
        if len(indices) and (starts[1:] == stops[:-1]).all():
            return self._select(offsets, slice(starts[0], stops[-1]))
        shift = np.repeat(starts - offsets[:-1], stops - starts)
        return self._select(offsets, shift + np.arange(offsets[-1]))

    def only(self, kept: np.ndarray) -> Self:
        """The same snapshots, with those that the mask leaves out emptied."""
        offsets = np.r_[0, np.cumsum(self.sizes() * kept)]
        return replace(self.take(np.flatnonzero(kept)), offsets=offsets)

    def relabel(self, position: np.ndarray, n: int) -> Self:
        """Move vertex i to `position[i]` in a set of `n` vertices."""
        return self.from_records(
            self.steps(),
            position[self.rows],
            position[self.cols],
            self.weights,
            length=len(self),
            n=n,
            directed=self.directed,
        )

    def snapshot(self, t: int) -> Snapshot:
        """The rows, columns and weights of snapshot `t`, sharing memory."""
        part = slice(self.offsets[t], self.offsets[t + 1])
        return (
            self.rows[part],
            self.cols[part],
            None if self.weights is None else self.weights[part],
        )

    def stored_matrix(self, t: int) -> sparse.csr_array:
        """Snapshot `t` in new memory, as it is stored: the upper triangle if undirected."""
        one = self.span(t, t + 1)
        kind = np.int32 if 2 * len(one.rows) < 2**31 else np.int64
        pointers = row_starts(one.rows, self.n).astype(kind)
        stored = (one.values().copy(), one.cols.astype(kind), pointers)
        return sparse.csr_array(stored, shape=(self.n, self.n))

    def matrix(self, t: int) -> sparse.csr_array:
        """The adjacency matrix of snapshot `t`, in new memory."""
        matrix = self.stored_matrix(t)
        return matrix if self.directed else matrix + matrix.T

    def block_bounds(self, max_edges: int) -> Iterator[tuple[int, int]]:
        """Cut the series into runs of snapshots with about `max_edges` edges and vertices."""
        cost = self.offsets + np.arange(len(self) + 1) * self.n
        start = 0
        while start < len(self):
            stop = max(start + 1, int(np.searchsorted(cost, cost[start] + max_edges, "right")) - 1)
            yield start, stop
            start = stop
