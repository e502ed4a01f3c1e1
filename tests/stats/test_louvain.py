"""Our Louvain against that of networkx."""

import networkx as nx
import numpy as np
import pytest

from skgraphcp._stats.explain.louvain import louvain


def communities(graph):
    *ends, weights = np.array(list(graph.edges(data="weight", default=1))).T
    return [set(one.tolist()) for one in louvain(np.array(ends, int), weights)]


def test_cliques_in_a_ring_are_the_communities():
    found = communities(nx.ring_of_cliques(6, 5))
    assert sorted(map(sorted, found)) == np.arange(30).reshape(6, 5).tolist()


@pytest.mark.parametrize("across", [0.01, 0.03, 0.06])
def test_the_modularity_is_as_high(across):
    ours, theirs = [], []
    for seed in range(10):
        graph = nx.planted_partition_graph(4, 40, 0.15, across, seed=seed)
        graph.remove_nodes_from(list(nx.isolates(graph)))
        weights = np.random.default_rng(seed).lognormal(size=len(graph.edges))
        nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
        ours.append(nx.community.modularity(graph, communities(graph)))
        theirs.append(
            nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=0))
        )
    assert np.mean(ours) == pytest.approx(np.mean(theirs), abs=0.01)
