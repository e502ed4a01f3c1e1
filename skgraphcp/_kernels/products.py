"""Products with a symmetric matrix that is stored as a list of edges."""

import numpy as np

from skgraphcp._kernels.jit import kernel


@kernel
def symmetric_product(
    starts: np.ndarray, cols: np.ndarray, weights: np.ndarray, diagonal: np.ndarray, x: np.ndarray
) -> np.ndarray:
    """Row i of the upper triangle is `starts[i]:starts[i + 1]`. Empty `weights` are all 1."""
    y = np.zeros(len(x))
    for i in range(len(x)):
        own = x[i]
        total = diagonal[i] * own
        first, last = np.uint64(starts[i]), np.uint64(starts[i + 1])
        if len(weights):
            for e in range(first, last):
                total += weights[e] * x[cols[e]]
                y[cols[e]] += weights[e] * own
        else:
            for e in range(first, last):
                total += x[cols[e]]
                y[cols[e]] += own
        y[i] += total
    return y
