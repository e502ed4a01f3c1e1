"""Random edge logs with odd things in them, and what reading them gives.

For a longer run than the tests make: python -m tests.io.odd_logs [RUNS [FIRST_SEED]].
"""

import bz2
import gzip
import random
import sys
import tempfile
import warnings
from contextlib import ExitStack, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from skgraphcp import read_edges
from skgraphcp._io import spools
from skgraphcp._io.large import parquet, text
from skgraphcp._io.options import Options
from skgraphcp._io.reading import read_source
from tests.sameness import assert_same

EPOCH = datetime(1970, 1, 1)
CLOCKS = {
    "iso": lambda t: t.isoformat(" ", "seconds"),
    "fraction": lambda t: t.isoformat("T", "milliseconds"),
    "day": lambda t: f"{t:%Y-%m-%d}",
    "utc": lambda t: f"{t:%Y-%m-%dT%H:%M:%S}Z",
    "offset": lambda t: f"{t:%Y-%m-%dT%H:%M}+02:00",
    "european": lambda t: f"{t:%d/%m/%Y %H:%M}",
    "american": lambda t: f"{t:%m/%d/%Y}",
    "year first": lambda t: f"{t:%y/%m/%d}",
    "month name": lambda t: f"{t:%d %b %Y}",
    "epoch": lambda t: f"{(t - EPOCH).total_seconds():.0f}",
    "epoch fraction": lambda t: f"{(t - EPOCH).total_seconds():.3f}",
    "compact": lambda t: f"{t:%Y%m%d}",
    "step": lambda t: str((t - datetime(2021, 1, 1)).days),
    "clock": lambda t: f"{t:%H:%M:%S}",
}
NAMES = [str, "user{}".format, "a.rather.long.name.{}@example.org".format, "Zoë {}".format]
ODD_NAMES = ["", "NULL", "NA", "007", "3.0", "text", " 3", "USER3", "1;2", "#tag", 'a "b"', "é"]
ODD_NAMES += ["two\nlines", "Lee, Ann", "user1|user2", "A.rather.long.name.1@example.org", "2.5"]
ODD_TIMES = ["", "soon", "NA", "0", "1970-01-01", "9999-12-31 00:00:00", "2021-02-30", "-5", "1e3"]
ODD_WEIGHTS = ["", "0", "NA", "many", "-1", "1e-3", "0.1234567890123456789", "inf", "$3", "1,5"]


def contacts(rows):
    """A plain log of 30 days among 20 vertices, in order."""
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(30 * 86_400, size=rows))
    ends = dict(zip(("source", "target"), rng.integers(20, size=(2, rows)), strict=True))
    return pd.DataFrame(
        {"time": pd.Timestamp("2021-03-01") + pd.to_timedelta(seconds, "s"), **ends}
    )


