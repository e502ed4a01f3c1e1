"""Parse the pieces of a text in which nothing is unusual, several times faster than pandas."""

import datetime
from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._io.cells import tidy
from skgraphcp._io.large.tables import narrow
from skgraphcp._io.layout import SPACES
from skgraphcp._kernels import fields

# Whole numbers and powers of ten up to these are exact floats, so their quotient rounds once.
_EXACT, _POWERS = 2**53, np.array([float(10**power) for power in range(19)] + [np.nan])
# The unit that this version of pandas gives to dates with at most six decimals.
_UNIT = pd.to_datetime(["2000-01-01"]).unit
# A part, and the number of its lines.
Parsed = tuple[dict[Any, Any], int]


class Lexicon:
    """The names in one column, numbered as they come. Two numbers may have the same text."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self._from_cells: dict[str, int] = {}
        # The kernel's hash table, and the number of each of its names.
        self._slots, self._keys = np.zeros(64, np.int32), np.zeros(32, np.uint64)
        self._pool, self._places = np.zeros(64, np.uint8), np.zeros(17, np.int64)
        self._numbers = np.zeros(0, np.uint8)

    def of_cells(self, cells: pd.Series) -> np.ndarray:
        """The number of each cell that pandas has read."""
        codes, names = pd.factorize(cells, use_na_sentinel=False)
        texts = np.where(names.isna(), "", names.to_numpy(object)).tolist()
        for text in texts:
            if text not in self._from_cells:
                self._from_cells[text] = len(self.texts)
                self.texts.append(tidy(text))
        return narrow(np.array([self._from_cells[text] for text in texts]))[codes]

    def of_fields(self, where: tuple[Any, ...], rows: int) -> np.ndarray:
        """The number of each field of a column."""
        codes, count, row = np.empty(rows, np.int32), len(self._numbers), 0
        while True:
            table = self._slots, self._keys, self._pool, self._places
            count, row = fields.name_codes(*where, codes, *table, count, row)
            if row == rows:
                break
            self._grow(where, count)
        if count > len(self._numbers):
            self._spell(self._places[len(self._numbers) : count + 1])
        if count == len(self.texts):  # No other names have come between.
            return codes.astype(self._numbers.dtype)
        return self._numbers.take(codes)

    def _grow(self, where: tuple[Any, ...], count: int) -> None:
        if 2 * count < len(self._keys):
            self._pool = np.resize(self._pool, 2 * len(self._pool))
            return
        self._keys, self._places = (
            np.resize(self._keys, 4 * count),
            np.resize(self._places, 2 * count + 1),
        )
        self._slots = np.zeros(2 * len(self._slots), np.int32)
        table = self._slots, self._keys, self._pool, self._places
        fields.name_codes(*where, np.empty(0, np.int32), *table, count, -1)

    def _spell(self, places: np.ndarray) -> None:
        pool, first = self._pool[places[0] : places[-1]].tobytes(), len(self.texts)
        for start, stop in pairwise((places - places[0]).tolist()):
            text = pool[start:stop].decode()
            self.texts.append(tidy(text[1:-1].replace('""', '"') if text[:1] == '"' else text))
        self._numbers = narrow(np.append(self._numbers, np.arange(first, len(self.texts))))


class PlainParser:
    """Gives what `TextTable.load` would, but with labels as codes; or None."""

    def __init__(
        self,
        sep: str,
        width: int,
        decimal: str | None,
        lexicons: dict[int, Lexicon],
        numbers: Collection[int],
        dates: Collection[int],
    ) -> None:
        self._sep, self._width, self._mark = sep, width, ord(decimal or ".")
        self._lexicons, self._numbers, self._dates = lexicons, numbers, dates
        self._data, self._ends = np.zeros(0, np.uint8), np.zeros(0, np.uint32)

    def parse(self, lines: bytes, *, labels: bool = True) -> Parsed | None:
        """The text ends with a line feed and has no comments. Without `labels`, it is a trial."""
        sep, width = self._separator(lines), self._width
        if sep is None or len(lines) >= 2**31:
            return None
        data = self._padded(lines)
        count, rows, line_count = fields.split(data, sep, self._ends)
        ends = self._ends[: count + 1]
        if not count or count != rows * width or (data.take(ends[::width]) != ord("\n")).any():
            return None
        if self._sep == SPACES and (np.diff(ends) == 1).any():
            return None
        part: dict[Any, Any] = {"rows": rows}
        for column in (*self._numbers, *self._dates):
            read = self._read_dates if column in self._dates else self._read_numbers
            if (cells := read((data, ends, column, width), rows)) is None:
                return None
            part[column] = cells
        # A line of nothing but separators is no row. Only one with a blank number can be such.
        if (blank := np.flatnonzero(part[column].isna())).size:
            texts = (lines[ends[width * row] : ends[width * (row + 1)]] for row in blank.tolist())
            if not all(text.strip(b' \t\n"' + bytes([sep])) for text in texts):
                return None
        for column, lexicon in self._lexicons.items() if labels else ():
            part["codes", column] = lexicon.of_fields((data, ends, column, width), rows)
        return part, line_count

    def _separator(self, lines: bytes) -> int | None:
        if self._sep != SPACES:
            # These would be taken for a part of a number or a date.
            return None if self._sep.isalnum() or self._sep in "+-.:" else ord(self._sep)
        found = [mark for mark in b' \t"' if mark in lines]
        return found[0] if found in ([ord(" ")], [ord("\t")]) else None

    def _padded(self, lines: bytes) -> np.ndarray:
        size = 1 + len(lines) + fields.PADDING
        if size > len(self._data):
            room = size + size // 8
            self._data, self._ends = np.empty(room, np.uint8), np.empty(room, np.uint32)
        data = self._data[:size]
        data[0], data[1 : -fields.PADDING], data[-fields.PADDING :] = (
            ord("\n"),
            np.frombuffer(lines, np.uint8),
            0,
        )
        return data

    def _read_numbers(self, where: tuple[Any, ...], rows: int) -> pd.Series | None:
        digits, decimals = np.empty(rows, np.int64), np.empty(rows, np.int8)
        if not fields.numbers(*where, self._mark, digits, decimals):
            return None
        if not decimals.any():
            return pd.Series(digits, copy=False)
        if (np.abs(digits) > _EXACT)[decimals > 0].any():
            return None
        return pd.Series(digits / _POWERS.take(decimals), copy=False)

    def _read_dates(self, where: tuple[Any, ...], rows: int) -> pd.Series | None:
        ticks = np.empty(rows, np.int64)
        read, least, greatest = fields.iso_dates(*where, ticks)
        if not read or least < greatest == fields.NO_ZONE:
            return None
        dates = pd.DatetimeIndex(ticks.view("M8[us]"), copy=False)
        dates = dates if _UNIT == "us" else dates.as_unit(_UNIT)
        if least < fields.NO_ZONE:
            zone = datetime.timezone(datetime.timedelta(minutes=least if least == greatest else 0))
            dates = dates.tz_localize("UTC").tz_convert(zone)
        return pd.Series(dates, copy=False)
