"""Simulated series that resemble the user's own."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_flag, check_int
from skgraphcp.datasets._events import Seed, make_generator
from skgraphcp.datasets._graph_model import GraphModel
from skgraphcp.datasets._own_series import OwnGraphs, OwnSignals, own_series, settled_period
from skgraphcp.datasets._planting import (
    Event,
    checked_strength,
    event_times,
    kinds_for,
    plant,
    stop_of,
)
from skgraphcp.datasets._signal_model import SignalModel

# Every tenth series has no event. Silence scores a perfect F1 on those, so with many more of them
# a search would prefer a detector that never fires.
_QUIET_EVERY = 10
# The others have at most this many, with room for each.
_MOST_EVENTS, _ROOM = 3, 20
# No event starts within this share of the series from either end.
_MARGIN = 0.15

Kinds = str | Iterable[str] | Mapping[str, float] | None


def make_look_alikes(
    X: Any,
    n_series: int = 20,
    *,
    kinds: Kinds = None,
    duration: int | str | None = "auto",
    period: Any = "auto",
    spans: bool = False,
    random_state: Seed = None,
) -> tuple[list[Any], list[Any]]:
    """Simulate series that resemble X, with known events in place of its own.

    Graphs keep the volume and its cycle and noise, each pair's frequency and weights (and so the
    degrees and communities), how long edges last, and the vertices' busy spells. Signals keep their
    levels, cycle, memory, correlations, heavy tails and wild spells. Labels and gaps stay.

    Every tenth series has no event. The others have one to three, and the kinds take turns.

    Parameters
    ----------
    X : series of graphs, or table of signals
    n_series : int
    kinds : str, list of str, or dict from kind to strength, optional
        Those of :func:`plant_events`; by default all that suit X, at their default strengths. With
        ``()`` no series has an event. While a change of volume, level or spread lasts, the next one
        goes the other way.
    duration : "auto", int or None
        As for :func:`plant_events`.
    period : "auto", int or None
        The length of the cycle. ``"auto"`` finds it as ``AutoDetector`` does.
    spans : bool
        Give the events as frames with ``start``, ``stop``, ``kind``, ``strength`` and ``vertices``,
        which the scorers take too. Use it with long episodes, whose ends a label does not mark.
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    Xs : list of GraphSeries, DataFrame or ndarray
    ys : list of ndarray of shape (T,), or of DataFrame
        1 where an event starts. Both lists are ready for ``PerSeries``.

    Examples
    --------
    >>> from skgraphcp import datasets
    >>> X, _ = datasets.make_block_changes(30, random_state=0)
    >>> Xs, ys = datasets.make_look_alikes(X, 10, kinds="swap", random_state=0)
    >>> Xs[0].shape == X.shape, [int(y.sum()) for y in ys]
    (True, [1, 1, 1, 1, 1, 1, 1, 1, 1, 0])
    """
    check_int("n_series", n_series, 1)
    check_flag("spans", spans)
    own, rng = own_series(X, "make_look_alikes"), make_generator(random_state)
    strengths, period = strengths_of(own, kinds), settled_period(own, period)
    model = GraphModel(own, period, rng) if isinstance(own, OwnGraphs) else SignalModel(own, period)
    Xs, ys, turn = [], [], 0
    for index in range(n_series):
        series = model.draw(rng)
        events, groups = list[Event](), list[np.ndarray]()
        if strengths and (index + 1) % _QUIET_EVERY:
            drawn = own_series(series, "make_look_alikes")
            events = _schedule(drawn, strengths, turn, duration, rng)
            series, groups = plant(drawn, events, rng)
            turn += len(events)
        frame = pd.DataFrame(events, columns=list(Event._fields)).astype(
            {"start": int, "stop": int}
        )
        frame["vertices"] = pd.Series(groups, dtype=object)
        Xs.append(series)
        ys.append(frame if spans else np.isin(np.arange(len(series)), frame["start"]).astype(int))
    return Xs, ys


def strengths_of(own: OwnGraphs | OwnSignals, kinds: Kinds) -> dict[str, float]:
    """The kinds that were asked for, or all that the series has room for, with their strengths."""
    if kinds is None:
        active = len(own.names)
        needs = {"split": 4, "merge": 4, "correlation": 2}
        kinds = [kind for kind in kinds_for(own) if active >= needs.get(kind, 1)]
    names = [kinds] if isinstance(kinds, str) or not np.iterable(kinds) else kinds
    given = dict(kinds) if isinstance(kinds, Mapping) else dict.fromkeys(names)
    return {kind: checked_strength(own, kind, strength) for kind, strength in given.items()}


def draw_starts(own: OwnGraphs | OwnSignals, count: int, rng: np.random.Generator) -> list[int]:
    """Times clear of the ends and of each other, from the middle halves of equal parts."""
    times = event_times(own)
    skipped = max(_MARGIN - 0.25 / count, 0)
    shares = (np.arange(count) + rng.uniform(0.25, 0.75, count)) / count
    places = ((skipped + (1 - 2 * skipped) * shares) * len(times)).astype(int)
    return np.unique(times[places].clip(own.positions[1])).tolist()


def _schedule(
    own: OwnGraphs | OwnSignals,
    strengths: dict[str, float],
    turn: int,
    duration: Any,
    rng: np.random.Generator,
) -> list[Event]:
    names, length, events = list(strengths), len(own.observed), list[Event]()
    room = max(_ROOM, 2 * duration if isinstance(duration, int) else 0)
    most = int(np.clip(len(event_times(own)) // room, 1, _MOST_EVENTS))
    for place, start in enumerate(draw_starts(own, int(rng.integers(most)) + 1, rng), turn):
        kind = names[place % len(names)]
        usual, strength = kinds_for(own)[kind], strengths[kind]
        if usual.lowest < 0 and sum(one.kind == kind and one.stop > start for one in events) % 2:
            back = -strength if kind == "level" else 1 / max(1 + strength, 0.1) - 1
            strength = float(np.clip(back, usual.lowest, usual.highest))
        events.append(Event(start, stop_of(start, duration, usual, length), kind, strength))
    return events
