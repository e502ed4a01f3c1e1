import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from sklearn.base import BaseEstimator
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skgraphcp import AutoDetector, Detection, metrics
from skgraphcp.metrics import (
    detection_delay,
    event_f1,
    event_precision,
    event_recall,
    false_alarm_rate,
    location_error,
    make_event_scorer,
)
from skgraphcp.model_selection import PerSeries

FUNCTIONS = [getattr(metrics, name) for name in metrics.__all__ if name != "make_event_scorer"]
LOWEST = {"f1": 0, "precision": 0, "recall": 0, "location_error": -6, "detection_delay": -6}
ECHO = SimpleNamespace(predict=lambda X: X, decision_function=lambda X: X)


def labels(*indices, length=40):
    y = np.zeros(length, int)
    y[list(indices)] = 1
    return y


def brute_force(true, found, early, late):
    """The number of pairs and minus their total distance, over every matching."""
    if not true:
        return 0, 0
    options = [brute_force(true[1:], found, early, late)]
    for time in found:
        if -early <= time - true[0] <= late:
            count, saving = brute_force(true[1:], found - {time}, early, late)
            options.append((count + 1, saving - abs(time - true[0])))
    return max(options)


events = st.sets(st.integers(0, 15), min_size=1, max_size=6)


@settings(max_examples=200)
@given(events, events, st.integers(0, 6))
def test_matching_equals_brute_force(true, found, tolerance):
    pair, options = (labels(*true), labels(*found)), {"tolerance": tolerance}
    count, saving = brute_force(list(true), found, tolerance, tolerance)
    assert event_precision(*pair, **options) == count / len(found)
    assert event_recall(*pair, **options) == count / len(true)
    assert event_f1(*pair, **options) == pytest.approx(2 * count / (len(true) + len(found)))
    assert false_alarm_rate(*pair, **options) == (len(found) - count) / (40 - len(true))
    np.testing.assert_equal(location_error(*pair, **options), abs(saving) / (count or np.nan))
    count, saving = brute_force(list(true), found, 0, tolerance)
    np.testing.assert_equal(detection_delay(*pair, **options), abs(saving) / (count or np.nan))


@pytest.mark.parametrize("tolerance", [2, 12, 10**30])
def test_long_series_equal_an_assignment_solver(tolerance):
    y, found = np.random.default_rng(0).random((2, 1500)) < [[0.2], [0.25]]
    distances = np.abs(np.flatnonzero(y)[:, None] - np.flatnonzero(found))
    costs = np.where(distances <= min(tolerance, 1500), distances, 10**7)
    chosen = costs[linear_sum_assignment(costs)]
    chosen = chosen[chosen < 10**7]
    assert event_recall(y, found, tolerance=tolerance) == len(chosen) / y.sum()
    assert location_error(y, found, tolerance=tolerance) == pytest.approx(chosen.mean())


def test_thousands_of_events_prefer_more_pairs_to_closer_ones():
    y = labels(*range(0, 15_000, 3), length=15_001)
    assert location_error(y, np.roll(y, 3), tolerance=3) == 3


def test_no_events_or_no_detections():
    none, one = labels(), labels(7)
    for metric in (event_f1, event_precision, event_recall):
        assert [metric(none, none), metric(none, one), metric(one, none)] == [1, 0, 0]
    for metric in (location_error, detection_delay):
        assert np.isnan([metric(none, none), metric(none, one), metric(one, none)]).all()
    assert [false_alarm_rate(one, none), false_alarm_rate(none, one)] == [0, 1 / 40]
    assert (event_f1([], []), false_alarm_rate([1], [1])) == (1, 0)


def test_sample_weight():
    y, found, weight = labels(5, 20), labels(6, 35), np.ones(40)
    weight[[5, 35]] = 3, 0
    assert event_recall(y, found, sample_weight=weight) == 0.75
    assert event_precision(y, found, sample_weight=weight) == 1
    assert event_f1(y, found, sample_weight=weight) == pytest.approx(6 / 7)
    for bad in (-weight, weight[1:], weight * np.nan):
        with pytest.raises(ValueError, match="sample_weight"):
            event_f1(y, found, sample_weight=bad)


@pytest.mark.parametrize("metric", FUNCTIONS)
def test_bad_labels(metric):
    with pytest.raises(ValueError, match=r"y_pred .* event indices"):
        metric(labels(5), [5, 20])
    with pytest.raises(ValueError, match=r"length 40, but y_pred has shape \(39,\)"):
        metric(labels(5), labels(5, length=39))
    for bad in ([[0, 1], [1, 0]], [[0], [0, 1]], [0, np.nan], 1):
        with pytest.raises(ValueError, match="y_true must"):
            metric(bad, [0, 1])
    with pytest.raises(ValueError, match="tolerance"):
        metric([0], [0], tolerance=-1)


@pytest.mark.parametrize(("metric", "lowest"), LOWEST.items())
def test_silence_scores_lowest(metric, lowest):
    scorer = pickle.loads(pickle.dumps(make_event_scorer(metric)))
    assert scorer(ECHO, labels(), labels(9)) == lowest
    assert scorer(ECHO, labels(), labels()) == scorer(ECHO, labels(9), labels()) == lowest
    assert scorer(ECHO, [labels(), labels()], [labels(9), labels()]) == lowest
    assert lowest < scorer(ECHO, labels(14, 30), labels(9)) <= scorer(ECHO, labels(9), labels(9))


