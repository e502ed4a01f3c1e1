"""Products of the rows of a CSR table that has a row per snapshot and a column per vertex pair."""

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


@kernel
def vector_products(
    offsets: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    ends: np.ndarray,
    vector: np.ndarray,
) -> np.ndarray:
    """Row t is snapshot t's symmetric matrix times the `vector`. `ends` has the pairs' ends."""
    products = np.zeros((len(offsets) - 1, len(vector)))
    for t in range(len(products)):
        for e in range(offsets[t], offsets[t + 1]):
            i, j = ends[columns[e], 0], ends[columns[e], 1]
            products[t, i] += values[e] * vector[j]
            products[t, j] += values[e] * vector[i]
    return products
