"""Turn a time column into dates, durations or plain numbers."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_flag, check_option, warn
from skgraphcp._io.cells import name_key
from skgraphcp._io.dates import localize, parse_clocks, parse_dates
from skgraphcp._io.numbers import Fault, parse_numbers
from skgraphcp._io.tables import Table

NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "min": 60 * 10**9}
NANOSECONDS |= {"h": 3600 * 10**9, "D": 86_400 * 10**9, "excel": 86_400 * 10**9}
_EXCEL_1970 = 25_569
_COMPACT = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


@dataclass(frozen=True)
class TimeOptions:
    """What the user has said about the time column."""

    unit: str | None = None
    form: str | None = None
    dayfirst: bool | None = None
    tz: str | None = None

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
    some = values[:: len(values) // 1000 + 1]
    if (some % 1 != 0).any() or not 1e5 < some.min() <= some.max() < 1e14:
        return None
    texts = some.astype(np.int64).astype(str)
    form = _COMPACT.get(len(texts[0]))
    if form is None or not all("1800" <= text[:4] <= "2100" for text in texts):
        return None
    dates = pd.to_datetime(texts, format=form, errors="coerce")
    return form if (dates.strftime(form) == texts).mean() > 0.95 else None


def from_counts(values: np.ndarray, unit: str, tz: Any, fault: Fault) -> pd.DatetimeIndex:
    """Dates from counts of a unit since 1970 in UTC, or from a spreadsheet's local day numbers."""
    counts = values - _EXCEL_1970 if unit == "excel" else values
    size = NANOSECONDS[unit]
    limit = 9.2e18 / size
    if counts.max() > limit or counts.min() < -limit:
        row = int((np.abs(counts) > limit).argmax())
        raise fault(row, f"{values[row]} is no date in the unit {unit!r}. Check time_unit=.")
    if counts.dtype.kind == "i":
        ticks = counts * size
    else:
        # Rounding keeps a time that is meant to start a bin from falling just short of it.
        grain = 10**6 if size > 10**9 else min(size, 10**3)
        ticks = np.round(counts * (size / grain)).astype(np.int64) * grain
    dates = pd.DatetimeIndex(ticks.view("M8[ns]"), copy=False)
    return localize(dates if tz is None or unit == "excel" else dates.tz_localize("UTC"), tz, fault)


def _plain_reading(values: np.ndarray) -> tuple[str | None, str | None]:
    """The epoch unit or the compact format of the numbers, if just one of the two fits."""
    unit = epoch_unit(float(np.median(values[:: len(values) // 1000 + 1])))
    form = compact_format(values)
    return (None, None) if (unit and form) or form == "%Y%m" else (unit, form)


def numbers_as_dates(values: np.ndarray, tz: str | None, fault: Fault) -> pd.Index:
    """Dates from numbers that can only be read one way."""
    unit, form = _plain_reading(values)
    if unit:
        return from_counts(values, unit, tz, fault)
    if form:
        return parse_dates(pd.Series(values.astype(np.int64).astype(str)), form, None, tz, fault)
    form = compact_format(values)
    if form is None and values.min() >= 1000 and values.max() <= 2200 and not (values % 1).any():
        form = "%Y"
    spelled = f", or pass time_format={form!r} if they spell dates" if form else ""
    raise ValueError(
        f"The times are numbers such as {values[0]}, but freq=, start=, end= or tz= asks for "
        f"dates. Say what they count with time_unit= ('s', 'ms', 'D', 'excel'){spelled}; or give "
        "freq=, start= and end= as numbers."
    )


def _may_be_day_numbers(name: str, values: np.ndarray) -> bool:
    """Whether numbers in the range of a spreadsheet's dates are named so, or are whole minutes."""
    if name_key(name) in ("date", "datetime"):
        return True
    minutes = values[:200] % 1 * 1440
    return bool((minutes % 9 > 0.5).any() and np.allclose(minutes, minutes.round(), 0, 1e-4))


def parse_times(
    table: Table,
    frame: pd.DataFrame,
    columns: list[int],
    options: TimeOptions,
    want_dates: bool | None,
) -> pd.Index:
    """The time of each row, from one column or from a date followed by a time of day."""
    fault = partial(table.fault, columns[0])

    def require(missing: np.ndarray, column: int) -> None:
        if missing.any():
            problem = "the time is missing. Fill in or remove that row."
            raise table.fault(column, int(missing.argmax()), problem)

    for position in columns:
        require(frame[position].isna().to_numpy(), position)
    column = frame[columns[0]]
    if len(columns) == 2 and options.form and not re.search("%[HIXTRc]", options.form):
        days = parse_dates(column.astype(str), options.form, None, None, fault)
        clocks = parse_clocks(frame[columns[1]].astype(str), partial(table.fault, columns[1]))
        return localize(days + clocks, options.tz, fault)
    if len(columns) == 2:
        column = column.astype(str) + " " + frame[columns[1]].astype(str)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "m":
        return pd.TimedeltaIndex(column)
    if column.dtype.kind == "M" and options.unit is None:
        return localize(pd.DatetimeIndex(column), options.tz, fault)
    if not options.is_numeric(table, columns[0]):
        if options.unit is not None:
            raise fault(0, f"'{column.iloc[0]}' is not a number. Leave out time_unit=.")
        if pd.api.types.infer_dtype(column) != "string":
            column = column.astype(str)
        return parse_dates(column, options.form, options.dayfirst, options.tz, fault)
    values = parse_numbers(column, table.decimal, fault)
    if values.dtype.kind == "f":
        require(np.isnan(values), columns[0])
    if options.unit is not None:
        return from_counts(values, options.unit, options.tz, fault)
    if want_dates or options.tz is not None:
        return numbers_as_dates(values, options.tz, fault)
    if want_dates is None and _plain_reading(values) != (None, None):
        return numbers_as_dates(values, None, fault)
    if 2e4 < values[0] < 6e4 and _may_be_day_numbers(table.names[columns[0]], values):
        warn(
            f"Column {table.label(columns[0])} holds numbers such as {values[0]}, which stay "
            "numbers. If they are a spreadsheet's dates, pass time_unit='excel'."
        )
    return pd.Index(values, copy=False)
