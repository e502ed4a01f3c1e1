"""Degrees and triangles of every vertex in every snapshot."""

import numpy as np

from skgraphcp._kernels.adjacency import bit_rows, degrees, oriented_lists, prefers_bits
from skgraphcp._kernels.jit import kernel, popcount

_LOOK = np.uint64(8)


@kernel
def vertex_degrees(n: int, offsets: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Shape (T, n), for undirected graphs."""
    out = np.empty((len(offsets) - 1, n), np.int64)
    for t in range(len(out)):
        degree = degrees(n, rows[offsets[t] : offsets[t + 1]], cols[offsets[t] : offsets[t + 1]])
        for v in range(n):
            out[t, v] = degree[v]
    return out


@kernel
def _triangles_by_bits(n: int, rows: np.ndarray, cols: np.ndarray, out: np.ndarray) -> None:
    bits = bit_rows(n, rows, cols, False)
    twice = np.zeros(n, np.int64)
    for e in range(len(rows)):
        i, j = rows[e], cols[e]
        common = 0
        for word in range(bits.shape[1]):
            common += popcount(bits[i, word] & bits[j, word])
        twice[i] += common
        twice[j] += common
    for v in range(n):
        out[v] = twice[v] // 2


@kernel
def _triangles_by_lists(
    n: int, rows: np.ndarray, cols: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    degree = degrees(n, rows, cols)
    if degree.max() * n > 10 * len(rows) + 10 * n:
        starts, targets, edges = oriented_lists(degree, rows, cols)
    else:  # Without hubs, the stored order serves as well.
        starts, targets, edges = np.zeros(n + 1, np.uint32), cols, np.empty(len(weights), np.uint32)
        for e in range(len(rows)):
            starts[rows[e] + 1] = e + 1
        for v in range(n):
            starts[v + 1] = max(starts[v + 1], starts[v])
        for e in range(len(edges)):
            edges[e] = e
    weighted = len(weights) > 0
    slot = np.zeros(n, np.uint32)  # One past the entry that joins the current vertex to this one.
    for u in range(n):
        first = starts[u]
        for a in range(first, starts[u + 1]):
            slot[targets[a]] = a + 1
        for a in range(first, starts[u + 1]):
            v = targets[a]
            begin, end = np.uint64(starts[v]), np.uint64(starts[v + 1])
            # Most short lists close no triangle. A look of fixed length shows that without the
            # mispredicted branch that ends a loop; reading into the next list does no harm.
            if end <= begin + _LOOK <= np.uint64(len(targets)):
                latest = np.uint32(0)
                for step in range(_LOOK):
                    latest = max(latest, slot[targets[begin + np.uint64(step)]])
                if latest <= first:
                    continue
            for b in range(begin, end):
                w = targets[b]
                if slot[w] > first:
                    product = 1.0
                    if weighted:
                        closing = edges[slot[w] - 1]
                        product = weights[edges[a]] * weights[edges[b]] * weights[closing]
                    out[u] += product
                    out[v] += product
                    out[w] += product


@kernel
def vertex_triangles(
    n: int, offsets: np.ndarray, rows: np.ndarray, cols: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Shape (T, n). A triangle counts as the product of its weights, or 1 if `weights` is empty."""
    out = np.zeros((len(offsets) - 1, n))
    for t in range(len(out)):
        a, b = offsets[t], offsets[t + 1]
        if len(weights) == 0 and prefers_bits(n, b - a):
            _triangles_by_bits(n, rows[a:b], cols[a:b], out[t])
        else:
            _triangles_by_lists(n, rows[a:b], cols[a:b], weights[a:b], out[t])
    return out
