"""The local view from the past alone: a small group whose members suddenly link to each other."""

from dataclasses import replace

import numpy as np

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.auto.chatter import (
    _BURST,
    _GROUP,
    _LEAST,
    _excess,
    _squares_beyond_chance,
    by_vertex,
)
from skgraphcp._stats.auto.view import View

# A tie is unusual by (1 - its share of this many snapshots before the burst) to this power: by
# about a half if its pair meets one time in ten, as in the batch.
_EARLIER, _POWER = 20, 6
# Until a vertex has been around for this many snapshots, its ties cannot be called unusual.
_KNOWN_AFTER = 10


def chatter_so_far(edges: EdgeTable, sides: np.ndarray | None) -> np.ndarray:
    """Shape (T, n): the batch's `chatter`, with a tie's novelty judged by earlier graphs only."""
    from skgraphcp._kernels.counts import vertex_triangles

    ones = np.ones(len(edges.rows))
    active = by_vertex(edges, ones, ones) > 0
    unusual = _unusual(edges, active)
    ties = replace(edges, weights=unusual)
    if edges.directed:
        ties = EdgeTable.combine([ties], directed=False)
    if sides is not None:
        return np.array([_squares_beyond_chance(ties.matrix(t), sides) for t in range(len(ties))])
    found = vertex_triangles(*ties.arrays(), np.minimum(ties.values(), 1))
    degrees, counts = by_vertex(edges, unusual, unusual), active.sum(axis=1)
    counts = np.maximum(counts, counts.cumsum() / np.arange(1, len(counts) + 1))[:, None]
    density = degrees.sum(axis=1, keepdims=True) / (counts * (counts - 1)).clip(1)
    expected = density * (degrees**2 - by_vertex(edges, unusual**2, unusual**2)).clip(0) / 2
    return _excess(found, expected)


def burst_view(scores: np.ndarray) -> View:
    """The mean chatter of the leading vertices at each time.

    As a maximum it has a long upper tail, so its log is taken. The batch's least burst and least
    deviation are carried over to that scale at the usual level.
    """
    size = min(_GROUP, scores.shape[1])
    top = np.partition(scores.clip(0), -size, axis=1)[:, -size:].sum(axis=1) / _GROUP + _LEAST
    usual = top.cumsum() / np.arange(1, len(top) + 1)
    floor = (_LEAST / 6 / usual) ** 2
    floor[:_KNOWN_AFTER] = 1  # No vertex is known yet, so these rows say nothing.
    least = float(np.log1p(_LEAST / usual[-1]) ** 2)
    return View("local", np.log(top)[:, None], floor, least=least, longest=_BURST)


def _unusual(edges: EdgeTable, active: np.ndarray) -> np.ndarray:
    steps = edges.steps()
    pairs = edges.rows * np.int64(edges.n) + edges.cols
    keys = pairs * (len(edges) + _EARLIER + _BURST) + steps
    order = np.argsort(keys)
    keys, shares = keys[order], np.empty(len(keys))
    low, high = (np.searchsorted(keys, keys - lag, "right") for lag in (_BURST + _EARLIER, _BURST))
    shares[order] = (high - low) / (steps[order] - _BURST + 1).clip(1, _EARLIER)
    arrivals = active.argmax(axis=0)
    age = steps - np.maximum(arrivals[edges.rows], arrivals[edges.cols])
    return np.minimum(age / _KNOWN_AFTER, 1) * (1 - shares) ** _POWER
