"""Dates written as 800102, and decimal years."""

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from tests.io.odd_logs import assert_same_outcome, in_pieces, outcome

MONTHS = 1949 + np.arange(60) / 12


def series(times, name="time"):
    return pd.DataFrame({name: times, "x": np.random.default_rng(0).normal(size=len(times))})


@pytest.mark.parametrize("first", ["1980-01-02", "1999-06-01", "2005-01-03"])
def test_six_digits(first, write):
    days = pd.bdate_range(first, periods=400)
    table = series(days.strftime("%y%m%d").astype(int), "date")
    for source in (table, write(table.to_csv(index=False))):
        assert list(sg.read(source).index) == list(days)


@pytest.mark.parametrize("form", ["%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y", "%y%m%d%H"])
@pytest.mark.parametrize("kind", [int, float])
def test_a_format_of_digits_gets_its_leading_zeros_back(form, kind, write):
    days = pd.date_range("2000-11-01", periods=120)
    table = series(days.strftime(form).astype(kind), "date")
    for source in (table, write(table.to_csv(index=False))):
        assert list(sg.read(source, time="date", time_format=form).index) == list(days)


@pytest.mark.parametrize(
    ("years", "freq"),
    [
        (MONTHS, "MS"),
        (MONTHS.round(2), "MS"),
        ((MONTHS + 1 / 24).round(3), "MS"),
        (MONTHS[::3], "QS"),
        (1949 + np.arange(900) / 365, "D"),
    ],
)
def test_decimal_years(years, freq, write):
    signals = sg.read(write(series(years).to_csv(index=False)))
    assert list(signals.index) == list(pd.date_range("1949", periods=len(years), freq=freq))


@pytest.mark.parametrize(
    "times",
    [
        np.arange(60) / 4,
        1949 + np.arange(60) / 10,
        1949 + np.arange(60) / 52,
        800101 + np.arange(300),
        pd.bdate_range("1962", periods=90).strftime("%y%m%d").astype(int),
    ],
)
def test_other_numbers_stay(times):
    np.testing.assert_array_equal(sg.read(series(times)).index, times)


@pytest.mark.parametrize(
    ("options", "count", "kind"),
    [
        ({"start": 1950, "end": 1952}, 24, "M"),
        ({"start": "1950-07-01"}, 42, "M"),
        ({"start": 1950.5}, 42, "f"),
        ({"time": "time"}, 60, "f"),
        ({"freq": 1}, 5, "if"),
        ({"freq": "YS"}, 5, "M"),
        ({"time": "time", "time_format": "decimal-months"}, 60, "M"),
    ],
)
def test_options_keep_their_meaning(options, count, kind):
    signals = sg.read(series(MONTHS), **options)
    assert len(signals) == count and signals.index.dtype.kind in kind


def test_the_explicit_reader_guesses_nothing(write):
    assert sg.read_signals(write(series(MONTHS).to_csv(index=False))).index.dtype.kind == "f"


def test_an_edge_log_whole_or_in_pieces(write):
    ends = np.random.default_rng(0).integers(9, size=(2, 1200))
    log = pd.DataFrame({"time": MONTHS.repeat(20), "source": ends[0], "target": ends[1]})
    path = write(log.to_csv(index=False))
    assert list(sg.read(path).times) == list(pd.date_range("1949", periods=60, freq="MS"))
    expected = outcome(path, {})
    with in_pieces(5000):
        assert_same_outcome(outcome(path, {}), expected)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Time (s)", 1990 + np.arange(60) / 4),
        ("time", 1800 + np.arange(60) / 4),
        ("time", 1800 + np.arange(900) / 360),
    ],
)
def test_seconds_from_the_middle_of_a_recording_stay(name, times):
    np.testing.assert_array_equal(sg.read(series(times, name)).index, times)


@pytest.mark.parametrize(
    "options", [{"start": "210301"}, {"start": 210301, "time_format": "%y%m%d"}]
)
def test_a_bound_may_be_written_as_the_file_writes_it(options):
    table = series(pd.date_range("2021", periods=100).strftime("%y%m%d").astype(int), "date")
    assert sg.read(table, **options).index[0] == pd.Timestamp("2021-03-01")
