"""Graphs with edge categories, driven by a Markov chain at each vertex."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skgraphcp._checks import check_int, check_option, check_real
from skgraphcp.datasets._chains import Chain
from skgraphcp.datasets._events import (
    Changes,
    Seed,
    check_changes,
    draw_event_groups,
    episodes,
    labelled,
    make_generator,
)
from skgraphcp.datasets._laws import Law, dot_product_law
from skgraphcp.datasets._sampling import batches, sample_graphs

_Q0 = ((-2 / 3, 1 / 6, 1 / 2), (1, -1, 0), (1, 0, -1))
_Q1 = ((-13 / 7, 5 / 7, 8 / 7), (1, -1, 0), (1, 0, -1))


def _stages(
    rng: np.random.Generator,
    model: str,
    chains: tuple[Chain, Chain],
    spans: Iterator[tuple[int, int, list[int]]],
    groups: list[np.ndarray],
    n: int,
) -> Iterator[tuple[int, int, Law]]:
    """The law of each run of snapshots, given the latent positions drawn for it."""
    shares = np.array([chain.stationary[1:] for chain in chains])
    states, before = np.zeros(n, np.int64), np.full(n, -1)
    for first, last, active in spans:
        regime = np.zeros(n, np.int64)
        for event in active:
            regime[groups[event]] = 1
        if model == "first":
            yield first, last, dot_product_law(shares[regime][None], first, categories=True)
            continue
        members = [np.flatnonzero(regime == k) for k in (0, 1)]
        for chain, part in zip(chains, members, strict=True):
            switched = part[regime[part] != before[part]]
            states[switched] = chain.draw_states(rng, len(switched))
        before = regime
        for start, stop in batches(first, last, n):
            positions = np.empty((stop - start, n, shares.shape[1]))
            for chain, part in zip(chains, members, strict=True):
                if model == "exact":
                    for frame in positions:
                        frame[part], states[part] = chain.run(rng, states[part])
                else:
                    drawn = chain.draw_normal_shares(rng, len(positions) * len(part))
                    positions[:, part] = drawn.reshape(len(positions), len(part), shares.shape[1])
            yield start, stop, dot_product_law(positions, start, categories=True)


def make_latent_process(
    n_times: int = 21,
    *,
    n_vertices: int = 100,
    changes: Changes = None,
    model: str = "first",
    rate: float = 1024.0,
    group_size: int = 9,
    duration: int | None = 1,
    Q0: ArrayLike | None = None,
    Q1: ArrayLike | None = None,
    persistence: float = 0.0,
    random_state: Seed = None,
    return_vertices: bool = False,
) -> tuple[Any, ...]:
    """Simulate graphs with K edge categories from the latent process model.

    The model is that of Tang, Park, Lee and Priebe, "Attribute fusion in a latent process model for
    time series of graphs". Each vertex runs a Markov chain on a silent state and K topics. If u and
    v spend shares x and z of a time step on topic k, they are joined by an edge of category k with
    probability x z; a pair has at most one edge. During an event a random group follows ``Q1``
    instead of ``Q0``. A vertex that switches restarts from its new stationary law.

    The defaults are the paper's: ten ordinary graphs, and then an event at index 10.

    Parameters
    ----------
    n_times, n_vertices : int
    changes : int or sequence of int, optional
        The first index of each event; ``()`` for none. By default, one in the middle.
    model : {"first", "second", "exact"}
        ``"exact"`` runs the chains, in time proportional to ``rate``. ``"second"`` draws the shares
        independently at each step from a normal law truncated to the simplex, which is close only
        at a high rate. ``"first"`` fixes them at the stationary law: the limit of infinite rate.
    rate : float
        The paper's r, which multiplies ``Q0`` and ``Q1``. ``"first"`` does not depend on it.
    group_size : int
    duration : int or None
        How many snapshots an event lasts. None lasts to the end.
    Q0, Q1 : array of shape (K + 1, K + 1), optional
        Intensity matrices, with the silent state **first**. The paper's have stationary laws
        (0.6, 0.1, 0.3) and (0.35, 0.25, 0.4), once the last row of its ``Q0`` starts with +1.
    persistence : float
        The chance that a pair keeps its previous state rather than being redrawn, as far as the
        shares allow: each snapshot's distribution stays the same.
    random_state : int, RandomState or Generator, optional
    return_vertices : bool

    Returns
    -------
    X : GraphSeries
        Its categories are 0 to K - 1.
    y : array of shape (n_times,)
        1 at the start of each event, else 0. The end of an event is not marked.
    vertices : list of arrays
        Each event's group. Only with ``return_vertices=True``.

    Examples
    --------
    >>> X, y = make_latent_process(model="exact", rate=8, random_state=0)
    >>> X.shape, X.categories, int(y.argmax())
    ((21, 100, 100), (0, 1), 10)
    """
    events = check_changes(changes, n_times)
    check_int("n_vertices", n_vertices, 2)
    check_option("model", model, ("first", "second", "exact"))
    check_real("rate", rate, 0, closed=False)
    usual = Chain.checked("Q0", _Q0 if Q0 is None else Q0, rate)
    altered = (
        usual if Q1 is None and not events else Chain.checked("Q1", _Q1 if Q1 is None else Q1, rate)
    )
    if usual.intensity.shape != altered.intensity.shape:
        raise ValueError(
            f"Q0 has {len(usual.intensity)} states, but Q1 has {len(altered.intensity)}. Give "
            "both, with the same states."
        )
    rng, n = make_generator(random_state), n_vertices
    groups = draw_event_groups(rng, np.arange(n), group_size, events, duration)
    stages = _stages(rng, model, (usual, altered), episodes(events, duration, n_times), groups, n)
    n_categories = len(usual.stationary) - 1
    X = sample_graphs(
        rng, stages, n_times=n_times, n=n, persistence=persistence, n_categories=n_categories
    )
    return labelled(X, events, groups, return_vertices)
