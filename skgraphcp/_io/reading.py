"""Read whatever a user has as graphs or signals."""

import glob
import io
import numbers
import os
import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers import GraphSeries
from skgraphcp._containers.frames import as_pandas
from skgraphcp._io.bounds import bounds_for, within
from skgraphcp._io.files import archived, is_saved
from skgraphcp._io.formats import NPY, array_in, array_table, table_in
from skgraphcp._io.grids import unfolded
from skgraphcp._io.kinds import Kind, guess_kind, keeps_a_clock
from skgraphcp._io.logs import read_log
from skgraphcp._io.opening import dask_table, large_folder, large_table
from skgraphcp._io.options import ONLY_FOR, Options, Reading
from skgraphcp._io.panels import read_panel, turned_if_needed
from skgraphcp._io.signal_bins import freq_of_events
from skgraphcp._io.snapshots import SNAPSHOT, Files, Stack, data_files, graphs_in, open_files
from skgraphcp._io.spools import all_of, read_bytes, unpacked
from skgraphcp._io.tables import FrameTable, Table


def read(source: Any, /, *, verbose: bool = False, **options: Any) -> GraphSeries | pd.DataFrame:
    """Read an edge log, snapshots or signals, and guess whatever is not said.

    Faulty rows are left out with a warning. A guess that the names in the data do not bear out is
    also a warning. Where two readings are both likely, the error names the option to set.

    Parameters
    ----------
    source : path, folder, glob, list of paths, open file, frame or array
        ``"-"`` is standard input. A large edge log is read in parts, and a Dask DataFrame or a
        folder of Parquet on the current Dask cluster: see :doc:`clusters`. A series that
        :func:`save` wrote comes back whole. See :doc:`reading-files` for the formats.
    verbose : bool
        Print what was read, the rows left out, and the options that would repeat the choices.
    **options
        Those of :func:`read_edges` and :func:`read_signals`, and those below. ``source=`` is the
        column of an edge log. ``freq`` is chosen unless given, and ``"none"`` gives a graph for
        each distinct time. Signals are averaged in bins only if it is given. ``weight`` is guessed
        unless it is False, or the ends are named. ``time`` may list the parts of a date, as in
        ``["year", "month"]``.

    Other Parameters
    ----------------
    kind : {"edges", "signals"}
        What the source holds.
    strict : bool
        True refuses any faulty row. By default more than a quarter are refused; with False, none.
    until : str, int or False
        The column that says when each edge ends. It is present in every bin until then.
    signal, value : str or int
        For signals in long form, the columns with each row's signal (or several) and its number.
        For quotes, ``value`` is the field to take, by default the closing price.
    transpose : bool
        Whether each row is a signal.
    transform : {"none", "diff", "log-returns"}
        Replace the signals by their steps.

    Returns
    -------
    GraphSeries, or a DataFrame with a row for each time and a column for each signal

    Examples
    --------
    >>> import pandas as pd
    >>> from skgraphcp import read
    >>> games = pd.DataFrame({"season": [2020, 2020, 2021], "home_team": list("abc")})
    >>> read(games.assign(away_team=list("bca"), home_score=[1, 0, 4]), freq=1)
    GraphSeries(2 undirected graphs, 3 vertices, 3 edges, from 2020 to 2021)
    """
    reading = read_source(source, Options.of(options))
    if reading.stamps is not None and "freq" not in options:
        _warn_about_events(reading.X.index)
    if verbose:
        said = ", ".join(f"{name}={value!r}" for name, value in reading.choices.items())
        shape = repr(reading.X) if reading.is_graphs else f"Signals of shape {reading.X.shape}"
        print(
            *filter(None, [shape, reading.account, *reading.notes, f"Read with {said}"]), sep="\n"
        )
    return reading.X


def _warn_about_events(times: pd.Index) -> None:
    if freq := freq_of_events(times):
        warn(
            "The rows come at uneven times, as events do, and a detector will not see how often. "
            f"Pass freq={freq!r} to count and average them in bins, or freq='none' to keep them."
        )


