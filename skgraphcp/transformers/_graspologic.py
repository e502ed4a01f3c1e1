"""graspologic's embedders, for `backend="graspologic"`. They work on dense matrices."""

import warnings
from typing import Any

import numpy as np

from skgraphcp._checks import check_dense
from skgraphcp._containers import EdgeTable
from skgraphcp._stats.eigen import fix_signs

_WAY_OUT = "Use backend='native'."


def _fit(name: str, edges: EdgeTable, dimension: int) -> Any:
    try:
        from graspologic import embed
    except ImportError as error:
        raise ImportError(
            "backend='graspologic' needs skgraphcp's extra 'graspologic' (pip install graspologic; "
            f"it needs numpy < 2). {_WAY_OUT}"
        ) from error
    if dimension >= edges.n:
        raise ValueError(
            f"graspologic needs fewer dimensions than the {edges.n} vertices. {_WAY_OUT}"
        )
    check_dense((len(edges), edges.n, edges.n), "graspologic", _WAY_OUT)
    graphs = [edges.matrix(t).toarray() for t in range(len(edges))]
    model = getattr(embed, name)(n_components=dimension, algorithm="full")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*not fully connected")
        return model.fit(graphs[0] if name == "AdjacencySpectralEmbed" else graphs)


def spectral_embedding(edges: EdgeTable, t: int, dimension: int) -> np.ndarray:
    """MASE's first stage. graspologic's own MASE cannot take two different dimensions."""
    return _tidy(_fit("AdjacencySpectralEmbed", edges.span(t, t + 1), dimension).latent_left_)


def omnibus_embedding(edges: EdgeTable, dimension: int) -> np.ndarray:
    """Shape (T n, d)."""
    if len(edges) == 1:
        return spectral_embedding(edges, 0, dimension)
    check_dense((len(edges) * edges.n,) * 2, "graspologic's omnibus matrix", _WAY_OUT)
    return _tidy(_fit("OmnibusEmbed", edges, dimension).latent_left_.reshape(-1, dimension))


def _tidy(positions: np.ndarray) -> np.ndarray:
    """Zero beyond the rank and with repeatable signs, like the native solver's."""
    size = np.linalg.norm(positions, axis=0)
    size[size <= 3e-5 * size.max()] = 0
    return fix_signs(positions / np.where(size > 0, size, 1)) * size
