"""Read a table with one row per time and one column per signal."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._io.cells import MISSING, name_key, role_of
from skgraphcp._io.codes import codes_in, warn_about_codes, without_codes
from skgraphcp._io.columns import (
    Column,
    ask_for_time,
    is_row_label,
    locate,
    time_candidates,
    with_clock,
)
from skgraphcp._io.files import FilePath
from skgraphcp._io.formats import Dialect, table_in
from skgraphcp._io.layout import QUOTE_FIELDS
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.spools import read_bytes
from skgraphcp._io.tables import Table
from skgraphcp._io.times import TimeOptions, kept_times, parse_times

# The fewest rows at even steps that show a column to be a clock rather than a signal.
_FEWEST_STEPS = 10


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
    missing: float | Sequence[float] | None = None,
) -> pd.DataFrame:
    """Read a file with one row per time and one column per signal.

    Parameters
    ----------
    path : str or path
        Delimited text, JSON, Parquet, xlsx or npy; plain, or compressed with gzip, bzip2, xz, zip.
    time : str, int or False, optional
        The time column, by name or zero-based position; False if there is none. By default, the
        column of dates, one with a name such as time, or a first column that counts at even steps.
    columns : sequence of str or int, optional
        The signals to read. By default, every column but the time and an unnamed index.
    time_unit, time_format, dayfirst, tz : optional
        How to read the times, as for :func:`read_edges`.
    sep, header, skip_rows, comment, decimal, encoding, sheet : optional
        The layout of the file, as for :func:`read_edges`.
    missing : float, list of floats or False, optional
        The numbers that mean "not recorded", such as -999. By default a likely one gets a warning
        and is kept; False keeps it with none.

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
    dialect = Dialect(sep, header, skip_rows, comment, decimal, encoding, sheet)
    table = table_in(read_bytes(path), dialect, path)
    chosen = named_columns(table, columns)
    when = signal_time(table, time, chosen or [], options)
    chosen = usual_signals(table, when) if chosen is None else chosen
    raw = load_signals(table, chosen, when, options)
    ledger = Ledger(table, len(raw), strict=True)
    times = parse_times(ledger, raw, when, options, False) if when else None
    signals = signal_frame(ledger, parse_signals(ledger, raw, chosen, missing), times, when)
    if missing is None:
        warn_about_codes(signals)
    return signals


def named_columns(table: Table, columns: Iterable[Column] | None) -> list[int] | None:
    """The positions of the signals that the user has listed."""
    if columns is None:
        return None
    names = [columns] if isinstance(columns, str | int) else columns
    return [locate(table, "columns", name) for name in names]


def usual_signals(table: Table, when: list[int], field: str | None = None) -> list[int]:
    """All columns but the time, a saved index and remarks. Of quotes, only one `field`."""
    if table.fields is None:
        free = [i for i in range(len(table.names)) if not (i in when or is_row_label(table, i))]
        return _without_text(table, free)
    known = {name_key(name): name for name in dict.fromkeys(table.fields) if name}
    field = field or next(name for name in QUOTE_FIELDS if name in table.fields)
    if name_key(field) not in known:
        raise ValueError(
            f"There is no {field!r}. Set value= to one of {preview(known.values(), 9)}."
        )
    return [i for i, name in enumerate(table.fields) if name == known[name_key(field)]]


def load_signals(
    table: Table,
    chosen: list[int],
    when: list[int],
    options: TimeOptions,
    labels: Iterable[int] = (),
) -> pd.DataFrame:
    """All rows of the signals and the time."""
    _check_signals(table, chosen)
    numeric = [i for i in when if options.is_numeric(table, i)]
    table.reads_iso_dates = options.form is None
    return table.load(list(labels), chosen + numeric, [i for i in when if i not in numeric])


def parse_signals(
    ledger: Ledger, raw: pd.DataFrame, chosen: list[int], missing: Any
) -> dict[int, np.ndarray]:
    """The numbers of each column. If lenient, other cells are gaps, and rows of them are faulty."""
    table, values, unreadable = ledger.table, {}, {}
    for i in chosen:
        fault = partial(table.fault, i)
        values[i] = parse_numbers(raw[i], table.decimal, fault, lenient=ledger.lenient)
        if ledger.lenient and (gaps := np.isnan(values[i]) & raw[i].notna().to_numpy()).any():
            gaps[gaps] = [str(cell).strip() not in MISSING for cell in raw[i][gaps]]
            unreadable[i] = gaps
    if unreadable:
        some = np.any(list(unreadable.values()), axis=0)
        no_number = some & np.all([np.isnan(column) for column in values.values()], axis=0)
        if len(chosen) > 1:
            first = next(
                i
                for i, gaps in unreadable.items()
                if gaps[no_number.argmax()] or not no_number.any()
            )
            ledger.reject(no_number, "no numbers", first, "the row has no numbers.", quote=True)
        _warn_about_cells(ledger, raw, unreadable)
    # A separator at the end of each line leaves a column with no name and no values.
    values = {i: v for i, v in values.items() if table.names[i] or not np.isnan(v).all()}
    if not values:
        raise ValueError(
            "The file has no column of signals. If the separator was missed, set sep=."
        )
    codes = codes_in(missing)
    return {i: without_codes(column, codes) for i, column in values.items()}


