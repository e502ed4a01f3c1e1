import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skgraphcp import (
    EmbeddingBootstrapDetector,
    FusionDetector,
    GraphInvariantSeries,
    GraphSeries,
    NEDMDetector,
    ScanStatisticDetector,
    SlidingCorrelationGraphs,
    SpectralCUSUM,
    detect,
)
from skgraphcp.datasets import make_correlation_changes
from skgraphcp.model_selection import PerSeries

DAYS = pd.date_range("2020-01-01", periods=120)
SIGNALS, LABELS = make_correlation_changes(120, correlation=(0, 0.8), random_state=0)
SIGNALS.index = DAYS
STEP = np.repeat([0.0, 1.0], [23, 27])


def nedm(**options):
    return NEDMDetector(n_resamples=99, random_state=0, **options)


def pipeline(*middle):
    return make_pipeline(
        SlidingCorrelationGraphs(window=10), GraphInvariantSeries(), *middle, nedm()
    )


def assert_same(found, expected):
    assert len(expected) and found.timeline.equals(expected.timeline)
    assert_array_equal(found.indices, expected.indices)
    assert_allclose(found.statistic, expected.statistic, rtol=1e-6)


def test_it_agrees_with_the_pipeline_and_dates_the_change():
    found = detect(pipeline(), SIGNALS)
    assert_array_equal(found.indices, np.flatnonzero(pipeline().fit_predict(SIGNALS)))
    assert len(found) == 1 and abs(found.times[0] - DAYS[60]) <= pd.Timedelta(days=5)


def test_an_unfitted_estimator_is_left_alone():
    pipe = pipeline()
    detect(pipe, SIGNALS)
    assert not [name for step in pipe for name in vars(step) if name.endswith("_")]


def test_a_fitted_estimator_is_not_fitted_again():
    pipe = make_pipeline(StandardScaler(), nedm()).fit(STEP[:, None])
    assert detect(pipe, 5 + STEP[3:, None]).indices.tolist() == [20]
    assert_allclose(pipe[0].mean_, STEP.mean())
    with pytest.raises(ValueError, match="expecting 1 features"):
        detect(pipe, SIGNALS.to_numpy())


def test_nested_and_disabled_steps():
    steps = [("front", pipeline()[:-1]), ("off", "passthrough"), ("no", None)]
    nested = Pipeline([*steps, ("back", make_pipeline(nedm()))])
    assert_same(detect(nested, SIGNALS), detect(pipeline(), SIGNALS))


def test_dates_and_overlap_survive_steps_that_strip_them():
    expected = detect(pipeline(), SIGNALS)
    assert_same(detect(pipeline(StandardScaler()), SIGNALS), expected)
    assert_same(detect(make_pipeline(StandardScaler(), pipeline()), SIGNALS), expected)


def test_a_step_that_drops_rows_keeps_its_own_times():
    pipe = make_pipeline(FunctionTransformer(lambda frame: frame[3:]), nedm())
    assert list(detect(pipe, pd.Series(STEP, DAYS[:50])).times) == [DAYS[23]]


def test_a_search_gives_its_best_estimator():
    everything = [(np.arange(120), np.arange(120))]
    search = GridSearchCV(pipeline(), {"nedmdetector__max_changes": [0, 1]}, cv=everything)
    with pytest.raises(TypeError, match="Fit the search first"):
        detect(search, SIGNALS)
    assert_same(detect(search.fit(SIGNALS, LABELS), SIGNALS), detect(pipeline(), SIGNALS))


