"""The steps from a log's rows to its edges, which are the same for all rows as for a part."""

import numbers
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers.labels import as_labels, check_vertices
from skgraphcp._io.bounds import OUTSIDE
from skgraphcp._io.cells import tidy
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.names import Naming, parse_ends, parse_labels
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.tables import Table
from skgraphcp._io.times import TimeOptions, compact_format, kept_times

LOOP = "a self-loop"


class Roles(NamedTuple):
    """The columns of an edge log. The time may take several."""

    source: int
    target: int
    time: list[int]
    weight: int | None = None
    category: int | None = None
    until: int | None = None


class Binning(NamedTuple):
    """The settings of `GraphSeries.from_edges`. A bipartite log has two `kinds` of vertices."""

    freq: Any
    start: Any
    end: Any
    directed: bool
    vertices: Iterable[Any] | None
    empty: str | Callable[[np.ndarray], str]
    kinds: tuple[str, str] | None


def wanted_columns(table: Table, roles: Roles, options: TimeOptions) -> dict[str, list[int]]:
    """The arguments of `Table.load` for the columns that have a role."""
    times = roles.time + ([] if roles.until is None else [roles.until])
    numeric = [i for i in times if options.is_numeric(table, i) and table.types[i] != "blank"]
    table.reads_iso_dates = options.form is None
    return {
        "labels": [i for i in (roles.source, roles.target, roles.category) if i is not None],
        "numbers": numeric + ([] if roles.weight is None else [roles.weight]),
        "texts": [i for i in times if i not in numeric],
    }


def load_columns(table: Table, roles: Roles, options: TimeOptions) -> pd.DataFrame:
    """All rows of the columns that have a role."""
    return table.load(**wanted_columns(table, roles, options))


def parse_weights(ledger: Ledger, cells: pd.Series, column: int) -> np.ndarray:
    """The weight of every row. Those without one are left out."""
    fault = partial(ledger.table.fault, column)
    weights = parse_numbers(cells, ledger.table.decimal, fault, lenient=ledger.lenient)
    weights = weights.astype(np.float64, copy=False)
    ledger.reject(np.isnan(weights), "no weight", column, "the weight is missing.", quote=True)
    return weights


def edge_frame(
    ledger: Ledger, raw: pd.DataFrame, roles: Roles, times: dict[str, pd.Index], naming: Naming
) -> pd.DataFrame:
    """An edge for each sound row and recipient, in order, indexed by its row. Closes the ledger."""
    columns = dict[str, Any]()
    if roles.weight is not None:
        columns["weight"] = parse_weights(ledger, raw[roles.weight], roles.weight)
    if roles.category is not None:
        columns["category"] = parse_labels(ledger, raw, roles.category)
    if not ledger.kept.any():
        ledger.close()
    ends = parse_ends(ledger, raw, (roles.source, roles.target), naming)
    ledger.close()
    kept = ledger.kept
    columns = {name: values if kept.all() else values[kept] for name, values in columns.items()}
    columns |= {name: kept_times(values, kept) for name, values in times.items()}
    rows = None if kept.all() else np.flatnonzero(kept)
    if ends.rows is not None:
        columns = {name: values[ends.rows] for name, values in columns.items()}
        rows = np.flatnonzero(kept)[ends.rows]
    return pd.DataFrame(
        {"source": ends.sources, "target": ends.targets, **columns}, rows, copy=False
    )


def count_out(
    ledger: Ledger,
    rows: np.ndarray | None,
    inside: np.ndarray,
    proper: np.ndarray | None,
    weights: np.ndarray | None,
) -> None:
    """Account for the sound rows that give no edge.

    Each edge has its row (None if they are all the rows), and is `inside` the span or not, and
    `proper` or a loop.
    """

    def without_any(edges: np.ndarray) -> np.ndarray:
        if rows is None:
            return ~edges
        idle = np.ones(len(ledger.kept), bool)
        idle[rows[edges]] = False
        return idle

    ledger.leave_out(without_any(inside), OUTSIDE)
    if proper is not None:
        ledger.leave_out(without_any(proper), LOOP)
    if weights is not None:
        ledger.leave_out(without_any(weights != 0), "a weight of 0")


def marked_vertices(roles: Roles, ends: pd.DataFrame) -> np.ndarray | None:
    """The vertices whose rows may have been commented out: only the first column has the mark."""
    first, second = (ends[end].array for end in ("source", "target")[:: -1 if roles.source else 1])
    if 0 not in (roles.source, roles.target) or first.categories.dtype.kind == "i":
        return None
    marked = np.array([name.startswith(("#", "%")) for name in first.categories.tolist()])
    own = marked[first.codes]
    return marked if own.any() and not own.all() and not marked[second.codes].any() else None


def warn_about_mark(place: str, name: str) -> None:
    """Point out the first row of `marked_vertices`."""
    warn(
        f"{place} was read as an edge of the vertex {name!r}. Pass comment={name[0]!r} if it is a "
        "comment, or comment='' if it is not."
    )


def may_spell_dates(freq: Any, times: pd.Index) -> bool:
    """Whether times of this type are binned as plain numbers."""
    return isinstance(freq, numbers.Real) and times.dtype.kind in "if"


def warn_about_spelled_dates(freq: Any, sample: pd.Index) -> None:
    """Point out numbers like 20210315, if `may_spell_dates`."""
    form = compact_format(sample.to_numpy())
    if form is not None and sample.nunique() > 2:
        warn(
            f"Times such as {sample[0]} look like dates, but freq={freq} bins them as plain "
            f"numbers. If they are dates, pass time_format={form!r} and a freq= like '7D'."
        )


def named_as_given(
    ends: pd.DataFrame, vertices: Iterable[Any] | None
) -> tuple[pd.DataFrame, pd.Index | None]:
    """The ends, with their names as numbers or as text as `vertices` has them; and those."""
    if vertices is None:
        return ends, None
    if isinstance(vertices, str):
        raise ValueError(f"vertices={vertices!r} is one string. Give a list of names.")
    vertices = check_vertices(vertices)
    spelled = {tidy(str(name)): name for name in vertices}
    names = as_labels([spelled.get(str(n), n) for n in ends["source"].cat.categories.tolist()])
    renamed = {end: ends[end].cat.rename_categories(names) for end in ("source", "target")}
    return ends.assign(**renamed), vertices
