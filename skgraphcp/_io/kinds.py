"""Tell an edge log from signals in wide or long form."""

from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._io.columns import named, with_clock
from skgraphcp._io.keys import is_key, stacked_key
from skgraphcp._io.roles import (
    Profile,
    date_parts,
    describes,
    determines,
    looks_like_dates,
    overlap,
    paired,
    profiles,
    same_share,
    times_by_name,
    two_kinds,
)
from skgraphcp._io.tables import Table
from skgraphcp._io.wraps import day_beside, hhmm_beside

# A log seldom has more columns of bare numbers than this.
_WIDEST_LOG = 8
# Two columns that share this much of their names are the ends of edges.
_SHARED = 0.3
# Unsorted times in seconds reach this many times as far as the numbers of vertices do.
_TIME_RANGE = 50
# What people call the column that says what a row of a long table measures.
_QUANTITIES = {"variable", "metric", "parameter", "measure", "indicator", "series", "sensor"}
_ONLY_IN_LOGS = (["from"], ["to"], ["sender"], ["recipient"])


class Kind(NamedTuple):
    """`name` is None if both are likely. Other arguments may overrule a guess that is not `sure`.

    In long form, `signal` has the columns that say which signal a row belongs to.
    """

    name: Literal["edges", "signals"] | None
    sure: bool = True
    signal: tuple[int, ...] = ()


def guess_kind(table: Table) -> Kind:
    """What a table looks like."""
    if table.fields is not None:
        return Kind("signals")
    when = _time(table)
    # A time of day comes again each day, which is no sign of a log or of a long table.
    if (day := day_beside(table, when)) is not None and not _uneven(table, when[0]):
        when = [*when, day]
    elif (clock := hhmm_beside(table, when)) is not None:
        when = [*when, clock]
    rest = [one for one in profiles(table, when) if one.type not in ("date", "clock")]
    labels = [one for one in rest if one.can_name]
    ends = {*named(table, "source")[:1], *named(table, "target")[:1]}
    stamps = list(zip(*(table.survey[i] for i in when), strict=True))
    repeated = len(set(stamps)) < 0.9 * len(stamps)
    # Columns called u and v may well be two speeds of the wind.
    spelled = repeated and all(len(table.names[i]) > 1 for i in ends)
    if len(ends) == 2 and ends <= {one.column for one in rest if spelled or not one.fractional}:
        return Kind("edges")
    if any(one.type == "text" and one.words[:1] in _ONLY_IN_LOGS for one in rest):
        return Kind("edges", False)
    texts = _finest([one for one in labels if one.type == "text"])
    wholes = [one for one in labels if one.whole]
    amounts = len(rest) - len(labels)
    if len(rest) > 200:
        return Kind("signals")
    if any(
        a.is_id and b.is_id and paired(a.name, b.name)
        for a in wholes
        for b in wholes
        if a.words[-1:] == b.words[-1:]
    ):
        return Kind("edges")
    quantities = [one for one in texts if one.stem in _QUANTITIES]
    shared = quantities and len(set(zip(stamps, quantities[0].cells, strict=False))) < len(stamps)
    if shared and len(texts) > 1 and len(rest) > len(texts):
        return Kind("signals", False, tuple(sorted(one.column for one in texts)))
    if texts or repeated:
        linked = any(_are_ends(a, b) for a in labels for b in labels if a.column < b.column)
        if linked and (len(texts) != 1 or repeated or amounts < 2):
            return Kind("edges")
        # With a row at each tick of a clock, a column of text is only a remark.
        may_be_long = repeated or bool(quantities) or (bool(when) and _off_clock(table, when[0]))
        key = _signal_column(texts or wholes, rest, stamps, repeated) if may_be_long else None
        if key is not None:
            return Kind("signals", False, (key,))
    if when and not (texts or repeated) and amounts and sum(map(is_key, wholes)) == 1:
        key = stacked_key(wholes, _steps(table, when[0], table.survey))
        if key is not None:
            return Kind("signals", False, (key,))
    if len(texts) >= 2:
        return Kind("edges" if repeated or amounts < 2 else "signals", repeated or amounts < 2)
    if texts:
        # One column of names needs a second, of numbered vertices, to make an edge log.
        if any(one.is_id for one in wholes) or (wholes and repeated):
            return Kind("edges", False)
        return Kind("signals", not wholes) if len(rest) > 2 or amounts else Kind(None)
    if len(wholes) < 2 or (len(rest) > _WIDEST_LOG and not repeated):
        return Kind("signals")
    if repeated or sum(one.is_id for one in wholes) >= 2:
        return Kind("edges")
    if amounts > 2:
        return Kind("signals")
    return _of_bare_numbers(table, when, wholes)


