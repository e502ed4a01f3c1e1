"""Norms of weighted sums of the snapshots in one stretch of a series."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from skgraphcp._containers.edges import row_starts
from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.cusum.persistence import contrast_variance
from skgraphcp._stats.cycles import contrasts, remove_cycle

# The most weights held at once. It bounds memory and changes no answer.
_CONTRAST_VALUES = 1_000_000
# The noise in a sum is measured by its own sum of squares, but a change adds to that too. So the
# measure is kept within this factor of what the autocovariance predicts. cusum_power.py checks it.
TRUST = 1.15


@dataclass(frozen=True, eq=False)
class Segment:
    """Everything that a worker needs, in the types that the kernel is compiled for."""

    offsets: np.ndarray
    pairs: np.ndarray
    values: np.ndarray
    starts: np.ndarray
    cols: np.ndarray
    guess: np.ndarray
    phases: np.ndarray
    covariance: np.ndarray
    scale: float

    @classmethod
    def from_pairs(cls, series: PairTable, start: int, stop: int, covariance: np.ndarray) -> Self:
        """Values are scaled by the largest in the series, so that float32 can square them."""
        part, scale = series.span(start, stop), np.abs(series.table.data).max(initial=1e-150)
        return cls(
            part.table.indptr.astype(np.int64),
            part.table.indices.astype(np.uint32),
            (part.table.data / scale).astype(np.float32),
            row_starts(part.rows, len(part.guess)),
            part.cols,
            part.guess.astype(np.float32),
            part.phases,
            covariance / scale**2,
            scale,
        )

    def __sizeof__(self) -> int:
        """Dask reads this, and then sends a large segment to its workers only once."""
        return sum(np.asarray(value).nbytes for value in vars(self).values())

    def weights(self, comparisons: np.ndarray, orders: np.ndarray, trend: int) -> np.ndarray:
        """The weight of each snapshot, with a row for each of the orders and each comparison."""
        weights = contrasts(comparisons, self.phases)[:, np.argsort(orders)]
        weights = weights.swapaxes(0, 1).reshape(-1, len(self.phases))
        if not trend:
            return weights
        return remove_cycle(weights - ndimage.uniform_filter1d(weights, trend, axis=1), self.phases)

    def norms(
        self, comparisons: np.ndarray, steps: int, orders: np.ndarray | None = None, trend: int = 0
    ) -> np.ndarray:
        """Shape (2, orders, comparisons): the spectral norms, raw and then standardised.

        Snapshots are taken in each of the `orders`, less their moving average over `trend` times.
        If snapshots are dependent, both steps make a sum less noisy than the observed one, and a
        spectral norm varies so little that even a slight gap would pass for a change. So each norm
        is then standardised: divided by the root of the sum's total variance.
        """
        from skgraphcp._kernels.lanczos import contrast_norms

        arrays = (self.offsets, self.pairs, self.values, self.starts, self.cols, self.guess)
        orders = np.arange(len(self.phases))[None] if orders is None else orders
        count = 8 * max(1, _CONTRAST_VALUES // (8 * orders.size))
        parts = []
        for first in range(0, len(comparisons), count):
            weights = self.weights(comparisons[first : first + count], orders, trend)
            single = np.ascontiguousarray(weights, np.float32)
            spectral, squares = contrast_norms(*arrays, single, steps)
            scaled = spectral
            if len(self.covariance) > 1:
                model = contrast_variance(single, self.covariance) + 1e-30
                scaled = spectral / np.sqrt(squares.clip(model / TRUST, model * TRUST))
            parts.append(np.reshape([spectral, scaled], (2, len(orders), -1)))
        return np.concatenate(parts, axis=2)
