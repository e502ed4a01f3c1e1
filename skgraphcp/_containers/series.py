"""The series of graphs that every estimator works on."""

import copy
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
import pandas as pd
from scipy import sparse

from skgraphcp._checks import check_dense, check_flag, check_int, check_option, preview
from skgraphcp._containers.edge_frames import Binned, parse_edge_frame
from skgraphcp._containers.edges import EdgeTable
from skgraphcp._containers.joining import join
from skgraphcp._containers.labels import (
    check_times,
    check_vertices,
    locate_vertices,
    overlap_after,
    select_times,
    sorted_labels,
)
from skgraphcp._containers.matrices import holds_graphs, parse_graphs

if TYPE_CHECKING:
    import networkx as nx


class GraphSeries:
    """An immutable sequence of graphs on one vertex set. Memory follows the number of edges.

    ``g[i]`` and iteration give sparse matrices, which are empty at unobserved times. To edit the
    graphs, go through :meth:`to_numpy` or :meth:`to_networkx`, which keep those times marked.

    Parameters
    ----------
    graphs : array of shape (T, n, n), or list
        Dense matrices, scipy sparse matrices or networkx graphs; or a pandas column of them. None,
        or a matrix of NaN, marks an unobserved time. Self-loops are dropped. networkx graphs are
        aligned by label on the union of their vertices, and weighted by their ``weight`` attribute.
    times : sequence of length T, optional
        A label for each snapshot. The default is 0 to T - 1.
    vertices : sequence, optional
        The name of each matrix row. For networkx graphs or a ``GraphSeries``, which have names
        already, the vertex set and its order.
    directed : bool, optional
        By default the series is directed if any graph is asymmetric beyond round-off.
    category : str, optional
        The networkx edge attribute that holds each edge's category. By default it is
        ``"category"``, if every edge has one.
    overlap : int, optional
        How many following graphs share raw data with each one, if you made them from sliding
        windows yourself. Without it, detectors judge by the unobserved times at the ends.

    Examples
    --------
    >>> import networkx as nx
    >>> from skgraphcp import GraphSeries
    >>> graphs = GraphSeries([nx.path_graph("abc"), None, nx.Graph([("c", "d")])])
    >>> list(graphs.vertices), graphs.observed.tolist(), graphs[0].nnz
    (['a', 'b', 'c', 'd'], [True, False, True], 4)
    """

    _edges: EdgeTable
    _layers: dict[Any, EdgeTable]
    _times: pd.Index
    _vertices: pd.Index
    _observed: np.ndarray
    _overlap: int | None  # None if nobody has said.
    # Most series have neither, and those pickled by the first release lack them.
    _partial: np.ndarray | None = None
    _sides: np.ndarray | None = None

    def __init__(
        self,
        graphs: Any,
        *,
        times: Iterable[Any] | None = None,
        vertices: Iterable[Any] | None = None,
        directed: bool | None = None,
        category: str | None = None,
        overlap: int | None = None,
    ) -> None:
        check_int("overlap", overlap, 0, optional=True)
        overlap = None if overlap is None else int(overlap)
        if directed is not None:
            check_flag("directed", directed)
            directed = bool(directed)
        if isinstance(graphs, GraphSeries):
            if directed not in (None, graphs.directed) or category is not None:
                raise ValueError(
                    "A GraphSeries keeps its direction and categories. Use to_undirected(), or "
                    "build a new one from to_networkx()."
                )
            source = graphs if vertices is None else graphs._on_vertices(check_vertices(vertices))
            self.__dict__.update(source.__dict__)
            self._times = source.times if times is None else check_times(times, len(source))
            self._overlap = source._overlap if overlap is None else overlap
            return
        if holds_graphs(graphs):
            times = graphs.index if times is None else times
            graphs = graphs.to_numpy().ravel()
        parsed = parse_graphs(graphs, vertices, directed, category)
        self._edges, self._vertices, self._observed, self._layers = parsed
        self._times, self._overlap = check_times(times, len(parsed.edges)), overlap

    @classmethod
    def _assemble(
        cls,
        edges: EdgeTable,
        *,
        times: pd.Index | None = None,
        vertices: pd.Index | None = None,
        observed: np.ndarray | None = None,
        layers: dict[Any, EdgeTable] | None = None,
        overlap: int | None = 0,
    ) -> Self:
        """Wrap stored edges without checking or copying them."""
        series = cls.__new__(cls)
        series._edges, series._layers, series._overlap = edges, layers or {}, overlap
        series._times = pd.RangeIndex(len(edges)) if times is None else times
        series._vertices = pd.RangeIndex(edges.n) if vertices is None else vertices
        series._observed = np.ones(len(edges), bool) if observed is None else observed
        return series

    @classmethod
    def from_edges(
        cls,
        frame: Any,
        *,
        source: Any = "source",
        target: Any = "target",
        time: Any = "time",
        weight: Any = None,
        category: Any = None,
        freq: Any = None,
        start: Any = None,
        end: Any = None,
        directed: bool = False,
        vertices: Iterable[Any] | None = None,
        empty: str = "empty",
        until: Any = None,
        bipartite: bool = False,
    ) -> Self:
        """Bin a table of interactions into graphs. Repeated edges add up; self-loops are dropped.

        Parameters
        ----------
        frame : pandas, polars or Arrow frame
            One row per interaction, in any order.
        source, target, time : column names
        weight, category : column names, optional
            Without ``weight`` each row counts 1.
        freq : str or number, optional
            The bin width: a pandas frequency (``"7D"``, ``"MS"``, ``"10min"``) for dates, a number
            for numeric time. Bins are half-open and labelled by their start. By default each
            distinct time is one graph.
        start, end : date or number, optional
            Keep rows with ``start <= time < end``. Fixed-width bins begin at ``start``.
        directed : bool
        vertices : sequence, optional
            The vertex set and its order. By default, the sorted names in the rows kept.
        empty : {"empty", "missing"}
            Whether a bin with no rows is an empty graph or unobserved.
        until : column name, optional
            When each edge ends, or a missing value if it has not. It is present in every bin from
            ``time`` to ``until``. A last day or whole step counts; a last instant does not.
        bipartite : bool
            Whether sources and targets are two kinds of vertices, such as users and items. If they
            share a name, every name gets its column's in front, as in ``"user:1"``.
        """
        check_option("empty", empty, ("empty", "missing"))
        roles = {"source": source, "target": target, "time": time}
        binned = parse_edge_frame(
            frame,
            {**roles, "weight": weight, "category": category, "until": until},
            freq=freq,
            start=start,
            end=end,
            directed=directed,
            vertices=vertices,
            empty=empty,
            bipartite=bipartite,
        )
        return cls._from_binned(binned)

    @classmethod
    def _from_binned(cls, binned: Binned) -> Self:
        series = cls._assemble(times=binned.times, **binned.graphs._asdict())
        series._partial, series._sides = binned.partial, binned.sides
        return series

    @classmethod
    def from_layers(cls, layers: Mapping[Any, Any] | Iterable[Any], **options: Any) -> Self:
        """Build a series with edge categories from one series per category.

        Parameters
        ----------
        layers : mapping from category to series, or list of series
            Each is anything ``GraphSeries`` takes. A list's categories are 0, 1 and so on.
        **options
            ``times``, ``vertices``, ``directed`` and ``overlap``, as for ``GraphSeries``.
        """
        named = dict(layers) if isinstance(layers, Mapping) else dict(enumerate(layers))
        if not named:
            raise ValueError("layers is empty. Give one series of graphs per category.")
        parts = [cls(layer, **options) for layer in named.values()]
        first, labels = parts[0], parts[0].vertices
        for name, part in zip(named, parts, strict=True):
            if not part.times.equals(first.times) or (part.observed != first.observed).any():
                raise ValueError(f"Layer {name!r} does not cover the same times as the first.")
            if part.directed != first.directed:
                raise ValueError("Only some layers are directed. Pass directed=True.")
            if not part.vertices.equals(labels):
                labels = sorted_labels(labels.append(part.vertices).unique())
        tables = [part._on_vertices(labels)._edges for part in parts]
        return cls._assemble(
            EdgeTable.combine(tables, directed=first.directed),
            times=first.times,
            vertices=labels,
            observed=first._observed,
            layers=dict(zip(named, tables, strict=True)),
            overlap=max((p._overlap for p in parts if p._overlap is not None), default=None),
        )

    @classmethod
    def concat(
        cls,
        series: Iterable[Any],
        *,
        times: Iterable[Any] | None = None,
        vertices: Iterable[Any] | None = None,
    ) -> Self:
        """Join series end to end, aligning their vertices and categories by name.

        A vertex that a series lacks has no edges there. Times between two series are not filled in.

        Parameters
        ----------
        series : list of series
            The earliest first. Each is anything ``GraphSeries`` takes.
        times : sequence, optional
            A label for each snapshot of the result. By default each keeps its own, which must run
            on from one series to the next. Series that were given no times are numbered through.
        vertices : sequence, optional
            The vertex set and its order. By default, the sorted union, unless all have the same.

        Examples
        --------
        >>> import networkx as nx
        >>> from skgraphcp import GraphSeries
        >>> old = GraphSeries([nx.path_graph("abc"), None], times=[2021, 2022])
        >>> new = GraphSeries([nx.path_graph("cd")], times=[2023])
        >>> GraphSeries.concat([old, new])
        GraphSeries(3 undirected graphs, 4 vertices, 3 edges, 1 unobserved, from 2021 to 2023)
        """
        if isinstance(series, GraphSeries) or not isinstance(series, Iterable):
            raise TypeError("concat takes a list of series. Write GraphSeries.concat([old, new]).")
        parts = [one if isinstance(one, GraphSeries) else cls(one) for one in series]
        joined = cls.__new__(cls)
        vars(joined).update(join(parts, times, vertices))
        return joined

    @property
    def times(self) -> pd.Index:
        """The label of each snapshot."""
        return self._times

    @property
    def vertices(self) -> pd.Index:
        """The name of each vertex, in matrix order."""
        return self._vertices

    @property
    def n_vertices(self) -> int:
        """The size of the vertex set."""
        return self._edges.n

    @property
    def directed(self) -> bool:
        """Whether edges have a direction."""
        return self._edges.directed

    @property
    def categories(self) -> tuple[Any, ...] | None:
        """The names of the edge categories, or None if there are none."""
        return tuple(self._layers) or None

    @property
    def observed(self) -> np.ndarray:
        """False at the times that have no graph. An empty graph is observed."""
        view = self._observed.view()
        view.flags.writeable = False
        return view

    @property
    def partial(self) -> np.ndarray:
        """True for bins at either end that the log covers only in part. No alarm falls there."""
        return np.zeros(len(self), bool) if self._partial is None else self._partial.copy()

    @property
    def sides(self) -> np.ndarray | None:
        """In a bipartite series, 1 for each vertex that is a target and 0 for the rest."""
        return None if self._sides is None else self._sides.copy()

    @property
    def overlap(self) -> int:
        """How many following graphs share raw data with each one: ``window - 1`` at step 1.

        It is 0 for graphs that came with no word of it.
        """
        return self._overlap or 0

    @property
    def shape(self) -> tuple[int, int, int]:
        """``(T, n, n)``."""
        return len(self), self.n_vertices, self.n_vertices

    def __len__(self) -> int:
        return len(self._edges)

    def __sizeof__(self) -> int:
        """Dask reads this, and then sends a large series to its workers only once."""
        tables = (self._edges, *self._layers.values())
        parts = (part for one in tables for part in (one.offsets, one.rows, one.cols, one.weights))
        return sum(part.nbytes for part in parts if part is not None)

    def __iter__(self) -> Iterator[sparse.csr_array]:
        return map(self._edges.matrix, range(len(self)))

    @overload
    def __getitem__(self, key: int) -> sparse.csr_array: ...
    @overload
    def __getitem__(self, key: slice | list[Any] | np.ndarray | tuple[Any, ...]) -> Self: ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, numbers.Integral):
            if not -len(self) <= int(key) < len(self):
                raise IndexError(f"Index {key} is outside a series of {len(self)} graphs.")
            return self._edges.matrix(int(key) % len(self))
        picked = select_times(key, len(self))
        series = self._map_tables(lambda table: table.take(picked))
        series._times, series._observed = self._times[picked], self._observed[picked]
        series._partial = None if self._partial is None else self._partial[picked]
        series._overlap = self._overlap and overlap_after(self._overlap, self._observed, picked)
        return series

    def _map_tables(self, change: Callable[[EdgeTable], EdgeTable]) -> Self:
        """The same labels, with `change` applied to the total and to each category."""
        series = copy.copy(self)
        series._edges = change(self._edges)
        series._layers = {name: change(table) for name, table in self._layers.items()}
        return series

    def _on_vertices(self, vertices: pd.Index) -> Self:
        """The same graphs on a reordered or larger vertex set."""
        if vertices.equals(self._vertices):
            return self
        position = locate_vertices(self._vertices, vertices)
        series = self._map_tables(lambda table: table.relabel(position, len(vertices)))
        series._vertices = vertices
        if self._sides is not None:
            series._sides = np.zeros(len(vertices), np.int8)
            series._sides[position] = self._sides
        return series

    def _on_times(self, times: pd.Index, *, observed: bool) -> Self:
        """The same graphs among more times, where they are empty or else unobserved."""
        before = np.r_[0, times.isin(self._times).cumsum()]
        series = self._map_tables(lambda table: replace(table, offsets=table.offsets[before]))
        series._times, series._partial = times, None
        series._observed = times.isin(self._times[self._observed]) | observed
        return series

    def _without_partial(self) -> Self:
        """The series with each partly covered bin unobserved."""
        if self._partial is None or not self._partial.any():
            return self
        whole = ~self._partial
        series = self._map_tables(lambda table: table.only(whole))
        series._observed, series._partial = self._observed & whole, None
        return series

    def _observed_edges(self) -> EdgeTable:
        """The stored edges of the observed snapshots alone."""
        if self._observed.all():
            return self._edges
        return self._edges.take(np.flatnonzero(self._observed))

    def layer(self, category: Any) -> Self:
        """The series of one category's edges."""
        if category not in self._layers:
            known = preview(self._layers, 12) or "none"
            raise ValueError(f"There is no category {category!r}. The series has {known}.")
        series = copy.copy(self)
        series._edges, series._layers = self._layers[category], {}
        return series

    def to_undirected(self) -> Self:
        """Forget directions. The weights of an edge's two directions add up."""
        if not self.directed:
            return self
        return self._map_tables(lambda table: EdgeTable.combine([table], directed=False))

    def to_numpy(self) -> np.ndarray:
        """The adjacency matrices as an array of shape (T, n, n), NaN where unobserved."""
        check_dense(self.shape, "to_numpy()", "Take a slice, or use the sparse matrices g[i].")
        edges, dense = self._edges, np.zeros(self.shape)
        steps = edges.steps()
        dense[steps, edges.rows, edges.cols] = edges.values()
        if not self.directed:
            dense[steps, edges.cols, edges.rows] = edges.values()
        dense[~self._observed] = np.nan
        return dense

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.to_numpy(), dtype=dtype)

    def to_networkx(self) -> list["nx.Graph | None"]:
        """One networkx graph per time, None where unobserved; multigraphs if it has categories."""
        import networkx as nx

        kinds = (nx.MultiGraph, nx.MultiDiGraph) if self._layers else (nx.Graph, nx.DiGraph)
        graphs = [kinds[self.directed]() if seen else None for seen in self._observed]
        names = self._vertices.tolist()
        for graph in graphs:
            if graph is not None:
                graph.add_nodes_from(names)
        for category, table in (self._layers or {None: self._edges}).items():
            extra = {"category": category} if self._layers else {}
            columns = (table.steps(), table.rows, table.cols, table.values())
            for t, i, j, weight in zip(*(column.tolist() for column in columns), strict=True):
                graph = graphs[t]
                assert graph is not None
                graph.add_edge(names[i], names[j], weight=weight, **extra)
        return graphs

    def to_frame(self) -> pd.DataFrame:
        """One row per edge: ``time``, ``source``, ``target``, ``weight`` and any ``category``."""
        tables = list(self._layers.values()) or [self._edges]
        steps = np.concatenate([table.steps() for table in tables])
        frame = pd.DataFrame(
            {
                "time": self._times[steps],
                "source": self._vertices[np.concatenate([table.rows for table in tables])],
                "target": self._vertices[np.concatenate([table.cols for table in tables])],
                "weight": np.concatenate([table.values() for table in tables]),
            }
        )
        if self._layers:
            counts = [len(table.rows) for table in tables]
            frame["category"] = pd.Series(list(self._layers)).repeat(counts).to_numpy()
        return frame.iloc[np.argsort(steps, kind="stable")].reset_index(drop=True)

    def __repr__(self) -> str:
        parts = [
            f"{len(self)} {'directed' if self.directed else 'undirected'} graphs",
            f"{self.n_vertices} vertices",
            f"{len(self._edges.rows):,} edges",
        ]
        if not self._observed.all():
            parts.append(f"{(~self._observed).sum()} unobserved")
        if self._sides is not None:
            parts.append("bipartite")
        if self.partial.any():
            parts.append(f"{self.partial.sum()} partly covered")
        if self._layers:
            parts.append(f"{len(self._layers)} categories")
        if len(self):
            parts.append(f"from {self._times[0]} to {self._times[-1]}")
        return f"GraphSeries({', '.join(parts)})"
