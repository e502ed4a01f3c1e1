"""The default bins each hold as many of a log's regular time stamps."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from skgraphcp._containers.binning import bin_times
from skgraphcp._io.widths import choose_freq


def log_at(stamps, rows=6):
    ends = np.random.default_rng(0).integers(0, 5, (2, rows * len(stamps)))
    return pd.DataFrame({"time": stamps.repeat(rows), "source": ends[0], "target": 5 + ends[1]})


def stamps_per_bin(stamps, rows):
    freq = choose_freq(pd.Series(stamps.repeat(rows)))
    return set(np.bincount(bin_times(stamps, freq, None, None).steps)[1:-1])


@pytest.mark.parametrize("rows", [1, 3, 8])
@pytest.mark.parametrize("count", [40, 283, 1300])
@pytest.mark.parametrize(
    "step", ["3min", "20min", "45min", "5h", "6h", "8h", "2D", "W-MON", "10D", "14D", "21D", "MS"]
)
def test_each_bin_holds_as_many_stamps(step, count, rows):
    assert len(stamps_per_bin(pd.date_range("1950-01-03", periods=count, freq=step), rows)) == 1


@pytest.mark.parametrize("rows", [1, 3, 8])
@pytest.mark.parametrize("step", ["SMS", "BME", "2MS", "QE", "5MS", "2QS"])
def test_steps_of_the_calendar(step, rows):
    assert len(stamps_per_bin(pd.date_range("1950-01-01", periods=300, freq=step), rows)) == 1


@pytest.mark.parametrize("days", [[0, 3], [0, 1, 2, 3, 4]])
def test_some_days_of_the_week_get_whole_weeks(days):
    stamps = pd.date_range("2001-01-01", periods=3000)
    assert len(stamps_per_bin(stamps[stamps.day_of_week.isin(days)], 8)) == 1


def test_a_stamp_off_the_grid_does_not_hide_a_numbered_step():
    assert choose_freq(pd.Series([*np.arange(3000).repeat(3) * 7, 10])) % 7 == 0


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_weeks_stay_apart_though_a_holiday_moves_some(zone):
    late = np.random.default_rng(0).random(300) < 0.1
    stamps = pd.date_range("2001-01-01", periods=300, freq="7D") + pd.to_timedelta(1 * late, "D")
    assert sg.read(log_at(stamps.tz_localize(zone))).times.equals(stamps.tz_localize(zone))


@pytest.mark.parametrize("step", ["6h", "7D", "14D"])
def test_an_absent_snapshot_keeps_its_place(step):
    stamps = pd.date_range("2001-01-01", periods=100, freq=step)
    with pytest.warns(UserWarning, match="taken as not recorded"):
        graphs = sg.read(log_at(stamps.delete(40)))
    assert graphs.times.equals(stamps) and np.flatnonzero(~graphs.observed).tolist() == [40]


def test_weeks_are_the_bins_where_bins_are_needed():
    stamps = pd.date_range("2001-01-01", periods=400, freq="7D")
    assert sg.read(log_at(stamps), empty="missing").times.equals(stamps)


@pytest.mark.parametrize(
    ("step", "count", "freq"), [("7s", 200_000, "2h"), ("7min", 20_000, "1D"), ("5h", 2000, "5D")]
)
def test_an_odd_step_leaves_the_day_whole(step, count, freq):
    ticks = pd.date_range("2020", periods=count, freq=step)
    assert choose_freq(pd.Series(ticks.repeat(np.random.default_rng(0).poisson(3, count)))) == freq
