"""However a log is cut, it is read as a whole one would be."""

import copy
import json
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import skgraphcp as sg
from skgraphcp._io.options import Options
from skgraphcp._watch.reader import Reader
from tests.watch.logs import HEADER, counted, rows, text

STEPS = ("--freq", 1, "--no-bipartite")
NAMES = ["Zoë", 'Bo "B" Li', "Lee, Ann", "two\nlines", "007", "7"]
LOG = pd.DataFrame(
    {
        "date": pd.date_range("2024-01-25", periods=90, freq="5h"),
        "from": [NAMES[i % 6] for i in range(90)],
        "to": [NAMES[(i + 1 + i % 4) % 6] for i in range(90)],
        "weight": np.arange(90) % 4 + 0.5,
    }
)
EPOCH = (LOG["date"] - pd.Timestamp(0)) // pd.Timedelta(1, "s")
GERMAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "lineterminator": "\r\n"}
FILES = {
    "csv": LOG.to_csv(index=False).encode(),
    "german": LOG.to_csv(index=False, **GERMAN).encode("cp1252"),
    "utf-16": LOG.to_csv(index=False, sep="\t").encode("utf-16"),
    "epoch": b"\xef\xbb\xbf# An export\n" + LOG.assign(date=EPOCH).to_csv(index=False).encode(),
    "json": LOG.to_json(orient="records", lines=True, date_format="iso").encode(),
}


def in_pieces(data, cuts):
    bounds = [0, *sorted(int(cut * len(data)) for cut in cuts), len(data)]
    return [data[start:stop] for start, stop in pairwise(bounds) if stop > start]


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[] if name == "german" else pytest.mark.slow) for name in FILES],
)
@settings(max_examples=4, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.integers(1, 999).map(lambda i: i / 1000), min_size=3, max_size=3))
def test_a_log_cut_at_any_byte(watch, name, cuts):
    folder = Path(tempfile.mkdtemp(dir="."))
    watch.log, watch.state = folder / "log", folder / "state"
    said = watch.gather(*in_pieces(FILES[name], cuts), flags=["--freq", "1D"])
    watch.gather(flags=["--now", "2024-02-13"])
    expected = sg.GraphSeries.from_edges(
        LOG, source="from", target="to", time="date", weight="weight", freq="1D"
    )
    graphs = sg.GraphSeries(watch.stream.recent_, vertices=expected.vertices)
    np.testing.assert_array_equal(graphs.to_numpy(), expected.to_numpy())
    assert list(graphs.times) == list(expected.times)
    assert watch.stream.n_rows_ == 90 and "left out" not in said


def test_a_half_written_line_waits(watch):
    watch.gather(HEADER + text(rows(0, 10)) + "10,v1,w", flags=STEPS)
    assert watch.stream.n_rows_ == 30
    watch.gather('22\n10,v1,"w\n', '3"\n11,a,b\n')
    assert watch.edges() == counted(
        [*rows(0, 10), (10, "v1", "w22"), (10, "v1", "w\n3"), (11, 0, 0)]
    )


def test_a_stray_quote_costs_one_row(watch):
    said = watch.gather(HEADER + text(rows(0, 10)), '10,"v1,w\n', text(rows(10, 14)), flags=STEPS)
    assert watch.edges() == counted(rows(0, 14))
    assert "1 with the wrong fields, first on line 32" in said


def test_a_log_too_short_to_guess_from_is_left_for_later(watch):
    assert "too short" in watch.gather(HEADER, text(rows(0, 2)))
    assert not watch.state.exists()
    watch.gather(text(rows(2, 12)), flags=["--no-bipartite"])
    assert watch.edges() == counted(rows(0, 12)) and watch.stream.freq == 1


@pytest.mark.parametrize(
    ("first", "later", "names"),
    [
        ((1, 2), ["1,007", "2.0,abc", "NULL,1"], {1, 2, "007", "abc"}),
        (("007", 7), ["7,8"], {"007", "7", "8"}),
        (("Ann@x.org", "bo@x.org"), ["ann@X.org,Bo <bo@x.org>"], {"ann@x.org", "bo@x.org"}),
        (("a", "b"), ["b,c", "c,a;b"], {"a", "b", "c"}),
    ],
)
def test_a_name_means_the_same_in_every_piece(watch, first, later, names):
    start = HEADER + text((t, *first[:: 1 if t % 2 else -1]) for t in range(25))
    watch.gather(start, *(f"25,{pair}\n" for pair in later), text([(26, *first)]), flags=STEPS)
    assert set(watch.stream.recent_.vertices) == names


