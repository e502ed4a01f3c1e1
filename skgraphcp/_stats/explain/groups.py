"""Sets of vertices that drew together or apart, and where the movers went."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skgraphcp._stats.explain.louvain import louvain
from skgraphcp._stats.explain.sides import Sides
from skgraphcp._stats.pairs import Pairs, highest

# Communities are sought among at most this many of the heaviest ties.
_MOST_TIES = 3000
# A group's share of its members' weight must move by this many standard errors, and this much.
_CLEARLY, _LEAST_MOVE = 4.0, 0.1
# Groups that share this much of their members are one.
_SAME = 0.6
_FEWEST_MEMBERS = 3


class Closeness(NamedTuple):
    """Some vertices, and the share of their weight that stayed among them before and after."""

    members: np.ndarray
    before: float
    after: float


def communities(weights: np.ndarray, ends: np.ndarray) -> list[np.ndarray]:
    """Louvain's communities of the graph with these weights for its pairs."""
    heaviest = highest(weights, _MOST_TIES)
    heaviest = heaviest[weights[heaviest] > 0]
    found = louvain(ends[:, heaviest], weights[heaviest]) if len(heaviest) else []
    return [one for one in found if len(one) >= _FEWEST_MEMBERS]


def find_groups(
    pairs: Pairs, totals: np.ndarray, sides: Sides, movers: np.ndarray
) -> list[np.ndarray]:
    """The members of each group that changed, clearest first.

    `pairs` has weights of 0 or more, and `totals` adds them up for each time and vertex.

    They are sought among the `movers` and each side's communities. A community fits the noise of
    the times that it was found in, so it is found in every other time and tested in the rest.
    """
    rows = np.arange(len(sides.rows))
    candidates = [([movers], np.ones(len(rows), bool))]
    for side in (~sides.late, sides.late):
        if side.sum() >= 4:
            fitted = side & (rows % 2 == 0)
            candidates.append((communities(1.0 * fitted @ pairs.table, pairs.ends), ~fitted))
    tried = [
        (members, used, inside, totals[:, members].sum(axis=1))
        for groups, used in candidates
        for members, inside in zip(groups, _within(pairs, groups).T, strict=True)
    ]
    scored: list[tuple[float, int, np.ndarray]] = []
    for members, used, inside, total in tried:
        used = used & (total > 0)
        late = sides.late[used]
        if len(members) < _FEWEST_MEMBERS or late.all() or not late.any():
            continue
        test = Sides(sides.rows[used][~late], sides.rows[used][late], sides.period)
        shares = (inside[used] / total[used])[:, None]
        # A share of a few edges varies at least as a binomial one does.
        floor = shares.mean() * (1 - shares.mean()) / total[used].mean()
        deviate, (before, after) = test.deviates(shares, floor)[0], test.means(shares)[:, 0]
        if abs(deviate) > _CLEARLY and abs(after - before) > _LEAST_MOVE:
            scored.append((-abs(deviate), len(scored), members))
    kept: list[np.ndarray] = []
    for *_, members in sorted(scored):
        shared = (len(np.intersect1d(members, one)) / max(len(members), len(one)) for one in kept)
        if max(shared, default=0) < _SAME:
            kept.append(members)
    return kept


def _within(pairs: Pairs, groups: list[np.ndarray]) -> np.ndarray:
    """Shape (rows, groups): the weight inside each of disjoint groups, counted at both ends."""
    homes, sums = _homes(groups, pairs.n), np.zeros((pairs.table.shape[0], len(groups)))
    for part in pairs.parts():
        first, second = homes[part.ends]
        inside = np.flatnonzero((first == second) & (first >= 0))
        shape = len(first), len(groups)
        member = sparse.csr_array((np.full(len(inside), 2.0), (inside, first[inside])), shape)
        sums += (part.table @ member).toarray()
    return sums


def _homes(groups: list[np.ndarray], n: int) -> np.ndarray:
    """Each vertex's group, or -1."""
    homes = np.full(n, -1, np.int32)
    for number, members in enumerate(groups):
        homes[members] = number
    return homes


def _mean_sizes(pairs: Pairs, sides: Sides, kept: np.ndarray) -> Pairs:
    """The size of the mean weight before and after, for the pairs that the mask keeps."""
    some = pairs.take(np.flatnonzero(kept))
    return Pairs(abs(sparse.csr_array(sides.weights) @ some.table), some.ends, pairs.n)


def closeness(members: np.ndarray, pairs: Pairs, sides: Sides, strengths: np.ndarray) -> Closeness:
    """`strengths` adds up the sizes of each vertex's mean weights, before and after."""
    member = _homes([members], pairs.n) == 0
    inside = _mean_sizes(pairs, sides, member[pairs.ends].all(axis=0)).table.sum(axis=1)
    before, after = 2 * inside / strengths[:, members].sum(axis=1).clip(1e-300)
    return Closeness(members, float(before), float(after))


def find_moves_between_groups(
    pairs: Pairs, sides: Sides, strengths: np.ndarray, movers: np.ndarray
) -> list[tuple[np.ndarray, int, int]]:
    """The movers that left one community for another, with the busiest member of each."""
    n, moved = pairs.n, (_homes([movers], pairs.n) == 0)[pairs.ends].any(axis=0)
    weights = pairs.each(lambda table: abs(sides.means(table)).sum(axis=0))
    weights[moved] = 0
    groups = communities(weights, pairs.ends)
    if len(groups) < 2:
        return []
    homes, theirs = _homes(groups, n), _mean_sizes(pairs, sides, moved)
    grouped = (homes >= 0)[pairs.ends].all(axis=0)
    inside = _within(_mean_sizes(pairs, sides, grouped), groups).sum(axis=1)
    means = theirs.table.toarray()
    rest = (strengths - theirs.at_ends(means)).clip(0)
    totals = rest.sum(axis=1).clip(1e-300)
    # The modularity before and after. If the communities hold on one side only, they split or
    # merged, and nobody moved.
    held = inside / totals - sum((rest[:, group].sum(axis=1) / totals) ** 2 for group in groups)
    if 2 * held.min() < held.max():
        return []
    first, second = np.c_[theirs.ends, theirs.ends[::-1]]
    into, sought = homes[second] >= 0, []
    for side in np.c_[means, means]:
        places = first[into], homes[second[into]]
        pulls = sparse.csr_array((side[into], places), (n, len(groups)))[movers]
        most = pulls.max(axis=1).toarray().ravel()
        sought.append(np.where(2 * most > pulls.sum(axis=1), np.ravel(pulls.argmax(axis=1)), -1))
    centres = [int(group[strengths[:, group].sum(axis=0).argmax()]) for group in groups]
    routes = {(a, b) for a, b in zip(*sought, strict=True) if a != b and min(a, b) >= 0}
    moves = [
        (movers[(sought[0] == a) & (sought[1] == b)], centres[a], centres[b])
        for a, b in sorted(routes)
    ]
    return sorted(moves, key=lambda move: -len(move[0]))
