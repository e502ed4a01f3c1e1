"""A table in delimited text."""

import io
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from copy import copy
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import MISSING, tidy
from skgraphcp._io.dates import is_iso
from skgraphcp._io.layout import (
    SPACES,
    Row,
    blank_comments,
    find_layout,
    find_separator,
    records,
    row_width,
    unclosed_quote,
)
from skgraphcp._io.numbers import find_decimal, points_group_thousands
from skgraphcp._io.tables import SURVEY_CELLS, SURVEY_RUNS, Table

# The separator is found from so many lines.
SEPARATOR_LINES = 2000
_PARSES_FLOATS_EXACTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


class Text(Protocol):
    """Bytes, or a file that is sliced like them."""

    def __len__(self) -> int: ...
    def __getitem__(self, span: slice, /) -> bytes: ...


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
        self._original, self._path, self._emptied = data, path, list[int]()
        # Of a `piece`: the lines above it, and whether it is one.
        self._above, self._is_piece = 0, False
        if declared := re.match(rb'"?sep=(.)"?[,;\t]*\n', data):
            sep, skip = sep or declared[1].decode(), max(skip, 1)
        if skip:
            data = b"\n" * skip + data[_offset(data, skip + 1) :]
        if re.match(rb"\s*<[?!a-zA-Z]+[ >]", data[:200]) and sep is None:
            raise ValueError("The file looks like XML or HTML. Save its table as CSV.")
        if data.startswith(b"#separator \\x09") and b"\n#fields\t" in data:
            # A Zeek log names its columns in a comment, which becomes the header.
            data, sep, comment = data.replace(b"\n#fields\t", b"\n", 1), "\t", "#"
        self._colons = sep is None and bool(re.match(rb"(?:\w+(?:::[\w.]+){2,}\n){2}", data))
        if self._colons:  # As MovieLens has it.
            data, sep = data.replace(b"::", b"\t"), "\t"
        if sep is None:
            head = data[: _offset(data, SEPARATOR_LINES)]
            plain = blank_comments(head, comment, None)[0]
            sep = find_separator(plain if plain.strip().count(b"\n") else head)
        self._data, comments = blank_comments(data, comment, sep)
        layout = find_layout(self._data, sep, header, comments)
        self._sep, self._first = sep, layout.rows[0]
        self._comment, self._usual = (
            comment,
            row_width(data, sep) if comments else len(layout.names),
        )
        self._padded = sep.encode() + b" " in self._data[:10_000]
        self.skips_spaces = self._padded or b'"' in self._data
        self.names, self.has_header, self.fields = layout.names, layout.has_header, layout.fields
        self.comments = [" ".join(row.cells) for row in comments[:20]]
        self.sample = [
            [cells[i] if i < len(cells) else "" for _, cells in layout.rows]
            for i in range(len(self.names))
        ]

    @property
    def sep(self) -> str:
        return self._sep

    @property
    def first_line(self) -> int:
        """The line of the first row of data, counted from 1."""
        return self._first.line

    @property
    def start(self) -> int:
        """The position of that line in the text that was given."""
        return _offset(self._original, self._first.line)

    def cleaned(self, lines: bytes) -> bytes:
        """Some later lines of the text, with their comments emptied."""
        lines = lines.replace(b"::", b"\t") if self._colons else lines
        return blank_comments(lines, self._comment, self._sep, self._usual)[0]

    def piece(self, lines: bytes, above: int) -> Self | None:
        """A table of the same layout for some later records. None if they are all blank."""
        piece = copy(self)
        piece._data, piece._above, piece._is_piece = self.cleaned(lines), above, True
        piece._path, piece._emptied, piece.broken = None, [], ()
        if (first := next(records(piece._data, self._sep, above), None)) is None:
            return None
        piece._first = first
        return piece

    def record_count(self, most: int) -> int:
        """The number of records that are not blank, counted up to `most`."""
        return len(list(islice((row for row in self._rows() if any(row.cells)), most)))

    def _rows(self) -> Iterator[Row]:
        rows = records(self._data, self._sep, self._above)
        return (row for row in rows if row.line >= self._first.line)

    def _first_byte(self) -> int:
        return _offset(self._data, self._first.line - self._above)

    def _record(self, row: int) -> Row:
        data = self._data
        if b'"' in data or re.search(rb"\n[ \t]+(?:\n|\Z)", data):
            return next(islice(self._rows(), row, None))
        # Each line that is not empty is one row, so a long file need not be parsed again.
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        ends = np.concatenate([[-1], ends, [len(data)]])
        lines = np.flatnonzero(np.diff(ends) > 1)
        line = int(lines[lines + self._above + 1 >= self._first.line][row])
        text = data[ends[line] + 1 : ends[line + 1]].decode()
        return Row(self._above + line + 1, text.split(None if self._sep == SPACES else self._sep))

    def place(self, row: int) -> str:
        return f"Line {self._record(row).line}"

    def written(self, row: int, column: int) -> str:
        return "".join(self._record(row).cells[column : column + 1]).strip()

    @cached_property
    def survey(self) -> list[list[str]]:
        return self.survey_of(self._original)

    def survey_of(self, data: Text) -> list[list[str]]:
        """The survey of a text that begins as this table's does."""
        start, width = self.start, len(self.names)
        head = data[start : start + 2**16]
        line = len(head) / (head.count(b"\n") + 1)
        budget = int(line * max(SURVEY_CELLS // width, 3 * SURVEY_RUNS))
        runs = [data[start:]] if len(data) - start <= budget else []
        if not runs:
            for first in np.linspace(start, len(data) - budget / SURVEY_RUNS, SURVEY_RUNS):
                run = data[int(first) : int(first + budget / SURVEY_RUNS)]
                runs.append(run[run.find(b"\n") + 1 : run.rfind(b"\n") + 1])
        rows: list[list[str]] = []
        for run in map(self.cleaned, runs):
            with suppress(ValueError):  # A run may begin or end within a quoted cell.
                rows += (cells for _, cells in records(run, self._sep) if len(cells) == width)
        return [list(map(tidy, cells)) for cells in zip(*rows, strict=True)] or self.sample

    def cells(self) -> pd.DataFrame:
        columns = range(len(self.names))
        return self.load([], [], columns)

    def load(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame:
        self.settle_decimal(numbers)
        # A short line shows only in a column that is never blank by right.
        self._may_be_cut = self._sep == SPACES or len(self.names) - 1 in numbers
        frame = self._load_quickly(labels, numbers, texts) if labels else None
        if frame is None:
            exact = {} if _PARSES_FLOATS_EXACTLY else {"float_precision": "round_trip"}
            frame = self._load(numbers, dtype=dict.fromkeys([*labels, *texts], object), **exact)
        wanted = [*labels, *texts, *numbers]
        if all(frame[i].hasnans for i in wanted) and self._drop_bare_rows(not labels and not texts):
            return self.load(labels, numbers, texts)
        if self._may_be_cut and frame[len(self.names) - 1].hasnans and self._check_widths():
            return self.load(labels, numbers, texts)
        return frame

    def settle_decimal(self, numbers: Collection[int]) -> None:
        """Look for the decimal mark in the first cells of these columns."""
        self.decimal = self.decimal or find_decimal(c for i in numbers for c in self.sample[i])
        if self.decimal is None and self._sep != ",":
            self._look_for_grouping_points(numbers)

    def _look_for_grouping_points(self, numbers: Collection[int]) -> None:
        for column in numbers:
            if points_group_thousands(self.sample[column]):
                example = next(cell for cell in self.sample[column] if "." in cell)
                warn(
                    f"The point in numbers such as {example!r} is read as grouping thousands. "
                    "Pass decimal='.' if it is a decimal point."
                )
                self.decimal = ","
                return

    def _load_quickly(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame | None:
        """Load names and ISO dates without a string for each row; None if that changed any."""
        dates = list(texts) if len(texts) == 1 and self.holds_iso(*texts) else []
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
        if self._check_widths() and len(self._first.cells) <= len(columns):
            with suppress(pd.errors.ParserError):
                return self._parse(**options)
        try:
            return self._parse(**options, usecols=columns, index_col=False)
        except pd.errors.ParserError as error:
            raise ValueError(
                f"The lines from {self._first.line} on do not have the {len(columns)} fields of "
                "the header. Correct them, or set sep=."
            ) from error

    def _drop_bare_rows(self, may_be_gaps: bool) -> bool:
        """Empty the lines that hold only separators, and say whether there were any."""
        bare = re.compile(rb'\n(?:[ \t%s]|"")+(?=\n|\Z)' % re.escape(self._sep.encode()))
        # The pattern finds a line by the end of the one before, which the first of a piece lacks.
        lead = b"\n" * self._is_piece
        data = lead + self._data
        end = len(data.rstrip(b' \t\n"' + self._sep.encode()))
        inner = bare.search(data, self._first_byte())
        if may_be_gaps and inner and inner.start() < end and inner[0].strip(b" \n"):
            line = data.count(b"\n", 0, inner.start()) + 2
            warn(
                f"Line {line} has no values and is left out. If such lines stand for missing "
                "times, write NA in them."
            )
        data, count = bare.subn(b"\n", data)
        self._data = data[len(lead) :]
        self._first = next(self._rows(), self._first)
        return count > 0

    def _has_present(self, dates: pd.Series) -> bool:
        """Whether pandas may have taken the word "now" or "today" for a date."""
        if dates.dtype.kind != "M":
            return False
        recent = dates.max() > pd.Timestamp.now(dates.dt.tz) - pd.Timedelta(days=2)
        return recent and (b"now" in self._data or b"today" in self._data)

    def holds_iso(self, column: int) -> bool:
        """Whether pandas will infer an ISO format, to which it then holds every row."""
        first = self._first.cells[column : column + 1] or [""]
        plain = self.reads_iso_dates and not self._padded
        return plain and all(map(is_iso, [*first, *self.sample[column]]))

    def _parse(self, **options: Any) -> pd.DataFrame:
        stream: Any = io.BytesIO(self._data)
        stream.seek(self._first_byte())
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
                    skipinitialspace=self.skips_spaces,
                    compression=None,
                    **options,
                )
            except pd.errors.ParserError as error:
                if "EOF inside string" not in str(error):
                    raise
                raise unclosed_quote(max(row.line for row in self._rows())) from error

    def _is_open(self, line: int) -> bool:
        """Whether the last record, which begins on this line, would take in a further one."""
        rest = self._data[_offset(self._data, line - self._above) :]
        return len(list(records(rest + b"\nmore", self._sep, line - 1))) == 1

    def _check_widths(self) -> bool:
        """Refuse lines with the wrong number of fields or, if lenient, empty them. Any found?"""
        width, spans = len(self.names), []
        for (line, cells), (following, _) in pairwise(chain(self._rows(), [Row(0, [])])):
            if any(map(str.strip, cells[width:])) or (self._may_be_cut and len(cells) < width):
                problem = (
                    f"Line {line} has {len(cells)} fields, but the table has {width}. Correct the "
                    "line, put quotes around values that contain the separator, or set sep=."
                )
                if not following and self._is_open(line):
                    raise unclosed_quote(line)
                if not self.lenient:
                    raise ValueError(problem)
                stop = following - self._above - 1 if following else None
                spans.append(slice(line - self._above - 1, stop))
        if spans:
            lines = self._data.split(b"\n")
            for span in spans:
                lines[span] = [b""] * len(lines[span])
            self._data = b"\n".join(lines)
            self._emptied = sorted(
                [*self._emptied, *(self._above + span.start + 1 for span in spans)]
            )
            self.broken = [f"Line {number}" for number in self._emptied]
            if (first := next(self._rows(), None)) is None and not self._is_piece:
                raise ValueError(problem)
            self._first = first or self._first
        return bool(spans)


def _offset(data: bytes, line: int) -> int:
    """The position of the first byte of a line."""
    position = 0
    for _ in range(line - 1):
        position = data.find(b"\n", position) + 1
        if not position:
            return len(data)
    return position
