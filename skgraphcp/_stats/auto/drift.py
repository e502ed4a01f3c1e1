"""Check the events of a view that assumes no drift, as those of correlation do.

Correlations are so noisy that a search which allowed for drift would miss most changes. But where
they do drift, as with the seasons, that search cuts the drift into a flight of steps.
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
    """If a view drifts even between its events, they must pass `bar` with drift allowed.

    The weakest go one by one, as each step of a flight props up its neighbours.
    """
    events = list(events)

    def witness(view: int, drifts: bool, without: Event | None = None) -> Witness:
        own, known = witnesses[view], [one.shape for one in events if one != without]
        return Witness.of(replace(own.view, drifts=drifts), own.shapes, clock, known)

    def shows_drift(view: int) -> bool:
        still, drifting = witness(view, False), witness(view, True)
        return (still.model.misfit - drifting.model.misfit) * drifting.null.dimension > _SHOWN

    views = {one.view for one in events if not witnesses[one.view].view.drifts}
    views = set(filter(shows_drift, views))
    while doubted := [one for one in events if one.view in views]:
        evidence = [witness(one.view, True, one).evidence(one.shape) for one in doubted]
        if min(evidence) > bar:
            break
        events.remove(doubted[int(np.argmin(evidence))])
    return events
