import importlib.util

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import orthogonal_procrustes

from skgraphcp import GraphSeries, MASEEmbedder, OmnibusEmbedder
from skgraphcp.datasets import make_block_changes, make_latent_shifts
from tests.helpers import random_graphs

HAS_GRASPOLOGIC = importlib.util.find_spec("graspologic") is not None
needs_graspologic = pytest.mark.skipif(not HAS_GRASPOLOGIC, reason="graspologic is not installed")
EMBEDDERS = [MASEEmbedder, OmnibusEmbedder]


def augmented(A):
    return A + np.diag(A.sum(axis=1) / (len(A) - 1))


def scaled_eigenvectors(matrix, d):
    values, vectors = np.linalg.eigh(matrix)
    top = np.argsort(-np.abs(values))[:d]
    return vectors[:, top] * np.sqrt(np.abs(values[top]))


def dense_mase(A, d):
    V = np.linalg.svd(np.hstack([scaled_eigenvectors(augmented(a), d) for a in A]))[0][:, : d + 1]
    return V @ V.T @ A @ V


def dense_omnibus(A, d):
    matrix = np.block([[(augmented(a) + augmented(b)) / 2 for b in A] for a in A])
    return scaled_eigenvectors(matrix, d).reshape(len(A), -1, d)


def assert_equal_up_to_rotation(ours, theirs):
    ours, theirs = (np.reshape(one, (-1, np.shape(one)[-1])) for one in (ours, theirs))
    np.testing.assert_allclose(ours @ orthogonal_procrustes(ours, theirs)[0], theirs, atol=1e-5)


@pytest.mark.parametrize("cls", EMBEDDERS)
@given(
    st.integers(0, 999), st.sampled_from([12, 60]), st.integers(1, 3), st.sampled_from([2, 3, None])
)
def test_positions_equal_the_dense_recipe(cls, seed, n, d, span):
    A = random_graphs(seed, 4, n, 0.5, weighted=True)
    dense, joint = (
        (dense_mase, {"n_joint_components": d + 1}) if cls is MASEEmbedder else (dense_omnibus, {})
    )
    positions = np.asarray(cls(n_components=d, span=span, **joint).fit_transform(A))
    if span is None:
        assert_equal_up_to_rotation(positions, dense(A, d))
    for t in range(1, 4) if span else ():
        *_, before, after = dense(A[max(t - span + 1, 0) : t + 1], d)
        assert_equal_up_to_rotation(positions[t] - positions[t - 1], after - before)


@needs_graspologic
@pytest.mark.filterwarnings("ignore")
def test_both_agree_with_graspologics_exact_solver():
    from graspologic.embed import MultipleASE, OmnibusEmbed

    X, _ = make_latent_shifts(5, n_vertices=80, scenario=2, random_state=0)
    A = X.to_numpy()
    omnibus = OmnibusEmbed(n_components=3, algorithm="full").fit_transform(list(A))
    assert_equal_up_to_rotation(
        OmnibusEmbedder(n_components=3, span=None).fit_transform(X), omnibus
    )
    theirs = MultipleASE(n_components=3, algorithm="full", scaled=True).fit(A).latent_left_
    ours = MASEEmbedder(n_components=3, n_joint_components=3, span=None).fit(X).subspace_
    assert_equal_up_to_rotation(ours, theirs)


@needs_graspologic
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cls", EMBEDDERS)
@pytest.mark.parametrize("span", [2, None])
def test_the_backends_agree(cls, span):
    A = random_graphs(0, 5, 40, 0.3, weighted=True)
    A[2] = 0
    native, other = (
        cls(n_components=2, span=span, backend=name).fit_transform(A)
        for name in ("native", "graspologic")
    )
    moves = (np.linalg.norm(np.diff(one, axis=0), axis=2) for one in (native, other))
    np.testing.assert_allclose(*moves, atol=1e-5)


@pytest.mark.skipif(HAS_GRASPOLOGIC, reason="graspologic is installed")
@pytest.mark.parametrize("cls", EMBEDDERS)
def test_a_missing_backend_says_what_to_install(cls):
    with pytest.raises(ImportError, match="extra 'graspologic'"):
        cls(backend="graspologic").fit_transform(random_graphs(0, 3, 9, 0.5))


@pytest.mark.parametrize("cls", EMBEDDERS)
@pytest.mark.parametrize("span", [2, None])
@pytest.mark.parametrize("n", [4, 130])
def test_degenerate_graphs_give_finite_repeatable_positions(cls, span, n):
    shapes = [nx.empty_graph(n), nx.path_graph(2), nx.complete_graph(n), nx.cycle_graph(n)]
    shapes += [nx.star_graph(n - 1), nx.Graph((i, i + 1) for i in range(0, n, 2))]
    graphs = GraphSeries([graph for graph in shapes for _ in range(2)])
    embedder = cls(n_components=6, span=span)
    positions = np.asarray(embedder.fit_transform(graphs))
    assert np.isfinite(positions).all()
    np.testing.assert_allclose(positions[1::2], positions[::2], atol=1e-6)
    np.testing.assert_array_equal(embedder.fit(graphs).transform(graphs), positions)


@pytest.mark.parametrize("blocks", [1, 2, 4])
def test_the_elbow_counts_clear_blocks(blocks):
    model = {"kind": "merge", "n_blocks": max(blocks, 2), "strength": 0.7 * (blocks > 1)}
    X, _ = make_block_changes(6, n_vertices=200, p=0.2, changes=(), random_state=0, **model)
    mase = MASEEmbedder().fit(X)
    assert (mase.n_components_, mase.n_joint_components_) == (blocks, blocks + 1)
    assert OmnibusEmbedder().fit(X).n_components_ == blocks


def test_a_learned_subspace_follows_the_vertices_names():
    graphs = GraphSeries(random_graphs(0, 4, 6, 0.6, weighted=True), vertices=list("abcdef"))
    embedder = MASEEmbedder(span=None).fit(graphs)
    backwards = embedder.transform(GraphSeries(graphs[2:], vertices=list("fedcba")))
    np.testing.assert_allclose(backwards[:, ::-1], embedder.transform(graphs).values[2:], atol=1e-9)
