"""Take a repeating pattern out of a series, or out of a comparison of its times."""

import numpy as np
from scipy import ndimage, sparse

# Values count in a cycle up to this multiple of their 90% point: over three normal deviations.
_OUTLIER = 2.0
# A long cycle is looked over in this many stretches: the hours of a week.
_STRETCHES = 168


def remove_cycle(series: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Subtract each phase's mean from k series of n times, of shape (k, n)."""
    if not phases.any():
        return series - series.mean(axis=1, keepdims=True)
    counts = np.maximum(np.bincount(phases), 1)
    means = np.array([np.bincount(phases, column) / counts for column in series])
    return series - means[:, phases]


def repeating_part(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The part of each signal that repeats, apart from its drift, odd days and gaps (NaN)."""
    if not phases.any():
        return np.zeros_like(values)
    rows = np.arange(1, len(values) + 1)
    # The ends of the series fade in and out. Otherwise the means would jump, between the phases
    # that it holds once more and the rest.
    fading = (np.minimum(rows, rows[::-1]) / ((phases.max() + 1) / 4)).clip(max=1)[:, None]
    values, seen = values - np.nanmean(values, axis=0), ~np.isnan(values)
    level = _without_drift(values, phases, seen, fading)
    if (odd := _odd_stretches(level, phases)).any():
        # A phase that is odd in most turns is only a noisy one.
        seen = seen & ~(
            odd & (2 * phase_sums(1.0 * odd, phases) < phase_sums(1.0 * seen, phases))[phases]
        )
        level = np.where(seen, _without_drift(values, phases, seen, fading), np.nan)
    return phase_centres(level, phases, seen * fading)


def _without_drift(
    values: np.ndarray, phases: np.ndarray, seen: np.ndarray, fading: np.ndarray
) -> np.ndarray:
    """The drift is taken from what is left, so that ends and gaps leave an exact cycle exact."""
    rest = seen * np.nan_to_num(values - _phase_means(values, phases, seen * fading))
    period = int(phases.max()) + 1
    sums, counts = (ndimage.uniform_filter1d(one, period, axis=0) for one in (rest, 1.0 * seen))
    return values - sums / counts.clip(1e-9)


def _odd_stretches(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Runs of rows that leave a long cycle. It has few turns, and each would get their echo."""
    if (width := int(phases.max() + 1) // _STRETCHES) < 2:
        return np.zeros(values.shape, bool)
    rest = np.nan_to_num(values - phase_quantile(values, phases, 0.5)[phases])
    sizes = abs(ndimage.uniform_filter1d(rest, width, axis=0))
    # Left out, a stretch stands out further. So it must be far beyond chance.
    return sizes > 2 * _OUTLIER * np.quantile(sizes, 0.9, axis=0)


def phase_centres(values: np.ndarray, phases: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean of each row's phase, with outliers cut back, so that holidays hardly move it."""
    middle = phase_quantile(values, phases, 0.5)[phases]
    cap = _OUTLIER * phase_quantile(abs(values - middle), 0 * phases, 0.9)
    return middle + _phase_means((values - middle).clip(-cap, cap), phases, weights)


def _phase_means(values: np.ndarray, phases: np.ndarray, weights: np.ndarray) -> np.ndarray:
    sums, totals = (phase_sums(one, phases) for one in (weights * np.nan_to_num(values), weights))
    return (sums / totals.clip(1e-300))[phases]


def phase_quantile(values: np.ndarray, phases: np.ndarray, level: float) -> np.ndarray:
    """A quantile of each column's values in each phase, leaving out NaN; 0 if there are none."""
    order, counts = np.argsort(phases, kind="stable"), np.bincount(phases)
    ordered = np.full((len(counts), counts.max(), values.shape[1]), np.nan)
    ordered[np.arange(counts.max()) < counts[:, None]] = values[order]
    ordered.sort(axis=1)
    place = level * (np.count_nonzero(~np.isnan(ordered), axis=1, keepdims=True) - 1).clip(0)
    low, high = (
        np.take_along_axis(ordered, side(place).astype(int), 1) for side in (np.floor, np.ceil)
    )
    return np.nan_to_num(low + (high - low) * (place % 1))[:, 0]


def phase_sums(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The sum of the rows in each phase, up to the last one seen."""
    shape = phases.max() + 1, len(phases)
    return (
        sparse.csr_array((np.ones(len(phases)), (phases, np.arange(len(phases)))), shape) @ values
    )


def contrasts(comparisons: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """For each (a, b, c, d), unit weights that set the times b to c against the rest of a to d.

    They sum to zero within each phase, so a cycle cancels.
    """
    weights = np.zeros((len(comparisons), len(phases)))
    for row, (a, b, c, d) in zip(weights, comparisons.tolist(), strict=True):
        row[b:c] = 1
        row[a:d] = remove_cycle(row[None, a:d], phases[a:d])[0]
    return weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1e-6)
