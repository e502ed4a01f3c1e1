"""The edges of some snapshots that lie inside each vertex's neighbourhood in another."""

import numpy as np

from skgraphcp._kernels.adjacency import bit_rows, degrees, neighbour_lists, oriented_lists
from skgraphcp._kernels.jit import ONE, ZERO, bit, kernel, lowest_bit, popcount


@kernel
def shared_degrees(
    n: int,
    offsets: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    weights: np.ndarray,
    directed: bool,
    groups: np.ndarray,
) -> np.ndarray:
    """For k = 0: each vertex's (out-)edges in `groups[g, s]` that are also in `groups[g, 0]`.

    The result has shape (*groups.shape, n). Edges count by weight unless `weights` is empty.
    """
    out = np.zeros((*groups.shape, n))
    for g in range(len(groups)):
        for s in range(groups.shape[1]):
            own, end = offsets[groups[g, 0]], offsets[groups[g, 0] + 1]
            for e in range(offsets[groups[g, s]], offsets[groups[g, s] + 1]):
                i, j = rows[e], cols[e]
                while own < end and (rows[own] < i or (rows[own] == i and cols[own] < j)):
                    own += 1
                if own < end and rows[own] == i and cols[own] == j:
                    weight = weights[e] if len(weights) else 1.0
                    out[g, s, i] += weight
                    if not directed:
                        out[g, s, j] += weight
    return out


@kernel
def _ball(
    v: int, k: int, starts: np.ndarray, targets: np.ndarray, members: np.ndarray, inside: np.ndarray
) -> int:
    """List and mark the vertices within k steps of v, and return their number."""
    members[0], inside[v] = v, 1
    first, size = 0, 1
    for _ in range(min(k, len(inside))):
        last = size
        for m in range(first, last):
            for a in range(starts[members[m]], starts[members[m] + 1]):
                u = targets[a]
                members[size] = u
                size += 1 - inside[u]
                inside[u] = 1
        first = last
    return size


@kernel
def ball_edges_by_lists(
    n: int,
    offsets: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    weights: np.ndarray,
    directed: bool,
    groups: np.ndarray,
    k: int,
) -> np.ndarray:
    """The edges of `groups[g, s]` within k steps of each vertex in `groups[g, 0]`.

    The result has shape (*groups.shape, n). Edges count by weight unless `weights` is empty.
    """
    weighted = len(weights) > 0
    all_starts = np.empty((len(offsets) - 1, n + 1), np.uint32)
    all_ends, all_weights = np.empty(len(rows), np.uint32), np.empty(len(weights))
    for t in range(len(all_starts)):
        a, b = offsets[t], offsets[t + 1]
        starts, ends, edges = oriented_lists(degrees(n, rows[a:b], cols[a:b]), rows[a:b], cols[a:b])
        for v in range(n + 1):
            all_starts[t, v] = starts[v]
        for e in range(b - a):
            all_ends[a + e] = ends[e]
            if weighted:
                all_weights[a + e] = weights[a + edges[e]]
    out = np.zeros((*groups.shape, n))
    members, inside = np.empty(n + 1, np.uint32), np.zeros(n, np.uint8)
    for g in range(len(groups)):
        a, b = offsets[groups[g, 0]], offsets[groups[g, 0] + 1]
        starts, targets = neighbour_lists(n, rows[a:b], cols[a:b], directed)
        for v in range(n):
            if starts[v] == starts[v + 1]:
                continue
            size = _ball(v, k, starts, targets, members, inside)
            for s in range(groups.shape[1]):
                t = groups[g, s]
                base = np.uint64(offsets[t])
                count, total = 0, 0.0
                for m in range(size):
                    e = base + all_starts[t, members[m]]
                    stop = base + all_starts[t, members[m] + np.uint32(1)]
                    while e < stop:
                        if weighted:
                            total += all_weights[e] * inside[all_ends[e]]
                        else:
                            count += inside[all_ends[e]]
                        e += ONE
                out[g, s, v] = total + count
            for m in range(size):
                inside[members[m]] = 0
    return out


@kernel
def _list_bits(bits: np.ndarray, members: np.ndarray) -> int:
    size = 0
    for word in range(len(bits)):
        rest = bits[word]
        while rest:
            members[size] = (word << 6) + lowest_bit(rest)
            size += 1
            rest &= rest - ONE
    return size


@kernel
def ball_edges_by_bits(
    n: int,
    offsets: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    directed: bool,
    groups: np.ndarray,
    k: int,
) -> np.ndarray:
    """The same for dense graphs without weights."""
    words = (n + 63) >> 6
    bits = np.empty((len(offsets) - 1, n, words), np.uint64)
    for t in range(len(bits)):
        a, b = offsets[t], offsets[t + 1]
        one = bit_rows(n, rows[a:b], cols[a:b], directed)
        for v in range(n):
            for word in range(words):
                bits[t, v, word] = one[v, word]
    out = np.zeros((*groups.shape, n))
    ball, members = np.empty(words, np.uint64), np.empty(n, np.uint32)
    for g in range(len(groups)):
        own = bits[groups[g, 0]]
        for v in range(n):
            ball[:] = ZERO
            ball[v >> 6] = bit(v)
            members[0], size = v, 1
            for _ in range(k):
                for word in range(words):
                    grown = ball[word]
                    for m in range(size):
                        grown |= own[members[m], word]
                    ball[word] = grown
                size, before = _list_bits(ball, members), size
                if size in (before, n):
                    break
            for s in range(groups.shape[1]):
                t = groups[g, s]
                if size == n:
                    out[g, s, v] = offsets[t + 1] - offsets[t]
                    continue
                count = 0
                for word in range(words):
                    for m in range(size):
                        count += popcount(bits[t, members[m], word] & ball[word])
                out[g, s, v] = count if directed else count // 2
    return out
