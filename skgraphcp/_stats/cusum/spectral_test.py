"""A permutation test on the spectral norm of the adjacency CUSUM.

The CUSUM is the paper's G_t (Algorithm 1): the mean graph before t minus the mean graph after it,
here scaled to unit variance. With independent snapshots the test is exact, but for the slight
excess that stopping early to reject can add. Dependent snapshots are shuffled in blocks. Their
moving average is taken out first, since blocks would carry a real change into the null and hide it.

A rejection is then put to more questions. Is the norm large only because the graphs on one side are
larger, and so noisier? Would the memory of a common factor (see `factors`) explain it, or that of a
few pairs or vertices (see `bursts`)? Where the norm shows nothing, a step in `sizes` still can.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from skgraphcp._stats.cusum.bursts import WIDEST, burst_factor, vertices_have_memory
from skgraphcp._stats.cusum.factors import factor_memory, widened
from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.cusum.persistence import autocovariance
from skgraphcp._stats.cusum.segment import AT_ONCE, TRUST, Segment
from skgraphcp._stats.cusum.sizes import SizeTest
from skgraphcp._stats.cusum.splits import Splits
from skgraphcp._stats.cycles import contrasts, remove_cycle
from skgraphcp._stats.eigen import leading_eigenpairs
from skgraphcp._stats.resampling import Verdict, judge, shuffle_time
from skgraphcp._stats.segmentation import MAX_SEARCH, PROFILE_SPLITS, Change, grid
from skgraphcp._stats.wandering import Suspicion

# The resamples between two looks at the outcome, and the looks that settle most thrifty tests.
_BATCH, _EARLY_BATCHES = 5, 3
# A block holds this many correlation times, but a shuffle needs `_FEWEST_BLOCKS` to differ enough.
_TIMES_IN_BLOCK, _FEWEST_BLOCKS = 3, 6
# The null of a block shuffle is widened by this much for each correlation time per snapshot, and
# further for overlapping windows. Both were set on null simulations; calibration.py checks them.
_WIDER_PER_MEMORY, _WIDER_FOR_OVERLAP = 2, 0.15
# The short stretches that are set against their surroundings. Their median is clearly raised at 2
# standard deviations of one of them, which is about 4 of its own.
_STRETCHES, _CLEAR = 8, 2
# Once the edges are known to have a memory, less proof is asked, from more stretches. That was set
# on people who move between rooms, against the power on persistent edges.
_MORE_STRETCHES, _LIKELY = 16, 0.8
# The norms at neighbouring splits differ by far more than this share, so it will do for a location.
_CONVERGED = 1e-5
# The segments around a change are needed several times, and these many are kept.
_SPANS_HELD = 2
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
    thrifty: bool  # Whether to make do with fewer shuffles; see `judge`.
    seed: int
    run: Callable[[Callable[..., Any], Iterator[tuple[Any, ...]], int], Iterator[Any]]
    _latest: dict[tuple[int, int], tuple[PairTable, Segment]] = field(default_factory=dict)
    _in_size: set[int] = field(default_factory=set)  # Changes that only the graphs' sizes place.

    def __post_init__(self) -> None:
        covariance = (
            np.zeros(1) if self.overlap is None else autocovariance(self.pairs, self.overlap)
        )
        self.covariance = covariance
        # How many successive snapshots are worth one independent snapshot.
        self.memory = 2 * covariance.sum() / covariance[0] - 1 if len(covariance) > 1 else 1.0
        self.splits = Splits(self.window, self.min_size, AT_ONCE if self.thrifty else MAX_SEARCH)
        self.by_size = SizeTest(self.pairs.sizes(), self.pairs.phases, self.splits, self._suspicion)
        self.scale = np.abs(self.pairs.table.data).max(initial=1e-150)
        n = len(self.pairs.guess)
        # Lanczos steps. An outlying eigenvalue emerges from a random start in about log n of them,
        # and later if it has a negative twin, as when directed. The test is valid with any number.
        self.steps = min(n, int((8 + 1.1 * np.log(n)) * (1.6 if self.pairs.directed else 1)))

    def _span(self, start: int, stop: int) -> tuple[PairTable, Segment]:
        if (start, stop) not in self._latest:
            if len(self._latest) == _SPANS_HELD:
                del self._latest[next(iter(self._latest))]
            part = self.pairs.span(start, stop)
            self._latest[start, stop] = part, Segment.from_pairs(part, self.scale, self.covariance)
        return self._latest[start, stop]

    def _segment(self, start: int, stop: int) -> Segment:
        return self._span(start, stop)[1]

    def _norms(
        self, start: int, stop: int, splits: np.ndarray, steps: int, tolerance: float = 0.0
    ) -> np.ndarray:
        segment = self._segment(start, stop)
        comparisons = self.splits.around(splits - start, stop - start)
        return self._shared(segment, comparisons, steps, tolerance=tolerance)[:, 0]

    def _shared(
        self,
        segment: Segment,
        comparisons: np.ndarray,
        steps: int,
        orders: np.ndarray | None = None,
        trend: int = 0,
        tolerance: float = 0.0,
    ) -> np.ndarray:
        """`Segment.norms`, shared among the workers if there is enough to do."""
        parts = segment.share_out(comparisons, 1 if orders is None else len(orders))
        tasks = ((segment, part, steps, orders, trend, tolerance) for part in parts)
        if len(parts) == 1:
            return Segment.norms(*next(tasks))
        return np.concatenate(list(self.run(Segment.norms, tasks, len(parts))), axis=2)

    def _orders(self, start: int, stop: int, block: int) -> Iterator[np.ndarray]:
        """The orders of time, in batches."""
        phases = self.pairs.phases[start:stop]
        for batch, done in enumerate(range(0, self.n_resamples, _BATCH)):
            rng = np.random.default_rng([self.seed, start, stop, batch])
            count = min(_BATCH, self.n_resamples - done)
            yield np.array([shuffle_time(phases, block, rng) for _ in range(count)])

    def evidence(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """The weighted CUSUM's norm at each split.

        Around a change that only the graphs' sizes could place, it follows their curve instead.
        """
        if placed := [at for at in self._in_size if start < at < stop]:
            norm = self._cusum_norms(start, stop, np.array(placed[:1]))
            return norm * self.by_size.curve(start, stop, splits, placed[0])
        return self._cusum_norms(start, stop, splits)

    def _cusum_norms(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        return self._norms(start, stop, splits, 2 * self.steps, _CONVERGED * self.thrifty)[0]

    def _blocks(self, n: int) -> tuple[int, int, float]:
        """The length of the shuffled blocks and of the moving average, and a factor for the null.

        Few blocks give the null only roughly, as few degrees of freedom do for Student's t; more
        so if edges move together, as correlations do.
        """
        if len(self.covariance) == 1:
            return 1, 0, 1.0
        block = max(2, min(round(_TIMES_IN_BLOCK * self.memory), n // _FEWEST_BLOCKS))
        wider = 1 + _WIDER_PER_MEMORY * self.memory / n + _WIDER_FOR_OVERLAP * bool(self.overlap)
        return block, 2 * block + 1, wider

    def _shuffle(
        self,
        start: int,
        stop: int,
        comparisons: np.ndarray,
        norms: np.ndarray,
        decide: Callable[[np.ndarray], Verdict],
    ) -> np.ndarray:
        """The observed `norms`, then a row for each shuffle until the verdict is settled."""
        segment, (block, trend, _) = self._segment(start, stop), self._blocks(stop - start)
        parts, settled, drawn = segment.share_out(comparisons, _BATCH), False, []
        batches, left = self._orders(start, stop, block), -(-self.n_resamples // _BATCH)
        # A thrifty test is often over after a batch or two, so at first no worker runs ahead.
        for count in [1] * _EARLY_BATCHES * self.thrifty + [left]:
            some = itertools.islice(batches, count)
            tasks = (
                (segment, part, self.steps, orders, trend) for orders in some for part in parts
            )
            needed = itertools.takewhile(lambda _: not settled, tasks)  # noqa: B023
            for _, piece in self.run(Segment.norms, needed, count * len(parts)):
                drawn.append(piece)
                # Ignoring workers that are ahead keeps the answer free of n_jobs.
                if len(drawn) == len(parts) and not settled:
                    norms, drawn = np.vstack([norms, np.hstack(drawn)]), []
                    settled = decide(norms).settled
            if settled:
                break
        return norms

    def test(self, start: int, stop: int, level: float) -> Change:
        """Test one segment. Its critical norms are tabulated by relative place within it."""
        n, segment = stop - start, self._segment(start, stop)
        if not segment.size:  # Nothing varies.
            return Change(start + self.min_size, 1.0, (np.zeros(1), np.ones(1)))
        comparisons, handicaps, plain = self.splits.comparisons(n)
        decide = partial(
            judge,
            level=level,
            n_resamples=self.n_resamples,
            handicaps=handicaps,
            caution=self._blocks(n)[2],
            thrifty=self.thrifty,
        )
        raw, norms = segment.norms(comparisons, self.steps)
        norms = self._shuffle(start, stop, comparisons, norms, decide)
        pvalue, _, limits, _ = decide(norms)
        best = (norms[0] - norms[1:].mean(axis=0) - handicaps * norms[1:].std(axis=0)).argmax()
        part = comparisons[best, [0, 2]] if best >= plain else np.array([0, n])
        found = comparisons[(norms[0] / limits)[:plain].argmax()]
        places = comparisons[:plain, 1] / n
        if pvalue <= level:
            found = self.splits.locate(self._cusum_norms, start, *part)
            rng = np.random.default_rng([self.seed, start, stop, self.n_resamples])
            weights, shuffled = contrasts(comparisons, segment.phases), (pvalue, limits)
            if self.overlap is not None:
                excess, swings = self._memory(start, stop, comparisons, found, rng)
                swings *= norms[0] / (raw[0] * segment.scale + 1e-300)  # In the units of `norms`.
                lift = self._local_lift(start, stop, found[1], rng)
                norms = np.vstack([norms[0], widened(norms[1:], excess, swings, lift, rng)])
            norms[1:] *= self._noise_levels(start, stop, weights)
            if norms[0, best] < WIDEST * norms[1:, best].max():  # Else no burst could explain it.
                norms[1:] *= self._burst_factor(start, stop, comparisons[best], found, rng)
            wider = decide(norms)
            if self.overlap is not None:
                pvalue, limits = max(pvalue, wider.pvalue), wider.limits
            needed = wider.limits[best]
            if best < plain:
                needed = np.interp(found[1] / n, places, wider.limits[:plain])
            if wider.pvalue > level or segment.norms(found[None], self.steps)[1].item() < needed:
                # The norm may be mere noise, which peaks where the larger graphs weigh most and not
                # at the change. The sizes themselves can still show a change, and where it is.
                step, by_size = self.by_size.largest_step(start, stop)
                if by_size <= level:
                    found, pvalue, limits = step, max(by_size, shuffled[0]), shuffled[1]
                    self._in_size.add(start + int(found[1]))
        elif self.overlap == 0 and (
            change := self.by_size.alone(start, stop, self._orders(start, stop, 1), level)
        ):
            self._in_size.add(change.at)
            return change
        strength = (norms[0] / limits).max()
        return Change(start + int(found[1]), pvalue, (places, limits[:plain]), strength)

    def _memory(
        self,
        start: int,
        stop: int,
        comparisons: np.ndarray,
        found: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The excess and the swings of each comparison, if `found` is the suspected change."""
        segment = self._segment(start, stop)
        orders, trend = self._few_orders(segment, rng)
        return factor_memory(
            self._span(start, stop)[0],
            self._suspicion(found, segment.phases),
            contrasts(comparisons, segment.phases),
            segment.weights(comparisons, orders, trend).reshape(_BATCH, len(comparisons), -1),
            rng,
            self.n_resamples,
        )

    def _local_lift(self, start: int, stop: int, at: int, rng: np.random.Generator) -> float:
        """How much larger than in shuffles short stretches' norms are, away from the change `at`.

        Memory whose direction keeps changing, as when vertices move between communities, shows
        along no fixed direction. But it makes every stretch differ from its surroundings. The
        answer is 1 unless that is clear.
        """
        n, size, segment = stop - start, self.min_size, self._segment(start, stop)
        begins = np.arange(n - size + 1)
        low, high = np.where(begins < at, 0, at), np.where(begins < at, at, n)
        fits = np.flatnonzero((begins + size <= high) & (high - low >= 2 * size))
        if self.overlap or not len(fits):
            return 1.0
        known = len(self.covariance) > 1
        count, proof = (_MORE_STRETCHES, _LIKELY) if known else (_STRETCHES, _CLEAR)
        picked = fits[grid(0, len(fits) - 1, count)]
        around = begins[picked, None] + size * np.array([-2, 0, 1, 3])
        comparisons = around.clip(low[picked, None], high[picked, None])
        orders, trend = self._few_orders(segment, rng)
        shuffled = self._shared(segment, comparisons, self.steps, orders, trend)[1]
        usual = shuffled.mean(axis=0) + 1e-30
        lift = np.median(segment.norms(comparisons, self.steps)[1, 0] / usual)
        return lift if lift > 1 + proof * np.mean(shuffled.std(axis=0, ddof=1) / usual) else 1.0

    def _burst_factor(
        self,
        start: int,
        stop: int,
        comparison: np.ndarray,
        found: np.ndarray,
        rng: np.random.Generator,
    ) -> float:
        """The factor for the null if a few pairs or vertices make up the norm, and have memory."""
        if self.overlap != 0:
            return 1.0
        pairs, segment = self._span(start, stop)
        of_pairs = len(self.covariance) > 1
        of_vertices = vertices_have_memory(pairs, self._suspicion(found, segment.phases))
        if not (of_pairs or of_vertices):
            return 1.0
        shuffled = segment.weights(comparison[None], *self._few_orders(segment, rng))
        observed = contrasts(comparison[None], segment.phases)
        return burst_factor(pairs, observed, shuffled, of_pairs=of_pairs, of_vertices=of_vertices)

    def _few_orders(self, segment: Segment, rng: np.random.Generator) -> tuple[np.ndarray, int]:
        """One batch of shuffles, and the length of the moving average to take out of them."""
        block, trend, _ = self._blocks(len(segment.phases))
        return np.array([shuffle_time(segment.phases, block, rng) for _ in range(_BATCH)]), trend

    def _noise_levels(self, start: int, stop: int, weights: np.ndarray) -> np.ndarray | float:
        """How much noisier each weighted sum is than a shuffled one, for the graphs' sizes."""
        if self.overlap:  # Windows are all of one size, and `_blocks` has a margin for them.
            return 1.0
        squares = self.by_size.sizes[start:stop] ** 2
        usual = squares - remove_cycle(squares[None], self.pairs.phases[start:stop])[0]
        # With dependence, norms are divided by their own noise already, up to a bound.
        counted = TRUST if len(self.covariance) > 1 else 1
        return np.sqrt(
            np.maximum(weights**2 @ squares / (counted * weights**2 @ usual + 1e-300), 1)
        )

    def _suspicion(self, comparison: np.ndarray, phases: np.ndarray) -> Suspicion:
        return Suspicion(comparison, phases, self.min_size, self.covariance, self.overlap or 0)

    def profile(self, start: int, stop: int, splits: np.ndarray, change: Change) -> np.ndarray:
        """The norm at each split over its critical value, interpolated in a long segment."""
        count = AT_ONCE - 1 if self.thrifty else PROFILE_SPLITS
        knots = np.union1d(grid(splits[0], splits[-1], count), [change.at])
        if any(start < at < stop for at in self._in_size):
            curve = self.by_size.curve(start, stop, knots, change.at)
            return np.interp(splits, knots, change.strength * curve)
        limits = np.interp((knots - start) / (stop - start), *change.critical)
        return np.interp(splits, knots, self._norms(start, stop, knots, self.steps)[1] / limits)

    def vertex_scores(self, start: int, stop: int, at: int) -> np.ndarray:
        """Each vertex's part in the CUSUM's leading eigenvectors, weighted by their excess size."""
        contrast = np.zeros(len(self.pairs))
        comparison = self.splits.around(np.array([at - start]), stop - start)
        contrast[start:stop] = contrasts(comparison, self.pairs.phases[start:stop])[0]
        cusum = self.pairs.weighted_sum(contrast)
        values, vectors = leading_eigenpairs(cusum, _EIGENVECTORS, tolerance=1e-3)
        # Not quite all of the noise is taken off, so that equal eigenvalues still give scores.
        return vectors**2 @ (values**2 - 0.98 * values[-1] ** 2)
