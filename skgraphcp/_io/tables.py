"""A file as columns that can be sampled, loaded, and traced back to their lines."""

import io
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Collection
from functools import cached_property
from itertools import islice
from typing import Any

import pandas as pd

from skgraphcp._checks import check_int
from skgraphcp._io.cells import MISSING, column_type, tidy
from skgraphcp._io.files import FilePath, as_utf8, import_extra, read_bytes, sheet_as_text
from skgraphcp._io.layout import SPACES, blank_comments, find_layout, find_separator, records
from skgraphcp._io.numbers import find_decimal

_PARSES_FLOATS_EXACTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_SEPARATORS = {"\\t": "\t", "tab": "\t", r"\s+": SPACES, "space": SPACES}


class Table(ABC):
    """Columns addressed by position. `sample` has the first cells of each one, as text."""

    names: list[str]
    sample: list[list[str]]
    has_header: bool = True
    decimal: str | None = None

    @cached_property
    def types(self) -> list[str]:
        """What each column seems to hold."""
        return [column_type(cells) for cells in self.sample]

    def label(self, column: int) -> str:
        """A column's name or position, for a message."""
        return repr(self.names[column] or column)

    def fault(self, column: int, row: int, problem: str) -> ValueError:
        """The error for one cell."""
        return ValueError(f"{self.place(row)}, column {self.label(column)}: {problem}")

    @abstractmethod
    def place(self, row: int) -> str:
        """Where the user will find a row."""

    @abstractmethod
    def load(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame:
        """All rows of these columns. Those with a cell that is no number stay text."""


class ParquetTable(Table):
    """A Parquet file, whose columns have types already."""

    def __init__(self, data: bytes) -> None:
        import_extra("pyarrow.parquet", "parquet")
        try:
            frame = pd.read_parquet(io.BytesIO(data))
        except (OSError, ValueError) as error:
            raise ValueError("The Parquet file is damaged. Get a new copy.") from error
        if frame.empty:
            raise ValueError("The file has no rows. Check the export that made it.")
        names = [str(name) for name in frame.columns]
        if any(frame.index.names) or frame.index.dtype.kind not in "iu":
            names = [str(name or "") for name in frame.index.names] + names
            frame = frame.reset_index(allow_duplicates=True)
        self.names = [tidy(name) for name in names]
        self._frame = frame.set_axis(range(len(names)), axis=1).reset_index(drop=True)
        self.sample = [list(map(str, cells)) for _, cells in self._frame.head(200).items()]

    def place(self, row: int) -> str:
        return f"Row {row + 1}"

    def load(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame:
        return self._frame


class TextTable(Table):
    """Delimited text. A sample settles the layout, and pandas' C parser reads the bulk."""

    def __init__(
        self, data: bytes, sep: str | None, header: bool | None, comment: str | None, skip: int
    ) -> None:
        if declared := re.match(rb'"?sep=(.)"?[,;\t]*\n', data):
            sep, skip = sep or declared[1].decode(), max(skip, 1)
        if skip:
            data = b"\n" * skip + data[_offset(data, skip + 1) :]
        if re.match(rb'\s*(?:\{\s*"|\[\s*[\[{]|<[?!a-zA-Z]+[ >])', data[:200]) and sep is None:
            raise ValueError("The file looks like JSON, XML or HTML. Save its table as CSV.")
        if sep is None:
            head = data[: _offset(data, 2000)]
            plain = blank_comments(head, comment, None)[0]
            sep = find_separator(plain if plain.strip().count(b"\n") else head)
        self._data, comments = blank_comments(data, comment, sep)
        layout = find_layout(self._data, sep, header, comments)
        self._sep, self._first = sep, layout.rows[0]
        self.names, self.has_header = layout.names, layout.has_header
        self.sample = [
            [cells[i] if i < len(cells) else "" for _, cells in layout.rows]
            for i in range(len(self.names))
        ]

    def _rows(self) -> Any:
        return (row for row in records(self._data, self._sep) if row.line >= self._first.line)

    def place(self, row: int) -> str:
        return f"Line {next(islice(self._rows(), row, None)).line}"

    def load(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame:
        width = len(self.names)
        self.decimal = self.decimal or find_decimal(c for i in numbers for c in self.sample[i])
        options: dict[str, Any] = {
            "dtype": {**dict.fromkeys(labels, "category"), **dict.fromkeys(texts, object)},
            "na_values": {i: list(MISSING) if i in numbers else [""] for i in range(width)},
        }
        if not labels and not _PARSES_FLOATS_EXACTLY:
            # The exact parser is slower, which only matters for long edge logs.
            options["float_precision"] = "round_trip"
        try:
            if len(self._first.cells) > width:
                raise pd.errors.ParserError
            frame = self._parse(**options)
        except pd.errors.ParserError:
            self._check_widths(short_too=False)
            frame = self._parse(**options, usecols=range(width), index_col=False)
        wanted = [*labels, *texts, *numbers]
        if all(frame[i].hasnans for i in wanted):
            bare = rb'\n[ \t"%s]+(?=\n|\Z)' % re.escape(self._sep.encode())
            self._data, count = re.subn(bare, b"\n", self._data)
            if count:
                return self.load(labels, numbers, texts)
        if (self._sep == SPACES or width - 1 in numbers) and frame[width - 1].hasnans:
            self._check_widths(short_too=True)
        return frame

    def _parse(self, **options: Any) -> pd.DataFrame:
        stream = io.BytesIO(self._data)
        stream.seek(_offset(self._data, self._first.line))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            try:
                return pd.read_csv(
                    stream,
                    sep=r"\s+" if self._sep == SPACES else self._sep,
                    header=None,
                    names=range(len(self.names)),
                    decimal="," if self.decimal == "," else ".",
                    keep_default_na=False,
                    skipinitialspace=True,
                    **options,
                )
            except pd.errors.ParserError as error:
                if "EOF inside string" not in str(error):
                    raise
                line = max(row.line for row in self._rows())
                message = f"Line {line} opens a quote that is not closed. Close it."
                raise ValueError(message) from error

    def _check_widths(self, *, short_too: bool) -> None:
        width = len(self.names)
        for line, cells in self._rows():
            if any(map(str.strip, cells[width:])) or (short_too and len(cells) < width):
                raise ValueError(
                    f"Line {line} has {len(cells)} fields, but the table has {width}. Correct the "
                    "line, put quotes around values that contain the separator, or set sep=."
                )


def _offset(data: bytes, line: int) -> int:
    """The position of the first byte of a line."""
    position = 0
    for _ in range(line - 1):
        position = data.find(b"\n", position) + 1
        if not position:
            return len(data)
    return position


def open_table(
    path: FilePath,
    *,
    sep: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    comment: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Table:
    """Open a file by what it contains, whatever its extension."""
    sep = None if sep is None else _SEPARATORS.get(sep, sep)
    if sep is not None and (len(sep.encode()) != 1 or sep in '"\r\n'):
        raise ValueError(f"sep={sep!r} must be one ASCII character; ' ' means runs of spaces.")
    if header is not None and not isinstance(header, bool):
        raise ValueError(f"header={header!r} must be True or False. Skip lines with skip_rows=.")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal={decimal!r} must be '.' or ','.")
    check_int("skip_rows", skip_rows, 0)
    data = read_bytes(path)
    table: Table
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        table = ParquetTable(data)
    elif data.startswith(b"PK\x03\x04"):
        table = TextTable(sheet_as_text(data, sheet), ",", header, comment, skip_rows)
    else:
        table = TextTable(as_utf8(data, encoding), sep, header, comment, skip_rows)
    table.decimal = decimal
    return table
