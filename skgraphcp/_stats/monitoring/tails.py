"""P-values for a value standardised by a short window, learned from the past alone.

The null is a family of processes: a Gaussian AR(1) series Z with some `memory`, bent into
(exp(skew Z) - 1) / skew. Skew 0 is normal, 0.35 is close to the Gumbel law of a maximum, and more
is heavier. For each member the exact finite-window distribution of the score is tabulated once. A
monitor starts from the member that theory suggests, and at each time averages the tail probability
over the members, weighted by how well they explain what came before.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from skgraphcp._stats.monitoring.baseline import deviation

# The grid of the family. Skews lie closer together where most statistics do.
_SKEWS = np.array([0.0, 0.12, 0.25, 0.38, 0.52, 0.68, 0.88, 1.15])
_MEMORIES = np.array([0.0, 0.3, 0.6, 0.8, 0.94])
# The scan floors a deviation at 1. What matters is that floor over the typical deviation, so this
# ratio is a third unknown. It is tabulated on the coarse grid and interpolated to the fine one.
_COARSE_FLOORS = np.geomspace(0.3, 5, 7)
_FLOORS = np.geomspace(0.3, 5, 19)
# Survival curves are stored at these scores: evenly spaced near 0, geometrically in the tail.
_AXIS = np.concatenate([np.arange(-2.4, 0, 0.6), np.arange(0, 3.2, 0.16), np.arange(3.2, 9, 0.7)])
_SCORES = np.sinh(_AXIS)
# The windows over which each curve is averaged.
_N_WINDOWS = 1500
# A longer window uses this one's table, which is slightly cautious and keeps the cost bounded.
_MAX_WINDOW = 150
# Only the upper tail has to be right, so scores below 0.5 count alike when members are weighed.
_CENSORED = int(np.searchsorted(_SCORES, 0.5))

# The next constants are choices, not derivations. examples/benchmarks/calibration.py checks the
# false alarms that they give, and scan_power.py and fusion_power.py the power.
# The share of past scores that may be true anomalies, which must not be taken for a heavy tail.
_ANOMALIES = 0.02
# The prior is a normal bump of this width around the expected skew or memory, of total weight 1.
_SKEW_WIDTH, _MEMORY_WIDTH = 0.08, 0.12
# Every member gets this much besides, so that the data can overrule the expectation.
_ANY_SKEW, _ANY_MEMORY = 0.004, 0.025
# The most that one window can count against a memory, in log likelihood. A window that holds an
# anomaly fits no member.
_WORST_FIT = -5
# Variances added to those of a window's roughness and of the log of the typical deviation, since
# the truth lies between the points of the grid.
_ROUGHNESS_SLACK, _FLOOR_SLACK = 1e-3, 0.005

# Log weights are cut off this far below the best, so that no member is ruled out for good.
_LEAST_LOG_WEIGHT = -15
# Limits frozen on fewer values than this are pulled so far towards each of them that the values'
# own scores understate the tail.
_MIN_FROZEN = 30
# Times weighed at once, which bounds the memory used.
_CHUNK = 2000


class Design(NamedTuple):
    """How a score is made: the window's length, and the `kind` of its deviation.

    `floored` keeps the deviation at 1 or more. `frozen` means that the window lies so long before
    the value that the two are independent.
    """

    window: int
    kind: str = "sd"
    floored: bool = False
    frozen: bool = False


class Prior(NamedTuple):
    """The skew that theory suggests, for all times or for each, and the expected memory."""

    skew: float | np.ndarray
    memory: float = 0.0


class _Table(NamedTuple):
    survival: np.ndarray  # (skews, memories, floors, scores)
    roughness: np.ndarray  # The mean and variance of `_roughness`: (2, skews, memories)
    likelihoods: np.ndarray  # `_bin_likelihoods` of the survival curves


def _roughness(history: np.ndarray) -> np.ndarray:
    """The log of von Neumann's ratio of each window, which falls with memory; NaN if constant."""
    variance = history.var(axis=-1)
    steps = np.mean(np.diff(history, axis=-1) ** 2, axis=-1)
    varies = variance > 1e-24 * np.abs(history).max(axis=-1) ** 2
    return np.log(np.divide(steps, variance, out=np.full_like(steps, np.nan), where=varies))


