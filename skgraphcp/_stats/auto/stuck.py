"""Long stretches in which a signal or a log stands still, as before a launch or after a failure.

They show a level, but nothing of the signal's cycle, memory or noise. Counted as ordinary rows,
they would make the usual movement look smaller than it is in the rest.
"""

from dataclasses import replace

import numpy as np

from skgraphcp._stats.auto.schedules import equal_runs
from skgraphcp._stats.auto.view import View

# A shorter run, in rows and as a share of them all, hardly misleads a fit.
_FEWEST, _SHARE = 15, 0.1
# A stretch is stuck if it is this many times as long as the other runs, such as idle nights.
_LONGER = 4
# The median of a normal's square.
_MEDIAN_SQUARE = 0.455


def stuck_rows(values: np.ndarray, period: int = 1) -> np.ndarray:
    """Which values lie in such a stretch. Gaps do not end one, and it outlasts a cycle."""
    stuck, least = np.zeros(values.shape, bool), max(_FEWEST, _SHARE * len(values), period)
    for index in np.flatnonzero((values[1:] == values[:-1]).any(axis=0)):
        rows, _, lengths = equal_runs(values[:, index])
        others = lengths[lengths < least]
        # A setting or a switch stands still as a rule, and so does what stops again and again.
        noisy = len(others) >= max(_FEWEST, others.sum() / _LONGER)
        if noisy and len(lengths) - len(others) <= 2:
            long = lengths >= max(least, _LONGER * others.max())
            stuck[rows, index] = np.repeat(long, lengths)
    return stuck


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


def without_stuck_graphs(views: list[View], repeats: np.ndarray) -> list[View]:
    """The views, with no movement in a stretch of empty or equal graphs.

    The volume and the churn show that stretch itself, which a drift of the rest could then explain.
    """
    stuck = stuck_rows(np.cumsum(~repeats, dtype=float)[:, None])
    if not stuck.any():
        return views

    def held(view: View) -> View:
        return replace(view, sizes=still_moving(stuck) * (1 if view.sizes is None else view.sizes))

    return [view if view.name in ("volume", "churn") else held(view) for view in views]
