"""Times and vertex names, and what indexing does to a series."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import preview


def as_labels(labels: Iterable[Any]) -> pd.Index:
    """A flat index of labels; tuples stay whole."""
    if isinstance(labels, pd.MultiIndex):
        return labels.to_flat_index()
    if isinstance(labels, pd.Index | pd.Series | np.ndarray | range):
        return pd.Index(labels, copy=not isinstance(labels, pd.Index))
    return pd.Index(list(labels), tupleize_cols=False)


def check_vertices(vertices: Iterable[Any] | None, n: int | None = None) -> pd.Index:
    """Distinct vertex names, `n` of them if `n` is given; positions by default."""
    labels = pd.RangeIndex(n) if vertices is None else as_labels(vertices)
    if n is not None and len(labels) != n:
        raise ValueError(f"vertices has {len(labels)} names, but the graphs have {n} vertices.")
    if labels.has_duplicates:
        repeated = preview(labels[labels.duplicated()].unique())
        raise ValueError(f"Vertex names must be distinct, but these repeat: {repeated}.")
    return labels


def sorted_labels(labels: pd.Index) -> pd.Index:
    """Labels in their natural order, or as they came if they cannot be compared."""
    try:
        return labels.sort_values()
    except TypeError:
        return labels


def locate_vertices(labels: pd.Index, vertices: pd.Index) -> np.ndarray:
    """The position of each label in `vertices`, which must hold them all."""
    position = vertices.get_indexer(labels)
    if (position < 0).any():
        raise ValueError(
            f"The data has vertices that are not in vertices=: {preview(labels[position < 0])}. "
            "List them too (the text '1' is not the number 1), or remove their edges first."
        )
    return position


def check_times(times: Iterable[Any] | None, length: int) -> pd.Index:
    """One label per snapshot; positions by default."""
    labels = pd.RangeIndex(length) if times is None else as_labels(times)
    if len(labels) != length:
        raise ValueError(f"times has {len(labels)} entries, but there are {length} snapshots.")
    check_time_order(labels)
    return labels


def check_time_order(times: pd.Index) -> None:
    """Refuse dates that do not run forwards, and named numbers that run backwards.

    Other labels are only names: reversing a table leaves its row numbers descending.
    """
    if times.is_monotonic_increasing:
        return
    if times.dtype.kind in "iuf":
        wrong = times.name is not None and times.is_monotonic_decreasing
    else:
        wrong = times.dtype.kind in "mM" or all(map(_is_date, times))
    if wrong:
        raise ValueError(
            "The times are missing or out of order. Put the earliest first: use sort_index() on a "
            "table, or g[g.times.argsort()] on graphs."
        )


def _is_date(label: Any) -> bool:
    if isinstance(label, str):
        return bool(re.match(r"\d{4}-\d\d(-\d\d|$)", label))
    return isinstance(label, datetime.date | pd.Period) or label is pd.NaT


def select_times(key: Any, length: int) -> np.ndarray:
    """The positions that a slice, mask or index array picks along the time axis."""
    if isinstance(key, tuple):
        # scikit-learn's splitters write X[indices, ...].
        if len(key) != 2 or key[1] is not Ellipsis:
            raise IndexError("A series is indexed by time only. Convert it to an array first.")
        key = key[0]
    if isinstance(key, slice):
        return np.arange(*key.indices(length))
    key = np.asarray(key)
    if key.ndim != 1 or (key.size and key.dtype.kind not in "biu"):
        raise IndexError("Index a series with an integer, a slice, a mask or a list of integers.")
    return np.arange(length)[key if key.size else slice(0)]


def overlap_after(overlap: int, observed: np.ndarray, picked: np.ndarray) -> int:
    """The overlap left when only the `picked` snapshots are kept."""
    ranks = np.cumsum(observed)[picked[observed[picked]]]
    gaps = np.abs(np.diff(ranks))
    return overlap // max(int(gaps.min()), 1) if len(gaps) else overlap
