"""Put a table of signals on a regular clock: one whose rows are events, or that lacks some rows."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers.binning import Bins, bin_times
from skgraphcp._io.widths import choose_freq
from skgraphcp._stats.auto.totals import running_totals

# Rows are events unless half of their steps lie within this share of the median step, and half of
# their times have the same number of rows.
_EVEN = 0.2
# A shorter table cannot spare the rows that a bin takes.
_FEWEST_EVENTS = 300
# A clock's absent ticks are filled in if at least this share of all is there.
_REGULAR = 0.5
# A first or last bin with less than this share of the usual rows misses part of any cycle.
_COVERED = 0.75


def in_bins(signals: pd.DataFrame, stamps: pd.Index, freq: Any) -> pd.DataFrame:
    """The mean of each signal in each bin. Events are counted too, by their times in `stamps`."""
    bins = bin_times(signals.index.append(stamps), freq, None, None)
    own, counted = np.split(bins.steps, [len(signals)])
    groups, every, totals = signals.groupby(own), range(len(bins.starts)), running_totals(signals)
    means, sizes = groups.mean().reindex(every), np.bincount(own, minlength=len(every))
    # The mean of a running total would move with the times at which it was read.
    for column in np.flatnonzero(totals) if sizes.max() > 1 else ():
        ends = _at_ends(signals.iloc[:, column].dropna(), bins)
        means.iloc[:, column] = np.where(means.iloc[:, column].notna(), ends, np.nan)
    if _are_events(signals.index):
        counts = np.bincount(counted, minlength=len(means)).astype(float)
        counts[[0, -1]] = np.nan  # The log may cover these bins only in part.
        spreads = groups.std().reindex(every).loc[:, ~totals].add_suffix(" (spread)")
        name = "rows"
        while name in means.columns:
            name += "_"
        means = pd.concat([pd.Series(counts, name=name), means, spreads], axis=1)
    elif partial := [end for end in (0, -1) if sizes[end] < _COVERED * np.median(sizes)]:
        means.iloc[partial] = np.nan
        blank = " and ".join(map(str, bins.starts[partial]))
        warn(f"The rows cover only part of the bin from {blank}, so it is left blank.")
    return means.set_axis(bins.starts.rename(signals.index.name))


def _at_ends(total: pd.Series, bins: Bins) -> np.ndarray:
    """A running total at the end of each bin; NaN where that is beyond its last value."""
    ends = bins.starts[1:].append(pd.Index([bins.stop]))
    step = total.index[-1] - total.index[0]
    read, wanted = (np.asarray((one - total.index[0]) / step) for one in (total.index, ends))
    return np.interp(wanted, read, total, right=np.nan)


def freq_of_events(times: pd.Index) -> Any:
    """A width for the bins of a long, dated table whose rows are events; otherwise None."""
    if times.dtype.kind in "mM" and len(times) >= _FEWEST_EVENTS and _are_events(times):
        return choose_freq(pd.Series(times), regular=True)
    return None


def freq_with_gaps(times: pd.Index) -> str | None:
    """The tick of a clock that lacks some rows, at which a cycle would slip; otherwise None."""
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


def _are_events(times: pd.Index) -> bool:
    rows = times.value_counts().sort_index()
    steps = pd.Series(rows.index).diff()[1:]
    uneven = (abs(steps - steps.median()) < _EVEN * steps.median()).mean() < 0.5
    return bool(uneven or (rows == rows.median()).mean() < 0.5)
