"""Whatever is saved comes back exactly."""

import datetime as dt
import json
import zipfile
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler

import skgraphcp as sg
from skgraphcp._store.saving import FORMS
from skgraphcp._store.tree import Packer, Unpacker
from tests.cli.conftest import run  # noqa: F401
from tests.helpers import random_graphs
from tests.sameness import assert_same

PLAIN = st.one_of(
    st.integers(),
    st.floats(allow_nan=False),
    st.text('aé \n"\\\u202e\U0001f600', max_size=4),
    st.sampled_from(["007", "1", "NA", "$type", "\ud800", "\0", np.int8(3), np.float32(0.1)]),
    st.binary(max_size=3),
    st.dates(),
    st.times(),
    st.datetimes(),
    st.timedeltas(dt.timedelta(-9999), dt.timedelta(9999)),
    st.decimals(-9, 9, places=2),
    st.fractions(),
    st.uuids(),
    st.ip_addresses(),
)
NAMES = st.recursive(
    PLAIN, lambda one: st.tuples(one, one) | st.frozensets(one, max_size=2), max_leaves=3
)
DAYS = pd.date_range("2024-10-26", periods=3, name="day")
INDEXES = {
    "range": pd.RangeIndex(5, 11, 2, name="step"),
    "small": pd.Index([1, 2, 3], "uint8"),
    "long": pd.Index([1, 2**63, 2**64 - 1], "uint64"),
    "float": pd.Index([0.1, 0.30000000000000004, np.inf], name=("a", 1)),
    "nullable": pd.Index([1, 2**62 + 1, None], "Int64"),
    "text": pd.Index(["007", "7", "é\n"]),
    "object text": pd.Index(["a", "b", "c"], object),
    "string": pd.Index(["a", "b", None], "string"),
    "mixed": pd.Index([1, "1", None]),
    "object dates": pd.Index(list(DAYS), object),
    "categorical": pd.CategoricalIndex(list("bac"), list("zcab"), ordered=True),
    "days": DAYS,
    "seconds": pd.DatetimeIndex(np.array(["0001-01-01", "1970-01-01", "9999-12-31"], "M8[s]")),
    "nanoseconds": pd.date_range("2024", periods=3, freq="ns"),
    "business": pd.bdate_range("2024-01-05", periods=3),
    "utc": DAYS.tz_localize("UTC"),
    "calendar days": pd.date_range("2024-10-26", periods=3, tz="Europe/Paris"),
    "repeated hour": pd.date_range("2024-10-27 01:00", periods=3, freq="h", tz="Europe/Paris"),
    "offset": DAYS.tz_localize("-03:30"),
    "durations": pd.timedelta_range("1h", periods=3, freq="90min"),
    "quarters": pd.period_range("2023Q4", periods=3, freq="Q-NOV"),
    "weeks": pd.period_range("2024-01-01", periods=3, freq="W"),
    "intervals": pd.interval_range(0, 3, closed="left"),
    "zoned intervals": pd.interval_range(pd.Timestamp("2024", tz="Asia/Tokyo"), periods=3),
}


def packed_and_unpacked(value):
    packer = Packer(FORMS)
    text = json.dumps(packer.pack(value), allow_nan=False)
    return Unpacker(FORMS, packer.arrays.pop).unpack(json.loads(text))


@given(st.lists(NAMES, min_size=3, max_size=3, unique=True))
def test_any_names_of_vertices_and_categories(reloaded, names):
    layers = {name: random_graphs(i, 2, 3, 0.6) for i, name in enumerate(names)}
    vertices = pd.Index(names, object, tupleize_cols=False)
    graphs = sg.GraphSeries.from_layers(layers, vertices=vertices)
    assert_same(reloaded(graphs), graphs)


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_any_index_as_times_and_as_vertices(reloaded, index):
    graphs = sg.GraphSeries(random_graphs(0, 3, 3, 0.6), times=index, vertices=index)
    back = reloaded(graphs)
    assert_same(back, graphs)
    assert getattr(back.times, "freq", None) == getattr(index, "freq", None)
    frame = pd.DataFrame({"a": index, 0: 1.5}, pd.MultiIndex.from_arrays([index, [1, 1, 2]]))
    assert_same(packed_and_unpacked([frame, frame["a"], frame[:0]]), [frame, frame["a"], frame[:0]])


@pytest.mark.skipif(pd.__version__ < "3", reason="pandas 2 cannot use the zones of dateutil 4")
def test_a_zone_of_dateutil():
    index = DAYS.tz_localize("dateutil/Asia/Tokyo")
    assert_same(packed_and_unpacked(index), index)


def test_arrow_columns():
    pa = pytest.importorskip("pyarrow")
    for values in (["a", None], [2**62 + 1, None], list(DAYS.tz_localize("Asia/Tokyo"))):
        index = pd.Index(pd.arrays.ArrowExtensionArray(pa.array(values)))
        assert_same(packed_and_unpacked(index), index)


