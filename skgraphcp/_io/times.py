"""Turn a time column into dates, durations or plain numbers."""

import numbers
import re
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import check_flag, check_option, warn
from skgraphcp._io.cells import MISSING, MONTH, name_key, words_of
from skgraphcp._io.dates import DateHabits, parse_clocks, parse_dates, period_start
from skgraphcp._io.ledger import Account, Ledger
from skgraphcp._io.numbers import Fault, parse_numbers
from skgraphcp._io.samples import thinned
from skgraphcp._io.tables import Table, written_as
from skgraphcp._io.zones import forward_steps, in_first_pass, localize, localize_as, unclear_hours

NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "min": 60 * 10**9}
NANOSECONDS |= {"h": 3600 * 10**9, "D": 86_400 * 10**9, "excel": 86_400 * 10**9}
_EXCEL_1970 = 25_569
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
PARTS = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
_PART_NAMES = {part: part for part in PARTS} | {f"{part}s": part for part in PARTS[-3:]}
_PART_NAMES |= {"yr": "year", "yyyy": "year", "qtr": "quarter", "mon": "month", "mo": "month"}
_PART_NAMES |= {"wk": "week", "isoweek": "week", "dayofmonth": "day", "dd": "day", "hr": "hour"}
_PART_NAMES |= {f"hour{which}": "hour" for which in ("ending", "beginning", "ofday")}


# What numbers count is judged from so many of them.
COUNTING_ROWS = 1000


class Counting(NamedTuple):
    """The unit that numbers count, or the format that they spell; neither if they stay numbers."""

    unit: str | None = None
    form: str | None = None


@dataclass(frozen=True)
class TimeOptions:
    """What the user has said about the time column; and what is settled, if it is read in parts."""

    unit: str | None = None
    form: str | None = None
    dayfirst: bool | None = None
    tz: str | None = None
    habits: DateHabits | None = None
    counting: Counting | None = None

    def __post_init__(self) -> None:
        if self.unit is not None:
            check_option("time_unit", self.unit, NANOSECONDS)
            if self.form is not None:
                raise ValueError("time_unit= is for numbers and time_format= for text. Give one.")
        if self.dayfirst is not None:
            check_flag("dayfirst", self.dayfirst)
        try:
            pd.Timestamp(0, tz=self.tz)
        except (KeyError, ValueError, TypeError) as error:
            raise ValueError(f"tz={self.tz!r} is not a time zone like 'Europe/Paris'.") from error

    def is_numeric(self, table: Table, column: int) -> bool:
        """Whether the column is to be read as numbers."""
        return self.form is None and table.types[column] in ("number", "blank")


def epoch_unit(value: float) -> str | None:
    """The unit in which a count from 1970 falls between 1973 and 2100, if there is one."""
    units = ("s", "ms", "us", "ns")
    return next((u for u in units if 1e17 <= value * NANOSECONDS[u] <= 4.1e18), None)


def compact_format(values: np.ndarray) -> str | None:
    """The format under which numbers such as 20210315 are all dates, if there is one."""
    some = thinned(values, COUNTING_ROWS)
    # Stray values, such as 0 and 99991231, are set aside.
    usual = np.abs(np.log10(np.abs(some) + 1.0) - np.log10(abs(np.median(some)) + 1.0)) < 0.1
    if usual.mean() < 0.95:
        return None
    some = some[usual]
    if (some % 1 != 0).any() or not 1e5 < some.min() <= some.max() < 1e14:
        return None
    texts = some.astype(np.int64).astype(str)
    form = _COMPACT.get(len(texts[0]))
    if form is None or not all("1800" <= text[:4] <= "2100" for text in texts):
        return None
    dates = pd.to_datetime(texts, format=form, errors="coerce")
    return form if (dates.strftime(form) == texts).mean() > 0.95 else None


def part_of_date(name: str) -> str | None:
    """Which of `PARTS` a column of this name holds, if any."""
    words = words_of(name)
    return _PART_NAMES.get(name_key(name)) or (
        _PART_NAMES.get(words[1]) if len(words) == 2 and words[0] in ("iso", "event") else None
    )


