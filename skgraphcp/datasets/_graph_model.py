"""Graphs that move as the user's do, without their events."""

import numpy as np
from scipy import ndimage, special, stats

from skgraphcp._containers import GraphSeries
from skgraphcp._stats.auto.cleaning import filled
from skgraphcp.datasets._noise import Noise
from skgraphcp.datasets._own_series import OwnGraphs
from skgraphcp.datasets._ties import Memory, Ties, fit_moods

# Moods are fitted on a random set of vertices with at most about this many ties.
_MOST_TIES = 20_000
# The far lag, at which the fading of memory is measured: this share of the series, and at most so
# many steps. Few pairs of times that close have a real change between them.
_FAR_SHARE, _FARTHEST = 0.1, 20
# A phase with fewer edges than this on average is idle, and says nothing of the volume's noise.
_IDLE = 1.0
# The volume's own level is its median over this share of the series, within these limits.
_LEVEL_SHARE, _LEVEL_TIMES, _LEVEL_MOST = 0.15, 9, 101


class _Weights:
    """Each tie draws from its own real weights, by a normal score that has a memory too."""

    def __init__(self, ties: Ties, weights: np.ndarray, far: int) -> None:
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
        fading = float(np.clip(correlation(far) / max(near, 1e-9), 0, 1))
        kept = max(fading ** (1 / (far - 1)), near, 1e-9)
        self.memory = Memory(near / kept, kept)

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
    made of its events. It is normal in the cube root, as a gamma variable nearly is, so that
    neither peaks nor lulls are far beyond the real ones.
    """

    def __init__(self, volumes: np.ndarray, scores: np.ndarray, phases: np.ndarray) -> None:
        counts = np.bincount(phases).clip(1)
        self.means = np.bincount(phases, volumes) / counts
        self.scores = np.bincount(phases, scores) / counts
        self.busy = self.means >= min(_IDLE, self.means.max())
        shares = volumes / self.means[phases].clip(1e-300)
        rest = np.column_stack([np.cbrt(shares), scores - self.scores[phases]])[self.busy[phases]]
        window = int(np.clip(_LEVEL_SHARE * len(rest), _LEVEL_TIMES, _LEVEL_MOST)) | 1
        rest -= ndimage.median_filter(rest, (window, 1), mode="nearest")
        self.noise = Noise.fit(rest, np.zeros(2, bool))

    def draw(self, phases: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        busy, means = self.busy[phases], self.means[phases]
        noise = np.zeros((len(phases), 2))
        noise[busy] = self.noise.draw(int(busy.sum()), rng)
        volumes = means * (1 + noise[:, 0]).clip(0) ** 3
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
        self.ties = ties = Ties(records, n, length)
        self.weights = None if own.binary else _Weights(ties, records.weights, far)
        common = np.zeros(length) if self.weights is None else self.weights.common
        self.totals = _Totals(ties.volumes, filled(common[:, None])[:, 0], phases)
        chosen = rng.random(n) ** 2 < _MOST_TIES / len(ties.counts)
        inside = chosen[records.rows] & chosen[records.cols]
        sample = ties if chosen.all() or not inside.any() else Ties(records.take(inside), n, length)
        volumes = self.totals.draw(phases, rng)[0] * sample.volumes.sum() / ties.volumes.sum()
        self.share, self.memory = fit_moods(sample, volumes.round().astype(int), far, rng)

    def draw(self, rng: np.random.Generator) -> GraphSeries:
        ties = self.ties
        volumes, common = self.totals.draw(self.phases, rng)
        streams = (
            self.memory.draws(ties.n, rng),
            self.memory.draws(len(ties.counts), rng, jumps=True),
        )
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
