"""The interface that every detector shares."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from skgraphcp._compat import fill_in
from skgraphcp._containers import Detection
from skgraphcp._inputs import partial_times, unfitted_on_error
from skgraphcp.base._timeline import warn_about_slipping_cycle, without_partial_bins
from skgraphcp.metrics import event_f1


class BaseDetector(BaseEstimator):
    """The methods that every detector has.

    To write one, subclass :class:`BaseMonitor` or :class:`BaseChangeDetector`.
    """

    # The score of an untested time. It is a constant so that later data cannot change it.
    _untested: ClassVar[float] = -1e18

    period: int | None

    # A subclass checks its parameters, reads X and returns a Detection; the rest follows.
    def _check_params(self) -> None:
        raise NotImplementedError

    def _read(self, X: Any, *, reset: bool) -> Any:
        raise NotImplementedError

    def _fit(self, data: Any, y: Any) -> None:
        pass

    def _detect(self, data: Any) -> Detection:
        raise NotImplementedError

    def _phases(self, positions: np.ndarray) -> np.ndarray:
        """The place of each position in the cycle; all 0 if there is none."""
        return positions % (self.period or 1)

    def _analyse(self, X: Any, data: Any) -> Detection:
        found = without_partial_bins(self._detect(data), partial_times(X))
        if self.period and not isinstance(self.period, str):
            found = replace(found, period=int(self.period))
        warn_about_slipping_cycle(found.timeline, found.period)
        return found

    def _fit_data(self, X: Any, y: Any) -> Any:
        with unfitted_on_error(self):
            self._check_params()
            data = self._read(X, reset=True)
            self._fit(data, y)
        return data

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and the series X, and record its vertices or columns.

        Only a detector that says so learns more than that, or uses the labels ``y``.
        """
        self._fit_data(X, y)
        return self

    def detect(self, X: Any) -> Detection:
        """Analyse the series X, which may be new and of any length."""
        check_is_fitted(self)
        self._check_params()
        return self._analyse(X, self._read(X, reset=False))

    def predict(self, X: Any) -> np.ndarray:
        """One label for each time of X: 1 at a detection, otherwise 0."""
        return _labels(self.detect(X))

    def fit_predict(self, X: Any, y: Any = None) -> np.ndarray:
        """The same as ``fit(X, y).predict(X)``, doing the work once."""
        return _labels(self._analyse(X, self._fit_data(X, y)))

    def decision_function(self, X: Any) -> np.ndarray:
        """The statistic at each time of X: finite, higher if suspicious, lowest where untested."""
        statistic = self.detect(X).statistic
        return np.where(np.isnan(statistic), self._untested, statistic.clip(self._untested / 2))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The event F1 of ``predict(X)`` against the labels ``y``, within 5 steps."""
        return event_f1(y, self.predict(X), sample_weight=sample_weight)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        fill_in(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


def _labels(found: Detection) -> np.ndarray:
    labels = np.zeros(len(found.timeline), np.int64)
    labels[found.indices] = 1
    return labels


def draw_seed(random_state: Any) -> int:
    """One seed for a fitted detector, so that it gives the same answer each time it is asked."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    return int(check_random_state(random_state).randint(2**31 - 1))


def never_zero(pvalues: Any) -> np.ndarray:
    """P-values that stay positive when they underflow."""
    return np.maximum(np.asarray(pvalues, dtype=float), np.finfo(float).tiny)
