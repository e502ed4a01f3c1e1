"""The comparisons that a segment is tested by; see `contrasts` for their form."""

from dataclasses import dataclass

import numpy as np

from skgraphcp._stats.segmentation import Evidence, best_split, grid, half_overlapping

# Splits of the whole segment. With the 15 other comparisons that makes 24. A `window` makes no
# other comparisons, and gets more splits.
_SPLITS, _WINDOW_SPLITS = 9, 12
# An episode of half the segment shows a third of its strength in any split or quarter. So three
# stretches of this share are set against the rest too.
_LONG_EPISODE = 0.4
# Handicaps, in standard deviations of the null, that save most of the level for central splits.
# They cannot affect validity, only power, which cusum_power.py measures.
_EPISODE_HANDICAP, _LARGEST_HANDICAP = 1.0, 1.5


@dataclass(frozen=True)
class Splits:
    """`at_once` is the number of splits that a search for a change's place tries in each round."""

    window: int | None
    min_size: int
    at_once: int

    def around(self, splits: np.ndarray, n: int) -> np.ndarray:
        """The comparison at each split of a segment of length n."""
        reach = n if self.window is None else self.window // 2
        return (splits[:, None] + [-reach, 0, reach, reach]).clip(0, n)

    def comparisons(self, n: int) -> tuple[np.ndarray, np.ndarray, int]:
        """The comparisons (see `contrasts`), their handicaps, and how many are plain splits.

        Splits come first. Then quarters and longer episodes are set against the rest, and quarters
        split in two, which shows changes that cancel in any one split. A change of a given size
        shows least near the ends, so splits there are handicapped.
        """
        count = _SPLITS if self.window is None else max(_WINDOW_SPLITS, 4 * n // self.window)
        splits = self.around(grid(self.min_size, n - self.min_size, count), n)
        share = (splits[:, 1] - splits[:, 0]) / (splits[:, 2] - splits[:, 0])
        rows, handicaps = (
            [splits],
            [np.minimum(-np.log(4 * share * (1 - share)), _LARGEST_HANDICAP)],
        )
        size = n // 4
        if self.window is None and size >= self.min_size:
            starts, long = half_overlapping(n, size)[:, None], round(_LONG_EPISODE * n)
            inner = starts[starts[:, 0] >= self.min_size][:-1]
            for begins, length in ((inner, size), (grid(0, n - long, 5)[1:-1, None], long)):
                rows.append(begins * [0, 1, 1, 0] + [0, 0, length, n])
                handicaps.append(np.full(len(begins), _EPISODE_HANDICAP))
            if size >= 2 * self.min_size:
                rows.append(starts + np.array([0, size // 2, size, size]))
                handicaps.append(np.full(len(rows[-1]), _LARGEST_HANDICAP))
        return np.concatenate(rows), np.concatenate(handicaps), len(splits)

    def locate(self, evidence: Evidence, start: int, first: int, last: int) -> np.ndarray:
        """The comparison at the best split of the times `first` to `last`, counted from `start`."""
        a, b = start + first, start + last
        at = best_split(evidence, a, b, a + self.min_size, b - self.min_size, self.at_once)
        return self.around(np.array([at - a]), b - a)[0] + first
