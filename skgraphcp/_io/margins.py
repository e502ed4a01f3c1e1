"""Rows such as "Total", which repeat the sum of other rows."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._containers import GraphSeries

_MARGIN = re.compile(r"\b(?:(?:sub)?totals?|all|both|overall|sum|combined|persons|world)\b", re.I)
# Published sums are rounded, and some of their parts are withheld.
_TOLERANCE, _MOSTLY = 0.02, 0.8
# So many graphs, from all over the series, are checked for so many names.
_GRAPHS, _NAMES = 12, 20


def warn_about_margin_signals(keys: pd.DataFrame, times: pd.Index, values: np.ndarray) -> None:
    """For a long table, whose rows have `keys` that name their signal."""
    found = []
    for key, names in keys.items():
        rest = [times.to_numpy(), *(keys[other].to_numpy() for other in keys if other != key)]
        for name in _candidates(pd.Index(names.dropna().unique())):
            own = (names == name).to_numpy()
            rows = {"own": np.where(own, values, np.nan), "rest": np.where(own, np.nan, values)}
            groups = pd.DataFrame(rows).groupby(rest)
            sums, parts = groups.sum(), groups["rest"].count().to_numpy()
            if _adds_up(sums["own"].to_numpy(), sums["rest"].to_numpy(), parts):
                found.append(name)
    _warn(found, "Remove them, or list the other signals with columns=.")


def warn_about_margin_vertices(graphs: GraphSeries) -> None:
    """For a weighted log."""
    names, sides = graphs.vertices, graphs.sides
    if not (candidates := _candidates(names)):
        return
    steps = np.unique(np.linspace(0, len(graphs) - 1, _GRAPHS).astype(int))
    some = [graphs[int(at)] for at in steps]
    # In a directed graph, the margin may be a source or a target.
    views = [some, [graph.T.tocsr() for graph in some]] if graphs.directed else [some]
    found = []
    for name in candidates:
        own = np.asarray(names == name, float)
        peers = (1 if sides is None else sides == sides[own.argmax()]) - own
        for view in views:
            sums = np.hstack([[own @ g, peers @ g, peers @ (g != 0)] for g in view])
            if _adds_up(*sums):
                found.append(name if sides is None else name.partition(":")[2] or name)
                break
    _warn(found, "Remove them from the file.")


def _candidates(names: pd.Index) -> list[Any]:
    if names.dtype.kind in "iuf":
        return []
    return [name for name in names.tolist() if _MARGIN.search(str(name))][:_NAMES]


def _adds_up(own: np.ndarray, rest: np.ndarray, parts: np.ndarray) -> bool:
    """Whether `own` is the sum of the `rest`, wherever that has several `parts`."""
    telling = (own != 0) & (parts >= 2)
    close = np.isclose(rest[telling], own[telling], rtol=_TOLERANCE, atol=0)
    return bool(len(close) >= 3 and close.mean() >= _MOSTLY)


def _warn(names: list[Any], way_out: str) -> None:
    if names:
        listed = preview(dict.fromkeys(names))
        warn(f"The rows for {listed} are sums of other rows, which thus count twice. {way_out}")
