"""Clauses on the vertices, ties and groups that made a change."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers import EdgeTable
from skgraphcp._explain import words
from skgraphcp._explain.explanation import Group
from skgraphcp._stats.explain.groups import Closeness, closeness
from skgraphcp._stats.explain.sides import Sides
from skgraphcp._stats.pairs import Pairs

# Among fewer ties, one often decides the total.
_MANY_TIES = 10
_NOUNS = "vertex", "vertices"
_DEEDS = {
    "left": "went quiet",
    "arrived": "became active",
    "busier": "grew busier",
    "quieter": "grew quieter",
    "changed partners": "changed partners",
}


def who(vertices: pd.DataFrame, active: int) -> str:
    """The two commonest roles among those who stand out, with the leaders of each."""
    clauses: list[str] = []
    for role in vertices["role"][vertices["role"] != ""].value_counts().index[:2]:
        names = vertices.index[vertices["role"] == role].tolist()
        count = (
            f"{len(names):,} of {active:,} vertices"
            if role == "left" and not clauses
            else f"{len(names):,} vertices"
        )
        count = "1 vertex" if len(names) == 1 else count
        leaders = (
            words.listed(names[:3]) if len(names) <= 3 else f"above all {words.listed(names[:3])}"
        )
        clauses.append(f"{count.split()[0] if clauses else count} {_DEEDS[role]} ({leaders})")
    return " and ".join(clauses)


def reach(edges: EdgeTable, sides: Sides, hub: int, names: pd.Index) -> str:
    """How many ties one vertex had."""
    own = (edges.rows == hub) | (edges.cols == hub)
    before, after = sides.means(np.bincount(edges.steps()[own], minlength=len(edges)))
    name = words.named([names[hub]], _NOUNS)
    return words.moved(f"the ties of {name}", before, after, share=False)


def flood(raw: Pairs, sides: Sides, names: pd.Index) -> tuple[list[Any], str]:
    """The ends of the one tie, if any, that moved more than all the others; and a clause."""
    moves = raw.each(lambda table: np.diff(sides.means(table), axis=0)[0])
    if len(moves) < _MANY_TIES or 2 * abs(moves).max() <= abs(moves).sum():
        return [], ""
    tie = raw.take(np.array([abs(moves).argmax()]))
    ends = names[tie.ends[:, 0]].tolist()
    weights = words.from_to(*sides.means(tie.table)[:, 0])
    return ends, f"most of the change is between {words.named(ends, _NOUNS)}, {weights}"


def two_groups(
    found: list[Closeness], raw: Pairs, sides: Sides, sizes: np.ndarray, names: pd.Index
) -> str:
    """A clause on a merger or a split: what the clearest group lost or won lay with one other."""
    first = found[0]
    for other in (one for one in found[1:] if not np.isin(one.members, first.members).any()):
        pair = first, other
        weights = np.array([sizes[:, one.members].sum(axis=1) for one in pair])
        own = (weights * [one[1:] for one in pair]).sum(axis=0) / weights.sum(axis=0).clip(1e-300)
        union = closeness(np.r_[first.members, other.members], raw, sides, sizes)
        before, after = (union[1:] - own).clip(0)
        if weights.all() and abs(union.after - union.before) < abs(after - before) / 2:
            centres = [one.members[sizes[:, one.members].sum(axis=0).argmax()] for one in pair]
            around = [
                f"{len(one.members):,} around {words.named([names[centre]], _NOUNS)}"
                for one, centre in zip(pair, centres, strict=True)
            ]
            return (
                f"a group of {' and one of '.join(around)} drew "
                f"{'together' if after > before else 'apart'}, with {after:.0%} of their weight "
                f"between them, against {before:.0%} before"
            )
    return ""


def route(routes: list[tuple[np.ndarray, int, int]], names: pd.Index) -> str:
    """Who moved from which group to which."""
    (members, old, new), *others = routes
    count = f"{len(members):,} {'vertex' if len(members) == 1 else 'vertices'}"
    first, second = (words.named([names[centre]], _NOUNS) for centre in (old, new))
    text = f"{count} moved from the group around {first} to the group around {second}"
    for members, a, b in others:
        way = (
            "the other way"
            if (b, a) == (old, new)
            else f"from that of {names[a]} to that of {names[b]}"
        )
        text += f", and {len(members):,} {way}"
    return text


def group(group: Group, ranked: list[Any]) -> str:
    """How close one group is."""
    verb = "drew together" if group.after > group.before else "drew apart"
    return (
        f"a group of {len(group):,} around {words.named(ranked[:2], _NOUNS)} {verb}, keeping "
        f"{group.after:.0%} of its weight within it, against {group.before:.0%} before"
    )
