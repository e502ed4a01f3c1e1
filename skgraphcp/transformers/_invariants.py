"""Summaries of each graph."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from joblib import effective_n_jobs

from skgraphcp._checks import check_int, check_option, check_real, preview, warn
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._inputs import warn_if_only_weights_vary
from skgraphcp._parallel import map_snapshots
from skgraphcp._stats import sampled_paths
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
_GENERATORS = (np.random.RandomState, np.random.Generator)
_SUGGESTED_SOURCES = 256
_LONG_WAIT_SECONDS = 60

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
    n_sources : int, optional
        Estimate path length and betweenness from about this many searches of each graph, at least
        32, so that their cost is linear in the edges. By default they are exact, with a search
        from every vertex, and a warning comes first if that may take over a minute. A graph with
        no more vertices that have an edge stays exact. `standard_errors` gives the error.
    random_state : int, RandomState or Generator, optional
        Picks the sources; None is 0, and ``fit`` draws one seed from a generator. An estimate
        depends on the graph, its vertices' names and the seed alone.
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
        n_sources: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.invariants = invariants
        self.clique_timeout = clique_timeout
        self.n_sources = n_sources
        self.random_state = random_state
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
        check_int("n_sources", self.n_sources, 32, optional=True)
        if not isinstance(self.random_state, _GENERATORS):
            check_int("random_state", self.random_state, 0, optional=True)
        columns = self._columns()
        if not columns:
            raise ValueError(f"invariants is empty. Choose from {preview(INVARIANTS, 10)}.")
        for invariant in columns.values():
            if not callable(invariant):
                check_option("An invariant that is not a callable", invariant, INVARIANTS)

    def _fit(self, graphs: GraphSeries) -> None:
        self.__dict__.pop("seed_", None)
        if self.n_sources is not None and isinstance(self.random_state, _GENERATORS):
            self.seed_ = self._seed()

    def _seed(self) -> int:
        if not isinstance(self.random_state, _GENERATORS):
            return int(self.random_state or 0)
        return self.seed_ if hasattr(self, "seed_") else int.from_bytes(self.random_state.bytes(4))

    def _transform(self, graphs: GraphSeries) -> Any:
        columns, edges = self._columns(), graphs._observed_edges()
        if not any(map(callable, columns.values())):
            warn_if_only_weights_vary(graphs, "Remove the weak edges, or use SpectralCUSUM.")
        if self.n_sources is None:
            self._warn_of_long_wait(edges)
        arguments = (list(columns.values()), graphs.vertices, self.clique_timeout)
        if all(isinstance(name, str) and name in _FROM_OFFSETS for name in columns.values()):
            values = _evaluate(edges, *arguments, None)
        else:
            values = self._map(_evaluate, edges, *arguments, self._sample(graphs))
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise ValueError(
                f"The invariant {list(columns)[column]!r} is {values[row, column]} at time "
                f"{graphs.times[graphs.observed][row]}. Make it finite for every graph, empty and "
                "disconnected ones included."
            )
        return self._table(values, graphs)

    def standard_errors(self, X: Any) -> Any:
        """The standard error of each value of ``transform(X)``, which is 0 where that is exact.

        The sampled ``"max_betweenness"`` is that of the vertex that seems the most central. Its
        error leaves out that another vertex may be more so.
        """
        self._check_params()
        graphs = self._read(X, reset=False)
        arguments = (list(self._columns().values()), self._sample(graphs))
        return self._table(self._map(_errors, graphs._observed_edges(), *arguments), graphs)

    def _map(self, function: Any, edges: EdgeTable, *arguments: Any) -> np.ndarray:
        label = "invariants" if self.verbose else None
        return map_snapshots(function, edges, *arguments, n_jobs=self.n_jobs, progress=label)

    def _by_paths(self) -> list[str]:
        return [name for name in sampled_paths.ESTIMATORS if name in self._columns().values()]

    def _sample(self, graphs: GraphSeries) -> sampled_paths.Sample | None:
        if self.n_sources is None or self.n_sources >= graphs.n_vertices or not self._by_paths():
            return None
        # Lots follow names, so that neither the order of vertices nor a new one moves them.
        seed = self._seed()
        names = (f"{seed} {name}".encode(errors="replace") for name in graphs.vertices)
        hashes = b"".join(hashlib.blake2b(name, digest_size=16).digest() for name in names)
        lots = (np.frombuffer(hashes, "<u8").reshape(-1, 2) + 1.0) / 2.0**64
        return sampled_paths.Sample(int(self.n_sources), lots)

    def _warn_of_long_wait(self, edges: EdgeTable) -> None:
        names = self._by_paths()
        if not names or edges.n < 4 * _SUGGESTED_SOURCES:  # Sampling would save little.
            return
        workers = min(effective_n_jobs(self.n_jobs), max(len(edges), 1))
        seconds = sampled_paths.exact_seconds(edges, names, _LONG_WAIT_SECONDS) / workers
        if seconds > _LONG_WAIT_SECONDS:
            wait = f"{seconds / 3600:,.0f} hours" if seconds > 7200 else f"{seconds / 60:.0f} min"
            warn(
                f"The exact {' and '.join(names)} of these graphs may take about {wait}, since "
                "each graph is searched from every vertex. For a fast estimate, set "
                f"n_sources={_SUGGESTED_SOURCES}."
            )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """The names of the output columns."""
        return np.fromiter(self._columns(), dtype=object)


def _evaluate(
    edges: EdgeTable,
    invariants: list[Invariant],
    vertices: pd.Index,
    timeout: float | None,
    sample: sampled_paths.Sample | None,
) -> np.ndarray:
    block = _Block(edges, vertices, timeout)
    values = np.empty((len(edges), len(invariants)))
    for column, invariant in enumerate(invariants):
        if callable(invariant):
            values[:, column] = [float(invariant(graph)) for graph in block.networkx()]
        elif sample is not None and invariant in sampled_paths.ESTIMATORS:
            values[:, column] = sampled_paths.estimate(invariant, edges, sample)[:, 0]
        else:
            values[:, column] = getattr(block, invariant)()
    return values


def _errors(
    edges: EdgeTable, invariants: list[Invariant], sample: sampled_paths.Sample | None
) -> np.ndarray:
    errors = np.zeros((len(edges), len(invariants)))
    for column, name in enumerate(invariants):
        if sample is not None and isinstance(name, str) and name in sampled_paths.ESTIMATORS:
            errors[:, column] = sampled_paths.estimate(name, edges, sample)[:, 1]
    return errors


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
