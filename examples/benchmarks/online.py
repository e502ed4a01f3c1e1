"""AutoDetector in a stream: its false alarms on the null zoo, and its delay against strength."""

from functools import partial

import null_zoo as zoo
import numpy as np
from common import header, options, repeat, row
from scipy import stats

from skgraphcp import AutoDetector, Stream
from skgraphcp.datasets import make_block_changes, make_chatter, make_correlation_changes

NULLS = {
    "Used in the design": zoo.GRAPHS | zoo.SIGNALS,
    "Held out": zoo.HELD_OUT | zoo.LATE_GRAPHS | zoo.LATE_SIGNALS,
}
# The times before the change and after it.
GRAPHS, SIGNALS = (50, 20), (150, 50)


def blocks(kind, strength, seed):
    shape = {"changes": GRAPHS[0], "kind": kind, "strength": strength}
    return make_block_changes(sum(GRAPHS), random_state=seed, **shape)[0]


def chatter(q, seed):
    return make_chatter(sum(GRAPHS), changes=GRAPHS[0], q=q, duration=3, random_state=seed)[0]


def signals(level, spread, seed):
    values = np.random.default_rng(seed).normal(size=(sum(SIGNALS), 10))
    values[SIGNALS[0] :, :3] = level + spread * values[SIGNALS[0] :, :3]
    return values


def correlated(correlation, seed):
    shape = {"changes": SIGNALS[0], "correlation": (0, correlation)}
    return make_correlation_changes(sum(SIGNALS), random_state=seed, **shape)[0]


CHANGES = {
    **{f"Density times {1 + s:g}": partial(blocks, "density", s) for s in (1, 0.5, 0.25, 0.15)},
    "Density times 0.5": partial(blocks, "density", -0.5),
    **{f"Split, contrast {s:g}": partial(blocks, "split", s) for s in (1, 0.7, 0.5)},
    **{f"{50 * s:g}% change group": partial(blocks, "membership", s) for s in (0.6, 0.3)},
    **{f"Ten vertices chatter, q = {q:g}": partial(chatter, q) for q in (0.9, 0.7, 0.5)},
    **{f"Level up {s:g} deviations": partial(signals, s, 1) for s in (3, 1.5)},
    "Spread times 3": partial(signals, 0, 3),
    **{f"Correlation 0 to {c:g}": partial(correlated, c) for c in (0.7, 0.4)},
}


def false_alarms(make, length, seed):
    found = Stream(AutoDetector()).update(make(np.random.default_rng(seed), length))
    return len(found), np.isfinite(found.statistic).sum()


def delay(make, seed):
    """The first report after the change: its delay and its error in time; and how many came."""
    X = make(seed)
    change = GRAPHS[0] if len(X) == sum(GRAPHS) else SIGNALS[0]
    found = Stream(AutoDetector()).update(X)
    later = np.flatnonzero(found.noticed >= change)
    if not len(later):
        return np.inf, np.nan, 0
    return found.noticed[later[0]] - change + 1, abs(found.indices[later[0]] - change), len(later)


def per_hundred(alarms, times):
    low, high = stats.gamma.ppf([0.025, 0.975], [max(alarms, 1e-9), alarms + 1]) * 100 / times
    return f"{100 * alarms / times:.3f} ({low:.3f}-{high:.3f})"


def main():
    args = options(__doc__, length={"type": int, "default": 250, "help": "of each null"})
    for group, nulls in NULLS.items():
        chosen = {name: make for name, make in nulls.items() if args.only in f"{group}: {name}"}
        if chosen:
            header(group, "Times tested", "False alarms", "Per 100 times (95% interval)")
            total = np.zeros(2, int)
            for name, make in chosen.items():
                trial = partial(false_alarms, make, args.length)
                counts = repeat(trial, 5, f"online {name}", args).sum(axis=0).astype(int)
                row(name, counts[1], counts[0], per_hundred(*counts))
                total += counts
            row("All", total[1], total[0], per_hundred(*total))
    chosen = {name: make for name, make in CHANGES.items() if args.only in f"Delay: {name}"}
    if chosen:
        header("Change", "Noticed", "Median delay", "Longest", "Dated within 2", "Reported twice")
    for name, make in chosen.items():
        count = 10 if make.func in (signals, correlated) else 20
        delays, errors, counts = repeat(partial(delay, make), count, name, args).T
        seen = counts > 0
        cells = [f"{one(delays[seen]):g}" if seen.any() else "-" for one in (np.median, np.max)]
        row(name, f"{seen.sum()} of {len(seen)}", *cells, (errors <= 2).sum(), (counts > 1).sum())


if __name__ == "__main__":
    main()
