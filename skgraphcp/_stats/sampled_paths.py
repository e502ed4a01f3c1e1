"""Path length and betweenness from a sample of sources, and the cost of the exact forms.

Each vertex holds the same lots at all times. An estimate is thus a fixed function of the graph,
as an exact invariant is, and a series that does not change gives values that do not.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from skgraphcp._containers import EdgeTable

# Seconds for one search to pass one edge, on one core of an AMD EPYC.
_BETWEENNESS_STEP, _DENSE_STEP, _DISTANCE_STEP = 8e-9, 2e-10, 4e-9
_MOST_RINGS = 12


class Sample(NamedTuple):
    """How many sources to take, and two independent lots in (0, 1] for each vertex."""

    size: int
    lots: np.ndarray


class _Graph:
    """One snapshot on those of its vertices that have an edge."""

    def __init__(self, edges: EdgeTable, t: int) -> None:
        part = slice(edges.offsets[t], edges.offsets[t + 1])
        rows, cols = edges.rows[part], edges.cols[part]
        active = np.zeros(edges.n, bool)
        active[rows] = active[cols] = True
        self.active = np.flatnonzero(active)
        self.n = len(self.active)
        position = (active.cumsum() - 1).astype(rows.dtype)
        self.rows, self.cols = position[rows], position[cols]

    def matrix(self) -> sparse.csr_matrix:
        entries = (np.ones(len(self.rows)), (self.rows, self.cols))
        return sparse.csr_matrix(entries, shape=(self.n, self.n))

    def lists(self) -> tuple[np.ndarray, np.ndarray]:
        from skgraphcp._kernels.adjacency import neighbour_lists

        return neighbour_lists(self.n, self.rows, self.cols, False)

    def reach(self) -> np.ndarray:
        """How many others each vertex is connected to."""
        labels = csgraph.connected_components(self.matrix(), directed=False)[1]
        return np.bincount(labels)[labels] - 1

    def distances(self, vertex: int) -> np.ndarray:
        """From `vertex` to each, or 0 where there is no path."""
        found = csgraph.dijkstra(self.matrix(), directed=False, indices=vertex, unweighted=True)
        return np.where(np.isfinite(found), found, 0).astype(np.int64)


def _draw(weights: np.ndarray, lots: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """A priority sample (Duffield, Lund and Thorup 2007), and the chance of each of its members."""
    priority = weights / lots
    order = np.argsort(-priority)
    return order[:size], np.minimum(weights[order[:size]] / priority[order[size]], 1)


def _path_length(graph: _Graph, lots: np.ndarray, size: int) -> tuple[float, float]:
    from skgraphcp._kernels.paths import mean_distance

    # Drawing by reach keeps a crowd of small components from using up the sample.
    reach, sums = graph.reach(), np.zeros(size)
    sources, chance = _draw(reach, lots[:, 0], size)
    mean_distance(*graph.lists(), sources, sums)
    sums, pairs = sums / chance, reach[sources] / chance
    mean = sums.sum() / pairs.sum()
    return mean, np.sqrt((1 - chance) @ (sums - mean * pairs) ** 2) / pairs.sum()


def _betweenness(graph: _Graph, lots: np.ndarray, size: int) -> tuple[float, float]:
    """A third of the sources pick a vertex. The others measure it and the vertex with most edges.

    The largest of n noisy estimates would be mostly noise, and more so the larger the graph.
    """
    from skgraphcp._kernels.betweenness import add_by_source

    lists = graph.lists()

    def paths_from(source: int) -> np.ndarray:
        passing = np.zeros(graph.n)
        add_by_source(*lists, source, source + 1, passing)
        return passing / 2  # Each path has two ends.

    # A source's neighbours carry all of its paths, however minor they are. Square roots, less the
    # largest, favour a vertex that serves many sources.
    total, largest = np.zeros((2, graph.n))
    for source in _draw(graph.reach(), lots[:, 0], size // 3)[0]:
        root = np.sqrt(paths_from(source))
        total += root
        np.maximum(largest, root, out=largest)
    score = total - (1 - 1e-3) * largest  # The remnant decides if no vertex serves two.

    def measure(vertex: int, size: int) -> tuple[float, float]:
        mean = variance = 0.0
        for ring, count in _rings(graph.distances(vertex), size):
            passing = [paths_from(one)[vertex] for one in ring[np.argsort(lots[ring, 1])[:count]]]
            mean += len(ring) * float(np.mean(passing))
            if count < len(ring):
                variance += len(ring) * (len(ring) / count - 1) * float(np.var(passing, ddof=1))
        return mean, np.sqrt(variance)

    # Where no vertex stands out, few sources cannot find the best of many, but its degree can.
    picked = {_highest(score, lots[:, 0]), _highest(np.diff(lists[0]), lots[:, 0])}
    return max(measure(vertex, (size - size // 3) // len(picked)) for vertex in picked)


def _highest(values: np.ndarray, lots: np.ndarray) -> int:
    """Ties go by lot, so that neither rounding nor the order of the vertices decides."""
    tied = np.flatnonzero(values >= (1 - 1e-9) * values.max())
    return int(tied[lots[tied].argmin()])


def _rings(distances: np.ndarray, size: int) -> list[tuple[np.ndarray, int]]:
    """The vertices by their distance from one, and how many of each ring to take.

    The few that are near send as many paths through it as the many that are far. So half of the
    sample is shared equally among the rings, and half by their sizes.
    """
    others, depth = np.flatnonzero(distances), distances.max()
    if len(others) <= size:
        return [(others, len(others))]
    count = min(depth, _MOST_RINGS, size // 4)
    labels = (distances[others] - 1) * count // depth
    rings = [others[labels == label] for label in range(count)]
    shares = (size / 2 * (1 / count + len(ring) / len(others)) for ring in rings)
    return [(ring, min(len(ring), round(share))) for ring, share in zip(rings, shares, strict=True)]


ESTIMATORS = {"average_path_length": _path_length, "max_betweenness": _betweenness}


def estimate(name: str, edges: EdgeTable, sample: Sample) -> np.ndarray:
    """A row for each snapshot: the invariant and its standard error. Small graphs are exact."""
    from skgraphcp._kernels.betweenness import max_betweenness
    from skgraphcp._kernels.paths import average_path_lengths

    exact = max_betweenness if name == "max_betweenness" else average_path_lengths
    out = np.zeros((len(edges), 2))
    for t in range(len(edges)):
        graph = _Graph(edges, t)
        if graph.n > sample.size:
            out[t] = ESTIMATORS[name](graph, sample.lots[graph.active], sample.size)
        elif graph.n:
            out[t, 0] = exact(graph.n, np.array([0, len(graph.rows)]), graph.rows, graph.cols)[0]
    return out


def exact_seconds(edges: EdgeTable, names: Collection[str], negligible: float) -> float:
    """About how long the exact invariants take on one core, or 0 if surely under `negligible`."""
    sizes = edges.sizes().astype(float)
    most = (np.minimum(edges.n, 2 * sizes) * sizes).cumsum()
    if not len(most) or most[-1] * (_BETWEENNESS_STEP + _DISTANCE_STEP) < negligible:
        return 0.0
    from skgraphcp._kernels.adjacency import prefers_bits
    from skgraphcp._kernels.betweenness import MAX_DEPTH

    # A search stays within its component, so look at a few graphs, spread evenly over the work.
    probes = np.searchsorted(most, most[-1] * np.array([0.1, 0.3, 0.5, 0.7, 0.9]))
    rates = {}
    for t in set(probes):
        graph = _Graph(edges, t)
        reach = graph.reach()
        depth, step = graph.distances(int(reach.argmax())).max(), 0.0
        if "max_betweenness" in names:
            by_levels = prefers_bits(edges.n, len(graph.rows)) and depth <= MAX_DEPTH
            step += _DENSE_STEP * depth if by_levels else _BETWEENNESS_STEP
        if "average_path_length" in names:
            # 64 searches share a pass of an edge if they get there together: once for each level.
            step += _DISTANCE_STEP * min(depth / 64, 1)
        rates[t] = step * reach[graph.rows].mean() / min(edges.n, 2 * sizes[t])
    return float(most[-1] * np.mean([rates[t] for t in probes]))
