"""Line each new piece up with the earlier ones: its times, vertices, categories and columns."""

import copy
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skgraphcp._checks import preview, warn
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._containers.joining import _kind_of as kind_of_times
from skgraphcp._containers.joining import _twins
from skgraphcp._containers.labels import as_labels, check_vertices
from skgraphcp._containers.matrices import is_networkx
from skgraphcp._inputs import as_table, is_graph_input
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stream.pieces import widened

__all__ = ["Intake", "kind_of_times"]


def _unnamed(labels: pd.Index) -> bool:
    return labels.equals(pd.RangeIndex(len(labels)))


class Intake:
    """One update's view of what the stream has taken in. `settings` is the stream.

    Vertices are only ever added at the end, so each keeps its column in all that is remembered.
    """

    def __init__(self, settings: Any, past: Past, first_step: Any) -> None:
        self.settings, self.past, self.first_step = settings, past, first_step

    @property
    def count(self) -> int:
        """The times so far."""
        return self.past.get("times", 0)

    @property
    def vertices(self) -> pd.Index:
        return self.past.get("vertices")

    def expect(self, kind: str) -> None:
        """A stream takes one kind of data: graphs, signals or edge rows."""
        if (earlier := self.past.fixed("kind", kind)) != kind:
            raise ValueError(
                f"This stream has been given {earlier}, but X holds {kind}. Give it {earlier} "
                "again, or start another stream."
            )

    def read(self, X: Any) -> GraphSeries | pd.DataFrame:
        """Graphs or signals, on the stream's time axis."""
        if self._is_one_graph(X):
            X = [X]
        blank = self.past.get("kind") == "graphs" and _all_missing(X)
        if blank or is_graph_input(X):
            self.expect("graphs")
            graphs = self.aligned(self._unobserved(X) if blank else self._as_graphs(X))
            graphs._times = self._following(graphs.times)
            return graphs
        self.expect("signals")
        frame = self._signals(X)
        return frame.set_axis(self._following(frame.index))

    def _is_one_graph(self, X: Any) -> bool:
        if is_networkx(X):
            return True
        matrix = sparse.issparse(X) or isinstance(X, np.ndarray)
        if not (matrix and X.ndim == 2 and X.shape[0] == X.shape[1] and X.dtype != object):
            return False
        if (kind := self.past.get("kind")) is not None:
            return kind == "graphs"
        tags = getattr(self.first_step, "__sklearn_tags__", None)
        if sparse.issparse(X) or (tags is not None and not tags().input_tags.two_d_array):
            return True
        # No table of signals is symmetric, or has nothing but zeros on its diagonal, by chance.
        takes_graphs = tags is not None and tags().input_tags.sparse
        return takes_graphs and len(X) > 2 and bool((X == X.T).all() or not X.diagonal().any())

    def _as_graphs(self, X: Any) -> GraphSeries:
        directed = self.past.get("directed", self.settings.directed)
        # One symmetric graph does not show that its series is directed.
        graphs = X if isinstance(X, GraphSeries) else GraphSeries(X, directed=directed or None)
        if directed not in (None, graphs.directed):
            kinds = ("undirected", "directed")
            raise ValueError(
                f"The stream's graphs are {kinds[directed]}, but these are "
                f"{kinds[graphs.directed]}. Use to_undirected(), or give both directed=True."
            )
        known = self.vertices
        if known is not None and known.equals(graphs.vertices):
            return graphs
        if known is None and self.settings.vertices is not None:
            known = check_vertices(self.settings.vertices)
        if (
            known is not None
            and _unnamed(graphs.vertices)
            and not graphs.vertices.isin(known).any()
        ):
            if len(known) != graphs.n_vertices:
                raise ValueError(
                    f"The stream has {len(known)} named vertices, but these graphs have "
                    f"{graphs.n_vertices} with no names. Pass GraphSeries(X, vertices=names)."
                )
            graphs = copy.copy(graphs)
            graphs._vertices = known
        self.admit(graphs.vertices)
        return graphs

    def _unobserved(self, X: Any) -> GraphSeries:
        nothing = [(np.empty(0), np.empty(0), None)] * len(X)
        n, directed = len(self.vertices), self.past.get("directed")
        return GraphSeries._assemble(
            EdgeTable.from_snapshots(nothing, n=n, directed=directed),
            times=X.index if isinstance(X, pd.Series | pd.DataFrame) else None,
            vertices=self.vertices,
            observed=np.zeros(len(X), bool),
        )

    def admit(self, names: pd.Index) -> np.ndarray:
        """Add the vertices that are new, and say which those are."""
        known = self.vertices
        if known is None:
            known = self._listed(names)
        elif names is known or names.equals(known):
            return np.zeros(len(names), bool)
        new = ~names.isin(known)
        if new.any():
            self.check_names(names[new].tolist(), meant=_twins(names.tolist()))
            known = as_labels([*known.tolist(), *names[new].tolist()]) if len(known) else names
        self.past.put("vertices", known)
        return new

    def _listed(self, names: pd.Index) -> pd.Index:
        """The vertices known in advance: the user's, or those of an estimator fitted on them."""
        if self.settings.vertices is not None:
            return check_vertices(self.settings.vertices)
        fitted = getattr(self.first_step, "vertices_", names[:0])
        # Numbered vertices, as a simulator's are, say nothing of another set of numbered ones.
        numbered = _unnamed(fitted) and self.past.get("kind") == "graphs"
        return fitted if names.isin(fitted).any() and not numbered else names[:0]

    def check_names(self, names: Collection[Any], meant: Collection[str] = ()) -> None:
        """Refuse a number that has been written as text, or the reverse."""
        if self.vertices is not None and all(name in self.vertices for name in names):
            return
        known = () if self.vertices is None else self.vertices.tolist()
        if twins := _twins({*known, *names}) - _twins(set(known)) - set(meant):
            raise ValueError(
                f"The number {min(twins)} and the text {min(twins)!r} both name a vertex. Give all "
                "names one type, for example with astype(str)."
            )

    def check_sides(self, sources: set[Any], targets: set[Any]) -> None:
        if (sides := self.past.get("sides")) is not None:
            linked = self.past.get("linked")
            sources = sources.union(self.vertices[linked & (sides == 0)])
            targets = targets.union(self.vertices[sides == 1])
        if both := sources & targets:
            raise ValueError(
                f"{preview(both, 1)} is both a source and a target, but bipartite=True says that "
                "these are two kinds of vertices. Give the two kinds different names."
            )

    def aligned(self, graphs: GraphSeries) -> GraphSeries:
        """A copy with all the vertices and categories so far."""
        graphs = copy.copy(widened(graphs, self.vertices))
        self.past.fixed("directed", graphs.directed)
        known, own = self.past.get("categories"), graphs._layers
        if len(graphs._edges.rows) or own:
            if known is not None and bool(known) != bool(own):
                has = ("have no", "have")
                raise ValueError(
                    f"The earlier edges {has[bool(known)]} categories, but these {has[bool(own)]} "
                    "categories. Give every edge one, or none."
                )
            self.past.put("categories", known := list(dict.fromkeys([*(known or ()), *own])))
        if known and known != list(own):
            none = graphs._edges.only(np.zeros(len(graphs), bool))
            graphs._layers = {name: own.get(name, none) for name in known}
        earlier = self.past.get("sides")
        if graphs._sides is not None or earlier is not None:
            sides, linked = np.zeros((2, graphs.n_vertices), np.int8)
            if earlier is not None:
                sides[: len(earlier)], linked[: len(earlier)] = earlier, self.past.get("linked")
            linked[graphs._edges.rows] = linked[graphs._edges.cols] = 1
            graphs._sides = sides if graphs._sides is None else sides | graphs._sides
            self.past.put("sides", graphs._sides)
            self.past.put("linked", linked > 0)
        return graphs

    def _signals(self, X: Any) -> pd.DataFrame:
        columns = self.past.get("columns")
        count = getattr(self.first_step, "n_features_in_", 1) if columns is None else len(columns)
        if np.ndim(X) == 0 or (np.ndim(X) == 1 and len(X) == count > 1) or _is_row(X):
            X = X.to_frame().T if isinstance(X, pd.Series) else np.reshape(X, (1, -1))
        elif np.ndim(X) == 1 and len(X) > 1 and columns is None and not isinstance(X, pd.Series):
            warn(
                f"X is read as {len(X)} times of one signal. Give it the shape ({len(X)}, 1) to "
                f"say so, or (1, {len(X)}) if it is one time of several signals."
            )
        table = as_table(X, "Stream")
        labelled = isinstance(X, pd.DataFrame | pd.Series)
        frame = pd.DataFrame(table.values, table.times, table.columns, copy=True)
        frame.attrs = X.attrs if labelled else {}
        self.past.fixed("arrays", not labelled)
        if columns is None or columns.equals(table.columns):
            self.past.put("columns", table.columns)
            return frame
        if len(columns) == len(table.columns):
            if _unnamed(table.columns):
                return frame.set_axis(columns, axis=1)
            if columns.is_unique and set(columns) == set(table.columns):
                return frame[columns]
        raise ValueError(
            f"The stream has the signals {preview(columns)}, but X has {preview(table.columns)}. "
            "Give the same columns in every update, with NaN for a signal that is missing."
        )

    def _following(self, times: pd.Index) -> pd.Index:
        """The piece's labels, which must come after the earlier ones. Positions are continued."""
        last = self.past.get("last time")
        if last is not None:
            if times[0] == 0 and _unnamed(times) and self.past.get("numbered"):
                times = pd.RangeIndex(self.count, self.count + len(times))
            times = _after(last, times)
        else:
            self.past.put("numbered", _unnamed(times))
        self.past.put("last time", times[[-1]])
        return times


