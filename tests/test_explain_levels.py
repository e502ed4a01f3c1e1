"""Levels that drift, cycle or add up are found and told with the size and sign of their jump."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import skgraphcp as sg
from skgraphcp._stats.auto.totals import running_totals, with_rates
from tests.helpers import assert_rate
from tests.test_explain import found_at

ROWS = np.arange(280)
LATE = ROWS >= 168


def told(**signals):
    """The explanation of the only detection, which must be at the change."""
    X = pd.DataFrame(signals)
    (why,) = sg.explain(sg.detect(sg.AutoDetector(alpha=0.01), X), X)
    assert abs(why.index - 168) <= 1
    return why, why.vertices.iloc[0]


@pytest.mark.parametrize("week", [[1], [1, 1, 1, 1, 1, 0.6, 0.6]])
def test_a_fall_amid_growth_is_a_fall(week):
    growth = 1000 * 9 ** (ROWS / 280) * np.resize(week, 280)
    why, top = told(visits=np.random.default_rng(0).poisson(growth * np.where(LATE, 0.5, 1)))
    assert "the level of visits fell" in why.summary
    assert top.after / top.before == pytest.approx(0.5, abs=0.05)


def test_a_price_that_halves_is_named_alone():
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.02, (280, 4)).cumsum(axis=0))
    prices[LATE, 1] /= 2
    why, top = told(**dict(zip("ABCD", prices.T, strict=True)))
    assert why.vertices.role[why.vertices.role != ""].to_dict() == {"B": "level"}
    assert [top.before, top.after] == pytest.approx(prices[167:169, 1], rel=0.05)


def test_a_cycle_that_doubles_with_its_level_is_a_change_of_level():
    day = 200 + 150 * np.sin(2 * np.pi * ROWS / 24)
    why, top = told(requests=np.random.default_rng(0).poisson(day * (1 + LATE)))
    assert "the level of requests rose" in why.summary
    assert top.after / top.before == pytest.approx(2, rel=0.03)


def test_a_stuck_sensor_has_no_spread_left():
    noise = np.random.default_rng(0).standard_normal((2, 280))
    heat = 5 * np.sin(2 * np.pi * ROWS / 24) + noise[0]
    _, top = told(heat=heat, volts=np.where(LATE, 230.1, 230 + noise[1]))
    assert (top.name, top.measure, top.after) == ("volts", "spread", 0)


@pytest.mark.parametrize("rate", [0, 30])
def test_a_meter_is_judged_by_its_rate(rate):
    used = np.random.default_rng(0).normal(1, 0.1, 280) * np.where(LATE, rate, 10)
    why, top = told(meter=5000 + used.cumsum())
    assert "the rate of meter" in why.summary
    assert [top.before, top.after] == pytest.approx([10, rate], rel=0.03)


def test_what_counts_as_a_running_total():
    rng = np.random.default_rng(0)
    totals = [0.1 * ROWS, rng.poisson(0.5, 280).cumsum(), -rng.random(280).cumsum()]
    others = [ROWS // 100, 20 * ROWS + rng.standard_normal(280), rng.standard_normal(280).cumsum()]
    assert running_totals(pd.DataFrame(totals + others).T).tolist() == [True] * 3 + [False] * 3


def test_rates_match_pandas_and_leave_the_input_alone():
    X = pd.DataFrame(np.random.default_rng(0).random((50, 2))).cumsum()
    X.iloc[[7, 20, 21], 0] = np.nan
    given = X.copy()
    np.testing.assert_allclose(with_rates(given), X.diff())
    assert given.equals(X)


def meter():
    days = pd.date_range("2024-01-01 09:00", periods=200)
    return pd.DataFrame({"meter": np.random.default_rng(0).normal(100, 5, 200).cumsum()}, days)


@pytest.mark.parametrize(
    "read",
    [
        lambda X: X.drop(X.index[[30, 90, 150]]),
        lambda X: X.iloc[np.r_[:120, 120:200:2]],
        lambda X: X.assign(serial=np.arange(200)).drop(X.index[100:104]).assign(serial=range(196)),
        lambda X: X.assign(meter=np.float32(0.1) * np.arange(200, dtype="f4")),
    ],
    ids=["absent days", "read less often", "beside a serial number", "single precision"],
)
def test_a_steady_total_is_no_change_however_it_is_read(read):
    assert not len(sg.detect(sg.AutoDetector(alpha=0.01), read(meter())))


@pytest.mark.parametrize("even", [False, True])
def test_a_leap_in_a_total_is_found_even_after_a_blank(even):
    X = meter().assign(meter=np.arange(200.0)) if even else meter()
    X.iloc[120:] += 5000
    X.iloc[119] = np.nan
    assert sg.detect(sg.AutoDetector(alpha=0.01), X).indices.tolist() == [120]


def test_a_total_that_falls_faster_is_told_so():
    used = np.random.default_rng(0).normal(1, 0.1, 280) * np.where(LATE, 20, 10)
    assert "the rate at which fuel falls rose from" in told(fuel=9000 - used.cumsum())[0].summary


@pytest.mark.parametrize("wobble", [0, 0.05])
def test_a_steady_count_in_a_long_table_is_no_change(wobble):
    rng = np.random.default_rng(0)
    count = 50_000 + np.arange(1907) + wobble * rng.standard_normal(1907)
    assert not len(sg.detect(sg.AutoDetector(alpha=0.01), np.c_[count, rng.standard_normal(1907)]))


@pytest.mark.slow
def test_alpha_holds_on_running_totals():
    def fired(seed):
        rng = np.random.default_rng(seed)
        counts = rng.poisson(rng.uniform(2, 50, 3), (int(rng.choice([30, 60, 150])), 3))
        return len(sg.detect(sg.AutoDetector(), counts.cumsum(axis=0))) > 0

    assert_rate([fired(seed) for seed in range(120)], high=0.05)


def test_a_fall_amid_the_growth_of_a_network_is_a_fall():
    rng, days = np.random.default_rng(0), np.arange(80)
    upper = np.triu(rng.poisson(25 ** (days / 80) / (1 + (days >= 45)), (40, 40, 80)).T, 1)
    X = upper + upper.swapaxes(1, 2)
    (why,) = sg.explain(sg.detect(sg.AutoDetector(alpha=0.01, views="volume"), X), X)
    before, after = upper[44:46].sum(axis=(1, 2))
    assert f"from {before:,} to {after:,} per step at first" in why.summary


def test_a_gap_in_a_signal_that_only_cycles_is_no_change_of_its_level():
    X = pd.DataFrame({"duty": np.resize([60.0, 70.0], 240)})
    X["heat"] = np.random.default_rng(0).standard_normal(240) + 8 * (X.index >= 50)
    X.iloc[[0, 60, 62], 0] = np.nan
    (why,) = sg.explain(sg.detect(sg.AutoDetector(period=2), X), X)
    assert why.vertices.loc["duty", "change"] == pytest.approx(0, abs=1e-9)
    assert "duty" not in why.summary


@pytest.mark.parametrize(
    ("walks", "pair"),
    [("", "a and b"), ("b", "the values of a and the steps of b"), ("ab", "the steps of a and b")],
)
def test_a_correlation_of_steps_is_told_as_such(walks, pair):
    steps = pd.DataFrame(np.random.default_rng(0).normal(size=(280, 2)), columns=["a", "b"])
    steps.loc[LATE, "b"] = 0.95 * steps.a + 0.3 * steps.b
    X = steps.apply(lambda one: one.cumsum() if one.name in walks else one)
    why = given(X, "correlation")
    assert f"the correlation between {pair} rose from" in why.summary
    assert why.ties["after"].iloc[0] == pytest.approx(steps[LATE].corr().a.b, abs=0.01)


def given(X, view):
    (why,) = sg.explain(replace(found_at(X, (168, 280)), views=[view]), X)
    return why


def test_a_move_that_comes_later_is_told_as_one_of_means():
    rng = np.random.default_rng(0)
    steps = rng.normal(0, 0.1, 280) + 1.0 * ((ROWS > 200) & (ROWS < 230))
    X = pd.DataFrame({"oil": 5 + steps.cumsum()})
    means = f"from {X.oil[~LATE].mean():.3g} to {X.oil[LATE].mean():.3g}"
    assert f"{means} (means of 168 rows before and 112 from then on)" in given(X, "level").summary

    X["oil"] = 5 + rng.normal(0, 0.1, 280).cumsum() + 3 * LATE
    assert "means of" not in given(X, "level").summary


@pytest.mark.parametrize("view", ["level", "spread", "correlation"])
def test_where_no_signal_stands_out_the_clearest_is_named(view):
    # The two sides hold the same rows, but for a slight change.
    rows = np.random.default_rng(0).normal(size=(56, 3))
    X = pd.DataFrame(np.tile(rows, (5, 1)), columns=["a", "b", "c"])
    X.loc[LATE, "b"] = {"level": X.b + 0.1, "spread": X.b * 1.05}.get(view, X.b + 0.1 * X.c)
    faint, lead = given(X, view).summary.split(" The clearest move is ")
    assert faint.endswith("stands out by itself.")
    pair = f"from {X[~LATE].corr().b.c:.2f} to {X[LATE].corr().b.c:.2f}"
    assert lead.startswith(
        f"between b and c, {pair}" if view == "correlation" else f"that the {view} of b rose"
    )


def test_correlations_near_one_are_told_apart():
    noise = np.random.default_rng(0).normal(size=(2, 280))
    X = pd.DataFrame({"a": noise[0], "b": noise[0] + np.where(LATE, 0.09, 0.03) * noise[1]})
    before, after = (X[side].corr().a.b for side in (~LATE, LATE))
    assert f"from {before:.3f} to {after:.3f}" in given(X, "correlation").summary


def test_a_level_beside_a_rate_is_not_called_a_rate():
    noise = np.random.default_rng(0).normal(size=(2, 280))
    why, _ = told(meter=(10 + 20 * LATE + noise[0]).cumsum(), heat=noise[1] + 3 * LATE)
    assert "the rate of meter rose" in why.summary
    assert why.summary.endswith(", and heat moved too.")


def test_columns_of_several_levels_are_named_by_their_tuples(tmp_path):
    values = np.random.default_rng(0).normal(size=(280, 4)) + 6 * LATE[:, None] * [0, 0, 1, 0]
    X = pd.DataFrame(values, columns=pd.MultiIndex.from_product([["a", "b"], ["low", "high"]]))
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert sg.explain(found, X)[0].vertices.index[0] == ("b", "low")
    sg.write_report(found, X, tmp_path / "page.html")
    assert "low" in (tmp_path / "page.html").read_text(encoding="utf-8")
