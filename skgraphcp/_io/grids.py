"""Unfold a monthly series that is printed with a row for each year and a column for each month."""

import re

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import MONTH, name_key, role_of, words_of
from skgraphcp._io.tables import FrameTable, Table

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


def _may_hold_years(name: str) -> bool:
    """Stores and accounts, too, have numbers such as 2001 and a column for each month."""
    unnamed = name_key(name) in ("", "unnamed0", "index", "rownames", "x")
    return (
        unnamed
        or role_of(name) == "time"
        or bool({"year", "years", "yr", "yyyy"} & set(words_of(name)))
    )


def unfolded(table: Table) -> Table | None:
    """The table with a row for each month; None if it is no such grid."""
    months = [i for i, name in enumerate(table.names) if re.fullmatch(MONTH, name, re.I)]
    years = [cell for cell in table.sample[0] if re.fullmatch(r"(?:1[6-9]|20)\d\d", cell)]
    # A year that comes twice belongs to two series.
    once = len(set(years)) == len(years) >= 0.9 * len(table.sample[0])
    in_order = " ".join(table.names[i][:3].lower() for i in months) == _MONTHS
    if not (in_order and once and _may_hold_years(table.names[0])):
        return None
    warn(
        "The table is read as one monthly signal, with a row for each year; any other columns are "
        "left out. For a signal in each column, pass transpose=False."
    )
    whole = table.whole()
    cells = whole.cells()
    written = [str(year).removesuffix(".0") for year in cells[0]]
    times = [f"{year}-{month:02}" for year in written for month in range(1, 13)]
    values = cells[months].to_numpy(object).ravel()
    # The last year may not be over.
    count = np.flatnonzero(pd.notna(values)).max(initial=0) + 1
    frame = pd.DataFrame({"time": times, "value": values})[:count].infer_objects()
    result = FrameTable(frame, lambda row: whole.place(row // 12))
    result.decimal, result.lenient, result.broken = whole.decimal, whole.lenient, whole.broken
    return result
