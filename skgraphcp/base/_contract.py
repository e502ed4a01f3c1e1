"""The promises that every detector keeps, as checks that anyone can run."""

import copy
import pickle
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import get_tags

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp.base._monitor import Monitor

_LENGTH, _CHANGE, _VERTICES, _COLUMNS = 64, 48, 20, 3
_DAYS = pd.date_range("2020-01-01", periods=_LENGTH)
# A detector that holds its alpha fails the check of it in one run of this many.
_RUNS_PER_FALSE_FAILURE = 1000


def check_detector(estimator: Any, *, n_series: int = 20) -> None:
    """Check that a detector keeps the promises that scikit-learn and this package rely on.

    It runs on simulated series of 64 graphs on 20 vertices, or of 64 rows if the detector takes
    tables, so its windows must fit in those. It does not check that it finds anything.

    Parameters
    ----------
    estimator : detector
        An instance, which is left as it is.
    n_series : int
        The series without a change on which false alarms are counted. The default shows only a
        gross excess over ``alpha``; 0 skips the count.

    Raises
    ------
    AssertionError
        With each promise that is broken, and what to mend.

    Examples
    --------
    >>> from skgraphcp import FusionDetector
    >>> from skgraphcp.base import check_detector
    >>> check_detector(FusionDetector())
    """
    if isinstance(estimator, type):
        raise TypeError(f"check_detector takes an instance. Pass {estimator.__name__}().")
    trial = _Trial(estimator, n_series)
    # The other checks mean nothing unless these two pass.
    failures = _failure(trial.can_be_cloned) or _failure(trial.gives_a_detection)
    others = (
        trial.must_be_fitted,
        trial.repeats_itself,
        trial.can_be_pickled,
        trial.skips_unobserved_times,
        trial.ignores_the_order_of_vertices,
        trial.finds_nothing_in_a_constant_series,
        trial.looks_back_only,
        trial.holds_alpha,
    )
    failures = failures or [text for check in others for text in _failure(check)]
    if failures:
        raise AssertionError("\n- ".join([f"{type(estimator).__name__} fails:", *failures]))


