"""What `save` refuses, and what `load` makes of files that are wrong."""

import contextlib
import copy
import io
import json
import os
import pickle
import struct
import tracemalloc
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from sklearn.ensemble import IsolationForest
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp._store.saving import load_from
from tests.helpers import random_graphs
from tests.sameness import assert_same

FIXTURES = Path(__file__).parent / "version_1"
KINDS = ["series", "detection", "stream"]
GRAPHS = sg.GraphSeries(random_graphs(0, 4, 5, 0.6, weighted=True))


def opened(data):
    return load_from(io.BytesIO(data), "It")


def members_of(kind):
    with zipfile.ZipFile(FIXTURES / f"{kind}.skg") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    return json.loads(members.pop("skgraphcp.json")), members


def zipped(manifest, members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, content in {"skgraphcp.json": json.dumps(manifest), **members}.items():
            archive.writestr(name, content)
    return data.getvalue()


def npy(array):
    np.save(data := io.BytesIO(), array, allow_pickle=True)
    return data.getvalue()


def busiest(graph):
    return graph.sum()


class Mine(sg.ScanStatisticDetector):
    pass


def charted(*steps, **options):
    return sg.Stream(make_pipeline(*steps, sg.ControlChartDetector(), **options))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: charted(sg.GraphInvariantSeries(["size", busiest])),
            r"callable busiest, in Stream\..*invariants\.",
        ),
        (lambda: sg.Stream(Mine()), "the estimator Mine"),
        (
            lambda: sg.Stream(sg.AutoDetector(views=[IsolationForest()])),
            "estimator IsolationForest",
        ),
        (lambda: charted(sg.GraphInvariantSeries(), memory="cache"), "memory=None"),
        (
            lambda: sg.GraphSeries([nx.path_graph([1, object()])]),
            r"object, in GraphSeries\.vertices",
        ),
        (sg.AutoDetector, r"got AutoDetector\. For an estimator"),
        (lambda: "graphs.skg", r"Write save\(obj, path\)"),
    ],
)
def test_what_cannot_be_stored_is_named_and_the_old_file_stays(tmp_path, make, message):
    sg.save(GRAPHS, path := tmp_path / "file")
    with pytest.raises(TypeError, match=message):
        sg.save(make(), path)
    assert_same(sg.load(path), GRAPHS)


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, failure):
    def fail(*_, **__):
        raise failure

    sg.save(GRAPHS, path := tmp_path / "file")
    monkeypatch.setattr(np.lib.format, "write_array", fail)
    with pytest.raises(type(failure)):
        sg.save(GRAPHS[:1], path)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(sg.load(path), GRAPHS)


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_saving_follows_a_link_and_keeps_the_mode(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    sg.save(GRAPHS, link)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o600 and len(sg.load(real)) == 4


def test_a_wrong_place_is_named(tmp_path):
    with pytest.raises(ValueError, match="is a folder"):
        sg.save(GRAPHS, tmp_path)
    with pytest.raises(FileNotFoundError, match=r"graphs\.skg'$"):
        sg.save(GRAPHS, tmp_path / "none" / "graphs.skg")


def test_files_of_other_kinds():
    np.savez(other := io.BytesIO(), a=[1])
    for data in (b"time,source,target\n", pickle.dumps(GRAPHS), other.getvalue()):
        with pytest.raises(ValueError, match="not a file that skgraphcp saved"):
            opened(data)
    with pytest.raises(ValueError, match="is empty"):
        opened(b"")


def test_a_newer_file_asks_for_an_upgrade():
    with pytest.raises(ValueError, match=r"format version 2, which is newer.*Upgrade"):
        opened(zipped({"format": "skgraphcp", "version": 2, "content": {"$type": "new"}}, {}))


def test_a_file_that_is_cut_anywhere():
    data = (FIXTURES / "series.skg").read_bytes()
    for length in range(2, len(data), 7):
        with pytest.raises(ValueError, match="cut short or damaged"):
            opened(data[:length])


@pytest.mark.parametrize("kind", KINDS)
def test_a_changed_byte_is_noticed_or_changes_nothing(kind):
    data, rng = (FIXTURES / f"{kind}.skg").read_bytes(), np.random.default_rng(0)
    whole, refused = opened(data), 0
    for at in rng.choice(len(data), 100, replace=False):
        changed = bytearray(data)
        changed[at] ^= int(rng.integers(1, 256))
        try:
            back = opened(changed)
        except ValueError:
            refused += 1
        else:
            assert_same(back, whole)
    assert refused > 50


def places(node):
    """Each container in the JSON, with each of its keys."""
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from places(node[key])


@pytest.mark.parametrize("rounds", [60, pytest.param(500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_wrong_parts_with_right_checksums_are_refused_or_usable(kind, rounds):
    rng, (whole, members) = np.random.default_rng(1), members_of(kind)
    wrong = [None, True, -1, 0, 10**15, 0.5, "", "x", [], [[]], {}, {"$type": "nat"}]
    wrong += [{"$type": "range_index", "start": 0, "stop": 10**12, "step": 1, "name": None}]
    arrays = [np.zeros(0, int), np.arange(3), np.zeros((2, 2)), np.array(["a"]), np.array(1.0)]
    refused = 0
    for _ in range(rounds):
        manifest, parts = copy.deepcopy(whole), dict(members)
        if rng.random() < 0.3:
            name = rng.choice(list(parts))
            old = np.load(io.BytesIO(parts[name]))
            others = [*arrays, old.ravel()[::-1], old.ravel()[1:], np.full_like(old, 99)]
            parts[name] = npy(others[rng.integers(len(others))])
        else:
            every = list(places(manifest))
            node, key = every[rng.integers(len(every))]
            node[key] = wrong[rng.integers(len(wrong))]
        try:
            back = opened(zipped(manifest, parts))
        except ValueError as error:
            assert "damaged" in str(error) or "newer" in str(error)
            refused += 1
            continue
        if kind == "series":
            assert back.to_numpy().shape == back.shape and len(back.to_frame())
        elif kind == "detection":
            assert len(back.times) == len(back.strengths) == len(back.pvalues)
    assert refused > rounds / 4


@pytest.mark.parametrize("end", ["rows", "cols"])
def test_an_edge_beyond_the_vertices_never_reaches_a_kernel(end):
    manifest, members = members_of("series")
    name = manifest["content"]["edges"][end]["file"]
    members[name] = npy(np.load(io.BytesIO(members[name])) + 60_000)
    with pytest.raises(ValueError, match="an edge ends at no vertex"):
        opened(zipped(manifest, members))


@contextlib.contextmanager
def refused_in_little_memory(message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            yield
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


def test_a_huge_size_is_refused_before_it_is_unpacked():
    manifest, members = members_of("series")
    data = zipped(manifest, members | {"arrays/0.npy": bytes(2**26)}, zipfile.ZIP_DEFLATED)
    with refused_in_little_memory("claims to unpack to 67,1"):
        opened(data)
    # The same content behind a small claim.
    data = data.replace(struct.pack("<I", 2**26), struct.pack("<I", 200))
    with refused_in_little_memory("CRC"):
        opened(data)
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(claim := io.BytesIO(), header)
    with refused_in_little_memory("too short for its shape"):
        opened(zipped(manifest, members | {"arrays/0.npy": claim.getvalue()}))


class Marker:
    """Makes a folder if it is unpickled."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_nothing_in_a_file_is_run(tmp_path):
    manifest, members = members_of("series")
    members["arrays/0.npy"] = npy(np.array([Marker(tmp_path / "ran")]))
    with pytest.raises(ValueError, match="Python objects"):
        opened(zipped(manifest, members))
    assert not (tmp_path / "ran").exists()
    for name, params, fitted, message in [
        ("os.mkdir", {}, {}, "unknown estimator"),
        ("Pipeline", {"steps": [], "memory": "cache"}, {}, "has a cache"),
        ("AutoDetector", {}, {"fit": 1}, "a method is replaced"),
    ]:
        content = {"$type": "estimator", "name": name, "params": params, "fitted": fitted}
        with pytest.raises(ValueError, match=message):
            opened(zipped(manifest | {"content": content}, {}))
