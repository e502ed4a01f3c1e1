"""Distances in undirected graphs."""

import numpy as np

from skgraphcp._kernels.adjacency import neighbour_lists
from skgraphcp._kernels.jit import ONE, ZERO, bit, kernel, lowest_bit, popcount


@kernel
def mean_distance(
    starts: np.ndarray, targets: np.ndarray, origins: np.ndarray, sums: np.ndarray
) -> float:
    """Breadth-first search from 64 origins at once, one in each bit of a word.

    Unless `sums` is empty, each origin's distances are also added up there.
    """
    n = len(starts) - 1
    seen, arriving = np.empty(n, np.uint64), np.zeros(n, np.uint64)
    frontier, carried = np.empty(n, np.uint32), np.empty(n, np.uint64)
    touched = np.empty(n + 1, np.uint32)
    total = pairs = 0
    for first in range(0, len(origins), 64):
        seen[:] = ZERO
        size = min(64, len(origins) - first)
        for k in range(size):
            frontier[k] = origins[first + k]
            seen[frontier[k]] = carried[k] = bit(k)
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
            for k in range(size if len(sums) else 0):
                new = carried[k]
                while new:
                    sums[first + lowest_bit(new)] += distance
                    new &= new - ONE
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
        out[t] = mean_distance(starts, targets, np.arange(n), np.empty(0))
    return out
