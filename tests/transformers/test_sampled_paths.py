import json
import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp import GraphInvariantSeries, GraphSeries
from skgraphcp._cli import main
from skgraphcp._cli.console import in_flags

NAMES = ["average_path_length", "max_betweenness"]


def by_networkx(graph):
    lengths = [d for _, row in nx.all_pairs_shortest_path_length(graph) for d in row.values() if d]
    central = nx.betweenness_centrality(graph, normalized=False)
    return [np.mean(lengths) if lengths else 0, max(central.values())]


def sampled(n_sources=64, names=NAMES, **options):
    return GraphInvariantSeries(names, n_sources=n_sources, **options)


def over_seeds(graph, count=100):
    X, steps = GraphSeries([graph]), [sampled(random_state=seed) for seed in range(count)]
    return (
        np.vstack([step.transform(X) for step in steps]),
        np.vstack([step.standard_errors(X) for step in steps]),
    )


def bridged():
    """Two groups that only vertex 200 joins."""
    graph = nx.disjoint_union(*(nx.gnm_random_graph(100, 300, seed) for seed in (0, 1)))
    graph.add_edges_from((200, end) for end in (0, 1, 100, 101))
    return graph


GRAPHS = {
    "uniform": lambda: nx.gnm_random_graph(250, 750, 0),
    "hubs": lambda: nx.barabasi_albert_graph(250, 2, 0),
    "deep": lambda: nx.random_geometric_graph(250, 0.1, seed=0),
    "among pairs": lambda: nx.disjoint_union_all(
        [nx.gnm_random_graph(150, 300, 0), *[nx.path_graph(2)] * 300]
    ),
}


@pytest.mark.parametrize("kind", GRAPHS)
def test_the_stated_error_holds(kind):
    graph = GRAPHS[kind]()
    exact, (values, errors) = by_networkx(graph), over_seeds(graph)
    most = stats.binom.ppf(0.999, 100, 0.05)
    assert (abs(values - exact) > 2 * errors)[:, 0].sum() <= most
    assert (values - exact > 2 * errors)[:, 1].sum() <= most
    # The errors are not merely generous, and a maximum of noise does not push betweenness up.
    assert errors[:, 0].mean() == pytest.approx(values[:, 0].std(), rel=0.3)
    assert 0.7 * exact[1] < values[:, 1].mean() < exact[1] + 3 * stats.sem(values[:, 1])


def test_a_vertex_that_stands_out_is_measured_without_bias():
    exact, (values, errors) = by_networkx(bridged())[1], over_seeds(bridged())
    assert abs(values[:, 1].mean() - exact) < 3 * stats.sem(values[:, 1])
    assert (abs(values[:, 1] - exact) > 2 * errors[:, 1]).sum() <= stats.binom.ppf(0.999, 100, 0.05)


def test_graphs_that_the_sample_covers_are_exact():
    graphs = [nx.gnm_random_graph(60, m, m) for m in (0, 1, 40, 200)]
    graphs += [nx.star_graph(199), nx.complete_graph(200)]  # Here all sources are alike.
    X = GraphSeries([nx.compose(nx.empty_graph(200), graph) for graph in graphs])
    expected = np.array([by_networkx(graph) for graph in graphs])
    values, errors = sampled().transform(X).to_numpy(), sampled().standard_errors(X).to_numpy()
    assert_allclose(values[:4], expected[:4])
    assert_allclose(values[4:, 1], expected[4:, 1])
    assert not errors[:4].any()


def test_other_columns_stay_exact_and_errors_keep_the_labels():
    days = pd.date_range("2020-01-01", periods=3)
    X = GraphSeries([bridged(), None, bridged()], times=days)
    step, others = sampled(names=None), ["average_clustering", "mean_degree", "min_clustering"]
    pd.testing.assert_frame_equal(
        step.transform(X)[others], GraphInvariantSeries(others).transform(X)
    )
    errors = step.standard_errors(X)
    assert errors.index.equals(days) and errors.iloc[1].isna().all()
    assert (errors.iloc[0] > 0).tolist() == [name in NAMES for name in errors]
    assert not GraphInvariantSeries().standard_errors(X).iloc[0].any()


