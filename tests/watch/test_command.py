"""What `skgraphcp watch` prints, and what it refuses."""

import io
import json
import sys
from pathlib import Path

import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp._cli.catalog import METHODS, WATCHABLE
from skgraphcp._watch.lock import locked
from tests.watch.logs import HEADER, text, with_bursts

ROWS = with_bursts(80, {45, 67})
SCAN = ("--method", "scan", "--freq", 1, "--alpha", 0.001)


def alerts(result):
    return [json.loads(line) for line in result.out.splitlines()]


def test_each_alarm_of_the_batch_is_printed_once(watch):
    log = pd.DataFrame(ROWS, columns=["time", "source", "target"])
    graphs = sg.GraphSeries.from_edges(log)[:-1]
    found = sg.detect(sg.ScanStatisticDetector(alpha=0.001), graphs)
    assert {45, 67} <= set(found.times)
    watch.add(HEADER + text(ROWS[:700]))
    printed = alerts(watch(*SCAN, "--format", "json"))
    for piece in (ROWS[700:900], ROWS[900:], []):
        watch.add(text(piece))
        printed += alerts(watch("--format", "json", "--top", 2))
    assert [one["time"] for one in printed] == list(found.times)
    assert [one["pvalue"] for one in printed] == pytest.approx(found.pvalues)
    burst = next(one for one in printed if one["time"] == 67)
    assert len(burst["vertices"]) == 2 and 67 % 20 in burst["vertices"] and burst["summary"]
    # The same log in one piece gives the same ids.
    watch.state = Path("other.skg")
    lines = watch(*SCAN).out.splitlines()
    assert [line[-13:-1] for line in lines] == [one["id"] for one in printed]
    assert [line.split()[0] for line in lines] == [str(time) for time in found.times]


def test_the_default_method_notices_a_doubling(watch):
    doubled = [row for row in with_bursts(90, (), seed=1) if row[0] >= 70]
    watch.add(HEADER + text(sorted(with_bursts(90, ()) + doubled * 2)))
    [alert] = alerts(watch("--format", "json"))
    assert alert["earliest"] <= alert["time"] == 70 <= alert["noticed"] <= 73 and alert["view"]


def test_an_alert_that_could_not_be_printed_is_printed_by_the_next_run(watch, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    watch.add(HEADER + text(ROWS))
    with monkeypatch.context() as patch:
        patch.setattr("skgraphcp._cli.watch._tell", full)
        watch(*SCAN, status=1)
    assert watch.stream.n_rows_ == len(ROWS)
    assert {45, 67} <= {one["time"] for one in alerts(watch("--format", "json"))}
    assert not watch().out


def test_names_reach_the_terminal_as_text(watch):
    named = [(t, *(f"\x1b[2J{name}" for name in pair)) for t, *pair in ROWS]
    watch.add(HEADER + text(named))
    out = watch(*SCAN).out
    assert r"\x1b[2J7" in out and "\x1b" not in out


def test_a_pipe_goes_on_from_the_last_one(watch, monkeypatch):
    watch.log, times = "-", []
    for piece in (ROWS[:800], ROWS[800:]):
        data = (HEADER + text(piece)).rstrip().encode()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        times += [one["time"] for one in alerts(watch(*SCAN, "--format", "json"))]
    assert {45, 67} <= set(times) and watch.stream.n_rows_ == len(ROWS)


@pytest.mark.parametrize("spelled", ["local", "epoch"])
def test_a_silence_is_noticed_by_the_clock(watch, spelled):
    now = pd.Timestamp.now(None if spelled == "local" else "UTC")
    times = [now - pd.Timedelta(hours=83 - t) for t, *_ in ROWS]
    times = [time if spelled == "local" else int(time.timestamp()) for time in times]
    watch.add(HEADER + text((time, *row[1:]) for time, row in zip(times, ROWS, strict=True)))
    watch("--method", "scan", "--freq", "1h")
    assert watch.stream.n_times_ == 79
    watch("--live")
    assert watch.stream.n_times_ in (83, 84) and watch.stream.recent_[-1].nnz == 0


def test_the_clock_does_not_run_far_beyond_an_old_log(watch):
    watch.add(HEADER + text((f"2001-01-{day:02}", "a", "b") for day in range(1, 25)))
    assert "pass --now '20" in watch("--freq", "1D", "--live", status=1).err
    assert watch.stream.n_times_ == 23


def test_a_stream_made_in_python_can_be_watched_and_keeps_its_place(watch):
    sg.save(sg.Stream(sg.ScanStatisticDetector(k=0), freq=2), watch.state)
    watch.add(HEADER + text(ROWS))
    assert "begun in Python" in watch("--method", "scan", status=1).err
    watch()
    sg.save(watch.stream, watch.state)
    assert "Read 0 new rows. 39 bins" in watch().err and watch.stream.estimator_.k == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--freq 2", "--freq 2 conflicts with the saved state, which was begun with --freq 1."),
        ("--directed", "begun with --no-directed"),
        ("--source target", "begun with --source source"),
        ("--tz UTC", "begun without --tz"),
        ("--method auto", "begun with --method scan"),
        ("--alpha 0.1", "begun with --alpha 0.001"),
        ("--set k=2", "--set k=2 conflicts"),
        ("--warm-up 70", "--warm-up 70 conflicts"),
        ("--delay soon", "delay"),
        ("--live", "needs dates"),
        ("--method cusum", "needs the whole series"),
        ("--until 3", "for a finished file"),
    ],
)
def test_flags_that_cannot_hold_are_refused_and_change_nothing(watch, flags, message):
    watch.add(HEADER + text(ROWS[:200]))
    watch(*SCAN)
    saved = watch.state.read_bytes()
    watch.add(text(ROWS[200:220]))
    assert message in watch(*flags.split(), status=1).err
    assert watch.state.read_bytes() == saved


