"""One snapshot as adjacency lists or as rows of bits.

Vertex numbers and list pointers are unsigned, which spares numba's test for negative indices.
"""

import numpy as np

from skgraphcp._kernels.jit import bit, kernel


@kernel
def prefers_bits(n: int, n_edges: int) -> bool:
    """Whether a row of bits is shorter to read than the average adjacency list."""
    return n * ((n + 63) >> 6) <= 2 * n_edges


@kernel
def degrees(n: int, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """The number of edges at each vertex, in either direction."""
    degree = np.zeros(n, np.int32)
    for e in range(len(rows)):
        degree[rows[e]] += 1
    for e in range(len(rows)):
        degree[cols[e]] += 1
    return degree


@kernel
def neighbour_lists(
    n: int, rows: np.ndarray, cols: np.ndarray, directed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The (out-)neighbours of v are `targets[starts[v]:starts[v + 1]]`."""
    starts = np.zeros(n + 2, np.uint32)
    for e in range(len(rows)):
        starts[rows[e] + 2] += 1
        if not directed:
            starts[cols[e] + 2] += 1
    for v in range(n):
        starts[v + 2] += starts[v + 1]
    targets = np.empty(starts[n + 1], np.uint32)
    cursor = starts[1:]
    for e in range(len(rows)):
        i, j = rows[e], cols[e]
        targets[cursor[i]] = j
        cursor[i] += 1
        if not directed:
            targets[cursor[j]] = i
            cursor[j] += 1
    return starts[: n + 1], targets


@kernel
def oriented_lists(
    rank: np.ndarray, rows: np.ndarray, cols: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List each edge once, under its end of lower rank; a tie goes to the row.

    Returns the starts, the other ends and each entry's edge. Ranking by degree keeps the lists of
    hubs short.
    """
    n = len(rank)
    starts = np.zeros(n + 2, np.uint32)
    owners = np.empty(len(rows), np.uint32)
    for e in range(len(rows)):
        i, j = rows[e], cols[e]
        owners[e] = i ^ ((i ^ j) * np.uint32(rank[j] < rank[i]))
    for e in range(len(rows)):
        starts[owners[e] + 2] += 1
    for v in range(n):
        starts[v + 2] += starts[v + 1]
    targets, edges = np.empty(len(rows), np.uint32), np.empty(len(rows), np.uint32)
    cursor = starts[1:]
    for e in range(len(rows)):
        slot = cursor[owners[e]]
        cursor[owners[e]] = slot + 1
        targets[slot], edges[slot] = rows[e] ^ cols[e] ^ owners[e], e
    return starts[: n + 1], targets, edges


@kernel
def bit_rows(n: int, rows: np.ndarray, cols: np.ndarray, directed: bool) -> np.ndarray:
    """The adjacency matrix, 64 columns to a word."""
    bits = np.zeros((n, (n + 63) >> 6), np.uint64)
    for e in range(len(rows)):
        bits[rows[e], np.uint32(cols[e] >> 6)] |= bit(cols[e])
        if not directed:
            bits[cols[e], np.uint32(rows[e] >> 6)] |= bit(rows[e])
    return bits
