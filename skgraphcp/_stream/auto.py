"""AutoDetector in a stream: its window, its cycle, and the changes that it knows of.

The observed times are its rows. They are taken in rounds, each of which screens a few new rows
against the window before them. Where rounds begin depends on the data alone, never on the cuts.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._inputs import as_table, at_positions, is_graph_input
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stats.online.clock import EventClock, steps_at
from skgraphcp._stats.online.confirm import Verdict, confirm
from skgraphcp._stats.online.screen import screen
from skgraphcp._stream.context import picked
from skgraphcp._stream.cycle import update_cycle
from skgraphcp._stream.pieces import LONGEST_GAP, chain, observed, part, tail
from skgraphcp._stream.rates import as_rates
from skgraphcp._stream.window import Window
from skgraphcp._threads import one_thread
from skgraphcp.base._detector import never_zero
from skgraphcp.base._monitor import TooShortError
from skgraphcp.detectors import AutoDetector

# `alpha` is the number of false alarms to expect in this many observed times.
PER = 100
# A change within this many rows, or blocks, after the last one was noticed is part of that one.
_SETTLING = 2
# The screen passes a p-value of this, or of so many times a view's share of alpha if that is more.
_SCREEN, _LENIENCE = 1e-3, 10
# The cycles in a warm-up and in a window, and the most bins in a day that a warm-up waits for.
_FIRST_CYCLES, _CYCLES, _BINS_A_DAY = 3, 4, 48
# The lengths of a correlation window that a warm-up and a window hold, and the most rows for that.
WINDOWS_OF_WARM_UP, _WINDOWS, _MOST_ROWS = 4, 10, 300

# A report is a start and a stop, which is this until the change has been undone.
LASTING, NO_REPORTS = np.iinfo(np.int64).max, np.empty((0, 2), np.int64)


class _Sizes(NamedTuple):
    """In rows: the warm-up, the window, the oldest change that is sought, the longest round,
    and the fewest that every view can be measured on."""

    warm_up: int
    window: int
    horizon: int
    round: int
    block: int


# A spread or a correlation needs about five rows where a graph needs one.
_GRAPHS, _SIGNALS = _Sizes(20, 80, 16, 16, 1), _Sizes(40, 150, 50, 30, 5)
# These views have no form that does without later times.
_UNWATCHED = ("hub", "churn")


def has_own_views_only(detector: AutoDetector) -> bool:
    views = detector.views if isinstance(detector.views, list | tuple) else [detector.views]
    return all(isinstance(view, str) for view in views)


def warm_up(detector: AutoDetector, times: pd.Index, *, graphs: bool) -> int:
    """The observed times before the first test. Dates tell of the cycle that is likely."""
    least = (_GRAPHS if graphs else _SIGNALS).warm_up
    period = detector.period
    if isinstance(period, str):
        period = None
        if isinstance(times, pd.DatetimeIndex) and len(times) >= least:
            step = pd.Series(times[:least]).diff().median()
            daily = pd.Timedelta(days=1) / max(step, pd.Timedelta(1))
            period = 7 if daily == 1 else round(daily) if daily <= _BINS_A_DAY else None
    return max(least, _FIRST_CYCLES * int(period or 0))


def require_rows(count: int) -> None:
    """Earlier steps may have left the warm-up with few values."""
    if count < _GRAPHS.warm_up // 2:
        raise TooShortError(f"AutoDetector has been given only {count} observed times.")


class _Alarm(NamedTuple):
    start: int
    noticed: int
    evidence: float
    view: str
    scores: np.ndarray


@one_thread()
def resume(detector: AutoDetector, X: Any, offset: int, past: Past) -> Detection:
    """Judge the next piece. The first is the warm-up. The `timeline` is left as positions."""
    if is_graph_input(X):
        data = GraphSeries(X)._without_partial()
        overlap, rows = data.overlap, np.flatnonzero(data.observed)
        new, names = picked(data, rows), data.vertices
    else:
        table = as_table(X, "AutoDetector")
        values = as_rates(table.values, table.times, offset, past)
        overlap, rows = table.overlap or 0, np.flatnonzero(observed(values))
        new, names = pd.DataFrame(values[rows], columns=table.columns), table.columns
    if not offset:
        require_rows(len(rows))
    stated = detector.overlap
    overlap = past.fixed("overlap", overlap if isinstance(stated, str) else int(stated))
    search = _Search(detector, past, overlap, offset + rows, new)
    alarms, left = search.run()
    first = min([offset, *(alarm.start for alarm in alarms)])
    length, bar = offset + len(X) - first, -np.log(detector.alpha)
    evidence = at_positions(left.clip(max=bar - 1e-6), offset + rows - first, length)
    starts = np.array([alarm.start for alarm in alarms], int)
    evidence[starts - first] = [alarm.evidence for alarm in alarms]
    tested = ~np.isnan(evidence)
    statistic = at_positions(np.logaddexp(0, evidence[tested]) / np.log(10), tested, length)
    scores = np.reshape([alarm.scores for alarm in alarms], (len(alarms), len(names)))
    return Detection(
        indices=starts,
        pvalues=never_zero(np.exp(-evidence[starts - first])),
        statistic=statistic,
        threshold=float(np.log10(1 + 1 / detector.alpha)),
        timeline=pd.RangeIndex(first, first + length),
        method=type(detector).__name__,
        lasting=True,
        vertex_scores=at_positions(scores, starts - first, length),
        vertices=names,
        views=[alarm.view for alarm in alarms],
        period=past.get("period"),
        offset=first,
        noticed=np.array([alarm.noticed for alarm in alarms], int),
    )


class _Search:
    """The rows of the window and then the new ones, with their positions in the stream."""

    def __init__(
        self, detector: AutoDetector, past: Past, overlap: int, positions: np.ndarray, new: Any
    ) -> None:
        self.detector, self.past, self.overlap, self.count = detector, past, overlap, len(new)
        earlier = past.get("window")
        self.data = new if earlier is None else chain([earlier, new])
        self.positions = np.append(past.get("positions", positions[:0]), positions)
        if isinstance(self.data, pd.DataFrame):
            self.data = self.data.reset_index(drop=True)
        self.sizes = _GRAPHS if isinstance(new, GraphSeries) else _SIGNALS
        self.horizon = max(self.sizes.horizon, overlap + 1)
        watched = sum(not (isinstance(one, str) and one in _UNWATCHED) for one in detector.views_)
        if not watched:
            raise ValueError(
                f"A stream does not watch the view {detector.views_[0]!r}. Add another, or use "
                "views='auto'."
            )
        self.cost = np.log(PER * watched)  # Each view has an equal share of alpha.

    def run(self) -> tuple[list[_Alarm], np.ndarray]:
        """The alarms, and for each new row the evidence that the screen saw."""
        total, past = len(self.positions), self.past
        left, alarms = np.full(total, np.nan), list[_Alarm]()
        # The window begins at `low` and the round at `first`. Rows before `done` have been judged.
        low, first, done = 0, past.get("round"), total - self.count
        if first is None:
            first = done = total
            low = self._begin_round(0, first)
        while done < total:
            end = first + int(np.clip((first - low) // 4, 4, self.sizes.round))
            stop = min(end, total)
            screened = self._screen(low, first, stop)
            left[done:stop] = np.max(list(screened.values()), axis=0)[done - first :] - self.cost
            for row in range(done, stop):
                passed = [at for at, seen in screened.items() if seen[row - first] > self._leave()]
                if passed and self._judge(low, row, passed, alarms):
                    end = stop = row + 1
                    break
            done = stop
            if done == end:
                low, first = self._begin_round(low, end), end
        past.put("round", first - low)
        past.put("window", tail(self.data, total - low))
        past.put("positions", self.positions[low:])
        past.put("earliest", int(self.positions[max(total - self.horizon, 0)]))
        return alarms, left[total - self.count :]

    def _leave(self) -> float:
        """The surprise at which the screen lets a row through."""
        return min(-np.log(_SCREEN), self.cost - np.log(_LENIENCE * self.detector.alpha))

    def _begin_round(self, low: int, first: int) -> int:
        """Settle the cycle from the rows before `first`, and return the window's new start."""
        past, period = self.past, self.detector.period
        if isinstance(period, str):
            update_cycle(self._window(low, first), past)
        else:
            past.put("period", period and int(period))
        span = min(_WINDOWS * (self.overlap + 1), _MOST_ROWS)
        cycles = self.positions[first - 1] - _CYCLES * (past.get("period") or 0)
        wanted = min(first - max(self.sizes.window, span), self.positions.searchsorted(cycles))
        low = max(low, int(wanted))
        edges = past.get("edges", self.positions[:0])
        past.put("edges", edges[edges > self.positions[low]])
        episodes = past.get("episodes", NO_REPORTS)
        past.put("episodes", episodes[episodes[:, 0] > self.positions[low]])
        return low

    def _window(self, low: int, stop: int) -> Window:
        positions, edges = self.positions[low:stop], self.past.get("edges", self.positions[:0])
        steps = steps_at(positions, edges, self.past.get("episodes", NO_REPORTS))
        clock = EventClock(positions, self.past.get("period"), steps=steps)
        return Window(self.detector, part(self.data, low, stop), clock)

    def _screen(self, low: int, first: int, stop: int) -> dict[int, np.ndarray]:
        """For each of the detector's views, by its place, the surprise at each row of the round."""
        window, views, rows = self._window(low, stop), self.detector.views_, first - low
        # A change that has begun but is not yet noticed would pass for usual, so spare its rows.
        known = rows - min(self.horizon // 2, max(rows - self.sizes.warm_up, 0) // 4)
        # A user's transformer may look ahead within a round, so its view is never screened out.
        seen = {
            at: np.full(stop - first, 0 if isinstance(v, str) else np.inf)
            for at, v in enumerate(views)
        }
        for view in window.plain_views(known):
            own = screen(view, window.clock, known, rows, view.longest or self.horizon)
            seen[views.index(view.name)] = np.maximum(seen[views.index(view.name)], own)
        return seen

    def _judge(self, low: int, row: int, passed: list[int], alarms: list[_Alarm]) -> bool:
        """Whether the series has changed by this row. Only news is added to the `alarms`."""
        window, past, now = self._window(low, row + 1), self.past, int(self.positions[row])
        recent = self.positions[max(row + 1 - self.horizon, 0) : row + 1]
        episodes = past.get("episodes", NO_REPORTS)
        recent = recent[recent >= episodes[:, 1].max(initial=now - LONGEST_GAP)]
        reports = past.get("reports", NO_REPORTS)
        opened = reports[-1, 0] if len(reports) and reports[-1, 1] == LASTING else -1
        episode = int((past.get("edges") >= opened).sum()) if opened >= recent[0] else 0
        best, name, bar = Verdict(-np.inf), "", -np.log(self.detector.alpha)
        for views in (window.views(self.detector.views_[at]) for at in passed):
            for view in views:
                cost = self.cost + np.log(len(views))
                verdict = confirm(
                    view, window.clock, self.overlap, len(recent), episode, bar + cost
                )
                if verdict.evidence - cost > max(best.evidence, bar):
                    best, name = verdict._replace(evidence=verdict.evidence - cost), view.name
        if best.evidence <= bar:
            return False
        start = max(int(self.positions[low + best.start]), int(recent[0]))
        since = np.diff(self.positions.searchsorted([past.get("noticed", -1), start], "right"))[0]
        settling = past.get("noticed", -1) >= self.positions[low] and since <= _SETTLING * max(
            best.slack, self.sizes.block
        )
        if settling and len(episodes) and episodes[-1, 1] == past.get("edges")[-1]:
            # A move is measured badly in its first rows, and this one was no return after all.
            settling, back = False, episodes[-1, 1]
            past.put("episodes", episodes[:-1])
            reports = np.where(reports == back, LASTING, reports)
        if not (settling or best.undoes):
            alarms.append(_Alarm(start, now, best.evidence, name, window.shares(name, start)))
            past.put("reports", np.vstack([reports, [start, LASTING]]))
        elif best.undoes:
            past.put("reports", np.vstack([reports[:-1], [opened, start]]))
            past.put("episodes", np.vstack([episodes, [opened, start]]))
        past.put("edges", np.union1d(past.get("edges"), [start]))
        past.put("noticed", now)
        return True
