"""The public face of streaming."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from skgraphcp._checks import check_flag, check_int, check_option, check_real
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._containers.detection import check_detection
from skgraphcp._containers.frames import as_indexed_pandas, as_pandas
from skgraphcp._detect import for_one_series
from skgraphcp._explain import Explanation
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stream import results
from skgraphcp._stream.bins import Log, is_log
from skgraphcp._stream.intake import Intake
from skgraphcp._stream.pieces import chain, observed, span_of, times_of
from skgraphcp._stream.progress import Progress


class Stream(BaseEstimator):
    """Judge a series as it arrives, with the same work and memory for each update.

    However the data is cut into updates, the answers are the same. Those of a monitor are the ones
    that it gives on the whole series. :class:`AutoDetector` reports each change once, soon after
    it starts, and its ``alpha`` is then the rate of false alarms per 100 times.

    Parameters
    ----------
    estimator : monitor, AutoDetector, or Pipeline that ends in one
        One that is fitted is used as it is, but the data it was fitted on is not part of the
        stream. Otherwise a clone is fitted on the warm-up. A step that needs the future is refused.
    freq : str or number, optional
        For edge rows: the width of a bin, as in :meth:`GraphSeries.from_edges`. By default each
        distinct time is one graph.
    delay : str, timedelta or number, optional
        For edge rows: how long after its end a bin stays open. Rows that come later are left out,
        counted and warned of.
    warm_up : int or "auto"
        The observed times that are gathered before any is judged. It is never less than the
        estimator needs for its first test, and ``"auto"`` is just that.
    start : date or number, optional
        For edge rows: earlier ones are ignored, and bins of a fixed width begin here.
    directed : bool, optional
        By default edge rows are undirected, and graphs are as the first ones are.
    empty : {"empty", "missing"}
        For edge rows: whether a bin with none is an empty graph or unobserved.
    bipartite : bool
        For edge rows: whether sources and targets are two kinds of vertices. Numbers get their
        column's name in front, as in ``"source:1"``, and other names must differ between the two.
    vertices : sequence, optional
        Vertices that are known in advance. Others are added as they appear.

    Attributes
    ----------
    estimator_ : detector, Pipeline or None
        The fitted estimator; None during the warm-up.
    warm_up_ : int or None
        The observed times that the warm-up takes, once the first has come.
    recent_ : GraphSeries, DataFrame or None
        The latest graphs or signals.
    n_times_ : int
        The times so far. For edge rows, the bins that are complete.
    n_rows_, n_waiting_, n_late_ : int
        The edge rows that were taken in; those of them whose bins are still open; and those that
        came too late.

    Examples
    --------
    >>> from skgraphcp import ScanStatisticDetector, Stream, datasets
    >>> X, y = datasets.make_chatter(40, changes=30, q=1.0, random_state=0)
    >>> stream = Stream(ScanStatisticDetector()).partial_fit(X[:29])
    >>> stream.update(X[29:31]).indices
    array([30])
    """

    def __init__(
        self,
        estimator: Any,
        *,
        freq: Any = None,
        delay: Any = None,
        warm_up: int | str = "auto",
        start: Any = None,
        directed: bool | None = None,
        empty: str = "empty",
        bipartite: bool = False,
        vertices: Iterable[Any] | None = None,
    ) -> None:
        self.estimator = estimator
        self.freq = freq
        self.delay = delay
        self.warm_up = warm_up
        self.start = start
        self.directed = directed
        self.empty = empty
        self.bipartite = bipartite
        self.vertices = vertices

    # An update works on a copy, and replaces this only when it has succeeded.
    _progress = Progress()

    def update(self, X: Any = None, *, now: Any = None) -> Detection:
        """Take in the next data, and return what is newly found.

        An update that fails leaves the stream as it was.

        Parameters
        ----------
        X : graphs, rows of signals, edge rows, or None
            One time or many. A frame with the columns ``source`` and ``target`` holds edge rows:
            it needs ``time`` too, and may have ``weight`` and ``category``. A dict is one row.
        now : date or number, optional
            For edge rows: the present time, which is otherwise that of the latest row. Without
            it, a silence is noticed only when it ends.

        Returns
        -------
        Detection
            Its ``indices`` count from the start of the stream, and ``noticed`` says when each was
            made. Its ``timeline`` holds the times that this update judged, from ``offset`` on, and
            reaches back to any change that it reports.
        """
        self._check_params()
        progress = self._progress.resumed(self.estimator)
        intake = Intake(self, progress.past.at("series"), progress.given[0])
        found = [
            one
            for piece in self._pieces(X, now, intake, progress)
            for one in progress.take(piece, None if self.warm_up == "auto" else int(self.warm_up))
        ]
        result = results.joined(found) if found else progress.nothing()
        self._progress = progress.settled(keep_all=len(result) > 0)
        return result

    def partial_fit(self, X: Any, y: Any = None, *, now: Any = None) -> Self:
        """Take in data as :meth:`update` does, and report nothing. ``y`` is ignored."""
        self.update(X, now=now)
        self._progress = self._progress.settled(keep_all=False)
        return self

    def explain(self, found: Detection, *, confidence: float = 0.95) -> list[Explanation]:
        """Say what changed at each detection of the latest update, as :func:`explain` does.

        Each is explained from the data up to the time at which it was noticed. Positions count
        from the start of the stream.
        """
        check_detection(found)
        check_real("confidence", confidence, 0, 1, closed=False)
        if not len(found):
            return []
        data = chain(self._progress.recent) if self._progress.recent else None
        offset = self.n_times_ - (0 if data is None else len(data))
        rows = found.indices - offset
        if (
            data is None
            or rows[0] < (offset > 0)
            or rows[-1] >= len(data)
            or not times_of(data)[rows].equals(found.times)
        ):
            raise ValueError(
                "The stream does not hold the times of this Detection. Explain what an update "
                "returns before the next update, or use skgraphcp.explain with the whole series."
            )
        earlier, reach = self._progress.reports(), self._progress.reach()
        seen = observed(data)
        firsts = [row - span_of(seen[:row], reach) for row in rows.tolist()]
        return [
            results.explanation(found, which, data, offset, offset + row, earlier, confidence)
            for which, row in enumerate(firsts)
        ]

    def times_at(self, positions: Any) -> pd.Index:
        """The time labels of recent positions, such as those of an explanation's ``interval``."""
        if not self._progress.recent:
            raise IndexError("The stream holds no times yet.")
        return self._progress.times_at(np.array(positions, int, ndmin=1))

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Once data has been taken in, only ``delay`` may change."""
        if self._progress.past.get("series/kind") and (fixed := sorted(set(params) - {"delay"})):
            raise ValueError(
                f"{fixed[0]} cannot change in a stream that has taken in data. Start another one."
            )
        return super().set_params(**params)

    def _check_params(self) -> None:
        if not (isinstance(self.warm_up, str) and self.warm_up == "auto"):
            check_int("warm_up, unless 'auto',", self.warm_up, 1)
        if self.directed is not None:
            check_flag("directed", self.directed)
        check_flag("bipartite", self.bipartite)
        check_option("empty", self.empty, ("empty", "missing"))

    def _pieces(self, X: Any, now: Any, intake: Intake, progress: Progress) -> Iterable[Any]:
        """The graphs or signals that X completes."""
        X = _from_records(X)
        if is_log(frame := as_pandas(X)):
            intake.expect("edge rows")
        elif X is not None and (getattr(X, "shape", None) or [1])[0] and not _is_empty_list(X):
            self._refuse_row_settings(now)
            return [intake.read(as_indexed_pandas(X))]
        elif intake.past.get("kind", "edge rows") != "edge rows":
            self._refuse_row_settings(now)
            return []
        else:
            frame = None
        log = Log(self, progress.past.at("log"), intake)
        return log.take(frame, now, split=progress.counts_vertices())

    def _refuse_row_settings(self, now: Any) -> None:
        given = {"freq": self.freq, "delay": self.delay or None, "start": self.start, "now": now}
        for name in (name for name, value in given.items() if value is not None):
            raise ValueError(
                f"{name}= is for edge rows, which come in a frame with the columns 'source', "
                f"'target' and 'time'. Rename the columns; or, for graphs or signals, drop {name}=."
            )

    @property
    def estimator_(self) -> Any:
        steps = self._progress.steps
        return steps and (steps[0] if len(steps) == 1 else make_pipeline(*steps))

    @property
    def warm_up_(self) -> int | None:
        return self._progress.past.get("warm-up")

    @property
    def recent_(self) -> GraphSeries | pd.DataFrame | None:
        return self._progress.latest()

    @property
    def n_times_(self) -> int:
        return self._progress.past.get("series/times", 0)

    @property
    def n_rows_(self) -> int:
        return self._progress.past.get("log/rows", 0)

    @property
    def n_waiting_(self) -> int:
        return len(self._progress.past.get("log/waiting", ()))

    @property
    def n_late_(self) -> int:
        return self._progress.past.get("log/late", 0)

    def _state(self) -> dict[str, Any]:
        """All that `save` stores. docs/file-format.md describes it."""
        settings = self.get_params(deep=False) | {"estimator": for_one_series(self.estimator)}
        if isinstance(self.vertices, range):
            settings["vertices"] = pd.Index(self.vertices)
        progress = self._progress
        memory = dict(progress.past.kept)
        return {
            "settings": settings,
            "steps": progress.steps,
            "recent": self.recent_,
            "memory": memory,
        }

    @classmethod
    def _from_state(cls, state: Any) -> Self:
        kinds = {
            "settings": dict,
            "steps": list | None,
            "recent": GraphSeries | pd.DataFrame | None,
            "memory": dict,
        }
        for name, kind in kinds.items():
            if not (isinstance(state, dict) and name in state and isinstance(state[name], kind)):
                raise ValueError(f"The stream's {name!r} is missing or damaged.")
        try:
            stream = cls(**state["settings"])
        except TypeError as error:
            raise ValueError(f"The stream's 'settings' are damaged: {error}") from error
        stream._check_params()
        recent = () if state["recent"] is None else (state["recent"],)
        stream._progress = Progress(Past(state["memory"]), state["steps"], recent).checked()
        return stream


def _from_records(X: Any) -> Any:
    """A frame from a dict or a list of dicts, as a queue gives them. Anything else is left."""
    if isinstance(X, Mapping) and all(map(pd.api.types.is_scalar, X.values())):
        X = [X]
    elif isinstance(X, Mapping) and {"source", "target"} <= set(X):
        return pd.DataFrame(X)
    listed = isinstance(X, list | tuple) and X and all(isinstance(one, Mapping) for one in X)
    return pd.DataFrame(list(X)) if listed else X


def _is_empty_list(X: Any) -> bool:
    return isinstance(X, list | tuple) and not X