def test_the_order_of_day_and_month_is_kept(watch):
    first = text((f"{day}/01/2024", "a", "b") for day in range(10, 32))
    watch.gather(HEADER + first, "01/02/2024,a,b\n", "02/02/2024,b,a\n", flags=["--freq", "1D"])
    assert watch.stream.recent_.times[-1] == pd.Timestamp("2024-02-01")


def test_dates_that_become_doubtful_ask_and_lose_nothing(watch):
    first = text((f"01/01/2024 {hour}:00", "a", "b") for hour in range(24))
    watch.gather(HEADER + first, flags=["--freq", "1h"])
    assert "Line 26: '02/01/2024 0:00' may have" in watch.gather("02/01/2024 0:00,a,b\n", status=1)
    watch.gather(flags=["--dayfirst"])
    assert (watch.stream.n_rows_, watch.stream.n_times_) == (25, 24)


def test_a_piece_may_end_in_the_hour_that_the_clocks_repeat(watch):
    times = pd.date_range("2024-10-26 20:00", periods=30, freq="20min", tz="Europe/Paris")
    lines = [f"{time:%Y-%m-%d %H:%M},a,b\n" for time in times]
    flags = ["--freq", "1h", "--tz", "Europe/Paris"]
    watch.gather(HEADER + "".join(lines[:20]), *lines[20:25], "".join(lines[25:]), flags=flags)
    assert list(watch.edges().values()) == [3] * 9


def test_offsets_that_change_with_the_season(watch):
    times = pd.date_range("2024-03-30", periods=40, freq="h", tz="Europe/Paris")
    lines = [f"{time.isoformat()},a,b\n" for time in times]
    watch.gather(HEADER + "".join(lines[:22]), "".join(lines[22:]), flags=["--freq", "1h"])
    assert list(watch.stream.recent_.times) == list(times[:-1])


def test_headers_that_recur_or_move_the_columns(watch):
    moved = "note,target,time,source\n" + text(("x", b, t, a) for t, a, b in rows(12, 14))
    pieces = [HEADER + text(rows(0, 10)), HEADER + text(rows(10, 12)), moved, "x,w0,14,v0\n"]
    said = watch.gather(*pieces, HEADER + text(rows(15, 17)), flags=STEPS)
    assert watch.edges() == counted([*rows(0, 14), (14, "v0", "w0"), *rows(15, 17)])
    assert "warning" not in said


@pytest.mark.parametrize(
    "faulty",
    [
        b"soon,a,b,1",
        b"2024-01-25,a",
        b"2024-01-25,a,b,1,2",
        b"2024-01-25,,b,1",
        b"2024-01-25,a,b,x",
        b"2024-01-25 10:00Z,a,b,1",
        b'2024-01-25,a,b,"1,500"',
        b"2024-01-25,\xff,b,1",
        b"9999-12-31,a,b,1",
        b"1970-01-01,a,b,1",
    ],
)
def test_a_faulty_row_alone_in_its_piece_is_counted_and_passed(watch, faulty):
    first = text((f"2024-01-{day:02}", "é", "b", 1) for day in range(1, 25))
    pieces = ["time,source,target,weight\n" + first, faulty + b"\n", "2024-01-25,é,b,1\n"]
    said = watch.gather(*pieces, flags=["--freq", "1D"])
    assert "1 row is left out, of 1" in said and "line 26" in said
    assert watch.stream.n_rows_ == 25


def test_many_faulty_rows_stop_the_run_until_the_user_says_so(watch):
    watch.gather(HEADER + text(rows(0, 10)), flags=STEPS)
    saved = watch.state.read_bytes()
    assert "pass --no-strict" in watch.gather("10;a;b\n" * 200, status=1)
    assert watch.state.read_bytes() == saved
    assert "200 rows are left out" in watch.gather(flags=["--no-strict"])
    assert "Line 232" in watch.gather("10,,b\n", flags=["--strict"], status=1)


def test_a_wrong_time_does_not_move_the_clock(watch):
    pieces = [HEADER + text(rows(0, 30)), "3000,a,b\n", text(rows(30, 32))]
    said = watch.gather(*pieces, "50,a,b\n" + text(rows(32, 35)), flags=STEPS)
    assert watch.edges() == counted(rows(0, 35)) and said.count("1 with a stray time") == 2


