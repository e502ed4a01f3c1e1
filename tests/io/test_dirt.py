"""Faulty rows are left out and counted, and no input ends in anything but a result or an error."""

import csv
import gzip
import io
import re
import subprocess
import sys
import warnings
import zipfile
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from skgraphcp import read
from skgraphcp._io.options import Options
from skgraphcp._io.reading import read_source

DAYS = pd.date_range("2021-03-01", periods=20)
HEADER = ["date", "from", "to", "weight"]
# Each makes a faulty row from a sound one, beside the start of the reason that it is counted under.
DIRT = {
    "blank name": (lambda row: [row[0], row[1], "", row[3]], "no name"),
    "null name": (lambda row: [row[0], "NULL", *row[2:]], "no name"),
    "blank time": (lambda row: ["", *row[1:]], "no time"),
    "unreadable time": (lambda row: ["soon", *row[1:]], "no time"),
    "header": (lambda row: HEADER, "no time"),
    "footer": (lambda row: ["Total", "", "", "120"], "no time"),
    "bad weight": (lambda row: [*row[:3], "#DIV/0!"], "no weight"),
    "extra field": (lambda row: [*row, "x"], "the wrong fields"),
    "cut short": (lambda row: row[:2], "the wrong fields"),
    "self-loop": (lambda row: [row[0], row[1], row[1], row[3]], "a self-loop"),
    "zero": (lambda row: [*row[:3], "0"], "a weight of 0"),
    "1970": (None, "a stray time"),
}


def clean_rows(count=60):
    return [f"{DAYS[i % 20]:%Y-%m-%d},p{i % 5},p{5 + i % 3},1" for i in range(count)]


@settings(max_examples=60, phases=[Phase.generate])
@given(
    seed=st.integers(0, 999),
    dirt=st.lists(st.tuples(st.integers(0, 80), st.sampled_from(list(DIRT))), max_size=8),
    sep=st.sampled_from(",;\t|"),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y %H:%M", "%b %d, %Y", "%Y%m%d", "epoch"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    names=st.sampled_from([("Zoë", "Lee, Ann", "名", "Bo", "Di"), (1, 2, 30, 400, 5000)]),
    packed=st.booleans(),
)
def test_random_logs_come_back_with_the_right_counts(
    seed, dirt, sep, form, quoting, encoding, newline, names, packed
):
    def spell(day):
        return str(int(day.timestamp())) if form == "epoch" else day.strftime(form)

    rng, rows, truth = np.random.default_rng(seed), [], Counter()
    for day in DAYS.repeat(4):
        (u, v), weight = (names[i] for i in rng.permutation(5)[:2]), rng.integers(1, 99) / 4
        truth[day, u, v] += weight
        rows.append([spell(day), u, v, str(weight).replace(".", "," if sep == ";" else ".")])
    sound = list(rows)
    for at, name in dirt:
        make = DIRT[name][0] or (lambda row: [spell(pd.Timestamp(0)), *row[1:]])
        rows.insert(at, make(sound[at % 80]))
    text = io.StringIO()
    writer = csv.writer(text, delimiter=sep, quoting=quoting, lineterminator=newline)
    writer.writerows([HEADER, *rows])
    data = text.getvalue().encode(encoding)
    with warnings.catch_warnings(record=True, action="always") as caught:
        source = io.BytesIO(gzip.compress(data) if packed else data)
        reading = read_source(source, Options(directed=True))
    found = reading.X.to_frame().set_index(["time", "source", "target"])["weight"]
    assert found.to_dict() == truth and reading.rows == len(rows)
    counts = Counter()
    for reason, count in reading.left_out.items():
        counts[reason.replace("readable ", "").partition(",")[0]] += count
    assert counts == Counter(DIRT[name][1] for _, name in dirt)
    faulty = [line for line, row in enumerate(rows, 2) if not any(row is one for one in sound)]
    faulty = [line for line in faulty if len(rows[line - 2]) != 4 or rows[line - 2][3] != "0"]
    faulty = [
        line
        for line in faulty
        if rows[line - 2][2:3] != rows[line - 2][1:2] or not rows[line - 2][1]
    ]
    lines = [int(n) for one in caught for n in re.findall(r"first on line (\d+)", str(one.message))]
    assert set(lines) <= set(faulty) and min(lines, default=0) == min(faulty, default=0)


