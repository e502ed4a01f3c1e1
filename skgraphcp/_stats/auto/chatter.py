"""Brief bursts of unusual ties: within a small group (local), or around one vertex (hub)."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse, stats

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.auto.motifs import is_small, squares, triangles
from skgraphcp._stats.auto.outliers import without_ordinary_tail
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.pairs import Pairs, by_vertex, time_parts

# The number of vertices that lead a burst in each view.
BURSTS = {"local": 8, "hub": 1}
# The most steps that a burst lasts. A longer one adds up in the ties.
_BURST = 3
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
# Added to a vertex's count of unusual ties, so that a few are no great multiple of none.
_FEW_TIES = 3.0
# A time is compared with this many that are about as busy, which a burst leaves in the majority.
_AS_BUSY = 15
# A burst adds edges too, so the volume is allowed for only beyond this many deviations of its rank
# correlation with the chatter.
_CLEAR_RISE = 3.0


def bursts(
    edges: EdgeTable, pairs: Pairs, active: np.ndarray, sides: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    """For each view, every vertex's score at each time. `active` says which then have an edge."""
    counts = active.sum(axis=1)
    counts = np.maximum(counts, np.median(counts))
    unusual = replace(edges, weights=_unusual(pairs, active))
    return {"local": beyond_chance(unusual, counts, sides), "hub": _reach(unusual, counts, active)}


def _reach(unusual: EdgeTable, counts: np.ndarray, active: np.ndarray) -> np.ndarray:
    """Each vertex's unusual ties, as the log of a multiple of its usual share of them.

    A vertex's activity varies by factors, so the largest root would have a heavy tail.
    """
    own = by_vertex(unusual, unusual.weights, unusual.weights)
    mean = own.sum(axis=1) / counts.clip(1)
    # One that is seldom active must still stand out from a typical vertex.
    factors = (own.sum(axis=0) / (mean @ active).clip(1e-9)).clip(1)
    return np.log((own + _FEW_TIES) / (np.outer(mean, factors) + _FEW_TIES))


def beyond_chance(unusual: EdgeTable, counts: np.ndarray, sides: np.ndarray | None) -> np.ndarray:
    """Each vertex's triangles of unusual ties, against those of `counts` random vertices.

    This is the scan paper's locality statistic without the vertex's own edges. Given the neighbours
    it is about Poisson, so twice its root has variance 1. A graph with two `sides` has no
    triangles, so its squares are counted.
    """
    scores, small = np.empty((len(unusual), unusual.n)), is_small(unusual)
    for times, _, part in time_parts(unusual):
        ties = EdgeTable.combine([part], directed=False) if part.directed else part
        if sides is not None:
            graphs = map(ties.matrix, range(len(ties)))
            scores[times] = [_squares_beyond_chance(one, sides, small) for one in graphs]
            continue
        found = triangles(replace(ties, weights=np.minimum(ties.values(), 1)), small)
        weights, pairs = part.values(), (counts[times] * (counts[times] - 1.0)).clip(1)
        degrees = by_vertex(part, weights, weights)
        density = (degrees.sum(axis=1) / pairs)[:, None]
        expected = density * (degrees**2 - by_vertex(part, weights**2, weights**2)).clip(0) / 2
        scores[times] = _excess(found, expected)
    return scores


