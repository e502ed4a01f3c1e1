"""The events that can be planted in signals."""

import numpy as np
from scipy import ndimage

from skgraphcp.datasets._noise import move_size
from skgraphcp.datasets._own_series import OwnSignals

# A steady signal's level is its running median over a quarter of the series, within these limits.
_FEWEST_ROWS, _MOST_ROWS = 25, 501

Planted = tuple[np.ndarray, np.ndarray]


class SignalEvent:
    """An event over the observed rows `span`. Each kind is a method.

    It acts on a signal's moves: its steps if it wanders, and else its distance from its level.
    """

    def __init__(
        self,
        own: OwnSignals,
        values: np.ndarray,
        span: range,
        size: int | None,
        rng: np.random.Generator,
        cycle: np.ndarray,
    ) -> None:
        self.own, self.values, self.size, self.rng = own, values, size, rng
        self.rest, self.rows = values - cycle, slice(span.start, span.stop)
        self.present = rng.permutation(np.flatnonzero(~np.isnan(own.raw[self.rows]).all(axis=0)))

    def level(self, strength: float) -> Planted:
        group, values = self._group(1), self.values.copy()
        values[self.rows, group] += strength * move_size(self._moves(group))
        return values, group

    def spread(self, strength: float) -> Planted:
        group = self._group(1)
        return self._with_more(strength * self._moves(group), group), group

    def correlation(self, strength: float) -> Planted:
        group = self._group(2)
        moves = self._moves(group)
        sizes = moves.std(axis=0).clip(1e-300)
        # A real signal, half a series away, gives the common factor a real memory and real tails.
        common = np.roll(moves[:, :1] / sizes[0], len(moves) // 2, axis=0)
        mixed = np.sqrt(1 - strength) * moves + np.sqrt(strength) * common * sizes
        return self._with_more(mixed - moves, group), group

    def _group(self, fewest: int) -> np.ndarray:
        size = self.size or max(round(len(self.present) / 3), fewest)
        if not fewest <= size <= len(self.present):
            raise ValueError(
                f"This event needs at least {fewest} signal(s), and has group_size={size}, with "
                f"{len(self.present)} signal(s) that vary at that time. Choose another "
                "group_size, time or kind."
            )
        return self.present[:size]

    def _moves(self, group: np.ndarray) -> np.ndarray:
        window = int(np.clip(len(self.rest) // 4, _FEWEST_ROWS, _MOST_ROWS))
        moves = self.rest[:, group]
        for column, wandering in zip(moves.T, self.own.wandering[group], strict=True):
            if wandering:
                column[:] = np.diff(column, prepend=column[0])
            else:
                column -= ndimage.median_filter(column, window, mode="reflect")
        return moves - moves.mean(axis=0)

    def _with_more(self, moves: np.ndarray, group: np.ndarray) -> np.ndarray:
        extra, values = np.zeros_like(moves), self.values.copy()
        extra[self.rows] = moves[self.rows]
        values[:, group] += np.where(self.own.wandering[group], extra.cumsum(axis=0), extra)
        return values
