"""What choices about a column rest on: views of it that can also be taken part by part."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._containers.tally import Tally

# The most rows, and the most distinct times, that a choice of bins or of stray times looks at.
SAMPLE_ROWS = 200_000


def stride(count: int, most: int) -> int:
    """The step that takes at most so many of `count` rows, from all over."""
    return max(-(-count // most), 1)


def thinned(values: Any, most: int = SAMPLE_ROWS) -> Any:
    """At most so many of the values, evenly spaced, beginning with the first."""
    return values[:: stride(len(values), most)]


def ticks_of(times: pd.Index) -> np.ndarray:
    """Times of any kind as plain numbers."""
    return times.asi8 if times.dtype.kind in "mM" else times.to_numpy()


def times_like(ticks: np.ndarray, like: pd.Index) -> pd.Index:
    """The reverse of `ticks_of`."""
    if like.dtype.kind not in "mM":
        return pd.Index(ticks, copy=False)
    times = pd.Index(ticks.view(f"{like.dtype.kind}8[{like.unit}]"), copy=False)
    zone = getattr(like, "tz", None)
    return times if zone is None else times.tz_localize("UTC").tz_convert(zone)


class Census(NamedTuple):
    """Times: their number, a sample, the earliest distinct ones and the rows at each."""

    rows: int
    sample: pd.Index
    earliest: pd.Index
    counts: np.ndarray
    # The first and the last time.
    span: pd.Index

    @classmethod
    def of(cls, times: "pd.Series | pd.Index | Census") -> "Census":
        if isinstance(times, Census):
            return times
        times = pd.Index(times)
        ticks, counts = Tally(ticks_of(times), most=SAMPLE_ROWS).totals()
        span = times[[times.argmin(), times.argmax()]]
        return cls(len(times), thinned(times), times_like(ticks, times), counts, span)
