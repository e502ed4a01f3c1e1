"""Guess what each column of a table holds, from its values as well as its name."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._io.cells import MISSING, name_key, role_of, words_of
from skgraphcp._io.columns import (
    holds_epochs,
    is_row_label,
    locate,
    named,
    time_candidates,
    with_clock,
)
from skgraphcp._io.tables import LIST_MARK, Table
from skgraphcp._io.times import PARTS, compact_format, part_of_date


def _pairs(text: str) -> set[tuple[str, str]]:
    return {(one, other) for pair in text.split() for one, other in [pair.split("/")]}


_SPAN_WORDS = _pairs(
    "start/end start/stop start/finish started/ended begin/end from/to from/until since/until "
    "onset/terminus onset/offset first/last opened/closed"
)
_END_WORDS = _SPAN_WORDS | _pairs(
    "source/target src/dst src/dest src/tgt source/destination source/dest orig/dest orig/resp "
    "origin/dest origin/destination o/d home/away home/visitor host/guest 1/2 a/b i/j x/y u/v "
    "payer/payee buyer/seller seller/buyer exporter/importer lender/borrower debtor/creditor "
    "caller/callee caller/receiver calling/called sender/receiver sender/recipient "
    "sending/receiving "
    "follower/followee follower/followed citing/cited winner/loser white/black client/server "
    "departure/arrival dep/arr pickup/dropoff pu/do reporter/partner parent/child actor/recipient "
    "initiator/recipient user/friend left/right donor/recipient team/opponent player/opponent"
)
_TIME_WORDS = {"time", "timestamp", "date", "datetime", "ts", "created", "epoch", "utc"}
_STEP_WORDS = {"round", "season", "wave", "session", "tick", "congress", "slice", "bin", "window"}
_STEP_WORDS |= {*PARTS, "step", "snapshot", "period", "iteration", "turn", "days", "sec", "secs"}
# From the likeliest weight down.
_WEIGHT_WORDS = ["weight", "w", "count", "n", "cnt", "freq", "frequency", "amount", "amt", "value"]
_WEIGHT_WORDS += ["flow", "trips", "passengers", "volume", "strength", "quantity"]
# These may be a weight, but are never taken for one unasked.
_SIZES = {"rating", "stars", "score", "sign", "price", "bytes", "size", "duration", "total"}
_MEASURES = {*_WEIGHT_WORDS, "score", "goals", "points", "pts", "lat", "lon", "lng", "latitude"}
_MEASURES |= {"longitude", "port", "p", "bytes", "pkts", "age", "balance", "price", "rating"}
_MEASURES |= {"duration"}
_MEASURES |= {"size", "length", "cases", "total", "sales", "delay", "distance", "rank", "temp"}
# What is acted on, and does not itself act.
_THINGS = {"item", "product", "movie", "film", "book", "song", "track", "artist", "page", "article"}
_THINGS |= {"paper", "video", "business", "merchant", "store", "shop", "venue", "tag", "hashtag"}
_THINGS |= {"repo", "project", "course", "question", "thread", "subreddit", "forum", "game", "app"}
_THINGS |= {"ad", "url", "sku", "asin", "bill", "event", "group", "post", "place", "listing", "poi"}
_THINGS |= {"stock", "category", "topic", "keyword", "restaurant", "hotel", "job", "album"}
_SUFFIXES = {"id", "name", "code", "no", "nr", "number", "key", "idx"}
# Two readings whose scores are this close are both likely.
_TOO_CLOSE = 0.1
# The most that each part of a time of day can be.
_CLOCK = {"hour": 24, "minute": 60, "second": 60}


class Profile:
    """What the survey shows of one column."""

    def __init__(self, table: Table, column: int) -> None:
        self.column, self.name, self.type = column, table.names[column], table.types[column]
        self.cells, self.words = table.survey[column], words_of(self.name)
        self.filled = [cell for cell in self.cells if cell not in MISSING]

    @cached_property
    def numbers(self) -> np.ndarray:
        """The cells that are plain numbers, in order."""
        values = pd.to_numeric(pd.Series(self.filled, dtype=object), errors="coerce")
        return values[np.isfinite(values.astype(float))].to_numpy(float)

    @cached_property
    def values(self) -> set[str]:
        """The distinct names, with lists taken apart and 1.0 as 1."""
        pieces = (p for cell in set(self.filled) for p in re.split(f"[;|{LIST_MARK}]", cell))
        return {piece.strip().casefold().removesuffix(".0") for piece in pieces}

    @cached_property
    def whole(self) -> bool:
        """Whether it holds counts or numbered names."""
        if self.type != "number" or len(self.numbers) < max(0.9 * len(self.filled), 1):
            return False
        return bool(np.mean((self.numbers % 1 == 0) & (self.numbers >= 0)) > 0.95)

    @property
    def fractional(self) -> bool:
        """Whether many of its cells are fractions or negative, as no numbered name is."""
        odd = (self.numbers % 1 != 0) | (self.numbers < 0)
        unread = self.type == "number" and 2 * len(self.numbers) < len(self.filled)
        return bool(4 * odd.sum() > len(self.cells) or unread)

    @property
    def can_name(self) -> bool:
        """Whether its cells could be names."""
        return self.type == "text" or self.whole

    @property
    def is_id(self) -> bool:
        """Whether its name says that its numbers are names."""
        return bool(self.words) and (
            self.words[-1] in _SUFFIXES | _THINGS or self.name[-2:] == "ID"
        )

    @property
    def is_measure(self) -> bool:
        """Whether its name says that its numbers are amounts."""
        return self.type == "number" and not self.is_id and bool(_MEASURES & set(self.words))

    @cached_property
    def sorted(self) -> bool:
        """Whether its numbers run one way, but for a few."""
        steps = np.sign(np.diff(self.numbers))
        back = min((steps < 0).sum(), (steps > 0).sum())
        return bool(steps.any() and back <= 0.05 * np.count_nonzero(steps))

    @property
    def counts_rows(self) -> bool:
        return len(self.numbers) > 3 and np.mean(np.diff(self.numbers) == 1) > 0.9

    @property
    def stem(self) -> str:
        """The kind of thing that it names: "user" for user_id."""
        words = [word for word in self.words if word not in _SUFFIXES]
        return " ".join(words).removesuffix("id") if words != ["id"] else ""


def profiles(table: Table, taken: Collection[int] = ()) -> list[Profile]:
    """The free columns that hold anything, but for a saved index."""
    free = [i for i, kind in enumerate(table.types) if i not in taken and kind != "blank"]
    return [Profile(table, i) for i in free if not is_row_label(table, i)]


def overlap(one: Profile, other: Profile) -> float:
    """From 0 to 1: how far two columns draw on one set of names."""
    shared = len(one.values & other.values) / max(len(one.values | other.values), 1)
    if not (one.whole and other.whole):
        return shared
    # A survey of a large graph meets few vertices twice, but the two ranges still agree.
    (a, b), (c, d) = (np.quantile(side.numbers, [0.01, 0.99]) for side in (one, other))
    return max(shared, 0.8 * (min(b, d) - max(a, c) + 1) / (max(b, d) - min(a, c) + 1))


def same_share(one: Profile, other: Profile) -> float:
    """The share of the rows in which two columns agree."""
    return float(np.mean([a == b for a, b in zip(one.cells, other.cells, strict=True)]))


def paired(one: str, other: str, pairs: set[tuple[str, str]] = _END_WORDS) -> bool:
    """Whether two names differ as home_team and away_team do, in that order."""
    first, second = words_of(one), words_of(other)
    differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    if len(first) == len(second) and len(differing) == 1 and differing[0] in pairs:
        return True
    one, other = name_key(one), name_key(other)
    joined = (pair for pair in pairs if len(pair[0]) > 2 and one.startswith(pair[0]))
    return any(other == b + one.removeprefix(a) for a, b in joined)


def best_ends(candidates: list[Profile], known: dict[str, int]) -> tuple[int, int, bool] | None:
    """The likeliest source and target, and whether their names say so. None if it is a toss-up."""
    scored = []
    for one, other in combinations(candidates[:40], 2):
        if paired(other.name, one.name) and not paired(one.name, other.name):
            one, other = other, one
        if one.column == known.get("target") or other.column == known.get("source"):
            one, other = other, one
        if {*known.values()} <= {one.column, other.column}:
            scored.append((_likeness(one, other), one, other))
    scored.sort(key=lambda entry: -entry[0])
    if not scored:
        return None
    top, one, other = scored[0]
    by_name = paired(one.name, other.name) or two_kinds(one, other)
    rivals = [(a, b) for score, a, b in scored[1:] if score > top - _TOO_CLOSE]
    # Stations by number and stations by name are one reading.
    if any(not (determines(one, a) and determines(other, b)) for a, b in rivals):
        return None
    return one.column, other.column, by_name


def _likeness(one: Profile, other: Profile) -> float:
    """How much two columns look like the ends of edges."""
    fewest = min(len(one.values), len(other.values))
    score = 2 * overlap(one, other) + 0.15 * np.log2(fewest or 1) - (fewest < 2)
    score += 2 * paired(one.name, other.name) + 1.5 * two_kinds(one, other)
    score += 0.4 * (abs(one.column - other.column) == 1) + 0.3 * (one.type == other.type)
    # A product's code and its description are one thing under two names.
    score -= 2 * (describes(one, other) and describes(other, one) and overlap(one, other) < 0.5)
    score -= 2 * max(same_share(one, other) - 0.3, 0)
    for side in (one, other):
        # A number for each row, such as a transaction's, names no vertex.
        unique = len(side.values) > max(0.98 * len(side.filled), 20)
        score += 0.2 * (side.type == "text") + 0.2 * side.is_id - 1.5 * side.is_measure
        score -= 1.5 * (unique or side.counts_rows) + 0.3 * side.sorted
    return float(score)


def determines(one: Profile, other: Profile) -> bool:
    """Whether one column's value fixes the other's, as a sensor's name does its unit."""
    return len(set(zip(one.cells, other.cells, strict=True))) <= 1.02 * len(set(one.cells))


