"""The doors through which an estimator's X comes in: graphs, or a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from skgraphcp._checks import preview, warn
from skgraphcp._containers import GraphSeries, Positions
from skgraphcp._containers.frames import as_indexed_pandas
from skgraphcp._containers.labels import check_time_order
from skgraphcp._containers.matrices import holds_graphs, is_graph, is_networkx

_OVERLAP_KEY, _PARTIAL_KEY = "skgraphcp_overlap", "skgraphcp_partial"


class Table(NamedTuple):
    """Numbers over time. `overlap` is None if no transformer of ours has vouched for it."""

    values: np.ndarray
    times: pd.Index
    columns: pd.Index
    overlap: int | None

    @property
    def observed(self) -> np.ndarray:
        """The rows with no NaN."""
        return ~np.isnan(self.values).any(axis=1)


def at_positions(
    values: np.ndarray, positions: np.ndarray, length: int, fill: Any = np.nan
) -> np.ndarray:
    """Rows at the given positions of a time axis, and `fill` elsewhere."""
    full = np.full((length, *values.shape[1:]), fill)
    full[positions] = values
    return full


def spread(values: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Put one row for each observed time back on the whole time axis."""
    return at_positions(values, np.flatnonzero(observed), len(observed))


def labelled_frame(values: np.ndarray, graphs: GraphSeries, columns: Any) -> pd.DataFrame:
    """A table of the observed graphs' values that carries their times and overlap."""
    frame = pd.DataFrame(spread(values, graphs.observed), graphs.times, columns, copy=False)
    frame.attrs[_OVERLAP_KEY] = graphs._overlap
    if graphs.partial.any():
        frame.attrs[_PARTIAL_KEY] = partial_times(graphs)
    return frame


def partial_times(X: Any) -> tuple[str, ...]:
    """The partly covered bins behind X. Their labels as text survive slicing and saving."""
    if isinstance(X, GraphSeries):
        return tuple(map(str, X.times[X.partial]))
    return X._partial if isinstance(X, Positions) else tuple(_attrs(X).get(_PARTIAL_KEY, ()))


def _attrs(X: Any) -> dict[Any, Any]:
    return X.attrs if isinstance(X, pd.DataFrame | pd.Series) else {}


def is_graph_input(X: Any) -> bool:
    """Whether X is a series of graphs in any accepted form."""
    if isinstance(X, GraphSeries) or holds_graphs(X):
        return True
    if isinstance(X, list | tuple) or getattr(X, "dtype", None) == np.dtype(object):
        return any(map(is_graph, X))
    return isinstance(X, np.ndarray) and X.ndim == 3 and X.shape[1] == X.shape[2]


class _SeveralSeriesError(TypeError, ValueError):
    """Programs written for the first release catch one or the other, by the kind of series."""


def refuse_several_series(X: Any, name: str) -> None:
    """Point a list of subjects to the estimators that take one."""

    def is_series(item: Any) -> bool:
        if isinstance(item, list | tuple):
            return bool(item) and (is_networkx(item[0]) or np.ndim(item[0]) == 2)
        shape: tuple[int, ...] = getattr(item, "shape", ())
        is_table = len(shape) == 2 and shape[0] != shape[1] and not sparse.issparse(item)
        return is_table or len(shape) == 3

    items = X.values() if isinstance(X, dict) else X if isinstance(X, list | tuple) else ()
    stacked = isinstance(X, np.ndarray) and X.ndim > 2 and len(X) and is_series(X[0])
    if stacked or (items and all(map(is_series, items))):
        given = f"an array of shape {X.shape}" if stacked else "a list of series"
        raise _SeveralSeriesError(
            f"{name} takes one series, of rows or of square matrices, but got {given}. For many "
            "subjects, see skgraphcp.model_selection: AcrossSubjects finds the changes that they "
            "share, and PerSeries analyses each on its own."
        )


