"""What the scan needs besides its counts: a unit for weights, and the skew of its maxima."""

import numpy as np

from skgraphcp._containers import EdgeTable

# The skew to expect of a maximum of scores has four parts; see `expected_skew`. These are choices,
# which examples/benchmarks/scan_power.py checks against the true null quantile.
_MAXIMUM_SKEW = 0.22
_SHORT_WINDOW_SKEW, _MOST_WINDOW_SKEW = 2.8, 0.3
_SKEW_PER_SKEWNESS, _MOST_SKEWNESS = 0.2, 1.5
_SKEW_PER_MEMORY = 0.25
# Weights are counts of something if the median one is at most this many whole steps. Amounts of
# money are whole cents, but a floor of one cent would be no floor.
_MOST_STEPS = 20


def weight_unit(edges: EdgeTable, first: int) -> float:
    """What one edge is worth: the weights' common step if they are counts, or else their median.

    Only snapshots up to `first` are used, or up to the first with an edge, so that later ones
    change no score.
    """
    if edges.weights is None:
        return 1.0
    stop = max(first + 1, int(np.searchsorted(edges.offsets, 0, "right")))
    sizes = np.abs(edges.weights[: edges.offsets[stop]])
    median, sizes = float(np.median(sizes)), np.unique(sizes)
    for parts in range(1, int(_MOST_STEPS * sizes[0] / median + 1e-6) + 1):
        steps = sizes / sizes[0] * parts
        if np.allclose(steps, np.round(steps), 1e-6, 0):
            return float(sizes[0] / parts)
    return median


def expected_skew(scores: np.ndarray, unfloored: np.ndarray, window: int) -> np.ndarray:
    """The skew to expect of each row's maximum, from the rows before it.

    The maximum of independent scores is near Gumbel. It is heavier if each score is divided by a
    deviation from a short `window`, as is the `unfloored` share of each row. Where the floor
    applies instead, it is heavier if the scores are skewed themselves, as rare counts are. Scores
    that move together act as one, whose maximum adds no skew. Scores with memory come from
    windows that hold fewer independent values, and so are heavier again.
    """
    count, level = np.arange(1, len(scores) + 1), scores.mean(axis=1)
    common = np.maximum(np.cumsum(level**2) - np.cumsum(level) ** 2 / count, 0)
    total = common + np.cumsum(scores.var(axis=1))
    together = np.divide(common, total, out=np.zeros_like(total), where=total > 0)
    from_window = min(_SHORT_WINDOW_SKEW / (window + 1), _MOST_WINDOW_SKEW) * (1 - together**2)
    gaps = scores - level[:, None]
    squares = gaps * gaps
    second, third = (moment.mean(axis=1).cumsum() / count for moment in (squares, squares * gaps))
    skewness = (third / np.maximum(second, 1e-12) ** 1.5).clip(0, _MOST_SKEWNESS)
    share = np.cumsum(unfloored) / count
    added = share * from_window + (1 - share) * _SKEW_PER_SKEWNESS * skewness
    alike = np.append(0, (gaps[1:] * gaps[:-1]).mean(axis=1)).cumsum() / count
    added += _SKEW_PER_MEMORY * (alike / np.maximum(second, 1e-12)).clip(0, 1)
    return _MAXIMUM_SKEW + np.append(0, added[:-1])
