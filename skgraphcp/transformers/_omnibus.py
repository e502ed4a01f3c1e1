"""The omnibus embedding."""

import numpy as np
import pandas as pd

from skgraphcp._containers import EdgeTable
from skgraphcp._stats.embedding.spectral import omnibus, spectral_embedding
from skgraphcp.transformers import _graspologic
from skgraphcp.transformers._embedder import Embedder


class OmnibusEmbedder(Embedder):
    """Give each vertex a position at each time, from the eigenvectors of the omnibus matrix.

    Takes undirected graphs, and returns :class:`Positions`. Dimensions beyond the rank are zero.
    The matrix is never formed, so memory follows the number of edges.

    Parameters
    ----------
    n_components : int, optional
        The dimension of the positions. By default, the elbow of the spectra seen in ``fit``.
    span : int or None
        Frame t minus frame t - 1 is the displacement within the joint embedding of the ``span``
        graphs that end at t, or as many as there are. None embeds the whole series given to
        ``transform`` at once, so later graphs then affect earlier positions.
    backend : {"native", "graspologic"}
        ``"graspologic"`` forms the matrix, and runs that package's exact solver.
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    n_components_ : int

    Examples
    --------
    >>> from skgraphcp import OmnibusEmbedder, datasets
    >>> X, y = datasets.make_latent_shifts(random_state=0)
    >>> OmnibusEmbedder(n_components=2, span=None).fit_transform(X)
    Positions(22 times, 100 vertices, 2 dimensions)
    """

    def __init__(
        self,
        *,
        n_components: int | None = None,
        span: int | None = 2,
        backend: str = "native",
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.span = span
        self.backend = backend
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _embed(self, edges: EdgeTable) -> np.ndarray:
        if self.backend == "graspologic":
            stacked = _graspologic.omnibus_embedding(edges, self.n_components_)
        else:
            stacked = spectral_embedding(omnibus(edges), self.n_components_)
        return stacked.reshape(len(edges), edges.n, self.n_components_)

    def _embed_whole(self, edges: EdgeTable, vertices: pd.Index) -> np.ndarray:
        return self._embed(edges)

    def _embed_spans(self, edges: EdgeTable, span: int, first: int) -> list[np.ndarray]:
        spans = (edges.span(max(t - span + 1, 0), t + 1) for t in range(first, len(edges)))
        return [self._embed(graphs)[-2:].copy() for graphs in spans]
