"""The eigen-solver behind every embedding and vertex score."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from skgraphcp._containers.edges import row_starts

# Up to this side, a full decomposition is faster than an iterative one.
_DENSE_SIZE = 50
# Newer versions of ARPACK restart from a fresh random vector unless they are given a seed.
_SEED = {"rng": 0} if "rng" in inspect.signature(eigsh).parameters else {}


class Symmetric(NamedTuple):
    """A symmetric matrix of side n, known by its product with a contiguous vector."""

    n: int
    product: Callable[[np.ndarray], np.ndarray]

    def times(self, columns: np.ndarray) -> np.ndarray:
        """The product with a matrix."""
        return np.array([self.product(column) for column in columns.T.copy()]).T


def symmetric(
    n: int,
    rows: np.ndarray,
    cols: np.ndarray,
    weights: np.ndarray | None,
    degree_share: float = 0.0,
) -> Symmetric:
    """The matrix of these edges, sorted by row. Its diagonal is a share of the absolute degrees."""
    from skgraphcp._kernels.products import symmetric_product

    starts, cols = row_starts(rows, n), cols.astype(np.uint32)
    weights = np.empty(0) if weights is None else weights.copy()
    diagonal = np.zeros(n)
    if degree_share:
        degrees = symmetric_product(starts, cols, np.abs(weights), diagonal, np.ones(n))
        diagonal = degree_share * degrees
    return Symmetric(n, partial(symmetric_product, starts, cols, weights, diagonal))


def leading_eigenpairs(
    matrix: Symmetric, count: int, tolerance: float = 1e-9
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` eigenvalues of largest size, and their vectors.

    The largest comes first, and signs are repeatable. Beyond the rank, both are zero.
    """
    if matrix.n <= max(_DENSE_SIZE, 3 * count):
        values, vectors = np.linalg.eigh(matrix.times(np.eye(matrix.n)))
    else:
        values, vectors = _iterate(matrix, count, tolerance)
    size = np.abs(values)
    # Of two values that differ only in sign, as in a bipartite graph, the positive one leads.
    order = np.argsort(-size - 1e-8 * values, kind="stable")[:count]
    order = order[size[order] > 1e-9 * size.max(initial=0)]
    kept_values, kept_vectors = np.zeros(count), np.zeros((matrix.n, count))
    kept_values[: len(order)] = values[order]
    kept_vectors[:, : len(order)] = fix_signs(vectors[:, order])
    return kept_values, kept_vectors


def _iterate(matrix: Symmetric, count: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    n, product = matrix
    guess = np.random.default_rng(0).standard_normal(n)
    scale = np.abs(product(guess)).max()
    if scale == 0:
        return np.empty(0), np.empty((n, 0))
    # ARPACK's tolerance is absolute for tiny values, so it is given a matrix of moderate size.
    scaled = LinearOperator((n, n), lambda x: product(x) / scale, dtype=float)
    width = min(n, 3 * count + 10)
    while True:
        try:
            values, vectors = eigsh(
                scaled, count, v0=guess, ncv=width, tol=tolerance, maxiter=100, **_SEED
            )
        except ArpackError:  # Clustered eigenvalues need a wider search space.
            if width == n:
                raise
            width = min(n, 2 * width)
        else:
            return values * scale, vectors


def fix_signs(vectors: np.ndarray) -> np.ndarray:
    """Turn each column so that its cubes sum to a positive number, whatever the vertex order.

    A column that is symmetric about zero gets its first large entry positive.
    """
    skew = (vectors * vectors * vectors).sum(axis=0)
    for column in np.flatnonzero(np.abs(skew) < 1e-9):
        size = np.abs(vectors[:, column])
        skew[column] = vectors[(size > size.max() / 2).argmax(), column]
    return vectors * np.where(skew < 0, -1.0, 1.0)


def leading_subspace(
    times: Callable[[np.ndarray], np.ndarray], start: np.ndarray, steps: int = 16
) -> np.ndarray:
    """Subspace iteration from `start`: orthonormal columns that span the dominant eigenvectors.

    The cost is fixed, whereas an exact solver spends most of its time telling noise eigenvalues
    apart. An eigenvalue 1.5 times the next gains a factor of 650 in 16 steps.
    """
    for _ in range(steps):
        product = times(start)
        squares, turns = np.linalg.eigh(product.T @ product)
        kept = squares > 1e-10 * squares.max(initial=0)
        start = product @ (turns[:, kept] / np.sqrt(squares[kept]))
    return start
