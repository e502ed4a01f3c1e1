"""How clearly each signal's level follows a finding, beyond its own noise, memory and trend."""

import itertools

import numpy as np
from scipy import ndimage

from skgraphcp._stats.cycles import phase_sums

# Longer stretches are averaged to about this many rows.
_MOST_ROWS = 100
# The variance of a random walk's step over that of the white noise on top of it.
_WALKS = (0, 0.03, 0.3, 3, 100)
# A trend, a walk or another edge is allowed for if it gains this much in twice the log likelihood.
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
    means = (
        phase_sums(np.column_stack([inside, times - times[0], values]), blocks) / counts[:, None]
    )
    shape, elapsed, length = means[:, 0], means[:, 1] / size, len(means)
    shapes, trends = [shape], [False]
    if length > _FEWEST:
        # A signal's own edge may lie a row or two off, and would then count as its noise.
        filters = ndimage.maximum_filter1d, ndimage.minimum_filter1d, ndimage.uniform_filter1d
        others = (one(shape, width) for one in filters for width in (3, 5))
        shapes += [one for one in others if np.ptp(one) > 0.99]
        trends.append(True)
    misfits, scores = [], []
    for walk in _WALKS:
        noise = np.diag(size / counts) + walk * np.minimum.outer(elapsed, elapsed)
        whitener = np.linalg.inv(np.linalg.cholesky(noise))
        white, logs = whitener @ (means[:, 2:] - means[0, 2:]), np.log(whitener.diagonal()).sum()
        squares = (white**2).sum(axis=0)
        for own, trend in itertools.product(shapes, trends):
            known = np.column_stack([np.ones(length), *[elapsed] * trend, own])
            fits = np.linalg.qr(whitener @ known)[0].T @ white
            left = (squares - (fits**2).sum(axis=0)).clip(0) / length + floor / (1 + walk)
            extras = bool(walk) + trend + (own is not shape)
            misfits.append(length * np.log(left) - 2 * logs + _GAIN * extras)
            scores.append(fits[-1] ** 2 / left)
    return np.take_along_axis(np.array(scores), np.argmin(misfits, axis=0)[None], 0)[0]
