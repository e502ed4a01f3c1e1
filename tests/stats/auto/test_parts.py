"""AutoDetector's mathematics, against direct computations."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.spatial.distance import pdist

from skgraphcp._stats.auto.cleaning import filled
from skgraphcp._stats.auto.movement import Clock, Movement, usual_movement
from skgraphcp._stats.auto.null import Null
from skgraphcp._stats.auto.period import find_period
from skgraphcp._stats.auto.shapes import Shapes
from skgraphcp._stats.auto.tidy import Finding, tidy
from skgraphcp._stats.auto.view import View, inner_products
from skgraphcp._stats.eigen import leading_subspace


def view_of(features):
    return View("any", features, np.full(len(features), 1e-9))


@given(st.integers(0, 10**6))
def test_inner_products_keep_the_distances(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(25, 40)) * (rng.random((25, 40)) < rng.random(40) ** 3)
    for products in map(inner_products, (rows, sparse.csr_array(rows))):
        squares = np.add.outer(products.diagonal(), products.diagonal()) - 2 * products
        assert_allclose(squares[np.triu_indices(25, 1)], pdist(rows) ** 2, atol=1e-9)


@pytest.mark.parametrize("longest", [None, 3])
def test_running_sums_give_each_shapes_quadratic_form(longest):
    shapes, half = Shapes(27, longest), np.random.default_rng(0).normal(size=(27, 27))
    rows = np.array([shapes[index].values(27) for index in range(len(shapes.starts))])
    expected = np.einsum("si,ij,sj->s", rows, half + half.T, rows)
    assert_allclose(shapes.forms(half + half.T), expected, atol=1e-9)
    assert shapes.shares.sum() == pytest.approx(1)


def test_a_step_in_white_noise_gets_the_two_sample_t_statistic():
    values, step = np.random.default_rng(0).normal(size=30), np.arange(30) >= 12
    products, ones = np.outer(values, values), np.ones((30, 1))
    model = Movement(products, np.zeros(30), np.eye(30)[None], np.ones(1), ones)
    after = model.given(np.c_[ones, step])
    squared = model.explained(step * 1.0)[0] / (after.residual / after.freedom)
    assert squared == pytest.approx(stats.ttest_ind(values[step], values[~step]).statistic ** 2)


def test_the_fitted_mix_gives_the_true_variogram_and_dimension():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(120, 400)) + 0.3 * rng.normal(size=(120, 400)).cumsum(axis=0)
    model = usual_movement(view_of(features), Clock(np.arange(120)))
    covariance = np.tensordot(model.mix, model.kinds, 1) / 400
    for lag in (1, 5, 30):
        fitted = covariance[40, 40] + covariance[40 + lag, 40 + lag] - 2 * covariance[40, 40 + lag]
        assert fitted == pytest.approx(2 + 0.09 * lag, rel=0.1)
    assert 2 / 9 / Null.of(model, (), False).normal == pytest.approx(400, rel=0.1)


@pytest.mark.parametrize("freedom", [1, 4, 30])
def test_the_deviate_has_the_chi_squared_tail(freedom):
    null, deviates = Null(1.0, 2 / 9 / freedom, 0.0, 100), np.array([2.0, 4.0, 6.0])
    explained = stats.chi2.isf(stats.norm.sf(deviates), freedom) / freedom
    assert_allclose(null.deviate(explained, 0), deviates, rtol=0.02)


@pytest.mark.parametrize("period", [None, 2, 7, 24, 52])
def test_a_cycle_is_found_under_drift_and_gaps(period):
    rng = np.random.default_rng(0)
    times = np.flatnonzero(rng.random(320) < 0.9)
    features = rng.normal(size=(320, 5)) + 0.1 * rng.normal(size=(320, 5)).cumsum(axis=0)
    if period:
        features += 2 * np.cos(2 * np.pi * np.arange(320) / period)[:, None]
    assert find_period([view_of(features[times])], times) == period


def test_the_leading_subspace_holds_the_clear_eigenvectors():
    graph = nx.planted_partition_graph(3, 60, 0.4, 0.03, seed=0)
    matrix = nx.to_scipy_sparse_array(graph, dtype=float)
    basis = leading_subspace(matrix.dot, np.random.default_rng(0).normal(size=(180, 8)))
    vectors = np.linalg.eigh(matrix.toarray())[1][:, -3:]
    assert_allclose(np.linalg.norm(basis.T @ vectors, axis=0), 1, atol=1e-6)


def test_a_gap_joins_the_ends_of_a_walk_but_the_means_of_noise():
    column = np.array([0, 0, 0, 4, np.nan, 8, 0, 0, 0.0])
    assert filled(np.c_[column, column], np.array([True, False]))[4].tolist() == [6, 1.5]


@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        ([(40, 56), (44, 55), (39, 50)], [(40, 56)]),
        ([(40, 100), (41, 100), (39, 41)], [(40, 100)]),
        ([(40, 58), (48, 49)], [(40, 58), (48, 49)]),
        ([(40, 100), (40, 52), (52, 100)], [(40, 52)]),
        ([(40, 46), (44, 53)], [(40, 53)]),
        ([(20, 21), (30, 31)], [(20, 21), (30, 31)]),
    ],
)
def test_one_event_is_reported_once(spans, expected):
    findings = [Finding(*span, "ties", 10.0 - rank, 2) for rank, span in enumerate(spans)]
    assert [one[:2] for one in tidy(findings, 100)] == expected


def test_a_strong_burst_lends_no_evidence_to_a_long_episode_that_another_view_saw():
    findings = [Finding(46, 48, "local", 30.0, 2), Finding(47, 70, "activity", 4.0, 2)]
    assert tidy(findings, 200) == findings


def test_a_faint_blurred_episode_does_not_widen_a_clear_one_of_another_view():
    findings = [Finding(460, 1010, "spread", 4.0, 40), Finding(580, 795, "level", 88.0, 10)]
    assert tidy(findings, 5000) == findings


def test_an_episode_does_not_become_a_faint_change_that_follows_it():
    findings = [Finding(40, 41, "volume", 80.0, 2), Finding(42, 45, "local", 4.0, 2)]
    assert tidy(findings, 45) == findings[:1]


def test_the_model_without_memory_is_that_of_independent_rows():
    features = np.random.default_rng(0).normal(size=(40, 3)).cumsum(axis=0)
    model = usual_movement(View("level", features, np.zeros(40)), Clock(np.arange(40), 4))
    noise = np.diag(1 / model.precision.diagonal())
    plain = Movement(model.products, model.floor * 0, noise[None], np.ones(1), model.known)
    for quick, expected in zip(model.without_memory(), (plain.precision, plain.pull), strict=True):
        assert_allclose(quick, expected, atol=1e-7 * abs(expected).max())


@pytest.mark.parametrize("jump", [2, 1e6])
def test_adding_a_regressor_gives_the_model_that_is_worked_out_afresh(jump):
    rng, step = np.random.default_rng(0), 1.0 * (np.arange(40) >= 25)
    features = rng.normal(size=(40, 3)).cumsum(axis=0) + jump * step[:, None]
    model = usual_movement(View("level", features, np.full(40, 0.01)), Clock(np.arange(40), 4))
    quick, fresh = model.with_regressor(step), model.given(np.c_[model.known, step])
    for name in ("whitener", "precision", "pull", "misfit"):
        expected = getattr(fresh, name)
        assert_allclose(getattr(quick, name), expected, atol=1e-9 * abs(expected).max())
