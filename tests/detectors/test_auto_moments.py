"""Changes of spread and correlation that a plot would show, among signals that do not change."""

import numpy as np
import pytest

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp._stats.auto.cleaning import above_zero
from skgraphcp._stats.auto.moments import correlation_features, cycle_of_spread, log_sizes
from tests.helpers import assert_rate


def noise(length, count, seed=0):
    return np.random.default_rng(seed).standard_normal((length, count))


def found_near(X, at, view):
    found = sg.detect(sg.AutoDetector(views=view, alpha=0.02, period=None), X)
    return (abs(found.indices - at) <= 10).any()


@pytest.mark.parametrize("factor", [10, 0.1])
def test_one_signal_of_three_grows_ten_times_wilder_or_calmer(factor):
    scale = np.ones((120, 3))
    scale[62:, 0] = factor
    assert sum(found_near(noise(120, 3, seed) * scale, 62, "spread") for seed in range(10)) >= 7


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("count", [3, 10, 40])
def test_two_signals_among_many_come_to_move_as_one(count, sign):
    hits = 0
    for seed in range(10):
        X = noise(150, count, seed)
        X[77:, 1] = sign * 0.99 * X[77:, 0] + np.sqrt(1 - 0.99**2) * X[77:, 1]
        hits += found_near(X, 77, "correlation")
    assert hits >= 8


def test_the_pair_that_came_together_is_named():
    X = noise(250, 40)
    X[120:, 31] = X[120:, 7]
    found = sg.detect(sg.AutoDetector(), X)
    assert len(found) == 1 and set(found.top_vertices(found.indices[0], 2)) == {7, 31}


def test_the_spread_of_a_calm_stretch_is_measured_as_well_as_that_of_a_wild_one():
    moves = noise(4000, 1) * np.repeat([1, 4], 2000)[:, None]
    calm, wild = np.split(log_sizes(moves, np.zeros(moves.shape, bool)), 2)
    assert wild.mean() - calm.mean() == pytest.approx(np.log(16), rel=0.1)
    assert wild.std() == pytest.approx(calm.std(), rel=0.15)


def test_the_order_of_the_signals_does_not_change_the_closest_pairs():
    units, missing = noise(60, 9), np.zeros((60, 9), bool)
    one, other = (
        correlation_features(X, missing, missing, np.zeros(9))[0] for X in (units, units[:, ::-1])
    )
    np.testing.assert_allclose(one, other)


def test_only_columns_that_reach_down_to_zero_are_raised():
    values = np.array([[0, 1, -1], [2, 2, 0], [np.nan, 3, 1], [4, 4, 2]])
    np.testing.assert_array_equal(above_zero(values), values + np.array([3, 0, 0]))


@pytest.mark.slow
def test_skewed_counts_are_no_changes_of_level():
    detector = sg.AutoDetector(views="level", period=None, alpha=0.03)
    series = (null_zoo.skewed_counts(np.random.default_rng(seed), 120) for seed in range(200))
    assert_rate([detector.fit_predict(X).any() for X in series], 0, 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sensor", "spiky", "shop", "market"])
def test_noise_that_follows_a_cycle_is_no_change(kind):
    series = (null_zoo.quiet_nights(np.random.default_rng(seed), 264, kind) for seed in range(20))
    assert_rate([sg.AutoDetector().fit_predict(X).any() for X in series], 0, 0.05)


def test_a_shift_shows_under_a_strong_cycle():
    plain = noise(300, 3)
    plain[170:, 0] += 2
    cycle = 4 * np.sin(2 * np.pi * np.arange(300) / 24)[:, None]
    without, found = (sg.detect(sg.AutoDetector(), X) for X in (plain, plain + cycle))
    assert without.indices == pytest.approx([170], abs=2)
    assert found.indices == pytest.approx(without.indices, abs=2) and found.period == 24


def test_the_cycle_of_spread_is_measured_only_where_there_is_one():
    phases, missing = np.arange(2400) % 4, np.zeros((2400, 2), bool)
    sizes = np.array([[0.2, 1], [0.6, 1], [1.2, 1], [2, 1]])
    found = cycle_of_spread(noise(2400, 2) * sizes[phases], missing, phases)
    np.testing.assert_allclose(found[:4], sizes, rtol=0.12)


@pytest.mark.parametrize("seed", range(12))
def test_signals_that_repeat_exactly_never_change(seed):
    rng = np.random.default_rng(seed)
    period = int(rng.choice([3, 7, 12]))
    X = np.resize(rng.choice([0, 0, 0.1, 1, 3], (period, 3)), (rng.integers(60, 120), 3))
    assert not sg.AutoDetector(period=period).fit_predict(X).any()


def test_a_change_beside_a_signal_that_repeats_exactly_is_explained():
    X = np.c_[noise(90, 1) + 5 * (np.arange(90) >= 45)[:, None], np.resize([np.nan, 1e6, 1e5], 90)]
    (why,) = sg.explain(sg.detect(sg.AutoDetector(period=3), X), X)
    assert why.index == 45 and why.vertices.index[0] == 0


def test_correlations_that_follow_the_seasons_are_seldom_cut_into_changes():
    def marks(seed):
        rng, times = np.random.default_rng(seed), np.arange(1200)[:, None]
        loadings = 0.5 + 0.8 * np.sin(2 * np.pi * (times / 500 + rng.random(6)))
        X = loadings * rng.standard_normal((1200, 1)) + rng.standard_normal((1200, 6))
        detector = sg.AutoDetector(alpha=0.025, views=["correlation"], period=None)
        return detector.fit_predict(X / np.sqrt(1 + loadings**2)).any()

    assert_rate([marks(seed) for seed in range(10)], high=0.3)
