"""AutoDetector finds what was planted, where it was planted, and says what kind of thing it is."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp.datasets import make_block_changes, make_chatter, make_correlation_changes
from skgraphcp.model_selection import PerSeries
from tests.helpers import assert_rate

WEEK = np.array([1, 1, 1, 1, 1, 0.2, 0.2])


def find(X, **options):
    return sg.detect(sg.AutoDetector(**{"alpha": 0.01} | options), X)


def spans(found):
    return list(zip(found.indices.tolist(), found.stops.tolist(), strict=True))


def contacts(volume, seed=0, n=40, activity=None, directed=False):
    """Counts of contacts in two teams, with this relative volume at each time."""
    teams = np.arange(n) % 2
    rates = np.where(teams[:, None] == teams, 0.4, 0.1) * np.asarray(volume)[:, None, None]
    if activity is not None:
        rates = rates * activity[:, :, None] * activity[:, None]
    counts = np.random.default_rng(seed).poisson(rates * (1 - np.eye(n))).astype(float)
    return counts if directed else np.triu(counts) + np.triu(counts).swapaxes(1, 2)


def noise(length, count, seed=0):
    return np.random.default_rng(seed).standard_normal((length, count))


@pytest.mark.parametrize("factor", [0.4, 2.5])
@pytest.mark.parametrize("stop", [31, 34, 42, 70])
def test_a_rise_or_fall_of_any_length_is_reported_once(factor, stop):
    volume = np.ones(70)
    volume[30:stop] = factor
    found = find(contacts(volume))
    assert spans(found) == [(30, stop)]
    assert found.views[0] in ("volume", "activity") and found.period is None
    assert found.regimes().tolist() == [0] * 30 + [int(stop == 70)] * 40


def test_a_regime_that_reverts_is_two_changes():
    X, _ = make_block_changes(90, changes=[30, 60], strength=0.6, random_state=0)
    found = find(X)
    assert spans(found) == [(30, 90), (60, 90)] and found.views == ["communities"] * 2
    assert found.regimes().tolist() == np.repeat([0, 1, 2], 30).tolist()


def test_a_holiday_is_found_under_a_week_and_growth():
    volume = np.resize(WEEK, 98) * np.linspace(1, 2, 98)
    volume[51] *= 0.2
    found = find(contacts(volume))
    assert (spans(found), found.period) == ([(51, 52)], 7)
    assert find(contacts(volume), period=None).period is None


def test_idle_nights_and_weekends_are_one_cycle():
    day = np.r_[0, 0, 1, 1.5, 1, 0]
    volume = np.resize(np.outer(WEEK, day), 42 * 5)
    volume[129] *= 4
    found = find(contacts(volume, n=24))
    assert (spans(found), found.period) == ([(129, 130)], 42)


def test_those_who_leave_are_named():
    activity = np.ones((60, 40))
    activity[25:, 5:11] = 0
    found = find(contacts(np.ones(60), activity=activity))
    assert spans(found) == [(25, 60)] and set(found.top_vertices(25, 6)) == set(range(5, 11))


def test_those_who_change_teams_are_named():
    X, _, (movers,) = make_block_changes(
        kind="membership", p=0.2, strength=0.15, random_state=0, return_vertices=True
    )
    found = find(X)
    assert spans(found) == [(30, 60)] and set(found.top_vertices(30, len(movers))) == set(movers)


@pytest.mark.parametrize("directed", [False, True])
def test_a_small_group_is_found_in_a_large_graph(directed):
    X, _, (group,) = make_chatter(
        40,
        n_vertices=800,
        p=0.008,
        duration=2,
        directed=directed,
        random_state=0,
        return_vertices=True,
    )
    found = find(X)
    assert (spans(found), found.views) == ([(20, 22)], ["local"])
    assert len(set(found.top_vertices(20, 10)) & set(group)) >= 8


def test_a_split_is_found_in_a_large_sparse_graph():
    X, _ = make_block_changes(n_vertices=1000, p=0.01, strength=0.27, random_state=0)
    found = find(X)
    assert (spans(found), found.views) == ([(30, 60)], ["communities"])


def test_directions_signs_and_categories_count():
    sent = contacts(np.ones(50), directed=True)
    sent[:, :8, 8:] = 0
    sent[20:] = sent[20:].swapaxes(1, 2)
    assert spans(find(sent)) == [(20, 50)] and not len(find(sg.GraphSeries(sent).to_undirected()))
    signed = contacts(np.ones(50))
    assert not len(find(signed))
    signed[20:, :12, :12] *= -1
    assert spans(find(signed)) == [(20, 50)]
    share = np.repeat([0.3, 0.7], [20, 30])
    layers = {"work": contacts(share, 1), "play": contacts(1 - share, 2)}
    assert spans(find(sg.GraphSeries.from_layers(layers))) == [(20, 50)]


def test_unobserved_times_keep_the_cycle_and_are_never_flagged():
    volume = np.resize(WEEK, 91)
    volume[60:64] *= 3
    X = contacts(volume)
    X[[3, 17, 18, 19, 40, 60, 64]] = np.nan
    found = find(X)
    assert (spans(found), found.period) == ([(61, 64)], 7)


@pytest.mark.slow
def test_a_long_series_is_searched_in_stretches_without_seams():
    volume = np.ones(620)
    volume[187:193], volume[310:], volume[555] = 3, 2, 0.3
    X = contacts(volume, n=20)
    found = find(X, views=["volume", "ties"])
    assert spans(found) == [(187, 193), (310, 620), (555, 556)]
    assert_allclose(find(X, views=["volume", "ties"], n_jobs=2).statistic, found.statistic)


def test_max_changes_keeps_the_strongest():
    volume = np.ones(80)
    volume[[15, 40, 65]] = 2, 6, 3
    X = contacts(volume)
    assert find(X).strengths.argsort().tolist() == [0, 2, 1]
    assert spans(find(X, max_changes=2)) == [(40, 41), (65, 66)]
    assert find(X, max_changes=0).to_frame().empty


def test_the_statistic_passes_the_threshold_only_at_detections():
    found = find(contacts(np.repeat([1, 2], 30)))
    assert np.flatnonzero(found.statistic > found.threshold).tolist() == [30]
    assert_allclose(found.strengths, np.log10(1 + 1 / found.pvalues))


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([1e-9, 0.37, 1e12]), st.booleans())
def test_units_and_labels_of_graphs_do_not_matter(seed, unit, directed):
    X = contacts(np.repeat([1, 2], 15), seed, n=16, directed=directed)
    order = np.random.default_rng(seed).permutation(16)
    expected, got = find(X), find(unit * X[:, order][:, :, order])
    assert spans(got) == spans(expected) and got.views == expected.views
    assert_allclose(got.statistic, expected.statistic, 1e-4, 1e-6)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_units_signs_and_order_of_signals_do_not_matter(seed):
    rng, X = np.random.default_rng(seed), noise(90, 4, seed)
    X[50:, 0] += 4
    X[:, 1] = X[:, 1].cumsum()
    other = (X * 10.0 ** rng.integers(-9, 9, 4) * rng.choice([-1, 1], 4))[:, rng.permutation(4)]
    assert_allclose(find(other).statistic, find(X).statistic, 1e-4, 1e-6)


@pytest.mark.parametrize(
    ("view", "change"),
    [
        ("level", lambda x: x - [2, 2, 0, 0]),
        ("spread", lambda x: x * [4, 4, 1, 1]),
        ("spread", lambda x: x / [4, 4, 1, 1]),
        ("correlation", lambda x: np.c_[x[:, 0], 0.44 * x[:, 1] + 0.9 * x[:, 0], x[:, 2:]]),
        ("correlation", lambda x: np.c_[x[:, 0], 0.44 * x[:, 1] - 0.9 * x[:, 0], x[:, 2:]]),
    ],
)
@pytest.mark.parametrize("gaps", [False, True])
def test_signals_change_in_level_spread_and_correlation(view, change, gaps):
    X = noise(400, 4)
    X[230:] = change(X[230:])
    if gaps:
        X[np.random.default_rng(1).random(X.shape) < 0.05] = np.nan
        X[:90, 3] = X[300:310] = np.nan
    found = find(pd.DataFrame(X, columns=list("abcd")), max_changes=1)
    assert found.views == [view] and abs(found.indices[0] - 230) <= 10 and found.stops[0] == 400
    assert set(found.top_vertices(found.indices[0], 2)) == {"a", "b"}


def test_prices_drift_across_a_gap_but_a_split_is_a_change():
    prices = 50 * np.exp(0.01 * noise(280, 3).cumsum(axis=0))
    prices[60:110] = np.nan
    assert not len(find(prices))
    prices[200:, 1] /= 2
    found = find(prices)
    assert spans(found) == [(200, 280)] and found.top_vertices(200, 1) == [1]


def test_signals_that_go_quiet_every_night_have_a_cycle():
    X = noise(480, 3) * np.resize(np.repeat([0.1, 1], [10, 14]), 480)[:, None]
    found = find(X)
    assert (len(found), found.period) == (0, 24)


@pytest.mark.slow
def test_slowly_drifting_activity_is_no_change_in_the_ties():
    series = (null_zoo.activity_with_memory(np.random.default_rng(s), 200) for s in range(24))
    assert_rate([len(find(X, views="ties", alpha=0.01)) > 0 for X in series], high=0.01)


@pytest.mark.slow
def test_a_change_of_correlation_brings_no_false_levels():
    settings = {"n_signals": 6, "correlation": (0, 0.8)}
    series = (make_correlation_changes(random_state=s, **settings)[0] for s in range(40))
    assert_rate(["level" in find(X, alpha=0.05).views for X in series], high=0.05)


def test_a_constant_that_steps_once():
    assert spans(find(np.repeat([0.0, 1.0], [23, 27]))) == [(23, 50)]


def test_any_transformer_can_be_a_view():
    X = contacts(np.repeat([1, 2], 30))
    for view in (
        sg.GraphInvariantSeries(["size", "triangles"]),
        sg.EdgeWeightScaler(),
        make_pipeline(sg.GraphInvariantSeries("size"), StandardScaler()),
        sg.OmnibusEmbedder(span=None, n_components=2),
    ):
        found = find(X, views=[view])
        name = type(view[-1] if hasattr(view, "steps") else view).__name__
        assert (spans(found), found.views) == ([(30, 60)], [name])
        assert not hasattr(view, "vertices_")
    beside = sg.AutoDetector(views=["auto", "ties", sg.GraphDistanceSeries()]).fit(X)
    assert len(beside.views_) == 8 and 30 in beside.detect(X).indices


def test_graphs_from_sliding_windows():
    X, _ = make_correlation_changes(600, changes=300, correlation=(0, 0.6), random_state=0)
    pipeline = make_pipeline(sg.SlidingCorrelationGraphs(window=20), sg.AutoDetector(alpha=0.01))
    (index,) = sg.detect(pipeline, X).indices
    assert abs(index - 300) <= 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"views": ["level"]}, "'volume', 'activity'.*got 'level'"),
        ({"views": []}, "views is empty"),
        ({"views": [sg.MASEEmbedder]}, "must hold transformers"),
        ({"views": [FunctionTransformer(lambda X: np.ones((3, 2)))]}, "a row for each of the 20"),
        ({"views": [FunctionTransformer(lambda X: np.full(20, np.nan))]}, "nothing but NaN"),
        ({"period": 7}, "needs three cycles"),
    ],
)
def test_errors_name_the_way_out(options, message):
    with pytest.raises(ValueError, match=message):
        find(contacts(np.ones(20)), **options)


def test_graphs_and_signals_are_not_mixed_up():
    detector = sg.AutoDetector().fit(contacts(np.ones(20)))
    with pytest.raises(ValueError, match="fitted on graphs, but X holds signals"):
        detector.detect(noise(20, 3))
    with pytest.raises(ValueError, match=r"edge log\. Bin it with GraphSeries"):
        detector.fit(sg.GraphSeries(contacts(np.ones(20))).to_frame())
    assert not hasattr(detector.fit(noise(20, 3)), "vertices_")


def test_a_search_chooses_the_view_that_sees_the_change():
    Xs, ys = zip(
        *(make_block_changes(30, strength=0.9, random_state=s) for s in range(4)), strict=True
    )
    grid = {"estimator__views": [["volume"], ["communities"]]}
    search = GridSearchCV(PerSeries(sg.AutoDetector()), grid, cv=2).fit(list(Xs), list(ys))
    assert search.best_params_ == {"estimator__views": ["communities"]}


def test_a_fall_to_almost_nothing_is_one_change():
    rng = np.random.default_rng(0)
    for counts in (rng.poisson(np.repeat([30, 2], 20)), np.repeat([20, 1], 20)):
        rows = pd.DataFrame(rng.integers(300, size=(counts.sum(), 2)), columns=["source", "target"])
        rows["time"] = np.repeat(np.arange(40), counts)
        assert spans(find(sg.GraphSeries.from_edges(rows, freq=1, end=40))) == [(20, 40)]


def test_nothing_is_reported_inside_a_run_of_empty_graphs():
    volume = np.r_[1, np.zeros(120), np.linspace(0.05, 0.5, 40)]
    found = find(contacts(volume, n=15))
    assert len(found) <= 3 and not set(found.indices) & set(range(2, 121))


NULLS = null_zoo.GRAPHS | null_zoo.SIGNALS


@pytest.mark.slow
def test_alpha_holds_across_the_null_zoo():
    outcomes = [
        len(find(make(np.random.default_rng([seed, length]), length), alpha=0.05)) > 0
        for make in NULLS.values()
        for length in (20, 60)
        for seed in range(5)
    ]
    assert_rate(outcomes, high=0.05)


@pytest.mark.parametrize("name", ["drifting volume", "persistent edges, 0.9", "prices"])
@pytest.mark.slow
def test_alpha_holds_under_drift_and_memory(name):
    series = (NULLS[name](np.random.default_rng(seed), 48) for seed in range(50))
    assert_rate([len(find(X, alpha=0.05)) > 0 for X in series], high=0.05)


@pytest.mark.slow
def test_a_wandering_volume_is_no_change_in_the_ties():
    series = (null_zoo.volume_with_memory(np.random.default_rng(s), 200) for s in range(24))
    assert_rate([len(find(X, views="ties", alpha=0.01)) > 0 for X in series], high=0.01)


def test_two_sessions_far_apart_show_no_cycle():
    """Mornings and late afternoons are alike, but that is no cycle of a day's length."""
    rng, busy = np.random.default_rng(0), 1 + 3 * np.sin(np.linspace(0, np.pi, 52))
    graphs = null_zoo.sample(
        rng, null_zoo.communities(rng), 196, np.resize(np.r_[busy, [0] * 92], 196)
    )
    values = graphs.to_numpy()
    values[52:144] = np.nan
    assert sg.detect(sg.AutoDetector(), values).period is None


