"""How much nearby snapshots resemble one another, apart from any changes.

A change would inflate the usual estimate of the autocovariance. So we measure the drop in
covariance from each lag to the next, and add the drops up. A drop is a mean over the steps between
successive snapshots. A change affects only its own step, which is left out, while dependence
affects them all. The drops are smoothed by a mixture of geometric decays, since some ties may last
for hours and others for months.
"""

import numpy as np
from scipy import fft, optimize

from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.cusum.products import (
    best_steps,
    expected_without_steps,
    nearby_products,
    without_steps,
)
from skgraphcp._stats.segmentation import grid
from skgraphcp._stats.wandering import SLOWEST

# The constants of this file are judgements, checked by the nulls of cusum_power.py.
# The most lags that are measured. A faint, long memory shows only over many of them.
_LAGS = 64
# An overlap explains most of the memory, and spreads a change over too many steps to leave out. So
# few lags are measured past it, and the decay there is taken to be no slower than this.
_LAGS_PAST_OVERLAP, _SLOWEST_PAST_OVERLAP = 4, 0.8
# A shorter series is taken to be independent.
_SHORTEST = 8
# The share of times that may hold a change: few in general, many if the noise is known to be even.
_FEW, _MANY = 0.07, 0.25
# The noise is even if this many pairs change at a usual step, and the quartiles of the squared
# step are within this ratio.
_BUSY_PAIRS, _EVEN_RATIO = 20, 4
# In a large series, that is judged from the steps that hold this many values, or from this many.
_LOOKED_AT, _FEWEST_LOOKS = 200_000, 40
# An outlier is beyond 7 median deviations (4.7 standard ones, for a normal law), and also 4 times
# as far out as any value that cannot be a change.
_MEDIAN_DEVIATIONS, _BEYOND_THE_REST = 7, 4
# Changes are sought in the mean of this many drops. Many show a weak one, and few a short regime.
_SPANS = (1, 4, 16)
# The rates of decay that a memory is mixed from.
_RATES = 12
# Some decay must stand out by this many standard errors. It does in a few independent series, which
# costs those only a little power.
_SIGNIFICANT = 2.3
# Changes too weak to stand out at their own step look like a long memory. So it is measured again
# with the best steps taken out: as many as stood out, and 3 more or one for each long regime. But
# regimes must not be so short on average that they would soak up the memory too.
_FEW_STEPS, _MOST_STEPS, _LONG_REGIME, _SHORT_REGIME = 3, 20, 50, 15
# That can miss a faint memory. So one that raises the CUSUM's variance by no more than this factor
# is believed at once, which costs little power.
_FAINT = 2
# The second measure is the noisier, by about 15%. It counts if it is lower by twice that.
_CLEARLY_LESS = 1.3
# The tail runs for this many time constants, by when it has fallen to 0.25%.
_TIME_CONSTANTS = 6


def _drops(products: np.ndarray) -> np.ndarray:
    """Shape (2, lags, steps): the drop after each lag, looking forward and back from each step."""
    ahead = products[:-1, 1:] - products[1:, :-1]
    behind = products[:-1, :-1] - products[1:, :-1]
    for lag, row in enumerate(behind):
        row[:] = np.roll(row, lag)  # The NaN at its end comes round to the start.
    return np.stack([ahead, behind])


def _is_usual(values: np.ndarray, change_share: float, tiny: float) -> np.ndarray:
    """False at the outliers that changes cause."""
    distance = np.abs(values - np.median(values))
    tame = np.sort(distance)[-2 - int(change_share * len(values))]
    return distance <= tiny + max(_MEDIAN_DEVIATIONS * np.median(distance), _BEYOND_THE_REST * tame)


