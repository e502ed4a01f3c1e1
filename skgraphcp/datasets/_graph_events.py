"""The events that can be planted in graphs."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from skgraphcp._checks import warn
from skgraphcp.datasets._own_series import OwnGraphs, Records

# The vertices that can take part have an edge within this many steps of the start, or within a
# twentieth of the series.
_NEAR, _NEAR_SHARE = 3, 0.05
# Attempts to move an edge to a pair that has none yet.
_ATTEMPTS = 12
# The steps of the random walk that finds a vertex's community.
_WALK = 4
_CHATTERERS = 10

Planted = tuple[Records, np.ndarray]


class GraphEvent:
    """An event over the observed times `start` to `stop`. Each kind is a method.

    A tie's unbroken run of edges, its spell, is kept, moved or copied whole. So ties last as long
    as before, and the event does not give itself away by flickering.
    """

    def __init__(
        self,
        own: OwnGraphs,
        records: Records,
        span: range,
        size: int | None,
        rng: np.random.Generator,
    ) -> None:
        self.own, self.n, self.span, self.size, self.rng = own, len(own.names), span, size, rng
        during = (records.steps >= span.start) & (records.steps < span.stop)
        self.all, self.edges, self.others = records, records.take(during), records.take(~during)
        apart = np.abs(records.steps - span.start)
        reach = max(_NEAR, _NEAR_SHARE * len(own.positions)) + apart.min(initial=len(own.positions))
        self.near = records.take(apart <= reach)
        self.active = rng.permutation(np.union1d(self.near.rows, self.near.cols))

    def volume(self, strength: float) -> Planted:
        edges = self.edges
        if strength <= 0:
            return self._with(edges.take(~self._some_spells(-strength))), self.active[:0]
        for share in np.diff(np.r_[0 : np.ceil(strength), strength]):
            copied = np.flatnonzero(self._some_spells(share))
            edges = Records.joined(edges, self._moved(copied, edges, self._partner))
        added = len(np.unique(self._keys(edges))) - len(self.edges.steps)
        if self.own.binary and added < strength * len(self.edges.steps) / 2 - _CHATTERERS:
            warn(
                f"The graphs are too dense to grow by {strength:.0%}, and grew by "
                f"{added / len(self.edges.steps):.0%}. A negative strength plants a fall."
            )
        return self._with(edges), self.active[:0]

    def leave(self, strength: float) -> Planted:
        group = self._share_of_active(strength, 1)
        gone = np.isin(self.edges.rows, group) | np.isin(self.edges.cols, group)
        return self._with(self.edges.take(~gone)), group

    def swap(self, strength: float) -> Planted:
        group, role = self._share_of_active(strength, 2), np.arange(self.n)
        for side in (0, 1):
            alike = group[self.own.sides[group] == side]
            role[alike] = np.roll(alike, 1)
        edges = self.edges._replace(rows=role[self.edges.rows], cols=role[self.edges.cols])
        return self._with(edges), group[role[group] != group]

    def split(self, strength: float) -> Planted:
        group = self._by_closeness(self.active)[: self._group_size(4)]
        first, second = np.array_split(self.rng.permutation(group), 2)
        return self._regrouped(first, second, strength, together=False)

    def merge(self, strength: float) -> Planted:
        size = self._group_size(2, groups=2)
        ranked = self._by_closeness(self.active)
        second = self._by_closeness(ranked[size:][::-1])[:size]
        # With half of their ties between them, two groups are one.
        return self._regrouped(ranked[:size], second, strength / 2, together=True)

    def chatter(self, strength: float) -> Planted:
        size = self._group_size(2, default=_CHATTERERS)
        # Alternate between the sides of a bipartite graph.
        sides = self.own.sides[self.active]
        places = np.where(sides == 1, (sides == 1).cumsum(), (sides == 0).cumsum())
        group = self.active[np.argsort(places, kind="stable")[:size]]
        rows, cols = (group[ends] for ends in np.nonzero(~np.eye(size, dtype=bool)))
        if sides.any():
            possible = self.own.sides[rows] < self.own.sides[cols]
        else:
            possible = (rows < cols) | self.own.graphs.directed
        steps, pairs = np.nonzero(
            (self.rng.random((len(self.span), len(rows))) < strength) & possible
        )
        like = self.near.take(self.rng.integers(len(self.near.steps), size=len(pairs)))
        chat = like._replace(steps=steps + self.span.start, rows=rows[pairs], cols=cols[pairs])
        return self._with(Records.joined(self.edges, chat)), group

    def _with(self, edges: Records) -> Records:
        return Records.joined(self.others, edges)

    def _share_of_active(self, share: float, fewest: int) -> np.ndarray:
        return self.active[: max(round(share * len(self.active)), fewest * (share > 0))]

    def _group_size(self, fewest: int, groups: int = 1, default: int | None = None) -> int:
        most = len(self.active) // groups
        size = self.size or max(min(default or len(self.active) // 3, most), fewest)
        if not fewest <= size <= most:
            raise ValueError(
                f"This event needs {groups} group(s) of at least {fewest} vertices, and has "
                f"group_size={size}, with {len(self.active)} vertices active around its start. "
                "Choose another group_size, time or kind."
            )
        return size

    @cached_property
    def _spells(self) -> np.ndarray:
        """For each edge of the event's times, the first edge of its spell."""
        keys = self._keys(self.edges)
        order = np.argsort(keys)
        opens = np.diff(keys[order], prepend=-2) != 1
        firsts = np.empty(len(keys), int)
        firsts[order] = order[opens][opens.cumsum() - 1]
        return firsts

    def _some_spells(self, share: float) -> np.ndarray:
        return (self.rng.random(len(self._spells)) < share)[self._spells]

    def _keys(self, edges: Records) -> np.ndarray:
        """A number for each edge, which rises by 1 along a spell."""
        if not self.own.graphs.directed:
            low, high = np.minimum(edges.rows, edges.cols), np.maximum(edges.rows, edges.cols)
            edges = edges._replace(rows=low, cols=high)
        return edges.ties(self.n) * (len(self.own.positions) + 1) + edges.steps

    def _moved(
        self, chosen: np.ndarray, taken: Records, draw: Callable[[np.ndarray, int], np.ndarray]
    ) -> Records:
        """The chosen spells, each with one end kept and the other from `draw(kept, attempt)`.

        A spell that would meet edges that are `taken` is drawn again, and keeps its best draw.
        """
        firsts, spell = np.unique(self._spells[chosen], return_inverse=True)
        heads, edges, busy = self.edges.take(firsts), self.edges.take(chosen), self._keys(taken)
        flip = self.rng.random(len(firsts)) < 0.5
        kept, end = np.where(flip, [heads.cols, heads.rows], [heads.rows, heads.cols])

        def ending_at(ends: np.ndarray) -> Records:
            rows, cols = np.where(flip, [ends, kept], [kept, ends])
            return edges._replace(rows=rows[spell], cols=cols[spell])

        clashes = np.full(len(firsts), np.inf)
        for attempt in range(_ATTEMPTS):
            left, drawn = clashes > 0, end.copy()
            drawn[left] = draw(kept[left], attempt)
            keys = self._keys(ending_at(drawn))[left[spell]]
            free = np.zeros(len(keys), bool)
            free[np.unique(keys, return_index=True)[1]] = True
            counts = np.bincount(spell[left[spell]], ~free | np.isin(keys, busy), len(firsts))
            fits = (drawn != kept) & (self.own.sides[drawn] == self.own.sides[end])
            better = left & fits & (counts < clashes)
            end[better], clashes[better] = drawn[better], counts[better]
            busy = np.r_[busy, keys[(clashes == 0)[spell][left[spell]]]]
        return ending_at(end)

    @cached_property
    def _contacts(self) -> tuple[np.ndarray, np.ndarray]:
        """Both ends of every edge of the series, in either order, sorted by the first."""
        own, other = np.r_[self.all.rows, self.all.cols], np.r_[self.all.cols, self.all.rows]
        order = np.argsort(own, kind="stable")
        return own[order], other[order]

    def _partner(self, vertices: np.ndarray, attempt: int) -> np.ndarray:
        """One of each vertex's usual partners; or, once those are taken, any active vertex."""
        if attempt >= _ATTEMPTS // 2:
            return self.rng.choice(self.active, len(vertices))
        own, other = self._contacts
        return other[self.rng.integers(*np.searchsorted(own, [vertices, vertices + 1]))]

    def _by_closeness(self, vertices: np.ndarray) -> np.ndarray:
        """The vertices, those in the community of the first one coming first."""
        near = self.near
        links = sparse.csr_array((np.abs(near.weights), (near.rows, near.cols)), (self.n, self.n))
        links = (links + links.T).sqrt()
        degrees, visits = links.sum(axis=1).clip(1e-300), np.zeros(self.n)
        visits[vertices[:1]] = 1
        for _ in range(_WALK):
            visits = (visits + links @ (visits / degrees)) / 2
        return vertices[np.argsort(-(visits / degrees)[vertices], kind="stable")]

    def _regrouped(
        self, first: np.ndarray, second: np.ndarray, share: float, *, together: bool
    ) -> Planted:
        """Move a share of the ties within two groups to between them, or the other way round."""
        label = np.zeros(self.n, int)
        label[first], label[second] = 1, -1
        alike = label[self.edges.rows] * label[self.edges.cols]
        chosen = (alike == (1 if together else -1)) & self._some_spells(share)

        def draw(kept: np.ndarray, _: int) -> np.ndarray:
            options = (self.rng.choice(group, len(kept)) for group in (first, second))
            return np.where((label[kept] == 1) != together, *options)

        staying = self.edges.take(~chosen)
        moved = self._moved(np.flatnonzero(chosen), staying, draw)
        return self._with(Records.joined(staying, moved)), np.r_[first, second]
