"""Signals that rest at their least value between spells, as rain and counts of faults do.

The size of a spell is so skewed, and so alike from row to row, that the largest of any series
would pass for an episode. So amounts count only up to the usual one, unless a spell is a shock.
"""

import numpy as np
from scipy import ndimage, special

from skgraphcp._stats.auto.cleaning import running_median

# A signal is intermittent if it rests for this share of the rows, and its spells are this brief on
# average. Longer ones are regimes, such as those of a machine that is on or off.
_RESTING, _BRIEF = 1 / 3, 8
# The amounts whose median is the usual one. It follows a lasting change, but not a spell.
_AMOUNTS = 41
# Up to this many amounts show neither a signal's noise nor its correlations.
FEW_AMOUNTS = 10
# The chance that an ordinary spell of any signal is taken for a shock.
_CHANCE = 0.05
# The log of a spell's total varies by about 1, which counts as this many spells. Two or three alone
# would rule out anything, or nothing.
_PRIOR = 4


def resting(values: np.ndarray) -> np.ndarray:
    """Where each intermittent column is at its least value."""
    rests = values == (least := np.nanmin(values, axis=0))
    spells = (np.diff(1 * (values > least), axis=0, prepend=0) > 0).sum(axis=0)
    chosen = (rests.mean(axis=0) >= _RESTING) & ((values > least).sum(axis=0) <= _BRIEF * spells)
    # A lone spell is an event, unless most signals of its kind have several.
    return rests & chosen & ((spells > 1) | (np.sum(spells[chosen] > 1) > chosen.sum() / 2))


def without_ordinary_spells(values: np.ndarray, rests: np.ndarray) -> np.ndarray:
    """Cut the amounts of the intermittent columns to the usual one."""
    values = values.copy()
    for index in np.flatnonzero(rests.any(axis=0)):
        column = values[:, index]
        rows = np.flatnonzero(column > (least := np.nanmin(column)))
        amounts = column[rows] - least
        spells = np.unique(rests[:, index].cumsum()[rows], return_inverse=True)[1]
        shocks = _shocks(np.bincount(spells, amounts), _CHANCE / rests.any(axis=0).sum())
        usual = running_median(amounts[:, None], _AMOUNTS)[:, 0]
        usual = ndimage.maximum_filter1d(usual, _AMOUNTS)  # Or it would make a step gradual.
        column[rows] = least + np.where(shocks[spells], amounts, np.minimum(amounts, usual))
    return values


def coarseness(values: np.ndarray) -> np.ndarray:
    """The move that each intermittent column can always make: one amount, less if it has many."""
    amounts = values - np.nanmin(values, axis=0)
    usual = [np.median(one[one > 0]) for one in amounts.T]
    return usual * np.sqrt(FEW_AMOUNTS / (amounts > 0).sum(axis=0).clip(FEW_AMOUNTS))


def _shocks(totals: np.ndarray, chance: float) -> np.ndarray:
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
