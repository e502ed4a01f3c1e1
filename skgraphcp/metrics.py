"""Compare detections with true events.

Both come as label arrays of one length: 1 at an event, 0 elsewhere. A detection may match an event
at most ``tolerance`` steps away. Matching is one to one and optimal: as many pairs as possible, and
then the least total distance.

Either may instead give spans: a ``Detection``, or a DataFrame with the positions ``start`` and
``stop``. If the true events do, the end of an episode is scored like its start, unless it lasts no
longer than the tolerance; and marks within the tolerance of each other count once. So a detector of
changes, which flags both ends, is compared fairly with one that reports episodes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skgraphcp._checks import check_int, check_option, preview
from skgraphcp._containers import Detection
from skgraphcp._spans import has_spans, marks, read_spans

__all__ = [
    "detection_delay",
    "event_f1",
    "event_precision",
    "event_recall",
    "false_alarm_rate",
    "location_error",
    "make_event_scorer",
]

_Events: TypeAlias = ArrayLike | Detection | pd.DataFrame


def _check_labels(name: str, labels: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(labels, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be one array of 0/1 labels, one per time.") from error
    if values.ndim != 1:
        raise ValueError(f"{name} must hold one 0/1 label per time, but has shape {values.shape}.")
    other = values[(values != 0) & (values != 1)]
    if len(other):
        raise ValueError(
            f"{name} must hold one 0/1 label per time, but has {preview(other)}. If these are "
            "event indices, convert them: y = np.zeros(n_times, int); y[indices] = 1."
        )
    return values == 1


def _check_length(name: str, values: np.ndarray, length: int) -> None:
    if values.shape != (length,):
        raise ValueError(
            f"y_true has length {length}, but {name} has shape {values.shape}. Both need one "
            "value per time of the same series, not a list of event indices."
        )


def _read_events(y_true: Any, y_pred: Any, tolerance: int) -> tuple[np.ndarray, np.ndarray]:
    """The times that each side marks."""
    given = {"y_true": y_true, "y_pred": y_pred}
    labels = {name: _check_labels(name, y) for name, y in given.items() if not has_spans(y)}
    lengths = [*map(len, labels.values())]
    lengths += [len(y.timeline) for y in given.values() if isinstance(y, Detection)]
    if not lengths:
        raise ValueError("Two frames do not say how long the series is. Pass the Detection itself.")

    def read(name: str) -> np.ndarray:
        if name in labels:
            _check_length(name, labels[name], lengths[0])
            spans = np.flatnonzero(labels[name])[:, None] + np.arange(2)
        else:
            spans = read_spans(name, given[name], lengths[0])
        if has_spans(y_true):
            return marks(spans, lengths[0], tolerance)
        return np.isin(np.arange(lengths[0]), spans[:, 0])

    return read("y_true"), read("y_pred")


def _pair_up(true: np.ndarray, found: np.ndarray, early: int, late: int) -> np.ndarray:
    """The best (event, detection) pairs with ``-early <= detection - event <= late``.

    Some best matching has no crossing pairs, so this is a sequence alignment in a band. After each
    event, ``best[j]`` is the value of the best matching that uses only the first j detections.
    """
    starts = np.searchsorted(found, true - early).tolist()
    stops = np.searchsorted(found, true + late, "right").tolist()
    reward = max(early, late) * len(true) + 1  # One more pair outweighs any saving in distance.
    best, filled, moves = np.zeros(len(found) + 1, np.int64), 0, []
    for event, start, stop in zip(true.tolist(), starts, stops, strict=True):
        best[filled : stop + 1], filled = best[filled], stop
        band = best[start : stop + 1]
        paired = band[:-1] + reward - np.abs(found[start:stop] - event)
        improves = paired > band[1:]
        band[1:] = np.maximum.accumulate(np.maximum(band[1:], paired))
        moves.append((event, start, band[1:] > band[:-1], improves))
    pairs, free = [], len(found)
    for event, start, rises, improves in reversed(moves):
        useful = np.flatnonzero(rises[: max(free - start, 0)])
        if len(useful) and improves[useful[-1]]:
            free = start + int(useful[-1])
            pairs.append((event, found[free]))
    return np.array(pairs[::-1], dtype=np.int64).reshape(-1, 2)


class _Matching(NamedTuple):
    true: np.ndarray
    found: np.ndarray
    pairs: np.ndarray
    weights: np.ndarray

    def _share(self, matched: np.ndarray, events: np.ndarray) -> float:
        if not len(events):
            return float(len(self.true) == len(self.found))
        return float(self.weights[matched].sum() / self.weights[events].sum())

    def precision(self) -> float:
        return self._share(self.pairs[:, 1], self.found)

    def recall(self) -> float:
        return self._share(self.pairs[:, 0], self.true)

    def distance(self) -> float:
        return float(np.abs(np.diff(self.pairs)).mean()) if len(self.pairs) else math.nan


def _match(
    y_true: _Events,
    y_pred: _Events,
    tolerance: int,
    sample_weight: ArrayLike | None = None,
    *,
    allow_early: bool = True,
) -> _Matching:
    check_int("tolerance", tolerance, 0)
    truth, guess = _read_events(y_true, y_pred, int(tolerance))
    weights = np.ones(len(truth)) if sample_weight is None else np.asarray(sample_weight, float)
    _check_length("sample_weight", weights, len(truth))
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError("sample_weight must be finite and not negative. Use 0 to ignore a time.")
    true, found = np.flatnonzero(truth & (weights > 0)), np.flatnonzero(guess & (weights > 0))
    reach = min(int(tolerance), len(truth))
    return _Matching(true, found, _pair_up(true, found, reach * allow_early, reach), weights)


def event_f1(
    y_true: _Events,
    y_pred: _Events,
    *,
    tolerance: int = 5,
    sample_weight: ArrayLike | None = None,
) -> float:
    """The harmonic mean of event precision and recall.

    It is 1 with neither events nor detections, and 0 with only one of the two.

    Parameters
    ----------
    y_true, y_pred : array of shape (T,), Detection or DataFrame
        1 at each event or detection, else 0; or their spans. Stops count if ``y_true`` has them.
    tolerance : int
        How many steps before or after its event a detection may lie.
    sample_weight : array of shape (T,), optional
        Each event and detection counts with the weight at its own time. Those of weight 0 are
        dropped; otherwise the weights do not affect the matching.

    Examples
    --------
    >>> event_f1([0, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 1], tolerance=2)
    0.5
    """
    matching = _match(y_true, y_pred, tolerance, sample_weight)
    precision, recall = matching.precision(), matching.recall()
    return 2 * precision * recall / (precision + recall) if precision else 0.0


def event_precision(
    y_true: _Events,
    y_pred: _Events,
    *,
    tolerance: int = 5,
    sample_weight: ArrayLike | None = None,
) -> float:
    """The share of detections that match an event. The parameters are those of `event_f1`.

    It is 1 with neither events nor detections, and 0 with only one of the two.

    Examples
    --------
    >>> event_precision([0, 1, 0, 0], [0, 1, 1, 0])
    0.5
    """
    return _match(y_true, y_pred, tolerance, sample_weight).precision()


def event_recall(
    y_true: _Events,
    y_pred: _Events,
    *,
    tolerance: int = 5,
    sample_weight: ArrayLike | None = None,
) -> float:
    """The share of events that match a detection. The parameters are those of `event_f1`.

    It is 1 with neither events nor detections, and 0 with only one of the two.

    Examples
    --------
    >>> event_recall([0, 1, 0, 1], [0, 0, 1, 0])
    0.5
    """
    return _match(y_true, y_pred, tolerance, sample_weight).recall()


def location_error(y_true: _Events, y_pred: _Events, *, tolerance: int = 5) -> float:
    """The mean distance, in steps, between matched events and detections.

    Misses do not count, so read it beside the recall. It is NaN when nothing matches, as with no
    events or no detections: average with ``np.nanmean``. The parameters are those of `event_f1`.

    Examples
    --------
    >>> location_error([0, 1, 0, 0, 1, 0, 0], [1, 0, 0, 0, 0, 0, 1])
    1.5
    """
    return _match(y_true, y_pred, tolerance).distance()


def detection_delay(y_true: _Events, y_pred: _Events, *, tolerance: int = 5) -> float:
    """The mean number of steps from an event to its alarm.

    This is `location_error`, NaN included, except that an alarm never matches a later event.

    Examples
    --------
    >>> detection_delay([0, 1, 0, 0], [1, 0, 0, 1])
    2.0
    """
    return _match(y_true, y_pred, tolerance, allow_early=False).distance()


def false_alarm_rate(y_true: _Events, y_pred: _Events, *, tolerance: int = 5) -> float:
    """The number of unmatched detections over the number of times without an event.

    It is 0 with no detections, and the share of flagged times with no events. Cut off a monitor's
    warm-up before comparing it with ``alpha``. The parameters are those of `event_f1`.

    Examples
    --------
    >>> false_alarm_rate([0, 1, 0, 0, 0], [0, 1, 0, 0, 1])
    0.25
    """
    true, found, pairs, weights = _match(y_true, y_pred, tolerance)
    return (len(found) - len(pairs)) / max(len(weights) - len(true), 1)


def _closeness(y_true: _Events, y_pred: _Events, tolerance: int, allow_early: bool) -> float:
    """Minus the mean distance, where whatever is left unmatched is just out of reach."""
    true, found, pairs, _ = _match(y_true, y_pred, tolerance, allow_early=allow_early)
    count = max(len(true), len(found))
    cost = np.abs(np.diff(pairs)).sum() + (count - len(pairs)) * (tolerance + 1)
    return float(-cost / max(count, 1))


def _roc_auc(y_true: _Events, y_score: ArrayLike, *, tolerance: int) -> float:
    scores = np.asarray(y_score, dtype=float)
    if has_spans(y_true):
        truth = marks(read_spans("y_true", y_true, len(scores)), len(scores), tolerance)
    else:
        truth = _check_labels("y_true", np.asarray(y_true))
    _check_length("decision_function(X)", scores, len(truth))
    scores = np.where(np.isnan(scores), -np.inf, scores)
    events, times = np.flatnonzero(truth), np.arange(len(truth))
    near = np.searchsorted(events, times + tolerance + 1) > np.searchsorted(
        events, times - tolerance
    )
    quiet = np.sort(scores[~near])
    if not len(events) or not len(quiet):
        return 0.5
    beaten = np.searchsorted(quiet, scores[events]) + np.searchsorted(
        quiet, scores[events], "right"
    )
    return float(beaten.mean() / (2 * len(quiet)))


_SCORES: dict[str, Callable[..., float]] = {
    "f1": event_f1,
    "precision": event_precision,
    "recall": event_recall,
    "location_error": lambda y, found, tolerance: _closeness(y, found, tolerance, True),
    "detection_delay": lambda y, found, tolerance: _closeness(y, found, tolerance, False),
    "roc_auc": _roc_auc,
}


def _covers_a_series(events: Any) -> bool:
    return has_spans(events) or np.ndim(events) > 0


def _with_stops(estimator: Any, X: Any) -> Any:
    """The Detection of a fitted detector, Pipeline or search, or the list that PerSeries gives."""
    estimator = getattr(estimator, "best_estimator_", estimator)
    if hasattr(estimator, "steps"):
        return _with_stops(estimator[-1], estimator[:-1].transform(X) if len(estimator) > 1 else X)
    return getattr(estimator, "detections", getattr(estimator, "detect", estimator.predict))(X)


@dataclass(frozen=True)
class _EventScorer:
    metric: str
    tolerance: int

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        if y is None:
            raise ValueError("An event scorer needs the true labels. Pass y.")
        ranks = self.metric == "roc_auc"
        several = not has_spans(y) and _covers_a_series(next(iter(y), 0))
        truths = list(y) if several else [y]
        if ranks:
            answer = estimator.decision_function(X)
        else:
            answer = _with_stops(estimator, X) if has_spans(truths[0]) else estimator.predict(X)
        answers = list(answer) if several and not has_spans(answer) else [answer]
        if len(truths) != len(answers) or not all(map(_covers_a_series, answers)):
            raise ValueError(
                f"y holds {len(truths)} series, but the estimator did not return an array for "
                "each. Pass one label array, or wrap the estimator in PerSeries."
            )
        score = _SCORES[self.metric]
        values = [
            score(*pair, tolerance=self.tolerance) for pair in zip(truths, answers, strict=True)
        ]
        if not ranks and not any(len(one) if has_spans(one) else np.any(one) for one in answers):
            return score([1], [0], tolerance=self.tolerance)  # A miss: the lowest score there is.
        return float(np.mean(values))

    def __repr__(self) -> str:
        return f"make_event_scorer({self.metric!r}, tolerance={self.tolerance})"


def make_event_scorer(metric: str = "f1", *, tolerance: int = 5) -> Callable[..., float]:
    """Make a scorer for the ``scoring`` parameter of scikit-learn. Greater is better.

    Parameters
    ----------
    metric : {"f1", "precision", "recall", "location_error", "detection_delay", "roc_auc"}
        The location error and the delay are negated, and averaged over the events or the
        detections, whichever are more; an unmatched one costs ``tolerance + 1``. ``"roc_auc"``
        ranks ``decision_function`` at the events against the times more than ``tolerance`` from
        any event, and is 0.5 if either set is empty.
    tolerance : int
        How many steps from its event a detection may lie.

    Returns
    -------
    scorer : callable
        ``scorer(estimator, X, y)``, never NaN. If ``y`` is a list of label arrays, the estimator
        must return such a list too, and the scores of the series are averaged. Where ``y`` gives
        spans, as ``make_look_alikes(spans=True)`` does, the detections' stops are scored too.

    Notes
    -----
    A detector that fires nowhere in ``X`` gets the lowest score, even if ``y`` has no event. So a
    fold without events scores the same for every detector, and cannot make silence win a search.

    Examples
    --------
    >>> from types import SimpleNamespace
    >>> late = SimpleNamespace(predict=lambda X: [0, 0, 0, 1])
    >>> make_event_scorer("location_error")(late, None, [0, 1, 0, 0])
    -2.0
    """
    check_option("metric", metric, _SCORES)
    check_int("tolerance", tolerance, 0)
    return _EventScorer(metric, int(tolerance))
