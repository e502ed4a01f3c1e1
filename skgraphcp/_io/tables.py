"""A file as columns that can be sampled, loaded, and traced back to their lines."""

import io
import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from skgraphcp._checks import check_int, warn
from skgraphcp._io.cells import MISSING, column_type, tidy
from skgraphcp._io.dates import is_iso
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
    reads_iso_dates: bool = True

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
        self,
        data: bytes,
        sep: str | None,
        header: bool | None,
        comment: str | None,
        skip: int,
        path: Path | None = None,
    ) -> None:
        self._original, self._path = data, path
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
        self._padded = sep.encode() + b" " in self._data[:10_000]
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
        self.decimal = self.decimal or find_decimal(c for i in numbers for c in self.sample[i])
        frame = self._load_quickly(labels, numbers, texts) if labels else None
        if frame is None:
            exact = {} if _PARSES_FLOATS_EXACTLY else {"float_precision": "round_trip"}
            frame = self._load(numbers, dtype=dict.fromkeys([*labels, *texts], object), **exact)
        wanted = [*labels, *texts, *numbers]
        if all(frame[i].hasnans for i in wanted) and self._drop_bare_rows(not labels and not texts):
            return self.load(labels, numbers, texts)
        last = len(self.names) - 1
        if (self._sep == SPACES or last in numbers) and frame[last].hasnans:
            self._check_widths(short_too=True)
        return frame

    def _load_quickly(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame | None:
        """Load names and ISO dates without a string for each row; None if that changed any."""
        dates = list(texts) if len(texts) == 1 and self._holds_iso(*texts) else []
        kinds = {i: "category" if i in labels else "O" for i in [*labels, *texts] if i not in dates}
        # pandas 3.1 turns categories like 007 into numbers unless there is a thousands mark.
        frame = self._load(numbers, dtype=kinds, parse_dates=dates or None, thousands="\x01")
        as_written = all(frame[i].cat.categories.dtype.kind == "O" for i in labels)
        return frame if as_written and not any(self._has_present(frame[i]) for i in dates) else None

    def _load(self, numbers: Collection[int], **options: Any) -> pd.DataFrame:
        columns = range(len(self.names))
        options["na_values"] = {i: list(MISSING) if i in numbers else [""] for i in columns}
        if len(self._first.cells) <= len(columns):
            with suppress(pd.errors.ParserError):
                return self._parse(**options)
        self._check_widths(short_too=False)
        return self._parse(**options, usecols=columns, index_col=False)

    def _drop_bare_rows(self, may_be_gaps: bool) -> bool:
        """Empty the lines that hold only separators, and say whether there were any."""
        bare = re.compile(rb'\n(?:[ \t%s]|"")+(?=\n|\Z)' % re.escape(self._sep.encode()))
        data = self._data
        end = len(data.rstrip(b' \t\n"' + self._sep.encode()))
        inner = bare.search(data, _offset(data, self._first.line))
        if may_be_gaps and inner and inner.start() < end and inner[0].strip(b" \n"):
            line = data.count(b"\n", 0, inner.start()) + 2
            warn(
                f"Line {line} has no values and is left out. If such lines stand for missing "
                "times, write NA in them."
            )
        self._data, count = bare.subn(b"\n", data)
        return count > 0

    def _has_present(self, dates: pd.Series) -> bool:
        """Whether pandas may have taken the word "now" or "today" for a date."""
        if dates.dtype.kind != "M":
            return False
        recent = dates.max() > pd.Timestamp.now(dates.dt.tz) - pd.Timedelta(days=2)
        return recent and (b"now" in self._data or b"today" in self._data)

    def _holds_iso(self, column: int) -> bool:
        """Whether pandas will infer an ISO format, to which it then holds every row."""
        unpadded = not self._padded and self._first.cells[column:][:1] == self.sample[column][:1]
        return self.reads_iso_dates and unpadded and all(map(is_iso, self.sample[column]))

    def _parse(self, **options: Any) -> pd.DataFrame:
        stream: Any = io.BytesIO(self._data)
        stream.seek(_offset(self._data, self._first.line))
        if self._path and self._data is self._original and self._first.line <= 2:
            # pandas reads a path faster than a buffer, on several cores where it can.
            stream, options["skiprows"] = self._path, self._first.line - 1
        with warnings.catch_warnings():
            # Columns of mixed types or mixed UTC offsets are sorted out later.
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.filterwarnings("ignore", "(?s).*mixed time ?zones", FutureWarning)
            try:
                return pd.read_csv(
                    stream,
                    sep=r"\s+" if self._sep == SPACES else self._sep,
                    header=None,
                    names=range(len(self.names)),
                    decimal="," if self.decimal == "," else ".",
                    keep_default_na=False,
                    skipinitialspace=b'"' in self._data or self._padded,
                    compression=None,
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
        text, file = as_utf8(data, encoding), Path(path).expanduser().absolute()
        untouched = text is data and file.is_file() and file.stat().st_size == len(data)
        table = TextTable(text, sep, header, comment, skip_rows, file if untouched else None)
    table.decimal = decimal
    return table
