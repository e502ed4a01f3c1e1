"""Timing and peak memory."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np


def timed(call, budget=1.0, clock=time.process_time):
    """The best time of as many calls as fit in `budget` seconds, and the result."""
    best, spent = np.inf, 0.0
    while spent < budget:
        began = clock()
        result = call()
        best, spent = min(best, clock() - began), spent + max(clock() - began, 0.02)
    return best, result


def peak_megabytes():
    """This process's largest resident size so far."""
    if sys.platform == "linux":  # Here getrusage would include the parent's peak.
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _with_peak(function, *arguments):
    return function(*arguments), peak_megabytes()


def in_new_process(function, *arguments):
    """The result, and the peak memory of a new process that computes it, Python included."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def seconds(value):
    return f"{1000 * value:.2g} ms" if value < 0.01 else f"{value:.3g} s"


def ratio(theirs, ours):
    return f"{theirs / ours:,.0f}" if theirs >= 20 * ours else f"{theirs / ours:.1f}"
