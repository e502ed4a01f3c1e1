"""Is a displacement large for this series, and not only larger than sampling explains?

In most real series the edge probabilities move a little at every step, as busy days follow quiet
ones. A move has two parts, which are judged apart because their tails differ. The volume is one
number, and often jumps by several times its usual step. The rest, here called the pattern, is a sum
over many vertices, and varies much less.
"""

import numpy as np
from scipy import ndimage, special

# The volume's share of the level. The rest goes to the pattern, which embeddings are made for.
VOLUME_SHARE = 0.25
# With fewer displacements, nothing can be said of what is usual.
FEWEST_MOVES = 4

# The grid of the gamma's mean and shape, with a flat prior, and the prior chance that another time
# is an anomaly and so says nothing of the usual movement. A smaller shape or chance gives fewer
# false alarms and less power. They were set on simulated series of 8 and 22 graphs, with seeds
# other than those of examples/benchmarks/calibration.py and mase_power.py, which check them.
_MEANS, _SHAPES, _ANOMALY_CHANCE = np.geomspace(1e-3, 1e3, 31), np.array([4, 32]), 0.2
# Log displacements are tabulated over this range, in units of what sampling gives.
_LOWEST, _HIGHEST = -3.0, 4.0
# The table has four cells to a sampling deviation, taken to lie in this range.
_FINEST, _COARSEST = 0.01, 0.1


def volume_pvalues(before: np.ndarray, after: np.ndarray, overlapping: bool) -> np.ndarray:
    """The F test of each step in the number of edges against the other steps.

    Square roots make the steps of a count about normal. But `overlapping` windows step by the
    products within one row, whose sizes are about exponential. The usual step is at least one edge.
    """
    power, freedom = (1, 2) if overlapping else (2, 1)
    steps = np.abs(np.sqrt(after) - np.sqrt(before)) ** power
    others = len(steps) - 1
    one_edge = (4 * np.maximum(np.minimum(before, after), 1)) ** (-power / 2)
    usual = np.maximum((steps.sum() - steps) / others, one_edge)
    return special.fdtrc(freedom, freedom * others, steps / usual)


def pattern_tails(scores: np.ndarray, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """A grid of scores, and for each time the chance of reaching them, given the other times.

    `scores` are displacements in bootstrap deviations, and `spread` is a deviation's typical share
    of the mean displacement.

    A squared displacement, in units of what sampling gives, is modelled as 1 plus a gamma variable
    for the usual movement. The 1 is absent if edges persist, as they are not sampled afresh then.
    Tails are averaged over the posterior, as Student's t averages over an unknown variance.
    """
    spread = max(spread, _FINEST)
    count = int(4 * (_HIGHEST - _LOWEST) / min(spread, _COARSEST))
    logs, step = np.linspace(_LOWEST, _HIGHEST, count, retstep=True)
    sampled, means, shapes = (a.reshape(-1, 1) for a in np.meshgrid([1, 0], _MEANS, _SHAPES))
    moved = np.maximum(np.exp(2 * (logs + step / 2)) - sampled, 0)
    # The chance of each cell. The end cells take what lies beyond them.
    beyond = special.gammaincc(shapes, shapes * moved[:, :-1] / means)
    cells = np.maximum(-np.diff(beyond, prepend=1, append=0), 0)
    cells = ndimage.gaussian_filter1d(cells, spread / step, truncate=8)  # The sampling error.
    grid = np.expm1(logs) / spread
    observed = np.searchsorted(grid, scores).clip(max=len(grid) - 1)
    # An anomaly is equally likely in any cell above what sampling gives.
    anomalous = (logs[observed] > 0) / (logs > 0).sum()
    fits = np.log((1 - _ANOMALY_CHANCE) * cells[:, observed] + _ANOMALY_CHANCE * anomalous + 1e-300)
    posterior = special.softmax(fits.sum(axis=1, keepdims=True) - fits, axis=0)
    return grid, posterior.T @ cells[:, ::-1].cumsum(axis=1)[:, ::-1]


class UsualMovement:
    """The test of each time's move against the other times' moves.

    `moved` is the displacement, and `growth` the part of it that only rescales the positions.
    `center` and `deviation` are the resamples'. `sizes` are the edges before and after, (2, times).
    """

    def __init__(
        self,
        moved: np.ndarray,
        growth: np.ndarray,
        center: np.ndarray,
        deviation: np.ndarray,
        sizes: np.ndarray,
        overlapping: bool,
    ) -> None:
        varies = center > 0
        spread = np.median(deviation[varies] / center[varies]) if varies.any() else _COARSEST
        scores = (np.sqrt(np.maximum(moved**2 - growth**2, 0)) - center) / deviation
        self.grid, tails = pattern_tails(scores, float(spread))
        self.tails = tails / (1 - VOLUME_SHARE)
        by_volume = volume_pvalues(sizes[0], sizes[1], overlapping) / VOLUME_SHARE
        by_pattern = [
            np.interp(score, self.grid, row) for score, row in zip(scores, self.tails, strict=True)
        ]
        self.pvalues = np.minimum(np.minimum(by_pattern, by_volume), 1)

    def threshold(self, level: float) -> float:
        """The score at which a typical time's p-value falls to `level`, if its volume is steady."""
        return float(np.median([np.interp(-level, -row, self.grid) for row in self.tails]))
