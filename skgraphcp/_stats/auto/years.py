"""What recurs each year in dated rows, such as Christmas or a school's summer.

A mean for each of 365 phases would rest on a few values, echo an event in the other years, and slip
against the week and the holidays. So each odd day, and each finding, is looked up in the other
years instead. Smooth seasons need nothing, as they pass for drift.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._stats.auto.cleaning import filled, running_median
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.period import FEWEST_CYCLES, YEAR
from skgraphcp._stats.auto.tidy import Finding
from skgraphcp._stats.auto.view import View, usual_step

# A move recurs if most other years, and two at least, go this share of its way.
_RECURS = 0.5
_LIFT = 0.05
# A day is set against its weekday in so many weeks.
_WEEKS = 7
# An odd day lies the first many deviations out, and its likes in other years the second.
_ODD, _ALIKE = 3.0, 2.0
# At most this share of the days is looked up: the oddest.
_MOST_ODD = 0.15
# To see how many days recur by chance, the other years are also put so many weeks off.
_OFF = np.array([0, -5, -3, 3, 5])
# A change in a view that does not drift is set against this long a time on each side.
_SEASON = pd.Timedelta(days=60)
_WEEK = pd.Timedelta(days=7)


def holds_years(times: pd.Index) -> bool:
    """Whether these are dates, finer than months, that span enough years to show a cycle."""
    if not isinstance(times, pd.DatetimeIndex) or not times.is_monotonic_increasing:
        return False
    span = times[-1] - times[0]
    return bool(span >= FEWEST_CYCLES * YEAR and span / len(times) < 3 * _WEEK)


def yearly_days(values: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Which days leave the weeks around them as their likes do in most other years."""
    values = values[:, np.isnan(values).mean(axis=0) < 0.5]
    # In logs, so that an outage is far deeper than a holiday. The lift keeps a 0 finite.
    amounts = np.nanmin(values, axis=0) >= 0
    lifted = np.where(amounts, values + _LIFT * np.nanmean(values, axis=0), 1)
    features = filled(np.where(amounts, np.log(lifted), values))
    moves, weekdays = np.zeros(features.shape), _weekdays(days)
    for own in (weekdays == one for one in np.unique(weekdays)):
        moves[own] = features[own] - running_median(features[own], _WEEKS)
    moves /= usual_step(moves).clip(1e-9)
    sizes, yearly = np.linalg.norm(moves, axis=1), np.zeros((len(days), len(_OFF)), bool)
    for row in np.flatnonzero(sizes > max(np.quantile(sizes, 1 - _MOST_ODD), 1e-3)):
        along = moves @ moves[row] / sizes[row]
        # Four in five normal values lie within 1.28 deviations.
        deviation = np.quantile(abs(along), 0.8) / 1.28
        if sizes[row] < _ODD * deviation:
            continue
        likes = _likes(days[row], days[0], days[-1]) + 7 * _OFF[:, None, None, None]
        rows = days.searchsorted(likes).clip(max=len(days) - 1)
        seen = days[rows] == likes
        alike = seen & (along[rows] > max(_RECURS * sizes[row], _ALIKE * deviation))
        yearly[row] = _in_most_years(alike.any(axis=3), seen.any(axis=3)).any(axis=1)
    counts = yearly.sum(axis=0)
    return yearly[:, 0] & (counts[0] > 2 * counts[1:].max())


def recurs(times: pd.DatetimeIndex, clock: Clock, view: View, finding: Finding) -> bool:
    """Whether the view makes the same move on that date, or in that week, of most other years."""
    length, (start, stop) = len(times), finding[:2]
    reach = max(2 * (finding.slack + finding.ramp), clock.period or 1)
    if not view.drifts:
        reach = max(reach, int(length * (_SEASON / (times[-1] - times[0]))))
    edge, reach = (start, reach) if stop == length else (stop, max(reach, stop - start))
    offsets = np.arange(-reach, edge - start + reach)
    inside = (offsets >= 0) & (offsets < stop - start)
    positions = clock.positions[(start + offsets).clip(0, length - 1)]

    def move(time: pd.Timestamp) -> np.ndarray | None:
        """Apart from the cycle and a slope, or the seasons would recur beside any change."""
        first = int(times.searchsorted(time))
        if not 0 < first < length or times[first] - time > _WEEK:
            return None
        wanted = positions - clock.positions[start] + clock.positions[first]
        rows = np.flatnonzero(np.isin(clock.positions, wanted))
        shape = np.isin(clock.positions[rows], wanted[inside])
        phases = clock.phases[rows]
        known = np.column_stack(
            [phases[:, None] == np.unique(phases), (rows - first) * view.drifts]
        )
        free = shape - known @ np.linalg.lstsq(known, shape, rcond=None)[0]
        return free @ view.features[rows] / size if (size := free @ free) > 1e-6 else None

    if (own := move(times[start])) is None:
        return False
    alike = []
    for years in set(range(times[0].year, times[-1].year + 1)) - {times[start].year}:
        weeks = round((apart := (years - times[start].year) * YEAR) / _WEEK)
        others = [move(times[start] + shift) for shift in (apart.round("D"), weeks * _WEEK)]
        if shares := [other @ own for other in others if other is not None]:
            alike.append(max(shares) > _RECURS * own @ own)
    return bool(_in_most_years(np.array(alike), np.ones(len(alike))))


def _in_most_years(alike: np.ndarray, seen: np.ndarray) -> np.ndarray:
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
