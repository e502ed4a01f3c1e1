"""Tables of events, and tables that lack some rows, are put on a regular clock."""

import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import skgraphcp as sg


def sales(zone=None):
    """A row for each sale. From 1 March there are twice as many."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", periods=120).repeat(rng.poisson(np.repeat([40, 80], 60)))
    times = days + pd.to_timedelta(rng.integers(9 * 3600_000, 18 * 3600_000, len(days)), "ms")
    table = {"when": times.tz_localize(zone), "amount": rng.lognormal(2, 0.5, len(days)).round(2)}
    return pd.DataFrame(table).drop_duplicates("when")


def sensors(times):
    rng, day = np.random.default_rng(0), np.sin(2 * np.pi * times.hour / 24)
    noise = rng.standard_normal((2, len(times)))
    return pd.DataFrame({"time": times, "heat": 5 * day + noise[0], "volts": 230 + noise[1]})


def answer(run, table, *flags):
    table.to_csv("table.csv", index=False)
    result = run("detect", "table.csv", "--format", "json", *flags)
    assert result.status == 0, result.err
    return json.loads(result.out)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("freq", ["1D", "6h", "MS"])
def test_bins_hold_what_pandas_puts_together(freq, zone):
    table = sales(zone)
    bins = table.set_index("when").sort_index().resample(freq).amount
    expected = pd.DataFrame({"rows": 1.0 * bins.count(), "amount": bins.mean()})
    expected["amount (spread)"] = bins.std()
    expected.iloc[[0, -1], 0] = np.nan
    assert_frame_equal(
        sg.read(table, freq=freq), expected, check_freq=False, check_index_type=False
    )


def test_a_regular_table_is_averaged_before_its_steps_are_taken():
    table = sensors(pd.date_range("2024-01-01", periods=240, freq="h"))
    expected = table.set_index("time").resample("1D").mean().diff()[1:]
    found = sg.read(table, freq="1D", transform="diff")
    assert_frame_equal(found, expected, check_freq=False, check_index_type=False)


def test_the_count_does_not_take_a_signals_name():
    found = sg.read(sales().rename(columns={"amount": "rows"}), freq="1D", kind="signals")
    assert found.columns.tolist() == ["rows_", "rows", "rows (spread)"]


def test_read_keeps_events_as_they_are_but_says_what_that_hides():
    with pytest.warns(UserWarning, match="will not see how often. Pass freq='1D'"):
        assert len(sg.read(sales())) == len(sales())
    assert len(sg.read(sales(), freq="none")) == len(sales())


def test_the_command_counts_events(run):
    found = answer(run, sales())
    (change,) = found["detections"]
    assert (change["time"][:10], change["vertices"][0]) == ("2024-03-01", "rows")
    assert answer(run, sales(), "--freq", "1D") == found


@pytest.mark.parametrize(("freq", "period"), [("1h", 24), ("30min", 48)])
def test_absent_rows_do_not_make_the_cycle_slip(run, freq, period):
    table = sensors(pd.date_range("2024-01-01", periods=290, freq=freq))
    found = answer(run, table.drop([30, 77, *range(140, 151), 200]))
    assert (found["period"], found["detections"], found["warnings"]) == (period, [], [])
    assert found["settings"]["input"]["freq"] == freq


@pytest.mark.parametrize(("freq", "period"), [("MS", 12), ("ME", 12), ("QS", 4), ("QE", 4)])
def test_an_absent_month_does_not_make_the_year_slip(run, freq, period):
    days = pd.date_range("2015-01-01", periods=96, freq=freq)
    sold = np.random.default_rng(0).normal(100, 1, 96) + 30 * (days.quarter == 4)
    found = answer(run, pd.DataFrame({"date": days, "sold": sold}).drop(41))
    assert (found["period"], found["settings"]["input"]["freq"]) == (period, f"{freq[0]}S")


@pytest.mark.parametrize(
    ("times", "flags"),
    [
        (pd.bdate_range("2024-01-01", periods=60), ()),
        (pd.date_range("2024-01-01", periods=60, freq="2MS").delete(9), ()),
        (pd.date_range("2024-01-01 00:20", periods=60, freq="h").delete(9), ()),
        (pd.date_range("2024-01-01", periods=60, freq="h").delete(9), ("--period", 12)),
        (pd.date_range("2024-01-01", periods=90, freq="h").delete(9), ("--window", 10)),
    ],
)
def test_other_tables_keep_their_rows(run, times, flags):
    assert "freq" not in answer(run, sensors(times), *flags)["settings"]["input"]


def test_watching_refuses_to_bin_signals(run):
    sensors(pd.date_range("2024-01-01", periods=60, freq="h")).to_csv("table.csv", index=False)
    result = run("watch", "table.csv", "--state", "state.skg", "--freq", "1D")
    assert result.status == 1 and "watched row by row" in result.err


def test_a_signal_that_falls_silent_is_mentioned(run):
    table = sensors(pd.date_range("2024-01-01", periods=120, freq="h"))
    table["weekly"] = table.heat.where(table.index % 40 == 0)
    table.loc[72:, "volts"] = np.nan
    table.to_csv("table.csv", index=False)
    assert "There is no value of volts after 2024-01-03 23:00.\n" in run("detect", "table.csv").err


@pytest.mark.parametrize(("days", "told"), [(12, True), (40, False)])
def test_a_series_too_short_for_its_week_says_so(run, days, told):
    times = pd.date_range("2024-01-01", periods=6 * days, freq="4h")
    calls = np.random.default_rng(0).poisson(np.where(times.day_of_week < 5, 1000, 100))
    pd.DataFrame({"time": times, "calls": calls}).to_csv("table.csv", index=False)
    assert ("too short to show its week" in run("detect", "table.csv").err) == told


def test_partly_covered_bins_give_no_change(run):
    times = pd.date_range("2024-01-01 15:00", periods=24 * 60 - 10, freq="h")
    table = sensors(times).assign(meter=np.random.default_rng(0).normal(10, 1, len(times)).cumsum())
    found = answer(run, table.drop(range(700, 705)).drop(columns="heat"), "--freq", "1D")
    assert (
        not found["detections"] and "only part of the bin from 2024-01-01" in found["warnings"][0]
    )


def test_binning_events_keeps_a_change_of_their_spread(run):
    table = sales().sort_values("when")[:2000]
    table["amount"] = np.random.default_rng(0).normal(50, np.repeat([1, 1.7], 1000))
    (change,) = answer(run, table)["detections"]
    assert change["vertices"][0] == "amount (spread)"
    assert abs(pd.Timestamp(change["time"]) - table.when.iloc[1000]) < pd.Timedelta(days=2)


def test_counts_on_a_clock_stay_signals_when_binned():
    counts = pd.DataFrame(np.random.default_rng(0).poisson(9, (200, 2)), columns=["a", "b"])
    counts.insert(0, "time", pd.date_range("2024-01-01", periods=200))
    assert sg.read(counts, freq="2D").columns.tolist() == ["a", "b"]


def test_times_that_all_come_twice_are_no_events(run):
    table = sensors(pd.date_range("2024-01-01", periods=150, freq="h").repeat(2))
    assert "freq" not in answer(run, table)["settings"]["input"]


@pytest.mark.parametrize(("freq", "period"), [("1h", 24), ("30min", 48)])
def test_the_hour_that_local_time_repeats_is_averaged(run, freq, period):
    times = pd.date_range("2024-10-21", periods=12 * period, freq=freq, tz="Europe/Paris")
    table = sensors(times.tz_localize(None))
    for rows in (table, table.drop([30, 31])):
        found = answer(run, rows)
        (warning,) = found["warnings"]
        assert (found["period"], found["detections"]) == (period, [])
        assert "when the clocks go back" in warning
        assert answer(run, rows, "--freq", freq) == found
    assert "are averaged, and absent times (2) are left blank" in run("detect", "table.csv").err


def test_a_row_that_was_logged_twice_is_not_put_down_to_the_clocks(run):
    table = sensors(pd.date_range("2024-01-01", periods=290, freq="h"))
    found = answer(run, pd.concat([table, table[60:61]]))
    (warning,) = found["warnings"]
    assert found["period"] == 24 and "is not the time" in warning
