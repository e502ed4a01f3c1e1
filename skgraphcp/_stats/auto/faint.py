"""Events that are faint one by one, but large, and too many to be chance.

A short series with several regimes makes each of its changes look like the usual movement. So those
that would pass if alpha were 1 are also tested as a group (Zaykin et al. 2002). Events that pass
alone lend the group nothing, so a true change brings no false ones with it.
"""

import numpy as np
from scipy import special

from skgraphcp._stats.auto.evidence import Witness
from skgraphcp._stats.auto.movement import Clock

# A faint event must explain this share of all the variation, on average over the views. Smaller
# ones are the ordinary life of any long log.
_LARGE = 0.02
# The group is held to this share of the level of a single event.
_SHARE = 0.5


def large_shapes(witnesses: list[Witness], clock: Clock) -> np.ndarray:
    """Which shapes explain much of the plain sum of squares, beyond the known events."""
    without_levels, rest = (
        np.eye(len(known)) - known @ np.linalg.pinv(known)
        for known in (clock.levels(), witnesses[0].model.known)
    )
    tables = [one.model.products for one in witnesses]
    variation = np.mean([table / np.vdot(without_levels, table) for table in tables], axis=0)
    shapes = witnesses[0].shapes
    return shapes.forms(rest @ variation @ rest) > _LARGE * shapes.forms(rest).clip(1e-6)


def together(evidence: np.ndarray) -> float:
    """The evidence of all the faint events of a series, each of which has more than 0.

    By chance their number is Poisson with mean 1, and the evidence of each is exponential.
    """
    counts = np.arange(1, 100)
    chances = np.exp(-1 - special.gammaln(counts + 1))
    return float(np.log(_SHARE / max(chances @ special.gammaincc(counts, evidence.sum()), 1e-300)))
