"""Times that wrap round or start again, in a table whose rows are in order."""

import re

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import name_key, names_a_unit, role_of
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.roles import Profile, profiles
from skgraphcp._io.tables import Table
from skgraphcp._io.ticks import DAY

_DAYS = {"day", "doy", "yday", "dayofyear", "julian", "jday", "julianday"}
# With more restarts than one in so many rows, the rows are in no order.
_SHORTEST_RUN = 4
_FEWEST_TIMES = 8
# Exports of one series repeat at most this share of its span.
_OVERLAP = 0.1


def restarts(numbers: np.ndarray) -> np.ndarray:
    """The rows at which rising numbers fall back by most of their range; none if in no order."""
    steps = np.diff(numbers)
    if len(steps) < _FEWEST_TIMES:
        return np.zeros(0, int)
    half = np.ptp(numbers) / 2
    falls = np.flatnonzero(steps < -half) + 1
    # A stray value also falls far, but it comes straight back, however many rows repeat it.
    moves = np.r_[0, steps[steps != 0], 0]
    at = np.flatnonzero(moves < -half)
    strays = (moves[np.r_[at - 1, at + 1]] > half).any()
    ordered = (steps < 0).sum() - len(falls) <= 0.02 * len(steps) and not strays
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
    if names_a_unit(time.name):
        return None
    if time.type == "clock":
        of_day = not any(re.match(r"2[5-9]|[3-9]\d|\d{3}", cell) for cell in time.filled)
    else:
        of_day = time.type == "number" and _hhmm_seconds(time.numbers) is not None
        # Numbers that run one way through all the days are time elapsed.
        of_day = of_day and {-1, 1} <= set(np.sign(np.diff(time.numbers)))
    return _day_column(table, when[0]) if of_day else None


def may_be_hhmm(table: Table, when: list[int]) -> bool:
    """Whether the times are numbers that `unwrapped` may yet read as times of day."""
    time = Profile(table, when[0])
    return len(when) == 1 and time.type == "number" and _hhmm_seconds(time.numbers) is not None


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
            if ordered and np.ptp(one.numbers) >= 100 and _hhmm_seconds(one.numbers) is not None:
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
    clock = table.types[column] == "clock"
    if clock:
        seconds = numbers if numbers.max() <= DAY else None
    else:
        plain = as_numbers or own.dtype.kind == "m" or names_a_unit(table.names[column])
        seconds = None if plain or numbers.max() < 1800 else _hhmm_seconds(numbers)
    day = _day_column(table, column)
    days = _days(table, day, rows, falls)
    misplaced = _are_years(own) or _are_pieces(numbers) or _is_one_run(numbers, falls)
    # A stopwatch starts from zero, and a 12-hour clock from one.
    by_day = clock and not misplaced and numbers.min() >= 2 * 3600
    if seconds is not None and (days is not None or by_day or _pass_midnight(seconds, falls)):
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
        elapsed[rows] = DAY * days + seconds
        return pd.to_timedelta(np.round(elapsed * 1e6), unit="us"), day
    if misplaced:
        return times, None
    if may_drop:
        warn(
            f"{said}, so the rows keep the file's order and are numbered from 0. To sort them, "
            f"pass time={table.reference(column)!r}; if it holds dates such as 31012021, "
            "time_format='%d%m%Y' too."
        )
        return None, None
    warn(f"{said}, and the rows are sorted by it. To keep the file's order, pass time=False.")
    return times, None


def _pass_midnight(seconds: np.ndarray, falls: np.ndarray) -> bool:
    """Whether the restarts, if they are taken for midnights, are steps like any other or brief."""
    steps = np.diff(seconds)
    return bool(np.median(steps[falls - 1] + DAY) <= max(1.01 * steps.max(), 3600))


def _days(
    table: Table, column: int | None, rows: np.ndarray, falls: np.ndarray
) -> np.ndarray | None:
    """The day of each row, counted on past the end of a month or year; None if it is no day."""
    if column is None:
        return None
    days = pd.to_numeric(table.cells()[column].iloc[rows], errors="coerce").to_numpy(float)
    steps = np.diff(days)
    # A flag for daylight may be called day too, but does not turn when the time does.
    turns = np.mean(steps[falls - 1] != 0) > 0.5 and 2 * (steps < 0).sum() <= (steps > 0).sum() + 2
    if not (turns and (days < 10**5).all()):
        return None
    return days[0] + np.r_[0, np.where(steps < 0, 1, steps).cumsum()]


def _are_years(times: pd.Index) -> bool:
    numeric = times.dtype.kind != "m"
    return bool(numeric and times.is_unique and 1500 < times.min() <= times.max() < 2200)


def _are_pieces(numbers: np.ndarray) -> bool:
    """Whether the runs join up and hardly overlap, as exports do that were pasted together."""
    steps = np.diff(numbers)
    joined = np.diff(np.sort(numbers)).max() <= 1.01 * steps.max()
    return bool(joined and steps[steps > 0].sum() <= (1 + _OVERLAP) * np.ptp(numbers))


def _is_one_run(numbers: np.ndarray, falls: np.ndarray) -> bool:
    """Whether only a few rows are out of place, such as a late entry or a footer."""
    return sum(len(np.unique(run)) >= _SHORTEST_RUN for run in np.split(numbers, falls)) < 2
