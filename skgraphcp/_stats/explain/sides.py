"""The times before and after a detection, weighted so that like is compared with like."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from skgraphcp._stats.cycles import contrasts, phase_sums

# A side is at least this many cycles long, if the neighbouring changes allow it.
CYCLES = 4
# From this many cycles on, a side can tell its own cycle from its noise.
OWN_CYCLES = 3
# The means of this many groups of rows are quicker to work out as dense rows, and still small.
_FEW_GROUPS = 4
# With fewer rows on a side within an episode, the times around the episode say more.
_FEWEST_HELD = 5
# The most rows on a side among which the start is sought. They cost their square.
_MOST_PAIRED = 1000


@dataclass(frozen=True, eq=False)
class Sides:
    """Positions on each side. Tables given to the methods have the rows `before`, then `after`."""

    before: np.ndarray
    after: np.ndarray
    period: int = 1

    @classmethod
    def around(
        cls,
        span: tuple[int, int],
        others: np.ndarray,
        observed: np.ndarray,
        period: int,
        reach: int,
    ) -> Self:
        """The nearest `reach` observed times on each side of the start of `span`.

        `others` has a start and a stop for each other detection. One that lasts, or that holds
        this one, ends a side. The times of a passing one are skipped.
        """
        (start, stop), length, times = span, len(observed), np.arange(len(observed))
        holds = (others[:, 0] <= start) & ((stop if stop < length else start + 1) <= others[:, 1])
        if stop == length:  # A lasting change needs some rows of that episode on each side.
            holds &= abs(others - start).min(axis=1) >= max(period, _FEWEST_HELD)
        holds |= others[:, 1] == length
        walls = others[holds].ravel()
        low, high = walls[walls < start].max(initial=0), walls[walls > start].min(initial=length)
        inside = observed & (times >= low) & (times < (stop if stop < length else high))
        free = inside.copy()
        for first, last in others[~holds]:
            free[first:last] = False
        reach, sides = max(reach, CYCLES * period), []
        for side in (times < start, times >= start):
            tries = (free & side, inside & side, observed & side & (times < stop))
            sides.append(np.flatnonzero(next((one for one in tries if one.any()), tries[-1])))
        return cls(sides[0][-reach:], sides[1] if stop < length else sides[1][:reach], period)

    def nearest(self, count: int) -> tuple[Self, np.ndarray]:
        """The `count` times, or the cycle, on each side that lie nearest; and their rows here."""
        count, cut = max(count, self.period), len(self.before)
        near = replace(self, before=self.before[-count:], after=self.after[:count])
        return near, np.arange(cut - len(near.before), cut + len(near.after))

    def for_interval(self) -> tuple[Self, np.ndarray]:
        """Few enough times to compare each with each, and their rows here.

        If any are left out, the cycle may not fit, and must be taken out of the tables.
        """
        if max(len(self.before), len(self.after)) <= _MOST_PAIRED:
            return self, np.arange(len(self.rows))
        return replace(self, period=1).nearest(_MOST_PAIRED)

    @cached_property
    def rows(self) -> np.ndarray:
        return np.r_[self.before, self.after]

    @cached_property
    def late(self) -> np.ndarray:
        """Which rows come after."""
        return np.arange(len(self.rows)) >= len(self.before)

    @cached_property
    def phases(self) -> np.ndarray:
        """Each row's place in the cycle; all 0 if the two sides share none."""
        phases = self.rows % self.period
        return phases * np.isin(phases[self.late], phases[~self.late]).any()

    @cached_property
    def weights(self) -> np.ndarray:
        """Shape (2, rows): means over the phases that both sides have, in the later side's mix."""
        counts = [
            np.bincount(self.phases[own], None, self.period) for own in (~self.late, self.late)
        ]
        mix = counts[1] * (counts[0] > 0)
        each = [(mix / mix.sum() / count.clip(1))[self.phases] for count in counts]
        return np.array([each[0] * ~self.late, each[1] * self.late])

    @property
    def size(self) -> float:
        """The variance of the difference of the two means, for rows of variance 1."""
        return float((self.weights**2).sum())

    def means(self, table: Any) -> np.ndarray:
        """Shape (2, columns): the mean before and the mean after."""
        return np.asarray(self.weights @ table)

    def seen_means(self, table: np.ndarray) -> np.ndarray:
        """The `means` of a dense table with gaps; NaN where a side has no value."""
        seen, sides = 1.0 * ~np.isnan(table), (~self.late, self.late)
        weights = self.weights @ seen
        means = self.means(np.nan_to_num(table)) / np.where(weights > 0, weights, np.nan)
        gappy = np.flatnonzero(~seen.all(axis=0))
        if len(gappy) and self.phases.any():
            # Each column's gaps leave it its own mix of phases.
            counts, sums = (
                np.array([phase_sums(one[:, gappy] * own[:, None], self.phases) for own in sides])
                for one in (seen, np.nan_to_num(table))
            )
            mix = counts[1] * (counts[0] > 0)
            matched = (sums / counts.clip(1) * mix).sum(axis=1) / mix.sum(axis=0).clip(1)
            means[:, gappy] = np.where(mix.any(axis=0), matched, means[:, gappy])
        return means

    def variances(self, table: Any, *, within: bool) -> np.ndarray:
        """Each column's variance about the mean of its phase and, if `within`, of its side too."""
        for groups in (self.phases + self.period * self.late * within, self.late * within):
            _, groups, counts = np.unique(groups, return_inverse=True, return_counts=True)
            if len(groups) >= 1.5 * len(counts):
                break
        scaled = sparse.csr_array((counts[groups] ** -0.5, (groups, np.arange(len(groups)))))
        if len(counts) <= _FEW_GROUPS:
            scaled = scaled.toarray()
        squares = (table**2).sum(axis=0) - ((scaled @ table) ** 2).sum(axis=0)
        return np.asarray(squares).clip(0) / max(len(groups) - len(counts), 1)

    def usual_moves(self, table: Any) -> np.ndarray | None:
        """Each column's squared move between the halves of a side, scaled as a variance is.

        It exceeds the variance if the column has memory or drifts. None if both sides are short.
        """
        cut, count = len(self.before), len(self.rows)
        spans = [(a, (a + b) // 2, b, b) for a, b in ((0, cut), (cut, count)) if b - a >= 4]
        halves = contrasts(np.array(spans), self.phases) if spans else np.zeros((0, count))
        halves = halves[halves.any(axis=1)]
        return (np.asarray(halves @ table) ** 2).mean(axis=0) if len(halves) else None

    def residuals(self, table: np.ndarray) -> np.ndarray:
        """A dense table less the means of its sides and its cycle. NaN stays NaN."""
        rest, seen = table.astype(float), ~np.isnan(table)
        cyclic = len(self.rows) >= 2 * len(np.unique(self.phases))
        for groups in [self.late * 1, self.phases * cyclic] * 2:
            sums, counts = (phase_sums(one, groups) for one in (np.nan_to_num(rest), 1.0 * seen))
            rest = rest - (sums / counts.clip(1))[groups]
        return rest

    def own_residuals(self, table: np.ndarray) -> np.ndarray:
        """The `residuals`, but a side of a few cycles has its own, which may be larger or gone."""
        rest = self.residuals(table)
        for side in (~self.late, self.late):
            phases, count = np.unique(self.phases[side], return_inverse=True)[1], side.sum()
            if 0 < phases.max() < count // OWN_CYCLES:
                own, seen = table[side], 1.0 * ~np.isnan(table[side])
                sums, counts = (phase_sums(one, phases) for one in (np.nan_to_num(own), seen))
                freed = np.sqrt(count / (count - phases.max()))
                rest[side] = freed * (own - (sums / counts.clip(1))[phases])
        return rest

    def deviates(self, table: np.ndarray, floor: Any = 0.0) -> np.ndarray:
        """Each column's change in units of its own standard error, allowing for its memory."""
        rest, (before, after) = self.residuals(table), self.means(table)
        contrast = self.weights[1] - self.weights[0]
        # Under an autoregression. Memory adds to the error of a long side, but not of one row.
        lagged = np.correlate(contrast, contrast, "full")[len(contrast) - 1 :]
        sizes = 2 * np.polynomial.polynomial.polyval(_alike(rest), lagged) - lagged[0]
        variances = np.maximum(self.variances(table, within=True), floor) * sizes.clip(self.size)
        least = 1e-9 * (abs(before) + abs(after)) + 1e-300
        return (after - before) / (np.sqrt(variances) + least)


def memory(residuals: np.ndarray) -> np.ndarray:
    """How many rows of each column are worth one independent row, if it is an autoregression."""
    alike = _alike(residuals)
    return (1 + alike) / (1 - alike)


def _alike(residuals: np.ndarray) -> np.ndarray:
    rest = np.nan_to_num(residuals)
    return ((rest[1:] * rest[:-1]).sum(axis=0) / ((rest**2).sum(axis=0) + 1e-300)).clip(0, 0.95)
