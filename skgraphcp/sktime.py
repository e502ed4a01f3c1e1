"""Use a detector or a Pipeline inside sktime. This module needs the ``sktime`` extra."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from skgraphcp._containers import Detection
from skgraphcp._detect import detect, detector_steps, flat_steps, for_one_series
from skgraphcp._inputs import is_graph_input
from skgraphcp.base._change import WholeSeriesDetector
from skgraphcp.detectors import NEDMDetector

try:
    from sktime.detection.base import BaseDetector
except ImportError as error:
    raise ImportError(
        "skgraphcp.sktime needs sktime 1.3 or later. Install it with: "
        'pip install ".[sktime]" in a clone of skgraphcp, or pip install sktime'
    ) from error

__all__ = ["SktimeDetector"]


class SktimeDetector(BaseDetector):
    """A detector, or a Pipeline that ends in one, as an sktime detector.

    ``X`` is a table of signals, or a DataFrame with one graph in each row of its only column (None
    where unobserved). ``y``, for a detector that learns from labels, is a DataFrame of the events'
    positions in a column ``ilocs``, as ``predict`` returns. ``transform`` and ``transform_scores``
    keep the index of ``X``.

    Parameters
    ----------
    estimator : detector or Pipeline
        A clone of it is fitted. A ``PerSeries`` or a fitted search gives its tuned estimator.

    Attributes
    ----------
    estimator_ : detector or Pipeline
        The fitted clone.

    Examples
    --------
    >>> import pandas as pd
    >>> from skgraphcp import NEDMDetector
    >>> from skgraphcp.sktime import SktimeDetector
    >>> X = pd.Series([0.0] * 23 + [1.0] * 27, pd.date_range("2020-01-01", periods=50))
    >>> SktimeDetector(NEDMDetector(random_state=0)).fit_predict(X)
       ilocs
    0     23
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skgraphcp developers",
        "maintainers": "skgraphcp developers",
        "task": "change_point_detection",
        "learning_type": "unsupervised",
        "capability:multivariate": True,
        "capability:missing_values": True,
    }

    def __init__(self, estimator: Any) -> None:
        # Cloning would leave a search unfitted, so only its result is kept.
        self.estimator = for_one_series(estimator)
        super().__init__()
        for last in flat_steps(self.estimator)[-1:]:
            if not isinstance(last, WholeSeriesDetector):
                self.set_tags(task="anomaly_detection")
            if getattr(last, "_learns_from_labels", False):
                self.set_tags(learning_type="supervised")

    def _check_X(self, X: Any) -> pd.DataFrame:
        if not isinstance(X, pd.DataFrame | pd.Series) and is_graph_input(X):
            raise TypeError(
                "sktime has no type for a series of graphs. Put one graph in each row of a frame: "
                "g = GraphSeries(X); pd.DataFrame({'graph': g.to_networkx()}, index=g.times)."
            )
        if isinstance(X, pd.Series) and is_graph_input(X):
            X = X.to_frame()
        return super()._check_X(X)

    def _fit(self, X: pd.DataFrame, y: Any = None) -> Self:
        estimator = clone(self.estimator)
        last = detector_steps(estimator, "SktimeDetector")[-1]
        learns = y is not None and getattr(last, "_learns_from_labels", False)
        self.estimator_ = estimator.fit(X, _dense_labels(y, len(X)) if learns else None)
        return self

    def _detect(self, X: Any) -> Detection:
        return detect(self.estimator_, X)

    def _predict(self, X: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({"ilocs": self._detect(X).indices}, dtype="int64")

    def _predict_points(self, X: Any) -> pd.DataFrame:
        return self._predict(self._check_X(X))  # sktime converts X for predict, but not here.

    def _predict_scores(self, X: pd.DataFrame) -> pd.DataFrame:
        found = self._detect(X)
        return pd.DataFrame({"scores": found.statistic[found.indices]})

    def _transform_scores(self, X: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({"scores": self.estimator_.decision_function(X)}, X.index)

    def transform(self, X: Any) -> pd.DataFrame:
        """A column ``labels`` on the index of X: 1 at a detection, otherwise 0."""
        labels = _dense_labels(self.predict(X), len(X))
        return pd.DataFrame({"labels": labels}, self._check_X(X).index)

    def fit_transform(self, X: Any, y: Any = None) -> pd.DataFrame:
        """The same as ``fit(X, y).transform(X)``."""
        return self.fit(X, y).transform(X)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """The settings on which sktime's ``check_estimator`` runs."""
        return [
            {"estimator": NEDMDetector(n_resamples=99, overlap=0, random_state=0)},
            {"estimator": NEDMDetector(method="asymptotic", min_size=3, random_state=0)},
        ]


def _dense_labels(events: Any, length: int) -> np.ndarray:
    """One 0/1 label per time, from sktime's table of positions."""
    ilocs = events.get("ilocs") if isinstance(events, pd.DataFrame) else None
    if ilocs is None or not ilocs.isin(range(length)).all():
        raise ValueError(
            f"y must be a DataFrame whose column 'ilocs' holds positions from 0 to {length - 1}. "
            "Convert 0/1 labels with pd.DataFrame({'ilocs': np.flatnonzero(y)})."
        )
    labels = np.zeros(length, np.int64)
    labels[ilocs.to_numpy(int)] = 1
    return labels
