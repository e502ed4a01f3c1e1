import importlib
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skgraphcp
from skgraphcp import (
    FusionDetector,
    GraphInvariantSeries,
    GraphSeries,
    NEDMDetector,
    ScanStatisticDetector,
    SlidingCorrelationGraphs,
    datasets,
    detect,
)
from skgraphcp.model_selection import PerSeries

GRAPHS = [nx.path_graph(6)] * 3 + [None] + [nx.path_graph(6)] * 19 + [nx.complete_graph(6)] * 27
INDEXES = {
    "dates": pd.date_range("2020-01-01", periods=50),
    "periods": pd.period_range("2020-01", periods=50, freq="M"),
    "years": pd.Index(np.arange(1950, 2000)),
}


@pytest.fixture
def adapt():
    pytest.importorskip("sktime")
    return skgraphcp.sktime.SktimeDetector


def test_without_sktime_the_import_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "skgraphcp.sktime", raising=False)
    monkeypatch.setitem(sys.modules, "sktime.detection.base", None)
    with pytest.raises(ImportError, match="pip install sktime"):
        importlib.import_module("skgraphcp.sktime")


def test_sktimes_own_checks(adapt):
    from sktime.utils.estimator_checks import check_estimator

    results = check_estimator(adapt, raise_exceptions=True, verbose=False)
    assert len(results) >= 100
    assert set(results.values()) == {"PASSED"}


@pytest.mark.parametrize("convert", [pd.DataFrame, np.asarray])
def test_signals_give_the_pipelines_answer(adapt, convert):
    X, _ = datasets.make_correlation_changes(120, correlation=(0, 0.8), random_state=0)
    pipe = make_pipeline(
        SlidingCorrelationGraphs(window=10),
        GraphInvariantSeries(),
        NEDMDetector(n_resamples=99, random_state=0),
    )
    expected, X = detect(pipe, X), convert(X)
    detector = adapt(pipe).fit(X)
    assert len(expected) and not hasattr(pipe[-1], "seed_")
    assert_array_equal(detector.predict(X)["ilocs"], expected.indices)
    assert_array_equal(detector.predict_points(X)["ilocs"], expected.indices)
    assert_array_equal(detector.predict_scores(X)["scores"], expected.statistic[expected.indices])
    assert_array_equal(detector.transform_scores(X)["scores"], pipe.fit(X).decision_function(X))


@pytest.mark.parametrize("form", [nx.Graph, nx.to_numpy_array, nx.to_scipy_sparse_array])
@pytest.mark.parametrize("box", [pd.DataFrame, pd.Series])
def test_one_graph_in_each_row(adapt, form, box):
    X = box(pd.Series([graph and form(graph) for graph in GRAPHS], INDEXES["dates"]))
    detector = adapt(ScanStatisticDetector()).fit(X)
    assert detector.predict(X)["ilocs"].tolist() == [23]
    assert detector.predict_points(X)["ilocs"].tolist() == [23]
    assert [(s.left, s.right) for s in detector.predict_segments(X)["ilocs"]] == [(0, 23), (23, 50)]


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_time_indexes_are_kept(adapt, index):
    X, detector = pd.DataFrame({"graph": GRAPHS}, index), adapt(ScanStatisticDetector())
    expected = pd.DataFrame({"labels": (np.arange(50) == 23).astype("int64")}, index)
    pd.testing.assert_frame_equal(detector.fit_transform(X), expected)
    pd.testing.assert_frame_equal(detector.transform(X), expected)
    assert detector.transform_scores(X)["scores"].idxmax() == index[23]


def test_no_detections_are_an_empty_frame(adapt):
    found = adapt(NEDMDetector()).fit_predict(np.zeros(30))
    assert found.shape == (0, 1) and found["ilocs"].dtype == "int64"


def test_the_task_follows_the_detector(adapt):
    detector = adapt(make_pipeline(GraphInvariantSeries(), NEDMDetector()))
    assert detector.get_tag("task") == "change_point_detection"
    detector.set_params(estimator=PerSeries(ScanStatisticDetector()))
    assert detector.get_tag("task") == "anomaly_detection"


def test_nested_parameters_reach_the_detector(adapt):
    X, detector = pd.DataFrame({"graph": GRAPHS}), adapt(make_pipeline(ScanStatisticDetector()))
    silent = detector.clone().set_params(estimator__scanstatisticdetector__threshold=1e6)
    assert (len(detector.fit_predict(X)), len(silent.fit_predict(X))) == (1, 0)


def test_a_supervised_detector_learns_from_ilocs(adapt):
    graphs, y = datasets.make_latent_process(30, n_vertices=30, changes=[15, 27], random_state=0)
    X, fusion = pd.DataFrame({"graph": graphs.to_networkx()}), FusionDetector(weights="learn")
    detector = adapt(fusion).fit(X, pd.DataFrame({"ilocs": [15, 27]}))
    assert detector.get_tag("learning_type") == "supervised"
    assert_array_equal(
        detector.transform_scores(X)["scores"], fusion.fit(graphs, y).decision_function(graphs)
    )
    for wrong in (y, pd.DataFrame({"ilocs": [30]})):
        with pytest.raises(ValueError, match="'ilocs' holds positions from 0 to 29"):
            detector.fit(X, wrong)


