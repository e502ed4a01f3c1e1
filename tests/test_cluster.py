"""joblib's Dask backend, on two worker processes of a local cluster."""

import os

import joblib
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, KFold

import skgraphcp as sg
from skgraphcp._containers import EdgeTable
from skgraphcp._stats.cusum.segment import Segment
from skgraphcp.datasets import make_block_changes, make_chatter
from skgraphcp.model_selection import PerSeries

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("default::UserWarning")

# Besides sending an object, Dask may pickle it twice to hash it.
PICKLES_PER_COPY = 3


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **settings) as cluster,
        cluster.get_client() as client,
    ):
        yield client


def on_cluster(client, call, **config):
    """The result, and the number of tasks that the workers ran for it."""

    def count(dask_worker):
        return dask_worker.state.executed_count

    before = sum(client.run(count).values())
    with joblib.parallel_config(backend="dask", **config):
        result = call()
    return result, sum(client.run(count).values()) - before


def record_pickling(monkeypatch, cls, measure=lambda _: 1):
    sent = []

    def getstate(self):
        sent.append(measure(self))
        return vars(self)

    monkeypatch.setattr(cls, "__getstate__", getstate, raising=False)
    return sent


def test_snapshots_are_worked_on_by_the_workers(client):
    X, _ = make_block_changes(random_state=0)
    transformer = sg.GraphInvariantSeries({"pid": lambda _: os.getpid(), "triangles": "triangles"})
    table, _ = on_cluster(client, lambda: transformer.fit_transform(X))
    assert set(table["pid"]) <= set(client.run(os.getpid).values())
    assert table["triangles"].equals(transformer.fit_transform(X)["triangles"])


@pytest.mark.parametrize(
    "estimator",
    [
        sg.ScanStatisticDetector(),
        sg.ScanStatisticDetector(locality="phi", vertex_window=3),
        sg.FusionDetector(invariant="triangles"),
        sg.GraphDistanceSeries(),
        sg.MASEEmbedder(),
        sg.OmnibusEmbedder(),
        sg.EmbeddingBootstrapDetector(alpha=0.2, n_resamples=5, random_state=0),
    ],
    ids=str,
)
def test_a_task_carries_only_its_own_snapshots(client, monkeypatch, estimator):
    X, _ = make_chatter(n_vertices=40, p=0.2, random_state=0)
    apply = getattr(estimator.fit(X), "decision_function", None) or estimator.transform
    sent = record_pickling(monkeypatch, EdgeTable, len)
    result, tasks = on_cluster(client, lambda: apply(X))
    np.testing.assert_allclose(result, apply(X), rtol=1e-9, atol=1e-12)
    assert tasks > 3
    assert max(sent) < len(X) / 3


def test_permutations_share_one_copy_of_a_segment(client, monkeypatch):
    X, _ = make_block_changes(30, n_vertices=60, p=0.1, strength=0.8, random_state=0)
    detector = sg.SpectralCUSUM(min_size=10, alpha=0.01, n_resamples=99, random_state=0).fit(X)
    sent = record_pickling(monkeypatch, Segment)
    found, tasks = on_cluster(client, lambda: detector.detect(X))
    np.testing.assert_array_equal(found.statistic, detector.detect(X).statistic)
    assert found.indices.tolist() == [15]
    assert tasks == 20
    assert 0 < len(sent) <= PICKLES_PER_COPY


@pytest.mark.parametrize("several", [False, True])
def test_a_grid_search_shares_one_copy_of_the_data(client, monkeypatch, several):
    scan, grid = sg.ScanStatisticDetector(n_jobs=1), {"k": [0, 1], "threshold": [2, 4, 8]}
    if several:
        X, y = zip(*(make_chatter(40, changes=30, random_state=s) for s in range(3)), strict=True)
        scan, grid = PerSeries(scan), {f"estimator__{name}": grid[name] for name in grid}
    else:
        X, y = make_chatter(120, changes=[30, 70, 110], random_state=0)
    search = GridSearchCV(scan, grid, cv=KFold(3), refit=False)
    serial = search.fit(X, y).cv_results_["mean_test_score"]
    sent = record_pickling(monkeypatch, sg.GraphSeries)
    # A list cannot be recognised by joblib, so it has to be scattered by name.
    _, tasks = on_cluster(client, lambda: search.fit(X, y), **{"scatter": [X]} if several else {})
    np.testing.assert_array_equal(search.cv_results_["mean_test_score"], serial)
    assert tasks > 2
    assert 0 < len(sent) <= PICKLES_PER_COPY * (len(X) if several else 1)
