"""`parse_edge_frame` for a log in parts: add up the edges of each bin."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import MAX_BINS
from skgraphcp._containers import EdgeTable
from skgraphcp._containers.binning import Bins, bin_times
from skgraphcp._containers.coverage import rows_beyond
from skgraphcp._containers.edge_frames import apart, vertex_codes
from skgraphcp._containers.edges import edge_keys
from skgraphcp._containers.tally import Tally
from skgraphcp._io.edge_rows import Binning, named_as_given
from skgraphcp._io.large.edges import Selection, at, earliest
from skgraphcp._io.large.parts import Part, Parts
from skgraphcp._io.large.times import times_of
from skgraphcp._io.names import Numbering


class Grid(NamedTuple):
    """The bins of a log whose first and last times within its bounds are `span`."""

    bins: Bins
    span: pd.Index
    settings: tuple[Any, Any, Any]

    @classmethod
    def of(cls, parts: Parts, selection: Selection, span: pd.Index, how: Binning) -> "Grid":
        times = span if how.freq is not None else earliest(parts, selection, span, MAX_BINS + 1)[0]
        bins = bin_times(times, how.freq, how.start, how.end)
        return cls(bins._replace(steps=np.zeros(0, int)), span, (how.freq, how.start, how.end))

    def steps(self, times: pd.Index) -> np.ndarray:
        """The bin of each time. Beside the whole log's first and last, they get the same bins."""
        if self.bins.stop is None:
            return self.bins.starts.searchsorted(times)
        return bin_times(self.span.append(times), *self.settings).steps[2:]


def final_vertices(
    every: pd.DataFrame, inside: pd.DataFrame, numbering: Numbering, how: Binning
) -> tuple[Numbering, pd.Index, np.ndarray | None]:
    """From the `vertex_frame` of all edges and of those in the bins: positions, names and sides."""
    frame, vertices = named_as_given(pd.concat([inside, every], ignore_index=True), how.vertices)
    ends = {end: frame[end] for end in ("source", "target")}
    if how.kinds is not None:
        ends |= apart(ends, dict(zip(ends, how.kinds, strict=True)))
    *positions, labels = vertex_codes(
        ends["source"][: len(inside)], ends["target"][: len(inside)], vertices
    )
    moved = {}
    for end, own, old in zip(ends, positions, numbering[:2], strict=True):
        position = np.zeros(len(inside[end].cat.categories), own.dtype)
        position[inside[end].array.codes] = own
        moved[f"{end}s"] = position[old]
    sides = (np.bincount(positions[1], minlength=len(labels)) > 0).astype(np.int8)
    return numbering._replace(**moved), labels, None if how.kinds is None else sides


class Sums(NamedTuple):
    """The rows in each bin, `rows_beyond`, the edges, and those of each category."""

    counts: np.ndarray
    beyond: np.ndarray
    edges: EdgeTable
    layers: list[EdgeTable]


def add_up(
    parts: Parts,
    selection: Selection,
    grid: Grid,
    n: int,
    directed: bool,
    layers: np.ndarray | None,
) -> Sums:
    """Bin the edges among `n` vertices. `layers` has the layer of each code of a category."""
    length = len(grid.bins.starts)
    shape: dict[str, Any] = {"length": length, "n": n, "directed": directed}
    counts, beyond, total, *layered = parts.fold(partial(_sums, selection, grid, shape, layers))
    tables = []
    if layers is not None:
        stack = EdgeTable.from_totals(*layered[0].totals(), **_stacked(shape, layers))
        spans = (stack.span(first, first + length) for first in range(0, len(stack), length))
        tables = [EdgeTable.chain([span]) for span in spans]
    return Sums(counts, beyond, EdgeTable.from_totals(*total.totals(), **shape), tables)


def _stacked(shape: dict[str, Any], layers: np.ndarray) -> dict[str, Any]:
    """The shape of all the layers, one after another."""
    return shape | {"length": shape["length"] * (int(layers.max()) + 1)}


def _sums(
    selection: Selection, grid: Grid, shape: dict[str, Any], layers: np.ndarray | None, part: Part
) -> list[Any]:
    roles, length = selection.roles, shape["length"]
    sources, targets, rows = selection.ends(part)
    times = at(times_of(roles.time[0], part), rows)
    weights = None if roles.weight is None else at(part["weight"], rows)
    steps = grid.steps(times)
    sums = [
        np.bincount(steps, minlength=length),
        rows_beyond(grid.bins._replace(steps=steps), times, grid.span),
        Tally(*edge_keys(steps, sources, targets, weights, **shape)),
    ]
    if layers is not None:
        steps = steps + length * layers.take(at(part["codes", roles.category], rows))
        sums.append(Tally(*edge_keys(steps, sources, targets, weights, **_stacked(shape, layers))))
    return sums
