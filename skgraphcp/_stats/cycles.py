"""Take a repeating pattern out of a series."""

import numpy as np


def remove_cycle(series: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Subtract each phase's mean from columns of shape (k, n)."""
    if not phases.any():
        return series - series.mean(axis=1, keepdims=True)
    counts = np.maximum(np.bincount(phases), 1)
    means = np.array([np.bincount(phases, column) / counts for column in series])
    return series - means[:, phases]
