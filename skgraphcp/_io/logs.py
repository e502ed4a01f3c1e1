"""`read` for an edge log: guess the columns, the kinds of vertices and the bins."""

import re
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers import GraphSeries
from skgraphcp._io import roles as guess
from skgraphcp._io.bounds import OUTSIDE, as_elapsed, bounds_for, reject_strays, within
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
from skgraphcp._io.edges import (
    Roles,
    asks_for_dates,
    bin_edge_frame,
    edge_frame,
    kinds_of_vertices,
    load_columns,
    named_as_two_kinds,
    share_names,
    warn_about_marks,
    warn_about_two_kinds,
)
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.names import Naming
from skgraphcp._io.options import Options, Reading
from skgraphcp._io.strays import find_strays
from skgraphcp._io.tables import Table
from skgraphcp._io.times import as_width, parse_times
from skgraphcp._io.widths import (
    choose_freq,
    grid_with_gaps,
    recorded_in_sessions,
    too_full_to_be_empty,
)

# With this share of self-loops, the two columns may not be what they were taken for.
_MANY_LOOPS = 0.2
# No name at both ends shows two kinds of vertices only if there are this many rows for each name.
_ROWS_PER_NAME = 2


def read_log(table: Table, options: Options, timeline: pd.Index | None = None) -> Reading:
    """The graphs of an edge log. `timeline` has the times of its snapshots, if they are known."""
    roles = find_roles(table, options)
    raw = load_columns(table, roles, options.times)
    ledger = Ledger(table, len(raw), options.strict)
    freq, dated = asked_bins(options)
    times = {
        "time": as_elapsed(parse_times(ledger, raw, roles.time, options.times, dated), options)
    }
    if not ledger.kept.any():
        ledger.close()
    bounds = bounds_for(times["time"], options)
    if timeline is None:
        reject_strays(ledger, times["time"], raw, roles.time[0], bounds)
    if roles.until is not None:
        times["until"] = _ends(ledger, raw, roles.until, times["time"], options, dated)
    naming = Naming(options.split, bool(options.exact_names), nulls=True)
    frame = edge_frame(ledger, raw, roles, times, naming)
    if options.comment is None:
        warn_about_marks(table, roles, frame)
    bipartite = is_bipartite(table, roles, frame, options.bipartite)
    inside = within(pd.Index(frame["time"]), bounds, pd.Index(frame.get("until", frame["time"])))
    _count_out(ledger, frame, inside, bipartite)

    empty, rule = options.empty, None
    if options.freq is None and timeline is None and inside.any():
        freq, rule = choose_bins(frame["time"][inside], empty, "until" in frame)
    graphs = bin_edge_frame(
        frame,
        freq=as_width(freq, options.time_unit),
        directed=bool(options.directed),
        vertices=options.vertices,
        empty=empty or rule or "empty",
        kinds=kinds_of_vertices(table, roles) if bipartite else None,
        **bounds,
    )
    _warn_about_partial_bins(graphs)
    empty = empty or (None if graphs.observed.all() else "missing")
    chosen = role_references(table, roles) | {
        "freq": "none" if freq is None else freq,
        "empty": empty,
    }
    chosen |= {"bipartite": bipartite or None}
    origin = f"Edge log of {ledger.total:,} rows"
    return Reading(
        graphs, chosen, origin, _hints(table, roles, graphs), ledger.total, ledger.left_out
    )


def asked_bins(options: Options) -> tuple[Any, bool | None]:
    """The width that was asked for, if any, and `want_dates` for `parse_times`."""
    distinct = isinstance(options.freq, str) and options.freq.lower() == "none"
    freq = None if distinct else options.freq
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


