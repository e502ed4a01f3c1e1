"""Check the events of a view that assumes no drift, as those of correlation do.

Correlations are so noisy that a search which allowed for drift would miss most changes. But where
they do drift, as with the seasons, that search cuts the drift into a flight of steps. So each event
is tested again with drift allowed.
"""

from dataclasses import replace

import numpy as np

from skgraphcp._stats.auto.evidence import Event, Witness
from skgraphcp._stats.auto.movement import Clock

# Twice the log likelihood ratio that shows drift, at a one-sided chance of 1%.
_SHOWN = 5.4


def beyond_drift(
    events: list[Event], witnesses: list[Witness], clock: Clock, bar: float
) -> list[Event]:
    """Drop the weakest, one by one, as each step of a flight props up its neighbours.

    If the view drifts even between its events, they must pass `bar` with drift allowed. If not, it
    is enough that they would pass at an alpha of 1.
    """
    events = list(events)

    def witness(view: int, drifts: bool, without: Event | None = None) -> Witness:
        own, known = witnesses[view], [one.shape for one in events if one != without]
        return Witness.of(replace(own.view, drifts=drifts), own.shapes, clock, known)

    def needed(view: int) -> float:
        still, drifting = witness(view, False), witness(view, True)
        gain = (still.model.misfit - drifting.model.misfit) * drifting.null.dimension
        return bar if gain > _SHOWN else 0.0

    while doubted := [one for one in events if not witnesses[one.view].view.drifts]:
        bars = {view: needed(view) for view in {one.view for one in doubted}}
        margins = [
            witness(one.view, True, one).evidence(one.shape) - bars[one.view] for one in doubted
        ]
        if min(margins) > 0:
            break
        events.remove(doubted[int(np.argmin(margins))])
    return events
