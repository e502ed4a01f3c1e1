"""Hold the rows of a log until their bins are complete, and then make graphs of them."""

import numbers
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import check_real, preview, warn
from skgraphcp._containers import GraphSeries
from skgraphcp._containers.binning import _as_offset, _duration, as_bound, as_time_index, bin_times
from skgraphcp._containers.edge_frames import _column, _weights, vertex_codes
from skgraphcp._containers.matrices import build_layers
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stream.intake import Intake, kind_of_times
from skgraphcp._stream.pieces import part, widened

# A row that opens this many empty bins, and more than the stream has had, may have a stray time.
# The clock cannot be turned back, so a far longer leap must be confirmed with `now`.
_LONG_LEAP, _LONGEST_LEAP = 100, 10_000
# So many bins show whether the settings suit the log.
_FEW_BINS = 20


class _Closed(NamedTuple):
    """Complete bins: their starts, their rows, and the bin of each row."""

    starts: pd.Index
    rows: pd.DataFrame
    steps: np.ndarray


def is_log(X: Any) -> bool:
    """Whether X is a frame of edge rows, rather than of signals."""
    return isinstance(X, pd.DataFrame) and "source" in X.columns and "target" in X.columns


class Log:
    """One update's work on the rows. `settings` is the stream."""

    def __init__(self, settings: Any, past: Past, intake: Intake) -> None:
        self.settings, self.past, self.intake = settings, past, intake

    def take(self, X: pd.DataFrame | None, now: Any, *, split: bool) -> Iterator[GraphSeries]:
        """The graphs that are now complete. With `split`, a piece ends before each new vertex."""
        waiting = self.past.get("waiting")
        if X is not None and len(X):
            rows = self._on_time(self._checked(X, waiting))
            if waiting is None or not len(waiting):
                waiting = rows
            elif len(rows):
                waiting = pd.concat([waiting, rows], ignore_index=True)
        elif waiting is None:  # Before the first row, a silence is not yet known to be one.
            return
        else:
            rows = waiting[:0]
        times = as_time_index(waiting["time"])
        clock = self._clock(rows["time"].max() if len(rows) else None, now, times)
        closed = None if clock is None else self._close(waiting, times, clock - self._delay(times))
        if closed is not None:
            waiting = waiting[~waiting.index.isin(closed.rows.index)]
            self._check_leap(closed, vouched=now is not None)
            self._check_width(closed)
        # Unused categories, and the rows behind a slice, would stay in memory.
        plain = {name: one.astype(object) for name, one in waiting.items() if one.dtype.kind == "O"}
        self.past.put("waiting", waiting.assign(**plain).reset_index(drop=True).copy())
        if closed is not None:
            yield from self._graphs(closed, split)

    def _checked(self, X: pd.DataFrame, waiting: pd.DataFrame | None) -> pd.DataFrame:
        """The columns that matter, in the types of the earlier rows."""
        if "time" not in X.columns and "time" not in X.index.names:
            raise ValueError(
                f"Edge rows need a column 'time', but X has {preview(X.columns, 12)}. Rename the "
                "column of times; or, if these are signals, rename 'source' or 'target'."
            )
        roles = ["source", "target", "time", *(r for r in ("weight", "category") if r in X.columns)]
        if waiting is not None and roles != list(waiting.columns):
            raise ValueError(
                f"The earlier rows had the columns {preview(waiting.columns)}, but these have "
                f"{preview(roles)}. Give the same ones in every update."
            )
        data = {role: _column(X, role, role).reset_index(drop=True) for role in roles}
        if "weight" in data:
            data["weight"] = _weights(data["weight"])
        times = as_time_index(data["time"])
        if waiting is not None:
            earlier = as_time_index(waiting["time"])
            if kind_of_times(times) != kind_of_times(earlier):
                raise ValueError(
                    f"The earlier times were {kind_of_times(earlier)}, but these are "
                    f"{kind_of_times(times)}. Convert them."
                )
            times = times.tz_convert(earlier.tz) if getattr(times, "tz", None) else times
        elif self.settings.freq is not None:  # A width that does not suit is refused at once.
            bin_times(times[:1], self.settings.freq, None, None)
        if self.settings.bipartite:
            data |= {end: _apart(data[end], end) for end in ("source", "target")}
        rows = pd.DataFrame(data | {"time": times})
        self._check_names(rows, waiting)
        return rows

    def _check_names(self, rows: pd.DataFrame, waiting: pd.DataFrame | None) -> None:
        """Refuse now what would otherwise fail when the bin closes, and for ever after."""
        ends = [
            set(rows[end].unique()).union(() if waiting is None else waiting[end].unique())
            for end in ("source", "target")
        ]
        self.intake.check_names(ends[0] | ends[1])
        if self.settings.bipartite:
            self.intake.check_sides(*ends)

    def _on_time(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Leave out the rows before `start`, and count those whose bin has been judged."""
        times = as_time_index(rows["time"])
        start, edge = as_bound("start", self.settings.start, times), self.past.get("edge")
        wanted = np.ones(len(times), bool) if start is None else times >= start
        late = np.zeros(len(times), bool)
        if edge is not None:
            late = wanted & (times <= edge if self.settings.freq is None else times < edge)
        if late.any():
            warn(
                f"{late.sum():,} row(s) came after their bins had been judged, and were left out. "
                f"The earliest is from {times[late].min()}, and the clock is at "
                f"{self.past.get('clock')}. To wait for such rows, set a longer delay."
            )
        kept = wanted & ~late
        self.past.count("late", int(late.sum()))
        self.past.count("rows", int(kept.sum()))
        return rows if kept.all() else rows[kept]

    def _clock(self, latest: Any, now: Any, times: pd.Index) -> Any:
        moved = latest if now is None else as_bound("now", now, times)
        known = [one for one in (moved, self.past.get("clock")) if one is not None]
        self.past.put("clock", max(known, default=None))
        return self.past.get("clock")

    def _delay(self, times: pd.Index) -> Any:
        delay = self.settings.delay
        if times.dtype.kind in "iuf":
            if isinstance(delay, str):
                raise ValueError(
                    f"delay={delay!r} is a length of time, but the log's times are plain numbers. "
                    "Give it as a number in the same unit."
                )
            check_real("delay", delay, 0, optional=True)
            return delay or 0
        none = delay is None or (isinstance(delay, numbers.Real) and not delay)
        try:
            span = pd.Timedelta(0, "s") if none else _duration("delay", delay)
        except ValueError:
            span = None
        if span is None or span < pd.Timedelta(0):
            raise ValueError(f"delay={delay!r} is not a length of time. Write it like '5min'.")
        return span

    def _close(self, rows: pd.DataFrame, times: pd.Index, until: Any) -> _Closed | None:
        """The bins that end by `until`. Without a width, each earlier time is one."""
        freq, edge, early = self.settings.freq, self.past.get("edge"), times < until
        if not early.any() and (freq is None or edge is None or until <= edge):
            return None
        if freq is None:
            starts, steps, _ = bin_times(times[early], None, None, None)
            self.past.put("edge", starts[-1])
            return _Closed(starts, rows[early], steps)
        marks = times[early].append(pd.Index([until])) if early.any() else pd.Index([until])
        bins = bin_times(marks, freq, self._origin(edge), None)
        first, stop = 0 if edge is None else bins.starts.searchsorted(edge), bins.steps[-1]
        complete = bins.steps[:-1] < stop
        if stop <= first or (edge is None and not complete.any()):
            return None
        self.past.put("edge", bins.starts[stop])
        steps = bins.steps[:-1][complete] - first
        return _Closed(bins.starts[first:stop], rows[early][complete], steps)

    def _origin(self, edge: Any) -> Any:
        """An edge to count bins from. One that a change of the clocks has shifted will not do."""
        start = self.settings.start
        if edge is None or getattr(edge, "tz", None) is None:
            return start if edge is None else edge
        offset = _as_offset(self.settings.freq)
        if not isinstance(offset, pd.offsets.Day):
            return edge
        wall = edge.tz_localize(None)
        usual = wall.normalize()
        if start is not None:
            first = as_bound("start", start, pd.DatetimeIndex([edge])).tz_localize(None)
            usual += first - first.normalize()
        return edge if wall == usual else usual - offset

    def _check_leap(self, closed: _Closed, *, vouched: bool) -> None:
        marks = np.r_[-1, np.unique(closed.steps), len(closed.starts)]
        gaps = np.diff(marks) - 1
        leap, first = int(gaps.max()), int(marks[gaps.argmax()]) + 1
        if leap < max(_LONG_LEAP, self.intake.count + len(closed.starts) - leap):
            return
        what = (
            f"No row falls in the {leap:,} bins from {closed.starts[first]} to "
            f"{closed.starts[first + leap - 1]}."
        )
        if vouched:
            # The clock is right, but the first rows may not be, and the warm-up would be wasted.
            if self.intake.count + first < _FEW_BINS:
                warn(f"{what} If the rows before them are stray, start again with start=.")
            return
        if leap >= _LONGEST_LEAP:
            raise ValueError(
                f"{what} If a time is stray, drop that row: every other would be late after it. "
                "If the silence is real, pass the present time as now=."
            )
        warn(f"{what} If the time after them is stray, the rows to come will count as late.")

    def _check_width(self, closed: _Closed) -> None:
        count = self.intake.count + len(closed.starts)
        first_look = self.settings.freq is None and self.intake.count < _FEW_BINS <= count
        if first_look and self.past.get("rows") < 2 * count:
            warn(
                "Nearly every row has a time of its own, and each time is one graph. Start again "
                "with the width of a bin, such as freq='1h'."
            )

    def _graphs(self, closed: _Closed, split: bool) -> Iterator[GraphSeries]:
        (starts, rows, steps), intake = closed, self.intake
        ends, arrivals = np.zeros((2, 0), int), np.zeros(0, int)
        if len(rows):
            *codes, names = vertex_codes(rows["source"], rows["target"], None)
            firsts = np.full(len(names), len(starts))
            for code in codes:
                np.minimum.at(firsts, code, steps)
            # New vertices are listed as they arrive, so that their order does not follow the cuts.
            order = np.argsort(firsts, kind="stable")
            arrivals = firsts[order][intake.admit(names[order])]
            places = intake.vertices.get_indexer(names)
            ends = np.array([places[code] for code in codes])
        vertices = intake.vertices
        edges, layers = build_layers(
            steps,
            ends[0],
            ends[1],
            rows["weight"].to_numpy() if "weight" in rows else None,
            rows.get("category"),
            length=len(starts),
            n=len(vertices),
            directed=bool(self.settings.directed),
        )
        seen = np.bincount(steps, minlength=len(starts)) > 0
        graphs = GraphSeries._assemble(
            edges,
            times=starts,
            vertices=vertices,
            observed=seen | (self.settings.empty == "empty"),
            layers=layers,
        )
        if self.settings.bipartite:
            graphs._sides = (np.bincount(ends[1], minlength=len(vertices)) > 0).astype(np.int8)
        graphs = intake.aligned(graphs)
        known = len(vertices) - len(arrivals)
        cuts = np.unique(arrivals[arrivals > 0]) if split else arrivals[:0]
        cuts = cuts if known or not len(cuts) else cuts[cuts > arrivals[0]]
        for start, stop in zip([0, *cuts], [*cuts, len(graphs)], strict=True):
            present = vertices[: known + np.searchsorted(arrivals, stop)]
            yield widened(part(graphs, start, stop), present)


def _apart(names: pd.Series, end: str) -> pd.Series:
    """Users and items are often both numbered from 1, so numbers get their column's name."""
    codes, distinct = pd.factorize(names)
    labels = [f"{end}:{one}" if isinstance(one, numbers.Real) else one for one in distinct.tolist()]
    return pd.Series(labels, dtype=object).take(codes).reset_index(drop=True)
