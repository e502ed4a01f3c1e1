"""Numbers, names and times as a sentence has them."""

import calendar
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._labels import time_labels

_UNITS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_NAMED = 3
# Whole numbers between these are taken for years.
_YEARS = 1500, 2100


def number(value: float, digits: int = 3) -> str:
    """So many significant digits, but every digit of a whole part."""
    if np.isnan(value):
        return "-"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value + 0:.{digits}g}"


def from_to(before: float, after: float) -> str:
    """Two numbers, with enough digits to tell them apart."""
    digits = next((d for d in range(3, 12) if number(before, d) != number(after, d)), 3)
    return f"from {number(before, digits)} to {number(after, digits)}"


def moved(subject: str, before: float, after: float, unit: str = "", *, share: bool = True) -> str:
    """Such as "contacts fell by 78%, from 410 to 90 a day"."""
    verb, by = "rose" if after > before else "fell", ""
    if share and before > 0 and after > 0 and abs(after / before - 1) >= 0.01:
        ratio = after / before
        by = (
            f" {number(ratio, 2)}-fold,"
            if ratio >= 3
            else f" by {min(abs(ratio - 1), 2 if ratio > 1 else 0.99):.0%},"
        )
    return f"{subject} {verb}{by} {from_to(before, after)} {unit}".strip()


def listed(names: Sequence[Any], most: int = _NAMED) -> str:
    """Such as "A, B, C and 4 others"."""
    texts = [str(name) for name in names[: most + (len(names) == most + 1)]]
    texts += [f"{len(names) - len(texts):,} others"] * (len(names) > len(texts))
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def named(names: Sequence[Any], nouns: tuple[str, str], most: int = _NAMED) -> str:
    """`listed`, with a noun in front if the names are numbers, which would read as counts."""
    noun = f"{nouns[len(names) > 1]} " * str(names[0]).isdigit()
    return noun + listed(names, most)


def per_step(timeline: pd.Index) -> str:
    """Such as "a day" or "per 10 minutes"."""
    if timeline.dtype.kind not in "mM" or len(timeline) < 2:
        return "per step"
    seconds = pd.Series(timeline[1:] - timeline[:-1]).median().total_seconds()
    for name, months in _MONTHS.items():
        if _are_months(timeline) and round(seconds / 86_400 / 30.4) == months:
            return f"a {name}"
    for name, size in _UNITS.items():
        if seconds and seconds % size == 0:
            count = int(seconds // size)
            return (
                f"per {count} {name}s" if count > 1 else f"{'an' if name == 'hour' else 'a'} {name}"
            )
    return "per step"


def _are_months(timeline: pd.Index) -> bool:
    return isinstance(timeline, pd.DatetimeIndex) and bool(
        timeline.is_month_start.all() and timeline.is_normalized
    )


def _are_years(timeline: pd.Index) -> bool:
    numbers_rows = isinstance(timeline, pd.RangeIndex) and timeline.name is None
    if timeline.dtype.kind not in "iuf" or numbers_rows:
        return False
    return bool(((timeline % 1 == 0) & (timeline >= _YEARS[0]) & (timeline <= _YEARS[1])).all())


def when(timeline: pd.Index, start: int, stop: int, lasting: bool) -> str:
    """Such as "From 3 May 2021", "On 3 May 2021" or "From time 20 to 25"."""
    first, last = time_labels(timeline, [start, stop - 1])
    if isinstance(timeline, pd.DatetimeIndex) and timeline.is_normalized:
        return _on_days(timeline, start, stop, lasting)
    if timeline.dtype.kind in "mM":
        # People say that an hour runs from 9:00 to 10:00, so a span ends at the next time.
        steps = pd.Series(timeline[1:] - timeline[:-1])
        if stop < len(timeline) and steps[stop - 1] <= steps.median():
            last = time_labels(timeline, [stop])[0]
        if isinstance(timeline, pd.DatetimeIndex):
            same_day = first[:10] == last[:10]
            first, last = (f"{_day(pd.Timestamp(t[:10]))} {t[:4]}{t[10:]}" for t in (first, last))
            last = last.rpartition(" ")[2] if same_day else last
        elif timeline[0] >= pd.Timedelta(0) and timeline[-1] >= pd.Timedelta(days=1):
            (one, first), (other, last) = map(_day_and_clock, (first, last))
            first, last = f"{first} on day {one}", last + f" on day {other}" * (other != one)
    elif timeline.dtype.kind in "iuf" and not _are_years(timeline):
        first = f"time {first}"
    if lasting:
        return f"From {first}"
    single = "In" if _are_years(timeline) else "At"
    return f"{single} {first}" if stop == start + 1 else f"From {first} to {last}"


def _day_and_clock(elapsed: str) -> tuple[int, str]:
    """A time such as "1d 08:30" is 08:30 on day 2."""
    days, _, clock = elapsed.rpartition("d ")
    return int(days or 0) + 1, clock


def _day(time: pd.Timestamp) -> str:
    return f"{time.day} {calendar.month_name[time.month]}"


def _on_days(timeline: pd.DatetimeIndex, start: int, stop: int, lasting: bool) -> str:
    one, other, step = timeline[start], timeline[stop - 1], per_step(timeline)
    # A span ends with the end of its last bin.
    days = (
        int(np.median((timeline[1:] - timeline[:-1]).round("D").days)) if len(timeline) > 1 else 1
    )
    if _are_months(timeline):
        months = 1 if step == "a year" else max(round(days / 30.4), 1)
        single = {1: "In", 3: "In the quarter from"}.get(months, f"In the {months} months from")
        other += pd.DateOffset(months=months - 1)
        first, last = (calendar.month_name[t.month] * (step != "a year") for t in (one, other))
    else:
        # Dates at uneven steps, such as the ends of months, need not be the starts of bins.
        even = step == "a week" or len(np.unique(np.diff(timeline.tz_localize(None)))) == 1
        single = {"a day": "On", "a week": "In the week of"}.get(step, "In the bin of")
        other += pd.DateOffset(days=(days - 1) * bool(even))
        first, last = _day(one), _day(other)
    dated, last = f"{first} {one.year}".strip(), f"{last} {other.year}".strip()
    if lasting or stop == start + 1:
        return f"{'From' if lasting else single} {dated}"
    return f"From {first if first and one.year == other.year else dated} to {last}"
