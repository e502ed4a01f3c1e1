"""Keep the account of rows part by part, and enter it as if the table had been read whole."""

from collections.abc import Mapping
from functools import partial
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._io.large.parts import Part, Parts, Work
from skgraphcp._io.ledger import Account, Flaw, Ledger
from skgraphcp._io.tables import FrameTable, Table


class CellFault(ValueError):
    """A column, a row of a part and a problem. Only the whole table can say where that row is."""


class Entry(NamedTuple):
    """The arguments of `Account.enter`."""

    reason: str
    rows: int
    flaw: Flaw | None


class Columns(FrameTable):
    """What the work on a part may know of its table."""

    def __init__(self, table: Table) -> None:
        super().__init__(pd.DataFrame([[""] * len(table.names)]))
        self.names, self.types, self.decimal = table.names, table.types, table.decimal

    def fault(self, column: int, row: int, problem: str) -> ValueError:
        return CellFault(column, row, problem)


class Journal(Ledger):
    """The ledger of one part. It lists every entry, even of no rows, and refuses none."""

    def __init__(self, columns: Columns, part: Part, strict: bool | None) -> None:
        super().__init__(columns, part["rows"], strict)
        self.entries: list[Entry | CellFault] = []
        if "kept" in part:
            self.kept = np.array(part["kept"])

    def enter(self, reason: str, count: int, flaw: Flaw | None) -> None:
        self.entries.append(Entry(reason, count, flaw))


class Outcome(NamedTuple):
    """What became of one part's rows, which begin at `first`. A fault is the last entry."""

    first: int
    entries: list[Entry | CellFault]
    result: Any


def judge(
    parts: Parts,
    account: Account,
    step: Work,
    each: Mapping[int, Any] | None = None,
    *,
    lasting: bool = True,
) -> list[Outcome]:
    """Do `step(part, journal)`, which gives new values for the part and a result.

    If it is `lasting`, later steps do not see the rows that it leaves out.
    """
    work = partial(_judged, step, Columns(account.table), account.strict, lasting)
    firsts = parts.firsts[:-1] if each is None else parts.firsts[list(each)]
    done = zip(firsts.tolist(), parts.update(work, each), strict=True)
    return [Outcome(first, *outcome) for first, outcome in done]


def _judged(
    step: Work, columns: Columns, strict: bool | None, lasting: bool, part: Part, *own: Any
) -> tuple[Part, tuple[list[Entry | CellFault], Any]]:
    journal = Journal(columns, part, strict)
    try:
        values, result = step(part, journal, *own)
    except CellFault as fault:
        return {}, ([*journal.entries, fault.with_traceback(None)], None)
    if lasting and any(isinstance(entry, Entry) and entry.rows for entry in journal.entries):
        values = {**values, "kept": journal.kept}
    return values, (journal.entries, result)


def enter(account: Account, outcomes: list[Outcome]) -> list[Any]:
    """Enter the first entry of every part, then the second, and so on. Gives the results."""
    for turn in zip_longest(*(outcome.entries for outcome in outcomes)):
        entries = list(zip((outcome.first for outcome in outcomes), turn, strict=True))
        for first, entry in entries:
            if isinstance(entry, CellFault):
                raise placed(account.table, entry, first)
        for first, entry in entries:
            if isinstance(entry, Entry):
                flaw = entry.flaw and entry.flaw._replace(row=first + entry.flaw.row)
                account.enter(entry.reason, entry.rows, flaw)
    return [outcome.result for outcome in outcomes]


def placed(table: Table, fault: CellFault, first: int) -> ValueError:
    """The error for a fault in the part that begins at row `first`."""
    column, row, problem = fault.args
    return table.fault(column, first + row, problem)
