"""What a monitor carries from one piece of a series to the next.

A monitor needs two things of the past: its latest few values, and running sums. Every such need
goes through a `Past`. A whole series is one piece with an empty past, so a batch and a stream run
the same code. The names under which things are kept are part of a saved stream's format.
"""

from typing import Any, Self

import numpy as np

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.monitoring.baseline import Windows, rolling_windows


class Past:
    """Values by name. They are replaced and never edited, so a copy of `kept` is a checkpoint."""

    def __init__(self, kept: dict[str, Any] | None = None, prefix: str = "") -> None:
        self.kept, self._prefix = {} if kept is None else kept, prefix

    def at(self, name: object) -> Self:
        """The part of this past that belongs to one step of the work."""
        return type(self)(self.kept, f"{self._prefix}{name}/")

    def get(self, name: str, default: Any = None) -> Any:
        return self.kept.get(self._prefix + name, default)

    def put(self, name: str, value: Any) -> None:
        # A slice would keep its whole piece alive.
        self.kept[self._prefix + name] = value.copy() if isinstance(value, np.ndarray) else value

    def fixed(self, name: str, value: Any) -> Any:
        """The value that the first piece gave."""
        return self.kept.setdefault(self._prefix + name, value)

    def count(self, name: str, more: int) -> int:
        """Add to a counter, and return what it was before."""
        before = self.get(name, 0)
        self.put(name, before + more)
        return before

    def running(self, name: str, values: np.ndarray) -> np.ndarray:
        """Running sums of the rows: the sum before each one, and last the sum of all."""
        sums = np.empty((len(values) + 1, *values.shape[1:]))
        sums[0], sums[1:] = self.get(name, 0), values
        if len(values) == 1:  # numpy is slow to sum along so short an axis.
            sums[1] += sums[0]
        else:
            np.cumsum(sums, axis=0, out=sums)
        self.put(name, sums[-1])
        return sums

    def sums(self, name: str, *columns: np.ndarray) -> np.ndarray:
        """For each column, its sum up to and including each row."""
        return self.running(name, np.array(columns, float).T)[1:].T

    def joined(self, name: str, values: np.ndarray, keep: int | np.ndarray) -> np.ndarray:
        """The kept rows and then these. The last `keep`, or those that it lists, are kept next."""
        if (earlier := self.get(name)) is not None:
            values = np.concatenate([_widened(earlier, values.shape[1:]), values])
        listed = isinstance(keep, np.ndarray)
        self.put(name, values[keep] if listed else values[max(len(values) - int(keep), 0) :])
        return values

    def joined_edges(self, name: str, edges: EdgeTable, keep: np.ndarray) -> EdgeTable:
        """The kept snapshots and then these. Those that `keep` lists are kept next."""
        if (earlier := self.get(name)) is not None:
            edges = EdgeTable.chain([EdgeTable(edges.n, edges.directed, *earlier), edges])
        last = edges.take(keep)
        weights = None if last.weights is None else last.weights.copy()
        self.put(name, (last.offsets, last.rows.copy(), last.cols.copy(), weights))
        return edges


def _widened(rows: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Vertices that came later had nothing in the earlier rows."""
    if rows.shape[1:] == shape:
        return rows
    more = [(0, new - old) for old, new in zip(rows.shape[1:], shape, strict=True)]
    return np.pad(rows, [(0, 0), *more])


class Lookback:
    """The rolling windows of a piece, which reach back into earlier pieces.

    `windows` points into what `join` returns, whose first `lead` rows came earlier. `rows` are
    the piece's own rows that have a whole window.
    """

    def __init__(self, past: Past, phases: np.ndarray, window: int) -> None:
        self._past = past
        earlier = past.get("phases", phases[:0])
        self.lead, self.phases = len(earlier), np.concatenate([earlier, phases])
        # Each phase keeps no more than a window, so only new rows can have a whole one.
        self.windows: Windows = rolling_windows(self.phases, window)
        self.rows = self.windows.now - self.lead
        needless = np.zeros(len(self.phases), bool)
        needless[self.windows.past[:, 0] if window else self.windows.now] = True
        self._keep = np.flatnonzero(~needless)
        past.put("phases", self.phases[self._keep])

    def join(self, name: str, values: np.ndarray) -> np.ndarray:
        """The piece's values, after the earlier ones that its windows may hold."""
        return self._past.joined(name, values, self._keep)

    def join_edges(self, name: str, edges: EdgeTable) -> EdgeTable:
        return self._past.joined_edges(name, edges, self._keep)
