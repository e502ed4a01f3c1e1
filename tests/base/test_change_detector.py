import copy
import pickle

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skgraphcp import EdgeWeightScaler, GraphSeries, SlidingCorrelationGraphs, detect
from skgraphcp._containers import EdgeTable
from skgraphcp._stats.gain_test import GainTest
from skgraphcp.base import BaseChangeDetector
from skgraphcp.datasets import make_block_changes, make_correlation_changes
from skgraphcp.model_selection import PerSeries
from tests.helpers import assert_rate
from tests.stats.cusum.series import autoregression, graphs_at

WEEK = (1, 1, 1, 1, 1, 0.3, 0.3)


class EdgeCount(BaseChangeDetector):
    def gain(self, before, after):
        return abs(np.mean([g.nnz for g in before]) - np.mean([g.nnz for g in after]))


def with_gain(gain, **params):
    kind = type("Mine", (BaseChangeDetector,), {"gain": lambda self, a, b: gain(a, b)})
    return kind(**{"n_resamples": 39, "random_state": 0, **params})


def blocks(seed, length=40, **model):
    model = {"n_vertices": 20, "p": 0.2, "kind": "density", "strength": 1.0, **model}
    return make_block_changes(length, **model, random_state=seed)


def counts(graphs):
    return graphs._observed_edges().sizes()[:, None].astype(float)


def entries(graphs):
    return graphs.to_numpy().reshape(len(graphs), -1)


def rejects(table, seed, *, level=0.05, period=1, power=1):
    """The base's test of the whole series. Its gain reads a table, so hundreds can be run."""

    def gain(before, after):
        move = table[before].sum(axis=0) / len(before) - table[after].sum(axis=0) / len(after)
        return (move @ move) ** (power / 2)

    test = GainTest(gain, np.arange(len(table)), period, max(5, period), 39, seed)
    return test.test(0, len(table), level).pvalue <= level


def test_pvalues_are_valid_on_independent_values():
    tables = np.random.default_rng(0).lognormal(size=(100, 20, 1))
    assert_rate([rejects(table, s, level=0.2) for s, table in enumerate(tables)], high=0.2)


@pytest.mark.parametrize("length", [40, 140])
def test_alpha_holds_if_the_volume_has_a_memory(length):
    def fired(seed):
        rng = np.random.default_rng(seed)
        return rejects(rng.poisson(99 * np.exp(0.2 * autoregression(rng, (length, 1), 0.7))), seed)

    assert_rate([fired(seed) for seed in range(40)], high=0.075)


@pytest.mark.parametrize(("view", "power"), [(counts, 1), (entries, 1), (entries, 2)])
@pytest.mark.slow
def test_alpha_holds_if_edges_persist(view, power):
    series = (view(blocks(s, changes=(), persistence=0.7)[0]) for s in range(30))
    assert_rate([rejects(table, s, power=power) for s, table in enumerate(series)], high=0.05)


def test_alpha_holds_on_overlapping_windows():
    def fired(seed):
        signals, _ = make_correlation_changes(70, changes=(), random_state=seed)
        return rejects(counts(SlidingCorrelationGraphs(window=10).fit_transform(signals)), seed)

    assert_rate([fired(seed) for seed in range(30)], high=0.075)


def test_alpha_holds_under_a_cycle():
    series = (counts(blocks(s, 45, changes=(), cycle=WEEK)[0]) for s in range(40))
    assert_rate([rejects(table, s, period=7) for s, table in enumerate(series)], high=0.05)


@pytest.mark.parametrize("power", [1, 2])
def test_a_step_of_two_deviations_is_found(power):
    tables = np.random.default_rng(0).normal(size=(20, 50, 1)) + 2 * (np.arange(50) >= 20)[:, None]
    assert_rate([rejects(table, s, power=power) for s, table in enumerate(tables)], low=0.85)


@pytest.mark.parametrize(
    ("length", "changes", "model", "params"),
    [
        (40, [17], {}, {}),
        (45, [15, 30], {}, {}),
        (70, [47], {"persistence": 0.3}, {}),
        (63, [30], {"cycle": (1, 1, 1, 1, 1, 0.1, 0.1)}, {"period": 7}),
    ],
)
def test_changes_are_placed_where_they_are(length, changes, model, params):
    X, _ = blocks(0, length, changes=changes, n_vertices=30, **model)
    found = detect(EdgeCount(n_resamples=99, alpha=0.02, random_state=0, **params), X)
    assert found.indices.tolist() == changes
    assert (found.statistic[changes] > found.threshold).all()
    assert found.pvalues.min() >= 1 / 100
    assert found.method == "EdgeCount"


