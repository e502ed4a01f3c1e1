"""Read dates written as text."""

import datetime
import re
import warnings

import numpy as np
import pandas as pd

from skgraphcp._io.cells import MONTH, cell_type, tidy
from skgraphcp._io.numbers import Fault

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_ZONE = r"(?:Z|[-+]\d\d(?::?\d\d)?)"
_TOKEN = re.compile(
    r"(?P<clock>\d\d?:\d\d(?P<seconds>:\d\d(?P<fraction>[.,]\d+)?)?(?P<half>\s*[ap]m\b)?)"
    rf"|(?P<month>{MONTH}(?![a-z]))|(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)"
    r"|(?P<digits>\d+)|(?P<word>[a-z]+)|.",
    re.I | re.S,
)
# Abbreviations with one meaning. CST, IST and BST each name several zones.
_OFFSETS = {"UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "EST": -5}
_OFFSETS |= {"EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_NAMED_ZONE = re.compile(rf"\s*\b({'|'.join(_OFFSETS)})\b(?=([-+]\d)?)")
_MAX_SPELLINGS = 50


def is_iso(text: str) -> bool:
    """Whether text is a valid date in the extended form of ISO 8601."""
    clock = rf"(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?{_ZONE}?)?"
    try:
        datetime.datetime.fromisoformat(text)
    except ValueError:
        return False
    return bool(re.fullmatch(_ISO.pattern + clock, text))


def _to_datetime(texts: pd.Index, form: str, *, strict: bool = False) -> pd.DatetimeIndex:
    """Dates in their own zone if they share one offset, and otherwise in UTC."""
    options = {"format": form, "errors": "raise" if strict else "coerce"}
    with warnings.catch_warnings():
        # pandas 2 warns about mixed offsets where pandas 3 raises.
        warnings.simplefilter("error", FutureWarning)
        try:
            dates = pd.to_datetime(texts, **options)
            if isinstance(dates, pd.DatetimeIndex):
                return dates
        except (ValueError, FutureWarning):
            pass
    return pd.to_datetime(texts, utc=True, **options)


def _format_of(text: str, dayfirst: bool) -> str | None:
    """The strptime format of one date, or None if it lacks a year or has unknown words."""
    if re.fullmatch(rf"\d{{8}}T\d{{6}}{_ZONE}?", text):
        return "%Y%m%dT%H%M%S" + "%z" * (len(text) > 15)
    zone = re.search(rf":\d\d(?:[.,]\d+)?(?:\s*[apAP][mM])?\s*({_ZONE})(?: \d{{4}})?$", text)
    if zone:
        text = text[: zone.start(1)] + "\0" + text[zone.end(1) :]
    parts: list[str] = []
    slots = []
    for token in _TOKEN.finditer(text):
        part = token[0]
        if token["clock"]:
            part = ("%I:%M" if token["half"] else "%H:%M") + ":%S" * bool(token["seconds"])
            part += token["fraction"][0] + "%f" if token["fraction"] else ""
            part += token["half"][:-2] + "%p" if token["half"] else ""
        elif token["month"] or token["weekday"]:
            part = "%b" if token["month"] else "%a"
            part = part.upper() if len(token[0]) > 3 else part
        elif token["digits"] and len(part) == 4:
            part = "%Y"
        elif token["digits"] and len(part) <= 2:
            slots.append(len(parts))
        elif token.lastgroup and part.lower() not in ("t", "st", "nd", "rd", "th", "at", "of"):
            return None
        else:
            part = {"%": "%%", "\0": "%z"}.get(part, part)
        parts.append(part)
    if "%b" in parts or "%B" in parts:
        fields = ["%d"][: len(slots)] if "%Y" in parts else ["%d", "%y"]
    elif "%Y" in parts and slots and (parts.index("%Y") < slots[0] or len(slots) == 1):
        fields = ["%m", "%d"][: len(slots)]
    elif "%Y" in parts or not re.match(r"\d\d-\d\d-\d\d", text):
        fields = (["%d", "%m"] if dayfirst else ["%m", "%d"]) + ["%y"] * ("%Y" not in parts)
    else:
        return None
    if len(fields) != len(slots):
        return None
    for slot, field in zip(slots, fields, strict=True):
        parts[slot] = field
    form = "".join(parts)
    directives = re.findall("%.", form)
    return form if len(set(directives)) == len(directives) else None


def _parse_spellings(texts: pd.Index, dayfirst: bool) -> tuple[list[pd.Series], int | None]:
    """The dates of each spelling, indexed by position, and the first position that is no date."""
    pieces: list[pd.Series] = []
    left = np.arange(len(texts))
    while len(left):
        form = _format_of(texts[left[0]], dayfirst)
        if form is None or len(pieces) == _MAX_SPELLINGS:
            return pieces, int(left[0])
        dates = _to_datetime(texts[left], form)
        good = dates.notna() & ~texts[left].isin(["now", "today"])
        if not good[0]:
            return pieces, int(left[0])
        pieces.append(pd.Series(dates[good], index=left[good]))
        left = left[~good]
    return pieces, None


def _parse_any_order(texts: pd.Index, dayfirst: bool | None, fault: Fault) -> list[pd.Series]:
    if dayfirst is None:
        dayfirst = _find_order(texts, fault)
    pieces, bad = _parse_spellings(texts, dayfirst)
    if bad is not None:
        raise fault(
            bad,
            f"{texts[bad][:60]!r} is not a date that can be read. Correct or remove that row, or "
            "give the spelling with time_format=, such as '%d/%m/%Y %H:%M'.",
        )
    return pieces


def _find_order(texts: pd.Index, fault: Fault) -> bool:
    """Whether the day comes first, as proved by a number above 12."""
    pattern = re.compile(r"(?<![\d:./-])(\d\d?)([-/. ])(\d\d?)\2\d\d")
    doubtful = None
    for i, text in enumerate(texts.tolist()):
        if found := pattern.search(text):
            first, second = int(found[1]), int(found[3])
            if min(first, second) <= 12 < max(first, second) <= 31:
                return first > 12
            if doubtful is None and first != second and max(first, second) <= 12:
                doubtful = i
    if doubtful is not None:
        raise fault(
            doubtful,
            f"{texts[doubtful]!r} may have the day or the month first. Pass dayfirst=True or "
            "dayfirst=False.",
        )
    return False


def _with_offset(text: str) -> str:
    """Write a named zone as an offset, and drop the "(PDT)" that mail adds after one."""
    text = re.sub(r"(?<=\d{4}) \([A-Za-z ]+\)$", "", tidy(text).replace("\u202f", " "))
    return _NAMED_ZONE.sub(lambda m: " " if m[2] else f" {_OFFSETS[m[1]]:+03d}00", text)


def localize(dates: pd.DatetimeIndex, tz: str | None, fault: Fault) -> pd.DatetimeIndex:
    """Dates in the zone `tz`. Those with no zone are taken as its local time."""
    if tz is None or dates.tz is not None:
        return dates if tz is None else dates.tz_convert(tz)
    local = dates.tz_localize(tz, ambiguous="NaT", nonexistent="NaT")
    if local.hasnans:
        row = int(local.isna().argmax())
        raise fault(
            row,
            f"{dates[row]} is skipped or repeated when the clocks change in {tz}. Write the times "
            "with their UTC offsets, or leave out tz=.",
        )
    return local


def _parse_iso(texts: pd.Index) -> pd.DatetimeIndex | None:
    """The dates, if all of them are ISO 8601 and either all or none have a zone."""
    try:
        dates = _to_datetime(texts, "ISO8601", strict=True)
    except (ValueError, TypeError):
        return None
    if dates.hasnans:
        return None
    if dates.tz is not None:
        zoned = re.compile(rf":\d\d(?:\.\d+)? ?{_ZONE}$")
        return dates if all(map(zoned.search, texts.tolist())) else None
    # pandas also takes a bare year or month, as in a row that was cut short, and "now".
    ticks = dates.to_numpy()
    now = np.datetime64("now")
    day = np.timedelta64(1, "D")
    suspect = (ticks == ticks.astype("M8[D]")) | ((ticks > now - day) & (ticks < now + day))
    return dates if all(map(_ISO.match, texts[suspect].unique())) else None


def parse_dates(
    column: pd.Series, form: str | None, dayfirst: bool | None, tz: str | None, fault: Fault
) -> pd.Index:
    """Dates, or durations for times of day. The column has no missing values."""
    texts = pd.Index(column, dtype=object)
    if form is None and _ISO.match(texts[0]) and (dates := _parse_iso(texts)) is not None:
        return localize(dates, tz, fault)
    if form is None and cell_type(tidy(texts[0])) == "clock":
        return parse_clocks(column, fault)
    codes, texts, blame = _distinct(column, fault)
    if form is None:
        if re.search(r"[A-Z]{3}|[^ -~]", " ".join(texts.tolist())):
            texts = pd.Index([_with_offset(text) for text in texts], dtype=object)
        else:
            texts = pd.Index([text.strip() for text in texts], dtype=object)
        pieces = _parse_any_order(texts, dayfirst, blame)
    else:
        pieces = [_parse_format(pd.Index([tidy(t) for t in texts], dtype=object), form, blame)]
    zones = {piece.dt.tz for piece in pieces}
    if tz is None and len(zones) > 1:
        if None in zones:
            bare = min(piece.index[0] for piece in pieces if piece.dt.tz is None)
            raise blame(
                bare, f"{texts[bare]!r} has no time zone, but other rows do. Name it with tz=."
            )
        tz = "UTC"
    pieces = [_localize_piece(piece, tz, blame) for piece in pieces]
    return pd.DatetimeIndex(pd.concat(pieces).sort_index())[codes]


def _distinct(column: pd.Series, fault: Fault) -> tuple[np.ndarray, pd.Index, Fault]:
    """Each row's code, the distinct texts, and a fault that names the first row with one."""
    codes, texts = pd.Index(column, dtype=object).factorize()
    return codes, texts, lambda code, problem: fault(int((codes == code).argmax()), problem)


def _localize_piece(piece: pd.Series, tz: str | None, fault: Fault) -> pd.Series:
    local = localize(pd.DatetimeIndex(piece), tz, lambda i, problem: fault(piece.index[i], problem))
    return pd.Series(local, index=piece.index)


def _parse_format(texts: pd.Index, form: str, fault: Fault) -> pd.Series:
    try:
        dates = _to_datetime(texts, form)
    except (ValueError, re.error) as error:
        raise ValueError(f"time_format={form!r} is not a format like '%d/%m/%Y %H:%M'.") from error
    if dates.hasnans:
        bad = int(dates.isna().argmax())
        raise fault(bad, f"{texts[bad][:60]!r} does not fit time_format={form!r}. Correct either.")
    return pd.Series(dates)


def parse_clocks(column: pd.Series, fault: Fault) -> pd.Index:
    """Times of day, as durations."""
    codes, texts, blame = _distinct(column, fault)
    pattern = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?", re.I)
    seconds = np.empty(len(texts))
    for i, text in enumerate(texts):
        if not (clock := pattern.fullmatch(tidy(text))):
            raise blame(i, f"{text[:60]!r} is not a time of day. Correct or remove that row.")
        hours = int(clock[1]) % 12 + 12 * (clock[4][0] in "pP") if clock[4] else int(clock[1])
        seconds[i] = 3600 * hours + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
    return pd.TimedeltaIndex(np.round(seconds * 1e6).astype("m8[us]"))[codes]
