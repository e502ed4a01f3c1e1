"""How much nearby snapshots resemble one another, apart from any changes."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import fft

from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.wandering import SLOWEST

# The constants of this file are judgements, checked by the nulls of cusum_power.py.
# Lags measured beyond the overlap. Later ones are too noisy, and are extrapolated.
_LAGS = 4
# A shorter series is taken to be independent.
_SHORTEST = 8
# The share of times that may hold a change: few in general, many if the noise is known to be even.
_FEW, _MANY = 0.07, 0.25
# The noise is even if this many pairs change at a usual step, and the quartiles of the squared
# step are within this ratio.
_BUSY_PAIRS, _EVEN_RATIO = 20, 4
# An outlier is beyond 7 median deviations (4.7 standard ones, for a normal law), and also 4 times
# as far out as any value that cannot be a change.
_MEDIAN_DEVIATIONS, _BEYOND_THE_REST = 7, 4
# The extrapolated tail runs for this many time constants, by when it has fallen to 0.25%.
_TIME_CONSTANTS = 6
# The slowest decay per lag that is extrapolated past an overlap, which explains most of the memory.
_SLOWEST_PAST_OVERLAP = 0.8


def _lagged_products(pairs: PairTable) -> Iterator[np.ndarray]:
    """For lags 0, 1 and so on, the inner products of the centred snapshots that far apart."""
    table, phases, means = pairs.table, pairs.phases, pairs.phase_means()
    with_means, among_means = (table @ means.T).toarray(), (means @ means.T).toarray()
    for lag in itertools.count():
        early, late = np.arange(len(pairs) - lag), np.arange(lag, len(pairs))
        products = table[: len(early)].multiply(table[lag:]).sum(axis=1)
        products -= with_means[early, phases[late]] + with_means[late, phases[early]]
        yield products + among_means[phases[early], phases[late]]


def _usual_mean(values: np.ndarray, change_share: float, tiny: float) -> tuple[float, float]:
    """The mean and its standard error, without the outliers that changes cause."""
    distance = np.abs(values - np.median(values))
    tame = np.sort(distance)[-2 - int(change_share * len(values))]
    fence = max(_MEDIAN_DEVIATIONS * np.median(distance), _BEYOND_THE_REST * tame)
    usual = values[distance <= fence + tiny]
    return float(usual.mean()), float(usual.std() / np.sqrt(len(usual)))


def _change_share(pairs: PairTable) -> float:
    """The share of times at which an outlier may be put down to a change.

    If many edges turn over at a steady pace, noise gives no outliers. If few do, it often does.
    """
    steps = pairs.table[1:] - pairs.table[:-1]
    low, high = np.quantile(steps.power(2).sum(axis=1), [0.25, 0.75])
    even = np.median(np.diff(steps.indptr)) >= _BUSY_PAIRS and high <= _EVEN_RATIO * low
    return _MANY if even else _FEW


def autocovariance(pairs: PairTable, overlap: int) -> np.ndarray:
    """The covariance of snapshots at each lag until it dies out. One value means independence.

    A change would inflate the usual estimate. So we measure the drop in covariance from each lag to
    the next, and add the drops up. A change affects a drop at few times, which are left out as
    outliers, while dependence affects it at all times. A geometric decay continues the last drops.
    """
    length = len(pairs)
    if length < _SHORTEST or not len(pairs.rows):
        return np.zeros(1)
    drops: list[float] = []
    measured = min(overlap + 1 + _LAGS, length // 2)
    share, tiny = _FEW if overlap else _change_share(pairs), 0.0
    for near, far in itertools.islice(itertools.pairwise(_lagged_products(pairs)), measured):
        tiny = tiny or 1e-11 * float(np.median(np.abs(near)))  # Round-off.
        drop, error = _usual_mean((near[:-1] + near[1:]) / 2 - far, share, tiny)
        # The drop from lag 1 to lag 2 must reach two standard errors; later, any drop will do.
        if len(drops) > overlap and drop <= tiny + error * (len(drops) == 1) * 2:
            break
        drops.append(drop if drop > tiny else 0.0)
    if not any(drops):
        return np.zeros(1)
    if len(drops) == overlap + 1 + _LAGS:
        last = np.array(drops[-_LAGS:])
        # A likeness that takes over a third of the series to fade counts as drift.
        slowest = _SLOWEST_PAST_OVERLAP if overlap else 1 - 1 / (SLOWEST * length)
        rate = min(last[1:].sum() / last[:-1].sum(), slowest)
        start = last.sum() / (rate ** np.arange(_LAGS)).sum()
        drops += list(start * rate ** np.arange(_LAGS, _LAGS + _TIME_CONSTANTS / (1 - rate)))
    return np.cumsum(drops[::-1])[::-1]


def resembles_overlap(covariance: np.ndarray) -> bool:
    """Whether the covariance looks like that of sliding windows. It only decides a warning.

    Theirs is high at lag 1, and does not decay geometrically: it falls in a straight line or, if
    the graphs are thresholded, fast and then slowly. A geometric tail would understate it.
    """
    if len(covariance) < 3 or covariance[0] <= covariance[1]:
        return False
    first, second = -np.diff(covariance[:3])
    alike = covariance[1] / covariance[0]
    return bool(alike > 0.55 and not alike - 0.1 < second / first < 0.95)


def contrast_variance(contrasts: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The variance of each weighted sum over time, under this autocovariance."""
    size = fft.next_fast_len(contrasts.shape[-1] + 2 * len(covariance), real=True)
    power = np.maximum(2 * fft.rfft(covariance, size).real - covariance[0], 0.01 * covariance[0])
    power[1 : (size + 1) // 2] *= 2
    return np.abs(fft.rfft(contrasts, size)) ** 2 @ power / size
