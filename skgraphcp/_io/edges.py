"""Read a log of interactions as a series of graphs."""

import numbers
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import check_option, warn
from skgraphcp._containers import GraphSeries
from skgraphcp._containers.edge_frames import parse_edge_frame
from skgraphcp._containers.labels import as_labels, check_vertices
from skgraphcp._io.cells import tidy
from skgraphcp._io.columns import Column, edge_columns, with_clock
from skgraphcp._io.files import FilePath
from skgraphcp._io.formats import Dialect, open_table
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.names import Naming, parse_ends, parse_labels
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.roles import Profile, two_kinds
from skgraphcp._io.tables import Table
from skgraphcp._io.times import (
    TimeOptions,
    as_width,
    bound_as_date,
    compact_format,
    kept_times,
    parse_times,
)


class Roles(NamedTuple):
    """The columns of an edge log. The time may take several."""

    source: int
    target: int
    time: list[int]
    weight: int | None = None
    category: int | None = None
    until: int | None = None


def read_edges(
    path: FilePath,
    *,
    source: Column | None = None,
    target: Column | None = None,
    time: Column | None = None,
    weight: Column | None = None,
    category: Column | None = None,
    freq: Any = None,
    start: Any = None,
    end: Any = None,
    directed: bool = False,
    vertices: Iterable[Any] | None = None,
    empty: str = "empty",
    bipartite: bool | None = None,
    split: str | bool | None = None,
    exact_names: bool = False,
    time_unit: str | None = None,
    time_format: str | None = None,
    dayfirst: bool | None = None,
    tz: str | None = None,
    sep: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    comment: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> GraphSeries:
    """Read a file with one row per interaction, and bin it into graphs.

    The layout is found from the content. Where a file can be read in two ways, the error names the
    argument that settles it, and a faulty row is an error; :func:`read` guesses more, and goes on.
    Repeated edges add up, and self-loops are dropped.

    Parameters
    ----------
    path : str or path
        Delimited text, JSON, Parquet or xlsx; plain, or compressed with gzip, bzip2, xz or zip.
    source, target, time : str or int, optional
        Columns, by name or zero-based position. By default, those with a usual name, such as
        from, to and date.
    weight, category : str or int, optional
        Columns that are used only if given. Without ``weight`` each row counts 1.
    freq : str or number, optional
        The bin width: a pandas frequency (``"7D"``, ``"MS"``, ``"10min"``), or a number for numeric
        times. By default each distinct time is one graph.
    start, end : date or number, optional
        Keep rows with ``start <= time < end``. Fixed-width bins begin at ``start``.
    directed : bool, default=False
    vertices : sequence, optional
        The vertex set and its order. By default, the sorted names in the rows kept. Names stay
        text unless all are integers with no leading zero or plus sign.
    empty : {"empty", "missing"}, default="empty"
        Whether a bin with no rows is an empty graph or unobserved.
    bipartite : bool, optional
        Whether sources and targets are two kinds of vertices. By default they are if the columns'
        names say so, as ``user_id`` and ``item_id`` do, and some name occurs in both.
    split : str or False, optional
        The mark between several targets in one cell. By default it is looked for.
    exact_names : bool, default=False
        Take every name as written. Otherwise ``1.0`` is ``1``, an e-mail address is one vertex in
        any letter case, and ``NULL`` among numbers is no name.
    time_unit : {"s", "ms", "us", "ns", "min", "h", "D", "excel"}, optional
        What numeric times count, from 1970 in UTC; ``"excel"`` is a spreadsheet's day number.
        Without it they stay numbers, unless they are plainly dates and ``freq``, ``start``,
        ``end`` or ``tz`` asks for dates.
    time_format : str, optional
        A ``strptime`` format, such as ``"%d/%m/%Y %H:%M"``.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February. Needed only if no date in the file settles it.
    tz : str, optional
        The zone of the result, and of dates written without one.
    sep : str, optional
        The separator. ``" "`` stands for runs of spaces and tabs.
    header : bool, optional
        Whether the first line, after ``skip_rows`` and comments, holds column names.
    skip_rows : int, default=0
        The number of lines to ignore at the top.
    comment : str, optional
        The mark that starts a comment line, or ``""`` for none. By default ``#``, ``%`` and ``//``.
    decimal : {".", ","}, optional
    encoding : str, optional
    sheet : str or int, optional
        The sheet of a workbook, by name or zero-based position.

    Returns
    -------
    GraphSeries

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skgraphcp import read_edges
    >>> text = "Date;From;To\\n13/03/2021;Ann;Bo\\n14/03/2021;Bo;Ann\\n21/03/2021;Bo;Cy\\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mail.csv")
    ...     _ = path.write_text(text)
    ...     graphs = read_edges(path, freq="7D")
    >>> graphs.to_frame()
            time source target  weight
    0 2021-03-13    Ann     Bo     2.0
    1 2021-03-20     Bo     Cy     1.0
    """
    check_option("empty", empty, ("empty", "missing"))
    options = TimeOptions(time_unit, time_format, dayfirst, tz)
    table = open_table(path, Dialect(sep, header, skip_rows, comment, decimal, encoding, sheet))
    given = {"source": source, "target": target, "time": time}
    at = edge_columns(table, {**given, "weight": weight, "category": category})
    when = with_clock(table, at["time"], at.values())
    roles = Roles(at["source"], at["target"], when, at.get("weight"), at.get("category"))
    raw = load_columns(table, roles, options)
    ledger = Ledger(table, len(raw), strict=True)
    times = parse_times(ledger, raw, when, options, asks_for_dates(freq, start, end))
    frame = edge_frame(ledger, raw, roles, {"time": times}, Naming(split, exact_names))
    if comment is None:
        warn_about_marks(table, roles, frame)
    if bipartite is None:
        bipartite = named_as_two_kinds(table, roles) and share_names(frame)
        if bipartite:
            warn_about_two_kinds(table, roles)
    if time_unit is not None:
        start, end = (bound_as_date(one, time_unit, frame["time"].dt.tz) for one in (start, end))
    return bin_edge_frame(
        frame,
        freq=as_width(freq, time_unit),
        start=start,
        end=end,
        directed=directed,
        vertices=vertices,
        empty=empty,
        kinds=kinds_of_vertices(table, roles) if bipartite else None,
    )


def asks_for_dates(*binning: Any) -> bool:
    """Whether any of `freq`, `start` and `end` only makes sense for dates."""
    return any(value is not None and not isinstance(value, numbers.Real) for value in binning)


def load_columns(table: Table, roles: Roles, options: TimeOptions) -> pd.DataFrame:
    """All rows of the columns that have a role."""
    times = roles.time + ([] if roles.until is None else [roles.until])
    numeric = [i for i in times if options.is_numeric(table, i) and table.types[i] != "blank"]
    table.reads_iso_dates = options.form is None
    return table.load(
        labels=[i for i in (roles.source, roles.target, roles.category) if i is not None],
        numbers=numeric + ([] if roles.weight is None else [roles.weight]),
        texts=[i for i in times if i not in numeric],
    )


def edge_frame(
    ledger: Ledger, raw: pd.DataFrame, roles: Roles, times: dict[str, pd.Index], naming: Naming
) -> pd.DataFrame:
    """An edge for each sound row and recipient, in order, indexed by its row. Closes the ledger."""
    table, columns = ledger.table, dict[str, Any]()
    if roles.weight is not None:
        fault = partial(table.fault, roles.weight)
        weights = parse_numbers(raw[roles.weight], table.decimal, fault, lenient=ledger.lenient)
        columns["weight"] = weights = weights.astype(np.float64)
        ledger.reject(np.isnan(weights), "no weight", roles.weight, "the weight is missing.", raw)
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


def named_as_two_kinds(table: Table, roles: Roles) -> bool:
    """Whether the columns' names, or a KONECT file's first line, say that a log is bipartite."""
    if any(line.split()[:1] == ["bip"] for line in table.comments):
        return True
    return two_kinds(Profile(table, roles.source), Profile(table, roles.target))


def share_names(frame: pd.DataFrame) -> bool:
    """Whether any name is both a source and a target."""
    size = len(frame["source"].cat.categories)
    seen = [np.bincount(frame[end].cat.codes, minlength=size) > 0 for end in ("source", "target")]
    return bool((seen[0] & seen[1]).any())


def kinds_of_vertices(table: Table, roles: Roles) -> tuple[str, str]:
    """What to call the sources and the targets, such as "user" and "item"."""
    first, second = (Profile(table, end).stem for end in (roles.source, roles.target))
    usable = len({first, second} - {"", "time", "until", "weight", "category"}) == 2
    return (first, second) if usable else ("source", "target")


def warn_about_two_kinds(table: Table, roles: Roles) -> None:
    """Say that names which occur in both columns are kept apart."""
    first, second = kinds_of_vertices(table, roles)
    warn(
        f"Columns {table.label(roles.source)} and {table.label(roles.target)} are read as two "
        f"kinds of vertices, so {first}:1 and {second}:1 would be two. If one name means one "
        "vertex, pass bipartite=False."
    )


def bin_edge_frame(
    frame: pd.DataFrame,
    *,
    freq: Any = None,
    start: Any = None,
    end: Any = None,
    directed: bool = False,
    vertices: Iterable[Any] | None = None,
    empty: str | Callable[[np.ndarray], str] = "empty",
    kinds: tuple[str, str] | None = None,
) -> GraphSeries:
    """Bin an `edge_frame`, which is bipartite if it has `kinds` of vertices."""
    if isinstance(freq, numbers.Real) and frame["time"].dtype.kind in "if":
        form = compact_format(frame["time"].to_numpy())
        if form is not None and frame["time"].nunique() > 2:
            warn(
                f"Times such as {frame['time'].iloc[0]} look like dates, but freq={freq} bins them "
                f"as plain numbers. If they are dates, pass time_format={form!r} and a freq= like "
                "'7D'."
            )
    if vertices is not None:
        if isinstance(vertices, str):
            raise ValueError(f"vertices={vertices!r} is one string. Give a list of names.")
        vertices = check_vertices(vertices)
        spelled = {tidy(str(name)): name for name in vertices}
        names = as_labels([spelled.get(str(n), n) for n in frame["source"].cat.categories.tolist()])
        ends = {end: frame[end].cat.rename_categories(names) for end in ("source", "target")}
        frame = frame.assign(**ends)
    source, target = kinds or ("source", "target")
    columns = {role: role for role in ("time", "weight", "category", "until") if role in frame}
    binned = parse_edge_frame(
        frame.rename(columns={"source": source, "target": target}) if kinds else frame,
        {"source": source, "target": target, **columns},
        freq=freq,
        start=start,
        end=end,
        directed=directed,
        vertices=vertices,
        empty=empty,
        bipartite=kinds is not None,
    )
    return GraphSeries._from_binned(binned)


def warn_about_marks(table: Table, roles: Roles, frame: pd.DataFrame) -> None:
    """Point out rows that may have been commented out: only the first column has the mark."""
    first, second = (frame[end].array for end in ("source", "target")[:: -1 if roles.source else 1])
    if 0 not in (roles.source, roles.target) or first.categories.dtype.kind == "i":
        return
    marked = np.array([name.startswith(("#", "%")) for name in first.categories.tolist()])
    if (
        marked[first.codes].any()
        and not marked[second.codes].any()
        and not marked[first.codes].all()
    ):
        row = int(marked[first.codes].argmax())
        warn(
            f"{table.place(frame.index[row])} was read as an edge of the vertex {first[row]!r}. "
            f"Pass comment={first[row][0]!r} if it is a comment, or comment='' if it is not."
        )
