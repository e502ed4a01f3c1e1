"""Set aside the findings that recur each year, such as a school's summer.

A finding recurs if most other years move the same way then, and no part of its move lies clearly
beyond them all.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.period import YEAR
from skgraphcp._stats.auto.tidy import Finding
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.auto.years import RECURS, WEEK, in_most_years
from skgraphcp._stats.cycles import remove_cycle

# A lasting change is compared close up, and over this long a time on each side.
_SEASON = pd.Timedelta(days=60)
# A move lies beyond the other years' by so many deviations, and by this share of theirs.
_CLEARLY, _MORE = 4.0, 0.25
# The times at which two years are compared, to see how much they differ by chance.
_TRIES = 24


class _Move(NamedTuple):
    """A move in each view, from so many rows `before` to so many `after`, and the other years'."""

    own: list[np.ndarray]
    others: list[list[np.ndarray]]
    before: int
    after: int
    recurs: bool


class _Years(NamedTuple):
    """The `views` of one name, over rows with these `times`."""

    views: list[View]
    times: pd.DatetimeIndex
    clock: Clock

    def move(self, time: pd.Timestamp, before: int, after: int) -> list[np.ndarray] | None:
        """In each view, from so many rows before a time to so many from then on."""
        first, length = int(self.times.searchsorted(time)), len(self.times)
        if not 0 < first < length or self.times[first] - time > 2 * WEEK:
            return None
        rows = np.arange(max(first - before, 0), min(first + after, length))
        late = remove_cycle(1.0 * (rows >= first)[None], self.clock.phases[rows])[0]
        if (size := late @ late) < 1e-6:
            return None
        return [late @ view.features[rows[0] : rows[-1] + 1] / size for view in self.views]

    def compare(self, *spans: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
        """Whether most other years make each move, and whether it goes beyond theirs.

        A span is a row, and the rows before and after it. If no move recurs, all count as beyond.
        """
        moves = [self._with_other_years(*span) for span in spans]
        recurs = np.array([one is not None and one.recurs for one in moves])
        beyond = [one is None or not recurs.any() or self._beyond(one) for one in moves]
        return recurs, np.array(beyond)

    def _with_other_years(self, row: int, before: int, after: int) -> _Move | None:
        time, first, last = self.times[row], self.times[0], self.times[-1]
        # Near an end, the other years must be cut as short, or their seasons would differ.
        before, after = min(before, row), min(after, len(self.times) - row)
        if (own := self.move(time, before, after)) is None:
            return None
        others, alike = [], []
        for year in sorted(set(range(first.year, last.year + 1)) - {time.year}):
            # Its date, or its weekday in the nearest weeks.
            weeks = (apart := (year - time.year) * YEAR) // WEEK
            shifts = apart.round("D"), weeks * WEEK, (weeks + 1) * WEEK
            if moves := list(filter(None, (self.move(time + by, before, after) for by in shifts))):
                others += moves
                alike.append(
                    [any(one[i] @ m > RECURS * m @ m for one in moves) for i, m in enumerate(own)]
                )
        if not others:
            return None
        recurs = in_most_years(np.transpose(alike), np.ones(len(alike))).any()
        return _Move(own, others, before, after, bool(recurs))

    def _beyond(self, moved: _Move) -> bool:
        (own, others, before, after, _), year = moved, 52 * WEEK
        tries = pd.date_range(self.times[0], self.times[-1] - year, _TRIES + 2)[1:-1]
        pairs = [[self.move(time + by, before, after) for by in (0 * year, year)] for time in tries]
        for place, (view, move) in enumerate(zip(self.views, own, strict=True)):
            theirs = np.array([one[place] for one in others])
            excess = abs(move - move.clip(theirs.min(axis=0), theirs.max(axis=0)))
            usual = abs(theirs).max(axis=0)
            chance = np.array([abs(a[place] - b[place]) for a, b in pairs if a and b] or [0 * move])
            if not view.turbulent:  # The features of graphs are too sparse to judge one by one.
                lengths: Any = partial(np.linalg.norm, axis=-1, keepdims=True)
                excess, usual, chance = map(lengths, (excess, usual, chance))
            # The median difference of two normal values is about one deviation.
            if np.any(excess > np.maximum(_CLEARLY * np.median(chance, axis=0), _MORE * usual)):
                return True
        return False


def without_seasons(
    findings: list[Finding], views: list[View], times: pd.DatetimeIndex, clock: Clock
) -> tuple[list[Finding], np.ndarray]:
    """The findings that are left, and the rows of the others.

    If one edge of an episode recurs and the other goes beyond the other years, that is a change.
    """
    length, cycle = len(times), clock.period or 1
    season = max(int(length * (_SEASON / (times[-1] - times[0]))), 1)
    kept: list[Finding] = []
    yearly = np.zeros(length, bool)
    for one in findings:
        years = _Years([view for view in views if view.name == one.view], times, clock)
        near, lasts = max(2 * (one.slack + one.ramp), cycle), min(one.stop - one.start, season)
        if one.stop == length:
            recurs, beyond = years.compare((one.start, near, near), (one.start, season, season))
            recurs, beyond = np.array([recurs.all()]), np.array([beyond.any()])
        else:
            around = max(near, lasts)
            recurs, beyond = years.compare((one.start, around, lasts), (one.stop, lasts, around))
        if not (recurs & ~beyond).any():
            kept.append(one)
            continue
        brief = one.stop - one.start <= season
        yearly[one.start : one.stop if brief else one.start + 1] |= ~beyond[0]
        edges = (at for at, own in zip(one[:2], beyond, strict=False) if own)
        kept += [one._replace(start=at, stop=length) for at in edges]
    for place, one in enumerate(kept):
        if one.stop == length and not yearly[one.start :].all():
            # A change that began during a yearly episode is dated where it is first seen by itself.
            kept[place] = one._replace(start=one.start + int(yearly[one.start :].argmin()))
    return kept, np.flatnonzero(yearly)
