import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.sparse.linalg import eigsh

from skgraphcp import GraphSeries
from skgraphcp._kernels.lanczos import contrast_norms
from skgraphcp._kernels.lanes import LANES
from skgraphcp._stats.cusum.pairs import PairTable, _numbered
from skgraphcp._stats.cusum.persistence import autocovariance, contrast_variance
from skgraphcp._stats.cusum.products import best_steps, nearby_products
from skgraphcp._stats.cusum.segment import AT_ONCE, Segment
from skgraphcp._stats.cycles import remove_cycle
from skgraphcp._stats.eigen import leading_eigenpairs, symmetric
from skgraphcp._stats.resampling import judge, shuffle_time
from skgraphcp.datasets import make_block_changes
from tests.helpers import assert_rate, random_graphs
from tests.stats.cusum.series import autoregression


def pairs_of(graphs):
    return PairTable.from_edges(graphs._edges, np.zeros(len(graphs), int))


@given(st.integers(0, 999), st.integers(2, 30), st.floats(0.05, 1), st.booleans(), st.booleans())
def test_the_kernel_gives_the_weighted_cusums_norm(seed, n, p, directed, weighted):
    A = random_graphs(seed, 12, n, p, directed=directed, weighted=weighted)
    splits = np.arange(1, 12)
    expected = np.array(
        [
            np.sqrt(t * (12 - t) / 12) * np.linalg.norm(A[:t].mean(0) - A[t:].mean(0), 2)
            for t in splits
        ]
    )
    segment = Segment.from_pairs(pairs_of(GraphSeries(A, directed=directed)), 1.0, np.zeros(1))
    found = segment.norms(np.c_[0 * splits, splits, 0 * splits + 12, 0 * splits + 12], 60)[0, 0]
    scale = expected.max() / found.max() if expected.any() else 1  # Its unit is the largest weight.
    np.testing.assert_allclose(found * scale, expected, rtol=2e-3, atol=1e-5)
    assert weighted or scale == pytest.approx(1, rel=2e-3)


@given(st.integers(0, 999), st.floats(0.02, 0.6), st.integers(0, 8))
def test_a_spans_products_and_squares_match_dense_algebra(seed, p, start):
    A, rng = random_graphs(seed, 12, 15, p, weighted=True), np.random.default_rng(seed)
    part, A = pairs_of(GraphSeries(A)).span(start, 12), A[start:] / np.abs(A).max(initial=1e-300)
    weights, vector = rng.normal(size=(2 * LANES + 3, len(A))), rng.normal(size=15)
    weights -= weights.mean(axis=1, keepdims=True)
    sums = np.tensordot(weights, A, 1)
    np.testing.assert_allclose(weights @ part.times(vector).T, sums @ vector, atol=1e-10)
    segment = Segment.from_pairs(part, 1.0, np.zeros(1))
    norms, squares = contrast_norms(segment.layout, segment.guess, weights.astype("f"), 40, 0.0)
    np.testing.assert_allclose(squares, (sums**2).sum(axis=(1, 2)) / 2, rtol=1e-3, atol=1e-6)
    np.testing.assert_allclose(norms, np.linalg.norm(sums, 2, (1, 2)), rtol=2e-3, atol=1e-5)


def test_a_large_graph_in_strips_gives_the_norms_of_scipy():
    X, _ = make_block_changes(10, n_vertices=5000, p=0.002, persistence=0.5, random_state=0)
    segment = Segment.from_pairs(pairs_of(X), 1.0, np.zeros(1))
    assert (np.diff(segment.layout.terms.astype(int)) < 0).sum() > 1  # Each strip starts again.
    weights = np.r_[np.ones(5), -np.ones(5)]
    total = sum(weight * graph for weight, graph in zip(weights, X, strict=True))
    norm, squares = contrast_norms(
        segment.layout, segment.guess, weights[None].astype("f"), 99, 0.0
    )
    assert norm == pytest.approx(abs(eigsh(total, 1, v0=np.ones(5000))[0]), rel=1e-3)
    assert squares == pytest.approx((total.data**2).sum() / 2, rel=1e-4)


@given(st.lists(st.integers(0, 20)), st.sampled_from([1, 2**58]))
def test_pairs_are_numbered_as_numpy_does(keys, factor):
    keys = np.array(keys, np.int64) * factor
    np.testing.assert_equal(_numbered(keys), np.unique(keys, return_inverse=True))


def test_a_task_fills_the_kernel():
    assert AT_ONCE == LANES