@pytest.mark.parametrize(
    "row",
    ["1970-01-01,p1,p2,1", "9999-12-31,p1,p2,1", "2021-03-04,,p2,1", "Total,,,60", "a,b,c,d,e"],
)
def test_strict_refuses_a_faulty_row_by_its_line(write, row):
    path = write("\n".join([",".join(HEADER), *clean_rows(), row, *clean_rows()]))
    with pytest.raises(ValueError, match=r"Line 62\b"):
        read(path, strict=True)
    with pytest.warns(UserWarning, match="1 row is left out, of 121.*line 62"):
        assert read(path).times.equals(DAYS)


def test_a_large_share_of_faulty_rows_is_refused(write):
    path = write("\n".join([",".join(HEADER), *clean_rows(), *["2021-03-04,p1,,1"] * 30]))
    with pytest.raises(ValueError, match=r"30 of 90 rows are faulty.*strict=False"):
        read(path)
    with pytest.warns(UserWarning, match="30 rows are left out"):
        assert read(path, strict=False).to_frame()["weight"].sum() == 60


def test_many_placeholders_are_stray_but_a_sparse_start_and_a_set_bound_are_not(write):
    def log(*rows):
        return write("\n".join([",".join(HEADER), *rows, *clean_rows()]))

    with pytest.warns(UserWarning, match="12 with a stray time"):
        assert read(log(*["1900-01-01,p1,p2,1"] * 12)).times[0] == DAYS[0]
    assert read(log("2021-02-21,p1,p2,1"), freq="2D").times[0] == pd.Timestamp("2021-02-21")
    kept = read(log("2020-12-01,p1,p2,1"), freq="MS", start="2020-12-01")
    assert kept.to_frame()["weight"].sum() == 61


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("first", ["2021-10-30 20:00", "2021-10-30 20:10"])
@pytest.mark.parametrize("step", ["20min", "h"])
def test_a_repeated_hour_is_resolved_by_the_order_of_the_rows(write, order, first, step):
    times = pd.date_range(first, periods=30, freq=step, tz="Europe/Paris")
    rows = [f"{time:%F %T},{i}.5" for i, time in enumerate(times)]
    with pytest.warns(UserWarning, match="repeated or skipped.*first on line"):
        signals = read(write("\n".join(["time,x", *rows[::order]])), tz="Europe/Paris")
    assert signals.index.tolist() == times.tolist() and signals["x"].is_monotonic_increasing


def test_dirt_in_signals(write):
    rows = [f"{day:%F},{i}.5,{-i}.5" for i, day in enumerate(DAYS)]
    rows[3] = f"{DAYS[3]:%F},#VALUE!,-3.5"
    text = "\n".join(["date,a,b", "units,K,Pa", *rows[:9], "date,a,b", *rows[9:], "Mean,1,2"])
    with pytest.warns(UserWarning) as caught:
        signals = read(write(text))
    assert signals.index.tolist() == DAYS.tolist() and signals.isna().sum().tolist() == [1, 0]
    cells, left_out = (str(one.message) for one in caught)
    assert "gaps: 1, first on line 6" in cells and "3 rows are left out, of 23" in left_out


def test_input_beyond_the_limits_is_refused_before_it_is_unpacked(write, tmp_path):
    header = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 3}
    np.lib.format.write_array_header_1_0(header, shape)
    with pytest.raises(ValueError, match="too short for its shape"):
        read(write(header.getvalue()))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("log.csv", "t,u,v")
        file.infolist()[0].file_size = 2**31
    with pytest.raises(ValueError, match="limit of 256 MiB"):
        read(write(archive.getvalue()))
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**34 + 1)
    with pytest.raises(ValueError, match="limit of 16,384 MiB"):
        read(tmp_path / "huge")
    with pytest.raises(ValueError, match="limit of 200,000"):
        read(write("1," * 200_001 + "1\n"))
    np.save(tmp_path / "objects.npy", np.array([{}]))
    with pytest.raises(ValueError, match="unsafe"):
        read(tmp_path / "objects.npy")


@pytest.mark.skipif(sys.platform != "linux", reason="The caps need Linux's resource limits")
@pytest.mark.slow
def test_fuzzed_files_end_in_results_or_clear_errors():
    done = subprocess.run([sys.executable, "-m", "tests.io.fuzz"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    results, errors = map(int, done.stdout.split())
    assert min(results, errors) >= 30
