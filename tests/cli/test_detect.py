import csv
import io
import json
import os
import re
import runpy
import shlex
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import skgraphcp
from skgraphcp._cli.catalog import METHODS


def answer(run, *arguments):
    result = run("detect", *arguments, "--format", "json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def test_the_defaults_find_the_change_and_are_printed(run, log):
    status, out, err = run("detect", log)
    assert status == 0
    table, words = out.split("\n\n")
    (row,) = [line.split() for line in table.splitlines()[2:]]
    assert words.startswith("In words:\n- From 25 March 2021, interactions rose by")
    assert (row[0], row[1], row[5]) == ("2021-03-25", "(lasting)", "a,")
    assert "1D (the default --freq)" in err and "auto (the default --method)" in err
    assert "\r" not in err
    assert run("detect", log, "--quiet") == (0, out, "")


def test_the_command_gives_the_librarys_answer(run, log, signals):
    signals.to_csv("signals.csv")
    pipeline = make_pipeline(
        skgraphcp.SlidingCorrelationGraphs(window=20, threshold=0.4),
        skgraphcp.GraphInvariantSeries(["size", "triangles"]),
        skgraphcp.NEDMDetector(alpha=0.02, random_state=3),
    )
    scan = skgraphcp.ScanStatisticDetector(k=0, window=5, vertex_window=4, threshold=3)
    for flags, found in {
        "signals.csv --window 20 --set threshold=0.4 --set invariants=size,triangles --alpha 0.02 "
        "--seed 3": skgraphcp.detect(pipeline, signals),
        "mail.csv --method scan --freq 2D --directed --set k=0 --set detector.window=5 --set "
        "vertex-window=4 --set threshold=3": skgraphcp.detect(
            scan, skgraphcp.read_edges(log, freq="2D", directed=True)
        ),
    }.items():
        rows = pd.DataFrame(answer(run, *flags.split())["detections"])
        assert len(found) and pd.to_datetime(rows["time"]).tolist() == found.times.tolist()
        np.testing.assert_allclose(rows["pvalue"], found.pvalues)
        np.testing.assert_allclose(rows["statistic"], found.statistic[found.indices])


def test_every_detector_is_offered():
    offered = {method.steps["detector"] for method in METHODS.values()}
    assert offered == set(skgraphcp.detectors.__all__)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_with_its_own_steps(run, write_log, method):
    # The change must be unmistakable, since the methods differ in power.
    log = write_log("quiet.csv", [f"v{i}" for i in range(40)], daily=3)
    flags = ["--category", "topic"] if method == "fusion" else []
    if method.endswith("bootstrap"):
        flags = ["--start", "2021-03-22", "--end", "2021-03-27", "--set", "n_components=2"]
        flags += ["--freq", "1D"]
    result = answer(run, log, "--method", method, "--scale", "binary", *flags)
    for step, estimator in METHODS[method].steps.items():
        assert result["settings"][step]["class"] == estimator
    assert "2021-03-25T00:00:00" in [row["time"] for row in result["detections"]]


def test_a_monitor_on_signals_uses_no_future_rows(run, signals):
    signals.to_csv("signals.csv")
    settings = answer(run, "signals.csv", "--method", "scan")["settings"]
    assert settings["correlation"]["align"] == "end"


def test_prices_with_gaps_are_pointed_out_and_can_be_turned_to_returns(run, signals):
    prices = np.exp(signals.cumsum() / 100).assign(late=np.r_[[np.nan] * 50, np.ones(150)])
    prices.iloc[7, 0] = np.nan
    prices.to_csv("prices.csv")
    dropped, drift = answer(run, "prices.csv", "--method", "nedm")["warnings"]
    assert "'late'" in dropped and "--transform log-returns" in drift
    result = answer(run, "prices.csv", "--method", "nedm", "--transform", "log-returns")
    assert result["warnings"] == [dropped]
    (change,) = result["detections"]
    assert abs(pd.Timestamp(change["time"]) - pd.Timestamp("2021-04-11")).days <= 15
    result = answer(run, "prices.csv")
    (change,) = result["detections"]
    assert abs(pd.Timestamp(change["time"]) - pd.Timestamp("2021-04-11")).days <= 15
    assert (change["view"], change["stop"], result["warnings"]) == ("correlation", None, [])


@pytest.mark.parametrize(
    ("arguments", "method"),
    [
        ("mail.csv --set min_size=4", "cusum"),
        ("mail.csv --set scaler.method=rank", "cusum"),
        ("mail.csv --set max_changes=1 --set detector.trim=0", "cusum"),
        ("mail.csv --set max_changes=1 --scale rank --period 7", "auto"),
        ("signals.csv --window 20", "nedm"),
        ("signals.csv --scale binary", "nedm"),
        ("signals.csv --set invariants=size", "nedm"),
        ("signals.csv --transform diff --set views=correlation", "auto"),
    ],
)
def test_a_setting_that_auto_lacks_selects_the_method_that_has_it(
    run, log, signals, arguments, method
):
    signals.to_csv("signals.csv")
    assert answer(run, *arguments.split()) == answer(run, *arguments.split(), "--method", method)
    assert ("not the default" in run("detect", *arguments.split()).err) == (method != "auto")


def test_an_episode_has_an_end_and_the_cycle_is_named(run):
    rng, days = np.random.default_rng(0), pd.date_range("2021-03-01", periods=70)
    counts = rng.poisson(np.where(days.day_of_week < 5, 200, 40) * np.where(days.day == 31, 0.2, 1))
    ends = rng.integers(30, size=(counts.sum(), 2))
    pd.DataFrame(ends, days.repeat(counts).rename("date"), ["u", "v"]).to_csv("log.csv")
    _, out, err = run("detect", "log.csv", "--alpha", 0.01)
    assert out.startswith("1 episode:") and "2021-03-31  2021-03-31" in out and "cycle of 7" in err
    (row,) = csv.DictReader(
        io.StringIO(run("detect", "log.csv", "--alpha", 0.01, "--format", "csv").out)
    )
    new = ["stop", "strength", "view", "summary", "earliest", "latest"]
    assert list(row)[-7:] == ["vertex_5", *new] and row["stop"] == "2021-04-01"
    assert row["summary"].startswith("On 31 March 2021, interactions fell by")
    assert row["earliest"] == row["latest"] == "2021-03-31"
    assert answer(run, "log.csv")["period"] == 7


@pytest.mark.parametrize(
    ("arguments", "times"),
    [("01-sparse-volume-false-changes.csv", [20]), ("05-volume-change-missed.csv", [20])],
)
def test_a_fall_in_a_sparse_log_is_one_change(run, shared, arguments, times):
    found = answer(run, shared / "cases" / "files" / arguments, "--freq", 1)["detections"]
    assert [row["time"] for row in found] == times


def test_a_column_of_remarks_does_not_hide_that_a_file_holds_signals(run, signals):
    signals.assign(remark="checked").to_csv("signals.csv")
    result = answer(run, "signals.csv")
    assert result["settings"]["input"]["kind"] == "signals" and "remark" in result["warnings"][0]


def test_a_stray_date_is_left_out_with_a_warning_or_refused(run, log):
    clean = answer(run, log)["detections"]
    log.write_text(log.read_text() + "2020-01-01 00:00:00,b,c,work\n")
    result = answer(run, log, "--quiet")
    assert "stray time" in result["warnings"][0] and result["detections"] == clean
    assert "496 of 497 rows are used" in run("detect", log).err
    assert run("detect", log, "--strict").err.startswith("skgraphcp: error: Line 498")


@pytest.mark.parametrize("form", ["log", "bare", "spans", "long", "transposed"])
def test_the_printed_flags_repeat_the_reading_and_python_agrees(run, log, signals, form):
    rows = pd.read_csv(log, parse_dates=["date"]).assign(amount=lambda r: r.index % 3 + 1)
    texts = {
        "log": rows.to_csv(index=False),
        "bare": rows.to_csv(index=False, header=False),
        "spans": rows.rename(columns={"date": "valid from"})
        .assign(**{"valid to": rows["date"]})
        .to_csv(),
        "long": signals.reset_index().melt("date").to_csv(),
        "transposed": signals.T.to_csv(),
    }
    log.write_text(texts[form])
    _, out, err = run("detect", log, "--format", "json")
    flags, first = shlex.split(re.search("Read as: (.*)", err)[1]), json.loads(out)
    again = answer(run, log, *flags)
    assert again["detections"] == first["detections"] != [] and not again["warnings"]
    with warnings.catch_warnings(action="ignore"):
        found = skgraphcp.detect(skgraphcp.AutoDetector(random_state=0), skgraphcp.read(log))
    assert [pd.Timestamp(row["time"]) for row in first["detections"]] == found.times.tolist()


def test_standard_input_and_several_files(run, log, monkeypatch):
    clean, (header, *rows) = answer(run, log)["detections"], log.read_text().splitlines()
    monkeypatch.setattr(sys, "stdin", io.StringIO(log.read_text()))
    assert answer(run, "-")["detections"] == clean
    for part in (0, 1):
        log.with_name(f"part{part}.csv").write_text("\n".join([header, *rows[part::2]]))
    for files in (["part0.csv", "part1.csv"], ["part*.csv"]):
        assert answer(run, *files)["detections"] == clean
    assert "would overwrite the input" in run("detect", "part*.csv", "-o", "part1.csv").err


@pytest.mark.parametrize(
    ("origin", "flags", "time"),
    [
        ("1970-01-01", "", "2021-03-25"),
        ("1970-01-01", "--start 1614556800", "2021-03-25"),
        ("1970-01-01", "--start 2021 --empty missing", "2021-03-25"),
        ("1970-01-01", "--freq 86400", "1616630400"),
        ("1970-01-01", "--time-unit s --freq 86400 --tz UTC", "2021-03-25T00:00:00+00:00"),
        ("2021-03-01", "--time-unit s --start 86400", "24d 00:00"),
    ],
)
def test_numeric_times(run, log, origin, flags, time):
    rows = pd.read_csv(log, parse_dates=["date"])
    rows["date"] = (rows["date"] - pd.Timestamp(origin)) // pd.Timedelta(seconds=1)
    rows.to_csv(log, index=False)
    out = run("detect", log, "--format", "csv", *flags.split()).out
    assert [row["time"] for row in csv.DictReader(io.StringIO(out))] == [time]


def test_names_cannot_act_in_a_spreadsheet_or_a_terminal(run, write_log):
    names = ["=1+1", "+a", "-b", "@c", "Zoë, Jr", "\x1b[31md", *"efgh"]
    path = write_log("mail.csv", names)
    assert run("detect", path, "--top", 10, "--output", "found.csv").out == ""
    with open("found.csv", encoding="utf-8-sig", newline="") as file:
        _, row = csv.reader(file)
    assert set(row[3:-6]) == {"'" + name for name in names[:4]} | set(names[4:])
    table = run("detect", path, "--top", 10).out
    assert "\x1b" not in table and r"\x1b[31md" in table
    assert set(answer(run, path, "--top", 10)["detections"][0]["vertices"]) == set(names)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "absent.csv: No such file"),
        ("mail.csv --weight size", "Set --weight to one of 'date'"),
        ("mail.csv --freq 7", "--freq 7 has no unit"),
        ("mail.csv --freq 1ms", "Widen --freq, or set --start and --end"),
        ("mail.csv --start 2030", "between --start 2030-01-01 and the last row"),
        ("mail.csv --window 5", "--set window=N"),
        ("mail.csv --set size=3", "Choose from detector: alpha, "),
        ("signals.csv --method auto --window 9", "pass --method nedm"),
        ("mail.csv --set size", "not like min_size=10"),
        ("mail.csv --method scan --set window=99", "changed with --set"),
        ("mail.csv --method nedm --directed", "Leave out --directed"),
        ("mail.csv --period 15", "--period 15 needs three cycles"),
        ("mail.csv --method magic", "invalid choice"),
        ("mail.csv --fre 7D", "unrecognized arguments"),
        ("mail.csv --report absent/page.html", "does not exist"),
        ("mail.csv --report other.csv", "ends in .html"),
        ("mail.csv --report a.html --output a.html", "--report would overwrite --output"),
        ("signals.csv --empty missing", "--empty is for edges"),
        ("signals.csv --transform log-returns", "positive values"),
        ("signals.csv --method scan --set window=5", "correlation.window or detector.window"),
    ],
)
def test_an_error_is_one_line_that_names_the_way_out(run, log, signals, arguments, message):
    signals.to_csv("signals.csv")
    status, out, err = run("detect", "--quiet", *arguments.split())
    assert status in (1, 2) and not out
    assert err.startswith("skgraphcp: error: ") and err.count("\n") == 1 and message in err