def read_graphs(estimator: Any, X: Any, *, reset: bool, undirected: bool = False) -> GraphSeries:
    """X as a GraphSeries. Record its vertices in `fit`, and hold later series to them."""
    name, X = type(estimator).__name__, as_indexed_pandas(X)
    refuse_several_series(X, name)
    if isinstance(X, Positions):
        raise TypeError(
            f"{name} takes graphs, but got an embedder's positions. Follow the embedder with "
            "ControlChartDetector, or remove it."
        )
    if getattr(X, "ndim", 3) < 3 and not sparse.issparse(X) and not is_graph_input(X):
        if _OVERLAP_KEY in _attrs(X):
            raise ValueError(
                f"{name} takes graphs, but got a table of their summaries. Remove the step that "
                "made it, or follow that step with NEDMDetector or ControlChartDetector."
            )
        raise ValueError(
            f"{name} takes a series of graphs, but X is a table of shape {X.shape}. For signals, "
            "put SlidingCorrelationGraphs before it; for an edge log, use read or "
            "GraphSeries.from_edges."
        )
    graphs = X if isinstance(X, GraphSeries) else GraphSeries(X)
    if undirected and graphs.directed:
        raise ValueError(
            f"{name} needs undirected graphs, but these are directed. Pass "
            "GraphSeries(X).to_undirected()."
        )
    _check_order(graphs.times)
    if reset:
        estimator.vertices_ = graphs.vertices
    elif hasattr(estimator, "vertices_"):
        check_same_vertices(estimator, graphs.vertices)
    return graphs


def _check_order(times: pd.Index) -> None:
    """Refuse dates out of order, and warn of shuffled row numbers, which may be only names.

    Numbers that run backwards, or start again, come from reversing or joining tables on purpose.
    """
    check_time_order(times)
    if times.dtype.kind not in "iuf" or times.is_monotonic_increasing:
        return
    falls = times[1:][times[1:] < times[:-1]]
    if not (times.is_monotonic_decreasing or (falls == times[0]).all()):
        warn(
            "The rows are out of time order, going by their labels, and are analysed as they "
            "stand. Sort them, or drop labels that are not times. A halving search or a shuffled "
            "split does this to one series: search over several with model_selection.PerSeries."
        )


@contextmanager
def unfitted_on_error(estimator: Any) -> Iterator[None]:
    """Drop all that was fitted if the block fails, so that half a fit cannot pass for one."""
    try:
        yield
    except BaseException:
        for name in [name for name in vars(estimator) if name[-1] == "_" and name[:2] != "__"]:
            delattr(estimator, name)
        raise


def check_same_vertices(estimator: Any, vertices: pd.Index) -> None:
    """Refuse a vertex set other than the fitted one. Unnamed vertices match by position."""
    fitted = estimator.vertices_
    unnamed = pd.RangeIndex(len(fitted))
    if len(vertices) == len(fitted) and (
        vertices.isin(fitted).all() or unnamed.equals(fitted) or unnamed.equals(vertices)
    ):
        return
    new, lost = vertices[~vertices.isin(fitted)], fitted[~fitted.isin(vertices)]
    changes = [f"{what}: {preview(x)}" for what, x in (("new", new), ("missing", lost)) if len(x)]
    raise ValueError(
        f"The vertex set changed: {type(estimator).__name__} was fitted on {len(fitted)} vertices "
        f"and X has {len(vertices)} ({'; '.join(changes)}). Fit it again, or build both series "
        "with the same vertices=."
    )


def read_table(estimator: Any, X: Any, *, reset: bool, for_graphs: str) -> Table:
    """X as floats of shape (T, k), possibly with NaN. `for_graphs` tells what to do with graphs."""
    name = type(estimator).__name__
    if isinstance(X, Positions):
        raise TypeError(
            f"{name} takes a table, but got an embedder's positions. Follow the embedder with "
            "ControlChartDetector."
        )
    refuse_several_series(X, name)
    if is_graph_input(X):
        raise ValueError(f"{name} takes a table of shape (T, k), but X holds graphs. {for_graphs}")
    table = as_table(X, name)
    _check_columns(estimator, table.columns, reset)
    return table


