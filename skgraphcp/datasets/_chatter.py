"""A small group that suddenly talks among itself."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from skgraphcp._checks import check_int, check_real
from skgraphcp.datasets._events import (
    Changes,
    Seed,
    check_changes,
    check_count,
    draw_event_groups,
    episodes,
    labelled,
    make_generator,
)
from skgraphcp.datasets._laws import Law, block_law
from skgraphcp.datasets._sampling import sample_graphs


def make_chatter(
    n_times: int = 60,
    *,
    n_vertices: int = 100,
    changes: Changes = None,
    p: float = 0.05,
    h: float = 0.3,
    q: float = 0.6,
    group_size: int = 10,
    chatty_size: int = 10,
    duration: int | None = 1,
    cycle: Sequence[float] | None = None,
    directed: bool = False,
    persistence: float = 0.0,
    random_state: Seed = None,
    return_vertices: bool = False,
) -> tuple[Any, ...]:
    """Simulate graphs in which a quiet group starts to chatter, beside one that always does.

    This is the three-block model of Wang, Tang, Park and Priebe, "Inference in time series of
    graphs using locality statistics". Each event draws its own group from the vertices that are
    neither chatty nor part of an event still under way.

    Parameters
    ----------
    n_times, n_vertices : int
    changes : int or sequence of int, optional
        The first index of each event; ``()`` for none. By default, one in the middle.
    p : float
        The background edge probability.
    h : float
        The probability within the chatty block, at all times.
    q : float
        The probability within an event's group while it lasts. 1 plants a clique.
    group_size : int
    chatty_size : int
        The chatty block is the first so many vertices. 0 leaves an Erdos-Renyi background.
    duration : int or None
        How many snapshots an event lasts. None lasts to the end.
    cycle : sequence of float, optional
        Multipliers of every probability, repeated over time. Probabilities are capped at 1.
    directed : bool
    persistence : float
        The chance that a pair keeps its previous state rather than being redrawn. Each snapshot's
        distribution stays the same, so an event has its full effect at its index.
    random_state : int, RandomState or Generator, optional
    return_vertices : bool

    Returns
    -------
    X : GraphSeries
    y : array of shape (n_times,)
        1 at the start of each event, else 0. The end of an event is not marked.
    vertices : list of arrays
        Each event's group. Only with ``return_vertices=True``.

    Examples
    --------
    >>> X, y, (group,) = make_chatter(q=1, group_size=5, random_state=0, return_vertices=True)
    >>> int(y.argmax()), X[30][group][:, group].nnz
    (30, 20)
    """
    events = check_changes(changes, n_times)
    check_int("n_vertices", n_vertices, 2)
    for name, value in {"p": p, "h": h, "q": q}.items():
        check_real(name, value, 0, 1)
    check_count("chatty_size", chatty_size, 0, "n_vertices", n_vertices)
    check_int("group_size", group_size, 2)
    rng, n = make_generator(random_state), n_vertices
    groups = draw_event_groups(rng, np.arange(chatty_size, n), group_size, events, duration)

    def stages() -> Iterator[tuple[int, int, Law]]:
        for start, stop, active in episodes(events, duration, n_times):
            labels = (np.arange(n) < chatty_size).astype(np.int64)
            for label, event in enumerate(active, 2):
                labels[groups[event]] = label
            matrix = np.full((len(active) + 2,) * 2, float(p))
            np.fill_diagonal(matrix, [p, h] + [q] * len(active))
            yield start, stop, block_law(labels, matrix)

    X = sample_graphs(
        rng, stages(), n_times=n_times, n=n, persistence=persistence, cycle=cycle, directed=directed
    )
    return labelled(X, events, groups, return_vertices)
