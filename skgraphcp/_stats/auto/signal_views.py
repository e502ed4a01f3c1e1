"""The built-in views of a table of signals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skgraphcp._stats.auto.blame import level_scores
from skgraphcp._stats.auto.cleaning import (
    above_zero,
    beats,
    dominant_factors,
    filled,
    is_smooth,
    logs_where_better,
    running_median,
    wildness,
    without_dominant_factors,
    without_lone_jump,
    without_trend,
)
from skgraphcp._stats.auto.moments import (
    BLOCK,
    CALMEST,
    centred,
    correlation_features,
    cycle_of_spread,
    log_sizes,
    running_mean,
    unforeseen,
)
from skgraphcp._stats.auto.outliers import without_ordinary_outliers
from skgraphcp._stats.auto.scales import FEWEST, STRETCH
from skgraphcp._stats.auto.spells import FEW_AMOUNTS, resting, without_ordinary_spells
from skgraphcp._stats.auto.stuck import (
    later_zeros,
    lent_noise,
    lowered,
    outages,
    still_moving,
    stuck_rows,
)
from skgraphcp._stats.auto.view import View, usual_step
from skgraphcp._stats.cycles import phase_quantile, repeating_part

# The view of the level of the signals' mean. Only AutoDetector asks for it.
COMMON = "common"
# Signals are grouped by how much further they move in `_LAG` steps than in one, as a ratio of
# variances: 1 for white noise, 2 for an autoregression of 0.5, 8 for a random walk, and up to 64
# for a smooth curve.
_LAG, _MEMORY_CUTS = 8, (2.5, 14.0)
# From this ratio on, the shocks to a signal last, and show in its steps rather than its values.
_WANDERS = 3.5
# A step of this many times the next largest is left out of a signal's memory. Without such a bar,
# short series of prices would lose their largest moves, and pass for steady.
_LONE = 3
# A longer table is averaged in blocks until it has about this many.
_MOST_BLOCKS = 1000
# The rows that give a signal's local spread.
_LOCAL = 25
# Values enter a correlation cut to this many local deviations.
_LARGEST_UNIT = 2
# From this many signals on, what they have in common would be lost among the rest.
_MANY = 4
# Where some phases are quiet, all levels keep this share of the usual variance. Hours with no
# noise at all would otherwise outweigh the rest.
_STILLEST = 0.02
# A phase with less than this share of the usual spread tells nothing of spread or correlation.
_CLOSED = 0.05
# A signal is named for a change only if its absences differ by less than this share across it.
_ONE_SIDED = 0.25
# So many jumps are too few for a cycle, which makes at least four.
_JUMPS = 3


class _Cycle(NamedTuple):
    """The signals given one period: the `rest` without what repeats, in units of its usual step.

    Each signal has the width of the `grid` that it is rounded to, one of the `groups`, by its
    memory and whether it seldom moves, and, if it is intermittent, a share of `dry` rows.
    `moves` is what drift and changes of level barely touch: a signal's steps if it wanders, and
    otherwise its distance from a running median. `spreads` is their usual size at each phase.
    The `stuck` values have no part in the cycle or the memory.
    """

    rest: np.ndarray
    groups: np.ndarray
    grid: np.ndarray
    dry: np.ndarray
    wandering: np.ndarray
    moves: np.ndarray
    missing: np.ndarray
    spreads: np.ndarray
    stuck: np.ndarray

    @property
    def rounding(self) -> np.ndarray:
        """The variance that each signal's grid leaves."""
        return self.grid**2 / 12