def as_table(X: Any, name: str) -> Table:
    """X as floats of shape (T, k), possibly with NaN. Errors say that `name` wanted it."""
    X = as_indexed_pandas(X)
    values = _as_floats(X, name)
    frame = X.to_frame() if isinstance(X, pd.Series) else X
    labelled = isinstance(frame, pd.DataFrame)
    times = frame.index if labelled else pd.RangeIndex(len(values))
    columns = frame.columns if labelled else pd.RangeIndex(values.shape[1])
    _check_order(times)
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(
            f"X contains infinity, first in row {times[row]} of column {columns[column]!r}. "
            "Correct or drop those rows."
        )
    return Table(values, times, columns, _attrs(X).get(_OVERLAP_KEY))


def _as_floats(X: Any, name: str) -> np.ndarray:
    if sparse.issparse(X):
        X = X.toarray()
    if isinstance(X, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(X).infer_objects()
        other = frame.columns[[dtype.kind not in "biufc" for dtype in frame.dtypes]]
        if len(other):
            raise ValueError(
                f"{name} takes numbers, but these columns hold something else: {preview(other)}. "
                "Drop them, or make the time column the index with set_index."
            )
        is_complex = any(dtype.kind == "c" for dtype in frame.dtypes)
        X = frame.to_numpy() if is_complex else frame.to_numpy(float, na_value=np.nan)
    values = np.ma.filled(X.astype(float), np.nan) if np.ma.isMaskedArray(X) else np.asarray(X)
    if values.dtype.kind == "c":
        raise ValueError("Complex data not supported. Take the real part or the modulus.")
    if values.ndim not in (1, 2) or values.dtype.kind in "SUMm":
        raise ValueError(
            f"{name} takes a table of numbers with one row per time, but X has shape "
            f"{values.shape} and type {values.dtype}."
        )
    if not values.size:
        what = "feature(s)" if len(values) else "sample(s)"
        raise ValueError(f"X has 0 {what} (shape={values.shape}) while a minimum of 1 is required.")
    return values.astype(np.float64, copy=False).reshape(len(values), -1)


def _check_columns(estimator: Any, columns: pd.Index, reset: bool) -> None:
    named = all(isinstance(column, str) for column in columns)
    if reset:
        estimator.n_features_in_ = len(columns)
        vars(estimator).pop("feature_names_in_", None)
        if named:
            estimator.feature_names_in_ = np.asarray(columns, dtype=object)
        return
    name, expected = type(estimator).__name__, getattr(estimator, "n_features_in_", len(columns))
    if len(columns) != expected:
        reshape = " Reshape your data if it is one row, not one signal." * (len(columns) == 1)
        raise ValueError(
            f"X has {len(columns)} features, but {name} is expecting {expected} features as input. "
            f"Fit it again on the new columns.{reshape}"
        )
    fitted = getattr(estimator, "feature_names_in_", columns)
    if named and list(columns) != list(fitted):
        raise ValueError(
            f"The columns changed: {name} was fitted on {preview(fitted)}, but X has "
            f"{preview(columns)}. Give the same columns in the same order, or fit it again."
        )


def warn_if_only_weights_vary(graphs: GraphSeries, way_out: str) -> None:
    """For an estimator that ignores weights, and so would see one graph at all times."""
    if graphs._edges.weights is None or not graphs.observed.any():
        return
    edges = graphs._observed_edges()

    def constant(values: np.ndarray) -> bool:
        return bool((values.reshape(len(edges), -1) == values[: edges.offsets[1]]).all())

    same = np.ptp(edges.sizes()) == 0 and constant(edges.rows) and constant(edges.cols)
    if same and not constant(edges.values()):
        warn(
            "Every graph has the same edges, and only their weights vary, which are ignored here, "
            f"so nothing can be found. {way_out}"
        )


def warn_about_partial_rows(table: Table) -> None:
    """Say so when NaN in one column costs the others their values.

    A first row is exempt, since a distance to the previous graph has none there.
    """
    some = ~np.isnan(table.values).all(axis=1)
    partial = np.flatnonzero(some & ~table.observed)
    partial = partial[partial > some.argmax()]
    if len(partial):
        warn(
            f"{len(partial)} rows have NaN in only some columns, first {table.times[partial[0]]}. "
            "They are skipped as unobserved. Fill the gaps or drop those columns to use them."
        )
