"""Assign the rows of an edge table to half-open time bins."""

import datetime
import numbers
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skgraphcp._checks import MAX_BINS, check_real
from skgraphcp._containers.edges import BLOCK_RECORDS

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# Spellings that only some versions of pandas take.
_ALIASES = {"M": "MS", "Q": "QS", "Y": "YS", "A": "YS", "H": "h", "T": "min", "S": "s"}
_ALIASES |= {"d": "D", "w": "W", "y": "YS"}
_BUSINESS_ENDS = pd.offsets.BMonthEnd | pd.offsets.BQuarterEnd | pd.offsets.BYearEnd
BEFORE, AFTER = -1, -2


class Bins(NamedTuple):
    """The start of each bin, each row's bin (or BEFORE or AFTER), and the end of the last bin."""

    starts: pd.Index
    steps: np.ndarray
    stop: Any = None


def bin_times(times: pd.Series | pd.Index, freq: Any, start: Any, end: Any) -> Bins:
    """Bin dates, durations or numbers. With no `freq`, each distinct time is one bin."""
    values = as_time_index(times)
    start, end = as_bound("start", start, values), as_bound("end", end, values)
    if start is not None and end is not None and start >= end:
        raise ValueError(f"start ({start}) must come before end ({end}).")
    inside = np.ones(len(values), bool)
    if start is not None:
        inside &= values >= start
    if end is not None:
        inside &= values < end
    if not inside.any():
        raise ValueError(
            f"No row lies between start={start} and end={end}: the times run from "
            f"{values.min()} to {values.max()}."
        )
    kept = values if inside.all() else values[inside]
    if freq is None:
        starts = kept.unique().sort_values()
        _check_count(len(starts), freq, kept)
        codes = starts.get_indexer(kept)
    elif isinstance(kept, pd.DatetimeIndex):
        edges, codes = _bin_dates(kept, freq, start, end)
    elif isinstance(kept, pd.TimedeltaIndex):
        if not isinstance(_as_offset(freq), pd.offsets.Day | pd.offsets.Tick):
            raise ValueError(f"freq={freq!r} needs dates, but the times are durations. Try '7D'.")
        zero = pd.Timestamp(0)
        bounds = [None if bound is None else zero + bound for bound in (start, end)]
        edges, codes = _bin_dates(kept + zero, freq, *bounds)
        edges = edges - zero
    else:
        edges, codes = _bin_numbers(kept, freq, start, end)
    steps = codes
    if kept is not values:
        steps = np.full(len(values), AFTER, codes.dtype)
        steps[values < kept.min()] = BEFORE
        steps[inside] = codes
    if freq is None:
        return Bins(starts.rename(None), steps)
    return Bins(edges[:-1].rename(None), steps, edges[-1])


def as_time_index(times: pd.Series | pd.Index) -> pd.Index:
    """Dates, durations or finite numbers."""
    if isinstance(times.dtype, pd.CategoricalDtype):
        times = times.astype(times.dtype.categories.dtype)
    values = pd.Index(times.infer_objects(), copy=False)
    if isinstance(values, pd.PeriodIndex):
        return values.to_timestamp()
    if isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex):
        return values
    if values.dtype.kind in "iuf":
        array = values.to_numpy(np.float64 if values.dtype.kind == "f" else np.int64)
        if not np.isfinite(array).all():
            raise ValueError("The time column contains infinity. Remove those rows.")
        return pd.Index(array, copy=False)
    try:
        # Only year-first text is unambiguous.
        return pd.DatetimeIndex(pd.to_datetime(values, format="ISO8601"))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"The time column must hold numbers, dates, or ISO 8601 text in one time zone; it "
            f"starts with {values[0]!r}. Convert it with pandas.to_datetime, or use read_edges."
        ) from error


