"""Account for every row that is read: it is used, or left out for a reason."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from skgraphcp._checks import warn
from skgraphcp._io.tables import Table

# With more faulty rows than this share, and more than a few, the table is probably misread.
_MOST_FAULTY, _A_FEW = 0.25, 3
_BROKEN = "the wrong fields"


class Flaw(NamedTuple):
    """The first of some faulty rows, and what to say of it."""

    row: int
    column: int
    problem: str
    quote: bool
    always_lenient: bool


class Account:
    """How many of a table's `count` loaded rows are left out, and why.

    With `strict` True a faulty row is an error, with None too many are, and with False none is.
    """

    def __init__(self, table: Table, count: int, strict: bool | None) -> None:
        self.table, self.strict, self.remaining = table, strict, count
        self.total = count + table.broken_count
        self.left_out: Counter[str] = Counter()
        self._flaws: dict[str, Flaw] = {}
        if table.broken:
            self.left_out[_BROKEN] = table.broken_count

    @property
    def lenient(self) -> bool:
        return not self.strict

    def too_many(self, faulty: int) -> bool:
        """Whether so many faulty rows are a reason to refuse the table."""
        return self.strict is None and faulty > max(_MOST_FAULTY * self.total, _A_FEW)

    def place(self, row: int) -> str:
        """Where a row is, for the middle of a sentence."""
        return _lower(self.table.place(row))

    def enter(self, reason: str, count: int, flaw: Flaw | None) -> None:
        """Count rows out. They are sound unless the first has a `flaw`."""
        if not count:
            return
        if flaw is not None:
            if self.strict and not flaw.always_lenient:
                problem = f"{flaw.problem} Fill in or remove that row."
                raise self.table.fault(flaw.column, flaw.row, problem)
            if reason not in self._flaws or flaw.row < self._flaws[reason].row:
                self._flaws[reason] = flaw
        self.left_out[reason] += count
        self.remaining -= count

    def close(self) -> None:
        """Warn of the faulty rows, or refuse if they are too many."""
        places = {_BROKEN: _lower(self.table.broken[0])} if self.table.broken else {}
        for reason, (row, column, _, quote, _) in self._flaws.items():
            cell = self.table.written(row, column) if quote else ""
            quoted = f" ({cell[:40]!r})" if cell else ""
            places[reason] = f"{self.place(row)}, column {self.table.label(column)}{quoted}"
        faulty = sum(self.left_out[reason] for reason in places)
        notes = [f"{self.left_out[why]:,} with {why}, first on {at}" for why, at in places.items()]
        if faulty and (self.too_many(faulty) or not self.remaining):
            anyway = ", or pass strict=False to go on without them" * bool(self.remaining)
            raise ValueError(
                f"{faulty:,} of {self.total:,} rows are faulty: {'; '.join(notes)}. Check that the "
                f"right columns are read{anyway}."
            )
        if faulty:
            verb = "row is" if faulty == 1 else "rows are"
            warn(f"{faulty:,} {verb} left out, of {self.total:,}: {'; '.join(notes)}.")


class Ledger(Account):
    """An account that knows which rows are still in use. A row counts once, by its first reason."""

    def __init__(self, table: Table, count: int, strict: bool | None) -> None:
        super().__init__(table, count, strict)
        self.kept = np.ones(count, bool)

    def leave_out(self, rows: np.ndarray, reason: str) -> None:
        """Count out sound rows, such as self-loops."""
        self._drop(rows & self.kept, reason, None)

    def reject(
        self,
        rows: np.ndarray,
        reason: str,
        column: int,
        problem: str,
        *,
        quote: bool = False,
        always_lenient: bool = False,
    ) -> None:
        """Count out faulty rows, or refuse the first. A warning may `quote` its cell."""
        rows = rows & self.kept
        first = int(rows.argmax()) if len(rows) else 0
        self._drop(rows, reason, Flaw(first, column, problem, quote, always_lenient))

    def _drop(self, rows: np.ndarray, reason: str, flaw: Flaw | None) -> None:
        self.enter(reason, count := int(np.count_nonzero(rows)), flaw)
        if count:
            self.kept &= ~rows


def _lower(place: str) -> str:
    return place[:1].lower() + place[1:]
