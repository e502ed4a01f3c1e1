"""The stored forms of dates, durations and time zones."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from skgraphcp._store.tree import Form, Unstorable, require

Zone = str | float | None
_ZONE_NAME = re.compile(r"[\w+-]+(?:/[\w+-]+)*")


def zone_name(zone: datetime.tzinfo | None) -> Zone:
    """A zone's name in the IANA database, or its fixed offset in seconds."""
    if zone is None:
        return None
    # zoneinfo, pytz and dateutil each keep the name in a place of their own.
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if file := getattr(zone, "_filename", None):
        name = "dateutil/" + file.rpartition("zoneinfo/")[2]
    if name is not None and _ZONE_NAME.fullmatch(name):
        return name
    if (offset := zone.utcoffset(None)) is None:
        raise Unstorable(f"the time zone {zone!r}", "Convert to a named zone, such as 'UTC'.")
    return offset.total_seconds() or "UTC"


def in_zone(utc: Any, zone: Zone) -> Any:
    """A Timestamp or DatetimeIndex of UTC times, in the zone that `zone_name` gave."""
    if zone is None:
        return utc
    if not isinstance(zone, str):
        return utc.tz_localize("UTC").tz_convert(datetime.timezone(datetime.timedelta(0, zone)))
    require(_ZONE_NAME.fullmatch(zone), f"{zone!r} is no time zone")
    return utc.tz_localize("UTC").tz_convert(zone)


def frequency_name(offset: pd.DateOffset | None) -> str | None:
    """The text that gives this offset again, if there is one."""
    try:
        return (
            offset.freqstr if offset is not None and to_offset(offset.freqstr) == offset else None
        )
    except ValueError:
        return None


def _timestamp_parts(time: pd.Timestamp) -> dict[str, Any]:
    return {"utc": str(time.to_datetime64()), "unit": time.unit, "zone": zone_name(time.tz)}


def _timestamp(utc: str, unit: str, zone: Zone) -> pd.Timestamp:
    return in_zone(pd.Timestamp(np.datetime64(utc, unit)), zone)  # type: ignore[call-overload]


def _timedelta_parts(length: pd.Timedelta) -> dict[str, Any]:
    return {"count": int(length.to_timedelta64().astype(np.int64)), "unit": length.unit}


def _frequency_parts(offset: pd.DateOffset) -> dict[str, Any]:
    if (name := frequency_name(offset)) is None:
        raise Unstorable(f"the frequency {offset!r}", "Give it as text, such as '7D' or 'MS'.")
    return {"text": name}


def _clock_parts(time: datetime.time) -> dict[str, Any]:
    if time.tzinfo is not None and time.utcoffset() is None:
        raise Unstorable(f"the time of day {time!r}", "Leave out its zone.")
    return {"text": time.isoformat(), "fold": time.fold}


FORMS = [
    Form("timestamp", (pd.Timestamp,), _timestamp_parts, _timestamp),
    Form(
        "timedelta",
        (pd.Timedelta,),
        _timedelta_parts,
        lambda count, unit: pd.Timedelta(np.timedelta64(count, unit)),
    ),
    Form(
        "period",
        (pd.Period,),
        lambda period: {"ordinal": period.ordinal, "freq": period.freqstr},
        lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    ),
    Form("nat", (type(pd.NaT),), lambda _: {}, lambda: pd.NaT),
    Form(
        "frequency", (pd.offsets.BaseOffset,), _frequency_parts, lambda text: to_offset(text), True
    ),
    Form(
        "datetime",
        (datetime.datetime,),
        lambda time: _timestamp_parts(pd.Timestamp(time)) | {"fold": time.fold},
        lambda fold, **parts: _timestamp(**parts).to_pydatetime().replace(fold=fold),
    ),
    Form(
        "date",
        (datetime.date,),
        lambda day: {"text": day.isoformat()},
        lambda text: datetime.date.fromisoformat(text),
    ),
    Form(
        "time",
        (datetime.time,),
        _clock_parts,
        lambda text, fold: datetime.time.fromisoformat(text).replace(fold=fold),
    ),
    Form(
        "duration",
        (datetime.timedelta,),
        lambda length: {"microseconds": length // datetime.timedelta.resolution},
        lambda microseconds: datetime.timedelta(microseconds=microseconds),
    ),
]
