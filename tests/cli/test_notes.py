"""What the findings leave unsaid is noted beside them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from skgraphcp._report.notes import notes_on
from tests.test_explain import found_at

DAYS = pd.date_range("2024-01-01", periods=200)


def price(jump=0.0):
    steps = np.resize([1.0, -1.0, -1.0, 1.0], len(DAYS))
    steps[120] += jump
    return pd.DataFrame({"flat": 1.0, "price": 100 + steps.cumsum()}, DAYS)


def test_a_glaring_move_is_noted_unless_a_finding_is_near():
    X = price(-19)
    (note,) = notes_on(X, found_at(X, (40, 200)))
    assert note.startswith("Not reported: at 2024-04-30, signal price moved from 100 to 82, 18 ti")
    for span in [(118, 200), (100, 121)]:
        assert not notes_on(X, found_at(X, span))


def test_neither_a_cycle_nor_growth_is_a_glaring_move():
    weekly = price() + 50 * (DAYS.day_of_week == 6)[:, None]
    assert not notes_on(weekly, found_at(weekly, (40, 200), period=7))
    growing = price() * np.exp(np.arange(200) / 30)[:, None]
    assert not notes_on(growing, found_at(growing, (40, 200)))


@pytest.mark.parametrize(("span", "told"), [((1, 200), 1), ((1, 3), 0), ((10, 200), 0)])
def test_a_change_with_hardly_anything_before_it(span, told):
    notes = notes_on(price(), found_at(price(), span))
    assert [note[:36] for note in notes] == ["Only 1 time comes before 2024-01-02,"] * told


def test_the_command_prints_the_note(run):
    X = pd.DataFrame({"load": np.random.default_rng(0).standard_t(2, 200)}, DAYS)
    X.rename_axis("date").to_csv("load.csv")
    assert not len(sg.detect(sg.AutoDetector(), X))
    day = re.search(r"Not reported: at (\S+), signal load", run("detect", "load.csv").err)[1]
    steps = X.load.diff().abs()
    assert steps[day] > 8 * steps.median()


def test_a_move_is_judged_by_the_spread_that_was_reported():
    X = price()
    X["price"] = (X.price.diff().fillna(1) * np.where(np.arange(200) < 180, 1, 20)).cumsum()
    assert not notes_on(X, found_at(X, (180, 200)))
    assert notes_on(X, found_at(X, (40, 200)))


def test_monthly_days_that_were_ignored_are_no_glaring_move():
    X = price() + 50 * DAYS.is_month_end[:, None]
    found = found_at(X, (40, 200))
    assert not notes_on(X, replace(found, monthly=["the last day of each month"]))
    assert notes_on(X, found)


@pytest.mark.parametrize(("freq", "length", "told"), [("MS", 24, 1), ("MS", 40, 0), ("W", 24, 0)])
def test_two_years_cannot_show_their_seasons(freq, length, told):
    X = price()[:length].set_axis(pd.date_range("2020", periods=length, freq=freq))
    assert ["its year" in note for note in notes_on(X, found_at(X, (11, 12)))] == [True] * told
