"""Assign the rows of an edge table to half-open time bins."""

import datetime
import numbers
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skgraphcp._checks import MAX_BINS, check_real

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# Frequencies that pandas anchors at the end of a period, and their twins at its start.
_PERIOD_STARTS = {"ME": "MS", "M": "MS", "QE": "QS", "Q": "QS", "YE": "YS", "Y": "YS"}


class Bins(NamedTuple):
    """The start of each bin, and each row's bin (-1 for a row outside them all)."""

    starts: pd.Index
    steps: np.ndarray


def bin_times(times: pd.Series, freq: Any, start: Any, end: Any) -> Bins:
    """Bin dates, durations or numbers. With no `freq`, each distinct time is one bin."""
    values = _as_time_index(times)
    start, end = _bound("start", start, values), _bound("end", end, values)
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
        codes, starts = pd.factorize(kept, sort=True)
        _check_count(len(starts), freq, kept)
    elif isinstance(kept, pd.DatetimeIndex):
        starts, codes = _bin_dates(kept, freq, start, end)
    elif isinstance(kept, pd.TimedeltaIndex):
        zero = pd.Timestamp(0)
        bounds = [None if bound is None else zero + bound for bound in (start, end)]
        starts, codes = _bin_dates(kept + zero, freq, *bounds)
        starts = starts - zero
    else:
        starts, codes = _bin_numbers(kept, freq, start, end)
    steps = np.full(len(values), -1, np.int64)
    steps[inside] = codes
    return Bins(starts.rename(None), steps)


def _as_time_index(times: pd.Series) -> pd.Index:
    if isinstance(times.dtype, pd.CategoricalDtype):
        times = times.astype(times.cat.categories.dtype)
    values = pd.Index(times.infer_objects())
    if isinstance(values, pd.PeriodIndex):
        return values.to_timestamp()
    if isinstance(values, pd.DatetimeIndex | pd.TimedeltaIndex):
        return values
    if values.dtype.kind in "iuf":
        array = values.to_numpy(np.float64 if values.dtype.kind == "f" else np.int64)
        if not np.isfinite(array).all():
            raise ValueError("The time column contains infinity. Remove those rows.")
        return pd.Index(array)
    try:
        # Only year-first text is unambiguous.
        return pd.DatetimeIndex(pd.to_datetime(values, format="ISO8601"))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"The time column must hold numbers, dates, or ISO 8601 text in one time zone; it "
            f"starts with {values[0]!r}. Convert it with pandas.to_datetime, or use read_edges."
        ) from error


def _bound(name: str, bound: Any, values: pd.Index) -> Any:
    """`start` or `end`, in the type and time zone of the data."""
    if bound is None:
        return None
    if isinstance(values, pd.TimedeltaIndex):
        return pd.Timedelta(bound)
    if not isinstance(values, pd.DatetimeIndex):
        if not isinstance(bound, numbers.Real):
            raise ValueError(
                f"{name}={bound!r} is not a number, but the times are. Give a number, or turn "
                "the times into dates (time_unit= in read_edges)."
            )
        check_real(name, bound)
        return bound
    try:
        if isinstance(bound, numbers.Real):
            raise ValueError("a number is not a date")
        stamp = pd.Timestamp(bound)
    except ValueError as error:
        raise ValueError(
            f"{name}={bound!r} is not a date, but the times are. Write it like '2001-05-31'."
        ) from error
    if stamp.tz is None:
        return stamp.tz_localize(values.tz)
    return stamp.tz_convert(values.tz)


def _check_count(count: float, freq: Any, values: pd.Index) -> None:
    if count > MAX_BINS:
        raise ValueError(
            f"freq={freq!r} cuts the times from {values.min()} to {values.max()} into {count:,.0f} "
            f"bins, above the limit of {MAX_BINS:,}. Use a wider freq, or set start and end."
        )


def _bin_numbers(values: pd.Index, freq: Any, start: Any, end: Any) -> tuple[pd.Index, np.ndarray]:
    if not isinstance(freq, numbers.Real):
        raise ValueError(
            f"freq={freq!r} needs dates, but the times are plain numbers. Give freq as a number, "
            "or say what the numbers count (time_unit='s' in read_edges)."
        )
    check_real("freq", freq, 0, closed=False)
    width: Any = int(float(freq)) if float(freq).is_integer() else float(freq)
    array = values.to_numpy()

    def floor(distance: Any) -> Any:
        if isinstance(width, int) and np.asarray(distance).dtype.kind == "i":
            return distance // width
        # 0.3 / 0.1 is a hair below 3, yet 0.3 starts the fourth bin.
        return np.floor(np.round(distance / width, 9))

    origin = floor(array.min()) * width if start is None else start
    count = floor(array.max() - origin) + 1 if end is None else -floor(origin - end)
    _check_count(count, freq, values)
    starts = origin + width * np.arange(int(count))
    codes = np.minimum(floor(array - origin).astype(np.int64), int(count) - 1)
    return pd.Index(np.round(starts, 12) if isinstance(width, float) else starts), codes


