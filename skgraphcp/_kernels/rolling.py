"""Each vertex's value against its own past."""

import numpy as np

from skgraphcp._kernels.jit import kernel

# A deviation of twice the floor is rarely floored in the next window either.
_CLEAR_OF_FLOOR = 2.0


@kernel
def floored_scores(values: np.ndarray, now: np.ndarray, past: np.ndarray) -> np.ndarray:
    """Standardise row `now[g]` by the rows `past[g]`, with the deviation floored at 1.

    With one past row this only subtracts, and with none it copies. An extra last column holds the
    share of vertices whose deviation is well clear of the floor.
    """
    window, n = past.shape[1], values.shape[1]
    out = np.zeros((len(now), n + 1))
    mean, squares = np.empty(n), np.empty(n)
    for g in range(len(now)):
        mean[:] = 0.0
        squares[:] = 0.0
        for s in range(window):
            row = values[past[g, s]]
            for v in range(n):
                mean[v] += row[v]
        for v in range(n):
            mean[v] /= max(window, 1)
        for s in range(window):
            row = values[past[g, s]]
            for v in range(n):
                squares[v] += (row[v] - mean[v]) ** 2
        row, divisor = values[now[g]], max(window - 1, 1)
        for v in range(n):
            out[g, v] = (row[v] - mean[v]) / np.sqrt(max(squares[v] / divisor, 1.0))
        out[g, n] = (squares > _CLEAR_OF_FLOOR**2 * divisor).sum() / n
    return out
