"""Sudden activity around one vertex."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from skgraphcp._checks import check_flag, check_int, check_option, check_vertex_scores
from skgraphcp._containers import Detection, EdgeTable, GraphSeries
from skgraphcp._inputs import at_positions, read_graphs, warn_if_only_weights_vary
from skgraphcp._parallel import map_snapshots, overlapping_blocks, run
from skgraphcp._stats.locality import local_edges
from skgraphcp._stats.monitoring.activity import Volume, doubt_from_weights, volume_of
from skgraphcp._stats.monitoring.baseline import Standardised, Windows, cleaned_windows
from skgraphcp._stats.monitoring.family import Design
from skgraphcp._stats.monitoring.past import Lookback, Past
from skgraphcp._stats.monitoring.scan import expected_skew, seen_vertices, weight_unit
from skgraphcp._stats.monitoring.tails import Prior
from skgraphcp.base._monitor import SIDES, Monitor, Side, repeated_graphs, worst_side

# With window 0 or 1 the statistic has no scale of its own, so this many earlier maxima judge it.
_REFERENCE_WINDOW = 10
# The counts that Phi holds at once.
_PHI_COUNTS = 200_000
# The edges in a neighbourhood grow at most as this power of all edges, as triangles do.
_POWER = 3


class ScanStatisticDetector(Monitor):
    """Raise an alarm when some vertex's neighbourhood has far more edges than it used to.

    Each vertex's count is standardised by its own past, the largest is taken, and that maximum is
    standardised by its past. Both deviations are floored at 1. ``vertex_scores`` holds the
    standardised counts, with their signs reversed at a fall.

    Parameters
    ----------
    k : int
        The radius of the neighbourhood; 0 means the vertex's own edges.
    locality : {"psi", "phi"}
        Psi counts each past graph's edges in that graph's own neighbourhood. Phi counts them in the
        present neighbourhood, so it also sees a vertex that changes partners but not activity.
    direction : {"out", "in", "all"}
        In a directed graph, the edges that lead to a vertex's neighbours.
    vertex_window, window : int
        The past values behind the two standardisations. 0 skips a stage, and 1 only subtracts.
    weighted : bool
        Add up edge weights rather than count edges. The floors are then one step of the weights
        if these are counts, or else the median weight, so the unit does not matter. With
        ``threshold`` they stay at 1, as in the paper.
    alpha : float
        The chance of a false alarm at one snapshot. With ``window`` below 2, alarms begin only
        after 10 earlier maxima.
    threshold : float, optional
        Raise an alarm above this value, and ignore ``alpha``. The paper uses 5.
    alternative : {"greater", "less", "two-sided"}
        Whether to watch for rises, falls or both. Only Psi sees a vertex fall silent, since Phi
        then has no neighbourhood to count in.
    period : int, optional
        Compare each time only with earlier ones at the same point of a cycle of this length.
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    References
    ----------
    Wang, Tang, Park and Priebe. Inference in time series of graphs using locality statistics.

    Examples
    --------
    >>> from skgraphcp import ScanStatisticDetector, datasets, detect
    >>> X, y = datasets.make_chatter(40, changes=30, q=1.0, random_state=0)
    >>> 30 in detect(ScanStatisticDetector(), X).indices
    True
    """

    def __init__(
        self,
        *,
        k: int = 1,
        locality: str = "psi",
        direction: str = "out",
        vertex_window: int = 10,
        window: int = 10,
        weighted: bool = False,
        alpha: float = 0.01,
        threshold: float | None = None,
        alternative: str = "greater",
        period: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.k = k
        self.locality = locality
        self.direction = direction
        self.vertex_window = vertex_window
        self.window = window
        self.weighted = weighted
        self.alpha = alpha
        self.threshold = threshold
        self.alternative = alternative
        self.period = period
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        super()._check_params()
        check_int("k", self.k, 0)
        check_option("locality", self.locality, ("psi", "phi"))
        check_int("vertex_window", self.vertex_window, 0)
        check_int("window", self.window, 0)
        check_flag("weighted", self.weighted)
        check_option("direction", self.direction, ("out", "in", "all"))
        check_option("alternative", self.alternative, SIDES)
        if (self.locality, self.k) == ("phi", 0) and self.alternative != "greater":
            raise ValueError(
                "With k=0, Phi counts only a vertex's present edges, so it cannot fall. Use "
                "locality='psi' to watch for falls."
            )

    def _history(self) -> int:
        return self.vertex_window + self.window

    def _read(self, X: Any, *, reset: bool) -> GraphSeries:
        graphs = read_graphs(self, X, reset=reset)
        self._require_windows(graphs)
        check_vertex_scores(graphs.shape)
        return graphs

    def _require_windows(self, graphs: GraphSeries) -> None:
        reason = f"vertex_window={self.vertex_window} and window={self.window}"
        self._require_history(np.flatnonzero(graphs.observed), self._history(), reason)

    def _resume(self, graphs: GraphSeries, past: Past) -> Detection:
        if not (start := past.count("times", len(graphs))):
            self._require_windows(graphs)
            if not self.weighted:
                warn_if_only_weights_vary(graphs, "Set weighted=True.")
        positions, signs = np.flatnonzero(graphs.observed), SIDES[self.alternative]
        phases = self._phases(start + positions)
        overlap = self._overlap(graphs.observed, graphs._overlap, past)
        look = Lookback(past.at("vertices"), phases, self.vertex_window)
        edges = self._edges(graphs, -1 if start else look.rows[0], past)
        table, unmasked = self._vertex_scores(edges, look)
        longest = max(self.vertex_window, self.window)
        volume = volume_of(edges.sizes(), phases, self.period or 1, longest, past.at("volume"))
        doubt, repeats = doubt_from_weights(edges, past), repeated_graphs(edges, past)
        # From here on, only the times that have vertex scores.
        positions, phases, repeats, doubt, seen, levels, volume_skew = (
            one[look.rows]
            for one in (positions, phases, repeats, doubt, seen_vertices(edges, past), *volume)
        )
        sides, volume = [], Volume(levels, volume_skew)
        for sign in signs:
            own = past.at(f"side {sign}")
            prior = self._expected(unmasked, seen, sign, volume, doubt, overlap, own)
            maxima = self._maxima(table, sign), self._maxima(unmasked, sign, seen)
            sides.append(self._silenced(self._side(maxima, phases, levels, prior, own), repeats))
        worst, statistic, pvalues, limits = worst_side(sides)
        vertex_signs, now = np.full(len(table), signs[0]), sides[0].result.now
        vertex_signs[now] = np.take(signs, worst)
        vertex_scores = table[:, :-1] * vertex_signs[:, None]
        return self._report(
            positions[now],
            statistic,
            pvalues,
            limits,
            graphs.times,
            vertex_scores=at_positions(vertex_scores, positions, len(graphs)),
            vertices=graphs.vertices,
        )

    def _edges(self, graphs: GraphSeries, first: int, past: Past) -> EdgeTable:
        """The observed graphs, in the unit in which deviations are floored at 1."""
        edges = graphs._observed_edges()
        if not self.weighted:
            return edges.binary()
        if self.threshold is not None or not len(edges.rows):
            return edges
        unit = past.get("unit") or past.fixed("unit", weight_unit(edges, first))
        return edges if unit == 1 else replace(edges, weights=edges.values() / unit)

    def _vertex_scores(self, edges: EdgeTable, look: Lookback) -> tuple[np.ndarray, np.ndarray]:
        """The paper's scores as `floored_scores` gives them, and the same without odd snapshots.

        One complete graph in the window would swamp every vertex's deviation.
        """
        score, windows = self._scorer(edges, look), look.windows
        table = score(windows)
        totals = (
            edges.sizes()
            if edges.weights is None
            else np.bincount(edges.steps(), edges.weights, len(edges))
        )
        clean = cleaned_windows(look.join("totals", totals), windows)
        changed = (clean.past != windows.past).any(axis=1)
        if not changed.any():
            return table, table
        unmasked = table.copy()
        unmasked[changed] = score(Windows(clean.now[changed], clean.past[changed]))
        return table, unmasked

    def _scorer(self, edges: EdgeTable, look: Lookback) -> Callable[[Windows], np.ndarray]:
        from skgraphcp._kernels.rolling import floored_scores

        label, shape = "scan" if self.verbose else None, (int(self.k), self.direction)
        if self.locality == "psi":
            counts = map_snapshots(local_edges, edges, *shape, n_jobs=self.n_jobs, progress=label)
            counts = look.join("counts", counts)
            return lambda windows: floored_scores(counts, *windows)
        edges = look.join_edges("graphs", edges)

        def phi(windows: Windows) -> np.ndarray:
            # A time's whole window lies within this many snapshots before it.
            reach = int((windows.now[:, None] - windows.past).max(initial=1))
            groups, tasks, stop = np.column_stack(windows), [], 0
            for block, lead in overlapping_blocks(edges, reach, self.n_jobs, label):
                start, stop = stop, stop + len(block) - lead
                own = groups[slice(*np.searchsorted(windows.now, [start, stop]))]
                tasks.append((block, *shape, own - (start - lead)))
            parts = run(_phi_scores, tasks, n_jobs=self.n_jobs, total=len(tasks), progress=label)
            return np.concatenate(list(parts))

        return phi

    def _expected(
        self,
        table: np.ndarray,
        seen: np.ndarray,
        sign: int,
        volume: Volume,
        doubt: np.ndarray,
        overlap: int,
        past: Past,
    ) -> Prior:
        """What to expect of each maximum of the scores in `table`, times `sign`."""
        skew = np.empty(len(table))
        for level in np.unique(volume.levels):
            rows, own = volume.levels == level, past.at(f"level {level}")
            scores, unfloored = sign * table[rows, :-1], table[rows, -1]
            skew[rows] = expected_skew(scores, seen[rows], unfloored, self.vertex_window, own)
        # The difference of two maxima is less skewed than either.
        skew = np.hypot(skew, _POWER * volume.skew) / (2 if self.window == 1 else 1)
        # A correlation graph jumps as an extreme row enters its window, so nothing is assumed of
        # the tail. Each vertex's own mean follows the slow moves, which leaves less memory.
        prior = self._prior(skew, overlap, 1.0 if overlap else doubt)
        return prior._replace(memory=prior.memory / (2 if self.vertex_window else 1))

    def _maxima(self, table: np.ndarray, sign: int, seen: Any = True) -> np.ndarray:
        """The largest move of any `seen` vertex. Of raw counts, the largest one is watched."""
        inner, outer = (sign, 1) if self.vertex_window else (1, sign)
        largest = (inner * table[:, :-1]).max(axis=1, where=seen, initial=-np.inf)
        return outer * np.where(largest > -np.inf, largest, 0)

    def _side(
        self,
        maxima: tuple[np.ndarray, np.ndarray],
        phases: np.ndarray,
        levels: np.ndarray,
        prior: Prior,
        past: Past,
    ) -> Side:
        """Test the paper's maxima, which come with their unmasked twins."""
        tests = len(SIDES[self.alternative])
        if self.window >= 2:
            design = Design(self.window, floored=True)
            return self._judge(maxima[0], phases, levels, design, prior, tests, past, maxima[1])
        look = Lookback(past.at("differences"), phases, self.window)
        (latest, earlier), now = look.windows, look.rows
        joined = look.join("maxima", np.transpose(maxima))
        scores, unmasked = (joined[latest] - joined[earlier].sum(axis=1)).T
        prior = prior.at(now)
        design = Design(_REFERENCE_WINDOW)
        side = self._judge(scores, phases[now], levels[now], design, prior, tests, past, unmasked)
        judged, count = side.result, len(now)
        pvalues = at_positions(side.pvalues, judged.now, count, 1.0)
        limits = at_positions(judged.center + side.limits * judged.sigma, judged.now, count)
        if self.threshold is not None:
            limits[:] = self.threshold
        return Side(
            Standardised(now, scores, np.zeros(count), np.ones(count), earlier), pvalues, limits
        )


def _phi_scores(edges: EdgeTable, k: int, direction: str, groups: np.ndarray) -> np.ndarray:
    from skgraphcp._kernels.rolling import floored_scores

    scores = [np.empty((0, edges.n + 1))]
    # The counts of a time take as much room as its window, so a long run is done in pieces.
    size = max(_PHI_COUNTS // (groups.shape[1] * edges.n), groups.shape[1])
    for start in range(0, len(groups), size):
        part = groups[start : start + size]
        needed, local = np.unique(part, return_inverse=True)
        counts = local_edges(edges.take(needed), k, direction, local.reshape(part.shape))
        rows = np.arange(part.size).reshape(part.shape)
        now, past = rows[:, 0].copy(), rows[:, 1:].copy()
        scores.append(floored_scores(counts.reshape(part.size, edges.n), now, past))
    return np.concatenate(scores)
