"""Spectral norms of weighted sums of snapshots, eight sums at a time."""

import numpy as np

from skgraphcp._kernels.jit import kernel
from skgraphcp._kernels.lanes import LANES, load, multiply_add, splat, store

# Enough halvings of an interval to reach the precision of float32.
_HALVINGS = 22


@kernel
def _add_snapshots(
    offsets: np.ndarray, pairs: np.ndarray, values: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """out = the sum of the snapshots times their weights, with one set of weights in each lane."""
    for pair in range(len(out)):
        store(out, pair, splat(0.0))
    for t in range(len(weights)):
        weight = load(weights, t)
        for e in range(np.uint64(offsets[t]), np.uint64(offsets[t + 1])):
            store(out, pairs[e], multiply_add(weight, splat(values[e]), load(out, pairs[e])))


@kernel
def _add_product(
    starts: np.ndarray, cols: np.ndarray, entries: np.ndarray, x: np.ndarray, y: np.ndarray
) -> None:
    """y += M x, for symmetric matrices given by their upper triangles."""
    for i in range(len(x)):
        own, total = load(x, i), load(y, i)
        for e in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j, entry = cols[e], load(entries, e)
            total = multiply_add(entry, load(x, j), total)
            store(y, j, multiply_add(entry, own, load(y, j)))
        store(y, i, total)


@kernel
def _dot(x: np.ndarray, y: np.ndarray, out: np.ndarray, row: int) -> None:
    total = splat(0.0)
    for i in range(len(x)):
        total = multiply_add(load(x, i), load(y, i), total)
    store(out, row, total)


@kernel
def _tridiagonal_norm(diagonal: np.ndarray, squares: np.ndarray, lane: int) -> float:
    """The spectral norm of Lanczos's tridiagonal M, whose off-diagonal is given by its `squares`.

    It is the least x for which x - M and x + M are both positive definite, found by bisection.
    """
    low = high = 0.0
    for k in range(len(diagonal)):
        high = max(high, abs(diagonal[k, lane]) + 2 * np.sqrt(squares[k + 1, lane]))
    high *= 2
    for _ in range(_HALVINGS if high > 0 else 0):
        x = (low + high) / 2
        above = below = least = 1.0
        for k in range(len(diagonal)):
            above = x - diagonal[k, lane] - squares[k, lane] / above
            below = x + diagonal[k, lane] - squares[k, lane] / below
            least = min(least, above, below)
        low, high = (low, x) if least > 0 else (x, high)
    return high


@kernel
def contrast_norms(
    offsets: np.ndarray,
    pairs: np.ndarray,
    values: np.ndarray,
    starts: np.ndarray,
    cols: np.ndarray,
    guess: np.ndarray,
    contrasts: np.ndarray,
    steps: int,
) -> np.ndarray:
    """For each row c of `contrasts`, two norms of the sum of c[t] times snapshot t.

    Snapshots are the rows of a sparse matrix (`offsets`, `pairs`, `values`) with a column for each
    pair of vertices; `starts` and `cols` list those pairs by row. The result has shape (2, count):
    the spectral norm as `steps` Lanczos steps from the unit vector `guess` find it, and the sum of
    squares over the pairs.
    """
    count, length = contrasts.shape
    out = np.zeros((2, count))
    # One spare row lets the vectors start on a multiple of their size, which is faster to load.
    spare = np.empty((len(cols) + 1) * LANES, np.float32)
    skip = -(np.int64(spare.ctypes.data) // 4) % LANES
    entries = spare[skip : skip + len(cols) * LANES].reshape(len(cols), LANES)
    weights, factors = np.zeros((length, LANES), np.float32), np.empty((3, LANES), np.float32)
    x, y = np.empty((len(guess), LANES), np.float32), np.empty((len(guess), LANES), np.float32)
    diagonal = np.empty((steps, LANES), np.float32)
    squares = np.zeros((steps + 1, LANES), np.float32)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for t in range(length):
            for lane in range(used):
                weights[t, lane] = contrasts[first + lane, t]
        _add_snapshots(offsets, pairs, values, weights, entries)
        for i in range(len(x)):
            store(x, i, splat(guess[i]))
            store(y, i, splat(0.0))
        for k in range(steps):
            _add_product(starts, cols, entries, x, y)
            _dot(x, y, diagonal, k)
            for lane in range(LANES):
                factors[0, lane] = -diagonal[k, lane]
            for i in range(len(x)):
                store(y, i, multiply_add(load(factors, 0), load(x, i), load(y, i)))
            _dot(y, y, squares, k + 1)
            for lane in range(LANES):
                size = np.sqrt(squares[k + 1, lane])
                factors[1, lane], factors[2, lane] = 1 / size if size > 1e-15 else 0.0, -size
            for i in range(len(x)):
                previous = load(x, i)
                store(x, i, multiply_add(load(factors, 1), load(y, i), splat(0.0)))
                store(y, i, multiply_add(load(factors, 2), previous, splat(0.0)))
        for lane in range(used):
            out[0, first + lane] = _tridiagonal_norm(diagonal, squares, lane)
        for block in range(0, len(entries), 4096):  # Short sums keep float32 accurate.
            part = entries[block : block + 4096]
            _dot(part, part, factors, 0)
            for lane in range(used):
                out[1, first + lane] += factors[0, lane]
    return out
