"""Rough segmentations of one column, so that its noise can be measured without its changes."""

import heapq
from collections.abc import Iterator

import numpy as np

# A rough regime lasts three windows and 12 values, or an eighth of a short series. Anything
# briefer is a burst, which belongs to the noise. These have no derivation; the false alarms that
# they give are checked by examples/benchmarks/calibration.py.
_REGIME_WINDOWS, _REGIME_VALUES, _REGIME_PARTS = 3, 12, 8
# The cost of a change, in logs of the sample size. BIC gives 2, for its place and its size; the
# modified BIC of Zhang and Siegmund, which allows for the search, about 3.
_CHANGE_PENALTY = 3
# The search goes this far past twice the best count, since changes may pay only in pairs.
_LOOK_AHEAD = 8


class Splitter:
    """Least-squares steps in one series."""

    def __init__(self, series: np.ndarray, width: int, min_size: int) -> None:
        self.n, self.sums = len(series), np.concatenate([[0], series.cumsum()])
        usual = max(_REGIME_WINDOWS * width, _REGIME_VALUES)
        self.shortest = max(min_size, min(usual, self.n // _REGIME_PARTS))

    def best(self, start: int, stop: int) -> tuple[float, int]:
        """The fall in the sum of squares from a segment's best split, and that split; or -1."""
        splits, sums = np.arange(start + self.shortest, stop - self.shortest + 1), self.sums
        if not len(splits):
            return -1.0, 0
        left, size = splits - start, stop - start
        cusum = sums[splits] - sums[start] - left / size * (sums[stop] - sums[start])
        gain = cusum**2 * size / (left * (size - left))
        return float(gain.max()), int(splits[gain.argmax()])

    def greedy(self) -> Iterator[tuple[float, int]]:
        """Binary segmentation: at each turn, the best split of any segment, with its gain."""
        queue: list[tuple[float, int, int, int]] = []
        fresh = [(0, self.n)]
        while True:
            for start, stop in fresh:
                gain, at = self.best(start, stop)
                if gain >= 0:
                    heapq.heappush(queue, (-gain, -at, start, stop))
            if not queue:
                return
            loss, before, start, stop = heapq.heappop(queue)
            yield -loss, -before
            fresh = [(start, -before), (-before, stop)]

    def relocated(self, changes: list[int]) -> list[int]:
        """Each change placed again between its neighbours, which the greedy search did not know."""
        bounds = [0, *sorted(changes), self.n]
        for i in range(1, len(bounds) - 1):
            bounds[i] = self.best(bounds[i - 1], bounds[i + 1])[1]
        return bounds[1:-1]


def residuals_of(series: np.ndarray, changes: list[int]) -> np.ndarray:
    """The series less each regime's mean; exactly 0 if only round-off is left."""
    bounds = np.array([0, *sorted(changes), len(series)])
    sizes = np.diff(bounds)
    residuals = series - np.repeat(np.add.reduceat(series, bounds[:-1]) / sizes, sizes)
    return residuals * (residuals.std() > 1e-9)


def lag_correlation(residuals: np.ndarray, lag: int) -> float:
    """The autocorrelation of a centred series; 0 if it is constant."""
    total = residuals @ residuals
    return float(residuals[lag:] @ residuals[:-lag] / total) if total > 0 else 0.0


def rough_changes(series: np.ndarray, width: int, min_size: int) -> tuple[float, list[int]]:
    """A rough segmentation: how much better it fits than a single change does, and its changes.

    A change left in the residuals would be taken for memory, and the test would then miss it. So at
    least one is taken out. More are added greedily, while the penalised fit of the AR(1) improves.
    """
    count = len(series) / width + 2
    changes: list[int] = []
    criteria: list[float] = []
    for _, at in Splitter(series, width, min_size).greedy():
        changes.append(at)
        residuals = residuals_of(series, changes)
        memory = max(lag_correlation(residuals, width), 0)
        variance = residuals.var() * (1 - memory**2) + 1e-20
        criteria.append(count * np.log(variance) + _CHANGE_PENALTY * len(changes) * np.log(count))
        if len(changes) >= 2 * np.argmin(criteria) + _LOOK_AHEAD:
            break
    if not changes:
        return 0.0, []
    return criteria[0] - min(criteria), changes[: np.argmin(criteria) + 1]
