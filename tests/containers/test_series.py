import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.model_selection import train_test_split

from skgraphcp import GraphSeries, SlidingCorrelationGraphs

SEEDS = st.integers(0, 2**32 - 1)
FORMS = {
    "array": lambda A, directed: A,
    "fortran": lambda A, directed: np.asfortranarray(A),
    "uint8": lambda A, directed: A.astype(np.uint8),
    "float32": lambda A, directed: A.astype(np.float32),
    "nested lists": lambda A, directed: A.tolist(),
    "generator": lambda A, directed: (a for a in A),
    "frames": lambda A, directed: [pd.DataFrame(a) for a in A],
    "csr_array": lambda A, directed: [sparse.csr_array(a) for a in A],
    "csc_matrix": lambda A, directed: [sparse.csc_matrix(a) for a in A],
    "coo and dense": lambda A, directed: [sparse.coo_array(A[0]), *A[1:]],
    "lil_array": lambda A, directed: [sparse.lil_array(a) for a in A],
    "networkx": lambda A, directed: [
        nx.from_numpy_array(a, create_using=nx.DiGraph if directed else nx.Graph) for a in A
    ],
}


def adjacency(seed=0, length=6, n=5, directed=False):
    rng = np.random.default_rng(seed)
    A = rng.integers(1, 200, (length, n, n)) * (rng.random((length, n, n)) < 0.5) * 1.0
    A = A * ~np.eye(n, dtype=bool) if directed else np.triu(A, 1) + np.triu(A, 1).swapaxes(1, 2)
    return A


@pytest.mark.parametrize("form", FORMS)
@given(seed=SEEDS, n=st.integers(1, 7), directed=st.booleans())
def test_every_form_holds_the_same_matrices(form, seed, n, directed):
    A = adjacency(seed, 3, n, directed)
    graphs = GraphSeries(FORMS[form](A, directed), directed=directed or None)
    assert (graphs.shape, graphs.directed, graphs.overlap) == (A.shape, directed, 0)
    assert_array_equal(np.asarray(graphs), A)
    assert_array_equal([matrix.toarray() for matrix in graphs], A)


@given(seed=SEEDS, directed=st.booleans(), order=st.permutations("abcde"))
def test_exports_agree_with_the_matrices(seed, directed, order):
    A = adjacency(seed, directed=directed)
    graphs = GraphSeries(A, vertices=order, times=range(10, 16), directed=directed)
    assert_array_equal([nx.to_numpy_array(g, order) for g in graphs.to_networkx()], A)
    stored = A if directed else np.triu(A)
    expected = [(t + 10, order[i], order[j], A[t, i, j]) for t, i, j in np.argwhere(stored)]
    assert list(graphs.to_frame().itertuples(index=False, name=None)) == expected


@given(seed=SEEDS, order=st.permutations(range(5)), directed=st.booleans())
def test_reordering_vertices_permutes_the_matrices(seed, order, directed):
    A = adjacency(seed, directed=directed)
    graphs = GraphSeries(A, directed=directed)
    for source in (graphs, graphs.to_networkx(), [pd.DataFrame(a) for a in A]):
        assert_array_equal(GraphSeries(source, vertices=order), A[:, order][:, :, order])


def test_networkx_graphs_align_by_label_on_the_union():
    graphs = GraphSeries([nx.Graph([("c", "a")]), nx.Graph([("b", "c", {"weight": 2.5})])])
    assert list(graphs.vertices) == ["a", "b", "c"]
    assert_array_equal(np.argwhere(np.triu(graphs)), [[0, 0, 2], [1, 1, 2]])
    assert graphs[1][2, 1] == 2.5


@pytest.mark.parametrize("labels", [[(0, 1), (1, 0), (2, 2)], [1, "1", (1,)]])
def test_tuples_and_mixed_labels_stay_whole(labels):
    graph = GraphSeries([nx.path_graph(labels)]).to_networkx()[0]
    assert list(graph) == labels
    assert list(graph.edges) == list(nx.path_graph(labels).edges)


