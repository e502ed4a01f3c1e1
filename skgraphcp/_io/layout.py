"""Work out from the first lines of a text file how its table is laid out."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from skgraphcp._io.cells import MISSING, NUMBER, cell_type, column_type, role_of, tidy

SPACES = " "
_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 50_000
MAX_COLUMNS = 200_000
# What a table of quotes gives for each ticker, from the likeliest signal down.
QUOTE_FIELDS = ("Adj Close", "Close", "Open", "High", "Low", "Volume", "Dividends", "Stock Splits")
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t\n]+)')


class Row(NamedTuple):
    """The cells of a record, and the line on which it begins, counted from 1."""

    line: int
    cells: list[str]


class Layout(NamedTuple):
    """The separator, the column names (blank if there are none) and the first rows of data."""

    sep: str
    names: list[str]
    has_header: bool
    rows: list[Row]
    fields: list[str] | None = None


def records(data: bytes, sep: str, above: int = 0) -> Iterator[Row]:
    """The records that pandas' parser finds, numbered as if so many lines lay `above`."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    if sep == SPACES:
        for number, line in enumerate(lines, above + 1):
            if words := _WORD.findall(line):
                yield Row(number, [quoted.replace('""', '"') or bare for quoted, bare in words])
        return
    last = ""

    def remembered() -> Iterator[str]:
        nonlocal last
        for line in lines:
            last = line
            yield line

    reader, number = csv.reader(remembered(), delimiter=sep, skipinitialspace=True), above + 1
    try:
        for cells in reader:
            if len(cells) > 1 or last.strip(" \t\n") or above + reader.line_num > number:
                yield Row(number, cells)
            number = above + reader.line_num + 1
    except csv.Error as error:
        raise unclosed_quote(number) from error


def unclosed_quote(line: int) -> ValueError:
    """The error for a record that never ends."""
    return ValueError(f"Line {line} opens a quote that is not closed. Close it.")


def _sample(data: bytes, sep: str) -> list[Row]:
    rows, size = [], 0
    for line, cells in islice((r for r in records(data, sep) if any(r.cells)), _SAMPLE_ROWS):
        rows.append(Row(line, [tidy(cell) for cell in cells]))
        size += len(cells)
        if size > _SAMPLE_CELLS and len(rows) >= 20:
            break
    return rows


def _usual_width(rows: list[Row]) -> tuple[int, float]:
    """The commonest number of cells and its share. Later rows count more: titles come first."""
    votes: Counter[int] = Counter()
    for rank, row in enumerate(rows, 1):
        votes[len(row.cells)] += rank
    width, count = votes.most_common(1)[0] if votes else (0, 0)
    return width, count / max(votes.total(), 1)


def row_width(data: bytes, sep: str) -> int:
    """The number of cells that the first rows usually have."""
    return _usual_width(_sample(data, sep))[0]


