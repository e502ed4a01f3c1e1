"""Explanations: their numbers, their words, whom they name, and their intervals."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp._explain import words
from skgraphcp.datasets import make_block_changes, make_chatter, make_correlation_changes
from tests.contract.registry import CHANGE, DEFAULTS, NAMES, cases

DAYS = pd.date_range("2021-03-01", periods=70)
PEOPLE = np.array([f"p{i:02}" for i in range(30)])


def found_at(X, *spans, period=None, lasting=True):
    """A Detection with these starts and stops, as if a detector had made it."""
    starts, stops = np.array(spans).T
    return sg.Detection(
        indices=starts,
        stops=stops,
        pvalues=np.full(len(starts), 0.01),
        statistic=np.ones(len(X)),
        threshold=0.5,
        timeline=getattr(X, "times", getattr(X, "index", None)),
        method="Given",
        lasting=lasting,
        period=period,
    )


def mail(seed=0):
    """Busy weekdays and quiet weekends. From day 40, five people are gone."""
    rng = np.random.default_rng(seed)
    times = DAYS.repeat(rng.poisson(np.where(DAYS.day_of_week < 5, 200, 40)))
    source, step = rng.integers(30, size=len(times)), rng.integers(1, 30, len(times))
    ends = np.sort([source, (source + step) % 30], axis=0)
    log = pd.DataFrame({"time": times, "source": PEOPLE[ends[0]], "target": PEOPLE[ends[1]]})
    log = log.assign(size=rng.integers(1, 4, len(log)), topic=rng.choice(["a", "b"], len(log)))
    return log[(ends[0] >= 5) | (times < DAYS[40])]


@pytest.mark.parametrize("period", [None, 7])
@pytest.mark.parametrize("stop", [70, 43])
def test_every_number_for_graphs_equals_pandas_on_the_log(period, stop):
    log = mail()
    X = sg.GraphSeries.from_edges(log, weight="size", category="topic")
    (why,) = sg.explain(found_at(X, (40, stop), period=period), X)
    before, after = DAYS[10:40], DAYS[40:stop]
    assert DAYS[why.before].equals(before) and DAYS[why.after].equals(after)

    def means(daily):
        earlier = daily.reindex(before, fill_value=0)
        if period:  # For each day after, the mean of the same weekday before.
            earlier = earlier.groupby(before.day_of_week).mean().loc[after.day_of_week]
        sides = {"before": earlier.mean(), "after": daily.reindex(after, fill_value=0).mean()}
        return pd.DataFrame(sides).eval("change = after - before")

    ends = log.melt(["time", "size"], ["source", "target"])
    people = ends.pivot_table("size", "time", "value", "sum", fill_value=0)
    pairs = log.pivot_table("size", "time", ["source", "target"], "sum", fill_value=0)
    totals = log.pivot_table("size", "time", "topic", "sum").add_prefix("interactions in ")
    totals["interactions"], totals["ties"] = pairs.sum(axis=1), (pairs > 0).sum(axis=1)
    totals["active vertices"] = (people > 0).sum(axis=1)
    for table, daily in ((why.totals, totals), (why.vertices, people), (why.ties, pairs)):
        expected = means(daily).query("before + after > 0")
        assert_allclose(table[list(expected)].sort_index(), expected.sort_index(), atol=1e-9)
    name = "ties" if "number of ties" in why.summary else "interactions"
    low, high = means(totals).loc[name, ["before", "after"]]
    if period:
        assert f"fell by {1 - high / low:.0%}, from {low:.0f} to {high:.0f} a day" in why.summary
        assert "5 of 30 vertices went quiet (above all p0" in why.summary
    assert set(why.vertices.index[:5]) == set(PEOPLE[:5])


def test_every_number_for_signals_equals_pandas():
    X, _ = make_correlation_changes(n_signals=8, correlation=(0, 0.8), n_affected=3, random_state=0)
    X = X.set_axis(list("abcdefgh"), axis=1)
    linked = X[100:].corr().sum().nlargest(3).index
    level, spread, walk = X.columns.difference(linked)[:3]
    X.loc[100:, level] += 3
    X.loc[100:, spread] *= 4
    X[walk] = X[walk].cumsum()
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.03)
    (why,) = sg.explain(found_at(X, (100, 200)), X)
    roles = why.vertices["role"]
    assert (roles[level], roles[spread], roles[walk]) == ("level", "spread", "")
    assert (roles[linked] == "correlation").all() and why.groups == [set(linked)]
    for side, rows in {"before": X[:100], "after": X[100:]}.items():
        moves = rows.assign(**{walk: rows[walk].diff()})
        pairs = moves.corr().mask(np.eye(8, dtype=bool))
        measures = {"level": rows.mean(), "spread": moves.std(), "correlation": pairs.mean()}
        own = [measures[measure][name] for name, measure in why.vertices["measure"].items()]
        assert_allclose(why.vertices[side], own)
        assert_allclose(why.ties[side], [pairs.loc[pair] for pair in why.ties.index])
        assert_allclose(why.totals[side], [measures[q[5:]].mean() for q in why.totals.index])
        assert getattr(why.groups[0], side) == pytest.approx(np.nanmean(pairs.loc[linked, linked]))
    low, high = why.vertices.loc[level, ["before", "after"]]
    assert f"level of {level} rose from {low:.3g} to {high:.3g}" in why.summary


def test_sides_end_at_changes_and_skip_episodes_and_gaps():
    values = sg.GraphSeries.from_edges(mail()).to_numpy()
    values[23:25] = np.nan
    X = sg.GraphSeries(values)
    _, episode, why, _ = sg.explain(found_at(X, (12, 70), (16, 19), (25, 70), (31, 70)), X)
    assert why.before.tolist() == [12, 13, 14, 15, 19, 20, 21, 22]
    assert why.after.tolist() == list(range(25, 31)) and why.interval[0] <= 23
    assert (episode.before.tolist(), episode.after.tolist()) == ([12, 13, 14, 15], [16, 17, 18])


def membership(seed, exponent=None):
    shape = {"n_vertices": 50, "p": 0.15, "strength": 0.24, "degree_exponent": exponent}
    return make_block_changes(kind="membership", random_state=seed, return_vertices=True, **shape)


@pytest.mark.parametrize("exponent", [None, 2.2])
def test_those_who_change_community_head_the_list(exponent):
    right = 0
    for X, _, (movers,) in (membership(seed, exponent) for seed in range(500, 510)):
        (why,) = sg.explain(found_at(X, (30, 60)), X)
        right += why.vertices.index[:6].isin(movers).sum()
    assert right >= 54
    assert re.match(r"From time 30, \d vertices moved from the group around vertex", why.summary)
    assert "the volume did not clearly change" in why.summary


def test_each_role_is_told_apart():
    rng, rates = np.random.default_rng(0), np.ones((60, 40, 40))
    for vertex, factors in enumerate([(0, 1), (1, 0), (1, 5), (5, 1)]):
        rates[:, vertex] *= np.repeat(factors, 30)[:, None]
    rates[:30, 4, ::2] = rates[30:, 4, 1::2] = 0
    upper = rng.poisson(np.triu(0.3 * rates * rates.swapaxes(1, 2), 1))
    X = sg.GraphSeries(upper + upper.swapaxes(1, 2))
    (why,) = sg.explain(found_at(X, (30, 60)), X)
    roles = ["arrived", "left", "busier", "quieter", "changed partners"]
    assert why.vertices["role"].sort_index().tolist() == roles + [""] * 35


@pytest.mark.parametrize(("kind", "verb"), [("split", "apart"), ("merge", "together")])
def test_groups_that_split_or_merge(kind, verb):
    X, _ = make_block_changes(n_vertices=60, kind=kind, p=0.15, strength=0.8, random_state=0)
    (why,) = sg.explain(found_at(X, (30, 60)), X)
    assert sorted(map(sorted, why.groups)) == [list(range(30)), list(range(30, 60))]
    group, after = pickle.loads(pickle.dumps(why)).groups[0], X[30:].to_numpy().sum(axis=0)
    rows = after[sorted(group)]
    assert group.after == pytest.approx(rows[:, sorted(group)].sum() / rows.sum())
    between = 2 * after[:30, 30:].sum() / after.sum()
    assert f"drew {verb}, with {between:.0%} of their weight between them" in why.summary


def test_where_nothing_happened_little_is_said():
    series = [
        make_block_changes(n_vertices=40, p=0.1, changes=(), random_state=s)[0] for s in range(20)
    ]
    series += [make_correlation_changes(60, changes=(), random_state=s)[0] for s in range(20)]
    told = [sg.explain(found_at(X, (30, 60)), X)[0].summary for X in series]
    # At 10% for all the checks together, more than 10 of 40 has a chance of 1 in 600.
    assert sum("stands out by itself" not in text for text in told) <= 10


@pytest.mark.parametrize("kind", ["split", "density", "level"])
@pytest.mark.slow
def test_intervals_cover_a_weak_change_and_shrink_for_a_strong_one(kind):
    def interval(strength, seed):
        rng = np.random.default_rng(seed)
        if kind == "level":
            X = pd.DataFrame(
                rng.normal(size=(60, 3)) + 4 * strength * (np.arange(60) >= 30)[:, None]
            )
        else:
            size = strength / (1 + (kind == "density"))
            X, _ = make_block_changes(
                n_vertices=40, p=0.15, kind=kind, strength=size, random_state=rng
            )
        # The detection is misplaced on purpose, so an interval of one time would fail.
        return sg.explain(found_at(X, (30 + (strength < 0.5) * rng.choice([-2, 2]), 60)), X)[
            0
        ].interval

    low, high = np.array([interval(0.3, seed) for seed in range(40)]).T
    # At 95%, fewer than 34 of 40 has a chance of 1 in 300.
    assert ((low <= 30) & (high >= 30)).sum() >= 34 and np.median(high - low) < 15
    assert np.median([np.ptp(interval(1, seed)) for seed in range(5)]) == 0


def test_a_burst_names_its_members():
    X, _, (members,) = make_chatter(duration=2, q=0.9, random_state=0, return_vertices=True)
    (why,) = sg.explain(sg.detect(sg.AutoDetector(), X), X)
    assert why.groups == [set(members)] and why.interval == (30, 30)


@cases(lambda case: case.is_detector, among=DEFAULTS)
def test_every_detector_can_be_explained(case):
    pipeline, X = case.pipeline()
    found = sg.detect(pipeline, X)
    explanations = sg.explain(found, X)
    assert [why.index for why in explanations] == found.indices.tolist()
    why = explanations[found.indices.tolist().index(CHANGE)]
    assert "2 February 2020" in why.summary and why.interval == (CHANGE, CHANGE)
    assert why.vertices.index[0] in NAMES[:12] and why.totals["change"]["interactions"] > 0


@pytest.mark.parametrize("span", [(1, 20), (1, 2), (19, 20), (10, 11)])
@pytest.mark.parametrize("kind", ["empty", "constant", "signed", "one signal", "constant signals"])
def test_degenerate_series(kind, span):
    rng = np.random.default_rng(0)
    X = {
        "empty": sg.GraphSeries(np.zeros((20, 4, 4))),
        "constant": sg.GraphSeries(np.ones((20, 4, 4))),
        "signed": sg.GraphSeries(rng.normal(size=(20, 4, 4))),
        "one signal": pd.DataFrame(rng.normal(size=20)),
        "constant signals": pd.DataFrame({"a": np.ones(20), "b": np.nan}),
    }[kind]
    for period in (None, 7):
        (why,) = sg.explain(found_at(X, span, period=period), X)
        assert why.interval[0] <= span[0] <= why.interval[1] and "nan" not in why.summary
        assert "stands out by itself" in why.summary or kind in ("signed", "one signal")


def test_units_and_names_change_nothing_but_the_numbers_and_names():
    X = membership(0)[0]
    order = np.random.default_rng(0).permutation(50)
    names = [f"<i>{i}" for i in order]
    other = sg.GraphSeries(X.to_numpy()[:, order][:, :, order] / 8, vertices=names)
    first, second = (sg.explain(found_at(one, (30, 60)), one)[0] for one in (X, other))
    assert [f"<i>{i}" for i in first.vertices.index[:6]] == second.vertices.index[:6].tolist()
    assert_allclose(first.vertices["after"][:6], 8 * second.vertices["after"][:6])
    assert first.interval == second.interval and "<i>" not in second._repr_html_()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-300, 1e-100, 1e100, 1e300])
def test_the_units_of_signals_change_neither_the_interval_nor_the_order(unit):
    X = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 3)))
    X.iloc[30:] += [0, 3, 1.5]
    first, second = (sg.explain(found_at(one, (30, 60)), one)[0] for one in (X, unit * X))
    assert first.interval == second.interval
    assert first.vertices.index.equals(second.vertices.index)
    assert first.vertices.role.equals(second.vertices.role)
    assert second.vertices.after[1] / unit == pytest.approx(X.iloc[30:, 1].mean())


def test_bad_arguments():
    X = membership(0)[0]
    found = found_at(X, (30, 60))
    with pytest.raises(ValueError, match=r"covers 60 times.*X has 50"):
        sg.explain(found, X[:50])
    with pytest.raises(TypeError, match="Expected a Detection"):
        sg.explain(X, found)
    with pytest.raises(ValueError, match="confidence"):
        sg.explain(found, X, confidence=95)


@pytest.mark.parametrize(
    ("freq", "unit", "one", "several"),
    [
        ("D", "a day", "On 2 January 2020", "From 2 January to 4 January 2020"),
        ("7D", "a week", "In the week of 8 January 2020", "From 8 January to 28 January 2020"),
        ("MS", "a month", "In February 2020", "From February to April 2020"),
        ("QS", "a quarter", "In the quarter from April 2020", "From April to December 2020"),
        (
            "14D",
            "per 2 weeks",
            "In the bin of 15 January 2020",
            "From 15 January to 25 February 2020",
        ),
        ("YS", "a year", "In 2021", "From 2021 to 2023"),
        (
            "30min",
            "per 30 minutes",
            "At 1 January 2020 00:30",
            "From 1 January 2020 00:30 to 02:00",
        ),
    ],
)
def test_times_in_words(freq, unit, one, several):
    times = pd.date_range("2020-01-01", periods=9, freq=freq)
    assert words.per_step(times) == unit
    assert [words.when(times, 1, stop, False) for stop in (2, 4)] == [one, several]


def test_years_in_words():
    years = pd.Index(np.arange(1890, 1920), name="time")
    assert [words.when(years, 9, stop, stop == 30) for stop in (10, 12, 30)] == [
        "In 1899",
        "From 1899 to 1901",
        "From 1899",
    ]
    for other in (pd.RangeIndex(1890, 1920), years - 1000, years + 0.5):
        assert words.when(other, 9, 30, True).startswith("From time ")


def test_elapsed_times_in_words():
    times = pd.timedelta_range("8h", periods=40, freq="h")
    assert words.when(times, 28, 30, False) == "From 12:00 on day 2 to 14:00"


def test_among_very_many_signals_those_that_moved_are_kept():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 1500)))
    X.iloc[20:, -2:] += 4
    (why,) = sg.explain(found_at(X, (20, 40)), X)
    assert len(why.vertices) == 1000 and set(why.vertices.index[:2]) == {1498, 1499}


def test_an_alarm_at_the_first_time_on_a_table_is_explained_and_reported(tmp_path):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    X.loc[0, "b"] = 30
    found = sg.detect(sg.ControlChartDetector(window=None, threshold=5), X)
    (why,) = sg.explain(found, X)
    assert why.interval == (0, 0) and why.vertices["before"]["b"] == pytest.approx(
        X["b"][1:].mean()
    )
    sg.write_report(found, X, tmp_path / "a.html")
    assert "At time 0, the level of b rose" in (tmp_path / "a.html").read_text("utf-8")


def test_a_plain_fall_of_a_volume_with_memory_is_told():
    told = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        volume = np.exp(0.25 * null_zoo.memory(rng, 40, 0.9)) * np.where(
            np.arange(40) == 30, 0.2, 1
        )
        X = null_zoo.sample(rng, null_zoo.communities(rng, 10), 40, volume)
        told.append(sg.explain(found_at(X, (30, 31)), X)[0].summary)
    assert all(" fell by " in text for text in told)
    assert sum("varies widely" in text for text in told) <= 2


def test_a_large_move_that_may_be_chance_is_told_as_such():
    sizes = np.r_[np.tile([2, 90], 10), 9, 10, 40]
    log = pd.DataFrame({"time": np.arange(23), "source": 0, "target": 1, "weight": sizes})
    X = sg.GraphSeries.from_edges(log, weight="weight")
    (why,) = sg.explain(found_at(X, (20, 22)), X)
    assert "fell by 79%, from 46 to 9.5 per step (though the volume varies widely)" in why.summary


def test_a_brief_episode_at_the_start_of_a_long_one_is_no_wall():
    X = sg.GraphSeries.from_edges(mail())
    _, why = sg.explain(found_at(X, (19, 21), (20, 34)), X)
    assert (why.before.tolist(), why.after.tolist()) == ([*range(19)], [*range(21, 34)])


@pytest.mark.parametrize("seed", range(3))
def test_when_all_fall_alike_those_that_had_little_to_lose_do_not_lead(seed):
    rng = np.random.default_rng(seed)
    busy = np.where(np.arange(60) < 30, 1.0, 0.01)
    rates = np.where(np.arange(40) < 30, 1.0, 0.1)[:, None, None] * np.outer(busy, busy) / 4
    half = np.triu(rng.poisson(rates), 1)
    X = sg.GraphSeries(half + half.transpose(0, 2, 1))
    (why,) = sg.explain(found_at(X, (30, 40)), X)
    assert (why.vertices.index[:10] < 30).all()


def test_visitors_who_come_once_are_not_said_to_go_quiet():
    times = np.repeat(np.arange(34), np.where(np.arange(34) < 4, 4, 150))
    clinics = np.random.default_rng(0).choice(["north", "south", "east"], len(times))
    log = pd.DataFrame({"time": times, "source": [f"p{i}" for i in range(len(times))]})
    X = sg.GraphSeries.from_edges(log.assign(target=clinics))
    (why,) = sg.explain(found_at(X, (4, 34), period=7), X)
    assert "interactions rose" in why.summary and "went quiet" not in why.summary
