"""Turn the cells of an edge log's two ends into vertex names."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from email.utils import getaddresses, parseaddr
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._containers.edge_frames import recode
from skgraphcp._io.cells import MISSING, NO_NUMBER, tidy
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.tables import LIST_MARK

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_FRACTION = re.compile(r"-?\d+\.\d*[1-9]\d*")
_WHOLE_FLOAT = re.compile(r"(0|-?[1-9][0-9]*)\.0+")
_EXPONENT = re.compile(r"[0-9]\.([0-9]+)[eE]\+?([01]?[0-9])")
_ADDRESS = re.compile(r"[^@\s<>,;|]+@[^@\s<>,;|]+\.[^@\s<>,;|]+")
_SPREADSHEET_ERRORS = {"#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}
_LIST_MARKS = ";|,"
_NO_CATEGORY = "(none)"
_MISSING_NAME = "the name is missing."


class Habits(NamedTuple):
    """What `parse_ends` would judge from all the names, settled for a log that comes in pieces."""

    # The names that mean nobody, the marks between recipients, and whether 1.0 and 1 are two.
    nulls: list[str]
    marks: list[str]
    fractions: bool


class Naming(NamedTuple):
    """How freely names are read. `split` is the mark between recipients, or None to look for it."""

    split: str | bool | None = None
    exact: bool = False
    # Whether NULL and the like are missing even among names that are text.
    nulls: bool = False
    habits: Habits | None = None


class Ends(NamedTuple):
    """One entry for each edge. `rows` has the row that it came from, unless each row gave one."""

    sources: pd.Categorical
    targets: pd.Categorical
    rows: np.ndarray | None


class Coded(NamedTuple):
    """A code for each row, and the text of each code. The last text, of code -1, is blank."""

    codes: np.ndarray
    texts: list[str]

    @classmethod
    def of(cls, cells: pd.Series) -> "Coded":
        coded = cells.astype("category").array
        return cls(coded.codes, [*map(spell, coded.categories.tolist()), ""])

    def used(self, kept: np.ndarray) -> list[str]:
        """The texts that occur in the kept rows."""
        seen = np.zeros(len(self.texts), bool)
        seen[self.codes if kept.all() else self.codes[kept]] = True
        return list(compress(self.texts, seen))


class Nameless(NamedTuple):
    """For the sources and the targets: the codes of blank cells, and of those that say NULL."""

    blank: list[np.ndarray]
    null: list[np.ndarray]
    always_lenient: bool

    def reject(self, ledger: Ledger, columns: Sequence[int], codes: Sequence[np.ndarray]) -> None:
        """Leave out the rows that have them."""
        for column, own, blank, null in zip(columns, codes, self.blank, self.null, strict=True):
            reject = partial(ledger.reject, reason="no name", column=column, problem=_MISSING_NAME)
            if blank.any():
                reject(blank[own])
            if null.any():
                reject(null[own], quote=True, always_lenient=self.always_lenient)


class Numbering(NamedTuple):
    """The vertex of each source code and of each recipient.

    If a target may list several, `counts` has the number of recipients for each target code, and
    `firsts` the position of its first in `targets`.
    """

    sources: np.ndarray
    targets: np.ndarray
    counts: np.ndarray | None = None
    firsts: np.ndarray | None = None

    def recipients(self, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The vertex of each recipient in these cells, and its cell unless each has one."""
        if self.counts is None or self.firsts is None:
            return self.targets.take(targets), None
        firsts, each = self.firsts[targets], self.counts[targets]
        rows = np.repeat(np.arange(len(targets)), each)
        return self.targets[np.arange(len(rows)) + (firsts - (each.cumsum() - each))[rows]], rows

    def ends(
        self, sources: np.ndarray, targets: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The fields of `Ends`, with the vertices as numbers."""
        targets, rows = self.recipients(targets)
        return self.sources.take(sources if rows is None else sources[rows]), targets, rows


class Names:
    """What the cells of the two ends mean, from all their `texts` and those that are `used`."""

    def __init__(self, texts: Sequence[list[str]], used: Sequence[list[str]], how: Naming) -> None:
        senders, cells = (list(dict.fromkeys(own)) for own in used)
        lists = _recipients(senders, cells, how)
        names = {*senders, *(name for cell in cells for name in lists.get(cell, [cell]))}
        if how.exact or how.habits is None:
            nulls = set() if how.exact else _null_markers(names - {""}, how.nulls)
        else:
            nulls = names.intersection(how.habits.nulls)
        self._lists = {cell: [n for n in parts if n not in nulls] for cell, parts in lists.items()}
        self._texts, self._how, self._names = texts, how, names - nulls - {""}
        nobody = {"", *(cell for cell, parts in self._lists.items() if not parts)}
        blanks = names & {""}, nobody.intersection(cells)
        self.nameless = Nameless(
            [_among(own, blank) for own, blank in zip(texts, blanks, strict=True)],
            [_among(own, nulls) for own in texts],
            not how.nulls,
        )

    def numbering(self) -> tuple[Numbering, pd.CategoricalDtype]:
        """The vertices, in order. Warns of names that are merged, or perhaps should be."""
        how, names, lists, (senders, texts) = self._how, self._names, self._lists, self._texts
        counts = None
        if any(len(parts) > 1 for parts in lists.values()):
            parts = [lists.get(text, [text]) for text in texts]
            counts = np.array(list(map(len, parts)))
            texts = [name for one in parts for name in one]
        elif lists:
            texts = [(lists.get(text) or [text])[0] for text in texts]
        if how.exact or how.habits is None:
            meant = {name: name for name in names} if how.exact else _meanings(names)
        else:
            meant = {name: _meaning(name, how.habits.fractions) for name in names}
        kind, order = _categories(set(meant.values()))
        narrow = np.min_scalar_type(-len(order) - 2)
        sources, targets = (
            np.array([order.get(meant.get(text, ""), 0) for text in own], narrow)
            for own in (senders, texts)
        )
        firsts = None if counts is None else counts.cumsum() - counts
        return Numbering(sources, targets, counts, firsts), kind


def _among(texts: list[str], wanted: set[str]) -> np.ndarray:
    return np.array([text in wanted for text in texts]) if wanted else np.zeros(len(texts), bool)


def spell(name: object) -> str:
    """A cell of any type as text."""
    return str(int(name)) if isinstance(name, float) and name.is_integer() else tidy(str(name))


def parse_ends(ledger: Ledger, raw: pd.DataFrame, columns: tuple[int, int], how: Naming) -> Ends:
    """The ends of the rows that the ledger keeps, once it has lost those with a missing name."""
    cells = [Coded.of(raw[column]) for column in columns]
    names = Names([one.texts for one in cells], [one.used(ledger.kept) for one in cells], how)
    names.nameless.reject(ledger, columns, [one.codes for one in cells])
    numbering, kind = names.numbering()
    kept = ledger.kept
    *ends, rows = numbering.ends(*(one.codes if kept.all() else one.codes[kept] for one in cells))
    sources, targets = (pd.Categorical.from_codes(end, dtype=kind, validate=False) for end in ends)
    return Ends(sources, targets, rows)


def find_habits(
    raw: pd.DataFrame, columns: tuple[int, int], old: Habits | None, known: Iterable[object]
) -> Habits:
    """The habits of a log's first piece; or the `old` ones, with any mark that is new.

    `known` has the vertices so far, by which a small piece's cells can be told to be lists.
    """
    senders, cells = (Coded.of(raw[column]).texts[:-1] for column in columns)
    lists = _plain_lists(cells)
    others = [cell for cell in cells if cell not in lists]
    marked = any(mark in cell for cell in others for mark in _LIST_MARKS)
    marks = _marks([*senders, *map(str, known)], others) if marked else []
    if old is not None:
        return old._replace(marks=list(dict.fromkeys([*old.marks, *marks])))
    lists |= _marked_lists(cells, marks)
    names = {*senders, *(name for cell in cells for name in lists.get(cell, [cell]))}
    nulls = _null_markers((names | MISSING | _SPREADSHEET_ERRORS) - {""}, True)
    return Habits(sorted(nulls), marks, any(map(_FRACTION.fullmatch, names)))


def as_name(text: str) -> int | str:
    """One name of a log whose vertices are numbered."""
    return int(text) if _is_number(text) else text


def _is_number(name: str) -> bool:
    return bool(_INTEGER.fullmatch(name)) and abs(int(name)) < 2**63


def parse_labels(ledger: Ledger, raw: pd.DataFrame, position: int) -> pd.Categorical:
    """The category of every row. Unless the ledger is strict, a blank is a category of its own."""
    column = Coded.of(raw[position])
    reject_blank_labels(ledger, position, _among(column.texts, {""})[column.codes])
    places, kind = number_labels(column.texts, column.used(ledger.kept))
    return pd.Categorical.from_codes(recode(column.codes, places), dtype=kind, validate=False)


def reject_blank_labels(ledger: Ledger, position: int, blank: np.ndarray) -> None:
    """Refuse rows with no category, if the ledger is strict."""
    if ledger.strict:
        ledger.reject(blank, "no category", position, _MISSING_NAME)


def number_labels(texts: list[str], used: list[str]) -> tuple[np.ndarray, pd.CategoricalDtype]:
    """The position of each text among the categories that are `used`, and those."""
    kind, places = _categories({text or _NO_CATEGORY for text in used})
    return np.array([places.get(text or _NO_CATEGORY, 0) for text in texts]), kind


def _categories(names: set[str]) -> tuple[pd.CategoricalDtype, dict[str, int]]:
    """The names in order, as integers if all are, and the position of each."""
    if all(map(_is_number, names)):
        ordered = sorted(names, key=int)
        kind = pd.CategoricalDtype([int(name) for name in ordered])
    else:
        ordered = sorted(names)
        kind = pd.CategoricalDtype(ordered)
    return kind, {name: i for i, name in enumerate(ordered)}


def _null_markers(names: set[str], among_text: bool) -> set[str]:
    """The names that stand for no name. NA may be Namibia, or somebody's initials."""
    markers = {name for name in names if name in MISSING or name in _SPREADSHEET_ERRORS}
    others = names - markers
    if not markers or not others:
        return set()
    if all(_INTEGER.fullmatch(name) or _as_integer(name) for name in others):
        return markers
    if not among_text:
        return set()
    markers -= NO_NUMBER
    alike = {len(name) for name in others if name.isalpha()}
    cases = {name.isupper() for name in others if len(name) == 2 and name.isalpha()}
    return {m for m in markers if m.lower() != "na" or not (2 in alike and m.isupper() in cases)}


def _recipients(senders: list[str], cells: list[str], how: Naming) -> dict[str, list[str]]:
    """The names in each target cell that lists several."""
    lists = {cell: _pieces(cell, LIST_MARK) for cell in cells if LIST_MARK in cell}
    if how.split is False or (how.exact and how.split is None):
        return lists
    if isinstance(how.split, str):
        return lists | {cell: _pieces(cell, how.split) for cell in cells if how.split in cell}
    listed = _plain_lists(cells)
    others = [cell for cell in cells if cell not in listed]
    if how.habits is not None:
        return lists | listed | _marked_lists(others, how.habits.marks)
    listed |= _marked_lists(others, _marks(senders, others))
    several = [cell for cell, parts in listed.items() if len(parts) > 1]
    if several:
        warn(
            f"Cells with several recipients, such as {min(several)[:60]!r}, give an edge to "
            "each. If they are single names, pass split=False."
        )
    return lists | listed


def _plain_lists(cells: list[str]) -> dict[str, list[str]]:
    """The lists that are printed as Python's, or that hold addresses."""
    lists = {}
    for cell in cells:
        if cell[:2] in ("['", '["', "[]") and cell[-1] == "]":
            lists[cell] = [a or b for a, b in re.findall(r"'([^']+)'|\"([^\"]+)\"", cell)]
        elif cell.count("@") > 1 and len(found := _ADDRESS.findall(cell)) > 1:
            named = getaddresses([cell.replace(";", ",")]) if "<" in cell else []
            lists[cell] = [address for _, address in named if "@" in address] or found
    return lists


def _marks(senders: list[str], cells: list[str]) -> list[str]:
    """The marks that stand between names which also stand alone."""
    alone, marks = {*senders, *cells}, list[str]()
    for mark in _LIST_MARKS:
        pieces = [piece for cell in cells if mark in cell for piece in _pieces(cell, mark)]
        # "Lee, Ann" is one name, as the senders show by having commas too.
        in_senders = sum(mark in name for name in senders) > len(senders) / 10
        if pieces and not in_senders and 2 * sum(piece in alone for piece in pieces) > len(pieces):
            marks.append(mark)
            cells = [cell for cell in cells if mark not in cell]
    return marks


def _marked_lists(cells: list[str], marks: list[str]) -> dict[str, list[str]]:
    """Each cell with a mark, cut at the first of the marks that it has."""
    return {cell: _pieces(cell, mark) for mark in marks[::-1] for cell in cells if mark in cell}


def _pieces(cell: str, mark: str) -> list[str]:
    return [piece for piece in map(str.strip, cell.split(mark)) if piece]


def _as_integer(name: str) -> str | None:
    """The whole number that a program has written as 12.0 or 1.2e+01."""
    if "." not in name:
        return None
    if found := _WHOLE_FLOAT.fullmatch(name):
        return found[1]
    # A spreadsheet's 1.23E+11 has lost digits, and is no longer any one number.
    if (found := _EXPONENT.fullmatch(name)) and len(found[1]) >= int(found[2]):
        return None if Decimal(name) % 1 else str(int(Decimal(name)))
    return None


def _likeness(name: str) -> str:
    """A name without its case and spaces, and an address without the name beside it."""
    address = parseaddr(name)[1] if name.endswith(">") and "@" in name else name
    plain = unicodedata.normalize("NFKC", address).replace("\u2019", "'").casefold()
    return "".join(plain.split()).rstrip(".")


def _meaning(name: str, fractions: bool) -> str:
    """The vertex that a name means, whatever other spellings of it may come."""
    if "@" in name and _ADDRESS.fullmatch(address := _likeness(name)):
        return address
    return name if fractions else _as_integer(name) or name


def _meanings(names: set[str]) -> dict[str, str]:
    """The vertex that each name means. Warns of those that are merged, or perhaps should be."""
    meant = {name: name for name in names}
    wholes = {name: whole for name in names if (whole := _as_integer(name))}
    if wholes and not any(map(_FRACTION.fullmatch, names)):  # Versions 1.0 and 1.1 stay apart.
        meant |= wholes
    alike = defaultdict(set)
    for name in set(meant.values()):
        alike[_likeness(name)].add(name)
    twins = {key: sorted(group) for key, group in sorted(alike.items()) if len(group) > 1}
    addresses = {key: group for key, group in twins.items() if _ADDRESS.fullmatch(key)}
    if addresses:
        meant |= {name: key for key, group in addresses.items() for name in group}
        warn(
            f"{len(addresses):,} addresses are spelled in several ways that differ only by case or "
            f"by a name beside them, such as {preview(next(iter(addresses.values())), 2)}. Each is "
            "one vertex; pass exact_names=True to keep them apart."
        )
    if others := [group for key, group in twins.items() if key not in addresses]:
        warn(
            f"Some names differ only by case, spaces or punctuation, such as "
            f"{preview(others[0], 2)} ({len(others):,} in all). They stay separate vertices: "
            "respell them if they are one, or pass exact_names=True if not."
        )
    return meant
