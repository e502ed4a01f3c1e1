"""AutoDetector's speed. --only takes first_run, beside_peers, growth or largest."""

import os
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from common import header, options, row
from scipy import sparse
from timing import in_new_process, ratio, seconds, timed

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes

# The peers' penalty, in deviations of a split's gain in pure noise.
LEVEL = 3
MOST_BYTES = 10**10


def command_time(*words):
    """The best wall-clock time of five, each with nothing compiled and no limit on threads."""
    usual = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    times = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as folder:
            env, began = usual | {"NUMBA_CACHE_DIR": folder}, perf_counter()
            subprocess.run([sys.executable, *words], cwd=folder, env=env, capture_output=True)
            times.append(perf_counter() - began)
    return min(times)


def first_run(args):
    unit = command_time("-c", "import sklearn.pipeline, pandas")
    commands = {text: text.split() for text in ("--help", "--version", "detect a --typo", "demo")}
    for name in ("reality_mining.csv", "dow_prices.csv") if args.data else ():
        words = ["detect", str(args.data.resolve() / name), "--report", "r.html"]
        commands[f"detect {name} --report r.html"] = words
    header("`skgraphcp`", "Time", "In imports of scikit-learn and pandas")
    for text, words in commands.items():
        time = command_time("-m", "skgraphcp", *words)
        row(f"`{text}`", seconds(time), time / unit)


def series(length, n):
    """Of mean degree 10, in which two communities appear halfway."""
    return make_block_changes(length, n_vertices=n, p=10 / n, random_state=0)[0]


def explained(edges):
    X = sg.GraphSeries.from_edges(edges)
    return [why.index for why in sg.explain(sg.detect(sg.AutoDetector(), X), X)]


def pair_table(edges):
    """A sparse row for each time, with a column for each pair that is ever linked."""
    pairs = pd.factorize(edges.source * (edges.target.max() + 1) + edges.target)[0]
    return sparse.csr_array((np.ones(len(edges)), (edges.time, pairs)))


def rotated(edges):
    table = pair_table(edges)
    values, vectors = np.linalg.eigh((table @ table.T).toarray())
    return np.ascontiguousarray(vectors * np.sqrt(values.clip(0)))


def edge_table(n):
    return series(200, n).to_frame()[["time", "source", "target"]]


def by_peer(name, table, n):
    """The time from the edge table, and the changes; None if the memory does not suffice."""
    import peers

    search = partial(getattr(peers, f"with_{name}"), level=LEVEL, min_size=2)
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    search(rotated(edge_table(100)))  # skchange compiles on its first call.
    edges = edge_table(n)
    try:
        return timed(lambda: search(table(edges)))
    except MemoryError:
        return None


def by_pair(edges):
    return pair_table(edges).toarray()


def beside_peers(args):
    n = max(round(1000 * args.scale), 100)
    edges = edge_table(n)
    explained(edges)  # The kernels compile or load once, which is not what is compared.
    ours, found = timed(lambda: explained(edges), budget=4)
    header(f"200 graphs of {n:,} vertices", "Time", "Over ours", "Finds (planted: 100)")
    row("AutoDetector and `explain`", seconds(ours), "1", found)
    for name in ("ruptures", "skchange"):
        for kind, table in (("a column a pair", by_pair), ("rotated", rotated)):
            if (result := in_new_process(by_peer, name, table, n)[0]) is None:
                row(f"{name}, {kind}", f"Needs over {MOST_BYTES / 1e9:g} GB", "-", "-")
            else:
                row(f"{name}, {kind}", seconds(result[0]), ratio(result[0], ours), result[1])


def detection_time(length, n):
    X = series(length, n)
    return timed(lambda: sg.detect(sg.AutoDetector(), X), budget=3)[0]


def growth(args):
    X = series(200, 1000)
    unit, _ = timed(lambda: [np.linalg.eigvalsh(graph.toarray()) for graph in X])
    header("Graphs", "Vertices", "Time", "In passes of eigvalsh", "Peak MB")
    for length, n in ((200, 1000), (50, 2000), (50, 20_000), (1000, 100), (10_000, 100)):
        time, peak = in_new_process(detection_time, length, n)
        row(f"{length:,}", f"{n:,}", seconds(time), time / unit, round(peak))


def from_table(n):
    """The table is dropped once it is binned, as `read` does."""
    edges = series(40, n)._edges
    table = pd.DataFrame({"time": edges.steps(), "source": edges.rows, "target": edges.cols})
    del edges
    count, X = len(table), sg.GraphSeries.from_edges(table)
    del table
    detecting, found = timed(lambda: sg.detect(sg.AutoDetector(), X))
    return count, detecting, timed(lambda: sg.explain(found, X))[0], found.indices.tolist()


def largest(args):
    n = max(round(100_000 * args.scale), 100)
    (count, *times, found), peak = in_new_process(from_table, n)
    header("Vertices", "Edges", "Detecting", "Explaining", "Peak MB", "Finds (planted: 20)")
    row(f"{n:,}", f"{count:,}", *map(seconds, times), round(peak), found)


if __name__ == "__main__":
    args = options(__doc__, data={"type": Path, "help": "the folder of the two real files"})
    for study in (first_run, beside_peers, growth, largest):
        if args.only in study.__name__:
            study(args)
