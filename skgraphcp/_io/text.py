"""A table in delimited text."""

import io
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import MISSING, tidy
from skgraphcp._io.dates import is_iso
from skgraphcp._io.layout import SPACES, Row, blank_comments, find_layout, find_separator, records
from skgraphcp._io.numbers import find_decimal, points_group_thousands
from skgraphcp._io.tables import SURVEY_CELLS, SURVEY_RUNS, Table

_PARSES_FLOATS_EXACTLY = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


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
        if declared := re.match(rb'"?sep=(.)"?[,;\t]*\n', data):
            sep, skip = sep or declared[1].decode(), max(skip, 1)
        if skip:
            data = b"\n" * skip + data[_offset(data, skip + 1) :]
        if re.match(rb"\s*<[?!a-zA-Z]+[ >]", data[:200]) and sep is None:
            raise ValueError("The file looks like XML or HTML. Save its table as CSV.")
        if data.startswith(b"#separator \\x09") and b"\n#fields\t" in data:
            # A Zeek log names its columns in a comment, which becomes the header.
            data, sep, comment = data.replace(b"\n#fields\t", b"\n", 1), "\t", "#"
        if sep is None and re.match(rb"(?:\w+(?:::[\w.]+){2,}\n){2}", data):
            data, sep = data.replace(b"::", b"\t"), "\t"  # As MovieLens has it.
        if sep is None:
            head = data[: _offset(data, 2000)]
            plain = blank_comments(head, comment, None)[0]
            sep = find_separator(plain if plain.strip().count(b"\n") else head)
        self._data, comments = blank_comments(data, comment, sep)
        layout = find_layout(self._data, sep, header, comments)
        self._sep, self._first = sep, layout.rows[0]
        self._padded = sep.encode() + b" " in self._data[:10_000]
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

    def _rows(self) -> Iterator[Row]:
        return (row for row in records(self._data, self._sep) if row.line >= self._first.line)

    def place(self, row: int) -> str:
        data = self._data
        if b'"' in data or re.search(rb"\n[ \t]+(?:\n|\Z)", data):
            return f"Line {next(islice(self._rows(), row, None)).line}"
        # Each line that is not empty is one row, so a long file need not be parsed again.
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
        lines = 1 + np.flatnonzero(np.diff(ends, prepend=-1, append=len(data)) > 1)
        return f"Line {lines[lines >= self._first.line][row]}"

    @cached_property
    def survey(self) -> list[list[str]]:
        data, width = self._data, len(self.names)
        start = _offset(data, self._first.line)
        line = len(data[start : start + 2**16]) / (data.count(b"\n", start, start + 2**16) + 1)
        budget = int(line * max(SURVEY_CELLS // width, 3 * SURVEY_RUNS))
        runs = [data[start:]] if len(data) - start <= budget else []
        if not runs:
            for first in np.linspace(start, len(data) - budget / SURVEY_RUNS, SURVEY_RUNS):
                run = data[int(first) : int(first + budget / SURVEY_RUNS)]
                runs.append(run[run.find(b"\n") + 1 : run.rfind(b"\n") + 1])
        rows: list[list[str]] = []
        for run in runs:
            with suppress(ValueError):  # A run may begin or end within a quoted cell.
                rows += (cells for _, cells in records(run, self._sep) if len(cells) == width)
        return [list(map(tidy, cells)) for cells in zip(*rows, strict=True)] or self.sample

    def cells(self) -> pd.DataFrame:
        columns = range(len(self.names))
        return self.load([], [], columns)

    def load(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame:
        self.decimal = self.decimal or find_decimal(c for i in numbers for c in self.sample[i])
        if self.decimal is None and self._sep != ",":
            self._look_for_grouping_points(numbers)
        frame = self._load_quickly(labels, numbers, texts) if labels else None
        if frame is None:
            exact = {} if _PARSES_FLOATS_EXACTLY else {"float_precision": "round_trip"}
            frame = self._load(numbers, dtype=dict.fromkeys([*labels, *texts], object), **exact)
        wanted = [*labels, *texts, *numbers]
        if all(frame[i].hasnans for i in wanted) and self._drop_bare_rows(not labels and not texts):
            return self.load(labels, numbers, texts)
        last = len(self.names) - 1
        may_be_cut = (self._sep == SPACES or last in numbers) and frame[last].hasnans
        if may_be_cut and self._check_widths(short_too=True):
            return self.load(labels, numbers, texts)
        return frame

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

    def _check_widths(self, *, short_too: bool) -> bool:
        """Refuse lines with the wrong number of fields or, if lenient, empty them. Any found?"""
        width, spans = len(self.names), []
        for (line, cells), (following, _) in pairwise(chain(self._rows(), [Row(0, [])])):
            if any(map(str.strip, cells[width:])) or (short_too and len(cells) < width):
                problem = (
                    f"Line {line} has {len(cells)} fields, but the table has {width}. Correct the "
                    "line, put quotes around values that contain the separator, or set sep=."
                )
                if not self.lenient:
                    raise ValueError(problem)
                spans.append(slice(line - 1, following - 1 if following else None))
        if spans:
            lines = self._data.split(b"\n")
            for span in spans:
                lines[span] = [b""] * len(lines[span])
            self._data = b"\n".join(lines)
            self._emptied = sorted([*self._emptied, *(span.start + 1 for span in spans)])
            self.broken = [f"Line {number}" for number in self._emptied]
            if (first := next(self._rows(), None)) is None:
                raise ValueError(problem)
            self._first = first
        return bool(spans)


def _offset(data: bytes, line: int) -> int:
    """The position of the first byte of a line."""
    position = 0
    for _ in range(line - 1):
        position = data.find(b"\n", position) + 1
        if not position:
            return len(data)
    return position
