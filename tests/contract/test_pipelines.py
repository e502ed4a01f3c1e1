"""Every estimator inside a Pipeline, under scikit-learn's switches."""

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import make_pipeline, make_union

import skgraphcp as sg
from skgraphcp.metrics import event_f1
from tests.contract.registry import (
    CHANGE,
    DAYS,
    DEFAULTS,
    LABELS,
    LENGTH,
    adjacency,
    assert_same,
    cases,
    table,
)


def detection(pipe, X):
    """What the Pipeline's own fit and transform give."""
    return pipe.fit(X, LABELS)[-1].detect(pipe[:-1].transform(X))


@cases(among=DEFAULTS)
def test_pandas_output_changes_nothing(case):
    pipe, X = case.pipeline()
    expected = sg.detect(pipe, X)
    found = detection(clone(pipe).set_output(transform="pandas"), X)
    assert_same(found, expected)
    assert found.timeline.equals(DAYS)
    with config_context(transform_output="pandas"):
        assert_same(detection(pipe, X), expected)


@cases(among=DEFAULTS)
def test_a_cache_changes_nothing(case, tmp_path):
    pipe, X = case.pipeline()
    cached = clone(pipe).set_params(memory=str(tmp_path))
    entries = []
    for series in (X, X[2:], X, X):
        cached.fit(series)
        entries.append(len(list(tmp_path.rglob("output.pkl"))))
    # A date index pickles differently once it has been used, so the third fit may miss.
    assert entries[:2] == [1, 2] and entries[3] == entries[2]
    assert_same(sg.detect(cached, X), sg.detect(pipe, X))


def test_the_overlap_survives_the_cache(tmp_path):
    seen = []

    class Spy(sg.NEDMDetector):
        def _read(self, X, *, reset):
            seen.append(super()._read(X, reset=reset))
            return seen[-1]

    steps = sg.SlidingCorrelationGraphs(window=8), sg.GraphInvariantSeries(), Spy()
    for _ in range(2):
        make_pipeline(*steps, memory=str(tmp_path)).fit(table())
    assert [one.overlap for one in seen] == [7, 7]


@cases(among=DEFAULTS)
def test_metadata_routing(case):
    pipe, X = case.pipeline()
    labels = pipe.fit_predict(X)
    y, weights = labels.copy(), np.ones(LENGTH)
    y[[0, CHANGE]], weights[0] = 1, 0
    with config_context(enable_metadata_routing=True):
        assert pipe.fit(X, y).score(X, y) == event_f1(y, labels)
        pipe[-1].set_score_request(sample_weight=True)
        weighted = pipe.score(X, y, sample_weight=weights)
    assert weighted == event_f1(y, labels, sample_weight=weights) > event_f1(y, labels)


def test_a_union_of_tables_feeds_one_detector():
    union = make_union(sg.GraphInvariantSeries("size"), sg.GraphDistanceSeries())
    pipe = make_pipeline(union, sg.NEDMDetector(n_resamples=99, random_state=0))
    assert list(sg.detect(pipe, sg.GraphSeries(adjacency(), times=DAYS)).times) == [DAYS[CHANGE]]


@cases(lambda case: case.takes == "graphs", among=DEFAULTS)
@pytest.mark.parametrize(
    ("before", "X", "missing"),
    [
        ("passthrough", table(), "put SlidingCorrelationGraphs before it"),
        (sg.GraphInvariantSeries(), adjacency(), "NEDMDetector or ControlChartDetector"),
        (sg.MASEEmbedder(), adjacency(), "Follow the embedder with ControlChartDetector"),
    ],
    ids=["signals", "summaries", "positions"],
)
def test_a_step_for_graphs_names_what_is_missing(case, before, X, missing):
    with pytest.raises((TypeError, ValueError), match=f"{case.cls.__name__} takes.*{missing}"):
        make_pipeline(clone(before, safe=False), case.make()).fit(X)


@cases(
    lambda case: case.takes == "table" and case.is_detector and case.cls is not sg.AutoDetector,
    among=DEFAULTS,
)
@pytest.mark.parametrize(
    "graphs", [adjacency(), sg.GraphSeries(adjacency()), sg.GraphSeries(adjacency()).to_networkx()]
)
def test_a_detector_for_tables_names_the_missing_summary(case, graphs):
    with pytest.raises(ValueError, match=r"holds graphs\. Put .*GraphInvariantSeries"):
        case.make().fit(graphs)


def test_positions_into_nedm_name_the_right_detector():
    with pytest.raises(TypeError, match="Follow the embedder with ControlChartDetector"):
        make_pipeline(sg.MASEEmbedder(), sg.NEDMDetector()).fit(adjacency())