@given(st.integers(0, 99), st.booleans(), st.booleans(), st.sets(st.integers(0, 5)), st.slices(6))
def test_any_graphs(reloaded, seed, directed, weighted, unobserved, part):
    dense = random_graphs(seed, 6, 5, 0.4, directed=directed, weighted=weighted)
    dense = dense * (-np.pi if weighted else 1)
    dense[sorted(unobserved)] = np.nan
    graphs = sg.GraphSeries(dense, directed=directed, overlap=[None, 0, 3][seed % 3])[part]
    back = reloaded(graphs)
    assert_same(back, graphs)
    np.testing.assert_array_equal(back.to_numpy(), dense[part])


def test_sides_and_partly_covered_bins(reloaded):
    steps = np.arange(50, 1000)
    log = pd.DataFrame({"time": steps, "source": steps % 7, "target": steps % 3})
    graphs = sg.GraphSeries.from_edges(log, freq=100, bipartite=True)
    assert graphs.partial[0] and graphs.sides.sum() == 3
    assert_same(reloaded(graphs), graphs)


def test_more_vertices_than_16_bits_count(reloaded):
    log = pd.DataFrame({"time": [0], "source": 69_998, "target": 69_999})
    graphs = sg.GraphSeries.from_edges(log, vertices=range(70_000))
    assert_same(reloaded(graphs), graphs)


@pytest.fixture(scope="module")
def graphs():
    dense = np.concatenate([random_graphs(0, 30, 12, 0.2), random_graphs(1, 10, 12, 0.8)])
    times = pd.date_range("2024-03-01", periods=40, tz="America/New_York")
    return sg.GraphSeries(dense, times=times, vertices=list("abcdefghijkl"))


@pytest.mark.parametrize(
    "estimator",
    [
        sg.AutoDetector(),
        sg.ScanStatisticDetector(),
        make_pipeline(sg.MASEEmbedder(), sg.ControlChartDetector()),
        make_pipeline(sg.GraphInvariantSeries(["size", "triangles"]), sg.ControlChartDetector()),
    ],
    ids=["auto", "scan", "positions", "table"],
)
def test_detections(reloaded, graphs, estimator):
    found = sg.detect(estimator, graphs)
    back = reloaded(found)
    assert_same(back, found)
    assert repr(back) == repr(found)


def test_estimators_keep_their_parameters_and_what_they_learnt(graphs):
    invariants = sg.GraphInvariantSeries(("size", "triangles"))
    steps = [SimpleImputer(), StandardScaler().set_output(transform="pandas"), PowerTransformer()]
    fitted = make_pipeline(invariants, *steps, PCA(1), sg.ControlChartDetector(alpha=0.2)).fit(
        graphs
    )
    for estimator in (clone(fitted), FrozenEstimator(fitted), fitted):
        back = packed_and_unpacked(estimator)
        assert_same(back, estimator)
    np.testing.assert_array_equal(back.decision_function(graphs), fitted.decision_function(graphs))


@pytest.mark.parametrize("make", [np.random.RandomState, np.random.default_rng])
def test_random_generators_go_on_where_they_were(make):
    source = make(1)
    source.normal()
    assert packed_and_unpacked(source).normal() == source.normal()


def test_other_values():
    values = [np.nan, -0.0, 1j, {1: 2}, {"$type": "tuple"}, {3}, range(4), pd.NaT, pd.NA]
    values += [np.str_("a"), np.datetime64("2024-01"), pd.offsets.Week(2, weekday=1), np.bool_(1)]
    assert_same(packed_and_unpacked(values), values)


def test_what_shrinks_too_well_to_be_believed_is_stored_plainly(reloaded, graphs):
    found = sg.detect(sg.ScanStatisticDetector(), graphs)
    wide = {"vertices": pd.RangeIndex(110_000), "vertex_scores": np.zeros((40, 110_000))}
    back = reloaded(replace(found, vertex_flags=None, **wide))
    assert back.vertex_scores.shape == (40, 110_000)


def test_the_file_is_a_zip_of_json_and_npy_and_the_same_each_time(tmp_path):
    graphs = sg.GraphSeries([nx.path_graph("abc")])
    sg.save(graphs, tmp_path / "a")
    sg.save(sg.load(tmp_path / "a"), tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    with zipfile.ZipFile(tmp_path / "a") as archive:
        manifest = json.loads(archive.read("skgraphcp.json"))
        assert (manifest["format"], manifest["version"]) == ("skgraphcp", 1)
        columns = archive.open(manifest["content"]["edges"]["cols"]["file"])
        assert np.load(columns, allow_pickle=False).tolist() == [1, 2]


def test_read_takes_a_saved_series(tmp_path, graphs):
    sg.save(graphs, path := tmp_path / "graphs.skg")
    assert_same(sg.read(path), graphs)
    assert len(sg.read(path, start="2024-03-31")) == 10
    with pytest.raises(ValueError, match="Open it with load"):
        sg.read_edges(path)
    sg.save(sg.detect(sg.ScanStatisticDetector(), graphs), path)
    with pytest.raises(ValueError, match="holds a saved Detection"):
        sg.read(path)


def test_the_command_takes_a_saved_series(run, graphs):  # noqa: F811
    sg.save(graphs, "graphs.skg")
    result = run("detect", "graphs.skg", "--format", "json")
    assert [one["time"] for one in json.loads(result.out)["detections"]] == [
        graphs.times[30].isoformat()
    ]
