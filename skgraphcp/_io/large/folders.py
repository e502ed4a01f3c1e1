"""One log in many files, such as one for each day, of which one at a time is in memory."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from skgraphcp._io.formats import Dialect
from skgraphcp._io.large.frames import ManyFrames, frame_part
from skgraphcp._io.large.parts import Spool
from skgraphcp._io.snapshots import cells_like, has_times, naming_file, open_part
from skgraphcp._io.spools import read_bytes
from skgraphcp._io.tables import Table


def folder_table(
    paths: dict[str, Path], dialect: Dialect, lenient: bool, stack: ExitStack
) -> Table | None:
    """What `open_files` gives for tables that have their own times. None for any other files."""

    def opened(name: str) -> Any:
        with naming_file(name):
            return open_part(read_bytes(paths[name]), dialect, lenient)

    parts, names, broken, first = Spool(stack), list[str](), list[str](), None
    for name in paths:
        if (table := opened(name)) is None:
            continue
        if not isinstance(table, Table) or (first is None and not has_times(table)):
            return None
        first = first or table
        cells = cells_like(table, name, first.names, (names or [name])[0])
        parts.append({**frame_part(cells), "layout": (first.names, first.has_header, None)})
        names.append(name)
        broken += (f"{line} of {name!r}" for line in table.broken)
    if first is None:
        return None

    def place(row: int) -> str:
        number, row = parts.locate(row)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They have been given.
            table = opened(names[number])
            table.cells()  # It empties the lines that are no rows.
        return f"{table.place(row)} of {names[number]!r}"

    joined = ManyFrames(parts, dialect, lenient, place)
    joined.comments, joined.broken = first.comments, broken
    return joined
