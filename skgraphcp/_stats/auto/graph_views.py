"""The built-in views of a series of graphs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.auto.chatter import BURSTS, bursts, local_view
from skgraphcp._stats.auto.churn import churn_scores, churn_view
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.auto.volume import heavy_ties_views, mean_weight_view, total_view, youth
from skgraphcp._stats.eigen import leading_subspace
from skgraphcp._stats.pairs import Pairs, by_vertex, column_parts, is_active, time_parts

# The dimension of the low-rank view. Eight directions tell up to eight communities apart.
_RANK = 8
# Where vertices come and go at this many times or more, turnover is usual, and a move must be
# larger than that of `_NEWCOMERS` ordinary vertices.
_TURNOVER_TIMES, _NEWCOMERS = 4, 3.0
# However few the vertices, a move as large as a tenth of the network counts.
_FEWEST_PRESENT = 30


class GraphViews:
    """The features that the views share, each computed once.

    Weights become log2(1 + |weight| / median |weight|), which is free of units, gives a typical
    edge the weight 1, and keeps a few huge weights from deciding everything.
    """

    NAMES = ("volume", "activity", "ties", "communities", "local", "hub", "churn")

    def __init__(
        self,
        edges: EdgeTable,
        layers: Sequence[EdgeTable],
        positions: np.ndarray,
        seed: int,
        sides: np.ndarray | None = None,
    ) -> None:
        self.sides = sides
        self.edges, self.layers, self.positions, self.seed = edges, layers, positions, seed
        weighted = edges.weights is not None and len(edges.rows)
        self.unit = float(np.median(np.abs(edges.values()))) if weighted else 1.0
        self.weights = self._tamed(edges)
        self._built: dict[tuple[str, int | None], list[View]] = {}
        # One more than the total weight, so that an empty graph has a logarithm and no shares.
        self.volume = 1 + np.sum(self._totals, axis=0)

    def cyclic(self) -> list[View]:
        """The views in which to look for a cycle."""
        return [self.build(name, None)[0] for name in ("volume", "activity", "ties")]

    def build(self, name: str, period: int | None) -> list[View]:
        """The views of that name. Activity, for one, is seen as shares and as amounts."""
        # The search for a cycle has built some already, and worked out their products.
        key = name, period if name in ("volume", "activity") else None
        if key not in self._built:
            sizes, wavy = youth(self.volume), name not in (*BURSTS, "churn")
            views = self._views(name, period)
            self._built[key] = [replace(view, sizes=sizes, wavy=wavy) for view in views]
        return self._built[key]

    def _views(self, name: str, period: int | None) -> list[View]:
        thin, one = 1 / self.volume, self._newcomer
        # Shares are noisier in a small graph, but an empty one has no noise at all.
        sampling = (1 - thin) * thin, 1 - thin
        if name == "volume":
            return self._volumes(period)
        if name == "activity":
            shares = (sparse.diags_array(thin / 2) @ self._strengths).sqrt()
            busy = self._cycle(period)
            amounts = (sparse.diags_array(1 / busy) @ self._strengths).sqrt()
            patterns = (self.volume - 1) / busy**2, (1 - thin) / busy
            least = one and one * _lasting_size(amounts)
            return [
                View(name, shares, thin, sampling, one, scale_free=True),
                View(name, amounts, 1 / busy, patterns, least, follows_volume=True),
            ]
        if name == "ties":
            least = one and 2 * one * _lasting_size(self._tie_shares)
            return [View(name, self._tie_shares, thin, sampling, least, scale_free=True)]
        if name == "communities":
            return [self._communities()]
        if name == "churn":
            return [churn_view(self._tie_shares, self.edges.sizes(), self.positions, 2 * one)]
        return [local_view(name, self._bursts[name], self.volume)]

    def idle(self, phases: np.ndarray) -> np.ndarray:
        """Which rows lie in a phase that never has an edge."""
        return np.bincount(phases, self.edges.sizes())[phases] == 0

    def vertex_scores(self, name: str, contrast: np.ndarray) -> np.ndarray:
        """How much each vertex moved along a contrast of the times, as the named view sees it."""
        n = self.edges.n
        if name in BURSTS:
            return (contrast @ self._bursts[name]).clip(0)
        if name == "churn":
            return churn_scores(replace(self.pairs, table=self._tie_shares), contrast)
        if name in ("volume", "activity"):
            return ((contrast @ self._strengths.sqrt()) ** 2).reshape(-1, n).sum(axis=0)
        rows, pairs = np.flatnonzero(contrast), self.pairs

        def noise(table: sparse.csr_array) -> np.ndarray:
            return (table[rows] ** 2).mean(axis=0) - table[rows].mean(axis=0) ** 2

        # The noise of each pair is taken off, or hubs would head every list.
        moves, vertex_noise = contrast @ pairs.table, pairs.summed(noise)
        if name == "communities":
            moved = (pairs.times(moves)(self._directions) ** 2).sum(axis=1)
            return moved / (vertex_noise + vertex_noise.mean() + 1e-12)
        excess = pairs.at_ends(np.square(moves, out=moves)) - vertex_noise * (contrast @ contrast)
        return excess.clip(0) / np.sqrt(vertex_noise + vertex_noise.mean() + 1e-12)

    def _tamed(self, edges: EdgeTable) -> np.ndarray:
        values = edges.values()
        tamed = np.abs(values) / self.unit
        tamed += 1
        return np.copysign(np.log2(tamed, out=tamed), values, out=tamed)

    @cached_property
    def pairs(self) -> Pairs:
        """The tamed weights, with a row for each time and a column for each pair."""
        return Pairs.of(self.edges, self.weights)

    @cached_property
    def _tie_shares(self) -> sparse.csr_array:
        """The root of each pair's share of the volume, with its sign."""
        shares = np.repeat(1 / self.volume, self.edges.sizes())
        shares *= self.weights
        np.sqrt(np.abs(shares, out=shares), out=shares)
        return self.pairs.holding(np.copysign(shares, self.weights, out=shares)).table

    @cached_property
    def _signs(self) -> list[np.ndarray]:
        """The sizes of the positive weights and, if there are any, of the negative ones."""
        weights = self.weights
        return [weights.clip(0), (-weights).clip(0)] if (weights < 0).any() else [weights]

    @cached_property
    def _totals(self) -> list[np.ndarray]:
        """The total weight of each sign at each time."""
        steps = self.edges.steps()
        return [np.bincount(steps, part, len(self.edges)) for part in self._signs]

    @cached_property
    def _strengths(self) -> sparse.csr_array:
        """n columns for each sign and, in directed graphs, for sending and for receiving."""
        blocks = []
        for _, places, part in time_parts(self.edges):
            signs = [sizes[places] for sizes in self._signs]
            sides: list[tuple[np.ndarray | None, np.ndarray | None]] = [(one, one) for one in signs]
            if part.directed:
                sides = [side for one in signs for side in ((one, None), (None, one))]
            blocks.append(sparse.csr_array(np.hstack([by_vertex(part, *side) for side in sides])))
        return sparse.vstack(blocks, "csr")

    def _volumes(self, period: int | None) -> list[View]:
        length, totals = len(self.edges), list(self._totals)
        if len(self.layers) > 1:
            totals += [np.bincount(e.steps(), np.abs(self._tamed(e)), length) for e in self.layers]
        weighted = self.weights.size and np.ptp(abs(self.weights)) > 1e-9
        counts = 1.0 + self.edges.sizes() if weighted else None
        parts, phases = np.array(totals, float).T, self.positions % (period or 1)
        total = total_view(self.volume, parts, counts, phases, 2 * self._newcomer)
        if counts is None:
            return [total]
        return [total, mean_weight_view(self.volume, counts), *self._heavy_ties()]

    def _heavy_ties(self) -> list[View]:
        weights = np.split(self.edges.values(), self.edges.offsets[1:-1])
        plain = np.array([abs(one / self.unit).sum() for one in weights])
        return heavy_ties_views(plain, self.volume, self.positions)

    def _cycle(self, period: int | None) -> np.ndarray:
        """The mean volume of each time's phase, as a share of the busiest phase's."""
        phases = self.positions % (period or 1)
        means = np.bincount(phases, self.volume) / np.bincount(phases).clip(1)
        return means[phases] / means.max()

    @cached_property
    def _active(self) -> np.ndarray:
        """Shape (T, n): whether each vertex has an edge."""
        return is_active(self.edges)

    @cached_property
    def _newcomer(self) -> float:
        """The share of the network that may come or go without counting as a change."""
        active = self._active[:, self._active.any(axis=0)]
        if not active.size:
            return 0.0
        before, after = active.argmax(axis=0), active[::-1].argmax(axis=0)
        rate = active.sum(axis=0) / (len(active) - before - after + 1)
        # The longest silence that any vertex would show by chance, once in twenty series.
        silence = np.log(0.05 / active.shape[1]) / np.log1p(-rate)
        times = np.union1d(before[before > silence], len(active) - after[after > silence])
        if len(times) < _TURNOVER_TIMES:
            return 0.0
        present = (len(active) - before - after).sum() / len(active)
        return _NEWCOMERS / max(present, _FEWEST_PRESENT)

    @cached_property
    def _directions(self) -> np.ndarray:
        """The leading eigenvectors of the mean graph, with the hubs scaled down.

        They ignore the order of time, so choosing them from the data makes up no change.
        """
        pairs, length = self.pairs, len(self.edges)
        # A start that looks random, yet follows the vertices if they are relabelled.
        stamps = np.random.default_rng(self.seed).standard_normal((_RANK, length))
        sums = pairs.summed(
            lambda table: [abs(table).mean(axis=0), *np.sin(stamps @ table, dtype="f4")]
        )
        scale = 1 / np.sqrt(sums[0] + sums[0].mean() + 1e-12)[:, None]
        mean = pairs.times(np.full(length, 1 / length) @ pairs.table)
        return leading_subspace(lambda columns: scale * mean(scale * columns), sums[1:].T) * scale

    def _communities(self) -> View:
        """MASE's score matrices V'AV, less what the degrees alone would give (the modularity)."""
        directions, edges = self._directions, self.edges
        rank = directions.shape[1]
        scores = np.zeros((len(edges), rank, rank))
        for t in range(len(edges)):
            part = slice(edges.offsets[t], edges.offsets[t + 1])
            left, right = (directions.take(end[part], axis=0) for end in (edges.rows, edges.cols))
            half = (left * self.weights[part, None]).T @ right
            scores[t] = half + half.T
            for sign, sizes in zip((1, -1), self._signs, strict=False):
                ends = np.r_[edges.rows[part], edges.cols[part]]
                degrees = np.bincount(ends, np.tile(sizes[part], 2), edges.n)
                scores[t] -= sign * _by_degrees_alone(degrees, directions)
        flat = scores.reshape(len(edges), rank**2)
        usual = flat.sum(axis=0) / max((self.volume - 1).sum(), 1)
        features = (flat - np.outer(self.volume - 1, usual)) / self.volume[:, None]
        lengths = (directions**2).sum(axis=1)
        # An edge between vertices that weigh much in the directions moves the scores far.
        reach, total = np.zeros(len(edges)), 0.0
        for times, places, some in time_parts(edges):
            moves = lengths[some.rows] * lengths[some.cols]
            total += moves.sum()
            reach[times] = np.bincount(some.steps(), moves * self.weights[places] ** 2, len(some))
        one_edge = 2 * total / max(len(edges.rows), 1)
        least = rank * (2 * self._newcomer) ** 2 * (usual @ usual)
        thin = 1 / self.volume
        patterns = (1 - thin) * thin, reach * thin**2
        floor = (one_edge or 1) * thin**2
        return View("communities", features, floor, patterns, least, uneven=True)

    @cached_property
    def _bursts(self) -> dict[str, np.ndarray]:
        return bursts(self.edges, self.pairs, self._active, self.sides)


def _by_degrees_alone(degrees: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """V'AV if distinct vertices were linked in proportion to their degrees, at the same volume."""
    parts, total = directions * degrees[:, None], degrees.sum()
    sums = parts.sum(axis=0)
    return (np.outer(sums, sums) - parts.T @ parts) * total / (total**2 - degrees @ degrees + 1e-12)


def _lasting_size(features: sparse.csr_array) -> float:
    """The mean inner product of neighbouring rows: their squared length without the noise."""
    total = sum((part[1:] * part[:-1]).sum() for _, part in column_parts(features))
    return max(float(total) / (features.shape[0] - 1), 0.0)
