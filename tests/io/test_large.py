"""A log that is read in parts gives what it gives when read whole. The parts here are tiny."""

import gzip
import io
import subprocess
import sys
import tracemalloc
import zipfile
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from skgraphcp import read
from skgraphcp._io import spools
from skgraphcp._io.large.plain import Lexicon, PlainParser
from skgraphcp._io.large.text import LargeText
from tests.io.odd_logs import assert_same_outcome, check, contacts, in_pieces, outcome


def same_in_pieces(source, size, **options):
    """The outcome, once the pieces have given the same without a look at the whole file."""
    expected = outcome(source, options)
    with in_pieces(size), patch.object(LargeText, "whole", side_effect=AssertionError):
        assert_same_outcome(outcome(source, options), expected)
    return expected


def test_random_odd_logs(tmp_path):
    assert sum(check(seed, tmp_path / "log.csv") for seed in range(15)) > 7


@pytest.mark.slow
def test_many_random_odd_logs(tmp_path):
    assert 250 < sum(check(seed, tmp_path / "log.csv") for seed in range(100, 600)) < 490


@pytest.mark.slow
def test_the_files_that_once_failed(shared):
    for path in sorted((shared / "cases" / "files").iterdir()):
        for options in ({}, {"strict": True}, {"freq": "7D"}):
            expected = outcome(path, options)
            with in_pieces(max(path.stat().st_size // 7, 1)):
                assert_same_outcome(outcome(path, options), expected)


LOG = contacts(2500).to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("late", "said"),
    [
        (b"2021-03-20 10:00:00,ann,007\n", "'007'"),
        (b"20/03/2021 10:00,1,2\n", "Edge log of 2,502 rows"),
        (b"03/04/2021 10:00,1,2\n", "Line 2502, column 'time': '03/04/2021 10:00' may have"),
        (b"2021-03-20T10:00:00Z,1,2\n", "Line 2, column 'time'"),
        (b"1970-01-01T00:00,1,2\n", "first on line 2502, column 'time' ('1970-01-01T00:00')"),
        (b"2021-03-20 10:00:00,1,2,3\n", "1 with the wrong fields, first on line 2502"),
        (b'2021-03-20 10:00:00,"a\nb",2\n,1,2\n', "1 with no time, first on line 2504"),
        (b'2021-03-20 10:00:00,"a,2\n', "Line 2502 opens a quote"),
        (b"2021-03-20 10:00:00,Jos\xe9,2\n", "read as cp1252: line 2502 has 'José'"),
    ],
)
def test_something_odd_that_first_appears_late(write, late, said):
    X, told = same_in_pieces(write(LOG + late + b"2021-03-20 11:00:00,1,2\n"), 30_000, freq="1D")
    assert said in f"{told} {X and list(X.vertices)}".replace("\\'", "'")


@pytest.mark.slow
def test_more_rows_than_a_sample_takes(write):
    """The bins, the strays and the columns are then chosen from the same samples."""
    log = contacts(450_000).sample(frac=1, random_state=0)
    log["time"] = log["time"].astype("M8[ms]").astype(np.int64)
    log.iloc[-5, 0] = 0
    X, (_, warnings) = same_in_pieces(write(log.to_csv(index=False, header=False)), 2**20)
    assert X.to_frame()["weight"].sum() == (log["source"] != log["target"]).sum() - 1
    assert any("1 with a stray time" in warning for warning in warnings)


def test_the_command_and_an_archive_and_a_stream(write, capsys):
    from skgraphcp._cli import main

    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("log.csv", LOG)
    path = write(archive.getvalue())
    expected = same_in_pieces(path, 30_000, freq="1D")
    command = ["detect", str(path), "--method", "distance"]
    whole = main(command), capsys.readouterr()
    with in_pieces(30_000):
        assert_same_outcome(outcome(io.BytesIO(gzip.compress(LOG)), {"freq": "1D"}), expected)
        assert (main(command), capsys.readouterr()) == whole
        with pytest.raises(ValueError, match="compressed file is damaged"):
            read(write(gzip.compress(LOG)[:-500]))
    assert not whole[0]


@pytest.mark.parametrize("strict", [None, True])
def test_json_lines_with_keys_that_come_and_go(write, strict):
    log = contacts(300).assign(target=lambda log: [{"id": one} for one in log["target"]])
    lines = log.to_json(orient="records", lines=True, date_format="iso").splitlines()
    lines[200:200] = ["{broken", '{"time": "2021-03-20", "source": "ann", "note": "late"}']
    path = write("\n".join(lines))
    with patch("skgraphcp._io.reading.all_of", side_effect=spools.all_of) as whole:
        told = same_in_pieces(path, 4000, strict=strict)[1]
    assert whole.call_count == 1
    assert ("Line 201 is not a JSON" if strict else "1 with no name, first on line 202") in str(
        told
    )


def test_a_log_in_many_files(write, tmp_path):
    log = contacts(600).astype({"source": object})
    log.loc[450, "source"] = None
    for number in range(3):
        columns = log.columns[:: -1 if number == 1 else 1]
        write(log[columns][200 * number :][:200].to_csv(index=False), f"{'abc'[number]}.csv")
    _, (_, warnings) = same_in_pieces(tmp_path, 1000, freq="1D")
    assert len(warnings) == 1
    assert "first on line 52 of 'c.csv'" in warnings[0]


def test_parquet_as_a_file_and_as_folders(tmp_path):
    pytest.importorskip("pyarrow")
    log = contacts(900).assign(weight=np.linspace(0.1, 9, 900))
    log.loc[700, "source"] = np.nan
    log.to_parquet(tmp_path / "log.parquet", row_group_size=400)
    X, (_, warnings) = same_in_pieces(tmp_path / "log.parquet", 250, freq="1D")
    assert "1 with no name, first on row 701," in warnings[0]
    (tmp_path / "flat").mkdir()
    for number in range(3):
        log[300 * number :][:300].to_parquet(tmp_path / "flat" / f"part.{number}.parquet")
    _, (_, warnings) = same_in_pieces(tmp_path / "flat", 250, freq="1D")
    assert "row 101 of 'part.2.parquet'" in warnings[0]
    by_day = log.assign(day=log["time"].dt.strftime("%Y-%m-%d")).drop(columns="time")
    by_day.to_parquet(tmp_path / "nested", partition_cols=["day"], index=False)
    found = outcome(tmp_path / "nested", {"freq": "1D"})[0]
    pd.testing.assert_frame_equal(found.to_frame(), X.to_frame(), check_dtype=False)


def test_the_plain_parser_reads_cells_as_python_does():
    rng = np.random.default_rng(0)
    moments = rng.integers(-(9 * 10**15), 9 * 10**15, 500).astype("M8[us]")
    offsets = [f"{rng.choice([*'+-'])}{rng.integers(15):02}:{rng.integers(60):02}" for _ in moments]
    stamps = [
        str(one)[: rng.choice([16, 19, 21, 26])] + z
        for one, z in zip(moments, offsets, strict=True)
    ]
    numbers = [f"{rng.normal() * 10.0 ** rng.integers(9):.{rng.integers(7)}f}" for _ in stamps]
    # Many are alike but for one byte, on either side of the lengths at which the key changes.
    names = ["".join(rng.choice([*"ab"], rng.integers(40), p=[0.97, 0.03])) for _ in stamps]
    lines = "".join(f'{a},"{b}",{c}\n' for a, b, c in zip(stamps, numbers, names, strict=True))
    lexicon = Lexicon()
    parser = PlainParser(",", 3, None, {2: lexicon}, [1], [0])
    part, count = parser.parse(lines.encode())
    assert count == part["rows"] == 500
    assert part[0].tolist() == list(map(pd.Timestamp, stamps))
    assert part[1].tolist() == list(map(float, numbers))
    assert [lexicon.texts[code] for code in part["codes", 2]] == names
    assert len(lexicon.texts) == len(set(names))
    dates = ["2021-02-29", "2021-13-01", "2021-01-01 24:00", "2021-01-01 10:00:60", "2021-01-01 1"]
    odd = [f"{date},1,a" for date in dates] + [",,", "2021-01-01,1", '2021-01-01,1,a"b']
    odd += [f"2021-01-01,{number},a" for number in ("-", "1.", "1.2.3", "9" * 19, "0." + "3" * 17)]
    assert [line for line in odd if parser.parse(f"{line}\n".encode())] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The log covers only part")
def test_memory_does_not_follow_the_file(write):
    header, _, rows = contacts(50_000).to_csv(index=False).partition("\n")
    peaks = []
    for copies in (1, 10, 40):  # The first compiles the kernels.
        path = write(f"{header}\n{rows * copies}")
        with (
            patch.multiple(spools, LARGE_BYTES=0, PIECE_BYTES=2**19),
            patch("skgraphcp._containers.tally._BATCH", 2**15),
        ):
            tracemalloc.start()
            read(path)
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.slow
def test_a_small_file_loads_none_of_this(write):
    code = f"import sys, skgraphcp; skgraphcp.read({str(write(LOG))!r}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "skgraphcp._io.large", "dask", "duckdb"} & set(loaded)


def test_a_long_line_does_not_hide_an_unclosed_quote_below_it(write):
    path = write(LOG + b'2021-03-20,1,2,3\n2021-03-20,1,2,"3\n' + b"2021-03-21,1,2\n" * 50)
    assert (
        same_in_pieces(path, 30_000)[1] == "Line 2503 opens a quote that is not closed. Close it."
    )
