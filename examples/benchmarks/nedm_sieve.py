"""The NEDM paper's Figures 1 and 2: size and power of the sieve against the asymptotic test.

Then the default test's limit: a faint, slow level under white noise.
"""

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


def fires_on_a_faint_level(phi, share, length, seed):
    rng = np.random.default_rng(seed)
    level = lfilter([1], [1, -phi], rng.normal(size=length + 200))[200:] * np.sqrt(1 - phi**2)
    series = np.sqrt(share) * level + np.sqrt(1 - share) * rng.normal(size=length)
    return NEDMDetector(n_resamples=99, overlap=0, random_state=seed).fit_predict(series).any()


if __name__ == "__main__":
    args = options(__doc__)
    methods = [name for name in METHODS if args.only in name]
    print("Each cell: " + " / ".join(methods))
    header("Coefficient", "Size", *(f"Power, shift {shift:g}" for shift in SHIFTS[1:]))
    for phi in (-0.9, -0.5, 0.1, 0.5, 0.9):
        rates = repeat(partial(rejections, methods, phi), 500, f"phi {phi}", args).mean(axis=0)
        row(f"{phi:g}", *(" / ".join(f"{rate:.2f}" for rate in cell) for cell in rates))
    if "auto" in methods:
        header("Coefficient", "Share", "False changes, T = 140", "T = 400")
        seeds = range(max(2, round(100 * args.scale)))
        for level in ((0.9, 0.5), (0.95, 0.3)):
            counts = (sum(fires_on_a_faint_level(*level, n, s) for s in seeds) for n in (140, 400))
            row(*level, *counts)
