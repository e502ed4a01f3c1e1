"""Take a repeating pattern out of a series, or out of a comparison of its times."""

import numpy as np
from scipy import ndimage, sparse


def remove_cycle(series: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Subtract each phase's mean from k series of n times, of shape (k, n)."""
    if not phases.any():
        return series - series.mean(axis=1, keepdims=True)
    counts = np.maximum(np.bincount(phases), 1)
    means = np.array([np.bincount(phases, column) / counts for column in series])
    return series - means[:, phases]


def repeating_part(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The part of each signal that repeats, measured from a moving mean to keep drift out."""
    if not phases.any():
        return np.zeros_like(values)
    period = int(phases.max()) + 1
    rest = values - ndimage.uniform_filter1d(values, period, axis=0)
    # The moving mean is off at the ends, which are left out if there are cycles to spare.
    spare = period // 2 * (len(values) >= 5 * period)
    inner = slice(spare, len(values) - spare)
    sums = phase_sums(rest[inner], phases[inner], period)
    return (sums / np.bincount(phases[inner], minlength=period).clip(1)[:, None])[phases]


def phase_sums(values: np.ndarray, phases: np.ndarray, period: int = 0) -> np.ndarray:
    """The sum of the rows in each phase, up to the last one seen or to the `period`."""
    shape = max(period, phases.max() + 1), len(phases)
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
