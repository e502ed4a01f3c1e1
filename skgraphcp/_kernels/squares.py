"""Cycles of four edges, which are to a bipartite graph what triangles are to others."""

import numpy as np

from skgraphcp._kernels.jit import kernel


@kernel
def vertex_squares(
    starts: np.ndarray, targets: np.ndarray, weights: np.ndarray, pivots: np.ndarray
) -> np.ndarray:
    """For each vertex, the sum over its squares of the product of their weights.

    The first three arguments are a symmetric CSR matrix. `pivots` lists the vertices of one side;
    the cost is the sum of the other side's squared degrees.
    """
    out, shared = np.zeros(len(starts) - 1), np.zeros(len(starts) - 1)
    for i in pivots:
        for sweep in range(3):  # Count the paths i-u-j, pair them up, and clear the counts.
            for a in range(starts[i], starts[i + 1]):
                u = targets[a]
                for b in range(starts[u], starts[u + 1]):
                    j, path = targets[b], weights[a] * weights[b]
                    if sweep == 0:
                        shared[j] += path
                    elif sweep == 2:
                        shared[j] = 0
                    elif j != i:
                        # Each square is met twice from i, and twice through u.
                        squares = path * (shared[j] - path) / 2
                        out[i] += squares
                        out[u] += squares
    return out
