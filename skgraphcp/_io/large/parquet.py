"""A log in one large Parquet file, or in a folder of them."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import takewhile
from operator import call
from pathlib import Path
from typing import IO, Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.files import damaged, import_extra
from skgraphcp._io.formats import Dialect
from skgraphcp._io.large.cluster import OnCluster, active_client
from skgraphcp._io.large.frames import ManyFrames, frame_part, spooled
from skgraphcp._io.large.parts import Part, Parts
from skgraphcp._io.snapshots import has_times, naming_file
from skgraphcp._io.tables import Table

# More rows than this are read in parts, which have about so many.
LARGE_ROWS, PART_ROWS = 2_000_000, 250_000
# A task takes longer runs, since each stage of reading has a task for each of them.
TASK_ROWS = 2_000_000


class _Run(NamedTuple):
    """Some row groups of a file."""

    name: str
    path: Path
    groups: list[int]


def parquet_file(
    file: IO[bytes], dialect: Dialect, lenient: bool, stack: ExitStack
) -> Table | None:
    """Its table, if it is large."""
    opened = _opened(file)
    if opened.metadata.num_rows <= LARGE_ROWS or _has_counted_index(opened):
        return None
    return ManyFrames(spooled(_batches(opened), stack), dialect, lenient)


def parquet_folder(
    paths: dict[str, Path], dialect: Dialect, lenient: bool, stack: ExitStack
) -> Table | None:
    """The table of files that are one log, if they are large or partitioned, or a cluster waits."""
    groups, columns = {}, set()
    for name, path in paths.items():
        with naming_file(name), _opened(path) as opened:
            if _has_counted_index(opened):
                return None
            about = opened.metadata
            groups[name] = [about.row_group(i).num_rows for i in range(about.num_row_groups)]
            columns.add(frozenset([*opened.schema_arrow.names, *_partition(path)]))
            if len(groups) == 1:
                order = opened.schema_arrow.names
    sizes, client = [sum(rows) for rows in groups.values()], active_client()
    partitioned = any(map(_partition, paths.values()))
    if len(columns) > 1 or not (client or partitioned or sum(sizes) > LARGE_ROWS):
        return None
    parts: Parts
    if client is not None and _are_shared(client, list(paths.values())):
        runs = [run for name, rows in groups.items() for run in _runs(name, paths[name], rows)]
        tasks = [partial(_read_run, run, order) for run in runs]
        parts = OnCluster(client, call, tasks, stack)
    else:
        parts = spooled(_frames(paths, order), stack)
    firsts, names = np.cumsum([0, *sizes]), list(paths)

    def place(row: int) -> str:
        number = int(np.searchsorted(firsts, row, "right")) - 1
        return f"Row {row - firsts[number] + 1} of {names[number]!r}"

    table = ManyFrames(parts, dialect, lenient, place)
    return table if has_times(table) else None


def _opened(source: Any) -> Any:
    parquet = import_extra("pyarrow.parquet", "parquet")
    with damaged("Parquet"):
        return parquet.ParquetFile(source, pre_buffer=False, buffer_size=2**20)


def _has_counted_index(opened: Any) -> bool:
    """Whether pandas has saved a named index as a range, which a run of rows would lose."""
    with damaged("Parquet"):
        indices = (opened.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    return any(isinstance(index, dict) and index.get("name") for index in indices)


def _partition(path: Path) -> dict[str, str | None]:
    """The columns that folders such as year=2021/month=3 stand for."""
    folders = [*takewhile(lambda name: "=" in name, reversed(path.absolute().parent.parts))]
    pairs = (map(unquote, name.split("=", 1)) for name in reversed(folders))
    return {key: None if text == "__HIVE_DEFAULT_PARTITION__" else text for key, text in pairs}


def _with_partition(frame: pd.DataFrame, path: Path) -> pd.DataFrame:
    for key, text in _partition(path).items():
        if key not in frame:
            frame[key] = pd.Series(text, frame.index, object)
    return frame


def _batches(opened: Any, order: list[str] | None = None) -> Iterator[pd.DataFrame]:
    with damaged("Parquet"):
        for batch in opened.iter_batches(PART_ROWS, use_threads=False):
            yield (batch.select(order) if order else batch).to_pandas(use_threads=False)


def _frames(paths: dict[str, Path], order: list[str]) -> Iterator[pd.DataFrame]:
    for name, path in paths.items():
        with naming_file(name), _opened(path) as opened:
            yield from (_with_partition(frame, path) for frame in _batches(opened, order))


def _are_shared(client: Any, paths: list[Path]) -> bool:
    """Whether the workers see the files as this machine does."""
    paths = [path.absolute() for path in (paths[0], paths[-1])]
    if client.submit(_sizes, paths, pure=False).result() == _sizes(paths):
        return True
    warn(
        f"The cluster's workers cannot see {str(paths[0])!r}, so the files are read on this "
        "machine. Put them where all can, or pass a Dask DataFrame."
    )
    return False


def _sizes(paths: list[Path]) -> list[int | None]:
    return [path.stat().st_size if path.is_file() else None for path in paths]


def _runs(name: str, path: Path, rows: list[int]) -> Iterator[_Run]:
    tasks = (np.cumsum(rows) - rows) // TASK_ROWS
    for task in np.unique(tasks):
        yield _Run(name, path.absolute(), np.flatnonzero(tasks == task).tolist())


def _read_run(run: _Run, order: list[str]) -> Part:
    with naming_file(run.name), _opened(run.path) as opened, damaged("Parquet"):
        rows = opened.read_row_groups(run.groups, use_threads=False)
        frame = rows.select(order).to_pandas(use_threads=False)
    return frame_part(_with_partition(frame, run.path))
