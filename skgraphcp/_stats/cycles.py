"""Take a repeating pattern out of a series, or out of a comparison of its times."""

import numpy as np
from scipy import ndimage, sparse

# Values count in a cycle up to this multiple of their 90% point: over three normal deviations.
_OUTLIER = 2.0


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
    period, rows = int(phases.max()) + 1, np.arange(1, len(values) + 1)
    # The ends of the series fade in and out. Otherwise the means would jump, between the phases
    # that it holds once more and the rest.
    seen = ~np.isnan(values)
    weights = seen * (np.minimum(rows, rows[::-1]) / (period / 4)).clip(max=1)[:, None]
    values = values - np.nanmean(values, axis=0)
    # The drift is taken from what is left, so that ends and gaps leave an exact cycle exact.
    rest = np.nan_to_num(values - _phase_means(values, phases, weights))
    sums, counts = (ndimage.uniform_filter1d(one, period, axis=0) for one in (rest, 1.0 * seen))
    return phase_centres(values - sums / counts.clip(1e-9), phases, weights)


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
    quantiles, columns = np.zeros((phases.max() + 1, values.shape[1])), np.arange(values.shape[1])
    for phase in np.unique(phases):
        ordered = np.sort(values[phases == phase], axis=0)
        place = level * (np.count_nonzero(~np.isnan(ordered), axis=0) - 1).clip(0)
        low, high = (ordered[side(place).astype(int), columns] for side in (np.floor, np.ceil))
        quantiles[phase] = low + (high - low) * (place % 1)
    return np.nan_to_num(quantiles)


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