def test_per_series_and_a_search_over_it_take_one_new_series():
    Xs, ys = [SIGNALS.iloc[:, :6], SIGNALS.iloc[9:, :7]], [LABELS, LABELS[9:]]
    wrapped, expected = PerSeries(pipeline()), detect(pipeline(), SIGNALS)
    search = GridSearchCV(wrapped, {"estimator__nedmdetector__max_changes": [0, 1]}, cv=2)
    for estimator in (wrapped, clone(wrapped).fit(Xs), search.fit(Xs, ys)):
        assert_same(detect(estimator, SIGNALS), expected)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (pipeline()[:-1], "got GraphInvariantSeries. Add a step such as NEDMDetector"),
        (Pipeline([("off", "passthrough")]), "needs a detector"),
        (NEDMDetector, r"Write NEDMDetector\(\)"),
        (SIGNALS, "got DataFrame"),
    ],
)
def test_anything_but_a_detector_is_refused(estimator, message):
    with pytest.raises(TypeError, match=message):
        detect(estimator, SIGNALS)


@given(power=st.integers(-200, 200), sign=st.sampled_from([-1, 1]), shift=st.integers(-999, 999))
def test_a_noise_free_step_at_23_in_any_units(power, sign, shift):
    assert detect(nedm(), sign * 10.0**power * (STEP + shift)).indices.tolist() == [23]


@pytest.mark.parametrize("before", [nx.empty_graph(8), nx.path_graph(8), nx.turan_graph(8, 2)])
@pytest.mark.parametrize(
    "estimator", [make_pipeline(GraphInvariantSeries(), nedm()), ScanStatisticDetector()]
)
def test_a_noise_free_change_of_graphs_at_23(estimator, before):
    graphs = GraphSeries([before] * 23 + [nx.complete_graph(8)] * 27, times=DAYS[:50])
    found = detect(estimator, graphs)
    assert (found.indices.tolist(), list(found.times)) == ([23], [DAYS[23]])
    assert 0 < found.pvalues[0] <= 0.05


def test_constant_signals_raise_no_alarm():
    assert not len(detect(pipeline(), np.full((60, 4), 0.1)))


@pytest.mark.parametrize("call", [detect, lambda pipeline, X: pipeline.fit_predict(X)])
def test_a_warning_points_at_the_line_of_the_caller(call):
    table = np.column_stack([STEP, STEP])
    table[5, 0] = np.nan
    with pytest.warns(UserWarning, match="only some columns") as caught:
        call(make_pipeline(StandardScaler(), NEDMDetector(random_state=0)), table)
    assert {warning.filename for warning in caught} == {__file__}


def test_a_search_fitted_as_the_last_step_is_used():
    search = GridSearchCV(NEDMDetector(random_state=0), {"alpha": [0.05]}, cv=[(range(50),) * 2])
    pipeline = make_pipeline(StandardScaler(), search).fit(STEP[:, None], np.arange(50) == 23)
    assert detect(pipeline, STEP[:, None]).indices.tolist() == [23]


def test_a_subclass_still_reports_lasting_changes():
    class Mine(NEDMDetector):
        pass

    assert detect(Mine(random_state=0), STEP).lasting
    assert not detect(ScanStatisticDetector(), np.zeros((25, 3, 3))).lasting


def test_idle_vertices_are_not_listed():
    graphs = [nx.empty_graph("abcdefgh") for _ in range(40)]
    for graph in graphs[25:]:
        graph.add_edge("g", "h")
    for detector in SpectralCUSUM(random_state=0), ScanStatisticDetector(threshold=0.5):
        assert sorted(detect(detector, graphs).to_frame()["vertices"][0]) == ["g", "h"]


@pytest.mark.parametrize(
    "estimator",
    [
        make_pipeline(GraphInvariantSeries(), NEDMDetector(random_state=0)),
        ScanStatisticDetector(),
        FusionDetector(),
        EmbeddingBootstrapDetector(n_resamples=20, random_state=0),
    ],
)
def test_ignoring_the_only_thing_that_varies_gets_a_warning(estimator):
    graphs = np.ones((24, 5, 5))
    assert not len(detect(estimator, 3 * graphs))
    graphs[21:] = 9
    with pytest.warns(UserWarning, match="only their weights vary"):
        detect(estimator, graphs)
