"""The days that stand out each year in daily data: its holidays.

A mean for each of 365 phases would rest on a few values, echo an event in the other years, and slip
against the week and the holidays. So each odd day is looked up in the other years instead, as each
finding is in `seasons`. Smooth seasons need nothing, as they pass for drift.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._stats.auto.cleaning import filled, median_of_neighbours
from skgraphcp._stats.auto.period import FEWEST_CYCLES, YEAR
from skgraphcp._stats.auto.view import usual_step

# A move recurs if most other years, and two at least, go this share of its way.
RECURS = 0.5
_LIFT = 0.05
# A day is set against its weekday in so many weeks on each side. More would reach across a
# summer's break, and make holidays of some of its days.
_WEEKS = 3
# An odd day lies the first many deviations out, and its likes in other years the second.
_ODD, _ALIKE = 3.0, 2.0
# At most this share of the days is looked up: the oddest.
_MOST_ODD = 0.15
# To see how many days recur by chance, the other years are also put so many weeks off.
_OFF = np.array([0, -5, -3, 3, 5])
WEEK = pd.Timedelta(days=7)


def dates_over_years(times: pd.Index) -> pd.DatetimeIndex | None:
    """The times as dates, if they are finer than months and span enough years to show a cycle."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex) or not times.is_monotonic_increasing:
        return None
    span = times[-1] - times[0]
    return times if span >= FEWEST_CYCLES * YEAR and span / len(times) < 3 * WEEK else None


def yearly_days(values: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Which days leave the weeks around them as their likes do in most other years."""
    values = values[:, np.isnan(values).mean(axis=0) < 0.5]
    # In logs, so that an outage is far deeper than a holiday. The lift keeps a 0 finite.
    amounts = np.nanmin(values, axis=0) >= 0
    lifted = np.where(amounts, values + _LIFT * np.nanmean(values, axis=0), 1)
    features = filled(np.where(amounts, np.log(lifted), values))
    usual, weekdays = features.copy(), _weekdays(days)
    levels, yearly = np.zeros((3, *features.shape)), np.zeros(len(days), bool)
    for _ in range(2):  # Holidays on one weekday hide each other, until the first are taken out.
        usual[yearly] = levels[0, yearly]
        for own in (weekdays == one for one in np.unique(weekdays)):
            levels[:, own] = _levels(usual[own])
        yearly = _recurring(features - levels, days)
        if not yearly.any():
            break
    return yearly


def _recurring(every: np.ndarray, days: np.ndarray) -> np.ndarray:
    """`every` holds how far the days lie from each of their three `_levels`."""
    every = every / usual_step(every[0]).clip(1e-9)
    moves = every[0]
    sizes, yearly = np.linalg.norm(moves, axis=1), np.zeros((len(days), len(_OFF)), bool)
    for row in np.flatnonzero(sizes > max(np.quantile(sizes, 1 - _MOST_ODD), 1e-3)):
        along = moves @ moves[row] / sizes[row]
        # Four in five normal values lie within 1.28 deviations.
        deviation = np.quantile(abs(along), 0.8) / 1.28
        # A day beside a step is odd from one side only.
        peak = (every[1:, row] @ moves[row]).min() > RECURS * sizes[row] ** 2
        if sizes[row] < _ODD * deviation or not peak:
            continue
        likes = _likes(days[row], days[0], days[-1]) + 7 * _OFF[:, None, None, None]
        rows = days.searchsorted(likes).clip(max=len(days) - 1)
        seen = days[rows] == likes
        alike = seen & (along[rows] > max(RECURS * sizes[row], _ALIKE * deviation))
        # Nor may any one signal go much further than in those years.
        furthest = abs(moves[rows[0][alike[0]]]).max(axis=0, initial=0)
        alike[0] &= (RECURS * abs(moves[row]) < furthest + _ALIKE).all()
        yearly[row] = in_most_years(alike.any(axis=3), seen.any(axis=3)).any(axis=1)
    counts = yearly.sum(axis=0)
    return yearly[:, 0] & (counts[0] > 2 * counts[1:].max())


def _levels(values: np.ndarray) -> np.ndarray:
    """The medians around each row, before it and after it.

    The sides are cut short at the ends, where a mirror would set a holiday against itself.
    """
    frame, around = pd.DataFrame(values), median_of_neighbours(values, _WEEKS)
    before, after = (frame[::way].shift().rolling(_WEEKS, 1).median()[::way] for way in (1, -1))
    return np.array([around, before.fillna(after).fillna(0), after.fillna(before).fillna(0)])


def in_most_years(alike: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The last axis holds the other years."""
    return 2 * alike.sum(axis=-1) > seen.sum(axis=-1).clip(2)


def _weekdays(days: Any) -> np.ndarray:
    """Monday is 0."""
    return (days.astype(int) + 3) % 7


def _likes(day: np.datetime64, first: np.datetime64, last: np.datetime64) -> np.ndarray:
    """Shape (rules, other years, 3): the days on which each rule of the calendar may repeat it.

    A holiday keeps its date, or its weekday within some week, or its distance from Easter.
    """
    year, month = day.astype("M8[Y]"), day.astype("M8[M]")
    years = np.arange(first.astype("M8[Y]"), last.astype("M8[Y]") + 1)
    years = years[years != year]
    dates = (month + 12 * (years - year).astype(int)).astype("M8[D]") + (day - month)
    # A date that falls on a weekend is kept on the Friday before or the Monday after.
    kept = {0: (0, -1, -2), 4: (0, 1)}.get(int(_weekdays(day)), (0,))
    rules = [
        [own, *(np.busday_offset(own, 0, way) for way in ("backward", "forward"))]
        for own in (dates + by for by in kept)
    ]
    rules += [[own + (day - own).astype(int) % 7] * 3 for own in (dates - by for by in range(7))]
    sundays = np.array([_easter(one) for one in (year, *years)])
    if abs(day - sundays[0]) <= np.timedelta64(60, "D"):  # From Carnival to Corpus Christi.
        rules.append([sundays[1:] + (day - sundays[0])] * 3)
    return np.transpose(rules, (0, 2, 1))


@cache
def _easter(year: np.datetime64) -> np.datetime64:
    return np.datetime64((pd.Timestamp(year) + pd.offsets.Easter()).date())
