import tracemalloc

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from examples.benchmarks import null_zoo
from skgraphcp import (
    EdgeWeightScaler,
    GraphSeries,
    SlidingCorrelationGraphs,
    SpectralCUSUM,
    detect,
    read_edges,
)
from skgraphcp.datasets import make_block_changes, make_correlation_changes
from skgraphcp.metrics import event_f1
from tests.helpers import assert_rate, random_graphs
from tests.stats.cusum.series import autoregression, graphs_at

WEEK = (1, 1, 1, 1, 1, 0.3, 0.3)


def cusum(seed=0, **params):
    return SpectralCUSUM(**{"n_resamples": 39, "random_state": seed, **params})


def blocks(seed, length=60, **model):
    return make_block_changes(length, **{"n_vertices": 50, "p": 0.1, **model}, random_state=seed)


def test_pvalues_are_uniform_on_independent_graphs():
    """The shuffles alone are exact. At a high level, a factor of 2 either way is plain to see."""
    models = [{"p": 0.05}, {"kind": "merge"}, {"degree_exponent": 2.2}, {"directed": True}]

    def fired(seed):
        X, _ = blocks(seed, 16, changes=(), n_vertices=16, **models[seed % 4])
        return cusum(seed, alpha=0.25, n_resamples=19, independent=True).fit_predict(X).any()

    assert_rate([fired(seed) for seed in range(200)], low=0.25, high=0.25)


@pytest.mark.parametrize(("length", "persistence"), [(30, 0.8), (60, 0.9)])
def test_alpha_holds_if_edges_persist(length, persistence):
    series = (blocks(s, length, changes=(), persistence=persistence)[0] for s in range(40))
    assert_rate([cusum(s).fit_predict(X).any() for s, X in enumerate(series)], high=0.05)


@pytest.mark.slow
def test_alpha_holds_if_lasting_ties_mix_with_passing_ones():
    def fired(seed):
        friends = autoregression(np.random.default_rng(seed), (60, 40, 40), 0.95) > 1.3
        return cusum(seed).fit_predict(graphs_at(seed, 0.05 + 0.5 * friends)).any()

    assert_rate([fired(seed) for seed in range(80)], high=0.075)


@pytest.mark.slow
def test_alpha_holds_if_people_move_between_rooms():
    def fired(seed):
        rng = np.random.default_rng(seed)
        rooms = rng.integers(6, size=(60, 50))
        for t in range(1, 60):
            rooms[t] = np.where(rng.random(50) < 0.8, rooms[t - 1], rooms[t])
        chances = np.where(rooms[:, :, None] == rooms[:, None], 0.35, 0.02)
        return cusum(seed).fit_predict(graphs_at(seed, chances)).any()

    assert_rate([fired(seed) for seed in range(100)], high=0.075)


@pytest.mark.slow
def test_alpha_holds_if_small_groups_stay_busy_for_a_while():
    series = (null_zoo.threads(np.random.default_rng(seed), 60) for seed in range(40))
    assert_rate([cusum(s).fit_predict(X).any() for s, X in enumerate(series)], high=0.05)


def busy_cliques(seed, length=60, n=50):
    """The chance of each edge, if a clique of four starts at each time and lasts about 5 steps."""
    rng, chances = np.random.default_rng(seed), np.full((length + 30, n, n), 0.05)
    for start in range(len(chances)):
        group = rng.choice(n, 4, replace=False)
        chances[start : start + rng.geometric(0.2), group[:, None], group] = 0.5
    return chances[30:]


@pytest.mark.slow
def test_alpha_holds_among_passing_cliques():
    fired = [cusum(s).fit_predict(graphs_at(s, busy_cliques(s))).any() for s in range(150)]
    assert_rate(fired, high=0.075)


@pytest.mark.parametrize(("size", "rise"), [(25, 0.15), (8, 0.8)])
def test_a_wide_or_a_strong_change_shows_among_passing_cliques(size, rise):
    def found(seed):
        chances = busy_cliques(seed)
        chances[25:, :size, :size] += rise
        return cusum(seed).fit_predict(graphs_at(seed, chances))[24:27].any()

    assert_rate([found(seed) for seed in range(10)], low=0.9)


