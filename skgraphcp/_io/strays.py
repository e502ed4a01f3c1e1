"""Find the times that cannot belong to a series, such as 1970 and 9999."""

import numpy as np
import pandas as pd

# The days that programs write for "no date": their zeros, and the greatest date that they have.
_PLACEHOLDERS = ["0001-01-01", "1601-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01"]
_PLACEHOLDERS += ["1904-01-01", "1969-12-31", "1970-01-01", "1980-01-01", "2099-12-31"]
_FIRST_FAR_YEAR = np.datetime64("2200-01-01")
# The share of the rows at each end that may be stray, and the fewest times that make a bulk.
_OUTER, _FEWEST = 0.03, 8


def are_placeholders(times: pd.Index) -> np.ndarray:
    """Which times are what programs write for "no date"."""
    if not isinstance(times, pd.DatetimeIndex):
        return np.zeros(len(times), bool)
    days = times.tz_localize(None).to_numpy().astype("M8[D]")
    return np.isin(days, np.array(_PLACEHOLDERS, "M8[D]")) | (days >= _FIRST_FAR_YEAR)


def find_strays(times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are far too early, and those far too late. No time may be missing.

    They are a few rows, or any number with a placeholder date, beyond a gap that is longer than
    all the rest of the series.
    """
    values = (times.asi8 if times.dtype.kind in "mM" else times.to_numpy()).astype(float)
    real = ~are_placeholders(times)
    ordered = np.sort(values[real])
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > 0]
    if len(distinct) < 2:
        return np.zeros_like(real), np.zeros_like(real)
    outer = max(int(_OUTER * len(ordered)), 1)
    low, high = ordered[outer], ordered[-1 - outer]
    if ((distinct >= low) & (distinct <= high)).sum() < _FEWEST:
        low, high = distinct[[0, -1]]
    # The bulk takes in whatever lies within its own length, until nothing more does.
    while True:
        near = distinct[(distinct >= 2 * low - high) & (distinct <= 2 * high - low)]
        if (near[0], near[-1]) == (low, high):
            return values < 2 * low - high, values > 2 * high - low
        low, high = near[0], near[-1]
