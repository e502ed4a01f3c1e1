"""Which vertices and ties changed most unusually.

A vertex is scored by the share of itself that changed, so that a hub gains nothing by its size:
once for its ties one by one, and once for their total. Each share is a chi-squared distance, less
what noise and the vertex's usual movement would give, and less one standard error.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from skgraphcp._stats.explain.sides import Sides
from skgraphcp._stats.pairs import Pairs

# The chance that any vertex is said to stand out by chance alone.
_CHANCE = 0.05
# A vertex stands out only if this share of it changed, and this fraction of the leaders' share.
_LEAST_SHARE, _BESIDE_LEADERS = 0.02, 0.25
# Scores are the mean of those from whole sides and from so many times next to the change. That puts
# a vertex that changed at this time above one that changed at some time in the sides.
_NEAR = 8


class Moves(NamedTuple):
    """For each vertex: its score, whether it stands out, and whether its total says it all.

    `ties` scores each pair, and `growth` is the factor by which a typical vertex grew.
    """

    scores: np.ndarray
    clear: np.ndarray
    by_total: np.ndarray
    ties: np.ndarray
    growth: float


class _Distance(NamedTuple):
    """For each column: the chi-squared distance beyond noise, beyond usual, and its variance."""

    excess: np.ndarray
    drift: np.ndarray
    variance: np.ndarray


def find_moves(pairs: Pairs, totals: np.ndarray, sides: Sides) -> Moves:
    """`totals`, of shape (rows, n), adds up the sizes of each vertex's ties."""
    growth = _common_growth(*sides.means(totals))
    scores, plain = _scores(pairs, totals, sides, growth)
    near, rows = sides.nearest(_NEAR)
    if len(rows) < len(sides.rows):
        scores = (scores + _scores(pairs, totals, near, growth, rows)[0].clip(0)) / 2
    by_total = _distance(totals, sides, growth)
    sums, ties, done = np.zeros((3, pairs.n)), np.empty(pairs.table.shape[1]), 0
    for part in pairs.parts():
        by_pair, ends = _distance(part.table, sides, growth), part.ends
        # A tie changes for both its ends, but the one that changed far less is only a partner.
        own = scores[ends].clip(0) >= scores[ends[::-1]].clip(0) / 2
        sums += [np.bincount(ends.ravel(), (own * one).ravel(), pairs.n) for one in by_pair]
        more = by_pair.excess - by_pair.drift.clip(0)
        surprise = more / np.sqrt(by_pair.variance + sides.size**2)
        ties[done : (done := done + len(surprise))] = surprise + by_pair.excess
    excess, drift, variance = sums
    beyond = excess - drift.clip(0), by_total.excess - by_total.drift.clip(0)
    bar = -special.ndtri(_CHANCE / 2 / max(np.isfinite(scores).sum(), 1))
    # Half the quantile of one squared normal serves for a sum of many, whose tail is shorter.
    clear = beyond[0] > (bar**2 - 1) / np.sqrt(8) * np.sqrt(variance)
    # The root of a Poisson count has the variance 1/4, however low the count falls.
    roots = np.sqrt(totals / growth ** (sides.late[:, None] - 0.5))
    deviates = abs(sides.deviates(roots, 1 / 4))
    clear |= deviates > bar
    clear &= scores > max(_LEAST_SHARE, _BESIDE_LEADERS * np.median(np.sort(scores)[-5:].clip(0)))
    clear &= scores >= _BESIDE_LEADERS**2 * scores.max(initial=0)
    # Once some have clearly come or gone, the others that did need no allowance for being many.
    for absent in sides.means(roots) == 0:
        clear |= absent & (deviates > -special.ndtri(_CHANCE / 2)) & (clear & absent).any()
    # When all grow or fall alike, none scores, and those that surely moved at all come first.
    scores = np.where(scores > 0, scores, plain - plain.max(initial=0))
    return Moves(scores, clear, 2 * beyond[1] > beyond[0], ties, growth)


def _scores(
    pairs: Pairs, totals: np.ndarray, sides: Sides, growth: float, rows: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The `_shares` beyond the common growth, and with it."""
    plain = _shares(pairs, totals, sides, 1.0, rows)
    if growth == 1:
        return plain, plain
    # One that stayed as it was did not change, however the others grew.
    return np.minimum(_shares(pairs, totals, sides, growth, rows), plain), plain


def _shares(
    pairs: Pairs, every: np.ndarray, sides: Sides, growth: float, rows: np.ndarray | None
) -> np.ndarray:
    """Each vertex's score, from the `rows` that the sides have, by default all."""
    totals = every if rows is None else every[rows]
    mass = np.sqrt([growth, 1 / growth]) @ sides.means(totals)
    # As if each vertex had a typical one's weight besides, so that a few stray edges are no news.
    weight = mass + (np.median(mass[mass > 0]) if mass.any() else 1)
    by_pair = pairs.summed(lambda one: _distance(one if rows is None else one[rows], sides, growth))
    parts = _Distance(*by_pair), _distance(totals, sides, growth)
    sure = np.array([part.excess - part.drift.clip(0) - np.sqrt(part.variance) for part in parts])
    # A vertex that falls silent has less noise in its ties than usual, which must not count
    # against it. So a shortfall only breaks ties.
    scores = (sure.clip(0) + 1e-3 * sure).sum(axis=0) / weight
    return np.where(mass > 0, scores, -np.inf)


def _distance(table: sparse.csr_array | np.ndarray, sides: Sides, growth: float) -> _Distance:
    before, after = sides.means(table) * np.sqrt([[growth], [1 / growth]])
    unit = abs(before) + abs(after) + sides.size / 4
    # If time were shuffled, the squared move would average this, however few rows a side has.
    noise = sides.variances(table, within=False) * sides.size
    usual = sides.usual_moves(table)
    drift = np.zeros_like(noise) if usual is None else usual * sides.size - noise
    return _Distance(((after - before) ** 2 - noise) / unit, drift / unit, 2 * (noise / unit) ** 2)


def _common_growth(before: np.ndarray, after: np.ndarray) -> float:
    """The median growth of the busier half of the vertices that stayed.

    It is 1 if a quarter of their weight did not grow half as much: the growth is then not common.
    """
    stayed = (before > 0) & (after > 0)
    if not stayed.any():
        return 1.0
    shares = before / before.sum() + after / after.sum()
    busy = stayed & (shares >= np.median(shares[stayed]))
    growth = float(np.median(after[busy] / before[busy]))
    still = abs(np.log(after[stayed] / before[stayed])) < abs(np.log(growth)) / 2
    return 1.0 if np.average(still, weights=before[stayed]) >= 0.25 else growth
