"""`read` for an edge log: guess the columns, the kinds of vertices and the bins."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers import GraphSeries
from skgraphcp._explain.words import listed
from skgraphcp._io import roles as guess
from skgraphcp._io.bounds import bounds_for
from skgraphcp._io.cells import words_of
from skgraphcp._io.columns import (
    ask_for_ends,
    ask_for_time,
    check_distinct,
    check_log_width,
    locate,
    named,
    with_clock,
)
from skgraphcp._io.edge_rows import LOOP, Binning, Roles
from skgraphcp._io.edges import asks_for_dates
from skgraphcp._io.full_logs import weight_for_full_log
from skgraphcp._io.ledger import Account
from skgraphcp._io.margins import warn_about_margin_vertices
from skgraphcp._io.names import Naming
from skgraphcp._io.opening import open_log
from skgraphcp._io.options import Options, Reading
from skgraphcp._io.samples import Census
from skgraphcp._io.sides import is_bipartite, kinds_of_vertices
from skgraphcp._io.tables import Table
from skgraphcp._io.time_forms import guess_format
from skgraphcp._io.times import as_width
from skgraphcp._io.widths import (
    choose_freq,
    grid_with_gaps,
    recorded_in_sessions,
    too_full_to_be_empty,
)
from skgraphcp._io.wraps import day_beside
from skgraphcp._labels import time_labels

# With this share of self-loops, the two columns may not be what they were taken for.
_MANY_LOOPS = 0.2
# A column with up to so many values, each about as many times, may hold categories.
_FEW = 10
# A log has a night if its quietest hours are this many times quieter than the mean one.
_QUIET_NIGHT = 3


def read_log(table: Table, options: Options, timeline: pd.Index | None = None) -> Reading:
    """The graphs of an edge log. `timeline` has the times of its snapshots, if they are known."""
    roles = find_roles(table, options)
    spelling, notes = guess_format(table, roles.time, options) if timeline is None else ({}, [])
    reading = _read_as(table, roles, replace(options, **spelling), timeline)
    return replace(reading, choices=reading.choices | spelling, notes=notes + reading.notes)


def _read_as(table: Table, roles: Roles, options: Options, timeline: pd.Index | None) -> Reading:
    log = open_log(table, roles, options.times, options.strict)
    account = log.account
    freq, dated = asked_bins(options)
    log.read_times(dated)
    if not account.remaining:
        account.close()
    log.count_from_zero(options)
    bounds = bounds_for(log.times, options)
    if timeline is None:
        log.reject_strays(bounds)
    log.read_edges(Naming(options.split, bool(options.exact_names), nulls=True))
    if options.comment is None:
        log.warn_about_marks()
    bipartite = is_bipartite(table, roles, log.ends, log.size, options.bipartite)
    log.count_out(bounds, bipartite)
    _warn_about_loops(account)

    empty, rule = options.empty, None
    if options.freq is None and timeline is None and (census := log.census(bounds)) is not None:
        freq, rule = choose_bins(census, empty, roles.until is not None)
        if freq == "1D" and options.tz is None:
            _warn_about_busy_midnight(census.sample, table.types[roles.time[0]] == "number")
    binning = Binning(
        freq=as_width(freq, options.time_unit),
        start=bounds.get("start"),
        end=bounds.get("end"),
        directed=bool(options.directed),
        vertices=options.vertices,
        empty=empty or rule or "empty",
        kinds=kinds_of_vertices(table, roles) if bipartite else None,
    )
    graphs = log.graphs(binning)
    if again := weight_for_full_log(table, roles, options, graphs):
        roles = roles._replace(weight=locate(table, "weight", again["weight"]))
        reading = _read_as(table, roles, replace(options, **again), timeline)
        return replace(reading, choices=reading.choices | again)
    _warn_about_partial_bins(graphs)
    if roles.weight is not None:
        warn_about_margin_vertices(graphs)
    if not empty and rule == "missing":
        _warn_about_absent_snapshots(graphs)
    empty = empty or (None if graphs.observed.all() else "missing")
    chosen = role_references(table, roles) | {
        "freq": "none" if freq is None else freq,
        "empty": empty,
    }
    chosen |= {"bipartite": bipartite or None}
    origin = f"Edge log of {account.total:,} rows"
    return Reading(
        graphs, chosen, origin, _hints(table, roles, graphs), account.total, account.left_out
    )


def asked_bins(options: Options) -> tuple[Any, bool | None]:
    """The width that was asked for, if any, and `want_dates` for `parse_times`."""
    freq = options.width
    # Epoch times become dates unless a bare number as the bin width asks to keep them numbers.
    dated = asks_for_dates(freq, options.start, options.end) or (None if freq is None else False)
    return freq, dated


def find_roles(table: Table, options: Options) -> Roles:
    """The columns that the user named, then those whose names tell, then those whose values do."""
    check_log_width(table)
    given = options.given("source", "target", "weight", "category", "until")
    at = {role: locate(table, role, name) for role, name in given.items() if name is not False}
    when = [] if options.time is None else guess.time_columns(table, options.time)
    for role in ("source", "target"):
        found = [i for i in named(table, role, [*at.values(), *when]) if table.types[i] != "date"]
        if role not in at and len(found) == 1:
            at[role] = found[0]
    taken = [column for role, column in at.items() if role != "category"]
    when, others = (when, []) if when else _named_time(table, taken)
    if "until" not in given and options.time is None and len(when) == 1:
        end = guess.span_end(table, when[0], taken)
        at |= {} if end is None else {"until": end}
    guessed = _guess_ends(table, at, when)
    if not when:
        found = guess.times_by_value(table, guess.profiles(table, at.values()))
        if len(found) != 1:
            raise ask_for_time(table, found)
        when = found
        guessed += ["time"] * (not guess.looks_like_dates(table, guess.Profile(table, when[0])))
    elif [column for column in others if column not in at.values()]:
        guessed.append("time")
    # Whoever names the two ends has looked at the columns, and would have named a weight too.
    if not given.keys() & {"weight", "source", "target"}:
        weight = guess.likely_weight(table, guess.profiles(table, [*at.values(), *when, *others]))
        at |= {} if weight is None else {"weight": weight}
        guessed += ["weight"] * (weight is not None and not table.names[weight])
    columns = at | {"time": when[0]}
    check_distinct(table, columns)
    if guessed:
        said = ", ".join(f"{role}={table.reference(columns[role])!r}" for role in guessed)
        warn(f"These columns are guessed from their values: {said}. Set them if that is wrong.")
    if (day := day_beside(table, when)) is not None and day not in at.values():
        warn(
            f"Column {table.label(when[0])} has only the time of day, so all days fall together. "
            f"Pass time={table.reference(day)!r}, or join the two columns."
        )
    return Roles(time=when, **at)


def _named_time(table: Table, taken: list[int]) -> tuple[list[int], list[int]]:
    """The time by name or type, and the other columns that might have been it."""
    if parts := guess.date_parts(table, taken):
        return parts, []
    found = guess.times_by_name(table, taken)
    found.sort(key=lambda column: guess.span_end(table, column, taken) is None)
    return (with_clock(table, found[0], taken), found[1:]) if found else ([], [])


def _guess_ends(table: Table, at: dict[str, int], when: list[int]) -> list[str]:
    """Fill in the source and the target, and list those that rest on the values alone."""
    known: dict[str, int] = {role: at[role] for role in ("source", "target") if role in at}
    if len(known) == 2:
        return []
    taken = [*when, *(column for role, column in at.items() if role not in known)]
    free = [
        one for one in guess.profiles(table, taken) if one.can_name or one.column in at.values()
    ]
    dated = [one for one in free if not when and guess.looks_like_dates(table, one)]
    free = [one for one in free if [one] != dated or one.column in at.values()]
    best = guess.best_ends(free, known)
    unknown = [role for role in ("source", "target") if role not in known]
    if best is None:
        raise ask_for_ends(table, unknown)
    at["source"], at["target"], by_name = best
    return [] if by_name or len(free) == 2 else unknown


def _warn_about_loops(account: Account) -> None:
    if account.left_out[LOOP] > _MANY_LOOPS * account.total:
        warn(
            f"{account.left_out[LOOP]:,} of {account.total:,} rows are self-loops and are "
            "dropped. If the two ends are two kinds of vertices, pass bipartite=True."
        )


def choose_bins(times: Census, empty: str | None, spans: bool) -> tuple[Any, Any]:
    """The bin width, and what a bin without rows means: a word, or a function of the counts."""
    freq = choose_freq(times, regular=bool(empty) or spans)
    if freq is None:
        freq = grid_with_gaps(times)
        return freq, "missing" if freq is not None and too_full_to_be_empty(times) else None
    return freq, _empty_or_missing if empty is None and not spans else empty


def _empty_or_missing(counts: np.ndarray) -> str:
    if not recorded_in_sessions(counts):
        return "empty"
    warn(
        f"{(counts == 0).sum():,} of {len(counts):,} bins have no rows, in long gaps, and are "
        "taken as not recorded. If the network was really silent, pass empty='empty'."
    )
    return "missing"


def _warn_about_busy_midnight(times: pd.Index, counted: bool) -> None:
    """Times that were `counted` from 1970, or that had several offsets, are in UTC."""
    if not isinstance(times, pd.DatetimeIndex) or not (counted or str(times.tz) == "UTC"):
        return
    hours = np.bincount(times.hour, minlength=24)
    # Dates with no time of day all fall in the first hour, and leave the last one empty.
    if min(hours[0], hours[-1]) > hours.mean() > _QUIET_NIGHT * np.median(np.sort(hours)[:6]):
        warn(
            "The days are cut at midnight in UTC, when this log is busy, so a change may be dated "
            "a day off. Pass the log's own zone, as in tz='Australia/Sydney'."
        )


def _warn_about_absent_snapshots(graphs: GraphSeries) -> None:
    """But for those that are absent in most weeks, as the weekends are."""
    absent, days = ~graphs.observed, np.arange(len(graphs)) % 7
    odd = np.flatnonzero(absent & (np.bincount(days, absent - 0.5) <= 0)[days])
    if len(odd):
        warn(
            f"There are no rows for {listed(time_labels(graphs.times, odd))}, which is taken as "
            "not recorded. If the network was really silent, pass empty='empty'."
        )


def _warn_about_partial_bins(graphs: GraphSeries) -> None:
    first, last = int(graphs.partial[0]), int(graphs.partial[1:].sum())
    ends = ["first bin"] * first + [f"last {last} bins" if last > 1 else "last bin"] * (last > 0)
    if ends:
        warn(
            f"The log covers only part of its {' and '.join(ends)}. That would look like a change, "
            "so none is reported there. A start= or end= on the edge of a bin overrules this."
        )


def role_references(table: Table, roles: Roles) -> dict[str, Any]:
    """The options that would name these columns."""
    columns = {role: at for role, at in roles._asdict().items() if isinstance(at, int)}
    time = {"time": guess.references(table, roles.time)}
    return time | {role: table.reference(at) for role, at in columns.items()}


def _hints(table: Table, roles: Roles, graphs: GraphSeries) -> list[str]:
    hints = []
    used = [column for column in roles if isinstance(column, int)] + roles.time
    wanted = table.has_header and None in (roles.weight, roles.category)
    free = guess.profiles(table, used) if wanted else []
    if roles.weight is None and free:
        if (weight := guess.likely_weight(table, free)) is None:
            weight = guess.possible_weight(free)
        if weight is not None:
            hints.append(f"Each row counts 1; pass weight={table.reference(weight)!r} to use that.")
    if roles.category is None:
        texts = (one for one in free if one.type == "text")
        if kinds := [
            one for one in texts if 1 < len(one.values) <= min(_FEW, len(one.cells) / _FEW)
        ]:
            column = table.reference(kinds[0].column)
            hints.append(f"All kinds of rows count alike; category={column!r} tells them apart.")
    name = " ".join(words_of(table.names[roles.time[0]]))
    long = graphs.times.dtype.kind in "if" and graphs.times[-1] - graphs.times[0] >= 3600
    if long and re.fullmatch(r"|t|time|.*\b(s|sec|secs|seconds)", name):
        hints.append("If the times are seconds, time_unit='s' shows them as hours and days.")
    return hints
