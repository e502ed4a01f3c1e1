"""The result of every detector."""

import html
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int
from skgraphcp._compat import fill_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_ROWS = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Detection:
    """When the series changed, how sure the detector is, and which vertices did it.

    Attributes
    ----------
    indices : ndarray of int
        The position of each detection, ascending: the first time of the new regime.
    pvalues : ndarray
        One for each detection, never exactly 0.
    statistic : ndarray of shape (T,)
        The detector's statistic, NaN where nothing was tested.
    threshold : float or ndarray of shape (T,)
        The level that the statistic is compared with. A monitor under ``alpha`` has one for each
        time, NaN where nothing was tested.
    timeline : pandas.Index of length T
        The label of every time in the series.
    method : str
        The name of the detector.
    lasting : bool
        Whether a detection that stops at T starts a new regime. It is False for monitors.
    stops : ndarray of int
        The first position after each detection: T for a lasting change, the end of an episode, or
        ``index + 1`` for a monitor's alarm.
    strengths : ndarray
        The statistic at each detection. It ranks them, even where their p-values tie.
    views : list of str, or None
        From ``AutoDetector``: the view that saw most of each detection.
    period : int or None
        The length of the cycle that was ignored.
    monthly : list of str, or None
        From ``AutoDetector``: the days that stand out month after month and so were taken as usual,
        such as ``"the last working day of each month"``.
    yearly : pandas.Index, or None
        From ``AutoDetector``: the times that stand out alike in most years and so were taken as
        usual, such as each Christmas.
    vertex_scores : ndarray of shape (T, n), or None
        Each vertex's part in the statistic, NaN where it has none. Higher is more responsible.
    vertices : pandas.Index, or None
        The labels of the columns of ``vertex_scores``.
    vertex_flags : bool ndarray of shape (T, n), or None
        The vertices that are anomalous by their own test, for the detectors that have one.
    vertex_pvalues : ndarray of shape (T, n), or None
        Benjamini-Hochberg adjusted p-values, from ``EmbeddingBootstrapDetector``.
    chart : DataFrame indexed by time, or None
        From ``ControlChartDetector``: the monitored ``value``, its ``center``, ``sigma``, upper
        ``limit`` and ``lower`` limit (NaN on a side not tested), and ``run``, true from the seventh
        value in a row on one side of the centre. Of several columns, the most suspicious at each
        time is given in sigmas, and named in ``column``.
    offset : int
        The position of ``timeline[0]``. It is 0 except from a :class:`Stream`, which counts
        ``indices`` and ``stops`` from its start but gives only the latest times. So the statistic
        at ``index`` is ``statistic[index - offset]``.
    noticed : ndarray of int, or None
        From a :class:`Stream`: the position at which each detection was made.
    """

    indices: np.ndarray
    pvalues: np.ndarray
    statistic: np.ndarray
    threshold: float | np.ndarray
    timeline: pd.Index
    method: str
    lasting: bool = False
    vertex_scores: np.ndarray | None = None
    vertices: pd.Index | None = None
    vertex_flags: np.ndarray | None = None
    vertex_pvalues: np.ndarray | None = None
    chart: pd.DataFrame | None = None
    stops: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    views: list[str] | None = None
    period: int | None = None
    offset: int = 0
    noticed: np.ndarray | None = None
    monthly: list[str] | None = None
    yearly: pd.Index | None = None

    def __post_init__(self) -> None:
        if len(self.stops) != len(self.indices):
            object.__setattr__(self, "stops", self._implied_stops())

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        fill_in(self)

    def _implied_stops(self) -> np.ndarray:
        """A change lasts to the end of the series, and an alarm for one step."""
        starts = np.asarray(self.indices, int)
        end = self.offset + len(self.timeline)
        return np.full(len(starts), end) if self.lasting else starts + 1

    def _local(self) -> Self:
        """The same detections, with positions counted from the start of ``timeline``."""
        if not (by := self.offset):
            return self
        noticed = None if self.noticed is None else self.noticed - by
        return replace(
            self, indices=self.indices - by, stops=self.stops - by, noticed=noticed, offset=0
        )

    @property
    def strengths(self) -> np.ndarray:
        """One number for each detection, higher for the stronger."""
        return self.statistic[self.indices - self.offset]

    @property
    def _episodes(self) -> np.ndarray:
        """Which detections are passing episodes, rather than lasting changes or alarms."""
        return (self.stops - self.offset < len(self.timeline)) & self.lasting

    def regimes(self) -> pd.Series:
        """Number the stretches between lasting changes from 0, with a value for every time."""
        changes = self.indices[~self._episodes & self.lasting] - self.offset
        numbers = np.searchsorted(changes, np.arange(len(self.timeline)), "right")
        return pd.Series(numbers, self.timeline, name="regime")

    @property
    def times(self) -> pd.Index:
        """The time label of each detection."""
        return self.timeline[self.indices - self.offset]

    def __len__(self) -> int:
        return len(self.indices)

    def top_vertices(self, index: int, k: int = 5) -> list[Any]:
        """The labels of the ``k`` most responsible vertices, the most responsible first.

        This is a ranking: if fewer than ``k`` vertices took part, others follow with a score of 0
        or less. :meth:`to_frame` leaves those out.

        Parameters
        ----------
        index : int
            A position in the series, such as one of ``indices``.
        k : int
        """
        if self.vertex_scores is None or self.vertices is None:
            raise ValueError(
                f"{self.method} saw a table of summaries, which names no vertices. To find them, "
                "run SpectralCUSUM or ScanStatisticDetector on the graphs."
            )
        check_int("index", index, -len(self.timeline))
        check_int("k", k, 1)
        row = index - self.offset if index >= 0 else index + len(self.timeline)
        if not 0 <= row < len(self.timeline) or np.isnan(self.vertex_scores[row]).all():
            raise ValueError(
                f"No vertex was scored at index {index}. The index is a position in the series; "
                f"the detections are at {self.indices.tolist()}."
            )
        scores = self.vertex_scores[row]
        ranked = np.argsort(-scores, kind="stable")[: np.count_nonzero(~np.isnan(scores))]
        return self.vertices[ranked[:k]].tolist()

    def _culprits(self, index: int, k: int = 5) -> list[Any]:
        """`top_vertices`, without those that would only fill the list."""
        top = self.top_vertices(index, k)
        assert self.vertex_scores is not None
        scores = self.vertex_scores[index - self.offset]
        return top[: max(int((scores > 1e-9 * abs(np.nanmax(scores))).sum()), 1)]

    def to_frame(self) -> pd.DataFrame:
        """One row per detection.

        The columns are ``index``, ``time``, ``pvalue``, ``statistic``, ``vertices`` (if any were
        scored), ``stop`` (a position, as ``index`` is), ``strength`` and ``view``. A stream's
        also has ``noticed``, the label of the time at which it was made.
        """
        frame = pd.DataFrame(
            {
                "index": self.indices,
                "time": self.times,
                "pvalue": self.pvalues,
                "statistic": self.strengths,
            }
        )
        if self.vertex_scores is not None:
            top = [self._culprits(index) for index in self.indices]
            frame["vertices"] = pd.Series(top, dtype=object)
        views = pd.Series(self.views or np.full(len(self), None), dtype=object)
        frame = frame.assign(stop=self.stops, strength=self.strengths, view=views)
        if self.noticed is not None:
            frame["noticed"] = self.timeline[self.noticed - self.offset]
        return frame

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the statistic, its threshold and the detections, and return the axes."""
        from skgraphcp.plotting import plot_statistic

        return plot_statistic(self._local(), ax=ax)

    def _headline(self) -> str:
        count = {0: "no detections", 1: "1 detection"}.get(len(self), f"{len(self)} detections")
        return f"{self.method}: {count} in {len(self.timeline)} times"

    def _display_frame(self) -> pd.DataFrame:
        frame = self.to_frame().drop(columns=["stop", "strength", "view"])
        if self.views is not None:
            lasts = self.timeline[self.stops - self.offset - 1].astype(str)
            frame.insert(2, "until", np.where(self._episodes, lasts, "(lasting)"))
            frame.insert(3, "view", self.views)
        frame["pvalue"] = frame["pvalue"].map("{:.2g}".format)
        frame["statistic"] = frame["statistic"].map("{:.3g}".format)
        if "vertices" in frame:
            frame["vertices"] = [", ".join(map(str, top)) for top in frame["vertices"]]
        return frame

    def __repr__(self) -> str:
        head = f"Detection by {self._headline()}"
        if not len(self):
            return head
        return f"{head}\n{self._display_frame().to_string(index=False, max_rows=_MAX_ROWS)}"

    def _repr_html_(self) -> str:
        head = f"<p><strong>{html.escape(self._headline())}</strong></p>"
        if not len(self):
            return head
        return head + self._display_frame().to_html(index=False, max_rows=_MAX_ROWS, border=0)


def check_detection(detection: Any) -> None:
    """Refuse anything else, such as the detector or its labels."""
    if not isinstance(detection, Detection):
        raise TypeError(
            f"Expected a Detection, got {type(detection).__name__}. Make one with "
            "skgraphcp.detect(estimator, X)."
        )
