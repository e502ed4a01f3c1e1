"""Notice where an edge log does not fill its bins: long gaps, stray times and ragged ends."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers.binning import Bins
from skgraphcp._containers.edges import BLOCK_RECORDS

# The bins next to an end that show how rows are spread within a bin.
_NEIGHBOURS = 8
# A stretch that should hold this many rows is empty by chance less than once in a hundred times.
_MISSED_ROWS = 5


def rows_beyond(bins: Bins, times: pd.Index, span: pd.Index) -> np.ndarray:
    """The rows that lie further out in their bins than the log's first and last do in theirs.

    Only the bins next to each end count. `span` has the first and the last time of the whole log,
    so the counts of its parts add up.
    """
    count, beyond = len(bins.starts), np.zeros(2, np.int64)
    if bins.stop is None or count < 3:
        return beyond
    edges = bins.starts.insert(count, bins.stop)
    if edges.dtype.kind in "mM":
        edges, times, span = (_ticks(one, edges.unit) for one in (edges, times, span))
    edges, times, span = map(np.asarray, (edges, times, span))
    widths = np.diff(edges)
    for side, own, sign in ((0, 0, -1), (1, count - 1, 1)):
        low, high = max(own - _NEIGHBOURS, 1), min(own + _NEIGHBOURS, count - 2)
        # A row's place in its bin grows towards the end of the log that is being checked.
        furthest = sign * (span[side] - edges[own]) / widths[own]
        for first in range(0, len(times), BLOCK_RECORDS):
            steps = bins.steps[first : first + BLOCK_RECORDS]
            near = np.flatnonzero((steps >= low) & (steps <= high))
            steps = steps[near]
            places = sign * (times[first + near] - edges[steps]) / widths[steps]
            beyond[side] += np.count_nonzero(places > furthest)
    return beyond


def _ticks(times: pd.Index, unit: str) -> np.ndarray:
    return (times if times.unit == unit else times.as_unit(unit)).asi8


def partly_covered(
    bins: Bins, counts: np.ndarray, beyond: np.ndarray, start: Any, end: Any
) -> np.ndarray:
    """Which bins lack rows because the log begins or stops within them: at most the two ends.

    The neighbouring bins tell what share of a bin's rows falls in the part that is not covered, so
    a log that begins at eight, when its days always do, has a whole first day. A `start` or `end`
    on the edge of a bin vouches for that bin. `beyond` is from `rows_beyond`.
    """
    count, partial = len(counts), np.zeros(len(counts), bool)
    if bins.stop is None or count < 3:
        return partial
    ends = (0, start, bins.starts[0]), (count - 1, end, bins.stop)
    for (own, bound, edge), further in zip(ends, beyond, strict=True):
        inner = counts[max(own - _NEIGHBOURS, 1) : min(own + _NEIGHBOURS + 1, count - 1)].sum()
        if (bound is not None and bound == edge) or not inner or not counts[own]:
            continue
        lacking, rows = further / inner, counts[own]
        # The rows that are missed must be too many for chance, and more than a count's deviation.
        usual = inner / min(count - 2, _NEIGHBOURS)
        missed = lacking * min(usual, rows / (1 - lacking) if lacking < 1 else usual)
        partial[own] = missed >= max(_MISSED_ROWS, np.sqrt(rows + missed))
    return partial


def warn_about_gaps(bins: Bins, counts: np.ndarray, start: Any, end: Any, empty: str) -> None:
    """Point out stray times at either end, and long runs of bins with no rows."""
    filled = np.flatnonzero(counts)
    if len(filled) < 2:
        return
    gaps = np.diff(filled) - 1
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    long = np.flatnonzero(gaps >= 10 * (usual + 1))
    if gaps[long].sum() < 0.1 * len(counts):
        return

    def label(position: int) -> str:
        time = bins.starts[position]
        return str(time) if bins.starts.dtype.kind in "iuf" else f"'{time}'"

    total = int(counts.sum())
    stray = max(1, 0.02 * total)
    before = np.cumsum(counts[filled])[long]
    # A gap sets stray rows apart only if it is long beside the whole series, unlike one night.
    wide = gaps[long] >= 0.1 * (len(counts) - gaps[long])
    early, late = wide & (before <= stray), wide & (total - before <= stray)
    messages = []
    if start is None and early.any():
        first = filled[long[early][-1] + 1]
        messages.append(
            f"{before[early][-1]:,} early rows add {(counts[:first] == 0).sum():,} empty bins "
            f"from {bins.starts[0]} on. If their times are stray, pass start={label(first)}."
        )
    if end is None and late.any():
        stop = filled[long[late][0]] + 1
        messages.append(
            f"{total - before[late][0]:,} late rows add {(counts[stop:] == 0).sum():,} empty bins "
            f"up to {bins.starts[-1]}. If their times are stray, pass end={label(stop)}."
        )
    if not messages and empty == "empty":
        widest = int(gaps.argmax())
        others = f", and {len(long) - 1:,} more long gaps" if len(long) > 1 else ""
        messages.append(
            f"There are {gaps[widest]:,} empty bins between {bins.starts[filled[widest]]} and "
            f"{bins.starts[filled[widest + 1]]}{others}, which detectors will see as a change. If "
            "nothing was recorded then, pass empty='missing'; or set start= and end=."
        )
    if messages:
        warn(" ".join(messages))
