"""Identifiers and row counters are no signals."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg


def readings(count=120):
    level = np.random.default_rng(0).normal(size=count)
    return pd.DataFrame({"date": pd.date_range("2021-01-01", periods=count), "level": level})


@pytest.mark.parametrize("name", ["unit_id", "SensorID", "station_no", "subject"])
@pytest.mark.parametrize("shift", [-400, 400, -60])
def test_each_recording_is_a_signal(name, shift):
    table = readings().assign(**{name: np.repeat([7, 9], 60)})
    table.loc[60:, "date"] += pd.Timedelta(days=shift)
    signals = sg.read(table)
    assert list(signals) == [7, 9]
    np.testing.assert_array_equal(signals[9].dropna(), table.level[60:])


@pytest.mark.parametrize("ids", [np.arange(120) // 30, np.arange(120) * 7 % 120, np.full(120, 4)])
def test_an_identifier_on_one_clock_is_left_out(ids):
    table = readings().assign(batch_id=ids)
    with pytest.warns(UserWarning, match="identifiers are left out: 'batch_id'"):
        assert list(sg.read(table)) == ["level"]
    assert list(sg.read(table, columns=["level", "batch_id"])) == ["level", "batch_id"]


@pytest.mark.parametrize("name", ["NO", "sunspot_number", "sensor", "humid", "n", "t"])
def test_counts_with_such_names_stay(name):
    table = readings().assign(**{name: np.random.default_rng(1).poisson(5, 120)})
    assert list(sg.read(table)) == ["level", name]


@pytest.mark.parametrize("order", [1, -1])
def test_a_row_counter_is_left_out(order, write):
    path = write(readings().assign(t=np.arange(120) + 1)[::order].to_csv(index=False))
    with pytest.warns(UserWarning, match="repeat the time are left out: 't'"):
        assert list(sg.read(path)) == ["level"]
    assert list(sg.read_signals(path)) == ["level", "t"]


@pytest.mark.parametrize("name", ["ID", "user_id", "num_patient", "station_NO"])
def test_a_daily_count_is_no_identifier(name):
    table = readings().assign(**{name: np.random.default_rng(1).poisson(30, 120)})
    assert list(sg.read(table)) == ["level", name]


def test_identifiers_of_events_come_in_any_order(recwarn):
    rng, table = np.random.default_rng(1), readings()
    table["date"] += pd.to_timedelta(rng.integers(1440, size=120), unit="min")
    assert list(sg.read(table.assign(customer_id=rng.integers(50, size=120)))) == ["level"]


def test_a_reading_that_steps_once_stays():
    assert list(sg.read(readings().assign(sensor=np.repeat([20, 25], 60)))) == ["level", "sensor"]


@pytest.mark.parametrize("order", [1, -1])
def test_sessions_with_pauses_are_one_series(order):
    table = readings().assign(session_id=np.arange(120) // 40)
    table["date"] += pd.to_timedelta(30 * table.session_id, unit="D")
    with pytest.warns(UserWarning, match="identifiers are left out"):
        np.testing.assert_array_equal(sg.read(table[::order]).level, table.level)
