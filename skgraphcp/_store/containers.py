"""The stored forms of our own containers.

What is read is checked in full, since the compiled kernels trust an edge table's indices.
"""

from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers import Detection, EdgeTable, GraphSeries, Positions
from skgraphcp._containers.edges import index_type
from skgraphcp._containers.shared import SharedDetection
from skgraphcp._store.tree import Form, require


def _is_array(value: Any, kinds: str, *shape: int | None) -> bool:
    """Whether this is an array of one of these kinds and this shape, where None is any length."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in kinds:
        return False
    sides = zip(value.shape, shape, strict=False)
    return value.ndim == len(shape) and all(wanted in (None, side) for side, wanted in sides)


def _is_count(value: Any) -> bool:
    return isinstance(value, int | np.integer) and bool(value >= 0)


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _edges(n: int, directed: bool, offsets: Any, rows: Any, cols: Any, weights: Any) -> EdgeTable:
    require(_is_count(n) and n < 2**31, "the number of vertices is impossible")
    require(isinstance(directed, bool | np.bool_), "directed is neither true nor false")
    require(_is_array(rows, "iu", None) and _is_array(cols, "iu", len(rows)), "edges lack an end")
    require(_is_array(offsets, "iu", None) and len(offsets), "the graphs have no offsets")
    offsets = offsets.astype(np.int64, copy=False)
    rising = offsets[0] == 0 and offsets[-1] == len(rows) and (offsets[1:] >= offsets[:-1]).all()
    require(rising, "the graphs' offsets do not fit their edges")
    inside = all(ends.min() >= 0 and ends.max() < n for ends in (rows, cols) if len(ends))
    require(inside, "an edge ends at no vertex")
    rows, cols = (ends.astype(index_type(n), copy=False) for ends in (rows, cols))
    require((rows != cols if directed else rows < cols).all(), "an edge has its ends wrong")
    in_order = np.ones(len(rows) + 1, bool)
    in_order[1:-1] = (rows[1:] > rows[:-1]) | ((rows[1:] == rows[:-1]) & (cols[1:] > cols[:-1]))
    in_order[offsets] = True
    require(in_order.all(), "the edges are out of order")
    if weights is not None:
        require(_is_array(weights, "f", len(rows)), "the weights do not fit the edges")
        require(not np.isnan(weights).any(), "a weight is no number")
        weights = weights.astype(np.float64, copy=False)
    return EdgeTable(int(n), bool(directed), offsets, rows, cols, weights)


def _series_parts(series: GraphSeries) -> dict[str, Any]:
    return {
        "times": series.times,
        "vertices": series.vertices,
        "observed": series.observed,
        "edges": series._edges,
        "categories": list(series._layers),
        "layers": list(series._layers.values()),
        "overlap": series._overlap,
        "partial": series._partial,
        "sides": series._sides,
    }


def _series(
    *,
    times: Any,
    vertices: Any,
    observed: Any,
    edges: Any,
    categories: list[Any],
    layers: list[Any],
    overlap: Any,
    partial: Any,
    sides: Any,
) -> GraphSeries:
    tables = [edges, *layers]
    require(all(isinstance(table, EdgeTable) for table in tables), "the graphs have no edges")
    require(len({(len(t), t.n, t.directed) for t in tables}) == 1, "a layer has another shape")
    named = dict(zip(categories, layers, strict=True))
    require(len(named) == len(layers), "a category is repeated")
    length, n = len(edges), edges.n
    require(isinstance(times, pd.Index) and len(times) == length, "the times do not fit")
    require(isinstance(vertices, pd.Index) and len(vertices) == n, "the vertices do not fit")
    require(vertices.is_unique, "a vertex is repeated")
    require(_is_array(observed, "b", length), "the observed times do not fit")
    require(overlap is None or _is_count(overlap), "the overlap is no count")
    require(partial is None or _is_array(partial, "b", length), "the partial bins do not fit")
    two_sides = _is_array(sides, "i", n) and np.isin(sides, (0, 1)).all()
    require(sides is None or two_sides, "the sides do not fit")
    series = GraphSeries._assemble(
        edges, times=times, vertices=vertices, observed=observed, layers=named, overlap=overlap
    )
    series._partial, series._sides = partial, sides
    return series


def _detection(kind: type[Detection], /, **parts: Any) -> Detection:
    timeline, indices, stops = parts["timeline"], parts["indices"], parts["stops"]
    require(isinstance(timeline, pd.Index), "the detection has no timeline")
    length = len(timeline)
    require(_is_array(indices, "iu", None), "the detections have no indices")
    first = parts["offset"]
    require(_is_count(first), "the offset is no count")
    require(_is_array(stops, "iu", len(indices)), "the stops do not fit the detections")
    inside = (first <= indices) & (indices < stops) & (stops <= first + length)
    require(inside.all(), "a detection lies outside the timeline")
    if (noticed := parts["noticed"]) is not None:
        require(_is_array(noticed, "iu", len(indices)), "noticed does not fit the detections")
        require(((first <= noticed) & (noticed < first + length)).all(), "noticed lies outside")
    found = kind(**parts)
    require(isinstance(found.method, str), "the detection has no method")
    require(_is_array(found.pvalues, "iuf", len(found)), "the p-values do not fit the detections")
    require(_is_array(found.statistic, "iuf", length), "the statistic does not fit the timeline")
    level = isinstance(found.threshold, int | float | np.number)
    require(level or _is_array(found.threshold, "iuf", length), "the threshold does not fit")
    require(found.views is None or len(found.views) == len(found), "the views do not fit")
    charted = isinstance(found.chart, pd.DataFrame) and len(found.chart) == length
    require(found.chart is None or charted, "the chart does not fit the timeline")
    for table in (found.vertex_scores, found.vertex_flags, found.vertex_pvalues):
        named = isinstance(found.vertices, pd.Index)
        fits = named and _is_array(table, "biuf", length, len(found.vertices))  # type: ignore[arg-type]
        require(table is None or fits, "the vertices' scores do not fit")
    return found


def _positions(values: Any, times: Any, vertices: Any, overlap: int, partial: Any) -> Positions:
    require(_is_array(values, "f", len(times), len(vertices), None), "the positions do not fit")
    return Positions(values, times, vertices, overlap, partial)


FORMS = [
    Form("edges", (EdgeTable,), _fields, _edges),
    Form("GraphSeries", (GraphSeries,), _series_parts, _series, family=True),
    Form("Detection", (Detection,), _fields, partial(_detection, Detection)),
    Form("SharedDetection", (SharedDetection,), _fields, partial(_detection, SharedDetection)),
    Form(
        "Positions",
        (Positions,),
        lambda positions: {name.lstrip("_"): part for name, part in _fields(positions).items()},
        _positions,
    ),
]
