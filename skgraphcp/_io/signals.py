"""Read a table with one row per time and one column per signal."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import role_of
from skgraphcp._io.columns import (
    Column,
    ask_for_time,
    is_row_label,
    locate,
    time_candidates,
    with_clock,
)
from skgraphcp._io.files import FilePath
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.tables import Table, open_table
from skgraphcp._io.times import TimeOptions, parse_times


def read_signals(
    path: FilePath,
    *,
    time: Column | bool | None = None,
    columns: Iterable[Column] | None = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    dayfirst: bool | None = None,
    tz: str | None = None,
    sep: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    comment: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a file with one row per time and one column per signal.

    Parameters
    ----------
    path : str or path
        Delimited text, Parquet or xlsx; plain, or compressed with gzip, bzip2, xz or zip.
    time : str, int or False, optional
        The time column, by name or zero-based position; False if there is none. By default, the
        column of dates, or one with a name such as time.
    columns : sequence of str or int, optional
        The signals to read. By default, every column but the time and an unnamed index.
    time_unit, time_format, dayfirst, tz : optional
        How to read the times, as for :func:`read_edges`.
    sep, header, skip_rows, comment, decimal, encoding, sheet : optional
        The layout of the file, as for :func:`read_edges`.

    Returns
    -------
    DataFrame of shape (T, P)
        Floats, with NaN for missing values. It is indexed and sorted by time if the file has times.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skgraphcp import read_signals
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "levels.csv")
    ...     _ = path.write_text("date;north;south\\n2021-03-02;1,5;\\n2021-03-01;2,25;4\\n")
    ...     signals = read_signals(path)
    >>> signals.to_numpy().tolist(), signals.index.day.tolist()
    ([[2.25, 4.0], [1.5, nan]], [1, 2])
    """
    options = TimeOptions(time_unit, time_format, dayfirst, tz)
    table = open_table(
        path,
        sep=sep,
        header=header,
        skip_rows=skip_rows,
        comment=comment,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    chosen = None
    if columns is not None:
        names = [columns] if isinstance(columns, str | int) else columns
        chosen = [locate(table, "columns", name) for name in names]
    when = _time_columns(table, time, chosen or [], options)
    if chosen is None:
        chosen = [i for i in range(len(table.names)) if not (i in when or is_row_label(table, i))]
        chosen = _without_text(table, chosen)
    _check_signals(table, chosen)
    numeric = bool(when) and options.is_numeric(table, when[0])
    raw = table.load([], chosen + (when if numeric else []), [] if numeric else when)
    index = parse_times(table, raw, when, options, False) if when else None
    values = {i: parse_numbers(raw[i], table.decimal, partial(table.fault, i)) for i in chosen}
    # A separator at the end of each line leaves a column with no name and no values.
    values = {i: v for i, v in values.items() if table.names[i] or not np.isnan(v).all()}
    if not values:
        raise ValueError(
            "The file has no column of signals. If the separator was missed, set sep=."
        )
    signals = pd.DataFrame(values, dtype=np.float64)
    signals.columns = pd.Index([table.names[i] or i for i in values])
    if index is None:
        return signals
    if index.has_duplicates:
        row = int(index.duplicated().argmax())
        warn(
            f"{table.place(row)} repeats the time {index[row]}. All rows are kept; if column "
            f"{table.label(when[0])} is not the time, set time=."
        )
    signals.index = index.rename(table.names[when[0]] or None)
    return signals.sort_index(kind="stable")


def _time_columns(
    table: Table, time: Column | bool | None, signals: list[int], options: TimeOptions
) -> list[int]:
    if time is False:
        return []
    if time is not None:
        return with_clock(table, locate(table, "time", time), signals)
    found = [i for i in time_candidates(table, signals) if _may_be_time(table, i)]
    if len(found) > 1 or (not found and options != TimeOptions()):
        raise ValueError(f"{ask_for_time(table, found)} Pass time=False if there is none.")
    return with_clock(table, found[0], signals) if found else []


def _may_be_time(table: Table, column: int) -> bool:
    """False for a column like T, a ticker or a temperature, whose values go up and down."""
    if table.types[column] != "number" or role_of(table.names[column]) == "time":
        return True
    cells = pd.Series([cell.replace(",", ".") for cell in table.sample[column]])
    values = pd.to_numeric(cells, errors="coerce")
    ordered = values.is_monotonic_increasing or values.is_monotonic_decreasing
    return len(table.names[column]) > 1 or (column == 0 and (ordered or table.names[0] == "t"))


def _without_text(table: Table, chosen: list[int]) -> list[int]:
    """Leave out, with a warning, columns of remarks that stand beside more columns of numbers."""
    texts = [
        i
        for i in chosen
        if table.types[i] == "text"
        and not _holds_flags(table.sample[i])
        and not any(letter.isdigit() for cell in table.sample[i] for letter in cell)
    ]
    if not texts or 2 * len(texts) >= len(chosen):
        return chosen
    warn(
        f"Columns of text are left out: {', '.join(map(table.label, texts))}. List the signals "
        "with columns= to confirm."
    )
    return [i for i in chosen if i not in texts]


def _holds_flags(cells: list[str]) -> bool:
    return {cell.lower() for cell in cells} <= {"true", "false"}


def _check_signals(table: Table, chosen: list[int]) -> None:
    seen = set()
    for column in chosen:
        name, cells = table.names[column], table.sample[column]
        if name and name in seen:
            raise ValueError(f"Several columns are named {name!r}. Rename them, or set columns=.")
        seen.add(name)
        if table.types[column] not in ("number", "blank") and not _holds_flags(cells):
            raise ValueError(
                f"Column {table.label(column)} holds {next(filter(None, cells))[:60]!r}, not "
                "numbers. Name it with time= if it is the time, or list the signals with columns=."
            )
