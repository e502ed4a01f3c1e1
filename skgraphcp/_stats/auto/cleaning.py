"""Make signals fit to compare over time: their scale, their gaps and their wild spells."""

import numpy as np
from scipy import ndimage

from skgraphcp._stats.auto.view import usual_step
from skgraphcp._stats.cycles import phase_quantile, repeating_part

# The share of the values that counts as the tail, and the fewest that describe one.
TAIL, FEWEST_IN_TAIL = 0.05, 5
# The gain in log likelihood at which logs are preferred: a chance of about one in a thousand.
_CLEARLY = 5.0
# A spike is measured from the median of this many rows, and a shock is twice the next largest.
SPIKE_WINDOW, SHOCK_RATIO = 7, 2
# Three in four of a beat's gaps lie within this share of their median.
_EVEN = 0.2
# A signal is smooth if the signs of its successive steps have this correlation.
_SMOOTH = 0.15
# Squares are averaged over a few rows, so that ties do no harm. A regime is wild if they are large
# for half of many rows, which an event leaves alone, and its edges are known to within a margin.
_FEW_ROWS, _MANY_ROWS, _MARGIN = 9, 75, 25
# The local variance of steady noise reaches about this multiple of its median by chance.
_WILD = 2.0
# A factor dominates if it is this many times the largest that independent signals would give.
_DOMINANT = 1.2
# A trend's slope is measured over a series' length divided by this.
_SLOPES = 15


def above_zero(values: np.ndarray) -> np.ndarray:
    """Add its usual size to each column whose least value is 0, so that counts can have logs."""
    values = values.copy()
    for column in values.T:
        if np.nanmin(column) == 0:
            column += np.median(column[column > 0])
    return values


def logs_where_better(values: np.ndarray, phases: np.ndarray | None = None) -> np.ndarray:
    """Take logs of the positive columns whose steps or cycle grow with their level."""
    values = values.copy()

    def misfit(column: np.ndarray) -> float:
        if phases is None or not phases.any():
            return float(np.abs(np.diff(column[~np.isnan(column)])).mean())
        rest = column[:, None] - repeating_part(column[:, None], phases)
        level = ndimage.uniform_filter1d(filled(rest), phases.max() + 1, axis=0)
        return float(np.nanmean(np.abs(rest - level)) + 1e-9 * np.nanstd(column))

    for column in values.T:
        if np.nanmin(column) > 0:
            # Logs shrink a spike, so one would get them chosen, and then pass for ordinary.
            usual = np.where(_lone_spike(np.log(column)), np.nan, column)
            seen = usual[~np.isnan(usual)]
            plain, relative = misfit(usual), misfit(np.log(usual))
            # Box and Cox's likelihood ratio, with Laplace steps so that outliers count for less.
            if len(seen) * (np.log(plain / relative) - np.log(seen).mean()) > _CLEARLY:
                np.log(column, out=column)
    return values


