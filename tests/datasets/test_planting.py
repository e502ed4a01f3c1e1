"""Planted events, measured on the dense matrices or the raw table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skgraphcp import GraphSeries
from skgraphcp.datasets import make_block_changes, plant_events
from tests.helpers import random_graphs

GRAPH_KINDS = ("volume", "leave", "swap", "split", "merge", "chatter")
SIGNAL_KINDS = ("level", "spread", "correlation")


def blocks(**options):
    """Two communities of 45 throughout."""
    shape = {"n_vertices": 90, "p": 0.08, "strength": 0.9, "kind": "merge"}
    return make_block_changes(60, changes=(), random_state=0, **shape, **options)[0]


def planted(X, kind, **options):
    result, _, (group,) = plant_events(X, kind, random_state=0, return_vertices=True, **options)
    return np.asarray(X), np.asarray(result), group


def awkward(seed, directed, weighted):
    """Named vertices, dates, two categories and unobserved times."""
    layers = [
        random_graphs(seed + k, 16, 12, 0.2, directed=directed, weighted=weighted) for k in (0, 1)
    ]
    for layer in layers:
        layer[[2, 9]] = np.nan
    times = pd.date_range("2020", periods=16, tz="Europe/Paris")
    return GraphSeries.from_layers(
        dict(zip("xy", layers, strict=True)), times=times, vertices=list("abcdefghijkl")
    )


@given(st.sampled_from(GRAPH_KINDS), st.integers(0, 999), st.booleans(), st.booleans())
def test_only_the_events_times_change_and_labels_stay(kind, seed, directed, weighted):
    X = awkward(seed, directed, weighted)
    before = X.to_numpy()
    result, y = plant_events(X, kind, changes=6, duration=6, group_size=None, random_state=seed)
    outside = np.r_[0:6, 12:16]
    assert np.flatnonzero(y).tolist() == [6]
    assert_array_equal(X.to_numpy(), before)
    assert_array_equal(result.to_numpy()[outside], before[outside])
    assert not np.array_equal(result.to_numpy(), before, equal_nan=True)
    assert result.times.equals(X.times) and result.vertices.equals(X.vertices)
    assert (result.categories, result.directed) == (X.categories, directed)
    assert_array_equal(result.observed, X.observed)
    assert_array_equal(sum(result.layer(name).to_numpy() for name in "xy"), result.to_numpy())


@pytest.mark.parametrize("kind", GRAPH_KINDS)
def test_a_strength_of_zero_plants_nothing(kind):
    before, after, _ = planted(blocks(), kind, strength=0)
    assert_array_equal(after, before)


@pytest.mark.parametrize("strength", [-0.5, 0.3, 1.5])
@pytest.mark.parametrize("persistence", [0, 0.9])
def test_the_volume_changes_by_its_share_and_edges_last_as_before(strength, persistence):
    before, after, _ = planted(blocks(persistence=persistence), "volume", strength=strength)
    assert after[30:].sum() / before[30:].sum() == pytest.approx(1 + strength, rel=0.07)
    assert after.max() == 1
    if persistence:
        assert (after[31:] * after[30:-1]).sum() / after[30:-1].sum() > 0.85


def test_those_who_leave_lose_their_edges_and_no_other_edge_goes():
    before, after, group = planted(blocks(), "leave", strength=0.2)
    expected = before.copy()
    expected[30:, group] = expected[30:, :, group] = 0
    assert len(group) == 18
    assert_array_equal(after, expected)


def test_a_swap_only_renames():
    before, after, group = planted(blocks(), "swap", strength=0.2)
    old, new = before[30:].sum(axis=2), after[30:].sum(axis=2)
    assert_array_equal(np.flatnonzero((old != new).any(axis=0)), group)
    assert_allclose(np.linalg.eigvalsh(after[40]), np.linalg.eigvalsh(before[40]), atol=1e-9)


def test_a_split_parts_one_community_and_keeps_the_volume():
    before, after, group = planted(blocks(), "split", strength=1)
    old, new = (one[30:, group][:, :, group].sum(axis=0) for one in (before, after))
    assert old.sum() / 30**2 > 1.5 * before[30:].sum() / 90**2
    assert new.sum() == pytest.approx(old.sum(), rel=0.02)
    assert (np.linalg.eigvalsh(np.diag(new.sum(axis=1)) - new) < 1e-9).sum() == 2


def test_a_merge_evens_out_two_communities():
    before, after, group = planted(blocks(), "merge", strength=1)
    old, new = (one[30:, group][:, :, group].sum(axis=0) for one in (before, after))
    side = np.linalg.eigh(old)[1][:, -2] > 0
    across = side[:, None] != side
    assert old[across].sum() / old.sum() < 0.2
    assert new[across].sum() / new.sum() == pytest.approx(0.5, abs=0.06)


def test_chatter_links_its_group_for_two_steps():
    before, after, group = planted(blocks(), "chatter", strength=1)
    expected = before.copy()
    expected[np.ix_([30, 31], group, group)] = 1 - np.eye(10)
    assert_array_equal(after, expected)


@pytest.mark.parametrize("kind", GRAPH_KINDS)
def test_a_bipartite_graph_stays_so(kind):
    rng = np.random.default_rng(0)
    log = pd.DataFrame(rng.integers(20, size=(900, 3)), columns=["source", "target", "time"])
    X = GraphSeries.from_edges(log, bipartite=True)
    before, after, _ = planted(X, kind, strength=0.9)
    assert (after != before).any()
    assert not after[:, X.sides[:, None] == X.sides].any()


def test_graphs_too_dense_to_grow_say_so():
    with pytest.warns(UserWarning, match="too dense to grow by 100%"):
        plant_events(random_graphs(0, 20, 12, 0.95), "volume", strength=1)


def signals(prices):
    values = np.random.default_rng(0).normal(0, [0.01, 0.02, 0.005] * 2, (4000, 6))
    return pd.DataFrame(50 * np.exp(values.cumsum(axis=0)) if prices else values + 9)


def moves(values, prices):
    return np.diff(np.log(values), axis=0) if prices else values


@pytest.mark.parametrize("prices", [False, True])
def test_events_in_signals_have_their_stated_size(prices):
    X = signals(prices)
    usual = moves(X.to_numpy(), prices).std(axis=0)
    before, after, group = planted(X, "level", strength=-3)
    shift = np.log(after / before) if prices else after - before
    assert_allclose(shift[2000:, group].mean(axis=0), -3 * usual[group], rtol=0.06)
    assert not shift[:2000].any() and not np.delete(shift, group, axis=1).any()

    _, after, group = planted(X, "spread", strength=0.5)
    ratios = moves(after[2000:], prices).std(axis=0) / usual
    assert_allclose(ratios, np.where(np.isin(range(6), group), 1.5, 1), rtol=0.06)

    _, after, group = planted(X, "correlation", strength=0.6, group_size=3)
    late = moves(after[2000:], prices)
    assert_allclose(np.corrcoef(late[:, group].T)[np.triu_indices(3, 1)], 0.6, atol=0.06)
    assert_allclose(late.std(axis=0), usual, rtol=0.06)


@given(st.sampled_from(SIGNAL_KINDS), st.integers(0, 999), st.sampled_from([1e-6, 1, 1e9]))
def test_signals_keep_their_gaps_and_units(kind, seed, unit):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((60, 4)) < 0.1, np.nan, rng.normal(size=(60, 4)))
    values[:, 2], values[7] = 5, np.nan
    frame = pd.DataFrame(values, pd.date_range("2020", periods=60), list("wxyz"))
    result, _, (names,) = plant_events(frame * unit, kind, random_state=0, return_vertices=True)
    bare, _ = plant_events(values, kind, random_state=0)
    assert isinstance(bare, np.ndarray) and set(names) <= set("wxz")
    assert result.isna().equals(frame.isna())
    assert_allclose(result / unit, bare, atol=1e-9)


@pytest.mark.parametrize(
    ("X", "kind", "options", "message"),
    [
        (blocks(), "level", {}, "For graphs, a kind must be one of 'volume'"),
        (signals(False), "swap", {}, "For signals, a kind must be one of 'level'"),
        (blocks(), "leave", {"strength": 30}, r"'leave' must be a finite number in \[0, 1\]"),
        (blocks(), "leave", {"group_size": 3}, "Leave out group_size"),
        (blocks(), "merge", {"group_size": 50}, "90 vertices active"),
        (blocks(), "swap", {"changes": 60}, "from 1 to n_times - 1 = 59"),
        (blocks(), "swap", {"duration": 0}, "duration"),
        (awkward(0, False, False), "swap", {"changes": 9}, "unobserved at position 9"),
        (blocks()[:5], "swap", {}, "at least 8 observed times"),
        (np.zeros((9, 3, 3)), "swap", {}, "no edges"),
        (np.ones((9, 3)), "level", {}, "ever moves"),
        (signals(False)[0], "correlation", {}, "at least 2 signal"),
        (blocks().to_frame(), "swap", {}, "edge log"),
    ],
)
def test_errors_name_their_cause(X, kind, options, message):
    with pytest.raises(ValueError, match=message):
        plant_events(X, kind, **options)
