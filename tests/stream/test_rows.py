"""Edge rows: bins, late rows, new vertices, silence and clocks."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp import FusionDetector, GraphSeries, ScanStatisticDetector, Stream

# So long a window that nothing is judged, and `recent_` holds every bin.
WAITING = FusionDetector(window=5000)


def rows(*triples, **columns):
    return pd.DataFrame(triples, columns=["source", "target", "time"]).assign(**columns)


def growing_log(seed, count=900, span=45):
    """People join throughout, a category comes late, and there is a burst at 38."""
    rng = np.random.default_rng(seed)
    times = np.sort(np.r_[rng.uniform(0, span, count), rng.uniform(38, 39, 60)])
    ends = (rng.random((2, len(times))) * (6 + times / 2)).astype(int)
    names = np.array([f"p{number}" for number in rng.permutation(40)])
    return pd.DataFrame(
        {
            "source": names[ends[0]],
            "target": names[ends[1]],
            "time": times,
            "weight": rng.integers(1, 4, len(times)),
            "category": np.where(rng.random(len(times)) < (times - 25) / 40, "call", "mail"),
        }
    )


def feed(stream, log, cuts, end):
    bounds = zip([0, *cuts], [*cuts, len(log)], strict=True)
    found = [stream.update(log[start:stop]) for start, stop in bounds] + [stream.update(now=end)]
    return pd.concat([one.to_frame() for one in found if len(one)], ignore_index=True)


@pytest.mark.parametrize(
    "monitor",
    [
        ScanStatisticDetector(vertex_window=5, window=5, alpha=0.2, weighted=True),
        FusionDetector(window=5, alpha=0.2, invariant="triangles", weights={"call": 2, "mail": 1}),
    ],
)
@settings(max_examples=3, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 1000), st.lists(st.integers(0, 960), min_size=1, max_size=6))
def test_rows_that_are_a_little_late_give_the_whole_logs_answer(monitor, seed, cuts):
    log = growing_log(seed)
    roles = {"weight": "weight", "category": "category"}
    batch = sg.detect(monitor, GraphSeries.from_edges(log, freq=1, start=0, end=45, **roles))
    arrival = log["time"] + np.random.default_rng(seed).uniform(0, 1.5, len(log))
    stream = Stream(monitor, freq=1, delay=1.5)
    found = feed(stream, log.iloc[arrival.argsort()], sorted(cuts), 46.5)
    assert_array_equal(found["index"], batch.indices)
    assert_allclose(found["pvalue"], batch.pvalues, 1e-9)
    assert (stream.n_times_, stream.n_rows_, stream.n_late_, stream.n_waiting_) == (45, 960, 0, 0)


def test_a_statistic_that_counts_vertices_does_not_follow_the_cuts():
    log = growing_log(0)
    pipe = make_pipeline(sg.MASEEmbedder(), sg.ControlChartDetector(window=5, alpha=0.2))
    whole, cut = (feed(Stream(pipe, freq=1), log, at, 45) for at in ([], range(50, 960, 170)))
    pd.testing.assert_frame_equal(whole, cut)
    # With the vertices listed, it is the whole log's answer.
    graphs = GraphSeries.from_edges(log, freq=1, start=0, end=45, weight="weight")
    listed = feed(Stream(pipe, freq=1, vertices=graphs.vertices), log, [400], 45)
    assert_allclose(listed["pvalue"], sg.detect(pipe.fit(graphs[:7]), graphs).pvalues)


@pytest.mark.filterwarnings("ignore:There are .* empty bins")
@pytest.mark.parametrize(
    ("freq", "zone", "first", "span", "start"),
    [
        ("1D", "Europe/Oslo", "2024-03-25 09:00", "12D", None),
        ("1D", "America/Sao_Paulo", "2018-11-01 09:00", "8D", None),  # One midnight is missing.
        ("2D", "Europe/Oslo", "2024-03-27 09:00", "12D", "2024-03-27 02:30"),
        ("5h", "Europe/Oslo", "2024-10-26 09:10", "3D", None),
        ("7D", None, "2024-01-03 15:00", "60D", None),
        ("W", "UTC", "2024-01-03", "60D", None),
        ("2MS", "Asia/Tokyo", "2023-12-15", "500D", None),
        ("M", None, "2023-12-15", "200D", None),
        ("B", None, "2024-01-06", "20D", None),
        (0.1, None, -0.73, 2.5, None),
        (3, None, 7, 30, 5),
        ("90s", None, pd.Timedelta("10min"), pd.Timedelta("20min"), None),
    ],
)
def test_bins_are_those_of_from_edges(freq, zone, first, span, start):
    rng = np.random.default_rng(0)
    if isinstance(first, str):
        first, span = pd.Timestamp(first, tz=zone), pd.Timedelta(span)
    times = [first + span * share for share in np.linspace(0, 1, 40)]
    log = pd.DataFrame({"source": rng.integers(4, size=40), "target": 4, "time": times})
    stream = Stream(WAITING, freq=freq, start=start)
    for at in range(0, 40, 2):
        stream.update(log[at : at + 2])
    whole, recent = GraphSeries.from_edges(log, freq=freq, start=start)[:-1], stream.recent_
    assert list(recent.times) == list(whole.times)
    assert_array_equal(GraphSeries(recent, vertices=whole.vertices), whole)


def test_a_bin_is_judged_only_when_the_clock_less_the_delay_has_passed_it():
    stream = Stream(WAITING, freq="1h", delay="10min")
    stream.update(rows(("a", "b", "2024-01-01 08:30"), ("a", "c", "2024-01-01 09:09")))
    assert (stream.n_times_, stream.n_waiting_, stream.recent_) == (0, 2, None)
    stream.update(rows(("b", "c", "2024-01-01 08:59")), now="2024-01-01 09:10")
    assert (stream.n_times_, stream.n_waiting_, stream.recent_[0].nnz) == (1, 1, 4)
    with pytest.warns(UserWarning, match=r"1 row.* came after .* 08:59:00.* longer delay"):
        stream.update(rows(("a", "b", "2024-01-01 08:59"), ("a", "b", "2024-01-01 09:00")))
    assert (stream.n_late_, stream.n_rows_, stream.n_waiting_) == (1, 4, 2)


def test_without_a_width_each_time_is_a_graph():
    stream = Stream(WAITING)
    for piece in (rows((1, 2, 10), (2, 3, 20)), rows((1, 3, 20)), rows((1, 2, 35))):
        stream.update(piece)
    assert stream.recent_.to_frame()["time"].tolist() == [10, 20, 20]


@pytest.mark.parametrize(("empty", "alarms"), [("empty", [45]), ("missing", [])])
def test_a_silence_is_noticed_when_the_clock_moves_on(empty, alarms):
    stream = Stream(FusionDetector(alternative="less", alpha=0.002), freq=1, empty=empty)
    stream.partial_fit(growing_log(0, 3000), now=45)
    assert not len(stream.update().timeline)
    found = stream.update(now=48)
    assert list(found.timeline) == [45, 46, 47] and found.indices.tolist() == alarms
    assert all("fell" in why.summary for why in stream.explain(found))


def test_zones_and_units_may_differ_between_updates():
    stream, zone = Stream(WAITING, freq="1D"), "America/New_York"
    stream.update(rows(("a", "b", pd.Timestamp("2024-01-01 12:00", tz=zone).as_unit("s"))))
    stream.update(rows(("a", "c", "2024-01-02T04:00:00.5Z"), ("a", "d", "2024-01-02T05:00:00Z")))
    assert stream.recent_.times[0] == pd.Timestamp("2024-01-01", tz=zone)
    assert stream.recent_.to_frame()["target"].tolist() == ["b", "c"]


def test_a_stray_time_cannot_silently_run_the_clock_forward():
    stream = Stream(WAITING, freq=1).partial_fit(rows((1, 2, 0), (1, 2, 1)))
    with pytest.raises(ValueError, match=r"No row falls in the 19,998 bins.*now="):
        stream.update(rows((1, 2, 20_000)))
    stream.update(rows((1, 2, 20_000)), now=3)
    assert (stream.n_times_, stream.n_waiting_) == (3, 1)
    with pytest.warns(UserWarning, match="497 bins from 3 to 499"):
        stream.update(rows((1, 2, 500)))


def test_two_kinds_of_vertices():
    stream = Stream(WAITING, freq=1, bipartite=True)
    stream.update(rows((1, 1, 0), ("ann", "book", 0), (2, 1, 1), (2, 2, 2)))
    sides = dict(zip(stream.recent_.vertices, stream.recent_.sides, strict=True))
    assert sides == {"source:1": 0, "source:2": 0, "ann": 0, "target:1": 1, "book": 1}
    with pytest.raises(ValueError, match="'book' is both a source and a target"):
        stream.update(rows(("book", "pen", 2)))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (rows((1, None, 30)), "target column 'target' has no value"),
        (rows(("1", 2, 30)), "The number 1 and the text '1'"),
        (rows((1, 2, "2024-01-01")), "earlier times were numbers"),
        (rows((1, 2, 30), weight=1), "earlier rows had the columns"),
        (rows((1, 2, 30)).drop(columns="time"), "need a column 'time'"),
        (pd.DataFrame({"from": [1], "to": [2], "time": [30]}), "freq= is for edge rows"),
    ],
)
def test_bad_rows_are_refused_and_change_nothing(bad, message):
    stream = Stream(FusionDetector(), freq=1).partial_fit(rows(*((1, 2, t) for t in range(15))))
    before = pickle.dumps(stream)
    with pytest.raises(ValueError, match=message):
        stream.update(bad)
    assert pickle.dumps(stream) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"freq": 3}, "has no unit"),
        ({"freq": "1h", "delay": 5}, "delay=5 is not a length of time"),
        ({"freq": "1h", "delay": "-1h"}, "not a length of time"),
    ],
)
def test_settings_that_do_not_suit_the_times_are_refused_at_the_first_row(options, message):
    with pytest.raises(ValueError, match=message):
        Stream(WAITING, **options).update(rows(("a", "b", "2024-01-01")))


def test_dicts_are_rows():
    stream = Stream(WAITING, freq=1)
    stream.update({"source": "a", "target": "b", "time": 0})
    stream.update([{"source": "a", "target": "c", "time": t} for t in (0, 1)])
    stream.update({"source": ["b"], "target": ["c"], "time": [2]})
    assert stream.n_rows_ == 4 and [graph.nnz for graph in stream.recent_] == [4, 2]


def test_rows_with_a_time_each_and_no_width_are_warned_of():
    with pytest.warns(UserWarning, match="such as freq='1h'"):
        Stream(WAITING).update(rows(*[("a", "b", t) for t in range(30)]))


def test_stray_first_rows_are_warned_of_even_with_a_clock():
    stream = Stream(WAITING, freq=1).partial_fit(rows(("a", "b", 0), ("a", "b", 1)))
    with pytest.warns(UserWarning, match="start again with start="):
        stream.update(rows(("a", "b", 900), ("a", "b", 901)), now=901)