@pytest.mark.parametrize("convert", [list, GraphSeries, lambda g: GraphSeries(g).to_numpy()])
def test_bare_graphs_are_not_mistaken_for_a_panel(adapt, convert):
    with pytest.raises(TypeError, match="one graph in each row"):
        adapt(ScanStatisticDetector()).fit(convert(GRAPHS))


def test_a_fitted_search_survives_cloning(adapt):
    step, labels = np.repeat([0.0, 1.0], [23, 27]), np.arange(50) == 23
    search = GridSearchCV(
        PerSeries(NEDMDetector(random_state=0)), {"estimator__min_size": [7]}, cv=2
    )
    detector = adapt(search.fit([step] * 2, [labels] * 2)).clone()
    assert detector.fit_predict(pd.Series(step))["ilocs"].tolist() == [23]
    assert detector.estimator_.min_size == 7


def test_the_auto_detector_is_a_change_point_detector():
    adapter = pytest.importorskip("skgraphcp.sktime", exc_type=ImportError).SktimeDetector(
        skgraphcp.AutoDetector()
    )
    assert adapter.get_tag("task") == "change_point_detection"
    assert adapter.fit_predict(pd.Series([0.0] * 23 + [1.0] * 27))["ilocs"].tolist() == [23]


@pytest.fixture
def jump():
    values = np.random.default_rng(0).normal(size=100) + 8 * (np.arange(100) >= 60)
    return pd.DataFrame({"a": values}, pd.date_range("2020-01-01", periods=100))


@pytest.mark.parametrize("convert", [pd.DataFrame, np.asarray])
def test_updates_give_the_whole_series_alarms(adapt, jump, convert):
    detector, X = adapt(skgraphcp.ControlChartDetector(alpha=0.1)), convert(jump)
    expected, found = detector.fit_predict(X)["ilocs"], []
    detector.fit(X[:30])
    for start, stop in ((30, 59), (59, 60), (60, 61), (61, 100)):
        found += list(start + detector.update_predict(X[start:stop])["ilocs"])
    assert 60 in found and found == list(expected[expected >= 30])


def test_an_update_does_not_teach_frozen_limits_the_anomaly(adapt, jump):
    detector = adapt(skgraphcp.ControlChartDetector(window=None)).fit(jump[:60])
    assert (
        len(detector.update_predict(jump[60:80])) == len(detector.update_predict(jump[80:])) == 20
    )


def test_a_batch_may_overlap_and_be_asked_about_after_its_update(adapt, jump):
    detector = adapt(skgraphcp.ControlChartDetector()).fit(jump[:55]).update(jump[50:62])
    assert detector.stream_.n_times_ == 62
    assert detector.predict(jump[50:62])["ilocs"].tolist()[0] == 10
    assert detector.transform_scores(jump[50:62])["scores"].idxmax() == jump.index[60]
    assert not hasattr(detector.fit(jump), "stream_")


def test_a_growing_array_is_not_counted_twice(adapt, jump):
    detector = adapt(skgraphcp.ControlChartDetector()).fit(jump.to_numpy()[:55])
    assert detector.update_predict(jump.to_numpy()[:61])["ilocs"].tolist() == [60]
    assert detector.stream_.n_times_ == 61


def test_graphs_are_updated_one_at_a_time(adapt):
    X = pd.DataFrame({"graph": GRAPHS}, INDEXES["periods"])
    detector = adapt(FusionDetector(window=2)).fit(X[:3])
    assert [t for t in range(3, 26) if len(detector.update_predict(X[t : t + 1]))] == [23]


def test_a_change_that_began_before_the_batch_is_given_at_its_first_row(adapt, jump):
    X = jump - 4 * (np.arange(100) >= 60)[:, None]
    detector = adapt(skgraphcp.AutoDetector(views="level")).fit(X[:61])
    assert detector.update_predict(X[61:75])["ilocs"].tolist() == [0]


def test_a_detector_that_needs_the_future_is_refitted(adapt, jump):
    detector = adapt(NEDMDetector(n_resamples=99, overlap=0, random_state=0)).fit(jump[:40])
    assert detector.update_predict(jump[40:])["ilocs"].tolist() == [20]
    assert not hasattr(detector, "stream_")


def test_segments_are_regimes_and_episodes(adapt):
    values = np.random.default_rng(0).normal(size=120) + np.repeat([0, 12, 0, 9], [30, 6, 44, 40])
    detector = adapt(skgraphcp.AutoDetector(views="level")).fit(values)
    segments = detector.predict_segments(values)
    assert [(s.left, s.right) for s in segments["ilocs"]] == [
        (0, 30),
        (30, 36),
        (36, 80),
        (80, 120),
    ]
    assert segments["kind"].tolist() == ["regime", "episode", "regime", "regime"]
    dense = detector.sparse_to_dense(segments, range(120))["labels"]
    assert_array_equal(dense, np.repeat([0, 2, 0, 1], [30, 6, 44, 40]))
