"""AutoDetector's `views` parameter, and the views that users' transformers give."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from skgraphcp._containers import GraphSeries, Positions
from skgraphcp._inputs import as_table, is_graph_input
from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.auto.signal_views import SignalViews
from skgraphcp._stats.auto.view import View, usual_step


def check_views(views: Any, names: tuple[str, ...]) -> list[Any]:
    """The names and transformers that `views` stands for, each name once."""
    chosen: list[Any] = []
    is_list = isinstance(views, list | tuple | np.ndarray)
    for view in views if is_list else [views]:
        if isinstance(view, str) and (view == "auto" or view in names):
            chosen += [name for name in names if view in ("auto", name) and name not in chosen]
        elif hasattr(view, "fit") and hasattr(view, "transform") and not isinstance(view, type):
            chosen.append(view)
        else:
            raise ValueError(
                f"views must hold transformers, 'auto' or, for this kind of X, "
                f"{', '.join(map(repr, names))}; got {view!r}."
            )
    if not chosen:
        raise ValueError("views is empty. Name at least one, or use 'auto'.")
    return chosen


def views_of_transformer(
    transformer: Any, X: Any, positions: np.ndarray, seed: int
) -> Callable[[int | None], list[View]]:
    """Transform X once, and return what makes its views at the `positions` for a given period."""
    last = transformer[-1] if isinstance(transformer, Pipeline) else transformer
    name, result = type(last).__name__, transformer.transform(X)
    if (result.shape[0] if hasattr(result, "shape") else len(result)) != len(X):
        raise ValueError(
            f"The view {name} must give a row for each of the {len(X)} times. Leave NaN in the "
            "rows for which it has no value."
        )
    make, overlap = _maker(result, name, positions, seed)
    return lambda period: [
        replace(view, name=name, block=max(view.block, overlap + 1)) for view in make(period)
    ]


def _maker(
    result: Any, name: str, positions: np.ndarray, seed: int
) -> tuple[Callable[[int | None], list[View]], int]:
    if is_graph_input(result):
        graphs = GraphSeries(result)
        edges = graphs._edges.take(_nearest(graphs.observed, positions, name))
        source = GraphViews(edges, [], positions, seed)
        return lambda p: source.build("volume", p) + source.build("ties", p), graphs.overlap
    if isinstance(result, Positions) or np.ndim(result) == 3:
        values = np.asarray(result, float).reshape(len(result), -1)
        values = values[_nearest(np.isfinite(values).all(axis=1), positions, name)]
        # Coordinates share one unit, so they are not scaled one by one as a table's columns are.
        values = values / (np.linalg.norm(usual_step(values)) or 1)
        view = View(name, values, np.full(len(values), 1e-6), wavy=True)
        return lambda _: [view], getattr(result, "overlap", 0)
    table = as_table(result, f"The view {name}")
    _nearest(~np.isnan(table.values[positions]).all(axis=1), positions, name)
    signals = SignalViews(table.values[positions], positions)
    return lambda period: signals.build("level", period), table.overlap or 0


def _nearest(observed: np.ndarray, positions: np.ndarray, name: str) -> np.ndarray:
    """For each position the next observed row, or else the last, such as in a window's margins."""
    rows = np.flatnonzero(observed)
    if not len(rows):
        raise ValueError(f"The view {name} gave nothing but NaN. Use a longer series, or drop it.")
    return rows[np.searchsorted(rows, positions).clip(max=len(rows) - 1)]
