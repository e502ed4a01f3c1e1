"""GraphSeries.from_edges against a binning done one row at a time."""

import datetime
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skgraphcp import GraphSeries


def log(times, seed=0):
    rng = np.random.default_rng(seed)
    ends = rng.choice(list("abcd"), (2, len(times)))
    return pd.DataFrame({"time": times, "source": ends[0], "target": ends[1]})


def edges_of(graphs):
    return {(t, u, v): w for t, u, v, w in graphs.to_frame().itertuples(index=False)}


def brute_force(frame, bounds, directed=False):
    counts = Counter()
    for time, u, v in frame.itertuples(index=False):
        for left, right in pairwise(bounds):
            if left <= time < right and u != v:
                counts[(left, u, v) if directed else (left, min(u, v), max(u, v))] += 1
    return dict(counts)


def counts_per_bin(times, **options):
    frame = pd.DataFrame({"time": times, "source": "a", "target": "b"})
    graphs = GraphSeries.from_edges(frame, **options)
    return graphs.times, graphs.to_numpy()[:, 0, 1].tolist()


@pytest.mark.filterwarnings("ignore:.*empty bins")
@given(
    times=st.lists(st.integers(-40, 40), min_size=1, max_size=30),
    width=st.integers(1, 9),
    start=st.none() | st.integers(-50, -1),
    end=st.none() | st.integers(1, 50),
    directed=st.booleans(),
)
def test_integer_bins(times, width, start, end, directed):
    frame = log([0, *times])
    graphs = GraphSeries.from_edges(frame, freq=width, start=start, end=end, directed=directed)
    first = frame.time.min() // width * width if start is None else start
    stop = frame.time.max() + 1 if end is None else end
    starts = list(range(first, stop, width))
    assert graphs.times.tolist() == starts
    assert edges_of(graphs) == brute_force(frame, [*starts, stop], directed)


@pytest.mark.parametrize("origin", [0, -3, 1_600_000_000])
@pytest.mark.parametrize("width", ["0.1", "0.3", "0.007", "2.5"])
def test_a_decimal_time_on_an_edge_starts_its_bin(origin, width):
    exact = [origin + k * Fraction(width) for k in range(60)]
    times = [float(time) for time in exact]
    starts, counts = counts_per_bin(times, freq=float(width), start=origin)
    assert (starts.tolist(), counts) == (times, [1] * 60)
    assert counts_per_bin(times, freq=float(width), start=origin, end=times[7])[1] == [1] * 7


def test_large_times_keep_their_precision():
    assert counts_per_bin([0.0, 1e10 - 1, 1e10], freq=1e10)[1] == [2, 1]
    base = 1_600_000_000_000_000_000
    assert counts_per_bin([base, base + 1, base + 2], freq=2)[1] == [2, 1]


@pytest.mark.parametrize("tz", [None, "Europe/Paris", "America/New_York"])
@pytest.mark.parametrize(
    ("freq", "first", "step"),
    [
        ("7D", "2021-02-17", {"days": 7}),
        (datetime.timedelta(days=7), "2021-02-17", {"days": 7}),
        ("W", "2021-02-14", {"days": 7}),
        ("2W-MON", "2021-02-15", {"days": 14}),
        ("MS", "2021-02-01", {"months": 1}),
        ("M", "2021-02-01", {"months": 1}),
        (pd.offsets.MonthEnd(2), "2021-02-01", {"months": 2}),
        ("QE-DEC", "2021-01-01", {"months": 3}),
        ("YE-JUN", "2020-07-01", {"months": 12}),
    ],
)
def test_calendar_bins(freq, first, step, tz):
    hours = np.random.default_rng(1).integers(0, 300 * 4, 150) * 6
    frame = log(pd.Timestamp("2021-02-17", tz=tz) + pd.to_timedelta([5, *hours], unit="h"))
    graphs = GraphSeries.from_edges(frame, freq=freq)
    bounds = [pd.Timestamp(first, tz=tz)]
    while bounds[-1] <= frame.time.max():
        bounds.append(bounds[-1] + pd.DateOffset(**step))
    assert graphs.times.tolist() == bounds[:-1]
    assert edges_of(graphs) == brute_force(frame, bounds)


