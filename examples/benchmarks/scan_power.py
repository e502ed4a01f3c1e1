"""The scan: false alarms, power beside that of the true null quantile, and Phi against Psi."""

import itertools
from functools import partial

import numpy as np
from common import header, options, rate, repeat, row

from skgraphcp import ScanStatisticDetector, detect
from skgraphcp.datasets import make_chatter

# The background, the chatty block, and an event that the best threshold finds about half the time.
MODELS = {
    "Erdos-Renyi, sparse": {"p": 0.02, "chatty_size": 0, "q": 0.45},
    "Erdos-Renyi, dense": {"p": 0.3, "chatty_size": 0, "q": 1.0, "group_size": 22},
    "Blocks, sparse": {"p": 0.02, "h": 0.3, "chatty_size": 20, "q": 0.55},
    "Blocks, dense": {"p": 0.3, "h": 0.7, "chatty_size": 20, "q": 1.0, "group_size": 22},
}
VARIANTS = (("psi", 0), ("psi", 1), ("phi", 1), ("psi", 2), ("phi", 2))
PAIRS = (("psi", 0), ("phi", 0), ("psi", 1), ("phi", 1))
LENGTH = 60


def last_is_an_event(variants, model, seed):
    """For each variant, the statistic and the threshold at the tested times."""
    X, _ = make_chatter(LENGTH, changes=LENGTH - 1, random_state=seed, **model)
    found = (detect(ScanStatisticDetector(locality=name, k=k), X) for name, k in variants)
    return [(one.statistic[20:], one.threshold[20:]) for one in found]


def powers(runs):
    """False alarms per series; and power at the detector's threshold and at the true quantile."""
    statistic, threshold = runs[:, 0], runs[:, 1]
    alarms, best = statistic > threshold, np.quantile(statistic[:, :-1], 0.99)
    return alarms[:, :-1].mean(axis=1), alarms[:, -1].mean(), (statistic[:, -1] > best).mean()


def calibration(args):
    header("Model", "Statistic", "False alarms, %", "Power", "With the true quantile")
    for name, model in MODELS.items():
        runs = repeat(partial(last_is_an_event, VARIANTS, model), 300, name, args)
        for i, (locality, k) in enumerate(VARIANTS):
            false, power, best = powers(runs[:, i])
            row(name, f"{locality.title()}, k={k}", rate(false), power, best)


def one_step(model, seed):
    """The paper's S(1, 0, k), on an ordinary step and then on the step into an event."""
    X, _ = make_chatter(3, changes=2, random_state=seed, **model)
    detectors = (
        ScanStatisticDetector(locality=name, k=k, vertex_window=1, window=0) for name, k in PAIRS
    )
    return [detect(detector, X).statistic[1:] for detector in detectors]


def phi_against_psi(args):
    """Power at the true 5% threshold, with 160 ordinary, 25 chatty and 15 changing vertices."""
    header("h", "q", *(f"{locality.title()}, k={k}" for locality, k in PAIRS))
    for h, q in itertools.product((0.1, 0.5, 0.9), (0.5, 0.8)):
        model = {"n_vertices": 200, "p": 0.1, "h": h, "q": q, "chatty_size": 25, "group_size": 15}
        runs = repeat(partial(one_step, model), 600, f"{h} {q}", args)
        row(h, q, *(runs[..., 1] > np.quantile(runs[..., 0], 0.95, axis=0)).mean(axis=0))


if __name__ == "__main__":
    args = options(__doc__)
    for study in (calibration, phi_against_psi):
        if args.only in study.__name__:
            study(args)
