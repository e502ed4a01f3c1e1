"""Graphs that move as the user's do, without their events.

A tie is a pair of vertices, and a category, that the real series links at some time. Each has a
fixed pull, from how often it is present, and a mood that comes and goes. Part of the mood belongs
to its two vertices, so that they have busy and idle spells. Each graph takes the ties with the
highest sum, as many as a simulated volume asks for.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special, stats

from skgraphcp._containers import GraphSeries
from skgraphcp._stats.auto.cleaning import filled
from skgraphcp.datasets._noise import Noise
from skgraphcp.datasets._own_series import OwnGraphs, Records

# Moods are fitted on a random set of vertices with at most about this many ties, and on this many
# pairs of simulated graphs.
_MOST_TIES, _TRIALS = 40_000, 40
# The far lag, at which the fading of memory is measured: this share of the series, and at most so
# many steps. Few pairs of times that close have a real change between them.
_FAR_SHARE, _FARTHEST = 0.1, 20
# A phase with fewer edges than this on average is idle, and says nothing of the volume's noise.
_IDLE = 1.0
# The volume's own level is its median over this share of the series, within these limits.
_LEVEL_SHARE, _LEVEL_TIMES, _LEVEL_MOST = 0.15, 9, 101
_HALVINGS = 8


class Memory(NamedTuple):
    """Of a unit variance, `slow` is an autoregression that keeps `kept` of itself each step."""

    slow: float
    kept: float

    def draws(self, size: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        state = rng.standard_normal(size, np.float32)
        while True:
            yield self.slow**0.5 * state + (1 - self.slow) ** 0.5 * rng.standard_normal(
                size, np.float32
            )
            state = self.kept * state + (1 - self.kept**2) ** 0.5 * rng.standard_normal(
                size, np.float32
            )


def _memory(near: float, fading: float, lag: int) -> Memory:
    """From the correlation one step apart, and the share of that which is left at `lag`."""
    kept = max(float(np.clip(fading, 0, 1)) ** (1 / (lag - 1)), near, 1e-9)
    return Memory(float(max(near, 0) / kept), float(kept))


class _Ties:
    """The ties of some records, and each one's pull."""

    def __init__(self, records: Records, n: int, length: int) -> None:
        _, firsts, self.of_edge, self.counts = np.unique(
            records.ties(n), return_index=True, return_inverse=True, return_counts=True
        )
        self.ends, self.n, self.steps = records.take(firsts), n, records.steps
        self.volumes = np.bincount(records.steps, minlength=length)
        self.pulls = _pulls(self.counts, self.volumes).astype(np.float32)

    def moods(self, by_vertex: np.ndarray, own: np.ndarray, share: float) -> np.ndarray:
        """Of unit variance, with `share` of it from the vertices."""
        both = by_vertex[..., self.ends.rows] + by_vertex[..., self.ends.cols]
        return (share / 2) ** 0.5 * both + (1 - share) ** 0.5 * own

    def present(self, moods: np.ndarray, volume: int) -> np.ndarray:
        """The mask of the `volume` ties that are highest."""
        scores = self.pulls + moods
        if volume <= 0 or volume >= len(scores):
            return np.full(len(scores), volume > 0)
        return scores >= np.partition(scores, -volume)[-volume]

    def unevenness(self, ties: np.ndarray) -> float:
        """The standard deviation of the degrees in a graph of these ties."""
        ends = np.r_[self.ends.rows[ties], self.ends.cols[ties]]
        return float(np.bincount(ends, minlength=self.n).std())

    def again(self, lag: int) -> tuple[np.ndarray, np.ndarray]:
        """The edges whose tie is present `lag` steps later, and those later edges."""
        keys = self.of_edge * (len(self.volumes) + lag) + self.steps
        return np.intersect1d(keys + lag, keys, assume_unique=True, return_indices=True)[1:]