def read_source(source: Any, options: Options) -> Reading:
    """`read`, with the choices that were made and the account of the rows."""
    with ExitStack() as stack:
        opened = _open(source, options, stack)
        if isinstance(opened, GraphSeries):
            reading = _read_graphs(opened, options)
        elif isinstance(opened, Stack) and opened.timeline is not None:
            reading = _read_snapshots(opened.table, opened.timeline, options)
        else:
            reading = _read_table(opened.table if isinstance(opened, Stack) else opened, options)
    made = {name: value for name, value in reading.choices.items() if value is not None}
    kind = {"kind": "edges" if reading.is_graphs else "signals"}
    return replace(reading, choices=kind | made | options.given())


def _open(source: Any, options: Options, stack: ExitStack) -> GraphSeries | Table | Stack:
    lenient = not options.strict
    if large := dask_table(source, options.dialect, lenient, stack):
        return large
    source = as_pandas(source)
    if isinstance(source, GraphSeries):
        return source
    if isinstance(source, pd.DataFrame | pd.Series):
        return FrameTable(pd.DataFrame(source))
    if isinstance(source, np.ndarray):
        return graphs_in(source) if source.ndim == 3 else array_table(source)
    if not hasattr(source, "read"):
        paths = paths_of(source)
        if len(paths) != 1:
            root = os.path.commonpath([path.absolute().parent for path in paths] or [Path()])
            named = {str(path.absolute().relative_to(root)): path for path in paths}
            named = {name: named[name] for name in data_files(named)}
            if large := large_folder(named, options.dialect, lenient, stack):
                return large
            files: Files = {name: partial(read_bytes, path) for name, path in named.items()}
            return open_files(files, options.dialect, lenient)
        source = sys.stdin if paths == [Path("-")] else paths[0]
    file = unpacked(source, stack)
    if large := large_table(file, options.dialect, lenient, stack):
        return large
    data = all_of(file)
    if is_saved(data):
        return _saved_series(data)
    if members := archived(data):
        return open_files(members, options.dialect, lenient)
    if data.startswith(NPY):
        return _open(array_in(data), options, stack)
    if b"<graphml" in data[:2000] or b"<gexf" in data[:2000]:
        raise ValueError("The file holds one graph. Give a folder with such a file for each time.")
    return table_in(data, options.dialect, source, lenient=lenient)


def _saved_series(data: bytes) -> GraphSeries:
    from skgraphcp._store.saving import load_from  # It builds on this package.

    saved = load_from(io.BytesIO(data), "The file")
    if not isinstance(saved, GraphSeries):
        raise ValueError(
            f"The file holds a saved {type(saved).__name__}, not a series of graphs. Open it in "
            "Python with skgraphcp.load."
        )
    return saved


def paths_of(source: Any) -> list[Path]:
    """The files that a path, a folder, a glob or a list of them stands for."""
    if isinstance(source, list | tuple) and all(isinstance(s, str | os.PathLike) for s in source):
        return [path for one in source for path in paths_of(one)]
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"read takes a path, a folder, a glob, an open file, a frame or an array, got "
            f"{type(source).__name__}. For a list of graphs, use GraphSeries."
        )
    path = Path(source).expanduser()
    if path.is_dir():
        # Spark, Dask and Arrow write a table into folders such as year=2021.
        nested = [one for one in path.iterdir() if one.is_dir() and "=" in one.name]
        return [one for one in path.iterdir() if one.is_file()] + paths_of(nested)
    if path.exists() or not glob.has_magic(str(path)):
        return [path]
    if not (matches := [Path(one) for one in glob.glob(str(path), recursive=True)]):
        raise ValueError(f"No file matches {str(source)!r}. Check the pattern.")
    return [one for one in matches if one.is_file()]


