"""Give a piece the names and the columns that the earlier pieces had."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._containers.labels import as_labels
from skgraphcp._io.bounds import within
from skgraphcp._io.edge_rows import edge_frame
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.names import Habits, Naming, as_name, find_habits
from skgraphcp._io.panels import picked, pivoted, transformed
from skgraphcp._io.signals import signal_frame
from skgraphcp._watch.recipe import Memory, Recipe

ENDS = ("source", "target")


def edge_rows(
    ledger: Ledger, times: pd.Index, recipe: Recipe, known: Iterable[Any]
) -> pd.DataFrame:
    """An edge for each sound row and recipient, indexed by its row."""
    raw, roles, options = ledger.table.cells(), recipe.roles, recipe.options
    old = None if recipe.habits is None else Habits(**recipe.habits)
    habits = find_habits(raw, (roles.source, roles.target), old, known)
    naming = Naming(options.get("split"), bool(options.get("exact_names")), True, habits)
    if naming.split is None and not naming.exact:
        for mark in habits.marks[0 if old is None else len(old.marks) :]:
            warn(
                f"Cells with {mark!r} between several recipients give an edge to each. If they are "
                "single names, start again with split=False."
            )
    frame = edge_frame(ledger, raw, roles, {"time": times}, naming)
    recipe.habits = habits._asdict()
    for role in frame.columns.intersection([*ENDS, "category"]):
        # Left to itself, a piece would have the number 7 or the text "7" by what else it holds.
        names = frame[role].cat.categories
        numbered = recipe.numbered.setdefault(role, names.dtype.kind == "i")
        if numbered != (names.dtype.kind == "i"):
            spelled = [as_name(str(name)) if numbered else str(name) for name in names]
            frame[role] = frame[role].cat.rename_categories(as_labels(spelled))
    return frame


def with_kinds(frame: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
    """Put its kind before each name of a bipartite log, since the two kinds may yet share one."""
    ends = {
        end: frame[end].cat.rename_categories([f"{kind}:{n}" for n in frame[end].cat.categories])
        for end, kind in zip(ENDS, kinds, strict=True)
    }
    return frame.assign(**ends)


def signal_rows(
    ledger: Ledger, times: pd.Index, values: dict[int, np.ndarray], recipe: Recipe, memory: Memory
) -> pd.DataFrame:
    """The new rows of the first piece's signals, or their steps."""
    options, when, signal = recipe.options, recipe.columns["time"], recipe.columns["signal"]
    if signal:
        X = pivoted(ledger, ledger.table.cells(), values, times, when, signal)
        if recipe.signals is None and "columns" in options:
            X = picked(X, options["columns"])
    else:
        X = signal_frame(ledger, values, times if when else None, when)
        X = X if when else X.set_axis(times[ledger.kept])
    recipe.signals = X.columns if recipe.signals is None else recipe.signals
    X.columns, names = X.columns.map(str), recipe.signals.map(str)
    strange = X.columns.difference([*names, *memory.unknown])
    if len(strange) and "columns" not in options:
        warn(f"Signals that the first rows lacked are left out: {preview(strange)}.")
        memory.unknown += strange.tolist()
    X = X.reindex(columns=names).set_axis(recipe.signals, axis=1)
    X = X[within(X.index, recipe.bounds)]
    X = X if memory.anchor is None else X[X.index > memory.latest]
    if options.get("transform", "none") == "none" or not len(X):
        return X
    later = memory.previous is not None
    if options["transform"] == "log-returns" and later and (X <= 0).any(axis=None):
        warn("Log returns need positive values. Those that are not count as gaps.")
        X = X.where(X > 0)
    both, memory.previous = pd.concat([memory.previous, X]), X.iloc[-1:]
    return transformed(both, options["transform"])