def _after(last: pd.Index, times: pd.Index) -> pd.Index:
    kind, own = kind_of_times(last), kind_of_times(times)
    if own != kind:
        raise ValueError(
            f"The earlier times were {kind}, but these are {own}. Label them alike: with the index "
            "of a frame, or with GraphSeries(X, times=...)."
        )
    if kind != "other labels" and times.min() <= last[0]:
        raise ValueError(
            f"X begins at {times.min()}, but the stream has reached {last[0]}. Give only the times "
            "that follow it."
        )
    return times.tz_convert(last.tz) if getattr(last, "tz", None) else times


def _is_row(X: Any) -> bool:
    """Whether X is a row of a frame: labelled by the signals' names, and named by its time."""
    if not isinstance(X, pd.Series) or X.name is None or isinstance(X.name, str):
        return False
    return X.index.inferred_type == "string" or (
        isinstance(X.name, pd.Timestamp | pd.Period) and X.index.dtype.kind in "iu"
    )


def _all_missing(X: Any) -> bool:
    """Whether X is a list or a column of None, which does not show what it would have held."""
    if isinstance(X, pd.Series | pd.DataFrame):
        return X.size == len(X) and bool(X.isna().to_numpy().all())
    return isinstance(X, list | tuple) and all(item is None for item in X)
