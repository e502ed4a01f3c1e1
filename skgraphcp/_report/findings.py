"""What one run found, and how it was set up."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp.plotting._contrast import responsible
from skgraphcp.plotting._labels import time_labels


class Row(NamedTuple):
    """One detection. `at` is its position in the series."""

    at: int
    time: str
    pvalue: float
    statistic: float
    vertices: list[Any]


@dataclass(frozen=True, kw_only=True)
class Findings:
    """`settings` maps a section's name to its values; `top` is how many vertices to name."""

    source: str
    graphs: GraphSeries
    detection: Detection
    description: str
    method: str
    settings: dict[str, dict[str, Any]]
    warnings: list[str]
    top: int = 5

    @cached_property
    def rows(self) -> list[Row]:
        """The detections in order of time."""
        found = self.detection
        labels = time_labels(found.timeline, found.indices)
        return [
            Row(at, label, pvalue, statistic, responsible(self.graphs, found, at, self.top))
            for at, label, pvalue, statistic in zip(
                found.indices.tolist(),
                labels,
                found.pvalues.tolist(),
                found.statistic[found.indices].tolist(),
                strict=True,
            )
        ]

    @property
    def noun(self) -> str:
        """What this detector calls a detection."""
        return "change" if self.detection.lasting else "alarm"

    @property
    def headline(self) -> str:
        """Such as "2 changes"."""
        count = len(self.detection)
        return f"{count:,} {self.noun}{'s' * (count != 1)}" if count else f"No {self.noun}s"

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
        if self.noun == "change" and not len(found):
            notes.append(
                "A brief event or a slow drift may not count as a change. --method scan looks for "
                "bursts, and another --freq or --window looks at another time scale."
            )
        limits = np.broadcast_to(found.threshold, found.statistic.shape)
        if self.noun == "change" and (found.statistic < limits)[found.indices].any():
            notes.append(
                "Some changes lie below the threshold: the statistic is taken between neighbouring "
                "changes, and the p-value in the segment where each was found."
            )
        if len(found) and found.vertex_scores is None:
            notes.append(
                "This method scores no vertices, so those listed are the ones whose edges changed "
                "most."
            )
        return notes
