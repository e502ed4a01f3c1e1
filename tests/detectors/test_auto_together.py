"""Events that meet in time stay apart, and each is told for what it is."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skgraphcp as sg
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.returns import with_returns_checked
from skgraphcp._stats.auto.tidy import Finding
from tests.helpers import assert_rate

TEAMS = np.repeat(range(4), 10)
DAYS = np.arange(98)
COUNTS = [2, pytest.param(12, marks=pytest.mark.slow)]


def office(seed, teams=TEAMS, volume=1.0, weekend=0.15):
    """Daily counts among 40 people. From day 49 on they are in these teams."""
    rng = np.random.default_rng(seed)
    activity = rng.lognormal(0, 0.4, 40)
    rates = [
        np.outer(activity, activity) * np.where(t[:, None] == t, 1, 0.05) for t in (TEAMS, teams)
    ]
    rates = np.array([400 * one / np.triu(one, 1).sum() for one in rates])[1 * (DAYS >= 49)]
    volume = volume * np.where(DAYS % 7 > 4, weekend, 1) * rng.lognormal(0, 0.06, 98)
    X = np.triu(rng.poisson(rates * volume[:, None, None]), 1)
    return 1.0 * (X + X.swapaxes(1, 2))


def away(X, days, people):
    X[days, people] = X[days, :, people] = 0
    return X


def spans(X):
    found = sg.detect(sg.AutoDetector(), X)
    return np.c_[found.indices, found.stops]


def summaries(X):
    return [one.summary for one in sg.explain(sg.detect(sg.AutoDetector(), X), X)]


STORIES = {
    "a team does not return from an outage": (
        lambda seed: away(away(office(seed), np.s_[42:49], np.s_[:]), np.s_[49:], np.s_[:10]),
        [(42, 49), (49, 98)],
    ),
    "half of the volume returns": (
        lambda seed: office(seed, volume=np.select([DAYS < 42, DAYS < 56], [1, 0.05], 0.5)),
        [(42, 56), (56, 98)],
    ),
    "an outage just after a closure": (
        lambda seed: away(away(office(seed), np.s_[49:], np.s_[:10]), np.s_[51:53], np.s_[:]),
        [(49, 98), (51, 53)],
    ),
    "two teams away at overlapping times": (
        lambda seed: away(away(office(seed), np.s_[42:54], np.s_[:10]), np.s_[49:61], np.s_[30:]),
        [(42, 54), (49, 61)],
    ),
}


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("story", STORIES)
def test_both_events_are_reported(story, count):
    make, expected = STORIES[story]
    # An edge may lie anywhere in a quiet weekend.
    found = [abs(spans(make(seed))[:, None] - expected).max(axis=2) <= 2 for seed in range(count)]
    assert np.mean([one.any(axis=0).all() for one in found]) >= (0.75 if count > 2 else 0.5)


@pytest.mark.parametrize("count", COUNTS)
def test_one_slow_hump_is_not_split_into_overlapping_episodes(count):
    hump = 1 + 3 * np.exp(-(((DAYS - 50) / 4) ** 2))
    found = [spans(office(seed, volume=hump)) for seed in range(count)]
    assert all(len(one) for one in found)
    assert_rate([len(one) > 1 for one in found], high=0.2)


def test_what_stays_after_an_episode_is_set_against_the_time_before():
    X = STORIES["a team does not return from an outage"][0](0)
    assert "before the episode" in summaries(X)[1] and "10 of 40 vertices went" in summaries(X)[1]


@pytest.mark.parametrize("count", COUNTS)
def test_a_weekly_log_that_falls_silent_has_that_one_change(count):
    # It stops on a Monday, and the closed weekend before is no part of that.
    found = [spans(office(seed, volume=DAYS < 56, weekend=0)).tolist() for seed in range(count)]
    assert all([56, 98] in one for one in found)
    assert_rate([len(one) > 1 for one in found], high=0.05)


def test_a_graph_that_is_copied_is_dated_at_the_first_copy():
    X = office(0)
    X[59:] = X[58]
    found = sg.detect(sg.AutoDetector(alpha=0.01), X)
    assert (found.indices.tolist(), found.views) == ([59], ["churn"])


def test_the_nights_of_a_three_day_log_are_a_cycle_and_no_silence():
    found = sg.detect(sg.AutoDetector(), office(0, volume=DAYS % 38 < 22, weekend=1))
    assert found.period == 38 and not len(found)


@pytest.mark.parametrize(("days", "unit"), [(1, 1), (4, 1e-6), (49, 1e6)])
def test_a_flood_on_one_tie_is_found_and_named(days, unit):
    X = office(days)
    X[49 : 49 + days, [3, 25], [25, 3]] += 2000
    found = sg.detect(sg.AutoDetector(alpha=0.01), X * unit)
    assert np.c_[found.indices, found.stops].tolist() == [[49, 49 + days]]
    (why,) = sg.explain(found, X * unit)
    assert "Most of the change is between vertices 3 and 25" in why.summary
    assert "changed partners" not in why.vertices["role"][[3, 25]].tolist()


def test_a_merger_is_told_as_one():
    (summary,) = summaries(office(0, TEAMS.clip(1)))
    assert "and one of 10 around vertex" in summary and "drew together" in summary


def test_a_hub_is_told_by_its_ties():
    X = np.sign(office(0, volume=0.2, weekend=1))
    X[60, 7] = X[60, :, 7] = np.arange(40) != 7
    (summary,) = sg.explain(sg.detect(sg.AutoDetector(views="hub"), X), X)
    assert f"the ties of vertex 7 rose from {X[30:60, 7].sum() / 30:.3g} to 39" in summary.summary


def test_a_fixed_timetable_that_drops_a_route_has_no_monthly_days():
    X = np.tile(office(0)[:7], (26, 1, 1))
    X[90:, 0, 1:4] = X[90:, 1:4, 0] = 0
    days = np.datetime64("2023-01-01") + np.arange(len(X))
    found = sg.detect(sg.AutoDetector(), sg.GraphSeries(X, times=days))
    assert not found.monthly and found.indices.tolist() == [90]


def test_a_large_bill_that_recurs_is_no_flood():
    X = office(0)
    X[[10, 33, 60, 85], 3, 25] = X[[10, 33, 60, 85], 25, 3] = 5000
    assert not len(sg.detect(sg.AutoDetector(alpha=0.01), X))


def test_a_flood_does_not_hide_a_team_that_leaves_that_day():
    X = away(office(0), np.s_[49:], np.s_[30:])
    X[49:54, [3, 25], [25, 3]] += 2000
    found = sg.detect(sg.AutoDetector(), X)
    lasting = np.flatnonzero((found.stops == 98) & (abs(found.indices - 49) <= 1))
    assert "10 of 40 vertices went quiet" in sg.explain(found, X)[lasting[0]].summary


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 49), st.integers(1, 30), st.sampled_from([0, 5, None]))),
    st.integers(1, 6),
    st.booleans(),
)
def test_any_heap_of_events_gives_ordered_findings_that_can_be_explained(events, width, graphs):
    X = 1.0 * np.random.default_rng(width).poisson(20, (50, 6, 6)) * (1 - np.eye(6))
    for start, length, factor in events[:4]:
        part = X[start : start + length, :width]
        part[:] = part[0] if factor is None else factor * part
    X = X if graphs else X.sum(axis=2)
    found = sg.detect(sg.AutoDetector(), X)
    assert (np.diff(found.indices, prepend=0) > 0).all() and (found.stops > found.indices).all()
    assert np.isfinite(found.vertex_scores[found.indices]).all() and (found.pvalues <= 0.05).all()
    assert all(one.interval[0] <= one.index <= one.interval[1] for one in sg.explain(found, X))


@pytest.mark.parametrize("count", [6, pytest.param(60, marks=pytest.mark.slow)])
def test_amounts_of_all_sizes_are_no_floods(count):
    rng, found = np.random.default_rng(0), []
    for _ in range(count):
        X = np.triu((rng.random((100, 30, 30)) < 0.04) * rng.lognormal(0, 3, (100, 30, 30)), 1)
        found.append(len(spans(X + X.swapaxes(1, 2))) > 0)
    assert_rate(found, high=0.05)


@pytest.mark.parametrize(("last", "spans"), [(10, [(60, 100), (68, 100)]), (900, [(60, 68)])])
def test_an_episode_after_which_the_log_stays_down_is_two_changes(last, spans):
    volume = np.random.default_rng(0).poisson(np.repeat([900, 150, last], [60, 8, 32])) + 1.0
    episode = Finding(60, 68, "activity", 9.0, 2)
    told = with_returns_checked([episode], volume, Clock(np.arange(100)))
    assert [one[:2] for one in told] == spans


def test_an_episode_amid_steady_growth_stays_one():
    episode = Finding(60, 70, "ties", 9.0, 2)
    volume = np.exp(0.06 * np.arange(100))
    assert with_returns_checked([episode], volume, Clock(np.arange(100))) == [episode]
