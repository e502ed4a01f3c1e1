import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skgraphcp import GraphSeries, ScanStatisticDetector, detect, read_edges
from skgraphcp.datasets import make_chatter
from tests.helpers import assert_rate, random_graphs


def locality(present, past, k, directed, direction):
    """The weight of `past` within k steps of each vertex in `present`."""
    direction = direction if directed else "out"
    if k == 0:
        axes = {"out": [1], "in": [0], "all": [0, 1]}[direction]
        return sum((past * (present != 0)).sum(axis=axis) for axis in axes)
    graph = nx.from_numpy_array(present, create_using=nx.DiGraph)
    graph = {"out": graph, "in": graph.reverse(), "all": graph.to_undirected()}[direction]
    balls = (list(nx.single_source_shortest_path_length(graph, v, k)) for v in graph)
    return np.array([past[np.ix_(ball, ball)].sum() for ball in balls]) / (1 if directed else 2)


def standardised(now, earlier):
    if len(earlier) == 0:
        return now
    spread = np.std(earlier, axis=0, ddof=1) if len(earlier) > 1 else 1
    return (now - np.mean(earlier, axis=0)) / np.maximum(spread, 1)


@given(
    seed=st.integers(0, 1000),
    k=st.integers(0, 3),
    phi=st.booleans(),
    windows=st.tuples(st.integers(0, 3), st.integers(0, 3)),
    shape=st.sampled_from([(9, 0.5), (25, 0.03), (70, 0.1)]),
    directed=st.booleans(),
    weighted=st.booleans(),
)
def test_the_statistic_equals_its_definition(seed, k, phi, windows, shape, directed, weighted):
    A = random_graphs(seed, sum(windows) + 2, *shape, directed=directed, weighted=True)
    W, (tau, ell) = A if weighted else 1.0 * (A != 0), windows
    scores = [
        standardised(
            locality(W[t], W[t], k, directed, "out"),
            [locality(W[t if phi else s], W[s], k, directed, "out") for s in range(t - tau, t)],
        )
        for t in range(tau, len(A))
    ]
    maxima = np.max(scores, axis=1)
    expected = [standardised(maxima[i], maxima[i - ell : i]) for i in range(ell, len(maxima))]
    detector = ScanStatisticDetector(
        k=k, locality="phi" if phi else "psi", vertex_window=tau, window=ell, weighted=weighted
    )
    found = detect(detector, GraphSeries(A, directed=directed))
    np.testing.assert_allclose(found.vertex_scores[tau:], scores, atol=1e-9)
    np.testing.assert_allclose(found.statistic, [np.nan] * (tau + ell) + expected, atol=1e-9)


@pytest.mark.parametrize("direction", ["out", "in", "all"])
@pytest.mark.parametrize("name", ["psi", "phi"])
@pytest.mark.parametrize("k", [0, 1, 2])
@pytest.mark.parametrize(("density", "weighted"), [(0.06, False), (0.06, True), (0.4, False)])
def test_each_direction_matches_networkx(direction, name, k, density, weighted):
    past, now = A = random_graphs(k, 2, 20, density, directed=True, weighted=weighted)
    settings = {"vertex_window": 1, "window": 0, "weighted": weighted, "threshold": 5}
    found = detect(ScanStatisticDetector(k=k, locality=name, direction=direction, **settings), A)
    before = locality(now if name == "phi" else past, past, k, True, direction)
    expected = locality(now, now, k, True, direction) - before
    np.testing.assert_allclose(found.vertex_scores[1], expected)


@pytest.mark.parametrize("directed", [False, True])
def test_enron_matches_igraph(shared, directed):
    columns = {"time": 0, "source": 1, "target": 2, "time_unit": "s", "vertices": range(184)}
    bins = {"freq": "7D", "start": "1998-11-13 09:07"}
    graphs = read_edges(shared / "data/enron.csv", directed=directed, **columns, **bins)
    reference = pd.read_csv(shared / "reference/enron_scan.csv").query(f"directed == {+directed}")
    assert reference.groupby(["locality", "k"]).ngroups == 6
    for (name, k), rows in reference.groupby(["locality", "k"]):
        settings = {"k": k, "locality": name, "vertex_window": 20, "window": 20, "threshold": 5}
        found = detect(ScanStatisticDetector(**settings), graphs)
        np.testing.assert_allclose(found.statistic[rows.week], rows.statistic, atol=1e-8, rtol=0)
        scores = found.vertex_scores
        np.testing.assert_allclose(scores[rows.week, rows.vertex], scores[rows.week].max(axis=1))
        if (directed, name, k) == (False, "psi", 1):
            assert found.indices.tolist() == [57, 93, 95, 144]
            assert [found.top_vertices(i, 1)[0] for i in found.indices] == [153, 116, 11, 94]
            assert f"{found.times[-1]:%Y-%m-%d}" == "2001-08-17"


