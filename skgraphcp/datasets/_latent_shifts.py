"""Dot product graphs in which some latent positions swing out and back."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from skgraphcp._checks import check_int, check_real
from skgraphcp.datasets._events import (
    Changes,
    Seed,
    check_changes,
    check_count,
    draw_group,
    episodes,
    labelled,
    make_generator,
)
from skgraphcp.datasets._laws import Law, dot_product_law
from skgraphcp.datasets._sampling import sample_graphs

_BLOCKS = 4
# The paper's length, index of the anomaly, number of vertices and theta.
_SCENARIOS = {1: (22, 15, 100, 0.0), 2: (12, 5, 400, 0.125), 3: (12, 5, 400, 0.875)}


def _mixed_positions(
    rng: np.random.Generator, n: int, theta: float, p: float | None, q: float | None
) -> np.ndarray:
    """Memberships times the symmetric root of the block matrix ``(p - q) I + q``."""
    check_real("theta", theta, 0)
    check_real("p", p, 0, 1, optional=True)
    check_real("q", q, 0, 1 if p is None else p, optional=True)
    p = rng.uniform(max(0.5, q or 0), 1) if p is None else p
    q = rng.uniform(0, min(0.5, p)) if q is None else q
    if theta:
        memberships = rng.dirichlet(np.full(_BLOCKS, float(theta)), n)
    else:
        memberships = np.eye(_BLOCKS)[rng.integers(_BLOCKS, size=n)]
    across, along = np.sqrt([p - q, p + (_BLOCKS - 1) * q])
    return across * memberships + (along - across) / _BLOCKS


def _draw_move(
    rng: np.random.Generator, positions: np.ndarray, size: int, delta: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The vertices of one event, and their rows of the paper's Delta."""
    n, d = positions.shape
    if d == 1:
        signs = np.where(np.arange(size) < size / 2, 1.0, -1.0)
        return draw_group(rng, n, size), signs[:, None]
    distances = np.linalg.norm(positions - positions[rng.integers(n)], axis=1)
    group = np.sort(np.argsort(distances, kind="stable")[:size])
    if delta is None:
        return group, 0.6 * rng.dirichlet(np.ones(d), size) + 0.2
    return group, np.full((size, d), float(delta))


def make_latent_shifts(
    n_times: int | None = None,
    *,
    n_vertices: int | None = None,
    changes: Changes = None,
    scenario: int = 1,
    shift: float = 0.15,
    n_shifted: int | None = None,
    theta: float | None = None,
    p: float | None = None,
    q: float | None = None,
    delta: float | None = None,
    scale: float = 1.0,
    cycle: Sequence[float] | None = None,
    persistence: float = 0.0,
    random_state: Seed = None,
    return_vertices: bool = False,
) -> tuple[Any, ...]:
    """Simulate the three scenarios of the MASE anomaly detection paper (its section 5.1).

    An edge's probability is the dot product of two latent positions, clipped to [0, 1]. An event at
    t adds ``shift * Delta`` to some positions at t, subtracts it at t + 1, and is over at t + 2.

    1. Positions are uniform on (0.2, 0.8). Delta is +1 for the first half of a random group and -1
       for the rest. The paper has 22 graphs on 100 vertices, and the event at index 15.
    2. Positions are Dirichlet(``theta=0.125``) memberships of four blocks, drawn once, times the
       symmetric root of the block matrix. The group is the vertices nearest to a random one. The
       paper has 12 graphs on 400 vertices, and the event at index 5.
    3. The same with ``theta=0.875``, so that communities are blurred.

    The paper's Figure 5 is ``scenario=2, p=0.8, q=0.3, delta=0.3`` with ``theta`` from 0 to 1.

    Parameters
    ----------
    n_times, n_vertices : int, optional
        By default, the paper's.
    changes : int or sequence of int, optional
        The first index of each event, at least 2 apart; ``()`` for none. By default there is one:
        at the paper's index in a series of the paper's length, and otherwise in the middle.
    scenario : {1, 2, 3}
    shift : float
    n_shifted : int, optional
        The size of a group. By default a fifth of the vertices in scenario 1, else a quarter.
    theta : float, optional
        The Dirichlet parameter in scenarios 2 and 3. 0 gives a plain block model.
    p, q : float, optional
        The probabilities within and between blocks in scenarios 2 and 3. By default they are drawn
        from (0.5, 1) and (0, 0.5).
    delta : float, optional
        Every entry of the group's Delta in scenarios 2 and 3. By default each row is drawn as
        ``0.6 * Dirichlet(1) + 0.2``.
    scale : float
        A multiplier of every dot product, to make large graphs sparse.
    cycle : sequence of float, optional
        Further multipliers, repeated over time.
    persistence : float
        The chance that a pair keeps its previous state rather than being redrawn. Each snapshot's
        distribution stays the same, so an event has its full effect at its index.
    random_state : int, RandomState or Generator, optional
    return_vertices : bool

    Returns
    -------
    X : GraphSeries
    y : array of shape (n_times,)
        1 at the first anomalous time t of each event, else 0. Positions move at t, t + 1 and
        t + 2, and furthest at t + 1, so score a detector with a tolerance of 2 or more.
    vertices : list of arrays
        Each event's group. Only with ``return_vertices=True``.

    Examples
    --------
    >>> X, y, (group,) = make_latent_shifts(random_state=0, return_vertices=True)
    >>> X.shape, int(y.argmax()), len(group)
    ((22, 100, 100), 15, 20)
    """
    if scenario not in tuple(_SCENARIOS):
        raise ValueError(f"scenario must be 1, 2 or 3, got {scenario!r}.")
    paper_length, paper_index, paper_n, paper_theta = _SCENARIOS[scenario]
    length = paper_length if n_times is None else n_times
    n = paper_n if n_vertices is None else n_vertices
    if changes is None and length == paper_length:
        changes = paper_index
    events = check_changes(changes, length)
    if (np.diff(events) < 2).any():
        raise ValueError(f"An event takes two snapshots. Put changes={events} at least 2 apart.")
    check_int("n_vertices", n, 2)
    size = max(n // (5 if scenario == 1 else 4), 1) if n_shifted is None else n_shifted
    check_count("n_shifted", size, 1, "n_vertices", n)
    check_real("shift", shift)
    check_real("delta", delta, optional=True)
    check_real("scale", scale, 0)

    rng = make_generator(random_state)
    if scenario != 1:
        positions = _mixed_positions(rng, n, paper_theta if theta is None else theta, p, q)
    elif all(value is None for value in (theta, p, q, delta)):
        positions = rng.uniform(0.2, 0.8, (n, 1))
    else:
        raise ValueError("theta, p, q and delta have no part in scenario 1. Use scenario=2 or 3.")
    moves = [_draw_move(rng, positions, size, delta) for _ in events]

    def stages() -> Iterator[tuple[int, int, Law]]:
        for start, stop, active in episodes(events, 2, length):
            frames = np.stack([positions] * (1 + len(active)))
            for group, rows in (moves[event] for event in active):
                frames[:, group] += [shift * rows, -shift * rows]
            yield start, stop, dot_product_law(frames * scale**0.5, start)

    X = sample_graphs(rng, stages(), n_times=length, n=n, persistence=persistence, cycle=cycle)
    return labelled(X, events, [group for group, _ in moves], return_vertices)
