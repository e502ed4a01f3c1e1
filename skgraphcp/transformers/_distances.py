"""How far each graph is from the one before."""

import itertools
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import cg

from skgraphcp._checks import check_dense, check_int, check_option
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._containers.labels import sorted_labels
from skgraphcp._inputs import read_graphs
from skgraphcp._parallel import overlapping_blocks, run
from skgraphcp._stats.eigen import leading_eigenpairs, symmetric
from skgraphcp.transformers._base import TableTransformer


class GraphDistanceSeries(TableTransformer):
    """The distance from each graph to the observed one before it, as a one-column DataFrame.

    The first graph has no distance, so its row is NaN, like those of unobserved times.

    Parameters
    ----------
    metric : {"frobenius", "deltacon", "laplacian"}
        - ``"frobenius"``: between the adjacency matrices, which may be directed.
        - ``"deltacon"``: Koutra, Vogelstein and Faloutsos's distance between the roots of the
          vertices' affinities. Weights must be positive.
        - ``"laplacian"``: the Euclidean distance between sorted Laplacian spectra, which does not
          depend on which vertex is which.
    n_components : int, optional
        The last two cost n cubed unless this is set. Then the Laplacian keeps so many of its
        largest eigenvalues, and DeltaCon takes affinities to so many groups of vertices.
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    Examples
    --------
    >>> import networkx as nx
    >>> from skgraphcp import GraphDistanceSeries
    >>> GraphDistanceSeries().fit_transform([nx.cycle_graph(4), nx.complete_graph(4)])
       frobenius
    0        NaN
    1        2.0
    """

    def __init__(
        self,
        *,
        metric: str = "frobenius",
        n_components: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.metric = metric
        self.n_components = n_components
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        check_option("metric", self.metric, ("frobenius", "deltacon", "laplacian"))
        check_int("n_components", self.n_components, 1, optional=True)

    def _read(self, X: Any, *, reset: bool) -> GraphSeries:
        graphs = read_graphs(self, X, reset=reset, undirected=self.metric != "frobenius")
        n = graphs.n_vertices
        if self.metric != "frobenius":
            shape = (4, n, min(self.n_components or n, n))
            check_dense(shape, f"metric={self.metric!r}", "Set a small n_components.")
        weights = graphs._edges.values()
        if self.metric == "deltacon" and ((weights < 0) | (weights > 1e9)).any():
            raise ValueError(
                f"metric='deltacon' needs weights from 0 to 1e9, but they run from "
                f"{weights.min():g} to {weights.max():g}. Put EdgeWeightScaler before it, or use "
                "another metric."
            )
        return graphs

    def _transform(self, graphs: GraphSeries) -> Any:
        if self.metric == "deltacon" and self.n_components:  # Its groups go by name.
            graphs = graphs._on_vertices(sorted_labels(graphs.vertices))
        edges, label = graphs._observed_edges(), "distances" if self.verbose else None
        count = min(self.n_components or edges.n, edges.n)
        blocks = overlapping_blocks(edges, 1, self.n_jobs, label)
        tasks = ((block, self.metric, count) for block, _ in blocks)
        parts = run(_distances, tasks, n_jobs=self.n_jobs, total=len(blocks), progress=label)
        values = np.concatenate([[np.nan], *parts])[: len(edges)]
        return self._table(values[:, None], graphs)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The name of the output column."""
        return np.array([self.metric], dtype=object)


def _distances(edges: EdgeTable, metric: str, count: int) -> np.ndarray:
    if metric == "frobenius":
        pairs = itertools.pairwise(map(edges.stored_matrix, range(len(edges))))
        lengths = np.array([linalg.norm((after - before).data) for before, after in pairs])
        return lengths * (1 if edges.directed else np.sqrt(2))
    describe = _root_affinities if metric == "deltacon" else _laplacian_spectrum
    summaries = (describe(edges, t, count) for t in range(len(edges)))
    distances = []
    for before, after in itertools.pairwise(summaries):
        distance = linalg.norm(after - before)
        distances.append(distance if distance > 1e-9 * linalg.norm(after) else 0.0)
    return np.array(distances)


def _laplacian_spectrum(edges: EdgeTable, t: int, count: int) -> np.ndarray:
    rows, cols, weights = edges.snapshot(t)
    laplacian = symmetric(
        edges.n, rows, cols, -np.ones(len(rows)) if weights is None else -weights, 1
    )
    if count == edges.n:
        return np.linalg.eigvalsh(laplacian.times(np.eye(edges.n)))
    return leading_eigenpairs(laplacian, count)[0]


def _root_affinities(edges: EdgeTable, t: int, count: int) -> np.ndarray:
    """The root of S E, where S inverts I + e^2 D - e A and E deals vertices into groups."""
    matrix = edges.matrix(t)
    degrees = matrix.sum(axis=1)
    influence = 1 / (1 + degrees.max())
    system = sparse.diags_array(1 + influence**2 * degrees) - influence * matrix
    seeds = (np.arange(edges.n)[:, None] % count == np.arange(count)).astype(float)
    if count == edges.n:
        affinities = np.linalg.inv(system.toarray())
    else:
        affinities = np.column_stack([cg(system, seed, rtol=1e-10)[0] for seed in seeds.T])
    return np.sqrt(np.maximum(affinities, 0))
