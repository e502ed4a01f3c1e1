"""Sudden activity around one vertex."""

from typing import Any

import numpy as np

from skgraphcp._checks import check_flag, check_int, check_option, check_vertex_scores
from skgraphcp._containers import Detection, EdgeTable, GraphSeries
from skgraphcp._inputs import at_positions, read_graphs, warn_if_only_weights_vary
from skgraphcp._parallel import map_snapshots, overlapping_blocks, run
from skgraphcp._stats.locality import local_edges
from skgraphcp._stats.monitoring.baseline import Windows, rolling_windows, standardise
from skgraphcp._stats.monitoring.tails import Design, predictive_tails
from skgraphcp.base._monitor import Monitor

# With window 0 or 1 the statistic has no scale of its own, so this many earlier maxima judge it.
_REFERENCE_WINDOW = 10
# The counts that Phi holds at once.
_PHI_COUNTS = 200_000
# The skew to expect of a maximum of scores; see `_skew`. These are choices, which
# examples/benchmarks/scan_power.py checks against the true null quantile.
_MAXIMUM_SKEW = 0.22
_SHORT_WINDOW_SKEW, _MOST_WINDOW_SKEW = 2.8, 0.3
_SKEW_PER_SKEWNESS, _MOST_SKEWNESS = 0.2, 1.5


