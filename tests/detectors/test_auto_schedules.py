"""Signals of one table that are recorded at different paces, or over different stretches."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skgraphcp as sg
from skgraphcp._stats.auto.schedules import find_schedules, without_held_values
from tests.helpers import assert_rate

DAYS = pd.date_range("2022-01-01", periods=1100)
ROWS = np.arange(300)


def noise(seed, length=300, count=4):
    return np.random.default_rng(seed).standard_normal((length, count))


def find(X, **params):
    return sg.detect(sg.AutoDetector(**params), X)


def shop(seed, **rises):
    """Daily, weekly and monthly figures, some of which rise on 24 August 2023."""
    X = pd.DataFrame(50 + noise(seed, len(DAYS)), DAYS, ["sales", "visits", "survey", "rent"])
    for name, size in rises.items():
        X.loc["2023-08-24":, name] += size
    return X.assign(survey=X.survey[DAYS.day_of_week == 0], rent=X.rent[DAYS.day == 1])


SCHEMES = {
    "slower": lambda rng: ROWS % 7 == 0,
    "at random": lambda rng: rng.random(len(ROWS)) < 0.2,
    "outages": lambda rng: (rng.random(15) < 0.6).repeat(20),
}


@pytest.mark.slow
@pytest.mark.parametrize("copied", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_alpha_holds_however_a_signal_is_recorded(scheme, copied):
    def fires(seed):
        X = pd.DataFrame(noise(seed))
        X[0] = X[0].where(SCHEMES[scheme](np.random.default_rng(seed)))
        # Copies through an outage are a frozen sensor, which is an event.
        return len(find(X.ffill(limit=None if scheme != "outages" else 1) if copied else X)) > 0

    assert_rate([fires(seed) for seed in range(40)], high=0.05)


@pytest.mark.parametrize("copied", [False, True])
@pytest.mark.parametrize(
    ("name", "first", "earliest"),
    [
        ("sales", "2023-08-24", "2023-08-24"),
        ("survey", "2023-08-28", "2023-08-22"),
        ("rent", "2023-09-01", "2023-08-02"),
    ],
)
def test_a_change_is_dated_at_the_first_reading_that_shows_it(name, first, earliest, copied):
    X = shop(0, **{name: 12})
    X = X.ffill() if copied else X
    found = find(X)
    assert found.times.tolist() == [pd.Timestamp(first)]
    assert found.to_frame()["vertices"][0][0] == name
    (why,) = sg.explain(found, X)
    assert DAYS[list(why.interval)].tolist() == [pd.Timestamp(earliest), pd.Timestamp(first)]
    assert why.vertices.loc[name, "change"] == pytest.approx(12, abs=1.5)


def test_a_change_in_all_the_signals_is_one_detection_dated_by_the_fastest():
    found = find(shop(1, sales=12, survey=12, rent=12))
    assert found.times.tolist() == [pd.Timestamp("2023-08-24")]
    assert set(found.top_vertices(found.indices[0], 3)) == {"sales", "survey", "rent"}
    assert np.flatnonzero(found.statistic > found.threshold).tolist() == found.indices.tolist()


def test_a_change_during_an_outage_is_not_reported_again_when_it_ends():
    X = noise(2)
    X[150:] += 8
    X[140:200, 0] = np.nan
    assert find(X).indices.tolist() == [150]


def test_max_changes_counts_over_all_the_parts():
    X = shop(3, rent=12)
    X.loc["2022-09-01":, "sales"] += 30
    assert len(find(X)) == 2
    assert find(X, max_changes=1).times.tolist() == [pd.Timestamp("2022-09-01")]


@pytest.mark.parametrize("period", ["auto", 24])
def test_a_slow_signal_has_the_cycle_in_its_own_readings(period):
    hours = np.arange(720)
    X = noise(4, 720, 2) + 6 * np.sin(2 * np.pi * hours / 24)[:, None]
    X[360:, 0] += 6
    X[hours % 3 > 0, 0] = np.nan
    found = find(X, period=period)
    assert (found.indices.tolist(), found.period) == ([360], 24)


def test_correlations_are_watched_though_each_signal_starts_at_its_own_time():
    def found(seed):
        X = noise(seed, 400, 9)
        X[250:] += 2 * X[250:, -1:]
        X = np.where(np.arange(400)[:, None] >= 25 * np.arange(8), X[:, :8], np.nan)
        return (abs(find(X, views="correlation").indices - 250) <= 10).any()

    assert_rate([found(seed) for seed in range(8)], low=0.9)


def test_a_signal_with_too_few_readings_is_named():
    X = shop(5).loc[:"2022-06-30"]
    with pytest.warns(UserWarning, match="'rent' have fewer than 8 readings"):
        assert len(find(X)) == 0


def test_a_pair_with_few_shared_rows_is_not_said_to_change_its_correlation():
    def blamed(seed):
        X = shop(seed, sales=12)
        (why, *_) = sg.explain(find(X, views="level", period=None), X)
        return "correlation" in why.summary

    assert_rate([blamed(seed) for seed in range(12)], high=0.05)


@pytest.mark.parametrize("scheme", ["slower", "at random"])
def test_copies_are_undone(scheme):
    readings = pd.DataFrame(noise(6)).where(pd.Series(SCHEMES[scheme](np.random.default_rng(6))))
    np.testing.assert_array_equal(without_held_values(readings.ffill().to_numpy()), readings)


def test_values_that_repeat_for_other_reasons_are_kept():
    rng = np.random.default_rng(7)
    wet = rng.exponential(size=300) * (rng.random(300) < 0.3)
    others = {
        "a switch": ROWS // 10 % 2,
        "rain": wet,
        "its total": wet.cumsum(),
        "a coarse walk": np.round(0.3 * rng.standard_normal(300).cumsum()),
        "a setting": rng.standard_normal(12)[np.sort(rng.integers(12, size=300))],
        "a sensor that freezes": np.where(ROWS < 150, rng.standard_normal(300), 0.3),
    }
    values = pd.DataFrame(others).to_numpy(float)
    np.testing.assert_array_equal(without_held_values(values), values)


def test_a_slow_sensor_that_freezes_is_found():
    X = pd.DataFrame(noise(8, 900, 2))
    X[0] = X[0].where((X.index % 3 == 0) & (X.index < 600)).ffill()
    found = find(X)
    assert len(found) == 1
    assert abs(found.indices[0] - 600) <= 15


def test_monthly_readings_keep_in_step_with_the_year():
    (schedule,) = find_schedules((DAYS.day == 1)[:, None], np.arange(len(DAYS)))
    assert 12 * schedule.size == pytest.approx(365.25, abs=0.5)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=st.integers(0, 999), order=st.permutations(range(4)))
def test_the_order_and_units_of_patchy_signals_do_not_matter(seed, order):
    rng, X = np.random.default_rng(seed), pd.DataFrame(noise(seed))
    X[150:] += 6
    for column, scheme in enumerate(SCHEMES.values()):
        X[column] = X[column].where(scheme(rng))
    one, other = find(X), find(X[list(order)] * [1e-3, 1, 50, 1e6])
    assert len(one) > 0
    assert one.indices.tolist() == other.indices.tolist()
    np.testing.assert_allclose(one.vertex_scores[:, order], other.vertex_scores, atol=1e-4)


def test_even_steps_of_a_setting_are_not_copies():
    steps = np.repeat([20.0, 30, 40, 50, 60, 50, 40, 30], 40)[:, None]
    np.testing.assert_array_equal(without_held_values(steps), steps)


def test_a_dropout_between_two_readings_is_found():
    X = noise(9, 400)
    X[:, 0] = 50 + X[::10, 0].repeat(10)
    X[203:206, 0] = 0
    assert find(X).indices.tolist() == [203]


def test_a_step_between_two_readings_is_dated_at_its_own_row():
    X = noise(10, 720)
    X[:, 0] = X[::12, 0].repeat(12)
    X[364:, 0] += 20
    assert find(X).indices.tolist() == [364]


@pytest.mark.parametrize(
    ("rows", "columns"),
    [(np.s_[:80], [0]), (np.s_[::2], [0]), (np.s_[:450], [0, 1])],
    ids=["one is late", "one is slow", "both are late"],
)
def test_a_pair_that_parts_is_found(rows, columns):
    def found(seed):
        X = noise(seed, 700, 5)
        X[:560, 0] = X[:560, 1] + 0.2 * X[:560, 0]
        X[rows, columns] = np.nan
        table = find(X).to_frame().query("view == 'correlation' and 540 <= `index` <= 580")
        return [set(names[:2]) for names in table["vertices"]] == [{0, 1}]

    assert_rate([found(seed) for seed in range(11, 16)], low=0.9)


def test_a_faint_shift_in_all_the_sensors_is_found_through_their_outages():
    def found(seed):
        X = noise(seed, 400, 8)
        X[200:] += 1
        for column, start in enumerate(np.random.default_rng(seed).integers(330, size=7)):
            X[start : start + 60, column] = np.nan
        return (abs(find(X, views="level").indices - 200) <= 5).any()

    assert_rate([found(seed) for seed in range(10)], low=0.9)
