import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from skgraphcp import (
    ControlChartDetector,
    EdgeWeightScaler,
    FusionDetector,
    GraphInvariantSeries,
    MASEEmbedder,
    NEDMDetector,
    ScanStatisticDetector,
    datasets,
    detect,
)
from skgraphcp.metrics import event_f1, make_event_scorer
from skgraphcp.model_selection import PerSeries


def unequal(make, **options):
    pairs = [make(30 + 3 * i, n_vertices=30 + i, random_state=i, **options) for i in range(4)]
    return [X for X, _ in pairs], [y for _, y in pairs]


XS, YS = unequal(datasets.make_chatter, q=1, changes=25)
TOPICS, MARKS = unequal(datasets.make_latent_process, changes=[14, 27])


@pytest.mark.parametrize(
    "estimator",
    [
        ScanStatisticDetector(),
        make_pipeline(MASEEmbedder(span=None), ControlChartDetector(threshold=1)),
        make_pipeline(GraphInvariantSeries(), StandardScaler(), ControlChartDetector()),
    ],
)
def test_each_series_is_analysed_on_its_own(estimator):
    fitted = pickle.loads(pickle.dumps(PerSeries(estimator).fit(XS[:1], YS[:1])))
    alone = [clone(estimator).fit(X) for X in XS]
    answers = zip(XS, alone, fitted.predict(XS), fitted.decision_function(XS), strict=True)
    for X, own, labels, scores in answers:
        assert labels.any()
        assert_array_equal(labels, own.predict(X))
        assert_array_equal(scores, own.decision_function(X))
    assert fitted.score(XS, YS) == np.mean(list(map(event_f1, YS, fitted.fit_predict(XS))))


def test_weights_are_learned_across_series_and_survive_cloning():
    pipe = make_pipeline(EdgeWeightScaler(), FusionDetector(weights="learn"))
    fitted = PerSeries(pipe).fit(TOPICS, MARKS)
    pooled = FusionDetector(weights="learn").fit(TOPICS, MARKS)
    assert pipe[-1].weights == "learn"
    assert fitted.estimator_[-1].weights == pooled.weights_
    assert pooled.weights_ != FusionDetector(weights="learn").fit(TOPICS[0], MARKS[0]).weights_

    X, _ = datasets.make_latent_process(25, n_vertices=50, random_state=9)
    expected = pooled.detect(X).statistic
    for tuned in (fitted, fitted.estimator_, clone(fitted.estimator_).fit(X)):
        assert_allclose(detect(tuned, X).statistic, expected)
    assert_allclose(fitted.decision_function([X])[0], pooled.decision_function(X))


def test_learning_needs_labels():
    with pytest.raises(ValueError, match=r"learn from labels\. Pass y"):
        PerSeries(FusionDetector(weights="learn")).fit(TOPICS)


def test_silence_scores_nothing_even_without_events():
    silent = PerSeries(ScanStatisticDetector(threshold=1e9)).fit(XS)
    assert silent.score(XS, [0 * y for y in YS]) == 0


def test_series_may_be_stacked_or_in_any_form():
    steps = np.repeat([[0.0, 1.0], [5.0, 2.0]], [23, 27], axis=1)[..., None]
    found = PerSeries(NEDMDetector(random_state=0)).fit_predict(steps)
    assert [np.flatnonzero(labels).tolist() for labels in found] == [[23], [23]]
    forms = (XS[0], XS[0].to_numpy(), XS[0].to_networkx(), list(XS[0]))
    first, *rest = PerSeries(ScanStatisticDetector()).fit_predict(forms)
    assert_array_equal(rest, [first] * 3)


@pytest.mark.parametrize("metric", ["f1", "roc_auc", "detection_delay"])
def test_cross_val_score_splits_between_series(metric):
    detector, scorer = ScanStatisticDetector(threshold=8), make_event_scorer(metric)
    each = [scorer(clone(detector).fit(X), X, y) for X, y in zip(XS, YS, strict=True)]
    scores = cross_val_score(PerSeries(detector), XS, YS, scoring=scorer, cv=4)
    assert_allclose(scores, each)


def test_groups_are_routed_to_the_splitter():
    grid = {"estimator__threshold": [1e9, 8]}
    search = GridSearchCV(PerSeries(ScanStatisticDetector()), grid, cv=GroupKFold(2))
    with config_context(enable_metadata_routing=True):
        search.fit(XS, YS, groups=[0, 1, 0, 1])
        assert search.score(XS, YS) == pytest.approx(search.best_score_)
    assert search.best_estimator_.estimator_.threshold == 8


@pytest.mark.parametrize(
    "check",
    [
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_get_params_invariance",
        "check_mixin_order",
        "check_no_attributes_set_in_init",
        "check_parameters_default_constructible",
        "check_set_params",
        "check_valid_tag_types",
    ],
)
def test_scikit_learns_checks_that_need_no_data(check):
    assert getattr(estimator_checks, check)("PerSeries", PerSeries(NEDMDetector())) is None


@pytest.mark.parametrize("method", ["predict", "decision_function"])
def test_use_before_fit(method):
    with pytest.raises(NotFittedError):
        getattr(PerSeries(ScanStatisticDetector()), method)(XS)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (XS[0], YS[0], r"pass \[X\]"),
        (np.zeros((30, 4)), None, r"pass \[X\]"),
        ([nx.path_graph(3)] * 30, None, r"pass \[X\]"),
        (XS[0].to_numpy(), YS[0], "list of 30 label arrays"),
        ([], None, "at least one series"),
        (XS, YS[:3], "list of 4 label arrays"),
        (XS, [[25]] * 4, "Series 0 has 30 times, but 1 labels"),
    ],
)
def test_bad_input_names_its_cause(X, y, message):
    with pytest.raises(ValueError, match=message):
        PerSeries(ScanStatisticDetector()).fit(X, y)


def test_a_wrong_combination_stops_a_search():
    search = GridSearchCV(PerSeries(NEDMDetector()), {"estimator__alpha": [0.05]}, cv=2)
    with pytest.raises(ValueError, match="Put GraphInvariantSeries"):
        search.fit(XS, YS)
    with pytest.raises(TypeError, match="PerSeries needs a detector"):
        PerSeries(GraphInvariantSeries()).fit(XS, YS)