def test_a_long_silence_is_believed_once_more_rows_follow_it(watch):
    after = rows(20_000, 20_002)
    watch.gather(HEADER + text(rows(0, 10)), text(after[:1]), text(after[1:]), flags=STEPS)
    assert watch.edges() == counted(rows(0, 10) + after)


def test_late_rows_are_counted_and_a_delay_waits_for_them(watch):
    said = watch.gather(HEADER + text(rows(0, 10)), "7,a,b\n", flags=STEPS)
    assert "longer --delay" in said and watch.stream.n_late_ == 1
    watch.gather(text(rows(10, 14)), "11,a,b\n", text(rows(14, 20)), flags=["--delay", 3])
    assert watch.stream.n_late_ == 1 and (11, frozenset("ab")) in watch.edges()


def test_two_kinds_of_vertices_stay_apart(watch):
    first = text((t, t % 3, 10 + t % 4) for t in range(30))
    watch.gather("time,user_id,item_id\n" + first, "30,10,0\n31,0,10\n", flags=["--freq", 1])
    graphs = watch.stream.recent_
    assert {"user:10", "item:10"} <= set(graphs.vertices)
    assert graphs.sides.tolist() == [name.startswith("item") for name in graphs.vertices]


def test_nested_json_and_categories(watch):
    def record(t, topic):
        return json.dumps({"time": t, "source": {"id": 1}, "target": {"id": 2}, "k": topic}) + "\n"

    first = "".join(record(t, "x") for t in range(25))
    watch.gather(first, record(25, 7), record(26, "x"), flags=[*STEPS, "--category", "k"])
    assert set(watch.stream.recent_.categories) == {"7", "x"}


PRICES = pd.DataFrame(
    np.random.default_rng(0).uniform(1, 2, (40, 3)),
    pd.date_range("2024-01-01", periods=40, name="date"),
    list("abc"),
)
LONG = PRICES.rename_axis(columns="sensor").stack().rename("value").reset_index()


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (PRICES.to_csv(), [], PRICES),
        (PRICES.to_csv(), ["--transform", "log-returns"], np.log(PRICES).diff()[1:]),
        (PRICES.to_csv(index=False), ["--start", 5], PRICES.reset_index(drop=True)[5:]),
        (LONG.to_csv(index=False), [], PRICES[:-1]),
        (LONG.to_csv(index=False), ["--columns", "c,a"], PRICES[["c", "a"]][:-1]),
    ],
    ids=["wide", "returns", "no times", "long", "some of long"],
)
def test_signals_in_pieces(watch, content, flags, expected):
    watch.gather(*in_pieces(content, [0.6, 0.61, 0.62, 0.65, 0.8]), flags=flags)
    signals = watch.stream.recent_
    np.testing.assert_array_equal(signals, expected)
    assert list(signals.index) == list(expected.index) and list(signals) == list(expected)


def test_signals_that_are_late_unreadable_or_new(watch):
    later = "2024-01-02,a,1\n2024-02-10,a,?!\n2024-02-10,new,1\n2024-02-11,a,1\n"
    said = watch.gather(LONG.to_csv(index=False), later, "2024-02-12,a,1\n")
    assert "1 with a time that has passed" in said and said.count("left out: 'new'") == 1
    assert said.count("count as gaps") == 1 and watch.stream.recent_.shape == (42, 3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [*FILES, "wide", "long"])
def test_no_dirt_in_a_later_piece_stops_the_reading(name):
    signals = {"wide": PRICES.to_csv().encode(), "long": LONG.to_csv(index=False).encode()}
    data, rng = (FILES | signals)[name], np.random.default_rng(0)
    dirt = [b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"-", b"9999", b"e999", b"Z", b"[1]"]
    dirt += [b"", b"$", b"nan", b" ", b"#", b"{", b"+01:00", b"1" * 30]
    head = int(0.6 * len(data))
    first, taken = Reader.start(data[:head], Options(), finished=False, clocked=False)
    for _ in range(40):
        reader, rest = copy.deepcopy(first), bytearray(data[taken.size :])
        for at in rng.integers(len(rest), size=3):
            rest[at : at + rng.integers(4)] = dirt[rng.integers(len(dirt))]
        one = reader.take(bytes(rest[: rng.integers(len(rest))]), taken.lines, False)
        other = reader.take(bytes(rest[one.size :]), taken.lines + one.lines, True)
        assert one.size + other.size == len(rest)
        for X in (piece.X for piece in (one, other) if piece.X is not None):
            assert list(X) == list(taken.X)
            assert not reader.recipe.is_log or (
                X.notna().all(axis=None) and X["time"].dtype.kind == "M"
            )