def test_flags_that_say_the_same_are_taken(watch):
    watch.add(HEADER + text(ROWS[:200]))
    watch(*SCAN)
    same = "--source 1 --time Time --freq 1.0 --no-weight --sep , --header --set k=1 --seed 0"
    assert "Read 0 new rows" in watch(*SCAN, *same.split(), "--empty", "empty").err


def test_a_second_run_is_refused_and_nothing_is_left_behind(watch):
    watch.add(HEADER + text(ROWS[:200]))
    with locked(watch.state):
        assert "Another run is using" in watch(*SCAN, status=1).err
    watch(*SCAN)
    assert sorted(Path().iterdir()) == [watch.log, watch.state]


def test_wrong_files(watch):
    assert "No such file" in watch(status=1).err
    watch.add(b"\x1f\x8b\x08")
    assert "Only plain text" in watch(status=1).err
    watch.state.write_text("notes")
    assert "not a file that skgraphcp saved" in watch(status=1).err
    assert watch.state.read_text() == "notes"
    sg.save(sg.GraphSeries([[[0, 1], [1, 0]]]), watch.state)
    assert "is no state" in watch(status=1).err
    watch.state = watch.log
    assert "would overwrite the log" in watch(status=1).err


@pytest.mark.parametrize("method", METHODS)
def test_the_methods_offered_are_those_that_a_stream_takes(method):
    steps = [getattr(sg, name)() for name in METHODS[method].steps.values()]
    stream = sg.Stream(make_pipeline(*steps))
    if method in WATCHABLE:
        assert not len(stream.update())
    else:
        with pytest.raises((TypeError, ValueError), match=type(steps[-1]).__name__):
            stream.update()


@pytest.mark.parametrize("first", [20, 70], ids=["within a month", "beyond it"])
def test_a_column_of_months_is_not_watched(watch, first):
    days = pd.date_range("2022-01-01", periods=100)
    rows = [f"{day:%Y-%m-%d},{day.day % 4 / 4},0,{day.month}\n" for day in days]
    watch.add("date,heat,min,month\n" + "".join(rows[:first]))
    assert "left out: 'month'." in watch().err
    watch.add("".join(rows[first:]))
    assert "month" not in watch().out and list(watch.stream.recent_) == ["heat", "min"]
