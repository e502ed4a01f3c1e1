"""Gross moves of one signal are found and named, and heavy tails and rounding are not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp._stats.auto.cleaning import filled
from skgraphcp._stats.auto.outliers import _beyond_student, without_ordinary_outliers
from tests.helpers import assert_rate

ROWS = np.arange(140)


def spans(X, **options):
    found = sg.detect(sg.AutoDetector(**options), X)
    return np.c_[found.indices, found.stops].tolist()


@pytest.mark.parametrize("freedom", [1, 3, 10, 1000])
def test_students_own_tail_seldom_passes_for_a_shock(freedom):
    sizes = abs(stats.t.rvs(freedom, size=(1500, 120, 1), random_state=freedom))
    assert_rate([_beyond_student(one).any() for one in sizes], high=0.01)


def test_twenty_deviations_are_a_shock_in_normal_noise():
    sizes = abs(np.random.default_rng(0).normal(size=(200, 180, 4)))
    sizes[:, 0, 0] = 20
    assert_rate([not _beyond_student(one)[0, 0] for one in sizes], high=0.05)


@pytest.mark.parametrize("days", [1, 10])
def test_days_at_zero_in_growing_weekly_counts_are_one_episode(days):
    for seed in range(3):
        means = np.where(ROWS % 7 > 4, 100, 200) * 3 ** (ROWS / 140)
        X = 1.0 * np.random.default_rng(seed).poisson(means[:, None], (140, 4))
        X[75 : 75 + days, 0] = 0
        assert spans(X, alpha=0.01) == [[75, 75 + days]]


@pytest.mark.parametrize("level", [np.where(ROWS == 72, 400, 0), np.where(ROWS >= 73, 400, 0)])
def test_a_spike_or_a_step_does_not_spill_into_a_gap_nearby(level):
    column = np.where(ROWS == 70, np.nan, level + np.random.default_rng(0).normal(size=140))
    assert abs(filled(column[:, None], np.array([False]))[70, 0]) < 3


@pytest.mark.parametrize("count", [15, pytest.param(100, marks=pytest.mark.slow)])
def test_runs_of_rounded_values_are_no_change_of_spread(count):
    tables = np.round(np.random.default_rng(0).normal(20, 0.6, (count, 180, 1)))
    assert_rate([bool(spans(X)) for X in tables], high=0.05)


def test_a_drifting_signal_in_a_long_table_is_named_for_its_own_step():
    X = np.random.default_rng(0).normal(size=(3000, 5))
    X[:, 2] = 0.05 * X[:, 2].cumsum() + 4 * (np.arange(3000) >= 1700)
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert found.indices.tolist() == [1700] and found.vertex_scores[1700, 2] > 0.9


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(20, 1, (length, 4))


@pytest.mark.parametrize("late", [0, 2])
def test_a_step_in_one_signal_outlasts_a_dip_in_another(late):
    X = noise(200)
    X[100:110, 0] -= 12
    X[100 + late :, 1] += 12
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    lasting = found.indices[found.stops == 200]
    assert found.indices[0] == 100 and set(found.views) == {"level"}
    assert abs(lasting[0] - 100 - late) <= 1 and 1 in found.top_vertices(lasting[0], 2)


def test_another_episode_nearby_does_not_decide_who_is_named():
    X = noise(200)
    X[80:88, 0] = 500
    X[100:, 1] += 6
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert found.vertex_scores[100, 1] > 0.9


def test_steps_of_two_signals_a_few_blocks_apart_keep_their_own_rows():
    X = noise(4000)
    X[2000:, 0] += 6
    X[2016:, 1] -= 12
    assert spans(X, alpha=0.01) == [[2000, 4000], [2016, 4000]]


@pytest.mark.parametrize(("length", "freq", "period"), [(600, "h", 24), (1500, "5min", 288)])
def test_the_day_is_found_beside_a_gross_step_in_another_signal(length, freq, period):
    rows = np.arange(length)
    X = noise(length) + np.c_[
        4 * np.sin(2 * np.pi * rows / period), 30 * (rows > length / 3)
    ] @ np.eye(2, 4)
    times = pd.date_range("2024", periods=length, freq=freq)
    assert sg.detect(sg.AutoDetector(views="level"), pd.DataFrame(X, times)).period == period


def test_a_series_that_starts_from_zero_has_no_outage_there():
    walks = [null_zoo.quiet_nights(np.random.default_rng(seed), 20, "market") for seed in range(20)]
    assert [bool(spans(X)) for X in walks] == [bool(spans(X + 0.123)) for X in walks]


def spikes_kept(values):
    times, plain = np.arange(len(values)), np.ones(values.shape)
    cut = without_ordinary_outliers(values, times, plain, 0 * plain > 0, wandering=False)
    row = abs(values).argmax()
    return abs(cut[row, 0] - values[row, 0]) < 1e-9


def test_a_spike_of_fifteen_deviations_is_kept_and_students_largest_is_not():
    rng = np.random.default_rng(0)
    spiked = rng.normal(size=(100, 200, 1))
    spiked[:, 90] = 15
    assert_rate([spikes_kept(one) for one in spiked], low=0.9)
    assert_rate([spikes_kept(one) for one in rng.standard_t(3, (500, 200, 1))], high=0.03)