def keeps_a_clock(table: Table) -> bool:
    """Whether the table has one row at each of its evenly spaced times, as signals do."""
    when = _time(table)
    stamps = list(zip(*(table.sample[i] for i in when), strict=True))
    return bool(when) and len(set(stamps)) == len(stamps) and not _uneven(table, when[0])


def _time(table: Table) -> list[int]:
    if parts := date_parts(table, ()):
        return parts
    found = times_by_name(table, ())
    if not found and len(table.names) <= 2 * _WIDEST_LOG:
        dated = [one for one in profiles(table) if looks_like_dates(table, one)]
        found = [one.column for one in sorted(dated, key=lambda one: not one.sorted)]
    return with_clock(table, found[0]) if found else []


def _finest(texts: list[Profile]) -> list[Profile]:
    """Without the columns that only describe another, as a unit does a sensor."""
    kept: list[Profile] = []
    for one in sorted(texts, key=lambda one: -len(one.values)):
        if not any(describes(one, other) for other in kept):
            kept.append(one)
    return kept


def _are_ends(one: Profile, other: Profile) -> bool:
    if one.is_measure or other.is_measure:
        return False
    if two_kinds(one, other) and all(side.is_id or not side.whole for side in (one, other)):
        return True
    if one.type != other.type:
        return False
    if one.type == "text" and paired(one.name, other.name):
        return True
    named_values = one.whole and one.name and not (one.is_id and other.is_id)
    shared = overlap(one, other) > _SHARED and same_share(one, other) < 0.9
    return shared and (not named_values or paired(one.name, other.name))


def _signal_column(
    keys: list[Profile], rest: list[Profile], stamps: list[tuple[str, ...]], repeated: bool
) -> int | None:
    """The column whose values each come at most once at a time, beside a column of numbers."""
    for key in sorted(keys, key=lambda one: (not one.is_id, one.column)):
        if not stamps or key.is_measure or not 2 <= len(key.values) <= len(stamps) / 3:
            continue
        if len(set(zip(stamps, key.cells, strict=True))) < 0.97 * len(stamps):
            continue
        varying = [one for one in rest if one is not key and not determines(key, one)]
        numbers = [one for one in varying if one.type == "number" and not one.is_id]
        full = len(stamps) >= 0.5 * len(set(stamps)) * len(key.values)
        # Without repeated times, text beside many numbers is a remark on a row of signals.
        if numbers and (repeated or len(numbers) == 1) and (len(numbers) == len(varying) or full):
            return key.column
    return None


def _of_bare_numbers(table: Table, when: list[int], wholes: list[Profile]) -> Kind:
    """A few columns of whole numbers, with no time that repeats: counts, or numbered vertices."""
    others = [one for one in wholes if not one.is_measure and len(one.cells) >= 10]
    pairs = [(a, b) for a, b in combinations(others, 2) if overlap(a, b) > _SHARED]
    for pair in pairs:
        top = max(side.numbers.max() for side in pair)
        for third in (one for one in wholes if one not in pair and not when):
            steps = third.sorted and 2 * len(third.values) < len(third.cells)
            seconds = not table.has_header and third.numbers.max() > _TIME_RANGE * top
            if steps or (seconds and len(pair[0].values) >= 20):
                return Kind("edges", False)
    if when and len(wholes) <= 3 and any(_avoid_each_other(*pair) for pair in pairs):
        return Kind("edges", False)
    if table.has_header or len(wholes) > 4 or (others and not pairs):
        return Kind("signals", False)
    if not when:
        return Kind("signals", False) if others and len(wholes) != 3 else Kind(None)
    # Signals have their time first, at even steps.
    return Kind("edges", False) if when[0] > 0 or _uneven(table, when[0]) else Kind(None)


def _uneven(table: Table, column: int) -> bool:
    """Whether the first times are spaced as events are, and not by a clock or a calendar."""
    steps = _steps(table, column)
    return bool(steps.nunique() > max(len(steps) / 4, 5))


def _off_clock(table: Table, column: int) -> bool:
    """Also where sensors answer within seconds of each other, which makes few distinct steps."""
    steps = _steps(table, column).dropna().abs()
    near = abs(steps - steps.median()) <= steps.median() / 5
    return _uneven(table, column) or bool(steps.nunique() > 5 and near.mean() < 0.5)


def _steps(table: Table, column: int, rows: list[list[str]] | None = None) -> pd.Series:
    cells = pd.Series((rows or table.sample)[column], dtype=object)
    if table.types[column] == "number":
        return pd.to_numeric(cells, errors="coerce").diff()
    return pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True).diff()


def _avoid_each_other(one: Profile, other: Profile) -> bool:
    """Whether two columns agree far less often than counts would: an edge joins two vertices."""
    values, counts = np.unique(one.numbers, return_counts=True)
    chance = sum(
        count * np.mean(other.numbers == v) for v, count in zip(values, counts, strict=True)
    )
    return bool(chance >= 7 and same_share(one, other) * len(one.cells) <= chance / 10)
