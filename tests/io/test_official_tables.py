"""The layouts in which statistical offices and meters publish their series."""

import calendar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skgraphcp import read
from tests.io.odd_logs import assert_same_outcome, in_pieces, outcome

VALUES = np.random.default_rng(0).normal(50, 5, (20, 12)).round(2)
MONTHS = pd.date_range("2001-01-01", periods=240, freq="MS")
HOURS = pd.date_range("2021-03-13", periods=240, freq="h")


@pytest.fixture
def saved(write):
    return lambda columns, **how: write(pd.DataFrame(columns).to_csv(index=False, **how))


@pytest.mark.parametrize("gap", ["..", ":"])
@pytest.mark.parametrize("name", ["X{}", "Y{}", "{0} [YR{0}]", "X{}.01.01"])
def test_decorated_years_across_the_top(saved, name, gap):
    table = pd.DataFrame(VALUES, columns=[name.format(2001 + i) for i in range(12)])
    table.insert(0, "Country", list("abcdefghijklmnopqrst"))
    table.iloc[0, 1:9] = np.nan
    signals = read(saved(table, na_rep=gap))
    assert_array_equal(signals.T, table.iloc[:, 1:])
    assert str(signals.index[-1])[:4] == "2012"


@pytest.mark.parametrize("how", [{}, {"sep": ";", "decimal": ","}])
def test_years_by_months_are_one_signal(saved, how):
    table = pd.DataFrame(VALUES, columns=calendar.month_abbr[1:]).assign(Annual=1.5)
    table.insert(0, "Year", range(2001, 2021))
    table.iloc[-1, 10:] = np.nan
    with pytest.warns(UserWarning, match="one monthly signal"):
        signals = read(path := saved(table, **how))
    assert signals.index.equals(MONTHS[:-3])
    assert_array_equal(signals["value"], VALUES.ravel()[:-3])
    assert read(path, transpose=False).shape == (20, 13)


def test_a_year_and_a_period(saved):
    path = saved({"year": MONTHS.year, "period": MONTHS.strftime("M%m"), "x": VALUES.ravel()})
    assert read(path).index.equals(MONTHS)


def test_a_short_year_is_refused_with_its_format(saved):
    path = saved({"month": MONTHS.strftime("%b-%y"), "x": VALUES.ravel()})
    with pytest.raises(ValueError, match="pass time_format='%b-%y'"):
        read(path)
    assert read(path, time_format="%b-%y").index.equals(MONTHS)


@pytest.mark.parametrize("years", [range(2001, 2011), range(1995, 2015)])
@pytest.mark.parametrize(("mark", "digits"), [("-", 2), ("/", 2), ("/", 4)])
def test_seasons_are_no_months(saved, years, mark, digits):
    seasons = [f"{year}{mark}{str(year + 1)[-digits:]}" for year in years]
    signals = read(saved({"year": seasons, "x": VALUES[: len(years), 0]}))
    assert signals.index.tolist() == [pd.Timestamp(year, 1, 1) for year in years]


def test_months_are_no_seasons(saved):
    assert read(saved({"month": MONTHS.strftime("%Y-%m"), "x": VALUES.ravel()})).index.equals(
        MONTHS
    )


def test_a_log_of_seasons_in_pieces(saved):
    ends = np.random.default_rng(0).integers(0, 9, (2, 600))
    seasons = np.repeat([f"{year}-{year - 1999:02}" for year in range(2005, 2017)], 50)
    expected = outcome(path := saved({"time": seasons, "from": ends[0], "to": ends[1]}), {})
    assert len(expected[0]) == 12
    with in_pieces(400):
        assert_same_outcome(outcome(path, {}), expected)


@pytest.mark.parametrize(
    "time",
    [
        {"Date": HOURS.date, "Hour Ending": HOURS.hour + 1},
        {"Date": HOURS.date, "Time": [f"{hour + 1:02}:00" for hour in HOURS.hour]},
        {"Time": [f"{one:%d/%m/%Y} {one.hour + 1:02}:00:00" for one in HOURS]},
        {"Time": [f"{one:%Y-%m-%d}T{one.hour + 1:02}:00Z" for one in HOURS]},
    ],
)
def test_hours_that_are_named_by_their_end(saved, time):
    signals = read(saved(time | {"load": VALUES.ravel()}))
    assert signals.index.tz_localize(None).equals(HOURS + pd.Timedelta(hours=1))


def test_the_24th_minute_is_no_end_of_a_day(saved):
    times = pd.date_range("2021-03-13 00:24", periods=240, freq="h")
    path = saved({"time": times.strftime("%d/%m/%Y %H:%M:%S"), "load": VALUES.ravel()})
    assert read(path).index.equals(times)


@pytest.mark.parametrize(
    ("first", "months", "options"),
    [
        ("store", calendar.month_abbr[1:], {}),
        ("Year", ["Jan", *sorted(calendar.month_abbr[2:])], {}),
        ("Year", calendar.month_abbr[1:], {"freq": 1}),
    ],
)
def test_other_tables_with_a_column_for_each_month(first, months, options, recwarn):
    table = pd.DataFrame(VALUES, columns=months)
    table.insert(0, first, range(2001, 2021))
    assert list(read(table, **options)) == months


def test_marks_for_no_number_are_names_among_text():
    log = pd.DataFrame({"time": [0, 1], "source": ["..", "src"], "target": ["lib", ":"]})
    assert list(read(log).vertices) == ["..", ":", "lib", "src"]
