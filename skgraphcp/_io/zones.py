"""Time zones: their names in text, and local times around a change of the clocks."""

import re

import numpy as np
import pandas as pd

from skgraphcp._io.cells import tidy
from skgraphcp._io.numbers import Fault

# Abbreviations with one meaning. CST, IST and BST each name several zones.
_OFFSETS = {"UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "EST": -5}
_OFFSETS |= {"EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_NAMED_ZONE = re.compile(rf"\s*\b({'|'.join(_OFFSETS)})\b(?=([-+]\d)?)")


def with_offset(text: str) -> str:
    """Write a named zone as an offset, and drop the "(PDT)" that mail adds after one."""
    text = re.sub(r"(?<=\d{4}) \([A-Za-z ]+\)$", "", tidy(text).replace("\u202f", " "))
    return _NAMED_ZONE.sub(lambda m: " " if m[2] else f" {_OFFSETS[m[1]]:+03d}00", text)


def localize(dates: pd.DatetimeIndex, tz: str | None, fault: Fault) -> pd.DatetimeIndex:
    """Dates in the zone `tz`. Those with no zone are taken as its local time."""
    if tz is None or dates.tz is not None:
        return dates if tz is None else dates.tz_convert(tz)
    local = dates.tz_localize(tz, ambiguous="NaT", nonexistent="NaT")
    if (unclear := local.isna() & dates.notna()).any():
        row = int(unclear.argmax())
        raise fault(
            row,
            f"{dates[row]} is skipped or repeated when the clocks change in {tz}. Write the times "
            "with their UTC offsets, or leave out tz=.",
        )
    return local


def unclear_hours(dates: pd.DatetimeIndex, tz: str) -> np.ndarray:
    """The rows whose local time is repeated or skipped when the clocks change."""
    placed = dates.tz_localize(tz, ambiguous="NaT", nonexistent="NaT")
    return np.flatnonzero(placed.isna() & dates.notna())


def forward_steps(ticks: np.ndarray) -> int:
    """How many more steps go forwards than back."""
    return int(np.sign(np.diff(ticks)).sum())


def in_first_pass(dates: pd.DatetimeIndex, newest_first: bool) -> np.ndarray:
    """For `unclear_hours`: an hour is in its second pass once the rows have stepped back in it."""
    summer, rows = np.ones(len(dates), bool), np.arange(len(dates))[:: -1 if newest_first else 1]
    for _, night in pd.Series(rows).groupby(dates[rows].normalize()):
        own = dates.asi8[night]
        summer[night] = np.cumsum(np.diff(own, prepend=own[0]) < 0) == 0
        if len(own) == 2 and own[0] == own[1]:  # An hourly series has that hour twice.
            summer[night.iloc[1]] = False
    return summer


def localize_as(
    dates: pd.DatetimeIndex, tz: str, unclear: np.ndarray, first_pass: np.ndarray
) -> pd.DatetimeIndex:
    """Local times in the zone `tz`. A time in a skipped hour moves to its end."""
    summer = np.ones(len(dates), bool)
    summer[unclear] = first_pass
    return dates.tz_localize(tz, ambiguous=summer, nonexistent="shift_forward")
