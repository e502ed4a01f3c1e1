"""What a series shows that `AutoDetector`'s findings leave unsaid."""

import numpy as np
import pandas as pd

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._explain.words import from_to, listed, number
from skgraphcp._labels import time_labels
from skgraphcp._stats.auto.months import on_monthly_days
from skgraphcp._stats.auto.period import FEWEST_CYCLES, calendar_lags

# A signal has ended if so many of its values are overdue.
_MISSED = 10
# A weekend stands out in three days, but a weekly cycle shows only in two and a half weeks.
_WEEKEND, _SHOWS_WEEK = pd.Timedelta(days=3), pd.Timedelta(days=17)
# So few times at the start may be an episode, whose end then looks like a change.
_BRIEF = 3
# A move of this many times the median one stands out in a plot; normal noise reaches about six.
# The median is of the rows `_AROUND` it, and a finding within `_NEAR` rows accounts for it.
_GLARING, _AROUND, _NEAR = 10, 101, 5


def notes_on(X: GraphSeries | pd.DataFrame, found: Detection) -> list[str]:
    """Sentences for the reader of the findings."""
    notes = [*_ended(X), *_unreported_move(X, found)] if isinstance(X, pd.DataFrame) else []
    if _may_be_weekends(found):
        notes.append("The series is too short to show its week, so a weekend may be reported.")
    if _may_be_seasons(found):
        notes.append("The series is too short to show its year, so a season may be reported.")
    return notes + _odd_start(found)


def _odd_start(found: Detection) -> list[str]:
    """A note on a lasting change that has hardly anything before it."""
    if not len(found) or found._episodes[0]:
        return []
    count = np.count_nonzero(~np.isnan(found.statistic[: found.indices[0]]))
    if not 0 < count <= _BRIEF:
        return []
    (time,) = time_labels(found.timeline, found.indices[:1])
    time = f"time {time}" if found.timeline.dtype.kind in "iuf" else time
    before = "1 time comes" if count == 1 else f"{count} times come"
    return [f"Only {before} before {time}, so it may be the start of the series that is unusual."]


def _unreported_move(signals: pd.DataFrame, found: Detection) -> list[str]:
    """A note on the largest glaring move that no finding accounts for."""
    moves = pd.DataFrame(signals.to_numpy(float)).diff().abs()
    moves = moves.where(moves > 0)
    by_phase = moves.groupby(np.arange(len(moves)) % (found.period or 1)).transform("median")
    nearby = moves.rolling(_AROUND, min_periods=1, center=True).median()
    # After a rise in spread that was reported, larger moves are the usual ones.
    regimes = np.union1d(found.indices, found.stops).searchsorted(moves.index, "right")
    usual = np.fmax.reduce([by_phase, nearby, moves.groupby(regimes).transform("median")])
    ratios = np.nan_to_num(moves.to_numpy() / usual)
    seen = np.flatnonzero(signals.notna().any(axis=1))
    expected = seen[on_monthly_days(signals.index[seen], found.monthly or [])]
    if found.yearly is not None:
        expected = np.r_[expected, np.flatnonzero(signals.index.isin(found.yearly))]
    ratios[np.r_[expected, (expected + 1).clip(max=len(ratios) - 1)]] = 0
    for start, stop, passing in zip(found.indices, found.stops, found._episodes, strict=True):
        ratios[max(start - _NEAR, 0) : (stop if passing else start) + _NEAR + 1] = 0
    if ratios.max(initial=0) < _GLARING:
        return []
    row, column = divmod(int(ratios.argmax()), ratios.shape[1])
    (time,) = time_labels(signals.index, [row])
    levels = from_to(*signals.iloc[row - 1 : row + 1, column])
    return [
        f"Not reported: at {time}, signal {signals.columns[column]} moved {levels}, "
        f"{number(ratios[row, column], 2)} times its usual step. A signal with heavy tails or "
        "monthly peaks makes such moves with no change."
    ]


def _may_be_weekends(found: Detection) -> bool:
    """Whether a short series has a detection that starts from Friday to Monday, and a weekend."""
    times = found.timeline
    if not isinstance(times, pd.DatetimeIndex) or not _WEEKEND < times[-1] - times[0] < _SHOWS_WEEK:
        return False
    return (times.day_of_week > 4).any() and bool(
        np.isin(times[found.indices].day_of_week, (4, 5, 6, 0)).any()
    )


def _may_be_seasons(found: Detection) -> bool:
    """Whether monthly or quarterly data has a detection, and too few years to show a cycle."""
    times = found.timeline
    if not len(found) or found.period or not isinstance(times, pd.DatetimeIndex):
        return False
    monthly = (times[-1] - times[0]) / len(times) > _SHOWS_WEEK
    return monthly and any(len(times) < FEWEST_CYCLES * lag for lag in calendar_lags(times))


def _ended(signals: pd.DataFrame) -> list[str]:
    """A note on the signals that fall silent for good, which a detector takes for a gap."""
    seen = signals.notna().to_numpy()
    rows = np.flatnonzero(seen.any(axis=1))
    seen = seen[rows]
    silent, counts = seen[::-1].argmax(axis=0), seen.sum(axis=0)
    # At its own pace, a signal would have given several more values.
    missed = silent * counts / (len(seen) - silent - seen.argmax(axis=0))
    overdue = sorted(np.flatnonzero(missed >= _MISSED), key=lambda column: -silent[column])
    # It may have paused as long before, as over a weekend.
    ended = [i for i in overdue if silent[i] > np.diff(np.flatnonzero(seen[:, i])).max(initial=0)]
    times = time_labels(signals.index, [rows[-1 - silent[column]] for column in ended])
    names = [f"{signals.columns[i]} after {time}" for i, time in zip(ended, times, strict=True)]
    return (
        [f"A gap is not tested as a change. There is no value of {listed(names)}."] if names else []
    )
