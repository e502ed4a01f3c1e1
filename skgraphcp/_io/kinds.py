"""Tell an edge log from signals in wide or long form."""

from typing import Literal, NamedTuple

import numpy as np

from skgraphcp._io.columns import named, with_clock
from skgraphcp._io.roles import (
    Profile,
    date_parts,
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

# A log seldom has more columns of bare numbers than this.
_WIDEST_LOG = 8
# Two columns that share this much of their names are the ends of edges.
_SHARED = 0.3
_ONLY_IN_LOGS = (["from"], ["to"], ["sender"], ["recipient"])


class Kind(NamedTuple):
    """`name` is None if both are likely. Other arguments may overrule a guess that is not `sure`.

    In long form, `signal` is the column that says which signal each row belongs to.
    """

    name: Literal["edges", "signals"] | None
    sure: bool = True
    signal: int | None = None


def guess_kind(table: Table) -> Kind:
    """What a table looks like."""
    if table.fields is not None:
        return Kind("signals")
    when = _time(table)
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
    if texts or repeated:
        linked = any(_are_ends(a, b) for a in labels for b in labels if a.column < b.column)
        if linked and (len(texts) != 1 or repeated or amounts < 2):
            return Kind("edges")
        if (key := _signal_column(texts or wholes, rest, stamps, repeated)) is not None:
            return Kind("signals", False, key)
    if len(texts) >= 2:
        return Kind("edges" if repeated or amounts < 2 else "signals", repeated or amounts < 2)
    if texts:
        # One column of names needs a second, of numbered vertices, to make an edge log.
        if any(one.is_id for one in wholes) or (wholes and repeated):
            return Kind("edges", False)
        return Kind("signals", not wholes) if len(rest) > 2 else Kind(None)
    if len(wholes) < 2 or (len(rest) > _WIDEST_LOG and not repeated):
        return Kind("signals")
    if repeated or sum(one.is_id for one in wholes) >= 2:
        return Kind("edges")
    if amounts > 2:
        return Kind("signals")
    return _of_bare_numbers(table, when, wholes)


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
        if not any(_describes(one, other) for other in kept):
            kept.append(one)
    return kept


def _describes(one: Profile, other: Profile) -> bool:
    often_seen = 3 * len(other.values) <= len(other.cells)
    return len(one.values) < 2 or (often_seen and determines(other, one))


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
    clocks = [] if when else [one for one in wholes if one.sorted and not one.counts_rows][:1]
    others = [one for one in wholes if one not in clocks and not one.is_measure]
    pairs = [(a, b) for a in others for b in others if a.column < b.column]
    pairs = [(a, b) for a, b in pairs if overlap(a, b) > _SHARED and len(a.cells) >= 10]
    if pairs and clocks and 2 * len(clocks[0].values) < len(clocks[0].cells):
        return Kind("edges", False)
    if when and len(wholes) <= 3 and any(_avoid_each_other(*pair) for pair in pairs):
        return Kind("edges", False)
    if table.has_header or len(wholes) > 4 or (not pairs and len(wholes[0].cells) >= 10):
        return Kind("signals", False)
    # Signals have their time first, at even steps.
    times = Profile(table, when[0]).numbers if when else np.zeros(0)
    uneven = len(times) > 2 and len(set(np.diff(times))) > len(times) / 4
    return Kind("edges", False) if when and (when[0] > 0 or uneven) else Kind(None)


def _avoid_each_other(one: Profile, other: Profile) -> bool:
    """Whether two columns agree far less often than counts would: an edge joins two vertices."""
    values, counts = np.unique(one.numbers, return_counts=True)
    chance = sum(
        count * np.mean(other.numbers == v) for v, count in zip(values, counts, strict=True)
    )
    return bool(chance >= 7 and same_share(one, other) * len(one.cells) <= chance / 10)
