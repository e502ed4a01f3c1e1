"""The move of each signal's level close to a detection, seen as AutoDetector sees the signals.

That is in logs where they fit better, without the cycle, and against the signal's own drift.
"""

from typing import NamedTuple, Self

import numpy as np

from skgraphcp._stats.auto.cleaning import above_zero, logs_where_better
from skgraphcp._stats.cycles import repeating_part
from skgraphcp._stats.explain.jumps import FEWEST_STRETCHES, as_normal
from skgraphcp._stats.explain.sides import CYCLES, Sides

# The rows compared on each side: AutoDetector's edges, and those of its search in blocks.
_WIDTHS = 3 ** np.arange(6)
# A signal drifts if its means move this many times further than those of white noise would, as
# they do from an autoregression of 0.5 on.
_DRIFTS = 2.0
# The width that is told has the largest move, after this many usual moves are taken from each.
_DOUBT = 2.0
# With fewer readings there is no usual move to learn.
_FEWEST = 8


class Surroundings(NamedTuple):
    """The `rows` around a detection, also beyond its neighbours, which all have `edges`.

    One that is `passing` is compared as a whole.
    """

    rows: np.ndarray
    edges: np.ndarray
    passing: bool

    @classmethod
    def of(
        cls, sides: Sides, observed: np.ndarray, edges: np.ndarray, reach: int, passing: bool
    ) -> Self:
        """The sides, and as many observed rows as a side could have on each side of the start."""
        seen, reach = np.flatnonzero(observed), max(reach, CYCLES * sides.period)
        low, at, high = seen.searchsorted([sides.rows.min(), sides.after[0], sides.rows.max()])
        return cls(seen[max(min(low, at - reach), 0) : max(high + 1, at + reach)], edges, passing)


class NearMoves(NamedTuple):
    """`levels` has the shape (2, signals). A deviate is 0 if a signal has no move to tell."""

    levels: np.ndarray
    deviates: np.ndarray
    drifting: np.ndarray


def near_moves(values: np.ndarray, sides: Sides, around: Surroundings) -> NearMoves:
    """Compare ever more rows on each side, against the same comparison at other times.

    `values` has the rows of `around`. The level before is given at the phases of the rows after.
    """
    count = values.shape[1]
    found = NearMoves(np.full((2, count), np.nan), np.zeros(count), np.zeros(count, bool))
    usable = np.fmax.reduce(values) > np.fmin.reduce(values)
    usable &= np.isfinite(values).sum(axis=0) >= _FEWEST
    if usable.any():
        for whole, part in zip(found, _moves(values[:, usable], sides, around), strict=True):
            whole[..., usable] = part
    return found


def _moves(values: np.ndarray, sides: Sides, around: Surroundings) -> NearMoves:
    lifted = above_zero(values)
    scaled = logs_where_better(lifted)
    logged, lift = (scaled < lifted).any(axis=0), np.fmax.reduce(lifted - values)
    cycle = repeating_part(scaled, around.rows % sides.period * (len(values) >= 2 * sides.period))
    cycle = np.where(np.isnan(values), np.nan, cycle)
    rest, factors = scaled - cycle, np.exp(cycle * logged)
    spells = np.sort(around.edges).searchsorted(around.rows, "right")
    before, after = around.rows.searchsorted(sides.before), around.rows.searchsorted(sides.after)

    def means(early: np.ndarray, late: np.ndarray) -> list[np.ndarray]:
        level = _mean(values[early])
        times = (level + lift) * _mean(factors[late]) / _mean(factors[early]) - lift
        plus = level + _mean(cycle[late]) - _mean(cycle[early])
        bounds = np.fmin.reduce(values), np.fmax.reduce(values)
        return [np.where(logged, times, plus).clip(*bounds), _mean(values[late])]

    spans = [(before[-width:], after[:width]) for width in _widths(sides)]
    tried = told = np.array([_compare(rest, spells, *span) for span in spans])
    if around.passing:  # Its start may show it best, but its figures are those of all its rows.
        spans = [(early, after) for early, _ in spans]
        told = np.array([_compare(rest, spells, *span) for span in spans])
    best = told[:, 1].argmax(axis=0)
    levels = np.take_along_axis(np.array([means(*span) for span in spans]), best[None, None], 0)[0]
    way = np.nan_to_num(np.sign(levels[1] - levels[0]))
    deviates = way * (way * np.r_[tried, told][:, 0]).max(axis=0).clip(0)
    white = _compare(rest, spells, before[-1:], after[:1])[2]
    return NearMoves(levels, deviates, np.fmax.reduce(tried[:, 2]) > _DRIFTS * white)


def _compare(
    values: np.ndarray, spells: np.ndarray, early: np.ndarray, late: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The move's deviate; its sure part; and the white noise that would give its usual size."""
    drift, usual, worth = _usual_move(values, spells, len(early), len(late))
    jump = _mean(values[late]) - _mean(values[early])
    normal = as_normal(np.nan_to_num((jump - drift) / usual), worth)
    # A rise that only falls short of the usual one is no fall.
    normal *= normal * jump > 0
    sure = np.where(normal, np.minimum(abs(jump), abs(jump - drift)) - _DOUBT * usual, -np.inf)
    return normal, sure, np.hypot(drift, usual) / np.sqrt(1 / len(early) + 1 / len(late))


def _widths(sides: Sides) -> list[int]:
    """Those near a cycle or beyond it are whole cycles, whose plain means need no adjusting."""
    period, longest = sides.period, max(len(sides.before), len(sides.after))
    cycles = np.rint(_WIDTHS / period).clip(1).astype(int) * period
    return np.unique(np.where(period > 3 * _WIDTHS, _WIDTHS, cycles).clip(max=longest)).tolist()


def _usual_move(
    values: np.ndarray, spells: np.ndarray, first: int, second: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and deviation of the move from `first` rows to the next `second`, within a spell.

    Also how many independent moves they are worth. They are NaN if that is too few.
    """
    starts = np.arange(max(len(values) - first - second + 1, 0))
    starts = starts[spells[starts] == spells[starts + first + second - 1]]
    cuts = starts + np.array([[0], [first], [first + second]])
    sums, counts = (
        np.diff(np.pad(one.cumsum(axis=0), ((1, 0), (0, 0)))[cuts], axis=0)
        for one in (np.nan_to_num(values), np.isfinite(values))
    )
    moves = np.diff(sums / np.where(counts > 0, counts, np.nan), axis=0)[0]
    worth = np.isfinite(moves).sum(axis=0) / max(first, second)
    drift = np.where(worth >= FEWEST_STRETCHES, _mean(moves), np.nan)
    return drift, np.sqrt(_mean((moves - drift) ** 2)) + 1e-9, worth.clip(FEWEST_STRETCHES)


def _mean(values: np.ndarray) -> np.ndarray:
    """Of each column's readings; NaN, with no warning, if it has none."""
    counts = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)
