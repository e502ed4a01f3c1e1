"""Which ties are present at each time.

A tie is a pair of vertices, and a category, that the real series links at some time. Each has a
fixed pull, from how often it is present, and a mood that comes and goes. Part of the mood belongs
to its two vertices, so that they have busy and idle spells. Each graph takes the ties with the
highest sum, as many as a simulated volume asks for.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from skgraphcp.datasets._own_series import Records

# Moods are fitted on as many pairs of simulated graphs as hold so many ties, up to a limit.
_TRIAL_TIES, _MOST_TRIALS = 200_000, 60
_HALVINGS = 7

_Summary = Callable[[np.ndarray, np.ndarray], float]


class Memory(NamedTuple):
    """Of a unit variance, `slow` is an autoregression that keeps `kept` of itself each step."""

    slow: float
    kept: float

    def draws(
        self, size: int, rng: np.random.Generator, *, jumps: bool = False
    ) -> Iterator[np.ndarray]:
        """With `jumps` the slow part holds still until it is drawn afresh, like a lasting tie."""
        state = rng.standard_normal(size, np.float32)
        while True:
            passing, fresh = rng.standard_normal((2, size), np.float32)
            yield _mixed(state, passing, self.slow**0.5)
            if jumps:
                state = np.where(rng.random(size, np.float32) < self.kept, state, fresh)
            else:
                state = _mixed(state, fresh, self.kept)


def _mixed(old: np.ndarray, fresh: np.ndarray, correlation: Any) -> np.ndarray:
    return correlation * old + (1 - correlation**2) ** 0.5 * fresh


class Ties:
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


def fit_moods(
    ties: Ties, volumes: np.ndarray, far: int, rng: np.random.Generator
) -> tuple[float, Memory]:
    """The vertices' share of a mood, and its memory, at which simulated graphs match real ones.

    The share is matched on the spread of degrees, and the memory on the edges that stay.
    """
    trials = int(np.clip(_TRIAL_TIES // len(ties.counts), 2, _MOST_TRIALS))
    by_vertex = rng.standard_normal((2, trials, ties.n), np.float32)
    own = rng.standard_normal((2, trials, len(ties.counts)), np.float32)
    # Times that cover the range of the volume evenly.
    order = np.argsort(volumes[:-far], kind="stable")
    times = order[((np.arange(trials) + 0.5) / trials * len(order)).astype(int)]

    def graphs(moods: np.ndarray, lag: int) -> np.ndarray:
        return np.array(list(map(ties.present, moods, volumes[times + lag])))

    def unevenness(share: float) -> float:
        drawn = graphs(ties.moods(by_vertex[0], own[0], share), 0)
        return float(np.mean(list(map(ties.unevenness, drawn))))

    real = np.split(ties.of_edge[np.argsort(ties.steps, kind="stable")], ties.volumes.cumsum()[:-1])
    share = _solve(unevenness, float(np.mean(list(map(ties.unevenness, real)))))
    before = graphs(ties.moods(by_vertex[0], own[0], share), 0)
    fates = rng.random(own[0].shape, np.float32)

    def match(lag: int, summary: _Summary, memory: Callable[[float], Memory]) -> Memory:
        """The memory, of those that a number from 0 to 1 stands for, that keeps as many edges."""

        def staying(level: float) -> float:
            slow, kept = memory(_near_one(level))
            vertices = _mixed(by_vertex[0], by_vertex[1], slow * kept**lag)
            pairs = np.where(fates < kept**lag, _mixed(own[0], own[1], slow), own[1])
            after = graphs(ties.moods(vertices, pairs, share), lag)
            return summary((before & after).sum(axis=1), before.sum(axis=1))

        return memory(_near_one(_solve(staying, summary(stay[lag], ties.volumes[:-lag]))))

    def slow_for(kept: float, summary: _Summary = _typical_share) -> Memory:
        return match(1, summary, lambda slow: Memory(slow, kept))

    stay = {
        lag: np.bincount(ties.steps[ties.again(lag)[0]], minlength=len(volumes))[:-lag]
        for lag in (1, far)
    }
    # The far lag sets how fast the slow part fades, and the next step how large it is.
    memory = slow_for(match(far, _typical_share, slow_for).kept, _pooled_share)
    if memory.slow == 1:
        memory = match(1, _pooled_share, lambda kept: Memory(1.0, kept))
    return share, memory


def _near_one(level: float) -> float:
    """A correlation from a number between 0 and 1, with finer steps near 1, where they matter."""
    return float(np.sin(level * np.pi / 2))


def _pooled_share(parts: np.ndarray, wholes: np.ndarray) -> float:
    return float(parts.sum() / max(wholes.sum(), 1))


def _typical_share(parts: np.ndarray, wholes: np.ndarray) -> float:
    """The mean of the middle half, which leaves out the times with a real change between them."""
    busy = wholes > 0
    return float(stats.trim_mean(parts[busy] / wholes[busy], 0.25)) if busy.any() else 0.0
