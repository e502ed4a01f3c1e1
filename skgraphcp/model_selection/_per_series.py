"""Make each of several independent series one sample."""

from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skgraphcp._containers import Detection
from skgraphcp._containers.matrices import is_networkx
from skgraphcp._detect import detect, detector_steps, fit_transform
from skgraphcp._inputs import unfitted_on_error
from skgraphcp._spans import has_spans, read_spans
from skgraphcp.metrics import make_event_scorer


class PerSeries(MetaEstimatorMixin, BaseEstimator):
    """Treat each whole series as one sample, so that cross-validation splits between series.

    ``X`` is a list of independent series, which may differ in length and vertices, and ``y`` a list
    of their label arrays or frames of spans. Each series is analysed by a fresh clone of the
    estimator, which never sees that series' labels. Only what a detector learns from labels, such
    as the weights of ``FusionDetector(weights="learn")``, is fitted across the training series and
    carried over.

    Parameters
    ----------
    estimator : detector, or Pipeline that ends in one

    Attributes
    ----------
    estimator_ : detector or Pipeline
        An unfitted clone for use on any one series, with what was learned set as its parameters.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skgraphcp import ScanStatisticDetector, datasets, detect
    >>> from skgraphcp.model_selection import PerSeries
    >>> pairs = [datasets.make_chatter(T, q=1, random_state=T) for T in (50, 60, 70, 80)]
    >>> Xs, ys = zip(*pairs)
    >>> grid = {"estimator__threshold": [0, 10, 1000]}
    >>> search = GridSearchCV(PerSeries(ScanStatisticDetector()), grid, cv=2).fit(Xs, ys)
    >>> search.best_estimator_.estimator_
    ScanStatisticDetector(threshold=10)
    >>> X, y = datasets.make_chatter(40, n_vertices=80, changes=33, q=1, random_state=0)
    >>> detect(search, X).indices
    array([33])
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the estimator on the list of series X, and learn from the labels if it can."""
        with unfitted_on_error(self):
            series = _check_series(X)
            self.estimator_ = self._tuned(series, None if y is None else _check_labels(y, series))
        return self

    def _tuned(self, series: list[Any], labels: list[Any] | None) -> Any:
        tuned = clone(self.estimator)
        *transformers, detector = detector_steps(tuned, "PerSeries")
        frozen = isinstance(detector, FrozenEstimator)
        if getattr(detector, "_learns_from_labels", False) and not frozen:
            if labels is None:
                raise ValueError(
                    f"{type(detector).__name__} is set to learn from labels. Pass y, a list with "
                    "one label array per series."
                )
            inputs = [_transform(transformers, one) for one in series]
            starts = list(map(_starts, labels, series))
            detector.set_params(**_learned_params(clone(detector)._fit_series(inputs, starts)))
        else:
            # A search reports a failed fit, but only warns about a failed prediction.
            clone(tuned).fit(min(series, key=_length), None)
        return tuned

    def detections(self, X: Any) -> list[Detection]:
        """The :class:`~skgraphcp.Detection` of each series."""
        check_is_fitted(self)
        return [detect(clone(self.estimator_), one) for one in _check_series(X)]

    def predict(self, X: Any) -> list[np.ndarray]:
        """For each series, one label per time: 1 at a detection, otherwise 0."""
        return [_labels(found.indices, len(found.timeline)) for found in self.detections(X)]

    def fit_predict(self, X: Any, y: Any = None) -> list[np.ndarray]:
        """The same as ``fit(X, y).predict(X)``."""
        return self.fit(X, y).predict(X)

    def decision_function(self, X: Any) -> list[np.ndarray]:
        """For each series, the detector's statistic at each time."""
        check_is_fitted(self)
        *transformers, detector = detector_steps(self.estimator_, "PerSeries")
        inputs = (_transform(transformers, one) for one in _check_series(X))
        return [clone(detector).fit(one, None).decision_function(one) for one in inputs]

    def score(self, X: Any, y: Any) -> float:
        """The mean event F1 of the series, within 5 steps; 0 if nothing is detected in any."""
        return make_event_scorer()(self, X, _check_labels(y, _check_series(X)))

    def _for_one_series(self) -> Any:
        return getattr(self, "estimator_", self.estimator)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags


def _transform(transformers: list[Any], series: Any) -> Any:
    for step in transformers:
        series = fit_transform(clone(step), series, None)
    return series


def _labels(indices: np.ndarray, length: int) -> np.ndarray:
    return np.isin(np.arange(length), indices).astype(np.int64)


def _starts(events: Any, series: Any) -> np.ndarray:
    """A label array, from that or from spans."""
    if not has_spans(events):
        return np.asarray(events)
    return _labels(read_spans("y", events, _length(series))[:, 0], _length(series))


def _learned_params(detector: Any) -> dict[str, Any]:
    """A parameter set to "learn" has its fitted value under the same name with an underscore."""
    return {
        name: getattr(detector, f"{name}_")
        for name, value in detector.get_params(deep=False).items()
        if isinstance(value, str) and value == "learn"
    }


def _length(series: Any) -> int:
    return int(series.shape[0]) if hasattr(series, "shape") else len(series)


def _is_series(item: Any) -> bool:
    if is_networkx(item) or sparse.issparse(item) or isinstance(item, str):
        return False
    return hasattr(item, "__len__")


def _check_series(X: Any) -> list[Any]:
    stacked = isinstance(X, np.ndarray) and (X.ndim > 2 or (X.ndim == 1 and X.dtype == object))
    if not (stacked or isinstance(X, list | tuple)) or not all(map(_is_series, X)):
        raise ValueError(
            f"PerSeries takes a list of independent series, but this {type(X).__name__} is not "
            "one. For a single series pass [X], or use skgraphcp.detect(estimator, X)."
        )
    if not len(X):
        raise ValueError("PerSeries needs at least one series, but X is empty.")
    return list(X)


def _check_labels(y: Any, series: list[Any]) -> list[Any]:
    labels = list(y) if np.iterable(y) else []
    if len(labels) != len(series) or not all(has_spans(one) or np.ndim(one) == 1 for one in labels):
        raise ValueError(
            f"X holds {len(series)} series, so y must be a list of {len(series)} label arrays. "
            "For a single series pass [X] and [y], or leave PerSeries out."
        )
    for index, (one, events) in enumerate(zip(series, labels, strict=True)):
        if len(_starts(events, one)) != _length(one):
            raise ValueError(
                f"Series {index} has {_length(one)} times, but {len(events)} labels. Give one 0/1 "
                "label per time, not the indices of the events."
            )
    return labels
