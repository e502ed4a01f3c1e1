"""Look-alikes keep what is usual in a series, and lose its events."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from skgraphcp import AutoDetector, GraphSeries, detect
from skgraphcp.datasets import make_block_changes, make_look_alikes, plant_events
from tests.helpers import assert_rate, random_graphs

WEEK = (1, 1, 1, 1, 1, 0.3, 0)


def quiet(X, count=4, **options):
    return make_look_alikes(X, count, kinds=(), random_state=0, **options)[0]


def blocks(length=70, **options):
    settings = {"n_vertices": 60, "p": 0.1, "changes": (), "kind": "merge"} | options
    return make_block_changes(length, random_state=0, **settings)[0]


def restless():
    """Vertices with busy spells, and a volume with noise of its own."""
    rng = np.random.default_rng(0)
    busy = np.exp(signal.lfilter([0.4], [1, -0.7], rng.normal(size=(80, 50)), axis=0))
    rates = 0.1 * busy[:, :, None] * busy[:, None] * rng.gamma(20, 0.05, (80, 1, 1))
    counts = rng.poisson(np.triu(rates, 1))
    return GraphSeries(counts + counts.swapaxes(1, 2))


def traits(X):
    weights = X.to_numpy()
    linked = weights != 0
    sizes, degrees = linked.sum(axis=(1, 2)), linked.sum(axis=2)
    stay = [(linked[lag:] & linked[:-lag]).sum() / linked[:-lag].sum() for lag in (1, 7)]
    return [sizes.mean(), sizes.std(), weights.sum(), degrees.std(axis=1).mean(), *stay]


@pytest.mark.parametrize(
    "X",
    [
        blocks(),
        blocks(persistence=0.8),
        blocks(degree_exponent=2.2, directed=True),
        blocks(cycle=WEEK),
        restless(),
    ],
    ids=["plain", "persistent", "hubs", "weekly", "restless"],
)
def test_graphs_keep_their_volume_degrees_and_memory(X):
    assert_allclose(np.mean(list(map(traits, quiet(X, 8))), axis=0), traits(X), rtol=0.25)


def test_graphs_keep_their_cycle_and_communities():
    X = blocks(cycle=WEEK, strength=0.8)
    real, drawn = X.to_numpy(), quiet(X, 1)[0].to_numpy()
    weekly = [one.reshape(10, 7, -1).sum(axis=(0, 2)) for one in (real, drawn)]
    assert_allclose(*weekly, rtol=0.15)
    sides = [np.linalg.eigh(one.mean(axis=0))[1][:, -2] for one in (real, drawn)]
    assert abs(sides[0] @ sides[1]) > 0.95


def test_a_complete_graph_keeps_its_signed_weights_and_their_memory():
    rng = np.random.default_rng(0)
    noise = signal.lfilter([0.6], [1, -0.8], rng.normal(size=(200, 12, 12)), axis=0)
    upper = np.triu(noise + 2 * rng.normal(size=(12, 12)), 1)
    pairs = np.triu_indices(12, 1)
    real, drawn = upper[:, *pairs], quiet(upper + upper.swapaxes(1, 2), 1)[0].to_numpy()[:, *pairs]
    assert np.corrcoef(real.mean(axis=0), drawn.mean(axis=0))[0, 1] > 0.97
    assert np.diff(drawn, axis=0).std() == pytest.approx(np.diff(real, axis=0).std(), rel=0.15)


@given(st.integers(0, 999), st.booleans(), st.booleans(), st.sampled_from([0.03, 0.3, 1]))
def test_any_graphs_keep_their_labels(seed, directed, weighted, p):
    layers = [
        random_graphs(seed + k, 12, 9, p, directed=directed, weighted=weighted) for k in (0, 1)
    ]
    for layer in layers:
        layer[[0, 5]] = np.nan
    times = pd.date_range("2020", periods=12)
    X = GraphSeries.from_layers(layers, times=times, vertices=list("abcdefghi"), directed=directed)
    Xs, ys = make_look_alikes(X, 6, random_state=seed)
    assert [y.sum() for y in ys] == [1] * 6
    for one, y in zip(Xs, ys, strict=True):
        assert one.times.equals(times) and one.vertices.equals(X.vertices)
        assert (one.categories, one.directed) == (X.categories, directed)
        assert_array_equal(one.observed, X.observed)
        assert X.observed[y == 1].all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["volume", "swap", "level", "spread"])
def test_the_real_event_is_not_copied(kind):
    graphs = kind in ("volume", "swap")
    usual = (
        blocks(40, n_vertices=40, p=0.2)
        if graphs
        else np.random.default_rng(0).normal(size=(300, 3))
    )
    X, _ = plant_events(usual, kind, strength={"level": 4, "spread": 3}.get(kind), random_state=0)
    assert len(detect(AutoDetector(), X))
    assert_rate([len(detect(AutoDetector(), one)) > 0 for one in quiet(X, 10)], high=0.05)


def test_labels_and_spans_give_the_planted_events():
    X, settings = (
        blocks(),
        {"kinds": {"leave": 0.5, "volume": -1}, "duration": 4, "random_state": 0},
    )
    Xs, spans = make_look_alikes(X, 8, spans=True, **settings)
    again, ys = make_look_alikes(X, 8, **settings)
    assert set(pd.concat(spans)["kind"]) == {"leave", "volume"}
    for one, same, y, events in zip(Xs, again, ys, spans, strict=True):
        assert_array_equal(one.to_numpy(), same.to_numpy())
        assert np.flatnonzero(y).tolist() == events["start"].tolist()
        for start, stop, kind, _, names in events.itertuples(index=False):
            degrees = one.to_numpy().sum(axis=1)[:, names if kind == "leave" else slice(None)]
            silent = ~degrees[start - 1 : stop + 1].any(axis=1)
            assert silent.tolist() == [False, *[True] * 4, False]


def test_sparse_graphs_stay_sparse():
    X = blocks(10, n_vertices=20_000, p=1e-4)
    tracemalloc.start()
    (drawn,), _ = make_look_alikes(X, 1, kinds="split", period=None, random_state=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 / 2
    assert drawn[0].nnz == pytest.approx(X[0].nnz, rel=0.05)


def lag_one(values):
    return stats.pearsonr(values[1:], values[:-1])[0]


def test_signals_keep_their_level_scale_memory_cycle_and_correlation():
    rng = np.random.default_rng(0)
    shocks = rng.multivariate_normal([0] * 3, [[1, -0.6, 0], [-0.6, 1, 0], [0, 0, 1]], 1200)
    values = signal.lfilter([1], [1, -0.6], shocks, axis=0) * [1, 100, 0.01] + [0, -5000, 0]
    values[:, 2] += 0.05 * np.sin(np.arange(1200) * np.pi / 6)
    (drawn,) = quiet(values, 1)
    assert_allclose(drawn.std(axis=0), values.std(axis=0), rtol=0.15)
    assert_allclose((drawn - values).mean(axis=0) / values.std(axis=0), 0, atol=0.25)
    assert lag_one(drawn[:, 0]) == pytest.approx(0.6, abs=0.1)
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(-0.6, abs=0.1)
    assert np.corrcoef(drawn[:, 2], values[:, 2])[0, 1] > 0.8


def test_prices_keep_their_walk_tails_and_wild_spells():
    rng = np.random.default_rng(0)
    spells = np.exp(signal.lfilter([0.2], [1, -0.92], rng.normal(size=(3000, 1)), axis=0))
    returns = 0.01 * spells * rng.standard_t(5, (3000, 8))
    (drawn,) = quiet(100 * np.exp(returns.cumsum(axis=0)), 1, period=None)
    steps = np.diff(np.log(drawn), axis=0)
    sizes = [np.quantile(np.abs(one), [0.5, 0.98]) for one in (steps, returns)]
    assert_allclose(*sizes, rtol=0.2)
    assert abs(np.mean([lag_one(column) for column in steps.T])) < 0.1
    wildness = [lag_one(np.log(np.abs(one)).mean(axis=1)) for one in (steps, returns)]
    assert wildness[0] == pytest.approx(wildness[1], abs=0.15)


def test_tables_keep_their_labels_gaps_and_kinds_of_value():
    rng = np.random.default_rng(0)
    columns = {"count": rng.poisson(3, 90), "flag": rng.random(90) < 0.4, "still": 7.0}
    X = pd.DataFrame(columns, pd.date_range("2020", periods=90)).astype(float)
    X.iloc[10:20, 0] = X.iloc[40] = np.nan
    (drawn,) = quiet(X, 1)
    assert drawn.isna().equals(X.isna()) and not drawn.equals(X)
    assert set(drawn["count"].dropna()) <= set(range(15))
    assert set(drawn["flag"].dropna()) == {0, 1} and set(drawn["still"].dropna()) == {7}
    one, _ = make_look_alikes(X["count"], 3, random_state=0)
    assert one[0].name == "count" and one[0].index.equals(X.index)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kinds": ["level"]}, "For graphs, a kind"),
        ({"kinds": 3}, "For graphs, a kind"),
        ({"kinds": {"swap": 2}}, "strength of 'swap'"),
        ({"n_series": 0}, "n_series"),
        ({"period": 30}, "needs three cycles"),
    ],
)
def test_errors_name_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        make_look_alikes(blocks(), **options)
