"""Turn a DataFrame with one row per interaction into an edge table."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import MAX_EDGES, check_flag, preview
from skgraphcp._containers.binning import AFTER, BEFORE, Bins, as_bound, as_time_index, bin_times
from skgraphcp._containers.coverage import partly_covered, rows_beyond, warn_about_gaps
from skgraphcp._containers.edges import step_counts
from skgraphcp._containers.frames import as_pandas
from skgraphcp._containers.labels import as_labels, check_vertices, locate_vertices, sorted_labels
from skgraphcp._containers.matrices import Parsed, build_layers

# If no edge begins in more than this last share of a series, that is how the network is.
_LONGEST_TAIL = 0.25


class Binned(NamedTuple):
    """Graphs, the start of each bin, and what `GraphSeries.partial` and `.sides` give."""

    graphs: Parsed
    times: pd.Index
    partial: np.ndarray | None
    sides: np.ndarray | None


def _column(frame: pd.DataFrame, role: str, name: Any) -> pd.Series:
    if name in frame.columns:
        column = frame[name]
    elif name is not None and name in frame.index.names:
        column = frame.index.get_level_values(name).to_series(index=frame.index)
    else:
        raise ValueError(
            f"There is no column {name!r}. Set {role}= to one of {preview(frame.columns, 12)}."
        )
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"Several columns are named {name!r}. Rename all but one.")
    missing = column.isna().to_numpy()
    if missing.any() and role != "until":
        raise ValueError(
            f"The {role} column {name!r} has no value in {missing.sum():,} rows, first in row "
            f"{preview(frame.index[missing][:1])}. Fill or drop those rows."
        )
    return column


def _weights(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "mMc":
        raise ValueError(f"The weights have the type {column.dtype}. Convert them to real numbers.")
    weights = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    bad = ~np.isfinite(weights)
    if bad.any():
        raise ValueError(
            f"The weight {preview(column[bad][:1])} in row {preview(column.index[bad][:1])} is "
            "not a finite number. Correct or drop that row."
        )
    return weights


def _factorize(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """A code for each row, and the names that occur."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        codes, names = pd.factorize(column)
        return codes.astype(np.min_scalar_type(-len(names))), names
    codes, names = column.array.codes, column.cat.categories
    used = np.zeros(len(names), bool)
    used[codes[:: len(codes) // 100_000 + 1]] = True
    if not used.all():
        used[codes] = True
    return codes if used.all() else recode(codes, np.cumsum(used) - 1), names[used]


def vertex_codes(
    sources: pd.Series, targets: pd.Series, vertices: Iterable[Any] | None
) -> tuple[np.ndarray, np.ndarray, pd.Index]:
    """The position of each end among the vertices, and their names."""
    (rows, left), (cols, right) = _factorize(sources), _factorize(targets)
    left, right = as_labels(left.tolist()), as_labels(right.tolist())
    if (left.dtype.kind in "iuf") != (right.dtype.kind in "iuf"):
        twins = set(map(str, left)) & set(map(str, right))
        if twins - {str(label) for label in set(left) & set(right)}:
            raise ValueError(
                "One vertex column holds numbers and the other the same names as text, such as "
                f"{min(twins)!r}. Give both one type, for example with astype(str)."
            )
    if vertices is None:
        labels = sorted_labels(left.append(right).unique())
    else:
        labels = check_vertices(vertices)
    rows = recode(rows, locate_vertices(left, labels))
    return rows, recode(cols, locate_vertices(right, labels)), labels


def recode(codes: np.ndarray, position: np.ndarray) -> np.ndarray:
    """`position[codes]`, in the narrowest signed type."""
    position = position.astype(np.min_scalar_type(-int(position.max()) - 1))
    if (position == np.arange(len(position))).all():
        return codes.astype(position.dtype, copy=False)
    return position[codes]


def apart(data: dict[str, pd.Series], columns: dict[str, Any]) -> dict[str, pd.Series]:
    """The two ends as two kinds of vertices. If they share a name, each gets its column's too."""
    ends = {end: _factorize(data[end]) for end in ("source", "target")}
    if set(map(str, ends["source"][1])).isdisjoint(map(str, ends["target"][1])):
        return {}
    return {
        end: pd.Series(pd.Categorical.from_codes(codes, [f"{columns[end]}:{n}" for n in names]))
        for end, (codes, names) in ends.items()
    }


def _spans(
    times: pd.Series, until: pd.Series, freq: Any, start: Any, end: Any
) -> tuple[Bins, np.ndarray]:
    """Bins with an entry for each bin that a row lasts into, and the row of each entry."""
    begins, ended = as_time_index(times), until.notna().to_numpy()
    ends = as_time_index(until[ended]) if ended.any() else begins[:0]
    if (ends.dtype.kind in "mM") != (begins.dtype.kind in "mM") or (ends < begins[ended]).any():
        raise ValueError("until must hold times like those of time, and none before its start.")
    bins = bin_times(pd.Series(begins.append(ends)), freq, start, end)
    count = len(bins.starts)
    first, last = bins.steps[: len(begins)].astype(np.int64), np.full(len(begins), AFTER)
    last[ended] = bins.steps[len(begins) :]
    # A day or a step is meant whole, as in "1 to 6 March". A meeting that ends at 11:00 is over.
    if freq is not None and not _are_whole(begins.append(ends)):
        on_edge = np.asarray(ends == bins.starts[last[ended].clip(0)]) & (ends > begins[ended])
        last[ended] -= on_edge & (last[ended] >= 0)
    inside = (first != AFTER) & (last != BEFORE)
    first, last = first.clip(0), np.where(last == AFTER, count - 1, last)
    lengths = np.where(inside, last - first + 1, 0)
    if lengths.sum() > MAX_EDGES:
        raise ValueError(
            f"With freq={freq!r} the rows last through {lengths.sum():,} bins in all, above the "
            f"limit of {MAX_EDGES:,}. Widen freq=, or set start= and end=."
        )
    rows = np.repeat(np.arange(len(begins)), lengths)
    steps = np.arange(len(rows)) + (first - (lengths.cumsum() - lengths))[rows]
    return Bins(bins.starts, steps), rows


def _are_whole(times: pd.Index) -> bool:
    if isinstance(times, pd.DatetimeIndex):
        return bool((times == times.normalize()).all())
    return times.dtype.kind in "iuf" and not (times.to_numpy() % 1).any()


def _instants(
    times: pd.Index, freq: Any, start: Any, end: Any
) -> tuple[Bins, np.ndarray, np.ndarray]:
    """The bins of rows that have no length, the rows in each, and which are partly covered."""
    bins = bin_times(times, freq, start, end)
    bins = bins._replace(steps=bins.steps.astype(np.min_scalar_type(-len(bins.starts) - 1)))
    inside = bins.steps >= 0
    steps, kept = (bins.steps, times) if inside.all() else (bins.steps[inside], times[inside])
    counts = step_counts(steps, len(bins.starts))
    beyond = rows_beyond(bins, times, kept[[kept.argmin(), kept.argmax()]])
    bounds = as_bound("start", start, times), as_bound("end", end, times)
    return bins, counts, partly_covered(bins, counts, beyond, *bounds)


def observed_bins(
    bins: Bins, counts: np.ndarray, start: Any, end: Any, empty: str | Callable[[np.ndarray], str]
) -> np.ndarray:
    """Which bins were recorded, by the number of rows in each. Warns of long gaps."""
    empty = empty(counts) if callable(empty) else empty
    warn_about_gaps(bins, counts, start, end, empty)
    return counts > 0 if empty == "missing" else np.ones(len(counts), bool)


def parse_edge_frame(
    frame: Any,
    columns: dict[str, Any],
    *,
    freq: Any,
    start: Any,
    end: Any,
    directed: bool,
    vertices: Iterable[Any] | None,
    empty: str | Callable[[np.ndarray], str],
    bipartite: bool,
) -> Binned:
    """Bin the rows of a frame. `columns` maps each role to its column.

    `empty` may be a function that chooses from the number of rows in each bin.
    """
    frame = as_pandas(frame)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"from_edges takes a pandas, polars or Arrow frame, got {type(frame).__name__}. For a "
            "file, use read."
        )
    check_flag("directed", directed)
    check_flag("bipartite", bipartite)
    if frame.empty:
        raise ValueError("The edge table has no rows.")
    data = {
        role: _column(frame, role, name)
        for role, name in columns.items()
        if name is not None or role in ("source", "target", "time")
    }
    if bipartite:
        data |= apart(data, columns)
    if "until" in data:
        bins, rows = _spans(data["time"], data["until"], freq, start, end)
        # Once the log has stopped, no edge begins and those that last on only dwindle.
        begun = bins.steps[np.diff(rows, prepend=-1) > 0].max(initial=0)
        partial = np.arange(len(bins.starts)) > begun
        partial &= end is None and partial.mean() <= _LONGEST_TAIL
        data = {role: column.iloc[rows] for role, column in data.items()}
        counts = step_counts(bins.steps, len(bins.starts))
    else:
        bins, counts, partial = _instants(as_time_index(data["time"]), freq, start, end)
    inside = bins.steps >= 0
    steps = bins.steps
    if not inside.all():
        steps = steps[inside]
        data = {role: column[inside] for role, column in data.items()}
    rows, cols, labels = vertex_codes(data["source"], data["target"], vertices)
    observed = observed_bins(bins, counts, start, end, empty)
    edges, layers = build_layers(
        steps,
        rows,
        cols,
        _weights(data["weight"]) if "weight" in data else None,
        data.get("category"),
        length=len(counts),
        n=len(labels),
        directed=bool(directed),
    )
    sides = (step_counts(cols, len(labels)) > 0).astype(np.int8) if bipartite else None
    graphs = Parsed(edges, labels, observed, layers)
    return Binned(graphs, bins.starts, partial if partial.any() else None, sides)