def test_a_noisier_regime_does_not_draw_the_change_to_its_end():
    rng, busy = np.random.default_rng(0), np.arange(40)[:, None] >= 20
    table = rng.normal(size=(40, 2000)) * np.where(busy, 1.5, 1) + 0.2 * busy

    def gain(before, after):
        return np.linalg.norm(table[before].mean(axis=0) - table[after].mean(axis=0))

    assert GainTest(gain, np.arange(40), 1, 5, 39, 0).test(0, 40, 0.05).at == 20


def test_a_gain_that_needs_two_graphs_a_side_is_calibrated_too():
    def fired(seed, jump):
        rng = np.random.default_rng(seed)
        values = autoregression(rng, 60, 0.8) + jump * (np.arange(60) >= 30)

        def gain(a, b):
            return abs(values[a].mean() - values[b].mean()) * (min(len(a), len(b)) > 1)

        return GainTest(gain, np.arange(60), 1, 5, 39, seed).test(0, 60, 0.05).pvalue <= 0.05

    assert_rate([fired(seed, 0) for seed in range(30)], high=0.075)
    assert fired(0, 20)


def test_unobserved_times_never_reach_the_gain():
    A = blocks(0, 30, changes=[15])[0].to_numpy()
    A[[3, 15, 16]] = np.nan

    def gain(before, after):
        assert before.observed.all()
        assert after.observed.all()
        return EdgeCount().gain(before, after)

    assert detect(with_gain(gain), A).indices.tolist() == [17]


def test_no_change_lies_inside_a_run_of_equal_graphs():
    chances = np.repeat([0.5, 0, 0.5], [1, 22, 12])[:, None, None] * np.ones((15, 15))
    assert detect(EdgeCount(random_state=0), graphs_at(0, chances)).indices.tolist() == [23]


def test_each_matrix_is_built_once_and_the_gain_may_edit_its_copy(monkeypatch):
    X, built, matrix = blocks(0, 20, changes=[10])[0], [], EdgeTable.matrix
    monkeypatch.setattr(EdgeTable, "matrix", lambda self, t: built.append(t) or matrix(self, t))

    def total(side):
        sums = []
        for graph in side:
            sums.append(graph.data.sum())
            graph.data[:] = 0
        return np.mean(sums)

    assert detect(with_gain(lambda a, b: abs(total(a) - total(b))), X).indices.tolist() == [10]
    assert sorted(built) == list(range(20))


def test_a_side_behaves_as_any_series():
    X, seen = blocks(0, 12, changes=(), directed=True)[0], []
    detect(with_gain(lambda before, after: seen.append(before) or 0.0), X)
    side = seen[5]
    plain = X[side.times.to_numpy()]
    pickled = pickle.loads(pickle.dumps(side))
    for one, other in [
        *((same, plain) for same in (side, copy.deepcopy(side), pickled, GraphSeries(side))),
        (side[1:], plain[1:]),
        (side.to_undirected(), plain.to_undirected()),
    ]:
        np.testing.assert_array_equal([g.toarray() for g in one], other.to_numpy())


def test_it_works_in_a_pipeline():
    X, y = blocks(0, 24, changes=[12])
    pipeline = make_pipeline(EdgeWeightScaler(), EdgeCount(n_resamples=39, random_state=0))
    assert pipeline.fit(X).score(X, y) == 1
    assert detect(pickle.loads(pickle.dumps(pipeline)), X).indices.tolist() == [12]


def test_a_grid_search_tunes_it():
    Xs, ys = zip(*(blocks(seed, 20, changes=[10], strength=2) for seed in range(2)), strict=True)
    detector = PerSeries(EdgeCount(n_resamples=19, random_state=0))
    search = GridSearchCV(detector, {"estimator__max_changes": [0, 1]}, cv=2, refit=False)
    assert search.fit(list(Xs), list(ys)).cv_results_["mean_test_score"].tolist() == [0, 1]


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_the_gain_does_not_matter(unit):
    detector = with_gain(lambda before, after: unit * EdgeCount().gain(before, after))
    assert detect(detector, blocks(0, 20, changes=[9])[0]).indices.tolist() == [9]


@pytest.mark.parametrize("value", [0, 2.5, np.nan])
def test_a_gain_that_never_varies_finds_nothing(value):
    found = detect(with_gain(lambda before, after: value), blocks(0, 20, changes=[10])[0])
    assert not len(found)


@pytest.mark.parametrize("value", [-1.0, np.inf, None, "1", np.ones(2), 1j])
def test_a_gain_that_is_no_size_is_refused(value):
    with pytest.raises(ValueError, match=r"Mine\.gain must return one finite number of 0 or more"):
        detect(with_gain(lambda before, after: value), blocks(0, changes=())[0])


def test_a_missing_gain_is_asked_for():
    with pytest.raises(NotImplementedError, match=r"must define gain\(self, before, after\)"):
        detect(BaseChangeDetector(), blocks(0, changes=())[0])
