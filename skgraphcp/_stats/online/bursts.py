"""The local view from the past alone: a small group whose members suddenly link to each other."""

from dataclasses import replace

import numpy as np

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.auto.chatter import _BURST, _LEAST, BURSTS, beyond_chance
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.pairs import is_active

# A tie is unusual by (1 - its share of this many snapshots before the burst) to this power: by
# about a half if its pair meets one time in ten, as in the batch.
_EARLIER, _POWER = 20, 6
# Until a vertex has been around for this many snapshots, its ties cannot be called unusual.
_KNOWN_AFTER = 10


def chatter_so_far(edges: EdgeTable, sides: np.ndarray | None) -> np.ndarray:
    """Shape (T, n): the batch's `chatter`, with a tie's novelty judged by earlier graphs only."""
    active = is_active(edges)
    counts = active.sum(axis=1)
    counts = np.maximum(counts, counts.cumsum() / np.arange(1, len(counts) + 1))
    return beyond_chance(replace(edges, weights=_unusual(edges, active)), counts, sides)


def burst_view(scores: np.ndarray) -> View:
    """The mean chatter of the leading vertices at each time.

    As a maximum it has a long upper tail, so its log is taken. The batch's least burst and least
    deviation are carried over to that scale at the usual level.
    """
    group = BURSTS["local"]
    size = min(group, scores.shape[1])
    top = np.partition(scores.clip(0), -size, axis=1)[:, -size:].sum(axis=1) / group + _LEAST
    usual = top.cumsum() / np.arange(1, len(top) + 1)
    floor = (_LEAST / 6 / usual) ** 2
    floor[:_KNOWN_AFTER] = 1  # No vertex is known yet, so these rows say nothing.
    least = float(np.log1p(_LEAST / usual[-1]) ** 2)
    return View("local", np.log(top)[:, None], floor, least=least, longest=_BURST)


def _unusual(edges: EdgeTable, active: np.ndarray) -> np.ndarray:
    steps = edges.steps()
    pairs = edges.rows.astype(np.int64) * edges.n + edges.cols
    keys = pairs * (len(edges) + _EARLIER + _BURST) + steps
    order = np.argsort(keys)
    keys, shares = keys[order], np.empty(len(keys))
    low, high = (np.searchsorted(keys, keys - lag, "right") for lag in (_BURST + _EARLIER, _BURST))
    shares[order] = (high - low) / (steps[order] - _BURST + 1).clip(1, _EARLIER)
    arrivals = active.argmax(axis=0)
    age = steps - np.maximum(arrivals[edges.rows], arrivals[edges.cols])
    return np.minimum(age / _KNOWN_AFTER, 1) * (1 - shares) ** _POWER
