"""The move of a drifting signal at a detection. Means of long sides would mostly show the drift."""

import numpy as np
from scipy import special

from skgraphcp._stats.explain.sides import Sides

# The rows compared on each side, as wide as the edges that AutoDetector tries.
_WIDTHS = (1, 3, 9)
# The fewest stretches, apart from each other, that show the usual move.
FEWEST_STRETCHES = 3


def largest_jumps(
    values: np.ndarray, sides: Sides, plain: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For each column the levels, of shape (2, columns), and the deviate of its clearest jump.

    The nearest rows on each side are compared, and set against the same comparison at other times.
    If the values are logs or the like, `plain` gives the levels.
    """
    levels, deviates = np.full((2, values.shape[1]), np.nan), np.zeros(values.shape[1])
    for width in _WIDTHS:
        near, rows = sides.nearest(width)
        own = near.seen_means(values[rows])
        starts = np.arange(0, len(values) - len(rows) + 1, max(len(near.after) // 4, 1))
        cut = len(sides.before)
        starts = starts[(starts >= cut) | (starts + len(rows) <= cut)]
        worth = len(starts) * max(len(near.after) // 4, 1) / len(near.before)
        if worth < FEWEST_STRETCHES:
            continue
        moves = np.array(
            [np.diff(near.seen_means(values[at:][: len(rows)]), axis=0)[0] for at in starts]
        )
        jump, moves = own[1] - own[0], np.ma.masked_invalid(moves)
        drift = moves.mean(axis=0).filled(np.nan)
        usual = moves.std(axis=0).filled(np.nan) + 1e-9
        student = np.nan_to_num((jump - drift) / usual)
        normal = as_normal(student, worth)
        # A rise that only falls short of the usual one is no fall.
        better = (student * jump > 0) & (abs(normal) > abs(deviates))
        own = own if plain is None else near.seen_means(plain[rows])
        levels[:, better], deviates[better] = own[:, better], normal[better]
    return levels, deviates


def as_normal(student: np.ndarray, freedom: np.ndarray | float) -> np.ndarray:
    """The normal deviates that are as rare as these of Student's law."""
    return np.copysign(special.ndtri(special.stdtr(freedom, -abs(student)).clip(1e-300)), student)
