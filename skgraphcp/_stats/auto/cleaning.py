"""Make signals fit to compare over time: their scale, their gaps and their ordinary outliers."""

import numpy as np
from scipy import ndimage

# The share of the values that counts as the tail, and the fewest that describe one.
_TAIL, _FEWEST = 0.05, 5
# The chance that a heavy tail alone gives a value which is taken for a shock.
_SHOCK = 0.01
# The gain in log likelihood at which logs are preferred: a chance of about one in a thousand.
_CLEARLY = 5.0
# A spike is measured from the median of this many rows, and a shock is twice the next largest.
_SPIKE_WINDOW, _SHOCK_RATIO = 7, 2
# The 95% point of a normal's size is 1.19 times its 90% point. Cutting no lower than this multiple
# of the 90% point therefore leaves a light tail nearly untouched.
_LIGHT_TAIL = 1.3
# A factor dominates if it is this many times the largest that independent signals would give.
_DOMINANT = 1.2


def above_zero(values: np.ndarray) -> np.ndarray:
    """Add its usual size to each column whose least value is 0, so that counts can have logs."""
    values = values.copy()
    for column in values.T:
        if np.nanmin(column) == 0:
            column += np.median(column[column > 0])
    return values


def logs_where_better(values: np.ndarray) -> np.ndarray:
    """Take logs of the positive columns whose steps grow with their level, as prices' do."""
    values = values.copy()
    for column in values.T:
        seen = column[~np.isnan(column)]
        if seen.min() > 0:
            plain, relative = (np.abs(np.diff(x)).mean() for x in (seen, np.log(seen)))
            # Box and Cox's likelihood ratio, with Laplace steps so that outliers count for less.
            if len(seen) * (np.log(plain / relative) - np.log(seen).mean()) > _CLEARLY:
                np.log(column, out=column)
    return values


def filled(values: np.ndarray, wandering: np.ndarray | None = None) -> np.ndarray:
    """Bridge each column's gaps with straight lines.

    A line joins the means of as many values on each side as the gap is long, since one noisy value
    would otherwise become a long episode. In a `wandering` column it joins the nearest values.
    """
    values = values.copy()
    for index in np.flatnonzero(np.isnan(values).any(axis=0)):
        column = values[:, index]
        seen, lost = np.flatnonzero(~np.isnan(column)), np.flatnonzero(np.isnan(column))
        if not len(seen):
            column[:] = 0
            continue
        after, sums = np.searchsorted(seen, lost), np.r_[0, column[seen].cumsum()]
        left, right = np.r_[-1, seen][after], np.r_[seen, len(column)][after]
        reach = 1 if wandering is not None and wandering[index] else 2 * (right - left)
        low, high = (after - reach).clip(0), (after + reach).clip(max=len(seen))
        before = (sums[after] - sums[low]) / (after - low).clip(1)
        later = (sums[high] - sums[after]) / (high - after).clip(1)
        share = np.select([after == 0, after == len(seen)], [1, 0], (lost - left) / (right - left))
        column[lost] = before + share * (later - before)
    return values


def without_ordinary_outliers(
    values: np.ndarray, positions: np.ndarray, spreads: np.ndarray, *, wandering: bool
) -> np.ndarray:
    """Shrink the spikes, or in wandering signals the lone jumps, that heavy tails explain.

    It is done for each signal, and then for whole rows, since signals often jump together.
    `spreads` holds the relative size that is usual for each value.
    """
    if wandering:
        rest = np.diff(values, axis=0, prepend=values[:1])
    else:
        rest = values - ndimage.median_filter(values, (_SPIKE_WINDOW, 1), mode="mirror")
        # A quiet row among noisy ones is as far from their median as they are.
        spreads = np.maximum(spreads, ndimage.median_filter(spreads, (_SPIKE_WINDOW, 1)))
    # A walk goes further during a gap, by the root of its length.
    gaps = np.diff(positions, prepend=positions[0] - 1)[:, None] if wandering else 1
    sizes = np.abs(rest) / np.sqrt(gaps) / spreads
    factors, shocks = _shrinkage(sizes, wandering)
    by_row, row_shocks = _shrinkage(np.linalg.norm(sizes * factors, axis=1)[:, None], wandering)
    kept = rest * np.where(shocks, 1, factors * np.where(row_shocks, 1, by_row))
    return values + (np.cumsum(kept - rest, axis=0) if wandering else kept - rest)


def without_ordinary_tail(sizes: np.ndarray) -> np.ndarray:
    """Cut one series of positive sizes back to where its tail begins, but for the shocks."""
    factors, shocks = _shrinkage(sizes[:, None], lone=False)
    return sizes * np.where(shocks, 1, factors)[:, 0]


def _shrinkage(sizes: np.ndarray, lone: bool) -> tuple[np.ndarray, np.ndarray]:
    """Factors that cut each column's tail back to where it begins; and which are shocks.

    In a Pareto tail, i times the log ratio of the i-th largest value to the next is exponential
    (Renyi 1953). A value far above the next, compared with the ratios below it, is a shock.
    """
    count = min(max(int(_TAIL * len(sizes)), _FEWEST), len(sizes) - 1)
    most = min(2 * count, len(sizes) // 2)
    top = -np.sort(-sizes, axis=0)[: most + 1]
    least = np.where(sizes > 1e-9, sizes, np.inf).min(axis=0).clip(max=1e150)
    top, ranks = np.maximum(top, least), np.arange(1, most + 1)[:, None]
    spacings = ranks * np.log(top[:-1] / top[1:])
    below = spacings[::-1].cumsum(axis=0)[::-1] - spacings
    surprise = (most - ranks) * np.log1p(spacings / (below + 1e-9 * (most - ranks) + 1e-300))
    apart = (surprise > np.log(sizes.shape[1] * ranks * (ranks + 1) / _SHOCK)) & (ranks <= count)
    apart &= top[:-1] > _SHOCK_RATIO * top[1:]
    shock = np.where(apart, top[:-1], np.inf).min(axis=0, initial=np.inf)
    limit = np.broadcast_to(np.maximum(top[min(count, most)], _LIGHT_TAIL * top[most]), sizes.shape)
    if lone:
        neighbours = np.pad(sizes, ((1, 1), (0, 0)))
        limit = np.maximum(limit, np.minimum(neighbours[:-2], neighbours[2:]))
    return limit / np.maximum(sizes, limit), sizes >= shock


def without_dominant_factors(values: np.ndarray) -> np.ndarray:
    """Scale down the directions in which the signals all move together, such as a market's.

    They would drown the rest. Those within the spread of the Marchenko-Pastur law are left alone.
    """
    steps = np.diff(values, axis=0)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    cap = max(float(np.quantile(lengths, 0.9)), 1e-9)
    _, sizes, directions = np.linalg.svd(steps * cap / lengths.clip(cap), full_matrices=False)
    usual = np.median(sizes[sizes >= 1e-6 * sizes[0]])
    dominant = sizes > usual * (1 + np.sqrt(min(steps.shape) / max(steps.shape))) * _DOMINANT
    factors = 1 - usual / sizes[dominant]
    return values - (values @ directions[dominant].T * factors) @ directions[dominant]
