"""A test for a step in the graphs' sizes, which the spectral norm can miss or misplace."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from skgraphcp._stats.cusum.splits import Splits
from skgraphcp._stats.cycles import contrasts, remove_cycle
from skgraphcp._stats.resampling import resampled_pvalue
from skgraphcp._stats.segmentation import Change
from skgraphcp._stats.wandering import Suspicion

# A step in size is a second chance for a false change, so on its own it must reach this share of
# the level. That is a judgement; calibration.py checks the two tests together.
_SHARE = 1 / 5


@dataclass(frozen=True, eq=False)
class SizeTest:
    """`suspicion(comparison, phases)` weighs a suspected change against the series' memory."""

    sizes: np.ndarray
    phases: np.ndarray
    splits: Splits
    suspicion: Callable[[np.ndarray, np.ndarray], Suspicion]

    def _steps(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """The weighted CUSUM of the sizes at each split."""
        comparisons = self.splits.around(splits - start, stop - start)
        return np.abs(contrasts(comparisons, self.phases[start:stop]) @ self.sizes[start:stop])

    def curve(self, start: int, stop: int, splits: np.ndarray, at: int) -> np.ndarray:
        """The same, scaled to be 1 at the split `at`."""
        steps = self._steps(start, stop, np.append(splits, at))
        return steps[:-1] / max(steps[-1], 1e-300)

    def largest_step(self, start: int, stop: int) -> tuple[np.ndarray, float]:
        """The comparison at the largest step, and its p-value."""
        step = self.splits.locate(self._steps, start, 0, stop - start)
        sizes, phases = self.sizes[start:stop], self.phases[start:stop]
        if np.ptp(remove_cycle(sizes[None], phases)) <= 1e-9 * sizes.max():  # Round-off.
            return step, 1.0
        return step, self.suspicion(step, phases).jump_pvalue(sizes)

    def alone(
        self, start: int, stop: int, orders: Iterable[np.ndarray], level: float
    ) -> Change | None:
        """A change that the norm missed, if the sizes step too sharply for their own memory.

        That p-value takes the noise to be normal, so the shuffled `orders` must agree.
        """
        step, jump = self.largest_step(start, stop)
        if jump > _SHARE * level:
            return None
        sizes, phases = self.sizes[start:stop], self.phases[start:stop]
        weights = contrasts(self.splits.comparisons(stop - start)[0], phases).T
        null = [np.abs(sizes[some] @ weights).max(axis=1) for some in orders]
        shuffled = resampled_pvalue(np.abs(sizes @ weights).max(), np.concatenate(null))
        pvalue = max(jump / _SHARE, shuffled)
        # About the ratio of the two normal scores.
        strength = np.sqrt(np.log(jump + 1e-300) / np.log(_SHARE * level))
        return Change(start + int(step[1]), pvalue, None, strength) if pvalue <= level else None
