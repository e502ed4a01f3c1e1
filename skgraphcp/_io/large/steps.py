"""The work of `PartedLog` on one part. Those that take a journal are for `judge`."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._io.bounds import reject_beyond, within
from skgraphcp._io.edge_rows import count_out, parse_weights
from skgraphcp._io.large.edges import Selection, at
from skgraphcp._io.large.journal import Journal
from skgraphcp._io.large.parts import Part
from skgraphcp._io.large.times import times_of
from skgraphcp._io.names import Nameless, reject_blank_labels
from skgraphcp._io.strays import reach, real_ticks
from skgraphcp._io.times import are_whole

Limits = tuple[float, float]
Changes = tuple[Part, None]


def from_zero(column: int, part: Part) -> Changes:
    return {"time": times_of(column, part) - pd.Timestamp(0)}, None


def real_reach(selection: Selection, part: Part, limits: Limits) -> Limits:
    return reach(real_ticks(selection.times(part)), *limits)


def reject_strays(
    column: int, bounds: dict[str, Any], limits: Limits, part: Part, journal: Journal
) -> Changes:
    reject_beyond(journal, times_of(column, part), column, bounds, limits)
    return {}, None


def read_weights(column: int, part: Part, journal: Journal) -> Changes:
    return {"weight": parse_weights(journal, part[column], column)}, None


def reject_uncategorized(column: int, blank: np.ndarray, part: Part, journal: Journal) -> Changes:
    reject_blank_labels(journal, column, blank[part["codes", column]])
    return {}, None


def reject_nameless(
    columns: tuple[int, int], nameless: Nameless, part: Part, journal: Journal
) -> Changes:
    nameless.reject(journal, columns, [part["codes", column] for column in columns])
    return {}, None


def has_whole_times(selection: Selection, part: Part) -> bool:
    return are_whole(selection.times(part))


def with_whole_times(column: int, part: Part) -> Changes:
    times = np.where(part.get("kept", True), times_of(column, part), 0)
    return {"time": pd.Index(times.astype(np.int64))}, None


def first_marked(selection: Selection, marked: np.ndarray, part: Part) -> tuple[int, int] | None:
    """The first row whose first column has a `marked` vertex, and that vertex."""
    sources, targets, rows = selection.ends(part)
    vertices = targets if selection.roles.source else sources
    for edge in np.flatnonzero(marked[vertices])[:1]:
        return int(edge if rows is None else rows[edge]), int(vertices[edge])
    return None


def count_idle_rows(
    selection: Selection, bounds: dict[str, Any], bipartite: bool, part: Part, journal: Journal
) -> Changes:
    roles = selection.roles
    sources, targets, rows = selection.ends(part)
    inside = np.ones(len(sources), bool)
    if bounds:
        inside = within(at(times_of(roles.time[0], part), rows), bounds)
    weights = None if roles.weight is None else at(part["weight"], rows)
    count_out(journal, rows, inside, None if bipartite else sources != targets, weights)
    return {}, None