@pytest.mark.parametrize("level", [0.05, 0.015])
def test_a_thrifty_test_keeps_its_level_even_if_the_null_has_rare_jumps(level):
    def rejects(values):
        verdicts = (judge(values[:m], level, 199, thrifty=True) for m in range(6, 205, 5))
        return next(verdict for verdict in verdicts if verdict.settled).pvalue <= level

    rng = np.random.default_rng(0)
    draws = rng.normal(100, 1, (400, 201, 4)) + 100 * (rng.random((400, 201, 1)) < level)
    assert_rate([rejects(values) for values in draws], high=1.5 * level)


@pytest.mark.parametrize("persistence", [0.0, 0.5, 0.8])
@pytest.mark.parametrize("changes", [(), [50, 100, 150]])
def test_persistence_is_measured_despite_changes(persistence, changes):
    X, _ = make_block_changes(
        200, p=0.3, strength=1, changes=changes, persistence=persistence, random_state=0
    )
    covariance = autocovariance(pairs_of(X), 0)
    memory = 2 * covariance.sum() / covariance[0] - 1 if len(covariance) > 1 else 1
    assert memory == pytest.approx((1 + persistence) / (1 - persistence), rel=0.1)


@pytest.mark.parametrize(("change", "most"), [(0, 1.1), (0.3, 1.5)])
@pytest.mark.parametrize("share", [0.1, 0.3])
def test_a_faint_long_memory_is_measured_with_or_without_a_weak_change(share, change, most):
    """A change that is too weak to tell from the memory may add to it, which is the safe side."""
    rng, shape = np.random.default_rng(0), (150, 50, 50)
    A = np.sqrt(share) * autoregression(rng, shape, 0.9)
    A = np.triu(A + np.sqrt(1 - share) * rng.normal(size=shape), 1)
    A[60:] += change * np.triu(np.ones(shape[1:]), 1)
    covariance = autocovariance(pairs_of(GraphSeries(A + A.swapaxes(1, 2))), 0)
    halves, truth = np.repeat([-1.0, 1.0], 75), np.r_[1, share * 0.9 ** np.arange(1, 150)]
    found = contrast_variance(halves, covariance / covariance[0])
    assert 0.9 < found / (halves @ toeplitz(truth) @ halves) < most


@given(st.integers(0, 999), st.integers(8, 30), st.sampled_from([1, 3]))
def test_products_and_the_best_step_match_dense_algebra(seed, length, period):
    graphs = GraphSeries(random_graphs(seed, length, 8, 0.4, weighted=True))
    pairs = PairTable.from_edges(graphs._edges, np.arange(length) % period)
    rows = remove_cycle(pairs.table.toarray().T, pairs.phases).T
    gram, products = rows @ rows.T, nearby_products(pairs, 2)
    for lag in (1, 2):
        np.testing.assert_allclose(products[lag, :-lag], gram.diagonal(lag), atol=1e-10)
    weights = np.tril(np.ones((length, length)))[:-1]
    weights -= weights.mean(axis=1, keepdims=True)
    signal = ((weights @ (gram - np.diag(gram.diagonal()))) * weights).sum(axis=1)
    assert best_steps(pairs, 1)[0] == 1 + (signal / (weights**2).sum(axis=1)).argmax()


def test_the_variance_of_a_contrast():
    weights, covariance = np.random.default_rng(0).normal(size=(3, 21)), 0.6 ** np.arange(15)
    matrix = toeplitz(np.pad(covariance, (0, 6)))
    expected = np.einsum("at,ts,as->a", weights, matrix, weights)
    np.testing.assert_allclose(contrast_variance(weights, covariance), expected)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=40), st.integers(1, 9))
def test_a_shuffle_keeps_each_phase_in_place(phases, block):
    phases = np.array(phases)
    order = shuffle_time(phases, block, np.random.default_rng(0))
    assert sorted(order) == list(range(len(phases)))
    assert (phases[order] == phases).all()


@given(st.integers(0, 999), st.sampled_from([3, 40, 120]), st.floats(0, 0.3), st.integers(1, 6))
def test_eigenpairs_equal_lapacks(seed, n, p, count):
    A = random_graphs(seed, 1, n, p, weighted=True)[0] * 1e-30
    rows, cols = np.nonzero(np.triu(A))
    values, vectors = leading_eigenpairs(symmetric(n, rows, cols, A[rows, cols]), count)
    expected = np.pad(np.sort(np.abs(np.linalg.eigvalsh(A)))[::-1], (0, count))[:count]
    np.testing.assert_allclose(np.abs(values), expected, atol=1e-36)
    np.testing.assert_allclose(A @ vectors, vectors * values, atol=1e-36)


@pytest.mark.parametrize("overlap", [0, 5])
def test_graphs_that_hardly_ever_move_have_no_covariance(overlap):
    A = np.ones((60, 4, 4))
    A[-1] = 0
    assert autocovariance(pairs_of(GraphSeries(A)), overlap).tolist() == [0]
