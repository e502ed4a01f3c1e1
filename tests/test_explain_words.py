"""The summary of signals leads with what the detector saw, and adds nothing far-fetched."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from tests.test_explain import found_at

ROWS = np.arange(240)
LATE = ROWS >= 150


def told(X, view, span=(150, 240), shares=None, period=None):
    """The explanation of a detection in that view, with these shares for the signals."""
    found = replace(found_at(X, span, period=period), views=[view])
    if shares is not None:
        found = replace(found, vertex_scores=np.tile(shares, (len(X), 1)), vertices=X.columns)
    (why,) = sg.explain(found, X)
    return why


def noise(names, seed=0):
    values = np.random.default_rng(seed).normal(size=(len(ROWS), len(names)))
    return pd.DataFrame(values, columns=list(names))


def sales(seed):
    """Monthly signals that grow and wander, with a cycle that grows with them."""
    year = 0.3 * np.sin(2 * np.pi * ROWS / 12)[:, None]
    logs = (0.01 + 0.01 * noise("abcdef", seed)).cumsum() + 0.02 * noise("abcdef", seed + 100)
    return 1000 * np.exp(logs + year)


@pytest.mark.parametrize("seed", range(4))
def test_the_signal_that_jumped_amid_growth_is_told_alone(seed):
    X = sales(seed)
    X.loc[LATE, "d"] *= 0.5
    # Growth alone can give the other signals as large a share of the detection.
    why = told(X, "level", shares=np.full(6, 1 / 6), period=12)
    assert why.summary.startswith("From time 150, the level of d fell from")
    assert why.vertices.role[why.vertices.role != ""].to_dict() == {"d": "level"}
    assert why.vertices.after.d / why.vertices.before.d == pytest.approx(0.5, abs=0.07)


def test_an_episode_amid_growth_is_set_against_the_months_just_before_it():
    X = sales(0)
    usual = X.d[150:154].mean()
    X.loc[150:153, "d"] *= 0.85
    top = told(X, "level", (150, 154), [0.1, 0.1, 0.1, 0.5, 0.1, 0.1], 12).vertices.iloc[0]
    assert top.name == "d"
    assert [top.before, top.after] == pytest.approx([usual, 0.85 * usual], rel=0.04)


def test_a_brief_recovery_is_a_rise_though_it_stays_below_the_long_mean():
    level = np.select([ROWS < 135, (ROWS >= 150) & (ROWS < 159)], [100, 70], 30)
    X = 0.5 * noise("a").cumsum() + level[:, None]
    top = told(X, "level", (150, 159)).vertices.iloc[0]
    assert top.change == pytest.approx(40, abs=4)


def test_a_slide_over_several_rows_is_told_in_full_and_without_the_later_growth():
    slide = -np.clip(ROWS - 147, 0, 6) * 5 + np.clip(ROWS - 170, 0, None)
    why = told(0.3 * noise("a").cumsum() + 200 + slide[:, None], "level")
    assert -31 < why.vertices.change.a < -20 and "means of" not in why.summary


def test_those_that_moved_come_in_the_order_of_the_detector():
    X = noise("abc") + np.outer(LATE, [3, 2, 0])
    why = told(X, "level", shares=[0.2, 0.3, 0.5])
    assert why.vertices.index.tolist() == ["b", "a", "c"]
    assert why.summary.endswith(", and that of a rose too.")


def test_signals_that_went_the_other_way_are_told_so():
    summary = told(noise("abc") + np.outer(LATE, [5, 3, -3]), "level").summary
    assert summary.endswith(", and that of b rose too, while that of c fell.")


@pytest.mark.parametrize(
    ("names", "view", "shares", "words"),
    [
        ("a", "level", None, "the level of a"),
        ("a", "spread", None, "the spread of a"),
        ("ab", "correlation", None, "the correlation between a and b"),
        ("abc", "level", [0.1, 0.8, 0.1], "the level of b"),
    ],
)
def test_a_faint_move_is_told_plainly_if_it_is_clear_whose_it_is(names, view, shares, words):
    summary = told(noise(names), view, shares=shares).summary
    assert summary.startswith(f"From time 150, {words} ") and "stands out" not in summary


def test_a_finding_of_correlation_leads_with_it_beside_a_clearer_move():
    X = noise("abc") + np.outer(LATE, [0, 0, 5])
    first, second = told(X, "correlation").summary.split(". ")
    assert "the correlation between" in first and second.startswith("The level of c rose")


def test_a_mean_correlation_is_not_illustrated_by_a_pair_that_went_the_other_way():
    X, common = noise("abcdefgh"), noise("z", 1).z
    X = X.add(np.where(LATE, 0.4, 1.5) * common, axis=0)
    X.loc[LATE, "b"] = X.a + 0.05 * X.b
    summary = told(X, "correlation").summary
    assert "most of all between a and b" in summary and "mean correlation" not in summary


def test_one_signal_that_leaves_the_others():
    X = noise("abcdef").add(2 * noise("z", 1).z, axis=0)
    X.loc[LATE, "c"] = 2.2 * noise("c", 2).c
    summary = told(X, "correlation", shares=[0.1, 0.1, 0.5, 0.1, 0.1, 0.1]).summary
    assert "the correlations of c with the others fell, most of all between" in summary


def test_among_signals_that_wander_one_with_less_memory_is_also_taken_by_its_steps():
    steps = noise("abc")
    steps.loc[LATE, "b"] = 0.95 * steps.a + 0.3 * steps.b
    X = steps.cumsum().assign(b=steps.b.ewm(alpha=0.3).mean())
    assert "between the steps of a and b rose" in told(X, "correlation").summary


def test_a_level_that_falls_to_nothing_takes_its_spread_with_it_unsaid():
    X = (20 + noise("abc")).mul(~LATE, axis=0)
    why = told(X, "level")
    assert "spread" not in why.summary and set(why.vertices.role) == {"level"}


@pytest.mark.parametrize(("stop", "said"), [(240, True), (162, False)])
def test_another_signal_s_spread_is_added_only_from_enough_rows(stop, said):
    X = noise("ab") * np.where(LATE[:, None], [1, 6], 1) + np.outer(LATE, [5, 0])
    summary = told(X, "level", (150, stop), [0.9, 0.1]).summary
    assert "the level of a rose" in summary and ("The spread of b rose" in summary) == said
