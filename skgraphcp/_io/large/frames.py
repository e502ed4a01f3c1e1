"""A table that comes as many frames: the partitions of a Dask DataFrame, or runs of Parquet."""

from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from functools import cached_property, partial
from operator import itemgetter
from typing import Any, Self

import numpy as np
import pandas as pd

from skgraphcp._checks import preview
from skgraphcp._io.formats import Dialect
from skgraphcp._io.large.cluster import OnCluster, active_client
from skgraphcp._io.large.parts import Part, Parts, Spool
from skgraphcp._io.large.tables import Contents, Loaded, PartedTable, narrow
from skgraphcp._io.names import spell
from skgraphcp._io.tables import (
    NO_ROWS,
    SAMPLE_HEAD,
    FrameTable,
    Table,
    as_text,
    survey_rows,
    written_as,
)


class ManyFrames(PartedTable):
    """`parts` are made by `frame_part`. `place` names a row, if its number does not."""

    def __init__(
        self,
        parts: Parts,
        dialect: Dialect,
        lenient: bool,
        place: Callable[[int], str] | None = None,
    ) -> None:
        if not parts.sizes:
            raise ValueError(NO_ROWS)
        first, *others = parts.map(itemgetter("layout"))
        if other := next((layout for layout in others if layout != first), None):
            raise ValueError(
                f"Some partitions have the columns {preview(first[0], 12)}, and others "
                f"{preview(other[0], 12)}. Give them all the same."
            )
        self.names, self.has_header, self.fields = first
        self._parts, self._place, self._count = parts, place, sum(parts.sizes)
        self.decimal, self.lenient = dialect.decimal, lenient
        self.sample = self._as_text(np.arange(min(SAMPLE_HEAD, self._count)))

    def _as_text(self, rows: np.ndarray) -> list[list[str]]:
        return as_text(self._parts.take(partial(_frame, len(self.names)), rows))

    @cached_property
    def survey(self) -> list[list[str]]:
        return self._as_text(survey_rows(self._count, len(self.names)))

    def place(self, row: int) -> str:
        return f"Row {row + 1}" if self._place is None else self._place(row)

    def written(self, row: int, column: int) -> str:
        return written_as(self._parts.take(itemgetter(column), np.array([row])).iloc[0])

    def whole(self) -> Table:
        frames = self._parts.map(partial(_frame, len(self.names)))
        table = FrameTable(pd.concat(frames, ignore_index=True), self._place)
        table.names, table.has_header, table.fields = self.names, self.has_header, self.fields
        table.decimal, table.lenient = self.decimal, self.lenient
        table.comments, table.broken = self.comments, self.broken
        return table

    def load_parts(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> Loaded:
        columns = list(dict.fromkeys(labels))
        self._parts.update(partial(_factorized, columns, [*numbers, *texts]))
        found = self._parts.fold(partial(_distinct, columns))
        names = dict(zip(columns, found, strict=True))
        self._parts.update(partial(_recoded, {i: own.names for i, own in names.items()}))
        return Loaded(self._parts, {column: own.texts for column, own in names.items()})


def frame_part(frame: pd.DataFrame) -> Part:
    """The columns of a frame, as a table has them."""
    if frame.empty:
        return {"rows": 0}
    table = FrameTable(frame)
    layout = table.names, table.has_header, table.fields
    return {"rows": len(frame), "layout": layout, **dict(table.cells().items())}


def spooled(frames: Iterable[pd.DataFrame], stack: ExitStack) -> Parts:
    """Parts on this machine, for frames that come one at a time."""
    parts = Spool(stack)
    for part in map(frame_part, frames):
        if part["rows"]:
            parts.append(part)
    return parts


def dask_frames(frame: Any, dialect: Dialect, lenient: bool, stack: ExitStack) -> Table:
    """A Dask DataFrame on the user's cluster; without one, here, a partition at a time."""
    partitions = frame.to_delayed()
    if (client := active_client()) is None:
        parts = spooled((partition.compute() for partition in partitions), stack)
    else:
        parts = OnCluster(client, frame_part, client.compute(partitions), stack)
    return ManyFrames(parts, dialect, lenient)


class _Names:
    """The distinct values of a column, and whether it has blanks."""

    def __init__(self, names: pd.Index, blank: bool) -> None:
        self.names, self.blank = names, blank

    def __iadd__(self, later: Self) -> Self:
        both = self.names, later.names
        if self.names.dtype != later.names.dtype:  # Long integers must not be rounded to floats.
            both = self.names.astype(object), later.names.astype(object)
        self.names, self.blank = both[0].append(both[1]).unique(), self.blank or later.blank
        return self

    @property
    def texts(self) -> list[str]:
        return [*map(spell, self.names.tolist())] + [""] * self.blank


def _frame(width: int, part: Part) -> pd.DataFrame:
    return pd.DataFrame({column: part[column] for column in range(width)}, copy=False)


def _factorized(labels: list[int], others: list[int], part: Part) -> tuple[Part, None]:
    values: dict[Any, Any] = {("contents", i): Contents.of(part[i]) for i in others}
    for column in labels:
        codes, names = pd.factorize(part[column])
        if isinstance(names, pd.CategoricalIndex):
            names = names.astype(names.categories.dtype)
        values["own codes", column] = narrow(codes + 1)
        values["names", column] = names, bool((codes < 0).any())
    return values, None


def _distinct(columns: list[int], part: Part) -> list[_Names]:
    return [_Names(*part["names", column]) for column in columns]


def _recoded(names: dict[int, pd.Index], part: Part) -> tuple[Part, None]:
    values: dict[Any, Any] = {}
    for column, every in names.items():
        own = part["names", column][0].astype(every.dtype)
        codes = narrow(np.append(len(every), every.get_indexer(own)))
        values["codes", column] = codes.take(part["own codes", column])
    return values, None
