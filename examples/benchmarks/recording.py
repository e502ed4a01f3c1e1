"""AutoDetector on signals that are not all recorded in every row.

Each scheme takes one full column, and returns it as it would be logged.
"""

from functools import partial

import null_zoo
import numpy as np
import pandas as pd
from common import header, options, rate, repeat, row

import skgraphcp as sg


def kept(column, rows):
    return np.where(rows, column, np.nan)


def held(column):
    return pd.Series(column).ffill().to_numpy()


def slower(rng, column):
    return kept(column, np.arange(len(column)) % rng.choice([2, 3, 7, 12]) == 0)


def slower_and_held(rng, column):
    return held(slower(rng, column))


def at_random(rng, column):
    return kept(column, rng.random(len(column)) < rng.uniform(0.1, 0.9))


def late(rng, column):
    return kept(column, np.arange(len(column)) > rng.uniform(0.2, 0.7) * len(column))


def outages(rng, column):
    return kept(column, null_zoo.switches(rng, len(column), 0.96, 0.75))


def rounds(rng, column):
    """Someone comes by every five to nine rows."""
    return kept(column, np.isin(np.arange(len(column)), rng.integers(5, 10, len(column)).cumsum()))


def by_day(rng, column):
    return kept(column, np.arange(len(column)) % 24 < rng.integers(8, 17))


def new_logger(rng, column):
    """Every row is kept only from some time on."""
    later = np.arange(len(column)) > rng.uniform(0.2, 0.8) * len(column)
    return np.where(later, column, slower(rng, column))


def held_at_random(rng, column):
    return held(at_random(rng, column))


SCHEMES = {
    "Every row": lambda rng, column: column,
    "Every 2 to 12 rows": slower,
    "The same, and copied into the rows between": slower_and_held,
    "10% to 90% of the rows": at_random,
    "A late start": late,
    "Outages": outages,
    "Every five to nine rows": rounds,
    "By day only": by_day,
    "At a faster pace from some time on": new_logger,
    "At random, and copied into the rows between": held_at_random,
}


def logged(rng, X, scheme):
    """Up to three columns follow the scheme, the first among them."""
    for index in range(min(rng.integers(1, 4), X.shape[1])):
        X[:, index] = scheme(rng, X[:, index])
    return X


def any_detection(scheme, seed):
    rng, kinds = np.random.default_rng(seed), list(null_zoo.SIGNALS.values())
    X = kinds[rng.integers(len(kinds))](rng, 300)
    return sg.AutoDetector().fit_predict(logged(rng, X, scheme)).any()


def shift_found(scheme, column, seed):
    rng = np.random.default_rng(seed)
    X, at = rng.normal(size=(300, 5)), rng.integers(120, 240)
    X[at:, column] += 3
    return (abs(sg.detect(sg.AutoDetector(), logged(rng, X, scheme)).indices - at) <= 15).any()


if __name__ == "__main__":
    args = options(__doc__)
    header("Recorded", "False detection, %", "A shift in one is found", "In a full one")
    for name, scheme in SCHEMES.items():
        if args.only in name:
            false = repeat(partial(any_detection, scheme), 100, name, args)
            shifts = (partial(shift_found, scheme, column) for column in (0, -1))
            row(name, rate(false), *(repeat(one, 20, name, args).mean() for one in shifts))
