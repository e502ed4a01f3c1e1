"""Grids, searches on look-alikes, and the least strength that is found."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes, make_look_alikes
from skgraphcp.metrics import make_event_scorer
from skgraphcp.model_selection import PerSeries, least_strengths, suggest_grid
from tests.contract.registry import DEFAULTS, cases

WEEKLY, _ = make_block_changes(
    84, n_vertices=30, p=0.3, changes=(), cycle=(1, 1, 1, 1, 1, 0.1, 0.1), random_state=0
)


@cases(among=DEFAULTS)
def test_every_suggested_setting_is_valid(case):
    pipe, X = case.pipeline()
    candidates = list(ParameterGrid(suggest_grid(pipe, X)))
    assert candidates[0] == {} and len(candidates) > 1
    for candidate in candidates:
        for _, step in clone(PerSeries(pipe)).set_params(**candidate).estimator.steps:
            step._check_params()


def test_a_search_on_look_alikes_learns_the_cycle():
    pipe = make_pipeline(
        sg.GraphInvariantSeries("size"), sg.NEDMDetector(n_resamples=99, random_state=0)
    )
    Xs, ys = make_look_alikes(WEEKLY, 8, kinds={"volume": -0.2}, spans=True, random_state=0)
    grid = {
        name: values for name, values in suggest_grid(pipe, WEEKLY)[1].items() if "period" in name
    }
    search = GridSearchCV(PerSeries(pipe), grid, scoring=make_event_scorer(), cv=2).fit(Xs, ys)
    assert search.best_params_ == {"estimator__nedmdetector__period": 7}
    assert search.best_score_ > search.cv_results_["mean_test_score"][0] + 0.2


class FallsBy(sg.base.BaseDetector):
    """Fires where the edges fall by more than a fixed share, so its least strength is known."""

    period = None

    def __init__(self, share):
        self.share = share

    def _check_params(self):
        self.checked_ = True

    def _read(self, X, *, reset):
        return np.array([graph.nnz for graph in X])

    def _detect(self, sizes):
        falls = np.r_[0, 1 - sizes[1:] / sizes[:-1].clip(1)]
        at = np.flatnonzero(falls > self.share)
        fields = {"threshold": self.share, "timeline": pd.RangeIndex(len(sizes))}
        return sg.Detection(indices=at, pvalues=0 * at, statistic=falls, method="", **fields)


@pytest.mark.parametrize(("share", "least"), [(0.25, -0.3), (0.57, -0.65), (1.5, np.nan)])
def test_the_least_strength_of_a_rule_with_a_known_bar(share, least):
    X, _ = make_block_changes(12, n_vertices=150, p=0.3, changes=(), random_state=0)
    found = least_strengths(
        FallsBy(share), X, kinds=["volume", "swap"], tolerance=0, random_state=0
    )
    np.testing.assert_array_equal(found, [least, np.nan])
    assert found.index.tolist() == ["volume", "swap"]
