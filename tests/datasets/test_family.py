"""What every simulator promises."""

import tracemalloc
from functools import partial

import numpy as np
import pytest

from skgraphcp import GraphSeries, datasets

GRAPHS = {
    "blocks": datasets.make_block_changes,
    "hubs": partial(datasets.make_block_changes, degree_exponent=2.5, directed=True),
    "chatter": datasets.make_chatter,
    "shifts": datasets.make_latent_shifts,
    "mixed": partial(datasets.make_latent_shifts, scenario=2, n_vertices=40),
    "first": datasets.make_latent_process,
    "second": partial(datasets.make_latent_process, model="second"),
    "exact": partial(datasets.make_latent_process, model="exact", rate=2),
}
ALL = {**GRAPHS, "signals": datasets.make_correlation_changes}
every_graph_simulator = pytest.mark.parametrize("make", GRAPHS.values(), ids=GRAPHS)
every_simulator = pytest.mark.parametrize("make", ALL.values(), ids=ALL)


@every_simulator
def test_labels_and_vertices(make):
    for changes, expected in [(None, [5]), ((), []), (np.int64(9), [9]), ([7, 1, 3], [1, 3, 7])]:
        X, y, groups = make(10, changes=changes, random_state=0, return_vertices=True)
        assert len(X) == len(y) == 10 and y.dtype.kind == "i"
        assert np.flatnonzero(y).tolist() == expected
        assert len(groups) == len(expected)
        for group in groups:
            assert len(group) and np.array_equal(group, np.intersect1d(group, range(X.shape[1])))


@every_simulator
@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_random_state(make, seed):
    one, same, other = (np.asarray(make(4, random_state=seed(k))[0]) for k in (1, 1, 2))
    assert np.array_equal(one, same) and not np.array_equal(one, other)


@every_simulator
def test_bad_changes(make):
    for changes in (0, 10, -1, 2.5, [3, 3], "middle", True):
        with pytest.raises(ValueError, match="changes"):
            make(10, changes=changes)


@every_graph_simulator
@pytest.mark.parametrize("persistence", [0, 0.7])
def test_edges_are_stored_as_the_container_stores_them(make, persistence):
    X, _ = make(6, persistence=persistence, random_state=0)
    assert X._edges.weights is None
    rebuilt = GraphSeries(X.to_numpy())._edges
    for name in ("offsets", "rows", "cols", "directed"):
        np.testing.assert_array_equal(getattr(X._edges, name), getattr(rebuilt, name))


SILENT = [[-0.023, 0.023], [1, -1]]
SPARSE = [
    partial(datasets.make_block_changes, p=5e-4, degree_exponent=2.5, persistence=0.5),
    partial(datasets.make_chatter, p=5e-4),
    partial(datasets.make_latent_shifts, scale=2e-3),
    partial(datasets.make_latent_process, model="exact", rate=4, Q0=SILENT, changes=()),
]


@pytest.mark.parametrize("make", SPARSE)
def test_memory_follows_the_edges(make):
    tracemalloc.start()
    X, _ = make(2, n_vertices=20_000, random_state=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 8 < X[0].nnz / 20_000 < 12
    assert peak < 20_000**2 / 4


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("signals", {"correlation": 0.3}, r"changes=\(\)"),
        ("signals", {"correlation": (0, -0.5)}, "correlation must"),
        ("signals", {"correlation": ()}, "correlation must"),
        ("signals", {"n_affected": 11}, "n_signals=10"),
        ("signals", {"df": 2}, "df"),
        ("signals", {"ar": 1}, "ar must"),
        ("signals", {"random_state": "a"}, "random_state"),
        ("blocks", {"kind": "grow"}, "kind"),
        ("blocks", {"p": 0.9}, "Lower p"),
        ("blocks", {"strength": 2}, "strength"),
        ("blocks", {"cycle": 7}, "multipliers"),
        ("blocks", {"cycle": (1, -1)}, "cycle"),
        ("blocks", {"persistence": 2}, "persistence"),
        ("chatter", {"group_size": 91}, "only 90"),
        ("chatter", {"group_size": 50, "changes": [3, 9], "duration": None}, "event at 9"),
        ("chatter", {"duration": 0}, "duration"),
        ("shifts", {"scenario": 4}, "scenario"),
        ("shifts", {"theta": 0.5}, "scenario=2"),
        ("shifts", {"changes": [3, 4]}, "2 apart"),
        ("mixed", {"p": 0.2, "q": 0.5}, "q must"),
        ("first", {"Q0": [[-1, 1], [-1, -1]]}, "intensity"),
        ("first", {"Q0": SILENT}, "Give both"),
        ("first", {"Q0": np.zeros((3, 3))}, "several stationary"),
        ("first", {"Q1": [1, 2]}, "square"),
        ("second", {"rate": 1e-9, "n_times": 2}, "Raise rate"),
    ],
)
def test_bad_arguments(name, options, message):
    with pytest.raises(ValueError, match=message):
        ALL[name](**{"random_state": 0, **options})
