"""A monitor of graphs that is made from one measurement of each snapshot."""

from typing import Any

import numpy as np

from skgraphcp._checks import check_int, check_option, check_vertex_scores
from skgraphcp._containers import Detection, EdgeTable, GraphSeries
from skgraphcp._inputs import at_positions, read_graphs
from skgraphcp._stats.monitoring.activity import doubt_from_variation, variation, volume_of
from skgraphcp._stats.monitoring.baseline import Windows
from skgraphcp._stats.monitoring.family import Design
from skgraphcp._stats.monitoring.past import Lookback, Past
from skgraphcp._stats.monitoring.tails import MUCH_DOUBT
from skgraphcp.base._monitor import SIDES, Monitor, repeated_graphs, repeated_rows, worst_side

# The skew to expect of a measurement that we know nothing of: that of a count of about eight.
_UNKNOWN_SKEW = 0.12


class BaseMonitor(Monitor):
    """Raise an alarm when a measurement of the graphs is unusual beside its recent values.

    A subclass defines :meth:`measure`. The ``statistic`` is the measurement's distance from the
    mean of its window, in the window's deviations. Its skew and memory are learned from the past.

    Parameters
    ----------
    window : int
        The earlier values that each one is compared with.
    alpha : float
        The chance of a false alarm at one snapshot.
    threshold : float, optional
        Raise an alarm above this many deviations, and ignore ``alpha``.
    alternative : {"greater", "less", "two-sided"}
        Whether to watch for rises, falls or both.
    period : int, optional
        Compare each time only with earlier ones at the same point of a cycle of this length.
    """

    # For subclasses whose own constructors leave them out.
    window, alpha, threshold, alternative, period = 10, 0.01, None, "greater", None

    def __init__(
        self,
        *,
        window: int = 10,
        alpha: float = 0.01,
        threshold: float | None = None,
        alternative: str = "greater",
        period: int | None = None,
    ) -> None:
        self.window = window
        self.alpha = alpha
        self.threshold = threshold
        self.alternative = alternative
        self.period = period

    def measure(self, graphs: GraphSeries) -> Any:
        """A number for each graph, which must not depend on later ones.

        Parameters
        ----------
        graphs : GraphSeries
            The m observed graphs. Iterating over them gives sparse adjacency matrices.

        Returns
        -------
        array-like of shape (m,) or (m, n_vertices)
            With a column for each vertex, the sum of a row is watched, and ``vertex_scores`` says
            how far each vertex's part lies from its mean in the window. NaN skips a time.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define measure(self, graphs), which returns a number for "
            "each graph."
        )

    def _check_params(self) -> None:
        super()._check_params()
        check_int("window", self.window, 2)
        check_option("alternative", self.alternative, SIDES)

    def _history(self) -> int:
        return self.window

    def _read(self, X: Any, *, reset: bool) -> GraphSeries:
        graphs = read_graphs(self, X, reset=reset, undirected=self._undirected)
        self._require_history(np.flatnonzero(graphs.observed), self.window, f"window={self.window}")
        check_vertex_scores(graphs.shape)
        return graphs

    def _measured(self, graphs: GraphSeries) -> np.ndarray:
        """The measurement of each time, which is NaN where there is none."""
        positions, name = np.flatnonzero(graphs.observed), f"{type(self).__name__}.measure"
        given = self.measure(graphs if graphs.observed.all() else graphs[positions])
        count, n = len(positions), graphs.n_vertices
        wanted = f"{name} must return numbers of shape ({count},) or ({count}, {n})"
        try:
            parts = np.array(given, float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{wanted}, but returned a {type(given).__name__}.") from error
        if parts.shape not in ((count,), (count, n)):
            raise ValueError(f"{wanted}, one row for each graph, but returned {parts.shape}.")
        rows = parts[:, None] if parts.ndim == 1 else parts
        if (infinite := np.isinf(rows).any(axis=1)).any():
            raise ValueError(
                f"{name} returned infinity, first at {graphs.times[positions[infinite][0]]}. "
                "Return a finite number, or NaN to skip that time."
            )
        return parts if count == len(graphs) else at_positions(parts, positions, len(graphs))

    def _total(self, parts: np.ndarray) -> np.ndarray:
        """The value to watch, from the vertices' parts."""
        return parts.sum(axis=1)

    def _skew(self, volume_skew: np.ndarray, sign: int) -> float | np.ndarray:
        """The skew to expect of the watched value times `sign`, given that of the edge count."""
        return _UNKNOWN_SKEW

    def _doubt(self, edges: EdgeTable, ratios: np.ndarray, past: Past) -> float | np.ndarray:
        """How far to doubt that skew, given the value's coefficients of variation."""
        return doubt_from_variation(ratios, MUCH_DOUBT)

    def _vertex_scores(self, parts: np.ndarray, windows: Windows, signs: np.ndarray) -> np.ndarray:
        """For each tested time, how far each vertex moved in the direction of `signs`."""
        usual = sum(parts[earlier] for earlier in windows.past.T) / self.window
        return (parts[windows.now] - usual) * signs[:, None]

    def _resume(self, graphs: GraphSeries, past: Past) -> Detection:
        return self._resume_measured(graphs, self._measured(graphs), past)

    def _resume_measured(self, graphs: GraphSeries, parts: np.ndarray, past: Past) -> Detection:
        positions = np.flatnonzero(~np.isnan(parts).any(axis=tuple(range(1, parts.ndim))))
        if not (start := past.count("times", len(graphs))):
            self._require_history(positions, self.window, f"window={self.window}")
        parts, phases = parts[positions], self._phases(start + positions)
        values, signs = self._total(parts) if parts.ndim > 1 else parts, SIDES[self.alternative]
        edges, period = graphs._edges.take(positions), self.period or 1
        levels, skew = volume_of(edges.sizes(), phases, period, self.window, past.at("volume"))
        overlap = self._overlap(graphs.observed, graphs._overlap, past)
        repeats, same_values = repeated_graphs(edges, past), repeated_rows(values[:, None], past)
        if graphs.categories:  # The same pairs may have changed their categories.
            repeats &= same_values
        sides = []
        for sign in signs:
            own, signed = past.at(f"side {sign}"), sign * values
            ratios = variation(signed, phases, levels, self.window, own.at("variation"))
            prior = self._prior(self._skew(skew, sign), overlap, self._doubt(edges, ratios, own))
            side = self._judge(signed, phases, levels, Design(self.window), prior, len(signs), own)
            sides.append(self._silenced(side, repeats))
        worst, scores, pvalues, limits = worst_side(sides)
        tested, fields = positions[sides[0].result.now], {}
        if parts.ndim > 1:
            look = Lookback(past.at("vertices"), phases, self.window)
            moves = self._vertex_scores(
                look.join("parts", parts), look.windows, np.take(signs, worst)
            )
            fields = {
                "vertex_scores": at_positions(moves, tested, len(graphs)),
                "vertices": graphs.vertices,
            }
        return self._report(tested, scores, pvalues, limits, graphs.times, **fields)
