"""The times of a window, with the changes that are known in it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from skgraphcp._stats.auto.movement import Clock

# With fewer rows than this left over by the regressors, nothing is tested.
FEWEST_FREE = 6


@dataclass(frozen=True, eq=False)
class EventClock(Clock):
    """`steps` has a column for each known change: 1 while it holds, and 0 otherwise."""

    steps: np.ndarray = field(kw_only=True)

    def head(self, count: int) -> Self:
        """The first rows."""
        return replace(self, positions=self.positions[:count], steps=self.steps[:count])

    def regressors(self) -> np.ndarray:
        """For the mean of each phase, and the size of each change."""
        return np.hstack([super().levels(), self.steps])

    def levels(self) -> np.ndarray:
        """The regressors, without those that the others add up to."""
        return self._independent

    @cached_property
    def _independent(self) -> np.ndarray:
        kept = Clock.levels(self)
        for step in self.steps.T:
            if abs(step - kept @ np.linalg.lstsq(kept, step, rcond=None)[0]).max() > 1e-6:
                kept = np.column_stack([kept, step])
        return kept


def steps_at(positions: np.ndarray, edges: np.ndarray, episodes: np.ndarray) -> np.ndarray:
    """The columns for changes at the `edges`. Those within an episode end at its stop.

    The stop has no size of its own, so whatever an episode leaves behind shows as a new change.
    """
    ends = np.full(len(edges), np.inf)
    for start, stop in episodes:
        ends[(start <= edges) & (edges <= stop)] = stop
    return 1.0 * ((edges <= positions[:, None]) & (positions[:, None] < ends))[:, edges < ends]
