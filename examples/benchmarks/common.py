"""What the benchmarks share: seeded repetition, intervals and Markdown tables."""

import argparse
import zlib

import numpy as np
from joblib import Parallel, delayed
from scipy import stats


def options(description, **extra):
    """The flags of every study. `extra` maps further flags to their argparse settings."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--scale", type=float, default=1.0, help="multiply the number of series")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    parser.add_argument("--only", default="", help="run only the rows whose name contains this")
    for name, settings in extra.items():
        parser.add_argument(f"--{name}", **settings)
    return parser.parse_args()


def repeat(trial, count, name, args):
    """Stack `trial(seed)` over seeds that follow from the name of the cell alone."""
    first, count = zlib.crc32(name.encode()) // 4, max(2, round(count * args.scale))
    return np.array(Parallel(args.jobs)(delayed(trial)(first + i) for i in range(count)), float)


def rate(outcomes):
    """The percentage with its 95% interval, from one outcome or one share per series.

    Alarms within a series are dependent, so a share's interval comes from the spread of series.
    """
    outcomes = np.asarray(outcomes, float)
    if np.isin(outcomes, (0, 1)).all():
        low, high = stats.binomtest(int(outcomes.sum()), len(outcomes)).proportion_ci(
            method="wilson"
        )
    else:
        low, high = outcomes.mean() + np.array([-1.96, 1.96]) * stats.sem(outcomes)
    return f"{100 * outcomes.mean():.1f} ({100 * max(low, 0):.1f}-{100 * high:.1f})"


def header(*names):
    """Start a table."""
    print()
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells):
    """Print a row at once, with floats to two places."""
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts).replace("nan", "-") + " |", flush=True)
