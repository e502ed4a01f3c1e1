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


def clocks(start, count, freq, spelling="%H:%M"):
    return pd.date_range(f"2021-01-30 {start}", periods=count, freq=freq).strftime(spelling)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time", np.tile(np.arange(0, 2001, 100), 3)),
        ("time_ms", np.tile(np.arange(0, 2400, 100), 3)),
        ("year", np.tile(np.arange(2000, 2024), 3)),
        ("time", np.tile(clocks("00:00", 50, "s", "%H:%M:%S"), 3)),
        ("time", clocks("09:00", 100, "5min", "%I:%M")),
        ("time", np.tile(np.arange(50), 3) + np.repeat([0.01, 0.02, 0.03], 50)),
    ],
)
def test_runs_that_pass_no_midnight_are_not_days(name, times):
    table = series(times).rename(columns={"time": name})
    with pytest.warns(UserWarning, match="keep the file's order and"):
        np.testing.assert_array_equal(sg.read(table).x, table.x)


@pytest.mark.parametrize(
    "times",
    [
        np.r_[2010:2024, 2000:2011],
        np.r_[0:100, 5],
        np.r_[9999, 0:100],
        np.r_[1000:1050, 0, 0, 1052:1100],
        np.roll(clocks("08:00", 100, "min"), 50),
    ],
    ids=["overlapping exports", "late row", "stray first", "strays", "pasted clocks"],
)
def test_misplaced_rows_are_no_restart(times, recwarn):
    signals = sg.read(series(times))
    assert not any("starts again" in str(one.message) for one in recwarn)
    assert signals.index.is_monotonic_increasing and signals.index.name == "time"


def test_days_are_counted_on_past_the_end_of_a_month():
    times = pd.date_range("2021-01-29", periods=200, freq="h").delete(slice(100, 150))
    with pytest.warns(UserWarning, match="'day' is its day"):
        signals = sg.read(series(100 * times.hour).assign(day=times.day))
    assert list(signals) == ["x"] and list(signals.index) == list(times - pd.Timestamp("2021"))


def test_hhmm_can_be_binned_by_the_hour():
    with pytest.warns(UserWarning, match="read as a time of day"):
        assert len(sg.read(logger(99)[3:], freq="1h")) == 16


def test_a_time_that_is_a_signal_is_not_joined_to_its_date(recwarn):
    dates = pd.date_range("2021", periods=10).repeat(8).astype(str)
    laps = series(np.tile(1210 + 5 * np.arange(8), 10)).assign(date=dates)
    assert list(sg.read(laps, kind="signals", time="date", columns=["time"])) == ["time"]
    assert (sg.read(laps, time="date", columns=["x"]).index.hour == 0).all()
    laps["time"] = np.tile(1200 + 100 * np.arange(8), 10)
    assert list(sg.read(laps, time="date", columns=["time", "x"])) == ["time", "x"]


def test_time_elapsed_beside_a_day_is_no_time_of_day():
    steps = np.arange(24).repeat(10)
    log = {"time": 100 * steps, "day": steps // 8, "source": "a", "target": list("bcdef") * 48}
    assert len(sg.read(pd.DataFrame(log))) == 24
