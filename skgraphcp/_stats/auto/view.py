"""One way of looking at a series: a row of features for each observed time."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np
from scipy import sparse

from skgraphcp._stats.pairs import column_parts

# A feature present at this share of the times is quicker to multiply as a dense column.
_DENSE_SHARE = 0.1
_DENSE_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class View:
    """Features over time, and what is known of their noise before looking at them.

    Attributes
    ----------
    features : array or sparse array of shape (T, d)
        Only distances between rows matter.
    floor : array of shape (T,)
        The least variance of a row, such as that of one edge more or less. Without it, the
        smallest move of a series that is otherwise still would be infinitely surprising.
    noisiness : tuple of arrays of shape (T,)
        Patterns that the variance of a row may follow, such as one over the number of edges.
    least : float
        The squared distance up to which a move is of no interest.
    longest : int, optional
        If set, the view sees only rises that last at most this many steps.
    follows_volume : bool
        Whether the features all rise and fall with one quantity, which has a memory of its own.
    scale_free : bool
        Whether to ignore moves along the mean row. Sparse shares grow there with the volume alone.
    drifts : bool
        Whether a long memory or a trend counts as usual.
    turbulent : bool
        Whether the noise may come in calm and wild spells, as that of returns does.
    wavy : bool
        Whether the features may be smooth or swing, as those of a filtered signal do.
    uneven : bool
        Whether only some features may be at work at a time, as when each belongs to one cohort.
    between : bool
        Whether a row compares its time with the one before, and so leaps at any sudden change.
    block : int
        The fewest rows that must be averaged before the features are near enough to normal.
    sizes : array of shape (T,), optional
        The relative variance of every kind of movement at each row, where that is known.
    """

    name: str
    features: Any
    floor: np.ndarray
    noisiness: tuple[np.ndarray, ...] = ()
    least: float = 0.0
    longest: int | None = None
    follows_volume: bool = False
    scale_free: bool = False
    drifts: bool = True
    turbulent: bool = False
    wavy: bool = False
    uneven: bool = False
    between: bool = False
    block: int = 1
    sizes: np.ndarray | None = None

    @cached_property
    def inner(self) -> np.ndarray:
        """The `inner_products` of the rows."""
        return inner_products(self.features)

    def products(self) -> np.ndarray:
        """The inner products of the rows, in the directions that count."""
        products = self.inner.copy()
        if self.scale_free:
            mean = np.ones(len(products)) @ self.features
            along = self.features @ mean / max(np.linalg.norm(mean), 1e-300)
            # Both parts are centred alike, so that what remains is still a table of inner products.
            products -= products.mean(axis=0)
            products -= products.mean(axis=1, keepdims=True) + inner_products(along[:, None])
        return products

    def rows(self, start: int, stop: int) -> Self:
        """The view of a stretch of the series."""
        return self if stop - start == len(self.floor) else self.take(slice(start, stop))

    def take(self, part: slice | np.ndarray) -> Self:
        """The view of some of the rows."""
        noisiness = tuple(pattern[part] for pattern in self.noisiness)
        sizes = None if self.sizes is None else self.sizes[part]
        return replace(
            self,
            features=self.features[part],
            floor=self.floor[part],
            noisiness=noisiness,
            sizes=sizes,
        )

    def averaged(self, blocks: np.ndarray, overlapping: bool) -> Self:
        """The mean row of each block. `blocks` numbers them from 0 with none missing."""
        counts = np.bincount(blocks)
        mean = sparse.csr_array((1 / counts[blocks], (blocks, np.arange(len(blocks)))))
        patterns = (*self.noisiness, *[np.ones(len(blocks))] * bool(np.ptp(counts)))
        return replace(
            self,
            features=mean @ self.features,
            floor=mean @ self.floor / (1 if overlapping else counts),
            noisiness=tuple(mean @ pattern / counts for pattern in patterns),
            sizes=None if self.sizes is None else mean @ self.sizes,
        )


def inner_products(features: Any) -> np.ndarray:
    """The inner products of the rows, after a shift that leaves their distances as they are."""
    if not sparse.issparse(features):
        centred = features - features.mean(axis=0)
        return centred @ centred.T
    return reduce(np.add, (_sparse_products(part) for _, part in column_parts(features)))


def _sparse_products(features: sparse.csr_array) -> np.ndarray:
    length = features.shape[0]
    columns = sparse.csc_array(features)
    counts = np.diff(columns.indptr)
    common = np.flatnonzero(counts > _DENSE_SHARE * length)
    rare = columns[:, np.flatnonzero((counts > 0) & (counts <= _DENSE_SHARE * length))]
    products = (rare @ rare.T).toarray()
    step = _DENSE_CELLS // length
    for first in range(0, len(common), step):
        products += inner_products(columns[:, common[first : first + step]].toarray())
    return products


def usual_step(values: np.ndarray, lag: int = 1) -> np.ndarray:
    """Each column's typical move over `lag` rows: a root mean square that a few jumps barely lift.

    It is 0 only for a column that never moves.
    """
    moves = np.abs(values[lag:] - values[:-lag])
    cap = np.quantile(moves, 0.9, axis=0)
    for index in np.flatnonzero((cap == 0) & moves.any(axis=0)):  # It seldom moves at all.
        cap[index] = np.median(moves[moves[:, index] > 0, index])
    return np.sqrt((np.minimum(moves, cap) ** 2).mean(axis=0))
