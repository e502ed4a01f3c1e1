"""What the joint embedders share."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skgraphcp._checks import check_dense, check_int, check_option
from skgraphcp._containers import EdgeTable, GraphSeries, Positions
from skgraphcp._inputs import partial_times, spread
from skgraphcp._parallel import overlapping_blocks, run
from skgraphcp._stats.eigen import leading_eigenpairs
from skgraphcp._stats.embedding.spectral import adjacency, elbow, join_frames
from skgraphcp._stats.segmentation import grid
from skgraphcp.transformers._base import GraphTransformer

# The graphs whose spectra choose a dimension.
SAMPLED_GRAPHS = 8
# ARPACK holds the GIL, so threads would take turns.
POOL = "processes"


class Embedder(GraphTransformer):
    """A subclass embeds a run of graphs; this class slides the span and labels the result."""

    _undirected = True

    n_components: int | None
    span: int | None
    backend: str
    n_jobs: int | None
    verbose: bool
    vertices_: pd.Index

    def _check_params(self) -> None:
        check_int("n_components", self.n_components, 1, optional=True)
        check_int("span", self.span, 2, optional=True)
        check_option("backend", self.backend, ("native", "graspologic"))

    def _read(self, X: Any, *, reset: bool) -> GraphSeries:
        if not reset:
            check_is_fitted(self)
        graphs = super()._read(X, reset=reset)
        if not graphs.observed.any():
            raise ValueError("X has 0 sample(s) that are observed. Give at least one graph.")
        return graphs

    def _fit(self, graphs: GraphSeries) -> None:
        edges = graphs._observed_edges()
        self.n_components_ = int(self.n_components or _elbow_dimension(edges, self.n_jobs))

    def _dimension(self) -> int:
        """That of the positions."""
        return self.n_components_

    def _embed_whole(self, edges: EdgeTable, vertices: pd.Index) -> np.ndarray:
        """The positions of all graphs in one embedding."""
        raise NotImplementedError

    def _embed_spans(self, edges: EdgeTable, span: int, first: int) -> list[np.ndarray]:
        """For each time from `first`, the last two graphs of the span that ends there."""
        raise NotImplementedError

    def _frames(self, graphs: GraphSeries) -> np.ndarray:
        edges = graphs._observed_edges()
        if self.span is None:
            return self._embed_whole(edges, graphs.vertices)
        span, label = int(self.span), "embedding" if self.verbose else None
        blocks = overlapping_blocks(edges, span - 1, self.n_jobs, label)
        tasks = ((block, span, first) for block, first in blocks)
        parts = run(
            self._embed_spans,
            tasks,
            n_jobs=self.n_jobs,
            total=len(blocks),
            progress=label,
            prefer=POOL,
        )
        return join_frames([pair for part in parts for pair in part])

    def _transform(self, graphs: GraphSeries) -> Positions:
        shape = (*graphs.shape[:2], self._dimension())
        check_dense(shape, "The embedding", "Use wider bins or fewer dimensions.")
        frames = spread(self._frames(graphs), graphs.observed)
        return Positions(
            frames, graphs.times, graphs.vertices, graphs.overlap, partial_times(graphs)
        )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = True
        return tags


def _spectrum(graph: EdgeTable) -> np.ndarray:
    # An elbow is usually sought among log2(n) values. A few more show the noise beyond it.
    count = min(max(int(np.log2(graph.n)) + 4, 8), graph.n)
    return np.abs(leading_eigenpairs(adjacency(graph, 0, augmented=True), count, 1e-2)[0])


def _elbow_dimension(edges: EdgeTable, n_jobs: int | None) -> int:
    """The elbow of the typical spectrum. The median keeps an anomaly from choosing it."""
    busy = np.flatnonzero(edges.sizes())
    if not len(busy):
        return 1
    tasks = [(edges.span(t, t + 1),) for t in busy[grid(0, len(busy) - 1, SAMPLED_GRAPHS)]]
    spectra = run(_spectrum, tasks, n_jobs=n_jobs, total=len(tasks), prefer=POOL)
    return elbow(np.median(list(spectra), axis=0))
