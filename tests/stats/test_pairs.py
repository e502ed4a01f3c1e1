"""Working in parts gives what the whole gives, and every way of counting motifs agrees."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import skgraphcp as sg
from skgraphcp._stats import pairs
from skgraphcp._stats.auto import motifs


def random_graphs(seed, length=6, n=12):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.normal(size=(length, n, n)) * (rng.random((length, n, n)) < 0.4), 1)
    return upper + upper.swapaxes(1, 2)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(1, 200))
def test_the_table_holds_each_edge_at_its_pair(seed, part):
    dense = random_graphs(seed)
    edges = sg.GraphSeries(dense)._edges
    with mock.patch.object(pairs, "PART", part):
        table = pairs.Pairs.of(edges, edges.values())
        assert_array_equal(table.table.toarray(), dense[:, *table.ends])
        assert table.table.nnz == np.count_nonzero(dense) / 2
        assert_allclose(table.summed(lambda one: one.toarray()), dense.sum(axis=1), atol=1e-12)
        sums = pairs.by_vertex(edges, edges.values(), None)
        assert_allclose(sums, np.triu(dense).sum(axis=2), atol=1e-12)
        totals = table.each(lambda one: one.sum(axis=0))
        assert_allclose(table.times(totals)(np.eye(12)), dense.sum(axis=0), atol=1e-12)
        coarse = totals.round()
        assert_array_equal(pairs.highest(coarse, 9), np.argsort(-coarse, kind="stable")[:9])


@pytest.mark.parametrize(("cubes", "small"), [(10**9, True), (0, True), (0, False)])
def test_triangles_are_the_diagonal_of_the_cube(cubes, small, monkeypatch):
    monkeypatch.setattr(motifs, "_FEW_CUBES", cubes)
    dense = random_graphs(0)
    expected = np.einsum("tij,tjk,tki->ti", dense, dense, dense) / 2
    assert_allclose(motifs.triangles(sg.GraphSeries(dense)._edges, small), expected, atol=1e-12)


@pytest.mark.parametrize("small", [True, False])
def test_squares_are_closed_walks_through_four_vertices(small):
    sides = (np.arange(12) < 5).astype(int)
    dense = random_graphs(1)[0] * (sides[:, None] != sides)
    apart = 1 - np.eye(12)
    expected = np.einsum("ij,jk,kl,li,ik,jl->i", *[dense] * 4, apart, apart) / 2
    found = motifs.squares(sg.GraphSeries([dense])._edges.matrix(0), sides, small)
    assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("directed", [False, True])
def test_detections_and_explanations_do_not_depend_on_the_parts(directed, monkeypatch):
    X, _ = sg.datasets.make_block_changes(30, n_vertices=40, p=0.3, random_state=0, strength=0.9)
    weights = X.to_numpy() * np.random.default_rng(0).normal(2, 1, X.shape)
    X = sg.GraphSeries(weights if directed else weights + weights.swapaxes(1, 2), directed=directed)

    def answer():
        found = sg.detect(sg.AutoDetector(), X)
        return found, *sg.explain(found, X)

    found, why = answer()
    monkeypatch.setattr(pairs, "PART", 1500)
    again, other = answer()
    assert_allclose(again.statistic, found.statistic, rtol=1e-5)
    assert_allclose(again.vertex_scores, found.vertex_scores, atol=1e-9)
    assert (why.summary, why.interval) == (other.summary, other.interval) and why.groups
    for name in ("totals", "vertices", "ties"):
        assert_frame_equal(*(getattr(one, name).sort_index() for one in (why, other)))
