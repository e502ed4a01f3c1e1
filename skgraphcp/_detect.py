"""Get a Detection out of a detector or a Pipeline."""

from dataclasses import replace
from typing import Any

import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skgraphcp._containers import Detection, GraphSeries, Positions
from skgraphcp._containers.frames import as_indexed_pandas


def detect(estimator: Any, X: Any, y: Any = None) -> Detection:
    """Run a detector, or a Pipeline that ends in one, and return its :class:`Detection`.

    Parameters
    ----------
    estimator : detector, Pipeline, PerSeries or fitted search
        One that is fitted is used as it is. Otherwise a clone is fitted to X, and the original is
        left alone. Of a fitted search such as ``GridSearchCV``, the best estimator is used, and of
        a fitted ``PerSeries`` its ``estimator_``. A ``FrozenEstimator`` is never refitted.
    X : one series, in a form that the first step takes
    y : array of shape (T,), optional
        Labels, for a detector that learns from them.

    Examples
    --------
    >>> import numpy as np
    >>> from skgraphcp import NEDMDetector, detect
    >>> detect(NEDMDetector(random_state=0), np.repeat([0.0, 1.0], [23, 27])).indices
    array([23])
    """
    estimator = for_one_series(estimator)
    steps = detector_steps(estimator, "detect")
    # A frozen detector is always fitted, and so says nothing of the steps before it.
    fitted = all(map(is_fitted, steps if isinstance(steps[-1], FrozenEstimator) else steps[-1:]))
    if not fitted:
        steps = flat_steps(clone(estimator))
    X = as_indexed_pandas(X)
    times = _times_of(X)
    for step in steps[:-1]:
        X = step.transform(X) if fitted else fit_transform(step, X, y)
        times = _times_of(X, times)
    found = steps[-1].detect(X) if fitted else steps[-1].fit(X, y).detect(X)
    # A foreign step may have returned a bare array, but row t is still time t.
    if times is None or len(times) != len(found.timeline) or times.equals(found.timeline):
        return found
    chart = None if found.chart is None else found.chart.set_axis(times)
    return replace(found, timeline=times, chart=chart)


def for_one_series(estimator: Any) -> Any:
    """The detector or Pipeline inside a fitted search or a PerSeries; otherwise the estimator."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    return estimator._for_one_series() if hasattr(estimator, "_for_one_series") else estimator


def detector_steps(estimator: Any, caller: str) -> list[Any]:
    """The flat steps of an estimator, which must end in a detector."""
    steps = flat_steps(estimator) or [None]
    if isinstance(steps[-1], type):
        raise TypeError(f"{caller} needs an instance, not a class. Write {steps[-1].__name__}().")
    if not hasattr(steps[-1], "detect"):
        way_out = "Add a step such as NEDMDetector or SpectralCUSUM."
        if hasattr(steps[-1], "refit"):
            way_out = "Fit the search first, with refit=True, and pass its best_estimator_."
        raise TypeError(
            f"{caller} needs a detector, or a Pipeline that ends in one, but got "
            f"{type(steps[-1]).__name__}. {way_out}"
        )
    return steps


def flat_steps(estimator: Any) -> list[Any]:
    """The active steps of a Pipeline, with nested ones and fitted searches unpacked."""
    if isinstance(estimator, FrozenEstimator):
        return [FrozenEstimator(step) for step in flat_steps(estimator.estimator)]
    estimator = getattr(estimator, "best_estimator_", estimator)
    if not isinstance(estimator, Pipeline):
        return [estimator]
    active = [step for _, step in estimator.steps if step is not None and step != "passthrough"]
    return [inner for step in active for inner in flat_steps(step)]


def is_fitted(estimator: Any) -> bool:
    """Whether `fit` has been called."""
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return False
    return True


def fit_transform(step: Any, X: Any, y: Any) -> Any:
    """Fit a step and transform X with it, as a Pipeline would."""
    if hasattr(step, "fit_transform"):
        return step.fit_transform(X, y)
    return step.fit(X, y).transform(X)


def _times_of(X: Any, earlier: pd.Index | None = None) -> pd.Index | None:
    """The labels of X's rows, unless they are mere positions and an earlier step had better."""
    if isinstance(X, GraphSeries | Positions):
        times = X.times
    elif isinstance(X, pd.DataFrame | pd.Series):
        times = X.index
    else:
        return earlier
    return earlier if earlier is not None and times.equals(pd.RangeIndex(len(X))) else times
