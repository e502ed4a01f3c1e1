"""A series of graphs as a table of times by pairs, worked on in parts so that memory stays low."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
from scipy import sparse

from skgraphcp._containers import EdgeTable

# The edges that are worked on at once. A step may hold twenty arrays of this length.
PART = 1_000_000


@dataclass(frozen=True, eq=False)
class Pairs:
    """`table` has a value for each edge, with a column for each pair that is ever linked.

    `ends`, of shape (2, pairs), has their vertices, in order. Tables share their arrays, so none
    may be changed in place.
    """

    table: sparse.csr_array
    ends: np.ndarray
    n: int

    @classmethod
    def of(cls, edges: EdgeTable, values: np.ndarray) -> Self:
        kind = np.int32 if len(values) < 2**31 else np.int64
        numbers, ends, count = np.empty(len(values), kind), [np.empty((2, 0), np.int32)], 0
        for low, high in _runs(np.bincount(edges.rows)):
            own = np.flatnonzero((edges.rows >= low) & (edges.rows <= high - 1))
            keys = edges.rows[own].astype(np.int64) * edges.n + edges.cols[own]
            keys, places = np.unique(keys, return_inverse=True)
            numbers[own], count = count + places, count + len(keys)
            ends.append(np.array(np.divmod(keys, edges.n), np.int32))
        table = sparse.csr_array((values, numbers, edges.offsets.astype(kind)), (len(edges), count))
        return cls(table, np.hstack(ends), edges.n)

    def holding(self, values: np.ndarray) -> Self:
        """The same pairs, with another value for each edge."""
        table = self.table
        return replace(
            self, table=sparse.csr_array((values, table.indices, table.indptr), table.shape)
        )

    def sizes(self) -> Self:
        """The same pairs, with the absolute values."""
        return self.holding(abs(self.table.data)) if (self.table.data < 0).any() else self

    def take(self, columns: np.ndarray) -> Self:
        return replace(self, table=self.table[:, columns], ends=self.ends[:, columns])

    def parts(self) -> Iterator[Self]:
        for columns, table in column_parts(self.table):
            yield replace(self, table=table, ends=self.ends[:, columns])

    def each(self, measure: Callable[[sparse.csr_array], np.ndarray]) -> np.ndarray:
        """A number for each pair, which `measure` gives for any columns of the table."""
        values = np.empty(self.table.shape[1])
        for columns, table in column_parts(self.table):
            values[columns] = measure(table)
        return values

    def at_ends(self, values: np.ndarray) -> np.ndarray:
        """Add up each row of values, one for each pair, at both of the pair's vertices."""
        if values.ndim > 1:
            return np.array([self.at_ends(row) for row in values])
        first, second = (np.bincount(end, values, self.n) for end in self.ends)
        return first + second

    def summed(self, measure: Callable[[sparse.csr_array], Any]) -> np.ndarray:
        """`at_ends` of what `measure` gives for any columns of the table."""
        return np.sum([part.at_ends(np.asarray(measure(part.table))) for part in self.parts()], 0)

    def times(self, values: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Multiplication by the symmetric matrix that has a value for each pair."""
        starts = np.searchsorted(self.ends[0], np.arange(self.n + 1, dtype=np.int32))
        stored = values, self.ends[1], starts.astype(self.table.indptr.dtype)
        half = sparse.csr_array(stored, (self.n, self.n))
        turned = half.T
        return lambda columns: half @ columns + turned @ columns


def column_parts(table: sparse.csr_array) -> Iterator[tuple[slice, sparse.csr_array]]:
    """Runs of columns, with about `PART` entries each if those are spread evenly."""
    if table.nnz <= PART:
        yield slice(None), table
        return
    cuts = np.linspace(0, table.shape[1], min(-(-table.nnz // PART), table.shape[1]) + 1)
    cuts = cuts.astype(table.indices.dtype)
    if not table.has_sorted_indices:
        table = table.sorted_indices()
    # scipy would read the whole table for each part.
    places = [a + table.indices[a:b].searchsorted(cuts) for a, b in pairwise(table.indptr)]
    for (low, high), (firsts, lasts) in zip(
        pairwise(cuts), pairwise(np.transpose(places)), strict=True
    ):
        runs = list(map(slice, firsts, lasts))
        values, columns = (
            np.concatenate([one[run] for run in runs]) for one in (table.data, table.indices)
        )
        starts = np.r_[0, np.cumsum(lasts - firsts)].astype(table.indptr.dtype)
        yield (
            slice(low, high),
            sparse.csr_array((values, columns - low, starts), (len(runs), high - low)),
        )


def time_parts(edges: EdgeTable) -> Iterator[tuple[slice, slice, EdgeTable]]:
    """Runs of snapshots: their times, the places of their edges, and their own table."""
    for start, stop in edges.block_bounds(PART):
        places = slice(edges.offsets[start], edges.offsets[stop])
        yield slice(start, stop), places, edges.span(start, stop)


def by_vertex(
    edges: EdgeTable, at_rows: np.ndarray | None, at_cols: np.ndarray | None
) -> np.ndarray:
    """Shape (T, n): add up a value of each edge at its first vertex, and one at its second."""
    totals = np.zeros((len(edges), edges.n))
    for times, places, part in time_parts(edges):
        cells, size = part.steps().astype(np.int64) * edges.n, len(part) * edges.n
        for ends, values in ((part.rows, at_rows), (part.cols, at_cols)):
            if values is not None:
                sums = np.bincount(cells + ends, values[places], size)
                totals[times] += sums.reshape(len(part), edges.n)
    return totals


def is_active(edges: EdgeTable) -> np.ndarray:
    """Shape (T, n): whether each vertex has an edge."""
    active, steps = np.zeros((len(edges), edges.n), bool), edges.steps()
    active[steps, edges.rows] = active[steps, edges.cols] = True
    return active


def highest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the `count` highest values, from the top. Of equal ones the first leads."""
    kept = np.empty(0, np.intp)
    for first in range(0, len(values), PART):
        part = values[first : first + PART]
        bar = values[kept[-1]] if len(kept) == count > 0 else -np.inf
        kept = np.r_[kept, first + np.flatnonzero(part > bar)]
        kept = kept[np.argsort(-values[kept], kind="stable")[:count]]
    return kept


def _runs(counts: np.ndarray) -> Iterator[tuple[int, int]]:
    """Runs of places whose counts add up to about `PART`."""
    cuts = np.searchsorted(counts.cumsum(), np.arange(PART, counts.sum(), PART))
    return pairwise(np.unique(np.r_[0, cuts, len(counts)]).tolist())
