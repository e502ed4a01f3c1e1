"""Louvain's communities (Blondel et al. 2008). networkx's took half of an explanation's time."""

import numpy as np
from scipy import sparse

# A level ends once a pass moves fewer than this share of its vertices.
_SETTLED = 0.02


def louvain(ends: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """The members of each community, for positive weights between the pairs of `ends`."""
    names, numbers = np.unique(ends, return_inverse=True)
    half = sparse.csr_array((weights, tuple(numbers.reshape(2, -1))), (len(names),) * 2)
    graph, homes, rng = half + half.T, np.arange(len(names)), np.random.default_rng(0)
    while True:
        _, labels = np.unique(_moved(graph, rng), return_inverse=True)
        if labels.max() + 1 == len(labels):
            return [names[homes == home] for home in range(len(labels))]
        member = sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
        graph, homes = sparse.csr_array(member @ graph @ member.T), labels[homes]


def _moved(graph: sparse.csr_array, rng: np.random.Generator) -> list[int]:
    """Each vertex's community, after moving them one by one to where modularity gains most."""
    graph = graph / graph.sum()
    count, starts = graph.shape[0], graph.indptr.tolist()
    entries = list(zip(graph.indices.tolist(), graph.data.tolist(), strict=True))
    links = [
        [one for one in entries[starts[v] : starts[v + 1]] if one[0] != v] for v in range(count)
    ]
    degrees = graph.sum(axis=1).tolist()
    homes, totals, order = list(range(count)), list(degrees), rng.permutation(count).tolist()
    moves = count
    while moves > _SETTLED * count:
        moves = 0
        for vertex in order:
            own, degree = homes[vertex], degrees[vertex]
            totals[own] -= degree
            pulls = {own: 1e-12}  # A tie keeps it where it is.
            for other, weight in links[vertex]:
                pulls[homes[other]] = pulls.get(homes[other], 0.0) + weight
            best, most = own, -np.inf
            for home, pull in pulls.items():
                if (gain := pull - degree * totals[home]) > most:
                    best, most = home, gain
            homes[vertex], moves = best, moves + (best != own)
            totals[best] += degree
    return homes
