"""The NEDM paper's Figures 1 and 2: size and power of the sieve against the asymptotic test."""

from functools import partial

import numpy as np
from common import header, options, repeat, row
from scipy.signal import lfilter

from skgraphcp import NEDMDetector

METHODS = ("asymptotic", "sieve", "auto")
SHIFTS = (0.0, 0.5, 1.0, 2.0)


def rejections(methods, phi, seed):
    """AR(1) series of 100 values with unit innovations, whose mean rises halfway."""
    noise = lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=200))[100:]
    settings = {"n_resamples": 199, "overlap": 0, "random_state": seed}
    series = [noise + shift * (np.arange(100) >= 50) for shift in SHIFTS]
    return [
        [NEDMDetector(method=m, **settings).fit_predict(x).any() for m in methods] for x in series
    ]


if __name__ == "__main__":
    args = options(__doc__)
    methods = [name for name in METHODS if args.only in name]
    print("Each cell: " + " / ".join(methods))
    header("Coefficient", "Size", *(f"Power, shift {shift:g}" for shift in SHIFTS[1:]))
    for phi in (-0.9, -0.5, 0.1, 0.5, 0.9):
        rates = repeat(partial(rejections, methods, phi), 500, f"phi {phi}", args).mean(axis=0)
        row(f"{phi:g}", *(" / ".join(f"{rate:.2f}" for rate in cell) for cell in rates))
