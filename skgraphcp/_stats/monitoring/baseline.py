"""Rolling baselines: which earlier values a value is compared with, and how."""

from typing import NamedTuple

import numpy as np
from scipy import special

# The mean distance between two standard normal values, 2 / sqrt(pi), as control charts round it.
_D2 = 1.128
# Differences below this share of the values themselves are floating-point error.
_ROUND_OFF = 1e-12
# A value is an outlier if a normal one would lie so far from the rest of its window with this
# chance. It is small so that ordinary windows are left alone, and the null tables allow for it.
OUTLIER_CHANCE = 1e-4
# A window may hold this many: one odd graph makes two large distances or displacements.
_MOST_OUTLIERS = 2


class Windows(NamedTuple):
    """The positions that have a whole window behind them, and that window, oldest first."""

    now: np.ndarray
    past: np.ndarray


def rolling_windows(phases: np.ndarray, window: int) -> Windows:
    """Give each position the `window` latest earlier ones of the same phase."""
    order = np.argsort(phases, kind="stable")
    ranked = phases[order]
    ends = window + np.flatnonzero(ranked[window:] == ranked[: max(len(ranked) - window, 0)])
    ends = ends[np.argsort(order[ends])]
    return Windows(order[ends], order[ends[:, None] + np.arange(-window, 0)])


def medians(history: np.ndarray) -> np.ndarray:
    """Along the last axis, which is kept. On a few short windows np.median is far slower."""
    ordered, count = np.sort(history, axis=-1), history.shape[-1]
    return (ordered[..., (count - 1) // 2, None] + ordered[..., count // 2, None]) / 2


def without_outliers(history: np.ndarray) -> np.ndarray:
    """Column numbers for each window that replace its outliers by the nearest ordinary value.

    Outliers at the end of a window are left alone, since a new level may have begun.
    """
    count = history.shape[1]
    columns = np.broadcast_to(np.arange(count), history.shape)
    # The values nearest the median judge the others, whom they must outnumber by 3.
    kept = count - min(_MOST_OUTLIERS, (count - 3) // 2)
    if kept >= count:
        return columns
    gaps, each = history - medians(history), np.arange(len(history))[:, None]
    inner = np.argsort(np.abs(gaps), axis=1, kind="stable")[:, :kept]
    rest = gaps[each, inner]
    spread = rest.std(axis=1, ddof=1, keepdims=True)
    far = -special.stdtrit(kept - 1, OUTLIER_CHANCE) * np.sqrt(1 + 1 / kept) * spread
    odd = np.abs(gaps - rest.mean(axis=1, keepdims=True)) > far
    odd &= spread > _ROUND_OFF * np.abs(history).min(axis=1, keepdims=True)
    if not odd.any():
        return columns
    ongoing = np.logical_and.accumulate(odd[:, ::-1], axis=1)[:, ::-1]
    nearest = np.where(gaps > 0, rest.argmax(axis=1)[:, None], rest.argmin(axis=1)[:, None])
    return np.where(odd & ~ongoing, inner[each, nearest], columns)


def cleaned_windows(values: np.ndarray, windows: Windows) -> Windows:
    """The same windows, with each outlier among `values` replaced by another of its window."""
    columns = without_outliers(values[windows.past])
    return Windows(windows.now, windows.past[np.arange(len(columns))[:, None], columns])


def deviation(history: np.ndarray, kind: str) -> np.ndarray:
    """Sigma along the last axis: the sample deviation ("sd"), or from the moving "range"."""
    if kind == "sd":
        return history.std(axis=-1, ddof=1)
    return np.abs(np.diff(history, axis=-1)).mean(axis=-1) / _D2


def usable_sigma(sigma: np.ndarray, size: np.ndarray, fallback: np.ndarray | float) -> np.ndarray:
    """Use `fallback` where sigma is 0, up to round-off in values of this `size`.

    Rare counts often give a constant window. If the fallback is 0 too, the series has never moved,
    and any move is a huge number of sigmas.
    """
    tiny = _ROUND_OFF * np.where(size > 0, size, 1)
    return np.where(sigma > tiny, sigma, np.maximum(fallback, tiny))


class Standardised(NamedTuple):
    """Scores of the values at `now`, with the centre and sigma and the windows behind them."""

    now: np.ndarray
    scores: np.ndarray
    center: np.ndarray
    sigma: np.ndarray
    history: np.ndarray


def standardise(
    values: np.ndarray,
    windows: Windows,
    kind: str,
    floored: bool,
    ranges: np.ndarray | None = None,
) -> Standardised:
    """Compare each value with its window.

    `floored` keeps sigma at 1 or more. Otherwise a constant window takes its sigma from the mean
    moving range of all earlier values, which `ranges` gives if `values` are only the latest.
    """
    history = values[windows.past]
    center, sigma = history.mean(axis=1), deviation(history, kind)
    if floored:
        sigma = np.maximum(sigma, 1)
    else:
        if ranges is None:
            moves = np.concatenate([[0, 0], np.abs(np.diff(values)).cumsum()])
            ranges = moves[windows.now] / np.maximum(windows.now - 1, 1)
        size = np.where(center == 0, np.abs(values[windows.now]), np.abs(center))
        sigma = usable_sigma(sigma, size, ranges / _D2)
    return Standardised(
        windows.now, sigmas(values[windows.now], center, sigma), center, sigma, history
    )


def sigmas(values: np.ndarray, center: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """How far values lie above the centre; exactly 0 where they differ only by round-off."""
    gap = values - center
    return np.where(np.abs(gap) > _ROUND_OFF * np.abs(center), gap / sigma, 0.0)
