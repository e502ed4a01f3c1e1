"""What recurs each year is a cycle. The holidays come from pandas' own calendars."""

import numpy as np
import pandas as pd
import pytest
from pandas.tseries import holiday

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp._stats.auto.years import yearly_days
from tests.helpers import assert_rate

DAYS = pd.date_range("2016-03-01", "2019-02-28")
WEEK = np.where(DAYS.day_of_week < 5, 1, 0.5)
RULES = [
    holiday.USMemorialDay,
    holiday.USThanksgivingDay,
    holiday.GoodFriday,
    holiday.Holiday("4 July", month=7, day=4, observance=holiday.nearest_workday),
    holiday.Holiday("Veterans", month=11, day=11, observance=holiday.nearest_workday),
]
HOLIDAYS = holiday.AbstractHolidayCalendar(rules=RULES).holidays(DAYS[0], DAYS[-1])
OFFICE = np.where(DAYS.isin(HOLIDAYS), 0.4, WEEK)
SEASON = np.exp(0.25 * np.sin(2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25))


def sales(rng, volume):
    noise = np.exp(0.04 * null_zoo.memory(rng, (len(DAYS), 2), 0.4))
    return pd.DataFrame(np.outer(volume, [300, 900]) * noise, DAYS)


def mail(rng, volume):
    graphs = null_zoo.sample(rng, null_zoo.communities(rng, 12), len(DAYS), volume)
    return sg.GraphSeries(graphs.to_numpy(), times=DAYS)


def find(X, **settings):
    views = ["level"] if isinstance(X, pd.DataFrame) else ["volume"]
    return sg.detect(sg.AutoDetector(alpha=0.01, views=views, **settings), X)


def between(first, last):
    return DAYS.isin(pd.date_range(first, last))


@pytest.mark.parametrize("make", [sales, mail])
def test_holidays_of_each_kind_are_usual_and_a_strike_is_not(make):
    strike = between("2017-09-12", "2017-09-14")
    found = find(make(np.random.default_rng(0), OFFICE * SEASON * np.where(strike, 0.4, 1)))
    assert found.times.tolist() == [pd.Timestamp("2017-09-12")]
    assert found.period == 7
    assert HOLIDAYS.isin(found.yearly).all() and len(found.yearly) < 2 * len(HOLIDAYS)


def test_a_holiday_that_is_far_deeper_than_in_other_years_is_reported():
    found = find(sales(np.random.default_rng(0), OFFICE * np.where(DAYS == "2017-07-04", 0.02, 1)))
    assert found.times.tolist() == [pd.Timestamp("2017-07-04")]


def test_each_summers_break_is_usual_and_a_closure_in_spring_is_not():
    summer = (DAYS.day_of_year > 180) & (DAYS.day_of_year < 235)
    closed = summer | between("2018-03-12", "2018-04-20")
    found = find(sales(np.random.default_rng(0), WEEK * np.where(closed, 0.5, 1)))
    assert found.times.tolist() == [pd.Timestamp("2018-03-12")]


@pytest.mark.parametrize(
    ("first", "last"), [("2012-01-01", "2016-12-31"), ("2010-08-13", "2014-01-13")]
)
def test_holidays_are_found_beside_a_break_each_other_and_the_end(first, last):
    days = pd.date_range(first, last)
    holidays = days.isin(holiday.USFederalHolidayCalendar().holidays(first, last))
    logs = -0.5 * (holidays + 1.0 * (days.month == 8))
    values = np.exp(logs[:, None] + 0.03 * np.random.default_rng(0).standard_normal((len(days), 2)))
    found = yearly_days(values, days.to_numpy().astype("M8[D]"))
    assert found[holidays & days.month.isin([1, 7, 12])].all()
    assert found[days.month == 8].sum() <= 1  # Gaps in a break would blur its edges.


def test_a_break_at_either_end_is_set_against_as_little_of_the_other_years():
    volume = WEEK * SEASON**2 * np.where(DAYS.month == 8, 0.6, 1)
    days = pd.date_range("2015-08-13", DAYS[-1])
    X = sales(np.random.default_rng(0), volume)
    X = pd.concat([X.shift(-364, "D").loc[days[0] : "2016-02-29"], X])
    assert not len(find(X.loc[:"2018-08-10"]))


@pytest.mark.parametrize("seed", range(3))
def test_an_event_has_no_echo_in_the_other_years(seed):
    volume = SEASON * np.where(between("2017-10-02", "2017-10-21"), 1.5, 1)
    found = find(sales(np.random.default_rng(seed), volume))
    assert found.period is None
    assert found.times.tolist() == [pd.Timestamp("2017-10-02")]


def test_two_years_are_too_few_and_a_given_period_counts_rows():
    X = sales(np.random.default_rng(0), OFFICE)
    for found in (find(X[:730]), find(X, period=7)):
        assert found.yearly is None
        assert len(found) and found.times.isin(HOLIDAYS).all()


def test_heavy_tails_seldom_make_holidays():
    rng, days = np.random.default_rng(0), DAYS.to_numpy().astype("M8[D]")
    assert_rate(
        [yearly_days(rng.standard_t(3, (len(days), 1)), days).any() for _ in range(60)], high=0.1
    )


def test_the_yearly_times_are_saved(tmp_path):
    found = find(sales(np.random.default_rng(0), OFFICE).tz_localize("Europe/Paris"))
    sg.save(found, tmp_path / "found.skg")
    assert sg.load(tmp_path / "found.skg").yearly.equals(found.yearly)


@pytest.mark.parametrize(("period", "length"), [(12, 400), (24, 600), (52, 1000)])
def test_a_trend_does_not_shorten_the_cycle(period, length):
    rng, times = np.random.default_rng(0), np.arange(length)[:, None]
    cycle = np.sin(2 * np.pi * (times / period + rng.random(3)))
    X = cycle + 0.5 * times / period + 0.3 * rng.standard_normal((length, 3))
    assert sg.detect(sg.AutoDetector(views=["level"]), X).period == period


def test_the_working_days_of_each_month_make_no_cycle_of_several_years():
    months = pd.date_range("1992-01-01", periods=301, freq="MS").to_numpy().astype("M8[D]")
    season = 1 + 0.2 * np.sin(2 * np.pi * np.arange(300) / 12)
    noise = np.random.default_rng(0).lognormal(0, 0.01, 300)
    X = pd.DataFrame(np.busday_count(months[:-1], months[1:]) * season * noise, months[:-1])
    assert find(X).period == 12


def test_a_fall_at_the_end_of_a_yearly_break_is_found_and_set_against_the_time_before():
    volume = WEEK * np.where(DAYS.month == 8, 0.5, 1) * np.where(DAYS >= "2018-09-01", 0.7, 1)
    X = sales(np.random.default_rng(0), volume)
    found = find(X)
    why = sg.explain(found, X)[found.times.get_loc("2018-09-01")]
    assert why.vertices["change"].max() < 0


def test_one_signals_change_is_not_lost_in_anothers_yearly_step():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(len(DAYS), 2)), DAYS, ["a", "b"])
    X["a"] += 10 * DAYS.year
    X.loc["2018":, "b"] += 6
    assert find(X).times.tolist() == [pd.Timestamp("2018-01-01")]


def test_periods_are_dates_too():
    X = sales(np.random.default_rng(0), OFFICE)
    assert find(X.to_period("D")).yearly.equals(find(X).yearly.to_period("D"))
