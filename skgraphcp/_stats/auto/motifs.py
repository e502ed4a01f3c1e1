"""Weighted triangles and squares at each vertex.

Small series are counted by matrix products, so that they need not wait for the compiler.
"""

import numpy as np
from scipy import sparse

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.pairs import by_vertex

# The products cost the squares of the degrees. This many take about a tenth of a second.
_FEW_PATHS = 10_000_000
# Dense products cost the cube of the vertices, and this many take as long.
_FEW_CUBES = 2_000_000_000


def is_small(edges: EdgeTable) -> bool:
    """Whether to do without compiled code."""
    if len(edges.rows) > _FEW_PATHS / 4:
        return False
    ones = np.ones(len(edges.rows))
    return bool((by_vertex(edges, ones, ones) ** 2).sum() <= _FEW_PATHS)


def triangles(ties: EdgeTable, small: bool) -> np.ndarray:
    """Shape (T, n): the sum over each vertex's triangles of the product of their weights."""
    if len(ties) * ties.n**3 <= _FEW_CUBES:
        return np.array([_dense_triangles(ties, t) for t in range(len(ties))])
    if not small:
        from skgraphcp._kernels.counts import vertex_triangles

        return vertex_triangles(*ties.arrays(), ties.values().copy())
    # All snapshots as one graph, in which each edge leads to a higher vertex.
    first, size = ties.steps().astype(np.int64) * ties.n, len(ties) * ties.n
    up = sparse.csr_array((ties.values(), (first + ties.rows, first + ties.cols)), (size, size))
    up.eliminate_zeros()
    outer, middle = (up @ up) * up, (up.T @ up) * up
    return (outer.sum(axis=0) + outer.sum(axis=1) + middle.sum(axis=1)).reshape(len(ties), ties.n)


def _dense_triangles(ties: EdgeTable, t: int) -> np.ndarray:
    (rows, cols, weights), graph = ties.snapshot(t), np.zeros((ties.n, ties.n))
    graph[rows, cols] = graph[cols, rows] = 1 if weights is None else weights
    return np.einsum("ij,ij->i", graph @ graph.T, graph) / 2


def squares(ties: sparse.csr_array, sides: np.ndarray, small: bool) -> np.ndarray:
    """The same for the cycles of four edges in one bipartite graph."""
    if not small:
        from skgraphcp._kernels.squares import vertex_squares

        costs = np.bincount(sides, np.diff(ties.indptr) ** 2.0, 2)
        pivots = np.flatnonzero(sides == costs.argmax())
        starts, targets = ties.indptr.astype(np.int64), ties.indices.astype(np.int64)
        return vertex_squares(starts, targets, ties.data, pivots)
    # A square is two different paths of two steps to the same other vertex.
    doubled = (ties @ ties).power(2) - ties.power(2) @ ties.power(2)
    return (doubled.sum(axis=1) - doubled.diagonal()) / 2
