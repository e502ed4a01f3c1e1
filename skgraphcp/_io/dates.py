"""Read dates written as text."""

import datetime
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import MONTH, PERIOD, column_type, tidy
from skgraphcp._io.number_dates import FORMS, spelled_dates, with_leading_zeros
from skgraphcp._io.numbers import Fault
from skgraphcp._io.samples import thinned
from skgraphcp._io.zones import localize, with_offset

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_ZONE = r"(?:Z|[-+]\d\d(?::?\d\d)?)"
_TOKEN = re.compile(
    r"(?P<clock>\d\d?:\d\d(?P<seconds>:\d\d(?P<fraction>[.,]\d+)?)?(?P<half>\s*[ap]m\b)?)"
    rf"|(?P<month>{MONTH}(?![a-z]))|(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)"
    r"|(?P<digits>\d+)|(?P<word>[a-z]+)|.",
    re.I | re.S,
)
_MAX_SPELLINGS = 50
# Once this many distinct texts have proved to be no dates, the rest are not tried one by one.
_MAX_UNREADABLE = 2000
_SHORT_DATE = re.compile(r"(\d\d)([-/.])(\d\d?)\2(\d\d?)(?![\d/.-])")
# A school year, fiscal year or season, such as 2019-20 or 2019/2020.
_SEASON = re.compile(r"(\d{4})[-/\u2013](\d\d|\d{4})")
_END_OF_DAY = re.compile(r"(?<=[ T])24(?=:00(?::00(?:\.0+)?)?(?![\d:.]))")
# The first rows show whether a column has times of day, and a sample whether the year comes first.
CLOCK_ROWS, ORDER_ROWS = 50, 20_000
NO_ZONE = "has no time zone, but other rows do. Name it with tz=."


class DateHabits(NamedTuple):
    """What `parse_dates` would judge from all the rows, settled for a column read in parts."""

    clock: bool = False
    year_first: bool = False
    seasons: bool = False

    @classmethod
    def of(cls, head: pd.Series, sample: pd.Series, dayfirst: bool | None) -> "DateHabits":
        """From the first `CLOCK_ROWS`, and the column thinned to `ORDER_ROWS`."""
        if _are_clocks(head):
            return cls(clock=True)
        texts = _respelled(pd.Index(sample, dtype=object).unique())
        year_first = dayfirst is None and _year_comes_first(texts)
        return cls(year_first=year_first, seasons=_are_seasons(texts))


def _are_clocks(column: pd.Series) -> bool:
    return column_type(map(tidy, column.iloc[:CLOCK_ROWS])) == "clock"


def _season_start(text: str) -> str | None:
    """The first day of the first of two years that follow each other."""
    found = _SEASON.fullmatch(text)
    return f"{found[1]}-01-01" if found and str(int(found[1]) + 1).endswith(found[2]) else None


def _are_seasons(texts: pd.Index) -> bool:
    """Alone, 2011-12 is a month. Beside 2010-11 and no other months, it is a season."""
    count = sum(_season_start(text) is not None for text in texts[:CLOCK_ROWS])
    return count > max(len(texts[:CLOCK_ROWS]) / 2, 2)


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


def _parse_spellings(
    texts: pd.Index, dayfirst: bool, fault: Fault, lenient: bool
) -> list[pd.Series]:
    """The dates of each spelling, indexed by position. If `lenient`, the rest are passed over."""
    pieces: list[pd.Series] = []
    left, failures = np.arange(len(texts)), 0
    while len(left) and failures < _MAX_UNREADABLE:
        text = texts[left[0]]
        form = _format_of(text, dayfirst) if len(pieces) < _MAX_SPELLINGS else None
        if form is not None and not _to_datetime(texts[left[:1]], form).hasnans:
            dates = _to_datetime(texts[left], form)
            good = dates.notna() & ~texts[left].isin(["now", "today"])
            pieces.append(pd.Series(dates[good], index=left[good]))
            left = left[~good]
        elif lenient:
            left, failures = left[1:], failures + 1
        else:
            raise _unreadable(texts, int(left[0]), fault)
    return pieces


def _unreadable(texts: pd.Index, position: int, fault: Fault) -> ValueError:
    text = texts[position]
    if len(text) == 6 and re.fullmatch(rf"{MONTH}[- /]\d\d", text, re.I):
        way_out = f"For a year, pass time_format='%b{text[3]}%y'."
        return fault(position, f"{text!r} may end in a year or in a day. {way_out}")
    return fault(
        position,
        f"{text[:60]!r} is not a date that can be read. Correct or remove that row, or give the "
        "spelling with time_format=, such as '%d/%m/%Y %H:%M'.",
    )


