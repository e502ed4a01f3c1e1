"""Columns of numbers that name things, such as unit_id, and so are no signals."""

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.roles import Profile
from skgraphcp._io.tables import Table

_KEYS = {"id", "key", "idx", "uid"}
# These may also be amounts: NO is a gas, and a sunspot number is a signal.
_NUMBERED = {"no", "nr", "num", "number", "code"}
_THINGS = {"unit", "subject", "patient", "station", "sensor", "device", "machine", "site", "meter"}
_THINGS |= {"serial", "store", "engine", "firm", "plant"}
_OWNERS = _THINGS | {"batch", "run", "trial", "session"}
# More recordings than this, one after the other, are rather the sessions of one series.
_MOST_STACKED = 10
_FEWEST_ROWS = 8


def is_key(one: Profile) -> bool:
    """Whether a column's numbers are names, beyond doubt."""
    if one.words and one.words[-1] in _KEYS:
        return one.whole
    # patient_num is a name, but num_patient is a count.
    words = one.words[:-1] if _NUMBERED & set(one.words[-1:]) else one.words
    if len(words) != 1 or words[0].removesuffix("id") not in _OWNERS or not one.whole:
        return False
    if one.words != words or words[0] not in _OWNERS:
        return True
    few = _FEWEST_ROWS * len(one.values) <= len(one.cells) and len(one.values) <= _MOST_STACKED
    # A column called sensor or meter may just as well hold the readings.
    return few and _in_blocks(one.numbers) and words[0] not in ("sensor", "meter")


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
        # Sessions or batches that follow each other in time are one series, with pauses.
        of_things = bool(_THINGS & {word.removesuffix("id") for word in one.words})
        breaks = steps[first].abs() if of_things else -steps[first] * _direction(steps)
        if _in_blocks(one.numbers) and (breaks > 2 * steps[~first].abs().max()).all():
            return one.column
    return None


def _direction(steps: pd.Series) -> int:
    """-1 if the latest row comes first, and otherwise 1."""
    return 1 if (steps.abs() == steps).mean() > 0.5 else -1


def _varies_as_a_signal(one: Profile) -> bool:
    """Whether it moves in most rows and comes back to its values, as Idaho's column ID does."""
    moves = 2 * np.count_nonzero(np.diff(one.numbers)) > len(one.numbers)
    return bool(moves and len(one.values) < len(one.filled))


def without_keys(table: Table, chosen: list[int], *, events: bool) -> list[int]:
    """The other columns, if there are any. Only among `events` do identifiers come in any order."""
    named = (Profile(table, i) for i in chosen if table.names[i])
    keys = [one.column for one in named if is_key(one) and (events or not _varies_as_a_signal(one))]
    if not keys or len(keys) == len(chosen):
        return chosen
    warn(
        f"Columns of identifiers are left out: {', '.join(map(table.label, keys[:8]))}. For a "
        f"signal for each, pass signal={table.reference(keys[0])!r}; to choose yourself, set "
        "columns=."
    )
    return [i for i in chosen if i not in keys]
