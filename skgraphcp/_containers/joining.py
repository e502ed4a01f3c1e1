"""Join series end to end, and refuse those that do not belong together."""

import numbers
from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from skgraphcp._containers.edges import EdgeTable
from skgraphcp._containers.labels import as_labels, check_times, check_vertices, sorted_labels

if TYPE_CHECKING:
    from skgraphcp._containers.series import GraphSeries

# The series that have graphs, by their place in the user's list.
Parts = dict[int, "GraphSeries"]


def join(
    series: list["GraphSeries"], times: Iterable[Any] | None, vertices: Iterable[Any] | None
) -> dict[str, Any]:
    """The attributes of the joined series."""
    if not series:
        raise ValueError("There is nothing to join. Give concat at least one series.")
    parts = {i: part for i, part in enumerate(series) if len(part)} or {0: series[0]}
    _check_alike(parts)
    labels = _union(parts) if vertices is None else check_vertices(vertices)
    aligned = [part._on_vertices(labels) for part in parts.values()]
    categories = list(dict.fromkeys(name for part in aligned for name in part._layers))
    if len({part.categories for part in aligned}) > 1:
        categories = sorted_labels(as_labels(categories)).tolist()
    partial = np.concatenate([part.partial for part in aligned])
    return {
        "_edges": EdgeTable.chain([part._edges for part in aligned]),
        "_layers": {c: EdgeTable.chain([_layer(part, c) for part in aligned]) for c in categories},
        "_times": _times(parts) if times is None else check_times(times, len(partial)),
        "_vertices": labels,
        "_observed": np.concatenate([part.observed for part in aligned]),
        "_overlap": max((p._overlap for p in aligned if p._overlap is not None), default=None),
        "_partial": partial if partial.any() else None,
        "_sides": _sides(parts, labels),
    }


def _check_alike(parts: Parts) -> None:
    # Graphs with no edges have no categories to show.
    filled = {i: part for i, part in parts.items() if len(part._edges.rows)}
    checks = {
        "Series {} is directed and series {} is not. Call to_undirected() on the first, or build "
        "the other with directed=True.": {i: part.directed for i, part in parts.items()},
        "Series {} is bipartite and series {} is not. Build both with the same bipartite=.": {
            i: part.sides is not None for i, part in parts.items()
        },
        "Series {} has edge categories and series {} has none. Give it one, as with "
        "GraphSeries.from_layers({{'other': series}}).": {
            i: bool(part._layers) for i, part in filled.items()
        },
    }
    for message, has in checks.items():
        if len(set(has.values())) > 1:
            firsts = {value: i for i, value in reversed(has.items())}
            raise ValueError(message.format(firsts[True], firsts[False]))


def _union(parts: Parts) -> pd.Index:
    first, *others = (part.vertices for part in parts.values())
    if all(other.equals(first) for other in others):
        return first
    names = dict.fromkeys(name for one in (first, *others) for name in one.tolist())
    # A series that has both 1 and "1" means two vertices by them.
    meant = {twin for one in (first, *others) for twin in _twins(one.tolist())}
    if twins := _twins(names) - meant:
        raise ValueError(
            f"One series has the number {min(twins)} as a vertex, and another the text "
            f"{min(twins)!r}. Name them alike, or list both in vertices= if they are two vertices."
        )
    return sorted_labels(as_labels(names))


def _twins(names: Collection[Any]) -> set[str]:
    """The text names that spell a number which is a name too."""
    return {str(name) for name in names if isinstance(name, numbers.Real)}.intersection(names)


def _layer(part: "GraphSeries", category: Any) -> EdgeTable:
    if category in part._layers:
        return part._layers[category]
    return part._edges.only(np.zeros(len(part), bool))


def _sides(parts: Parts, labels: pd.Index) -> np.ndarray | None:
    seen = np.zeros((2, len(labels)), bool)
    for part in parts.values():
        if part.sides is None:
            return None
        seen[part.sides, labels.get_indexer(part.vertices)] = True
    # A vertex with no edges has side 0 for want of anything better, so only edges can disagree.
    for part in parts.values():
        assert part.sides is not None
        linked = np.union1d(part._edges.rows, part._edges.cols)
        sources = part.vertices[linked[part.sides[linked] == 0]]
        if len(both := sources[seen[1, labels.get_indexer(sources)]]):
            raise ValueError(
                f"The vertex {both.tolist()[0]!r} is a source in one bipartite series and a target "
                "in another. Give the two kinds of vertices different names."
            )
    return seen[1].astype(np.int8)


def _kind_of(times: pd.Index) -> str:
    if isinstance(times, pd.DatetimeIndex):
        return "dates with no time zone" if times.tz is None else "dates with a time zone"
    if isinstance(times, pd.PeriodIndex):
        return f"periods of {times.freqstr}"
    if times.dtype.kind in "iufm":
        return "durations" if times.dtype.kind == "m" else "numbers"
    return "other labels"


def _times(parts: Parts) -> pd.Index:
    """The times in a row, in the first series' zone."""
    own = {i: part.times for i, part in parts.items()}
    if all(isinstance(t, pd.RangeIndex) and t.equals(pd.RangeIndex(len(t))) for t in own.values()):
        return pd.RangeIndex(sum(map(len, own.values())), name=next(iter(own.values())).name)
    for (i, earlier), (j, later) in pairwise(own.items()):
        if _kind_of(earlier) != _kind_of(later):
            raise ValueError(
                f"The times of series {i} are {_kind_of(earlier)}, and those of series {j} are "
                f"{_kind_of(later)}. Convert either, or give all the labels with times=."
            )
        if _kind_of(later) != "other labels" and later.min() <= earlier.max():
            raise ValueError(
                f"Series {j} begins at {later.min()}, but series {i} runs to {earlier.max()}. Put "
                "the earliest first and slice off the times that they share; if a bin is cut in "
                "two, join the logs and bin them again. To relabel the graphs, pass times=."
            )
    first, *others = own.values()
    if getattr(first, "tz", None) is not None:
        others = [other.tz_convert(first.tz) for other in others]
    joined = first.append(others)
    if joined.has_duplicates and all(one.is_unique for one in own.values()):
        raise ValueError(
            f"Two series have the time {joined[joined.duplicated()].tolist()[0]!r}. Slice it off "
            "one of them, or relabel the graphs with times=."
        )
    return check_times(joined, len(joined))
