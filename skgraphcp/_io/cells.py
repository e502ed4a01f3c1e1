"""Recognise what a single cell or column name holds."""

import re
import unicodedata
from collections.abc import Iterable

# As the World Bank and Eurostat write a missing number. Among text they are names.
NO_NUMBER = frozenset({"..", ":"})
MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "na", "NaN", "nan", "NAN", "NULL", "null", "None", "<NA>", "#N/A"}
    | {"NaT", ".", "-", "?", "\\N", "(null)", "#NA", "--", "\u2013", "\u2014"}
    | NO_NUMBER
)
MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
NUMBER = re.compile(r"[-+\u2212]?(?:\d(?:[\d.,']|[ \u202f]\d{3}(?!\d))*|[.,]\d+)(?:[eE][-+]?\d+)?")
# A currency's sign or code, which may stand on either side of an amount.
CURRENCY = (
    r"(?:[A-Z]{0,2}[$\u00a2-\u00a5\u20a0-\u20bf]|USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR|SEK|NOK|DKK"
    r"|PLN|BRL|kr\.?|z\u0142)"
)
# A number as a spreadsheet shows it: $1,250.00, 12 %, (3.5) or 3.5-.
_AMOUNT = re.compile(
    rf"[-+\u2212(]?(?:{CURRENCY} ?)?\(?{NUMBER.pattern}(?:\s?(?:{CURRENCY}|%))?[-)]?"
)
# 2021Q3, Q3 2021, 2021-W09, 2021-W09-1 and 2021M03.
PERIOD = re.compile(
    r"(?P<year>\d{4})[-/ ]?(?P<unit>[QWM])(?P<count>\d\d?)(?:-(?P<day>[1-7]))?$"
    r"|Q(?P<quarter>[1-4])[-/ ]?(?P<of>\d{4})$",
    re.I,
)
_IP_ADDRESS = re.compile(r"(?:(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)(?:\.|$)){4}(?<!\.)")
CLOCK = re.compile(r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?:Z|[-+]\d\d:?\d\d)?", re.I)
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?(?![\d.])|\d{4}-\d\d$|\d\d?/\d{4}$|\d{8}T\d|\d{4}年"
    r"|\d\d?([-/.])\d\d?\1(?:\d{4}|\d\d)(?![\d.])"
    rf"|(?:[a-z]{{3,9}},? )?(?:\d\d?(?:st|nd|rd|th|\.)?[- /]?)?{MONTH}[-., /]*\d",
    re.I,
)

_PAIRS = (
    "source/target from/to sender/recipient sender/receiver src/dst src/dest src/tgt src/trg "
    "origin/destination caller/callee ego/alter tail/head u/v i/j node1/node2 nodea/nodeb "
    "vertex1/vertex2 id1/id2 user1/user2 person1/person2 actor1/actor2"
)
_NAMES = {
    "source": {pair.split("/")[0] for pair in _PAIRS.split()},
    "target": {pair.split("/")[1] for pair in _PAIRS.split()},
    "time": {"time", "timestamp", "date", "datetime", "ts", "unixtime", "epoch", "datum", "when"},
    "step": {"t", "day", "week", "month", "year", "step", "timestep", "snapshot", "period"}
    | {"seconds", "frame", "timepoint"},
    "weight": {"weight", "w", "count", "value", "amount", "duration"},
}
_UNITS = {"s", "sec", "secs", "second", "seconds", "ms", "msec", "millis", "milliseconds", "us"}
_UNITS |= {"ns", "ps", "step", "steps", "timestep", "frame", "sample", "tick", "iteration", "epoch"}
_UNITS |= {"elapsed"}


def tidy(text: str) -> str:
    """Text without the differences that nobody can see."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def cell_type(text: str) -> str:
    """One of "blank", "date", "clock", "number" and "text"."""
    if text in MISSING:
        return "blank"
    if _DATE.match(text) or PERIOD.match(text):
        return "date"
    if CLOCK.fullmatch(text):
        return "clock"
    if _IP_ADDRESS.fullmatch(text):
        return "text"
    return "number" if _AMOUNT.fullmatch(text) else "text"


def column_type(cells: Iterable[str]) -> str:
    """The commonest type among the cells that are not blank. Text loses a tie."""
    types = [kind for kind in map(cell_type, cells) if kind != "blank"]
    return max(("date", "clock", "number", "text"), key=types.count) if types else "blank"


def name_key(name: str) -> str:
    """A column name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", tidy(name).casefold())


def words_of(name: str) -> list[str]:
    """The words and numbers of a column name, however they are joined."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+", name)]


def names_a_unit(name: str) -> bool:
    """Whether a time's name says that it counts seconds or steps, and so spells no date or hour."""
    return bool(_UNITS & set(words_of(name)))


def role_of(name: str) -> str | None:
    """What a column of this name usually holds. A "step" is a time of lesser standing."""
    key = name_key(re.sub(r"(?<=\w)\s*[(\[].*", "", name))
    stem = re.sub(r"(?:node|vertex|user)?(?:id|name|ip|address|email)?$", "", key)
    for role, names in _NAMES.items():
        if key in names or (role in ("source", "target") and len(stem) > 1 and stem in names):
            return role
    return "time" if re.fullmatch(r"(?:time|timestamp)(?:s|ms|sec|utc)", key) else None
