"""Dates that keep to a regular clock but lack some of its ticks, at which a cycle would slip."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers.binning import bin_times
from skgraphcp._containers.detection import Detection
from skgraphcp._containers.series import GraphSeries

# A clock's absent ticks are filled in if at least this share of all is there.
_REGULAR = 0.5


def whole_clock(times: pd.Index) -> pd.Index | None:
    """The times with the absent ticks among them; None if there are none."""
    if not (times.is_monotonic_increasing and times.is_unique and (freq := freq_with_gaps(times))):
        return None
    bins = bin_times(times, freq, None, None)
    return times.append(bins.starts.delete(bins.steps)).sort_values()


def on_clock(X: GraphSeries | pd.DataFrame, clock: pd.Index) -> Any:
    """The series, unobserved at the further times."""
    if isinstance(X, pd.DataFrame):
        return X.reindex(clock)
    series = X._on_times(clock, observed=False)
    series._partial = clock.isin(X.times[X.partial])
    return series


def retimed(found: Detection, timeline: pd.Index) -> Detection:
    """A detection of AutoDetector's on a timeline with more or fewer unobserved times."""
    rows, scores = found.timeline.get_indexer(timeline), found.vertex_scores
    return replace(
        found,
        indices=timeline.searchsorted(found.timeline[found.indices]),
        stops=timeline.searchsorted(found.timeline[found.stops - 1], "right"),
        statistic=np.where(rows < 0, np.nan, found.statistic[rows]),
        vertex_scores=None if scores is None else np.where(rows[:, None] < 0, np.nan, scores[rows]),
        timeline=timeline,
    )


def freq_with_gaps(times: pd.Index) -> str | None:
    """The tick of a clock that lacks some rows; otherwise None."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        return None
    if freq := _months_with_gaps(times):
        return freq
    step = pd.Series(times).diff().median()
    if not step or not _REGULAR <= len(times) / round((times[-1] - times[0]) / step + 1) < 1:
        return None
    days, rest = divmod(step, pd.Timedelta(days=1))
    if days == 1 and times.day_of_week.nunique() < 7:  # Working days are a clock of their own.
        return None
    tick = pd.tseries.frequencies.to_offset(step)
    freq = f"{tick.n}{tick.rule_code}" if rest else f"{days}D"
    bins = bin_times(times, freq, None, None)
    return freq if (bins.starts[bins.steps] == times).all() else None


def _months_with_gaps(times: pd.DatetimeIndex) -> str | None:
    """Months and quarters are of uneven length, and may be dated by their first or last day."""
    for freq, count, unit in (("QS", 3, "quarter"), ("MS", 1, "month")):
        if any(getattr(times, f"is_{unit}_{end}").all() for end in ("start", "end")):
            steps = np.diff(12 * times.year + times.month) // count
            regular = np.median(steps) == steps.min() == 1
            return freq if regular and _REGULAR <= len(steps) / steps.sum() < 1 else None
    return None
