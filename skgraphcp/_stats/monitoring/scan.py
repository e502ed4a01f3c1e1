"""What the scan needs besides its counts: a unit for weights, and the skew of its maxima."""

import numpy as np

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.monitoring.past import Past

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


def seen_vertices(edges: EdgeTable, past: Past) -> np.ndarray:
    """Shape (T, n): whether each vertex has had an edge by then.

    A log does not list the vertices that are yet to come, so no p-value may depend on them.
    """
    seen = np.zeros((len(edges) + 1, edges.n), bool)
    earlier = past.get("seen", ())
    seen[0, : len(earlier)] = earlier
    start = 0
    while start < len(edges) and not seen[start].all():  # Most are seen soon, so runs double.
        stop = min(2 * start + 1, len(edges))
        run = edges.span(start, stop)
        steps = run.steps() + (start + 1)
        seen[steps, run.rows] = seen[steps, run.cols] = True
        seen[start : stop + 1] = np.logical_or.accumulate(seen[start : stop + 1])
        start = stop
    seen[start:] = seen[start]
    past.put("seen", seen[-1])
    return seen[1:]


def expected_skew(
    scores: np.ndarray, seen: np.ndarray, unfloored: np.ndarray, window: int, past: Past
) -> np.ndarray:
    """The skew to expect of each row's maximum, from the rows before it.

    The maximum of independent scores is near Gumbel. It is heavier if each score is divided by a
    deviation from a short `window`, as is the `unfloored` share of each row. Where the floor
    applies instead, it is heavier if the scores are skewed themselves, as rare counts are. Scores
    that move together act as one, whose maximum adds no skew. Scores with memory come from
    windows that hold fewer independent values, and so are heavier again. Only the `seen` vertices
    count; the others score 0.
    """
    present = np.maximum(seen.sum(axis=1), 1)
    level = scores.sum(axis=1) / present
    gaps = (scores - level[:, None]) * seen
    squares, joined = gaps * gaps, past.joined("gaps", gaps, 1)
    products = np.zeros(len(joined))
    products[1:] = (joined[1:] * joined[:-1]).sum(axis=1)
    totals = (
        squares.sum(axis=1),
        (squares * gaps).sum(axis=1),
        products[len(joined) - len(gaps) :],
        unfloored * scores.shape[1],
    )
    own = np.array([np.ones(len(level)), level, level**2, *(one / present for one in totals)])
    count, *sums = past.running("moments", own.T)[:-1].T
    mean, square, second, third, alike, share = np.array(sums) / np.maximum(count, 1)
    common = np.maximum(square - mean**2, 0)
    together = common / np.maximum(common + second, 1e-300)
    from_window = min(_SHORT_WINDOW_SKEW / (window + 1), _MOST_WINDOW_SKEW) * (1 - together**2)
    skewness = (third / np.maximum(second, 1e-12) ** 1.5).clip(0, _MOST_SKEWNESS)
    added = share * from_window + (1 - share) * _SKEW_PER_SKEWNESS * skewness
    added += _SKEW_PER_MEMORY * (alike / np.maximum(second, 1e-12)).clip(0, 1)
    return _MAXIMUM_SKEW + added
