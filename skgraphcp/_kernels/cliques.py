"""The exact clique number, by branch and bound with greedy colouring on rows of bits.

Vertices are put in degeneracy order and each is searched with its later neighbours only, so the bit
rows stay small even when the graph is large. The search keeps its stack in arrays and returns to
Python at intervals, which is what lets Ctrl-C and the time limit stop it.
"""

import time

import numpy as np

from skgraphcp._kernels.adjacency import neighbour_lists, oriented_lists
from skgraphcp._kernels.jit import ONE, ZERO, bit, kernel, lowest_bit

_WORK_PER_CALL = 2_000_000


def clique_number(n: int, rows: np.ndarray, cols: np.ndarray, timeout: float | None) -> int:
    """The size of the largest clique, or TimeoutError after `timeout` seconds."""
    state = _prepare(n, rows, cols)
    began = None
    while not _advance(*state, _WORK_PER_CALL):
        began = began or time.monotonic()  # From here, so that compiling is not counted.
        if timeout is not None and time.monotonic() - began > timeout:
            raise TimeoutError(
                f"clique_number gave up after {timeout:g} s on a graph with {n:,} vertices and "
                f"{len(rows):,} edges (it is at least {state[-1][2]}). Raise clique_timeout, use "
                "sparser graphs, or leave this invariant out."
            )
    return int(state[-1][2])


@kernel
def _degeneracy_order(n: int, starts: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, ...]:
    """Peel off vertices of least degree, with the buckets of Batagelj and Zaversnik."""
    degree = np.empty(n, np.int32)
    bucket = np.zeros(n + 2, np.int32)
    for v in range(n):
        degree[v] = starts[v + 1] - starts[v]
        bucket[degree[v] + 2] += 1
    for d in range(n):
        bucket[d + 2] += bucket[d + 1]
    order, rank = np.empty(n, np.int32), np.empty(n, np.int32)
    for v in range(n):
        rank[v] = bucket[degree[v] + 1]
        order[rank[v]] = v
        bucket[degree[v] + 1] += 1
    for k in range(n):
        u = order[k]
        for a in range(starts[u], starts[u + 1]):
            v = targets[a]
            if degree[v] > degree[u]:
                front = bucket[degree[v]]
                other = order[front]
                order[rank[v]], order[front] = other, v
                rank[other], rank[v] = rank[v], front
                bucket[degree[v]] += 1
                degree[v] -= 1
    return order, rank


@kernel
def _prepare(n: int, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, ...]:
    all_starts, all_targets = neighbour_lists(n, rows, cols, False)
    order, rank = _degeneracy_order(n, all_starts, all_targets)
    starts, targets, _ = oriented_lists(rank, rows, cols)
    width = np.int64(1)
    for v in range(n):
        width = max(width, np.int64(starts[v + 1] - starts[v]))
    # Refill the lists with the latest vertices first: colouring those first gives tighter bounds.
    cursor = starts.copy()
    for k in range(n - 1, -1, -1):
        v = order[k]
        for a in range(all_starts[v], all_starts[v + 1]):
            u = all_targets[a]
            if rank[u] < k:
                targets[cursor[u]] = v
                cursor[u] += 1
    best = 1  # The last vertices of the order often form a clique.
    while best < n and starts[order[n - 1 - best] + 1] - starts[order[n - 1 - best]] == best:
        best += 1
    words = (width + 63) >> 6
    return (
        order,
        starts,
        targets,
        np.full(n, -1, np.int32),
        np.empty((width, words), np.uint64),
        np.empty((width + 3, words), np.uint64),
        np.empty((width + 1, width, 2), np.int32),
        np.zeros(width + 1, np.int32),
        np.array([n, -1, best]),
    )


@kernel
def _colour(
    bits: np.ndarray, sets: np.ndarray, depth: int, words: int, needed: int, branches: np.ndarray
) -> tuple[int, int, int]:
    """Colour the candidates; those with a colour above `needed` become branches.

    Returns the counts of candidates, colours and branches. The last two rows of `sets` are scratch.
    """
    left, free = len(sets) - 1, len(sets) - 2
    for word in range(words):
        sets[left, word] = sets[depth, word]
    size = colours = count = 0
    while True:
        remaining = ZERO
        for word in range(words):
            sets[free, word] = sets[left, word]
            remaining |= sets[left, word]
        if not remaining:
            return size, colours, count
        colours += 1
        for word in range(words):
            while sets[free, word]:
                v = (word << 6) + lowest_bit(sets[free, word])
                sets[free, word] &= sets[free, word] - ONE
                sets[left, word] &= ~bit(v)
                for later in range(word, words):
                    sets[free, later] &= ~bits[v, later]
                size += 1
                if colours > needed:
                    branches[depth, count, 0], branches[depth, count, 1] = v, colours
                    count += 1


@kernel
def _load(
    root: int, starts: np.ndarray, targets: np.ndarray, local: np.ndarray, bits: np.ndarray
) -> None:
    """Fill `bits` with the graph among the later neighbours of `root`."""
    members = targets[starts[root] : starts[root + 1]]
    for i in range(len(members)):
        local[members[i]] = i
        for word in range(bits.shape[1]):
            bits[i, word] = ZERO
    for i in range(len(members)):
        for a in range(starts[members[i]], starts[members[i] + 1]):
            j = local[targets[a]]
            if j >= 0:
                bits[i, j >> 6] |= bit(j)
                bits[j, i >> 6] |= bit(i)
    for i in range(len(members)):
        local[members[i]] = -1


@kernel
def _advance(
    order: np.ndarray,
    starts: np.ndarray,
    targets: np.ndarray,
    local: np.ndarray,
    bits: np.ndarray,
    sets: np.ndarray,
    branches: np.ndarray,
    counts: np.ndarray,
    cursor: np.ndarray,
    work: int,
) -> bool:
    """Search until done (True) or until `work` runs out. At `depth` the clique has depth + 1."""
    position, depth, best = cursor[0], cursor[1], cursor[2]
    while work > 0 and (position > 0 or depth >= 0):
        if depth < 0:
            position -= 1
        root = order[position]
        size = np.int64(starts[root + 1] - starts[root])
        words = (size + 63) >> 6
        if depth < 0:
            if size < best:
                continue
            _load(root, starts, targets, local, bits)
            sets[0, :] = ZERO
            for i in range(size):
                sets[0, i >> 6] |= bit(i)
            work -= int(size * size // 8)
        else:
            top = counts[depth] - 1
            if top < 0 or depth + 1 + branches[depth, top, 1] <= best:
                depth -= 1
                continue
            counts[depth] = top
            v = branches[depth, top, 0]
            sets[depth, v >> 6] &= ~bit(v)
            for word in range(words):
                sets[depth + 1, word] = sets[depth, word] & bits[v, word]
        depth += 1
        size, colours, counts[depth] = _colour(bits, sets, depth, words, best - depth - 1, branches)
        if colours == size:  # No two candidates share a colour, so they are all joined.
            best = max(best, depth + 1 + size)
            depth -= 1
        work -= 1 + size * words
    cursor[0], cursor[1], cursor[2] = position, depth, best
    return position == 0 and depth < 0
