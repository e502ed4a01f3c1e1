"""The average graph on either side of a detection."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from skgraphcp._containers import Detection, GraphSeries

# The snapshots before a monitor's alarm that stand for the usual state.
_HISTORY = 10


class Side(NamedTuple):
    """The positions of some snapshots, and their mean as a symmetric matrix."""

    positions: np.ndarray
    mean: sparse.csr_array


def strongest_first(detection: Detection) -> np.ndarray:
    """The detections' indices by p-value, with the statistic breaking ties."""
    indices = detection.indices
    return indices[np.lexsort((-detection.statistic[indices], detection.pvalues))]


def sides(
    graphs: GraphSeries,
    detection: Detection,
    index: int,
    before: int | None = None,
    after: int | None = None,
) -> tuple[Side, Side]:
    """Average `before` observed snapshots up to `index`, and `after` from it on."""
    seen, others = np.flatnonzero(graphs.observed), detection.indices
    earlier, later = seen[seen < index], seen[seen >= index]
    if not len(earlier) or not len(later):
        raise ValueError(
            f"There is no observed graph {'from' if len(earlier) else 'before'} index {index}. "
            f"The index is a position in the series; the detections are at {others.tolist()}."
        )
    if detection.lasting:
        # A side ends where any detection starts or stops, but an episode is shown whole.
        edges, own = np.r_[others, detection.stops], detection.stops[others == index]
        stop = (
            own[0]
            if len(own) and own[0] < len(graphs)
            else edges[edges > index].min(initial=len(graphs))
        )
        before = before or int((earlier >= edges[edges < index].max(initial=0)).sum())
        after = after or int((later < stop).sum())
    return mean_graph(graphs, earlier[-(before or _HISTORY) :]), mean_graph(
        graphs, later[: after or 1]
    )


def mean_graph(graphs: GraphSeries, positions: np.ndarray) -> Side:
    """The mean of the graphs at these positions, without directions."""
    edges = graphs._edges.take(positions)
    entries = (edges.values() / len(positions), (edges.rows, edges.cols))
    mean = sparse.csr_array(entries, shape=(edges.n, edges.n))
    return Side(positions, mean + mean.T)


def by_change(before: Side, after: Side) -> np.ndarray:
    """The vertices whose mean edge weights differ between the sides, the most changed first."""
    change = (after.mean - before.mean).power(2).sum(axis=1)
    return np.argsort(-change, kind="stable")[: np.count_nonzero(change)]


def responsible(graphs: GraphSeries, detection: Detection, index: int, k: int) -> list[object]:
    """The detector's top vertices or, if it scored none, those whose edges changed most."""
    scores = detection.vertex_scores
    if scores is not None and not np.isnan(scores[index]).all():
        return detection._culprits(index, k)
    if not graphs.observed[:index].any():
        return []
    return graphs.vertices[by_change(*sides(graphs, detection, index))[:k]].tolist()


def shaded_regimes(detection: Detection) -> list[tuple[int, int]]:
    """The start and stop of every other regime, beginning with the second."""
    starts = np.flatnonzero(np.diff(detection.regimes())) + 1
    return list(zip(starts[::2], [*starts[1::2], len(detection.timeline)], strict=False))
