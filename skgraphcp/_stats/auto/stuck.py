"""Long stretches in which a signal or a log stands still, as before a launch or after a failure.

They show a level, but nothing of the signal's cycle, memory or noise. Counted as ordinary rows,
they would make the usual movement look smaller than it is in the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from skgraphcp._stats.auto.schedules import equal_runs

# A shorter run, in rows and as a share of them all, hardly misleads a fit.
_FEWEST, _SHARE = 15, 0.1
# A stretch is stuck if it is this many times as long as the other runs, such as idle nights.
_LONGER = 4
# Counts that seldom fall below this are 0 by chance about twice in a million rows.
_FAR = 8
# The median of a normal's square.
_MEDIAN_SQUARE = 0.455


class Silence(NamedTuple):
    """Graphs `start` to `stop` are `empty`, or else copies. `evidence` is minus a log p-value."""

    start: int
    stop: int
    empty: bool
    evidence: float


def stuck_rows(values: np.ndarray, period: int = 1) -> np.ndarray:
    """Which values lie in such a stretch. Gaps do not end one, and it outlasts a cycle."""
    stuck, least = np.zeros(values.shape, bool), max(_FEWEST, _SHARE * len(values), period)
    for index in np.flatnonzero((values[1:] == values[:-1]).any(axis=0)):
        rows, _, lengths = equal_runs(values[:, index])
        stuck[rows, index] = np.repeat(_outstanding(lengths, least), lengths)
    return stuck


def _outstanding(lengths: np.ndarray, least: float) -> np.ndarray:
    """Which one or two runs are far longer than the rest."""
    ranked = -np.sort(-lengths)
    for count in (2, 1):
        others = ranked[count:]
        # A setting or a switch stands still as a rule, and so does what stops again and again.
        noisy = len(others) >= max(_FEWEST, others.sum() / _LONGER)
        if noisy and ranked[count - 1] >= max(least, _LONGER * others[0]):
            return lengths >= ranked[count - 1]
    return np.zeros(len(lengths), bool)


def later_zeros(values: np.ndarray) -> np.ndarray:
    """The zeros after each signal's first other value. An index or a balance may start from 0."""
    return (values == 0) & np.logical_or.accumulate(abs(values) > 0)


def outages(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The few zeros of each signal that otherwise keeps well above 0, in every phase."""
    zeros = later_zeros(values)
    for index in np.flatnonzero(zeros.any(axis=0)):
        own, live = zeros[:, index], values[abs(values[:, index]) > 0, index]
        low, grid = np.quantile(live, _SHARE), np.diff(np.unique(np.r_[0, live])).min()
        # An outage may cut short the row at each of its ends.
        apart = live.min() > 0 and np.sum(live < low / 2) <= 2 and low >= _FAR * grid
        rare = (np.bincount(phases, own - 0.5) <= 0).all() and own.sum() < len(live) / _LONGER
        own &= apart and rare and np.ptp(live) > 0 and own.sum() < max(_FEWEST, _SHARE * len(own))
    return zeros


def lowered(values: np.ndarray, down: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Lower each run of the values that are `down` by the mean of its `depths`."""
    values = values.copy()
    for index in np.flatnonzero(down.any(axis=0)):
        rows = np.flatnonzero(down[:, index])
        runs = np.unique(rows - np.arange(len(rows)), return_inverse=True)[1]
        values[rows, index] -= (np.bincount(runs, depths[rows, index]) / np.bincount(runs))[runs]
    return values


def find_silences(repeats: np.ndarray, empty: np.ndarray) -> list[Silence]:
    """The stuck stretches of a log, given which graphs equal the one before and which are empty.

    Equal graphs come in runs, so time is counted in blocks as long as the longest ordinary run.
    The p-value is the chance that the still blocks lie together, if any order were as likely.
    """
    firsts = np.flatnonzero(~repeats)
    lengths = np.diff(firsts, append=len(repeats))
    long, silences = _outstanding(lengths, _FEWEST), []
    for first, length in zip(firsts[long].tolist(), lengths[long].tolist(), strict=True):
        live, still = np.array([lengths[~long].sum(), length]) / lengths[~long].max()
        evidence = -float(np.log(live + 1) + np.log(live + still + 1))
        evidence -= float(special.betaln(live + 1, still + 1))
        # The graph that is copied is a true one.
        start = first + int(first > 0 and not empty[first])
        silences.append(Silence(start, first + length, bool(empty[first]), evidence))
    return silences


def lent_noise(squares: np.ndarray, stuck: np.ndarray) -> np.ndarray:
    """Each stuck value gets its signal's usual variance. As a floor, it takes no part in a fit."""
    lent = np.zeros(squares.shape)
    for index in np.flatnonzero(stuck.any(axis=0)):
        own = stuck[:, index]
        lent[own, index] = np.median(squares[~own, index]) / _MEDIAN_SQUARE
    return lent


def still_moving(stuck: np.ndarray) -> np.ndarray:
    """Each row's share of signals that move. It stays above 0 to keep the fit well defined."""
    return 1 - 0.999 * stuck.mean(axis=1)
