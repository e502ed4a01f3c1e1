"""Plain versions of AutoDetector's views, in which no row depends on a later one.

Whatever must be learned, such as a unit or the communities, comes from the first `known` rows.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.auto.cleaning import without_dominant_factors
from skgraphcp._stats.auto.graph_views import GraphViews, _by_degrees_alone
from skgraphcp._stats.auto.moments import SOFTENING
from skgraphcp._stats.auto.signal_views import _LARGEST_UNIT, _WANDERS, _memory
from skgraphcp._stats.auto.view import View, usual_step
from skgraphcp._stats.online.bursts import burst_view, chatter_so_far
from skgraphcp._stats.pairs import Pairs, by_vertex

# Beyond this many signals, the products of pairs are those of as many principal components.
_MOST_SIGNALS = 24


def graph_features(
    edges: EdgeTable,
    layers: Sequence[EdgeTable],
    sides: np.ndarray | None,
    known: int,
    names: Sequence[str],
    seed: int,
) -> Iterator[View]:
    """The named views of graphs."""
    early = GraphViews(edges.span(0, known), [], np.arange(known), seed)
    weights, length = early._tamed(edges), len(edges)
    signs = [weights.clip(0), (-weights).clip(0)][: 1 + (weights < 0).any()]
    totals = [np.bincount(edges.steps(), part, length) for part in signs]
    volume = 1 + np.sum(totals, axis=0)
    thin = 1 / volume
    sampling = (1 - thin) * thin, 1 - thin
    if "volume" in names:
        totals += [np.bincount(one.steps(), abs(early._tamed(one)), length) for one in layers]
        logs = np.log1p(np.transpose(totals))
        steps = usual_step(logs[:known]) + 1e-12
        yield View("volume", logs * np.minimum(1, steps[0] / steps), thin**2, (thin,))
    if "activity" in names:
        ends: list[tuple[np.ndarray | None, np.ndarray | None]] = [(one, one) for one in signs]
        if edges.directed:
            ends = [end for one in signs for end in ((one, None), (None, one))]
        roots = sparse.hstack([sparse.csr_array(by_vertex(edges, *e)) for e in ends], "csr").sqrt()
        shares = sparse.diags_array(np.sqrt(thin / 2)) @ roots
        yield View("activity", shares, thin, sampling)
        yield View("activity", roots, np.ones(length), (volume - 1, 1 - thin))
    if "ties" in names:
        roots = np.sign(weights) * np.sqrt(np.abs(weights) * thin[edges.steps()])
        yield View("ties", Pairs.of(edges, roots).table, thin, sampling)
    if "communities" in names:
        # Directions fit the noise of the graphs that they come from, which so look unlike the rest.
        # They come from the first half of the known ones, whose mean is set to that of the second.
        half = known // 2
        directions = GraphViews(edges.span(0, half), [], np.arange(half), seed)._directions
        scores = _modularities(edges, weights, directions) * thin[:, None]
        shares = 1 - thin[:, None]  # An empty graph scores 0 in either half.
        first, second = (
            scores[p].sum(axis=0) / (shares[p].sum() + 1e-9) for p in np.s_[:half, half:known]
        )
        scores[:half] += shares[:half] * (second - first)
        yield View(
            "communities", scores, thin**2 / max(early.pairs.table.shape[1], 1), sampling[:1]
        )
    if "local" in names:
        yield burst_view(chatter_so_far(edges, sides))


def _modularities(edges: EdgeTable, weights: np.ndarray, directions: np.ndarray) -> np.ndarray:
    degrees = by_vertex(edges, weights.clip(0), weights.clip(0))
    scores = np.zeros((len(edges), directions.shape[1] ** 2))
    for t, part in enumerate(map(slice, edges.offsets, edges.offsets[1:])):
        half = (directions[edges.rows[part]].T * weights[part]) @ directions[edges.cols[part]]
        scores[t] = (half + half.T - _by_degrees_alone(degrees[t], directions)).ravel()
    return scores


def signal_features(
    values: np.ndarray, phases: np.ndarray, known: int, names: Sequence[str]
) -> Iterator[View]:
    """The named views of signals. A gap repeats the value before it."""
    values = values[:, ~np.isnan(values[:known]).all(axis=0)]
    middle = np.nanmedian(values[:known], axis=0)
    values = np.nan_to_num(pd.DataFrame(values - middle).ffill().to_numpy())
    steps = usual_step(values[:known])
    # A signal that has never moved is far from usual as soon as it does.
    values = values / np.where(steps > 0, steps, 1e-9 * np.where(middle == 0, 1, abs(middle)))
    floor = np.full(len(values), 1e-3)
    if "level" in names:
        wandering = _memory(values[:known]) >= _WANDERS
        for kind in np.unique(wandering):
            yield View("level", _evened(values[:, wandering == kind], known), floor)
    moves = np.diff(values, axis=0, prepend=values[1:2])
    if phases.any():
        means = pd.DataFrame(moves[:known]).groupby(phases[:known]).mean()
        moves = moves - np.nan_to_num(means.reindex(phases).to_numpy())
    moves = moves / np.maximum(np.quantile(abs(moves[:known]), 0.9, axis=0) / 1.64, 0.1)
    if "spread" in names:
        sizes = np.log(moves**2 + SOFTENING)
        yield View("spread", sizes, floor)
        if sizes.shape[1] > 2:
            yield View("spread", sizes.mean(axis=1, keepdims=True), floor)
    if "correlation" in names and moves.shape[1] > 1:
        units = moves.clip(-_LARGEST_UNIT, _LARGEST_UNIT)
        axes = np.linalg.svd(units[:known], full_matrices=False)[2][:_MOST_SIGNALS]
        scores = units @ axes.T
        if units.shape[1] > 2:
            yield View("correlation", abs(scores[:, :1]), floor, drifts=False)
        units = scores if units.shape[1] > _MOST_SIGNALS else units
        first, second = np.triu_indices(units.shape[1], 1)
        yield View("correlation", units[:, first] * units[:, second], floor, drifts=False)


def _evened(values: np.ndarray, known: int) -> np.ndarray:
    """Scale down the factors that dominate the known rows, in all rows."""
    early = values[:known]
    if values.shape[1] < 2 or not early.any():
        return values
    # The scaling is linear, so each row gets it as the mix of known rows that it is nearest to.
    return values + values @ np.linalg.pinv(early) @ (without_dominant_factors(early) - early)
