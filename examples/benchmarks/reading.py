"""read_edges against pandas.read_csv with date parsing, on the same files."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import header, row
from timing import ratio, seconds, timed

from skgraphcp import read_edges


def write_log(path: Path, rows: int, names: str, times: str, n_vertices: int = 2000) -> None:
    """A year of random contacts, in time order."""
    rng = np.random.default_rng(0)
    moments = np.sort(rng.integers(1_609_459_200, 1_640_995_200, rows))
    labels = [f"user{i}" if names == "text" else str(i) for i in range(n_vertices)]
    with path.open("w") as file:
        file.write("time,source,target\n")
        for block in np.array_split(moments, rows // 100_000 + 1):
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


def reading(rows: int = 5_000_000) -> None:
    header("Names", "Times", "read_edges, daily bins", "Ours / read_csv")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for names in ("integer", "text"):
            for times in ("ISO", "epoch"):
                write_log(path, rows, names, times)
                theirs = timed(partial(read_with_pandas, path, times), 4)[0]
                ours = timed(partial(read_edges, path, freq="1D"), 4)[0]
                row(names, times, seconds(ours), ratio(ours, theirs))