def as_bound(name: str, bound: Any, values: pd.Index) -> Any:
    """`start` or `end`, in the type and time zone of the data."""
    if bound is None:
        return None
    if isinstance(values, pd.TimedeltaIndex):
        return _duration(name, bound)
    if not isinstance(values, pd.DatetimeIndex):
        if not isinstance(bound, numbers.Real):
            raise ValueError(
                f"{name}={bound!r} is not a number, but the times are. Give a number, or turn "
                "the times into dates (time_unit= in read_edges)."
            )
        check_real(name, bound)
        return bound
    try:
        # Text such as 01/02/2024 has two readings.
        unclear = isinstance(bound, str) and re.match(r"\s*\d\d?[-/.]\d\d?[-/.]", bound)
        stamp = pd.NaT if unclear or isinstance(bound, numbers.Real) else pd.Timestamp(bound)
    except (ValueError, TypeError):
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise ValueError(
            f"{name}={bound!r} is not a year-first date, and the times are dates. Write it like "
            "'2001-05-31'."
        )
    if stamp.tz is None:
        return stamp.tz_localize(values.tz, ambiguous=True, nonexistent="shift_forward")
    return stamp.tz_convert(values.tz)


def _duration(name: str, bound: Any) -> pd.Timedelta:
    text = bound + ":00" if isinstance(bound, str) and re.fullmatch(r"\d+:\d\d", bound) else bound
    try:
        # numpy counts its timedelta64 among the integers.
        bare = isinstance(bound, numbers.Real) and not isinstance(bound, np.timedelta64)
        duration = pd.NaT if bare or str(bound).isdigit() else pd.Timedelta(text)
    except (ValueError, TypeError):
        duration = pd.NaT
    if duration is pd.NaT:
        raise ValueError(
            f"{name}={bound!r} is not a duration, but the times are. Write it like '08:30:00'."
        )
    return duration


def _check_count(count: float, freq: Any, values: pd.Index) -> None:
    if count > MAX_BINS and freq is None:
        raise ValueError(
            f"With no freq= each distinct time is a graph, and they are more than the limit of "
            f"{MAX_BINS:,}. Set freq=, or start= and end=."
        )
    if count > MAX_BINS:
        raise ValueError(
            f"freq={freq!r} cuts the times from {values.min()} to {values.max()} into {count:,.0f} "
            f"bins, above the limit of {MAX_BINS:,}. Widen freq=, or set start= and end=."
        )


def _bin_numbers(values: pd.Index, freq: Any, start: Any, end: Any) -> tuple[pd.Index, np.ndarray]:
    if not isinstance(freq, numbers.Real) or isinstance(freq, np.timedelta64):
        raise ValueError(
            f"freq={freq!r} needs dates, but the times are plain numbers. Give freq= a number, "
            "or say what the numbers count (time_unit='s' in read_edges)."
        )
    check_real("freq", freq, 0, closed=False)
    width: Any = int(float(freq)) if float(freq).is_integer() else float(freq)
    array = values.to_numpy()
    low, high = array.min().item(), array.max().item()
    _check_count((high - low) / width, freq, values)

    def whole_bins(to: Any, since: Any) -> Any:
        distance = to - since
        if isinstance(width, int) and np.asarray(distance).dtype.kind == "i":
            return distance // width
        # 0.3 / 0.1 is a hair below 3, yet 0.3 starts the fourth bin.
        slack = 2 * np.finfo(float).eps * (np.abs(to) + np.abs(since))
        return np.floor((distance + slack) / width)

    origin = whole_bins(low, 0) * width if start is None else start
    count = whole_bins(high, origin) + 1 if end is None else max(-whole_bins(origin, end), 1)
    _check_count(count, freq, values)
    starts = origin + width * np.arange(int(count) + 1)
    codes = np.empty(len(array), np.int32)
    for first in range(0, len(array), BLOCK_RECORDS):
        block = slice(first, first + BLOCK_RECORDS)
        codes[block] = whole_bins(array[block], origin).clip(0, int(count) - 1)
    if isinstance(width, float):
        digits = 14 - int(np.floor(np.log10(max(np.abs(starts).max(), width))))
        starts = np.round(starts, digits) if width > 10.0 ** (2 - digits) else starts
    return pd.Index(starts), codes