def _warn_about_cells(ledger: Ledger, raw: pd.DataFrame, unreadable: dict[int, np.ndarray]) -> None:
    cells = {i: rows & ledger.kept for i, rows in unreadable.items() if (rows & ledger.kept).any()}
    if not cells:
        return
    row, column = min((int(rows.argmax()), i) for i, rows in cells.items())
    worst = max(cells, key=lambda i: cells[i].sum())
    if ledger.too_many(int(cells[worst].sum())):
        row, column = int(cells[worst].argmax()), worst
        problem = (
            f"{str(raw[column].iloc[row])[:60]!r} is not a number, like {cells[worst].sum():,} "
            "cells of that column. List the signals with columns=, or pass strict=False to go on."
        )
        raise ledger.table.fault(column, row, problem)
    warn(
        f"Cells that are no finite number count as gaps: {sum(map(np.sum, cells.values())):,}, "
        f"first on {ledger.place(row)}, column {ledger.table.label(column)} "
        f"({str(raw[column].iloc[row])[:40]!r})."
    )


def signal_frame(
    ledger: Ledger, values: dict[int, np.ndarray], times: pd.Index | None, when: list[int]
) -> pd.DataFrame:
    """The kept rows, with names and in order of time. Closes the ledger."""
    ledger.close()
    table, kept = ledger.table, ledger.kept
    signals = pd.DataFrame({i: column[kept] for i, column in values.items()}, dtype=np.float64)
    names = [table.names[i] or i for i in values]
    if table.fields is not None and len(fields := {table.fields[i] for i in values}) == 1:
        names = [str(name).removeprefix(f"{next(iter(fields))} ") for name in names]
    signals.columns = pd.Index(names)
    if times is None:
        return signals
    index = kept_times(times, kept)
    if index.has_duplicates:
        row = int(index.duplicated().argmax())
        said = f"{table.place(np.flatnonzero(kept)[row])} repeats the time {index[row]}"
        if _clocks_go_back(index):
            warn(f"{said}, as local time does when the clocks go back. No row is left out.")
        else:
            column = table.label(when[0])
            warn(f"{said}. No row is left out; if column {column} is not the time, set time=.")
    signals.index = index.rename(table.names[when[0]] or None)
    return signals.sort_index(kind="stable")


def _clocks_go_back(times: pd.Index) -> bool:
    """Whether all that is repeated is one whole hour of one weekend's night in a year."""
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        return False
    again = times[times.duplicated()]
    hours = again.floor("h").unique()
    at_night = hours.hour.isin([23, 0, 1, 2, 3]) & (hours.day_of_week >= 4)
    whole = times.floor("h").isin(hours).sum() == 2 * len(again)
    # Dates with no time of day also lie at night.
    return bool(at_night.all() and whole and hours.year.is_unique and times.hour.nunique() > 12)


def signal_time(
    table: Table, time: Column | bool | None, signals: list[int], options: TimeOptions
) -> list[int]:
    """The time column of a table of signals, with its time of day if that is apart; or none."""
    if time is False:
        return []
    if time is not None:
        return with_clock(table, locate(table, "time", time), signals)
    found = [i for i in time_candidates(table, signals) if _may_be_time(table, i)]
    if not found and not signals and _counts_evenly(table):
        warn(
            f"Column {table.label(0)} rises at even steps, so it is read as the time. If it is a "
            "signal, pass time=False."
        )
        return [0]
    if len(found) > 1 or (not found and options != TimeOptions()):
        raise ValueError(f"{ask_for_time(table, found)} Pass time=False if there is none.")
    return with_clock(table, found[0], signals) if found else []


def _counts_evenly(table: Table) -> bool:
    if len(table.names) < 2 or table.types[0] != "number" or is_row_label(table, 0):
        return False
    cells = pd.Series([cell.replace(",", ".") for cell in table.sample[0]], dtype=object)
    steps = np.diff(pd.to_numeric(cells, errors="coerce").dropna().to_numpy(float))
    if len(steps) < _FEWEST_STEPS or not np.isfinite(steps).all():
        return False
    return bool(np.median(steps) > 0 and np.isclose(steps, np.median(steps), 0.01, 0).mean() > 0.95)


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
