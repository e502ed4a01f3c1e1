"""Read each piece of a log by its recipe, so that it does not matter where the log was cut."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._io.bounds import within
from skgraphcp._io.layout import Row
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.options import Options
from skgraphcp._io.signals import parse_signals
from skgraphcp._io.times import parse_times
from skgraphcp._watch.cells import PieceLedger, PieceTable
from skgraphcp._watch.recipe import Memory, Recipe
from skgraphcp._watch.records import Syntax
from skgraphcp._watch.shaping import edge_rows, signal_rows
from skgraphcp._watch.sifting import sift

# After so many rows that stop a piece from being read, the log's format has changed.
_MOST_UNREADABLE = 100
# A step back of less than this is a row out of order, and no change of the clocks.
_DISORDER = pd.Timedelta(minutes=5)


@dataclass
class Piece:
    """Reads the next rows. `known` has the vertices so far, and `now` is the clock, if it is set.

    With `repeats`, the rows up to the latest time have been read before.
    """

    recipe: Recipe
    syntax: Syntax
    memory: Memory
    strict: bool | None = None
    known: Iterable[Any] = ()
    now: Any = None
    repeats: bool = False

    def read(self, rows: list[Row], broken: list[int]) -> pd.DataFrame | None:
        """The edge rows or signals that are ready for the stream. The memory moves on."""
        if broken and self.strict:
            raise ValueError(f"Line {broken[0]} does not have the fields of a row. Correct it.")
        rows = [*(Row(*row) for row in self.memory.held), *rows]
        self.recipe.settle_dates(rows)
        try:
            return self._read(rows, broken)
        except ValueError:
            if self.strict or self.memory.anchor is None:
                raise
            # One row that raises an error would stop the watch for good.
            faulty = set(self._unreadable(rows))
            if not faulty:
                raise
        sound = [row for i, row in enumerate(rows) if i not in faulty]
        return self._read(sound, sorted([*broken, *(rows[i].line for i in faulty)]))

    def _table(self, rows: list[Row]) -> PieceTable:
        anchor = [] if self.memory.anchor is None else [Row(0, self.memory.anchor)]
        return PieceTable([*anchor, *rows], self.recipe, self.syntax)

    def _unreadable(self, rows: list[Row]) -> list[int]:
        """The positions of the rows that raise an error, found by halving; none if too many do."""
        found, spans = list[int](), [range(len(rows))]
        while spans:
            span = spans.pop()
            try:
                with warnings.catch_warnings(action="ignore"):
                    self._parse(rows[span.start : span.stop], [], False)
            except ValueError:
                middle = len(span) // 2
                found += span if not middle else []
                spans += [span[:middle], span[middle:]] if middle else []
            if len(found) > _MOST_UNREADABLE and self.strict is None:
                return []
        return found

    def _parse(
        self, rows: list[Row], broken: list[int], strict: bool | None
    ) -> tuple[Ledger, pd.Index, dict[int, np.ndarray]]:
        """The times and the numbers, which are all that can be spelled wrongly."""
        recipe, table = self.recipe, self._table(rows)
        table.broken, raw = [f"Line {line}" for line in broken], table.cells()
        ledger = (Ledger if self.memory.anchor is None else PieceLedger)(table, len(raw), strict)
        times = self._times(ledger, raw) if recipe.times is not None else None
        chosen, missing = recipe.columns.get("values"), recipe.options.get("missing")
        values = {} if chosen is None else parse_signals(ledger, raw, chosen, missing)
        for column in recipe.columns.get("weight", ()):
            fault = partial(table.fault, column)
            raw[column] = parse_numbers(raw[column], table.decimal, fault, lenient=not strict)
        if times is None:
            # The anchor takes the number of the last row.
            times = pd.Index(np.cumsum(ledger.kept) - 1 + (self.memory.anchor_time or 0))
        return ledger, times, values

    def _times(self, ledger: Ledger, raw: pd.DataFrame) -> pd.Index:
        """The times, of the first piece's type and in its zone."""
        like, options = self.recipe.times, Options(**self.recipe.options).times
        assert like is not None
        times = parse_times(ledger, raw, self.recipe.columns["time"], options, False)
        if like.dtype.kind == "m" and times.dtype.kind == "M":
            return times - pd.Timestamp(0)
        if (like.dtype.kind == "M") != (times.dtype.kind == "M"):
            raise ValueError("The times are not of the kind that the first rows had. Correct them.")
        if getattr(like, "tz", None) is None:
            return times
        times = times.tz_convert(like.tz)
        # Counts from 1970 are exact, and without tz= every time has its own offset.
        if self.memory.anchor is None or options.tz is None or options.unit not in (None, "excel"):
            return times
        return self._in_repeated_hour(times, ledger, raw)

    def _in_repeated_hour(self, times: pd.Index, ledger: Ledger, raw: pd.DataFrame) -> pd.Index:
        """Place the times that the clocks pass twice: in the second pass once they step back."""
        local, summer = times.tz_localize(None), np.ones(len(times), bool)
        first, second = (local.tz_localize(times.tz, one, "NaT") for one in (summer, ~summer))
        rows = np.flatnonzero(first < second)
        if not len(rows):
            return times
        options = replace(Options(**self.recipe.options).times, tz=None)
        aside, when = Ledger(ledger.table, len(rows), False), self.recipe.columns["time"]
        if parse_times(aside, raw.iloc[rows], when, options, False).tz is not None:
            return times
        # A table of signals has no time twice, so there a standstill is a step back too.
        wide = not (self.recipe.is_log or self.recipe.columns["signal"])
        slack, latest = pd.Timedelta(-1, "us") if wide else _DISORDER, self.memory.anchor_time
        for row in rows:
            summer[row] = first[row] == latest if row == 0 else first[row] >= latest - slack
            latest = max(latest, (first if summer[row] else second)[row])
        return first.where(summer, second)

    def _read(self, rows: list[Row], broken: list[int]) -> pd.DataFrame | None:
        recipe, memory, later = self.recipe, self.memory, self.memory.anchor is not None
        ledger, times, values = self._parse(rows, broken, self.strict)
        held = sift(ledger, times, recipe, memory, self.now, repeats=self.repeats)
        if recipe.is_log:
            X = edge_rows(ledger, times, recipe, self.known)
            X = X[within(pd.Index(X["time"]), recipe.bounds) & (X.index >= later)]
        else:
            X = signal_rows(ledger, times, values, recipe, memory)
        kept = np.flatnonzero(ledger.kept)
        if (last := kept[-1]) >= later:
            # Without its gaps, or an unreadable cell would be warned of again.
            gaps = {column for column in values if np.isnan(values[column][last])}
            cells = enumerate(rows[last - later].cells)
            wanted = set(self.syntax.needed) - gaps
            memory.anchor = [cell if i in wanted else None for i, cell in cells]
            memory.anchor_time = times[last]
            memory.first = memory.first if later else times[kept].min()
            memory.latest = max(times[kept].max(), memory.latest if later else memory.first)
        memory.held = [list(rows[i - later]) for i in np.flatnonzero(held)]
        return X if len(X) else None
