"""P-values from resampling."""

import math
from typing import NamedTuple

import numpy as np

# This many resamples beyond the observed value fix a large p-value to about a quarter of itself.
_ENOUGH_EXCEEDANCES = 15
# Fewer will do while the level allows almost none: 4, and 6 for each that it does allow. The
# p-value is then at least six times the level.
_FEWEST_EXCEEDANCES, _TIMES_THE_LEVEL = 4, 6
# A value this many standard deviations past the largest of 19 resamples has a chance of about 1 in
# 10,000, if the statistic is a maximum and so has nearly a Gumbel law.
_OUT_OF_REACH, _FEWEST_RESAMPLES = 5, 19
# By default, this many resamples are expected beyond the critical value, which steadies it.
_IN_THE_TAIL = 5
_MAX_RESAMPLES = 1_000_000
# Costly resamples stop once this many are beyond the observed value, or are expected beyond the
# critical one; or if some are beyond it and the p-value is this many times the level.
# cusum_power.py measures what that costs.
_THRIFTY_TAIL, _HOPELESS = 3, 12
# They also stop if a fitted tail gives at most this share of the level. That needs this many, and
# 1 / (e level): then a rare jump, which no fit foresees, passes no more often than the level.
_CLEAR_SHARE, _FEWEST_TO_FIT = 1 / 4, 10
# The other columns' spread counts as much as this many rows of a column's own.
_BORROWED_ROWS = 10


def resample_count(n_resamples: int | None, alpha: float, default: int) -> int:
    """The number of resamples, which must be able to give a p-value as small as `alpha`."""
    if alpha < 1 / _MAX_RESAMPLES:
        raise ValueError(f"alpha={alpha:g} would need millions of resamples. Use a larger alpha.")
    if n_resamples is None:
        return max(default, math.ceil(_IN_THE_TAIL / alpha) - 1)
    if alpha * (n_resamples + 1) < 1 - 1e-9:
        raise ValueError(
            f"n_resamples={n_resamples} can never give a p-value as small as alpha={alpha:g}. Use "
            f"at least {math.ceil(1 / alpha) - 1}, or None."
        )
    return n_resamples


def exceedances(observed: float, null: np.ndarray) -> int:
    """How many resamples reach the observed value, ties by round-off included."""
    return int((null >= observed - 1e-7 * abs(observed)).sum())


def resampled_pvalue(observed: float, null: np.ndarray) -> float:
    """The share of values as large as the observed one, counting itself, so never 0."""
    return (1 + exceedances(observed, null)) / (1 + len(null))


def cannot_reject(observed: float, null: np.ndarray, level: float) -> bool:
    """Whether the p-value is so far above `level` that more resamples would be wasted.

    Stopping only to accept cannot add false alarms.
    """
    expected = level * (len(null) + 1)
    count = exceedances(observed, null)
    enough = min(_ENOUGH_EXCEEDANCES, _FEWEST_EXCEEDANCES + _TIMES_THE_LEVEL * expected)
    return count >= enough and count >= 2 * expected + 2


def far_beyond(observed: float, null: np.ndarray, level: float) -> bool:
    """Whether the test rejects already, and by so much that no further resample would come near."""
    enough = len(null) >= _FEWEST_RESAMPLES and level * (len(null) + 1) >= 1
    return enough and observed > null.max() + _OUT_OF_REACH * null.std()


def tail_pvalue(observed: float, null: np.ndarray) -> float:
    """The chance of a value this far past the largest resample, if the tail is a Gumbel law's.

    That tail is exponential. Averaging over the error of its fitted scale makes it a power.
    """
    scale, freedom = null.std(ddof=1) * np.sqrt(6) / np.pi + 1e-30, (len(null) - 1) / 2
    gap = max(observed - null.max(), 0) / scale
    return float((1 + gap / freedom) ** -freedom / (len(null) + 1))


def critical_value(null: np.ndarray, level: float) -> float:
    """The value that the observed one must exceed for a p-value of at most `level`."""
    allowed = max(int(level * (len(null) + 1) + 1e-9), 1)
    return float(np.sort(null)[-allowed])


class Verdict(NamedTuple):
    """The outcome so far of a test that makes several comparisons, with a critical value for each.

    It is `settled` if more resamples would not alter it. `best` is the most extreme comparison.
    """

    pvalue: float
    settled: bool
    limits: np.ndarray
    best: int


def judge(
    values: np.ndarray,
    level: float,
    n_resamples: int,
    handicaps: np.ndarray | float = 0.0,
    caution: float = 1.0,
    thrifty: bool = False,
) -> Verdict:
    """Test the first row of non-negative `values` against the rest, by its most extreme column.

    Columns are standardised with the observed row among the others, which keeps the test exact.
    `handicaps` are taken off the standardised columns, and `caution` widens the null. A rejection
    that is already sure gets the least p-value that all `n_resamples` could give.
    A `thrifty` test is settled by far fewer resamples, for a little of its power.
    """
    center = values.mean(axis=0)
    spread = values.std(axis=0)
    if thrifty:  # A few rows show a column's spread only roughly, so the columns help one another.
        usual = center * np.median(spread / (center + 1e-30))
        spread = np.sqrt(np.average([spread**2, usual**2], 0, [len(values), _BORROWED_ROWS]))
    spread += 1e-4 * center + 1e-30
    scores = (values - center) / spread - handicaps
    observed, null = scores[0].max(), caution * scores[1:].max(axis=1)
    # Pooling caps the observed score, so how far out it lies is read from its ratio to the rest.
    ratios = (values / (values[1:].mean(axis=0) + 1e-30)).max(axis=1)
    sure = observed > null.max() and far_beyond(ratios[0] / caution, ratios[1:], level)
    limits = np.maximum(center + spread * (critical_value(null, level) + handicaps), 1e-30)
    settled = sure or cannot_reject(observed, null, level)
    pvalue = 1 / (n_resamples + 1) if sure else resampled_pvalue(observed, null)
    if thrifty and not sure:
        expected, count = level * (len(null) + 1), exceedances(observed, null)
        hopeless = count >= _THRIFTY_TAIL or (count > 0 and pvalue > _HOPELESS * level)
        settled = hopeless or expected >= _THRIFTY_TAIL
        if not count and len(null) >= _FEWEST_TO_FIT and expected >= 1 / np.e:
            fitted = tail_pvalue(ratios[0] / caution, ratios[1:])
            if fitted <= _CLEAR_SHARE * level:
                pvalue, settled = max(fitted, 1 / (n_resamples + 1)), True
    return Verdict(pvalue, settled, limits, int(scores[0].argmax()))


def shuffle_time(phases: np.ndarray, block: int, rng: np.random.Generator) -> np.ndarray:
    """A random order of the times that keeps runs of `block` together, and each phase in place."""
    blocks = (np.arange(len(phases)) + rng.integers(block)) // block
    order = np.argsort(rng.random(blocks[-1] + 1)[blocks], kind="stable")
    order[np.argsort(phases, kind="stable")] = order[np.argsort(phases[order], kind="stable")]
    return order
