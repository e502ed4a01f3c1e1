"""Choose a bin width for an edge log."""

import math

import numpy as np
import pandas as pd

_MOST_BINS, _FEWEST_BINS, _LEAST_ROWS = 250, 30, 5

_DAY = 86_400
# Nothing lies between 3 hours and a day, or a day and a week: such bins mostly show the cycle.
_FIXED = {f"{n}ms": n / 1000 for n in (1, 10, 100)} | {f"{n}s": n for n in (1, 2, 5, 10, 30)}
_FIXED |= {f"{n}min": 60 * n for n in (1, 2, 5, 10, 30)} | {f"{n}h": 3600 * n for n in (1, 2, 3)}
_FIXED |= {"1D": _DAY, "7D": 7 * _DAY}
_CALENDAR = {"MS": 31 * _DAY, "QS": 92 * _DAY, "YS": 366 * _DAY, "10YS": 3653 * _DAY}


def choose_freq(times: pd.Series, *, regular: bool = False) -> str | float | None:
    """The narrowest round width that gives at most about 250 bins, with a few rows in each.

    None means that the log is a series of snapshots already, unless `regular` asks for bins in any
    case. Stray times do not widen the bins.
    """
    distinct = times.nunique()
    snapshots = distinct <= _MOST_BINS and len(times) >= _LEAST_ROWS * distinct
    if distinct == 1 or (snapshots and not regular):
        return None
    values = times
    if times.dtype.kind in "mM":
        values = (times - times.iloc[0]).dt.total_seconds()
    sample = values.to_numpy(float)[:: len(times) // 200_000 + 1]
    low, high = np.quantile(sample, [0.02, 0.98], method="nearest")
    span = (high - low) / 0.96 or float(values.max() - values.min())
    gaps = np.diff(np.unique(values.to_numpy(float)))
    bins = np.clip(len(times) / _LEAST_ROWS, _FEWEST_BINS, _MOST_BINS)
    if times.dtype.kind in "mM":
        # A bin narrower than the clock's tick would be empty. The slack allows for a short day.
        least = max(span / bins, 0.95 * np.median(gaps) if distinct < len(times) / 2 else 0)
        least = max(least, 0.95 * gaps.min())
        widths = _FIXED | (_CALENDAR if times.dtype.kind == "M" else {})
        return next((name for name, width in widths.items() if width >= least), [*widths][-1])
    tick = float(gaps.min())
    if np.allclose(gaps / tick, np.round(gaps / tick), rtol=0, atol=1e-6):
        width = float(f"{tick * _round_up(max(span / bins / tick, 1)):.9g}")
    else:
        width = _round_up(span / bins)
    return int(width) if width.is_integer() else width


def _round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = math.floor(math.log10(value))
    return next(step for lead in (1, 2, 5, 10) if (step := float(f"{lead}e{power}")) >= value)
