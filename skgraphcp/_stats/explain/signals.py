"""How the level, the spread and the correlations of each signal differ between two sides."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skgraphcp._stats.auto.view import inner_products
from skgraphcp._stats.explain.levels import Surroundings, near_moves
from skgraphcp._stats.explain.sides import Sides, memory

MEASURES = ("level", "spread", "correlation")
# A signal wanders, and is judged by its steps, if it has more memory than an autoregression of 0.8.
_WANDERS = 9.0
# From an autoregression of 0.5 on it drifts, and the means of long sides would mostly show that.
# So would they if the halves of a side lie this many errors apart.
_DRIFTS, _TRENDS = 3.0, 2.0
# Its levels are then those near the change, if they differ by so many deviations: fewer will do if
# a detector has found a shift there.
_JUMP, _ANY_JUMP = 3.0, 1.0
# The deviations that confirm a move which a detector has tested.
CONFIRMED = 2.0
# The fewest rows that give a spread or a correlation.
_FEWEST = 5
# Values enter the views cut to this many deviations, so that one wild row does not set the time.
_CUT = 3.0


class Comparison(NamedTuple):
    """`means` has the shape (measures, 2, signals), and `deviates` (measures, signals).

    A signal's correlation is its mean one with the others. `views` are the inner products of
    the rows of `Sides.for_interval`.
    The levels of the `jumped` signals are those close to the change, not the means of the sides.
    `jumps` has the deviates of that comparison for all signals.
    """

    means: np.ndarray
    deviates: np.ndarray
    correlations: np.ndarray
    pair_deviates: np.ndarray
    wandering: np.ndarray
    drifting: np.ndarray
    jumped: np.ndarray
    jumps: np.ndarray
    views: list[np.ndarray]

    def groups(self, bar: float) -> list[np.ndarray]:
        """The signals that load on the direction in which correlations rose most, or fell most."""
        values, vectors = np.linalg.eigh(self.pair_deviates)
        found = []
        for end in sorted((0, -1), key=lambda end: -abs(values[end])):
            vector = vectors[:, end] * np.sign(vectors[abs(vectors[:, end]).argmax(), end])
            for sign in (1, -1):
                members = np.flatnonzero(sign * vector > vector.max() / 2)
                block = self.pair_deviates[np.ix_(members, members)]
                mean = block.sum() / max(len(members) * (len(members) - 1), 1)
                if abs(mean) > bar - 1 and mean * values[end] > 0:
                    found.append(members)
        return found


def compare_signals(
    values: np.ndarray, sides: Sides, around: Surroundings, *, shifted: bool
) -> Comparison:
    """`values` has the rows of `around`, and may have NaN.

    `shifted` says that a detector has found that some level left its drift there.
    """
    values, powers = _near_one(values)
    near, values = near_moves(values, sides, around), values[around.rows.searchsorted(sides.rows)]
    seen, parts = ~np.isnan(values), (~sides.late, sides.late)
    levels, rest = sides.seen_means(values), sides.own_residuals(values)
    # The few readings of a slow signal cannot show a cycle, and its noise would pass for one.
    counted, cycle = seen.sum(axis=0), len(np.unique(sides.phases))
    if (scarce := (counted < 2 * _FEWEST * cycle) & (2 * counted < len(values))).any():
        plain, few = replace(sides, period=1), values[:, scarce]
        levels[:, scarce], rest[:, scarce] = plain.seen_means(few), plain.residuals(few)
    alike = memory(rest)
    wandering = alike > _WANDERS
    if 2 * wandering.sum() > len(alike):  # Or steps would be correlated with values much like them.
        wandering = alike > _DRIFTS
    # The first step of each side crosses the change or a gap, so it is left out.
    steps = np.diff(values, axis=0, prepend=np.nan)
    steps[len(sides.before)] = np.nan
    moves = np.where(wandering, sides.own_residuals(steps), rest)
    known, moves = ~np.isnan(moves), np.nan_to_num(moves)
    moves[abs(moves) < 1e-13] = 0  # Round-off, in a signal that is stuck.
    counts = np.array([known[part].sum(axis=0) for part in parts])
    squares = np.array([(moves[part] ** 2).sum(axis=0) for part in parts])
    spreads = np.sqrt(squares / np.where(counts >= _FEWEST, counts - 1, np.nan))
    pooled = np.sqrt(squares.sum(axis=0) / (counts.sum(axis=0) - 2).clip(1))
    unit = np.maximum(pooled, 1e-9 * np.nan_to_num(abs(values)).max(axis=0) + 1e-150)
    sizes = (1 / counts.clip(1)).sum(axis=0)
    # The means of two stretches of a random walk differ by a variance of a third of their length.
    errors = unit * np.sqrt(np.where(wandering, len(values) / 3, alike * sizes))

    own = np.fmax(np.where(np.isnan(spreads), unit, spreads), 1e-3 * unit)
    units = moves / own[sides.late * 1]
    kurtosis = ((units**4).sum(axis=0) / counts.sum(axis=0).clip(1)).clip(3)
    spread_errors = np.sqrt((kurtosis - 1) / 4 * sizes * memory(known * (abs(units) - 0.8)))
    correlations = np.array([_correlations(moves[part], known[part]) for part in parts])
    fisher = np.arctanh(correlations.clip(-0.999, 0.999))
    slow = np.sqrt((1 + np.where(wandering, 1, alike)) / 2)
    # A pair has only the rows in which both are recorded.
    shared = sum(1 / ((1.0 * known[part]).T @ known[part] - 3).clip(1) for part in parts)
    pairs = (
        np.nan_to_num(fisher[1] - fisher[0])
        / np.sqrt(np.outer(slow, slow) * shared)
        / np.sqrt(np.sqrt(np.outer(kurtosis, kurtosis)) / 3)
    )
    others = np.isfinite(correlations).sum(axis=2)
    usual = np.nansum(correlations, axis=2) / np.where(others > 0, others, np.nan)
    # The cube root of a mean of squared deviates is nearly normal (Wilson and Hilferty 1931).
    freedom = np.maximum(np.count_nonzero(pairs, axis=1), 1)
    cubed = np.cbrt((pairs**2).sum(axis=1) / freedom) - 1 + 2 / (9 * freedom)
    deviates = [
        (levels[1] - levels[0]) / errors,
        np.log(np.maximum(spreads[1], 1e-3 * unit) / np.maximum(spreads[0], 1e-3 * unit))
        / spread_errors,
        (cubed / np.sqrt(2 / (9 * freedom))).clip(0),
    ]
    centred = np.where(seen, values - np.nan_to_num(levels).mean(axis=0), 0) / (
        errors / np.sqrt(sizes)
    )
    # A price's steps grow with the price, and that is no change of spread.
    prices = wandering & ~(values <= 0).any(axis=0)
    growth = np.log(levels[1, prices] / levels[0, prices]) / spread_errors[prices]
    plain = deviates[1][prices]
    deviates[1][prices] = np.median([0 * plain, plain, plain - growth], axis=0)
    drifting = near.drifting | (alike > _DRIFTS)
    # A trend moves the halves of a side apart too.
    if (halves := sides.usual_moves(np.nan_to_num(rest))) is not None:
        trend = np.sqrt(halves * sizes) + 1e-300
        drifting |= trend > _TRENDS * errors
        deviates[0][drifting] *= (errors / trend).clip(max=1)[drifting]
    jumped = drifting & (abs(near.deviates) > (_ANY_JUMP if shifted else _JUMP))
    # Long sides show more surely a move that is there. But one that is not there at the change is
    # not the shift that was found.
    sharper = jumped & (deviates[0] * near.deviates <= near.deviates**2)
    sharper |= shifted & drifting & (abs(near.deviates) <= CONFIRMED)
    levels[:, jumped], deviates[0][sharper] = near.levels[:, jumped], near.deviates[sharper]
    close, rows = sides.for_interval()
    if close.period != sides.period:
        centred = sides.residuals(centred) + sides.means(centred)[sides.late * 1]
    views = _views(centred[rows], (moves / unit)[rows], np.nan_to_num(deviates))
    return Comparison(
        np.array([np.ldexp(levels, powers), np.ldexp(spreads, powers), usual]),
        np.nan_to_num(deviates),
        correlations,
        pairs,
        wandering,
        drifting,
        jumped,
        near.deviates,
        views,
    )


def most_moved(values: np.ndarray, sides: Sides, count: int) -> np.ndarray:
    """The signals whose level, size or product with the rest moved most, by a rough measure."""
    values, _ = _near_one(values)
    rest = np.nan_to_num(sides.residuals(values))
    units = rest / (rest.std(axis=0) + 1e-300)
    usual = np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0).clip(1)
    measures = np.nan_to_num(values - usual), abs(units), units * units.mean(axis=1, keepdims=True)
    scores = np.max([abs(sides.deviates(one)) for one in measures], axis=0)
    return np.sort(np.argsort(-scores, kind="stable")[:count])


def _near_one(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each signal over a power of 2, which loses no digit, so that its squares stay in range."""
    _, powers = np.frexp(np.nan_to_num(abs(values)).max(axis=0))
    return np.ldexp(values, -powers), powers