def test_distance_scorers_charge_for_whatever_is_unmatched():
    assert make_event_scorer("location_error")(ECHO, labels(7, 30), labels(9)) == -(2 + 6) / 2
    assert make_event_scorer("detection_delay")(ECHO, labels(7, 21), labels(9, 20)) == -(6 + 1) / 2


def test_scorer_averages_series_of_unequal_length():
    ys = [labels(5, length=10), labels(length=20), labels(20)]
    found = [labels(6, length=10), labels(length=20), labels(20, 30, 39)]
    scorer = make_event_scorer()
    assert scorer(ECHO, found, ys) == pytest.approx((1 + 1 + 0.5) / 3)
    with pytest.raises(ValueError, match="3 series"):
        scorer(ECHO, found[:2], ys)
    with pytest.raises(ValueError, match="Pass y"):
        scorer(ECHO, found)
    with pytest.raises(ValueError, match="metric must be one of"):
        make_event_scorer("false_alarm_rate")


def test_roc_auc():
    y, scores = labels(10, 25), np.random.default_rng(0).integers(5, size=40)
    exact, lenient = (make_event_scorer("roc_auc", tolerance=k) for k in (0, 2))
    assert exact(ECHO, scores, y) == pytest.approx(roc_auc_score(y, scores))
    kept = np.setdiff1d(range(40), [8, 9, 11, 12, 23, 24, 26, 27])
    assert lenient(ECHO, scores, y) == pytest.approx(roc_auc_score(y[kept], scores[kept]))
    assert lenient(ECHO, scores, labels()) == lenient(ECHO, np.zeros(40), y) == 0.5
    assert lenient(ECHO, [y, -y[:20]], [y, y[:20]]) == 0.5


class Threshold(BaseEstimator):
    def __init__(self, level=0.0):
        self.level = level

    def fit(self, X, y=None):
        return self

    def predict(self, X):
        return (X[:, 0] > self.level).astype(int)

    def decision_function(self, X):
        return X[:, 0]


@pytest.mark.parametrize("routing", [False, True])
def test_search_with_eventless_folds_is_not_won_by_silence(routing):
    y = labels(20)
    X = (y + 0.7 * labels(2, 37))[:, None]
    scoring = {name: make_event_scorer(name) for name in ("f1", "roc_auc")}
    search = GridSearchCV(Threshold(), {"level": [9, -1, 0.5]}, scoring=scoring, refit="f1", cv=3)
    with sklearn.config_context(enable_metadata_routing=routing):
        assert search.fit(X, y).best_params_ == {"level": 0.5}
    np.testing.assert_allclose(search.cv_results_["mean_test_roc_auc"], 2 / 3)


def spans(*pairs):
    return pd.DataFrame(pairs, columns=["start", "stop"])


def detection(*pairs, length=40):
    starts, stops = np.array(pairs, int).reshape(-1, 2).T
    fields = {"statistic": np.zeros(length), "threshold": 0, "timeline": pd.RangeIndex(length)}
    return Detection(indices=starts, stops=stops, pvalues=0 * starts, method="", **fields)


@pytest.mark.parametrize(
    ("truth", "found", "f1"),
    [
        (spans((10, 25)), detection((11, 24)), 1),
        (spans((10, 25)), labels(10, 25), 1),
        (spans((10, 25)), detection((10, 40)), 2 / 3),
        (spans((10, np.nan)), detection((10, 25)), 2 / 3),
        (spans((10, 12)), labels(10, 11, 12), 1),
        (detection((10, 25)).to_frame(), labels(25), 2 / 3),
        (detection((10, 25)), spans((10, 25)), 1),
        (labels(10), detection((10, 25)), 1),
        (spans(), detection(), 1),
    ],
)
def test_stops_count_if_the_truth_has_them(truth, found, f1):
    assert event_f1(truth, found, tolerance=3) == pytest.approx(f1)


@pytest.mark.parametrize(
    ("truth", "found", "message"),
    [
        (spans((10, 50)), labels(), "0 <= start < stop <= 40"),
        (spans((10.5, 20)), labels(), "whole positions"),
        (spans(pd.to_datetime(["2020", "2021"])), labels(), "whole positions"),
        (labels(), detection(length=30), "covers 30 times"),
        (spans((1, 2)), spans((1, 2)), "how long the series is"),
    ],
)
def test_bad_spans_are_refused(truth, found, message):
    with pytest.raises(ValueError, match=message):
        event_f1(truth, found)


def test_a_scorer_sees_the_stops_of_a_pipeline_and_of_each_series():
    X = np.random.default_rng(0).normal(size=(80, 3)) + 9 * (abs(np.arange(80) - 35.5) < 6)[:, None]
    pipe, scorer = make_pipeline(StandardScaler(), AutoDetector()), make_event_scorer()
    right, wrong = spans((30, 42)), spans((30, 60))
    assert scorer(pipe.fit(X), X, right) == 1
    assert scorer(PerSeries(pipe).fit([X]), [X, X], [right, wrong]) == 0.75
    assert make_event_scorer("roc_auc")(pipe, X, spans((30, 32))) == 1