class SignalViews:
    """The features that the views share, each computed once. `values` may have NaN."""

    NAMES = ("level", "spread", "correlation")

    def __init__(self, values: np.ndarray, positions: np.ndarray) -> None:
        self.positions, self.count = positions, values.shape[1]
        self.block, self._rows_to_a_step = (-(-len(values) // n) for n in (_MOST_BLOCKS, STRETCH))
        spans = np.fmax.reduce(values) - np.fmin.reduce(values)
        self.moving = np.flatnonzero(spans > 1e-13 * np.fmax.reduce(np.abs(values)))
        self.values = values[:, self.moving] / spans[self.moving]
        self.missing = np.isnan(self.values)
        self.seen: dict[str, np.ndarray] = {}
        self._by_period: dict[int, _Cycle] = {}
        self._monthly: list[np.ndarray] = []

    def expect(self, monthly: list[np.ndarray]) -> None:
        """Count what is usual on each of these sets of rows as part of the cycle."""
        self._monthly, self._by_period = monthly, {}

    def cyclic(self) -> list[View]:
        """The views in which to look for a cycle."""
        length = len(self.values)
        # Beside one signal's gross change, the cycle of the others would seem to fade.
        views = []
        for view in self.build("level", None):
            steady = without_lone_jump(view.features, 0 * self.positions, _JUMPS)
            views.append(replace(view, features=without_trend(steady, self.positions)))
        if len(self.moving) and (rests := resting(self.values)).any():
            # Working hours look like spells, whose later rows the levels count for less.
            at_rest = filled(np.where(self.missing, np.nan, rests)[:, rests.any(axis=0)])
            views.append(View("level", at_rest, np.ones(length), turbulent=True))
        if not len(self.moving) or length < FEWEST * BLOCK:
            return views
        plain = self._cycle(1)
        sizes = log_sizes(plain.moves, plain.missing, sharp=True)
        return [*views, self._spreads(sizes, plain.stuck)[-1]]

    def uncut(self) -> list[View]:
        """The levels with all their outliers, among which monthly days would be lost."""
        # A signal that is mostly absent is mostly straight lines, whose kinks would stand out.
        dense = self.missing.mean(axis=0) < 0.5
        rest = self._cycle(1).rest[:, dense] if dense.any() else np.zeros((len(self.values), 1))
        return [View("level", rest, np.ones(len(rest)))]

    def build(self, name: str, period: int | None) -> list[View]:
        """The views of that name: levels have one or two for each kind of memory."""
        return [replace(view, turbulent=True) for view in self._views(name, period)]

    def _views(self, name: str, period: int | None) -> list[View]:
        length = len(self.values)
        if name == COMMON:
            return SignalViews(self._mean(period), self.positions)._views("level", None)
        # A view with nothing to see keeps its share of alpha, as a short series needs the caution.
        if not len(self.moving) or (name != "level" and length < FEWEST * BLOCK):
            return [View(name, np.zeros((length, 1)), np.ones(length))]
        cycle = self._cycle(period or 1)
        if name == "level":
            return self._levels(cycle)
        missing, closed = cycle.missing | cycle.stuck, (cycle.spreads < _CLOSED) | cycle.stuck
        moves, missing = unforeseen(np.where(closed, 0, cycle.moves / cycle.spreads), missing)
        if name == "spread":
            sizes = np.where(closed, 0, log_sizes(moves, missing | closed, cycle.rounding))
            self.seen[name] = np.where(cycle.stuck, np.log(CALMEST), sizes)
            views = self._spreads(self.seen[name], cycle.stuck)
            closed &= ~cycle.stuck  # Or the spread of the rest would pass for a slow swing.
        else:
            views = self._correlations(moves, missing, closed, cycle.dry)
        at_work = 1 - closed.mean(axis=1)
        return [replace(view, sizes=at_work if closed.any() else None) for view in views]

    def idle(self, phases: np.ndarray) -> np.ndarray:
        """Which rows lie in a phase that always has the same values."""
        low, high = (phase_quantile(self.values, phases, level) for level in (0, 1))
        return (low == high).all(axis=1)[phases]

    def vertex_scores(self, name: str, contrast: np.ndarray) -> np.ndarray:
        """How much each signal moved along a contrast of the times, as the named view sees it."""
        scores, rows = np.zeros(self.count), np.flatnonzero(contrast)
        if name == "correlation":
            # A signal that is absent on one side has correlations on the other alone.
            one_sided = abs(contrast @ self.missing) > _ONE_SIDED * contrast.clip(0).sum()
            units = self.seen[name][rows] * ~one_sided
            moved = (units.T * contrast[rows]) @ units
            scores[self.moving] = (moved**2).sum(axis=1) - moved.diagonal() ** 2
        elif name == "spread":
            scores[self.moving] = (contrast @ self.seen[name]) ** 2
        elif len(rows):
            (cycle,) = self._by_period.values() or [self._cycle(1)]  # The one last used.
            # A signal that stands still but for a few steps has no noise to measure them by.
            floor = cycle.rounding + _STILLEST / self._rows_to_a_step**2
            scores[self.moving] = level_scores(
                cycle.rest[rows], self.positions[rows], contrast[rows] > 0, floor
            )
        return scores

    def _mean(self, period: int | None) -> np.ndarray:
        """Of the signals in like units, each standing still in its gaps."""
        if not len(self.moving):
            return np.zeros((len(self.values), 1))
        steps = np.diff(self._cycle(period or 1).rest, axis=0)
        steps[self.missing[1:] & self.missing[:-1]] = 0
        return np.r_[0, steps.mean(axis=1).cumsum()][:, None]

    def _spreads(self, sizes: np.ndarray, stuck: np.ndarray) -> list[View]:
        """One view of each signal's own, and one of what three or more have in common."""
        block, floor = max(BLOCK, self.block), np.full(len(sizes), 0.1)
        floor += stuck @ np.nanvar(np.where(stuck, np.nan, sizes), axis=0)
        views = [View("spread", without_dominant_factors(sizes), floor, block=block)]
        if sizes.shape[1] > 2:
            common = sizes.mean(axis=1, keepdims=True)
            views.append(View("spread", common, floor / sizes.shape[1], block=block))
        return views

    def _correlations(
        self, moves: np.ndarray, missing: np.ndarray, closed: np.ndarray, dry: np.ndarray
    ) -> list[View]:
        moves = moves * ((1 - dry) * len(moves) > FEW_AMOUNTS)
        if np.count_nonzero(moves.any(axis=0)) < 2:
            return []
        # In a dry spell, the local spread is no measure of a move.
        least = dry * (moves**2).mean(axis=0) + 1e-6
        units = moves / np.sqrt(running_mean(moves**2, missing | closed, _LOCAL) + least)
        units = self.seen["correlation"] = units.clip(-_LARGEST_UNIT, _LARGEST_UNIT)
        # Rows at rest are all alike, so a block needs its few rows besides those.
        block = max(round(BLOCK / (1 - np.median(dry))), self.block)
        floor = np.full(len(units), 0.01)
        return [
            View("correlation", part, floor, drifts=False, block=block)
            for part in correlation_features(units, missing, closed, self.missing.mean(axis=0))
        ]

    def _levels(self, cycle: _Cycle) -> list[View]:
        rest, spreads, rounding = cycle.rest.copy(), cycle.spreads, cycle.rounding
        squares = (cycle.moves / spreads) ** 2 + rounding
        squares += (lent := lent_noise(squares, cycle.stuck))
        usual = spreads * np.sqrt(wildness(squares))
        # What smooths a signal smooths its shocks too, so a lone jump in it is never ordinary.
        # Intermittent signals have lost their ordinary outliers already.
        rough = ~(cycle.wandering & is_smooth(rest)) & (cycle.dry == 0)
        for wandering in np.unique(cycle.wandering[rough]):
            chosen = rough & (cycle.wandering == wandering)
            zeros = later_zeros(self.values[:, chosen])
            rest[:, chosen] = without_ordinary_outliers(
                rest[:, chosen], self.positions, usual[:, chosen], zeros, wandering=wandering
            )
        views = []
        for chosen in (cycle.groups == group for group in np.unique(cycle.groups)):
            values, floor = rest[:, chosen], np.full(len(rest), rounding[chosen].sum() + 1e-9)
            # In a wild regime the levels move more, which is a matter for the spread.
            sizes = wildness(squares[:, chosen].sum(axis=1, keepdims=True))[:, 0]
            floor += lent[:, chosen].sum(axis=1)
            sizes *= still_moving(cycle.stuck[:, chosen])
            if np.ptp(by_phase := (spreads[:, chosen] ** 2).sum(axis=1)):
                sizes *= by_phase / by_phase.mean()
                floor += _STILLEST * (usual_step(values) ** 2).sum() / 2
            pulse = beats(np.sqrt(squares[:, chosen].sum(axis=1)), self.positions)
            view = View("level", values, floor, (pulse,), wavy=True, block=self.block, sizes=sizes)
            views.append(replace(view, features=without_dominant_factors(values)))
            if chosen.sum() >= _MANY and len(factors := dominant_factors(values)[0]):
                views.append(replace(view, features=values @ factors.T, floor=floor / chosen.sum()))
        return views

    def _cycle(self, period: int) -> _Cycle:
        if period not in self._by_period:
            self._by_period = {period: self._without(period)}
        return self._by_period[period]

    def _without(self, period: int) -> _Cycle:
        phases, stuck = self.positions % period, stuck_rows(self.values, period)
        rests, down = resting(self.values, phases), outages(self.values, phases) & ~stuck
        live, starts = without_ordinary_spells(self.values, rests, stuck)
        live[down] = np.nan
        values = logs_where_better(above_zero(live), phases)
        grid = np.maximum([np.nanmin(np.diff(np.unique(one))) for one in values.T], starts)
        dry = rests.mean(axis=0)
        repeating = self._repeating(np.where(stuck, np.nan, values), phases)
        repeating = np.where(stuck, repeating.mean(axis=0), repeating)
        # A signal that repeats exactly would have only round-off left, or errors of the grid.
        varies = np.nanstd(values - repeating, axis=0) > 1e-9
        # Whole steps of its grid leave a coarse signal's ties as they are.
        gappy = varies * (values - grid * np.round((repeating - repeating[0]) / grid))
        rest = filled(gappy, wandering := wanders(np.where(stuck, np.nan, gappy)))
        if phases.any():
            # Quiet phases mislead the medians of `wanders`, but not the mean squares.
            lag = _lag(len(rest))
            ratios = (usual_step(rest, lag) / usual_step(rest).clip(1e-150)) ** 2
            wandering &= ratios >= _WANDERS ** (np.log(lag) / np.log(_LAG))
        # An outage has no cycle or trend of its own. In logs, a fall by the whole value counts 1.
        rest = lowered(rest, down, np.where((values < live).any(axis=0), 1, filled(live)))
        # Slow drift under noise shows only in the means of blocks, so the groups come from those.
        size = self._rows_to_a_step
        means, still = (
            one[: len(rest) // size * size].reshape(-1, size, len(grid)).mean(axis=1)
            for one in (rest, stuck)
        )
        steps = np.maximum(usual_step(means) * np.sqrt(size), 1e-3 * usual_step(rest))
        steps[steps == 0] = 1
        # Surprises are in deviations. With their floor, they must not outweigh the other signals.
        steps[dry > 0] = np.sqrt(2 * (1 + starts[dry > 0] ** 2 / 12))
        rest = (rest - np.median(rest, axis=0)) / steps
        groups = np.digitize(_memory(np.where(still > 0, np.nan, means)), _MEMORY_CUTS)
        # Beside signals that seldom move, an ordinary one would pass for a dominant factor.
        changes = np.where(stuck[1:], np.nan, abs(np.diff(self.values, axis=0)))
        groups[(changes == 0).sum(axis=0) > (changes > 0).sum(axis=0)] += len(_MEMORY_CUTS) + 1
        moves, missing = self._moves(rest, ~wandering, phases, stuck)
        spreads = cycle_of_spread(moves, missing | stuck, phases)
        grid = varies * grid / steps
        return _Cycle(rest, groups, grid, dry, wandering, moves, missing, spreads, stuck)

    def _repeating(self, values: np.ndarray, phases: np.ndarray) -> np.ndarray:
        if phases.any():
            values = without_lone_jump(values, phases)
        if not self._monthly:
            return repeating_part(values, phases)
        # A signal that is recorded on monthly days alone has nothing to set them against.
        special = np.any(self._monthly, axis=0)[:, None]
        plain = np.where(special & (~self.missing & ~special).any(axis=0), np.nan, values)
        repeating = repeating_part(plain, phases)
        excess = values - repeating - filled(plain - repeating)
        for rows in self._monthly:
            repeating[rows] += phase_quantile(excess[rows], 0 * phases[rows], 0.5)
        return repeating

    def _moves(
        self, values: np.ndarray, steady: np.ndarray, phases: np.ndarray, stuck: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        moves = np.diff(values, axis=0, prepend=np.nan)
        gaps = np.diff(self.positions, prepend=self.positions[0])
        missing = self.missing | np.roll(self.missing, 1, axis=0)
        missing |= (gaps != np.median(gaps))[:, None] | np.isnan(moves)
        middle = running_median(values, _LOCAL)
        for index in np.flatnonzero(stuck.any(axis=0)):
            live = ~stuck[:, index]
            missing[1:, index] |= ~live[:-1] & live[1:]  # That step is from another state.
            middle[live, index] = running_median(values[live, index, None], _LOCAL)[:, 0]
        moves[:, steady] = (values - middle)[:, steady]
        missing[:, steady] = self.missing[:, steady]
        missing[1:, missing.all(axis=0)] = False
        return centred(moves, missing | stuck, phases) * ~stuck, missing


def wanders(values: np.ndarray) -> np.ndarray:
    """For each column, whether its shocks last, as those of prices do."""
    return _memory(values) >= _WANDERS


def _lag(length: int) -> int:
    return min(_LAG, max(length // 4, 2))


def _memory(values: np.ndarray) -> np.ndarray:
    """Each column's variance of a move over `_LAG` steps, as a multiple of that over one."""
    ratios, lag = np.ones(values.shape[1]), _lag(len(values))
    for index, column in enumerate(values.T):
        seen = column[~np.isnan(column)]
        if len(seen) > 2 * lag and np.quantile(np.abs(np.diff(seen)), 0.9) > 0:
            far, near = (np.abs(seen[k:] - seen[:-k]) for k in (lag, 1))
            # In a short series, many of the long moves span one change of level.
            if near[jump := near.argmax()] > _LONE * np.partition(near, -2)[-2]:
                far = np.delete(far, slice(max(jump + 1 - lag, 0), jump + 1))
            # A few more changes lift many of them, but not their lower half.
            level = (1 + np.mean(near == 0)) / 2
            ratios[index] = (np.quantile(far, level) / np.quantile(near, level)) ** 2
    return ratios ** (np.log(_LAG) / np.log(lag))
