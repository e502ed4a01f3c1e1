"""Take a repeating pattern out of a series, or out of a comparison of its times."""

import numpy as np


def remove_cycle(series: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Subtract each phase's mean from k series of n times, of shape (k, n)."""
    if not phases.any():
        return series - series.mean(axis=1, keepdims=True)
    counts = np.maximum(np.bincount(phases), 1)
    means = np.array([np.bincount(phases, column) / counts for column in series])
    return series - means[:, phases]


def contrasts(comparisons: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """For each (a, b, c, d), unit weights that set the times b to c against the rest of a to d.

    They sum to zero within each phase, so a cycle cancels.
    """
    weights = np.zeros((len(comparisons), len(phases)))
    for row, (a, b, c, d) in zip(weights, comparisons.tolist(), strict=True):
        row[b:c] = 1
        row[a:d] = remove_cycle(row[None, a:d], phases[a:d])[0]
    return weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1e-6)
