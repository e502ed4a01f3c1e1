"""Run a step that we did not write on one piece after another.

Such a step may look back, so each piece is led by some earlier rows. Whether that gives the batch's
answer is checked: in the warm-up, and then at every update on the last of those rows.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from skgraphcp._containers import GraphSeries
from skgraphcp._containers.frames import as_pandas
from skgraphcp._inputs import is_graph_input
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stream.pieces import chain, observed, part, tail

# Graphs are costly, so these short reaches are tried first. Otherwise a step is led by this many
# rows, or by as many as the warm-up had.
_SHORT_REACHES, _LONG_REACH = (0, 1, 2, 4, 8), 128
_TOLERANCE = 1e-7


def in_context(name: str, function: Callable[[Any], Any], X: Any, past: Past) -> Any:
    """What `function` gives for this piece when it is applied to the whole series so far."""

    def apply(rows: Any) -> Any:
        return _as_piece(function(rows), name, len(rows))

    context = past.get("context")
    joined = X if context is None else chain([context, X])
    result, lead = apply(joined), len(joined) - len(X)
    if context is None:
        _refuse_look_ahead(name, apply, X, result)
        past.put("reach", _reach(apply, X, result))
    # A new vertex may rightly change the earlier values.
    elif np.shape(context)[1:] == np.shape(X)[1:] and not _agree(
        past.get("last"), part(result, lead - 1, lead)
    ):
        raise ValueError(
            f"{name} cannot run in a stream: its value at a time changes with later data, or with "
            f"data more than {past.get('reach')} times earlier. If it looks back a fixed way, set "
            "warm_up to more than twice that."
        )
    rows = (
        np.flatnonzero(observed(joined)) if isinstance(X, GraphSeries) else np.arange(len(joined))
    )
    kept = rows[-past.get("reach") - 1 :]
    graphs = isinstance(X, GraphSeries)
    past.put("context", picked(joined, kept) if graphs else tail(joined, len(kept)))
    past.put("last", tail(part(result, kept[-1], kept[-1] + 1), 1))
    return part(result, lead)


def _as_piece(result: Any, name: str, length: int) -> Any:
    result = result.toarray() if sparse.issparse(result) else as_pandas(result)
    if is_graph_input(result) and not isinstance(result, GraphSeries):
        result = GraphSeries(result)
    if len(result) != length:
        raise ValueError(
            f"{name} must give a row for each of the {length} times, but gave {len(result)}. Leave "
            "NaN in the rows for which it has no value."
        )
    return np.asarray(result) if isinstance(result, list | tuple) else result


def _numbers(piece: Any) -> np.ndarray:
    if not isinstance(piece, GraphSeries):
        return np.asarray(pd.DataFrame(piece) if isinstance(piece, pd.Series) else piece, float)
    edges = piece._edges
    return np.concatenate([piece.observed, edges.offsets, edges.rows, edges.cols, edges.values()])


def _agree(first: Any, second: Any) -> bool:
    one, other = _numbers(first), _numbers(second)
    size = np.abs(one[np.isfinite(one)]).max(initial=0)
    return one.shape == other.shape and np.allclose(one, other, _TOLERANCE, 1e-12 * size, True)


def _tried(apply: Callable[[Any], Any], X: Any) -> Any:
    """None if the step needs more rows than these."""
    try:
        return apply(X)
    except (ValueError, IndexError):
        return None


def _refuse_look_ahead(name: str, apply: Callable[[Any], Any], X: Any, result: Any) -> None:
    for stop in {len(X) - 1, 2 * len(X) // 3} - {0}:
        early = _tried(apply, part(X, 0, stop))
        if early is not None and not _agree(early, part(result, 0, stop)):
            raise ValueError(
                f"{name} cannot run in a stream: it needs the future, since its value at a time "
                "changed when later times were added. Make it use only the past, or what it "
                "learns in fit."
            )


def _reach(apply: Callable[[Any], Any], X: Any, result: Any) -> int:
    """The earlier rows, or observed graphs, that are enough to give a time its value."""
    if isinstance(X, GraphSeries):
        seen = np.flatnonzero(X.observed)
        ends = range(len(seen) // 2, len(seen))[-_SHORT_REACHES[-1] :]

        def suffices(reach: int, end: int) -> bool:
            own = _tried(apply, picked(X, seen[end - reach : end + 1]))
            whole = part(result, seen[end], seen[end] + 1)
            return own is not None and _agree(part(own, reach), whole)

        for reach in _SHORT_REACHES:
            if reach < ends[0] and all(suffices(reach, end) for end in ends):
                return reach
    return max(_LONG_REACH, len(X))


def picked(graphs: GraphSeries, rows: np.ndarray) -> GraphSeries:
    """Some of the graphs, in memory of their own."""
    taken = graphs[rows]._map_tables(lambda table: table.chain([table]))
    taken._overlap = graphs._overlap
    return taken
