import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skgraphcp import GraphInvariantSeries, GraphSeries
from skgraphcp._kernels.adjacency import prefers_bits
from skgraphcp.transformers._invariants import INVARIANTS


def path_length(graph):
    lengths = [d for _, row in nx.all_pairs_shortest_path_length(graph) for d in row.values() if d]
    return np.mean(lengths) if lengths else 0


ORACLES = {
    "average_clustering": nx.average_clustering,
    "average_path_length": path_length,
    "max_betweenness": lambda g: max(nx.betweenness_centrality(g, normalized=False).values()),
    "mean_degree": lambda g: np.mean([degree for _, degree in g.degree]),
    "min_clustering": lambda g: min(nx.clustering(g).values()),
    "clique_number": lambda g: max(map(len, nx.find_cliques(g))),
    "size": nx.number_of_edges,
    "triangles": lambda g: sum(nx.triangles(g).values()) / 3,
    "max_degree": lambda g: max(degree for _, degree in g.degree),
    "scan": lambda g: max(sum(len({v, *g[v]} & set(g[u])) for u in {v, *g[v]}) for v in g) / 2,
}


def invariants(graphs, names=INVARIANTS, **options):
    return GraphInvariantSeries(names, **options).fit_transform(graphs)


def assert_matches_networkx(graphs):
    expected = [[ORACLES[name](graph) for name in INVARIANTS] for graph in graphs]
    assert_allclose(invariants(graphs), expected, rtol=1e-10)


@given(n=st.integers(1, 14), seed=st.integers(0, 2**32 - 1))
def test_small_graphs_match_networkx(n, seed):
    assert_matches_networkx([nx.gnp_random_graph(n, p, seed) for p in (0.05, 0.2, 0.5, 0.9)])


@pytest.mark.parametrize("n", [63, 64, 65, 129])
def test_bit_rows_match_networkx_across_word_boundaries(n):
    graphs = [nx.gnp_random_graph(n, p, seed=n) for p in (0.04, 0.2)]
    assert all(prefers_bits(n, graph.size()) for graph in graphs)
    assert_matches_networkx(graphs)


@pytest.mark.parametrize("n", [129, 260])
def test_adjacency_lists_match_networkx(n):
    clustered = nx.gnm_random_graph(n, n, seed=n)
    clustered.add_edges_from(nx.complete_graph(range(0, n, n // 6)).edges)
    graphs = [clustered, nx.star_graph(n - 1), nx.cycle_graph(n)]
    assert not any(prefers_bits(n, graph.size()) for graph in graphs)
    assert_matches_networkx(graphs)


def test_empty_complete_and_disconnected_graphs_have_the_documented_values():
    apart = nx.disjoint_union(nx.complete_graph(3), nx.path_graph(3))
    assert invariants([nx.empty_graph(6), nx.complete_graph(6), apart]).to_dict("list") == {
        "average_clustering": [0, 1, 0.5],
        "average_path_length": [0, 1, 7 / 6],
        "max_betweenness": [0, 0, 1],
        "mean_degree": [0, 5, 10 / 6],
        "min_clustering": [0, 1, 0],
        "clique_number": [1, 6, 3],
        "size": [0, 15, 5],
        "triangles": [0, 20, 1],
        "max_degree": [0, 5, 2],
        "scan": [0, 15, 3],
    }


@given(order=st.permutations(range(12)), scale=st.sampled_from([1e-30, -2.0, 1e30]))
def test_labels_and_weights_do_not_matter(order, scale):
    A = np.array([nx.to_numpy_array(nx.gnp_random_graph(12, p, seed=0)) for p in (0.1, 0.5)])
    assert_allclose(invariants(scale * A[:, order][:, :, order]), invariants(A))


@pytest.mark.parametrize("p", [0.23, 0.5])
def test_the_clique_number_at_116_vertices(p):
    graphs = [nx.gnp_random_graph(116, p, seed) for seed in range(3)]
    expected = [ORACLES["clique_number"](graph) for graph in graphs]
    assert invariants(graphs, "clique_number")["clique_number"].tolist() == expected


def test_the_clique_number_of_nearly_complete_graphs():
    # A clique of the complement is an independent set: half of each cycle, rounded down.
    cycles = [nx.cycle_graph(size) for size in (5, 7, 104)]
    graphs = [nx.complement(nx.disjoint_union_all(cycles)), nx.turan_graph(116, 29)]
    assert invariants(graphs, "clique_number")["clique_number"].tolist() == [2 + 3 + 52, 29]


def test_a_hard_clique_search_gives_up_and_says_how_to_go_on():
    upper = np.triu(np.random.default_rng(0).random((400, 400)) < 0.9, 1)
    with pytest.raises(TimeoutError, match=r"400 vertices.*at least \d+.*clique_timeout"):
        invariants([upper | upper.T], "clique_number", clique_timeout=0)


def test_the_default_set_has_no_exponential_member():
    transformer = GraphInvariantSeries()
    columns = list(transformer.fit_transform([nx.path_graph(3)]))
    assert columns == list(transformer.get_feature_names_out())
    assert len(columns) == 5 and "clique_number" not in columns


def test_unobserved_times_are_rows_of_nan_under_their_label():
    days = pd.date_range("2020-01-01", periods=3)
    table = invariants(GraphSeries([None, nx.path_graph(3), None], times=days))
    assert table.index.equals(days)
    assert table.isna().sum(axis=1).tolist() == [10, 0, 10]


def test_callables_see_labels_and_weights():
    graphs = [nx.Graph([("a", "b", {"weight": 2.5}), ("b", "c")])]
    table = invariants(graphs, {"b": lambda g: g.degree("b", weight="weight"), "edges": "size"})
    assert table.to_dict("list") == {"b": [3.5], "edges": [2]}
    names = list(invariants(graphs, [nx.density, lambda g: 0, lambda g: 1]))
    assert names == ["density", "lambda", "lambda_2"]


@pytest.mark.parametrize(
    ("names", "graph", "message"),
    [
        ("girth", nx.path_graph(3), "one of 'average_clustering'"),
        ([], nx.path_graph(3), "is empty"),
        (lambda g: np.inf, nx.path_graph(3), "'lambda' is inf at time 0"),
        ("size", nx.DiGraph([(0, 1)]), "to_undirected"),
    ],
)
def test_errors_name_their_cause(names, graph, message):
    with pytest.raises(ValueError, match=message):
        invariants([graph], names)
