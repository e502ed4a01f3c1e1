"""Cut the next bytes of a log into whole records, and leave a half-written one for later."""

import codecs
import csv
import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from skgraphcp._checks import preview
from skgraphcp._io.cells import tidy
from skgraphcp._io.files import guess_code_page, marked_encoding
from skgraphcp._io.layout import SPACES, Row, blank_comments, records

# A quote is taken for a stray one if this many lines after it would each be a row.
_ROWS_IN_QUOTE = 5
# How far down a new file its header is looked for.
_TOP_LINES = 50
_NOT_TEXT = rb"\x1f\x8b|BZh\d1AY&SY|\xfd7zXZ|PK\x03\x04|PAR1\x15|\x93NUMPY|\xd0\xcf\x11\xe0"


class Lines(NamedTuple):
    """Whole lines, the offset at which each ends, and the positions of those that are garbled."""

    texts: list[str]
    ends: np.ndarray
    garbled: Collection[int] = ()


@dataclass
class Coding:
    """How bytes become lines. `encoding` is None while all has been ASCII."""

    encoding: str | None
    newline: str

    @classmethod
    def of(cls, data: bytes, encoding: str | None) -> Self:
        """From the first bytes of a log, and what the user has said."""
        if re.match(_NOT_TEXT, data):
            raise ValueError(
                "Only plain text can be watched, and this file is compressed or binary. Pipe its "
                "rows in, as with: zcat log.gz | skgraphcp watch - --state PATH"
            )
        if name := encoding or marked_encoding(data):
            try:
                name = codecs.lookup(name).name.removesuffix("-sig")
            except LookupError as error:
                raise ValueError(f"encoding={name!r} is unknown. Try 'cp1252'.") from error
            if name in (
                "utf-16",
                "utf-32",
            ):  # Later pieces have no mark to tell the order of bytes.
                name += "-be" if data.startswith((b"\xfe\xff", b"\0")) else "-le"
        return cls(name, "\r" if b"\n" not in data and data.count(b"\r") > 1 else "\n")

    def lines(self, data: bytes, finished: bool) -> Lines:
        """The lines that have an end; if the log is `finished`, the last one too."""
        mark = self.newline.encode(self.encoding or "ascii")
        units = np.frombuffer(data, f"u{len(mark)}", len(data) // len(mark))
        ends = (np.flatnonzero(units == np.frombuffer(mark, units.dtype)) + 1) * len(mark)
        if finished and len(data) > ends.max(initial=0):
            ends = np.append(ends, len(data))
        data = data[: ends.max(initial=0)]
        if self.encoding is None and not data.isascii():
            self.encoding = _narrow_encoding(data)
        text = data.decode(self.encoding or "ascii", "replace")
        text = text.removeprefix("\ufeff").replace("\0", "")
        if self.newline == "\n":
            text = text.replace("\r", "")
        texts = text.split(self.newline)[: len(ends)]
        garbled = set()
        if "\ufffd" in text and not _decodes(data, self.encoding):
            garbled = {i for i, line in enumerate(texts) if "\ufffd" in line}
        return Lines(texts, ends, garbled)


def _decodes(data: bytes, encoding: str | None) -> bool:
    return data.decode(encoding or "ascii", "ignore") == data.decode(encoding or "ascii", "replace")


def _narrow_encoding(data: bytes) -> str | None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        try:
            return guess_code_page(data, error.start)
        except ValueError:  # Some lines are garbled, and are left out.
            return "utf-8"
    return "utf-8"


class Records(NamedTuple):
    """Rows with the first file's columns, the lines that are no rows, and how many were used."""

    rows: list[Row]
    broken: list[int]
    used: int


@dataclass
class Syntax:
    """How lines become rows. `sep` is None for JSON lines.

    `names` are the first file's columns, of which those at `needed` are read, and `header` those of
    the file at hand. `top` has the lines above the first row, which are skipped if they recur.
    """

    sep: str | None
    names: list[str]
    needed: list[int]
    header: list[str]
    top: list[str] = field(default_factory=list)
    comment: str | None = None
    skip_rows: int = 0

    def records(self, lines: Lines, before: int, finished: bool) -> Records:
        """The records in `lines`, above which their file has `before` lines."""
        texts = list(lines.texts)
        for i in lines.garbled:
            texts[i] = ""
        skipped = max(self.skip_rows - before, 0)
        if self.sep is None:
            found = list(self._json(texts, skipped))
        else:
            text = "\n".join(texts).encode()
            text = blank_comments(text, self.comment, self.sep, len(self.header))[0]
            texts = text.decode().split("\n")[: len(texts)]
            first = max(skipped, 0 if before else self._header_line(texts))
            found = list(self._delimited(texts, first, finished))
        used = found.pop()[0]
        rows = [Row(before + i + 1, cells) for i, cells in found if cells is not None]
        broken = [i for i, cells in found if cells is None] + [*lines.garbled]
        return Records(rows, sorted(before + i + 1 for i in broken if i < used), used)

    def _json(self, texts: list[str], first: int) -> Iterator[tuple[int, Any]]:
        """Each record's line and cells (None if it is broken), then the number of lines used."""
        for i, line in enumerate(texts[first:], first):
            if not line.strip():
                continue
            try:
                record = json.loads(line.rstrip(", "))
            except (ValueError, RecursionError):
                record = None
            if isinstance(record, dict):
                flat = dict(_flattened(record))
                yield i, [flat.get(name) for name in self.names]
            else:
                fits = isinstance(record, list) and len(record) == len(self.names)
                yield i, record if fits else None
        yield len(texts), None

    def _delimited(self, texts: list[str], i: int, finished: bool) -> Iterator[tuple[int, Any]]:
        """As `_json`. It stops before a record that is still open."""
        top, wanted = set(self.top), {self.names[column] for column in self.needed} - {""}
        marker, order = min(wanted, default=None), self._order()
        while i < len(texts):
            line, taken = texts[i], 1
            if line in top or not line.strip():
                if self.top and line == self.top[-1]:
                    self.header, order = self.names, None
                i += 1
                continue
            if '"' in line and self.sep != SPACES:
                cells, taken = self._quoted(texts, i, finished)
                if not taken:
                    break
            else:
                cells = self._split(line)
            if cells is None:
                yield i, None
            elif marker and marker in line and wanted <= set(map(tidy, cells)):
                self.header = list(map(tidy, cells))
                order = self._order()
            elif any(cells):
                yield i, self._fitted(cells, order)
            i += taken
        yield min(i, len(texts)), None

    def _split(self, line: str) -> list[str]:
        if '"' not in line:
            return line.split(None if self.sep == SPACES else self.sep)
        try:
            return next(records(line.encode(), self.sep or SPACES)).cells
        except ValueError:
            return []

    def _quoted(self, texts: list[str], i: int, finished: bool) -> tuple[list[str] | None, int]:
        """The cells of the record at line `i` (None if broken), and its lines (0 if it is open)."""
        # The reader asks for the extra line only if a quote is still open.
        lines = chain((texts[j] + "\n" for j in range(i, len(texts))), [""])
        reader = csv.reader(lines, delimiter=self.sep or ",", skipinitialspace=True)
        try:
            cells = next(reader)
        except csv.Error:
            return None, 1
        if reader.line_num == 1:
            return cells, 1
        inside = texts[i + 1 : i + min(reader.line_num, _ROWS_IN_QUOTE + 1)]
        if sum(len(self._split(line)) == len(self.header) for line in inside) == _ROWS_IN_QUOTE:
            return None, 1
        if reader.line_num > len(texts) - i:
            return None, int(finished)
        return (cells, reader.line_num) if len(cells) == len(self.header) else (None, 1)

    def _order(self) -> list[int | None] | None:
        """Where the file at hand has each of the first file's columns, if anywhere else."""
        if self.header == self.names:
            return None
        return [self.header.index(name) if name in self.header else None for name in self.names]

    def _fitted(self, cells: list[str], order: list[int | None] | None) -> list[str] | None:
        width = len(self.header)
        if len(cells) != width:
            needed = self.needed if order is None else [order[i] or 0 for i in self.needed]
            short = len(cells) <= max(needed) or (self.sep == SPACES and len(cells) < width)
            if short or any(map(str.strip, cells[width:])):
                return None
            cells = (cells + [""] * width)[:width]
        return cells if order is None else ["" if i is None else cells[i] for i in order]

    def _header_line(self, texts: list[str]) -> int:
        """Where a new file's header is, below any title. It must have the columns that are read."""
        known, wanted = set(self.names) - {""}, {self.names[i] for i in self.needed} - {""}
        for i, line in enumerate(texts[:_TOP_LINES] if known else []):
            cells = list(map(tidy, self._split(line)))
            if self.top and line == self.top[-1]:
                return i
            if line in self.top:
                continue
            if len(cells) == len(self.header) and not known.intersection(cells):
                break
            if len(known.intersection(cells)) < min(2, len(known)):
                continue
            if missing := wanted.difference(cells):
                raise ValueError(
                    f"The log has a new header, which lacks {preview(sorted(missing))}. Restore "
                    "the old names, or start again with a new state."
                )
            return i
        return 0


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The values of nested objects, named as `pandas.json_normalize` names them."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield tidy(prefix + key), value
