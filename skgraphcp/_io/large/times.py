"""`parse_times` for a log in parts: settle the spelling, read each part, and give all one type."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._io import dates, zones
from skgraphcp._io.large.journal import CellFault, Columns, Journal, Outcome, enter, judge, placed
from skgraphcp._io.large.marks import contents
from skgraphcp._io.large.parts import Part, Parts
from skgraphcp._io.ledger import Account, Ledger
from skgraphcp._io.numbers import parse_numbers
from skgraphcp._io.times import (
    COUNTING_ROWS,
    NANOSECONDS,
    Counting,
    TimeOptions,
    date_texts,
    find_counting,
    known_numbers,
    warn_about_unclear_hours,
    written_times,
)

_UNITS = ("s", "ms", "us", "ns")


class _Read(NamedTuple):
    """The type of a part's times, as an empty index, and the first row that has one."""

    like: pd.Index
    first: int | None


def times_of(column: int, part: Part) -> pd.Index:
    """The times of a part. They are not stored if the `column` has them, or counts them."""
    if "time" in part:
        return part["time"]
    if "tick" in part:
        return pd.Index((part[column].to_numpy() * part["tick"]).view("M8[ns]"), copy=False)
    return pd.Index(part[column], copy=False)


def read_times(
    parts: Parts,
    account: Account,
    columns: list[int],
    options: TimeOptions,
    want_dates: bool | None,
) -> pd.Index:
    """Give each part its times, and leave out the rows with none. Gives their type."""
    settled = _settled(parts, account, columns, options, want_dates)
    outcomes = judge(parts, account, partial(_read, columns, settled, want_dates))
    if options.tz is None:
        _refuse_mixed_zones(account, outcomes, columns)
    found: list[_Read] = enter(account, outcomes)
    if not account.remaining:
        # A part may have no time that can be read, but for all the rows that is an error.
        head = parts.take(partial(_frame, columns), _first_rows(parts))
        written_times(Ledger(account.table, len(head), False), head, columns, options, want_dates)
        return pd.Index([], float)
    likes = [one.like for one in found if one.first is not None]
    if len({"n" if like.dtype.kind in "if" else like.dtype.kind for like in likes}) > 1:
        raise ValueError(
            f"Column {account.table.label(columns[0])} holds dates in some partitions and numbers "
            "in others. Give it one type."
        )
    if options.tz is not None and likes[0].dtype.kind == "M":
        bare = all(like.tz is None for like in likes)
        _localize(parts, account, columns[0], options.tz, found, by_order=bare and account.lenient)
    like = _common_type(likes, found, options.tz)
    others = {i: like for i, one in enumerate(found) if one.like.dtype != like.dtype}
    enter(account, judge(parts, account, partial(_converted, columns[0]), others))
    return like


def _first_rows(parts: Parts) -> np.ndarray:
    return np.arange(min(dates.CLOCK_ROWS, sum(parts.sizes)))


def _frame(columns: list[int], part: Part) -> pd.DataFrame:
    return pd.DataFrame({column: part[column] for column in columns}, copy=False)


def _settled(
    parts: Parts,
    account: Account,
    columns: list[int],
    options: TimeOptions,
    want_dates: bool | None,
) -> TimeOptions:
    """The options, with all that no part could tell alone."""
    table, first, known = account.table, columns[0], Columns(account.table)
    held = [contents(parts, column) for column in columns]
    options = replace(options, habits=dates.DateHabits(), counting=Counting())
    if account.strict and any(one.blanks for own in held for one in own):
        return options  # The blank is refused, whatever the rest may be.
    if len(columns) == 1 and all(one.kind in "mM" for one in held[0]):
        return options
    if len(columns) == 1 and options.is_numeric(table, first):
        select = partial(_numbers, known, first)
        counts = [size - one.blanks for size, one in zip(parts.sizes, held[0], strict=True)]
        if any(one.kind not in "iu" for one in held[0]):
            counts = list(parts.map(partial(_count, select)))
        if not any(counts) or (account.strict and counts != parts.sizes):
            return options
        sample = parts.thinned(select, COUNTING_ROWS, counts).to_numpy()
        return replace(options, counting=find_counting(table, first, sample, options, want_dates))
    in_parts = len(columns) > 1 and table.types[columns[1]] != "clock"
    if options.form or options.unit or (in_parts and table.types[first] != "date"):
        return options
    select = partial(_frame, columns)
    head, sample = parts.take(select, _first_rows(parts)), parts.thinned(select, dates.ORDER_ROWS)
    texts = (date_texts(table, frame, columns) for frame in (head, sample))
    habits = dates.DateHabits.of(next(texts), next(texts), options.dayfirst)
    if habits.clock or options.dayfirst is not None:
        return replace(options, habits=habits)
    return replace(options, habits=habits, dayfirst=_day_first(parts, account, columns, habits))


def _numbers(table: Columns, column: int, part: Part) -> pd.Index:
    """None are known in a part with a fault, which is raised when the part is read."""
    try:
        values = parse_numbers(
            part[column], table.decimal, partial(table.fault, column), lenient=True
        )
    except CellFault:
        values = np.zeros(0)
    return pd.Index(known_numbers(values), copy=False)


def _count(select: Any, part: Part) -> int:
    return len(select(part))


