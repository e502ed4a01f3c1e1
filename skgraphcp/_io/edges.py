"""Read a log of interactions as a series of graphs."""

import numbers
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from skgraphcp._checks import check_option
from skgraphcp._containers import GraphSeries
from skgraphcp._io.columns import Column, edge_columns, with_clock
from skgraphcp._io.edge_rows import Binning, Roles
from skgraphcp._io.files import FilePath
from skgraphcp._io.formats import Dialect
from skgraphcp._io.names import Naming
from skgraphcp._io.opening import open_log, open_table
from skgraphcp._io.sides import (
    kinds_of_vertices,
    named_as_two_kinds,
    share_names,
    warn_about_two_kinds,
)
from skgraphcp._io.times import TimeOptions, as_width, bound_as_date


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
        A ``strptime`` format, such as ``"%d/%m/%Y %H:%M"``. Years such as 1949.083 are read with
        ``"decimal-months"`` or ``"decimal-days"``.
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
    dialect = Dialect(sep, header, skip_rows, comment, decimal, encoding, sheet)
    with ExitStack() as stack:
        table = open_table(path, dialect, stack)
        given = {"source": source, "target": target, "time": time}
        at = edge_columns(table, {**given, "weight": weight, "category": category})
        when = with_clock(table, at["time"], at.values())
        roles = Roles(at["source"], at["target"], when, at.get("weight"), at.get("category"))
        log = open_log(table, roles, options, strict=True)
        log.read_times(asks_for_dates(freq, start, end))
        log.read_edges(Naming(split, exact_names))
        if comment is None:
            log.warn_about_marks()
        if bipartite is None:
            bipartite = named_as_two_kinds(table, roles) and share_names(log.ends)
            if bipartite:
                warn_about_two_kinds(table, roles)
        if time_unit is not None:
            start, end = (bound_as_date(one, time_unit, log.times.tz) for one in (start, end))
        kinds = kinds_of_vertices(table, roles) if bipartite else None
        width = as_width(freq, time_unit)
        return log.graphs(Binning(width, start, end, directed, vertices, empty, kinds))


def asks_for_dates(*binning: Any) -> bool:
    """Whether any of `freq`, `start` and `end` only makes sense for dates."""
    return any(value is not None and not isinstance(value, numbers.Real) for value in binning)
