"""Turn a DataFrame with one row per interaction into an edge table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_flag, check_option, preview
from skgraphcp._containers.binning import bin_times, warn_about_gaps
from skgraphcp._containers.labels import as_labels, check_vertices, locate_vertices, sorted_labels
from skgraphcp._containers.matrices import Parsed, build_layers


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
    if missing.any():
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
        return pd.factorize(column)
    codes, names = column.array.codes, column.cat.categories
    used = np.zeros(len(names), bool)
    used[codes[:: len(codes) // 100_000 + 1]] = True
    if not used.all():
        used[codes] = True
    return codes if used.all() else (np.cumsum(used) - 1)[codes], names[used]


def _vertex_codes(
    sources: pd.Series, targets: pd.Series, vertices: Iterable[Any] | None
) -> tuple[np.ndarray, np.ndarray, pd.Index]:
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


def parse_edge_frame(
    frame: pd.DataFrame,
    columns: dict[str, Any],
    *,
    freq: Any,
    start: Any,
    end: Any,
    directed: bool,
    vertices: Iterable[Any] | None,
    empty: str,
) -> tuple[Parsed, pd.Index]:
    """The binned graphs and the start of each bin. `columns` maps each role to its column."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"from_edges takes a pandas DataFrame, got {type(frame).__name__}. For a file, use "
            "read_edges."
        )
    check_flag("directed", directed)
    check_option("empty", empty, ("empty", "missing"))
    if frame.empty:
        raise ValueError("The edge table has no rows.")
    data = {
        role: _column(frame, role, name)
        for role, name in columns.items()
        if name is not None or role not in ("weight", "category")
    }
    bins = bin_times(data["time"], freq, start, end)
    inside = bins.steps >= 0
    steps = bins.steps
    if not inside.all():
        steps = steps[inside]
        data = {role: column[inside] for role, column in data.items()}
    rows, cols, labels = _vertex_codes(data["source"], data["target"], vertices)
    counts = np.bincount(steps, minlength=len(bins.starts))
    warn_about_gaps(bins, counts, start, end, empty)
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
    observed = counts > 0 if empty == "missing" else np.ones(len(counts), bool)
    return Parsed(edges, labels, observed, layers), bins.starts