def with_memory(seed, kind, length=60, n=40):
    """The chance of each edge at each time, driven by factors that have a memory of 0.8."""
    rng = np.random.default_rng(seed)
    if kind == "volume":
        return 0.15 * np.exp(0.3 * autoregression(rng, (length, 1, 1), 0.8)) * np.ones((n, n))
    if kind == "blocks":
        groups = np.arange(n) % 3
        return 0.15 * np.exp(0.4 * autoregression(rng, (length, 3, 3), 0.8))[:, groups][..., groups]
    level = autoregression(rng, (length, n), 0.8)
    if kind == "membership":
        return np.where(level[:, :, None] * level[:, None] > 0, 0.4, 0.05)
    active = 1.5 * (level > -0.3) if kind == "on and off" else np.exp(0.5 * level)
    return 0.12 * active[:, :, None] * active[:, None]


@pytest.mark.parametrize("kind", ["volume", "blocks", "activity", "on and off", "membership"])
@pytest.mark.slow
def test_alpha_holds_if_common_factors_have_a_memory(kind):
    fired = [cusum(s).fit_predict(graphs_at(s, with_memory(s, kind))).any() for s in range(40)]
    assert_rate(fired, high=0.075)


@pytest.mark.parametrize("kind", ["volume", "activity"])
def test_a_clear_change_shows_through_the_memory_of_common_factors(kind):
    def found(seed):
        chances = with_memory(seed, kind)
        chances[25:, :20, :20] += 0.5
        return np.flatnonzero(cusum(seed).fit_predict(graphs_at(seed, chances))).tolist()

    assert_rate([found(seed) == [25] for seed in range(10)], low=0.85)


@pytest.mark.parametrize("freak", [1.0, 0.0])
def test_one_freak_graph_neither_is_a_change_nor_hides_one(freak):
    usual = 0.05 if freak else 0.6
    chances = np.repeat([usual, usual + 0.05], [60, 40])[:, None, None] * np.ones((60, 60))
    chances[20] = freak
    for seed in range(3):
        found = detect(cusum(seed, alpha=0.01, n_resamples=99), graphs_at(seed, chances))
        assert found.indices == pytest.approx([60], abs=2)


def test_a_regime_of_min_size_is_no_freak():
    A = random_graphs(0, 60, 30, 0.05)
    A[55:] = 1
    assert detect(cusum(), A).indices.tolist() == [55]


@pytest.mark.parametrize("independent", [False, True])
@pytest.mark.parametrize("edges", [(30, 2), (1, 20)])
def test_a_change_of_volume_in_very_sparse_graphs_is_placed_where_it_is(edges, independent):
    """Hardly any pair meets twice, so the norm is all noise, and peaks at the busier end."""
    chances = np.repeat(edges, 20)[:, None, None] * np.full((300, 300), 2 / 300**2)
    detector = cusum(n_resamples=99, independent=independent)
    found = [detect(detector, graphs_at(seed, chances)) for seed in range(5)]
    assert_rate([one.indices.tolist() == [20] for one in found], low=0.9)
    assert all(np.nanargmax(one.statistic) == 20 for one in found if len(one) == 1)


def test_a_step_in_size_that_the_norm_misses_is_found_and_crosses_the_threshold():
    chances = np.repeat([0.05, 0.0545], 20)[:, None, None] * np.ones((200, 200))
    found = [detect(cusum(seed), graphs_at(seed, chances)) for seed in range(12)]
    assert_rate([one.indices == pytest.approx([20], abs=2) for one in found], low=0.8)
    for one in found:
        assert (one.statistic[one.indices] >= 1).all()
        assert (one.pvalues <= 0.05).all()


def test_sizes_that_differ_by_round_off_hold_no_step():
    """The same weights are dealt anew each time, and are a hair heavier in the second half."""

    def fired(seed):
        rng, A = np.random.default_rng(seed), np.zeros((40, 20, 20))
        weights = rng.random(190) * (rng.random(190) < 0.3)
        for t, graph in enumerate(A):
            graph[np.triu_indices(20, 1)] = rng.permutation(weights) * (1 + 1e-13 * (t >= 20))
        return cusum(seed).fit_predict(A + A.swapaxes(1, 2)).any()

    assert_rate([fired(seed) for seed in range(10)], high=0.05)


