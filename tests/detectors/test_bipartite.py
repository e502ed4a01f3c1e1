"""Graphs of users and items, which have no triangles."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import skgraphcp as sg
from skgraphcp._kernels.squares import vertex_squares
from skgraphcp.plotting import plot_change


def purchases(seed, burst=False):
    """Two tastes, with uneven users and items. In a burst, six users all buy five items."""
    rng = np.random.default_rng(seed)
    users, items = rng.integers(40, 120), rng.integers(15, 80)
    rates = np.outer(rng.lognormal(0, 0.5, users), rng.lognormal(0, 0.8, items))
    rates *= np.where(np.arange(users)[:, None] % 2 == np.arange(items) % 2, 3, 1)
    counts = rng.poisson(rates * rng.uniform(1, 4) * users / rates.sum(), (50, users, items))
    counts[30:32, :6, :5] += burst
    frame = pd.DataFrame(np.argwhere(counts), columns=["time", "user", "item"])
    return sg.GraphSeries.from_edges(frame, source="user", target="item", bipartite=True)


@pytest.mark.parametrize("pivots", [range(5), range(5, 11)])
def test_squares_match_a_count_by_brute_force(pivots):
    rng = np.random.default_rng(0)
    half, expected = rng.random((5, 6)) * (rng.random((5, 6)) < 0.7), np.zeros(11)
    for users in map(list, combinations(range(5), 2)):
        for items in map(np.array, combinations(range(6), 2)):
            expected[[*users, *(5 + items)]] += half[np.ix_(users, items)].prod()
    matrix = sparse.csr_array(np.block([[np.zeros((5, 5)), half], [half.T, np.zeros((6, 6))]]))
    arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
    np.testing.assert_allclose(vertex_squares(*arrays, np.array(pivots)), expected, atol=1e-12)


@pytest.mark.slow
def test_the_local_view_finds_a_burst_and_its_members_and_holds_alpha():
    local = sg.AutoDetector(views="local")
    # At 5%, more than 7 of 40 has a chance below 1 in 1,000.
    assert sum(len(sg.detect(local, purchases(seed))) > 0 for seed in range(100, 140)) <= 7
    found = [sg.detect(local, purchases(seed, True)) for seed in range(200, 210)]
    found = [one for one in found if 30 in one.indices]
    members = {f"user:{i}" for i in range(6)} | {f"item:{i}" for i in range(5)}
    assert len(found) >= 7 and all(set(one.top_vertices(30, 3)) <= members for one in found)


def test_the_two_kinds_are_drawn_apart():
    graphs = purchases(0, True)
    _, after = plot_change(graphs, sg.detect(sg.AutoDetector(), graphs), 30, max_vertices=999)
    counts = [len(dots.get_offsets()) for dots in after.collections[1:]]
    assert len(counts) == 4 and 0 < sum(counts[2:]) <= graphs.sides.sum()
    assert "squares are targets" in after.get_xlabel()
