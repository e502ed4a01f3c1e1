"""A time that starts again does not scramble rows that are in order."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg


def logger(count, spelling="hhmm"):
    times = pd.date_range("2021-11-03 09:30", periods=count, freq="10min")
    clock = 100 * times.hour + times.minute if spelling == "hhmm" else times.strftime("%H:%M")
    rng = np.random.default_rng(0)
    columns = {"temp": rng.normal(size=count).round(3), "active": rng.integers(2, size=count)}
    return pd.DataFrame({"day": times.day_of_year, "time": clock, **columns})


@pytest.mark.parametrize("spelling", ["hhmm", "clock"])
@pytest.mark.parametrize("count", [100, 700])
@pytest.mark.parametrize("first_day", [307, 0])
def test_a_time_of_day_goes_on_past_midnight(spelling, count, first_day, write):
    table = logger(count, spelling)
    if not first_day:
        table = table.drop(columns=["day", "active"])
    with pytest.warns(UserWarning, match="read as a time of day"):
        signals = sg.read(write(table.to_csv(index=False)))
    assert list(signals) == [name for name in table if name not in ("day", "time")]
    np.testing.assert_array_equal(signals.temp, table.temp)
    first = pd.Timedelta(days=max(first_day - 1, 0), hours=9.5)
    assert list(signals.index) == list(pd.timedelta_range(first, periods=count, freq="10min"))


def test_the_latest_row_may_come_first():
    with pytest.warns(UserWarning, match="read as a time of day"):
        np.testing.assert_array_equal(sg.read(logger(100)[::-1]).temp, logger(100).temp)


@pytest.mark.parametrize("options", [{}, {"time": "date"}, {"columns": ["temp"]}])
def test_a_date_is_joined_to_its_hhmm(options, write):
    times = pd.date_range("2021-11-03 09:30", periods=700, freq="10min")
    table = logger(700).drop(columns="day").assign(date=times.strftime("%Y-%m-%d"))
    signals = sg.read(write(table.to_csv(index=False)), **options)
    assert list(signals.index) == list(times) and "time" not in signals


def series(times):
    return pd.DataFrame({"time": times, "x": np.random.default_rng(0).normal(size=len(times))})


@pytest.mark.parametrize("times", [(60_000 + 70 * np.arange(200)) % 2**16, np.arange(200) % 50])
def test_a_counter_that_wraps_keeps_the_order_of_the_file(times, recwarn):
    table = series(times)
    np.testing.assert_array_equal(sg.read(table).x, table.x)
    assert "keep the file's order and" in str(recwarn.pop().message)
    assert sg.read(table, time="time").index.is_monotonic_increasing
    assert "the rows are sorted by it" in str(recwarn.pop().message)


@pytest.mark.parametrize(
    "times",
    [
        np.r_[50:100, 0:50],
        np.r_[1960:2000, 1900:1940],
        np.r_[1:60, 0, 60:100],
        np.arange(100)[::-1],
        np.random.default_rng(0).permutation(100) ** 2,
    ],
)
def test_rows_out_of_order_are_sorted(times):
    assert list(sg.read(series(times)).index) == sorted(times)


def test_a_log_is_told_that_its_days_fall_together(recwarn):
    table = logger(700)[["day", "time"]].assign(source="a", target=list("bcdef") * 140)
    sg.read(table)
    assert "all days fall together. Pass time='day'" in str(recwarn.pop().message)