@pytest.mark.parametrize("filler", [0.0, 1.0])
@pytest.mark.parametrize("lead", [0, 1, 3])
def test_no_change_lies_inside_a_run_of_equal_graphs(filler, lead):
    A = random_graphs(lead, 140, 15, 0.3, weighted=True)
    A[lead:100] = filler
    found = detect(cusum(trim=0), A)
    assert found.indices.tolist() in ([100], [101])
    assert found.statistic[found.indices[0]] > found.threshold


def test_a_regime_that_is_too_short_leaves_no_change_in_the_run_beside_it():
    A = random_graphs(0, 60, 15, 0.8)
    A[3:] = 0
    assert not len(detect(cusum(trim=0, independent=True), A))
    assert detect(cusum(trim=0, independent=True, min_size=3), A).indices.tolist() == [3]


def test_a_period_keeps_a_strong_cycle_from_hiding_a_change():
    chances = np.full((70, 40, 40), 0.1)
    chances[np.arange(70) % 7 >= 5, :20] = 0.95
    chances[32:, 28:, 28:] = 0.3
    for seed in range(3):
        found = detect(cusum(seed, period=7, alpha=0.025), graphs_at(seed, chances))
        assert found.indices == pytest.approx([32], abs=2)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("n", [2, 3, 40])
@pytest.mark.parametrize("unit", [1.0, 1e-200])
def test_the_gain_is_the_spectral_norm_of_the_difference_of_means(directed, n, unit):
    A = random_graphs(n, 9, n, 0.6, directed=directed, weighted=True)
    A[2] = np.nan
    graphs = GraphSeries(A * unit, directed=directed)
    expected = np.linalg.norm(np.nanmean(A[:4], axis=0) - A[4:].mean(axis=0), 2)
    assert cusum().gain(graphs[:4], graphs[4:]) / unit == pytest.approx(expected)
    assert cusum().gain(graphs[:4], graphs[:4]) == 0


@pytest.mark.parametrize("window", [15, 30])
@pytest.mark.slow
def test_alpha_holds_on_overlapping_windows(window):
    def fired(seed):
        signals, _ = make_correlation_changes(changes=(), random_state=seed)
        graphs = SlidingCorrelationGraphs(window=window).fit_transform(signals)
        return cusum(seed).fit_predict(graphs).any()

    assert_rate([fired(seed) for seed in range(80)], high=0.075)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The rows are strongly dependent")
def test_alpha_holds_on_short_windows_even_if_nothing_says_so():
    def fired(seed):
        signals, _ = make_correlation_changes(changes=(), random_state=seed)
        graphs = SlidingCorrelationGraphs(window=15).fit_transform(signals)
        return cusum(seed).fit_predict(graphs.to_numpy()[graphs.observed]).any()

    assert_rate([fired(seed) for seed in range(80)], high=0.075)


@pytest.fixture
def thrifty(monkeypatch):
    """Small graphs get the few shuffles that large ones do."""
    monkeypatch.setattr("skgraphcp.detectors._cusum._MANY_PAIRS", 0)


@pytest.mark.parametrize("independent", [False, True])
def test_few_shuffles_find_the_same_clear_changes(thrifty, independent):
    X, _ = blocks(0, 150, changes=[47, 101], strength=0.9)
    few, many = (detect(cusum(n_resamples=n, independent=independent), X) for n in (None, 199))
    assert few.indices.tolist() == many.indices.tolist() == [47, 101]
    assert (few.statistic[few.indices] > few.threshold).all()


@pytest.mark.slow
def test_alpha_holds_with_few_shuffles(thrifty):
    def fired(seed):
        A = random_graphs(seed, 30, 30, 0.1)
        if seed % 2:
            A = np.triu(A * np.random.default_rng(seed).lognormal(0, 1.5, A.shape))
        return cusum(seed, n_resamples=None, independent=True).fit_predict(A).any()

    assert_rate([fired(seed) for seed in range(600)], low=0.03, high=0.05)


