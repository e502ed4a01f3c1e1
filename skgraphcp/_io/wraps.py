"""Times that wrap round or start again, in a table whose rows are in order."""

import re

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import name_key, role_of
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.roles import Profile, profiles
from skgraphcp._io.tables import Table

_DAY = 86_400
_DAYS = {"day", "doy", "yday", "dayofyear", "julian", "jday", "julianday"}
# With more restarts than one in so many rows, the rows are in no order.
_SHORTEST_RUN = 4
_FEWEST_TIMES = 8


def restarts(numbers: np.ndarray) -> np.ndarray:
    """The rows at which rising numbers fall back by most of their range; none if in no order."""
    steps = np.diff(numbers)
    if len(steps) < _FEWEST_TIMES:
        return np.zeros(0, int)
    half = np.ptp(numbers) / 2
    falls = np.flatnonzero(steps < -half) + 1
    # One stray value also falls far, but it comes straight back.
    strays = np.r_[0, steps, 0][np.r_[falls - 1, falls + 1]]
    ordered = (steps < 0).sum() - len(falls) <= 0.02 * len(steps) and (strays <= half).all()
    return falls if ordered and _SHORTEST_RUN * len(falls) < len(numbers) else falls[:0]


def _hhmm_seconds(numbers: np.ndarray) -> np.ndarray | None:
    """The seconds since midnight, if the numbers are like 930, 950, 1000."""
    hours, minutes = np.divmod(numbers, 100)
    valid = (numbers % 1 == 0) & (numbers >= 0) & (numbers <= 2400) & (minutes < 60)
    return 3600 * hours + 60 * minutes if valid.all() and hours.max(initial=0) >= 12 else None


def _day_column(table: Table, time: int) -> int | None:
    days = (one for one in profiles(table, [time]) if name_key(one.name) in _DAYS)
    return next((one.column for one in days if one.whole and len(one.values) > 1), None)


def day_beside(table: Table, when: list[int]) -> int | None:
    """The column of numbered days, if the time is only a time of day."""
    if len(when) != 1 or role_of(table.names[when[0]]) != "time":
        return None
    time = Profile(table, when[0])
    if time.type == "clock":
        of_day = not any(re.match(r"2[5-9]|[3-9]\d|\d{3}", cell) for cell in time.filled)
    else:
        of_day = time.type == "number" and _hhmm_seconds(time.numbers) is not None
    return _day_column(table, when[0]) if of_day else None


def hhmm_beside(table: Table, when: list[int]) -> int | None:
    """The column of times like 930 that tells apart the rows of a date."""
    if len(when) != 1 or table.types[when[0]] != "date":
        return None
    dates = table.sample[when[0]]
    if 2 * len(set(dates)) > len(dates) or any(":" in cell for cell in dates):
        return None
    for one in profiles(table, when):
        if name_key(one.name) in ("time", "hhmm") and one.whole:
            # A race's time may look the same, but does not follow the rows.
            ordered = (np.diff(one.numbers) < 0).sum() * _SHORTEST_RUN < len(one.numbers)
            if ordered and _hhmm_seconds(one.numbers) is not None:
                return one.column
    return None


def with_hhmm(ledger: Ledger, dates: pd.Index, cells: pd.Series, column: int) -> pd.Index:
    """Each date at its time of day. Rows with none are left out in the ledger."""
    hours, minutes = np.divmod(pd.to_numeric(cells, errors="coerce").to_numpy(float), 100)
    valid = (hours >= 0) & (hours <= 24) & (minutes < 60)
    ledger.reject(~valid, "no readable time", column, "the time is not like 930.", quote=True)
    return dates + pd.to_timedelta(np.where(valid, 60 * hours + minutes, 0), unit="min")


def unwrapped(
    ledger: Ledger, times: pd.Index, column: int, *, as_numbers: bool, may_drop: bool
) -> tuple[pd.Index | None, int | None]:
    """Times that keep the rows in order, or None for their numbers; and the column of days used.

    Times of day are carried over midnight, unless they must stay numbers. Other times that start
    again are given up if they `may_drop`.
    """
    table, rows = ledger.table, np.flatnonzero(ledger.kept)
    if times.dtype.kind not in "ifm":
        return times, None
    own = times[rows]
    numbers = np.asarray(own.total_seconds() if own.dtype.kind == "m" else own, float)
    if not len(restarts(numbers)):  # The latest row may come first.
        rows, numbers = rows[::-1], numbers[::-1]
    if not len(falls := restarts(numbers)):
        return times, None
    said = (
        f"The time in column {table.label(column)} starts again on {ledger.place(rows[falls[0]])}"
    )
    if table.types[column] == "clock":
        seconds = numbers if numbers.max() <= _DAY else None
    else:
        plain = as_numbers or own.dtype.kind == "m"
        seconds = None if plain or numbers.max() < 1800 else _hhmm_seconds(numbers)
    day = _day_column(table, column)
    days = _days(table, day, rows)
    if seconds is not None and (days is not None or not _are_years(own)):
        if days is None:
            day, days = None, np.searchsorted(falls, np.arange(len(rows)), "right")
        else:
            days = days - (days[0] >= 1)  # On day 1, no whole day has passed.
        how = "each restart is the next day" if day is None else f"{table.label(day)} is its day"
        warn(
            f"{said}, so it is read as a time of day, and {how}. To number the rows, pass "
            "time=False."
        )
        elapsed = np.full(len(times), np.nan)
        elapsed[rows] = _DAY * days + seconds
        return pd.to_timedelta(np.round(elapsed * 1e6), unit="us"), day
    if _are_years(own) or _are_pieces(numbers):
        return times, None
    if may_drop:
        warn(
            f"{said}, so the rows keep the file's order and are numbered from 0. To sort them, "
            f"pass time={table.reference(column)!r}."
        )
        return None, None
    warn(f"{said}, and the rows are sorted by it. To keep the file's order, pass time=False.")
    return times, None


def _days(table: Table, column: int | None, rows: np.ndarray) -> np.ndarray | None:
    """The day of each row, unless the days too start again."""
    if column is None:
        return None
    days = pd.to_numeric(table.cells()[column].iloc[rows], errors="coerce").to_numpy(float)
    return days if (np.diff(days) >= 0).all() and days[0] < days[-1] < 10**5 else None


def _are_years(times: pd.Index) -> bool:
    numeric = times.dtype.kind != "m"
    return bool(numeric and times.is_unique and 1500 < times.min() <= times.max() < 2200)


def _are_pieces(numbers: np.ndarray) -> bool:
    """Whether the runs join up once they are sorted, as exports do that were pasted together."""
    gaps = np.diff(np.sort(numbers))
    return bool(0 < gaps.min() <= gaps.max() <= 1.01 * np.diff(numbers).max())
