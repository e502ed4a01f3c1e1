"""How far a stream has come: its warm-up, its fitted steps, and the data that it keeps."""

from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stream import auto, results
from skgraphcp._stream.judging import can_stream, check_kind, fitted_on, judge, least_warm_up, plan
from skgraphcp._stream.pieces import LONGEST_GAP, chain, observed, part, span_of, tail, times_of
from skgraphcp._stream.steps import on_vertices
from skgraphcp.base._monitor import TooShortError
from skgraphcp.detectors import AutoDetector

# What an explanation compares a detection with: this many graphs or rows, or this many cycles.
_GRAPHS, _ROWS, _CYCLES = 30, 200, 4
_MOST_PIECES = 100
# A warm-up that takes this many times as long as it should is warned of.
_PATIENCE = 10

Piece: TypeAlias = GraphSeries | pd.DataFrame


@dataclass
class Progress:
    """`steps` is None during the warm-up, and `recent` then holds every piece so far."""

    past: Past = field(default_factory=Past)
    steps: list[Any] | None = None
    recent: tuple[Piece, ...] = ()
    trimmed: bool = False
    # The steps to work from, and which of them need no fit.
    given: list[Any] = field(default_factory=list)
    fitted: list[bool] = field(default_factory=list)

    def resumed(self, estimator: Any) -> Self:
        """A copy for one update to work on."""
        given, fitted = plan(estimator) if self.steps is None else (self.steps, [])
        own = self if self.trimmed else self.settled(keep_all=False)
        past = Past(dict(self.past.kept))
        if len(reports := self.reports()):
            oldest = past.get("series/times") - own._kept()
            past.put(
                "auto/reports",
                reports[np.where(reports < auto.LASTING, reports, 0).max(axis=1) >= oldest],
            )
        return replace(own, past=past, given=given, fitted=fitted)

    def settled(self, *, keep_all: bool) -> Self:
        """The same without the pieces that nothing needs, unless they are yet to be explained."""
        recent = self.recent
        if self.steps is not None and not keep_all:
            keep, lengths = self._kept(), np.cumsum([len(piece) for piece in recent[::-1]])
            recent = recent[max(len(recent) - 1 - int(np.searchsorted(lengths, keep)), 0) :]
            # Graphs are left in their pieces, since joining them copies every edge.
            if isinstance(recent[0], pd.DataFrame) or len(recent) > _MOST_PIECES:
                recent = (chain(recent),)
            if len(recent[0]) > keep:
                recent = (tail(recent[0], keep), *recent[1:])
        return replace(self, recent=recent, trimmed=not keep_all, given=[], fitted=[])

    def checked(self) -> Self:
        """Refuse parts that do not belong together, as those of a damaged file might not."""
        count, judged = self.past.get("series/times", 0), self.past.get("judged", 0)
        held = sum(map(len, self.recent))
        if not (isinstance(count, int) and isinstance(judged, int)):
            sound = False
        elif self.steps is None:
            sound = (judged, held) == (0, count)
        else:
            sound = bool(self.steps) and can_stream(self.steps[-1]) and 0 < held <= count == judged
        if not sound:
            raise ValueError("The stream's steps, memory and recent data do not fit together.")
        return self

    def counts_vertices(self) -> bool:
        """Whether a vertex that has not appeared yet could change an answer."""
        detector = self.given[-1]
        plain = isinstance(detector, AutoDetector) and auto.has_own_views_only(detector)
        return len(self.given) > 1 or not plain

    def take(self, piece: Piece, warm_up: int | None) -> list[Detection]:
        """Add a piece, and judge whatever can be judged."""
        if not self.past.count("series/times", len(piece)):
            check_kind(self.given[0], piece)
        self.recent = (*self.recent, piece)
        if self.steps is not None:
            return [self._judged(piece)]
        self.recent = (data := chain(self.recent),)
        least = least_warm_up(self.given, data, fitted=self.fitted[-1])
        self.past.put("warm-up", max(least, warm_up or 0, self.past.get("warm-up", 0)))
        seen = np.flatnonzero(observed(data))
        while (wanted := self.past.get("warm-up")) <= len(seen):
            try:
                return self._warmed_up(int(seen[wanted - 1]) + 1)
            except TooShortError as error:  # Some step left more times blank than was foreseen.
                if wanted > _PATIENCE * least:
                    warn(f"The stream is still warming up after {wanted} observed times. {error}")
                self.past.put("warm-up", wanted + max(wanted // 4, 1))
        return []

    def _warmed_up(self, stop: int) -> list[Detection]:
        data, trial = self.recent[0], replace(self, past=Past(dict(self.past.kept)))
        first, steps = part(data, 0, stop), self.given
        if isinstance(data, GraphSeries) and any(self.fitted):
            steps = on_vertices(steps, data.vertices)
        trial.steps = fitted_on(steps, self.fitted, self._as_given(first))
        found = trial._judged(first)
        assert found.noticed is not None
        found = replace(found, noticed=found.noticed.clip(stop - 1))
        self.past.kept.update(trial.past.kept)
        self.steps = self.given = trial.steps
        return [found, self._judged(part(data, stop))] if stop < len(data) else [found]

    def _judged(self, piece: Piece) -> Detection:
        assert self.steps is not None
        graphs = isinstance(piece, GraphSeries)
        if graphs and self.past.fixed("vertex count", piece.n_vertices) != piece.n_vertices:
            self.past.put("vertex count", piece.n_vertices)
            self.steps = on_vertices(self.steps, piece.vertices)
        found = judge(self.steps, piece, self._as_given(piece), self.past)
        if not found.lasting:
            return found
        # A change may have begun before this piece.
        return replace(found, timeline=self.times_at(found.timeline.to_numpy()))

    def times_at(self, positions: np.ndarray) -> pd.Index:
        """The labels of recent positions."""
        first, *others = map(times_of, self.recent)
        times, count = first.append(others), self.past.get("series/times")
        if ((positions < count - len(times)) | (positions >= count)).any():
            raise IndexError(
                f"The stream holds the positions from {count - len(times)} to {count - 1}."
            )
        return times[positions - count]

    def _as_given(self, piece: Piece) -> Any:
        """A step that was written for arrays gets arrays."""
        return np.asarray(piece) if self.past.get("series/arrays") else piece

    def nothing(self) -> Detection:
        """The result of an update that judged no time."""
        times = times_of(self.recent[-1]) if self.recent else pd.RangeIndex(0)
        detector, offset = self.given[-1], self.past.get("judged", 0)
        return results.nothing(detector, offset, times, lasting=isinstance(detector, AutoDetector))

    def reach(self) -> int:
        """The earlier observed times that a detection is explained against."""
        assert self.steps is not None
        period = self.past.get("auto/period", self.steps[-1].period)
        cycles = 0 if isinstance(period, str) else _CYCLES * int(period or 1)
        return max(_GRAPHS if isinstance(self.recent[-1], GraphSeries) else _ROWS, cycles)

    def _kept(self) -> int:
        """A change that is yet to be noticed may have begun some way back."""
        seen = np.concatenate([observed(piece) for piece in self.recent])
        count = self.past.get("series/times")
        back = min(count - self.past.get("auto/earliest", count), LONGEST_GAP, len(seen))
        return back + span_of(seen[: len(seen) - back], self.reach())

    def latest(self) -> Piece | None:
        """The data that is kept."""
        if not self.recent:
            return None
        data = chain(self.settled(keep_all=False).recent)
        return data if self.steps is None else tail(data, self._kept())

    def reports(self) -> np.ndarray:
        """The start and stop of what AutoDetector has lately reported."""
        return self.past.get("auto/reports", auto.NO_REPORTS)
