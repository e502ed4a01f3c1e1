"""The usual movement of series that are smooth or swing, such as filtered fMRI or a gait.

Autoregressions give their fast parts too much weight and their swings too little, so that each
swing would pass for an episode.
"""

import numpy as np
from scipy import special

# Cycles a step, and the lag at which each has faded: three smooth curves and five bands of swings.
_WAVES = ((0, 12), (0, 4), (0, 1.5), (0.04, 12), (0.08, 8), (0.13, 5), (0.2, 4), (0.3, 2.5))
# Surprises have a rhythm if their first autocorrelations have this joint size, and this p-value.
_LAGS, _STRONG, _CHANCE = 10, 0.4, 0.01


def waves(lags: np.ndarray) -> list[np.ndarray]:
    """The correlation of each wave at these lags."""
    every = np.arange(lags.max() + 1)
    return [
        (np.cos(2 * np.pi * pace * every) * np.exp(-((every / width) ** 2) / 2))[lags]
        for pace, width in _WAVES
    ]


def has_rhythm(products: np.ndarray) -> bool:
    """Whether surprises with these inner products foretell each other, by a portmanteau test."""
    # Each row is cut to about the same length, so that events count for little.
    lengths = np.sqrt(products.diagonal().clip(0) + max(np.median(products.diagonal()), 1e-12))
    table, count = products / np.outer(lengths, lengths), len(products)
    alike = np.array([table.diagonal(lag).mean() for lag in range(1, min(count // 5, _LAGS) + 1)])
    chance = ((table**2).sum() - table.diagonal() @ table.diagonal()) / count**3
    strong = alike @ alike > (_STRONG * table.diagonal().mean()) ** 2
    return bool(strong and special.chdtrc(len(alike), alike @ alike / (chance + 1e-300)) < _CHANCE)
