"""Choose between reading a log whole and reading it in parts. The second is imported on demand."""

import re
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from skgraphcp._io import spools
from skgraphcp._io.edge_rows import Roles
from skgraphcp._io.files import marked_encoding
from skgraphcp._io.formats import JSON_START, NPY, Dialect, json_records, table_in
from skgraphcp._io.tables import Table
from skgraphcp._io.times import TimeOptions
from skgraphcp._io.whole_log import WholeLog

if TYPE_CHECKING:
    from skgraphcp._io.large.log import PartedLog

PARQUET = b"PAR1\x15"


def open_table(path: Any, dialect: Dialect, stack: ExitStack) -> Table:
    """The one table in a file. A large one can be read only until the `stack` closes."""
    file = spools.unpacked(path, stack)
    large = large_table(file, dialect, False, stack)
    return large or table_in(spools.all_of(file), dialect, path)


def large_table(file: IO[bytes], dialect: Dialect, lenient: bool, stack: ExitStack) -> Table | None:
    """The table of an unpacked file, if that is large and can be read in parts."""
    head = spools.head_of(file)
    if head.startswith(PARQUET):
        from skgraphcp._io.large.parquet import parquet_file

        return parquet_file(file, dialect, lenient, stack)
    if spools.size_of(file) <= spools.LARGE_BYTES or head.startswith((b"PK\x03\x04", NPY, b"PAR1")):
        return None
    text = head.decode(marked_encoding(head) or "utf-8", "ignore").lstrip("\ufeff").encode()
    if not re.search(rb"[\r\n]", text):  # A line of thousands of bytes heads no edge log.
        return None
    if re.search(rb"<graphml|<gexf", text):
        return None
    if dialect.sep is None and JSON_START.match(text):
        records, lines, _ = json_records(text, lenient=True)
        if lines[:2] != [1, 2] or not isinstance(records[0], dict):
            return None
        from skgraphcp._io.large.json_lines import json_table

        return json_table(file, dialect, lenient, stack)
    from skgraphcp._io.large.text import LargeText

    return LargeText(file, dialect, lenient, stack)


def large_folder(
    paths: dict[str, Path], dialect: Dialect, lenient: bool, stack: ExitStack
) -> Table | None:
    """The table of several files, if they are one log that is better read in parts."""
    if paths and all(map(_is_parquet, paths.values())):
        from skgraphcp._io.large.parquet import parquet_folder

        return parquet_folder(paths, dialect, lenient, stack)
    # Every cell of such files is held as text, and they may be compressed.
    if 4 * sum(path.stat().st_size for path in paths.values()) <= spools.LARGE_BYTES:
        return None
    from skgraphcp._io.large.folders import folder_table

    return folder_table(paths, dialect, lenient, stack)


def _is_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(PARQUET)) == PARQUET


def dask_table(source: Any, dialect: Dialect, lenient: bool, stack: ExitStack) -> Table | None:
    """The table of a Dask DataFrame, if this is one."""
    if not isinstance(source, getattr(sys.modules.get("dask.dataframe"), "DataFrame", ())):
        return None
    from skgraphcp._io.large.frames import dask_frames

    return dask_frames(source, dialect, lenient, stack)


def open_log(
    table: Table, roles: Roles, options: TimeOptions, strict: bool | None
) -> "WholeLog | PartedLog":
    """The rows of a table, ready for the stages of reading."""
    doubled = roles.category in [*roles.time, roles.weight] and roles.category is not None
    if not table.parted or roles.until is not None or doubled:
        return WholeLog(table.whole(), roles, options, strict)
    from skgraphcp._io.large.log import PartedLog

    return PartedLog(table, roles, options, strict)
