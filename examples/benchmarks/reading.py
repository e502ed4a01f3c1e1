"""Time read_edges against pandas.read_csv with date parsing on the same files.

Run with ``python examples/benchmarks/reading.py [ROWS]``.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from skgraphcp import read_edges


def write_log(path: Path, rows: int, names: str, times: str, n_vertices: int = 2000) -> None:
    """A year of random contacts, in time order."""
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(1_609_459_200, 1_640_995_200, rows))
    labels = [f"user{i}" if names == "text" else str(i) for i in range(n_vertices)]
    with path.open("w") as file:
        file.write("time,source,target\n")
        for block in np.array_split(seconds, rows // 100_000 + 1):
            stamps = block.astype("M8[s]") if times == "ISO" else block
            ends = rng.integers(n_vertices, size=(2, len(block))).tolist()
            lines = zip(stamps.astype(str).tolist(), *ends, strict=True)
            file.write("".join(f"{t},{labels[i]},{labels[j]}\n" for t, i, j in lines))


def read_with_pandas(path: Path, times: str) -> pd.DataFrame:
    if times == "ISO":
        return pd.read_csv(path, parse_dates=["time"])
    frame = pd.read_csv(path)
    frame["time"] = pd.to_datetime(frame["time"], unit="s")
    return frame


def main(rows: int = 5_000_000, repeats: int = 3) -> None:
    print("| Names | Times | read_csv (s) | read_edges, daily bins (s) | Ratio |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for names in ("integer", "text"):
            for times in ("ISO", "epoch"):
                write_log(path, rows, names, times)
                calls = partial(read_with_pandas, path, times), partial(read_edges, path, freq="1D")
                best = [np.inf, np.inf]
                for _ in range(repeats):
                    for i, call in enumerate(calls):
                        began = time.perf_counter()
                        call()
                        best[i] = min(best[i], time.perf_counter() - began)
                theirs, ours = best
                print(f"| {names} | {times} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
