"""Summaries of each graph."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_option, check_real, preview
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._inputs import warn_if_only_weights_vary
from skgraphcp._parallel import map_snapshots
from skgraphcp.transformers._base import TableTransformer

DEFAULT_INVARIANTS = (
    "average_clustering",
    "average_path_length",
    "max_betweenness",
    "mean_degree",
    "min_clustering",
)
INVARIANTS = (*DEFAULT_INVARIANTS, "clique_number", "size", "triangles", "max_degree", "scan")
_FROM_OFFSETS = {"size", "mean_degree"}

Invariant = str | Callable[[Any], float]


class GraphInvariantSeries(TableTransformer):
    """Summarise each undirected graph by a few numbers, giving a DataFrame indexed by time.

    The named invariants ignore weights. Unobserved times are rows of NaN.

    Parameters
    ----------
    invariants : str, callable, list of them, or dict from column name to one, optional
        A callable takes a networkx graph, with its labels and weights, and returns a number. The
        default is the first five of these names:

        - ``"average_clustering"``, ``"min_clustering"``: of the local coefficient, which is 0 below
          degree 2.
        - ``"average_path_length"``: over connected pairs; 0 if there are none.
        - ``"max_betweenness"``: unnormalised.
        - ``"mean_degree"``, ``"max_degree"``, ``"size"`` (edges), ``"triangles"``.
        - ``"scan"``: the most edges among one vertex and its neighbours.
        - ``"clique_number"``: exact; 1 for a graph with no edges.
    clique_timeout : float or None
        The seconds allowed for the clique number of one graph, before ``TimeoutError``.
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    Examples
    --------
    >>> import networkx as nx
    >>> from skgraphcp import GraphInvariantSeries
    >>> graphs = [nx.cycle_graph(4), nx.complete_graph(4)]
    >>> GraphInvariantSeries(invariants=["size", "clique_number"]).fit_transform(graphs)
       size  clique_number
    0   4.0            2.0
    1   6.0            4.0
    """

    _undirected = True

    def __init__(
        self,
        invariants: Invariant | Sequence[Invariant] | Mapping[str, Invariant] | None = None,
        *,
        clique_timeout: float | None = 60.0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.invariants = invariants
        self.clique_timeout = clique_timeout
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _columns(self) -> dict[str, Invariant]:
        chosen: Any = DEFAULT_INVARIANTS if self.invariants is None else self.invariants
        if isinstance(chosen, Mapping):
            return dict(chosen)
        columns: dict[str, Invariant] = {}
        for invariant in (
            chosen if np.iterable(chosen) and not isinstance(chosen, str) else [chosen]
        ):
            name = getattr(invariant, "__name__", "custom") if callable(invariant) else invariant
            name = str(name).strip("<>")
            columns[f"{name}_{len(columns)}" if name in columns else name] = invariant
        return columns

    def _check_params(self) -> None:
        check_real("clique_timeout", self.clique_timeout, 0, optional=True)
        columns = self._columns()
        if not columns:
            raise ValueError(f"invariants is empty. Choose from {preview(INVARIANTS, 10)}.")
        for invariant in columns.values():
            if not callable(invariant):
                check_option("An invariant that is not a callable", invariant, INVARIANTS)

    def _transform(self, graphs: GraphSeries) -> Any:
        columns, edges = self._columns(), graphs._observed_edges()
        if not any(map(callable, columns.values())):
            warn_if_only_weights_vary(graphs, "Remove the weak edges, or use SpectralCUSUM.")
        arguments = (list(columns.values()), graphs.vertices, self.clique_timeout)
        if all(isinstance(name, str) and name in _FROM_OFFSETS for name in columns.values()):
            values = _evaluate(edges, *arguments)
        else:
            label = "invariants" if self.verbose else None
            values = map_snapshots(_evaluate, edges, *arguments, n_jobs=self.n_jobs, progress=label)
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise ValueError(
                f"The invariant {list(columns)[column]!r} is {values[row, column]} at time "
                f"{graphs.times[graphs.observed][row]}. Make it finite for every graph, empty and "
                "disconnected ones included."
            )
        return self._table(values, graphs)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the output columns."""
        return np.fromiter(self._columns(), dtype=object)


def _evaluate(
    edges: EdgeTable, invariants: list[Invariant], vertices: pd.Index, timeout: float | None
) -> np.ndarray:
    block = _Block(edges, vertices, timeout)
    values = np.empty((len(edges), len(invariants)))
    for column, invariant in enumerate(invariants):
        if callable(invariant):
            values[:, column] = [float(invariant(graph)) for graph in block.networkx()]
        else:
            values[:, column] = getattr(block, invariant)()
    return values


def _shared(compute: Callable[[Any], Any]) -> Any:
    """A cached property. That of functools takes one lock for all threads on Python 3.11."""

    def get(block: Any) -> Any:
        if compute not in block.cache:
            block.cache[compute] = compute(block)
        return block.cache[compute]

    return property(get)


class _Block:
    """A run of snapshots, with a method for each invariant and the work they share cached."""

    def __init__(self, edges: EdgeTable, vertices: pd.Index, timeout: float | None) -> None:
        self.edges, self.vertices, self.timeout = edges, vertices, timeout
        self.cache: dict[Any, Any] = {}

    def networkx(self) -> Any:
        for t in range(len(self.edges)):
            one = GraphSeries._assemble(self.edges.span(t, t + 1), vertices=self.vertices)
            yield one.to_networkx()[0]

    @_shared
    def _arrays(self) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
        return self.edges.arrays()

    @_shared
    def _degrees(self) -> np.ndarray:
        from skgraphcp._kernels.counts import vertex_degrees

        return vertex_degrees(*self._arrays)

    @_shared
    def _triangles(self) -> np.ndarray:
        from skgraphcp._kernels.counts import vertex_triangles

        return vertex_triangles(*self._arrays, np.empty(0))

    @_shared
    def _clustering(self) -> np.ndarray:
        return 2 * self._triangles / np.maximum(self._degrees * (self._degrees - 1), 1)

    def size(self) -> np.ndarray:
        return self.edges.sizes()

    def mean_degree(self) -> np.ndarray:
        return 2 * self.edges.sizes() / self.edges.n

    def max_degree(self) -> np.ndarray:
        return self._degrees.max(axis=1)

    def triangles(self) -> np.ndarray:
        return self._triangles.sum(axis=1) / 3

    def scan(self) -> np.ndarray:
        return (self._degrees + self._triangles).max(axis=1)

    def average_clustering(self) -> np.ndarray:
        return self._clustering.mean(axis=1)

    def min_clustering(self) -> np.ndarray:
        return self._clustering.min(axis=1)

    def average_path_length(self) -> np.ndarray:
        from skgraphcp._kernels.paths import average_path_lengths

        return average_path_lengths(*self._arrays)

    def max_betweenness(self) -> np.ndarray:
        from skgraphcp._kernels.betweenness import max_betweenness

        return max_betweenness(*self._arrays)

    def clique_number(self) -> list[int]:
        from skgraphcp._kernels.cliques import clique_number

        n, offsets, rows, cols = self._arrays
        parts = map(slice, offsets, offsets[1:])
        return [clique_number(n, rows[part], cols[part], self.timeout) for part in parts]
