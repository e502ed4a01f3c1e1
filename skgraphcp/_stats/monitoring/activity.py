"""How busy a series has lately been, which says what law to expect of a statistic.

A statistic has another law at night than by day. So the phases of a cycle are sorted into levels,
busy (0), quiet (1) and idle (2), and only phases of one level learn from each other.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.monitoring.baseline import cleaned_windows, rolling_windows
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


def _recent(values: np.ndarray, phases: np.ndarray, window: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of the earlier values of each position's phase; 0 while too few."""
    now, past = cleaned_windows(values, rolling_windows(phases, _span(window)))
    mean, variance = np.zeros((2, len(values)))
    mean[now], variance[now] = values[past].mean(axis=1), values[past].var(axis=1, ddof=1)
    return mean, variance


def _levels(activity: np.ndarray, phases: np.ndarray, period: int, window: int) -> np.ndarray:
    """Compare each activity with the last cycle's greatest. Until all phases have one, give -1."""
    busiest = ndimage.maximum_filter1d(activity, period, mode="constant", origin=(period - 1) // 2)
    levels = np.sum([activity < share * busiest for share in _LEVELS], axis=0)
    first = rolling_windows(phases, _span(window)).now.min(initial=len(phases))
    levels[: first + max(len(np.unique(phases[:first])) - 1, 0)] = -1
    return levels


def variation(norms: np.ndarray, phases: np.ndarray, levels: np.ndarray, window: int) -> np.ndarray:
    """The mean coefficient of variation so far at each position's level; 0 if any is negative."""
    mean, variance = _recent(norms, phases, window)
    ratios = np.sqrt(variance) / np.where(mean > 0, mean, np.inf)
    positive = np.minimum.accumulate(np.append(0, norms[:-1])) >= 0
    for rows in (levels == level for level in np.unique(levels)):
        ratios[rows] = ratios[rows].cumsum() / np.maximum((mean[rows] > 0).cumsum(), 1)
    return positive * ratios


def doubt_from_variation(ratios: np.ndarray, least: float) -> np.ndarray:
    """A sum or norm of many small terms hardly varies, and is near normal.

    If it varies by much of its size, a few large terms make it, and its tail is theirs.
    """
    return ((ratios / _WILD_VARIATION) ** 2).clip(least, 1)


def doubt_from_weights(edges: EdgeTable) -> np.ndarray:
    """For each snapshot, the doubt about a sum of weights, from how unequal earlier ones were."""
    if edges.weights is None:
        return np.full(len(edges), LITTLE_DOUBT)
    logs, before = np.log(np.abs(edges.weights)), edges.offsets[:-1]
    mean, square = (np.append(0, one.cumsum())[before] / before.clip(1) for one in (logs, logs**2))
    return ((square - mean**2) / _WILD_WEIGHTS**2).clip(LITTLE_DOUBT, 1)


def levels_of_spread(
    values: np.ndarray, phases: np.ndarray, period: int, window: int
) -> np.ndarray:
    """The levels of values that may have any origin, by their deviation."""
    return _levels(np.sqrt(_recent(values, phases, window)[1]), phases, period, window)


def volume_of(counts: np.ndarray, phases: np.ndarray, period: int, window: int) -> Volume:
    """The levels and skew of a series of graphs, from their `counts` of edges.

    A Poisson count of mean m is as skewed as a lognormal one with skew 1 / (3 sqrt(m)). Variance
    beyond Poisson's comes from busy and quiet times, which multiply the rate. Taking that factor as
    lognormal, its skew is its coefficient of variation.
    """
    mean, variance = _recent(counts, phases, window)
    levels, skew = _levels(mean, phases, period, window), np.zeros(len(counts))
    for level in np.unique(levels):
        rows = (levels == level) & (mean > 0)
        m = mean[rows]
        squares = (variance[rows] - m).cumsum().clip(0) + m.cumsum() / 9
        skew[rows] = np.sqrt(squares / (m**2).cumsum())
    return Volume(levels, skew)
