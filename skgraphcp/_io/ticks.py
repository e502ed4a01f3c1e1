"""Find the regular step that a log's time stamps keep to, and the bins that respect it."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

DAY = 86_400
WEEK = 7 * DAY
_UNITS = {"D": DAY, "h": 3600, "min": 60, "s": 1}
# Fewer stamps than this may be evenly spaced by chance.
_FEWEST_STAMPS = 8
# This share of the gaps must keep to a step. The rest allows for holidays and late entries.
_MOSTLY = 0.9
# How far from its tick, as a share of the step, a stamp that is set by hand or by a job may lie.
_JITTER = 0.15
# In a bin of this many ticks, one more or less hardly shows.
_MANY_TICKS = 20
_ROUND = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


class Tick(NamedTuple):
    """A step in seconds. A step that follows the calendar also has its number of `months`."""

    seconds: float
    months: int = 0


def as_numbers(times: pd.Index) -> np.ndarray:
    """The times as floats; dates as seconds on the local clock."""
    if times.dtype.kind == "M":
        times = times.tz_localize(None)
    if times.dtype.kind in "mM":
        times = (times - times[0]).total_seconds()
    return times.to_numpy(float)


def usual_gap(gaps: np.ndarray, slack: float = 1e-6) -> float | None:
    """The median gap, if most gaps are that or a whole multiple of it."""
    if len(gaps) < _FEWEST_STAMPS - 1:
        return None
    step = float(np.quantile(gaps, 0.5, method="lower"))
    whole = np.round(gaps / step).clip(min=1)
    return step if np.mean(abs(gaps / step - whole) <= slack) >= _MOSTLY else None


def find_tick(stamps: pd.Index, *, exact: bool) -> Tick | None:
    """The step of distinct dates or durations. Unless `exact`, each may be a little off."""
    gaps = np.diff(np.unique(as_numbers(stamps)))
    if len(gaps) < _FEWEST_STAMPS - 1:
        return None
    if step := usual_gap(gaps):
        return None if step % 1 else Tick(step)
    if isinstance(stamps, pd.DatetimeIndex) and np.median(gaps) > WEEK:
        months, counts = np.unique(12 * stamps.year + stamps.month, return_counts=True)
        # Also the 1st and the 15th, or the last working day, of each month.
        if np.mean(counts == np.median(counts)) >= _MOSTLY and (
            apart := usual_gap(np.diff(months))
        ):
            return Tick(float(np.median(gaps)), int(apart))
    if exact or not (step := usual_gap(gaps, _JITTER)):
        return None
    rounded = (round(step / unit) * unit for unit in _UNITS.values())
    return next((Tick(one) for one in rounded if abs(one - step) <= 0.02 * step), None)


def keeps_to_weekdays(stamps: pd.Index) -> bool:
    """Whether there is one stamp a day, and only on some days of the week."""
    if not isinstance(stamps, pd.DatetimeIndex) or len(stamps) < 100:
        return False
    return stamps.day_of_week.nunique() < 7 and stamps.tz_localize(None).normalize().is_unique


def widths_for(tick: Tick, usual: dict[str, float], months: dict[str, int]) -> dict[str, float]:
    """Bins that each span as many ticks, narrowest first, with their widths in seconds.

    They are those of the `usual` ones that do, or else multiples of the tick. `months` gives the
    length of the usual ones that follow the calendar.
    """
    if tick.months:
        kept = {name: n for name, n in months.items() if n % tick.months == 0}
        own = {f"{n}MS" if n % 12 else f"{n // 12}YS": n for n in (tick.months, 2 * tick.months)}
        kept |= {name: n for name, n in own.items() if n not in kept.values()}
        widths = {name: usual.get(name, 30.5 * DAY * n) for name, n in kept.items()}
    elif DAY % tick.seconds == 0:
        widths = {n: w for n, w in usual.items() if w % tick.seconds == 0}
        widths[name_of(tick.seconds)] = tick.seconds
    elif tick.seconds < DAY:
        # Long multiples would cut across the daily cycle, which is worse than one tick too many.
        widths = {n: w for n, w in usual.items() if w >= _MANY_TICKS * tick.seconds}
        brief = [n * tick.seconds for n in _ROUND if n < _MANY_TICKS]
        widths |= {name_of(w): w for w in brief if w <= max(DAY / 8, tick.seconds)}
        if (both := math.lcm(int(tick.seconds), DAY)) < WEEK:
            widths[name_of(both)] = both
    else:
        # These divide a year of 52 weeks, so that its cycle stays whole.
        weeks = [n * WEEK for n in (1, 2, 4, 13, 26, 52) if n * WEEK % tick.seconds == 0]
        weekly = tick.seconds % WEEK == 0 and tick.seconds in weeks
        widths = {name_of(w): w for w in (weeks if weekly else [n * tick.seconds for n in _ROUND])}
    return dict(sorted(widths.items(), key=lambda item: item[1]))


def name_of(seconds: float) -> str:
    """A whole number of seconds as a `freq`."""
    return next(f"{int(seconds // n)}{unit}" for unit, n in _UNITS.items() if seconds % n == 0)
