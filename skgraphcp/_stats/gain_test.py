"""A permutation test for a change, by a gain of which nothing is known but its values.

Shuffles give an exact test for independent snapshots. If it rejects, the gains between single
snapshots are read as distances, which place each snapshot at a point. The memory of that series of
points is the memory of whatever the gain looks at, and the null is widened by it.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from skgraphcp._stats.cycles import contrasts, remove_cycle
from skgraphcp._stats.resampling import judge, shuffle_time
from skgraphcp._stats.segmentation import PROFILE_SPLITS, Change, best_split, grid
from skgraphcp._stats.wandering import EVEN, SLOW, WARY, Suspicion, cosines, likeness

# Each shuffle costs a call of the gain for each split and each episode, so few of them are tried.
_SPLITS, _EPISODES = 7, ((1 / 3, 2 / 3), (1 / 5, 2 / 5), (3 / 5, 4 / 5))
# The shuffles between two looks at the outcome.
_BATCH = 10
# Every pair of points costs a call too. A longer segment is cut into this many groups of successive
# snapshots, and shuffled in blocks of the same length.
_FEWEST_POINTS, _MOST_POINTS = 4, 64
# A common factor is lost among many coordinates, so the leading principal components are examined
# on their own, in sets of these sizes.
_COMPONENTS = (1, 4, 16)
# The swings of the first count as those of this many. It was set on graphs whose volume follows an
# AR(1) process, with the difference of edge counts as the gain.
_COPIES = 2
# The random pairs of sets whose gains tell a distance from a squared one.
_PROBES = 40


@dataclass
class GainTest:
    """Tests of segments of a series. `gain(a, b)` compares two sets of the observed snapshots.

    `positions` holds their places in the whole series, and `period` is 1 if there is no cycle.
    """

    gain: Callable[[np.ndarray, np.ndarray], float]
    positions: np.ndarray
    period: int
    min_size: int
    n_resamples: int
    seed: int
    _known: dict[tuple[int, ...], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.phases = self.positions % self.period
        self._cycle = len(np.unique(self.phases))

    def _between(self, a: int, b: int, c: int, d: int) -> float:
        """The gain between the snapshots a to b and c to d."""
        if (a, b, c, d) not in self._known:
            self._known[a, b, c, d] = self.gain(np.arange(a, b), np.arange(c, d))
        return self._known[a, b, c, d]

    def _whole_cycles(self, size: int) -> int:
        """The most snapshots, up to `size`, in which each phase counts equally."""
        return size - size % self._cycle or size

    @cached_property
    def _power(self) -> int:
        """1 if the gain is like a distance between means, and 2 if it is like a squared one.

        A distance between shuffled sides shrinks as the root of their size, and its square faster.
        """
        rng, n = np.random.default_rng(self.seed), len(self.phases)
        half, cycle = self._whole_cycles(min(n // 2, _MOST_POINTS)), self._cycle
        orders = [shuffle_time(self.phases, 1, rng) for _ in range(_PROBES)]
        small = sum(self.gain(order[:1], order[cycle : cycle + 1]) for order in orders)
        large = sum(self.gain(order[:half], order[half : 2 * half]) for order in orders)
        return 2 if small > large * half**0.75 else 1

    @cached_property
    def _noise(self) -> np.ndarray:
        """The size of each snapshot's noise, from its distance to the one a cycle earlier or later.

        The nearer of the two is used, since the other may lie across a change.
        """
        lag, pad = self._cycle, np.full(self._cycle, np.inf)
        gains = [
            self._between(t, t + 1, t + lag, t + lag + 1) for t in range(len(self.phases) - lag)
        ]
        return np.minimum(np.r_[pad, gains], np.r_[gains, pad]) ** (1 / self._power) / np.sqrt(2)

    def evidence(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """The distance at each split, weighted as a difference of means is in the CUSUM.

        Unweighted, it would be largest at the ends, where a side is short and noisy. It would also
        lean towards the noisier regime, so any noise above the segment's average is taken off.
        """
        whole = self._whole_cycles
        gains = [self._between(t - whole(t - start), t, t, t + whole(stop - t)) for t in splits]
        n, phases = stop - start, self.phases[start:stop]
        sizes = np.array(gains) ** (1 / self._power) * _weights(splits - start, n)
        unit = max(sizes.max(), self._noise[start:stop].max(), 1e-300)
        uneven = remove_cycle((self._noise[None, start:stop] / unit) ** 2, phases)[0].cumsum()
        left = splits - start
        extra = uneven[left - 1] * (n - 2 * left) / (left * (n - left))
        return unit * np.sqrt(np.maximum((sizes / unit) ** 2 - np.maximum(extra, 0), 0))

    def _comparisons(self, n: int) -> np.ndarray:
        """The ends (b, c) of each comparison of the times b to c with the rest.

        Episodes follow the splits. They show two changes that cancel in any one split.
        """
        ends = [(split, n) for split in grid(self.min_size, n - self.min_size, _SPLITS)]
        episodes = [(round(low * n), round(high * n)) for low, high in _EPISODES]
        ends += [(b, c) for b, c in episodes if min(b, c - b, n - c) >= self.min_size]
        return np.array(ends)

    def _balanced(self, times: np.ndarray) -> np.ndarray:
        """As many of these times as give each phase the same count, or else all of them."""
        members = [times[self.phases[times] == phase] for phase in np.unique(self.phases)]
        count = min(map(len, members))
        return np.sort(np.concatenate([one[:count] for one in members])) if count else times

    def _group_size(self, n: int) -> int:
        """The shortest groups that are few enough, and that fit the cycle."""
        sizes = itertools.count(-(-n // _MOST_POINTS))
        return next(size for size in sizes if not size % self.period or not self.period % size)

    def test(self, start: int, stop: int, level: float) -> Change:
        """Test one segment. Each comparison is standardised by its own shuffles."""
        n, rng = stop - start, np.random.default_rng([self.seed, start, stop])
        bounds, times, block = self._comparisons(n), np.arange(start, stop), self._group_size(n)
        parts = ((np.r_[times[:b], times[c:]], times[b:c]) for b, c in bounds)
        sides = [[self._balanced(side) - start for side in part] for part in parts]

        def gains(order: np.ndarray) -> list[float]:
            return [self.gain(order[rest], order[inside]) for rest, inside in sides]

        rows, settled = [gains(times)], False
        while not settled and len(rows) <= self.n_resamples:
            for _ in range(min(_BATCH, self.n_resamples + 1 - len(rows))):
                rows.append(gains(times[shuffle_time(self.phases[start:stop], block, rng)]))
            distances = np.array(rows) ** (1 / self._power)
            unit = distances.max() or 1.0  # Gains may be of any magnitude.
            values = distances / unit
            pvalue, settled, limits, best = judge(values, level, self.n_resamples)
        last = start + int(bounds[best, 1])
        at = best_split(self.evidence, start, last, start + self.min_size, last - self.min_size)
        if pvalue <= level:
            excess, swings = self._memory(start, stop, at, last, bounds, rng)
            # From sums with unit weights to differences of means.
            swings = (
                swings / unit * np.sqrt([1 / len(one) + 1 / len(other) for one, other in sides])
            )
            # Both measure the same memory here, so only the larger counts.
            shuffled = np.resize(values[1:], swings.shape)
            null = np.hypot(shuffled, np.maximum(shuffled * np.sqrt(excess), swings))
            wider = judge(np.vstack([values[0], null]), level, self.n_resamples)
            pvalue, limits = max(pvalue, wider.pvalue), wider.limits
        splits = bounds[bounds[:, 1] == n, 0]
        critical = splits / n, unit * limits[: len(splits)] * _weights(splits, n)
        return Change(at, pvalue, critical, float((values[0] / limits).max()))

    def _distances(self, start: int, stop: int, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Where groups of `size` times begin and end, and the distance between each two of them."""
        elapsed = self.positions[start:stop] - self.positions[start]
        whole = (elapsed[-1] + 1) // size * size  # A last, shorter group would stand out.
        ends = start + np.unique(np.searchsorted(elapsed, np.arange(0, whole + 1, size)))
        gains = np.zeros((len(ends) - 1, len(ends) - 1))
        for i, j in itertools.combinations(range(len(gains)), 2):
            gains[i, j] = self._between(ends[i], ends[i + 1], ends[j], ends[j + 1])
        return ends, (gains + gains.T) ** (1 / self._power)

    def _memory(
        self,
        start: int,
        stop: int,
        at: int,
        last: int,
        bounds: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each comparison's excess and swings (see `Wandering`), given a change at `at`."""
        size = self._group_size(stop - start)
        ends, distances = self._distances(start, stop, size)
        if not distances.any():  # A gain that needs a variance says nothing of single snapshots.
            size = self._group_size(_MOST_POINTS * size + 1)
            ends, distances = self._distances(start, stop, size)
        count, draws = len(distances), self.n_resamples
        excess, swings = np.zeros((2, draws, len(bounds)))
        if count < _FEWEST_POINTS or not distances.any():
            return excess, swings
        points = _points(distances / distances.max())
        phases = (self.positions[ends[:-1]] - self.positions[start]) // size
        phases %= max(self.period // size, 1)

        def in_groups(b: int, c: int, d: int) -> np.ndarray:
            b, c, d = (np.abs(ends - end).argmin() for end in (b, c, d))
            b = min(max(b, 1), count - 1)
            return np.array([0, b, max(c, b + 1), max(d, b + 1)])

        suspicion = Suspicion(in_groups(at, last, last), phases, -(-self.min_size // size))
        weights = contrasts(np.array([in_groups(b, c, stop) for b, c in start + bounds]), phases)
        for used in np.unique(np.minimum(_COMPONENTS, len(points))):
            model = suspicion.fit(points[:used], WARY if used == 1 else EVEN)
            drawn = model.swings(rng, draws, weights, _COPIES if used == 1 else 1)
            swings = np.maximum(swings, drawn * np.sqrt(_shared(points, used)))
        if len(points) > _COMPONENTS[-1]:
            evenly = np.full((len(bounds), count - 1), 1 / (count - 1))
            excess = suspicion.fit(points, EVEN).excess(rng, draws, weights, evenly)
        return excess, swings * distances.max() * np.sqrt(size)

    def profile(self, start: int, stop: int, splits: np.ndarray, change: Change) -> np.ndarray:
        """The evidence at each split over its critical value, interpolated in a long segment."""
        knots = np.union1d(grid(splits[0], splits[-1], PROFILE_SPLITS), [change.at])
        limits = np.interp((knots - start) / (stop - start), *change.critical)
        return np.interp(splits, knots, self.evidence(start, stop, knots) / limits)


def _weights(left: np.ndarray, n: int) -> np.ndarray:
    return np.sqrt(left * (n - left) / n)


def _shared(points: np.ndarray, used: int) -> float:
    """The share of the first components' slow movement that common factors can account for.

    Independent coordinates with memory have smooth components too, which the excess covers. But
    their slow cosine coefficients are orthogonal, while k factors that hold a share s of the power
    give a squared cosine of at least s**2 / k. The first coefficient is mostly the change.
    """
    slow = cosines(points)[:, 1 : SLOW + 1]
    if len(points) <= _COMPONENTS[-1] or not slow[:used].any():
        return 1.0
    return min(np.sqrt(used * likeness(slow)) * (slow**2).sum() / (slow[:used] ** 2).sum(), 1.0)


def _points(distances: np.ndarray) -> np.ndarray:
    """Classical scaling: principal components (rows) of points with about these distances."""
    centring = np.eye(len(distances)) - 1 / len(distances)
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    kept = np.flatnonzero(values > 1e-9 * values[-1])[::-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T
