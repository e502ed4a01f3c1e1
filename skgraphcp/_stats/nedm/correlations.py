"""Correlation matrices of windows of signals, shaped (batch, P, window). NaN marks a gap."""

import numpy as np
from scipy.stats import rankdata

# Added to the diagonal before inverting, so that duplicated and constant signals are no obstacle.
_RIDGE = 1e-12
# A variance below this share of the sum of squares that it came from is round-off.
_CANCELLATION = 1e-11


def correlations(windows: np.ndarray, method: str) -> tuple[np.ndarray, np.ndarray]:
    """The matrices, and which of their entries are defined, since both signals vary.

    Each pair is correlated over the rows that it shares. A partial correlation involves all the
    signals, so it takes the rows that have no gap.
    """
    present = ~np.isnan(windows)
    gaps = not present.all()
    if gaps and method == "partial":
        windows = np.where(present.all(axis=1, keepdims=True), windows, np.nan)
    high, low = np.fmax.reduce(windows, axis=2), np.fmin.reduce(windows, axis=2)
    size = np.maximum(np.abs(high), np.abs(low))
    varies = high / 2 - low / 2 > 2 * np.finfo(float).eps * size
    if method == "spearman" and not gaps:
        scores = rankdata(windows, axis=2)
    else:  # Scaled first, so that squares neither overflow nor vanish.
        scores = windows / np.where(varies, size, 1)[..., None]
    scores[~varies] = 0
    if gaps:
        products, squares = (_rank_sums if method == "spearman" else _value_sums)(scores)
        norms = np.sqrt(squares) * np.sqrt(squares).swapaxes(-1, -2)
        defined = norms > 0
        matrices = np.where(defined, products, 0) / np.where(defined, norms, 1)
    else:
        scores -= scores.mean(axis=2, keepdims=True)
        scores /= np.where(varies, np.sqrt(np.einsum("bpw,bpw->bp", scores, scores)), 1)[..., None]
        matrices, defined = scores @ scores.swapaxes(-1, -2), varies[:, None] & varies[:, :, None]
    if method == "partial":
        precision = np.linalg.inv(matrices + _RIDGE * np.eye(matrices.shape[1]))
        scale = np.sqrt(np.abs(np.einsum("bpp->bp", precision)))
        matrices = -precision / scale[:, None] / scale[:, :, None]
    return matrices, defined


def shared_rows(windows: np.ndarray, method: str) -> np.ndarray:
    """How many rows each correlation rests on."""
    present = ~np.isnan(windows)
    if method == "partial":
        present &= present.all(axis=1, keepdims=True)
    counted = present.astype(np.float32)
    return counted @ counted.swapaxes(-1, -2)


def _value_sums(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over the rows that i shares with j: their centred products, and i's centred squares."""
    present = (~np.isnan(windows)).astype(float)
    # Centring on the median keeps the subtractions below accurate, even beside a wild value.
    middle = (present.sum(axis=2, keepdims=True) // 2).astype(np.intp)
    values = np.nan_to_num(windows - np.take_along_axis(np.sort(windows, axis=2), middle, 2))
    counts = np.maximum(present @ present.swapaxes(-1, -2), 1)
    sums, raw = values @ present.swapaxes(-1, -2), values**2 @ present.swapaxes(-1, -2)
    squares = raw - sums**2 / counts
    squares[squares <= _CANCELLATION * raw] = 0
    return values @ values.swapaxes(-1, -2) - sums * sums.swapaxes(-1, -2) / counts, squares


def _rank_sums(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `_value_sums`, for ranks that are taken afresh within each pair's rows."""
    present = (~np.isnan(windows)).astype(float).swapaxes(-1, -2)[:, None]
    above = windows[..., None] > windows[..., None, :]
    # Twice a centred rank is the number of values below, less the number above.
    ranks = ((1.0 * above - above.swapaxes(-1, -2)) @ present) * present
    return np.einsum("biwj,bjwi->bij", ranks, ranks), np.einsum("biwj,biwj->bij", ranks, ranks)