def describes(one: Profile, other: Profile) -> bool:
    """Whether a column adds nothing to another, whose values recur often enough to tell."""
    often_seen = 3 * len(other.values) <= len(other.cells)
    return len(one.values) < 2 or (often_seen and determines(other, one))


def two_kinds(one: Profile, other: Profile) -> bool:
    """Whether the names of two columns speak of different things, such as users and items."""
    things = [set(side.stem.split()) & _THINGS for side in (one, other)]
    if not (one.stem and other.stem) or paired(one.name, other.name):
        return False
    roles = {role_of(one.name), role_of(other.name)}
    return things[0] != things[1] and not (things[0] & things[1]) and roles == {None}


def locate_all(table: Table, role: str, columns: Any) -> list[int]:
    """The positions of one column, a list of them, or several with commas between."""
    if isinstance(columns, str) and "," in columns and columns not in table.names:
        columns = [part.strip() for part in columns.split(",")]
    listed = columns if isinstance(columns, list | tuple) and columns else [columns]
    return [locate(table, role, one) for one in listed]


def references(table: Table, columns: Sequence[int]) -> str | int:
    """How an option would name these columns. A time of day is found without being named."""
    names = [table.reference(i) for i in columns if i == columns[0] or table.types[i] != "clock"]
    return names[0] if len(names) == 1 else ",".join(map(str, names))