def odd_log(seed):
    """The bytes of a log, and options to read it with. At most one thing in it is an error."""
    rng = random.Random(seed)

    def sometimes(chance=0.2):
        return rng.random() < chance

    kind, name, sep = rng.choice([*CLOCKS, "iso"]), rng.choice(NAMES), rng.choice(",,,;\t ")
    first = datetime(2021, rng.choice([3, 10]), rng.choice([1, 25]), rng.randrange(24))
    seconds, count = rng.choice([4, 10, 60]) * 86_400, rng.choice([30, 120, 400])
    times = [first + timedelta(seconds=rng.uniform(0, seconds)) for _ in range(count)]
    if sometimes(0.6):
        times.sort(reverse=sometimes())
    header = ["time", *(["user_id", "item_id"] if sometimes(0.1) else ["source", "target"])]
    header += ["weight"] * sometimes(0.5) + ["kind"] * sometimes(0.3)
    apart, weight = 20 * sometimes(0.1), rng.choice(["{:.0f}", "{:.2f}"])
    rows = []
    for time in times:
        cells = {"weight": weight.format(rng.uniform(1, 9)), "kind": rng.choice("abc")}
        ends = name(rng.randrange(9)), name(apart + rng.randrange(9))
        rows.append([CLOCKS[kind](time), *ends, *(cells[column] for column in header[3:])])
    options = {}
    strict = sometimes(0.3)
    for _ in range(rng.choice([0, 1] if strict else [0, 1, 2, 4])):
        at = rng.randrange(count // 2, count)
        column, run = rng.randrange(len(header)), rng.choice([1, 1, 1, 12])
        odd = rng.choice([ODD_TIMES, ODD_NAMES, ODD_NAMES, ODD_WEIGHTS, ["", "d"]][column])
        odd = odd.replace("\n", " ") if sep == " " else odd
        other = CLOCKS[rng.choice(list(CLOCKS))] if not column and sometimes(0.5) else None
        for row in range(at, min(at + run, count)):
            rows[row][column] = other(times[row]) if other else odd
    order = list(range(len(header)))
    if sometimes():
        rng.shuffle(order)
    quote_all = sometimes(0.1)

    def line(cells):
        quoted = (
            '"' + cell.replace('"', '""') + '"'
            if quote_all or {sep, '"', "\n"} & set(cell) or (sep == " " and not cell)
            else cell
            for cell in map(cells.__getitem__, order)
        )
        return sep.join(quoted)

    lines = [line(header), *map(line, rows)]
    if sometimes(0.4) and not strict:
        odd = [
            "",
            "  ",
            "# a remark",
            sep * (len(header) - 1),
            lines[0],
            "Total",
            f"{lines[1]}{sep}9",
        ]
        for _ in range(rng.choice([1, 3])):
            lines.insert(rng.randrange(count // 2, count + 2), rng.choice(odd))
    lines = ["# exported", "", *lines] if sometimes(0.1) else lines
    feed = rng.choice(["\n"] * 4 + ["\r\n", "\r"])
    encoding = rng.choice(["utf-8"] * 5 + ["utf-8-sig", "utf-16", "cp1252"])
    data = (feed.join(lines) + feed * sometimes(0.8)).encode(encoding)
    data = rng.choice([bytes] * 5 + [gzip.compress, bz2.compress])(data)

    numbered, timed = kind == "step", kind == "clock"
    if sometimes(0.6):
        options["freq"] = 3 if numbered else "2h" if timed else rng.choice(["1D", "12h", "W", "MS"])
    if sometimes(0.15) and not timed:
        middle = first + timedelta(seconds=seconds / 3)
        options[rng.choice(["start", "end"])] = int(CLOCKS[kind](middle)) if numbered else middle
    if sometimes(0.15) and not (numbered or timed):
        options["tz"] = "Europe/Paris"
    if numbered and sometimes():
        options["time_unit"] = "h"
    options |= {"category": "kind"} if "kind" in header else {}
    options |= {"directed": True} if sometimes(0.3) else {}
    options |= {"empty": "missing"} if sometimes(0.1) else {}
    return data, options | ({"strict": True} if strict else {})


@contextmanager
def in_pieces(size):
    """Take every file for large, and cut it into pieces of about so many bytes, or rows."""
    with ExitStack() as stack:
        stack.enter_context(patch.multiple(spools, LARGE_BYTES=0, PIECE_BYTES=size))
        stack.enter_context(patch.multiple(parquet, LARGE_ROWS=0, PART_ROWS=size, TASK_ROWS=size))
        stack.enter_context(patch.object(text, "_HEAD_BYTES", size))
        yield


def outcome(source, options, explicit=False):
    """All that a user sees: the data, the choices, the account and the warnings; or the error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if explicit:
                given = {name: value for name, value in options.items() if name != "strict"}
                X, said = read_edges(source, **given), None
            else:
                reading = read_source(source, Options.of(options))
                X, said = (
                    reading.X,
                    (reading.choices, reading.origin, reading.notes, reading.account),
                )
        except ValueError as error:
            return None, str(error)
    return X, (said, [str(warning.message) for warning in caught])


def assert_same_outcome(found, expected):
    assert found[1] == expected[1], f"\n{found[1]}\n{expected[1]}"
    if expected[0] is not None:
        assert_same(found[0], expected[0])


def check(seed, path):
    """Read one log whole and in pieces. Says whether it gave graphs."""
    data, options = odd_log(seed)
    path.write_bytes(data)
    explicit = "strict" in options and seed % 2 == 0
    expected = outcome(path, options, explicit)
    with in_pieces(
        len(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data) // (2 + seed % 9)
    ):
        assert_same_outcome(outcome(path, options, explicit), expected)
    return expected[0] is not None


if __name__ == "__main__":
    runs, first = [*map(int, sys.argv[1:]), *(1000, 0)[len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as folder:
        failed = 0
        for seed in range(first, first + runs):
            try:
                check(seed, Path(folder, "log.csv"))
            except Exception as error:
                failed += 1
                print(f"Seed {seed}, {odd_log(seed)[1]}: {error!r:.900}")
        sys.exit(failed > 0)
