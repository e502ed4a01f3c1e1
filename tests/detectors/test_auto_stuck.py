"""What fails, freezes or is launched gives one change, and leaves the rest in peace."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp._stats.auto.stuck import stuck_rows
from tests.helpers import assert_rate

ROWS = np.arange(160)
SIGNALS = {
    "noise": lambda rng: rng.normal(100, 3, (160, 2)),
    "memory": lambda rng: 100 + 3 * null_zoo.memory(rng, (160, 1), 0.7),
    "a week": lambda rng: 1.0 * rng.poisson(np.where(ROWS % 7 > 4, 500, 1000))[:, None],
    "a price": lambda rng: 100 * np.exp(rng.normal(0, 0.01, (160, 1)).cumsum(axis=0)),
}


@pytest.mark.parametrize("count", [2, pytest.param(12, marks=pytest.mark.slow)])
def test_a_failure_or_a_launch_is_the_only_change(count):
    strays = []
    for seed, (make, failed) in enumerate(
        [(m, f) for m in SIGNALS.values() for f in (0, 1)] * count
    ):
        rng = np.random.default_rng(seed)
        X, at = make(rng), int(rng.integers(60, 100))
        X[(at <= ROWS) == failed] = 0
        found = sg.detect(sg.AutoDetector(), X).indices.tolist()
        assert at in found
        strays.append(found != [at])
    assert_rate(strays, high=0.05)


def test_a_frozen_sensor_is_a_change_of_spread():
    X = SIGNALS["noise"](np.random.default_rng(0))
    X[80:, 0] = X[79, 0]
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert found.views == ["spread"] and abs(found.indices[0] - 80) <= 1


def test_what_counts_as_stuck():
    noise = np.random.default_rng(0).normal(size=160)
    failed, nights = np.where(ROWS < 100, noise, 0), np.where(ROWS % 40 < 10, noise, 0)
    gappy = np.where(ROWS == 130, np.nan, failed)
    stuck = stuck_rows(np.c_[failed, gappy, ROWS // 50, np.where(ROWS % 24 < 12, noise, 0), nights])
    assert (stuck[:, 0] == (ROWS >= 100)).all() and stuck[:, 1].sum() == 59
    assert not stuck[:, 2:].any()
    assert not stuck_rows(np.where(ROWS % 80 < 50, noise, 0)[:, None], period=80).any()


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 60), st.integers(15, 90), st.sampled_from([None, 7, 24]), st.integers(0, 9))
def test_the_units_of_a_stuck_signal_do_not_matter(start, length, period, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(50, 1, (90, 2)) + 5 * np.sin(2 * np.pi * ROWS[:90, None] / (period or np.inf))
    X[start : start + length, 0] = 0
    X[rng.random(X.shape) < 0.02] = np.nan
    one, other = (sg.detect(sg.AutoDetector(period=period), X * unit) for unit in (1, 1024))
    assert one.indices.tolist() == other.indices.tolist()


@pytest.mark.parametrize("count", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_a_log_that_falls_silent_or_starts_late_has_that_one_change(count):
    strays = []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        X = sg.GraphSeries(null_zoo.GRAPHS["activity with memory"](rng, 60)).to_numpy().copy()
        X[(ROWS[:60] < 30) == seed % 2] = 0
        found = sg.detect(sg.AutoDetector(), X).indices.tolist()
        assert 30 in found
        strays.append(found != [30])
    assert_rate(strays, high=0.05)
