"""Columns such as year, hour or a row counter, which repeat the time and are no signals."""

from typing import Any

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
_COUNTERS = {"t", "i", "n", "no", "nr", "index", "row", "rownames", "rownum", "rownumber", "obs"}
_COUNTERS |= {"observation", "record", "seq", "sequence", "counter", "sample", "trend", "time"}
_COUNTERS |= {"step", "timestep", "period", "frame", "tick", "day", "week", "month", "quarter"}
_FEWEST_COUNTED = 10
_CYCLES = {"quarter": 4, "month": 12, "day_of_week": 7, "hour": 24, "minute": 60}
# Another time zone moves the turn of a month, and so a few rows may be far off.
_STRAY = 0.05


def without_calendar(
    ledger: Ledger, values: dict[int, np.ndarray], times: pd.Index, columns: Any, *, long: bool
) -> dict[int, np.ndarray]:
    """The other columns, if there are any. The `columns` that a user lists overrule this."""
    table, kept, times = ledger.table, ledger.kept, kept_times(times, ledger.kept)
    if not len(times):
        return values
    if columns is not None:
        # In long form, a signal is named with its column if there are several.
        endings = tuple(f" {table.names[i] or i}" for i in values)
        if not long or any(str(name).endswith(endings) for name in np.atleast_1d(columns)):
            return values
    found = [i for i in values if _repeats_time(name_key(table.names[i]), values[i][kept], times)]
    if not found or set(found) == set(values):
        return values
    listed = ", ".join(table.label(i) for i in values if i in found)
    option = "value" if long else "columns"
    warn(f"Columns that repeat the time are left out: {listed}. To choose yourself, set {option}=.")
    return {i: column for i, column in values.items() if i not in found}


def _repeats_time(name: str, column: np.ndarray, times: pd.Index) -> bool:
    if name in _COUNTERS and _counts(column, times):
        return True
    fields = [field for field, names in _NAMES.items() if name in names.split()]
    return isinstance(times, pd.DatetimeIndex) and any(_follows(column, times, f) for f in fields)


def _counts(column: np.ndarray, times: pd.Index) -> bool:
    """Whether it goes up by one with each row, or with each time."""
    by_time = pd.DataFrame({"time": times, "count": column}).drop_duplicates().sort_values("time")
    return any(
        len(counts) >= _FEWEST_COUNTED and np.mean(np.diff(counts) != 1) <= _STRAY
        for counts in (column, by_time["count"].to_numpy())
    )


def _follows(column: np.ndarray, times: pd.DatetimeIndex, field: str) -> bool:
    """Whether it is the field plus a constant, or one more at times, as in another time zone."""
    own = times.isocalendar()["week"] if field == "week" else getattr(times, field)
    seen = ~np.isnan(column)
    column, own = column[seen], np.asarray(own, float)[seen]
    if not len(column) or (column % 1).any() or np.ptp(column) > _CYCLES.get(field, np.inf):
        return False
    # Only the rows in which the field has moved can show that a column moves with it.
    moved = len(own) - np.unique(own, return_counts=True)[1].max()
    if not moved:
        return bool(own[0] and (column == own).all())
    offsets = np.array([column - own, column - own - 1])
    offsets = offsets % _CYCLES[field] if field in _CYCLES else offsets
    return bool(len(own) - np.unique(offsets, return_counts=True)[1].max() <= _STRAY * moved)