def _as_offset(freq: Any) -> pd.DateOffset:
    if isinstance(freq, datetime.timedelta | np.timedelta64):
        days, rest = divmod(pd.Timedelta(freq), pd.Timedelta(days=1))
        freq = pd.Timedelta(freq) if rest else f"{days}D"
    elif isinstance(freq, numbers.Real) or str(freq).isdigit():
        raise ValueError(f"freq={freq!r} has no unit, but the times are dates. Write '7D' or '1h'.")
    spelled = freq
    if isinstance(freq, str):
        unit = freq.lstrip("0123456789. ")
        if unit == "m":
            raise ValueError(f"freq={freq!r} is unclear. Write 'min' for minutes, 'MS' for months.")
        spelled = freq.removesuffix(unit) + _ALIASES.get(unit, unit)
    try:
        offset = to_offset(spelled)
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"freq={freq!r} is not a pandas frequency. Examples: '10min', '1h', '7D', 'MS'."
        ) from error
    if offset.n <= 0 or pd.Timestamp(0) + offset <= pd.Timestamp(0):
        raise ValueError(f"freq must be positive, got {freq!r}.")
    # pandas anchors these on a period's last day, which would put that day in the next bin.
    if isinstance(offset, pd.offsets.MonthEnd):
        return pd.offsets.MonthBegin(offset.n)
    if isinstance(offset, pd.offsets.QuarterEnd):
        return pd.offsets.QuarterBegin(offset.n, startingMonth=offset.startingMonth % 12 + 1)
    if isinstance(offset, pd.offsets.YearEnd):
        return pd.offsets.YearBegin(offset.n, month=offset.month % 12 + 1)
    return offset


def _bin_dates(
    values: pd.DatetimeIndex, freq: Any, start: Any, end: Any
) -> tuple[pd.Index, np.ndarray]:
    offset = _as_offset(freq)
    fixed = isinstance(offset, pd.offsets.Day | pd.offsets.Tick)
    # The coarsest unit that holds every bin edge also reaches the most distant dates.
    nanos = offset.nanos if fixed else 0
    units = [values.unit, next(unit for unit, size in _NANOSECONDS.items() if nanos % size == 0)]
    units += [bound.unit for bound in (start, end) if bound is not None]
    unit = min(units, key=_NANOSECONDS.__getitem__)
    values = values if unit == values.unit else values.as_unit(unit)
    ticks, zone = values.asi8, values.tz
    first = values[ticks.argmin()] if start is None else start
    last = values[ticks.argmax()] if end is None else end
    # These name a period by its last day, which resample counts in. So bins begin a day later.
    lag = pd.Timedelta(days=int(isinstance(offset, _BUSINESS_ENDS))).as_unit(unit)
    # Days and longer periods follow the local clock, so a daylight-saving day has 23 or 25 hours.
    by_calendar = isinstance(offset, pd.offsets.Day) or not fixed
    wall = first.tz_localize(None)
    if by_calendar:
        first, last = wall, last.tz_localize(None) - lag
    if fixed:
        past = pd.Timedelta(pd.Timedelta(wall - wall.normalize()).value % nanos).as_unit(unit)
        origin, seconds = first - past if start is None else first, nanos / 1e9
    else:
        origin = offset.rollback(wall.normalize() - lag)
        seconds = (origin + offset).timestamp() - origin.timestamp()
    _check_count((last.timestamp() - origin.timestamp()) / seconds, freq, values)
    starts = pd.date_range(origin, last, freq=offset, unit=unit)
    if end is not None:
        starts = starts[: max(starts.searchsorted(last), 1)]
    try:
        starts = starts.insert(len(starts), (starts[-1] + offset).as_unit(unit))
    except (ValueError, OverflowError):  # The last bin ends beyond the range of dates.
        starts = starts.append(starts[-1:] + pd.Timedelta(1, unit))
    if lag:
        starts = starts + lag
    if by_calendar and zone is not None:
        earlier = np.ones(len(starts), bool)
        starts = starts.tz_localize(zone, ambiguous=earlier, nonexistent="shift_forward")
    edges = starts.asi8[:-1]
    widths = np.diff(edges)
    if len(widths) and (widths == widths[0]).all():
        codes = ticks - edges[0]
        codes //= widths[0]
        return starts, np.minimum(codes, len(edges) - 1, out=codes)
    return starts, np.searchsorted(edges[1:], ticks, "right")
