"""Put the detections of a stream's pieces together, and take them apart for explanations."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._explain import Explanation
from skgraphcp._explain.explaining import explain_one
from skgraphcp._stream.pieces import part, times_of

_FEWEST_COMPARED = 5


def nothing(detector: Any, offset: int, timeline: pd.Index, *, lasting: bool) -> Detection:
    """The result of an update that judged no time."""
    none = np.empty(0, int)
    return Detection(
        indices=none,
        pvalues=np.empty(0),
        statistic=np.empty(0),
        threshold=np.empty(0),
        timeline=timeline[:0],
        method=type(detector).__name__,
        lasting=lasting,
        views=[] if lasting else None,
        offset=offset,
        noticed=none,
    )


def joined(parts: list[Detection]) -> Detection:
    """One Detection from those of successive pieces. A later one's times may reach back."""
    last = parts[-1]
    if len(parts) == 1:
        return last
    offset, end = min(one.offset for one in parts), last.offset + len(last.timeline)
    starts = [one.offset - offset for one in parts]

    def in_time(name: str, fill: Any) -> Any:
        final = getattr(last, name)
        if not isinstance(final, np.ndarray):
            return final
        whole = np.full((end - offset, *final.shape[1:]), fill)
        for start, one in zip(starts, parts, strict=True):
            own = getattr(one, name)
            cells = whole[(slice(start, start + len(own)), *map(slice, own.shape[1:]))]
            cells[...] = np.fmax(cells, own)
        return whole

    def in_a_row(name: str) -> np.ndarray:
        return np.concatenate([getattr(one, name) for one in parts])

    places = np.concatenate([one.offset + np.arange(len(one.timeline)) for one in parts])
    times = parts[0].timeline.append([one.timeline for one in parts[1:]])
    return replace(
        last,
        indices=in_a_row("indices"),
        pvalues=in_a_row("pvalues"),
        noticed=in_a_row("noticed"),
        stops=np.empty(0, int),
        views=None if last.views is None else [view for one in parts for view in one.views or ()],
        timeline=times[np.unique(places, return_index=True)[1]],
        offset=offset,
        statistic=in_time("statistic", np.nan),
        threshold=in_time("threshold", np.nan),
        vertex_scores=in_time("vertex_scores", np.nan),
        vertex_flags=in_time("vertex_flags", False),
        chart=None if last.chart is None else pd.concat([one.chart for one in parts]),
    )


def explanation(
    found: Detection,
    which: int,
    data: GraphSeries | pd.DataFrame,
    start: int,
    offset: int,
    reports: np.ndarray,
    confidence: float,
) -> Explanation:
    """Explain one detection from what was known when it was made.

    `data` begins at position `start`, and is used from `offset` on. `reports` holds the start and
    stop of other detections, which are kept out of the comparison.
    """
    index = int(found.indices[which])
    stop = 1 + (int(found.noticed[which]) if found.lasting and found.noticed is not None else index)
    data, row = part(data, offset - start, stop - start), index - found.offset
    others = reports[(reports[:, 0] < index) & (reports[:, 1] > offset)]
    # A change that lasts ends the times that are compared, unless it would leave too few.
    fewest = max(_FEWEST_COMPARED, 2 * (found.period or 1))
    passed = others[:, 1] <= index
    others = others[passed | ((others[:, 0] > offset) & (others[:, 0] <= index - fewest))]
    indices = np.append(others[:, 0].clip(offset), index) - offset
    stops = np.append(np.where(others[:, 1] <= index, others[:, 1], stop), stop) - offset
    scores = None
    if found.vertex_scores is not None:
        scores = np.broadcast_to(
            found.vertex_scores[row], (len(data), found.vertex_scores.shape[1])
        )
    alone = Detection(
        indices=indices,
        stops=stops,
        pvalues=np.full(len(indices), found.pvalues[which]),
        statistic=np.zeros(len(data)),
        threshold=0.0,
        timeline=times_of(data),
        method=found.method,
        lasting=found.lasting,
        vertex_scores=scores,
        vertices=found.vertices,
        views=found.views and [found.views[which]] * len(indices),
        period=found.period,
    )
    why = explain_one(alone, data, len(indices) - 1, confidence)
    return replace(
        why,
        index=index,
        interval=(why.interval[0] + offset, why.interval[1] + offset),
        before=why.before + offset,
        after=why.after + offset,
    )