def _day_first(
    parts: Parts, account: Account, columns: list[int], habits: dates.DateHabits
) -> bool:
    """As the first date that proves it; an error if none does, and it matters."""
    doubts = []
    clues = parts.map(partial(_order, Columns(account.table), columns, habits))
    for first, clue in zip(parts.firsts.tolist(), clues, strict=False):
        if isinstance(clue, CellFault):
            doubts.append((clue, first))
        elif clue is not None:
            return clue
    if doubts:
        raise placed(account.table, *doubts[0])
    return False


def _order(
    table: Columns, columns: list[int], habits: dates.DateHabits, part: Part
) -> bool | CellFault | None:
    if part["contents", columns[0]].kind == "M":
        return None
    texts = date_texts(table, _frame(columns, part), columns)
    try:
        return dates.day_comes_first(texts, habits, partial(table.fault, columns[0]))
    except CellFault as fault:
        return CellFault(*fault.args)


def _read(
    columns: list[int], options: TimeOptions, want_dates: bool | None, part: Part, journal: Journal
) -> tuple[Part, _Read]:
    frame = _frame(columns, part)
    times = written_times(journal, frame, columns, options, want_dates)
    first = int(journal.kept.argmax()) if journal.kept.any() else None
    found, cells = _Read(times[:0].copy(deep=True), first), frame[columns[0]]
    if len(columns) == 1 and times.dtype == cells.dtype and times.dtype.kind != "f":
        return {}, found
    unit = options.counting and options.counting.unit
    counted = unit and unit != "excel" and cells.dtype == np.int64 and times.dtype == "M8[ns]"
    if unit and counted and journal.kept.all():
        return {"tick": NANOSECONDS[unit]}, found
    return {"time": times}, found


def _refuse_mixed_zones(account: Account, outcomes: list[Outcome], columns: list[int]) -> None:
    """Name the first date without a zone, if another has one: in the same part or in any other."""
    bare, zoned, others = [], False, []
    for outcome in outcomes:
        first, entries, result = outcome
        if isinstance(fault := entries[-1], CellFault) and fault.args[2].endswith(dates.NO_ZONE):
            bare.append(first + fault.args[1])
            zoned, outcome = True, outcome._replace(entries=entries[:-1])
        elif result is not None and result.first is not None and result.like.dtype.kind == "M":
            zoned |= result.like.tz is not None
            bare += [first + result.first] * (result.like.tz is None)
        others.append(outcome)
    if zoned and bare:
        enter(account, others)
        table = account.table
        timed = [i for i in columns[:2] if i == columns[0] or table.types[i] == "clock"]
        text = " ".join(table.written(bare[0], column) for column in timed)
        raise table.fault(columns[0], bare[0], f"{text!r} {dates.NO_ZONE}")


def _localize(
    parts: Parts, account: Account, column: int, tz: str, found: list[_Read], *, by_order: bool
) -> None:
    dated = [i for i, one in enumerate(found) if one.first is not None]
    if not by_order:
        enter(account, judge(parts, account, partial(_in_zone, column), dict.fromkeys(dated, tz)))
        return
    hours = list(parts.map(partial(_unclear, column), dict.fromkeys(dated, tz)))
    rows, unclear, steps, ends = zip(*hours, strict=True)
    firsts = parts.firsts[dated]
    warn_about_unclear_hours(account, np.concatenate(list(map(np.add, firsts, rows))))
    between = sum((b[0] > a[1]) - (b[0] < a[1]) for a, b in pairwise(ends))
    first_pass = zones.in_first_pass(unclear[0].append(list(unclear[1:])), sum(steps) + between < 0)
    passes = np.split(first_pass, np.cumsum(list(map(len, rows)))[:-1])
    parts.update(partial(_placed, column, tz), dict(zip(dated, passes, strict=True)))


def _in_zone(column: int, part: Part, journal: Journal, tz: str) -> tuple[Part, None]:
    fault = partial(journal.table.fault, column)
    return {"time": zones.localize(times_of(column, part), tz, fault)}, None


def _unclear(column: int, part: Part, tz: str) -> tuple[np.ndarray, pd.Index, int, list[Any]]:
    times = times_of(column, part)
    rows, known = zones.unclear_hours(times, tz), times.dropna()
    return rows, times[rows], zones.forward_steps(known.asi8), [known[0], known[-1]]


def _placed(column: int, tz: str, part: Part, first_pass: np.ndarray) -> tuple[Part, None]:
    times = times_of(column, part)
    return {"time": zones.localize_as(times, tz, zones.unclear_hours(times, tz), first_pass)}, None


def _common_type(likes: list[pd.Index], found: list[_Read], tz: str | None) -> pd.Index:
    if likes[0].dtype.kind in "if":
        return pd.Index([], np.result_type(*{one.like.dtype for one in found}))
    like = likes[0].as_unit(max((like.unit for like in likes), key=_UNITS.index))
    if like.dtype.kind == "m" or (tz is None and len({one.tz for one in likes}) == 1):
        return like
    return like.tz_localize(None).tz_localize(tz or "UTC")


def _converted(column: int, part: Part, journal: Journal, like: pd.Index) -> tuple[Part, None]:
    times = times_of(column, part)
    if like.dtype.kind in "if":
        return {"time": times.astype(like.dtype)}, None
    if not journal.kept.any():
        return {"time": pd.Index([pd.NaT] * len(times), like.dtype)}, None
    far = np.zeros(len(times), bool)
    if like.unit == "ns" and times.dtype.kind == "M":
        far = np.asarray((times.year < 1678) | (times.year > 2261))
    journal.reject(far, "no readable time", column, "the time is missing.", quote=True)
    return {"time": times.where(~far).astype(like.dtype)}, None
