"""Distances in undirected graphs."""

import numpy as np

from skgraphcp._kernels.adjacency import neighbour_lists
from skgraphcp._kernels.jit import ZERO, bit, kernel, popcount


@kernel
def _mean_distance(n: int, starts: np.ndarray, targets: np.ndarray) -> float:
    """Breadth-first search from 64 sources at once, one in each bit of a word."""
    seen, arriving = np.empty(n, np.uint64), np.zeros(n, np.uint64)
    frontier, carried = np.empty(n, np.uint32), np.empty(n, np.uint64)
    touched = np.empty(n + 1, np.uint32)
    total = pairs = 0
    for first in range(0, n, 64):
        seen[:] = ZERO
        size = min(64, n - first)
        for k in range(size):
            frontier[k] = first + k
            seen[first + k] = carried[k] = bit(k)
        distance = 0
        while size:
            distance += 1
            count = 0
            for k in range(size):
                u, sources = frontier[k], carried[k]
                for a in range(starts[u], starts[u + 1]):
                    v = targets[a]
                    touched[count] = v
                    count += arriving[v] == ZERO
                    arriving[v] |= sources
            size = 0
            for k in range(count):
                v = touched[k]
                new = arriving[v] & ~seen[v]
                arriving[v] = ZERO
                seen[v] |= new
                frontier[size], carried[size] = v, new
                size += new != ZERO
                pairs += popcount(new)
                total += distance * popcount(new)
    return total / pairs if pairs else 0.0


@kernel
def average_path_lengths(
    n: int, offsets: np.ndarray, rows: np.ndarray, cols: np.ndarray
) -> np.ndarray:
    """The mean distance over connected pairs, 0 if there are none."""
    out = np.empty(len(offsets) - 1)
    for t in range(len(out)):
        a, b = offsets[t], offsets[t + 1]
        starts, targets = neighbour_lists(n, rows[a:b], cols[a:b], False)
        out[t] = _mean_distance(n, starts, targets)
    return out