def from_counts(
    values: np.ndarray, unit: str, fault: Fault, *, lenient: bool = False, whole: bool = True
) -> pd.Index:
    """Dates, with no zone, from counts of a unit since 1970 or from a spreadsheet's day numbers."""
    counts = values - _EXCEL_1970 if unit == "excel" else values
    size = NANOSECONDS[unit]
    if counts.dtype.kind == "i" and max(-int(counts.min()), counts.max()) <= 9.2e18 / size:
        return pd.DatetimeIndex(
            (counts.astype(np.int64, copy=False) * size).view("M8[ns]"), copy=False
        )
    beyond = ~(np.abs(counts) <= 9.2e18 / size)
    if beyond.any():
        row = int(beyond.argmax())
        if not lenient or (whole and beyond.all()):
            raise fault(row, f"{values[row]} is no date in the unit {unit!r}. Check time_unit=.")
        counts = np.where(beyond, 0, counts)
    if counts.dtype.kind == "i" or not (counts % 1).any():
        ticks = counts.astype(np.int64) * size
    else:
        # Rounding keeps a time that is meant to start a bin from falling just short of it.
        grain = 10**6 if size > 10**9 else min(size, 10**3)
        ticks = np.round(counts * (size / grain)).astype(np.int64) * grain
    dates = pd.DatetimeIndex(ticks.view("M8[ns]"), copy=False)
    return dates.where(~beyond) if beyond.any() else dates


def duration(count: float, unit: str) -> pd.Timedelta:
    """So many of a `time_unit`."""
    return pd.Timedelta(round(count * NANOSECONDS[unit]))


def as_width(freq: Any, unit: str | None) -> Any:
    """A numeric `freq` as the duration that it counts, if the times count a unit too."""
    if unit is None or not isinstance(freq, numbers.Real):
        return freq
    return duration(float(freq), unit) if 0 < float(freq) * NANOSECONDS[unit] < 2**63 else freq


def bound_as_date(bound: Any, unit: str, zone: Any) -> Any:
    """A numeric `start` or `end` as the date that it counts up to."""
    if not isinstance(bound, numbers.Real):
        return bound
    date = from_counts(np.array([bound]), unit, _plain_fault)[0]
    if zone is None or unit == "excel":
        return date.tz_localize(zone)
    return date.tz_localize("UTC").tz_convert(zone)


def _plain_fault(_: int, problem: str) -> ValueError:
    return ValueError(problem)


def _plain_reading(values: np.ndarray) -> tuple[str | None, str | None]:
    """The epoch unit or the compact format of the numbers, if just one of the two fits."""
    unit = epoch_unit(float(np.median(thinned(values, COUNTING_ROWS))))
    form = compact_format(values)
    # Six digits are months only if they have passed from December to January.
    unproved = form == "%Y%m" and (np.ptp(values) < 100 or len(np.unique(values % 100)) < 3)
    return (None, None) if (unit and form) or unproved else (unit, form)


def counted_as(values: np.ndarray) -> dict[str, str]:
    """The option that reads numbers as `parse_times` does when it finds that they are dates."""
    unit, form = _plain_reading(values[~np.isnan(values)])
    return {"time_format": form} if form else {"time_unit": unit or "excel"}


def number_as_date(value: Any) -> Any:
    """An epoch time or a number like 20210315 as a date. Any other number stays as it is."""
    values = np.array([value])
    counting = Counting(*_plain_reading(values))
    return (
        _counted(values, counting, TimeOptions(), _plain_fault, False)[0]
        if any(counting)
        else value
    )


def _counted(
    values: np.ndarray, counting: Counting, options: TimeOptions, fault: Fault, lenient: bool
) -> pd.Index:
    if counting.unit:
        whole = options.counting is None
        dates = from_counts(values, counting.unit, fault, lenient=lenient, whole=whole)
        return dates if options.tz is None or counting.unit == "excel" else dates.tz_localize("UTC")
    if counting.form:
        texts = pd.Series(np.nan_to_num(values).clip(0, 1e15).astype(np.int64).astype(str))
        habits = options.habits
        return parse_dates(texts, counting.form, None, None, fault, lenient=lenient, habits=habits)
    return pd.Index(values, copy=False)


def find_counting(
    table: Table, column: int, sample: np.ndarray, options: TimeOptions, want_dates: bool | None
) -> Counting:
    """What a column of numbers stands for, from those that it has, thinned to `COUNTING_ROWS`."""
    if options.unit is not None:
        return Counting(options.unit)
    if 2e4 < sample[0] < 6e4 and _may_be_day_numbers(table.names[column], sample):
        holds = f"Column {table.label(column)} holds numbers such as {written_as(sample[0])}, which"
        if want_dates is None:
            warn(f"{holds} are read as a spreadsheet's dates. Set time_unit= if they are not.")
            return Counting("excel")
        if not want_dates and options.tz is None:
            warn(
                f"{holds} stay numbers. If they are a spreadsheet's dates, pass time_unit='excel'."
            )
    if not want_dates and options.tz is None:
        return Counting(*_plain_reading(sample)) if want_dates is None else Counting()
    if any(counting := Counting(*_plain_reading(sample))):
        return counting
    raise _not_dates(sample)


