"""How much nearby snapshots resemble one another, apart from any changes."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import fft

from skgraphcp._stats.cusum.pairs import PairTable

_LAGS = 4
_FEW = 0.07


def _lagged_products(pairs: PairTable) -> Iterator[np.ndarray]:
    """For lags 0, 1 and so on, the inner products of the centred snapshots that far apart."""
    table, phases, means = pairs.table, pairs.phases, pairs.phase_means()
    with_means, among_means = (table @ means.T).toarray(), (means @ means.T).toarray()
    for lag in itertools.count():
        early, late = np.arange(len(pairs) - lag), np.arange(lag, len(pairs))
        products = table[: len(early)].multiply(table[lag:]).sum(axis=1)
        products -= with_means[early, phases[late]] + with_means[late, phases[early]]
        yield products + among_means[phases[early], phases[late]]


def _usual_mean(values: np.ndarray, wild_share: float, tiny: float) -> tuple[float, float]:
    """The mean and its standard error, without the wild values that changes cause."""
    distance = np.abs(values - np.median(values))
    tame = np.sort(distance)[-2 - int(wild_share * len(values))]
    usual = values[distance <= max(7 * np.median(distance), 4 * tame) + tiny]
    return float(usual.mean()), float(usual.std() / np.sqrt(len(usual)))


def _wild_share(pairs: PairTable) -> float:
    """The share of times at which a wild value may be put down to a change.

    Where many edges turn over at a steady pace, noise is never wild. Where few do, it often is.
    """
    steps = pairs.table[1:] - pairs.table[:-1]
    low, high = np.quantile(steps.power(2).sum(axis=1), [0.25, 0.75])
    return 0.25 if np.median(np.diff(steps.indptr)) >= 20 and high <= 4 * low else _FEW


def autocovariance(pairs: PairTable, overlap: int) -> np.ndarray:
    """The covariance of snapshots at each lag until it dies out. One value means independence.

    It is summed from its drops between one lag and the next. A change adds to each drop at a single
    time, where it is easily told from dependence, which adds to it at all times. Only a few lags
    past the overlap are measured, and a geometric decay continues them: what is slower is drift.
    """
    length = len(pairs)
    if length < 8 or not len(pairs.rows):
        return np.zeros(1)
    drops: list[float] = []
    measured = min(overlap + 1 + _LAGS, length // 2)
    share, tiny = _FEW if overlap else _wild_share(pairs), 0.0
    for near, far in itertools.islice(itertools.pairwise(_lagged_products(pairs)), measured):
        tiny = tiny or 1e-11 * float(np.median(np.abs(near)))  # Round-off.
        drop, error = _usual_mean((near[:-1] + near[1:]) / 2 - far, share, tiny)
        if len(drops) > overlap and drop <= tiny + error * (len(drops) == 1) * 2:
            break
        drops.append(drop if drop > tiny else 0.0)
    if not any(drops):
        return np.zeros(1)
    if len(drops) == overlap + 1 + _LAGS:
        last = np.array(drops[-_LAGS:])
        rate = min(last[1:].sum() / last[:-1].sum(), 0.8 if overlap else max(1 - 10 / length, 0.5))
        start = last.sum() / (rate ** np.arange(_LAGS)).sum()
        drops += list(start * rate ** np.arange(_LAGS, _LAGS + 6 / (1 - rate)))
    return np.cumsum(drops[::-1])[::-1]


def resembles_overlap(covariance: np.ndarray) -> bool:
    """Whether dependence is strong and not geometric, so that its tail may have been cut short.

    That of sliding windows falls in a straight line, or once thresholded, fast and then slowly.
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
