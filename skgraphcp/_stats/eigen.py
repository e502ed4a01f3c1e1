"""The eigen-solver behind every embedding and vertex score."""

import inspect

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

_DENSE_SIZE = 90
# Newer versions of ARPACK restart from a fresh random vector unless they are given a seed.
_SEED = {"rng": 0} if "rng" in inspect.signature(eigsh).parameters else {}


def leading_eigenpairs(
    matrix: LinearOperator, count: int, tolerance: float = 1e-9
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` eigenvalues of largest size of a symmetric operator, and their vectors.

    The largest comes first, and signs are repeatable. Beyond the rank, both are zero.
    """
    n = matrix.shape[0]
    if n <= max(_DENSE_SIZE, 3 * count):
        values, vectors = np.linalg.eigh(matrix @ np.eye(n))
    else:
        values, vectors = _iterate(matrix, count, tolerance)
    size = np.abs(values)
    # Of two values that differ only in sign, as in a bipartite graph, the positive one leads.
    order = np.argsort(-size - 1e-9 * values, kind="stable")[:count]
    order = order[size[order] > 1e-9 * size.max(initial=0)]
    kept_values, kept_vectors = np.zeros(count), np.zeros((n, count))
    kept_values[: len(order)] = values[order]
    kept_vectors[:, : len(order)] = fix_signs(vectors[:, order])
    return kept_values, kept_vectors


def _iterate(matrix: LinearOperator, count: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    n = matrix.shape[0]
    guess = np.random.default_rng(0).standard_normal(n)
    scale = np.abs(matrix @ guess).max()
    if scale == 0:
        return np.empty(0), np.empty((n, 0))
    # ARPACK's tolerance is absolute for tiny values, so it is given a matrix of moderate size.
    scaled = LinearOperator((n, n), lambda x: matrix.matvec(x) / scale, dtype=float)
    width = min(n, max(2 * count + 1, 20))
    while True:
        try:
            values, vectors = eigsh(
                scaled, count, v0=guess, ncv=width, tol=tolerance, maxiter=300, **_SEED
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
    skew = (vectors**3).sum(axis=0)
    large = np.abs(vectors) > np.abs(vectors).max(axis=0, initial=0) / 2
    first = vectors[large.argmax(axis=0), np.arange(vectors.shape[1])]
    return vectors * np.where(np.where(np.abs(skew) > 1e-9, skew, first) < 0, -1.0, 1.0)


def symmetric(upper: sparse.csr_array, diagonal: np.ndarray | None = None) -> LinearOperator:
    """The operator of a triangle, its transpose and a diagonal, without storing their sum."""
    lower = upper.T

    def product(x: np.ndarray) -> np.ndarray:
        out = upper @ x + lower @ x
        return out if diagonal is None else out + (diagonal * x.T).T

    return LinearOperator(upper.shape, product, matmat=product, dtype=float)
