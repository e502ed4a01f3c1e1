"""Time and memory of reading a large log, beside DuckDB on one thread for the same grouping."""

import argparse
import importlib
import tempfile
import time
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from common import header, row
from timing import in_new_process, peak_megabytes, seconds

from skgraphcp import GraphSeries, read

DAYS, FIRST_DAY, ROWS_PER_EDGE, VERTICES = 100, 18_628, 20, 10_000
# The times, the names, whether the rows are in order, and whether they have weights.
LOGS = [
    ("ISO", "integer", True, False),
    ("ISO", "text", False, False),
    ("epoch", "integer", False, False),
    ("epoch", "text", True, True),
]
PARQUET = "(format parquet, row_groups_per_file 16)"


def connect():
    return duckdb.connect(config={"threads": 1}).execute("set enable_progress_bar = false")


def write_log(path, rows, times, names, ordered, weighted, form=""):
    """Contacts on 100 days. Each day has its own pairs, which meet 20 times on average."""
    length, pairs = DAYS * 86_400, max(rows // ROWS_PER_EDGE // DAYS, 1)
    second = f"i * {length} // {rows}" if ordered else f"(hash(i) % {length})::bigint"
    moment = f"{FIRST_DAY * 86_400} + second"
    ends = [f"hash(pair * 2 + {side}) % {VERTICES}" for side in (0, 1)]
    source, target = (f"'user' || {end}" if names == "text" else end for end in ends)
    connect().execute(f"""
        copy (
            select {f"make_timestamp(({moment}) * 1000000)" if times == "ISO" else moment} as time,
                {source} as source, {target} as target {", (i % 7 + 1) / 4 as weight" * weighted}
            from (
                select i, {second} as second,
                    second // 86400 * {pairs} + (hash(-i - 1) % {pairs})::bigint as pair
                from range({rows}) numbers(i)
            )
        ) to '{path}' {form}
    """)


def with_duckdb(path, times, weighted):
    day = "date_trunc('day', time)" if times == "ISO" else "time // 86400"
    weights = connect().execute(f"""
        select {day} as day, least(source, target) as one, greatest(source, target) as other,
            {"sum(weight)" if weighted else "count(*)"} as weight
        from '{path}' where source != target group by all
    """).fetchnumpy()["weight"]  # fmt: skip
    return len(weights), float(weights.sum())


def with_read(source, *_):
    weights = read(source, freq="1D")._edges.values()
    return len(weights), float(weights.sum())


def measured(function, *arguments):
    """The CPU time of a first and of a second call, the memory before them, and the answer."""
    importlib.import_module("numba")
    imports, spent = peak_megabytes(), []
    for _ in range(2):
        began = time.process_time()
        answer = function(*arguments)
        spent.append(time.process_time() - began)
    return spent, imports, answer


def compare(path, pattern, times, weighted, *labels):
    (ours, imports, answer), peak = in_new_process(measured, with_read, path)
    (theirs, _, expected), _ = in_new_process(measured, with_duckdb, pattern, times, weighted)
    assert answer == expected, (answer, expected)
    size = sum(one.stat().st_size for one in (path.iterdir() if path.is_dir() else [path]))
    cells = [f"{size / 1e6:,.0f} MB", f"{answer[0]:,}", f"{peak - imports:,.0f} MB"]
    cells += [seconds(ours[1]), seconds(theirs[1]), ours[1] / theirs[1], ours[0] / theirs[0]]
    row(*labels, *cells)


def reading(rows=20_000_000):
    header(
        *("Log", "Size", "Edges", "Memory beyond the imports", "`read`", "DuckDB"),
        *("Ours / DuckDB", "The same, first call"),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for number, (times, names, ordered, weighted) in enumerate(LOGS):
            write_log(path, rows, times, names, ordered, weighted)
            if number in (0, 2):  # These compile the kernels, which is done once after installing.
                read(path, freq="1D")
            order = "in order" if ordered else "shuffled"
            label = f"{times} times, {names} names, {order}" + ", weights" * weighted
            compare(path, path, times, weighted, label)
        path = Path(folder, "parts")
        write_log(path, rows, *LOGS[0], PARQUET)
        compare(path, path / "*.parquet", "ISO", False, "The first, as a folder of Parquet")


def binned_in_memory(rows):
    rng = np.random.default_rng(0)
    sizes = {"time": 200, "source": 100_000, "target": 100_000}
    frame = pd.DataFrame(
        {name: rng.integers(n, size=rows) for name, n in sizes.items()}, copy=False
    )
    before, began = peak_megabytes(), time.process_time()
    GraphSeries.from_edges(frame)
    return time.process_time() - began, before


def in_memory(rows):
    (spent, before), peak = in_new_process(binned_in_memory, rows)
    header("`from_edges`, 100,000 vertices", "Time", "Memory beyond the frame")
    row(f"{rows:,} edges", seconds(spent), f"{peak - before:,.0f} MB")


def load_modules():
    for name in ("pyarrow.parquet", "skgraphcp._io.large.log", "skgraphcp._io.large.parquet"):
        importlib.import_module(name)


def on_cluster(rows):
    """The CPU time that two worker processes and the client spend on a folder of Parquet."""
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    header("Parquet on two workers", "Workers' CPU", "Client and scheduler", "Workers' memory")
    for times, names, ordered, weighted in LOGS[:2]:
        with (
            tempfile.TemporaryDirectory() as folder,
            LocalCluster(n_workers=2, **settings) as cluster,
            cluster.get_client() as client,
        ):
            path = Path(folder, "parts")
            write_log(path, rows, times, names, ordered, weighted, PARQUET)
            client.run(load_modules)
            clocks = [sum(client.run(time.process_time).values()), time.process_time()]
            before = sum(client.run(peak_megabytes).values())
            read(path, freq="1D")
            workers = sum(client.run(time.process_time).values()) - clocks[0]
            memory = sum(client.run(peak_megabytes).values()) - before
            label = f"{names} names, {'in order' if ordered else 'shuffled'}"
            row(
                label,
                seconds(workers),
                seconds(time.process_time() - clocks[1]),
                f"{memory:,.0f} MB",
            )


if __name__ == "__main__":
    studies = {"files": reading, "memory": in_memory, "cluster": on_cluster}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000_000, help="the rows of each log")
    parser.add_argument("--only", nargs="+", choices=studies, default=studies)
    args = parser.parse_args()
    for name in args.only:
        studies[name](args.rows)
