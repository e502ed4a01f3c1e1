"""Tame the weights of edges."""

from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from skgraphcp._checks import check_option
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp.transformers._base import GraphTransformer


class EdgeWeightScaler(GraphTransformer):
    """Rescale each snapshot's edge weights, so that a few heavy edges do not dominate.

    The edges stay the same. Each category, and the total over categories, is scaled on its own.

    Parameters
    ----------
    method : {"rank", "binary", "log"}
        ``"rank"`` gives a snapshot's m edges 2 rank / (m + 1) by abs(w), with ties averaged, and
        ``"log"`` gives log(1 + abs(w)); both keep the sign of w. ``"binary"`` gives every edge 1.

    Examples
    --------
    >>> from skgraphcp import EdgeWeightScaler
    >>> graph = [[0, 1, 5], [1, 0, 900], [5, 900, 0]]
    >>> EdgeWeightScaler().fit_transform([graph]).to_frame()["weight"].tolist()
    [0.5, 1.0, 1.5]
    """

    def __init__(self, *, method: str = "rank") -> None:
        self.method = method

    def _check_params(self) -> None:
        check_option("method", self.method, ("rank", "binary", "log"))

    def _transform(self, graphs: GraphSeries) -> GraphSeries:
        return graphs._map_tables(self._scale)

    def _scale(self, edges: EdgeTable) -> EdgeTable:
        if self.method == "log":
            weights = np.abs(edges.values())
            np.copysign(np.log1p(weights, out=weights), edges.values(), out=weights)
            return replace(edges, weights=weights)
        if self.method == "binary" or edges.weights is None:
            return edges.binary()
        snapshots = np.split(np.abs(edges.weights), edges.offsets[1:-1])
        ranks = [2 * rankdata(weights) / (len(weights) + 1) for weights in snapshots]
        return replace(edges, weights=np.copysign(np.concatenate(ranks), edges.weights))
