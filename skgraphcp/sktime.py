"""Use a detector or a Pipeline inside sktime. This module needs the ``sktime`` extra."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._detect import detect, detector_steps, flat_steps, for_one_series
from skgraphcp._inputs import is_graph_input
from skgraphcp._stream import Stream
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

    A monitor or ``AutoDetector`` is updated through a :class:`~skgraphcp.Stream`, which continues
    the series given to ``fit`` and refits nothing. Rows that it has seen are skipped, and a change
    that began before a batch is given at the batch's first row. A detector that needs the future
    is refitted on all the data so far.

    Parameters
    ----------
    estimator : detector or Pipeline
        A clone of it is fitted. A ``PerSeries`` or a fitted search gives its tuned estimator.

    Attributes
    ----------
    estimator_ : detector or Pipeline
        The fitted clone.
    stream_ : Stream
        From the first update on, if the estimator can run in one.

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
        "capability:update": True,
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
        for name in ("stream_", "_latest"):
            self.__dict__.pop(name, None)
        return self

    def update(self, X: Any, y: Any = None) -> Self:
        """Take in the next rows. ``predict`` on those same rows then judges them by their past."""
        self.check_is_fitted()
        frame, stream = self._check_X(X), getattr(self, "stream_", None)
        if stream is None:
            try:
                stream = Stream(self.estimator_).partial_fit(None)
            except ValueError:  # It needs the future.
                return super().update(X, y)
            stream.partial_fit(self._check_X(self._X))
        new = _unseen(frame, stream)
        found = stream.update(new)
        self.stream_, self._latest = (
            stream,
            (frame.copy(), _on_batch(found, stream, frame, len(new))),
        )
        return self

    def _updated(self, X: pd.DataFrame) -> Detection | None:
        """What the latest update found, if X is its batch."""
        batch, found = getattr(self, "_latest", (None, None))
        return found if batch is not None and _same(batch, X) else None

    def _detect(self, X: pd.DataFrame) -> Detection:
        found = self._updated(X)
        return detect(self.estimator_, X) if found is None else found

    def _predict(self, X: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame({"ilocs": self._detect(X).indices}, dtype="int64")

    def _predict_points(self, X: Any) -> pd.DataFrame:
        return self._predict(self._check_X(X))  # sktime converts X for predict, but not here.

    def _predict_scores(self, X: pd.DataFrame) -> pd.DataFrame:
        found = self._detect(X)
        return pd.DataFrame({"scores": found.statistic[found.indices]})

    def _transform_scores(self, X: pd.DataFrame) -> pd.DataFrame:
        if (found := self._updated(X)) is None:
            return pd.DataFrame({"scores": self.estimator_.decision_function(X)}, X.index)
        lowest = flat_steps(self.estimator_)[-1]._untested
        return pd.DataFrame({"scores": np.nan_to_num(found.statistic, nan=lowest)}, X.index)

    def predict_segments(self, X: Any) -> pd.DataFrame:
        """Cut X into regimes and episodes, as intervals in ``ilocs``; none if nothing is found.

        ``kind`` says which each is. In ``labels`` the regimes are numbered from 0, and the episodes
        after them, so a regime that an episode interrupts has one number on both sides. A
        monitor's alarms are points, and only cut X, as they do for sktime's own detectors.
        """
        if self.get_tag("task") == "anomaly_detection":
            return super().predict_segments(X)
        self.check_is_fitted()
        return _segments(self._detect(self._check_X(X)))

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


def _unseen(frame: pd.DataFrame, stream: Stream) -> pd.DataFrame:
    """The rows that the stream has not had. sktime lets a batch overlap the earlier ones."""
    count = stream.n_times_
    if frame.index.equals(pd.RangeIndex(len(frame))):
        # Arrays are numbered so too. They are new, unless they repeat the latest rows in place.
        recent: Any = stream.recent_
        own = frame[:count][-len(recent) :]
        if is_graph_input(frame):
            again = len(frame) >= count and GraphSeries(own).to_frame().equals(recent.to_frame())
        else:
            again = np.array_equal(own, recent, equal_nan=True) and len(frame) >= count
        return frame[count:] if again else frame
    return frame[frame.index > stream.times_at(count - 1)[0]]


def _same(batch: pd.DataFrame, X: pd.DataFrame) -> bool:
    if not is_graph_input(batch):
        return batch.equals(X)
    graphs = zip(batch.to_numpy().ravel(), X.to_numpy().ravel(), strict=False)
    return batch.index.equals(X.index) and all(one is other for one, other in graphs)


def _on_batch(found: Detection, stream: Stream, batch: pd.DataFrame, new: int) -> Detection:
    """An update's result on the rows of its batch, of which the last `new` were new."""
    assert found.noticed is not None
    first, kept = stream.n_times_ - len(batch), found.noticed >= stream.n_times_ - new
    rows = np.arange(len(found.timeline)) + found.offset - first
    statistic = np.full(len(batch), np.nan)
    statistic[rows[rows >= 0]] = found.statistic[rows >= 0]
    indices, firsts = np.unique((found.indices[kept] - first).clip(0), return_index=True)
    statistic[indices] = found.strengths[kept][firsts]
    return Detection(
        indices=indices,
        pvalues=found.pvalues[kept][firsts],
        statistic=statistic,
        threshold=np.nan,
        timeline=batch.index,
        method=found.method,
        lasting=found.lasting,
    )


def _segments(found: Detection) -> pd.DataFrame:
    """Segments may not overlap, so an episode within another cuts it in two."""
    labels = found.regimes().to_numpy(np.int64, copy=True)
    regimes, episodes = labels[-1] + 1, found._episodes
    for number, (start, stop) in enumerate(np.c_[found.indices, found.stops][episodes], regimes):
        labels[start:stop] = number
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    breaks = np.append(starts, len(labels))
    frame = pd.DataFrame(
        {
            "ilocs": pd.IntervalIndex.from_breaks(breaks, closed="left"),
            "labels": labels[starts],
            "kind": np.where(labels[starts] < regimes, "regime", "episode"),
        }
    )
    return frame if len(found) else frame[:0]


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
