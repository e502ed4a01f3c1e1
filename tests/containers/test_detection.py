import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from skgraphcp import Detection


@pytest.fixture
def found():
    return Detection(
        indices=np.array([1, 3]),
        pvalues=np.array([0.004, 1e-9]),
        statistic=np.array([np.nan, 6.0, 1.0, 9.5]),
        threshold=5.0,
        timeline=pd.date_range("2020-01-01", periods=4),
        method="Scan",
        vertex_scores=np.array([[np.nan] * 3, [1, 3, 2], [np.nan, 0, 1], [4, 4, -1]]),
        vertices=pd.Index(["ann", "<bob>", "cy"]),
    )


def test_the_frame_has_one_row_per_detection(found):
    assert len(found) == 2
    assert found.to_frame().to_dict("list") == {
        "index": [1, 3],
        "time": [pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-04")],
        "pvalue": [0.004, 1e-9],
        "statistic": [6.0, 9.5],
        "vertices": [["<bob>", "cy", "ann"], ["ann", "<bob>"]],
        "stop": [2, 4],
        "strength": [6.0, 9.5],
        "view": [None, None],
    }
    assert list(found.to_frame())[:5] == ["index", "time", "pvalue", "statistic", "vertices"]


def test_only_lasting_changes_begin_regimes(found):
    assert found.regimes().tolist() == [0, 0, 0, 0]
    changes = replace(found, lasting=True, stops=np.array([4, 4]))
    assert changes.regimes().tolist() == [0, 1, 1, 2]
    mixed = replace(changes, stops=np.array([3, 4]), views=["local", "ties"])
    assert mixed.regimes().to_dict() == dict(zip(found.timeline, [0, 0, 0, 1], strict=True))
    assert " ".join(repr(mixed).splitlines()[2].split()).startswith("1 2020-01-02 2020-01-03 local")


@pytest.mark.parametrize(("lasting", "stops"), [(False, [2, 4]), (True, [4, 4])])
def test_a_pickle_without_the_later_fields_opens_whole(found, lasting, stops):
    old = replace(found, lasting=lasting)
    for name in ("stops", "views", "period"):
        del vars(old)[name]
    loaded = pickle.loads(pickle.dumps(old))
    assert (loaded.stops.tolist(), loaded.views, loaded.period) == (stops, None, None)
    assert loaded.to_frame()["strength"].tolist() == [6.0, 9.5]


def test_top_vertices(found):
    assert found.top_vertices(1, k=2) == ["<bob>", "cy"]
    assert found.top_vertices(-1, k=1) == ["ann"]


def test_a_vertex_without_a_score_is_never_blamed(found):
    assert found.top_vertices(2) == ["cy", "<bob>"]


@pytest.mark.parametrize("index", [0, 4])
def test_an_unscored_index_points_to_the_detections(found, index):
    with pytest.raises(ValueError, match=r"detections are at \[1, 3\]"):
        found.top_vertices(index)


def test_a_table_names_no_vertices(found):
    found = replace(found, vertex_scores=None, vertices=None)
    assert "vertices" not in found.to_frame()
    with pytest.raises(ValueError, match="names no vertices"):
        found.top_vertices(1)


def test_no_detections(found):
    nothing = replace(found, indices=np.empty(0, int), pvalues=np.empty(0))
    assert repr(nothing) == "Detection by Scan: no detections in 4 times"
    assert nothing.to_frame().shape == (0, 8)


def test_the_repr_names_dates_and_vertices(found):
    head, _, first, _ = repr(found).splitlines()
    assert head == "Detection by Scan: 2 detections in 4 times"
    assert " ".join(first.split()) == "1 2020-01-02 0.004 6 <bob>, cy, ann"


def test_html_escapes_labels(found):
    assert "&lt;bob&gt;" in found._repr_html_()
    assert "<bob>" not in found._repr_html_()
