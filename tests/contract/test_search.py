"""Searches tune each detector together with its transformers, and the winner holds up."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import wilcoxon
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV, cross_val_score
from sklearn.pipeline import Pipeline

import skgraphcp as sg
from skgraphcp import datasets
from skgraphcp.metrics import event_f1, make_event_scorer
from skgraphcp.model_selection import PerSeries

# The poor setting of SpectralCUSUM is poor enough for a warning.
pytestmark = pytest.mark.filterwarnings("ignore:window=4 is so short")
# A monitor knows nothing of the times before a fold, and says so.
untested_starts = pytest.mark.filterwarnings("ignore:The first .* times of X were not tested")

FOLD = 80
FRESH = 20


class Problem(NamedTuple):
    """The first value of each parameter in the grid makes the poor setting."""

    simulate: Callable
    pipe: Pipeline
    grid: dict
    silent: dict


SIGNALS = partial(datasets.make_correlation_changes, n_signals=8, correlation=(0, 0.7))
PROBLEMS = {
    "NEDMDetector": Problem(
        SIGNALS,
        Pipeline(
            [
                ("graphs", sg.SlidingCorrelationGraphs()),
                ("table", sg.GraphInvariantSeries()),
                ("last", sg.NEDMDetector(n_resamples=99, random_state=0)),
            ]
        ),
        {
            "graphs__window": [20, 8],
            "graphs__threshold": [0.95, 0.4],
            "table__invariants": ["min_clustering", "mean_degree"],
        },
        {"last__max_changes": 0},
    ),
    "SpectralCUSUM": Problem(
        SIGNALS,
        Pipeline(
            [
                ("graphs", sg.SlidingCorrelationGraphs(window=5)),
                ("last", sg.SpectralCUSUM(n_resamples=39, random_state=0)),
            ]
        ),
        {"graphs__threshold": [-0.99, 0.4], "last__window": [4, None]},
        {"last__max_changes": 0},
    ),
    "ScanStatisticDetector": Problem(
        partial(datasets.make_chatter, n_vertices=40, p=0.1, q=0.9, chatty_size=0),
        Pipeline([("scale", sg.EdgeWeightScaler()), ("last", sg.ScanStatisticDetector())]),
        {"scale__method": ["log", "binary"], "last__k": [3, 1], "last__threshold": [1, 6]},
        {"last__threshold": 1e9},
    ),
    "FusionDetector": Problem(
        partial(datasets.make_latent_process, n_vertices=40, group_size=14),
        Pipeline([("scale", sg.EdgeWeightScaler()), ("last", sg.FusionDetector(alpha=0.005))]),
        {
            "scale": [sg.EdgeWeightScaler(), "passthrough"],
            "last__weights": [(-1, 0), (1, 1), "learn"],
            "last__window": [2, 15],
        },
        {"last__threshold": 1e12},
    ),
    "ControlChartDetector": Problem(
        partial(datasets.make_latent_shifts, n_vertices=40, shift=0.3),
        Pipeline([("embed", sg.MASEEmbedder(n_components=1)), ("last", sg.ControlChartDetector())]),
        {"embed__n_joint_components": [1, 2], "embed__span": [3, 2], "last__threshold": [1, 5]},
        {"last__threshold": 1e9},
    ),
}


def independent(problem, seeds):
    pairs = [problem.simulate(FOLD - 2 * (seed % 5), random_state=seed) for seed in seeds]
    return [X for X, _ in pairs], [y for _, y in pairs]


def one_long(problem):
    """Three folds with an event in the middle of each."""
    return problem.simulate(3 * FOLD, changes=np.arange(3) * FOLD + FOLD // 2, random_state=50)


def fresh_scores(name, pipe):
    Xs, ys = independent(PROBLEMS[name], range(100, 100 + FRESH))
    return np.array([event_f1(y, clone(pipe).fit_predict(X)) for X, y in zip(Xs, ys, strict=True)])


@cache
def rivals(name):
    _, pipe, grid, silent = PROBLEMS[name]
    poor = clone(pipe).set_params(**{key: values[0] for key, values in grid.items()})
    return fresh_scores(name, poor), fresh_scores(name, clone(poor).set_params(**silent))


def assert_beats_its_rivals(name, winner):
    """A paired one-sided test at 1% on series that the search never saw."""
    scores = fresh_scores(name, winner)
    poor, silent = rivals(name)
    assert not silent.any()
    for rival in (poor, silent):
        assert wilcoxon(scores, rival, alternative="greater").pvalue < 0.01


def per_series_grid(problem):
    return {f"estimator__{key}": values for key, values in problem.grid.items()}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_a_search_over_independent_series(name):
    problem = PROBLEMS[name]
    search = GridSearchCV(
        PerSeries(problem.pipe), per_series_grid(problem), cv=2, n_jobs=2, error_score="raise"
    )
    search.fit(*independent(problem, range(4)))
    assert_beats_its_rivals(name, search.best_estimator_.estimator_)


@pytest.mark.slow
@untested_starts
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_search_on_one_long_series(name):
    problem = PROBLEMS[name]
    search = GridSearchCV(
        problem.pipe, problem.grid, scoring=make_event_scorer(), cv=3, n_jobs=2, error_score="raise"
    )
    winner = search.fit(*one_long(problem)).best_estimator_
    if hasattr(winner[-1], "weights_"):
        winner = clone(winner).set_params(last__weights=winner[-1].weights_)
    assert_beats_its_rivals(name, winner)


def test_a_randomized_search_agrees_with_cross_val_score():
    problem = PROBLEMS["ScanStatisticDetector"]
    Xs, ys = independent(problem, range(4))
    search = RandomizedSearchCV(
        PerSeries(problem.pipe), per_series_grid(problem), n_iter=7, cv=2, random_state=0
    ).fit(Xs, ys)
    scores = cross_val_score(search.best_estimator_, Xs, ys, cv=2, n_jobs=2)
    assert scores.mean() == search.best_score_
    assert_beats_its_rivals("ScanStatisticDetector", search.best_estimator_.estimator_)


@untested_starts
def test_folds_without_an_event_do_not_reward_silence():
    problem = PROBLEMS["ScanStatisticDetector"]
    X, y = problem.simulate(3 * FOLD, random_state=0)
    grid, scorer = {"last__threshold": [1e9, 4]}, make_event_scorer()
    search = GridSearchCV(problem.pipe, grid, scoring=scorer, cv=3).fit(X, y)
    assert search.best_params_ == {"last__threshold": 4}
    scores = cross_val_score(search.best_estimator_, X, y, scoring=scorer, cv=3)
    assert (scores > 0).tolist() == [False, True, False]
