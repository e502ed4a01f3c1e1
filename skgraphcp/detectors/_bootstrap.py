"""Anomalous graphs and vertices, against graphs drawn from the fitted edge probabilities."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import false_discovery_control
from sklearn.base import clone

from skgraphcp._checks import check_dense, check_int, check_option, check_real, warn
from skgraphcp._containers import Detection, EdgeTable, GraphSeries
from skgraphcp._inputs import at_positions, read_graphs, warn_if_only_weights_vary
from skgraphcp._parallel import run
from skgraphcp._stats.embedding.bootstrap import (
    Scores,
    draw_graphs,
    edge_probabilities,
    pooled_pvalues,
    studentise,
)
from skgraphcp._stats.embedding.spectral import displacements
from skgraphcp._stats.embedding.usual import FEWEST_MOVES, UsualMovement
from skgraphcp._stats.resampling import critical_value, resample_count
from skgraphcp.base._detector import BaseDetector, draw_seed
from skgraphcp.transformers import MASEEmbedder
from skgraphcp.transformers._embedder import POOL, Embedder

_DIMENSIONS = ("n_components", "n_joint_components")
# The vertices' null is widened until it matches their scores at ordinary times at this quantile.
_MATCHED_QUANTILE = 0.95


class _Step(NamedTuple):
    """A tested time, and how its graph differs from the one before."""

    position: int
    pair: EdgeTable
    moved: np.ndarray  # The graph's displacement, then each vertex's.
    growth: float  # The change in the norm of the positions.
    length: int  # Of the series that it was embedded with.


class EmbeddingBootstrapDetector(BaseDetector):
    """Test at each time whether the graph, and each vertex, moved further than is usual.

    A move must be larger than sampling explains, if two successive graphs have independent edges
    with the same probabilities, and must also stand out among the series' other moves. Graphs must
    be undirected, and their weights are ignored. A one-off anomaly at t shows at t and t + 1.

    The ``statistic`` and ``vertex_scores`` are displacements in bootstrap deviations. The resamples
    of all times are pooled, so that p-values get small enough to pass Benjamini and Hochberg's
    procedure. ``pvalues`` and ``vertex_pvalues`` are adjusted by it, and ``vertex_flags`` marks the
    vertices that pass at a detection. A time above ``threshold`` is not flagged if its move is a
    usual change in the number of edges.

    Parameters
    ----------
    embedder : MASEEmbedder or OmnibusEmbedder, optional
        By default ``MASEEmbedder()``. Times before its first whole span are not tested.
    alpha : float
        The false discovery rate, among times and, separately, among pairs of time and vertex.
    null : {"usual", "sampling"}
        ``"sampling"`` is the published test, which flags any real movement, however usual. It is
        also what ``"usual"`` falls back on, with a warning, if fewer than four times are tested.
    n_resamples : int, optional
        For each time. By default 99, or more if ``alpha`` needs it.
    period : int, optional
        Compare each graph with the one a cycle of this length earlier, not with its neighbour.
    random_state : int, RandomState or Generator, optional
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    embedder_ : the fitted clone of ``embedder``

    References
    ----------
    Algorithm 1 of Chen, Arroyo, Athreya, Cape, Vogelstein, Park, White, Larson, Yang and Priebe.
    Multiple network embedding for anomaly detection in time series of graphs.

    Examples
    --------
    >>> from skgraphcp import EmbeddingBootstrapDetector, datasets, detect
    >>> X, y = datasets.make_latent_shifts(8, changes=3, shift=0.3, random_state=0)
    >>> detect(EmbeddingBootstrapDetector(random_state=0), X).indices
    array([3, 4, 5])
    """

    def __init__(
        self,
        embedder: Embedder | None = None,
        *,
        alpha: float = 0.05,
        null: str = "usual",
        n_resamples: int | None = None,
        period: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.embedder = embedder
        self.alpha = alpha
        self.null = null
        self.n_resamples = n_resamples
        self.period = period
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        check_real("alpha", self.alpha, 0, 1, closed=False)
        check_option("null", self.null, ("usual", "sampling"))
        check_int("n_resamples", self.n_resamples, 5, optional=True)
        self._n_resamples()
        check_int("period", self.period, 2, optional=True)
        if not isinstance(self.embedder, Embedder | None):
            raise TypeError(
                f"embedder must be a MASEEmbedder or an OmnibusEmbedder, got {self.embedder!r}."
            )

    def _n_resamples(self) -> int:
        if self.n_resamples is not None and self.n_resamples * self.alpha < 1 - 1e-9:
            raise ValueError(
                f"With n_resamples={self.n_resamples}, a lone anomaly can never pass at "
                f"alpha={self.alpha:g}. Use at least {math.ceil(1 / self.alpha)}, or None."
            )
        return resample_count(self.n_resamples, self.alpha, 99)

    def _strands(self, graphs: GraphSeries, embedder: Embedder | None) -> list[np.ndarray]:
        """The observed positions at each point of the cycle, where they are enough to test."""
        positions, span = np.flatnonzero(graphs.observed), getattr(embedder, "span", None) or 2
        phases = self._phases(positions)
        strands = [positions[phases == phase] for phase in np.unique(phases)]
        if max(map(len, strands), default=0) < span:
            needed = (span - 1) * (self.period or 1) + 1
            raise ValueError(
                f"The embedder's span needs at least {needed} observed times, but X has "
                f"{len(positions)} sample(s). Use a longer series or a smaller span."
            )
        return [strand for strand in strands if len(strand) >= span]

    def _read(self, X: Any, *, reset: bool) -> GraphSeries:
        graphs = read_graphs(self, X, reset=reset, undirected=True)
        count, n = int(graphs.observed.sum()), graphs.n_vertices
        self._strands(graphs, self.embedder)
        way_out = "Use an embedder with ControlChartDetector, which stays sparse."
        check_dense((3, n, n), "Drawing graphs from edge probabilities", way_out)
        check_dense(
            (count, self._n_resamples(), n),
            "Pooling the resamples",
            "Use a larger alpha, fewer resamples or a shorter series.",
        )
        warn_if_only_weights_vary(graphs, "Use an embedder with ControlChartDetector.")
        return graphs._map_tables(EdgeTable.binary)

    def _fit(self, graphs: GraphSeries, y: Any) -> None:
        self.seed_ = draw_seed(self.random_state)
        self.embedder_ = clone(self.embedder or MASEEmbedder()).fit(graphs)

    def _steps(self, graphs: GraphSeries) -> tuple[Embedder, list[_Step]]:
        """The embedder for the resamples, and the tested times in order."""
        # A subspace partly fits the noise of the graphs that it came from. So the resamples are
        # embedded afresh, and only the dimensions are carried over.
        sizes = {name: getattr(self.embedder_, f"{name}_", None) for name in _DIMENSIONS}
        fixed = {name: size for name, size in sizes.items() if size}
        embedder = clone(self.embedder_).set_params(n_jobs=None, verbose=False, **fixed)
        steps, first = [], (embedder.span or 2) - 1
        for strand in self._strands(graphs, embedder):
            edges = graphs._edges.take(strand)
            frames = _frames(embedder, edges)
            growth = np.diff(np.linalg.norm(frames, axis=(1, 2)))
            for t, moved in enumerate(_moves(embedder, frames), first):
                pair = edges.span(t - 1, t + 1)
                steps.append(_Step(strand[t], pair, moved, growth[t - 1], len(edges)))
        return embedder, sorted(steps, key=lambda step: step.position)

    def _detect(self, graphs: GraphSeries) -> Detection:
        (embedder, steps), ranks = self._steps(graphs), graphs.observed.cumsum()
        count = self._n_resamples()
        results = run(
            _test_time,
            [(step, embedder, count, [self.seed_, ranks[step.position]]) for step in steps],
            n_jobs=self.n_jobs,
            total=len(steps),
            progress="bootstrap" if self.verbose else None,
            prefer=POOL,
        )
        scores, null, center, deviation = map(np.array, zip(*results, strict=True))
        pvalues, usual = pooled_pvalues(scores[:, 0], null[..., 0]), None
        if self.null == "usual" and len(steps) >= FEWEST_MOVES:
            usual = UsualMovement(
                np.array([step.moved[0] for step in steps]),
                np.array([step.growth for step in steps]),
                center[:, 0],
                deviation[:, 0],
                np.transpose([step.pair.sizes() for step in steps]),
                graphs.overlap >= (self.period or 1),
            )
            pvalues = np.maximum(pvalues, usual.pvalues)
        pvalues = false_discovery_control(pvalues)
        tested, length = np.array([step.position for step in steps]), len(graphs)
        alarms = pvalues <= self.alpha
        level = self.alpha * max(alarms.sum(), 1) / len(tested)
        threshold = critical_value(null[..., 0].ravel(), level)
        widening = 1.0
        if usual is not None:
            threshold = _one_line(max(usual.threshold(level), threshold), scores[:, 0], alarms)
            widening = _widening(scores[~alarms, 1:], null[..., 1:])
        elif self.null == "usual" and alarms.any():
            warn(
                f"{len(steps)} tested time(s) are too few to show how far these graphs usually "
                "move, so any real movement was flagged. Use a longer series, or AutoDetector; "
                "or set null='sampling' if that is what you want."
            )
        each = pooled_pvalues(scores[:, 1:] / widening, null[..., 1:])
        each = false_discovery_control(each, axis=None).reshape(each.shape)
        return Detection(
            indices=tested[alarms],
            pvalues=pvalues[alarms],
            statistic=at_positions(scores[:, 0], tested, length),
            threshold=threshold,
            timeline=graphs.times,
            method=type(self).__name__,
            vertex_scores=at_positions(scores[:, 1:], tested, length),
            vertices=graphs.vertices,
            vertex_flags=at_positions(
                (each <= self.alpha) & alarms[:, None], tested, length, False
            ),
            vertex_pvalues=at_positions(each, tested, length),
        )


def _one_line(typical: float, scores: np.ndarray, alarms: np.ndarray) -> float:
    """Move the typical threshold so that the alarms are above it, and if possible no others."""
    highest = np.nextafter(scores[alarms].min(initial=np.inf), -np.inf)
    return float(min(scores[~alarms].max(initial=typical), highest))


def _widening(ordinary: np.ndarray, null: np.ndarray) -> float:
    """How much further than sampling explains the vertices move at ordinary times; at least 1."""
    if not ordinary.size:
        return 1.0
    theirs = max(np.quantile(null, _MATCHED_QUANTILE), 1)
    return float(max(np.quantile(ordinary, _MATCHED_QUANTILE) / theirs, 1))


def _frames(embedder: Embedder, edges: EdgeTable) -> np.ndarray:
    return clone(embedder).fit_transform(GraphSeries._assemble(edges)).values


def _moves(embedder: Embedder, frames: np.ndarray) -> np.ndarray:
    """A row for each whole span: the graph's displacement, then each vertex's."""
    return np.column_stack(displacements(frames, "frobenius"))[(embedder.span or 2) - 2 :]


def _test_time(step: _Step, embedder: Embedder, count: int, seed: list[int]) -> Scores:
    """The scores of one time's displacements, and of their resamples.

    Graphs are drawn as a series, so that each serves in two displacements, which halves the work.
    """
    rng, probabilities = np.random.default_rng(seed), edge_probabilities(step.pair)
    if embedder.span:
        size, chains = count + embedder.span - 1, 1
    else:
        size, chains = step.length, math.ceil(count / (step.length - 1))
    series = (draw_graphs(probabilities, step.pair.n, size, rng) for _ in range(chains))
    drawn = [_moves(embedder, _frames(embedder, edges)) for edges in series]
    return studentise(step.moved, np.concatenate(drawn)[:count])