@pytest.mark.parametrize("flag", ["--output", "--report"])
def test_the_input_is_never_overwritten(run, log, flag):
    content = log.read_bytes()
    os.link(log, "twin.html")
    for name in ("mail.csv", "twin.html"):
        assert "would overwrite the input" in run("detect", log, flag, name).err
    assert log.read_bytes() == content


def test_a_terminal_gets_a_progress_bar(run, log, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "%|" in run("detect", log, "--method", "scan").err


def test_the_module_passes_on_the_exit_status(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["skgraphcp", "detect", str(tmp_path / "absent.csv")])
    monkeypatch.delitem(sys.modules, "skgraphcp.__main__", raising=False)
    with pytest.raises(SystemExit, match="1"):
        runpy.run_module("skgraphcp", run_name="__main__")


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("enron.csv", "189 graphs on 184 vertices, in bins of 7D"),
        ("enron_topics.csv.gz", "189 graphs on 184 vertices, in bins of 7D"),
        ("reality_mining.csv", "232 graphs on 96 vertices"),
        ("primary_school.csv", "242 vertices"),
        ("senate.txt", "12 graphs"),
        ("dow_prices.csv", "30 signals at 1,763 times"),
        ("anxiety_fmri.txt", "5 signals at 4,945 times"),
    ],
)
@pytest.mark.slow
def test_public_files_need_no_flags(run, shared, name, read):
    status, _, err = run("detect", shared / "data" / name)
    assert status == 0 and read in err


