"""Random graphs and binomial bounds that several test files use."""

import numpy as np
from scipy import stats


def random_graphs(seed, length, n, p, *, directed=False, weighted=False):
    rng = np.random.default_rng(seed)
    graphs = (rng.random((length, n, n)) < p) * (
        rng.integers(1, 9, (length, n, n)) if weighted else 1
    )
    if directed:
        return graphs * (1.0 - np.eye(n))
    return np.triu(graphs, 1) + np.triu(graphs, 1).swapaxes(1, 2) + 0.0


def assert_rate(outcomes, low=0.0, high=1.0):
    """Fail only if a true rate between `low` and `high` gives such a count under once in 500."""
    count, trials = int(np.sum(outcomes)), np.size(outcomes)
    least, most = stats.binom.ppf(0.002, trials, low), stats.binom.isf(0.002, trials, high)
    assert least <= count <= most, f"{count} of {trials}; expected {least:.0f} to {most:.0f}"
