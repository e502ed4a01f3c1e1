"""What users of scikit-learn and joblib take for granted."""

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import HalvingGridSearchCV
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp.model_selection import PerSeries
from tests.contract.registry import DEFAULTS, NAMES, adjacency, assert_same, cases, run, table


def fitted_names(estimator):
    return [name for name in vars(estimator) if name.endswith("_")]


@cases(among=DEFAULTS)
def test_a_failed_fit_leaves_nothing_fitted(case):
    estimator = case.make().fit(case.data())
    assert fitted_names(estimator)
    with pytest.raises((ValueError, TypeError)):
        estimator.fit("not a series")
    assert not fitted_names(estimator)


def test_a_detector_that_failed_half_way_is_fitted_afresh():
    detector, X = sg.SpectralCUSUM(n_resamples=39, random_state=0), adjacency()
    with pytest.raises(ValueError, match="observed times"):
        detector.fit(X[:4])
    assert_same(sg.detect(detector, X), sg.detect(clone(detector), X))


@pytest.mark.parametrize("whole", [False, True])
def test_frozen_limits_survive_cloning(whole):
    X = sg.GraphSeries(adjacency())
    trained = make_pipeline(sg.MASEEmbedder(n_components=1), sg.ControlChartDetector(window=None))
    expected = sg.detect(trained.fit(X[:25]), X)
    assert not np.allclose(expected.statistic[2:], sg.detect(clone(trained), X).statistic[2:])
    frozen = make_pipeline(clone(trained[0]), FrozenEstimator(trained[1]))
    frozen = FrozenEstimator(trained) if whole else frozen
    assert_same(sg.detect(clone(frozen), X), expected)
    wrapped = PerSeries(frozen).fit([X])
    assert np.flatnonzero(wrapped.predict([X])[0]).tolist() == expected.indices.tolist()
    assert wrapped.decision_function([X])[0][30] == expected.statistic[30]


def test_names_and_polars_output_pass_through_a_pipeline():
    X = pd.DataFrame(table(), columns=list("wxyz"))
    steps = sg.SlidingCorrelationGraphs(window=8), sg.EdgeWeightScaler()
    pipe = make_pipeline(*steps, sg.GraphInvariantSeries(["size", "scan"])).fit(X)
    assert pipe[:2].get_feature_names_out().tolist() == list("wxyz")
    assert pipe.get_feature_names_out().tolist() == ["size", "scan"]
    expected = pipe.transform(X)
    with config_context(transform_output="polars"):
        by_config = pipe.transform(X)
    for result in (by_config, clone(pipe.set_output(transform="polars")).fit_transform(X)):
        assert isinstance(result, pl.DataFrame) and result.columns == ["size", "scan"]
        np.testing.assert_array_equal(result.to_numpy(), expected)
    assert pipe.set_output(transform="default").transform(X).equals(expected)


def test_an_embedder_names_its_vertices():
    embedder = sg.MASEEmbedder().fit(sg.GraphSeries(adjacency(), vertices=NAMES))
    assert embedder.get_feature_names_out().tolist() == NAMES.tolist()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "loky", "threading", "sequential"])
@cases(lambda case: case.has("n_jobs"), DEFAULTS)
def test_every_joblib_backend_gives_the_same_answer(case, backend):
    expected = run(case.make(), case.data())
    with joblib.parallel_config(backend=backend):
        assert_same(run(case.make(n_jobs=2), case.data()), expected, 1e-9)


@cases(lambda case: case.takes != "positions", DEFAULTS)
def test_shuffled_rows_draw_a_warning(case):
    raw = case.raw()
    X = pd.DataFrame(raw) if case.takes == "table" else sg.GraphSeries(raw)
    order = np.random.default_rng(0).permutation(len(raw))
    with pytest.warns(UserWarning, match="out of time order"):
        case.make().fit(X.iloc[order] if case.takes == "table" else X[order])


def test_reversed_or_joined_tables_draw_none():
    X = pd.DataFrame(table())
    for one, change in ((X[::-1], 12), (pd.concat([X[:32], X[32:].reset_index(drop=True)]), 32)):
        assert sg.detect(sg.NEDMDetector(random_state=0), one).indices.tolist() == [change]


@pytest.mark.filterwarnings("ignore:The first 11 times")
def test_a_halving_search_on_one_series_warns():
    grid, y = {"alpha": [0.01, 0.1]}, np.arange(132) % 44 == 32
    X = pd.DataFrame(np.tile(table(), (3, 1)))
    search = HalvingGridSearchCV(sg.ControlChartDetector(), grid, cv=2, min_resources=60)
    with pytest.warns(UserWarning, match="A halving search"):
        search.fit(X, y)
