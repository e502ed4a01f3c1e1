"""How busy a series has lately been, which says what law to expect of a statistic.

A statistic has another law at night than by day. So the phases of a cycle are sorted into levels,
busy (0), quiet (1) and idle (2), and only phases of one level learn from each other.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.monitoring.baseline import cleaned_windows
from skgraphcp._stats.monitoring.past import Lookback, Past
from skgraphcp._stats.monitoring.tails import LITTLE_DOUBT

# Phases below these shares of the busiest one's activity are quiet, and idle.
_LEVELS = (1 / 3, 1 / 9)
# Nothing is assumed of the tail once a positive statistic's coefficient of variation, or the
# deviation of the log weights, is this large. Unweighted graphs give displacements about 0.1 and
# counted contacts about 0.25; Pareto weights of index 1.5 give about 0.4 and 0.67.
_WILD_VARIATION, _WILD_WEIGHTS = 0.3, 0.6


class Volume(NamedTuple):
    """For each position, its level, and the skew that the number of edges has had at that level."""

    levels: np.ndarray
    skew: np.ndarray


def _span(window: int) -> int:
    """One value less than a monitor's window, so that every phase is known by the first test."""
    return max(window - 1, 2)


class _Recent(NamedTuple):
    """The mean and variance of the earlier values of each position's phase; 0 while too few."""

    mean: np.ndarray
    variance: np.ndarray
    look: Lookback


def _recent(values: np.ndarray, phases: np.ndarray, window: int, past: Past) -> _Recent:
    look = Lookback(past, phases, _span(window))
    values = look.join("values", values)
    history = values[cleaned_windows(values, look.windows).past]
    mean, variance = np.zeros((2, len(phases)))
    mean[look.rows], variance[look.rows] = history.mean(axis=1), history.var(axis=1, ddof=1)
    return _Recent(mean, variance, look)


def _levels(activity: np.ndarray, look: Lookback, period: int, past: Past) -> np.ndarray:
    """Compare each activity with the last cycle's greatest. Until all phases have one, give -1."""
    levels, before = np.zeros(len(activity), int), past.count("rows", len(activity))
    if period > 1:
        cycle = past.joined("activity", activity, period - 1)
        busiest = ndimage.maximum_filter1d(cycle, period, mode="constant", origin=(period - 1) // 2)
        busiest = busiest[len(cycle) - len(activity) :]
        levels = np.sum([activity < share * busiest for share in _LEVELS], axis=0)
    if past.get("settled") is None and len(look.rows):
        first = int(look.windows.now[0])  # No row has been dropped before the first whole window.
        past.put("settled", first + len(np.unique(look.phases[:first])) - 1)
    levels[before + np.arange(len(levels)) < past.get("settled", np.inf)] = -1
    return levels


def variation(
    norms: np.ndarray, phases: np.ndarray, levels: np.ndarray, window: int, past: Past
) -> np.ndarray:
    """The mean coefficient of variation so far at each position's level; 0 if any is negative."""
    mean, variance, _ = _recent(norms, phases, window, past)
    ratios = np.sqrt(variance) / np.where(mean > 0, mean, np.inf)
    positive = past.running("negatives", norms < 0)[:-1] == 0
    for level in np.unique(levels):
        rows = levels == level
        total, count = past.sums(f"level {level}", ratios[rows], mean[rows] > 0)
        ratios[rows] = total / np.maximum(count, 1)
    return positive * ratios


def doubt_from_variation(ratios: np.ndarray, least: float) -> np.ndarray:
    """A sum or norm of many small terms hardly varies, and is near normal.

    If it varies by much of its size, a few large terms make it, and its tail is theirs.
    """
    return ((ratios / _WILD_VARIATION) ** 2).clip(least, 1)


def doubt_from_weights(edges: EdgeTable, past: Past) -> np.ndarray:
    """For each snapshot, the doubt about a sum of weights, from how unequal earlier ones were."""
    own = np.zeros((len(edges), 3))
    own[:, 0] = edges.sizes()
    if edges.weights is not None:
        logs, steps = np.log(np.abs(edges.weights)), edges.steps()
        own[:, 1], own[:, 2] = (np.bincount(steps, one, len(edges)) for one in (logs, logs**2))
    count, *sums = past.running("log weights", own)[:-1].T
    mean, square = (one / np.maximum(count, 1) for one in sums)
    return ((square - mean**2) / _WILD_WEIGHTS**2).clip(LITTLE_DOUBT, 1)


def levels_of_spread(
    values: np.ndarray, phases: np.ndarray, period: int, window: int, past: Past
) -> np.ndarray:
    """The levels of values that may have any origin, by their deviation."""
    recent = _recent(values, phases, window, past)
    return _levels(np.sqrt(recent.variance), recent.look, period, past)


def volume_of(
    counts: np.ndarray, phases: np.ndarray, period: int, window: int, past: Past
) -> Volume:
    """The levels and skew of a series of graphs, from their `counts` of edges.

    A Poisson count of mean m is as skewed as a lognormal one with skew 1 / (3 sqrt(m)). Variance
    beyond Poisson's comes from busy and quiet times, which multiply the rate. Taking that factor as
    lognormal, its skew is its coefficient of variation.
    """
    mean, variance, look = _recent(counts, phases, window, past)
    levels, skew = _levels(mean, look, period, past), np.zeros(len(counts))
    for level in np.unique(levels):
        rows = (levels == level) & (mean > 0)
        m = mean[rows]
        excess, total, squares = past.sums(f"level {level}", variance[rows] - m, m, m**2)
        skew[rows] = np.sqrt((np.maximum(excess, 0) + total / 9) / squares)
    return Volume(levels, skew)


def mean_ranges(values: np.ndarray, past: Past) -> np.ndarray:
    """The mean moving range of all the values before each one."""
    joined = past.joined("last", values, 1)
    moves = np.zeros(len(joined))
    moves[1:] = np.abs(joined[1:] - joined[:-1])
    earlier = past.count("rows", len(values)) + np.arange(len(values))
    total = past.running("moves", moves[len(joined) - len(values) :])[:-1]
    return total / np.maximum(earlier - 1, 1)
