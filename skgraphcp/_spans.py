"""Events that have a start and a stop, and the times at which they are scored."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers import Detection


def has_spans(events: Any) -> bool:
    """Whether the events say when they stop, as a label array does not."""
    return isinstance(events, Detection) or (isinstance(events, pd.DataFrame) and "stop" in events)


def read_spans(name: str, events: Detection | pd.DataFrame, length: int) -> np.ndarray:
    """Shape (k, 2): the start of each event, and the first position after it."""
    if isinstance(events, Detection):
        if len(events.timeline) != length:
            raise ValueError(
                f"{name} covers {len(events.timeline)} times, but the other argument has {length}. "
                "Both must describe the same series."
            )
        return np.column_stack([events.indices, events.stops])
    columns = ["start" if "start" in events else "index", "stop"]
    advice = (
        f"{name} needs whole positions in the columns 'start' and 'stop', with 0 <= start < stop "
        f"<= {length}. A lasting change stops at {length}, or at NaN."
    )
    try:
        if any(events[column].dtype.kind in "mM" for column in columns):
            raise TypeError("These are dates.")
        starts, stops = events[columns].to_numpy(float, na_value=np.nan).T
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(advice) from error
    spans = np.column_stack([starts, np.where(np.isnan(stops), length, stops)])
    fits = (spans[:, 0] >= 0) & (spans[:, 0] < spans[:, 1]) & (spans[:, 1] <= length)
    if not fits.all() or (spans % 1).any():
        raise ValueError(advice)
    return spans.astype(np.int64)


def marks(spans: np.ndarray, length: int, tolerance: int) -> np.ndarray:
    """True at each start, and at the stop of each episode that outlasts the tolerance.

    A mark within the tolerance of the last one is the same mark, and is dropped.
    """
    starts, stops = spans.T
    ends = stops[(starts + tolerance < stops) & (stops < length)]
    marked, last = np.zeros(length, bool), -tolerance - 1
    for time in np.union1d(starts, ends).tolist():
        if time - last > tolerance:
            marked[time], last = True, time
    return marked
