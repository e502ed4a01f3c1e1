"""Draw a series of graphs from its laws, in time and memory that follow the number of edges."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from skgraphcp._checks import check_flag, check_real
from skgraphcp._containers import GraphSeries
from skgraphcp._containers.edges import EdgeTable
from skgraphcp.datasets._laws import Law

_PAIRS_PER_BATCH = 2**20


def batches(start: int, stop: int, n: int) -> Iterator[tuple[int, int]]:
    """Cut a stretch of time into runs: many small graphs at once, large ones singly."""
    return pairwise([*range(start, stop, max(1, _PAIRS_PER_BATCH // n**2)), stop])


def _successes(rng: np.random.Generator, trials: int, p: float) -> np.ndarray:
    """Which of so many Bernoulli trials succeed, found by jumping over the failures."""
    if p >= 1:
        return np.arange(trials)
    parts, last = [np.empty(0)], -1.0
    while p > 1e-300 and last < trials - 1:
        expected = (trials - last) * p
        gaps = rng.standard_exponential(int(expected + 4 * math.sqrt(expected)) + 1)
        parts.append(last + np.cumsum(np.floor(gaps / -math.log1p(-p)) + 1))
        last = parts[-1][-1]
    found = np.concatenate(parts)
    return found[: np.searchsorted(found, trials)].astype(np.int64)


def _candidates(
    rng: np.random.Generator, law: Law, length: int, n: int, boost: float, directed: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Give every pair at every step a uniform level, and list those under the law's bound.

    Returns their sorted keys, ``(step * n + row) * n + col``, and their levels.
    """
    keys, levels = [], []
    for a, first in enumerate(law.groups):
        for b in range(0 if directed else a, len(law.groups)):
            second, bound = law.groups[b], min(1.0, boost * law.bounds[a, b])
            m = len(first)
            count = m * len(second) if a != b else m * (m - 1) // (1 if directed else 2)
            steps, pairs = np.divmod(_successes(rng, length * count, bound), max(count, 1))
            j, i = np.divmod(pairs, m)
            if a == b:  # Seat the group in a circle: the partner sits j + 1 places further on.
                j = (i + j + 1) % m
            rows, cols = first[i], second[j]
            if not directed:
                rows, cols = np.minimum(rows, cols), np.maximum(rows, cols)
            keys.append((steps * n + rows) * n + cols)
            levels.append(bound * rng.random(len(steps)))
    joined = np.concatenate(keys)
    order = np.argsort(joined)
    return joined[order], np.concatenate(levels)[order]


def _chances(law: Law, factors: np.ndarray, n: int, start: int, keys: np.ndarray) -> np.ndarray:
    """The probability of each category, for keys whose steps count from `start`."""
    rest, cols = np.divmod(keys, n)
    steps, rows = np.divmod(rest, n)
    steps += start
    return (law.probability(steps, rows, cols) * factors[steps]).clip(0, 1)


def _transition(
    before: np.ndarray, now: np.ndarray, states: np.ndarray, persistence: float
) -> np.ndarray:
    """The probability of each category, given each pair's previous state (the last: no edge).

    With probability `persistence` the two states are maximally coupled, and otherwise independent.
    So `now` is the exact marginal, and a pair whose law is unchanged simply keeps its state.
    """
    before, now = (np.vstack([part, (1 - part.sum(axis=0)).clip(0)]) for part in (before, now))
    shared, own = persistence * np.minimum(before, now), (states, np.arange(len(states)))
    stay = shared[own] / np.maximum(before[own], 1e-300)
    rest = now - shared
    rest *= (1 - stay) / np.maximum(rest.sum(axis=0), 1e-300)
    rest[own] += stay
    return rest[:-1]


def _decide(
    keys: np.ndarray, levels: np.ndarray, chances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The keys that become edges, and their categories."""
    states, total = np.zeros(len(keys), np.int32), 0.0
    for chance in chances:
        total = total + chance
        states += total <= levels
    present = states < len(chances)
    return keys[present], states[present]


def _snapshots(
    rng: np.random.Generator,
    stages: Iterable[tuple[int, int, Law]],
    n: int,
    factors: np.ndarray,
    persistence: float,
    directed: bool,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each snapshot's sorted ``row * n + col`` and categories."""
    previous, edges, kinds = None, np.empty(0, np.int64), np.empty(0, np.int32)
    for first, last, law in stages:
        chances = partial(_chances, law, factors, n)
        for start, stop in batches(first, last, n):
            boost = factors[start:stop].max()
            keys, levels = _candidates(rng, law, stop - start, n, boost, directed)
            if not persistence:
                keys, categories = _decide(keys, levels, chances(start, keys))
            cuts = np.searchsorted(keys, np.arange(stop - start + 1) * n**2).tolist()
            for t, (low, high) in enumerate(pairwise(cuts), start):
                pairs = keys[low:high] - (t - start) * n**2
                if not persistence:
                    yield pairs, categories[low:high]
                    continue
                # A new edge is never likelier than its marginal, so the candidates cover them all.
                # The old edges join them, with levels that no bound limits.
                pairs, origin = np.unique(np.concatenate([edges, pairs]), return_index=True)
                drawn = np.concatenate([rng.random(len(edges)), levels[low:high]])[origin]
                now = chances(t, pairs)
                if previous is not None:
                    states = np.append(kinds, len(now))[np.minimum(origin, len(edges))]
                    now = _transition(previous(t - 1, pairs), now, states, persistence)
                previous, (edges, kinds) = chances, _decide(pairs, drawn, now)
                yield edges, kinds


def sample_graphs(
    rng: np.random.Generator,
    stages: Iterable[tuple[int, int, Law]],
    *,
    n_times: int,
    n: int,
    persistence: float,
    cycle: Sequence[float] | None = None,
    directed: bool = False,
    n_categories: int = 0,
) -> GraphSeries:
    """Sample the series whose `stages` give a start, a stop and a law, in order of time."""
    check_real("persistence", persistence, 0, 1)
    check_flag("directed", directed)
    if cycle is not None and (np.ndim(cycle) != 1 or not len(cycle)):
        raise ValueError(
            f"cycle must be a sequence of density multipliers, got {cycle!r}. For quiet weekends, "
            "use (1, 1, 1, 1, 1, 0.3, 0.3)."
        )
    for factor in () if cycle is None else cycle:
        check_real("Each value of cycle", factor, 0)
    factors = np.resize(np.asarray(1 if cycle is None else cycle, dtype=float), n_times)
    n = int(n)

    def table(snapshots: Iterable[np.ndarray]) -> EdgeTable:
        stored = ((*np.divmod(pairs, n), None) for pairs in snapshots)
        return EdgeTable.from_snapshots(stored, n=n, directed=bool(directed))

    drawn = _snapshots(rng, stages, n, factors, persistence, directed)
    if not n_categories:
        return GraphSeries._assemble(table(pairs for pairs, _ in drawn))
    kept = list(drawn)
    layers = {k: table(pairs[kinds == k] for pairs, kinds in kept) for k in range(n_categories)}
    return GraphSeries._assemble(table(pairs for pairs, _ in kept), layers=layers)
