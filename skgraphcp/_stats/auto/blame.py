"""How clearly each signal's level follows a finding, beyond its own noise, memory and trend."""

import numpy as np

from skgraphcp._stats.cycles import phase_sums

# Longer stretches are averaged to about this many rows.
_MOST_ROWS = 100
# The variance of a random walk's step over that of the white noise on top of it.
_WALKS = (0, 0.03, 0.3, 3, 100)
# A trend or a walk is allowed for if it gains this much in twice the log likelihood.
_GAIN = 4.0
# In so few rows any move is a trend.
_FEWEST = 8


def level_scores(
    values: np.ndarray, times: np.ndarray, inside: np.ndarray, floor: np.ndarray
) -> np.ndarray:
    """Each column's squared t for the rows `inside`, under the noise that suits it best.

    A signal that merely trends or wanders moves far in any case. `floor` is its least variance.
    """
    size = -(-len(values) // _MOST_ROWS)
    blocks = np.cumsum((np.arange(len(values)) % size == 0) | np.diff(inside, prepend=False)) - 1
    counts = np.bincount(blocks)
    table = phase_sums(np.column_stack([inside, times - times[0], values]), blocks)
    table = np.column_stack([np.ones(len(counts)), table / counts[:, None]])
    length, elapsed = len(table), table[:, 2] / size
    misfits, scores = [], []
    for walk in _WALKS:
        root = np.linalg.cholesky(
            np.diag(size / counts) + walk * np.minimum.outer(elapsed, elapsed)
        )
        white = np.linalg.solve(root, table)
        for known in ([0, 1], [0, 2, 1])[: 1 + (length > _FEWEST)]:
            basis = np.linalg.qr(white[:, known])[0]
            fits = basis.T @ white[:, 3:]
            left = ((white[:, 3:] - basis @ fits) ** 2).sum(axis=0) / length
            left += floor / (1 + walk)
            extras = bool(walk) + len(known) - 2
            misfits.append(
                length * np.log(left) + 2 * np.log(root.diagonal()).sum() + _GAIN * extras
            )
            scores.append(fits[-1] ** 2 / left)
    return np.take_along_axis(np.array(scores), np.argmin(misfits, axis=0)[None], 0)[0]