def _not_dates(values: np.ndarray) -> ValueError:
    form = compact_format(values)
    if form is None and values.min() >= 1000 and values.max() <= 2200 and not (values % 1).any():
        form = "%Y"
    spelled = f", or pass time_format={form!r} if they spell dates" if form else ""
    return ValueError(
        f"The times are numbers such as {written_as(values[0])}, but freq=, start=, end= or tz= "
        "asks for dates. Say what they count with time_unit= ('s', 'ms', 'D', 'excel')"
        f"{spelled}; or give freq=, start= and end= as numbers."
    )


def _may_be_day_numbers(name: str, values: np.ndarray) -> bool:
    """Whether numbers in the range of a spreadsheet's dates are named so, or are whole minutes."""
    if name_key(name) in ("date", "datetime"):
        return True
    minutes = values[:200] % 1 * 1440
    return bool((minutes % 9 > 0.5).any() and np.allclose(minutes, minutes.round(), 0, 1e-4))


def parse_times(
    ledger: Ledger,
    frame: pd.DataFrame,
    columns: list[int],
    options: TimeOptions,
    want_dates: bool | None,
    *,
    optional: bool = False,
) -> pd.Index:
    """The time of each row: from one column, a date and a time of day, or the parts of a date.

    With `want_dates`, numbers must be plain dates; with None, they become dates if they plainly
    are. Rows without a time are left out in the ledger; if it is `optional`, blanks are not.
    """
    times = written_times(ledger, frame, columns, options, want_dates, optional=optional)
    if options.tz is None or not isinstance(times, pd.DatetimeIndex):
        return times
    if times.tz is not None or not ledger.lenient:
        return localize(times, options.tz, partial(ledger.table.fault, columns[0]))
    unclear = unclear_hours(times, options.tz)
    warn_about_unclear_hours(ledger, unclear)
    first_pass = in_first_pass(times[unclear], forward_steps(times.dropna().asi8) < 0)
    return localize_as(times, options.tz, unclear, first_pass)


def warn_about_unclear_hours(account: Account, rows: np.ndarray) -> None:
    """Say that the order of these rows decides their times."""
    if len(rows):
        warn(
            f"Times in an hour that is repeated or skipped when the clocks change are placed by "
            f"the order of the rows: {len(rows):,}, first on {account.place(int(rows[0]))}. To be "
            "exact, write their UTC offsets."
        )


def written_times(
    ledger: Ledger,
    frame: pd.DataFrame,
    columns: list[int],
    options: TimeOptions,
    want_dates: bool | None,
    *,
    optional: bool = False,
) -> pd.Index:
    """`parse_times`, before the times are put in the zone that was asked for."""
    table, first = ledger.table, columns[0]
    blank = np.zeros(len(frame), bool)
    for position in columns:
        blank |= (missing := frame[position].isna().to_numpy())
        if not optional:
            ledger.reject(missing, "no time", position, "the time is missing.")
    if optional:
        blank |= frame[first].isin(MISSING).to_numpy()
    if blank.all():
        return pd.Index(np.full(len(frame), np.nan))
    lenient = ledger.lenient or optional
    if len(columns) > 1 and table.types[columns[1]] != "clock":
        times = _from_parts(table, frame, columns, options, lenient)
    elif len(columns) > 1:
        times = _from_date_and_clock(table, frame, columns, options, lenient)
    else:
        times = _from_column(table, frame[first], first, options, want_dates, lenient)
    unread = times.isna() & ~blank
    ledger.reject(unread, "no readable time", first, "the time is missing.", quote=True)
    return times


def date_texts(table: Table, frame: pd.DataFrame, columns: list[int]) -> pd.Series:
    """The text from which each row's date is read."""
    days = _texts(frame[columns[0]])
    timed = len(columns) > 1 and table.types[columns[1]] == "clock"
    return days + " " + _texts(frame[columns[1]]) if timed else days


def _texts(column: pd.Series) -> pd.Series:
    return column.astype(object).where(column.notna(), "").astype(str)


def _from_date_and_clock(
    table: Table, frame: pd.DataFrame, columns: list[int], options: TimeOptions, lenient: bool
) -> pd.Index:
    fault, form = partial(table.fault, columns[0]), options.form
    parse = partial(parse_dates, fault=fault, lenient=lenient, habits=options.habits)
    if form and not re.search("%[HIXTRc]", form):
        days, clocks = (_texts(frame[i]) for i in columns[:2])
        dates = parse(days, form, None, None)
        return dates + parse_clocks(clocks, partial(table.fault, columns[1]), lenient=lenient)
    return parse(date_texts(table, frame, columns), form, options.dayfirst, options.tz)


