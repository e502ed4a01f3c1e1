"""Several files as one series: a snapshot in each, or one log in parts."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from skgraphcp._checks import preview, warn
from skgraphcp._containers import GraphSeries
from skgraphcp._io.cells import role_of
from skgraphcp._io.files import archived, as_utf8, damaged
from skgraphcp._io.formats import NPY, Dialect, array_in, table_in
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.roles import date_parts, looks_like_dates, paired, profiles, times_by_name
from skgraphcp._io.tables import FrameTable, Table

Files = dict[str, Callable[[], bytes]]
# The column that holds each row's time, when that comes from its file's name.
SNAPSHOT = "snapshot time"
_NOT_DATA = re.compile(
    r"(?i)^(\.|_|~\$|readme|licen[cs]e|thumbs\.db|desktop\.ini)|\.(md|pdf|png|py)$"
)
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)(?:[-_.]?(\d\d))?(?:[-_T ](\d\d)[-_:.]?(\d\d)?)?(?!\d)"
)


class Stack(NamedTuple):
    """The rows of many files, and each file's time if the rows have none of their own."""

    table: Table
    timeline: pd.Index | None


def open_files(files: Files, dialect: Dialect, lenient: bool) -> GraphSeries | Stack:
    """Graphs from matrices, GraphML or GEXF; otherwise the files' rows, in natural order."""
    names = data_files(files)
    if not names:
        raise ValueError("There are no data files there. Check the folder or the pattern.")
    if len(names) <= 3 and (series := _named_arrays(files, names)) is not None:
        return series
    parts = {}
    for name in names:
        with naming_file(name):
            parts[name] = open_part(files[name](), dialect, lenient)
    tables = {name: part for name, part in parts.items() if isinstance(part, Table)}
    graphs = {name: part for name, part in parts.items() if name not in tables and part is not None}
    if tables and graphs:
        raise ValueError(
            f"{next(iter(graphs))!r} holds a graph, but {next(iter(tables))!r} a table of rows. "
            "Choose files of one kind with a pattern, such as 'folder/*.csv'."
        )
    if tables:
        return _stacked(tables, names, lenient)
    if not graphs:
        raise ValueError("All the files are empty. Check the export that made them.")
    frames = [graph for graph in graphs.values() if isinstance(graph, pd.DataFrame)]
    if len(frames) == len(graphs):  # Labelled matrices need not all have the same vertices.
        labels = pd.Index(list(dict.fromkeys(name for frame in frames for name in frame.index)))
        graphs = {
            n: g.reindex(index=labels, columns=labels, fill_value=0) for n, g in graphs.items()
        }
    return GraphSeries([graphs.get(name) for name in names], times=_times_of(names))


def data_files(names: Iterable[str]) -> list[str]:
    """The names in natural order, without hidden files and READMEs."""
    return sorted((n for n in names if not _NOT_DATA.search(PurePath(n).name)), key=_natural)


@contextmanager
def naming_file(name: str) -> Iterator[None]:
    """Say in which file an error lies."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In {name!r}: {error}") from error


def has_times(table: Table) -> bool:
    """Whether the rows have times of their own."""
    dated = any(looks_like_dates(table, one) for one in profiles(table)[2:])
    return bool(dated or date_parts(table, ()) or times_by_name(table, ()))


def _natural(name: str) -> list[Any]:
    """So that day2 comes before day10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name.lower()))]


def _times_of(names: list[str]) -> pd.Index:
    """The dates in the names, or else the number that tells them apart, or else their order."""
    found = [_DATE.findall(name)[-1:] for name in names]
    if all(found):
        texts = [f"{y}-{m}-{d or '01'} {h or '00'}:{mi or '00'}" for [(y, m, d, h, mi)] in found]
        dates = pd.DatetimeIndex(pd.to_datetime(texts, format="%Y-%m-%d %H:%M", errors="coerce"))
        if not dates.hasnans and dates.is_unique and dates.is_monotonic_increasing:
            return dates
    numbers = [re.findall(r"\d{1,18}", name) for name in names]
    for column in zip(*numbers, strict=False):
        if (index := pd.Index(map(int, column))).is_unique and index.is_monotonic_increasing:
            return index
    warn(
        f"The files' names give no times, so they are taken in this order: {preview(names)}. If "
        "that is wrong, number them or date them like 2021-03-01."
    )
    return pd.RangeIndex(len(names))


def _named_arrays(files: Files, names: list[str]) -> GraphSeries | None:
    """An npz file with an array of graphs, and perhaps arrays called times and vertices."""
    if not all(name.endswith(".npy") for name in names):
        return None
    arrays = {PurePath(name).stem: array_in(files[name]()) for name in names}
    cubes = [array for array in arrays.values() if array.ndim == 3]
    labels = {name: arrays.get(name) for name in ("times", "vertices")}
    others = [name for name, array in arrays.items() if array.ndim != 3 and name not in labels]
    if len(cubes) == 1 and others:
        warn(f"These arrays are ignored: {preview(others)}. Only times and vertices are read.")
    return graphs_in(cubes[0], **labels) if len(cubes) == 1 else None


def graphs_in(array: np.ndarray, **labels: Any) -> GraphSeries:
    """The graphs of an array of shape (T, n, n), or (n, n, T) as MATLAB has it."""
    time_last = array.shape[0] == array.shape[1] != array.shape[2]
    return GraphSeries(np.moveaxis(array, 2, 0) if time_last else array, **labels)