def test_parallel_edges_add_up_and_loops_are_dropped():
    multi = nx.MultiGraph([(0, 1), (1, 0), (1, 1)])
    for source in ([multi], [[[5, 2], [2, 5]]], [sparse.csr_array([[5, 2], [2, 5]])]):
        assert_array_equal(GraphSeries(source), [[[0, 2], [2, 0]]])


def test_an_undirected_graph_among_directed_ones_runs_both_ways():
    graphs = GraphSeries([nx.Graph([(0, 1)]), nx.DiGraph([(0, 1)])])
    assert_array_equal(graphs, [[[0, 1], [1, 0]], [[0, 1], [0, 0]]])


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_only_asymmetry_beyond_round_off_is_directed(kind, scale):
    A = adjacency()[0] * scale
    noise = np.random.default_rng(0).random(A.shape) * A.max()
    rounded = GraphSeries([kind(A + 1e-14 * noise)])
    assert not rounded.directed
    np.testing.assert_allclose(rounded[0].toarray(), A, rtol=1e-9)
    assert GraphSeries([kind(A + 1e-6 * noise)]).directed


def test_to_undirected_adds_the_two_directions():
    A = adjacency(directed=True)
    graphs = GraphSeries(A).to_undirected()
    assert not graphs.directed
    assert_array_equal(graphs, A + A.swapaxes(1, 2))


def test_unobserved_is_not_empty():
    A = adjacency(length=3)
    A[1], A[2] = np.nan, 0
    column = pd.Series([A[0], np.nan, A[2]], dtype=object)
    for source in (A, [A[0], None, A[2]], np.ma.masked_invalid(A), column):
        graphs = GraphSeries(source)
        assert graphs.observed.tolist() == [True, False, True]
        assert_array_equal(graphs, A)
        assert [g is None for g in graphs.to_networkx()] == [False, True, False]


def test_a_column_of_graphs_gives_its_index_as_times():
    days = pd.date_range("2020-01-01", periods=2)
    frame = pd.DataFrame({"graph": [nx.path_graph(3), nx.complete_graph(3)]}, index=days)
    for source in (frame, frame["graph"]):
        graphs = GraphSeries(source)
        assert graphs.times.equals(days)
        assert [matrix.nnz for matrix in graphs] == [4, 6]


@given(
    key=st.slices(6)
    | st.lists(st.integers(-6, 5))
    | st.lists(st.booleans(), min_size=6, max_size=6)
)
def test_indexing_follows_numpy(key):
    A, times = adjacency(), np.arange(6) * 10
    A[2] = np.nan
    part = GraphSeries(A, times=times, vertices=list("abcde"))[key]
    assert_array_equal(part.to_numpy(), A[key])
    assert_array_equal(part.times, times[key])
    assert_array_equal(part.observed, times[key] != 20)
    assert list(part.vertices) == list("abcde")


def test_an_integer_gives_one_sparse_matrix():
    A = adjacency()
    matrix = GraphSeries(A)[np.int64(-1)]
    assert isinstance(matrix, sparse.csr_array)
    assert_array_equal(matrix.toarray(), A[-1])


@pytest.mark.parametrize("key", [6, -7, [6], (0, 1), 1.5, "a", [True, False]])
def test_bad_indices(key):
    with pytest.raises(IndexError):
        GraphSeries(adjacency())[key]


def test_scikit_learn_splits_a_series_into_series():
    early, late = train_test_split(GraphSeries(adjacency()), test_size=2, shuffle=False)
    assert (list(early.times), list(late.times)) == ([0, 1, 2, 3], [4, 5])


@pytest.mark.parametrize("step", [1, 2, 3, 9, 10])
def test_thinning_leaves_the_overlap_of_a_larger_step(step):
    signals = np.random.default_rng(0).normal(size=(60, 3))
    graphs = SlidingCorrelationGraphs(window=10).fit_transform(signals)
    assert graphs[::step].overlap == sum(lag * step < 10 for lag in range(1, 10))


