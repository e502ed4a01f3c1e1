"""What one run found, and how it was set up."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._explain import Explanation
from skgraphcp._explain.explaining import as_analysed, explain_one
from skgraphcp._explain.words import listed
from skgraphcp._labels import time_labels
from skgraphcp._report.notes import notes_on
from skgraphcp.plotting._contrast import responsible

# With fewer times than this, finding nothing says little.
_SHORT = 20


class Row(NamedTuple):
    """One detection. `at` and `stop` are positions; `until` is the last time of an episode."""

    at: int
    time: str
    pvalue: float
    statistic: float
    vertices: list[Any]
    stop: int
    until: str | None
    view: str | None
    explained: Callable[[], Explanation]

    @property
    def why(self) -> Explanation:
        """Worked out on first use, since a table of many alarms tells only a few in words."""
        return self.explained()


@dataclass(frozen=True, kw_only=True)
class Findings:
    """`settings` maps a section's name to its values; `top` is how many vertices to name.

    X is in the user's units. `analysed` has the graphs that were made of it, if any were.
    """

    source: str
    X: GraphSeries | pd.DataFrame
    detection: Detection
    description: str
    method: str
    settings: dict[str, dict[str, Any]]
    warnings: list[str]
    top: int = 5
    analysed: GraphSeries | None = None

    @cached_property
    def rows(self) -> list[Row]:
        """The detections in order of time."""
        found, X = self.detection, as_analysed(self.detection, self.X)
        count, last, episodes = len(found), found.stops - 1, found._episodes
        explained = [cache(partial(explain_one, found, X, i)) for i in range(count)]
        labels = time_labels(found.timeline, np.r_[found.indices, last])
        return [
            Row(
                at,
                labels[i],
                float(found.pvalues[i]),
                float(found.statistic[at]),
                self._named(at, explained[i]),
                int(found.stops[i]),
                labels[count + i] if episodes[i] else None,
                found.views[i] if found.views else None,
                explained[i],
            )
            for i, at in enumerate(found.indices.tolist())
        ]

    def _named(self, at: int, explained: Callable[[], Explanation]) -> list[Any]:
        X = self.X if self.analysed is None else self.analysed
        if isinstance(X, GraphSeries) or self.detection.vertex_scores is not None:
            return responsible(X, self.detection, at, self.top)
        return explained().vertices.index[: self.top].tolist()

    @cached_property
    def strongest(self) -> list[Row]:
        """The detections by their strength."""
        return sorted(self.rows, key=lambda row: -row.statistic)

    @property
    def members(self) -> str:
        """What the names in a row belong to."""
        return "vertices" if isinstance(self.X, GraphSeries) else "signals"

    @property
    def noun(self) -> str:
        """What this detector calls a detection."""
        return "change" if self.detection.lasting else "alarm"

    @property
    def headline(self) -> str:
        """Such as "2 changes and 1 episode"."""
        episodes = int(self.detection._episodes.sum())
        counts = {self.noun: len(self.detection) - episodes, "episode": episodes}
        parts = [f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items() if count]
        return " and ".join(parts) or f"No {self.noun}s"

    @property
    def caveats(self) -> list[str]:
        """What a reader must know so as not to over-read the table."""
        found, notes = self.detection, []
        detector = self.settings.get("detector", {})
        tested = int(np.count_nonzero(~np.isnan(found.statistic)))
        if self.noun == "alarm" and detector.get("alpha") and detector.get("threshold") is None:
            expected = tested * detector["alpha"]
            notes.append(
                f"With {tested:,} times tested at alpha {detector['alpha']:g}, chance alone gives "
                f"up to about {expected:,.1f} alarms."
                if found.vertex_pvalues is None
                else f"The false discovery rate is held at {detector['alpha']:g}."
            )
        if found.views is not None and not len(found) and tested < _SHORT:
            notes.append(
                f"In only {tested} times, a change must dwarf the usual movement to count. If the "
                "data allows it, use a narrower --freq or a longer span."
            )
        elif found.views is not None and not len(found):
            notes.append(
                "Drift, cycles and what happens all the time are not reported. A wider --freq "
                "looks at slower changes, and --method cusum or nedm tests for any change at all."
            )
        elif self.noun == "change" and not len(found):
            notes.append(
                "A brief event or a slow drift may not count as a change. --method scan looks for "
                "bursts, and another --freq or --window looks at another time scale."
            )
        if found.views is not None:
            notes += notes_on(self.X, found)
        on_graphs = self.analysed is not None or isinstance(self.X, GraphSeries)
        limits = np.broadcast_to(found.threshold, found.statistic.shape)
        if self.noun == "change" and (found.statistic < limits)[found.indices].any():
            notes.append(
                "Some changes lie below the threshold: the statistic is taken between neighbouring "
                "changes, and the p-value in the segment where each was found."
            )
        if len(found) and found.vertex_scores is None and on_graphs:
            notes.append(
                "This method scores no vertices, so those listed are the ones whose edges changed "
                "most."
            )
        return notes


def describe_cycles(found: Detection) -> str:
    """Such as "A cycle of 7 steps was ignored"; empty if nothing was."""
    parts = [f"a cycle of {found.period} steps"] * bool(found.period)
    parts += [f"what is usual on {listed(found.monthly, 9)}"] if found.monthly else []
    if (yearly := found.yearly) is not None:
        commonest = pd.Series(yearly.strftime("%d %B")).value_counts().index[0].lstrip("0")
        parts.append(f"what recurs each year ({len(yearly):,} times, as on {commonest})")
    text = " and ".join(parts)
    return text and f"{text[0].upper()}{text[1:]} {'were' if parts[1:] else 'was'} ignored"
