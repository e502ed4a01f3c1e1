"""From a Detection and its data to an Explanation of each detection."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_real
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._containers.clock import on_clock, retimed, whole_clock
from skgraphcp._containers.detection import check_detection
from skgraphcp._containers.shared import SharedDetection
from skgraphcp._explain import words
from skgraphcp._explain.explanation import Explanation
from skgraphcp._explain.graphs import account_for_graphs
from skgraphcp._explain.signals import account_for_signals
from skgraphcp._inputs import as_table, is_graph_input
from skgraphcp._stats.auto.chatter import BURSTS
from skgraphcp._stats.auto.schedules import pace_of, without_held_values
from skgraphcp._stats.explain.interval import start_interval
from skgraphcp._stats.explain.levels import Surroundings
from skgraphcp._stats.explain.sides import Sides
from skgraphcp._stats.explain.signals import MEASURES

# The most times on a side. More would show drift; a spread or a correlation needs more rows.
_GRAPHS, _ROWS = 30, 250
# An alarm on correlation graphs speaks of a window, of which this many rows are taken.
_WINDOW = 15
# What can be said of a change that only its view shows.
_SEEN: dict[str | None, str] = {
    "volume": "the volume left its usual course",
    "activity": "activity shifted among many vertices",
    "ties": "many ties changed a little",
    "communities": "the communities changed",
    "local": "a small group grew closer",
    "hub": "one vertex reached many others",
    "level": "the signals left their usual course",
    "spread": "the signals' spread changed",
    "correlation": "the correlations changed",
}


def explain(found: Detection, X: Any, *, confidence: float = 0.95) -> list[Explanation]:
    """Say what changed at each detection, by how much, and who did it.

    The times after a detection are compared with those before it, at the same phase of any cycle
    and only as far as the neighbouring changes. An explanation describes; it names no cause.

    Parameters
    ----------
    found : Detection
        From any detector.
    X : graphs, or a table of signals
        The data in its own units, before any transformer.
    confidence : float
        The chance that an ``interval`` holds the true start.

    Returns
    -------
    list of Explanation, one for each detection and in the same order

    Examples
    --------
    >>> from skgraphcp import AutoDetector, datasets, detect, explain
    >>> X, _ = datasets.make_block_changes(kind="density", strength=-0.5, p=0.1, random_state=0)
    >>> (why,) = explain(detect(AutoDetector(), X), X)
    >>> why.interval, why.summary[:39]
    ((30, 30), 'From time 30, interactions fell by 52%,')
    """
    check_real("confidence", confidence, 0, 1, closed=False)
    X = as_analysed(found, X)
    return [explain_one(found, X, which, confidence) for which in range(len(found))]


def as_analysed(found: Detection, X: Any) -> GraphSeries | pd.DataFrame:
    """X as graphs or as a frame of floats. Refuses one that the Detection cannot be of."""
    check_detection(found)
    if isinstance(found, SharedDetection):
        raise ValueError(
            "These changes are those of a whole study, and an explanation is of one series. Run "
            "AutoDetector on a subject from found.subjects, and explain that."
        )
    if is_graph_input(X):
        X = GraphSeries(X)
        times, names = X.times, X.vertices
    else:
        table = as_table(X, "explain")
        X, times, names = pd.DataFrame(*table[:3]), table.times, table.columns
    labelled = not any(one.equals(pd.RangeIndex(len(one))) for one in (times, found.timeline))
    if len(times) != len(found.timeline) or (labelled and not times.equals(found.timeline)):
        way_out = "Pass the series that was analysed."
        if found.noticed is not None:
            way_out = "It comes from a stream, so use stream.explain(found)."
        covered = "".join(f" from {time}" for time in found.timeline[:1])
        raise ValueError(
            f"The detection covers {len(found.timeline)} times{covered}, but X has {len(times)} "
            f"from {times[0]}. {way_out}"
        )
    if names.has_duplicates:
        raise ValueError(
            "Several signals have one name. Rename them, so that they can be told apart."
        )
    return X


def explain_one(found: Detection, X: Any, which: int, confidence: float = 0.95) -> Explanation:
    """The explanation of detection number `which`. X has been through `as_analysed`."""
    times = X.times if isinstance(X, GraphSeries) else X.index
    by_dates = found.method == "AutoDetector" and found.noticed is None and found.period
    if not by_dates or not times.equals(found.timeline) or (clock := whole_clock(times)) is None:
        return _explain(found, X, which, confidence)
    why = _explain(retimed(found, clock), on_clock(X, clock), which, confidence)
    rows = np.r_[0, clock.isin(times).cumsum()]
    low, high = (int(rows[at]) for at in why.interval)
    before, after = rows[why.before], rows[why.after]
    return replace(
        why, index=int(rows[why.index]), interval=(low, high), before=before, after=after
    )


def _explain(found: Detection, X: Any, which: int, confidence: float) -> Explanation:
    spans = np.c_[found.indices, found.stops]
    (start, stop), others = spans[which].tolist(), np.delete(spans, which, axis=0)
    graphs, view = isinstance(X, GraphSeries), found.views[which] if found.views else None
    observed = X.observed & ~X.partial if graphs else X.notna().any(axis=1).to_numpy()
    if graphs and not observed[start:stop].any():
        observed = X.observed
    if not graphs and view in MEASURES:
        X = pd.DataFrame(without_held_values(X.to_numpy()), X.index, X.columns)
        observed = _readings(X, observed, _scores(found, start, X.columns), start, stop)
    if found.yearly is not None:  # Holidays are no measure of what is usual.
        usual = ~found.timeline.isin(found.yearly)
        usual[start] = True
        observed = observed & usual
    lasting, first = found.lasting and stop == len(observed), start
    if not found.lasting:
        if not graphs and found.vertex_scores is not None:
            first = max(start + 1 - _WINDOW, (start + 1) // 2)
        # An alarm at the last time also stops at the end, but is no wall.
        others = others[others[:, 0] < first]
    sides = _sides((first, stop), others, observed, found.period or 1, _GRAPHS if graphs else _ROWS)
    if graphs:
        local = view in BURSTS or found.method == "ScanStatisticDetector"
        burst = _scores(found, start, X.vertices) if local else None
        account = account_for_graphs(X, sides, view, burst)
    else:
        around = Surroundings.of(
            sides, observed, np.r_[first, stop, others.ravel()], _ROWS, not lasting
        )
        account = account_for_signals(X, sides, around, view, _scores(found, start, X.columns))
    low, high = start_interval(
        account.views, sides if graphs else sides.for_interval()[0], confidence
    )
    # If the times before were not observed, the change may have started in any of them.
    low = int(np.flatnonzero(observed[:low]).max(initial=-1) + 1)
    if not found.lasting:
        high = start
    elif graphs:  # A window that is dated at its centre sees a change half its length away.
        low, high = max(low - X.overlap // 4, 0), min(high + X.overlap // 4, len(observed) - 1)
    timeline = found.timeline
    if timeline.equals(pd.RangeIndex(len(timeline))):
        timeline = X.times if graphs else X.index
    faint = f"no {'total and no vertex' if graphs else 'signal'} stands out by itself"
    what = account.what or (f"{_SEEN[view]}, though {faint}" if view in _SEEN else faint)
    who = f" {account.who[0].upper()}{account.who[1:]}." if account.who else ""
    when = words.when(timeline, start, stop, lasting)
    if lasting and ((others[:, 0] > sides.before[-1]) & (others[:, 1] == start)).any():
        when += ", compared with the time before the episode that ends then"
    return Explanation(
        summary=f"{when}, {what}.{who}",
        index=start,
        interval=(min(low, start), max(high, start)),
        totals=account.totals,
        vertices=account.vertices,
        ties=account.ties,
        groups=account.groups,
        before=sides.before,
        after=sides.after,
    )


def _readings(
    X: pd.DataFrame, observed: np.ndarray, scores: np.ndarray | None, start: int, stop: int
) -> np.ndarray:
    """The rows to compare: those of the leading signal, if it is recorded at a slower pace."""
    if scores is None:
        return observed
    own = X.iloc[:, int(np.nanargmax(scores))].notna().to_numpy()
    slow = pace_of(own[observed]) > 1
    return own if slow and own[:start].any() and own[start:stop].any() else observed


def _sides(
    span: tuple[int, int], others: np.ndarray, observed: np.ndarray, period: int, reach: int
) -> Sides:
    seen, (start, stop) = np.flatnonzero(observed), span
    own, later = seen[(seen >= start) & (seen < stop)], seen[seen >= stop]
    if len(own) and seen[0] < start:
        return Sides.around(span, others, observed, period, reach)
    if len(own) and len(later):  # Frozen limits can flag the very first time.
        return Sides(later[:reach], own, period)
    raise ValueError(
        f"X has no data on one side of the detection at index {start}. Pass the series that "
        "was analysed."
    )


def _scores(found: Detection, at: int, vertices: pd.Index) -> np.ndarray | None:
    if found.vertex_scores is None or found.vertices is None:
        return None
    scores = pd.Series(found.vertex_scores[at], found.vertices).reindex(vertices)
    return scores.to_numpy() if scores.notna().any() else None
