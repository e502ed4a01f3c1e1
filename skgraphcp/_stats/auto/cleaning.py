"""Make signals fit to compare over time: their scale, their gaps and their ordinary outliers."""

import numpy as np
from scipy import ndimage

# The share of the values that counts as the tail, and the fewest that describe one.
_TAIL, _FEWEST = 0.05, 5
# The chance that a heavy tail alone gives a value which is taken for a shock.
_SHOCK = 0.005
# The gain in log likelihood at which logs are preferred: a chance of about one in a thousand.
_CLEARLY = 5.0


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


def without_ordinary_outliers(values: np.ndarray, *, wandering: bool) -> np.ndarray:
    """Shrink the spikes, or in wandering signals the lone jumps, that heavy tails explain.

    It is done for each signal, and then for whole rows, since signals often jump together.
    """
    if wandering:
        rest = np.diff(values, axis=0, prepend=values[:1])
    else:
        rest = values - ndimage.median_filter(values, (7, 1), mode="mirror")
    kept = rest * _shrinkage(np.abs(rest), wandering, rest.shape[1])
    kept *= _shrinkage(np.linalg.norm(kept, axis=1, keepdims=True), wandering, 1)
    return values + (np.cumsum(kept - rest, axis=0) if wandering else kept - rest)


def _shrinkage(sizes: np.ndarray, lone: bool, tests: int) -> np.ndarray:
    """Factors that cut each column's tail back to where it begins, but spare its shocks.

    In a Pareto tail, i times the log ratio of the i-th largest value to the next is exponential
    (Renyi 1953). A value far above the next, compared with the ratios below it, is a shock.
    """
    count = min(max(int(_TAIL * len(sizes)), _FEWEST), len(sizes) - 1)
    most = min(4 * count, len(sizes) // 2)
    top = -np.sort(-sizes, axis=0)[: most + 1]
    least = np.where(sizes > 1e-9, sizes, np.inf).min(axis=0).clip(max=1e150)
    top, ranks = np.maximum(top, least), np.arange(1, most + 1)[:, None]
    spacings = ranks * np.log(top[:-1] / top[1:])
    below = spacings[::-1].cumsum(axis=0)[::-1] - spacings
    surprise = (most - ranks) * np.log1p(spacings / (below + 1e-9 * (most - ranks) + 1e-300))
    apart = (surprise > np.log(tests * ranks * (ranks + 1) / _SHOCK)) & (ranks <= count)
    shock = np.where(apart & (top[:-1] > 2 * top[1:]), top[:-1], np.inf).min(axis=0, initial=np.inf)
    limit = np.broadcast_to(top[min(count, most)], sizes.shape)
    if lone:
        neighbours = np.pad(sizes, ((1, 1), (0, 0)))
        limit = np.maximum(limit, np.minimum(neighbours[:-2], neighbours[2:]))
    return np.where(sizes >= shock, 1, limit / np.maximum(sizes, limit))