def _ends(
    ledger: Ledger, raw: pd.DataFrame, column: int, begins: pd.Index, options: Options, dated: Any
) -> pd.Index:
    """When each row ends: missing if it lasts on, for which people also write 9999-12-31."""
    raw = raw[[column]].copy()
    raw[column] = raw[column].where(~raw[column].astype(str).str.contains(r"\b9999\b"))
    ends = parse_times(ledger, raw, [column], options.times, dated, optional=True)
    if ends.isna().all():
        return begins.where(np.zeros(len(begins), bool))
    if begins.dtype.kind == "m" and ends.dtype.kind == "M":
        ends = ends - pd.Timestamp(0)
    if (ends.dtype.kind in "if") != (begins.dtype.kind in "if") or (
        (getattr(ends, "tz", None) is None) != (getattr(begins, "tz", None) is None)
    ):
        problem = "the ends are not times like the starts. Correct them, or pass until=False."
        raise ledger.table.fault(column, int(ends.notna().argmax()), problem)
    if getattr(begins, "tz", None) is not None:
        ends = ends.tz_convert(begins.tz)
    ledger.reject(
        ends < begins, "an end before its start", column, "it ends before it starts.", raw
    )
    rows = np.flatnonzero(ledger.kept & ends.notna())
    far = np.zeros(len(ends), bool)
    far[rows] = find_strays(ends[rows].append(begins[ledger.kept]))[1][: len(rows)]
    return ends.where(~far) if far.any() else ends


def is_bipartite(table: Table, roles: Roles, frame: pd.DataFrame, said: bool | None) -> bool:
    """Whether the ends are two kinds of vertices: as said, as named, or as they never meet."""
    if said is not None:
        return said
    shared = share_names(frame)
    if named_as_two_kinds(table, roles):
        if shared:
            warn_about_two_kinds(table, roles)
        return True
    sizes = [frame[end].nunique() for end in ("source", "target")]
    if not shared:
        return min(sizes) > 1 and len(frame) >= max(_ROWS_PER_NAME * sum(sizes), 20)
    names = frame["source"].cat.categories
    if not table.has_header and names.dtype.kind == "i" and min(sizes) >= 20:
        tops = [names[frame[end].cat.codes.max()] for end in ("source", "target")]
        if max(tops) > 1.5 * min(tops) > 0:
            warn(
                f"The sources are numbered up to {tops[0]} and the targets up to {tops[1]}. If "
                "they are two kinds of vertices, such as users and items, pass bipartite=True; if "
                "not, bipartite=False."
            )
    return False


def _count_out(ledger: Ledger, frame: pd.DataFrame, inside: np.ndarray, bipartite: bool) -> None:
    """Account for the sound rows that give no edge."""

    def without_any(edges: Any) -> np.ndarray:
        rows = np.ones(len(ledger.kept), bool)
        rows[frame.index[np.asarray(edges)]] = False
        return rows

    ledger.leave_out(without_any(inside), OUTSIDE)
    if not bipartite:
        reason = "a self-loop"
        ledger.leave_out(
            without_any(frame["source"].cat.codes != frame["target"].cat.codes), reason
        )
        if ledger.left_out[reason] > _MANY_LOOPS * ledger.total:
            warn(
                f"{ledger.left_out[reason]:,} of {ledger.total:,} rows are self-loops and are "
                "dropped. If the two ends are two kinds of vertices, pass bipartite=True."
            )
    if "weight" in frame:
        ledger.leave_out(without_any(frame["weight"] != 0), "a weight of 0")


def choose_bins(times: pd.Series, empty: str | None, spans: bool) -> tuple[Any, Any]:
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
    if roles.weight is None and table.has_header:
        weight = guess.likely_weight(table, guess.profiles(table, used))
        if weight is not None:
            hints.append(f"Each row counts 1; pass weight={table.reference(weight)!r} to use that.")
    name = " ".join(words_of(table.names[roles.time[0]]))
    long = graphs.times.dtype.kind in "if" and graphs.times[-1] - graphs.times[0] >= 3600
    if long and re.fullmatch(r"|t|time|.*\b(s|sec|secs|seconds)", name):
        hints.append("If the times are seconds, time_unit='s' shows them as hours and days.")
    return hints
