"""The dependence in summaries of overlapping windows, measured with the changes taken out.

With windows of `width` snapshots, the correlation at lag h is 1 - (h / reach) ** roughness, and 0
beyond the reach, which is at most the width. A moving sum has roughness 1, and thresholding lowers
it. On top of that, each value follows the one a whole window earlier, with an autoregressive
coefficient called `memory`.

The constants marked "empirical" have no derivation. examples/benchmarks/nedm_pipeline.py checks
the false alarms and the power that they give.
"""

import itertools
from typing import NamedTuple

import numpy as np

from skgraphcp._stats.nedm.regimes import lag_correlation, residuals_of, rough_changes

# Keeps the fitted autoregression stationary.
_MAX_MEMORY = 0.97
# The variogram is measured at this many lags within a window.
_VARIOGRAM_LAGS = 11
# The roughness and the correlation time are raised by so many relative standard errors, since
# too little dependence gives false changes. Empirical.
_ROUGHNESS_MARGIN, _TIME_MARGIN = 1.5, 3
# The least roughness, and the reaches that are tried, as shares of the width. Empirical.
_MIN_ROUGHNESS, _REACHES = 0.1, np.linspace(1, 0.4, 25)
# Memory beyond the overlap is fitted only if it exceeds this many standard errors. Empirical.
_MEMORY_EVIDENCE = 1.5
# The first step is placed where it fits best, so it biases the memory as much as this many more
# steps at fixed places would. Empirical.
_SEARCH_STEPS = 4
# Autocorrelations are summed up to this share of the series; later ones are too noisy.
_LAG_PARTS = 10


class Windows(NamedTuple):
    """The parameters of k columns, and the columns less their rough regimes."""

    correlation: np.ndarray  # (k, width): at each lag within a window.
    memory: np.ndarray
    memory_error: np.ndarray
    residuals: np.ndarray


def _window_correlation(series: np.ndarray, width: int) -> np.ndarray:
    """The correlation at lags 0 to width - 1, from the variogram.

    A change disturbs the variogram far less than the autocorrelations. Its slope on log axes is the
    roughness, and the reach is chosen to match the correlation time that it implies.
    """
    lags = np.arange(width)
    if width >= len(series):
        return 1 - lags / width
    knots = np.unique(np.linspace(1, width, _VARIOGRAM_LAGS).round().astype(int))
    variogram = np.array([np.mean((series[lag:] - series[:-lag]) ** 2) for lag in knots])
    if not variogram.all():
        return 1 - lags / width
    near, far = len(knots) // 8, len(knots) // 2
    slope = np.log(variogram[far] / variogram[near]) / np.log(knots[far] / knots[near])
    seen = 1 - np.interp(lags[1:], knots, variogram / variogram[-1])
    error = np.sqrt(width / len(series))
    roughness = np.clip(slope * (1 + _ROUGHNESS_MARGIN * error), _MIN_ROUGHNESS, 1)
    time = (1 + 2 * seen.sum()) * (1 + _TIME_MARGIN * error)
    options = np.maximum(1 - (lags / (width * _REACHES[:, None])) ** roughness, 0)
    return options[np.abs(2 * options.sum(axis=1) - 1 - time).argmin()]


def _memory(residuals: np.ndarray, changes: int, width: int) -> tuple[float, float]:
    """The lag-`width` coefficient and its standard error."""
    count = len(residuals) / width
    found = lag_correlation(residuals, width)
    if not residuals.any() or found < _MEMORY_EVIDENCE / np.sqrt(count):
        # Overlap explains the dependence, and a few windows cannot support more.
        return 0.0, 0.0
    # The estimate is low by (1 + 3 memory) / count (Kendall's bias), and by (1 + memory) / count
    # more for each fitted step. Solve for the memory, but at most double the estimate.
    steps = _SEARCH_STEPS + changes
    memory = (found + (1 + steps) / count) / max(1 - (3 + steps) / count, 0.5)
    memory = min(memory, _MAX_MEMORY)
    # White noise on top of a slow process has a low first correlation but many later ones, so
    # take the AR(1) with the same sum of correlations. `lost` is the share of the variance that
    # went with the regimes' means, which lowers each of them.
    lost = min((2 + changes) * (1 + memory) / (1 - memory) / count, 0.5)
    lags = range(2 * width, len(residuals) // _LAG_PARTS, width)
    later = (lost + (1 - lost) * lag_correlation(residuals, lag) for lag in lags)
    total = memory + sum(itertools.takewhile(lambda value: value > count**-0.5, later))
    memory = min(max(memory, total / (1 + total)), _MAX_MEMORY)
    return memory, float(np.sqrt((1 - memory**2) / count))


def fit_windows(series: np.ndarray, width: int, min_size: int) -> Windows:
    """Fit to standardised columns, of shape (k, n)."""
    rough = [rough_changes(column, width, min_size) for column in series]
    # A column may show a change too weakly to have it taken out, and then it would count as memory.
    # So a column with fewer changes than the clearest one takes that one's.
    clearest = max(rough)[1]
    changes = [own if len(own) >= len(clearest) else clearest for _, own in rough]
    residuals = np.array(list(map(residuals_of, series, changes)))
    fits = [_memory(rest, len(own), width) for rest, own in zip(residuals, changes, strict=True)]
    memory, memory_error = np.array(fits).T
    window = np.array([_window_correlation(column, width) for column in series])
    # The test takes the largest score among the columns, which tends to be that of a column whose
    # dependence was underestimated. So low estimates are moved halfway to the columns' mean.
    memory, window = (np.maximum(own, (own + own.mean(axis=0)) / 2) for own in (memory, window))
    return Windows(window, memory, memory_error, residuals)
