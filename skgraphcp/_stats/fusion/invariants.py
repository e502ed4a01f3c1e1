"""Invariants of graphs whose edges weigh what their categories do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.locality import local_edges

INVARIANTS = ("size", "triangles", "max_degree", "scan")


@dataclass(frozen=True, eq=False)
class Attributed:
    """The pairs joined in any category, and their `amounts`: pairs by categories."""

    edges: EdgeTable
    amounts: sparse.csr_array

    @classmethod
    def from_layers(cls, layers: Sequence[EdgeTable]) -> Self:
        """Merge one table of edges per category."""
        n = layers[0].n
        keys = [(one.steps().astype(np.int64) * n + one.rows) * n + one.cols for one in layers]
        # Each layer is sorted already, and a stable sort merges sorted runs quickly.
        order = np.argsort(np.concatenate(keys), kind="stable")
        merged = np.concatenate(keys)[order]
        starts = np.flatnonzero(np.diff(merged, prepend=-1))
        kinds = np.repeat(np.arange(len(layers)), [len(part) for part in keys])[order]
        values = np.concatenate([one.values() for one in layers])[order]
        stored = (values, kinds, np.append(starts, len(merged)))
        edges = replace(
            layers[0],
            offsets=np.searchsorted(merged[starts], np.arange(len(layers[0]) + 1) * n * n),
            rows=np.concatenate([one.rows for one in layers])[order[starts]],
            cols=np.concatenate([one.cols for one in layers])[order[starts]],
            weights=None,
        )
        return cls(edges, sparse.csr_array(stored, shape=(len(starts), len(layers))))

    def local_values(self, invariant: str, weights: np.ndarray) -> np.ndarray:
        """Each vertex's fused degree, triangles or scan, of shape (T, n).

        An edge of weight 0 still makes its ends neighbours.
        """
        edges = replace(self.edges, weights=self.amounts @ weights)
        if invariant == "triangles":
            from skgraphcp._kernels.counts import vertex_triangles

            return vertex_triangles(*edges.arrays(), edges.values())
        return local_edges(edges, int(invariant == "scan"))

    def as_function(self, invariant: str) -> Callable[[np.ndarray], np.ndarray]:
        """The invariant at each time as a function of the weights, ready for many calls."""
        if invariant == "triangles":
            return lambda weights: summarise(self.local_values(invariant, weights), invariant)
        units = np.eye(self.amounts.shape[1])
        basis = np.stack([self.local_values(invariant, unit) for unit in units], axis=-1)
        if invariant == "size":
            basis = basis.sum(axis=1, keepdims=True)
        return lambda weights: summarise(basis @ weights, invariant)


def summarise(local: np.ndarray, invariant: str) -> np.ndarray:
    """Equations 10 to 13, from each vertex's value."""
    if invariant in ("size", "triangles"):
        return local.sum(axis=1) / (2 if invariant == "size" else 3)
    return local.max(axis=1)
