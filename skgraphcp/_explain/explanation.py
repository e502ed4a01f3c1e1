"""What `explain` returns."""

import html
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skgraphcp._labels import printable

_SHOWN = 5


class Group(frozenset[Any]):
    """A set of vertices, with how close they were `before` and `after`."""

    before: float
    after: float

    @classmethod
    def of(cls, members: Iterable[Any], before: float, after: float) -> Self:
        group = cls(members)
        group.before, group.after = before, after
        return group


class Account(NamedTuple):
    """The tables of one detection, its clauses in the order of telling, and its views' products."""

    totals: pd.DataFrame
    vertices: pd.DataFrame
    ties: pd.DataFrame
    groups: list[Group]
    what: str
    who: str
    views: list[np.ndarray]


def change_table(
    means: np.ndarray, index: pd.Index, scores: np.ndarray, **more: Any
) -> pd.DataFrame:
    """Rows with the means before and after, the highest score first."""
    columns = {"before": means[0], "after": means[1], "change": means[1] - means[0], **more}
    return pd.DataFrame(columns, index).iloc[np.argsort(-np.nan_to_num(scores), kind="stable")]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Explanation:
    """What changed at one detection, by how much, and who did it.

    Each table has the columns ``before``, ``after`` and ``change``, which are means for one time in
    the data's own units, and has the most telling row first.

    Attributes
    ----------
    summary : str
        One or two plain sentences.
    index : int
        The position of the detection.
    interval : tuple of two ints
        The first and last position at which the change may have started.
    totals : DataFrame indexed by quantity
    vertices : DataFrame indexed by vertex
        For graphs, the total weight of each vertex that has any. ``role`` is "arrived", "left",
        "busier", "quieter", "changed partners", or "" if it does not stand out. For signals, the
        ``measure`` that moved most ("level", "spread" or "correlation"), which is also the ``role``
        of one that stands out.
    ties : DataFrame indexed by pair
        The weight or the correlation of at most 10,000 pairs.
    groups : list of sets of vertices
        Those that drew together or apart. Each set has a ``before`` and an ``after``: the share of
        its members' weight that stayed among them or, for signals, their mean correlation.
    before, after : ndarray of int
        The positions that were compared. With a cycle, the means take only the phases that both
        have, and weight them as ``after`` does.
    """

    summary: str
    index: int
    interval: tuple[int, int]
    totals: pd.DataFrame
    vertices: pd.DataFrame
    ties: pd.DataFrame
    groups: list[Group]
    before: np.ndarray
    after: np.ndarray

    def __repr__(self) -> str:
        return f"Explanation at index {self.index}: {printable(self.summary)}"

    def _repr_html_(self) -> str:
        first, last = self.interval
        start = f"It started at index {first}" + f" to {last}" * (last > first)
        parts = [f"<p><strong>{html.escape(self.summary)}</strong></p><p>{start}.</p>"]
        for table in (self.totals, self.vertices, self.ties):
            if len(table):
                parts.append(table.head(_SHOWN).to_html(border=0, float_format="{:.3g}".format))
        return "".join(parts)
