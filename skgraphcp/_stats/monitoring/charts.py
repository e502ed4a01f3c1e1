"""The parts of a Shewhart chart beyond its rolling baseline."""

import numpy as np
from scipy import special

from skgraphcp._stats.monitoring.baseline import usable_sigma
from skgraphcp._stats.monitoring.past import Past

# Limits are raised by this share, so that round-off cannot lift a tied value above them.
_TIE = 1e-9


def runs_of_seven(scores: np.ndarray, past: Past) -> np.ndarray:
    """True from the seventh score in a row on one side of zero."""
    signs = past.joined("signs", np.sign(scores), 6)
    totals, runs = np.concatenate([[0], signs.cumsum()]), np.zeros(len(signs), bool)
    runs[6:] = np.abs(totals[7:] - totals[:-7]) == 7
    return runs[len(signs) - len(scores) :]


def vertex_limits(values: np.ndarray, past: np.ndarray, alpha: float | None) -> np.ndarray:
    """The centre, sigma and limit that each row of `past` sets, of shape (3, len(past), 1).

    The centre is the mean over those times and all vertices. Sigma is the mean of the times'
    deviations across vertices, over the factor c4 that makes it unbiased (the MASE paper's
    equations 8 and 9). The limit leaves a share `alpha` of the same values above it.
    """
    n, count = values.shape[1], values.shape[1] * past.shape[1]
    center, sigma = values.mean(axis=1)[past].mean(axis=1), np.zeros(len(past))
    if n > 1:
        c4 = np.sqrt(2 / (n - 1)) * np.exp(special.gammaln(n / 2) - special.gammaln((n - 1) / 2))
        sigma = values.std(axis=1, ddof=1)[past].mean(axis=1) / c4
    above = max(int((alpha or 0) * (count + 1)), 1)
    limit = np.array([np.partition(values[times].ravel(), -above)[-above] for times in past])
    return np.array([center, usable_sigma(sigma, center, 0.0), limit * (1 + _TIE)])[..., None]
