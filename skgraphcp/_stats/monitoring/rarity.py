"""Series that are mostly one value, with rare bursts above it.

A window of such a series says nothing about the bursts, so a value is held against a longer past.
"""

from typing import NamedTuple, Self

import numpy as np

from skgraphcp._stats.monitoring.baseline import OUTLIER_CHANCE, medians

# The earlier values of one phase that are looked at: ten bursts as rare as the default alpha.
RECALL = 1000
# A window is mostly one value if, besides that value itself, more than this share of it is tied:
# 7 of 10. A choice, which the "very sparse" rows of examples/benchmarks/calibration.py check.
_TIED_SHARE = 0.55


def mostly_tied(history: np.ndarray) -> np.ndarray:
    """Whether most of each window is one value."""
    tied = history == medians(history)
    return tied.sum(axis=-1) > 1 + _TIED_SHARE * tied.shape[-1]


def _step(ranked: np.ndarray) -> float:
    """The least gap between values, if all gaps are multiples of it; otherwise 0."""
    gaps = np.diff(ranked)
    gaps = gaps[gaps > 1e-12 * np.abs(ranked).max()]
    least = float(gaps.min()) if len(gaps) else 0.0
    return least if least and np.allclose(gaps / least, np.round(gaps / least), 0, 1e-6) else 0.0


class Bursts(NamedTuple):
    """Earlier values in ascending order, and the usual one.

    Up to the largest of them, a new value's p-value is the share that are as large. That share
    cannot go below 1 / (len + 1), which in a short past is above alpha. So beyond the largest, the
    bursts' sizes are taken as exponential; averaging over their unknown mean gives a Lomax tail.
    """

    ranked: np.ndarray
    usual: float
    lost_outlier: bool = False

    @classmethod
    def before(
        cls, now: int, values: np.ndarray, phases: np.ndarray, period: int, usual: float
    ) -> Self:
        """The past of one phase. If it has no burst, add the phases with the same usual value."""
        recent = slice(max(now - RECALL * period, 0), now)
        values, own, phases = values[recent], phases[now], phases[recent]
        parts = [values[phases == own]]
        if parts[0].max() <= usual:
            others = (values[phases == phase] for phase in np.unique(phases) if phase != own)
            parts += [part for part in others if np.median(part) == usual]
        return cls(np.sort(np.concatenate(parts)), usual)._without_outlier()

    def _without_outlier(self) -> Self:
        """Drop the largest burst if the others rule it out, since it would hide all later ones."""
        rest = self._replace(ranked=self.ranked[:-1], lost_outlier=True)
        if len(rest.ranked) and rest.ranked[-1] > self.usual:
            count, origin, total, _ = rest._fit()
            if (
                count
                and count * (1 + (self.ranked[-1] - origin) / total) ** -count < OUTLIER_CHANCE
            ):
                return rest
        return self

    def _fit(self) -> tuple[int, float, float, float]:
        """The number of bursts, their origin and total size, and the chance of another.

        Counts move in whole steps, so theirs begin half a step up: a continuity correction.
        """
        origin = self.usual + _step(self.ranked) / 2
        sizes = self.ranked[self.ranked > origin] - origin
        return len(sizes), origin, float(sizes.sum()), (len(sizes) + 1) / (len(self.ranked) + 1)

    def pvalues(self, values: np.ndarray) -> np.ndarray:
        """The chance of a value as large. A first burst, with none to measure it by, gets 0."""
        shares = 1 - np.searchsorted(self.ranked, values) / len(self.ranked)
        count, origin, total, chance = self._fit()
        if not count:
            return shares
        beyond = chance * (1 + np.maximum(values - origin, 0) / total) ** -count
        return np.where(shares > 0, shares, np.minimum(beyond, 1 / (len(self.ranked) + 1)))

    def limit(self, alpha: float) -> float:
        """The level that a value must exceed to be as rare as `alpha`."""
        if allowed := int(alpha * (len(self.ranked) + 1)):
            return float(self.ranked[-allowed])
        count, origin, total, chance = self._fit()
        beyond = origin + total * ((chance / alpha) ** (1 / count) - 1) if count else -np.inf
        return max(float(self.ranked[-1]), beyond)