def _failure(check: Callable[[], object]) -> list[str]:
    """What went wrong, followed by the check's docstring, which says what to mend."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check()
    except _Broken as error:
        problem = str(error)
    except Exception as error:
        problem = f"It raised {type(error).__name__}: {error}"
    else:
        return []
    return [" ".join(f"{check.__name__}: {problem} {check.__doc__ or ''}".split())]


class _Broken(Exception):
    pass


def _require(condition: Any, problem: str) -> None:
    if not condition:
        raise _Broken(problem)


def _close(first: np.ndarray, second: np.ndarray, tolerance: float = 1e-9) -> bool:
    return np.allclose(first, second, tolerance, tolerance, equal_nan=True)


class _Trial:
    """One detector and its inputs. Each public method is a check."""

    def __init__(self, estimator: Any, n_series: int) -> None:
        self.estimator, self.n_series = estimator, n_series

    @property
    def _takes_graphs(self) -> bool:
        return not get_tags(self.estimator).input_tags.two_d_array

    def _values(self, seed: int = 0, *, change: bool = True) -> np.ndarray:
        """Independent snapshots. From the change on, there is a clique, or a higher level."""
        rng, late = np.random.default_rng(seed), slice(_CHANGE if change else _LENGTH, None)
        if not self._takes_graphs:
            values = rng.standard_normal((_LENGTH, _COLUMNS))
            values[late] += 8
            return values
        upper = rng.random((_LENGTH, _VERTICES, _VERTICES)) < 0.25
        upper[late, : _VERTICES // 2, : _VERTICES // 2] = True
        upper = np.triu(upper, 1)
        return (upper | upper.swapaxes(1, 2)).astype(float)

    def _series(self, values: np.ndarray) -> Any:
        times = _DAYS[: len(values)]
        if self._takes_graphs:
            return GraphSeries(values, times=times, overlap=0)
        return pd.DataFrame(values, times)

    def _fitted(self, values: np.ndarray, seed: int = 0, fresh: Any = None) -> Any:
        fresh = clone(self.estimator) if fresh is None else fresh
        if "random_state" in fresh.get_params():
            fresh.set_params(random_state=seed)
        return fresh.fit(self._series(values), (np.arange(len(values)) == _CHANGE).astype(int))

    def _found(self, values: np.ndarray, seed: int = 0) -> Detection:
        return self._fitted(values, seed).detect(self._series(values))

    def can_be_cloned(self) -> None:
        """Subclass BaseMonitor or BaseChangeDetector. Let __init__ name each parameter, store it
        unchanged under that name, and do nothing else."""
        _require(hasattr(self.estimator, "detect"), "It has no detect method.")
        clone(self.estimator)

    def gives_a_detection(self) -> None:
        """fit must return self and leave the parameters alone. detect must return a Detection on
        the times of X, and predict a 1 at each of its indices."""
        values, fresh = self._values(), clone(self.estimator)
        before, X = repr(fresh.get_params() | {"random_state": 0}), self._series(values)
        _require(self._fitted(values, fresh=fresh) is fresh, "fit did not return self.")
        after = repr(fresh.get_params() | {"random_state": 0})
        _require(after == before, "fit changed a parameter.")
        found = fresh.detect(X)
        _require(isinstance(found, Detection), f"detect returned a {type(found).__name__}.")
        _require(found.timeline.equals(_DAYS), "The timeline is not that of X.")
        _require(found.statistic.shape == (_LENGTH,), "The statistic is not one for each time.")
        _require(np.isfinite(found.statistic).any(), "No time was tested.")
        _require(found.pvalues.shape == found.indices.shape, "A detection has no p-value.")
        _require(((found.pvalues > 0) & (found.pvalues <= 1)).all(), "A p-value is not in (0, 1].")
        labels = np.isin(np.arange(_LENGTH), found.indices)
        _require(np.array_equal(fresh.predict(X), labels), "predict and detect disagree.")

    def must_be_fitted(self) -> None:
        """Set attributes whose names end in an underscore only in fit."""
        try:
            clone(self.estimator).detect(self._series(self._values()))
        except NotFittedError:
            return
        raise _Broken("detect before fit did not raise NotFittedError.")

    def repeats_itself(self) -> None:
        """Keep nothing from one call to the next, and draw random numbers only from a seed that
        follows from a random_state parameter."""
        values = self._values()
        used = self._fitted(self._values(1))
        used.detect(self._series(self._values(1)))
        again = self._fitted(values, fresh=used).detect(self._series(values))
        _require(_close(again.statistic, self._found(values).statistic), "Two runs differ.")

    def can_be_pickled(self) -> None:
        """Parallel searches pickle it, so store no lambda, generator or open file."""
        fitted = self._fitted(self._values())
        # The class itself may be local to a test or a notebook, which joblib allows.
        restored = copy.copy(fitted)
        vars(restored).update(pickle.loads(pickle.dumps(vars(fitted))))
        first, second = (one.detect(self._series(self._values())) for one in (fitted, restored))
        _require(_close(first.statistic, second.statistic), "It answers differently afterwards.")

    def skips_unobserved_times(self) -> None:
        """A time with no data is no empty graph. Leave its statistic NaN, and never flag it."""
        values, gaps = self._values(), [30, 31, _CHANGE]
        values[gaps] = np.nan
        found = self._found(values)
        flagged = np.isin(gaps, found.indices).any()
        _require(not flagged and np.isnan(found.statistic[gaps]).all(), "One was tested.")

    def ignores_the_order_of_vertices(self) -> None:
        """The order of the vertices comes from their names, so use no vertex by its position."""
        values = self._values()
        other = values[:, ::-1, ::-1] if self._takes_graphs else values[:, ::-1]
        first, second = self._found(values), self._found(other.copy())
        # Iterative solvers and resampling give nearly the same statistic, not the very same.
        alike = _close(first.statistic, second.statistic, 0.2)
        if "random_state" in self.estimator.get_params():
            alike |= np.array_equal(first.indices, second.indices) and len(first) > 0
        _require(alike, "Reversing that order changed the answer.")

    def finds_nothing_in_a_constant_series(self) -> None:
        """Identical or empty graphs are ordinary input. Guard each division by a size or a spread,
        and give equal graphs equal values."""
        same = np.repeat(self._values()[:1], _LENGTH, axis=0)
        for name, values in (("identical", same), ("empty", 0 * same)):
            found = self._found(values)
            _require(not len(found), f"It fired at {found.indices.tolist()} among {name} times.")

    def looks_back_only(self) -> None:
        """A monitor's value for one graph must not depend on later ones, as it does if it is scaled
        by a mean or a maximum over the series."""
        if not isinstance(self.estimator, Monitor):
            return
        values = self._values()
        fitted = self._fitted(values)
        whole, early = (fitted.detect(self._series(one)) for one in (values, values[:_CHANGE]))
        same = _close(whole.statistic[:_CHANGE], early.statistic, 1e-6)
        _require(same, "Adding later graphs changed the earlier statistics.")

    def holds_alpha(self) -> None:
        """Without a change, the statistic must keep one distribution. Let it depend on the graphs
        alone, and not on their place in the series."""
        alpha = getattr(self.estimator, "alpha", None)
        if not self.n_series or alpha is None or getattr(self.estimator, "threshold", None):
            return
        runs = [self._found(self._values(k, change=False), k) for k in range(self.n_series)]
        unit, alarms, tests = "series", sum(len(found) > 0 for found in runs), len(runs)
        if isinstance(self.estimator, Monitor):
            unit, alarms = "snapshots", sum(map(len, runs))
            tests = sum(int(np.isfinite(found.statistic).sum()) for found in runs)
        # The manual allows our own detectors 1.5 times alpha.
        most = stats.binom.isf(1 / _RUNS_PER_FALSE_FAILURE, tests, min(1.5 * alpha, 1))
        _require(
            alarms <= most,
            f"It fired in {alarms} of {tests} {unit} without a change, at alpha={alpha}.",
        )