def _normal_windows(window: int) -> np.ndarray:
    """A fixed set of windows of independent normal values, to average over.

    A normal window's mean, spread and shape are independent. The mean and spread matter most to a
    score, so they take evenly spaced quantiles of their laws; only the shape is drawn at random.
    """
    rng = np.random.default_rng(0)
    points = rng.standard_normal((_N_WINDOWS, window))
    mean = points.mean(axis=1, keepdims=True)
    shape = (points - mean) / np.linalg.norm(points - mean, axis=1, keepdims=True)
    levels = (np.arange(_N_WINDOWS) + 0.5) / _N_WINDOWS
    radius = np.sqrt(special.chdtri(window - 1, levels))
    return shape * radius[:, None] + rng.permutation(special.ndtri(levels))[:, None] / window**0.5


@lru_cache(maxsize=64)
def _table(design: Design) -> _Table:
    """Given a window, the next Z is normal, so a score's tail is a mean of normal tails."""
    floors = _COARSE_FLOORS if design.floored else np.zeros(1)
    survival = np.empty((len(_SKEWS), len(_MEMORIES), len(floors), len(_SCORES)))
    roughness = np.empty((2, len(_SKEWS), len(_MEMORIES)))
    white = _normal_windows(design.window)
    lags = np.abs(np.subtract.outer(np.arange(design.window), np.arange(design.window)))
    for m, memory in enumerate(_MEMORIES):
        z = white @ np.linalg.cholesky(memory**lags).T
        carried = 0.0 if design.frozen else memory
        for s, skew in enumerate(_SKEWS):
            history = np.expm1(skew * z) / skew if skew else z
            sigma, feature = deviation(history, design.kind), _roughness(history)
            roughness[:, s, m] = feature.mean(), feature.var() + _ROUGHNESS_SLACK
            scale = np.maximum(sigma, floors[:, None] * np.exp(np.log(sigma).mean()))
            limit = history.mean(axis=1) + _SCORES[:, None] * scale[:, None, :]
            if skew:
                limit = np.log(np.maximum(1 + skew * limit, 1e-30)) / skew
            beyond = special.ndtr((carried * z[:, -1] - limit) / np.sqrt(1 - carried**2))
            survival[s, m] = beyond.mean(axis=-1) + 1e-300
    if design.floored:
        curve = interpolate.PchipInterpolator(np.log(floors), np.log(survival), axis=2)
        survival = np.minimum.accumulate(np.exp(curve(np.log(_FLOORS))), axis=-1)
    return _Table(survival, roughness, _bin_likelihoods(survival.reshape(-1, len(_SCORES))))


def _log_prior(prior: Prior, count: int) -> np.ndarray:
    """The log weight of each member before any data, shaped (count, skews, memories)."""
    skew = np.exp(
        -0.5 * ((_SKEWS - np.broadcast_to(prior.skew, count)[:, None]) / _SKEW_WIDTH) ** 2
    )
    skew = skew / skew.sum(axis=1, keepdims=True) + _ANY_SKEW
    memory = np.exp(-0.5 * ((_MEMORIES - prior.memory) / _MEMORY_WIDTH) ** 2)
    return np.log(skew[:, :, None] * (memory / memory.sum() + _ANY_MEMORY))


def _new_share(history: np.ndarray) -> np.ndarray:
    """How much of each window is new: all of the first, and one value of each later one."""
    share = np.full(len(history), 1 / history.shape[1])
    share[0] = 1
    return share


def _memory_evidence(table: _Table, history: np.ndarray) -> np.ndarray:
    """The log likelihood of the windows' roughness so far, shaped (count, skews, memories, 1)."""
    weight = _new_share(history)
    mean, variance = table.roughness
    feature = _roughness(history)[:, None, None]
    fit = np.nan_to_num(-0.5 * ((feature - mean) ** 2 / variance + np.log(variance)))
    # Roughness is used to learn the memory only. Making its likelihoods sum to 1 over the memories
    # of each skew keeps it from favouring one skew over another.
    fit -= np.logaddexp.reduce(fit, axis=2, keepdims=True)
    return (weight[:, None, None] * np.maximum(fit, _WORST_FIT)).cumsum(axis=0)[..., None]


