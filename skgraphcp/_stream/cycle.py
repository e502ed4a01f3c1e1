"""Keep track of a stream's cycle, which may only show after many times."""

import numpy as np

from skgraphcp._containers import GraphSeries
from skgraphcp._stats.auto.period import find_period
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stream.window import Window

# The numbers of edges are kept for this many times, which is enough to show the week in hourly
# graphs. A cycle that has not shown for as long is forgotten.
_TRACE = 600
# The search is repeated when the stream has grown by this share, or by so many times.
_GROWTH, _PATIENCE = 0.1, 48


def update_cycle(window: Window, past: Past) -> None:
    """Set the `period` in the past from the window, and from the volume over a longer time."""
    positions, data = window.clock.positions, window.data
    now, searched = int(positions[-1]), past.get("searched", -1)
    if searched >= 0 and now - searched < min(_GROWTH * now, _PATIENCE):
        return
    past.put("searched", now)
    names = ("volume", "activity", "ties", "level", "spread")
    found = find_period(list(window.plain_views(len(data), names)), positions)
    if isinstance(data, GraphSeries):
        new = positions > searched
        sizes = np.transpose([positions, data._edges.sizes()])[new]
        times, counts = past.joined("volumes", sizes, _TRACE).T
        if len(times) > len(positions):
            volume = View("volume", np.log1p(counts)[:, None], np.zeros(len(times)))
            longer = find_period([volume], times)
            found = longer if longer and longer % (found or 1) == 0 else found
    period = past.get("period")
    # A short window shows the day but not the week, which must not be dropped for that.
    stale = period is None or now - past.get("period seen") > _TRACE
    if found == period or stale or (found and period % found):
        past.put("period", found)
        past.put("period seen", now)
