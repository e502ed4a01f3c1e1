"""The views of the latest rows, as AutoDetector sees them in a stream."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.auto.signal_views import SignalViews
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.cycles import contrasts
from skgraphcp._stats.online.bursts import burst_view, chatter_so_far
from skgraphcp._stats.online.clock import EventClock
from skgraphcp._stats.online.features import graph_features, signal_features
from skgraphcp.detectors import AutoDetector
from skgraphcp.detectors._custom_views import views_of_transformer

# To say who took part, a change is compared with this many earlier rows, or three cycles.
_COMPARED = 50


class Window:
    """Observed rows of graphs or signals, with their `clock`."""

    def __init__(
        self, detector: AutoDetector, data: GraphSeries | pd.DataFrame, clock: EventClock
    ) -> None:
        self.detector, self.data, self.clock = detector, data, clock

    def plain_views(self, known: int, names: Sequence[str] | None = None) -> Iterator[View]:
        """The screen's versions of the built-in views, which learn from the first `known` rows."""
        names = names or [view for view in self.detector.views_ if isinstance(view, str)]
        data = self.data
        if isinstance(data, pd.DataFrame):
            return signal_features(data.to_numpy(), self.clock.phases, known, names)
        return graph_features(
            data._edges, self._layers, data.sides, known, names, self.detector.seed_
        )

    def views(self, chosen: Any) -> list[View]:
        """The batch's views for a name or a transformer."""
        if not isinstance(chosen, str):
            rows, seed = np.arange(len(self.data)), self.detector.seed_
            return views_of_transformer(chosen, self.data, rows, seed)(self.clock.period)
        if chosen == "local":
            return [burst_view(self._chatter)]
        return self._source.build(chosen, self.clock.period)

    def shares(self, name: str, start: int) -> np.ndarray:
        """Each vertex's or signal's share of a change at the position `start`."""
        clock, length = self.clock, len(self.data)
        row = int(clock.positions.searchsorted(start))
        earlier = [at for at in clock.steps.argmax(axis=0) if at < row]
        low = max(0, row - max(_COMPARED, 3 * (clock.period or 1)), *earlier)
        bounds = np.array([(low, row, length, length)])
        contrast = contrasts(bounds, clock.phases)[0]
        if not contrast.any():  # Between close changes, no phase may be seen on both sides.
            contrast = contrasts(bounds, 0 * clock.phases)[0]
        if name == "local":
            scores = (contrast @ self._chatter).clip(0)
        else:
            scores = self._source.vertex_scores(name, contrast).clip(0)
        return scores / max(scores.sum(), 1e-300)

    @property
    def _layers(self) -> list[EdgeTable]:
        """Those with edges here, so that a category that is yet to come changes nothing."""
        return [layer for layer in self.data._layers.values() if len(layer.rows)]

    @cached_property
    def _source(self) -> GraphViews | SignalViews:
        data, positions = self.data, self.clock.positions
        if isinstance(data, pd.DataFrame):
            return SignalViews(data.to_numpy(), positions)
        return GraphViews(data._edges, self._layers, positions, self.detector.seed_, data.sides)

    @cached_property
    def _chatter(self) -> np.ndarray:
        return chatter_so_far(self.data._edges, self.data.sides)