@pytest.mark.parametrize("graph", [nx.gnm_random_graph(200, 500, 0), nx.grid_2d_graph(14, 14)])
def test_only_the_graph_its_names_and_the_seed_matter(graph):
    graph = nx.relabel_nodes(graph, str)
    X = GraphSeries([graph])
    alone = sampled().transform(X).to_numpy()
    order = np.random.default_rng(0).permutation([*graph, "new", "newer"]).tolist()
    larger = nx.compose(nx.empty_graph(order), graph)
    other = GraphSeries([nx.to_numpy_array(larger, order)] * 5, vertices=order)
    assert list(other.vertices) == order
    assert_allclose(sampled(n_jobs=2).transform(other), np.repeat(alone, 5, axis=0), rtol=1e-12)
    assert (sampled(random_state=1).transform(X).to_numpy() != alone).all()


@pytest.mark.parametrize("source", [np.random.RandomState, np.random.default_rng])
def test_a_generator_is_drawn_from_once(source):
    X = GraphSeries([bridged()])
    step = sampled(random_state=source(0))
    first = step.fit_transform(X)
    assert first.equals(step.transform(X))
    assert first.equals(sampled(random_state=source(0)).fit_transform(X))
    assert not first.equals(step.fit_transform(X))


def test_a_stream_in_saved_pieces_gives_the_batch_answer(tmp_path):
    X = GraphSeries([nx.gnm_random_graph(80, 150 if t < 25 else 400, t) for t in range(28)])
    pipe = make_pipeline(sampled(32, random_state=3), sg.ControlChartDetector(alternative="less"))
    stream, pvalues = sg.Stream(pipe), []
    for part in (slice(0, 3), slice(3, 24), slice(24, 25), slice(25, 28)):
        pvalues += list(stream.update(X[part]).pvalues)
        sg.save(stream, tmp_path / "state.skg")
        stream = sg.load(tmp_path / "state.skg")
    batch = sg.detect(pipe, X)
    assert 25 in batch.indices
    assert_allclose(pvalues, batch.pvalues)


def test_the_command_sets_the_sample_and_keeps_the_detectors_seed_by_its_short_name(
    tmp_path, capsys
):
    X = GraphSeries([nx.gnm_random_graph(60, 100 if t < 15 else 300, t) for t in range(30)])
    X.to_frame().to_csv(tmp_path / "log.csv", index=False)
    flags = "--method nedm --format json --seed 2 --set n_sources=32 --set random_state=5"
    main(["detect", str(tmp_path / "log.csv"), *flags.split(), "--set", f"invariants={NAMES[0]}"])
    pipe = make_pipeline(sampled(32, NAMES[0], random_state=2), sg.NEDMDetector(random_state=5))
    found, rows = sg.detect(pipe, X), json.loads(capsys.readouterr().out)["detections"]
    assert 15 in found.indices
    assert_allclose([row["statistic"] for row in rows], found.statistic[found.indices])


def test_an_old_pickle_is_exact():
    old = GraphInvariantSeries(NAMES)
    del old.n_sources, old.random_state
    values = pickle.loads(pickle.dumps(old)).transform([bridged()])
    assert_allclose(values.iloc[0], by_networkx(bridged()))


def test_a_long_wait_is_announced_before_it_begins():
    X = GraphSeries([nx.cycle_graph(20_000)])
    many = GraphSeries([X[0]] * 200)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # So the wait never begins.
        with pytest.raises(UserWarning, match=r"about \d+ min.* set n_sources=256") as caught:
            GraphInvariantSeries().fit_transform(many)
        GraphInvariantSeries("average_clustering").fit_transform(many)
        sampled(32).fit_transform(X)
    assert in_flags(str(caught.value), ["n_sources"]).endswith("pass --set n_sources=256.")


def test_many_small_components_are_no_long_wait():
    pairs = GraphSeries([nx.from_edgelist(np.arange(40_000).reshape(-1, 2).tolist())])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = GraphInvariantSeries(NAMES).fit_transform([pairs[0]] * 20)
    assert table.drop_duplicates().to_numpy().tolist() == [[1, 0]]


@pytest.mark.parametrize(
    "options", [{"n_sources": 5}, {"n_sources": 0.1}, {"n_sources": True}, {"random_state": "a"}]
)
def test_bad_settings_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be an integer"):
        GraphInvariantSeries(**options).fit([nx.path_graph(3)])
