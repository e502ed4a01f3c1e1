"""Series with memory, for the tests of the change detectors."""

import numpy as np
from scipy import signal


def autoregression(rng, shape, rho):
    """Stationary AR(1) processes of variance 1 along the first axis."""
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks, axis=0)


def graphs_at(seed, chances):
    """Undirected graphs with these chances of an edge, of shape (T, n, n)."""
    upper = np.triu(np.random.default_rng([seed, 1]).random(chances.shape) < chances, 1)
    return (upper | upper.swapaxes(1, 2)).astype(float)
