"""Tell whether the two ends of a log's edges are two kinds of vertices."""

import re

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._io.cells import cell_type, role_of
from skgraphcp._io.edge_rows import Roles
from skgraphcp._io.roles import Profile, paired, two_kinds
from skgraphcp._io.tables import Table

# No name at both ends shows two kinds of vertices only if there are this many rows for each name.
_ROWS_PER_NAME = 2
# Or this many for each name at one end, as where each customer comes once to one of a few shops.
_ROWS_PER_HUB = 20
# Words for an end of an edge, which say nothing of the kind of vertex there.
_END_WORDS = {"from", "to", "sender", "recipient", "receiver", "addressee", "src", "dst", "parent"}
_END_WORDS |= {"source", "target", "reply", "replied", "ref", "reference", "cites", "cited"}


def is_bipartite(
    table: Table, roles: Roles, frame: pd.DataFrame, size: int, said: bool | None
) -> bool:
    """Whether the ends are two kinds of vertices: as said, as named, or as they never meet.

    `frame` has each source and each target of the `size` edges at least once.
    """
    if said is not None:
        return said
    shared = share_names(frame)
    if named_as_two_kinds(table, roles):
        if shared:
            warn_about_two_kinds(table, roles)
        return True
    sizes = [frame[end].nunique() for end in ("source", "target")]
    if not shared:
        return min(sizes) > 1 and size >= max(_rows_needed(table, roles, sizes), 20)
    names = frame["source"].cat.categories
    if not table.has_header and names.dtype.kind == "i" and min(sizes) >= 20:
        tops = [names[frame[end].cat.codes.max()] for end in ("source", "target")]
        if max(tops) > 1.5 * min(tops) > 0:
            warn(
                f"The sources are numbered up to {tops[0]} and the targets up to {tops[1]}. If "
                "they are two kinds of vertices, such as users and items, pass bipartite=True; if "
                "not, bipartite=False."
            )
    return False


def _rows_needed(table: Table, roles: Roles, sizes: list[int]) -> int:
    """How long a log must be for it to be no chance that no name is at both ends."""
    needed = _ROWS_PER_NAME * sum(sizes)
    ends = Profile(table, roles.source), Profile(table, roles.target)
    # Those whom a few senders write to may yet answer, and a paper that cites may yet be cited.
    if paired(ends[0].name, ends[1].name) or any(map(_names_an_end, ends)):
        return needed
    first, second = ({_spelling(cell) for cell in end.filled} for end in ends)
    if (first & second) - {"word"} or (first & second and not table.has_header):
        return needed
    return 0 if {"number"} in (first, second) else min(needed, _ROWS_PER_HUB * min(sizes))


def _names_an_end(one: Profile) -> bool:
    return role_of(one.name) in ("source", "target") or bool(_END_WORDS & set(one.words))


def _spelling(name: str) -> str:
    if cell_type(name) == "number":
        return "number"
    return "address" if re.search(r"@|://|\d\.\d+\.\d", name) else "word"


def named_as_two_kinds(table: Table, roles: Roles) -> bool:
    """Whether the columns' names, or a KONECT file's first line, say that a log is bipartite."""
    if any(line.split()[:1] == ["bip"] for line in table.comments):
        return True
    return two_kinds(Profile(table, roles.source), Profile(table, roles.target))


def share_names(frame: pd.DataFrame) -> bool:
    """Whether any name is both a source and a target."""
    size = len(frame["source"].cat.categories)
    seen = [np.bincount(frame[end].cat.codes, minlength=size) > 0 for end in ("source", "target")]
    return bool((seen[0] & seen[1]).any())


def kinds_of_vertices(table: Table, roles: Roles) -> tuple[str, str]:
    """What to call the sources and the targets, such as "user" and "item"."""
    first, second = (Profile(table, end).stem for end in (roles.source, roles.target))
    usable = len({first, second} - {"", "time", "until", "weight", "category"}) == 2
    return (first, second) if usable else ("source", "target")


def warn_about_two_kinds(table: Table, roles: Roles) -> None:
    """Say that names which occur in both columns are kept apart."""
    first, second = kinds_of_vertices(table, roles)
    warn(
        f"Columns {table.label(roles.source)} and {table.label(roles.target)} are read as two "
        f"kinds of vertices, so {first}:1 and {second}:1 would be two. If one name means one "
        "vertex, pass bipartite=False."
    )