def test_power_near_the_detection_limit():
    strength = 4 * np.sqrt(5 / 60) / 5
    series = (make_block_changes(changes=25, strength=strength, random_state=s) for s in range(25))
    labels = np.array([cusum(s).fit_predict(X) for s, (X, _) in enumerate(series)])
    assert_rate(labels.any(axis=1), low=0.95)
    assert_rate(labels[:, 23:28].any(axis=1), low=0.9)


@pytest.mark.parametrize(
    ("length", "changes", "model", "params"),
    [
        (60, [20, 40], {}, {}),
        (300, [40, 100, 150, 190, 260], {}, {}),
        (90, [30, 60], {"persistence": 0.5}, {}),
        (60, [25], {"directed": True}, {}),
        (140, [60], {"cycle": WEEK}, {"period": 7}),
        (300, [141, 153], {}, {"window": 24}),
    ],
)
@pytest.mark.slow
def test_clear_changes_are_all_found(length, changes, model, params):
    series = (blocks(seed, length, changes=changes, strength=0.9, **model) for seed in range(4))
    detector = cusum(n_resamples=199, alpha=0.01, **params)
    assert np.mean([event_f1(y, detector.fit_predict(X), tolerance=2) for X, y in series]) >= 0.95


def test_a_change_that_reverts_does_not_pass_for_dependence():
    def count(seed):
        X, _ = make_correlation_changes(
            300, changes=[100, 200], correlation=(0, 0.5), random_state=seed
        )
        graphs = SlidingCorrelationGraphs(window=10, threshold=0.2).fit_transform(X)
        return len(detect(cusum(seed, n_resamples=99), graphs))

    assert_rate([count(seed) == 2 for seed in range(8)], low=0.85)


def test_a_period_keeps_alpha_under_a_strong_cycle():
    series = (blocks(seed, 70, changes=(), cycle=WEEK)[0] for seed in range(60))
    assert_rate([cusum(s, period=7).fit_predict(X).any() for s, X in enumerate(series)], high=0.05)


@pytest.mark.parametrize(
    "after", [nx.star_graph(11), nx.complete_bipartite_graph(6, 6), nx.empty_graph(12)]
)
def test_a_noise_free_change_is_reported_where_it_is(after):
    found = detect(cusum(), [nx.cycle_graph(12)] * 23 + [after] * 17)
    assert found.indices.tolist() == [23]
    assert found.statistic[23] > found.threshold


def test_a_change_of_weights_alone_is_found_at_any_level():
    A = random_graphs(0, 40, 12, 1.0, weighted=True)
    A[23:, :6, :6] *= 2
    for graphs in (A, A * 1e-200, A + 1e9):
        assert detect(cusum(), graphs).indices.tolist() == [23]


@settings(max_examples=10)
@given(
    min_size=st.integers(2, 25), max_changes=st.integers(0, 4), window=st.sampled_from([None, 16])
)
def test_min_size_and_max_changes_hold(min_size, max_changes, window):
    X, _ = blocks(0, changes=[2, 20, 27, 57], n_vertices=20, p=0.4, strength=1)
    found = detect(cusum(min_size=min_size, max_changes=max_changes, window=window), X)
    assert len(found) <= max_changes
    assert np.diff([0, *found.indices, 60]).min() >= min_size


def test_max_changes_keeps_the_strongest():
    A = random_graphs(0, 90, 30, 0.1)
    A[30:, :6, :6] = A[60:, 10:, 10:] = 1
    assert detect(cusum(), A).indices.tolist() == [30, 60]
    assert detect(cusum(max_changes=1), A).indices.tolist() == [60]


@pytest.mark.parametrize("directed", [False, True])
def test_the_vertices_that_moved_are_named(directed):
    model = {"kind": "membership", "strength": 0.2, "p": 0.2, "directed": directed}
    X, _, (movers,) = make_block_changes(random_state=0, return_vertices=True, **model)
    found = detect(cusum(max_changes=1), X)
    assert set(found.top_vertices(found.indices[0], len(movers))) == set(movers)
    assert found.vertex_scores[found.indices[0]].sum() == pytest.approx(1)


