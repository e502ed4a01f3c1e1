import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skgraphcp import GraphSeries


def layers(seed=0, directed=False):
    A = np.random.default_rng(seed).integers(0, 3, (2, 4, 5, 5)) * ~np.eye(5, dtype=bool)
    return dict(zip(["play", "work"], A if directed else A + A.swapaxes(2, 3), strict=True))


@given(seed=st.integers(0, 2**32 - 1), directed=st.booleans())
def test_layers_add_up_and_survive_networkx(seed, directed):
    parts = layers(seed, directed)
    built = GraphSeries.from_layers(parts, vertices=list("abcde"))
    for graphs in (built, GraphSeries(built.to_networkx())):
        assert graphs.categories == ("play", "work")
        assert_array_equal(graphs, parts["play"] + parts["work"])
        for name, A in parts.items():
            assert_array_equal(graphs.layer(name), A)
            assert graphs.layer(name).categories is None


def test_layers_follow_slicing_reordering_and_to_undirected():
    parts, order = layers(directed=True), [4, 2, 0, 1, 3]
    graphs = GraphSeries(GraphSeries.from_layers(parts)[1:3], vertices=order).to_undirected()
    A = parts["work"][1:3][:, order][:, :, order]
    assert_array_equal(graphs.layer("work"), A + A.swapaxes(1, 2))


def test_a_list_of_layers_is_numbered_and_joined_on_the_union():
    graphs = GraphSeries.from_layers([[nx.Graph(["bc"]), None], [nx.Graph(["ab"]), None]])
    assert (graphs.categories, graphs.observed.tolist()) == ((0, 1), [True, False])
    assert graphs.to_frame().to_numpy().tolist() == [[0, "b", "c", 1, 0], [0, "a", "b", 1, 1]]


def test_categories_come_from_a_named_edge_attribute():
    graph = nx.MultiGraph()
    graph.add_edges_from([(0, 1), (0, 1), (1, 2)], topic="work")
    graph.add_edge(0, 1, topic="play", weight=5)
    assert GraphSeries([graph]).categories is None
    graphs = GraphSeries([graph], category="topic")
    assert_array_equal(graphs.layer("work"), [[[0, 2, 0], [2, 0, 1], [0, 1, 0]]])
    assert (graphs.layer("play")[0][0, 1], graphs[0][0, 1]) == (5, 7)


def test_an_edge_without_the_attribute():
    graph = nx.Graph([(0, 1, {"category": "work"}), (1, 2)])
    assert GraphSeries([graph]).categories is None
    with pytest.raises(ValueError, match="Graph 0 has an edge with no 'category'"):
        GraphSeries([graph], category="category")


def test_an_unknown_category_lists_the_known():
    with pytest.raises(ValueError, match="has 'play', 'work'"):
        GraphSeries.from_layers(layers()).layer("rest")


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (layers()["work"][:3], "same times"),
        ([None, *layers()["work"][1:]], "same times"),
        (layers(directed=True)["work"], "directed=True"),
    ],
)
def test_layers_that_do_not_match(other, message):
    with pytest.raises(ValueError, match=message):
        GraphSeries.from_layers([layers()["play"], other])
