"""What silence means: how strong an event must be to be found."""

import bisect
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skgraphcp._checks import check_int, check_real
from skgraphcp._detect import detect, detector_steps, for_one_series
from skgraphcp._parallel import run
from skgraphcp.datasets import make_look_alikes, plant_events
from skgraphcp.datasets._events import Seed, make_generator
from skgraphcp.datasets._look_alikes import draw_starts, strengths_of
from skgraphcp.datasets._own_series import own_series

# The strengths that are tried, and the multiple of them for kinds that are not a plain share.
_LADDER = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0)
_REACH = {"volume": -1, "level": 10, "spread": 5}


def least_strengths(
    estimator: Any,
    X: Any,
    *,
    kinds: str | Iterable[str] | None = None,
    power: float = 0.8,
    tolerance: int = 5,
    duration: int | str | None = "auto",
    period: Any = "auto",
    n_series: int = 10,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.Series:
    """For each kind of event, the least strength at which the estimator finds it in series like X.

    One event is planted in each of some look-alikes, and its strength is halved in on, among eleven
    round values. That takes about three runs for each series and kind.

    Parameters
    ----------
    estimator : detector, Pipeline, PerSeries or fitted search
        A fresh clone analyses each series.
    X : series of graphs, or table of signals
    kinds : str or list of str, optional
        Those of :func:`~skgraphcp.datasets.plant_events`, which gives the units; by default all.
    power : float
        The share of the series in which the event must be found.
    tolerance : int
        How many steps from the event's start a detection may start.
    duration, period
        As for :func:`~skgraphcp.datasets.make_look_alikes`.
    n_series : int
        With ten, the answer may be off by one of the round values.
    random_state : int, RandomState or Generator, optional
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    Returns
    -------
    pandas.Series
        By kind. It is NaN where even the strongest event is missed. For ``"volume"`` it is a fall,
        and so negative.

    Examples
    --------
    >>> from skgraphcp import ScanStatisticDetector, datasets
    >>> from skgraphcp.model_selection import least_strengths
    >>> X, _ = datasets.make_chatter(changes=(), random_state=0)
    >>> least = least_strengths(ScanStatisticDetector(), X, kinds="volume", random_state=0)
    >>> least.isna().item()  # The scan looks for rises.
    True
    """
    check_real("power", power, 0, 1, closed=False)
    check_int("tolerance", tolerance, 0)
    estimator = for_one_series(estimator)
    detector_steps(estimator, "least_strengths")
    names, rng = (
        list(strengths_of(own_series(X, "least_strengths"), kinds)),
        make_generator(random_state),
    )
    Xs, _ = make_look_alikes(X, n_series, kinds=(), period=period, random_state=rng)
    trials = [
        (one, draw_starts(own_series(one, "least_strengths"), 1, rng)[0], int(rng.integers(2**32)))
        for one in Xs
    ]
    needed = math.ceil(power * n_series - 1e-9)
    tasks = ((estimator, trials, kind, duration, tolerance, needed) for kind in names)
    label = "strengths" if verbose else None
    least = run(_least, tasks, n_jobs=n_jobs, total=len(names), progress=label, prefer="processes")
    return pd.Series(list(least), pd.Index(names, name="kind"), float, "strength")


def _least(
    estimator: Any, trials: list[Any], kind: str, duration: Any, tolerance: int, needed: int
) -> float:
    strengths = np.round(np.multiply(_LADDER, _REACH.get(kind, 1)), 2).tolist()

    def is_found(trial: tuple[Any, int, int], strength: float) -> bool:
        X, at, seed = trial
        options = {"changes": at, "strength": strength, "duration": duration, "random_state": seed}
        found = detect(clone(estimator), plant_events(X, kind, **options)[0])
        return bool((np.abs(found.indices - at) <= tolerance).any())

    def is_enough(strength: float) -> bool:
        hits = misses = 0
        while hits < needed and misses <= len(trials) - needed:
            hit = is_found(trials[hits + misses], strength)
            hits, misses = hits + hit, misses + (not hit)
        return hits == needed

    return [*strengths, math.nan][bisect.bisect_left(strengths, True, key=is_enough)]
