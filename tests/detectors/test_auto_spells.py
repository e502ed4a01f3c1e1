import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from examples.benchmarks import null_zoo
from skgraphcp import AutoDetector, detect
from skgraphcp._stats.auto.spells import resting, without_ordinary_spells
from tests.helpers import assert_rate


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
def test_cutting_spells_keeps_gaps_and_rests_and_ignores_units(seed, unit, lost):
    rng = np.random.default_rng(seed)
    X = null_zoo.rainfall(rng, 60)
    X[rng.random(X.shape) < lost] = np.nan
    cut = without_ordinary_spells(X, resting(X))
    np.testing.assert_array_equal(np.sign(cut), np.sign(X))
    assert not (cut > X).any()
    np.testing.assert_allclose(without_ordinary_spells(unit * X, resting(unit * X)), unit * cut)
