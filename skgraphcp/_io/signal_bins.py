"""Put a table of signals on a regular clock: one whose rows are events, or that lacks some rows."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers.binning import bin_times
from skgraphcp._io.widths import choose_freq

# Rows are events unless half of their steps lie within this share of the median step.
_EVEN = 0.2
# A shorter table cannot spare the rows that a bin takes.
_FEWEST_EVENTS = 300
# A clock's absent ticks are filled in if at least this share of all is there.
_REGULAR = 0.5


def in_bins(signals: pd.DataFrame, stamps: pd.Index, freq: Any) -> pd.DataFrame:
    """The mean of each signal in each bin. Events are counted too, by their times in `stamps`."""
    bins = bin_times(signals.index.append(stamps), freq, None, None)
    own, counted = np.split(bins.steps, [len(signals)])
    means = signals.groupby(own).mean().reindex(range(len(bins.starts)))
    if _are_events(signals.index):
        counts = np.bincount(counted, minlength=len(means)).astype(float)
        counts[[0, -1]] = np.nan  # The log may cover these bins only in part.
        name = "rows"
        while name in means.columns:
            name += "_"
        means.insert(0, name, counts)
    return means.set_axis(bins.starts.rename(signals.index.name))


def freq_of_events(times: pd.Index) -> Any:
    """A width for the bins of a long, dated table whose rows are events; otherwise None."""
    if times.dtype.kind in "mM" and len(times) >= _FEWEST_EVENTS and _are_events(times):
        return choose_freq(pd.Series(times), regular=True)
    return None


def freq_with_gaps(times: pd.Index) -> str | None:
    """The tick of a clock that lacks some rows, at which a cycle would slip; otherwise None."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        return None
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


def _are_events(times: pd.Index) -> bool:
    steps = pd.Series(times).diff()[1:]
    return bool((abs(steps - steps.median()) < _EVEN * steps.median()).mean() < 0.5)
