"""Account for every row that is read: it is used, or left out for a reason."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.tables import Table

# With more faulty rows than this share, and more than a few, the table is probably misread.
_MOST_FAULTY, _A_FEW = 0.25, 3
_BROKEN = "the wrong fields"


class Ledger:
    """Which of a table's `count` loaded rows are still in use.

    With `strict` True a faulty row is an error, with None too many are, and with False none is.
    """

    def __init__(self, table: Table, count: int, strict: bool | None) -> None:
        self.table, self.strict = table, strict
        self.kept = np.ones(count, bool)
        self.total = count + len(table.broken)
        self.left_out: Counter[str] = Counter()
        # For each reason: its first row, that row's column, and its cell if worth quoting.
        self._faults: dict[str, tuple[int, int, Any]] = {}
        if table.broken:
            self.left_out[_BROKEN] = len(table.broken)

    @property
    def lenient(self) -> bool:
        return not self.strict

    def too_many(self, faulty: int) -> bool:
        """Whether so many faulty rows are a reason to refuse the table."""
        return self.strict is None and faulty > max(_MOST_FAULTY * self.total, _A_FEW)

    def place(self, row: int) -> str:
        """Where a row is, for the middle of a sentence."""
        return _lower(self.table.place(row))

    def leave_out(self, rows: np.ndarray, reason: str) -> None:
        """Count out sound rows, such as self-loops. A row counts once, by its first reason."""
        if count := int((rows & self.kept).sum()):
            self.left_out[reason] += count
            self.kept &= ~rows

    def reject(
        self,
        rows: np.ndarray,
        reason: str,
        column: int,
        problem: str,
        cells: pd.DataFrame | None = None,
        *,
        always_lenient: bool = False,
    ) -> None:
        """Count out faulty rows, or refuse the first. With `cells`, a warning quotes it."""
        rows = rows & self.kept
        if not rows.any():
            return
        row = int(rows.argmax())
        if self.strict and not always_lenient:
            raise self.table.fault(column, row, f"{problem} Fill in or remove that row.")
        if reason not in self._faults or row < self._faults[reason][0]:
            self._faults[reason] = row, column, None if cells is None else cells[column].iloc[row]
        self.leave_out(rows, reason)

    def close(self) -> None:
        """Warn of the faulty rows, or refuse if they are too many."""
        places = {_BROKEN: _lower(self.table.broken[0])} if self.table.broken else {}
        for reason, (row, column, cell) in self._faults.items():
            quoted = "" if pd.isna(cell) else f" ({str(cell)[:40]!r})"
            places[reason] = f"{self.place(row)}, column {self.table.label(column)}{quoted}"
        faulty = sum(self.left_out[reason] for reason in places)
        notes = [f"{self.left_out[why]:,} with {why}, first on {at}" for why, at in places.items()]
        if faulty and (self.too_many(faulty) or not self.kept.any()):
            anyway = ", or pass strict=False to go on without them" * bool(self.kept.any())
            raise ValueError(
                f"{faulty:,} of {self.total:,} rows are faulty: {'; '.join(notes)}. Check that the "
                f"right columns are read{anyway}."
            )
        if faulty:
            verb = "row is" if faulty == 1 else "rows are"
            warn(f"{faulty:,} {verb} left out, of {self.total:,}: {'; '.join(notes)}.")


def _lower(place: str) -> str:
    return place[:1].lower() + place[1:]