def time_columns(table: Table, time: Any) -> list[int]:
    """The columns that `time=` names: one, with its time of day if that is apart, or several."""
    found = locate_all(table, "time", time)
    return found if len(found) > 1 else with_clock(table, found[0])


def date_parts(table: Table, taken: Collection[int]) -> list[int]:
    """The columns of a date in parts, from the year down; or a date and its hour. Or none."""
    found = {part_of_date(name): i for i, name in enumerate(table.names) if i not in taken}
    found = {part: i for part, i in found.items() if table.types[i] in ("number", "text")}
    clock = []
    for part, most in _CLOCK.items():
        # HR may be a heart rate, and min the day's least value.
        if part not in found or not _mostly_within(Profile(table, found[part]).numbers, most):
            break
        clock.append(found[part])
    dates = [i for i, kind in enumerate(table.types) if kind == "date" and i not in taken]
    if dates:
        timed = any(":" in cell and "00:00:00" not in cell for cell in table.sample[dates[0]])
        return [] if timed or len(dates) > 1 or not clock else [dates[0], *clock]
    if "year" not in found or any(holds_epochs(table, i) for i in named(table, "time", taken)):
        return []
    for i, cells in enumerate(table.sample):
        # Statistical offices write M01 to M12 in a column with a name such as period.
        step = i not in taken and role_of(table.names[i]) == "step"
        if step and all(re.fullmatch(r"M\d\d", cell) for cell in cells):
            found.setdefault("month", i)
    if "month" in found and "day" in found:
        return [found["year"], found["month"], found["day"], *clock]
    return next(([found["year"], found[u]] for u in ("week", "month", "quarter") if u in found), [])


