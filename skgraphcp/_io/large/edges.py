"""The sound edges of a log in parts, and summaries of them."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._containers.tally import Tally
from skgraphcp._io.bounds import within
from skgraphcp._io.edge_rows import Roles
from skgraphcp._io.large.parts import Part, Parts
from skgraphcp._io.large.times import times_of
from skgraphcp._io.names import Numbering
from skgraphcp._io.samples import ticks_of, times_like


class Selection(NamedTuple):
    """The rows that are not faulty and lie within `bounds`; with a `numbering`, their edges."""

    roles: Roles
    bounds: dict[str, Any]
    numbering: Numbering | None = None

    def rows(self, part: Part) -> np.ndarray | None:
        """Those of a part, or None for all."""
        kept = part.get("kept")
        if self.bounds:
            inside = within(times_of(self.roles.time[0], part), self.bounds)
            kept = inside if kept is None else kept & inside
        return None if kept is None or kept.all() else np.flatnonzero(kept)

    def edge_rows(self, part: Part) -> np.ndarray | None:
        """The row of each edge, or None if each row has one."""
        rows = self.rows(part)
        if self.numbering is None or self.numbering.counts is None:
            return rows
        counts = self.numbering.counts[at(part["codes", self.roles.target], rows)]
        return np.repeat(np.arange(part["rows"]) if rows is None else rows, counts)

    def ends(self, part: Part) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The source, the target and the row of each edge."""
        assert self.numbering is not None
        rows = self.rows(part)
        codes = (at(part["codes", end], rows) for end in (self.roles.source, self.roles.target))
        sources, targets, cells = self.numbering.ends(*codes)
        return sources, targets, cells if rows is None else at(rows, cells)

    def times(self, part: Part) -> pd.Index:
        return at(times_of(self.roles.time[0], part), self.edge_rows(part))


def at(values: Any, rows: np.ndarray | None) -> Any:
    """The values at some rows, or all of them for None."""
    return values if rows is None else values.take(rows)


class Extent(NamedTuple):
    """How many times each part has, and the first and the last of all; none if there are none."""

    counts: list[int]
    span: pd.Index


def extent(parts: Parts, selection: Selection, like: pd.Index) -> Extent:
    counts, spans = zip(*parts.map(partial(_extent, selection)), strict=True)
    return Extent(list(counts), times_like(_span(np.concatenate(spans)), like))


def _extent(selection: Selection, part: Part) -> tuple[int, np.ndarray]:
    ticks = ticks_of(selection.times(part))
    return len(ticks), _span(ticks)


def _span(ticks: np.ndarray) -> np.ndarray:
    return np.array([ticks.min(), ticks.max()] if len(ticks) else [], ticks.dtype)


def earliest(
    parts: Parts, selection: Selection, like: pd.Index, most: int
) -> tuple[pd.Index, np.ndarray]:
    """At most so many of the first distinct times, and the number of edges at each."""
    (tally,) = parts.fold(partial(_tally, selection, most))
    ticks, counts = tally.totals()
    return times_like(ticks, like), counts


def _tally(selection: Selection, most: int, part: Part) -> list[Tally]:
    return [Tally(ticks_of(selection.times(part)), most=most)]


def used_codes(parts: Parts, selection: Selection, sizes: dict[int, int]) -> dict[int, np.ndarray]:
    """For columns of labels with so many codes, which of those occur."""
    return dict(zip(sizes, parts.fold(partial(_used, selection, sizes)), strict=True))


def _used(selection: Selection, sizes: dict[int, int], part: Part) -> list[np.ndarray]:
    rows = selection.rows(part)
    return [np.bincount(at(part["codes", i], rows), minlength=n) > 0 for i, n in sizes.items()]


def vertex_frame(
    selection: Selection, kind: pd.CategoricalDtype, used: dict[int, np.ndarray]
) -> pd.DataFrame:
    """Rows that have each source and each target of the `used` cells, in no real pairs."""
    roles, _, numbering = selection
    assert numbering is not None
    sources = np.unique(numbering.sources[used[roles.source]])
    targets = np.unique(numbering.recipients(np.flatnonzero(used[roles.target]))[0])
    size = max(len(sources), len(targets))
    ends = {"source": np.resize(sources, size), "target": np.resize(targets, size)}
    return pd.DataFrame(
        {end: pd.Categorical.from_codes(own, dtype=kind) for end, own in ends.items()}
    )
