"""Open a file as a table by what it contains, whatever its extension."""

import io
import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int, preview
from skgraphcp._io.files import (
    archived,
    as_utf8,
    damaged,
    import_extra,
    is_saved,
    sheet_as_text,
)
from skgraphcp._io.layout import SPACES
from skgraphcp._io.tables import FrameTable, Table
from skgraphcp._io.text import TextTable

NPY = b"\x93NUMPY"
JSON_START = re.compile(rb'\s*(?:\{\s*"|\[\s*[\[{])')
_SEPARATORS = {"\\t": "\t", "tab": "\t", r"\s+": SPACES, "space": SPACES}


@dataclass(frozen=True)
class Dialect:
    """What the user has said about the layout."""

    sep: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    comment: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        sep = self.separator
        if sep is not None and (len(sep.encode()) != 1 or sep in '"\r\n'):
            raise ValueError(f"sep={sep!r} must be one ASCII character; ' ' means runs of spaces.")
        if self.header is not None and not isinstance(self.header, bool):
            raise ValueError(
                f"header={self.header!r} must be True or False. Skip lines with skip_rows=."
            )
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal={self.decimal!r} must be '.' or ','.")
        check_int("skip_rows", self.skip_rows, 0)

    @property
    def separator(self) -> str | None:
        return None if self.sep is None else _SEPARATORS.get(self.sep, self.sep)


def table_in(data: bytes, dialect: Dialect, path: Any = None, *, lenient: bool = False) -> Table:
    """The table in a file's unpacked content. pandas is faster if it is given the `path` too."""
    table: Table
    lines = dialect.header, dialect.comment, dialect.skip_rows
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        import_extra("pyarrow.parquet", "parquet")
        with damaged("Parquet"):
            frame = pd.read_parquet(io.BytesIO(data))
        table = FrameTable(frame)
    elif data.startswith(NPY):
        table = array_table(array_in(data))
    elif is_saved(data):
        raise ValueError("The file is no table, but one that skgraphcp saved. Open it with load.")
    elif files := archived(data):
        raise ValueError(f"The archive holds {preview(files)}. Unpack the file to read.")
    elif data.startswith(b"PK\x03\x04"):
        table = TextTable(sheet_as_text(data, dialect.sheet), ",", *lines)
    else:
        text = as_utf8(data, dialect.encoding)
        if dialect.sep is None and JSON_START.match(text[:200]):
            table = _json_table(text, lenient)
        else:
            file = Path(path).expanduser().absolute() if isinstance(path, str | Path) else None
            whole = file and text is data and file.is_file() and file.stat().st_size == len(data)
            table = TextTable(text, dialect.separator, *lines, file if whole else None)
    table.decimal, table.lenient = dialect.decimal, lenient
    return table


def array_in(data: bytes) -> np.ndarray:
    """The array in an npy file. Its claimed size is checked first, and no pickle is loaded."""
    stream, form = io.BytesIO(data), np.lib.format
    with damaged("npy"):
        first = form.read_magic(stream) == (1, 0)
        shape, _, kind = (form.read_array_header_1_0 if first else form.read_array_header_2_0)(
            stream
        )
    if kind.hasobject:
        raise ValueError("The array holds Python objects, which are unsafe to load. Save numbers.")
    if math.prod(shape) * max(kind.itemsize, 1) > len(data) - stream.tell():
        raise ValueError(f"The npy file is too short for its shape {shape}. Get a new copy.")
    with damaged("npy"):
        return np.load(io.BytesIO(data), allow_pickle=False)


def array_table(array: np.ndarray) -> Table:
    """An array with a row for each time or each interaction."""
    if array.ndim not in (1, 2) or array.dtype.kind == "c":
        raise ValueError(
            f"An array of shape {array.shape} and type {array.dtype} is no table. Give real "
            "numbers of shape (T, P) for signals or, to read, (T, n, n) for graphs."
        )
    return FrameTable(pd.DataFrame(array))


def _json_table(data: bytes, lenient: bool) -> Table:
    """Records in a list, under a key or on a line each; or columns, as pandas writes them."""
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        if getattr(error, "msg", "") == "Extra data" or re.match(rb".*\n\{.*\}\n", data):
            return _json_lines(data, lenient)
        raise ValueError(f"The JSON is damaged: {error}. Correct it.") from error
    if isinstance(content, dict):
        lists = [part for part in content.values() if isinstance(part, list) and part]
        records = [part for part in lists if isinstance(part[0], dict)]
        with damaged("JSON"):
            if {"columns", "data"} <= content.keys():
                return FrameTable(
                    pd.DataFrame(content["data"], content.get("index"), content["columns"])
                )
            if not records and all(isinstance(part, list | dict) for part in content.values()):
                frame = pd.DataFrame(content)
                counted = list(frame.index) == list(map(str, range(len(frame))))
                return FrameTable(frame.reset_index(drop=True) if counted else frame)
        named = [content[key] for key in ("links", "edges") if content.get(key) in records]
        content = max(named or records, key=len, default=[content])
    return FrameTable(records_frame(content), lambda row: f"Record {row + 1}")


def json_records(
    data: bytes, lenient: bool, above: int = 0
) -> tuple[list[Any], list[int], list[str]]:
    """The record on each line, the numbers of those lines, and the places of broken ones."""
    records, lines, broken = [], [], []
    for number, line in enumerate(data.split(b"\n"), above + 1):
        try:
            record = json.loads(line.rstrip(b", "))
        except (ValueError, RecursionError):
            record = None
        if isinstance(record, dict | list):
            records.append(record)
            lines.append(number)
        elif line.strip():
            if not lenient:
                raise ValueError(f"Line {number} is not a JSON record. Correct or remove it.")
            broken.append(f"Line {number}")
    return records, lines, broken


def _json_lines(data: bytes, lenient: bool) -> Table:
    records, lines, broken = json_records(data, lenient)
    table = FrameTable(records_frame(records), lambda row: f"Line {lines[row]}")
    table.broken = broken
    return table


def records_frame(records: list[Any], first: Any = None) -> pd.DataFrame:
    """Nested keys become columns if the `first` record of the file has any."""
    with damaged("JSON"):
        first = first or (records[0] if records and isinstance(records[0], dict) else {})
        if any(isinstance(value, dict) for value in first.values()):
            return pd.json_normalize(records)
        # Beside a null, pandas would turn long numeric names into floats, and round them.
        return pd.DataFrame(records, dtype=object).infer_objects()