@pytest.mark.parametrize(
    ("day", "tz", "hours"),
    [
        ("2021-03-27", "Europe/Paris", [24, 23, 24]),
        ("2021-10-30", "Europe/Paris", [24, 25, 24]),
        ("2018-11-03", "America/Sao_Paulo", [24, 23, 24]),
    ],
)
def test_days_follow_the_clock_and_hours_do_not(day, tz, hours):
    times = pd.date_range(day, periods=sum(hours), freq="h", tz=tz)
    assert counts_per_bin(times, freq="D")[1] == hours
    assert counts_per_bin(times, freq="h")[1] == [1] * sum(hours)
    assert counts_per_bin(times[30:], freq="h")[0].equals(times[30:])


@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_start_and_end_are_half_open(unit):
    times = pd.date_range("1969-12-31 23:00", periods=12, freq="10min", unit=unit)
    starts, counts = counts_per_bin(times, freq="25min", start=times[1], end="1970-01-01 00:10")
    assert starts.strftime("%H:%M").tolist() == ["23:10", "23:35", "00:00"]
    assert counts == [3, 2, 1]
    assert counts_per_bin(times[:2], freq="400500ms", start=times[0])[1] == [1, 1]


def test_bounds_are_read_in_the_zone_of_the_data():
    times = pd.date_range("2021-06-01", periods=6, freq="h", tz="Asia/Tokyo")
    starts, _ = counts_per_bin(times, freq="h", start="2021-06-01 02:00", end="2021-05-31 19:00Z")
    assert starts.equals(times[2:4])


def test_dates_beyond_nanosecond_range():
    starts, counts = counts_per_bin(np.array(["1500-06-01", "1502-01-01"], "M8[s]"), freq="YS")
    assert (starts.year.tolist(), counts) == ([1500, 1501, 1502], [1, 0, 1])


def test_durations():
    times = pd.to_timedelta(["08:10:00", "08:40:00", "09:59:59"])
    starts, counts = counts_per_bin(times, freq="1h", start="08:00")
    assert (starts.tolist(), counts) == (pd.to_timedelta(["8h", "9h"]).tolist(), [2, 1])
    with pytest.raises(ValueError, match="not a duration"):
        counts_per_bin(times, freq="1h", start=8)


def test_without_freq_each_time_is_a_graph():
    starts, counts = counts_per_bin([7, 2, 7, 100])
    assert (starts.tolist(), counts) == ([2, 7, 100], [1, 2, 1])


def test_a_bin_of_loops_is_observed():
    frame = pd.DataFrame({"time": [0, 1, 3], "source": list("aaa"), "target": list("bab")})
    assert GraphSeries.from_edges(frame, freq=1).observed.all()
    graphs = GraphSeries.from_edges(frame, freq=1, empty="missing")
    assert graphs.observed.tolist() == [True, True, False, True]


