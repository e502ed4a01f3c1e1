"""Multiple adjacency spectral embedding."""

import numpy as np
import pandas as pd

from skgraphcp._checks import check_int
from skgraphcp._containers import EdgeTable, GraphSeries
from skgraphcp._parallel import map_snapshots
from skgraphcp._stats.embedding import spectral
from skgraphcp._stats.segmentation import grid
from skgraphcp.transformers import _graspologic
from skgraphcp.transformers._embedder import POOL, SAMPLED_GRAPHS, Embedder


class MASEEmbedder(Embedder):
    """Give each vertex a position at each time, in a subspace that nearby graphs share.

    Takes undirected graphs, and returns :class:`Positions`. Dimensions beyond the rank are zero.

    Parameters
    ----------
    n_components : int, optional
        The eigenvectors taken from each graph. By default, the elbow of the spectra seen in
        ``fit``.
    n_joint_components : int, optional
        The dimension of the shared subspace, and so of the positions. Unless it exceeds
        ``n_components``, a change tends to lie outside it. By default it is the elbow, but at least
        ``n_components + 1``.
    span : int or None
        Frame t minus frame t - 1 is the displacement within the joint embedding of the ``span``
        graphs that end at t, or as many as there are. With None, ``fit`` learns one subspace from
        the whole series, and ``transform`` projects graphs on it.
    backend : {"native", "graspologic"}
        ``"graspologic"`` embeds each graph with that package's dense exact solver.
    n_jobs : int, optional
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    n_components_, n_joint_components_ : int
    subspace_ : ndarray of shape (n, n_joint_components_), or None
        The learned subspace, with ``span=None``. Its rows follow ``vertices_``.

    References
    ----------
    Chen, Arroyo, Athreya, Cape, Vogelstein, Park, White, Larson, Yang and Priebe. Multiple network
    embedding for anomaly detection in time series of graphs.

    Examples
    --------
    >>> from skgraphcp import MASEEmbedder, datasets
    >>> X, y = datasets.make_latent_shifts(random_state=0)
    >>> MASEEmbedder().fit_transform(X)
    Positions(22 times, 100 vertices, 2 dimensions)
    """

    def __init__(
        self,
        *,
        n_components: int | None = None,
        n_joint_components: int | None = None,
        span: int | None = 2,
        backend: str = "native",
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_joint_components = n_joint_components
        self.span = span
        self.backend = backend
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_params(self) -> None:
        super()._check_params()
        check_int("n_joint_components", self.n_joint_components, 1, optional=True)

    def _fit(self, graphs: GraphSeries) -> None:
        super()._fit(graphs)
        edges = graphs._observed_edges()
        if self.span is None:
            label = "embedding" if self.verbose else None
            groups = [
                map_snapshots(
                    self._embed_each, edges, n_jobs=self.n_jobs, progress=label, prefer=POOL
                )
            ]
        elif self.n_joint_components is None:
            span = min(self.span, len(edges))
            starts = grid(0, len(edges) - span, max(SAMPLED_GRAPHS // span, 1))
            groups = [self._embed_each(edges.span(start, start + span)) for start in starts]
        self.n_joint_components_ = int(self.n_joint_components or self._joint_elbow(groups))
        self.subspace_ = None if self.span else self._subspace(groups[0])

    def _joint_elbow(self, groups: list[np.ndarray]) -> int:
        spectra = [np.linalg.svd(np.hstack(list(group)), compute_uv=False) for group in groups]
        # A long tail of noise values would draw the elbow towards itself, so it is cut off.
        values = np.median(spectra, axis=0)[: 4 * self.n_components_ + 4]
        return max(spectral.elbow(values), self.n_components_ + 1)

    def _dimension(self) -> int:
        return self.n_joint_components_

    def _embed_each(self, edges: EdgeTable) -> np.ndarray:
        out = np.empty((len(edges), edges.n, self.n_components_))
        for t in range(len(edges)):
            if self.backend == "graspologic":
                out[t] = _graspologic.spectral_embedding(edges, t, self.n_components_)
            else:
                matrix = spectral.adjacency(edges, t, augmented=True)
                out[t] = spectral.spectral_embedding(matrix, self.n_components_)
        return out

    def _subspace(self, embeddings: np.ndarray) -> np.ndarray:
        return spectral.common_subspace(list(embeddings), self.n_joint_components_)

    def _embed_spans(self, edges: EdgeTable, span: int, first: int) -> list[np.ndarray]:
        own, pairs = self._embed_each(edges), []
        previous = spectral.adjacency(edges, max(first - 1, 0), augmented=False)
        for t in range(first, len(edges)):
            subspace = self._subspace(own[max(t - span + 1, 0) : t + 1])
            present = spectral.adjacency(edges, t, augmented=False)
            pairs.append(np.array([spectral.project(one, subspace) for one in (previous, present)]))
            previous = present
        return pairs

    def _embed_whole(self, edges: EdgeTable, vertices: pd.Index) -> np.ndarray:
        if self.subspace_ is None:
            raise ValueError("This MASEEmbedder was fitted with a finite span. Fit it again.")
        rows = self.vertices_.get_indexer(vertices)
        subspace = self.subspace_ if (rows < 0).any() else self.subspace_[rows]
        matrices = (spectral.adjacency(edges, t, augmented=False) for t in range(len(edges)))
        return np.array([spectral.project(matrix, subspace) for matrix in matrices])
