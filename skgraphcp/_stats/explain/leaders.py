"""Which signals stand out at a detection, in which measures, and in what order."""

import numpy as np

from skgraphcp._stats.explain.sides import OWN_CYCLES, Sides
from skgraphcp._stats.explain.signals import CONFIRMED, Comparison

# The detector's own leaders are those with this part of the first one's score.
BESIDE_FIRST = 0.3
# A spread or a correlation that the detector did not report needs this multiple of the bar, and
# this many rows on each side. Its error is itself uncertain, and far too small in short sides.
_ASIDE, _ASIDE_ROWS = 2, 30


def standing_out(
    found: Comparison, sides: Sides, bar: float, lead: int | None, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each signal stands out in each measure, and scores that put those first that do.

    `lead` is the measure in which a detector saw the change, and `shares` its signals' parts in it.
    """
    deviates = abs(found.deviates)
    clear = deviates > bar
    if lead is None:
        return clear & (np.arange(len(clear))[:, None] == deviates.argmax(axis=0)), deviates
    # The detector has tested its own measure, so there the leaders need not pass the bar again.
    # They must be among the clearest here too, as a mere trend can give a large share.
    own, leading = deviates[lead], np.arange(len(clear))[:, None] == lead
    least = max(CONFIRMED, abs(found.jumps if lead == 0 and shares.any() else own).max() / 2)
    clear[lead] |= (shares >= BESIDE_FIRST * shares.max()) & (own > least)
    if clear[lead].any():
        asides = clear.copy()
        asides[1:] = deviates[1:] > _ASIDE * bar
        fewest = max(_ASIDE_ROWS, OWN_CYCLES * sides.period)
        asides[1:] &= min(len(sides.before), len(sides.after)) >= fewest
        if lead == 0:  # These change with the level, or with the pace of a drift.
            asides[1:] &= ~(clear[0] | [found.wandering, found.drifting])
        clear = np.where(leading, clear, asides)
    else:
        clear[lead] = (shares > shares.sum() / 2) & (own > 0)
    # Below 1 if a signal does not stand out, and above 2 if it does so in the detector's measure.
    scores = deviates / (1 + deviates) * (clear | leading) + clear
    if shares.any():
        scores[lead, clear[lead]] = 1 + shares[clear[lead]] / shares.max()
    scores[lead] += clear[lead]
    return clear, scores
