"""Read numbers, with either decimal mark and with or without grouped thousands."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from skgraphcp._io.cells import MISSING

# Makes the error for the cell in a given row.
Fault = Callable[[int, str], ValueError]


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def _plain(cell: object) -> str:
    return unicodedata.normalize("NFKC", str(cell)).replace("\u2212", "-").strip()


def find_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark that the cells prove, if any: 1,5 proves one, and 1,500 does not."""
    votes = {".": 0, ",": 0}
    for cell in map(_plain, cells):
        marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_numbers(column: pd.Series, decimal: str | None, fault: Fault) -> np.ndarray:
    """Integers or floats, with NaN for missing values. Anything else is an error."""
    if column.dtype.kind in "iu" and not column.hasnans and column.max() < 2**63:
        return column.to_numpy(np.int64)
    if column.dtype.kind in "iufb":
        values = column.to_numpy(np.float64, na_value=np.nan)
    else:
        values = _parse_text(column, decimal, fault)
    infinite = np.isinf(values)
    if infinite.any():
        raise fault(int(infinite.argmax()), "the value is infinite. Correct or remove it.")
    return values


def _parse_text(column: pd.Series, decimal: str | None, fault: Fault) -> np.ndarray:
    # A long column can hold numbers from the blocks that parsed and text from those that did not.
    codes, cells = pd.factorize(column)
    decimal = decimal or find_decimal(cell for cell in cells if isinstance(cell, str))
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
            problem = (
                f"does not have the decimal mark {mark!r}. Correct it, or set decimal=."
                if other
                else "is not a number. Correct or remove that row."
            )
        elif decimal is None and "," in text:
            problem = "may have a decimal comma or grouped thousands. Pass decimal=',' or '.'."
        else:
            values[i] = float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
            continue
        raise fault(int((codes == i).argmax()), f"{text[:60]!r} {problem}")
    return values[codes]