def test_a_signal_that_was_absent_is_not_named_for_a_change_of_correlation():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 8))
    values[200:] += 1.5 * rng.normal(size=(200, 1)) * np.r_[np.ones(4), 0, 0, 0, 2]
    values[:200, 7] = np.nan
    found = sg.detect(sg.AutoDetector(views="correlation"), values)
    assert set(found.top_vertices(found.indices[0], 4)) == {0, 1, 2, 3}


@pytest.mark.slow
def test_a_busy_day_is_no_burst_where_ties_cluster():
    rng, teams = np.random.default_rng(0), np.arange(120) // 20
    rates = np.triu(teams[:, None] == teams, 1)
    alarmed = []
    for _ in range(30):
        volume = 0.05 * rng.lognormal(0, 0.6, (80, 1, 1))
        upper = rng.random((80, 120, 120)) < rates * volume
        found = find(1.0 * (upper | upper.swapaxes(1, 2)), views=["local"])
        alarmed.append(len(found) > 0)
    assert_rate(alarmed, high=0.05)


@pytest.mark.slow
def test_a_memory_in_a_few_groups_is_no_regime():
    series = (null_zoo.busy_spells(np.random.default_rng(seed), 150) for seed in range(100, 200))
    assert_rate([len(find(X, views=["activity", "ties"])) > 0 for X in series], high=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [5, 10])
def test_a_strong_gradual_change_is_reported_once(steps):
    volume = 1 + 4 * ((np.arange(100) - 49.5) / steps + 0.5).clip(0, 1)
    found = [find(contacts(3 * volume, seed)).indices for seed in range(8)]
    assert sum(len(one) == 1 and abs(one[0] - 50) <= steps / 2 for one in found) >= 6
