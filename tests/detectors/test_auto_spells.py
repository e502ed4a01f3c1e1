import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from examples.benchmarks import null_zoo
from skgraphcp import AutoDetector, NEDMDetector, detect
from skgraphcp._stats.auto.spells import _too_long, resting, without_ordinary_spells
from tests.helpers import assert_rate

AUTO, NEDM = AutoDetector(), NEDMDetector(overlap=0, random_state=0)


@pytest.mark.slow
def test_the_wettest_spell_is_seldom_an_episode():
    series = (null_zoo.rainfall(np.random.default_rng(seed), 20) for seed in range(200, 260))
    assert_rate([AutoDetector().fit_predict(X).any() for X in series], high=0.15)


@pytest.mark.parametrize(("rate", "rows"), [(20, 3), (6, 8)])
def test_a_burst_in_rare_counts_is_found(rate, rows):
    def found(seed):
        rates = np.full((120, 3), 0.5)
        rates[60 : 60 + rows, 0] = rate
        starts = detect(AutoDetector(), 1.0 * np.random.default_rng(seed).poisson(rates)).indices
        return (abs(starts - 60) <= 1).any()

    assert_rate([found(seed) for seed in range(10)], low=0.9)


def test_a_huge_spike_is_found_among_signals_with_only_a_few_blips():
    rng, X = np.random.default_rng(0), np.zeros((100, 10))
    for column in X.T:
        column[rng.choice(100, 3)] = rng.lognormal(size=3)
    X[50, 0] = 5000
    assert 50 in detect(AutoDetector(), X).indices


def test_a_machine_that_is_off_for_long_keeps_its_episodes():
    X = np.random.default_rng(0).normal(10, 1, (200, 1))
    X[:40] = X[100:140] = 0
    assert not resting(X).any()


def test_a_lone_spell_is_an_event_unless_other_signals_have_several():
    X = np.zeros((30, 3))
    X[10:12, 0] = X[[3, 20], 1] = X[[7, 15, 25], 2] = 1
    assert not resting(X[:, :1]).any()
    assert resting(X).any(axis=0).all()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(1e-6, 1e6), st.floats(0, 0.3))
def test_surprises_keep_gaps_and_other_signals_and_ignore_units(seed, unit, lost):
    rng = np.random.default_rng(seed)
    X = null_zoo.rainfall(rng, 60)
    X[rng.random(X.shape) < lost] = np.nan
    rests, stuck = resting(X), np.zeros(X.shape, bool)
    own, cut = rests.any(axis=0), without_ordinary_spells(X, rests, stuck)[0]
    np.testing.assert_array_equal(np.isnan(cut), np.isnan(X))
    np.testing.assert_array_equal(cut[:, ~own], X[:, ~own])
    assert (cut[rests] <= 0).all()
    scaled = without_ordinary_spells(unit * X, resting(unit * X), stuck)[0]
    np.testing.assert_allclose(scaled[:, own], cut[:, own], atol=1e-9)


def test_the_surprises_of_a_markov_chain_are_white_and_of_unit_variance():
    X = 3.0 * null_zoo.switches(np.random.default_rng(0), (5000, 1), 0.7, 0.2)
    (cut,) = without_ordinary_spells(X, resting(X), X < 0)[0].T
    assert abs(cut.mean()) < 1e-9 and cut.var() == pytest.approx(1, abs=0.01)
    assert abs(cut[1:] @ cut[:-1]) < 3 * np.sqrt(5000)


@pytest.mark.parametrize("length", [3, 9, 30])
def test_the_chance_of_a_long_spell_is_that_of_a_beta_geometric_law(length):
    others = np.array([1, 1, 2, 5, 1, 3])
    law = stats.betanbinom(1, len(others) + 1, (others - 1).sum() + 1)
    chance, lengths = law.sf(length - 2) * (len(others) + 1), np.r_[others, length]
    assert _too_long(lengths, 1.01 * chance)[-1] and not _too_long(lengths, 0.99 * chance)[-1]


@pytest.mark.slow
@pytest.mark.parametrize("make", [null_zoo.visits, null_zoo.rainfall])
@pytest.mark.parametrize("detector", [AUTO, NEDM])
def test_the_longest_spell_is_seldom_a_change(make, detector):
    series = (make(np.random.default_rng(seed), 60) for seed in range(500, 600))
    assert_rate([len(detect(detector, X)) > 0 for X in series], high=0.1)


@pytest.mark.slow
def test_rare_orders_are_ordinary_under_a_weekly_cycle_too():
    series = (null_zoo.weekly_orders(np.random.default_rng(seed), 140) for seed in range(60))
    assert_rate([len(detect(AUTO, X)) > 0 for X in series], high=0.075)


def test_a_signal_that_rests_only_in_its_quiet_phases_is_not_intermittent():
    rng, phases = np.random.default_rng(0), np.arange(480) % 24
    X = (phases < 7)[:, None] * np.c_[rng.uniform(1, 2, 480), rng.poisson(0.5, 480)]
    X[300:, 0] = 0  # Nor does a closure make it so.
    assert resting(X).any(axis=0).all()
    assert resting(X, phases).any(axis=0).tolist() == [False, True]


@pytest.mark.parametrize(("detector", "later"), [(AUTO, 0), (AUTO, 1), (NEDM, 0), (NEDM, 2)])
def test_rare_counts_that_stay_on_or_fall_silent_are_found(detector, later):
    X = 1.0 * np.random.default_rng(0).poisson(0.7, (160, 1))
    X[100:] = later
    assert (abs(detect(detector, X).indices - 100) <= 5).any()


@pytest.mark.parametrize("kind", ["alarms", "uptime", "switches"])
def test_flags_beside_a_sensor_do_not_hide_its_episode(kind):
    def found(seed):
        rng = np.random.default_rng(seed)
        rare = rng.random((120, 2)) < 0.03
        flags = {"alarms": rare, "uptime": ~rare, "switches": rare.cumsum(axis=0) % 2}[kind]
        X = np.c_[rng.standard_normal(120), flags]
        X[60:66, 0] += 5
        return 60 in detect(AutoDetector(views=["level"]), X).indices

    assert_rate([found(seed) for seed in range(6)], low=0.9)
