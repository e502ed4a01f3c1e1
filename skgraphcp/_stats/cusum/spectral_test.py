"""A permutation test on the spectral norm of the adjacency CUSUM.

The CUSUM is the paper's G_t (Algorithm 1): the mean graph before t minus the mean graph after it,
here scaled to unit variance. With independent snapshots the test is exact, but for the slight
excess that stopping early to reject can add. Dependent snapshots are shuffled in blocks. Their
moving average is taken out first, since blocks would carry a real change into the null and hide it.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.cusum.persistence import autocovariance
from skgraphcp._stats.cusum.segment import Segment
from skgraphcp._stats.cycles import contrasts
from skgraphcp._stats.eigen import leading_eigenpairs
from skgraphcp._stats.resampling import (
    cannot_reject,
    critical_value,
    far_beyond,
    resampled_pvalue,
    shuffle_time,
)
from skgraphcp._stats.segmentation import Change, best_split, grid, half_overlapping

# Splits of the whole segment. With the 12 comparisons of quarters that makes 24, and the kernel
# takes 8 at a time.
_SPLITS = 12
# The resamples between two looks at the outcome, and in one task unless the segment is large.
_BATCH = 5
# A segment with this many stored values is worth sharing among workers in smaller tasks.
_LARGE = 50_000
# The reported curve is computed at this many splits, and interpolated between them.
_PROFILE_SPLITS = 240
# Handicaps, in standard deviations of the null, that save most of the level for central splits.
# They cannot affect validity, only power, which cusum_power.py measures.
_EPISODE_HANDICAP, _LARGEST_HANDICAP = 1.0, 1.5
# A block holds this many correlation times, but a shuffle needs `_FEWEST_BLOCKS` to differ enough.
_TIMES_IN_BLOCK, _FEWEST_BLOCKS = 3, 6
# The null of a block shuffle is widened by this much for each correlation time per snapshot, and
# further for overlapping windows. Both were set on null simulations; calibration.py checks them.
_WIDER_PER_MEMORY, _WIDER_FOR_OVERLAP = 2, 0.15
# Vertex scores use this many eigenvectors. The last one stands for the noise.
_EIGENVECTORS = 6


@dataclass
class SpectralTest:
    """Tests of segments of a series. `run(function, tasks, total)` maps lazily, in order."""

    pairs: PairTable
    overlap: int | None  # None vouches for independent snapshots.
    window: int | None
    min_size: int
    n_resamples: int
    seed: int
    run: Callable[[Callable[..., Any], Iterator[tuple[Any, ...]], int], Iterator[Any]]
    _latest: dict[tuple[int, int], Segment] = field(default_factory=dict)

    def __post_init__(self) -> None:
        covariance = (
            np.zeros(1) if self.overlap is None else autocovariance(self.pairs, self.overlap)
        )
        self.covariance = covariance
        # How many successive snapshots are worth one independent snapshot.
        self.memory = 2 * covariance.sum() / covariance[0] - 1 if len(covariance) > 1 else 1.0
        n = len(self.pairs.guess)
        # Lanczos steps. An outlying eigenvalue emerges from a random start in about log n of them,
        # and later if it has a negative twin, as when directed. The test is valid with any number.
        self.steps = min(n, int((8 + 1.1 * np.log(n)) * (1.6 if self.pairs.directed else 1)))

    def _segment(self, start: int, stop: int) -> Segment:
        if (start, stop) not in self._latest:
            self._latest.clear()
            self._latest[start, stop] = Segment.from_pairs(self.pairs, start, stop, self.covariance)
        return self._latest[start, stop]

    def _around(self, splits: np.ndarray, n: int) -> np.ndarray:
        """The comparison at each split of a segment of length n."""
        reach = n if self.window is None else self.window // 2
        return (splits[:, None] + [-reach, 0, reach, reach]).clip(0, n)

    def _norms(self, start: int, stop: int, splits: np.ndarray, steps: int) -> np.ndarray:
        segment = self._segment(start, stop)
        comparisons = self._around(splits - start, stop - start)
        if len(segment.pairs) < _LARGE:
            return segment.norms(comparisons, steps)[:, 0]
        parts = np.split(comparisons, range(8, len(comparisons), 8))
        tasks = ((segment, part, steps) for part in parts)
        return np.concatenate(list(self.run(Segment.norms, tasks, len(parts))), axis=2)[:, 0]

    def _shuffles(self, start: int, stop: int, block: int) -> Iterator[np.ndarray]:
        """The orders of time, in groups that make tasks of a useful size."""
        segment = self._segment(start, stop)
        for batch, done in enumerate(range(0, self.n_resamples, _BATCH)):
            rng = np.random.default_rng([self.seed, start, stop, batch])
            count = min(_BATCH, self.n_resamples - done)
            orders = np.array([shuffle_time(segment.phases, block, rng) for _ in range(count)])
            yield from np.split(orders, 1 if len(segment.pairs) < _LARGE else count)

    def evidence(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """The weighted CUSUM's norm at each split."""
        return self._norms(start, stop, splits, 2 * self.steps)[0]

    def _comparisons(self, n: int) -> tuple[np.ndarray, np.ndarray, int]:
        """The comparisons (see `contrasts`), their handicaps, and how many are plain splits.

        Splits come first. Then each quarter is set against the rest, and split in two, which shows
        changes that cancel in any one split. A change of a given size shows least near the ends,
        so splits there are handicapped.
        """
        count = _SPLITS if self.window is None else max(_SPLITS, 4 * n // self.window)
        splits = self._around(grid(self.min_size, n - self.min_size, count), n)
        share = (splits[:, 1] - splits[:, 0]) / (splits[:, 2] - splits[:, 0])
        rows, handicaps = (
            [splits],
            [np.minimum(-np.log(4 * share * (1 - share)), _LARGEST_HANDICAP)],
        )
        size = n // 4
        if self.window is None and size >= self.min_size:
            starts = half_overlapping(n, size)[:, None]
            rows.append(starts[starts[:, 0] >= self.min_size][:-1] * [0, 1, 1, 0] + [0, 0, size, n])
            handicaps.append(np.full(len(rows[-1]), _EPISODE_HANDICAP))
            if size >= 2 * self.min_size:
                rows.append(starts + np.array([0, size // 2, size, size]))
                handicaps.append(np.full(len(rows[-1]), _LARGEST_HANDICAP))
        return np.concatenate(rows), np.concatenate(handicaps), len(splits)

    def _blocks(self, n: int) -> tuple[int, float]:
        """The length of the shuffled blocks, and a factor that widens the null.

        Few blocks give the null only roughly, as few degrees of freedom do for Student's t; more
        so if edges move together, as correlations do.
        """
        if len(self.covariance) == 1:
            return 1, 1.0
        block = max(2, min(round(_TIMES_IN_BLOCK * self.memory), n // _FEWEST_BLOCKS))
        return block, 1 + _WIDER_PER_MEMORY * self.memory / n + _WIDER_FOR_OVERLAP * bool(
            self.overlap
        )

    def test(self, start: int, stop: int, level: float) -> Change:
        """Test one segment. Its critical norms are tabulated by relative place within it."""
        n, segment = stop - start, self._segment(start, stop)
        comparisons, penalty, plain = self._comparisons(n)
        block, caution = self._blocks(n)
        norms = segment.norms(comparisons, self.steps)[1]
        trend, settled = 2 * block + 1 if block > 1 else 0, False
        needed = itertools.takewhile(lambda _: not settled, self._shuffles(start, stop, block))
        tasks = ((segment, comparisons, self.steps, orders, trend) for orders in needed)
        total = -(-self.n_resamples // (_BATCH if len(segment.pairs) < _LARGE else 1))
        for _, drawn in self.run(Segment.norms, tasks, total):
            if settled:  # Workers were ahead. Ignoring that keeps the answer free of n_jobs.
                continue
            norms = np.concatenate([norms, drawn])
            if (len(norms) - 1) % _BATCH and len(norms) <= self.n_resamples:
                continue
            # The observed row is pooled with the others, which keeps the test exact.
            center = norms.mean(axis=0)
            spread = norms.std(axis=0) + 1e-4 * center + 1e-30
            scores = ((norms - center) / spread - penalty).max(axis=1)
            observed, null = scores[0], caution * scores[1:]
            ratios = (norms / (norms[1:].mean(axis=0) + 1e-30)).max(axis=1)
            sure = observed > null.max() and far_beyond(ratios[0] / caution, ratios[1:], level)
            settled = sure or cannot_reject(observed, null, level)
        best = (norms[0] - norms[1:].mean(axis=0) - penalty * norms[1:].std(axis=0)).argmax()
        first, last = start + comparisons[best, [0, 2]] if best >= plain else (start, stop)
        at = best_split(self.evidence, first, last, first + self.min_size, last - self.min_size)
        limits = np.maximum(center + spread * (critical_value(null, level) + penalty), 1e-30)
        critical = (comparisons[:plain, 1] / n, limits[:plain])
        pvalue = 1 / (self.n_resamples + 1) if sure else resampled_pvalue(observed, null)
        return Change(at, pvalue, critical, (norms[0] / limits).max())

    def profile(self, start: int, stop: int, splits: np.ndarray, change: Change) -> np.ndarray:
        """The norm at each split over its critical value, interpolated in a long segment."""
        knots = np.union1d(grid(splits[0], splits[-1], _PROFILE_SPLITS), [change.at])
        limits = np.interp((knots - start) / (stop - start), *change.critical)
        return np.interp(splits, knots, self._norms(start, stop, knots, self.steps)[1] / limits)

    def vertex_scores(self, start: int, stop: int, at: int) -> np.ndarray:
        """Each vertex's part in the CUSUM's leading eigenvectors, weighted by their excess size."""
        contrast = np.zeros(len(self.pairs))
        comparison = self._around(np.array([at - start]), stop - start)
        contrast[start:stop] = contrasts(comparison, self.pairs.phases[start:stop])[0]
        cusum = self.pairs.weighted_sum(contrast)
        values, vectors = leading_eigenpairs(cusum, _EIGENVECTORS, tolerance=1e-3)
        # Not quite all of the noise is taken off, so that equal eigenvalues still give scores.
        return vectors**2 @ (values**2 - 0.98 * values[-1] ** 2)
