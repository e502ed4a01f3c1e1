"""Signals whose correlation changes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int, check_real
from skgraphcp.datasets._events import (
    Changes,
    Seed,
    check_changes,
    check_count,
    draw_group,
    labelled,
    make_generator,
    regimes,
)


def make_correlation_changes(
    n_times: int = 200,
    *,
    n_signals: int = 10,
    changes: Changes = None,
    correlation: float | Sequence[float] = (0.0, 0.3),
    ar: float = 0.0,
    df: float | None = None,
    n_affected: int | None = None,
    random_state: Seed = None,
    return_vertices: bool = False,
) -> tuple[Any, ...]:
    """Simulate VAR(1) signals of mean 0 and variance 1 whose common correlation changes.

    Independent stationary AR(1) series are mixed by the square root of each regime's correlation
    matrix, so a change has its full effect at its index whatever ``ar`` is.

    Parameters
    ----------
    n_times, n_signals : int
    changes : int or sequence of int, optional
        The first index of each new regime; ``()`` for none. By default, one in the middle.
    correlation : float or sequence of float
        The correlation of every two affected signals in each regime, repeated as needed.
    ar : float
        Each signal's correlation with its own previous value.
    df : float, optional
        Draw independent Student t innovations with these degrees of freedom, above 2.
    n_affected : int, optional
        How many signals, chosen at random, are correlated. The rest stay independent. By default,
        all.
    random_state : int, RandomState or Generator, optional
    return_vertices : bool

    Returns
    -------
    X : DataFrame of shape (n_times, n_signals)
        The columns are named 0 to ``n_signals - 1``.
    y : array of shape (n_times,)
        1 at each change, else 0.
    vertices : list of arrays
        The affected signals, for each change. Only with ``return_vertices=True``.

    Examples
    --------
    >>> X, y = make_correlation_changes(changes=88, random_state=0)
    >>> X.shape, y.nonzero()[0].tolist()
    ((200, 10), [88])
    """
    events = check_changes(changes, n_times)
    check_int("n_signals", n_signals, 2)
    size = n_signals if n_affected is None else n_affected
    check_count("n_affected", size, 2, "n_signals", n_signals)
    check_real("ar", ar, -1, 1, closed=False)
    check_real("df", df, 2, closed=False, optional=True)
    levels = np.atleast_1d(correlation).tolist()
    for level in levels or [correlation]:
        check_real("correlation", level, -1 / (size - 1), 1)
    levels = np.resize(levels, len(events) + 1)
    if (levels[1:] == levels[:-1]).any():
        raise ValueError(
            f"correlation={correlation!r} is the same on both sides of a change. Give a value for "
            "each regime, or pass changes=() for constant correlation."
        )

    rng, shape = make_generator(random_state), (n_times, n_signals)
    affected = draw_group(rng, n_signals, size)
    X = (
        rng.standard_normal(shape)
        if df is None
        else rng.standard_t(df, shape) * (1 - 2 / df) ** 0.5
    )
    if ar:
        X[1:] *= math.sqrt(1 - ar**2)
        for t in range(1, n_times):
            X[t] += ar * X[t - 1]
    for (start, stop), level in zip(regimes(events, n_times), levels, strict=True):
        block = X[start:stop, affected]
        common = block.mean(axis=1, keepdims=True)
        along, across = math.sqrt(max(1 + (size - 1) * level, 0)), math.sqrt(1 - level)
        X[start:stop, affected] = along * common + across * (block - common)
    return labelled(pd.DataFrame(X), events, [affected] * len(events), return_vertices)