def _from_parts(
    table: Table, frame: pd.DataFrame, columns: list[int], options: TimeOptions, lenient: bool
) -> pd.Index:
    """Dates from a year, month and day; from a year and a quarter or week; or from a date and hour.

    Columns without telling names are year, month, day, hour, minute and second, in that order.
    """
    dated = table.types[columns[0]] == "date"
    order = PARTS[5:] if dated else ("year", "month", *PARTS[4:])
    parts = {}
    for column, usual in zip(columns[dated:], order, strict=False):
        cells = frame[column]
        if cells.dtype.kind not in "iuf":
            codes, texts = pd.factorize(_texts(cells))
            cells = pd.Series(np.array([_part_number(text) for text in texts])[codes])
        parts[part_of_date(table.names[column]) or usual] = cells.astype(float).clip(-1, 10**4)
    if dated:
        days = _from_column(table, frame[columns[0]], columns[0], options, False, lenient)
    else:
        unit = next((part for part in ("month", "quarter", "week") if part in parts), None)
        if "year" not in parts or unit is None:
            raise ValueError(
                "A date in parts needs a year, and a month, quarter or week. Set time=."
            )
        keys = pd.MultiIndex.from_arrays([parts["year"].fillna(0), parts[unit].fillna(0)])
        codes, pairs = keys.factorize()
        firsts = [period_start(int(year), unit[0].upper(), int(count)) for year, count in pairs]
        days = pd.DatetimeIndex(pd.to_datetime(firsts, format="%Y-%m-%d", errors="coerce"))[codes]
        if "day" in parts and unit == "month":
            later = days + pd.to_timedelta(parts["day"].to_numpy() - 1, unit="D")
            days = later.where(later.month == days.month)
    for part, seconds in (("hour", 3600), ("minute", 60), ("second", 1)):
        if part in parts:
            days = days + pd.to_timedelta(parts[part].to_numpy() * seconds, unit="s")
    return days


def _part_number(text: str) -> float:
    """The number in 3, Q3 or W03, or that of a month's name."""
    if found := re.fullmatch(r"[QqWwMm]?(\d{1,4}(?:\.\d+)?)", text.strip()):
        return float(found[1])
    if re.fullmatch(MONTH, text.strip(), re.I):
        return "janfebmaraprmayjunjulaugsepoctnovdec".index(text.strip()[:3].lower()) // 3 + 1
    return np.nan


def _from_column(
    table: Table,
    column: pd.Series,
    position: int,
    options: TimeOptions,
    want_dates: bool | None,
    lenient: bool,
) -> pd.Index:
    fault = partial(table.fault, position)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "m":
        return pd.TimedeltaIndex(column)
    if column.dtype.kind == "M" and options.unit is None:
        return pd.DatetimeIndex(column)
    if not options.is_numeric(table, position):
        if options.unit is not None:
            raise fault(0, f"'{column.iloc[0]}' is not a number. Leave out time_unit=.")
        if column.hasnans or pd.api.types.infer_dtype(column) != "string":
            column = _texts(column)
        return parse_dates(
            column,
            options.form,
            options.dayfirst,
            options.tz,
            fault,
            lenient=lenient,
            habits=options.habits,
        )
    values = parse_numbers(column, table.decimal, fault, lenient=lenient)
    known = known_numbers(values)
    if not len(known) or (len(known) < len(values) and not lenient):
        return pd.Index(values)
    counting = options.counting
    if counting is None:
        sample = thinned(known, COUNTING_ROWS)
        counting = find_counting(table, position, sample, options, want_dates)
    return _counted(values, counting, options, fault, lenient)


def known_numbers(values: np.ndarray) -> np.ndarray:
    """Those that are not NaN."""
    return values if values.dtype.kind == "i" else values[~np.isnan(values)]


def kept_times(times: pd.Index, kept: np.ndarray) -> pd.Index:
    """The times of the kept rows. Whole numbers that a faulty row had made floats are so again."""
    if kept.all():
        return times
    times = times[kept]
    return times.astype(np.int64) if times.dtype.kind == "f" and are_whole(times) else times


def are_whole(times: pd.Index) -> bool:
    """Whether integers can hold these numbers."""
    return not len(times) or bool(not (times.to_numpy() % 1).any() and abs(times).max() < 2**63)