@pytest.mark.parametrize("method", ["scan", "fusion"])
def test_a_named_weight_is_used(run, method):
    pairs = [(i, j) for i in range(6) for j in range(i)]
    rows = [(t, i, j, 20 if t >= 25 and i < 4 else 3) for t in range(30) for i, j in pairs]
    pd.DataFrame(rows, columns=["time", "u", "v", "w"]).to_csv("log.csv", index=False)
    found = answer(run, "log.csv", "--weight", "w", "--method", method)
    assert found["detections"][0]["time"] == 25
    assert "ignores --weight" in run("detect", "log.csv", "--weight", "w", "--method", "nedm").err


def test_a_day_without_rows_keeps_its_place_in_the_cycle_or_gets_a_warning(run):
    days = pd.date_range("2021-03-01", periods=98).delete(85)
    rows = [(day, 0, j) for day in days for j in range(1, 6 if day.day_of_week > 4 else 20)]
    pd.DataFrame(rows, columns=["date", "u", "v"]).to_csv("log.csv", index=False)
    flags = ("log.csv", "--method", "fusion", "--period", 7)
    found = answer(run, *flags)
    assert (found["settings"]["input"]["freq"], found["detections"]) == ("1D", [])
    assert "bin with --freq and --empty missing" in run("detect", *flags, "--freq", "none").err


def test_an_output_is_not_written_under_another_formats_name(run, log):
    status, _, err = run("detect", log, "-o", "out.xlsx")
    assert status == 1 and "cannot write a .xlsx file" in err
    assert not os.path.exists("out.xlsx")
    assert run("detect", log, "-o", "out.dat", "--format", "csv").status == 0
