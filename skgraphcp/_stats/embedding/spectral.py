"""Joint spectral embeddings of several graphs, and the choice of their dimension."""

from collections.abc import Sequence

import numpy as np

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.eigen import Symmetric, fix_signs, leading_eigenpairs, symmetric

# A second elbow counts if the values fall by this factor there; eigenvalues of noise fall smoothly.
# The factor has no derivation. examples/benchmarks/mase_power.py checks the power that it gives.
_CLEAR_DROP = 1.3


def elbow(values: np.ndarray) -> int:
    """Zhu and Ghodsi's elbow of descending values: the second if it is clear, else the first."""
    first = _best_cut(values)
    second = first + _best_cut(values[first:])
    clear = second < len(values) and values[second - 1] > _CLEAR_DROP * values[second]
    return second if clear else first


def _best_cut(values: np.ndarray) -> int:
    """With one variance for both groups, the likeliest cut leaves the least sum of squares."""
    cuts = range(1, len(values))
    return min(
        cuts, key=lambda k: k * values[:k].var() + values[k:].var() * len(values[k:]), default=1
    )


def adjacency(edges: EdgeTable, t: int, *, augmented: bool) -> Symmetric:
    """Snapshot t. If `augmented`, its diagonal holds each degree over n - 1."""
    return symmetric(edges.n, *edges.snapshot(t), augmented / max(edges.n - 1, 1))


def spectral_embedding(matrix: Symmetric, dimension: int) -> np.ndarray:
    """The leading eigenvectors, scaled by the roots of their eigenvalues' sizes."""
    values, vectors = leading_eigenpairs(matrix, dimension)
    return vectors * np.sqrt(np.abs(values))


def common_subspace(embeddings: Sequence[np.ndarray], dimension: int) -> np.ndarray:
    """The leading left singular vectors of embeddings side by side; zero beyond their rank."""
    vectors, values, _ = np.linalg.svd(np.hstack(embeddings), full_matrices=False)
    rank = min(dimension, int((values > 1e-7 * values[0]).sum()))
    return np.hstack([fix_signs(vectors[:, :rank]), np.zeros((len(vectors), dimension - rank))])


def project(matrix: Symmetric, subspace: np.ndarray) -> np.ndarray:
    """MASE's positions, V V' A V."""
    return subspace @ (subspace.T @ matrix.times(subspace))


def omnibus(edges: EdgeTable) -> Symmetric:
    """The matrix whose block (s, t) is the mean of augmented snapshots s and t, never formed.

    Block s of its product with x is (A_s sum(x_t) + sum(A_t x_t)) / 2.
    """
    graphs = [adjacency(edges, t, augmented=True) for t in range(len(edges))]

    def product(x: np.ndarray) -> np.ndarray:
        blocks = x.reshape(len(graphs), edges.n)
        total = blocks.sum(axis=0)
        shared = sum(graph.product(block) for graph, block in zip(graphs, blocks, strict=True))
        return np.concatenate([graph.product(total) + shared for graph in graphs]) / 2

    return Symmetric(len(graphs) * edges.n, product)


def join_frames(pairs: Sequence[np.ndarray]) -> np.ndarray:
    """Chain joint embeddings of (previous, present) graphs into one series of positions.

    Successive frames differ by the displacement within that pair's embedding. Its axes are
    arbitrary, so it is first rotated to fit the frame before (orthogonal Procrustes).
    """
    frames = np.empty((len(pairs), *pairs[0].shape[1:]))
    frames[0] = pairs[0][-1]
    for t, (previous, present) in enumerate(pairs[1:], 1):
        left, _, right = np.linalg.svd(previous.T @ frames[t - 1])
        frames[t] = frames[t - 1] + (present - previous) @ (left @ right)
    return frames


def displacements(frames: np.ndarray, norm: str) -> tuple[np.ndarray, np.ndarray]:
    """How far each graph, and each of its vertices, moved from the frame before."""
    moves = np.diff(frames, axis=0)
    size = np.abs(frames).max(axis=(1, 2))
    moves[np.abs(moves).max(axis=(1, 2)) <= 1e-9 * size[1:]] = 0  # Round-off is not movement.
    whole = np.linalg.norm(moves, "fro" if norm == "frobenius" else 2, axis=(1, 2))
    return whole, np.linalg.norm(moves, axis=2)