def test_weights_and_categories():
    frame = log(np.arange(80) % 8).assign(w=np.arange(80) + 0.5, kind=["x", "y", "y", "z"] * 20)
    graphs = GraphSeries.from_edges(frame, weight="w", category="kind", freq=2, end=6)
    assert graphs.categories == ("x", "y", "z")
    for kind in "xyz":
        expected = np.zeros((3, 4, 4))
        for time, u, v, w, own in frame.itertuples(index=False):
            if own == kind and time < 6 and u != v:
                expected[time // 2, "abcd".index(u), "abcd".index(v)] += w
        np.testing.assert_allclose(
            graphs.layer(kind).to_numpy(), expected + expected.swapaxes(1, 2)
        )


@pytest.mark.parametrize("kind", [object, "category"])
def test_vertices_come_from_the_rows_kept(kind):
    frame = pd.DataFrame({"time": [0, 1, 2], "source": list("zcb"), "target": list("yac")})
    frame = frame.astype({"source": kind, "target": kind})
    assert GraphSeries.from_edges(frame, start=1).vertices.tolist() == ["a", "b", "c"]
    names = [*range(300), "c", "b", "a"]
    graphs = GraphSeries.from_edges(frame, start=1, vertices=names)
    assert edges_of(graphs) == {(1, "c", "a"): 1, (2, "c", "b"): 1}


@pytest.mark.parametrize(
    ("times", "advice"),
    [
        ([-900, -400, *range(200)], r"2 early rows add 898 empty bins.*start=0\."),
        ([*range(200), 900], r"1 late rows add 700 empty bins.*end=200\."),
        ([-900, *range(200), 900], r"start=0\..*end=200\."),
        ([*range(50), *range(100, 150)], "50 empty bins between 49 and 100.*empty='missing'"),
        ([t for t in range(24 * 60) if t % 24 < 8], "16 empty bins.*58 more long gaps"),
    ],
)
def test_gap_warnings(times, advice):
    with pytest.warns(UserWarning, match=advice) as caught:
        GraphSeries.from_edges(log(times), freq=1)
    assert [warning.filename for warning in caught] == [__file__]


def test_no_warning_for_settled_or_ordinary_gaps():
    nights = log([*range(50), *range(100, 150)])
    assert GraphSeries.from_edges(nights, freq=1, empty="missing").observed.sum() == 100
    sparse = log(np.random.default_rng(0).integers(0, 1000, 300))
    assert len(GraphSeries.from_edges(sparse, freq=1, start=0, end=1000)) == 1000


DATES = pd.to_datetime(["2001-01-01", "2021-01-01"])


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        (DATES, {"freq": "1s"}, "above the limit of 10,000,000"),
        (DATES, {"freq": "1ns"}, "above the limit"),
        ([0, 10**12], {"freq": 1}, "above the limit"),
        ([0, 1], {"freq": 1, "end": 1e15}, "above the limit"),
        ([0, 1], {"freq": 0}, "freq must be"),
        ([0, 1], {"freq": "7D"}, "time_unit="),
        ([0, 1], {"start": "2001"}, "time_unit="),
        ([0, 1], {"start": 5}, "No row lies"),
        ([0, 1], {"start": 1, "end": 1}, "must come before"),
        ([0, np.nan], {}, "no value in 1 rows"),
        ([0, np.inf], {}, "infinity"),
        (DATES, {"freq": 7}, "no unit"),
        (DATES, {"freq": "-1D"}, "positive"),
        (DATES, {"freq": "5m"}, "'min' for minutes"),
        (DATES, {"freq": "often"}, "not a pandas frequency"),
        (DATES, {"start": "01/02/2005"}, "year-first"),
        (DATES, {"start": ""}, "year-first"),
        (["01/02/2021", "02/02/2021"], {}, "ISO 8601"),
        (DATES, {"weight": "time"}, "real numbers"),
        (DATES, {"weight": "source"}, "not a finite number"),
        (DATES, {"source": "from"}, "Set source="),
        (DATES, {"vertices": ["a"]}, "not in vertices="),
    ],
)
def test_refusals(times, options, message):
    with pytest.raises(ValueError, match=message):
        GraphSeries.from_edges(log(times), **options)


@pytest.mark.parametrize("n", [37_837, 37_838, 70_000])
def test_the_last_pair_survives_on_both_sides_of_32_bit_keys(n):
    log = pd.DataFrame(
        {"time": [0, 1, 1], "source": [0, n - 1, n - 2], "target": [1, n - 2, n - 1]}
    )
    frame = GraphSeries.from_edges(log, vertices=range(n), directed=True).to_frame()
    assert frame.to_numpy().tolist() == [[0, 0, 1, 1], [1, n - 2, n - 1, 1], [1, n - 1, n - 2, 1]]
