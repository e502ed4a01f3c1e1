"""AutoDetector on simulations. --only takes nulls, months, simulators, split or few_signals."""

from functools import partial

import accuracy
import late_nulls
import null_zoo
import numpy as np
import pandas as pd
from common import header, options, rate, repeat, row

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes

# The number of series of each length.
LENGTHS = {20: 60, 60: 60, 200: 20, 1000: 4}
# Nulls that were written later, but have had a part in the design.
SHAPED = (
    "finite lives",
    "busy spells",
    "shared rooms",
    "skewed counts",
    "rounded averages",
    "quiet nights",
)


def any_detection(make, length, seed):
    return sg.AutoDetector().fit_predict(make(np.random.default_rng(seed), length)).any()


def nulls(args):
    held_out = null_zoo.HELD_OUT | null_zoo.LATE_GRAPHS | null_zoo.LATE_SIGNALS
    held_out |= null_zoo.CYCLIC_SIGNALS | null_zoo.LATER_GRAPHS | null_zoo.LATE_LOGS
    held_out |= late_nulls.NULLS
    design = null_zoo.GRAPHS | null_zoo.SIGNALS | null_zoo.LOGS
    design |= null_zoo.SMOOTH_SIGNALS | null_zoo.SMOOTH_GRAPHS | null_zoo.INTERMITTENT
    design["weekly orders"] = null_zoo.weekly_orders
    design |= {name: held_out.pop(name) for name in SHAPED}
    for title, zoo in (("Held out", held_out), ("Null", design)):
        header(title, *(f"T = {length}" for length in LENGTHS), "All, %")
        table = []
        for name, make in zoo.items():
            trials = ((partial(any_detection, make, T), count, T) for T, count in LENGTHS.items())
            cells = [repeat(trial, count, f"{name} {T}", args) for trial, count, T in trials]
            row(name, *(f"{one.sum():.0f}/{len(one)}" for one in cells), rate(np.hstack(cells)))
            table.append(cells)
        columns = [np.hstack(column) for column in zip(*table, strict=True)]
        row("**All, %**", *map(rate, columns), rate(np.hstack(columns)))


def monthly_marks(graphs, length, seed):
    """The detections with and without dates, where one or two days of each month are busy."""
    rng = np.random.default_rng(seed)
    days = pd.date_range("2020-01-01", periods=2000)[rng.integers(1000) :][:length]
    volume = np.where(days.day_of_week < 5, 1, rng.uniform(0.2, 1))
    volume *= np.exp(0.1 * null_zoo.memory(rng, length, 0.8))
    for rule in rng.choice(["ME", "MS", "BME", "BMS", "WOM-3FRI"], rng.integers(1, 3), False):
        busy = days.isin(pd.date_range(days[0], days[-1], freq=rule))
        volume[busy] *= 1 + rng.uniform(0.5, 3) * rng.lognormal(0, 0.2, busy.sum())
    if graphs:
        X = null_zoo.sample(rng, null_zoo.communities(rng), length, volume).to_numpy()
        dated = sg.GraphSeries(X, times=days)
    else:
        X = rng.poisson(np.outer(volume, rng.uniform(50, 2000, rng.integers(1, 8))))
        dated = pd.DataFrame(X, days)
    return [sg.AutoDetector().fit_predict(one).sum() for one in (dated, X)]


def months(args):
    header("Busy days each month", "Series with a detection, %", "Detections", "Without the dates")
    for kind in ("Graphs", "Signals"):
        for length in (100, 200, 400):
            name = f"{kind}, {length} days"
            marks = repeat(partial(monthly_marks, kind == "Graphs", length), 40, name, args)
            row(name, rate(marks[:, 0] > 0), *marks.mean(axis=0))


def simulator_score(make, seed):
    case = make(seed)
    return accuracy.score(case, accuracy.ours([sg.AutoDetector()], case, seed))


def simulators(args):
    """AutoDetector's row of the accuracy tables, on the same series."""
    header("Simulator", "Event F1", "Location error")
    for name, make in accuracy.SIMULATORS.items():
        runs = repeat(partial(simulator_score, make), 30, name, args)
        row(name, *np.ma.masked_invalid(runs).mean(axis=0).filled(np.nan))


def split_found(detector, strength, seed):
    X, _ = make_block_changes(n_vertices=1000, p=0.01, strength=strength, random_state=seed)
    return (np.abs(sg.detect(detector, X).indices - 30) <= 2).any()


def split(args):
    """Two communities appear halfway through 60 graphs of 1,000 vertices and mean degree 10."""
    strengths = (0.1, 0.125, 0.15, 0.2, 0.25)
    header("Found within 2, at strength", *map(str, strengths))
    for detector in (sg.AutoDetector(), sg.SpectralCUSUM(random_state=0)):
        trials = (partial(split_found, detector, strength) for strength in strengths)
        row(type(detector).__name__, *(repeat(one, 6, "split", args).mean() for one in trials))


def few_found(kind, size, length, count, changed, seed):
    rng = np.random.default_rng(seed)
    X, at = rng.normal(size=(length, count)), int(length * rng.uniform(0.35, 0.65))
    later = X[at:, :changed]
    if kind == "Level up by":
        later += size
    elif kind == "Spread times":
        later *= size
    else:
        later[:] = np.sqrt(1 - size) * later + np.sqrt(size) * rng.normal(size=(len(later), 1))
    return (np.abs(sg.detect(sg.AutoDetector(), X).indices - at) <= 10).any()


def few_signals(args):
    """A lasting change in a few of some independent normal signals."""
    sizes = {"Level up by": (1.5, 3), "Spread times": (2, 4, 10), "Correlation": (0.6, 0.9, 0.99)}
    shapes = [(T, *one) for T in (80, 250) for one in ((3, 2), (10, 2), (40, 3))]
    header("Found within 10 rows", *(f"{m} of {n}, T = {T}" for T, n, m in shapes))
    for kind, size in ((name, one) for name in sizes for one in sizes[name]):
        trials = ((partial(few_found, kind, size, *one), f"{kind} {size} {one}") for one in shapes)
        row(f"{kind} {size:g}", *(repeat(one, 20, name, args).mean() for one, name in trials))


if __name__ == "__main__":
    args = options(__doc__)
    for study in (nulls, months, simulators, split, few_signals):
        if args.only in study.__name__:
            study(args)
