"""A series of graphs as a sparse table, with a row per snapshot and a column per vertex pair."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage, sparse

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.eigen import Symmetric, symmetric

# A freak snapshot's size is this many times as far from the median as that of any ordinary one. For
# 60 normal values and 4 possible freaks, that is about 7 standard deviations.
_FREAK = 4


@dataclass(frozen=True, eq=False)
class PairTable:
    """The pairs that vary over time, sorted by row and column.

    A directed graph on n vertices is held as an undirected one between n senders and n receivers,
    which has the same spectral norm. `guess` is the unit vector that eigen-solvers start from.
    """

    table: sparse.csr_array
    rows: np.ndarray
    cols: np.ndarray
    phases: np.ndarray
    guess: np.ndarray
    directed: bool

    @classmethod
    def from_edges(cls, edges: EdgeTable, phases: np.ndarray) -> Self:
        """`phases` holds each snapshot's place in a cycle, or zeros."""
        shift = edges.n if edges.directed else 0
        n = edges.n + shift
        keys, pairs = _numbered(edges.rows.astype(np.int64) * n + edges.cols + shift)
        values = edges.values() / np.abs(edges.values()).max(initial=1e-300)
        # Centre the pairs that are always present. That changes no difference of means, and keeps
        # a small variation about a large weight from being lost to round-off.
        always = np.bincount(pairs) == len(edges)
        if always.any():
            values -= (always * np.bincount(pairs, values) / len(edges))[pairs]
            values[always[pairs] & (np.abs(values) < 1e-13)] = 0
        table = sparse.csr_array((values, pairs, edges.offsets), shape=(len(edges), len(keys)))
        rows, cols = (keys // n).astype(np.uint32), (keys % n).astype(np.uint32)
        every = cls(table, rows, cols, phases, _guess(edges, shift), edges.directed)
        return every._varying()

    def __len__(self) -> int:
        return len(self.phases)

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The table's offsets, columns and values, in the types that kernels are compiled for."""
        table = self.table
        return table.indptr.astype(np.uint64), table.indices.astype(np.uint32), table.data

    def span(self, start: int, stop: int) -> Self:
        """Snapshots `start` to `stop`, without the pairs that are constant there."""
        if stop - start == len(self):
            return self
        table, offsets = self.table, self.table.indptr[start : stop + 1]
        held = slice(offsets[0], offsets[-1])
        arrays = table.data[held], table.indices[held], offsets - offsets[0]
        table = sparse.csr_array(arrays, (stop - start, len(self.rows)))
        return replace(self, table=table, phases=self.phases[start:stop])._varying()

    def _varying(self) -> Self:
        return self.scaled(self.variation() > 0)

    def scaled(self, factors: np.ndarray) -> Self:
        """Multiply each pair's values, dropping those whose factor is 0."""
        if (factors == 1).all():
            return self
        table, kept = self.table, np.flatnonzero(factors)
        places = np.zeros(len(factors), table.indices.dtype)
        places[kept] = np.arange(len(kept))
        each = factors.take(table.indices)
        values, columns, offsets = table.data * each, places.take(table.indices), table.indptr
        if not each.all():
            held = np.flatnonzero(each)
            values, columns, offsets = values[held], columns[held], held.searchsorted(offsets)
        table = sparse.csr_array((values, columns, offsets), (len(self), len(kept)))
        return replace(self, table=table, rows=self.rows[kept], cols=self.cols[kept])

    def without_outliers(self, most: int) -> Self:
        """Replace up to `most` freak snapshots by the mean of the others in their phase.

        One complete graph would otherwise set the null wherever a shuffle put it. The rule ignores
        the order of time, so a permutation test stays exact.
        """
        freak = np.zeros(len(self), bool)
        for sizes in (abs(self.table).sum(axis=1), self.sizes()):
            usual = ndimage.median(sizes, self.phases, np.arange(self.phases.max() + 1))
            distance = np.abs(sizes - usual[self.phases])
            freak |= distance > _FREAK * np.sort(distance)[-1 - most] + 1e-9 * sizes.max()
        if not freak.any():
            return self
        sources = sparse.lil_array(sparse.eye_array(len(self)))
        for time in np.flatnonzero(freak):
            peers = (self.phases == self.phases[time]) & ~freak
            sources[time] = peers / max(peers.sum(), 1)
        return replace(self, table=sources.tocsr() @ self.table)._varying()

    def sizes(self) -> np.ndarray:
        """The Frobenius norm of each snapshot."""
        return np.sqrt(self.table.power(2).sum(axis=1))

    def times(self, vector: np.ndarray) -> np.ndarray:
        """The product of each snapshot with a vector, as columns."""
        from skgraphcp._kernels.pair_products import vector_products

        ends, vector = np.c_[self.rows, self.cols], np.ascontiguousarray(vector)
        return vector_products(*self.arrays, ends, vector).T

    def phase_means(self) -> sparse.csr_array:
        """The mean snapshot of each phase."""
        if not self.phases.any():
            return sparse.csr_array(self.table.sum(axis=0)[None] / len(self))
        shares = 1 / np.bincount(self.phases)[self.phases]
        return sparse.csr_array((shares, (self.phases, np.arange(len(self))))) @ self.table

    def variation(self) -> np.ndarray:
        """Each pair's sum of squares about its phases' means; 0 if that is mere round-off."""
        count, columns = len(self.rows), self.table.indices
        total = np.bincount(columns, self.table.data**2, count)
        if self.phases.any():
            means = self.phase_means()
            sizes = np.repeat(np.bincount(self.phases), np.diff(means.indptr))
            rest: np.ndarray = total - np.bincount(means.indices, sizes * means.data**2, count)
        else:
            rest = total - np.bincount(columns, self.table.data, count) ** 2 / len(self)
        return np.where(rest > 1e-11 * total, rest, 0)

    def by_vertex(self, values: np.ndarray) -> np.ndarray:
        """Add up a value of each pair at both of its vertices."""
        n = len(self.guess)
        return np.bincount(self.rows, values, n) + np.bincount(self.cols, values, n)

    def weighted_sum(self, contrast: np.ndarray) -> Symmetric:
        """The sum of the snapshots, weighted by `contrast`."""
        return symmetric(len(self.guess), self.rows, self.cols, self.table.T @ contrast)


def _numbered(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with the inverse. It is faster to sort keys that carry their places."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.unique(keys, return_inverse=True)
    packed = np.sort(keys << bits | np.arange(len(keys)))
    keys, numbers = packed >> bits, np.empty(len(keys), np.intp)
    new = np.diff(keys, prepend=-1) > 0
    numbers[packed & (1 << bits) - 1] = new.cumsum() - 1
    return keys[new], numbers


def _guess(edges: EdgeTable, shift: int) -> np.ndarray:
    """A random unit vector, dealt to the vertices by their histories and not by their positions.

    Reordering the vertices then reorders it too, and leaves the answer as it was.
    """
    rng, n = np.random.default_rng(0), edges.n + shift
    stamps = np.repeat(rng.integers(2**20, size=len(edges)).astype(float), edges.sizes())
    history = np.bincount(edges.rows, stamps, n)
    history[shift:] += np.bincount(edges.cols, stamps, edges.n)
    guess = np.empty(n)
    guess[np.argsort(history, kind="stable")] = rng.standard_normal(n)
    return guess / np.linalg.norm(guess)
