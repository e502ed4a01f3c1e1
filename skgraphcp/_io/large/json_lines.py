"""A large file with a JSON record on each line, read piece by piece."""

from contextlib import ExitStack
from functools import partial
from operator import itemgetter
from typing import IO, Any

import numpy as np
import pandas as pd

from skgraphcp._io import spools
from skgraphcp._io.formats import Dialect, json_records, records_frame
from skgraphcp._io.large.encodings import clean_text
from skgraphcp._io.large.frames import ManyFrames
from skgraphcp._io.large.parts import Part, Spool
from skgraphcp._io.tables import FrameTable, Table


def json_table(file: IO[bytes], dialect: Dialect, lenient: bool, stack: ExitStack) -> Table:
    """The first line must be a record with keys. A key that first comes late is a column too."""
    text, parts = clean_text(file, dialect.encoding, stack), Spool(stack)
    names, broken, first = dict[str, None](), list[str](), None
    start = above = 0
    while start < len(text):
        # As Python's objects, records take several times the room of their text.
        piece = text.lines(start, spools.PIECE_BYTES // 2)
        records, lines, faulty = json_records(piece, lenient, above)
        start, above = start + len(piece), above + piece.count(b"\n")
        broken += faulty
        if not records:
            continue
        first = first or records[0]
        part: dict[Any, Any] = {"rows": len(records), "lines": pd.Index(lines)}
        if not (frame := records_frame(records, first)).empty:
            own = FrameTable(frame)
            names |= dict.fromkeys(own.names)
            part |= {("key", name): own.cells()[i] for i, name in enumerate(own.names)}
        parts.append(part)
    parts.update(partial(_in_columns, list(names)))

    def place(row: int) -> str:
        return f"Line {parts.take(itemgetter('lines'), np.array([row]))[0]}"

    table = ManyFrames(parts, dialect, lenient, place)
    table.broken = broken
    return table


def _in_columns(names: list[str], part: Part) -> tuple[Part, None]:
    blank = pd.Series(np.full(part["rows"], np.nan))
    columns = {i: part.get(("key", name), blank) for i, name in enumerate(names)}
    return {**columns, "layout": (names, True, None)}, None
