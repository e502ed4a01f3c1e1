"""Brandes' betweenness of undirected graphs."""

import numpy as np

from skgraphcp._kernels.adjacency import neighbour_lists, prefers_bits
from skgraphcp._kernels.jit import kernel

_SOURCES = 128
# Each level costs two passes over all edges, so a deep graph is better searched source by source.
MAX_DEPTH = 10


@kernel
def _sum_neighbours(
    starts: np.ndarray, targets: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    """The adjacency matrix times x, four neighbours at a time. The last row of x is zero."""
    none = np.uint32(len(x) - 1)
    for v in range(len(out)):
        out[v, :] = 0.0
        stop = np.int64(starts[v + 1])
        for e in range(np.int64(starts[v]), stop, 4):
            a, b = targets[e], targets[e + 1] if e + 1 < stop else none
            c, d = (
                targets[e + 2] if e + 2 < stop else none,
                targets[e + 3] if e + 3 < stop else none,
            )
            for s in range(x.shape[1]):
                out[v, s] += (x[a, s] + x[b, s]) + (x[c, s] + x[d, s])


@kernel
def _add_by_levels(
    starts: np.ndarray, targets: np.ndarray, first: int, count: int, centrality: np.ndarray
) -> bool:
    """Add the paths from many sources at once, a column each; False if the graph is too deep."""
    n = len(centrality)
    x, total = np.zeros((n + 1, count)), np.empty((n, count))
    paths, level = np.zeros((n, count)), np.full((n, count), -1, np.int64)
    missing = (n - 1) * count
    for s in range(count):
        level[first + s, s] = 0
        for e in range(starts[first + s], starts[first + s + 1]):
            x[targets[e], s] = paths[targets[e], s] = level[targets[e], s] = 1
            missing -= 1
    depth = 1
    while missing:
        _sum_neighbours(starts, targets, x, total)
        found = 0
        for v in range(n):
            for s in range(count):
                new = (level[v, s] < 0) & (total[v, s] > 0)
                x[v, s] = total[v, s] if new else 0.0
                paths[v, s] += x[v, s]
                level[v, s] += (depth + 2) * new
                found += new
        if not found:
            break
        depth, missing = depth + 1, missing - found
        if depth > MAX_DEPTH:
            return False
    total[:] = 0.0
    onward = np.zeros((n, count))
    for d in range(depth, 1, -1):
        for v in range(n):
            for s in range(count):
                x[v, s] = 1.0 / paths[v, s] + total[v, s] if level[v, s] == d else 0.0
        _sum_neighbours(starts, targets, x, total)
        for v in range(n):
            for s in range(count):
                onward[v, s] += paths[v, s] * total[v, s] if level[v, s] == d - 1 else 0.0
    for v in range(n):
        centrality[v] += onward[v].sum()
    return True


@kernel
def _shortest_path_edges(
    source: int,
    starts: np.ndarray,
    targets: np.ndarray,
    order: np.ndarray,
    tails: np.ndarray,
    heads: np.ndarray,
    distance: np.ndarray,
) -> tuple[int, int]:
    """List the vertices reached and the edges on shortest paths, nearest first.

    `distance` holds n everywhere, before and after.
    """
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
def add_by_source(
    starts: np.ndarray, targets: np.ndarray, first: int, stop: int, centrality: np.ndarray
) -> None:
    """Add the shortest paths that pass each vertex, from the sources `first` up to `stop`."""
    n, size = len(centrality), len(targets) // 2 + 1
    order, distance = np.empty(n + 1, np.uint32), np.full(n, n, np.int32)
    tails, heads = np.empty(size, np.uint32), np.empty(size, np.uint32)
    paths, share, onward = np.zeros(n), np.zeros(n), np.zeros(n)
    for source in range(first, stop):
        reached, n_edges = _shortest_path_edges(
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


@kernel
def max_betweenness(n: int, offsets: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """The largest unnormalised betweenness of a vertex."""
    out = np.empty(len(offsets) - 1)
    for t in range(len(out)):
        a, b = offsets[t], offsets[t + 1]
        starts, targets = neighbour_lists(n, rows[a:b], cols[a:b], False)
        centrality, first = np.zeros(n), np.int64(0)
        while first < n and prefers_bits(n, b - a):
            count = min(_SOURCES, n - int(first))
            if not _add_by_levels(starts, targets, first, count, centrality):
                break
            first += count
        add_by_source(starts, targets, first, n, centrality)
        out[t] = centrality.max() / 2
    return out
