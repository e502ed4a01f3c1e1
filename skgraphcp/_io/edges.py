"""Read a log of interactions as a series of graphs."""

import datetime
import numbers
import re
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers import GraphSeries
from skgraphcp._containers.edge_frames import recode
from skgraphcp._containers.labels import as_labels, check_vertices
from skgraphcp._io.cells import tidy
from skgraphcp._io.columns import Column, edge_columns, with_clock
from skgraphcp._io.files import FilePath
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.tables import Table, open_table
from skgraphcp._io.times import NANOSECONDS, TimeOptions, compact_format, from_counts, parse_times

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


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
    argument that settles it. Repeated edges add up, and self-loops are dropped.

    Parameters
    ----------
    path : str or path
        Delimited text, Parquet or xlsx; plain, or compressed with gzip, bzip2, xz or zip.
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
    frame = read_edge_frame(
        path,
        source=source,
        target=target,
        time=time,
        weight=weight,
        category=category,
        want_dates=asks_for_dates(freq, start, end),
        time_unit=time_unit,
        time_format=time_format,
        dayfirst=dayfirst,
        tz=tz,
        sep=sep,
        header=header,
        skip_rows=skip_rows,
        comment=comment,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return bin_edge_frame(
        frame,
        freq=freq,
        start=start,
        end=end,
        directed=directed,
        vertices=vertices,
        empty=empty,
        time_unit=time_unit,
    )


def asks_for_dates(*binning: Any) -> bool:
    """Whether any of `freq`, `start` and `end` only makes sense for dates."""
    return any(value is not None and not isinstance(value, numbers.Real) for value in binning)


def read_edge_frame(
    path: FilePath,
    *,
    source: Column | None = None,
    target: Column | None = None,
    time: Column | None = None,
    weight: Column | None = None,
    category: Column | None = None,
    want_dates: bool | None = False,
    time_unit: str | None = None,
    time_format: str | None = None,
    dayfirst: bool | None = None,
    tz: str | None = None,
    **layout: Any,
) -> pd.DataFrame:
    """The checked rows in file order: source, target, time, and weight and category if asked for.

    Names are categorical. With `want_dates`, numeric times must be plain dates; with None, they
    become dates if they plainly are. `layout` takes the arguments of `open_table`.
    """
    options = TimeOptions(time_unit, time_format, dayfirst, tz)
    table = open_table(path, **layout)
    given = {"source": source, "target": target, "time": time}
    at = edge_columns(table, {**given, "weight": weight, "category": category})
    when = with_clock(table, at["time"], at.values())
    table.reads_iso_dates = time_format is None
    numeric = options.is_numeric(table, at["time"])
    raw = table.load(
        labels=[at[role] for role in ("source", "target", "category") if role in at],
        numbers=(when if numeric else []) + ([at["weight"]] if "weight" in at else []),
        texts=[] if numeric else when,
    )
    times = parse_times(table, raw, when, options, want_dates)
    sources, targets = _parse_names(table, raw, [at["source"], at["target"]])
    if layout.get("comment") is None and 0 in (at["source"], at["target"]):
        _warn_about_marks(table, *((sources, targets)[:: 1 if at["source"] == 0 else -1]))
    columns = {"source": sources, "target": targets, "time": times}
    if "weight" in at:
        columns["weight"] = _parse_weights(table, raw, at["weight"])
    if "category" in at:
        (columns["category"],) = _parse_names(table, raw, [at["category"]])
    return pd.DataFrame(columns, copy=False)


def bin_edge_frame(
    frame: pd.DataFrame,
    *,
    freq: Any = None,
    start: Any = None,
    end: Any = None,
    directed: bool = False,
    vertices: Iterable[Any] | None = None,
    empty: str = "empty",
    time_unit: str | None = None,
) -> GraphSeries:
    """Bin the result of `read_edge_frame`. Numeric `freq`, `start` and `end` count `time_unit`."""
    if time_unit is not None:
        zone = frame["time"].dt.tz
        start, end = (bound_as_date(bound, time_unit, zone) for bound in (start, end))
        if isinstance(freq, numbers.Real) and 0 < float(freq) * NANOSECONDS[time_unit] < 2**63:
            freq = pd.Timedelta(round(float(freq) * NANOSECONDS[time_unit]))
    elif isinstance(freq, numbers.Real) and frame["time"].dtype.kind in "if":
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
    return GraphSeries.from_edges(
        frame,
        weight="weight" if "weight" in frame else None,
        category="category" if "category" in frame else None,
        freq=freq,
        start=start,
        end=end,
        directed=directed,
        vertices=vertices,
        empty=empty,
    )


def bound_as_date(bound: Any, unit: str, zone: datetime.tzinfo | None) -> Any:
    """A numeric `start` or `end` as the date that it counts up to."""
    if not isinstance(bound, numbers.Real):
        return bound
    return from_counts(np.array([bound]), unit, zone, lambda _, problem: ValueError(problem))[0]


def _parse_names(table: Table, raw: pd.DataFrame, columns: list[int]) -> list[pd.Categorical]:
    """Columns of names on one shared set of categories."""
    parts = [raw[column].astype("category").array for column in columns]
    spelled = [[_spell(name) for name in part.categories.tolist()] for part in parts]
    for column, part, names in zip(columns, parts, spelled, strict=True):
        if "" in names or part.codes.min() < 0:
            blank = np.array([not name for name in names] + [True])[part.codes]
            if blank.any():
                problem = "the name is missing. Fill in or remove that row."
                raise table.fault(column, int(blank.argmax()), problem)
    distinct = set().union(*spelled)
    if all(_INTEGER.fullmatch(name) and abs(int(name)) < 2**63 for name in distinct):
        ordered = sorted(distinct, key=int)
        kind = pd.CategoricalDtype([int(name) for name in ordered])
    else:
        ordered = sorted(distinct)
        kind = pd.CategoricalDtype(ordered)
    position = {name: i for i, name in enumerate(ordered)}
    codes = [
        recode(part.codes, np.array([position[name] for name in names]))
        for part, names in zip(parts, spelled, strict=True)
    ]
    return [pd.Categorical.from_codes(code, dtype=kind, validate=False) for code in codes]


def _spell(name: Any) -> str:
    return str(int(name)) if isinstance(name, float) and name.is_integer() else tidy(str(name))


def _warn_about_marks(table: Table, first: pd.Categorical, second: pd.Categorical) -> None:
    """Point out rows that may have been commented out: only the first column has the mark."""
    if first.categories.dtype.kind == "i":
        return
    marked = np.array([name.startswith(("#", "%")) for name in first.categories.tolist()])
    if marked.any() and not marked[second.codes].any() and not marked[first.codes].all():
        row = int(marked[first.codes].argmax())
        warn(
            f"{table.place(row)} was read as an edge of the vertex {first[row]!r}. Pass "
            f"comment={first[row][0]!r} if it is a comment, or comment='' if it is not."
        )


def _parse_weights(table: Table, raw: pd.DataFrame, column: int) -> np.ndarray:
    fault = partial(table.fault, column)
    weights = parse_numbers(raw[column], table.decimal, fault).astype(np.float64)
    if np.isnan(weights).any():
        row = int(np.isnan(weights).argmax())
        raise fault(row, "the weight is missing. Fill in or remove that row.")
    return weights
