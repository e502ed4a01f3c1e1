"""Decide whether `read` takes a column of numbers for the dates that it may spell."""

import numbers
from typing import Any

from skgraphcp._io.cells import names_a_unit, role_of
from skgraphcp._io.number_dates import SHORT, likely_form
from skgraphcp._io.options import Options
from skgraphcp._io.roles import Profile, looks_like_dates
from skgraphcp._io.tables import Table


def guess_format(
    table: Table, when: list[int], options: Options
) -> tuple[dict[str, Any], list[str]]:
    """The option that reads the times as dates, if it is to be added; and notes for the user."""
    if len(when) != 1 or table.types[when[0]] != "number":
        return {}, []
    if options.given("time_unit", "time_format"):
        return {}, []
    time = Profile(table, when[0])
    form = None if looks_like_dates(table, time) else likely_form(time.numbers)
    named = role_of(time.name) == "time" or {"date", "day", "year", "month"} & set(time.words)
    if form is None or not named or names_a_unit(time.name):
        return {}, []
    what = f"Times such as {time.filled[0]}"
    how = "year, month and day" if form == SHORT else "decimal years"
    # These options have a meaning for the numbers, on which a script may rely.
    bounds = [bound for bound in (options.start, options.end) if not _is_year(bound, form)]
    if options.time is not None or any(
        isinstance(x, numbers.Real) for x in (options.freq, *bounds)
    ):
        return {}, [f"{what} stay numbers; time_format={form!r} reads them as {how}."]
    column = table.reference(when[0])
    return {"time_format": form}, [f"{what} are read as {how}; time={column!r} alone keeps them."]


def _is_year(bound: Any, form: str) -> bool:
    return form != SHORT and isinstance(bound, int) and 1000 <= bound <= 9999
