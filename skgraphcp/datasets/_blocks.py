"""Block models whose communities split, merge, thicken or trade members."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skgraphcp._checks import check_int, check_option, check_real
from skgraphcp.datasets._events import (
    Changes,
    Seed,
    check_changes,
    check_count,
    draw_group,
    labelled,
    make_generator,
    regimes,
)
from skgraphcp.datasets._laws import block_law
from skgraphcp.datasets._sampling import sample_graphs


def _communities(p: float, contrast: float, n_blocks: int) -> np.ndarray:
    """Block probabilities whose rows average `p`."""
    return p * (1 - contrast + contrast * n_blocks * np.eye(n_blocks))


def _degree_weights(rng: np.random.Generator, n: int, exponent: float) -> np.ndarray:
    """The quantiles of a Pareto law, with mean 1, in random order."""
    weights = ((np.arange(n) + 0.5) / n) ** (-1 / (exponent - 1))
    return rng.permutation(weights / weights.mean())


def make_block_changes(
    n_times: int = 60,
    *,
    n_vertices: int = 100,
    changes: Changes = None,
    kind: str = "split",
    p: float = 0.05,
    strength: float = 0.5,
    n_blocks: int = 2,
    degree_exponent: float | None = None,
    cycle: Sequence[float] | None = None,
    directed: bool = False,
    persistence: float = 0.0,
    random_state: Seed = None,
    return_vertices: bool = False,
) -> tuple[Any, ...]:
    """Simulate block-model graphs that alternate between two regimes.

    The K blocks are equal runs of consecutive vertices. Communities of contrast c have edge
    probability ``p * (1 + (K - 1) * c)`` within a block and ``p * (1 - c)`` between blocks, so
    their density is ``p``. The kinds of change are:

    - ``"split"``: from Erdos-Renyi to communities of contrast ``strength``.
    - ``"merge"``: the reverse.
    - ``"density"``: from Erdos-Renyi at ``p`` to Erdos-Renyi at ``p * (1 + strength)``.
    - ``"membership"``: in communities of contrast 0.8, a share ``strength / 2`` of each block (at
      least one vertex) moves to the next block.

    For the first three, the spectral norm of the change in edge probabilities is about
    ``strength * n_vertices * p``.

    Parameters
    ----------
    n_times, n_vertices : int
    changes : int or sequence of int, optional
        The first index of each new regime; ``()`` for none. By default, one in the middle.
    kind : {"split", "merge", "density", "membership"}
    p : float
        The edge density of the first regime.
    strength : float
        The size of the change, from 0 to 1. For ``"density"``, any number from -1 up.
    n_blocks : int
    degree_exponent : float, optional
        Multiply each probability by the weights of its two vertices, which have mean 1 and a power
        law density with this exponent, above 2. Probabilities are capped at 1.
    cycle : sequence of float, optional
        Multipliers of every probability, repeated over time.
    directed : bool
    persistence : float
        The chance that a pair keeps its previous state rather than being redrawn. Each snapshot's
        distribution stays the same, so a change has its full effect at its index.
    random_state : int, RandomState or Generator, optional
    return_vertices : bool

    Returns
    -------
    X : GraphSeries
    y : array of shape (n_times,)
        1 at each change, else 0.
    vertices : list of arrays
        For each change, the vertices that move (``"membership"``) or else all of them. Only with
        ``return_vertices=True``.

    Examples
    --------
    >>> X, y = make_block_changes(changes=[20, 40], random_state=0)
    >>> X.shape, y.nonzero()[0].tolist()
    ((60, 100, 100), [20, 40])
    """
    events = check_changes(changes, n_times)
    check_int("n_vertices", n_vertices, 2)
    check_option("kind", kind, ("split", "merge", "density", "membership"))
    check_real("p", p, 0, 1)
    check_real("strength", strength, *((-1, np.inf) if kind == "density" else (0, 1)))
    check_count("n_blocks", n_blocks, 1 if kind == "density" else 2, "n_vertices", n_vertices)
    check_real("degree_exponent", degree_exponent, 2, closed=False, optional=True)

    rng, n = make_generator(random_state), n_vertices
    weights = None if degree_exponent is None else _degree_weights(rng, n, degree_exponent)
    responsible = np.arange(n)
    blocks, plain = responsible * n_blocks // n, (np.zeros(n, np.int64), np.array([[p]]))
    if kind == "density":
        models = [plain, (plain[0], plain[1] * (1 + strength))]
    elif kind == "membership":
        count = max(round(strength / 2 * (n // n_blocks)), int(strength > 0))
        movers = [draw_group(rng, np.flatnonzero(blocks == b), count) for b in range(n_blocks)]
        responsible, moved = np.concatenate(movers), blocks.copy()
        moved[responsible] = (blocks[responsible] + 1) % n_blocks
        models = [(labels, _communities(p, 0.8, n_blocks)) for labels in (blocks, moved)]
    else:
        split = (blocks, _communities(p, strength, n_blocks))
        models = [plain, split] if kind == "split" else [split, plain]
    models = models[: len(events) + 1]
    if (highest := max(matrix.max() for _, matrix in models)) > 1 + 1e-12:
        raise ValueError(
            f"kind={kind!r} with p={p} needs an edge probability of {highest:.3g}. Lower p."
        )

    laws = [block_law(labels, matrix, weights) for labels, matrix in models]
    stages = [(*span, laws[k % 2]) for k, span in enumerate(regimes(events, n_times))]
    X = sample_graphs(
        rng, stages, n_times=n_times, n=n, persistence=persistence, cycle=cycle, directed=directed
    )
    return labelled(X, events, [responsible] * len(events), return_vertices)
