"""The subsets of a series that a user's gain is called with, thousands of times."""

import copy
import functools
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from skgraphcp._containers import GraphSeries


class Sides:
    """`sides[positions]` equals `graphs[positions]`, but no matrix is built twice."""

    def __init__(self, graphs: GraphSeries) -> None:
        self._graphs, self._matrix = graphs, functools.cache(graphs._edges.matrix)

    def __getitem__(self, positions: np.ndarray) -> GraphSeries:
        side = _Side.__new__(_Side)
        vars(side).update(vars(self._graphs[positions]))
        side._source = self._matrix, positions.tolist()
        return side


class _Side(GraphSeries):
    _source: tuple[Callable[[int], sparse.csr_array], list[int]]

    def __iter__(self) -> Iterator[sparse.csr_array]:
        matrix, positions = self._source
        return map(_fresh, map(matrix, positions))

    def __reduce__(self) -> tuple[object, ...]:
        """Copies are plain series. So are slices and layers, which start as copies."""
        state = {name: value for name, value in vars(self).items() if name != "_source"}
        return object.__new__, (GraphSeries,), state


def _fresh(matrix: sparse.csr_array) -> sparse.csr_array:
    """A copy that the gain may edit. It skips the checks that make `matrix.copy()` slow."""
    new = copy.copy(matrix)
    new.data, new.indices, new.indptr = new.data.copy(), new.indices.copy(), new.indptr.copy()
    return new