def _as_offset(freq: Any) -> pd.DateOffset:
    if isinstance(freq, numbers.Real):
        raise ValueError(f"freq={freq!r} has no unit, but the times are dates. Write '7D' or '1h'.")
    if isinstance(freq, str):
        unit = freq.lstrip("0123456789")
        freq = freq.removesuffix(unit) + _PERIOD_STARTS.get(unit, "D" if unit == "d" else unit)
    try:
        offset = to_offset(pd.Timedelta(freq) if isinstance(freq, datetime.timedelta) else freq)
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"freq={freq!r} is not a pandas frequency. Examples: '10min', '1h', '7D', 'MS'."
        ) from error
    if offset.n <= 0:
        raise ValueError(f"freq must be positive, got {freq!r}.")
    return offset


def _bin_dates(
    values: pd.DatetimeIndex, freq: Any, start: Any, end: Any
) -> tuple[pd.Index, np.ndarray]:
    offset = _as_offset(freq)
    zone = values.tz
    # Days and longer periods follow the local clock, so a daylight-saving day has 23 or 25 hours.
    by_calendar = isinstance(offset, pd.offsets.Day) or not isinstance(offset, pd.offsets.Tick)
    first, last = values.min(), values.max() if end is None else end
    if by_calendar:
        first, last = first.tz_localize(None), last.tz_localize(None)
        start = None if start is None else start.tz_localize(None)
    if isinstance(offset, pd.offsets.Day | pd.offsets.Tick):
        width = pd.Timedelta(offset.nanos)
        midnight = first.normalize()
        origin = midnight + (first - midnight) // width * width if start is None else start
    else:
        origin = offset.rollback((first if start is None else start).normalize())
        width = ((origin + offset * 12) - origin) / 12
    seconds = (last.value - origin.value) / 1e9
    _check_count(seconds / max(width.total_seconds(), 1e-9), freq, values)
    starts = pd.date_range(origin, last, freq=offset)
    if end is not None:
        starts = starts[starts < last]
    if by_calendar and zone is not None:
        earlier = np.ones(len(starts), bool)
        starts = starts.tz_localize(zone, ambiguous=earlier, nonexistent="shift_forward")
    unit = min(starts.unit, values.unit, key=_NANOSECONDS.__getitem__)
    ticks, edges = values.as_unit(unit).asi8, starts.as_unit(unit).asi8
    widths = np.diff(edges)
    if len(widths) and (widths == widths[0]).all():
        return starts, np.minimum((ticks - edges[0]) // widths[0], len(edges) - 1)
    return starts, np.searchsorted(edges, ticks, "right") - 1


def warn_about_gaps(bins: Bins, counts: np.ndarray, start: Any, end: Any, empty: str) -> None:
    """Point out stray times at either end, and long runs of bins with no rows."""
    filled = np.flatnonzero(counts)
    if len(filled) < 2:
        return
    gaps = np.diff(filled) - 1
    widest = int(gaps.argmax())
    gap, before, after = int(gaps[widest]), filled[widest], filled[widest + 1]
    if gap < 10 or gap < 0.1 * len(counts) or gap < 10 * np.median(gaps):
        return
    early, total = int(counts[: before + 1].sum()), int(counts.sum())
    where = f"{gap:,} empty bins between {bins.starts[before]} and {bins.starts[after]}"
    stray = max(1, 0.02 * total)
    if start is None and early <= stray:
        message = (
            f"{early:,} early rows add {where}. If their times are stray, pass "
            f"start='{bins.starts[after]}'."
        )
    elif end is None and total - early <= stray:
        message = (
            f"{total - early:,} late rows add {where}. If their times are stray, pass "
            f"end='{bins.starts[before + 1]}'."
        )
    elif empty == "empty":
        message = (
            f"There are {where}, which detectors will see as a change. If nothing was recorded "
            "then, pass empty='missing'; or narrow the range with start and end."
        )
    else:
        return
    warnings.warn(message, stacklevel=4)