def _lone_spike(column: np.ndarray) -> np.ndarray:
    """The few rows, if any, that lie far further from their neighbours than all others do."""
    seen, sizes = ~np.isnan(column), np.zeros(len(column))
    sizes[seen] = abs(column[seen] - running_median(column[seen, None], SPIKE_WINDOW)[:, 0])
    top = -np.sort(-sizes)[: SPIKE_WINDOW // 2 + 1]
    # In a signal that mostly rests, or has few values, every move lies far out.
    moving = np.count_nonzero(sizes) > max(seen.sum() / 2, SPIKE_WINDOW)
    return sizes >= top[:-1][moving & (top[:-1] > SHOCK_RATIO * top[1:])].min(initial=np.inf)


def without_lone_jump(values: np.ndarray, phases: np.ndarray, most: int = 1) -> np.ndarray:
    """Undo each column's largest step for its phase, or up to `most` of them, if they are shocks.

    Among few cycles, a change of level would otherwise become part of the cycle, and echo in each.
    """
    steps = np.diff(values, axis=0, prepend=np.nan)
    steps = np.nan_to_num(steps - phase_quantile(steps, phases, 0.5)[phases])
    lone = abs(steps) > SHOCK_RATIO * np.partition(abs(steps), -most - 1, axis=0)[-most - 1]
    return values - (steps * lone).cumsum(axis=0)


def without_trend(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Take out each column's slope, which would hide a smooth cycle.

    A flight of steps misleads least squares, and a lopsided cycle the median, so the lesser counts.
    """
    lag = max(len(values) // _SLOPES, 1)
    slopes = (values[lag:] - values[:-lag]) / (positions[lag:] - positions[:-lag])[:, None]
    times = positions - positions.mean()
    fitted = times @ values / (times @ times)
    return values - np.outer(times, np.median([np.median(slopes, axis=0), fitted, 0 * fitted], 0))


def filled(values: np.ndarray, wandering: np.ndarray | None = None) -> np.ndarray:
    """Bridge each column's gaps with straight lines.

    A line joins the means of as many values on each side as the gap is long, since one noisy value
    would otherwise become a long episode. In a `wandering` column it joins the nearest values.
    That mask is given for the signals themselves, whose outliers have not been cut.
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
        if wandering is not None and len(seen) > 2 * SPIKE_WINDOW:
            # A spike or a step within reach would spill into the gap.
            near = running_median(column[seen, None], 3)[:, 0]
            step = usual_step(column[seen, None], SPIKE_WINDOW)
            before, later = (
                np.where(abs(mean - own) > SHOCK_RATIO * step, own, mean)
                for mean, own in ((before, near[after - 1]), (later, near[after % len(seen)]))
            )
        share = np.select([after == 0, after == len(seen)], [1, 0], (lost - left) / (right - left))
        column[lost] = before + share * (later - before)
    return values


def wildness(squares: np.ndarray) -> np.ndarray:
    """How many times its usual variance each column clearly has in each row's regime, or 1."""
    means = ndimage.uniform_filter1d(squares, _FEW_ROWS, axis=0)
    local = running_median(means, _MANY_ROWS)
    if len(local) > _MANY_ROWS:  # A mirror counts the last rows twice, and a few events would do.
        half = _MANY_ROWS // 2
        local[:half], local[-half:] = local[half], local[-half - 1]
    usual = np.median(local, axis=0) + 1e-4 * squares.mean(axis=0) + 1e-300
    return (ndimage.maximum_filter1d(local, _MARGIN, axis=0) / (_WILD * usual)).clip(1)


def beats(sizes: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """1 around the largest moves if they come about evenly, as heartbeats do, and else 0."""
    large = sizes > SHOCK_RATIO * np.quantile(sizes, 1 - 2 * TAIL)
    gaps = np.diff(positions[large])
    gaps = gaps[gaps > SPIKE_WINDOW]
    even = (
        len(gaps) >= 2 * FEWEST_IN_TAIL and np.mean(abs(gaps / np.median(gaps) - 1) < _EVEN) > 3 / 4
    )
    return ndimage.maximum_filter1d(1.0 * large * even, SPIKE_WINDOW)


def is_smooth(values: np.ndarray) -> np.ndarray:
    """For each column, whether a step clearly tends to go the way of the one before."""
    signs = np.sign(np.diff(values, axis=0))
    alike = (signs[1:] * signs[:-1]).mean(axis=0)
    return alike > max(_SMOOTH, 3 / np.sqrt(len(values)))


def running_median(values: np.ndarray, rows: int) -> np.ndarray:
    """Of each column. scipy is many times quicker on one column at a time."""
    medians, rows = np.empty(values.shape), min(rows, 2 * len(values) - 1)
    for index, column in enumerate(np.ascontiguousarray(values.T)):
        medians[:, index] = ndimage.median_filter(column, rows, mode="mirror")
    return medians


def median_of_neighbours(values: np.ndarray, reach: int) -> np.ndarray:
    """Of so many rows on each side, without the row itself."""
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="reflect")
    return np.median([padded[by:][: len(values)] for by in range(2 * reach + 1) if by != reach], 0)


def without_dominant_factors(values: np.ndarray) -> np.ndarray:
    """Scale down the `dominant_factors`, which would drown the rest."""
    directions, sizes = dominant_factors(values)
    return values - (values @ directions.T * (1 - 1 / sizes)) @ directions


def dominant_factors(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The directions in which the signals all move together, and their size over the usual one.

    Those within the spread of the Marchenko-Pastur law do not count.
    """
    steps = np.diff(values, axis=0)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    cap = max(float(np.quantile(lengths, 0.9)), 1e-9)
    _, sizes, directions = np.linalg.svd(steps * cap / lengths.clip(cap), full_matrices=False)
    usual = np.median(sizes[sizes >= 1e-6 * sizes[0]])
    dominant = sizes > usual * (1 + np.sqrt(min(steps.shape) / max(steps.shape))) * _DOMINANT
    return directions[dominant], sizes[dominant] / usual
