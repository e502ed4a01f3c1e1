"""Edge probabilities, in a form that can be sampled without visiting every pair."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Law(NamedTuple):
    """The distribution of some consecutive snapshots.

    `probability(steps, rows, cols)` has one row per edge category and one column per pair. For a
    vertex of `groups[a]` and one of `groups[b]`, a column adds up to at most `bounds[a, b]`. Values
    may lie outside [0, 1]; the sampler clips them.
    """

    groups: list[np.ndarray]
    bounds: np.ndarray
    probability: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def _group(labels: np.ndarray, weights: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Groups of one label and similar weight, and the product of the largest weights in two."""
    floor = max(weights.mean(), np.finfo(float).tiny)
    octaves = np.log2(np.maximum(weights / floor, 1)).round().astype(np.int64)
    codes = labels * (octaves.max() + 1) + octaves
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    largest = np.array([weights[group].max() for group in groups])
    return groups, np.outer(largest, largest)


def block_law(labels: np.ndarray, matrix: np.ndarray, weights: np.ndarray | None = None) -> Law:
    """A block model: i and j meet with ``matrix[labels[i], labels[j]]`` times their weights."""

    def probability(steps: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        values = matrix.take(labels[rows] * len(matrix) + labels[cols])
        return (values if weights is None else values * weights[rows] * weights[cols])[None]

    groups, bounds = _group(labels, np.ones(len(labels)) if weights is None else weights)
    blocks = labels[[group[0] for group in groups]]
    return Law(groups, bounds * matrix[blocks][:, blocks], probability)


def dot_product_law(positions: np.ndarray, start: int = 0, *, categories: bool = False) -> Law:
    """A dot product model with positions of shape (times, n, d), the first at time `start`.

    The last positions hold for all later times. With `categories`, each coordinate makes edges of
    its own category.
    """
    length, n, d = positions.shape
    coordinates = np.ascontiguousarray(positions.reshape(-1, d).T)

    def probability(steps: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        frames = np.minimum(steps - start, length - 1) * n
        terms = coordinates.take(frames + rows, axis=1) * coordinates.take(frames + cols, axis=1)
        return terms if categories else terms.sum(axis=0, keepdims=True)

    norms = np.linalg.norm(positions, axis=2).max(axis=0)
    return Law(*_group(np.zeros(n, np.int64), norms), probability)
