"""Rows of any origin as columns that can be sampled, loaded, and traced back to their place."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._io.cells import column_type, tidy
from skgraphcp._io.layout import two_level_names

# A survey takes about this many cells, in runs of rows that are spread over the table.
SURVEY_CELLS, SURVEY_RUNS = 60_000, 40
SAMPLE_HEAD = 200
NO_ROWS = "The table has no rows. Check the export that made it."
# What joins the items of a cell that holds a list.
LIST_MARK = "\x1f"


class Table(ABC):
    """Columns addressed by position. `sample` has the first cells of each one, as text."""

    names: list[str]
    sample: list[list[str]]
    has_header: bool = True
    # In a table of quotes, what each column gives: Close, Volume and so on.
    fields: list[str] | None = None
    comments: Sequence[str] = ()
    decimal: str | None = None
    reads_iso_dates: bool = True
    # A lenient table passes over records that do not fit, and lists their places in `broken`.
    lenient: bool = False
    broken: Sequence[str] = ()
    # Whether its rows stay outside memory, as those of `large.tables.PartedTable` do.
    parted: bool = False

    @property
    def broken_count(self) -> int:
        return len(self.broken)

    def whole(self) -> "Table":
        """The same table with all its rows in memory."""
        return self

    @cached_property
    def types(self) -> list[str]:
        """What each column seems to hold."""
        return [column_type(cells) for cells in self.sample]

    def label(self, column: int) -> str:
        """A column's name or position, for a message."""
        return repr(self.names[column] or column)

    def reference(self, column: int) -> str | int:
        """How an argument would name a column."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 and "," not in name else column

    def fault(self, column: int, row: int, problem: str) -> ValueError:
        """The error for one cell."""
        return ValueError(f"{self.place(row)}, column {self.label(column)}: {problem}")

    @cached_property
    @abstractmethod
    def survey(self) -> list[list[str]]:
        """Like `sample`, but from all over the table, whose first rows may all be alike."""

    @abstractmethod
    def place(self, row: int) -> str:
        """Where the user will find a row."""

    @abstractmethod
    def written(self, row: int, column: int) -> str:
        """A cell as the user will find it."""

    @abstractmethod
    def cells(self) -> pd.DataFrame:
        """All rows of all columns, with text left as it is."""

    @abstractmethod
    def load(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame:
        """All rows of these columns. Those with a cell that is no number stay text."""


class FrameTable(Table):
    """Columns that are in memory already. `place` names a row, if its number does not."""

    def __init__(self, frame: pd.DataFrame, place: Callable[[int], str] | None = None) -> None:
        if frame.empty:
            raise ValueError(NO_ROWS)
        self.has_header = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
        names = [str(name) if self.has_header else "" for name in frame.columns]
        if frame.columns.nlevels == 2:
            levels = (list(map(str, frame.columns.get_level_values(i))) for i in (0, 1))
            names, self.fields = two_level_names(*levels)
        index = frame.index
        frame = frame.set_axis(range(len(names)), axis=1).reset_index(drop=True)
        # Dask gives a name to the index that it saves, if that has none.
        if (
            any(name and name != "__null_dask_index__" for name in index.names)
            or index.dtype.kind not in "iu"
        ):
            names = [str(name or "") for name in index.names] + names
            self.fields = self.fields and [""] * index.nlevels + self.fields
            frame = pd.concat([index.to_frame(index=False), frame], axis=1, ignore_index=True)
        for column in np.flatnonzero(frame.dtypes == np.dtype(object)):
            if pd.api.types.infer_dtype(frame[column]) in ("mixed", "mixed-integer"):
                frame[column] = frame[column].map(_flat)
        self.names, self._frame, self._place = list(map(tidy, names)), frame, place
        self.sample = as_text(frame.head(SAMPLE_HEAD))

    @cached_property
    def survey(self) -> list[list[str]]:
        return as_text(self._frame.iloc[survey_rows(len(self._frame), len(self.names))])

    def place(self, row: int) -> str:
        return f"Row {row + 1}" if self._place is None else self._place(row)

    def written(self, row: int, column: int) -> str:
        return written_as(self._frame[column].iloc[row])

    def cells(self) -> pd.DataFrame:
        return self._frame

    def load(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame:
        return self._frame


def survey_rows(count: int, width: int) -> np.ndarray:
    """The rows that a survey takes, of a table of this size."""
    run = max(SURVEY_CELLS // width // SURVEY_RUNS, 3)
    firsts = np.linspace(0, max(count - run, 0), SURVEY_RUNS).astype(int)
    rows = np.unique(firsts[:, None] + np.arange(run))
    return rows[rows < count]


def written_as(cell: Any) -> str:
    """A value for a message. A blank elsewhere in its column may have made 1 into 1.0."""
    if pd.isna(cell):
        return ""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def _flat(cell: Any) -> Any:
    if isinstance(cell, list | tuple | set | np.ndarray):
        return LIST_MARK.join(map(str, cell))
    return str(cell) if isinstance(cell, dict) else cell


def as_text(frame: pd.DataFrame) -> list[list[str]]:
    """The cells of each column."""
    return [[tidy(str(cell)) for cell in cells.tolist()] for _, cells in frame.items()]