def test_trimming_keeps_a_noisy_hub_from_hiding_a_change():
    def found(seed, trim):
        A = blocks(seed, changes=25, strength=0.5, n_vertices=60)[0].to_numpy()
        A[:, 0] = A[:, :, 0] = 4 * np.random.default_rng(seed).integers(2, size=(60, 60))
        return cusum(seed, trim=trim).fit_predict(A)[23:28].any()

    for trim in ("auto", 1, 0.02):
        assert_rate([found(seed, trim) for seed in range(8)], low=0.9)
    assert_rate([found(seed, 0) for seed in range(8)], high=0.1)


def test_a_large_sparse_series_needs_no_dense_matrix():
    X, _ = make_block_changes(10, n_vertices=6000, p=2e-4, random_state=0)
    cusum().fit_predict(blocks(0)[0])  # Compiling is not what is measured.
    tracemalloc.start()
    cusum(n_resamples=19).fit_predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2


def test_lunch_at_the_school(shared):
    path, columns = shared / "data/primary_school.csv", {"time": 0, "source": 1, "target": 2}
    graphs = read_edges(path, **columns, freq=600, start=31_200, end=62_400)
    found = detect(SpectralCUSUM(random_state=0), EdgeWeightScaler(method="log").transform(graphs))
    for hour in (12, 14):
        assert np.abs(found.times.to_numpy() - 3600 * hour).min() <= 20 * 60


@pytest.mark.parametrize("period", [None, 7])
def test_the_winter_break_in_reality_mining(shared, period):
    graphs = read_edges(shared / "data/reality_mining.csv")
    found = detect(SpectralCUSUM(period=period, random_state=0), graphs)
    assert np.abs(found.indices - 94).min() <= 3


@pytest.mark.parametrize("oddity", ["constant edge", "spike", "offset"])
def test_a_wide_range_of_weights_does_not_hide_dependence(oddity):
    def fired(seed):
        A = blocks(seed, changes=(), n_vertices=30, p=0.2, persistence=0.8)[0].to_numpy()
        when = 17 if oddity == "spike" else slice(None)
        A[when, 0, 1] = A[when, 1, 0] = 0 if oddity == "offset" else 1e6
        return cusum(seed).fit_predict(A + 1e6 * (oddity == "offset")).any()

    assert_rate([fired(seed) for seed in range(12)], high=0.05)


def test_frequent_strong_changes_do_not_pass_for_dependence():
    A = np.concatenate([random_graphs(i, 20, 30, (0.1, 0.6)[i % 2]) for i in range(6)])
    assert detect(cusum(n_resamples=199, alpha=0.01), A).indices.tolist() == [20, 40, 60, 80, 100]


def test_declared_independence_makes_persistence_a_change():
    X, _ = blocks(0, changes=(), persistence=0.8)
    assert detect(cusum(independent=True), X).pvalues.min() == 1 / 40


def test_a_hopelessly_short_window_warns():
    with pytest.warns(UserWarning, match="window=8 is so short"):
        cusum(window=8).fit_predict(blocks(0)[0])


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"window": np.uint16(20)}, r"int\(20\)"),
        ({"alpha": 1e-9, "n_resamples": None}, "larger alpha"),
        ({"n_jobs": "two"}, "n_jobs must be"),
        ({"trim": 49}, "smaller trim"),
    ],
)
def test_unusable_parameters_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        cusum(**params).fit_predict(blocks(0)[0])


@pytest.mark.parametrize(("persistence", "count"), [(0.0, 39), (0.5, 39), (0.0, None)])
def test_the_size_of_the_tasks_does_not_change_the_answer(monkeypatch, thrifty, persistence, count):
    X, _ = blocks(0, changes=[20, 40], strength=0.7, persistence=persistence)
    expected = detect(cusum(n_resamples=count), X)
    monkeypatch.setattr("skgraphcp._stats.cusum.segment._LARGE", 0)
    found = detect(cusum(n_resamples=count, n_jobs=2), X)
    np.testing.assert_allclose(found.statistic, expected.statistic, rtol=1e-6)
    assert found.pvalues.tolist() == expected.pvalues.tolist()