def _excess(found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return 2 * (np.sqrt(found + _FEW_TRIANGLES) - np.sqrt(expected + _FEW_TRIANGLES))


def _squares_beyond_chance(ties: sparse.csr_array, sides: np.ndarray, small: bool) -> np.ndarray:
    """Each vertex's squares, against those that the degrees alone would give."""
    degrees, squared = ties.sum(axis=1), ties.power(2).sum(axis=1)
    # Two of a vertex's neighbours share another in proportion to the ties that they have left.
    onward = ties.copy()
    onward.data *= (degrees[ties.indices] - ties.data).clip(0)
    neighbours = (onward.sum(axis=1) ** 2 - onward.power(2).sum(axis=1)) / 2
    own = (degrees**2 - squared).clip(0)
    others = (np.bincount(sides, own, 2)[sides] - own).clip(0)
    expected = neighbours.clip(0) * others / np.maximum(degrees.sum() / 2 - degrees, 1) ** 2
    return _excess(squares(ties, sides, small).clip(0), expected)


def local_view(name: str, scores: np.ndarray, volume: np.ndarray) -> View:
    """The mean score of the leading vertices at each time, beyond that of times as busy.

    Real ties cluster, so a busy day closes more triangles than chance would, and varies more.
    """
    size = min(BURSTS[name], scores.shape[1])
    top = np.partition(scores, -size, axis=1)[:, -size:].mean(axis=1).clip(0)
    if name == "hub":  # Mailings come in all sizes, so one counts only if far beyond the next.
        top = np.log(without_ordinary_tail(np.exp(2 * top))) / 2
    floor = np.full(len(top), (_LEAST / 6) ** 2)
    # At the ends one side of a tie is unseen, so any new tie passes for chatter.
    floor[:_BURST] = floor[-_BURST:] = (_LEAST + np.median(top)) ** 2
    usual = _at_that_volume(top, volume)
    noisiness = (usual**2,) if np.ptp(usual) else ()
    return View(name, (top - usual)[:, None], floor, noisiness, _LEAST**2, longest=_BURST)


def _at_that_volume(values: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """The median over times about as busy, as far as the values clearly rise with the volume."""
    # Rounding keeps equal values equal in any units.
    order, usual = np.argsort(volume.round(6), kind="stable"), np.empty(len(values))
    usual[order] = ndimage.median_filter(values[order], _AS_BUSY, mode="mirror")
    ranks = [stats.rankdata(one.round(6)) - (len(one) + 1) / 2 for one in (values, volume)]
    rise = max(ranks[0] @ ranks[1], 0) ** 2 * len(values)
    chance = _CLEAR_RISE**2 * (ranks[0] @ ranks[0]) * (ranks[1] @ ranks[1])
    trust = 1 - chance / rise if rise > chance else 0
    return np.median(values) + trust * (usual - np.median(values))


def _unusual(pairs: Pairs, active: np.ndarray) -> np.ndarray:
    """For each edge, from 0 to 1: how seldom its pair meets, both nearby and at all."""
    length, unusual = len(active), np.empty(pairs.table.nnz)
    # Of a vertex that comes just before the end, or goes just after the start, little is known.
    silent = np.maximum(active.argmax(axis=0), active[::-1].argmax(axis=0))
    known = ((length - silent) / min(_BURST + _NEARBY, length / 2)).clip(max=1)
    for part in pairs.holding(np.arange(len(unusual), dtype=pairs.table.indices.dtype)).parts():
        places = part.table.tocsc()
        counts = np.diff(places.indptr)
        overall = known[part.ends].min(axis=0) * (1 - (counts - 1) / length) ** _EVER_POWER
        values, again = np.repeat(overall, counts), np.repeat(counts > 1, counts)
        numbers = np.repeat(np.flatnonzero(counts > 1), counts[counts > 1])
        values[again] *= (1 - _nearby(numbers, places.indices[again], length)) ** _NEARBY_POWER
        unusual[places.data] = values
    return unusual


def _nearby(pairs: np.ndarray, steps: np.ndarray, length: int) -> np.ndarray:
    """For edges in order of pair and time: their pair's share of the times before, or after."""
    keys = pairs.astype(np.int64) * (length + 2 * (_BURST + _NEARBY)) + steps
    shares = np.zeros(len(steps))
    near = np.diff(keys) < _BURST + _NEARBY  # In a sparse log, most edges have no such neighbour.
    some = np.flatnonzero(np.r_[near, False] | np.r_[False, near])
    own, at = keys[some], steps[some]
    for first, room in ((1 - _BURST - _NEARBY, at), (_BURST, length - 1 - at)):
        low, high = (np.searchsorted(own, own + lag) for lag in (first, first + _NEARBY))
        shares[some] = np.maximum(shares[some], (high - low) / (room - _BURST + 1).clip(1, _NEARBY))
    # A tie that holds for longer than a burst without a break is no chatter.
    runs = np.cumsum(np.diff(keys, prepend=-2) != 1)
    shares[np.bincount(runs)[runs] > _BURST] = 1
    return shares
