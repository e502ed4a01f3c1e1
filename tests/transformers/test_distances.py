import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skgraphcp import GraphDistanceSeries, GraphSeries
from tests.helpers import random_graphs


def root_affinities(A):
    degrees = A.sum(axis=1)
    e = 1 / (1 + degrees.max())
    return np.sqrt(np.abs(np.linalg.inv(np.eye(len(A)) + e**2 * np.diag(degrees) - e * A)))


SUMMARIES = {
    "frobenius": lambda A: A,
    "deltacon": root_affinities,
    "laplacian": lambda A: nx.laplacian_spectrum(nx.from_numpy_array(A)),
}


def distances(X, **params):
    return GraphDistanceSeries(**params).fit_transform(X).to_numpy().ravel()


@pytest.mark.parametrize("metric", SUMMARIES)
@given(st.integers(0, 999), st.integers(2, 15), st.floats(0, 1), st.booleans())
def test_distances_equal_their_definitions(metric, seed, n, p, weighted):
    A = random_graphs(seed, 4, n, p, weighted=weighted)
    steps = np.diff([SUMMARIES[metric](a).ravel() for a in A], axis=0)
    expected = [np.nan, *np.linalg.norm(steps, axis=1)]
    np.testing.assert_allclose(distances(A, metric=metric), expected, atol=1e-6)


def test_directed_graphs_and_gaps():
    A = random_graphs(0, 2, 8, 0.4, directed=True)
    expected = [np.nan, np.nan, np.linalg.norm(A[1] - A[0])]
    np.testing.assert_allclose(distances([A[0], None, A[1]]), expected)


def test_n_components_keeps_the_largest_eigenvalues_or_groups_the_vertices():
    A = random_graphs(0, 2, 80, 0.1)
    spectra = [SUMMARIES["laplacian"](a)[-4:] for a in A]
    groups = [np.sqrt((root_affinities(a) ** 2).reshape(80, 20, 4).sum(axis=1)) for a in A]
    for metric, (before, after) in (("laplacian", spectra), ("deltacon", groups)):
        found = distances(A, metric=metric, n_components=4)[1]
        assert found == pytest.approx(np.linalg.norm(after - before), rel=1e-5)


def test_deltacon_refuses_negative_weights():
    with pytest.raises(ValueError, match="EdgeWeightScaler"):
        distances(-random_graphs(0, 3, 5, 0.8), metric="deltacon")


def test_deltacons_groups_follow_the_names():
    graphs = GraphSeries(random_graphs(0, 3, 8, 0.4), vertices=list("abcdefgh"))
    orders = graphs, GraphSeries(graphs, vertices=list("hcfabedg"))
    np.testing.assert_allclose(*(distances(X, metric="deltacon", n_components=3) for X in orders))
