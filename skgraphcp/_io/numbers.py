"""Read numbers, with either decimal mark and with or without grouped thousands."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._io.cells import CURRENCY, MISSING, cell_type, tidy

# Makes the error for the cell in a given row.
Fault = Callable[[int, str], ValueError]


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


_CURRENCY = re.compile(CURRENCY)


def _plain(cell: object) -> str:
    """A number without its currency or percent sign, and with its minus in front."""
    text = unicodedata.normalize("NFKC", str(cell)).replace("\u2212", "-").replace("\u2019", "'")
    text = text.strip()
    if text[:1].isdigit() and text[-1:].isdigit():
        return text
    text = _CURRENCY.sub("", text, count=1).replace("%", "", 1).strip()
    if signed := re.fullmatch(r"\( ?(.*\d) ?\)|(.*\d) ?-|- (.*)", text):
        return "-" + signed[signed.lastindex or 0]
    return text if re.search(r"\d", text) else str(cell).strip()


class Marks(NamedTuple):
    """How many distinct cells prove each decimal mark, and the first row with each currency."""

    votes: Counter[str]
    signs: dict[str, int]

    @classmethod
    def of(cls, codes: np.ndarray, cells: pd.Index) -> "Marks":
        """Those of a factorized column."""
        texts = {code: cell for code, cell in enumerate(cells) if isinstance(cell, str)}
        signs: dict[str, int] = {}
        for code, text in texts.items():
            new = [sign for sign in _CURRENCY.findall(text) if sign not in signs]
            if new and cell_type(tidy(text)) == "number":
                signs |= dict.fromkeys(new, int((codes == code).argmax()))
        return cls(_votes(texts.values()), signs)

    def decimal(self, fault: Fault) -> str | None:
        """The mark that they point to. Two currencies are refused."""
        if len(self.signs) > 1:
            first, other = sorted(self.signs)[:2]
            problem = f"amounts in {first} and in {other} cannot be compared. Convert them."
            raise fault(self.signs[other], problem)
        # Those who write dollars and pounds group their thousands with commas.
        return likelier_mark(self.votes) or ("." if self.signs.keys() & {"$", "\u00a3"} else None)


def _votes(cells: Iterable[str]) -> Counter[str]:
    votes = Counter[str]()
    for cell in map(_plain, cells):
        marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return votes


def likelier_mark(votes: Counter[str]) -> str | None:
    """The decimal mark with more votes, if any has one."""
    return max(".,", key=votes.__getitem__) if votes.total() else None


def find_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove, if any: 1,5 proves one, and 1,500 does not."""
    return likelier_mark(_votes(cells))


def points_group_thousands(cells: Iterable[str]) -> bool:
    """Whether a column is like 2.430, 870, 1.205.

    With a decimal point, a writer that keeps the 0 of 2.430 would also have written 870.000.
    """
    texts = [text for text in map(_plain, cells) if text not in MISSING]
    dotted = [text for text in texts if "." in text]
    grouped = all(re.fullmatch(r"-?(?:0|[1-9]\d{0,2}(?:\.\d{3})*)", text) for text in texts)
    bare = any("." not in text and text != "0" for text in texts)
    return grouped and bare and any(text.endswith("0") for text in dotted)


def parse_numbers(
    column: pd.Series, decimal: str | None, fault: Fault, *, lenient: bool = False
) -> np.ndarray:
    """Integers or floats, with NaN for missing values. Anything else is an error, or NaN too."""
    if column.dtype.kind in "iu" and not column.hasnans and column.max() < 2**63:
        return column.to_numpy(np.int64)
    if column.dtype.kind in "iufb":
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        values = _parse_text(column, decimal, fault, lenient)
    infinite = np.isinf(values)
    if infinite.any() and not lenient:
        raise fault(int(infinite.argmax()), "the value is infinite. Correct or remove it.")
    return np.where(infinite, np.nan, values) if infinite.any() else values


def _parse_text(column: pd.Series, decimal: str | None, fault: Fault, lenient: bool) -> np.ndarray:
    # A long column can hold numbers from the blocks that parsed and text from those that did not.
    codes, cells = pd.factorize(column)
    found = Marks.of(codes, cells).decimal(fault)
    decimal = decimal or found
    mark = decimal or "."
    values = np.full(len(cells) + 1, np.nan)
    for i, cell in enumerate(cells):
        if isinstance(cell, int | float):
            values[i] = cell
            continue
        text = _plain(cell)
        if text in MISSING:
            continue
        if not _SPELLINGS[mark].fullmatch(text):
            other = any(spelling.fullmatch(text) for spelling in _SPELLINGS.values())
            if lenient and not other:
                continue
            problem = (
                f"does not have the decimal mark {mark!r}. Correct it, or set decimal=."
                if other
                else "is not a number. Correct or remove that row."
            )
        elif decimal is None and "," in text:
            problem = "may have a decimal comma or grouped thousands. Pass decimal=',' or '.'."
        else:
            value = float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
            values[i] = value / 100 if "%" in str(cell) else value
            continue
        raise fault(int((codes == i).argmax()), f"{text[:60]!r} {problem}")
    return values[codes]
