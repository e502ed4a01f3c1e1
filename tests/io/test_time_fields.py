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
