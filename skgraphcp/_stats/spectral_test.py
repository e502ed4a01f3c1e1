"""A permutation test on the spectral norm of the adjacency CUSUM."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skgraphcp._stats.cycles import remove_cycle
from skgraphcp._stats.eigen import leading_eigenpairs
from skgraphcp._stats.pairs import PairTable
from skgraphcp._stats.persistence import autocovariance, contrast_variance, shuffle_time
from skgraphcp._stats.resampling import cannot_reject, critical_value, resampled_pvalue
from skgraphcp._stats.segmentation import Change, best_split, grid, half_overlapping

# With the 3 halves and 7 quarters of a segment, this fills three passes of the kernel.
_SPLITS = 14
_BATCH = 5
_PROFILE_SPLITS = 240
_CONTRAST_VALUES = 1_000_000
# How far a sum's Frobenius norm is trusted over the fitted autocovariance, as a ratio of variances.
_TRUST = 1.15


@dataclass(frozen=True, eq=False)
class _Segment:
    """Everything that a worker needs to take norms within one stretch of the series."""

    offsets: np.ndarray
    pairs: np.ndarray
    values: np.ndarray
    starts: np.ndarray
    cols: np.ndarray
    guess: np.ndarray
    phases: np.ndarray
    covariance: np.ndarray

    def __sizeof__(self) -> int:
        """Dask reads this, and then sends a large segment to its workers only once."""
        return sum(array.nbytes for array in vars(self).values())

    def norms(self, comparisons: np.ndarray, steps: int, orders: np.ndarray) -> np.ndarray:
        """Shape (2, orders, comparisons): the norms as they are, and as the test sees them.

        Shuffling dependent snapshots shrinks the noise of their sums, and a spectral norm is so
        concentrated that the least shrinkage would look like a change. So each norm is divided by
        the size of its own noise.
        """
        from skgraphcp._kernels.lanczos import contrast_norms

        arrays = (self.offsets, self.pairs, self.values, self.starts, self.cols, self.guess)
        count = 8 * max(1, _CONTRAST_VALUES // (8 * orders.size))
        parts = []
        for first in range(0, len(comparisons), count):
            weights = _contrasts(comparisons[first : first + count], self.phases)
            weights = weights.astype(np.float32)[:, np.argsort(orders)].swapaxes(0, 1)
            flat = np.ascontiguousarray(weights.reshape(-1, len(self.phases)))
            spectral, squares = contrast_norms(*arrays, flat, steps)
            scaled = spectral
            if len(self.covariance) > 1:
                model = contrast_variance(flat, self.covariance) + 1e-30
                scaled = spectral / np.sqrt(squares.clip(model / _TRUST, model * _TRUST))
            parts.append(np.reshape([spectral, scaled], (2, len(orders), -1)))
        return np.concatenate(parts, axis=2)


def _contrasts(comparisons: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """For each (a, b, c), unit weights that set the times from b to c against those from a to b."""
    a, b, c = comparisons.T[..., None]
    times = np.arange(len(phases))
    inside = (a <= times) & (times < c)
    weights = (inside & (times >= b)).astype(float)
    for row, where in zip(weights, inside, strict=True):
        row[where] = remove_cycle(row[None, where], phases[where])[0]
    return weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1e-6)


def _resample(
    segment: _Segment, comparisons: np.ndarray, steps: int, block: int, count: int, seed: list[int]
) -> np.ndarray:
    rng = np.random.default_rng(seed)
    orders = np.array([shuffle_time(segment.phases, block, rng) for _ in range(count)])
    return segment.norms(comparisons, steps, orders)[1]


@dataclass
class SpectralTest:
    """Tests of segments of a series. `run(function, tasks, total)` maps lazily, in order."""

    pairs: PairTable
    overlap: int
    window: int | None
    min_size: int
    n_resamples: int
    seed: int
    run: Callable[[Callable[..., Any], Iterator[tuple[Any, ...]], int], Iterator[Any]]
    _latest: dict[tuple[int, int], _Segment] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.covariance = autocovariance(self.pairs, self.overlap)
        n = len(self.pairs.guess)
        # Enough for a spike to rise from a random start. The test is exact with any number.
        self.steps = min(n, int((6 + 1.3 * np.log(n)) * (1.6 if self.pairs.directed else 1)))

    def _segment(self, start: int, stop: int) -> _Segment:
        if (start, stop) not in self._latest:
            self._latest.clear()
            part = self.pairs.span(start, stop)
            scale = np.abs(self.pairs.table.data).max(initial=1e-150)
            self._latest[start, stop] = _Segment(
                part.table.indptr.astype(np.int64),
                part.table.indices.astype(np.uint32),
                (part.table.data / scale).astype(np.float32),
                part.row_starts(),
                part.cols,
                part.guess.astype(np.float32),
                part.phases,
                self.covariance / scale**2,
            )
        return self._latest[start, stop]

    def _around(self, splits: np.ndarray, n: int) -> np.ndarray:
        """The comparison at each split of a segment of length n."""
        reach = n if self.window is None else self.window // 2
        return np.column_stack([splits - reach, splits, splits + reach]).clip(0, n)

    def _norms(self, start: int, stop: int, splits: np.ndarray, steps: int) -> np.ndarray:
        comparisons = self._around(splits - start, stop - start)
        return self._segment(start, stop).norms(comparisons, steps, _in_order(stop - start))[:, 0]

    def evidence(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """The weighted CUSUM's norm at each split."""
        return self._norms(start, stop, splits, 2 * self.steps)[0]

    def _comparisons(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Splits of the segment, then the middles of its halves and quarters; and a penalty."""
        count = _SPLITS if self.window is None else max(_SPLITS, 4 * n // self.window)
        rows = [self._around(grid(self.min_size, n - self.min_size, count), n)]
        penalty = [0.0] * len(rows[0])
        for level in () if self.window else (1, 2):
            size = n >> level
            if size >= 2 * self.min_size:
                rows.append(half_overlapping(n, size)[:, None] + [0, size // 2, size])
                penalty += [0.5 * level] * len(rows[-1])
        return np.concatenate(rows), np.array(penalty)

    def _block(self, n: int) -> int:
        """Twice the time that a snapshot is remembered, as far as that leaves enough blocks."""
        if len(self.covariance) == 1 or self.covariance[0] <= 0:
            return 1
        memory = 2 * self.covariance.sum() / self.covariance[0] - 1
        return max(1, min(round(2 * memory), n // 10))

    def test(self, start: int, stop: int, level: float) -> Change:
        """Test one segment. The critical value is a table of norms by position within it."""
        n, segment = stop - start, self._segment(start, stop)
        comparisons, penalty = self._comparisons(n)
        norms = segment.norms(comparisons, self.steps, _in_order(n))[1]
        counts = np.diff([*range(0, self.n_resamples, _BATCH), self.n_resamples])
        fixed = (segment, comparisons, self.steps, self._block(n))
        tasks = ((*fixed, count, [self.seed, start, stop, i]) for i, count in enumerate(counts))
        settled = False
        needed = itertools.takewhile(lambda _: not settled, tasks)
        for batch in self.run(_resample, needed, len(counts)):
            if settled:  # Workers were ahead. Ignoring that keeps the answer free of n_jobs.
                continue
            norms = np.concatenate([norms, batch])
            # The observed row is pooled with the others, which keeps the test exact.
            center = norms.mean(axis=0)
            spread = norms.std(axis=0) + 1e-4 * center + 1e-30
            scores = ((norms - center) / spread - penalty).max(axis=1)
            settled = cannot_reject(scores[0], scores[1:], level)
        best = (norms[0] - norms[1:].mean(axis=0) - penalty * norms[1:].std(axis=0)).argmax()
        first, last = start + comparisons[best, [0, 2]] if penalty[best] else (start, stop)
        at = best_split(self.evidence, first, last, first + self.min_size, last - self.min_size)
        limits = (center + spread * critical_value(scores[1:], level))[penalty == 0]
        critical = (comparisons[penalty == 0, 1] / n, limits)
        return Change(at, resampled_pvalue(scores[0], scores[1:]), critical)

    def profile(self, start: int, stop: int, splits: np.ndarray, change: Change) -> np.ndarray:
        """The norm at each split over its critical value, interpolated in a long segment."""
        knots = np.union1d(grid(splits[0], splits[-1], _PROFILE_SPLITS), [change.at])
        limits = np.interp((knots - start) / (stop - start), *change.critical)
        norms = self._norms(start, stop, knots, self.steps)[1]
        return np.interp(splits, knots, norms / np.maximum(limits, 1e-30))

    def vertex_scores(self, start: int, stop: int, at: int) -> np.ndarray:
        """The length of each row of the CUSUM, in the eigenvectors that stand out of its noise."""
        contrast = np.zeros(len(self.pairs))
        comparison = self._around(np.array([at - start]), stop - start)
        contrast[start:stop] = _contrasts(comparison, self.pairs.phases[start:stop])[0]
        matrix = self.pairs.weighted_sum(contrast)
        values, vectors = leading_eigenpairs(matrix, 6, tolerance=1e-3)
        return vectors**2 @ (values**2 - 0.98 * values[-1] ** 2)


def _in_order(n: int) -> np.ndarray:
    return np.arange(n)[None]
