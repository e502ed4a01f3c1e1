"""Put events into the user's own series."""

from typing import Any, NamedTuple

import numpy as np

from skgraphcp._checks import check_int, check_option, check_real
from skgraphcp.datasets._events import Changes, Seed, check_changes, labelled, make_generator
from skgraphcp.datasets._graph_events import GraphEvent
from skgraphcp.datasets._own_series import OwnGraphs, OwnSignals, own_series
from skgraphcp.datasets._signal_events import SignalEvent


class Kind(NamedTuple):
    """A kind's default strength, the range of strengths, and its usual duration (None: lasting)."""

    strength: float
    lowest: float = 0.0
    highest: float = 1.0
    duration: int | None = None
    has_group_size: bool = True


GRAPH_KINDS = {
    "volume": Kind(-0.5, -1, 100, has_group_size=False),
    "leave": Kind(1 / 3, has_group_size=False),
    "swap": Kind(1 / 3, has_group_size=False),
    "split": Kind(0.8),
    "merge": Kind(0.8),
    "chatter": Kind(0.8, duration=2),
}
SIGNAL_KINDS = {
    "level": Kind(2.0, -np.inf, np.inf),
    "spread": Kind(1.0, -1, np.inf),
    "correlation": Kind(0.8),
}


class Event(NamedTuple):
    """`stop` is the first position after the event."""

    start: int
    stop: int
    kind: str
    strength: float


def kinds_for(own: OwnGraphs | OwnSignals) -> dict[str, Kind]:
    return GRAPH_KINDS if isinstance(own, OwnGraphs) else SIGNAL_KINDS


def checked_strength(own: OwnGraphs | OwnSignals, kind: Any, strength: Any) -> float:
    """The strength, or the kind's default. The kind must suit the series."""
    kinds = kinds_for(own)
    check_option(f"For {'graphs' if kinds is GRAPH_KINDS else 'signals'}, a kind", kind, kinds)
    if strength is None:
        return kinds[kind].strength
    check_real(f"The strength of {kind!r}", strength, kinds[kind].lowest, kinds[kind].highest)
    return float(strength)


def stop_of(start: int, duration: Any, kind: Kind, length: int) -> int:
    if isinstance(duration, str) and duration == "auto":
        duration = kind.duration
    check_int("duration, unless 'auto',", duration, 1, optional=True)
    return min(start + int(duration or length), length)


def plant(
    own: OwnGraphs | OwnSignals,
    events: list[Event],
    rng: np.random.Generator,
    group_size: int | None = None,
) -> tuple[Any, list[np.ndarray]]:
    """The series with the events, one after another, and the names of those who took part."""
    parts: Any = own.parts
    cycle = own.cycle(own.find_period()) if events and isinstance(own, OwnSignals) else np.zeros(1)
    groups = []
    for event in events:
        span = range(*np.searchsorted(own.positions, event[:2]))
        if isinstance(own, OwnGraphs):
            maker: Any = GraphEvent(own, parts, span, group_size, rng)
        else:
            maker = SignalEvent(own, parts, span, group_size, rng, cycle)
        parts, group = getattr(maker, event.kind)(event.strength)
        groups.append(own.names[np.sort(group)].to_numpy())
    return own.rebuilt(parts), groups


def plant_events(
    X: Any,
    kind: str,
    *,
    changes: Changes = None,
    strength: float | None = None,
    duration: int | str | None = "auto",
    group_size: int | None = None,
    random_state: Seed = None,
    return_vertices: bool = False,
) -> tuple[Any, ...]:
    """Put events into a copy of your own series, to learn whether they would be found.

    Parameters
    ----------
    X : series of graphs, or table of signals
    kind : str
        With the meaning of ``strength``, and its default. For graphs:

        - ``"volume"``: the edges change in number by this share; -0.5. With 1 they double.
        - ``"leave"``: this share of the active vertices lose all their edges; 1/3.
        - ``"swap"``: this share of them take over each other's edges; 1/3.
        - ``"split"``: a community parts in two. This share of the edges between the halves move
          into them; 0.8.
        - ``"merge"``: two communities go this share of the way to being one; 0.8.
        - ``"chatter"``: each pair in a small group gains an edge with this chance; 0.8.

        For signals:

        - ``"level"``: a shift of so many standard deviations; 2. For a signal that wanders, such as
          a price, those of one step.
        - ``"spread"``: the standard deviation changes by this share; 1, so it doubles.
        - ``"correlation"``: correlations go this share of the way to 1; 0.8.
    changes : int or list of int, optional
        The position at which each event starts. By default there is one, in the middle. Lasting
        events pile up.
    strength : float, optional
    duration : "auto", int or None
        The length of an episode, or None for a lasting change. ``"auto"`` is 2 for chatter, and
        lasting for the rest.
    group_size : int, optional
        How many vertices or signals take part: 10 in chatter, and otherwise a third (in each of two
        that merge). Not for the first three kinds.
    random_state : int, RandomState or Generator, optional
    return_vertices : bool

    Returns
    -------
    X : GraphSeries, DataFrame or ndarray
        With the labels, categories and gaps of the original.
    y : ndarray of shape (T,)
        1 where an event starts.
    vertices : list of ndarray
        If asked for: the names of the vertices or signals of each event, none for ``"volume"``.

    Examples
    --------
    >>> from skgraphcp import AutoDetector, datasets, detect
    >>> X, _ = datasets.make_block_changes(changes=(), random_state=0)
    >>> planted, y = datasets.plant_events(X, "leave", changes=25, duration=6, random_state=0)
    >>> found = detect(AutoDetector(), planted)
    >>> found.indices, found.stops
    (array([25]), array([31]))
    """
    own, rng = own_series(X, "plant_events"), make_generator(random_state)
    strength, length = checked_strength(own, kind, strength), len(own.observed)
    check_int("group_size", group_size, 1, optional=True)
    if group_size and not kinds_for(own)[kind].has_group_size:
        raise ValueError(f"The size of {kind!r} is set by strength alone. Leave out group_size.")
    times = event_times(own)
    starts = check_changes(
        int(times[np.abs(times - length // 2).argmin()]) if changes is None else changes, length
    )
    if unseen := [start for start in starts if not own.observed[start]]:
        raise ValueError(f"X is unobserved at position {unseen[0]}. Start the event at another.")
    usual = kinds_for(own)[kind]
    events = [Event(at, stop_of(at, duration, usual, length), kind, strength) for at in starts]
    planted, groups = plant(own, events, rng, group_size)
    return labelled(planted, starts, groups, return_vertices)


def event_times(own: OwnGraphs | OwnSignals) -> np.ndarray:
    """The positions at which there is something for an event to change."""
    return (
        own.positions[np.unique(own.parts.steps)] if isinstance(own, OwnGraphs) else own.positions
    )