def find_separator(data: bytes) -> str:
    """The separator that cuts the lines most evenly."""
    shares = {}
    for sep in "\t;|,":
        try:
            width, share = _usual_width(_sample(data, sep))
        except ValueError:
            continue
        if width > 1 and share > 0.4:
            shares[sep] = share
    rows = _sample(data, SPACES)
    tail = [cell for row in rows[len(rows) // 2 :] for cell in row.cells]
    several = _usual_width(rows)[0] > 1
    if not shares:
        return SPACES if several else ","
    best = max(shares, key=shares.__getitem__)
    with_commas = [cell for cell in tail if "," in cell]
    if best == "," and all(re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", c) for c in with_commas):
        if several and with_commas:
            return SPACES
        if "," not in rows[0].cells[0] and len(rows[0].cells) == 1 and len(rows) > 1:
            raise ValueError(
                f"Line {rows[-1].line} may be two columns or one number with a decimal comma. "
                "Pass sep=',' for two columns, or sep=';' for one."
            )
    return best


def blank_comments(
    data: bytes, comment: str | None, sep: str | None, width: int | None = None
) -> tuple[bytes, list[Row]]:
    """Empty the comment lines, and return them too.

    Unless `comment` names the mark, a line like ``#python,#rust,3`` that has the cells of a row is
    data. Without `sep`, every line that starts with a mark counts as a comment. `width` is the
    number of cells in a row, if it is known.
    """
    marks = [m.encode() for m in (["#", "%", "//", "```"] if comment is None else [comment]) if m]
    marks = [mark for mark in marks if mark[:1] in data and (len(mark) == 1 or mark in data)]
    if not marks:
        return data, []
    pattern = re.compile(b"\n[ ]*((?:" + b"|".join(map(re.escape, marks)) + b")+)([^\n]*)")
    padded = b"\n" + data
    pieces, comments = [], []
    kept = seen = quotes = line = 0
    for match in pattern.finditer(padded):
        quotes += padded.count(b'"', seen, match.start())
        line += padded.count(b"\n", seen, match.start() + 1)
        seen = match.start() + 1
        if quotes % 2:
            continue
        cells = next(records(match[2], sep), Row(0, [])).cells if sep else []
        if comment is None and sep and match[2][:1].strip():
            if width is None:
                width = row_width(data, sep)
            if len(cells) == width and any(cell_type(tidy(cell)) != "text" for cell in cells):
                continue
        pieces.append(padded[kept:seen])
        comments.append(Row(line, [tidy(cell) for cell in cells]))
        kept = seen = match.end()
    return (b"".join([*pieces, padded[kept:]])[1:] if pieces else data), comments


def find_layout(data: bytes, sep: str, header: bool | None, comments: list[Row]) -> Layout:
    """Find the column names and the first row of data, below any title."""
    rows = _sample(data, sep)
    if not rows:
        raise ValueError("The file is empty. Check the export that made it.")
    width = _usual_width(rows)[0]
    if width > MAX_COLUMNS:
        raise ValueError(f"The file has {width:,} columns, above the limit of {MAX_COLUMNS:,}.")
    if header is None and _has_two_header_rows(rows, width):
        joined, fields = two_level_names(rows[0].cells[1:], rows[1].cells[1:])
        return Layout(sep, [rows[2].cells[0], *joined], True, rows[3:], fields and ["", *fields])
    body = [row.cells for row in rows if len(row.cells) == width]
    types = [column_type(column) for column in zip(*body[len(body) // 2 :], strict=True)]
    if header is None:
        at, first = _find_header(rows, types, sep)
    else:
        at, first = (0, 1) if header else (None, 0)
    if first >= len(rows):
        raise ValueError("The file has column names but no rows. Check the export that made it.")
    names = None if at is None else rows[at].cells
    if names is None and header is None:
        # numpy.savetxt and many network archives write the header as a comment.
        above = [row.cells for row in comments if row.line < rows[first].line][-1:]
        if above and len(above[0]) == width and all(cell_type(c) == "text" for c in above[0]):
            names = above[0]
    if names is None:
        return Layout(sep, [""] * width, False, rows[first:])
    if len(names) == width - 1 and types[-1] != "blank":
        # A date and a time of day share one name, or R has written row names under none.
        split = [i for i in range(1, width) if types[i - 1 : i + 1] == ["date", "clock"]]
        gap = split[0] if split and sep == SPACES else 0
        if not gap and not _are_row_names([cells[0] for cells in body], types[0]):
            raise ValueError(
                f"The header has {width - 1} names, but line {rows[first].line} has {width} "
                "fields. Name every column, or set sep=."
            )
        names = [*names[:gap], "", *names[gap:]]
    elif len(names) > width and sep == SPACES:
        raise ValueError(
            f"The header has {len(names)} names, but line {rows[first].line} has {width} fields. "
            "Put quotes around names that contain spaces, or set sep=."
        )
    return Layout(sep, names + [""] * (width - len(names)), True, rows[first:])


def _has_two_header_rows(rows: list[Row], width: int) -> bool:
    """As pandas and yfinance write them: two rows of names, then the index's name alone."""
    if len(rows) < 4 or width < 2 or any(len(row.cells) != width for row in rows[:3]):
        return False
    names = [cell for row in rows[:2] for cell in row.cells[1:]]
    alone = cell_type(rows[2].cells[0]) == "text" and not any(rows[2].cells[1:])
    return alone and all(names) and "text" in map(cell_type, names)


def two_level_names(upper: list[str], lower: list[str]) -> tuple[list[str], list[str] | None]:
    """One name for each column and, if either level says Close, Volume and so on, that level."""
    for fields, tickers in ((upper, lower), (lower, upper)):
        if len(set(fields) & set(QUOTE_FIELDS)) > len(set(fields)) / 2:
            return [f"{field} {one}" for field, one in zip(fields, tickers, strict=True)], fields
    return [f"{one} {other}".strip() for one, other in zip(upper, lower, strict=True)], None


def _are_row_names(cells: list[str], kind: str) -> bool:
    """Whether cells are distinct labels, or count the rows."""
    if kind != "number":
        return len(set(cells)) == len(cells)
    steps = [int(b) - int(a) for a, b in pairwise(cells) if a.isdecimal() and b.isdecimal()]
    return all(map(str.isdecimal, cells)) and 2 * steps.count(1) >= len(steps)


def _find_header(rows: list[Row], types: list[str], sep: str) -> tuple[int | None, int]:
    """The positions in `rows` of the header, if there is one, and of the first row of data."""
    typed = [i for i, kind in enumerate(types) if kind not in ("text", "blank")]
    filled = [i for i, kind in enumerate(types) if kind != "blank"]

    seen = Counter(cell for row in rows for cell in set(row.cells))

    def kinds(row: Row) -> list[str]:
        return [cell_type(row.cells[i]) if i < len(row.cells) else "blank" for i in typed]

    def has_values(row: Row) -> bool:
        return any(kind == types[i] for i, kind in zip(typed, kinds(row), strict=True))

    def known(row: Row) -> int:
        return sum(role_of(cell) is not None for cell in row.cells if len(cell) > 1)

    def is_data(row: Row) -> bool:
        if len(row.cells) == len(types) and set(row.cells) <= MISSING and typed == filled:
            return any(row.cells)
        if not has_values(row) or len(row.cells) <= filled[-1]:
            return False
        # Text above numbers is a name if the row is dated, or if the text comes again.
        words = [row.cells[i] for i, kind in zip(typed, kinds(row), strict=True) if kind == "text"]
        if "date" not in kinds(row) and any(seen[word] < 2 for word in words):
            return False
        return all(row.cells[i] for i in filled) or cell_type(row.cells[0]) not in ("text", "blank")

    if not rows[0].cells[0] and rows[0].cells[1:4] == [row.cells[0] for row in rows[1:4]]:
        return 0, 1  # A matrix, whose rows have the names of its columns.
    if not typed:
        at = max(range(min(len(rows), 20)), key=lambda i: known(rows[i]))
        return at, at + 1
    first = next((i for i, row in enumerate(rows) if is_data(row)), len(rows) - 1)
    for at in range(min(first + 1, len(rows) - 1)):
        if _numbers_the_columns(rows[at].cells, rows[at + 1 :]):
            return at, at + 1

    def merit(at: int) -> tuple[bool, int, int, bool]:
        row = rows[at]
        named = len(set(row.cells) - {""})
        fits = len(row.cells) <= len(types) or sep != SPACES
        return known(row) > 1, fits * named, known(row), rows[at + 1].line == row.line + 1

    candidates = []
    for at, row in enumerate(rows[:first]):
        named = sum(map(bool, row.cells))
        if named < len(filled) - 1 or (named == 1 and len(row.cells) < len(filled)):
            continue
        later = {cell for other in rows[at + 1 :] for cell in other.cells}
        recurs = any(cell in later for cell in row.cells if cell_type(cell) == "text")
        if known(row) or not (recurs or has_values(row)):
            candidates.append(at)
    if candidates:
        at = max(candidates, key=merit)
        if len(rows[at].cells) <= len(types) or sep != SPACES or known(rows[at]):
            return at, at + 1
    for at, row in enumerate(rows[:first]):
        if len(row.cells) == len(types) and all(row.cells[i] for i in filled):
            raise ValueError(
                f"Line {row.line} may be column names or a faulty row. If it holds names, pass "
                f"header=True{f' and skip_rows={row.line - 1}' if at else ''}; if not, correct it."
            )
        if has_values(row):
            return None, at
    above = rows[first - 1]
    if first and sep != SPACES and above.line + 1 == rows[first].line and any(above.cells[1:]):
        raise ValueError(
            f"Line {above.line} does not match the {len(types)} fields of the rows below. Correct "
            f"it, set sep=, or pass skip_rows={above.line} if it is a title."
        )
    return None, first


def _numbers_the_columns(cells: list[str], below: list[Row]) -> bool:
    """Whether a row is a header whose names are numbers."""
    if len(cells) > 1 and not cells[0] and all(row.cells[0] for row in below):
        return all(cell.isdigit() for cell in cells[1:]) and len(below[0].cells) == len(cells)
    if len(set(cells)) < max(len(cells), 2) or not all(map(str.isdecimal, cells)):
        return False
    if cells == [str(i) for i in range(len(cells))]:
        return all(NUMBER.fullmatch(cell) and not cell.isdigit() for cell in below[0].cells)
    # Other whole numbers are names if they stand above fractions, and far from all of them.
    try:
        values = np.array([row.cells for row in below if not set(row.cells) & MISSING], float)
    except ValueError:
        return False
    if values.ndim < 2 or values.shape[1] != len(cells) or len(values) < 10:
        return False
    names, low, high = np.array(cells, float), values.min(axis=0), values.max(axis=0)
    far = (names < 2 * low - high) | (names > 2 * high - low)
    counting = len(cells) > 2 and (np.diff(names) == 1).all()
    fractions = np.isfinite(values).all() and np.mean(values % 1 != 0) > 0.8
    return bool(fractions and (counting or far.mean() > 0.5))