def _change_share(pairs: PairTable) -> float:
    """The share of times at which an outlier may be put down to a change.

    If many edges turn over at a steady pace, noise gives no outliers. If few do, it often does.
    """
    count = max(_FEWEST_LOOKS, len(pairs) * _LOOKED_AT // pairs.table.nnz)
    times = grid(1, len(pairs) - 1, min(count, len(pairs) - 1))
    steps = pairs.table[times] - pairs.table[times - 1]
    low, high = np.quantile(steps.power(2).sum(axis=1), [0.25, 0.75])
    even = np.median(np.diff(steps.indptr)) >= _BUSY_PAIRS and high <= _EVEN_RATIO * low
    return _MANY if even else _FEW


def _usual_steps(drops: np.ndarray, change_share: float, tiny: float) -> np.ndarray:
    """False at the steps that hold a change."""
    spans = [drops[:, :1], *(drops[:, 1 : 1 + span] for span in _SPANS)]
    usual = [_is_usual(np.nanmean(span, axis=(0, 1)), change_share, tiny) for span in spans]
    return np.all(usual, axis=0)


def _at_steps(drops: np.ndarray, usual: np.ndarray, tiny: float) -> np.ndarray:
    """Shape (lags, usual steps), with both directions added. A row's mean is that lag's drop."""
    drops = drops[..., usual]
    seen = np.maximum(np.isfinite(drops).sum(axis=(0, 2)), 1)[:, None]
    return np.where(np.abs(drops) > tiny, drops, 0).sum(axis=0) * usual.sum() / seen


def _shows_memory(products: np.ndarray, drops: np.ndarray, decays: np.ndarray) -> bool:
    """Whether the covariance falls from lag 1 on like one of the `decays`, beyond its noise."""
    length, kept = products.shape[1], drops.shape[1]
    counts, decays = length - np.arange(1, len(products)), decays[:, : len(drops)]
    weights = (decays - np.average(decays, axis=1, weights=counts)[:, None]) * counts
    # These weighted sums of covariances are also sums of drops.
    at_steps = weights.cumsum(axis=1)[:, :-1] @ drops[1:]
    # Without memory the products are uncorrelated. Along a run of steps most of their noise
    # cancels, so each step that is left out adds some.
    variance = np.nanvar(np.diff(products[1:], axis=0)) / 2 * (weights**2 @ (1 / counts))
    variance += at_steps.var(axis=1) * (length - 1 - kept) / kept**2
    return bool((at_steps.mean(axis=1) > _SIGNIFICANT * np.sqrt(variance)).any())


def _fitted(drops: np.ndarray, first: int, rates: np.ndarray, decays: np.ndarray) -> np.ndarray:
    """The covariance: as measured up to lag `first`, then the best mixture of geometric decays.

    `decays` holds what the decay at each of the `rates` would show, from lag `first` on.
    """
    early, late = np.split(drops.mean(axis=1), [first])
    weights = 1 / np.arange(1, len(late) + 2)  # Each doubling of the lag counts alike.
    columns = np.c_[decays[:, : len(weights)].T, -np.append(0, late.cumsum())]
    columns = (columns - np.average(columns, axis=0, weights=weights)) * np.sqrt(weights)[:, None]
    unit = np.abs(columns[:, -1]).max() or 1.0
    sizes = unit * optimize.nnls(columns[:, :-1], columns[:, -1] / unit, maxiter=1000)[0]
    lags = np.arange(_TIME_CONSTANTS / (1 - rates[sizes > 0].max()) if sizes.any() else 0)
    smoothed = np.append(np.maximum(early, 0), rates ** lags[:, None] @ (sizes * (1 - rates)))
    return smoothed[::-1].cumsum()[::-1] if smoothed.any() else np.zeros(1)


def _inflation(covariance: np.ndarray, length: int) -> float:
    """The factor by which memory raises the variance of the difference between two halves."""
    halves = np.sign(np.arange(length) - (length - 1) / 2) / np.sqrt(length)
    return float(contrast_variance(halves, covariance) / max(covariance[0], 1e-300))


def autocovariance(pairs: PairTable, overlap: int) -> np.ndarray:
    """The covariance of snapshots at each lag until it dies out. One value means independence."""
    length = len(pairs)
    if length < _SHORTEST or not len(pairs.rows):
        return np.zeros(1)
    lags = min(overlap + 1 + _LAGS_PAST_OVERLAP if overlap else _LAGS, length // 2)
    products = nearby_products(pairs, lags)
    drops, tiny = _drops(products), 1e-11 * float(np.median(np.abs(products[0])))  # Round-off.
    usual = _usual_steps(drops, _FEW if overlap else _change_share(pairs), tiny)
    drops = _at_steps(drops, usual, tiny)
    # A likeness that takes over a third of the series to fade counts as drift.
    slowest = 1 / (1 - _SLOWEST_PAST_OVERLAP) if overlap else SLOWEST * length
    rates = 1 - 1 / np.geomspace(1, slowest, _RATES)
    decays = rates[:, None] ** np.arange(length - 1)
    if overlap:
        return _fitted(drops, overlap + 1, rates, decays)
    if not _shows_memory(products, drops, decays):
        return np.zeros(1)
    covariance = _fitted(drops, 1, rates, decays)
    if (inflation := _inflation(covariance, length)) <= _FAINT:
        return covariance

    count = max(_FEW_STEPS, length // _LONG_REGIME) + (~usual).sum()
    splits, steps = best_steps(pairs, min(count, max(length // _SHORT_REGIME, 1), _MOST_STEPS))
    products = without_steps(pairs, products, steps)
    usual[splits - 1] = True
    drops = _at_steps(_drops(products), usual, tiny)
    if not _shows_memory(products, drops, decays):
        return np.zeros(1)
    rest = _fitted(drops, 1, rates, np.array([expected_without_steps(d, steps) for d in decays]))
    return rest if inflation > _CLEARLY_LESS * _inflation(rest, length) else covariance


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
