"""Norms of weighted sums of the snapshots in one stretch of a series."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy import ndimage

from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.cusum.persistence import contrast_variance
from skgraphcp._stats.cycles import contrasts, remove_cycle

if TYPE_CHECKING:
    from skgraphcp._kernels.lanczos import Layout

# The most weights held at once. It bounds memory and changes no answer.
_CONTRAST_VALUES = 1_000_000
# The sums that one pass of the kernel takes: its `LANES`, which would be slow to import here.
AT_ONCE = 32
# A segment with this many stored values is worth sharing among workers, in tasks of one pass.
_LARGE = 50_000
# The noise in a sum is measured by its own sum of squares, but a change adds to that too. So the
# measure is kept within this factor of what the autocovariance predicts. cusum_power.py checks it.
TRUST = 1.15


@dataclass(frozen=True, eq=False)
class Segment:
    """Everything that a worker needs, in the types that the kernel is compiled for."""

    layout: "Layout"
    guess: np.ndarray
    phases: np.ndarray
    covariance: np.ndarray
    scale: float

    @classmethod
    def from_pairs(cls, part: PairTable, scale: float, covariance: np.ndarray) -> Self:
        """Values are divided by `scale`, the largest in the series, so float32 can square them."""
        from skgraphcp._kernels.lanczos import lay_out

        layout = lay_out(part.table, part.rows, part.cols, scale)
        return cls(layout, part.guess.astype(np.float32), part.phases, covariance / scale**2, scale)

    @property
    def size(self) -> int:
        """The number of stored values."""
        return len(self.layout.values)

    def __sizeof__(self) -> int:
        """Dask reads this, and then sends a large segment to its workers only once."""
        return sum(array.nbytes for array in (*self.layout, self.guess, self.phases))

    def share_out(self, comparisons: np.ndarray, orders: int) -> list[np.ndarray]:
        """The comparisons in parts, each of which makes one task with so many orders of time."""
        count = AT_ONCE // orders if self.size >= _LARGE else len(comparisons)
        return np.split(comparisons, range(count, len(comparisons), count))

    def weights(self, comparisons: np.ndarray, orders: np.ndarray, trend: int) -> np.ndarray:
        """The weight of each snapshot, with a row for each of the orders and each comparison."""
        weights = contrasts(comparisons, self.phases)[:, np.argsort(orders)]
        weights = weights.swapaxes(0, 1).reshape(-1, len(self.phases))
        if not trend:
            return weights
        return remove_cycle(weights - ndimage.uniform_filter1d(weights, trend, axis=1), self.phases)

    def norms(
        self,
        comparisons: np.ndarray,
        steps: int,
        orders: np.ndarray | None = None,
        trend: int = 0,
        tolerance: float = 0.0,
    ) -> np.ndarray:
        """Shape (2, orders, comparisons): the spectral norms, raw and then standardised.

        Snapshots are taken in each of the `orders`, less their moving average over `trend` times.
        If snapshots are dependent, both steps make a sum less noisy than the observed one, and a
        spectral norm varies so little that even a slight gap would pass for a change. So each norm
        is then standardised: divided by the root of the sum's total variance. With a `tolerance`,
        only the largest norm is sure to be accurate.
        """
        from skgraphcp._kernels.lanczos import contrast_norms

        orders = np.arange(len(self.phases))[None] if orders is None else orders
        count = AT_ONCE * max(1, _CONTRAST_VALUES // (AT_ONCE * orders.size))
        parts = []
        for first in range(0, len(comparisons), count):
            weights = self.weights(comparisons[first : first + count], orders, trend)
            single = np.ascontiguousarray(weights, np.float32)
            spectral, squares = contrast_norms(self.layout, self.guess, single, steps, tolerance)
            scaled = spectral
            if len(self.covariance) > 1:
                model = contrast_variance(single, self.covariance) + 1e-30
                scaled = spectral / np.sqrt(squares.clip(model / TRUST, model * TRUST))
            parts.append(np.reshape([spectral, scaled], (2, len(orders), -1)))
        return np.concatenate(parts, axis=2)