def period_start(year: int, unit: str, count: int, day: int = 1) -> str:
    """The first day of a quarter (Q), month (M) or ISO week (W), or "" if there is no such."""
    try:
        if unit == "W":
            return str(datetime.date.fromisocalendar(year, count, day))
        return str(datetime.date(year, 3 * count - 2 if unit == "Q" else count, 1))
    except (ValueError, OverflowError):
        return ""


def _period_as_date(text: str) -> str:
    if not (found := PERIOD.match(text)):
        return text
    if found["quarter"]:
        return period_start(int(found["of"]), "Q", int(found["quarter"]))
    parts = int(found["year"]), found["unit"].upper(), int(found["count"]), int(found["day"] or 1)
    return period_start(*parts) or text


def _year_comes_first(texts: pd.Index) -> bool:
    """`_begin_with_year`, with a warning if they do."""
    if found := _begin_with_year(texts):
        warn(
            f"Dates such as {texts[0][:30]!r} are read with the year first. If that is wrong, pass "
            "dayfirst=True or dayfirst=False."
        )
    return found


def _begin_with_year(texts: pd.Index) -> bool:
    """Whether dates like 21/03/15 begin with the year.

    That is so if only that reading is valid or puts the rows in order; or else if the first number
    varies far less than the last, as years do beside days.
    """
    found = [_SHORT_DATE.match(text) for text in texts]
    dates = list(dict.fromkeys((int(m[1]), int(m[3]), int(m[4])) for m in found if m))
    if sum(m is not None for m in found) < 0.9 * len(found) or len(dates) < 3:
        return False
    first, middle, last = np.array(dates).T
    if np.mean((middle > 12) | (last > 31) | (last < 1)) > 0.05:
        return False
    if np.mean(first > 31) > 0.05:
        return True

    def in_order(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> bool:
        return abs(np.sign(np.diff(10_000 * year + 100 * month + day)).mean()) > 0.97

    year_first = in_order(first, middle, last)
    if year_first != (in_order(last, middle, first) or in_order(last, first, middle)):
        return year_first
    # Monthly and yearly data also has few days: the first or the last of the month.
    return 4 * len(set(first)) < len(set(last)) and bool(((first > 1) & (first < 28)).any())


def _with_centuries(texts: pd.Index) -> pd.Index:
    # strptime's rule for the century.
    spelled = (("19" if t[:2] >= "69" else "20") * bool(_SHORT_DATE.match(t)) + t for t in texts)
    return pd.Index(list(spelled), dtype=object)


def _find_order(texts: pd.Index, fault: Fault) -> bool | None:
    """Whether the day comes first, as proved by a number above 12; None if it does not matter."""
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
    return None


def date_order(column: pd.Series, fault: Fault) -> dict[str, Any]:
    """The option that would make `parse_dates` read other dates in the order that these have."""
    _, texts, blame = _distinct(column, fault)
    if _year_comes_first(thinned(texts, ORDER_ROWS)):
        dated = (text for text in _with_centuries(texts) if text[:4].isdecimal())
        form = next(filter(None, (_format_of(text, False) for text in dated)), None)
        return {"time_format": form.replace("%Y", "%y")} if form else {}
    dayfirst = _find_order(texts, blame)
    return {} if dayfirst is None else {"dayfirst": dayfirst}


def day_comes_first(column: pd.Series, habits: DateHabits, fault: Fault) -> bool | None:
    """What one part of a column proves. Dates that leave it in doubt are a fault."""
    _, texts, blame = _distinct(column, fault)
    texts = _respelled(texts)
    return _find_order(_with_centuries(texts) if habits.year_first else texts, blame)


def _respelled(texts: pd.Index) -> pd.Index:
    """With offsets for named zones, and first days for quarters and weeks."""
    if re.search(r"[A-Z]{3}|[^ -~]", " ".join(texts.tolist())):
        texts = pd.Index([with_offset(text) for text in texts], dtype=object)
    return pd.Index([_period_as_date(text.strip()) for text in texts], dtype=object)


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
    column: pd.Series,
    form: str | None,
    dayfirst: bool | None,
    tz: str | None,
    fault: Fault,
    *,
    lenient: bool = False,
    habits: DateHabits | None = None,
) -> pd.Index:
    """Dates, or durations for times of day. If `lenient`, NaT stands for what is neither.

    `tz` is used only if the dates differ in their zones; `localize` does the rest. A part of a
    column comes with the whole's `habits`, and need not have any date that can be read.
    """
    texts = pd.Index(column, dtype=object)
    if form is None and (_are_clocks(column) if habits is None else habits.clock):
        return parse_clocks(column, fault, lenient=lenient)
    if form is None and _ISO.match(texts[0]) and (dates := _parse_iso(texts)) is not None:
        return dates
    codes, texts, blame = _distinct(column, fault)
    late = np.zeros(len(texts), bool)
    if form is None or "%H:%M" in form:
        texts, late = _without_end_of_day(texts)
    if form is None:
        texts = _respelled(texts)
        if habits is None:
            sample = texts[pd.unique(thinned(codes, ORDER_ROWS))]
            year_first = dayfirst is None and _year_comes_first(sample)
            seasons = _are_seasons(sample)
        else:
            year_first, seasons = habits.year_first, habits.seasons
        if seasons:
            texts = pd.Index([_season_start(text) or text for text in texts], dtype=object)
        texts = _with_centuries(texts) if year_first else texts
        dayfirst = bool(_find_order(texts, blame)) if dayfirst is None else dayfirst
        pieces = _parse_spellings(texts, dayfirst, blame, lenient)
        if not pieces and habits is None:
            raise _unreadable(texts, 0, blame)
    else:
        texts = pd.Index([tidy(text) for text in texts], dtype=object)
        pieces = [_parse_format(texts, form, blame, lenient, whole=habits is None)]
    if not pieces:
        return pd.DatetimeIndex(np.full(len(codes), np.datetime64("NaT", "s")))
    if late.any():
        pieces = [piece + late[piece.index].astype("m8[D]") for piece in pieces]
    zones = {piece.dt.tz for piece in pieces}
    if len(zones) > 1:
        if tz is None and None in zones:
            bare = min(piece.index[0] for piece in pieces if piece.dt.tz is None)
            raise blame(bare, f"{texts[bare]!r} {NO_ZONE}")
        pieces = [_localize_piece(piece, tz or "UTC", blame) for piece in pieces]
    return pd.DatetimeIndex(pd.concat(pieces).reindex(range(len(texts))))[codes]


