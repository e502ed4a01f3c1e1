"""Nulls that were written after the detectors, and set none of their constants."""

import numpy as np
import pandas as pd
from null_zoo import communities, memory, noise, sample
from scipy import signal, stats

from skgraphcp import GraphSeries


def pink_noise(rng, length):
    """Power falls as one over the frequency, so there is memory at every scale."""
    waves = np.fft.rfft(noise(rng, 4 * length), axis=0)
    return np.fft.irfft(waves / np.sqrt(np.arange(1, len(waves) + 1))[:, None], axis=0)[:length]


def resting_brain(rng, length):
    """Activity seen through the haemodynamic response, with the scanner's noise and drift."""
    seconds = np.arange(0, 32, rng.choice([0.8, 2]))
    response = stats.gamma.pdf(seconds, 6) - stats.gamma.pdf(seconds, 16) / 6
    values = signal.lfilter(response, 1, noise(rng, length + 40), axis=0)[40:]
    drift = np.outer(np.linspace(-1, 1, length), rng.standard_normal(values.shape[1]))
    return values / values.std() + drift + rng.uniform(0.2, 1) * rng.standard_normal(values.shape)


def spare_parts(rng, length):
    """Few orders of each part, most of them small and some in bulk."""
    shape = length, rng.choice([1, 5, 30])
    sizes = 1 + rng.negative_binomial(1, 1 / rng.uniform(1.5, 10, shape[1]), shape)
    return 1.0 * sizes * (rng.random(shape) < rng.uniform(0.05, 0.5, shape[1]))


def sessions(rng, length):
    """Machines that idle between jobs. Each job has its own load, and a lognormal length."""

    def machine():
        lengths = np.ceil(rng.lognormal([2, 0.8], 0.6, (length, 2))).astype(int)
        loads = rng.lognormal(0, 0.4, (length, 1)) * [0, 1]
        return np.repeat(loads, lengths.ravel())[rng.integers(20) :][:length]

    values = np.column_stack([machine() for _ in range(rng.choice([1, 3, 8]))])
    return values * rng.lognormal(0, 0.1, values.shape)


def stochastic_volatility(rng, length):
    return noise(rng, length) * np.exp(0.4 * memory(rng, (length, 1), rng.choice([0.8, 0.95])))


def trade(rng, length):
    """Dense, directed flows in proportion to the wandering sizes of both ends."""
    n = rng.integers(20, 41)
    steps = 0.03 * (rng.standard_normal((length, n)) + rng.standard_normal((length, 1)))
    sizes = np.exp(rng.standard_normal(n) + steps.cumsum(axis=0))
    flows = sizes[:, :, None] * sizes[:, None] * np.exp(0.2 * memory(rng, (length, n, n), 0.7))
    return GraphSeries(flows * (1 - np.eye(n)))


def seasons(rng, length):
    """A week, within a smooth season that the series may hold only part of."""
    angles = 2 * np.pi * (np.arange(length) / rng.uniform(50, 365) + rng.random())
    volume = np.resize([1, 1, 1, 1, 1, 0.5, 0.4], length) * np.exp(0.4 * np.sin(angles))
    return sample(rng, communities(rng), length, volume)


def rich_get_richer(rng, length):
    """From its birth, a network's newcomers each link to two others, favouring the well linked."""
    pace, ends, rows = rng.integers(2, 10), [0, 1], []
    for number in range(pace * length):
        for other in {ends[place] for place in rng.integers(len(ends), size=2)}:
            rows.append((number // pace, number + 2, other))
            ends += [number + 2, other]
    return GraphSeries.from_edges(pd.DataFrame(rows, columns=["time", "source", "target"]), freq=1)


def on_duty(rng, length):
    """People take turns of random length at a desk, where they meet far more of the others."""
    rates, mean = communities(rng), rng.choice([3, 8])
    activity = np.ones((length + 50, len(rates)))
    for start in np.flatnonzero(rng.random(len(activity)) < rng.uniform(2, 5) / mean):
        activity[start : start + rng.geometric(1 / mean), rng.integers(len(rates))] = 3
    return sample(rng, rates, length, activity=activity[50:])


def fashions(rng, length):
    """Interest in a vertex builds up and dies down again, with peaks of very unequal height."""
    rates = communities(rng)
    shape = (length + 80, len(rates))
    peaks = (rng.random(shape) < 0.02) * rng.lognormal(0, 0.8, shape)
    wave = stats.gamma.pdf(np.arange(40), 3, scale=rng.uniform(0.7, 2))
    interest = signal.lfilter(wave / wave.max(), 1, peaks, axis=0)[80:]
    return sample(rng, rates, length, activity=1 + interest)


STATIONARY_GRAPHS = {"on duty": on_duty, "fashions": fashions}
STATIONARY_SIGNALS = {
    "stochastic volatility": stochastic_volatility,
    "spare parts": spare_parts,
    "sessions": sessions,
}
DRIFTING = {
    "pink noise": pink_noise,
    "a resting brain": resting_brain,
    "trade": trade,
    "seasons": seasons,
    "the rich get richer": rich_get_richer,
}
NULLS = STATIONARY_GRAPHS | STATIONARY_SIGNALS | DRIFTING
