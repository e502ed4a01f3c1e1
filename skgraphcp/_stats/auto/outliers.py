"""Cut back the outliers that a heavy tail explains, and keep the shocks that it does not."""

import numpy as np
from scipy import special

from skgraphcp._stats.auto.cleaning import (
    FEWEST_IN_TAIL,
    SHOCK_RATIO,
    SPIKE_WINDOW,
    TAIL,
    median_of_neighbours,
    running_median,
)

# The chance that a heavy tail alone gives a value which is taken for a shock.
_SHOCK = 0.01
# The noise of the neighbours' median widens a law's middle and not its tail, which makes a false
# shock about this many times likelier in Student's noise.
_BLURRED = 3
# The 95% point of a normal's size is 1.19 times its 90% point. Cutting no lower than this multiple
# of the 90% point therefore leaves a light tail nearly untouched.
_LIGHT_TAIL = 1.3
# In a Pareto tail, the mean log of a value over the start of the tail. Beyond this one there is no
# variance; Student's law with three degrees of freedom has about 0.4.
_HEAVIEST = 0.5
# Student's laws from nearly normal to Cauchy's, and the most values to which they are fitted.
_FREEDOMS, _MOST_FITTED = 1 / np.linspace(0.02, 1, 50)[:, None], 500


def without_ordinary_outliers(
    values: np.ndarray,
    positions: np.ndarray,
    spreads: np.ndarray,
    zeros: np.ndarray,
    *,
    wandering: bool,
) -> np.ndarray:
    """Shrink the spikes, or in wandering signals the lone jumps, that heavy tails explain.

    It is done for each signal, and then for whole rows, since signals often jump together.
    `spreads` holds the relative size that is usual for each value, and `zeros` marks those that
    were read as exactly 0.
    """
    if wandering:
        rest = np.diff(values, axis=0, prepend=values[:1])
    else:
        rest = values - running_median(values, SPIKE_WINDOW)
        # A quiet row among noisy ones is as far from their median as they are.
        spreads = np.maximum(spreads, running_median(spreads, SPIKE_WINDOW))
    # A walk goes further during a gap, by the root of its length.
    gaps = np.diff(positions, prepend=positions[0] - 1)[:, None] if wandering else 1
    sizes = np.abs(rest) / np.sqrt(gaps) / spreads
    factors, shocks = _shrinkage(sizes, wandering)
    # No tail lands on 0 itself from afar, as a closed shop or a dead sensor does.
    zeros = zeros | np.roll(zeros, int(wandering), axis=0)
    shocks |= zeros & (SHOCK_RATIO * factors < 1)
    if wandering:
        shocks |= _beyond_student(sizes)
    else:
        # A value is often its own median, and so many zeros would make any tail look heavy.
        apart = abs(values - median_of_neighbours(values, SPIKE_WINDOW // 2)) / spreads
        shocks |= _beyond_student(apart, _SHOCK / _BLURRED)
    by_row, row_shocks = _shrinkage(np.linalg.norm(sizes * factors, axis=1)[:, None], wandering)
    shocks |= _shared_shocks(np.median(sizes, axis=1))[:, None]
    kept = rest * np.where(shocks, 1, factors * np.where(row_shocks, 1, by_row))
    return values + (_fading(kept - rest, values) if wandering else kept - rest)


def _beyond_student(sizes: np.ndarray, level: float = _SHOCK) -> np.ndarray:
    """Which values lie too far out for any Student's law that fits the rest of their column.

    The tail alone has too few values to show that it is light. The larger half of them all does.
    """
    shocks, count = np.zeros(sizes.shape, bool), _tail_length(sizes)
    ordered = -np.sort(-sizes, axis=0)
    fitted = min(len(sizes) // 2, _MOST_FITTED)
    apart = (ordered[:-1] > SHOCK_RATIO * ordered[1:])[: min(count, fitted // 2)]
    for last, index in np.argwhere(apart & (ordered[fitted] > 1e-9)):
        rank, top = last + 1, ordered[: fitted + 1, index]
        scaled = top / top[-1] * -special.stdtrit(_FREEDOMS, (fitted + 1) / (len(sizes) + 1) / 2)
        own, following = np.log(special.stdtr(_FREEDOMS, -scaled[:, last : rank + 1]) + 1e-300).T
        densities = -(_FREEDOMS + 1) / 2 * np.log1p(scaled**2 / _FREEDOMS) + np.log(scaled[:, -1:])
        densities -= np.log(_FREEDOMS) / 2 + special.betaln(0.5, _FREEDOMS / 2)
        # Of the suspects, the fit knows only that they exceed the next value.
        belief = special.softmax(densities[:, rank:-1].sum(axis=1) + rank * following)
        if belief @ np.exp(rank * (own - following)) < level / (sizes.shape[1] * rank * (rank + 1)):
            shocks[:, index] |= sizes[:, index] >= top[last]
    return shocks


def _shared_shocks(sizes: np.ndarray) -> np.ndarray:
    """Which rows are shocks, given the size of the typical signal's move in each.

    Holidays come in all sizes, so none lies far above the next. But together they make a tail that
    is heavier than that of any noise with a variance.
    """
    shocks = _shrinkage(sizes[:, None], lone=False)[1][:, 0]
    top, spacings, ranks = (one[:, 0] for one in _tail(sizes[:, None]))
    chance = special.gammaincc(ranks, spacings.cumsum() / _HEAVIEST)[: int(2 * TAIL * len(sizes))]
    if chance.min(initial=1) < _SHOCK / np.log(len(top) + 1):
        shocks |= sizes > SHOCK_RATIO * top[chance.argmin() + 1]
    return shocks


def _fading(jumps: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The running sums of the jumps, forgotten as fast as each signal forgets its own.

    Plain sums would add a random walk to a signal that only swings about its mean.
    """
    steps = (np.diff(values, axis=0) ** 2).mean(axis=0)
    memories = (1 - steps / (2 * values.var(axis=0) + 1e-300)).clip(0)
    sums = jumps.copy()
    for row in range(1, len(sums)):
        sums[row] += memories * sums[row - 1]
    return sums


def without_ordinary_tail(sizes: np.ndarray) -> np.ndarray:
    """Cut one series of positive sizes back to where its tail begins, but for the shocks."""
    factors, shocks = _shrinkage(sizes[:, None], lone=False)
    return sizes * np.where(shocks, 1, factors)[:, 0]


def _tail(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each column's largest values, twice as many as its tail holds; their spacings, and ranks.

    In a Pareto tail, i times the log ratio of the i-th largest value to the next is exponential
    (Renyi 1953).
    """
    most = min(2 * _tail_length(sizes), len(sizes) // 2)
    top = -np.sort(-sizes, axis=0)[: most + 1]
    least = np.where(sizes > 1e-9, sizes, np.inf).min(axis=0).clip(max=1e150)
    top, ranks = np.maximum(top, least), np.arange(1, most + 1)[:, None]
    return top, ranks * np.log(top[:-1] / top[1:]), ranks


def _tail_length(sizes: np.ndarray) -> int:
    return min(max(int(TAIL * len(sizes)), FEWEST_IN_TAIL), len(sizes) - 1)


def _shrinkage(sizes: np.ndarray, lone: bool) -> tuple[np.ndarray, np.ndarray]:
    """Factors that cut each column's tail back to where it begins; and which are shocks.

    A value far above the next, compared with the spacings below it, is a shock.
    """
    top, spacings, ranks = _tail(sizes)
    count, most = _tail_length(sizes), len(ranks)
    below = spacings[::-1].cumsum(axis=0)[::-1] - spacings
    surprise = (most - ranks) * np.log1p(spacings / (below + 1e-9 * (most - ranks) + 1e-300))
    apart = (surprise > np.log(sizes.shape[1] * ranks * (ranks + 1) / _SHOCK)) & (ranks <= count)
    apart &= top[:-1] > SHOCK_RATIO * top[1:]
    shock = np.where(apart, top[:-1], np.inf).min(axis=0, initial=np.inf)
    limit = np.broadcast_to(np.maximum(top[min(count, most)], _LIGHT_TAIL * top[most]), sizes.shape)
    if lone:
        neighbours = np.pad(sizes, ((1, 1), (0, 0)))
        limit = np.maximum(limit, np.minimum(neighbours[:-2], neighbours[2:]))
    return limit / np.maximum(sizes, limit), sizes >= shock
