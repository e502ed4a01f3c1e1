"""The parametric bootstrap of graphs with independent edges."""

from typing import NamedTuple

import numpy as np

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.eigen import leading_eigenpairs, symmetric

# The most eigenpairs in a fit, which bounds its cost.
_MAX_RANK = 12
# A deviation is at least this share of the mean displacement, so that a vertex that hardly moves
# in the resamples does not get an enormous score.
_LEAST_SPREAD = 1e-3


def edge_probabilities(pair: EdgeTable) -> np.ndarray:
    """The upper triangle of a low-rank fit to two binary graphs' mean, clipped to [0, 1].

    Only eigenvalues larger than noise could give are kept. Fitting noise would push probabilities
    towards 0 and 1, so that resamples would vary less than the data do. The pairs on which the two
    graphs disagree show how large the noise is.
    """
    n, both = pair.n, (pair.stored_matrix(0) + pair.stored_matrix(1)).tocoo()
    rows, cols, mean = both.row, both.col, both.data / 2
    variance = symmetric(n, rows, cols, mean * (1 - mean)).product(np.ones(n))
    typical, largest = variance.mean(), max(variance.max(), 1e-9)
    # The edge of Wigner's semicircle, plus its fluctuation, which is of order n ** (-2 / 3).
    edge = 2 * np.sqrt(typical) * (1 + n ** (-2 / 3))
    if largest > 2 * typical:  # Then the noise in a hub's row alone gives a larger eigenvalue.
        edge = max(edge, largest / np.sqrt(largest - typical))
    matrix = symmetric(n, rows, cols, mean, 1 / max(n - 1, 1))
    values, vectors = leading_eigenpairs(matrix, _MAX_RANK, tolerance=1e-3)
    values[1:] *= np.abs(values[1:]) > edge
    fitted = ((vectors * values) @ vectors.T)[~np.tri(n, dtype=bool)].clip(0, 1)
    # Each eigenvector brings an error of about `typical` to the sum of squares. Shrink the fit
    # towards its mean to take that out again.
    fitted -= fitted.sum() / max(len(fitted), 1)
    error = np.count_nonzero(values) * typical
    fitted *= np.sqrt(max(1 - error / max(fitted @ fitted, 1e-300), 0))
    return (fitted + mean.sum() / max(len(fitted), 1)).clip(0, 1).astype(np.float32)


def draw_graphs(
    probabilities: np.ndarray, n: int, count: int, rng: np.random.Generator
) -> EdgeTable:
    """Independent graphs from the probabilities of an upper triangle."""
    rows, cols = np.triu_indices(n, 1)
    draws = (
        np.flatnonzero(rng.random(len(rows), np.float32) < probabilities) for _ in range(count)
    )
    snapshots = ((rows[edges], cols[edges], None) for edges in draws)
    return EdgeTable.from_snapshots(snapshots, n=n, directed=False)


class Scores(NamedTuple):
    """Observed and resampled values in deviations, and the resamples' own mean and deviation."""

    observed: np.ndarray
    null: np.ndarray
    center: np.ndarray
    deviation: np.ndarray


def studentise(observed: np.ndarray, null: np.ndarray) -> Scores:
    """Score the observed values against the resamples, and each resample against the others.

    Leaving one out gives the resamples' scores the same estimation error as the observed one's.
    """
    count, center = len(null), null.mean(axis=0)
    gaps = null - center
    squares = (gaps**2).sum(axis=0)
    least = (_LEAST_SPREAD * center.mean()) ** 2 + 1e-18
    others = np.maximum((squares - gaps**2 * count / (count - 1)) / (count - 2), least)
    deviation = np.sqrt(np.maximum(squares / (count - 1), least))
    resampled = (gaps * count / (count - 1) / np.sqrt(others)).astype(np.float32)
    return Scores((observed - center) / deviation, resampled, center, deviation)


def pooled_pvalues(scores: np.ndarray, null: np.ndarray) -> np.ndarray:
    """The share of all resampled scores that reach each observed one, counting itself."""
    pool = np.sort(null, axis=None)
    below = np.searchsorted(pool, (scores - 1e-6 * np.abs(scores) - 1e-9).astype(pool.dtype))
    return (1 + len(pool) - below) / (1 + len(pool))
