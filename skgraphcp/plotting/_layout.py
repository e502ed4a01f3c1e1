"""Which vertices and edges to draw on both sides of a detection, and where."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from skgraphcp.plotting._contrast import Side, by_change


class Drawing(NamedTuple):
    """The `shown` vertices, the marked ones first, and each side's edges on a scale from 0 to 1."""

    shown: np.ndarray
    points: np.ndarray
    strengths: np.ndarray
    notes: list[str]


def arrange(pair: tuple[Side, Side], marked: np.ndarray, vertices: int, edges: int) -> Drawing:
    """One layout for both sides, with at most so many vertices and edges."""
    shown, active = _choose_vertices(pair, marked, vertices)
    weights = np.array([abs(side.mean[shown][:, shown]).toarray() for side in pair])
    strengths, share = _strengths(weights, edges)
    notes = [f"{len(shown):,} of {active:,} vertices"] if len(shown) < active else []
    notes += [f"strongest {max(share, 0.01):.0%} of edges"] if share < 0.995 else []
    return Drawing(shown, _layout(strengths), strengths, notes)


def _choose_vertices(
    pair: tuple[Side, Side], marked: np.ndarray, limit: int
) -> tuple[np.ndarray, int]:
    """The vertices to draw, the marked ones first, and how many have an edge or a mark."""
    both = abs(pair[0].mean) + abs(pair[1].mean)
    ties, degrees = both[marked].sum(axis=0), both.sum(axis=0)
    order = [marked, np.argsort(-ties, kind="stable")[: np.count_nonzero(ties)], by_change(*pair)]
    active = pd.unique(np.concatenate([*order, np.flatnonzero(degrees)]))
    return active[:limit], len(active)


def _strengths(weights: np.ndarray, most: int) -> tuple[np.ndarray, float]:
    """Each side's upper triangle on a scale from 0 to 1, and the share of edges that is kept."""
    weights = np.triu(weights, 1)
    if not weights.any():
        return weights, 1.0
    counts = np.count_nonzero(weights, axis=(1, 2))
    share = min(1.0, most / counts.max())
    # Ties fall the same way on both sides, so that an unchanged edge is on both or on neither.
    lots = np.random.default_rng(0).random(weights[0].size)
    for side, count in zip(weights, counts, strict=True):
        side.flat[np.lexsort((lots, -side.ravel()))[int(np.ceil(share * count)) :]] = 0
    top = max(np.percentile(side[side > 0], 70) for side in weights if side.any())
    return np.minimum(weights / top, 1), share


def _layout(strengths: np.ndarray) -> np.ndarray:
    """Positions in the unit disc. A hidden hub keeps separate components from flying apart."""
    import networkx as nx

    n = strengths.shape[1]
    if n < 2:
        return np.zeros((n, 2))
    pull = sum(side / (side.sum() or 1) for side in strengths) * n
    springs = np.pad(pull + pull.T, (0, 1), constant_values=0.25)
    springs[n, n] = 0
    layout = nx.spring_layout(nx.from_numpy_array(springs), iterations=80, seed=0)
    points = np.array([layout[vertex] for vertex in range(n)])
    # The long axis is laid level, and the short one stretched to use the room.
    points, lengths, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    points *= lengths**0.25
    radii = np.linalg.norm(points, axis=1)
    # Halfway to an even spread, so that a dense core has room beside a few outliers.
    even = np.sqrt((radii.argsort().argsort() + 1) / n)
    spread = (radii / radii.max() + even) / 2
    return points * (spread / np.maximum(radii, 1e-12))[:, None]
