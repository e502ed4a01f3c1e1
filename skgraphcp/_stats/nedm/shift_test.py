"""A test for a shift in the mean that keeps its level and power on overlapping windows.

At each split the two sides are compared against the variance within them, so the change does not
inflate the noise it is measured by. Shorter intervals are scanned too, so that changes do not mask
one another. The null distribution is simulated from the fitted noise model.
"""

import numpy as np

from skgraphcp._stats.nedm.noise import fit_noise
from skgraphcp._stats.resampling import cannot_reject, critical_value, resampled_pvalue
from skgraphcp._stats.segmentation import Change, best_split, grid, half_overlapping

# The grids below trade power for time. The null is simulated on the same grids, so they do not
# affect the rate of false changes.
# The splits of the whole segment, the ends of an excursion, and the splits of a shorter interval.
_SPLITS, _EXCURSION_ENDS, _INTERVAL_SPLITS = 48, 14, 9
# Intervals are halved at most this often, and hold at least so many windows and so many values.
_HALVINGS, _INTERVAL_WINDOWS, _INTERVAL_VALUES = 5, 3, 20
# Roughly how many independent excursions there are for each independent step.
_EXCURSION_CHANCES = 8
# The resamples drawn before the first chance to stop. They also fix each column's scale.
_FIRST_LOOK = 40
_BATCH_VALUES = 500_000