def _correlations(moves: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Over the rows that each pair shares; NaN on the diagonal and where they are too few."""
    present = 1.0 * known
    counts = present.T @ present
    sums = moves.T @ present
    squares = (moves**2).T @ present - sums**2 / counts.clip(1)
    norms = np.sqrt(squares.clip(0)) * np.sqrt(squares.T.clip(0))
    defined = (counts >= _FEWEST) & (norms > 0) & ~np.eye(len(counts), dtype=bool)
    return (moves.T @ moves - sums * sums.T / counts.clip(1)) / np.where(defined, norms, np.nan)


def _views(levels: np.ndarray, units: np.ndarray, deviates: np.ndarray) -> list[np.ndarray]:
    """Inner products of levels, of sizes, and of the products of pairs, which are never formed."""
    cut = units.clip(-_CUT, _CUT)
    products = (cut @ cut.T) ** 2 - cut**2 @ (cut**2).T
    common = (cut.sum(axis=1) ** 2 - (cut**2).sum(axis=1))[:, None]
    # Signals that moved little would only add noise.
    moved = abs(deviates[:2]) >= abs(deviates[:2]).max(axis=1, keepdims=True) / 3
    features = levels[:, moved[0]], np.sqrt(abs(cut[:, moved[1]])), np.cbrt(common)
    return [*map(inner_products, features), products]
