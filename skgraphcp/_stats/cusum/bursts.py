"""The memory of a few pairs that stay busy together, as in a thread of e-mail.

Such bursts hardly show in the likeness of whole graphs, so the shuffled blocks are too short to
hold the longest of them. That one then stands out from every shuffle, along a direction that only a
few pairs make up. A change that many pairs share does not need any of them to move far.
"""

import numpy as np

from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.eigen import leading_eigenpairs, symmetric

# A pair counts for at most this many times what a typical one does in a shuffle, and the null is
# widened by no more than this factor, so that a strong change in a small group is still found. Both
# were set on stars and cliques with geometric lives, against the power on lasting groups of six.
_CAP, WIDEST = 1.25, 2.0
_TOLERANCE = 1e-2


def burst_factor(pairs: PairTable, observed: np.ndarray, shuffled: np.ndarray) -> float:
    """How much more a norm owes to its few largest entries than the norms of shuffles do.

    `observed` holds the weight of each snapshot in one sum, and `shuffled` a row for each shuffle.
    """
    sums = (pairs.table.T @ np.vstack([observed, shuffled]).T).T
    sums /= np.linalg.norm(sums, axis=1, keepdims=True) + 1e-300
    # Pairs count by their share of the squares, or the many that are nearly 0 would set the cap.
    cap = _CAP * np.sqrt(np.square(sums[1:] ** 2).sum(axis=1).mean())
    if not cap:
        return 1.0

    def norm(values: np.ndarray) -> float:
        matrix = symmetric(len(pairs.guess), pairs.rows, pairs.cols, values)
        return float(abs(leading_eigenpairs(matrix, 1, _TOLERANCE)[0][0])) + 1e-300

    owed = np.array([norm(one) / norm(one.clip(-cap, cap)) for one in sums])
    return float(np.clip(owed[0] / owed[1:].mean(), 1, WIDEST))
