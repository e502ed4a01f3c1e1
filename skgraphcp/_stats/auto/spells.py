"""Signals that rest at their least value between spells, as rain and counts of faults do.

The size of a spell is so skewed, and so alike from row to row, that the largest of any series
would pass for an episode, and so would the longest. So amounts count only up to the usual one, and
a spell counts mostly by its start, unless it is a shock.
"""

import numpy as np
from scipy import ndimage, special

from skgraphcp._stats.auto.cleaning import running_median
from skgraphcp._stats.auto.scales import STRETCH
from skgraphcp._stats.auto.schedules import equal_runs

# A signal is intermittent if it rests for this share of the rows, and its spells are this brief on
# average. Longer ones are regimes, such as those of a machine that is on or off.
_RESTING, _BRIEF = 1 / 3, 8
# The amounts whose median is the usual one. It follows a lasting change, but not a spell.
_AMOUNTS = 41
# Up to this many amounts show neither a signal's noise nor its correlations.
FEW_AMOUNTS = 10
# The chance that an ordinary spell of any signal is taken for a shock, by its total and by its
# length. The law of the totals errs on the safe side, and that of the lengths does not.
_LARGE, _LONG = 0.05, 0.01
# The log of a spell's total varies by about 1, which counts as this many spells. Two or three alone
# would rule out anything, or nothing.
_PRIOR = 4


def resting(values: np.ndarray, phases: np.ndarray | None = None) -> np.ndarray:
    """Where each intermittent column is at its least value.

    Given a cycle, it must rest in its busy phases too, as a solar panel does not.
    """
    rests = values == (least := np.nanmin(values, axis=0))
    spells = (np.diff(1 * (values > least), axis=0, prepend=0) > 0).sum(axis=0)
    chosen = (rests.mean(axis=0) >= _RESTING) & ((values > least).sum(axis=0) <= _BRIEF * spells)
    chosen &= spells > 0
    if phases is not None and phases.any():
        order = np.argsort(phases, kind="stable")
        before, after = (values > least)[order[:-1]], order[1:]
        before &= (np.diff(phases[order]) == 0)[:, None] & ~np.isnan(values[after])
        chosen &= (before & rests[after]).sum(axis=0) >= _RESTING * before.sum(axis=0)
    # A lone spell is an event, unless most signals of its kind have several.
    return rests & chosen & ((spells > 1) | (np.sum(spells[chosen] > 1) > chosen.sum() / 2))


def usual_spell(column: np.ndarray) -> float:
    """The mean rows of a spell; 0 if the column is not intermittent, or has a run like a regime."""
    rests = column == column.min()
    lengths = equal_runs(1.0 * rests)[2]
    spells, pauses = lengths[int(rests[0]) :: 2], lengths[1 - int(rests[0]) :: 2]
    if not len(spells) or rests.mean() < _RESTING or spells.mean() > _BRIEF:
        return 0.0
    return 0.0 if any(_too_long(one, _LONG).any() for one in (spells, pauses)) else spells.mean()


def without_ordinary_spells(
    values: np.ndarray, rests: np.ndarray, stuck: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Turn each intermittent column into its `_surprises`, and give the move it can always make."""
    values, moves = values.copy(), np.zeros(values.shape[1])
    for index in (chosen := np.flatnonzero(rests.any(axis=0))):
        rows = np.flatnonzero(~np.isnan(values[:, index]))
        amounts = values[rows, index] - values[rows, index].min()
        values[rows, index], moves[index] = _surprises(amounts, ~stuck[rows, index], len(chosen))
    return values, moves


def _surprises(amounts: np.ndarray, live: np.ndarray, signals: int) -> tuple[np.ndarray, float]:
    """Each amount, cut to the usual one, in deviations from what follows a rest or a spell's row.

    A spell that has begun is likely to go on, so its later rows are less of a surprise. A shock
    gets no such allowance, and is not cut if it is one by its total.

    The largest ordinary start comes last; less, if a stretch has enough starts to show their noise.
    """
    rows = np.flatnonzero(amounts > 0)
    spells = np.unique(rows - np.arange(len(rows)), return_inverse=True)[1]
    large = _too_large(np.bincount(spells, amounts[rows]), _LARGE / signals)[spells]
    long = _too_long(np.bincount(spells), _LONG / signals)[spells]
    usual = running_median(amounts[rows, None], _AMOUNTS)[:, 0]
    usual = ndimage.maximum_filter1d(usual, _AMOUNTS)  # Or it would make a step gradual.
    cut, shock = amounts.copy(), np.zeros(len(amounts), bool)
    cut[rows] = np.where(large, amounts[rows], amounts[rows].clip(max=usual))
    shock[rows] = large | long
    going = np.r_[amounts[0] > 0, amounts[:-1] > 0] & ~np.r_[shock[0], shock[:-1]]
    surprises, one_more = cut.copy(), np.median(cut[rows][~large]) ** 2
    for own in (going, ~going):
        known = cut[own & live & ~shock]
        mean = known.sum() / max(len(known), 1)
        variance = (((known - mean) ** 2).sum() + one_more) / (len(known) + 2)
        surprises[own] = (surprises[own] - mean) / np.sqrt(variance)
    starts = (spells[-1] + 1) * min(STRETCH / len(amounts), 1)
    largest = np.max(abs(surprises[~shock]))
    return surprises, largest * np.sqrt(FEW_AMOUNTS / max(starts, FEW_AMOUNTS))


def _too_long(lengths: np.ndarray, chance: float) -> np.ndarray:
    """Which spells the others rule out, if each row ends a spell with the same unknown chance."""
    stays, ends = lengths.sum() - lengths - len(lengths) + 2, len(lengths)
    lasts = special.betaln(stays + lengths - 1, ends) - special.betaln(stays, ends)
    return lasts < np.log(chance / len(lengths))


def _too_large(totals: np.ndarray, chance: float) -> np.ndarray:
    """Which totals the smaller ones rule out, if those are lognormal."""
    logs = np.sort(np.log(totals))
    for count in range(max(len(logs) - 1 - len(logs) // 10, 1), len(logs)):
        rest, freedom = logs[:count], count - 1 + _PRIOR
        reach = -special.stdtrit(freedom, chance / (count + 1)) * np.sqrt(1 + 1 / count)
        # Totals cannot fall below one amount, so only their upper side shows their spread.
        squares = 2 * ((rest - rest.mean()).clip(0) ** 2).sum() + _PRIOR
        if logs[count] > rest.mean() + reach * np.sqrt(squares / freedom):
            return np.log(totals) >= logs[count]
    return np.zeros(len(totals), bool)
