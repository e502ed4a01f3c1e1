"""Find the times that cannot belong to a series, such as 1970 and 9999."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from skgraphcp._io.samples import thinned, ticks_of

# The days that programs write for "no date": their zeros, and the greatest date that they have.
_PLACEHOLDERS = ["0001-01-01", "1601-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01"]
_PLACEHOLDERS += ["1904-01-01", "1969-12-31", "1970-01-01", "1980-01-01", "2099-12-31"]
_PLACEHOLDER_DAYS = np.array(_PLACEHOLDERS, "M8[D]")
_FIRST_FAR_YEAR = np.datetime64("2200-01-01")
# The share of the rows at each end that may be stray, and the fewest times that make a bulk.
_OUTER, _FEWEST = 0.03, 8
NO_LIMITS = (-np.inf, np.inf)


def are_placeholders(times: pd.Index) -> np.ndarray:
    """Which times are what programs write for "no date"."""
    if not isinstance(times, pd.DatetimeIndex):
        return np.zeros(len(times), bool)
    clock = times.tz_localize(None).to_numpy()
    ticks = clock.view(np.int64)
    if len(ticks) and not times.hasnans:
        first, last = np.array([ticks.min(), ticks.max()]).view(clock.dtype).astype("M8[D]")
        among = (first <= _PLACEHOLDER_DAYS) & (last >= _PLACEHOLDER_DAYS)
        if last < _FIRST_FAR_YEAR and not among.any():
            return np.zeros(len(times), bool)
    days = clock.astype("M8[D]")
    return np.isin(days, _PLACEHOLDER_DAYS) | (days >= _FIRST_FAR_YEAR)


def real_ticks(times: pd.Index) -> np.ndarray:
    """The times that are no placeholders, as numbers."""
    placeholders = are_placeholders(times)
    return ticks_of(times[~placeholders] if placeholders.any() else times)


def reach(ticks: np.ndarray, low: float, high: float) -> tuple[float, float]:
    """The least and the greatest number from `low` to `high`; the wrong way round if none is."""
    if (low, high) != NO_LIMITS:
        ticks = ticks[(ticks >= low) & (ticks <= high)]
    return (float(ticks.min()), float(ticks.max())) if len(ticks) else (np.inf, -np.inf)


def stray_limits(
    sample: pd.Index, reach: Callable[[float, float], tuple[float, float]]
) -> tuple[float, float]:
    """The ticks beyond which times are stray. `reach` is that of all the `real_ticks`.

    They are a few rows, or any number with a placeholder date, beyond a gap that is longer than
    all the rest of the series.
    """
    low, high = reach(*NO_LIMITS)
    if low >= high:
        return NO_LIMITS
    ordered = np.sort(real_ticks(sample).astype(float))
    outer = max(int(_OUTER * len(ordered)), 1)
    bulk = np.unique(ordered[outer:-outer])
    if len(bulk) >= _FEWEST:
        low, high = bulk[0], bulk[-1]
    # The bulk takes in whatever lies within its own length, until nothing more does.
    while (near := reach(2 * low - high, 2 * high - low)) != (low, high):
        low, high = near
    return 2 * low - high, 2 * high - low


def find_strays(times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are far too early, and those far too late. No time may be missing."""
    low, high = stray_limits(thinned(times), partial(reach, real_ticks(times)))
    return ticks_of(times) < low, ticks_of(times) > high
