"""The shapes that an event may have, and a way to try them all at once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

# The steps that a change may take, in powers of three.
# Few real ones fall on the edge of a bin, and some take a week.
_WIDTHS = (1, 3, 9)
_SWING = 0
# Lasting changes get as much of alpha as this many classes of episodes, each of which covers a
# doubling of the length. That is about half.
_STEP_WEIGHT = 4.0


class Shape(NamedTuple):
    """Up from `start` to `stop`, with edges `width` steps wide. A swing is up once, then down."""

    start: int
    stop: int
    width: int

    def values(self, length: int) -> np.ndarray:
        times = np.arange(length)
        if self.width == _SWING:
            return (times == self.start) - 1.0 * (times == self.start + 1)
        rise, fall = (((times - at + 0.5) / self.width + 0.5).clip(0, 1) for at in self[:2])
        return rise - fall * (self.stop < length)


class Shapes:
    """Every shape in a series, sorted into classes of like length, each with its share of alpha.

    All together have `share`. With `longest`, only sharp episodes of at most that length.
    """

    def __init__(self, length: int, longest: int | None = None, share: float = 1.0) -> None:
        self.length = length
        starts, stops = np.triu_indices(length + 1, 1)
        lasting = stops == length
        if longest:
            fits = (starts > 0) & (stops - starts <= longest)
        else:
            fits = (starts > 0) & (lasting | (stops - starts <= length // 2))
        parts = []
        for width in (1,) if longest else _WIDTHS:
            inside = (starts > width // 2) & (
                np.where(lasting, starts, stops) < length - width // 2
            )
            kept = fits & inside & (stops - starts >= width)
            parts.append([starts[kept], stops[kept], np.full(kept.sum(), width)])
        if not longest:
            swings = np.arange(1, length - 2)
            parts.append([swings, swings + 2, np.full(len(swings), _SWING)])
        starts, stops, widths = np.hstack(parts)
        octaves = np.where(stops == length, -1, np.ceil(np.log2(stops - starts)))
        classes = np.unique(100 * widths + octaves, return_inverse=True)[1]
        order = np.argsort(classes, kind="stable")
        self.starts, self.stops, self.widths = starts[order], stops[order], widths[order]
        self.classes, counts = classes[order], np.bincount(classes)
        self.bounds = np.r_[0, counts.cumsum()]
        steps = (self.stops == length) & (not longest)
        weights = np.where(steps, _STEP_WEIGHT, 1) / np.where(self.widths, self.widths, 2)
        weights /= counts[self.classes]
        self.shares = share * weights / weights.sum()

    def __getitem__(self, index: int) -> Shape:
        return Shape(int(self.starts[index]), int(self.stops[index]), int(self.widths[index]))

    def near(self, shape: Shape, reach: int) -> np.ndarray:
        """The indices of the shapes whose two ends lie within `reach` of this one's."""
        apart = np.maximum(np.abs(self.starts - shape.start), np.abs(self.stops - shape.stop))
        return np.flatnonzero(apart <= reach)

    def like(self, shape: Shape) -> np.ndarray:
        """The indices of this shape and of those that differ from it only in time."""
        lasting = self.stops == self.length
        same = self.stops - self.starts == shape.stop - shape.start
        same = lasting if shape.stop == self.length else same & ~lasting
        return np.flatnonzero(same & (self.widths == shape.width))

    def best_of_classes(self, scores: np.ndarray) -> list[int]:
        """The index of the highest score in each class."""
        spans = zip(self.bounds, self.bounds[1:], strict=False)
        return [int(low + scores[low:high].argmax()) for low, high in spans]

    def forms(self, matrix: np.ndarray, only: int | None = None) -> np.ndarray:
        """s' matrix s for every shape s, from running sums. With a width `only`, 0 for the rest."""
        length = self.length
        steps = {1: np.zeros((length + 1, length + 1))}
        sums = matrix[::-1, ::-1].cumsum(axis=1)
        steps[1][-2::-1, -2::-1] = np.cumsum(sums, axis=0, out=sums)
        for width in _WIDTHS[1:]:
            if width <= (max(self._by_width, default=0) if only is None else only):
                steps[width] = _widened(steps[width // 3], width // 3)
        forms = np.zeros(len(self.starts))
        for width, (chosen, a, b, both) in self._by_width.items():
            if only not in (None, width):
                continue
            sums = matrix if width == _SWING else steps[width]
            own = sums.diagonal().copy()
            forms[chosen] = own.take(a) + own.take(b) - 2 * sums.take(both)
        return forms

    @cached_property
    def _by_width(self) -> dict[int, tuple[np.ndarray, ...]]:
        """The shapes of each width, their two ends, and the flat place of that pair of ends."""
        places: dict[int, tuple[np.ndarray, ...]] = {}
        for width in np.unique(self.widths).tolist():
            chosen, swing = np.flatnonzero(self.widths == width), width == _SWING
            a, b = self.starts[chosen], self.stops[chosen] - swing
            places[width] = chosen, a, b, a * (self.length + 1 - swing) + b
        return places


def _widened(steps: np.ndarray, apart: int) -> np.ndarray:
    """From the forms of pairs of edges, those of edges that average three, `apart` rows apart.

    The last row and column stand for no edge, and stay 0. No shape uses the others near the rim.
    """
    rows, wide = np.zeros_like(steps), np.zeros_like(steps)
    rows[apart:-apart] = steps[: -2 * apart] + steps[apart:-apart] + steps[2 * apart :]
    wide[:, apart:-apart] = rows[:, : -2 * apart] + rows[:, apart:-apart] + rows[:, 2 * apart :]
    return wide / 9