class ScanStatisticDetector(Monitor):
    """Raise an alarm when some vertex's neighbourhood has far more edges than it used to.

    Each vertex's count is standardised by its own past, the largest is taken, and that maximum is
    standardised by its past. Both deviations are floored at 1. Directed graphs use
    out-neighbourhoods. ``vertex_scores`` holds the standardised counts.

    Parameters
    ----------
    k : int
        The radius of the neighbourhood; 0 means the vertex's own edges.
    locality : {"psi", "phi"}
        Psi counts each past graph's edges in that graph's own neighbourhood. Phi counts them in the
        present neighbourhood, so it also sees a vertex that changes partners but not activity.
    vertex_window, window : int
        The past values behind the two standardisations. 0 skips a stage, and 1 only subtracts.
    weighted : bool
        Add up edge weights rather than count edges.
    alpha : float
        The chance of a false alarm at one snapshot. With ``window`` below 2, alarms begin only
        after 10 earlier maxima.
    threshold : float, optional
        Raise an alarm above this value, and ignore ``alpha``. The paper uses 5.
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
        vertex_window: int = 10,
        window: int = 10,
        weighted: bool = False,
        alpha: float = 0.01,
        threshold: float | None = None,
        period: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.k = k
        self.locality = locality
        self.vertex_window = vertex_window
        self.window = window
        self.weighted = weighted
        self.alpha = alpha
        self.threshold = threshold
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

    def _read(self, X: Any, *, reset: bool) -> GraphSeries:
        graphs = read_graphs(self, X, reset=reset)
        reason = f"vertex_window={self.vertex_window} and window={self.window}"
        earlier = self.vertex_window + self.window
        self._require_history(np.flatnonzero(graphs.observed), earlier, reason)
        check_vertex_scores(graphs.shape)
        return graphs

    def _detect(self, graphs: GraphSeries) -> Detection:
        if not self.weighted:
            warn_if_only_weights_vary(graphs, "Set weighted=True.")
        positions = np.flatnonzero(graphs.observed)
        windows = rolling_windows(self._phases(positions), self.vertex_window)
        table = self._vertex_scores(graphs, windows)
        vertex_scores, skew = table[:, :-1], self._skew(table[:, :-1], table[:, -1])
        positions, maxima = positions[windows.now], vertex_scores.max(axis=1)
        phases = self._phases(positions)
        judge = self._scaled if self.window >= 2 else self._unscaled
        now, scores, pvalues, limits = judge(maxima, phases, skew, self._overlap(graphs))
        return self._report(
            positions[now],
            scores,
            pvalues,
            limits,
            graphs.times,
            vertex_scores=at_positions(vertex_scores, positions, len(graphs)),
            vertices=graphs.vertices,
        )

    def _vertex_scores(self, graphs: GraphSeries, windows: Windows) -> np.ndarray:
        from skgraphcp._kernels.rolling import floored_scores

        edges = graphs._observed_edges() if self.weighted else graphs._observed_edges().binary()
        label, k = "scan" if self.verbose else None, int(self.k)
        if self.locality == "psi":
            counts = map_snapshots(local_edges, edges, k, n_jobs=self.n_jobs, progress=label)
            return floored_scores(counts, windows.now, windows.past)
        # A time's whole window lies within this many snapshots before it.
        reach = int((windows.now[:, None] - windows.past).max(initial=1))
        groups, tasks, stop = np.column_stack([windows.now, windows.past]), [], 0
        for block, lead in overlapping_blocks(edges, reach, self.n_jobs, label):
            start, stop = stop, stop + len(block) - lead
            own = groups[slice(*np.searchsorted(windows.now, [start, stop]))]
            tasks.append((block, k, own - (start - lead)))
        parts = run(_phi_scores, tasks, n_jobs=self.n_jobs, total=len(tasks), progress=label)
        return np.concatenate(list(parts))

    def _skew(self, vertex_scores: np.ndarray, unfloored: np.ndarray) -> np.ndarray:
        """The shape to expect of each maximum, from the scores up to then.

        The maximum of independent scores is near Gumbel, and heavier when each is divided by a
        deviation from a short window or is skewed itself, as rare counts are. Scores that move
        together act as one, which is less skewed.
        """
        count, level = np.arange(1, len(vertex_scores) + 1), vertex_scores.mean(axis=1)
        common = np.maximum(np.cumsum(level**2) - np.cumsum(level) ** 2 / count, 0)
        total = common + np.cumsum(vertex_scores.var(axis=1))
        together = np.divide(common, total, out=np.zeros_like(total), where=total > 0)
        share = np.cumsum(unfloored) / count
        estimated = min(_SHORT_WINDOW_SKEW / (self.vertex_window + 1), _MOST_WINDOW_SKEW)
        estimated *= 1 - together**2
        gaps = vertex_scores - level[:, None]
        squares = gaps * gaps
        second, third = (
            moment.mean(axis=1).cumsum() / count for moment in (squares, squares * gaps)
        )
        lopsided = (third / np.maximum(second, 1e-12) ** 1.5).clip(0, _MOST_SKEWNESS)
        return _MAXIMUM_SKEW + share * estimated + (1 - share) * _SKEW_PER_SKEWNESS * lopsided

    def _scaled(
        self, maxima: np.ndarray, phases: np.ndarray, skew: np.ndarray, overlap: int
    ) -> tuple[np.ndarray, ...]:
        result = standardise(maxima, rolling_windows(phases, self.window), "sd", floored=True)
        prior = self._prior(skew[result.now - 1], overlap)
        design = Design(self.window, floored=True)
        curves = predictive_tails(result.scores, result.history, design, prior)
        return result.now, result.scores, *self._alarms(result.scores, curves)

    def _unscaled(
        self, maxima: np.ndarray, phases: np.ndarray, skew: np.ndarray, overlap: int
    ) -> tuple[np.ndarray, ...]:
        now, past = rolling_windows(phases, self.window)
        scores = maxima[now] - maxima[past].sum(axis=1)
        pvalues, limits = np.ones(len(now)), np.full(len(now), np.nan)
        windows = rolling_windows(phases[now], _REFERENCE_WINDOW)
        if len(windows.now):
            result = standardise(scores, windows, "sd", floored=False)
            prior = self._prior(skew[now[result.now] - 1] / (1 + self.window), overlap)
            design = Design(_REFERENCE_WINDOW)
            curves = predictive_tails(result.scores, result.history, design, prior)
            pvalues[result.now], sigmas = self._alarms(result.scores, curves)
            limits[result.now] = result.center + sigmas * result.sigma
        if self.threshold is not None:
            limits[:] = self.threshold
        return now, scores, pvalues, limits


def _phi_scores(edges: EdgeTable, k: int, groups: np.ndarray) -> np.ndarray:
    from skgraphcp._kernels.rolling import floored_scores

    scores = [np.empty((0, edges.n + 1))]
    # The counts of a time take as much room as its window, so a long run is done in pieces.
    size = max(_PHI_COUNTS // (groups.shape[1] * edges.n), groups.shape[1])
    for start in range(0, len(groups), size):
        part = groups[start : start + size]
        needed, local = np.unique(part, return_inverse=True)
        counts = local_edges(edges.take(needed), k, local.reshape(part.shape))
        rows = np.arange(part.size).reshape(part.shape)
        now, past = rows[:, 0].copy(), rows[:, 1:].copy()
        scores.append(floored_scores(counts.reshape(part.size, edges.n), now, past))
    return np.concatenate(scores)
