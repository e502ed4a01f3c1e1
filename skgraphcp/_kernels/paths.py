"""Shortest-path invariants of undirected graphs."""

import numpy as np

from skgraphcp._kernels.adjacency import bit_rows, neighbour_lists, prefers_bits
from skgraphcp._kernels.jit import ONE, ZERO, bit, kernel, lowest_bit, popcount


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


@kernel
def _paths_by_bits(
    source: int,
    bits: np.ndarray,
    order: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
    sets: np.ndarray,
) -> tuple[int, int]:
    """List the vertices reached and the edges on shortest paths, nearest first."""
    words = bits.shape[1]
    seen, level = sets[0], sets[1]
    seen[:] = ZERO
    seen[source >> 6] = bit(source)
    order[0] = source
    first, reached, n_edges = 0, 1, 0
    while first < reached < len(bits):
        last = reached
        level[:] = ZERO
        for k in range(first, last):
            u = order[k]
            for word in range(words):
                new = bits[u, word] & ~seen[word]
                level[word] |= new
                while new:
                    tails[n_edges], heads[n_edges] = u, (word << 6) + lowest_bit(new)
                    n_edges += 1
                    new &= new - ONE
        for word in range(words):
            new = level[word]
            seen[word] |= new
            while new:
                order[reached] = (word << 6) + lowest_bit(new)
                reached += 1
                new &= new - ONE
        first = last
    return reached, n_edges


@kernel
def _paths_by_lists(
    source: int,
    starts: np.ndarray,
    targets: np.ndarray,
    order: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
    distance: np.ndarray,
) -> tuple[int, int]:
    """The same from adjacency lists. `distance` holds n everywhere, before and after."""
    n = len(distance)
    order[0], distance[source] = source, 0
    k, reached, n_edges = 0, 1, 0
    while k < reached:
        u = order[k]
        onward = distance[u] + 1
        for a in range(starts[u], starts[u + 1]):
            # Writing always and advancing by a comparison avoids unpredictable branches.
            v = targets[a]
            known = distance[v]
            order[reached], tails[n_edges], heads[n_edges] = v, u, v
            reached += known > onward
            n_edges += known >= onward
            distance[v] = min(known, onward)
        k += 1
    for k in range(reached):
        distance[order[k]] = n
    return reached, n_edges


@kernel
def _max_betweenness(n: int, rows: np.ndarray, cols: np.ndarray) -> float:
    """Brandes' accumulation over each source's shortest-path edges."""
    dense = prefers_bits(n, len(rows))
    bits = bit_rows(n, rows, cols, False) if dense else np.empty((0, 0), np.uint64)
    starts, targets = neighbour_lists(n, rows[: 0 if dense else len(rows)], cols, False)
    order = np.empty(n + 1, np.uint32)
    tails, heads = np.empty(len(rows) + 1, np.uint32), np.empty(len(rows) + 1, np.uint32)
    sets, distance = np.empty((2, bits.shape[1]), np.uint64), np.full(n, n, np.int32)
    paths, share, onward, centrality = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    for source in range(n):
        if dense:
            reached, n_edges = _paths_by_bits(source, bits, order, tails, heads, sets)
        else:
            reached, n_edges = _paths_by_lists(
                source, starts, targets, order, tails, heads, distance
            )
        paths[source] = 1.0
        for e in range(n_edges):
            paths[heads[e]] += paths[tails[e]]
        for k in range(reached):
            share[order[k]] = 1.0 / paths[order[k]]
        for e in range(n_edges - 1, -1, -1):
            onward[tails[e]] += share[heads[e]] + onward[heads[e]]
        onward[source] = 0.0
        for k in range(reached):
            v = order[k]
            centrality[v] += paths[v] * onward[v]
            paths[v] = onward[v] = 0.0
    return centrality.max() / 2


@kernel
def max_betweenness(n: int, offsets: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """The largest unnormalised betweenness of a vertex."""
    out = np.empty(len(offsets) - 1)
    for t in range(len(out)):
        a, b = offsets[t], offsets[t + 1]
        out[t] = _max_betweenness(n, rows[a:b], cols[a:b])
    return out