def _read_table(table: Table, options: Options) -> Reading:
    may_turn = _said_kind(options) != "edges"
    as_written = options.given("time", "columns", "signal", "transpose")
    in_years = isinstance(options.freq, numbers.Real)
    if may_turn and not (as_written or in_years) and (months := unfolded(table)) is not None:
        _check_kind("signals", options)
        return replace(read_panel(months, options), choices={}, origin="Table of years by months")
    if may_turn and (turned := turned_if_needed(table, options.transpose)) is not None:
        _check_kind("signals", options)
        reading = read_panel(turned, options)
        return replace(reading, choices={"transpose": True}, origin="Transposed table")
    kind, signal = choose_kind(table, options)
    return (
        read_log(table, options) if kind == "edges" else read_panel(table.whole(), options, signal)
    )


def _said_kind(options: Options) -> str | None:
    said = options.kind or ("edges" if options.given("source", "target") else None)
    if said is None and (options.given("columns", "signal") or options.time is False):
        return "signals"
    return said


def choose_kind(table: Table, options: Options) -> tuple[str, tuple[int, ...]]:
    """Whether a table holds "edges" or "signals", and the columns that name them in long form."""
    said = _said_kind(options)
    guess = Kind("edges") if said == "edges" else guess_kind(table)
    implied = [kind for kind, names in ONLY_FOR.items() if options.given(*names)]
    # Signals can be binned too, but that is mostly asked of an edge log.
    if options.freq is not None and not (implied or said or guess.signal or keeps_a_clock(table)):
        implied = ["edges"]
    kind = said or (
        implied[0] if len(implied) == 1 and not (guess.name and guess.sure) else guess.name
    )
    if kind is None:
        raise ValueError(
            "Cannot tell an edge log from a table of signals here. For an edge log, name the "
            "columns with time=, source= and target=; otherwise pass kind='signals'."
        )
    _check_kind(kind, options)
    listed = options.columns is not None and set(map(str, np.ravel(options.columns))) & {
        *table.names
    }
    return kind, () if listed or options.time is False else guess.signal


def _check_kind(kind: str, options: Options) -> None:
    """Refuse options that would have no effect."""
    other = "signals" if kind == "edges" else "edges"
    stray = [f"{name}=" for name in options.given(*ONLY_FOR[other])]
    if stray := stray + ["time=False"] * (kind == "edges" and options.time is False):
        raise ValueError(
            f"{stray[0]} is for {other}, but the file is read as {kind}. Leave it out, or pass "
            f"kind={other!r}."
        )


def _read_snapshots(table: Table, timeline: pd.Index, options: Options) -> Reading:
    """Edge lists whose times are their files'. A file with no rows is an empty graph."""
    _check_kind("edges", options)
    reading = read_log(table, replace(options, time=SNAPSHOT), timeline)
    if options.freq is None:
        times = timeline[within(timeline, bounds_for(timeline, options))]
        reading.X = reading.X._on_times(times, observed=options.empty != "missing")
    origin = f"{len(timeline):,} files of {reading.rows:,} rows"
    return replace(reading, choices=reading.choices | {"time": None, "freq": None}, origin=origin)


def _read_graphs(graphs: GraphSeries, options: Options) -> Reading:
    usable = ("kind", "strict", "start", "end", "directed", "vertices", *vars(options.dialect))
    if stray := [name for name in options.given() if name not in usable]:
        raise ValueError(f"{stray[0]}= is for tables, but this holds whole graphs. Leave it out.")
    if options.kind == "signals":
        raise ValueError("kind='signals' is for tables, but this holds whole graphs. Leave it out.")
    graphs = GraphSeries(graphs, vertices=options.vertices)
    if bounds := bounds_for(graphs.times, options):
        graphs = graphs[within(graphs.times, bounds)]
    if not len(graphs):
        raise ValueError("No graph lies between start= and end=. Check them against the times.")
    return Reading(graphs.to_undirected() if options.directed is False else graphs, {}, "Snapshots")
