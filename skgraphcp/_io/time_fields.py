"""Columns such as year, month and hour, which repeat the time and are no signals."""

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import name_key
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.times import kept_times

# The names that a column may have, for each field of a time.
_NAMES = {
    "year": "year yr",
    "quarter": "quarter qtr",
    "month": "month mon mnth mo monthofyear",
    "week": "week wk isoweek weekofyear",
    "day_of_year": "day dayofyear doy yday",
    "day": "day dayofmonth dom mday",
    "day_of_week": "day dayofweek dow wday weekday",
    "hour": "hour hr hourofday",
    "minute": "minute min",
    "second": "second sec",
}
_CYCLES = {"quarter": 4, "month": 12, "day_of_week": 7, "hour": 24, "minute": 60}
# Another time zone moves the turn of a month, and so a few rows may be far off.
_MOST = 0.95


def without_calendar(
    ledger: Ledger, values: dict[int, np.ndarray], times: pd.Index, option: str
) -> dict[int, np.ndarray]:
    """The other columns, if there are any. `option` is the one that overrules this."""
    table, kept, times = ledger.table, ledger.kept, kept_times(times, ledger.kept)
    if not isinstance(times, pd.DatetimeIndex) or not len(times):
        return values
    found = [
        i
        for i, column in values.items()
        for field, names in _NAMES.items()
        if name_key(table.names[i]) in names.split() and _follows(column[kept], times, field)
    ]
    if not found or set(found) == set(values):
        return values
    listed = ", ".join(table.label(i) for i in values if i in found)
    warn(f"Columns that repeat the time are left out: {listed}. To choose yourself, set {option}=.")
    return {i: column for i, column in values.items() if i not in found}


def _follows(column: np.ndarray, times: pd.DatetimeIndex, field: str) -> bool:
    """Whether it is the field plus a constant, or one of two, as in another time zone."""
    own = times.isocalendar()["week"] if field == "week" else getattr(times, field)
    offsets = column - np.asarray(own, float)
    offsets = offsets[~np.isnan(offsets)]
    if not len(offsets) or (offsets % 1).any():
        return False
    if field in _CYCLES:
        offsets %= _CYCLES[field]
    counts = np.unique(offsets, return_counts=True)[1]
    # Any flag is one of two constants from a field that stands still.
    return bool(np.sort(counts)[-min(own.nunique(), 2) :].sum() >= _MOST * len(offsets))
