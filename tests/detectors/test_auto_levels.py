"""The levels of signals under cycles, holidays, gaps, filters and regimes of spread."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp._stats.auto.outliers import without_ordinary_outliers
from skgraphcp._stats.cycles import repeating_part
from tests.helpers import assert_rate

WEEK = [1, 1, 1, 1, 0.95, 0.5, 0.4]


def riders(rng, length, count):
    """Daily counts at several stations, which share the week and the weather."""
    noise = null_zoo.memory(rng, (length, 1), 0.6) + rng.standard_normal((length, count))
    return 1000 * np.resize(WEEK, length)[:, None] * np.exp(0.03 * noise)


def swings(rng, length):
    values = null_zoo.swings(rng, length)
    return values / values.std()


@pytest.mark.parametrize("count", [1, 5, 20])
def test_holidays_of_all_sizes_are_found(count):
    X, days = (
        riders(np.random.default_rng(count), 280, count),
        np.array([15, 44, 60, 120, 141, 205, 263]),
    )
    X[days] *= np.linspace(0.3, 0.6, len(days))[:, None]
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert (found.indices.tolist(), found.period) == (days.tolist(), 7)
    assert (found.stops == days + 1).all()


def test_a_strong_cycle_does_not_hide_a_shift_that_all_signals_share():
    X = riders(np.random.default_rng(0), 210, 12)
    X[120:] *= 0.75
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert (found.indices.tolist(), found.views) == ([120], ["level"])


def test_a_drift_under_few_long_cycles_leaves_no_jump():
    times = np.arange(1000)
    cycle = np.sin(2 * np.pi * times / 300)
    values = (cycle + times / 300)[:, None]
    rest = values - repeating_part(values, times % 300)
    # The plain mean of each phase would leave jumps of 0.5.
    assert abs(np.diff(rest, axis=0)).max() < 0.01


def test_an_exact_cycle_is_recovered_across_gaps_and_an_odd_day():
    rng, phases = np.random.default_rng(0), np.arange(200) % 7
    cycle = np.array(WEEK)[phases, None]
    gappy = np.where(rng.random(cycle.shape) < 0.2, np.nan, cycle)
    assert np.ptp(cycle - repeating_part(gappy, phases)) < 1e-12
    noisy = cycle + 0.01 * rng.standard_normal(cycle.shape)
    expected = repeating_part(noisy, phases)
    noisy[50] -= 1
    assert_allclose(np.diff(repeating_part(noisy, phases) - expected, axis=0), 0, atol=0.01)


@pytest.mark.slow
def test_gaps_in_a_steep_cycle_are_no_episodes():
    outcomes = []
    for rng in map(np.random.default_rng, range(20)):
        X = riders(rng, 140, 3)
        X[rng.random(X.shape) < 0.03] = np.nan
        outcomes.append(sg.AutoDetector().fit_predict(X).any())
    assert_rate(outcomes, high=0.05)


def test_cutting_jumps_adds_no_walk_to_signals_that_swing():
    rng = np.random.default_rng(0)
    X = swings(rng, 4000)
    X += 0.2 * rng.standard_t(3, X.shape)
    cut = without_ordinary_outliers(X, np.arange(4000), np.ones(X.shape), X == 0, wandering=True)
    assert abs((cut - X).reshape(8, 500, -1).mean(axis=1)).max() < 0.1


@pytest.mark.slow
def test_a_wild_regime_holds_no_changes_of_level():
    outcomes = []
    for rng in map(np.random.default_rng, range(30)):
        X = swings(rng, 600) * np.repeat([1, 8, 1], 200)[:, None]
        found = sg.detect(sg.AutoDetector(views="level", period=None), X)
        # The values do jump where the regime begins and ends.
        outcomes.append((abs(found.indices[:, None] - [200, 400]).min(axis=1) > 10).any())
    assert_rate(outcomes, high=0.05)


SMOOTH = null_zoo.SMOOTH_SIGNALS | null_zoo.SMOOTH_GRAPHS


@pytest.mark.slow
@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_movement_is_no_change(name):
    series = (SMOOTH[name](np.random.default_rng(seed), 120) for seed in range(50))
    assert_rate([sg.AutoDetector().fit_predict(X).any() for X in series], high=0.05)


@pytest.mark.slow
def test_a_shift_shows_among_filtered_signals():
    hits = 0
    for rng in map(np.random.default_rng, range(10)):
        X = null_zoo.band_passed(rng, 200)
        X[110:] += 4
        hits += sg.detect(sg.AutoDetector(), X).indices == pytest.approx([110], abs=2)
    assert hits >= 8


def test_an_uneven_pulse_is_neither_a_cycle_nor_a_row_of_episodes():
    rng = np.random.default_rng(0)
    X = null_zoo.memory(rng, (1500, 1), 0.5)
    X[rng.uniform(45, 55, 28).cumsum().astype(int)] += 20
    found = sg.detect(sg.AutoDetector(), X)
    assert (len(found), found.period) == (0, None)


@pytest.mark.parametrize("graphs", [False, True])
def test_a_weekend_within_a_shutdown_is_no_event_of_its_own(graphs):
    rng, days = np.random.default_rng(0), np.arange(120)
    volume = (days % 7 < 5) * ((days < 56) | (days >= 77)) * rng.lognormal(0, 0.1, 120)
    X = rng.poisson(np.outer(volume, [200, 300]))
    if graphs:
        X = null_zoo.sample(rng, null_zoo.communities(rng, 8), 120, volume)
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert len(found) == 1 and 54 <= found.indices[0] <= 56 and 75 <= found.stops[0] <= 77


def test_a_gross_step_in_a_short_series_is_not_cut_back_as_a_heavy_tail():
    def found(seed):
        X = np.random.default_rng(seed).standard_normal((24, 1))
        X[12:] += 20
        return 12 in sg.detect(sg.AutoDetector(), X).indices

    assert_rate([found(seed) for seed in range(40)], low=0.85)


@pytest.mark.parametrize("turned", [False, True])
def test_holidays_near_an_end_are_not_taken_for_a_wild_regime(turned):
    def misses(seed):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(150, 1))
        X[np.r_[120:123, 144:147]] -= rng.uniform(8, 15, (6, 1))
        found = sg.detect(sg.AutoDetector(), X[::-1] if turned else X)
        return not (abs(found.indices - (4 if turned else 145)) <= 2).any()

    assert_rate([misses(seed) for seed in range(12)], high=0.01)


@pytest.mark.parametrize(("freq", "period"), [("MS", 12), ("ME", 12), ("QS", 4), ("D", 7)])
def test_the_cycle_of_a_short_dated_series_is_found_despite_a_change(freq, period):
    def misses(seed):
        rng, rows = np.random.default_rng(seed), np.arange(48)
        X = rng.normal(size=(48, 2)) + 3 * rng.normal(size=(period, 2))[rows % period]
        X[25:] += 12
        dated = pd.DataFrame(X, pd.date_range("2015-01-01", periods=48, freq=freq))
        return sg.detect(sg.AutoDetector(), dated).period != period

    assert_rate([misses(seed) for seed in range(15)], high=0.05)


@pytest.mark.parametrize("period", [7, 12, 24])
def test_a_large_change_among_three_cycles_does_not_become_part_of_the_cycle(period):
    def misses(seed):
        rng, rows = np.random.default_rng(seed), np.arange(3 * period + 2)
        X = rng.normal(size=len(rows)) + 3 * rng.normal(size=period)[rows % period]
        X[(at := period + rng.integers(period)) :] += 30
        return at not in sg.detect(sg.AutoDetector(period=period), X).indices

    assert_rate([misses(seed) for seed in range(15)], high=0.05)


@pytest.mark.parametrize("height", [50, 1000])
def test_a_spike_is_found_whether_or_not_the_signal_is_positive(height):
    for seed in range(8):
        noise = np.random.default_rng(seed).standard_normal((140, 1))
        noise[90] += height
        assert all(90 in sg.detect(sg.AutoDetector(), noise + level).indices for level in (0, 10))


def test_signals_that_merely_grow_are_not_named_for_anothers_step():
    def named(seed):
        rng, times = np.random.default_rng(seed), np.arange(150)[:, None]
        X = rng.normal(size=(150, 8)) + times * rng.uniform(0, 0.5, 8)
        X[80:, 3] += 7
        found = sg.detect(sg.AutoDetector(views=["level"]), X)
        return 80 in found.indices and found.top_vertices(80, 1) == [3]

    assert_rate([named(seed) for seed in range(15)], low=0.9)


def office_power(freq, weeks):
    times = pd.date_range(
        "2023-03-01", periods=pd.Timedelta(weeks=weeks) // pd.Timedelta(freq), freq=freq
    )
    busy = (times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 5)
    noise = np.random.default_rng(0).lognormal(0, 0.05, (len(times), 2))
    return pd.DataFrame((10 + 20 * busy[:, None]) * noise, times)


@pytest.mark.parametrize(("freq", "week"), [("15min", 672), ("5min", 2016)])
def test_the_week_of_fine_rows_is_found_and_a_closed_day_in_it(freq, week):
    X = office_power(freq, 5)
    X.loc["2023-03-16 08:00":"2023-03-16 17:59"] /= 3
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert found.period == week
    assert found.times.tolist() == [pd.Timestamp("2023-03-16 08:00")]
    (why,) = sg.explain(found, X)
    assert why.interval == (why.index, why.index)


def test_a_long_episode_is_explained_in_little_memory():
    X = np.random.default_rng(0).normal(size=(40_000, 2))
    X[20_000:27_000] += 3
    found = sg.detect(sg.AutoDetector(views=["level"]), X)
    tracemalloc.start()
    (why,) = sg.explain(found, X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert why.interval[0] <= 20_000 <= why.interval[1]
    assert peak < 8 * 7000**2  # The size of one table of all the episode's pairs of rows.