def _pulls(counts: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """Rasch's model with normal noise: tie i is present at t with chance Phi(pull_i + level_t).

    So a tie that is there at all times of a short day pulls as hard as one that never rests.
    """
    busy = volumes[volumes > 0]
    shares = np.quantile(busy, (np.arange(50) + 0.5) / 50) / len(counts)
    values, inverse, ties = np.unique(counts, return_inverse=True, return_counts=True)

    def probit(chances: np.ndarray) -> np.ndarray:
        return special.ndtri(chances.clip(1e-9, 1 - 1e-4))

    pulls, levels = probit(values / len(busy)), np.zeros(len(shares))
    for _ in range(30):
        levels += probit(shares) - probit(ties @ special.ndtr(pulls[:, None] + levels) / ties.sum())
        pulls += probit(values / len(busy)) - probit(special.ndtr(pulls[:, None] + levels).mean(1))
    return pulls[inverse]


def _solve(rising: Callable[[float], float], target: float) -> float:
    """Where in [0, 1] a rising function meets the target, or the nearer end."""
    if rising(0.0) >= target:
        return 0.0
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return 1.0 if high == 1 else (low + high) / 2


def _fit_moods(
    ties: _Ties, volumes: np.ndarray, far: int, rng: np.random.Generator
) -> tuple[float, Memory]:
    """The vertices' share of a mood, and its memory, at which simulated graphs match real ones.

    The share is matched on the spread of degrees, and the memory on the edges that stay.
    """
    by_vertex = rng.standard_normal((2, _TRIALS, ties.n), np.float32)
    own = rng.standard_normal((2, _TRIALS, len(ties.counts)), np.float32)
    # Times that cover the range of the volume evenly.
    order = np.argsort(volumes[:-far], kind="stable")
    times = order[((np.arange(_TRIALS) + 0.5) / _TRIALS * len(order)).astype(int)]

    def graphs(moods: np.ndarray, lag: int) -> np.ndarray:
        return np.array(list(map(ties.present, moods, volumes[times + lag])))

    def unevenness(share: float) -> float:
        drawn = graphs(ties.moods(by_vertex[0], own[0], share), 0)
        return float(np.mean(list(map(ties.unevenness, drawn))))

    real = np.split(ties.of_edge[np.argsort(ties.steps, kind="stable")], ties.volumes.cumsum()[:-1])
    share = _solve(unevenness, np.mean(list(map(ties.unevenness, real))))
    now, fresh = ties.moods(by_vertex, own, share)
    before = graphs(now, 0)

    def correlation(lag: int, summary: Callable[[np.ndarray, np.ndarray], float]) -> float:
        # The edges that stay fall evenly with the angle between two moods, not with its cosine.
        def staying(turn: float) -> float:
            angle = (1 - turn) * np.pi / 2
            after = graphs(float(np.cos(angle)) * now + float(np.sin(angle)) * fresh, lag)
            return summary((before & after).sum(axis=1), before.sum(axis=1))

        stay = np.bincount(ties.steps[ties.again(lag)[0]], minlength=len(volumes))[:-lag]
        return float(np.sin(_solve(staying, summary(stay, ties.volumes[:-lag])) * np.pi / 2))

    near, distant = correlation(1, _typical_share), correlation(far, _typical_share)
    return share, _memory(correlation(1, _pooled_share), distant / max(near, 1e-9), far)


def _pooled_share(parts: np.ndarray, wholes: np.ndarray) -> float:
    return float(parts.sum() / max(wholes.sum(), 1))


def _typical_share(parts: np.ndarray, wholes: np.ndarray) -> float:
    """The mean of the middle half, which leaves out the times with a real change between them."""
    busy = wholes > 0
    return float(stats.trim_mean(parts[busy] / wholes[busy], 0.25)) if busy.any() else 0.0


class _Weights:
    """Each tie draws from its own real weights, by a normal score that has a memory too."""

    def __init__(self, ties: _Ties, weights: np.ndarray, far: int) -> None:
        order = np.lexsort((weights, ties.of_edge))
        self.sorted, self.counts = weights[order], ties.counts
        self.firsts = ties.counts.cumsum() - ties.counts
        # Ranks within each tie, with equal weights sharing theirs.
        ranks = stats.rankdata(ties.of_edge * len(weights) + stats.rankdata(weights, "dense"))
        scores = special.ndtri(
            (ranks - self.firsts[ties.of_edge] - 0.5) / ties.counts[ties.of_edge]
        )
        scores /= max(scores.std(), 1e-9)
        sums = np.bincount(ties.steps, scores, len(ties.volumes))
        self.common = np.where(ties.volumes > 0, sums / ties.volumes.clip(1), np.nan)
        rest = scores - self.common[ties.steps]
        self.variance = float(rest.var())

        def correlation(lag: int) -> float:
            first, second = (rest[edges] for edges in ties.again(lag))
            return float(2 * first @ second / max(first @ first + second @ second, 1e-300))

        near = max(correlation(1), 0)
        self.memory = _memory(near, correlation(far) / max(near, 1e-9), far)

    def draw(
        self, present: list[np.ndarray], common: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        # The variance that real events gave is held fixed, so weights keep their whole range.
        spare = max(1 - self.variance - common.var(), 0)
        fixed, parts = spare**0.5 * rng.standard_normal(len(self.counts)), []
        draws = self.memory.draws(len(self.counts), rng)
        for ties, level, own in zip(present, common, draws, strict=False):
            chances = special.ndtr(level + fixed[ties] + self.variance**0.5 * own[ties])
            places = np.minimum(chances * self.counts[ties], self.counts[ties] - 1).astype(int)
            parts.append(self.sorted[self.firsts[ties] + places])
        return np.concatenate(parts)


class _Totals:
    """The number of edges at each time, and the common score of their weights.

    Their noise is measured about a running median, since the slow rise and fall of a real volume is
    made of its events. On the root scale, a simulated peak stays about as high as a real one.
    """

    def __init__(self, volumes: np.ndarray, scores: np.ndarray, phases: np.ndarray) -> None:
        counts = np.bincount(phases).clip(1)
        self.means = np.bincount(phases, volumes) / counts
        self.scores = np.bincount(phases, scores) / counts
        self.busy = self.means >= min(_IDLE, self.means.max())
        shares = volumes / self.means[phases].clip(1e-300)
        rest = np.column_stack([np.sqrt(shares), scores - self.scores[phases]])[self.busy[phases]]
        window = int(np.clip(_LEVEL_SHARE * len(rest), _LEVEL_TIMES, _LEVEL_MOST)) | 1
        rest -= ndimage.median_filter(rest, (window, 1), mode="nearest")
        self.noise = Noise.fit(rest, np.zeros(2, bool))

    def draw(self, phases: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        busy, means = self.busy[phases], self.means[phases]
        noise = np.zeros((len(phases), 2))
        noise[busy] = self.noise.draw(int(busy.sum()), rng)
        volumes = means * (1 + noise[:, 0]).clip(0) ** 2
        volumes *= means.sum() / max(volumes.sum(), 1e-300)
        # Chance rounding keeps the mean of a thin phase, but would stir a volume that is still.
        nudge = np.where(means < 1, rng.random(len(phases)), 0.5)
        return (volumes + nudge).astype(int), self.scores[phases] + noise[:, 1]


class GraphModel:
    """The ties of a series with their moods and weights, and its volume with its cycle."""

    def __init__(self, own: OwnGraphs, period: int | None, rng: np.random.Generator) -> None:
        self.own, n = own, len(own.names)
        self.phases = own.positions % (period or 1)
        # A partly covered bin would pass for a quiet one.
        whole = ~own.graphs.partial[own.positions]
        records = own.parts.take(whole[own.parts.steps])
        records = records._replace(steps=(whole.cumsum() - 1)[records.steps])
        phases, length = self.phases[whole], int(whole.sum())
        far = _far_lag(length, len(np.unique(phases)))
        self.ties = ties = _Ties(records, n, length)
        self.weights = None if own.binary else _Weights(ties, records.weights, far)
        common = np.zeros(length) if self.weights is None else self.weights.common
        self.totals = _Totals(ties.volumes, filled(common[:, None])[:, 0], phases)
        chosen = rng.random(n) ** 2 < _MOST_TIES / len(ties.counts)
        inside = chosen[records.rows] & chosen[records.cols]
        sample = (
            ties if chosen.all() or not inside.any() else _Ties(records.take(inside), n, length)
        )
        volumes = self.totals.draw(phases, rng)[0] * sample.volumes.sum() / ties.volumes.sum()
        self.share, self.memory = _fit_moods(sample, volumes.round().astype(int), far, rng)

    def draw(self, rng: np.random.Generator) -> GraphSeries:
        ties = self.ties
        volumes, common = self.totals.draw(self.phases, rng)
        streams = self.memory.draws(ties.n, rng), self.memory.draws(len(ties.counts), rng)
        present = [
            np.flatnonzero(ties.present(ties.moods(by_vertex, own, self.share), volume))
            for volume, by_vertex, own in zip(volumes, *streams, strict=False)
        ]
        steps = np.repeat(np.arange(len(present)), list(map(len, present)))
        records = ties.ends.take(np.concatenate(present))._replace(steps=steps)
        if self.weights is not None:
            records = records._replace(weights=self.weights.draw(present, common, rng))
        series = self.own.rebuilt(records)
        series._partial = None
        return series


def _far_lag(length: int, cycle: int) -> int:
    """In whole cycles, if one fits."""
    lag = int(np.clip(_FAR_SHARE * length, 2, _FARTHEST))
    return max(lag // cycle * cycle, 2) if cycle <= lag else lag
