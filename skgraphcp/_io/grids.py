"""Unfold a monthly series that is printed with a row for each year and a column for each month."""

import re

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import MONTH
from skgraphcp._io.tables import FrameTable, Table


def unfolded(table: Table) -> Table | None:
    """The table with a row for each month; None if it is no such grid."""
    months = [i for i, name in enumerate(table.names) if re.fullmatch(MONTH, name, re.I)]
    years = [cell for cell in table.sample[0] if re.fullmatch(r"(?:1[6-9]|20)\d\d", cell)]
    # A year that comes twice belongs to two series.
    once = len(set(years)) == len(years) >= 0.9 * len(table.sample[0])
    if len(months) != 12 or table.names[months[0]][:3].lower() != "jan" or not once:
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