def _mostly_within(numbers: np.ndarray, most: int) -> bool:
    return bool(((numbers < 0) | (numbers > most)).sum() <= 0.1 * len(numbers))


def times_by_name(table: Table, taken: Collection[int]) -> list[int]:
    """The columns whose type or name says that they hold times, the likeliest first."""
    if found := time_candidates(table, taken):
        return found
    free = [one for one in profiles(table, taken) if one.type == "number" and not one.is_id]
    timed = [one.column for one in free if _TIME_WORDS & set(one.words)]
    begins = [one.column for one in free if span_end(table, one.column, taken) is not None]
    stepped = [one.column for one in free if len(one.words) == 1 and one.words[0] in _STEP_WORDS]
    return timed or begins or stepped


def span_end(table: Table, start: int, taken: Collection[int]) -> int | None:
    """The column that says when the rows that begin in `start` end, if there is one."""
    for end, name in enumerate(table.names):
        alike = table.types[end] in (table.types[start], "blank")
        if end not in taken and alike and paired(table.names[start], name, _SPAN_WORDS):
            if table.types[start] != "number":
                return end
            cells = pd.DataFrame({i: table.sample[i] for i in (start, end)})
            numbers = cells.apply(pd.to_numeric, errors="coerce")
            ends_of_edges = role_of(name) == "target" or Profile(table, end).is_id
            if (numbers[end] < numbers[start]).mean() < 0.05 and not ends_of_edges:
                return end
    return None


def looks_like_dates(table: Table, one: Profile) -> bool:
    """Whether a column's numbers are epoch times, or like 20210315."""
    spelled = len(one.numbers) > 0 and compact_format(one.numbers) is not None
    return one.type == "number" and (holds_epochs(table, one.column) or spelled)


def times_by_value(table: Table, free: list[Profile]) -> list[int]:
    """Of the columns that are left beside the ends, those with the best claim to be the time."""
    numeric = [one for one in free if one.type == "number" and not one.is_measure]
    dated = [one for one in numeric if looks_like_dates(table, one)]
    rising = [one for one in numeric if one.sorted]
    repeating = [one for one in rising if not one.counts_rows]
    unnamed = [one for one in numeric if not one.name and len(one.values) > 1]
    best = [one for one in dated if one.sorted] or dated or repeating or rising or unnamed
    return [one.column for one in best]


def possible_weight(free: list[Profile]) -> int | None:
    """The first column of numbers that is named like a weight, a rating or another size."""
    sizes = (one for one in free if one.type == "number" and len(one.values) > 1)
    words = {*_SIZES, *_WEIGHT_WORDS}
    return next((one.column for one in sizes if words & set(one.words) and not one.is_id), None)


def likely_weight(table: Table, free: list[Profile]) -> int | None:
    """The column with the likeliest name for a weight or, without names, the only numbers left."""
    numeric = [one for one in free if one.type == "number" and not one.counts_rows]
    numeric = [one for one in numeric if len(one.filled) >= 0.9 * len(one.cells)]
    if not table.has_header:
        lone = len(numeric) == 1 and not looks_like_dates(table, numeric[0])
        return numeric[0].column if lone and len(numeric[0].values) > 1 else None
    for word in _WEIGHT_WORDS:
        found = [one for one in numeric if word in one.words and not one.is_id]
        exact = [one for one in found if one.words == [word]]
        if len(exact or found) == 1:
            return (exact or found)[0].column
    return None
