"""Locality statistics: the edges near each vertex."""

import numpy as np

from skgraphcp._containers import EdgeTable


def local_edges(
    edges: EdgeTable, k: int, direction: str = "out", groups: np.ndarray | None = None
) -> np.ndarray:
    """The weight of each snapshot's edges within k steps of each vertex, of shape (T, n): Psi.

    Given `groups` of snapshots, the neighbourhoods are those of each group's first, and the shape
    is (*groups.shape, n): Phi. In a directed graph the steps follow edges "out", "in", or in "all"
    directions, and every edge between the vertices reached is counted.
    """
    from skgraphcp._kernels import counts, locality
    from skgraphcp._kernels.adjacency import prefers_bits

    both_ways = edges.directed and direction == "all"
    if both_ways and k == 0:
        return local_edges(edges, 0, "out", groups) + local_edges(edges, 0, "in", groups)
    if edges.directed and direction == "in":
        records = edges.steps(), edges.cols, edges.rows, edges.weights
        edges = EdgeTable.from_records(*records, length=len(edges), n=edges.n, directed=True)
    arrays = edges.arrays()
    weights = np.empty(0) if edges.weights is None else edges.weights.copy()
    if groups is None:
        if k <= 1 and not edges.directed and edges.weights is None:
            degrees = counts.vertex_degrees(*arrays).astype(float)
            return degrees + counts.vertex_triangles(*arrays, weights) if k else degrees
        return local_edges(edges, k, "all" if both_ways else "out", np.arange(len(edges))[:, None])[
            :, 0
        ]
    groups = np.ascontiguousarray(groups, np.int64)
    if k == 0:
        return locality.shared_degrees(*arrays, weights, edges.directed, groups)
    if both_ways:  # Rows of bits would merge an edge with its reverse.
        return locality.ball_edges_by_lists(*arrays, weights, False, groups, k)
    if edges.weights is None and prefers_bits(edges.n, len(edges.rows) // max(len(edges), 1)):
        return locality.ball_edges_by_bits(*arrays, edges.directed, groups, k)
    return locality.ball_edges_by_lists(*arrays, weights, edges.directed, groups, k)