@pytest.mark.parametrize("name", ["psi", "phi"])
@pytest.mark.parametrize(
    "model",
    [
        {"p": 0.02, "chatty_size": 0},
        {"p": 0.3, "chatty_size": 0},
        {"p": 0.05},
        {"p": 0.3, "h": 0.7},
    ],
)
@pytest.mark.slow
def test_alpha_holds_without_deafness(name, model):
    series = (
        make_chatter(120, n_vertices=60, changes=(), random_state=s, **model) for s in range(25)
    )
    alarms = [ScanStatisticDetector(locality=name).fit_predict(X)[20:] for X, _ in series]
    assert_rate(alarms, 0.005, 0.015)


@pytest.mark.parametrize("windows", [(0, 10), (1, 1), (5, 0)])
def test_alpha_holds_with_a_stage_skipped(windows):
    detector = ScanStatisticDetector(vertex_window=windows[0], window=windows[1], alpha=0.05)
    series = (make_chatter(75, n_vertices=50, p=0.2, changes=(), random_state=s) for s in range(20))
    assert_rate([detector.fit_predict(X)[15:] for X, _ in series], 0.02, 0.075)


def test_the_chattering_vertices_are_named():
    X, _, (group,) = make_chatter(changes=40, q=1, random_state=0, return_vertices=True)
    found = detect(ScanStatisticDetector(), X)
    assert 40 in found.indices
    assert set(found.top_vertices(40, 10)) == set(group)


def test_a_noise_free_change_is_reported_where_it_is():
    graphs = [nx.cycle_graph(12)] * 23 + [nx.complete_graph(12)] * 10
    assert detect(ScanStatisticDetector(), graphs).indices.tolist() == [23]


def test_a_period_compares_like_with_like():
    week, detector = (1, 1, 1, 1, 1, 0.2, 0.2), ScanStatisticDetector(vertex_window=5, window=5)
    settings = {"n_vertices": 50, "p": 0.15, "q": 1, "cycle": week, "changes": 138}
    series = [make_chatter(140, group_size=20, random_state=s, **settings)[0] for s in range(20)]
    alarms = np.array([detector.set_params(period=7).fit_predict(X) for X in series])
    assert_rate(alarms[:, 70:138], high=0.015)
    unaware = np.array([detector.set_params(period=None).fit_predict(X) for X in series])
    assert alarms[:, 138].sum() > unaware[:, 138].sum() + 4  # A Saturday.


@pytest.mark.parametrize("name", ["psi", "phi"])
@pytest.mark.parametrize("amounts", [np.ceil, np.abs])
def test_the_unit_of_the_weights_does_not_matter(name, amounts):
    A = make_chatter(50, n_vertices=40, changes=40, q=1, random_state=0)[0].to_numpy()
    sizes = np.triu(amounts(np.random.default_rng(0).lognormal(0, 0.4, A.shape)))
    A = A * (sizes + sizes.swapaxes(1, 2))
    detector = ScanStatisticDetector(locality=name, weighted=True)
    expected = detect(detector, A)
    assert 40 in expected.indices
    for unit in (1e-9, 0.01, 7e5):
        found = detect(detector, A * unit)
        np.testing.assert_allclose(found.statistic, expected.statistic, atol=1e-9)
        np.testing.assert_allclose(found.threshold, expected.threshold, rtol=1e-6)


def test_the_papers_rule_keeps_its_floor_of_1():
    A = make_chatter(41, n_vertices=40, changes=40, q=1, random_state=0)[0].to_numpy()
    detector = ScanStatisticDetector(weighted=True, threshold=5)
    assert detect(detector, A).indices.tolist() == [40]
    assert len(detect(detector, A / 100)) == 0


def test_a_vertex_that_falls_silent_is_named():
    A = random_graphs(0, 60, 40, 0.1)
    A[:, 7, :] = A[:, :, 7] = np.arange(40) != 7
    A[30, 7, :] = A[30, :, 7] = 0
    A[45, 10:25, 10:25] = 1 - np.eye(15)
    for side, expected in (("greater", [45]), ("less", [30]), ("two-sided", [30, 45])):
        found = detect(ScanStatisticDetector(k=0, alternative=side, alpha=0.002), A)
        assert found.indices.tolist() == expected
    assert found.top_vertices(30, 1) == [7]
    assert set(found.top_vertices(45, 8)) <= set(range(10, 25))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"k": 0, "locality": "phi", "alternative": "less"}, "cannot fall"),
        ({"direction": "both"}, "direction"),
        ({"alternative": "down"}, "alternative"),
    ],
)
def test_unusable_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        ScanStatisticDetector(**settings).fit(random_graphs(0, 25, 6, 0.5))