def _floor_evidence(history: np.ndarray, design: Design) -> np.ndarray:
    """The log likelihood of the windows' deviations so far, shaped (count, 1, 1, floors)."""
    weight = _new_share(history)
    sigma = deviation(history, design.kind).clip(1 / _FLOORS[-1], 1 / _FLOORS[0])
    typical = (weight * np.log(sigma)).cumsum() / weight.cumsum()
    variance = 1 / (design.window - 1) / weight.cumsum() + _FLOOR_SLACK
    return (-0.5 * (np.log(_FLOORS) + typical[:, None]) ** 2 / variance[:, None])[:, None, None]


def _bin_likelihoods(survival: np.ndarray) -> np.ndarray:
    """The log probability of each interval of scores, shaped (intervals, members)."""
    edges = np.pad(survival[:, _CENSORED:], ((0, 0), (1, 1)), constant_values=(1, 0))
    mass = np.maximum(-np.diff(edges, axis=1), 0)
    return np.log((1 - _ANOMALIES) * mass + _ANOMALIES / mass.shape[1]).T


def predictive_tails(
    scores: np.ndarray, history: np.ndarray, design: Design, prior: Prior
) -> np.ndarray:
    """For each score, its null survival curve given the earlier scores and the windows so far."""
    design = design._replace(window=min(design.window, _MAX_WINDOW))
    table, history = _table(design), history[:, -design.window :]
    survival = table.survival.reshape(-1, len(_SCORES))
    bins = np.searchsorted(_SCORES[_CENSORED:], scores)
    shape = _log_prior(prior, len(scores))[..., None] + _memory_evidence(table, history)
    floor = _floor_evidence(history, design) if design.floored else np.zeros((len(scores), 1, 1, 1))
    curves, earlier = np.empty((len(scores), len(_SCORES))), np.zeros((1, len(survival)))
    for start in range(0, len(scores), _CHUNK):
        part = slice(start, start + _CHUNK)
        running = np.concatenate([earlier, table.likelihoods[bins[part]]]).cumsum(axis=0)
        earlier = running[-1:]
        log_weights = running[:-1] + (shape[part] + floor[part]).reshape(len(running) - 1, -1)
        log_weights -= log_weights.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(log_weights, _LEAST_LOG_WEIGHT))
        curves[part] = weights @ survival / weights.sum(axis=1, keepdims=True)
    return curves


def frozen_tail(scores: np.ndarray, history: np.ndarray, kind: str, prior: Prior) -> np.ndarray:
    """The survival curve for limits fixed from `history`, given those values' own scores."""
    count = len(history)
    design = Design(min(count, _MAX_WINDOW), kind, frozen=True)
    table = _table(design)
    survival = table.survival.reshape(-1, len(_SCORES))
    evidence = _memory_evidence(table, history[None, -design.window :])
    log_weights = (_log_prior(prior, 1)[..., None] + evidence).ravel()
    if count >= _MIN_FROZEN:
        bins = np.searchsorted(_SCORES[_CENSORED:], scores)
        log_weights = log_weights + table.likelihoods[bins].sum(axis=0)
    return special.softmax(log_weights) @ survival


def tail_probabilities(curves: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The p-value of each score on its own curve."""
    position = np.arcsinh(scores)
    upper = np.searchsorted(_AXIS, position).clip(1, len(_AXIS) - 1)
    rows = np.arange(len(scores))
    low, high = np.log(curves[rows, upper - 1]), np.log(curves[rows, upper])
    share = (position - _AXIS[upper - 1]) / (_AXIS[upper] - _AXIS[upper - 1])
    return np.exp(np.minimum(low + share * (high - low), 0))


def tail_quantiles(curves: np.ndarray, alpha: float) -> np.ndarray:
    """The score at which each curve falls to `alpha`."""
    upper = (curves > alpha).sum(axis=1).clip(1, len(_AXIS) - 1)
    rows = np.arange(len(curves))
    low, high = np.log(curves[rows, upper - 1]), np.log(curves[rows, upper])
    share = (np.log(alpha) - low) / np.minimum(high - low, -1e-12)
    return np.sinh((_AXIS[upper - 1] + share * (_AXIS[upper] - _AXIS[upper - 1])).clip(-50, 50))
