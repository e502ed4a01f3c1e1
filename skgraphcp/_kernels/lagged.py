"""Inner products between nearby rows of a sparse table."""

import numpy as np

from skgraphcp._kernels.jit import kernel


@kernel
def lagged_products(
    offsets: np.ndarray, columns: np.ndarray, values: np.ndarray, width: int, lags: int
) -> np.ndarray:
    """Entry (k, t) is the product of the CSR rows t and t + k, for k up to `lags`; or NaN."""
    length = len(offsets) - 1
    products, dense = np.empty((lags + 1, length)), np.zeros(width)
    for t in range(length):
        for i in range(offsets[t], offsets[t + 1]):
            dense[columns[i]] = values[i]
        for lag in range(lags + 1):
            total = np.nan
            if t + lag < length:
                total = 0.0
                for i in range(offsets[t + lag], offsets[t + lag + 1]):
                    total += dense[columns[i]] * values[i]
            products[lag, t] = total
        for i in range(offsets[t], offsets[t + 1]):
            dense[columns[i]] = 0.0
    return products
