"""Reading, and joblib's Dask backend, on two worker processes of a local cluster."""

import os
import signal
from itertools import count

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, KFold

import skgraphcp as sg
from skgraphcp._containers import EdgeTable
from skgraphcp._io.large.cluster import OnCluster
from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.cusum.segment import Segment
from skgraphcp.datasets import make_block_changes, make_chatter, make_look_alikes
from skgraphcp.model_selection import PerSeries
from tests.io.odd_logs import assert_same_outcome, contacts, in_pieces, outcome
from tests.sameness import assert_same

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

    def executed(dask_worker):
        return dask_worker.state.executed_count

    before = sum(client.run(executed).values())
    with joblib.parallel_config(backend="dask", **config):
        result = call()
    return result, sum(client.run(executed).values()) - before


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


@pytest.fixture(scope="module")
def log():
    """With a blank name, a stray time and, in its last part only, names that are text."""
    pytest.importorskip("pyarrow")
    log = contacts(3000).astype({"source": str, "target": str})
    log = log.assign(weight=np.arange(3000) % 7 / 4, kind=np.resize([*"abc"], 3000))
    log.loc[1700, "source"], log.loc[2990:, "target"] = None, "ann"
    log.loc[2100, "time"] = pd.Timestamp("1970-01-01")
    return log


@pytest.fixture(scope="module")
def folder(log, tmp_path_factory):
    folder = tmp_path_factory.mktemp("log")
    for number in range(3):
        part = log[1000 * number :][:1000]
        part.to_parquet(folder / f"part.{number}.parquet", row_group_size=250)
    return folder


def serial_outcome(monkeypatch, source, options):
    with monkeypatch.context() as patch:
        for module in ("parquet", "frames"):
            patch.setattr(f"skgraphcp._io.large.{module}.active_client", lambda: None)
        return outcome(source, options)


READINGS = [{}, {"freq": "1D", "category": "kind", "end": "2021-03-25"}, {"strict": True}]


@pytest.mark.parametrize("options", READINGS, ids=str)
def test_a_dask_frame_is_binned_by_the_workers(client, monkeypatch, log, options):
    frame = pytest.importorskip("dask.dataframe").from_pandas(log, npartitions=5)
    expected = outcome(log, options)
    with monkeypatch.context() as patch:
        patch.setattr("skgraphcp._io.large.frames.ManyFrames.whole", None)
        found, tasks = on_cluster(client, lambda: outcome(frame, options))
    assert_same_outcome(found, expected)
    assert tasks > 25
    assert_same_outcome(serial_outcome(monkeypatch, frame, options), expected)


def test_empty_partitions_and_signals(client, log):
    dd = pytest.importorskip("dask.dataframe")
    frame, late = dd.from_pandas(log, npartitions=5), log["time"] > "2021-03-16"
    assert_same_outcome(outcome(frame[frame["time"] > "2021-03-16"], {}), outcome(log[late], {}))
    assert outcome(frame[frame["weight"] < 0], {})[1].startswith("The table has no rows")
    signals = pd.DataFrame({"a": np.sin(range(50)), "b": np.cos(range(50))})
    assert_same_outcome(outcome(dd.from_pandas(signals, npartitions=3), {}), outcome(signals, {}))


@pytest.mark.parametrize("options", READINGS, ids=str)
def test_a_folder_of_parquet_is_binned_by_the_workers(client, monkeypatch, folder, options):
    found, tasks = on_cluster(client, lambda: outcome(folder, options))
    assert_same_outcome(found, serial_outcome(monkeypatch, folder, options))
    assert tasks > 15


def test_files_that_the_workers_cannot_see_are_read_here(client, monkeypatch, folder):
    expected, here = outcome(folder, {})[0], os.getpid()
    monkeypatch.setattr("skgraphcp._io.large.parquet._sizes", lambda _: os.getpid() == here)
    found, (_, warnings) = outcome(folder, {})
    assert_same(found, expected)
    assert "workers cannot see" in warnings[0]


def kill_a_worker(client):
    """The one that holds the most results. Its nanny starts another."""
    held = client.has_what()
    pids = client.run(os.getpid)
    pid = pids[max(held, key=lambda worker: len(held[worker]))]
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    return pid


def wait_for_its_successor(client, pid):
    client.wait_for_workers(2)
    assert pid not in client.run(os.getpid).values()


@pytest.mark.parametrize("stage", [9, -1])
def test_reading_outlives_a_worker(client, monkeypatch, folder, stage):
    """It is killed while the tasks of a stage run: a middle one, or the adding up of the bins."""
    expected = serial_outcome(monkeypatch, folder, READINGS[1])
    start, stages, killed = OnCluster._start, count(), []

    def start_and_kill(self, work, each):
        tasks = start(self, work, each)
        if not killed and (next(stages) == stage or (stage < 0 and "_sums" in repr(work))):
            killed.append(kill_a_worker(client))
        return tasks

    monkeypatch.setattr(OnCluster, "_start", start_and_kill)
    with in_pieces(250):
        assert_same_outcome(outcome(folder, READINGS[1]), expected)
    wait_for_its_successor(client, *killed)


def test_the_views_of_the_default_are_built_and_searched_by_the_workers(client):
    X, _ = make_block_changes(random_state=0)
    expected = sg.detect(sg.AutoDetector(), X)
    found, tasks = on_cluster(client, lambda: sg.detect(sg.AutoDetector(), X))
    assert len(expected)
    assert_same(found, expected)
    assert tasks > len(GraphViews.NAMES)


def test_tuning_on_look_alikes_outlives_a_worker(client, tmp_path):
    X, _ = make_block_changes(40, n_vertices=30, changes=(), random_state=0)
    Xs, ys = make_look_alikes(X, 4, random_state=0)
    grid = {"estimator__alpha": [1e-9, 0.05, 0.3], "estimator__max_changes": [1, None]}
    here, killed = os.getpid(), tmp_path / "killed"

    def score(search, Xs, ys):
        # The first worker that comes to the last candidates dies in the midst of its task.
        if os.getpid() != here and search.estimator.alpha == 0.3 and not killed.exists():
            killed.write_text(str(os.getpid()))
            os._exit(1)
        return {"f1": search.score(Xs, ys), "remote": os.getpid() != here}

    detector = PerSeries(sg.AutoDetector(n_jobs=1))
    search = GridSearchCV(detector, grid, scoring=score, cv=2, refit=False, error_score="raise")
    serial = search.fit(Xs, ys).cv_results_["mean_test_f1"]
    with joblib.parallel_config(backend="dask"):
        results = search.fit(Xs, ys).cv_results_
    np.testing.assert_array_equal(results["mean_test_f1"], serial)
    assert serial.max() > 0
    assert results["mean_test_remote"].all()
    wait_for_its_successor(client, int(killed.read_text()))
