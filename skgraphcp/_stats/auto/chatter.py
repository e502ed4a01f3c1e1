"""The local view: a small group whose members suddenly link to each other."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.auto.view import View

# It looks for a group of about this size that chatters for at most so many steps. A longer burst
# adds up in the ties.
_GROUP, _BURST = 8, 3
# How many snapshots on each side of a burst say whether a tie is usual at that time.
_NEARBY = 10
# A tie is unusual by (1 - its share of the nearby times)^2 (1 - its share of all times)^4: by about
# a half if its pair meets one time in ten. The powers were compared on planted bursts.
_NEARBY_POWER, _EVER_POWER = 2, 4
# Added to counts of triangles under the root, since counts near 0 are far from normal.
_FEW_TRIANGLES = 2.0
# On that scale one stray triangle scores 0.24, and a burst must pass a little more than that. The
# least deviation is a sixth of that.
_LEAST = 0.3


def by_vertex(edges: EdgeTable, at_rows: np.ndarray, at_cols: np.ndarray) -> np.ndarray:
    """Shape (T, n): add up a value of each edge at its first vertex and one at its second."""
    cells, size = edges.steps() * np.int64(edges.n), len(edges) * edges.n
    totals = np.bincount(cells + edges.rows, at_rows, size)
    return (totals + np.bincount(cells + edges.cols, at_cols, size)).reshape(-1, edges.n)


def chatter(
    edges: EdgeTable, pairs: np.ndarray, active: np.ndarray, sides: np.ndarray | None = None
) -> np.ndarray:
    """Shape (T, n): the unusual ties among each vertex's neighbours, beyond chance.

    This is the scan paper's locality statistic without the vertex's own edges. Given the neighbours
    it is about Poisson, so twice its root has variance 1. `pairs` numbers each edge's pair, and
    `active` says which vertices have an edge at each time. A graph with two `sides` has no
    triangles, so its squares are counted.
    """
    from skgraphcp._kernels.counts import vertex_triangles

    unusual = _unusual(edges, pairs, active)
    ties = replace(edges, weights=unusual)
    if edges.directed:
        ties = EdgeTable.combine([ties], directed=False)
    if sides is not None:
        return np.array([_squares_beyond_chance(ties.matrix(t), sides) for t in range(len(ties))])
    found = vertex_triangles(*ties.arrays(), np.minimum(ties.values(), 1))
    degrees, counts = by_vertex(edges, unusual, unusual), active.sum(axis=1, keepdims=True)
    counts = np.maximum(counts, np.median(counts))
    density = degrees.sum(axis=1, keepdims=True) / (counts * (counts - 1.0)).clip(1)
    expected = density * (degrees**2 - by_vertex(edges, unusual**2, unusual**2)).clip(0) / 2
    return _excess(found, expected)


def _excess(found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return 2 * (np.sqrt(found + _FEW_TRIANGLES) - np.sqrt(expected + _FEW_TRIANGLES))


def _squares_beyond_chance(ties: sparse.csr_array, sides: np.ndarray) -> np.ndarray:
    """Each vertex's squares, against those that the degrees alone would give."""
    from skgraphcp._kernels.squares import vertex_squares

    costs = np.bincount(sides, np.diff(ties.indptr) ** 2.0, 2)
    pivots = np.flatnonzero(sides == costs.argmax())
    found = vertex_squares(
        ties.indptr.astype(np.int64), ties.indices.astype(np.int64), ties.data, pivots
    )
    degrees, squared = ties.sum(axis=1), ties.power(2).sum(axis=1)
    # Two of a vertex's neighbours share another in proportion to the ties that they have left.
    onward = ties.copy()
    onward.data *= (degrees[ties.indices] - ties.data).clip(0)
    neighbours = (onward.sum(axis=1) ** 2 - onward.power(2).sum(axis=1)) / 2
    own = (degrees**2 - squared).clip(0)
    others = (np.bincount(sides, own, 2)[sides] - own).clip(0)
    expected = neighbours.clip(0) * others / np.maximum(degrees.sum() / 2 - degrees, 1) ** 2
    return _excess(found.clip(0), expected)


def local_view(scores: np.ndarray) -> View:
    """The mean `chatter` of the leading vertices at each time."""
    size = min(_GROUP, scores.shape[1])
    top = np.partition(scores, -size, axis=1)[:, -size:].mean(axis=1, keepdims=True)
    floor = np.full(len(top), (_LEAST / 6) ** 2)
    # At the ends one side of a tie is unseen, so any new tie passes for chatter.
    floor[:_BURST] = floor[-_BURST:] = (_LEAST + np.median(top).clip(0)) ** 2
    return View("local", top.clip(0), floor, least=_LEAST**2, longest=_BURST)


def _unusual(edges: EdgeTable, pairs: np.ndarray, active: np.ndarray) -> np.ndarray:
    """For each edge, from 0 to 1: how seldom its pair meets, both nearby and at all."""
    length, steps = len(edges), edges.steps()
    keys = pairs * np.int64(length + 2 * (_BURST + _NEARBY)) + steps
    order = np.argsort(keys)
    keys, steps, shares = keys[order], steps[order], np.zeros(len(keys))
    for first, room in ((1 - _BURST - _NEARBY, steps), (_BURST, length - 1 - steps)):
        low, high = (np.searchsorted(keys, keys + lag) for lag in (first, first + _NEARBY))
        shares = np.maximum(shares, (high - low) / (room - _BURST + 1).clip(1, _NEARBY))
    # A tie that holds for longer than a burst without a break is no chatter.
    runs = np.cumsum(np.diff(keys, prepend=-2) != 1)
    shares[np.bincount(runs)[runs] > _BURST] = 1
    nearby = np.empty(len(keys))
    nearby[order] = shares
    ever = (np.bincount(pairs)[pairs] - 1) / length
    # Of a vertex that comes just before the end, or goes just after the start, little is known.
    silent = np.maximum(active.argmax(axis=0), active[::-1].argmax(axis=0))
    known = ((length - silent) / min(_BURST + _NEARBY, length / 2)).clip(max=1)
    known = np.minimum(known[edges.rows], known[edges.cols])
    return known * (1 - nearby) ** _NEARBY_POWER * (1 - ever) ** _EVER_POWER
