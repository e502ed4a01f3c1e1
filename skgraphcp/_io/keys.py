"""Columns of numbers that name things, such as unit_id, and so are no signals."""

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.roles import Profile
from skgraphcp._io.tables import Table

_KEYS = {"id", "key", "idx", "uid"}
# These may also be amounts: NO is a gas, and a sunspot number is a signal.
_NUMBERED = {"no", "nr", "num", "number", "code"}
_OWNERS = {"unit", "subject", "patient", "station", "sensor", "device", "machine", "site", "meter"}
_OWNERS |= {"serial", "batch", "run", "trial", "session", "store", "engine", "firm", "plant"}
# More recordings than this, one after the other, are rather the sessions of one series.
_MOST_STACKED = 10
_FEWEST_ROWS = 8


def is_key(one: Profile) -> bool:
    """Whether a column's numbers are names, beyond doubt."""
    if one.words and one.words[-1] in _KEYS:
        return one.whole
    words = [word for word in one.words if word not in _NUMBERED]
    if len(words) != 1 or words[0].removesuffix("id") not in _OWNERS or not one.whole:
        return False
    # A column called sensor or meter may just as well hold the readings.
    few = _FEWEST_ROWS * len(one.values) <= len(one.cells) and len(one.values) <= _MOST_STACKED
    return one.words != words or words[0] not in _OWNERS or (few and _in_blocks(one.numbers))


def _in_blocks(numbers: np.ndarray) -> bool:
    return np.count_nonzero(np.diff(numbers)) + 1 == len(np.unique(numbers))


def stacked_key(columns: list[Profile], steps: pd.Series) -> int | None:
    """The key of recordings that follow each other, each with a clock of its own.

    `steps` has the time since the row before, for each row of the survey.
    """
    for one in filter(is_key, columns):
        most = min(_MOST_STACKED, len(steps) / _FEWEST_ROWS)
        if len(one.numbers) != len(steps) or not 2 <= len(one.values) <= most:
            continue
        first = np.diff(one.numbers, prepend=one.numbers[0]) != 0
        if _in_blocks(one.numbers) and (steps[first].abs() > 2 * steps[~first].abs().max()).all():
            return one.column
    return None


def without_keys(table: Table, chosen: list[int]) -> list[int]:
    """The other columns, if there are any."""
    keys = [i for i in chosen if table.names[i] and is_key(Profile(table, i))]
    if not keys or len(keys) == len(chosen):
        return chosen
    warn(
        f"Columns of identifiers are left out: {', '.join(map(table.label, keys[:8]))}. For a "
        f"signal for each, pass signal={table.reference(keys[0])!r}; to choose yourself, set "
        "columns=."
    )
    return [i for i in chosen if i not in keys]