class ShiftTest:
    """Tests of segments of standardised `series`, of shape (k, n).

    `sign` is 1 to look for a rise, -1 for a fall and 0 for either.
    """

    def __init__(
        self,
        series: np.ndarray,
        *,
        width: int,
        sign: int,
        min_size: int,
        n_resamples: int,
        seed: int,
    ) -> None:
        self.series, self.width, self.sign, self.min_size = series, width, sign, min_size
        self.n_resamples, self.seed = n_resamples, seed
        self.noise = fit_noise(series, width, min_size)
        self.time = self.noise.time
        # Windows that straddle a change belong to neither side, so the nearest are left out.
        self.gap = min(width, min_size) // 4

    def _scores(self, series: np.ndarray, comparisons: np.ndarray, time: np.ndarray) -> np.ndarray:
        """For shape (..., k, n), a likelihood ratio for each column and comparison.

        A comparison (a, b, c, d) sets the values from b to c against the rest of a to d. `time`
        successive values count as one independent value.
        """
        totals = np.zeros((2, *series.shape[:-1], series.shape[-1] + 1))
        np.cumsum(series, axis=-1, dtype=float, out=totals[0, ..., 1:])
        np.cumsum(np.square(series), axis=-1, dtype=float, out=totals[1, ..., 1:])
        a, b, c, d = comparisons.T
        gap, second_gap = self.gap, self.gap * (c < d)
        left, right = b - gap - a + d - c - second_gap, c - second_gap - b - gap
        before = totals.take(b - gap, axis=-1) - totals.take(a, axis=-1)
        returns = int((c < d).sum())  # The excursions, which come first.
        before[..., :returns] += totals[..., d[:returns]] - totals[..., c[:returns] + gap]
        before /= left
        after = (totals.take(c - second_gap, axis=-1) - totals.take(b + gap, axis=-1)) / right
        shift, share = after[0] - before[0], left / (left + right)
        if self.sign:
            shift = np.maximum(self.sign * shift, 0)
        spread_before, spread_after = before[1] - before[0] ** 2, after[1] - after[0] ** 2
        # The larger of the pooled and Welch variances. The pooled one alone would take a burst on
        # the shorter side for a shift.
        lean = (share - 0.5) * (spread_before - spread_after)
        variance = np.maximum((spread_before + spread_after) / 2 + np.abs(lean), 1e-10)
        freedom = np.maximum((left + right) / time - 1, 1)
        return freedom * np.log1p(shift**2 * (share * (1 - share)) / variance)

    def evidence(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """The largest score among the columns, at each split."""
        steps = _steps(splits - start, stop - start)
        return self._scores(self.series[:, start:stop], steps, self.time).max(axis=0)

    def fit_gain(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """How well a step at each split fits all the columns. This is what places a change."""
        part = self.series[:, start:stop] - self.series[:, start:stop].mean(axis=1, keepdims=True)
        left, size = splits - start, stop - start
        rise = -part.cumsum(axis=1)[:, left - 1]
        if self.sign:
            rise = np.maximum(self.sign * rise, 0)
        total = np.maximum((part**2).sum(axis=1, keepdims=True), 1e-10 * size)
        explained = np.minimum(rise**2 * size / (left * (size - left)) / total, 1 - 1e-12)
        return -(size / self.time * np.log1p(-explained)).sum(axis=0)

    def _comparisons(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """The comparisons to make in a segment of length n, and a penalty for each.

        They are excursions (a shift and its return), steps in the whole segment, steps in its
        halves, and so on. A kind with m times as many chances to fire as the plain step pays
        2 log m, which is Bonferroni's correction on the scale of a likelihood ratio.
        """
        ends = grid(self.min_size, n - self.min_size, 0 if self.sign else _EXCURSION_ENDS)
        excursions = [(0, b, c, n) for b in ends for c in ends if c - b >= 2 * self.min_size]
        rows = [np.array(excursions, int).reshape(-1, 4)]
        rows.append(_steps(grid(self.min_size, n - self.min_size, _SPLITS), n))
        for level in range(1, _HALVINGS + 1):
            size = n >> level
            if size < max(_INTERVAL_WINDOWS * self.width, 2 * self.min_size, _INTERVAL_VALUES):
                break
            edge = max(size // 4, self.min_size)
            steps = _steps(grid(edge, size - edge, _INTERVAL_SPLITS), size)
            rows.append((half_overlapping(n, size)[:, None, None] + steps).reshape(-1, 4))
        comparisons = np.concatenate(rows)
        a, _, c, d = comparisons.T
        return comparisons, 2 * np.log(np.where(c < d, _EXCURSION_CHANCES, n / (d - a)))

    def test(self, start: int, stop: int, level: float) -> Change:
        """Test one segment. Each column gets its own critical value.

        Columns are standardised by their nulls, or a bursty one would set the bar for them all.
        Each resample has its own model, and is compared with the data's score under that model.
        """
        n, k = stop - start, len(self.series)
        comparisons, penalty = self._comparisons(n)
        part, rng = self.series[:, start:stop], np.random.default_rng([self.seed, start, stop])
        scores = self._scores(part, comparisons, self.time) - penalty
        drawn, rescored = np.empty((2, 0, k))
        largest = max(1, _BATCH_VALUES // (k * max(n, len(penalty))))
        while len(drawn) < self.n_resamples:
            count = min(max(_FIRST_LOOK, len(drawn)), largest, self.n_resamples - len(drawn))
            simulated, times = self.noise.simulate(count, n, rng)
            theirs, ours = (
                (self._scores(one, comparisons, times) - penalty).max(axis=-1)
                for one in (simulated, part)
            )
            drawn = np.concatenate([drawn, theirs])
            rescored = np.concatenate([rescored, np.broadcast_to(ours, theirs.shape)])
            center, spread = drawn.mean(axis=0), drawn.std(axis=0) + 1e-9
            standard = ((scores.T - center) / spread).max(axis=1)
            observed, null = float(standard.max()), ((drawn - center) / spread).max(axis=1)
            # Shift each resample by what its model takes from the data's score, or adds to it.
            null += observed - ((rescored - center) / spread).max(axis=1)
            if len(drawn) >= _FIRST_LOOK and cannot_reject(observed, null, level):
                break
        first, last = start + comparisons[standard.argmax(), [0, 2]]
        at = best_split(self.fit_gain, first, last, first + self.min_size, last - self.min_size)
        critical = np.maximum(center + spread * critical_value(null, level), 1e-9)
        strength = (scores.max(axis=1) / critical).max()
        return Change(at, resampled_pvalue(observed, null), critical, strength)

    def profile(self, start: int, stop: int, splits: np.ndarray, change: Change) -> np.ndarray:
        """At each split, the largest of the columns' scores over their critical values."""
        steps = _steps(splits - start, stop - start)
        scores = self._scores(self.series[:, start:stop], steps, self.time)
        return (scores / change.critical[:, None]).max(axis=0)


def _steps(splits: np.ndarray, n: int) -> np.ndarray:
    """The comparisons of the two sides of each split, in a segment of length n."""
    return np.column_stack(np.broadcast_arrays(0, splits, n, n))
