"""AutoDetector on simulations. --only takes nulls, simulators, split or speed."""

from functools import partial

import accuracy
import null_zoo
import numpy as np
from common import header, options, rate, repeat, row
from timing import in_new_process, seconds, timed

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes

# The number of series of each length.
LENGTHS = {20: 60, 60: 60, 200: 20, 1000: 2}


def any_detection(make, length, seed):
    return sg.AutoDetector().fit_predict(make(np.random.default_rng(seed), length)).any()


def nulls(args):
    for title, zoo in (
        ("Null", null_zoo.GRAPHS | null_zoo.SIGNALS),
        ("Held out", null_zoo.HELD_OUT),
    ):
        header(title, *(f"T = {length}" for length in LENGTHS), "All, %")
        table = []
        for name, make in zoo.items():
            trials = ((partial(any_detection, make, T), count, T) for T, count in LENGTHS.items())
            cells = [repeat(trial, count, f"{name} {T}", args) for trial, count, T in trials]
            row(name, *(f"{one.sum():.0f}/{len(one)}" for one in cells), rate(np.hstack(cells)))
            table.append(cells)
        columns = [np.hstack(column) for column in zip(*table, strict=True)]
        row("**All, %**", *map(rate, columns), rate(np.hstack(columns)))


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


def run_once(length, n):
    X, _ = make_block_changes(length, n_vertices=n, p=10 / n, random_state=0)
    sg.detect(sg.AutoDetector(), X[:10])
    return timed(lambda: sg.detect(sg.AutoDetector(), X))[0]


def speed(args):
    """The unit is a pass of dense eigvalsh over 200 graphs of 1,000 vertices, in the same run."""
    X, _ = make_block_changes(200, n_vertices=1000, p=0.01, random_state=0)
    unit, _ = timed(lambda: [np.linalg.eigvalsh(graph.toarray()) for graph in X])
    header("Graphs", "Vertices", "Time", "In passes of eigvalsh", "Peak MB")
    for length, n in ((200, 1000), (50, 2000), (50, 20_000), (1000, 100), (10_000, 100)):
        time, peak = in_new_process(run_once, length, n)
        row(f"{length:,}", f"{n:,}", seconds(time), time / unit, round(peak))


if __name__ == "__main__":
    args = options(__doc__)
    for study in (nulls, simulators, split, speed):
        if args.only in study.__name__:
            study(args)