def _without_end_of_day(texts: pd.Index) -> tuple[pd.Index, np.ndarray]:
    """With 00:00 for 24:00, which meters write; and the texts that are thus a day too early."""
    late = np.array(["24:00" in text and bool(_END_OF_DAY.search(text)) for text in texts], bool)
    if late.any():
        texts = pd.Index([_END_OF_DAY.sub("00", text) for text in texts], dtype=object)
    return texts, late


def _distinct(column: pd.Series, fault: Fault) -> tuple[np.ndarray, pd.Index, Fault]:
    """Each row's code, the distinct texts, and a fault that names the first row with one."""
    codes, texts = pd.Index(column, dtype=object).factorize()
    return codes, texts, lambda code, problem: fault(int((codes == code).argmax()), problem)


def _localize_piece(piece: pd.Series, tz: str | None, fault: Fault) -> pd.Series:
    local = localize(pd.DatetimeIndex(piece), tz, lambda i, problem: fault(piece.index[i], problem))
    return pd.Series(local, index=piece.index)


def _parse_format(
    texts: pd.Index, form: str, fault: Fault, lenient: bool, *, whole: bool
) -> pd.Series:
    try:
        dates = (
            spelled_dates(texts, form)
            if form in FORMS
            else _to_datetime(with_leading_zeros(texts, form), form)
        )
    except (ValueError, re.error) as error:
        raise ValueError(f"time_format={form!r} is not a format like '%d/%m/%Y %H:%M'.") from error
    if dates.hasnans and (not lenient or (whole and dates.isna().all())):
        bad = int(dates.isna().argmax())
        raise fault(bad, f"{texts[bad][:60]!r} does not fit time_format={form!r}. Correct either.")
    return pd.Series(dates)


def parse_clocks(column: pd.Series, fault: Fault, *, lenient: bool = False) -> pd.Index:
    """Times of day, as durations."""
    codes, texts, blame = _distinct(column, fault)
    pattern = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?", re.I)
    seconds = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        if not (clock := pattern.fullmatch(tidy(text))) or len(clock[1]) > 6:
            if lenient:
                continue
            raise blame(i, f"{text[:60]!r} is not a time of day. Correct or remove that row.")
        hours = int(clock[1]) % 12 + 12 * (clock[4][0] in "pP") if clock[4] else int(clock[1])
        seconds[i] = 3600 * hours + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
    return pd.TimedeltaIndex(np.round(seconds * 1e6).astype("m8[us]"))[codes]