def test_a_series_shares_no_memory_with_its_input_or_output():
    A, times, names = adjacency(directed=True), np.arange(6), np.arange(5)
    expected = A.copy()
    graphs = GraphSeries(A, times=times, vertices=names)
    A[:], times[:], names[:], graphs[0].data[:], graphs.to_numpy()[:] = 7, 7, 7, 7, 7
    assert_array_equal(graphs, expected)
    assert (list(graphs.times), list(graphs.vertices)) == (list(range(6)), list(range(5)))
    with pytest.raises(ValueError, match="read-only"):
        graphs.observed[0] = False


@pytest.mark.parametrize("back", [3.0, 4.0])
def test_an_untidy_sparse_matrix_is_read_and_left_untidy(back):
    stored = [1.0, 0.0, 2.0, back], [1, 2, 1, 0], [0, 3, 4, 4]
    matrix = sparse.csr_array(stored, shape=(3, 3))
    graphs = GraphSeries([matrix])
    assert graphs[0].nnz == 2
    assert_array_equal(graphs, [[[0, 3, 0], [back, 0, 0], [0, 0, 0]]])
    assert (matrix.data.tolist(), matrix.indices.tolist(), matrix.indptr.tolist()) == stored


def test_memory_follows_the_edges():
    n = 200_000
    matrix = sparse.coo_array(([1, 1], ([3, n - 1], [n - 1, 3])), shape=(n, n))
    graphs = GraphSeries([matrix] * 3)
    assert len(pickle.dumps(graphs)) < 2000
    assert graphs[2][n - 1, 3] == 1
    with pytest.raises(ValueError, match=r"GiB.*Take a slice"):
        graphs.to_numpy()


def test_repr():
    graphs = GraphSeries([nx.path_graph(3), None], times=[1990, 1991])
    assert repr(graphs) == (
        "GraphSeries(2 undirected graphs, 3 vertices, 2 edges, 1 unobserved, from 1990 to 1991)"
    )


PAIR = np.array([[0, 1], [1, 0]])


@pytest.mark.parametrize(
    ("graphs", "options", "message"),
    [
        (nx.path_graph(3), {}, "got one Graph"),
        (sparse.csr_array(PAIR), {}, "got one csr_array"),
        ("edges.csv", {}, "read_edges"),
        (np.zeros((9, 3)), {}, "SlidingCorrelationGraphs"),
        (np.zeros((9, 3, 4)), {}, r"shape \(3, 4\)"),
        ([], {}, "no graphs"),
        ([None], {}, "no graphs"),
        ([nx.Graph()], {}, "no vertices"),
        ([PAIR, np.eye(3)], {}, "Graph 1 has 3 vertices"),
        ([PAIR, nx.path_graph(2)], {}, "mixes"),
        ([PAIR, [[0, np.nan], [1, 0]]], {}, "Graph 1 contains NaN"),
        ([sparse.csr_array([[0, np.inf], [1, 0]])], {}, "infinity"),
        ([nx.Graph([(0, 1, {"weight": "heavy"})])], {}, "not a number"),
        ([PAIR * 1j], {}, "real numbers"),
        ([np.triu(PAIR)], {"directed": False}, "to_undirected"),
        ([nx.DiGraph([(0, 1)])], {"directed": False}, "to_undirected"),
        ([PAIR], {"directed": "yes"}, "True or False"),
        ([PAIR], {"times": [1, 2]}, "times has 2 entries"),
        ([PAIR, PAIR], {"times": pd.to_datetime(["2021", "2020"])}, "out of order"),
        ([PAIR], {"vertices": "abc"}, "3 names"),
        ([PAIR], {"vertices": "aa"}, "distinct"),
        ([nx.path_graph(3)], {"vertices": [0, 1]}, "not in vertices=: 2"),
        ([pd.DataFrame(PAIR, columns=["a", "b"])], {}, "Reindex"),
        ([PAIR], {"category": "topic"}, "from_layers"),
    ],
)
def test_bad_input_names_its_cause(graphs, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        GraphSeries(graphs, **options)
