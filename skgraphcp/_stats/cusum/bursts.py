"""The memory of a few pairs that stay busy together, or of a vertex that is in demand for a while.

Such bursts hardly show in the likeness of whole graphs, so the shuffled blocks are too short to
hold the longest of them. That one then stands out from every shuffle, along a direction that only a
few pairs or vertices make up. A change that many share does not need any of them to move far.
"""

import numpy as np

from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.eigen import leading_eigenpairs, symmetric
from skgraphcp._stats.wandering import EVEN, Suspicion

# A pair counts for at most this many times what a typical one does in a shuffle, and the null is
# widened by no more than this factor, so that a strong change in a small group is still found. Both
# were set on stars and cliques with geometric lives, against the power on lasting groups of six.
_CAP, WIDEST = 1.25, 2.0
_TOLERANCE = 1e-2


def vertices_have_memory(pairs: PairTable, suspicion: Suspicion) -> bool:
    """Whether the degrees swing more slowly than the shuffles allow for, apart from the volume."""
    degrees = pairs.times(np.ones(len(pairs.guess)))
    usual = np.abs(degrees).sum(axis=1, keepdims=True)
    degrees = degrees - usual / usual.sum() * degrees.sum(axis=0)
    return suspicion.fit(degrees / np.sqrt(usual + 1e-300), EVEN).chance > 0.5


def burst_factor(
    pairs: PairTable,
    observed: np.ndarray,
    shuffled: np.ndarray,
    *,
    of_pairs: bool,
    of_vertices: bool,
) -> float:
    """How much more a norm owes to its few largest entries, or rows, than those of shuffles do.

    `observed` holds the weight of each snapshot in one sum, and `shuffled` a row for each shuffle.
    """
    sums = (pairs.table.T @ np.vstack([observed, shuffled]).T).T
    sums /= np.linalg.norm(sums, axis=1, keepdims=True) + 1e-300
    if not sums[1:].any():
        return 1.0

    def norms(rows: np.ndarray) -> np.ndarray:
        matrices = (symmetric(len(pairs.guess), pairs.rows, pairs.cols, row) for row in rows)
        return np.abs([leading_eigenpairs(one, 1, _TOLERANCE)[0][0] for one in matrices]) + 1e-300

    whole, factor = norms(sums), 1.0
    for cut in [_pairs_cut] * of_pairs + [_vertices_cut] * of_vertices:
        owed = whole / norms(cut(pairs, sums))
        factor = max(factor, float(owed[0] / owed[1:].mean()))
    return min(factor, WIDEST)


def _pairs_cut(pairs: PairTable, sums: np.ndarray) -> np.ndarray:
    # Pairs count by their share of the squares, or the many that are nearly 0 would set the cap.
    cap = _CAP * np.sqrt(np.square(sums[1:] ** 2).sum(axis=1).mean())
    return sums.clip(-cap, cap)


def _vertices_cut(pairs: PairTable, sums: np.ndarray) -> np.ndarray:
    """Scale each row down to the length that a typical entry's row has in a shuffle."""
    squares = np.array([pairs.by_vertex(one**2) for one in sums])
    typical = np.mean((squares[1:] ** 2).sum(axis=1)) / 2
    kept = np.sqrt(typical / squares.clip(typical))
    return sums * np.minimum(kept[:, pairs.rows], kept[:, pairs.cols])
