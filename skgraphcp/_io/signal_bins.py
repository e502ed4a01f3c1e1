"""Put a table of signals in bins of time, as one whose rows are events needs."""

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


def _are_events(times: pd.Index) -> bool:
    rows = times.value_counts().sort_index()
    steps = pd.Series(rows.index).diff()[1:]
    uneven = (abs(steps - steps.median()) < _EVEN * steps.median()).mean() < 0.5
    return bool(uneven or (rows == rows.median()).mean() < 0.5)
