"""Small logs whose right reading is known."""

from collections import Counter

import numpy as np

HEADER = "time,source,target\n"


def rows(start, stop, each=3):
    """A few rows for each step, all different."""
    return [(t, f"v{t % 7}", f"w{(t + i) % 5}") for t in range(start, stop) for i in range(each)]


def text(some):
    return "".join(",".join(map(str, row)) + "\n" for row in some)


def counted(some):
    """What `Watch.edges` should give: every row but those of the last time, whose bin is open."""
    last = max(row[0] for row in some)
    return dict(Counter((t, frozenset([a, b])) for t, a, b in some if t < last))


def with_bursts(length, bursts, seed=0):
    """Mail among 20 people. In each burst, one of them writes to all the rest."""
    rng, found = np.random.default_rng(seed), []
    for t in range(length):
        found += [(t, *rng.choice(20, 2, replace=False).tolist()) for _ in range(15)]
        found += [(t, t % 20, other) for other in range(20) if t in bursts and other != t % 20]
    return found