def open_part(data: bytes, dialect: Dialect, lenient: bool) -> Any:
    """A graph, a table, or None for a file with no rows."""
    if data.startswith(NPY):
        array = array_in(data)
        if array.ndim == 2 and array.shape[0] == array.shape[1] > 3:
            return array
    elif "indptr.npy" in (members := archived(data)) or "row.npy" in members:
        for member in members.values():
            array_in(member())
        with damaged("npz"):
            matrix = sparse.load_npz(io.BytesIO(data))
            if matrix.format in ("csr", "csc"):
                matrix.check_format()
            return matrix
    elif found := re.search(rb"<(graphml|gexf)\b", data[:2000]):
        return _from_xml(data, found[1].decode())
    elif dialect.header is None and not re.match(rb"PK|PAR1|\s*[\[{]", data):
        lines = [
            line for line in as_utf8(data, dialect.encoding)[:20_000].split(b"\n") if line.strip()
        ]
        lines = [line for line in lines if not line.startswith((b"#", b"%"))][dialect.skip_rows :]
        cells = re.split(r'[\s,;|"]+', lines[0].decode(errors="ignore").strip()) if lines else []
        named = _are_column_names(cells)
        if len(lines) <= named:
            return None
        if not named and len(cells) == 2:  # Two names look no different from a header.
            dialect = replace(dialect, header=False)
    table = table_in(data, dialect, lenient=lenient)
    return matrix if (matrix := _as_matrix(table)) is not None else table


def _are_column_names(cells: list[str]) -> bool:
    known = any(len(cell) > 1 and role_of(cell) for cell in cells) or cells[:2] == ["u", "v"]
    ids = sum(cell.lower().endswith(("id", "name")) and "_" in cell for cell in cells) > 1
    return known or ids or (len(cells) > 1 and len(cells[0]) > 1 and paired(cells[0], cells[1]))


def _from_xml(data: bytes, kind: str) -> Any:
    import networkx as nx

    if b"<!ENTITY" in data:
        raise ValueError(
            "The file defines XML entities, which can grow without limit. Remove them."
        )
    with damaged(kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        graph = (nx.read_graphml if kind == "graphml" else nx.read_gexf)(io.BytesIO(data))
    # igraph and Gephi number the vertices afresh in each file, and keep the names beside them.
    for key in ("name", "label"):
        labels = nx.get_node_attributes(graph, key)
        if len(set(labels.values())) == len(graph):
            return nx.relabel_nodes(graph, labels)
    return graph


def _as_matrix(table: Table) -> Any:
    """The adjacency matrix that a table holds, with its labels if it has any; or None."""
    width, height = len(table.names), len(table.sample[0])
    labelled = int(table.has_header and table.sample[0] == table.names[1 : height + 1])
    if "text" in table.types[labelled:] or height != min(width - labelled, height) or height < 2:
        return None
    if height < 20 and height != width - labelled:
        return None
    cells = table.cells().iloc[:, labelled:]
    if cells.shape[0] != cells.shape[1] or "date" in table.types:
        return None
    columns = [parse_numbers(cells[i], table.decimal, partial(table.fault, i)) for i in cells]
    values = np.column_stack(columns)
    # Three or four edges in as many columns are square too, but have no empty diagonal.
    if not labelled and len(values) <= 4 and len(set(np.nan_to_num(values.diagonal()))) > 1:
        return None
    values, names = np.nan_to_num(values, posinf=np.inf, neginf=-np.inf), table.names[labelled:]
    return pd.DataFrame(values, names, names) if table.has_header else values


def cells_like(table: Table, name: str, columns: list[str], first_name: str) -> pd.DataFrame:
    """The cells of one file's table, in the order of the first file's `columns`."""
    if sorted(table.names) != sorted(columns):
        raise ValueError(
            f"{name!r} has other columns than {first_name!r}: {preview(table.names)} against "
            f"{preview(columns)}. Choose files of one kind with a pattern."
        )
    cells = table.cells()
    if table.names != columns:
        cells = cells[[table.names.index(column) for column in columns]]
    return cells.set_axis(range(len(columns)), axis=1)


def _stacked(tables: dict[str, Table], names: list[str], lenient: bool) -> Stack:
    (first_name, first), frames = next(iter(tables.items())), []
    for name, table in tables.items():
        frames.append(cells_like(table, name, first.names, first_name))
    frame, sizes = pd.concat(frames, ignore_index=True), [len(one) for one in frames]
    firsts, parts = np.cumsum([0, *sizes]), list(tables.items())

    def place(row: int) -> str:
        part = int(np.searchsorted(firsts, row, "right")) - 1
        return f"{parts[part][1].place(row - firsts[part])} of {parts[part][0]!r}"

    timed = has_times(first)
    times = None if timed else _times_of(names)
    if times is not None:
        frame[len(first.names)] = times[[names.index(name) for name in tables]].repeat(sizes)
    stack = FrameTable(frame, place)
    stack.names, stack.has_header = [*first.names, *[SNAPSHOT] * (not timed)], first.has_header
    stack.decimal, stack.lenient, stack.comments = first.decimal, lenient, first.comments
    stack.broken = [f"{line} of {name!r}" for name, table in parts for line in table.broken]
    return Stack(stack, times)
