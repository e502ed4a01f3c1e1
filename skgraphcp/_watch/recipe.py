"""Guess how to read a log from its first rows, as `read` does, and keep the choices."""

import re
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.bounds import as_elapsed, bounds_for
from skgraphcp._io.dates import date_order, is_iso
from skgraphcp._io.edge_rows import Roles, load_columns
from skgraphcp._io.formats import table_in
from skgraphcp._io.layout import Row
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.logs import asked_bins, find_roles, role_references
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.options import Options
from skgraphcp._io.panels import panel_columns
from skgraphcp._io.reading import choose_kind
from skgraphcp._io.roles import references
from skgraphcp._io.signals import load_signals, parse_signals
from skgraphcp._io.tables import Table
from skgraphcp._io.text import TextTable
from skgraphcp._io.time_fields import without_calendar
from skgraphcp._io.times import counted_as, parse_times
from skgraphcp._watch.records import Lines, Syntax

# How far from the end of the first piece a record may begin that is still being written.
_LONGEST_RECORD = 1000


@dataclass
class Recipe:
    """The choices that hold for the whole log.

    `options` are those of `read`, whether given or guessed. `columns` has the positions of each
    role's columns, and `types` what each column holds. `times` is an empty index of the type that
    the times have, or None if there are none.
    """

    options: dict[str, Any]
    columns: dict[str, list[int]]
    types: list[str]
    has_header: bool
    fields: list[str] | None
    times: pd.Index | None
    bounds: dict[str, Any]
    # Settled by the first rows that are read: the fields of `names.Habits`, the roles whose names
    # are numbers, what the two kinds of vertices are called, the signals, and the length of a bin.
    habits: dict[str, Any] | None = None
    numbered: dict[str, bool] = field(default_factory=dict)
    kinds: list[str] | None = None
    signals: pd.Index | None = None
    step: float | None = None

    @property
    def is_log(self) -> bool:
        return "source" in self.columns

    @property
    def roles(self) -> Roles:
        single = {role: at[0] for role, at in self.columns.items() if role != "time"}
        return Roles(time=self.columns["time"], **single)

    def settle_dates(self, rows: list[Row]) -> None:
        """Keep the order of day and month, from the first dates that show it."""
        when = self.columns["time"][:1]
        if not (rows and when) or self.options.keys() & {"dayfirst", "time_format"}:
            return
        if self.types[when[0]] == "date" and not is_iso(str(rows[0].cells[when[0]]).strip()):
            texts = pd.Series([str(row.cells[when[0]]).strip() for row in rows], dtype=object)
            self.options |= date_order(
                texts, lambda i, problem: ValueError(f"Line {rows[i].line}: {problem}")
            )


@dataclass
class Memory:
    """What one piece leaves for the next.

    `anchor` is the last sound row, and is read again before each piece: a piece then always has a
    row that can be read, and one to compare its zone with. `first` and `latest` span the times so
    far. `held` has the line and cells of each row that waits for later ones.
    """

    anchor: list[Any] | None = None
    anchor_time: Any = None
    first: Any = None
    latest: Any = None
    held: list[list[Any]] = field(default_factory=list)
    # For signals: the last row before any transform, and the names that have been warned of.
    previous: pd.DataFrame | None = None
    unknown: list[str] = field(default_factory=list)


def first_table(lines: Lines, options: Options) -> Table:
    """The first lines of a log as a table, without a last record that is still open."""
    texts = ["" if i in lines.garbled else line for i, line in enumerate(lines.texts)]
    if re.match(r"\s*\[\s*\{", "\n".join(texts[:5])):
        raise ValueError("A JSON list cannot grow. Write one record on each line.")
    # A stray quote would swallow the rows below it, so the guess does without such lines.
    odd = [i for i, line in enumerate(texts) if line.count('"') % 2]
    if len(odd) % 2 and not texts[0].lstrip().startswith("{"):
        stop = len(texts) if len(texts) - odd[-1] < _LONGEST_RECORD else odd[-1] + 1
        texts[odd[-1] : stop] = [""] * (stop - odd[-1])
    data = "\n".join([*texts, ""]).encode()
    return table_in(data, replace(options.dialect, encoding=None), lenient=not options.strict)


def guess(table: Table, lines: Lines, options: Options) -> tuple[Recipe, Syntax]:
    """The columns' roles and the spelling of times. The bins are chosen once rows are read."""
    kind, signal = choose_kind(table, options)
    dated = None
    if kind == "edges":
        roles = _roles(table, options)
        columns = {role: [at] for role, at in roles._asdict().items() if isinstance(at, int)}
        columns["time"], dated = roles.time, asked_bins(options)[1]
        raw, chosen = load_columns(table, roles, options.times), role_references(table, roles)
    else:
        if options.width is not None:
            raise ValueError("Signals are watched row by row, so freq= is for edges. Leave it out.")
        when, values, labels = panel_columns(table, options, signal)
        columns = {"time": when, "values": values, "signal": labels}
        raw = load_signals(table, values, when, options.times, labels)
        named = {role: columns[role] for role in ("time", "signal") if columns[role]}
        chosen = {role: references(table, at) for role, at in named.items()}
    given = options.given()
    given.pop("strict", None)
    chosen = {"kind": kind, **chosen, **given}
    if table.decimal == ",":
        chosen["decimal"] = ","
    recipe = Recipe(chosen, columns, table.types, table.has_header, table.fields, None, {})
    times = pd.RangeIndex(len(raw))
    if columns["time"]:
        ledger = Ledger(table, len(raw), options.strict)
        times = _settle_times(recipe, ledger, raw, options, dated)
        if kind != "edges":
            cells = parse_signals(ledger, raw, values, options.missing)
            cells = without_calendar(ledger, cells, times, options.columns, long=bool(labels))
            columns["values"] = [i for i in values if i in cells]
    recipe.bounds = bounds_for(times, options)
    return recipe, _syntax(
        table, lines, options, sorted({i for at in columns.values() for i in at})
    )


def _roles(table: Table, options: Options) -> Roles:
    roles = find_roles(table, options)
    if roles.until is not None:
        warn(
            f"Column {table.label(roles.until)} seems to say when each edge ends, but a watched "
            "edge counts only in the bin where it starts. Pass until=False to confirm."
        )
    return roles._replace(until=None)


def _settle_times(
    recipe: Recipe, ledger: Ledger, raw: pd.DataFrame, options: Options, dated: bool | None
) -> pd.Index:
    when, table = recipe.columns["time"], ledger.table
    times = as_elapsed(parse_times(ledger, raw, when, options.times, dated), options)
    if not ledger.kept.any():
        ledger.close()
    counted = len(when) == 1 and options.times.is_numeric(table, when[0])
    if counted and times.dtype.kind == "M" and options.time_unit is None:
        fault = partial(table.fault, when[0])
        numbers = parse_numbers(raw[when[0]], table.decimal, fault, lenient=True)
        recipe.options |= counted_as(numbers.astype(np.float64))
    recipe.times = times[:0]
    return times


def _syntax(table: Table, lines: Lines, options: Options, needed: list[int]) -> Syntax:
    names, skipped = table.names, options.skip_rows or 0
    if not isinstance(table, TextTable):
        return Syntax(None, names, needed, names, skip_rows=skipped)
    top = [line for line in lines.texts[skipped : table.first_line - 1] if line.strip()]
    return Syntax(table.sep, names, needed, names, top[-100:], options.comment, skipped)
