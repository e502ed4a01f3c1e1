"""Columns that only repeat the time are no signals."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg

TIMES = pd.date_range("2020-12-01", periods=24 * 150, freq="h", tz="UTC")


def table(**columns):
    heat = np.random.default_rng(0).normal(size=len(TIMES))
    return pd.DataFrame({"date": TIMES, "heat": heat, **columns})


@pytest.mark.parametrize("zone", ["UTC", "America/New_York", "Australia/Sydney"])
def test_fields_of_the_time_in_any_zone_are_left_out(zone):
    local = TIMES.tz_convert(zone)
    fields = {"Year": local.year, "mnth": local.month, "day": local.day, "hr": local.hour}
    fields |= {"wday": (local.day_of_week + 1) % 7 + 1, "day of year": local.day_of_year}
    with pytest.warns(UserWarning, match="repeat the time are left out: 'Year', 'mnth'.*columns="):
        assert list(sg.read(table(**fields))) == ["heat"]


def test_in_long_form_too():
    long = pd.concat([table(month=TIMES.month, place=name) for name in "ab"], ignore_index=True)
    with pytest.warns(UserWarning, match="left out: 'month'.*value="):
        assert list(sg.read(long)) == ["a", "b"]


@pytest.mark.parametrize("name", ["dow", "min", "day", "second"])
def test_a_measurement_with_such_a_name_stays(name):
    rng = np.random.default_rng(0)
    for values in (rng.integers(2, size=len(TIMES)), rng.poisson(20, len(TIMES))):
        assert list(sg.read(table(**{name: values}))) == ["heat", name]


def test_a_column_that_is_asked_for_stays():
    assert list(sg.read(table(hour=TIMES.hour), columns=["heat", "hour"])) == ["heat", "hour"]


DAYS, ROWS = pd.date_range("2022-01-01", periods=200), np.arange(200)


@pytest.mark.parametrize(
    ("times", "name", "values"),
    [
        (DAYS, "min", np.where(ROWS < 192, 0, ROWS)),
        (DAYS, "min", 60 * (ROWS % 3)),
        (DAYS, "yr", 1 * (ROWS > 195)),
        (pd.date_range("2022-01-01 08:30", periods=60, freq="min"), "HR", np.repeat([60, 90], 30)),
    ],
)
def test_a_measurement_stays_though_the_field_hardly_moves(times, name, values):
    assert list(sg.read(pd.DataFrame({"date": times, "a": 0.5, name: values}))) == ["a", name]


@pytest.mark.parametrize("usual", [7, 62], ids=["hours slept", "heart rate"])
def test_a_daily_measurement_is_not_the_hour_of_its_date(usual):
    values = np.random.default_rng(0).poisson(usual, 200)
    X = sg.read(pd.DataFrame({"date": DAYS.astype(str), "a": 0.5, "HR": values}))
    assert (X.index == DAYS).all() and (values == X.HR).all()


def test_only_a_column_that_can_be_one_joins_the_date():
    hours = pd.date_range("2022-01-01", periods=200, freq="h")
    parts = {"date": hours.strftime("%Y-%m-%d"), "hr": hours.hour, "min": 100 + ROWS % 7}
    X = sg.read(pd.DataFrame(parts).assign(a=ROWS / 7))
    assert (X.index == hours).all() and list(X) == ["min", "a"]


def test_the_listed_signals_of_a_long_table_stay():
    long = pd.concat([table(month=TIMES.month, place=name) for name in "ab"], ignore_index=True)
    for columns in (["a heat"], ["a month", "b heat"]):
        assert list(sg.read(long, signal="place", columns=columns)) == columns
