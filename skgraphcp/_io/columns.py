"""Decide which column plays which role."""

import numbers
from collections.abc import Collection
from itertools import combinations

from skgraphcp._checks import preview
from skgraphcp._io.cells import name_key, role_of, tidy
from skgraphcp._io.tables import Table
from skgraphcp._io.times import epoch_unit

Column = str | int


def choices(table: Table, columns: Collection[int] | None = None) -> str:
    columns = range(len(table.names)) if columns is None else columns
    if table.has_header:
        return preview([table.names[i] or i for i in columns], 12)
    shown = [f"{i} (starts with {table.sample[i][0][:30]!r})" for i in columns]
    return ", ".join(shown[:8]) + " and so on" * (len(shown) > 8)


def locate(table: Table, role: str, column: Column) -> int:
    """The position of a column given by name, in any letter case, or by position."""
    found = []
    if isinstance(column, str):
        found = [i for i, name in enumerate(table.names) if name == tidy(column)] or [
            i for i, name in enumerate(table.names) if name and name_key(name) == name_key(column)
        ]
        if not found and column.isdecimal() and int(column) < len(table.names):
            found = [int(column)]
    elif isinstance(column, numbers.Integral) and not isinstance(column, bool):
        found = [int(column)] if 0 <= column < len(table.names) else []
    if len(found) > 1:
        raise ValueError(
            f"Several columns are named {column!r}. Set {role}= to a position: {preview(found)}."
        )
    if not found:
        raise ValueError(f"There is no column {column!r}. Set {role}= to one of {choices(table)}.")
    return found[0]


def named(table: Table, role: str, taken: Collection[int] = ()) -> list[int]:
    """The free columns with a usual name for `role`. The role's own name beats its synonyms."""
    found = [i for i, name in enumerate(table.names) if i not in taken and role_of(name) == role]
    exact = [i for i in found if name_key(table.names[i]) == role and role != "time"]
    return exact or [i for i in found if len(table.names[i]) > 1] or found


def is_row_label(table: Table, column: int) -> bool:
    """Whether a column is the unnamed index that pandas and R save."""
    name = table.names[column]
    if not table.has_header:
        return False
    if name.startswith("Unnamed: ") or (column == 0 and not name):
        return True
    cells = table.sample[column]
    counts = any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))
    return column == 0 and name in ("X", "...1", "index", "level_0") and counts


def with_clock(table: Table, column: int, taken: Collection[int] = ()) -> list[int]:
    """A time column, followed by the column that has its time of day if that is separate."""
    if table.types[column] != "date" or any(":" in cell for cell in table.sample[column]):
        return [column]
    clocks = [i for i, kind in enumerate(table.types) if kind == "clock" and i not in taken]
    clocks = [
        i
        for i in clocks
        if role_of(table.names[i]) == "time" or (i == column + 1 and not table.names[i])
    ]
    return [column, *clocks[:1]]


def holds_epochs(table: Table, column: int) -> bool:
    """Whether most of a column's first values are plausible counts from 1970."""
    wholes = [cell.partition(".")[0] for cell in table.sample[column]]
    return sum(w.isdecimal() and bool(epoch_unit(float(w))) for w in wholes) > len(wholes) / 2


def time_candidates(table: Table, taken: Collection[int] = ()) -> list[int]:
    """The columns with the best claim to hold the time."""
    free = [i for i in range(len(table.names)) if i not in taken]
    dates = [i for i in free if table.types[i] == "date"]
    by_name = named(table, "time", taken)
    if dates:
        by_name = [i for i in by_name if table.types[i] != "clock"]
    clocks = [i for i in free if table.types[i] == "clock"]
    dated = [i for i in by_name if i in dates]
    return dated or by_name or dates or named(table, "step", taken) or clocks


def ask_for_time(table: Table, candidates: list[int]) -> ValueError:
    """The error for a file with no obvious time column, or with several."""
    known = choices(table, candidates or None)
    return ValueError(f"Cannot tell which column is the time. Set time= to one of {known}.")


def ask_for_ends(table: Table, unknown: list[str]) -> ValueError:
    """The error for a log whose source or target is not obvious."""
    return ValueError(
        f"Cannot tell which columns name the vertices. Set {'= and '.join(unknown)}= to "
        f"{'two' if len(unknown) == 2 else 'one'} of {choices(table)}."
    )


def check_log_width(table: Table) -> None:
    """Refuse a table with too few columns to be an edge log."""
    if len(table.names) < 3:
        raise ValueError(
            "An edge log needs a source, a target and a time, but the file's only columns are "
            f"{choices(table)}. If the separator was missed, set sep=."
        )


def check_distinct(table: Table, columns: dict[str, int]) -> None:
    """Refuse a column with two roles. Any column may also be the category."""
    for role, other in combinations(sorted(columns.keys() - {"category"}), 2):
        if columns[role] == columns[other]:
            raise ValueError(
                f"{role}= and {other}= are both column {table.label(columns[role])}. Change one."
            )


def edge_columns(table: Table, given: dict[str, Column | None]) -> dict[str, int]:
    """The position of each role's column. A weight or category is only ever taken on request."""
    check_log_width(table)
    found = {role: locate(table, role, name) for role, name in given.items() if name is not None}
    for role in ("source", "target"):
        if role not in found and len(matches := named(table, role, found.values())) == 1:
            found[role] = matches[0]
    if "time" not in found:
        taken = [column for role, column in found.items() if role != "category"]
        free = [i for i in range(len(table.names)) if i not in taken]
        matches = time_candidates(table, taken) or [i for i in free if holds_epochs(table, i)]
        if len(matches) != 1:
            raise ask_for_time(table, matches)
        found["time"] = matches[0]
    taken = [*found.values(), *with_clock(table, found["time"], found.values())]
    free = [
        i
        for i, name in enumerate(table.names)
        if i not in taken
        and not is_row_label(table, i)
        and table.types[i] not in ("blank", "date", "clock")
        and role_of(name) not in ("weight", "time", "step")
    ]
    unknown = [role for role in ("source", "target") if role not in found]
    # Beside a named source, a lone column of another type is more likely a measurement.
    ends = [found[role] for role in ("source", "target") if role in found]
    kinds = {table.types[i] for i in free + ends}
    if unknown and (len(free) != len(unknown) or (len(unknown) == 1 and len(kinds) > 1)):
        raise ask_for_ends(table, unknown)
    found.update(zip(unknown, free, strict=False))
    check_distinct(table, found)
    return found
