"""Changes in the structure of the graphs themselves."""

import numbers
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

from skgraphcp._checks import check_flag, check_int, check_real, check_vertex_scores, warn
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._inputs import spread
from skgraphcp._parallel import run_briefly
from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.cusum.persistence import resembles_overlap
from skgraphcp._stats.cusum.spectral_test import SpectralTest
from skgraphcp._stats.segmentation import Change, neighbours
from skgraphcp.base import BaseChangeDetector
from skgraphcp.base._timeline import warn_about_unknown_overlap

# With this many pairs a resample is costly, and the null so narrow that a few place it well.
_MANY_PAIRS = 50_000


class SpectralCUSUM(BaseChangeDetector):
    """Find where the expected adjacency matrix changes, even if no summary statistic does.

    The mean graphs before and after each split are compared in the spectral norm, and calibrated by
    permuting time. Graphs may be weighted or directed. Memory, whether of edges, vertices or the
    volume, is found from the data and allowed for.
    The ``statistic`` is the norm over its critical value, so the threshold is 1.
    ``vertex_scores`` has a row at each change: every vertex's share of it.

    Parameters
    ----------
    alpha : float
        The chance of any false change in a series.
    min_size : int, optional
        The paper's cushion: the fewest observed times in a regime, the first and last included. The
        default is the largest of 5, ``overlap + 1`` and the observed times in a ``period``.
    max_changes : int, optional
        Keep at most this many changes, the strongest.
    window : int, optional
        Compare only the ``window // 2`` snapshots on each side of a split, which finds short
        regimes in a long series. By default whole segments and their quarters are compared.
    trim : "auto", int or float
        ``"auto"`` scales down the few vertices that vary far more than the rest, and sets aside a
        few graphs that are far larger or smaller than all others. A count, or a fraction below 1,
        only removes that many vertices of the highest degree, as the paper does.
    n_resamples : int, optional
        By default 199, or more if ``alpha`` needs it. The least p-value is 1 / (n_resamples + 1),
        which is also given, without drawing the rest, once the first resamples fall far short.
        If 50,000 or more pairs of vertices vary, the default draws only 10 to 60 for the whole
        series, which costs a little power and gives coarser p-values.
    overlap : int or "auto"
        How many following graphs share raw data with each one. ``"auto"`` takes what our
        transformers pass on, or else reads it from the unobserved margins that windows leave.
        Dependence beyond it is estimated.
    independent : bool
        Assume, as the paper does, that snapshots are independent. Any likeness of neighbours then
        counts as change, which suits a series too short to tell the two apart.
    period : int, optional
        The length of a cycle to ignore, such as 7 for daily graphs with a weekly pattern.
    random_state : int, RandomState or Generator, optional
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    References
    ----------
    Bhattacharyya, Chatterjee and Mukherjee. Optimal change point estimator for network data.

    Examples
    --------
    >>> from skgraphcp import SpectralCUSUM, datasets, detect
    >>> X, y = datasets.make_block_changes(changes=[20, 40], strength=0.8, random_state=0)
    >>> detect(SpectralCUSUM(random_state=0), X).indices
    array([20, 40])
    """

    def __init__(
        self,
        *,
        alpha: float = 0.05,
        min_size: int | None = None,
        max_changes: int | None = None,
        window: int | None = None,
        trim: float | str = "auto",
        n_resamples: int | None = None,
        overlap: int | str = "auto",
        independent: bool = False,
        period: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.alpha = alpha
        self.min_size = min_size
        self.max_changes = max_changes
        self.window = window
        self.trim = trim
        self.n_resamples = n_resamples
        self.overlap = overlap
        self.independent = independent
        self.period = period
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        super()._check_params()
        check_int("window", self.window, 2 * (self.period or 1), optional=True)
        if isinstance(self.trim, numbers.Integral):
            check_int("trim", self.trim, 0)
        elif not (isinstance(self.trim, str) and self.trim == "auto"):
            check_real("trim, unless 'auto' or a count,", self.trim, 0, 0.99)
        check_flag("independent", self.independent)

    def _read(self, X: Any, *, reset: bool) -> GraphSeries:
        graphs = super()._read(X, reset=reset)
        if isinstance(self.trim, numbers.Integral) and int(self.trim) > max(
            graphs.n_vertices - 2, 0
        ):
            raise ValueError(
                f"trim={self.trim} leaves no pair of the {graphs.n_vertices} vertices. Use a "
                "smaller trim, or 'auto'."
            )
        check_vertex_scores(graphs.shape)
        return graphs

    def gain(self, before: GraphSeries, after: GraphSeries) -> float:
        """The spectral norm of the difference of the mean graphs, with no vertex trimmed.

        The detector itself takes many such norms at once, in compiled code.
        """
        first, second = (sum(side) / side.observed.sum() for side in (before, after))
        move = sparse.csr_array(second - first)
        if not (size := np.abs(move.data).max(initial=0)):
            return 0.0
        start = np.random.default_rng(0).standard_normal(move.shape[0])
        return float(size * svds(move / size, 1, v0=start, return_singular_vectors=False)[0])

    def _test(self, graphs: GraphSeries, overlap: int, min_size: int) -> SpectralTest:
        edges = graphs._observed_edges()
        # The chance that some window of a shuffled series splits as cleanly as a real change.
        if self.window and 4 * len(edges) / self.window * 0.5 ** (self.window - 1) > self.alpha / 2:
            warn(
                f"window={self.window} is so short that shuffling often imitates a change, so few "
                "will be found. Use a window of about 20 or more, or None."
            )
        pairs = self._trimmed(edges, self._phases(np.flatnonzero(graphs.observed)), min_size)
        return SpectralTest(
            pairs,
            overlap=None if self.independent else overlap,
            window=self.window,
            min_size=min_size,
            n_resamples=self._n_resamples(),
            thrifty=self.n_resamples is None and len(pairs.rows) >= _MANY_PAIRS,
            seed=self.seed_,
            run=self._run,
        )

    def _details(
        self, graphs: GraphSeries, test: SpectralTest, changes: list[Change], kept: list[Change]
    ) -> dict[str, Any]:
        unknown = self.overlap == "auto" and graphs._overlap is None and not test.overlap
        if changes and unknown and resembles_overlap(test.covariance):
            warn_about_unknown_overlap(test.covariance[1] / test.covariance[0])
        length, n = len(test.pairs), graphs.n_vertices
        shares, reported = np.full((length, n), np.nan), {change.at for change in kept}
        for position, change in enumerate(changes):
            if change.at in reported:
                scores = test.vertex_scores(*neighbours(changes, position, length), change.at)
                scores = scores.reshape(-1, n).sum(axis=0)
                shares[change.at] = scores / max(scores.sum(), 1e-300)
        return {"vertex_scores": spread(shares, graphs.observed), "vertices": graphs.vertices}

    def _run(
        self, function: Callable[..., Any], tasks: Iterator[tuple[Any, ...]], total: int
    ) -> Iterator[Any]:
        label = "permutations" if self.verbose else None
        return run_briefly(function, tasks, n_jobs=self.n_jobs, total=total, progress=label)

    def _trimmed(self, edges: EdgeTable, phases: np.ndarray, min_size: int) -> PairTable:
        """Scale down the noisiest vertices, or remove those of the highest degree (Algorithm 1).

        Both rules ignore the order of time, so the permutation test stays exact.
        """
        pairs = PairTable.from_edges(edges, phases)
        if not len(pairs.rows):
            return pairs
        if isinstance(self.trim, str):
            # Freaks are too few to make a regime, or more than a tenth of the series.
            pairs = pairs.without_outliers(min(min_size - 1, len(pairs) // 10))
            if not len(pairs.rows):
                return pairs
            noise = pairs.by_vertex(pairs.variation())
            low, middle, high = np.quantile(noise[noise > 0], [0.25, 0.5, 0.75])
            # Tukey's fence for outliers, but at least twice the median, to spare even graphs.
            fence = max(2 * middle, high + 1.5 * (high - low))
            scale = np.sqrt(fence / np.maximum(noise, fence))
        else:
            count = int(self.trim * edges.n if self.trim < 1 else self.trim)
            degrees = np.bincount(np.concatenate([edges.rows, edges.cols]), minlength=edges.n)
            scale = np.ones(edges.n)
            scale[np.argsort(-degrees, kind="stable")[:count]] = 0
            scale = np.tile(scale, 1 + edges.directed)
        return pairs.scaled(scale[pairs.rows] * scale[pairs.cols])
