"""Turn arrays, sparse matrices and networkx graphs into an edge table."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from skgraphcp._containers.edges import EdgeTable, Snapshot
from skgraphcp._containers.labels import as_labels, check_vertices, locate_vertices, sorted_labels

_EXPECTED = (
    "Give an array of shape (T, n, n), or a list of square matrices or networkx graphs. Signals "
    "need a SlidingCorrelationGraphs step first, and an edge table GraphSeries.from_edges."
)
# Every float beyond this may be a whole number by rounding alone.
_LARGEST_COUNT = 2**20


class Parsed(NamedTuple):
    """Graphs in stored form, with the labels they came with."""

    edges: EdgeTable
    vertices: pd.Index
    observed: np.ndarray
    layers: dict[Any, EdgeTable]


def is_networkx(graph: Any) -> bool:
    """Whether this is a networkx graph, without importing networkx."""
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(graph, networkx.Graph)


def is_graph(item: Any) -> bool:
    """Whether this is one graph in any of the accepted forms."""
    return is_networkx(item) or sparse.issparse(item) or getattr(item, "ndim", None) == 2


def holds_graphs(column: Any) -> bool:
    """Whether this is a Series or one-column frame with one graph per row."""
    if isinstance(column, pd.DataFrame) and column.shape[1] == 1:
        column = column.iloc[:, 0]
    return isinstance(column, pd.Series) and column.dtype == object and any(map(is_graph, column))


def parse_graphs(
    graphs: Any, vertices: Iterable[Any] | None, directed: bool | None, category: str | None
) -> Parsed:
    """Read a sequence of graphs in which None, or a matrix of NaN, is an unobserved time."""
    if is_networkx(graphs) or sparse.issparse(graphs) or not isinstance(graphs, Iterable):
        raise TypeError(
            f"Expected a series of graphs, got one {type(graphs).__name__}. {_EXPECTED}"
        )
    if isinstance(graphs, str | bytes):
        raise TypeError("Expected a series of graphs, got text. Open it with read or read_edges.")
    shape = getattr(graphs, "shape", None)
    if shape is not None and len(shape) not in (1, 3):
        raise ValueError(f"Expected a series of graphs, got shape {shape}. {_EXPECTED}")
    items = [None if isinstance(g, float) and np.isnan(g) else g for g in graphs]
    present = [graph for graph in items if graph is not None]
    if not present:
        raise ValueError(f"The series holds no graphs. {_EXPECTED}")
    if all(map(is_networkx, present)):
        return _parse_networkx(items, vertices, directed, category)
    if any(map(is_networkx, present)):
        raise TypeError("The series mixes networkx graphs with matrices. Use one kind throughout.")
    if category is not None:
        raise ValueError(
            "category= names a networkx edge attribute. For matrices, use GraphSeries.from_layers."
        )
    if all(isinstance(graph, pd.DataFrame) for graph in present):
        vertices = present[0].index if vertices is None else as_labels(vertices)
        items = [_align_frame(graph, vertices, t) for t, graph in enumerate(items)]
    return _parse_matrices(items, vertices, directed)


def _align_frame(frame: pd.DataFrame | None, vertices: pd.Index, t: int) -> pd.DataFrame | None:
    if frame is None:
        return None
    if not set(frame.index) == set(frame.columns) == set(vertices):
        raise ValueError(
            f"The rows and columns of graph {t} are not both labelled by the series' vertices. "
            f"Reindex the frames to one vertex set. {_EXPECTED}"
        )
    return frame.loc[vertices, vertices]


def _read_matrix(item: Any, t: int) -> Any:
    """A square dense or CSR matrix of real numbers."""
    if np.ma.isMaskedArray(item):
        item = np.ma.filled(item.astype(float), np.nan)
    matrix: Any = sparse.csr_array(item) if sparse.issparse(item) else np.asarray(item)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise ValueError(f"Graph {t} has shape {matrix.shape}, not (n, n). {_EXPECTED}")
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"Graph {t} has type {matrix.dtype}. Edge weights must be real numbers.")
    if sparse.issparse(matrix) and not matrix.has_canonical_format:
        matrix = matrix.copy()  # Or scipy would tidy the caller's arrays in place.
        matrix.sum_duplicates()
    return matrix


def _symmetrised(matrix: Any) -> Any:
    """The matrix without its round-off asymmetry, or None if it is really directed."""
    unequal = matrix != matrix.T
    if not (unequal.nnz if sparse.issparse(matrix) else unequal.any()):
        return matrix
    if matrix.dtype.kind != "f":
        return None
    # Round-off in a sum of products follows the largest terms, and not the entry itself.
    tolerance = max(1e-12, 8 * np.finfo(matrix.dtype).eps) * abs(matrix).max()
    if abs(matrix - matrix.T).max() > tolerance:
        return None
    mean = matrix / 2 + matrix.T / 2
    # A tiny entry whose two sides share few digits is round-off itself, as 0 and 1e-17 are.
    unlike = abs(matrix - matrix.T) > abs(mean) * np.sqrt(np.finfo(matrix.dtype).eps)
    stray = matrix * unlike * (abs(mean) > 0)
    stray = stray - stray * (abs(mean) > tolerance)
    values = stray.data if sparse.issparse(stray) else stray[stray != 0]
    if ((values % 1 == 0) & (values != 0) & (abs(values) < _LARGEST_COUNT)).any():
        return None  # A count is no round-off, however large the other weights are.
    return mean - (stray / 2 + stray.T / 2)


def _without_loops(matrix: Any) -> Any:
    """Loops are dropped in any case, so their values, such as NaN, must not matter."""
    if not (matrix.diagonal() != 0).any():
        return matrix
    if sparse.issparse(matrix):
        return sparse.csr_array(sparse.triu(matrix, 1) + sparse.tril(matrix, -1))
    matrix = matrix.copy()
    np.fill_diagonal(matrix, 0)
    return matrix


def _entries(matrix: Any, directed: bool) -> Snapshot:
    if matrix is None:
        return np.empty(0, int), np.empty(0, int), None
    if sparse.issparse(matrix):
        entries = matrix.copy()
        entries.sum_duplicates()
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(entries.indptr))
        cols, weights = entries.indices, entries.data
    else:
        flat = np.flatnonzero(matrix != 0)
        (rows, cols), weights = np.divmod(flat, len(matrix)), matrix.ravel()[flat]
    keep = np.flatnonzero((rows != cols if directed else rows < cols) & (weights != 0))
    return rows[keep], cols[keep], weights[keep]


def _parse_matrices(
    items: Sequence[Any], vertices: Iterable[Any] | None, directed: bool | None
) -> Parsed:
    matrices: list[Any] = [None] * len(items)
    n = None
    for t, item in enumerate(items):
        if item is None:
            continue
        matrix = _read_matrix(item, t)
        if n is not None and matrix.shape[0] != n:
            raise ValueError(
                f"Graph {t} has {matrix.shape[0]} vertices, but earlier ones have {n}. Pad the "
                "matrices to one vertex set, or pass networkx graphs, which align by label."
            )
        n = matrix.shape[0]
        if not sparse.issparse(matrix) and _is_unobserved(matrix):
            continue
        matrices[t] = matrix = _without_loops(matrix)
        if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
            raise ValueError(
                f"Graph {t} contains NaN or infinity. Use 0 for no edge, and None (or a whole "
                "matrix of NaN) for a time that was not observed."
            )
    assert n is not None
    if not directed:
        symmetric = list(matrices)
        for t, matrix in enumerate(matrices):
            if matrix is not None:
                symmetric[t] = _symmetrised(matrix)
                if symmetric[t] is None:
                    directed = _allow_directed(directed, t)
                    break
        else:
            matrices = symmetric
    is_directed = bool(directed)
    snapshots = (_entries(matrix, is_directed) for matrix in matrices)
    edges = EdgeTable.from_snapshots(snapshots, n=n, directed=is_directed)
    observed = np.array([matrix is not None for matrix in matrices])
    return Parsed(edges, check_vertices(vertices, n), observed, {})


def _is_unobserved(matrix: np.ndarray) -> bool:
    """Whether a matrix is all NaN, but perhaps for a diagonal that was filled in afterwards."""
    if matrix.dtype.kind != "f" or not np.isnan(matrix[0, -1]):
        return False
    return bool((np.isnan(matrix) | np.eye(len(matrix), dtype=bool)).all())


def _allow_directed(directed: bool | None, t: int) -> bool:
    if directed is False:
        raise ValueError(
            f"directed=False, but graph {t} is directed (not symmetric). Leave directed=None and "
            "call to_undirected() on the series."
        )
    return True


def _parse_networkx(
    items: Sequence[Any],
    vertices: Iterable[Any] | None,
    directed: bool | None,
    category: str | None,
) -> Parsed:
    graphs = {t: graph for t, graph in enumerate(items) if graph is not None}
    for t, graph in graphs.items():
        if graph.is_directed():
            directed = _allow_directed(directed, t)
    found = as_labels(dict.fromkeys(node for graph in graphs.values() for node in graph))
    labels = sorted_labels(found) if vertices is None else check_vertices(vertices)
    if not len(labels):
        raise ValueError("The graphs have no vertices. Name them with vertices=.")
    position = dict(zip(found, locate_vertices(found, labels), strict=True))
    attribute = "category" if category is None else category
    records = [
        (t, position[u], position[v], data.get("weight", 1), data.get(attribute))
        for t, graph in graphs.items()
        for u, v, data in (graph.to_directed(as_view=True) if directed else graph).edges(data=True)
    ]
    frame = pd.DataFrame(records, columns=["step", "row", "col", "weight", "category"])
    weights = pd.to_numeric(frame["weight"], errors="coerce").to_numpy(float)
    if not np.isfinite(weights).all():
        t = frame["step"][~np.isfinite(weights)].iloc[0]
        raise ValueError(f"Graph {t} has a 'weight' that is NaN, infinite or not a number.")
    categorised = frame["category"].notna().to_numpy()
    if category is not None and not categorised.all():
        raise ValueError(
            f"Graph {frame['step'][~categorised].iloc[0]} has an edge with no {category!r} "
            "attribute. Give every edge one, such as 'other'."
        )
    edges, layers = build_layers(
        frame["step"].to_numpy(int),
        frame["row"].to_numpy(int),
        frame["col"].to_numpy(int),
        weights,
        frame["category"] if len(frame) and categorised.all() else None,
        length=len(items),
        n=len(labels),
        directed=bool(directed),
    )
    return Parsed(edges, labels, np.array([graph is not None for graph in items]), layers)


def build_layers(
    steps: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    weights: np.ndarray | None,
    categories: pd.Series | None,
    **shape: Any,
) -> tuple[EdgeTable, dict[Any, EdgeTable]]:
    """The table of all records, and one table for each category."""
    layers = {}
    if categories is not None:
        codes, names = pd.factorize(categories)
        names = as_labels(names.tolist())
        for name in sorted_labels(names).tolist():
            own = np.flatnonzero(codes == names.get_loc(name))
            part = None if weights is None else weights[own]
            layers[name] = EdgeTable.from_records(steps[own], rows[own], cols[own], part, **shape)
    return EdgeTable.from_records(steps, rows, cols, weights, **shape), layers
