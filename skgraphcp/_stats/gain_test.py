"""A permutation test for a change, by a gain of which nothing is known but its values."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from skgraphcp._stats.cycles import remove_cycle
from skgraphcp._stats.nedm.shift_test import ShiftTest
from skgraphcp._stats.resampling import (
    cannot_reject,
    critical_value,
    far_beyond,
    resampled_pvalue,
    shuffle_time,
)
from skgraphcp._stats.segmentation import Change, best_split, grid

# Each shuffle costs a call of the gain for each split and each episode, so few of them are tried.
_SPLITS, _EPISODES = 7, ((1 / 3, 2 / 3), (1 / 5, 2 / 5), (3 / 5, 4 / 5))
# The shuffles between two looks at the outcome.
_BATCH = 10
# A block holds this many correlation times, but a shuffle needs `_FEWEST_BLOCKS` to differ enough.
_TIMES_IN_BLOCK, _FEWEST_BLOCKS = 3, 6
# To tell which side a snapshot is like, it is compared with at most this many of each.
_COMPARED = 30


@dataclass
class GainTest:
    """Tests of segments of a series. `gain(a, b)` compares the snapshots at two sets of positions.

    `memory` is how many successive snapshots are worth one independent snapshot.
    """

    gain: Callable[[np.ndarray, np.ndarray], float]
    phases: np.ndarray
    memory: float
    overlap: int
    min_size: int
    n_resamples: int
    seed: int
    _known: dict[tuple[int, int, int], float] = field(default_factory=dict)

    def _at(self, start: int, stop: int, split: int) -> float:
        """The gain of a split. With a cycle, both sides are cut back to whole cycles."""
        if (key := (start, stop, split)) not in self._known:
            cycle = len(np.unique(self.phases))
            left, right = (size - size % cycle or size for size in (split - start, stop - split))
            sides = np.arange(split - left, split), np.arange(split, split + right)
            self._known[key] = self.gain(*sides)
        return self._known[key]

    def evidence(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """The gain at each split, weighted as a difference of means is in the CUSUM.

        Unweighted, it would be largest at the ends, where a side is short and noisy.
        """
        gains = np.array([self._at(start, stop, int(split)) for split in splits])
        return gains * _weights(splits - start, stop - start)

    def _masks(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """The ends (b, c) of each comparison of the times b to c with the rest, and their masks.

        Episodes follow the splits. They show two changes that cancel in any one split.
        """
        ends = [(split, n) for split in grid(self.min_size, n - self.min_size, _SPLITS)]
        episodes = [(round(low * n), round(high * n)) for low, high in _EPISODES]
        ends += [(b, c) for b, c in episodes if min(b, c - b, n - c) >= self.min_size]
        bounds, times = np.array(ends), np.arange(n)
        return bounds, (bounds[:, :1] <= times) & (times < bounds[:, 1:])

    def test(self, start: int, stop: int, level: float) -> Change:
        """Test one segment. Each comparison is standardised by its own shuffles."""
        n, rng = stop - start, np.random.default_rng([self.seed, start, stop])
        bounds, masks = self._masks(n)
        block = 1
        if self.memory > 1:
            block = max(2, min(round(_TIMES_IN_BLOCK * self.memory), n // _FEWEST_BLOCKS))

        def gains(order: np.ndarray) -> list[float]:
            return [self.gain(start + order[~mask], start + order[mask]) for mask in masks]

        rows, sure = [gains(np.arange(n))], False
        while not sure and len(rows) <= self.n_resamples:
            count = min(_BATCH, self.n_resamples + 1 - len(rows))
            rows += [gains(shuffle_time(self.phases[start:stop], block, rng)) for _ in range(count)]
            # The observed row is pooled with the others, which keeps the test exact.
            center = np.mean(rows, axis=0)
            spread = np.std(rows, axis=0) + 1e-9 * center + 1e-300
            scores = (rows - center) / spread
            observed, null = scores[0].max(), scores[1:].max(axis=1)
            if cannot_reject(observed, null, level):
                break
            ratios = (rows / (np.mean(rows[1:], axis=0) + 1e-300)).max(axis=1)
            sure = observed > null.max() and far_beyond(ratios[0], ratios[1:], level)
        last = start + int(bounds[scores[0].argmax(), 1])
        at = best_split(self.evidence, start, last, start + self.min_size, last - self.min_size)
        pvalue = 1 / (self.n_resamples + 1) if sure else resampled_pvalue(observed, null)
        if pvalue <= level:
            pvalue = max(pvalue, self._beyond_memory(start, stop, at, last, level))
        limits = np.maximum(center + spread * critical_value(null, level), 1e-300)
        # A change that memory explains is drawn below the threshold.
        strength = float((rows[0] / limits).max())
        if strength > 1 and pvalue > level:
            limits = limits * strength * pvalue / level
        splits = bounds[bounds[:, 1] == n, 0]
        critical = splits / n, limits[: len(splits)] * _weights(splits, n)
        return Change(at, pvalue, critical, float((rows[0] / limits).max()))

    def _beyond_memory(self, start: int, stop: int, at: int, last: int, level: float) -> float:
        """The p-value of a shift in the series that says which side each snapshot is more like.

        Whatever the gain looks at, such as the volume, may have a memory that single edges hardly
        show, and that shuffling destroys. This series has it, and its test allows for it.
        """
        sides = grid(start, at - 1, _COMPARED), grid(at, last - 1, _COMPARED)
        gains = [
            [self.gain(side[side != t] if len(side) > 1 else side, np.array([t])) for side in sides]
            for t in range(start, stop)
        ]
        series = remove_cycle(np.diff(gains).T, self.phases[start:stop])
        if not series.any():  # This gain says nothing of single snapshots.
            return 0.0
        test = ShiftTest(
            series / series.std(),
            width=self.overlap + 1,
            sign=0,
            min_size=self.min_size,
            n_resamples=self.n_resamples,
            seed=self.seed,
        )
        return test.test(0, stop - start, level).pvalue

    def profile(self, start: int, stop: int, splits: np.ndarray, change: Change) -> np.ndarray:
        """The gain at each split over its critical value."""
        limits = np.interp((splits - start) / (stop - start), *change.critical)
        return self.evidence(start, stop, splits) / limits


def _weights(left: np.ndarray, n: int) -> np.ndarray:
    return np.sqrt(left * (n - left) / n)
