"""What real logs and matrices bring: ragged ends, spans, two kinds of vertices, other frames."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp import GraphSeries

SUNDAY = pd.Timestamp("2024-01-07")


def log(times, seed=0):
    source, step = np.random.default_rng(seed).integers(1, 30, size=(2, len(times)))
    return pd.DataFrame({"time": times, "source": source, "target": (source + step) % 30})


def steady(first, last, daily=40, seed=0):
    days = np.random.default_rng(seed).uniform(first, last, int(daily * (last - first)))
    return log(SUNDAY + pd.to_timedelta(days, unit="D"), seed)


def totals(graphs):
    return [graph.sum() / 2 for graph in graphs]


@pytest.mark.parametrize("tz", [None, "Europe/Paris"])
@pytest.mark.parametrize(
    "freq", ["BME", "BQE", "BYE", "BMS", "ME", "QE-FEB", "YS", "SME", "SMS", "B", "7D", "31h", "W"]
)
def test_bins_hold_the_rows_that_resample_puts_together(freq, tz):
    times = pd.DatetimeIndex(steady(20, 500, 4)["time"]).tz_localize("UTC").tz_convert(tz)
    # A week is named by its first day here, and by its last in pandas.
    sides = {"closed": "left", "label": "left"} if freq == "W" else {}
    expected = pd.Series(1, times).resample(freq, **sides).sum().tolist()
    graphs = GraphSeries.from_edges(log(times), freq=freq)
    assert totals(graphs) == list(np.trim_zeros(expected))


@pytest.mark.parametrize(
    ("first", "last", "partial"), [(0, 140, []), (0, 141, [20]), (4, 140, [0]), (5, 136, [0, 19])]
)
@pytest.mark.parametrize("freq", ["W", 7])
def test_a_partly_covered_bin_keeps_its_rows_but_raises_no_alarm(first, last, partial, freq):
    frame = steady(first, last)
    if freq == 7:
        frame["time"] = (frame["time"] - SUNDAY) / pd.Timedelta(days=1)
    graphs = GraphSeries.from_edges(frame, freq=freq)
    assert np.flatnonzero(graphs.partial).tolist() == partial
    assert sum(totals(graphs)) == len(frame)
    assert_array_equal(graphs[1:].partial, graphs.partial[1:])
    assert not len(sg.detect(sg.AutoDetector(), graphs))


@pytest.mark.parametrize("step", [sg.GraphInvariantSeries("size"), sg.MASEEmbedder(), None])
def test_no_monitor_raises_an_alarm_at_a_partly_covered_bin(step):
    graphs = GraphSeries.from_edges(steady(0, 211), freq="W")
    steps = [step, sg.ControlChartDetector(alternative="two-sided")]
    monitor = make_pipeline(*steps if step else [sg.FusionDetector(alternative="less")])
    assert monitor.fit_predict(GraphSeries(graphs.to_numpy()))[-1]
    assert not monitor.fit_predict(graphs)[-1] and not monitor.fit_predict(graphs[5:])[-1]


def test_closed_hours_and_a_real_fall_do_not_make_a_bin_partial():
    frame = steady(0, 30, 300)
    office = frame[frame["time"].dt.hour.between(9, 16)]
    assert not GraphSeries.from_edges(office, freq="D").partial.any()
    fall = pd.concat([steady(0, 29, 300), steady(29, 30, 10)])
    assert not GraphSeries.from_edges(fall, freq="D").partial.any()


def test_an_end_on_the_edge_of_a_bin_vouches_for_it():
    frame = steady(0, 71)
    assert not GraphSeries.from_edges(frame, freq="W", end="2024-03-24").partial.any()
    assert GraphSeries.from_edges(frame, freq="W", end="2024-03-12").partial[-1]


def test_whole_bins_are_seldom_taken_for_partial():
    ends = [GraphSeries.from_edges(steady(0, 12, 30, s), freq="D").partial for s in range(150)]
    assert np.sum(ends) <= 10  # Of 300 ends at 1%, more has a chance of 1 in 4,000.


@pytest.mark.filterwarnings("ignore:.*empty bins")
@given(
    st.lists(st.tuples(st.integers(0, 30), st.none() | st.integers(0, 9)), min_size=1, max_size=9),
    st.integers(1, 4),
    st.sampled_from([(None, None), (0, 40), (6, 18)]),
)
def test_a_span_is_present_in_each_bin_that_it_touches(spans, freq, bounds):
    spans = [(8, 1), *spans]
    frame = pd.DataFrame(
        [
            (t, np.nan if length is None else t + length, i + 1, 0)
            for i, (t, length) in enumerate(spans)
        ],
        columns=["time", "until", "source", "target"],
    )
    start, end = bounds
    graphs = GraphSeries.from_edges(frame, until="until", freq=freq, start=start, end=end)
    expected = {
        (edge, row.source)
        for edge in graphs.times
        for row in frame.itertuples()
        if row.time < min(edge + freq, end or 99) and not row.until < edge
    }
    assert set(graphs.to_frame()[["time", "target"]].itertuples(index=False)) == expected


def test_a_meeting_that_ends_on_the_hour_is_over():
    hours = [SUNDAY + pd.Timedelta(hours=h) for h in (9, 11, 12.5)]
    frame = pd.DataFrame({"time": hours[:2], "until": hours[1:], "source": 0, "target": [1, 2]})
    graphs = GraphSeries.from_edges(frame, until="until", freq="h")
    assert graphs.to_frame()["target"].tolist() == [1, 1, 2, 2]
    with pytest.raises(ValueError, match="none before its start"):
        GraphSeries.from_edges(frame, time="until", until="time")
    many = pd.DataFrame({"time": 0, "until": [10**6] * 200, "source": 0, "target": 1})
    with pytest.raises(ValueError, match="above the limit of 100,000,000"):
        GraphSeries.from_edges(many, until="until", freq=1)


def test_two_kinds_of_vertices_stay_apart():
    frame = pd.DataFrame({"time": [0, 0, 1], "user": [1, 2, 1], "item": [1, 1, 2]})
    options = {"source": "user", "target": "item", "bipartite": True}
    graphs = GraphSeries.from_edges(frame, **options)
    assert graphs.vertices.tolist() == ["item:1", "item:2", "user:1", "user:2"]
    assert graphs.sides.tolist() == [1, 1, 0, 0] and totals(graphs) == [2, 1]
    others = [
        graphs[:1],
        pickle.loads(pickle.dumps(graphs)),
        sg.EdgeWeightScaler().transform(graphs),
    ]
    assert all(one.sides.tolist() == [1, 1, 0, 0] for one in others)
    assert GraphSeries(graphs, vertices=graphs.vertices[::-1]).sides.tolist() == [0, 0, 1, 1]
    distinct = GraphSeries.from_edges(frame.assign(item=[7, 7, 8]), **options)
    assert distinct.vertices.tolist() == [1, 2, 7, 8]


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("loop", [np.nan, np.inf, 1e30])
def test_the_diagonal_is_ignored(kind, loop):
    matrix = np.array([[loop, 3, 0], [0, loop, 5], [0, 0, 0]], np.float32)
    graphs = GraphSeries([kind(matrix), np.where(np.eye(3), 1, np.nan)])
    assert graphs.directed and graphs.observed.tolist() == [True, False]
    assert graphs.to_frame()["weight"].tolist() == [3, 5]


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("back", "directed"), [(5, False), (5.000001, False), (0, True)])
def test_round_off_in_a_heavy_edge_leaves_a_light_one(kind, back, directed):
    matrix = np.zeros((4, 4), np.float32)
    matrix[[0, 1, 2, 3], [1, 0, 3, 2]] = 1e7, 1e7 + 1, 5, back
    graphs = GraphSeries([kind(matrix)])
    assert graphs.directed == directed and graphs[0][2, 3] == pytest.approx(5)


@pytest.fixture(params=["polars", "lazy", "pyarrow"])
def foreign(request):
    """Make that library's frame from a dict of lists."""
    library = pytest.importorskip("pyarrow" if request.param == "pyarrow" else "polars")
    return getattr(
        library, {"polars": "DataFrame", "lazy": "LazyFrame"}.get(request.param, "table")
    )


@pytest.mark.parametrize("kind", ["date", "naive", "zoned"])
def test_other_frames_keep_their_names_and_dates(foreign, kind):
    days = pd.date_range("2024-03-01", periods=60, tz="Europe/Paris" if kind == "zoned" else None)
    stamps = list(days.date if kind == "date" else days.to_pydatetime())
    values = np.random.default_rng(0).normal(size=(60, 2)) + 9 * (np.arange(60) >= 35)[:, None]
    signals = foreign({"a": values[:, 0], "day": stamps, "b": values[:, 1]})
    found = sg.detect(sg.AutoDetector(), signals)
    assert found.times.tolist() == [days[35]] and found.vertices.tolist() == ["a", "b"]
    assert sg.SlidingCorrelationGraphs().fit_transform(signals).times.tolist() == days.tolist()
    rows = foreign({"time": stamps, "source": ["a"] * 60, "target": ["b", "c"] * 30})
    graphs = GraphSeries.from_edges(rows, freq="30D")
    assert graphs.times.tolist() == [days[0], days[30]] and totals(graphs) == [30, 30]
