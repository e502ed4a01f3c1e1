"""Sets of vertices that drew together or apart, and where the movers went."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skgraphcp._stats.explain.sides import Sides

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
    import networkx as nx

    heaviest = np.argsort(-weights, kind="stable")[: min(_MOST_TIES, np.count_nonzero(weights))]
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(zip(*ends[:, heaviest].tolist(), weights[heaviest], strict=True))
    found = nx.community.louvain_communities(graph, seed=0) if len(heaviest) else []
    return [np.array(sorted(one)) for one in found if len(one) >= _FEWEST_MEMBERS]


def find_groups(
    table: sparse.csr_array, ends: np.ndarray, sides: Sides, movers: np.ndarray
) -> list[np.ndarray]:
    """The members of each group that changed, clearest first. `table` has weights of 0 or more.

    They are sought among the `movers` and each side's communities. A community fits the noise of
    the times that it was found in, so it is found in every other time and tested in the rest.
    """
    rows, tried = np.arange(len(sides.rows)), [(movers, np.ones(len(sides.rows), bool))]
    for side in (~sides.late, sides.late):
        if side.sum() >= 4:
            fitted = side & (rows % 2 == 0)
            found = communities(table[rows[fitted]].sum(axis=0), ends)
            tried += [(members, ~fitted) for members in found]
    scored: list[tuple[float, int, np.ndarray]] = []
    for members, used in tried:
        touching = np.isin(ends, members).sum(axis=0)
        inside, total = table @ (2.0 * (touching == 2)), table @ (1.0 * touching)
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


def closeness(members: np.ndarray, means: np.ndarray, ends: np.ndarray) -> Closeness:
    """From the mean weight of each pair before and after."""
    touching = np.isin(ends, members).sum(axis=0)
    before, after = means @ (2.0 * (touching == 2)) / (means @ touching).clip(1e-300)
    return Closeness(members, float(before), float(after))


def _modularity(members: np.ndarray, means: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A community's term of the modularity, before and after."""
    touching, totals = np.isin(ends, members).sum(axis=0), means.sum(axis=1).clip(1e-300)
    return means @ (1.0 * (touching == 2)) / totals - (means @ touching / 2 / totals) ** 2


def find_moves_between_groups(
    means: np.ndarray, ends: np.ndarray, n: int, movers: np.ndarray
) -> list[tuple[np.ndarray, int, int]]:
    """The movers that left one community for another, with the busiest member of each."""
    stayed = ~np.isin(ends, movers).any(axis=0)
    groups = communities(means.sum(axis=0) * stayed, ends)
    # If the communities hold on one side only, they split or merged, and nobody moved.
    held = np.sum([_modularity(group, means * stayed, ends) for group in groups], axis=0)
    if len(groups) < 2 or 2 * held.min() < held.max():
        return []
    matrices = [sparse.csr_array((side, tuple(ends)), (n, n)) for side in means]
    matrices = [matrix + matrix.T for matrix in matrices]
    strengths = (matrices[0] + matrices[1]).sum(axis=0)
    homes = []
    for matrix in matrices:
        pulls = np.array([matrix[movers][:, group].sum(axis=1) for group in groups])
        homes.append(np.where(2 * pulls.max(axis=0) > pulls.sum(axis=0), pulls.argmax(axis=0), -1))
    centres = [int(group[strengths[group].argmax()]) for group in groups]
    routes = {(a, b) for a, b in zip(*homes, strict=True) if a != b and min(a, b) >= 0}
    moves = [
        (movers[(homes[0] == a) & (homes[1] == b)], centres[a], centres[b])
        for a, b in sorted(routes)
    ]
    return sorted(moves, key=lambda move: -len(move[0]))
