"""A log that lists every pair at every time, so that only its numbers can show a change."""

from typing import Any

import numpy as np

from skgraphcp._checks import preview, warn
from skgraphcp._containers import GraphSeries
from skgraphcp._io.edge_rows import Roles
from skgraphcp._io.options import Options
from skgraphcp._io.roles import Profile, likely_weight, looks_like_dates, profiles
from skgraphcp._io.tables import Table

# So many graphs, from all over the series, are compared.
_COMPARED = 12
# They are alike if, on average, at most this share of the pairs differs from the middle graph's.
_ODD_PAIRS = 0.1
# The entries of three undirected pairs.
_FEW_ENTRIES = 6
# A column that is blank in more rows than this would be refused as faulty.
_PATCHY = 0.2
# A weight that fewer rows have than this would leave little of the log.
_FILLED = 0.25
_CODES = {"port", "status", "type", "version", "proto", "protocol", "channel", "seq", "zip"}
_CODES |= {"lat", "lon", "lng", "latitude", "longitude", "pid", "uid"}


def weight_for_full_log(
    table: Table, roles: Roles, options: Options, graphs: GraphSeries
) -> dict[str, Any]:
    """The options with which to read the log again, if its unweighted graphs are all alike."""
    if roles.weight is not None or roles.until is not None or options.weight is False:
        return {}
    if not _all_alike(graphs) or not (found := _amounts(table, roles)):
        return {}
    likeliest = likely_weight(table, found)
    found.sort(key=lambda one: (one.column != likeliest, not one.is_measure))
    best, names = found[0], [table.reference(one.column) for one in found]
    said = "The same pairs have rows at nearly every time, so counting rows shows little."
    # Whoever names the two ends gets no weight unasked.
    if options.given("source", "target"):
        warn(f"{said} Set weight= to {'one of ' * (len(names) > 1)}{preview(names)}.")
        return {}
    others = f"set weight= to {preview(names[1:])} instead, or " * (len(names) > 1)
    warn(f"{said} Column {names[0]!r} is taken as the weight; {others}pass weight=False to count.")
    # Such a table has a row even where it has no number, and that is no fault.
    patchy = options.strict is None and len(best.filled) < (1 - _PATCHY) * len(best.cells)
    return {"weight": names[0]} | ({"strict": False} if patchy else {})


def _all_alike(graphs: GraphSeries) -> bool:
    whole = np.flatnonzero(graphs.observed & ~graphs.partial)
    spread = np.unique(np.linspace(0, len(whole) - 1, min(_COMPARED, len(whole))).astype(int))
    # An empty graph is a time with no table.
    some = [graph for at in whole[spread] if (graph := graphs[int(at)]).nnz]
    if len(some) < max(len(spread) / 2, 3):
        return False
    middle = some.pop(len(some) // 2)
    allowed = _ODD_PAIRS * middle.nnz * len(some)
    for graph in some:
        # A longer month has more rows of every pair. Of very few pairs, that may be chance.
        scales = [np.median(g.data) if middle.nnz > _FEW_ENTRIES else 1 for g in (middle, graph)]
        allowed -= (graph * scales[0] != middle * scales[1]).nnz
        if allowed < 0:
            return False
    return True


def _amounts(table: Table, roles: Roles) -> list[Profile]:
    """The free columns of numbers that follow from neither the pair alone nor the time alone."""
    used = [column for column in roles if isinstance(column, int)] + roles.time
    free = [one for one in profiles(table, used) if one.type == "number"]
    keys = [roles.source, roles.target], roles.time
    return [
        one
        for one in free
        if _may_be_amount(table, one) and not any(_fixed_by(table, at, one) for at in keys)
    ]


def _may_be_amount(table: Table, one: Profile) -> bool:
    """False for a code, a place, a serial number, another time, or a mostly blank column."""
    if one.is_id or _CODES & set(one.words[-1:]) or len(one.filled) < _FILLED * len(one.cells):
        return False
    return not (one.counts_rows or (one.whole and (one.sorted or _is_stamp(table, one))))


def _is_stamp(table: Table, one: Profile) -> bool:
    """Large amounts look like epoch times too, but they vary far more."""
    return looks_like_dates(table, one) and bool(np.ptp(one.numbers) < 0.2 * one.numbers.max())


def _fixed_by(table: Table, columns: list[int], one: Profile) -> bool:
    keys = list(zip(*(table.survey[i] for i in columns), strict=True))
    count = len(set(keys))
    recur = 2 * count <= len(keys)
    return len(one.values) < 2 or (recur and len(set(zip(keys, one.cells, strict=True))) == count)
