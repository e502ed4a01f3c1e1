"""The family of null processes that monitors choose from, and the law of a score under each.

A member has a shape and a memory. Its values come from a variable U, bent into

    (upper * (exp(skew U) - 1) + (1 - upper) * (1 - exp(-skew U))) / skew.

- Lognormal members: U is a Gaussian AR(1) series, and `upper` is 1. Skew 0 is normal, 0.35 is close
  to the Gumbel law of a maximum, and more is heavier.
- Power-law members: U is logistic, which gives tails of index 1 / skew: one like Pareto's with
  `upper` = 1, two like Student's with 1/2, and those of a sum of Pareto values in between. These
  values are the shocks of an AR(1) series, so a large one comes unannounced and then fades.

A score depends on neither level nor unit, so those are no parameters.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import interpolate, special

from skgraphcp._stats.monitoring.baseline import deviation, without_outliers


class _Shape(NamedTuple):
    skew: float
    upper: float
    power_law: bool
    weight: float


def _group(upper: float, power_law: bool, share: float, weights: dict[float, int]) -> list[_Shape]:
    total = sum(weights.values())
    return [_Shape(skew, upper, power_law, share * one / total) for skew, one in weights.items()]


# Each group's share of the prior for a statistic of unknown law, and the weight of each skew in it.
# Among power laws the weight grows with the skew: a short past seldom holds a law's rarest values,
# so it looks lighter than it is. These are choices, set on sums and norms of Pareto and lognormal
# weights, and checked by examples/benchmarks/calibration.py.
_SHAPES = [
    *_group(1, False, 0.2, dict.fromkeys((0, 0.12, 0.25, 0.38, 0.52, 0.68, 0.88, 1.15), 1)),
    *_group(0, False, 0.05, {0.25: 1, 0.7: 1}),  # The falls of skewed values.
    *_group(1, True, 0.3, {0.3: 1, 0.42: 2, 0.55: 4, 0.7: 8, 0.87: 24, 1.1: 24}),
    *_group(0.85, True, 0.2, {0.45: 1, 0.62: 3, 0.8: 8, 1.05: 12}),
    *_group(0.5, True, 0.25, {0.15: 1, 0.28: 2, 0.45: 2, 0.8: 1}),
]
SKEWS = np.array([shape.skew for shape in _SHAPES])
WEIGHTS = np.array([shape.weight for shape in _SHAPES])
POWER_LAW = np.array([shape.power_law for shape in _SHAPES])
LOGNORMAL = np.array([shape.upper == 1 for shape in _SHAPES]) & ~POWER_LAW
MEMORIES = np.array([0.0, 0.3, 0.6, 0.8, 0.94])
# The scan floors a deviation at 1. What matters is that floor over the typical deviation, so this
# ratio is one more unknown. It is tabulated on the coarse grid and interpolated to the fine one.
_COARSE_FLOORS = np.geomspace(0.3, 5, 7)
FLOORS = np.geomspace(0.3, 5, 19)
# Survival curves are stored at these scores: evenly spaced near 0, geometrically in the tail.
AXIS = np.concatenate([np.arange(-2.4, 0, 0.6), np.arange(0, 3.2, 0.16), np.arange(3.2, 9, 0.7)])
SCORES = np.sinh(AXIS)
# The windows over which each curve is averaged. A heavy tail varies less from window to window, so
# the power laws take every third.
_N_WINDOWS, _THINNING = 1500, 3
# Shocks before a window, enough for the longest memory to forget its start: 0.94 ** 50 < 0.05.
_BURN_IN = 50
# L-moment ratios reach 1 when one value dwarfs the rest, and are cut here to stay finite.
_MOST_RATIO = 0.995


class Design(NamedTuple):
    """How a score is made: the window's length, and the `kind` of its deviation.

    `floored` keeps the deviation at 1 or more. `frozen` means that the window lies so long before
    the value that the two are independent, and that it is used as it is, outliers included.
    """

    window: int
    kind: str = "sd"
    floored: bool = False
    frozen: bool = False


class Table(NamedTuple):
    """What each member makes of a score, and of the summaries of a window."""

    survival: np.ndarray  # (shapes, memories, floors, scores)
    roughness: np.ndarray  # Its mean and variance: (2, shapes, memories)
    shape_mean: np.ndarray  # (shapes, memories, 2)
    shape_covariance: np.ndarray  # (shapes, memories, 2, 2)


def roughness(history: np.ndarray) -> np.ndarray:
    """The log of von Neumann's ratio of each window, which falls with memory; NaN if constant."""
    variance = history.var(axis=-1)
    steps = np.mean(np.diff(history, axis=-1) ** 2, axis=-1)
    varies = variance > 1e-24 * np.abs(history).max(axis=-1) ** 2
    return np.log(np.divide(steps, variance, out=np.full_like(steps, np.nan), where=varies))


def _untied(ordered: np.ndarray) -> np.ndarray:
    """Spread tied values evenly over the least gap of their row: a continuity correction.

    Without it, small counts such as 0, 0, 0, 1, 1, 2 would look as skewed as a power law.
    """
    gaps, places = np.diff(ordered, axis=1), np.arange(ordered.shape[1])
    rises = gaps > 0
    step = np.min(gaps, axis=1, keepdims=True, where=rises, initial=np.inf)
    # The first and last place of each value's run of ties.
    ends = np.ones((len(ordered), len(places) + 1), bool)
    ends[:, 1:-1] = rises
    first = np.maximum.accumulate(ends[:, :-1] * places, axis=1)
    last = np.minimum.accumulate(np.where(ends[:, 1:], places, len(places))[:, ::-1], axis=1)[
        :, ::-1
    ]
    offsets = (places - (first + last) / 2) / (last - first + 1)
    return ordered + offsets * np.where(np.isfinite(step), step, 0)


@lru_cache(maxsize=64)
def _l_moment_weights(count: int) -> np.ndarray:
    b1, b2, b3 = (special.comb(np.arange(count), r) / special.comb(count - 1, r) for r in (1, 2, 3))
    return np.transpose([2 * b1 - 1, 6 * b2 - 6 * b1 + 1, 20 * b3 - 30 * b2 + 12 * b1 - 1])


def shape_of(history: np.ndarray) -> np.ndarray:
    """Each window's L-skewness and L-kurtosis (Hosking, 1990), stretched to be nearer normal.

    They are linear in the sorted values, so they tell far more in a short window than the third
    and fourth moments do. Both are 0 for a window that is constant or shorter than 4.
    """
    count = history.shape[-1]
    if count < 4:
        return np.zeros((len(history), 2))
    ordered = np.sort(history, axis=-1)
    moments = _untied(ordered - ordered[:, :1]) @ _l_moment_weights(count)
    ratios = moments[:, 1:] / np.where(moments[:, :1] > 0, moments[:, :1], np.inf)
    return np.arctanh(ratios.clip(-_MOST_RATIO, _MOST_RATIO))


def _bend(z: np.ndarray, shape: _Shape) -> np.ndarray:
    """Turn standard normal values into those of a shape."""
    skew, upper, power_law, _ = shape
    u = special.log_ndtr(z) - special.log_ndtr(-z) if power_law else z
    return (upper * np.expm1(skew * u) - (1 - upper) * np.expm1(-skew * u)) / skew if skew else u


def _unbend(values: np.ndarray, shape: _Shape) -> np.ndarray:
    """The U of each value. One beyond the end of a bounded law gets a very distant U."""
    skew, upper, *_ = shape
    if not skew:
        return values
    if upper in (0, 1):
        signed = skew if upper else -skew
        return np.log(np.maximum(1 + signed * values, 1e-30)) / signed
    stretched = (skew * values + 2 * upper - 1) / (2 * np.sqrt(upper * (1 - upper)))
    return (np.arcsinh(stretched) - special.logit(upper) / 2) / skew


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


def _simulate(white: np.ndarray, shape: _Shape, memory: float) -> tuple[np.ndarray, np.ndarray]:
    """Windows of one member, and the last value of the AR(1) series behind each."""
    from scipy import signal  # It is slow to import.

    if shape.power_law:
        white, rng = white[1::_THINNING], np.random.default_rng(0)
        shocks = _bend(white, shape)
        shocks = np.hstack([rng.choice(shocks.ravel(), (len(white), _BURN_IN)), shocks])
        series = signal.lfilter([1], [1, -memory], shocks)[:, -white.shape[1] :]
        return series, series[:, -1]
    lags = np.abs(np.subtract.outer(*[np.arange(white.shape[1])] * 2))
    z = white @ np.linalg.cholesky(memory**lags).T
    return _bend(z, shape), z[:, -1]


def _beyond(limit: np.ndarray, last: np.ndarray, shape: _Shape, memory: float) -> np.ndarray:
    """The chance that the next value exceeds `limit`, given the `last` of the AR(1) series."""
    if shape.power_law:
        return special.expit(-_unbend(limit - memory * last, shape))
    return special.ndtr((memory * last - _unbend(limit, shape)) / np.sqrt(1 - memory**2))


@lru_cache(maxsize=64)
def tabulate(design: Design) -> Table:
    """A score's tail is the mean, over windows, of the next value's exact tail given the window."""
    floors = _COARSE_FLOORS if design.floored else np.zeros(1)
    grid = len(SKEWS), len(MEMORIES)
    survival, rough = np.empty((*grid, len(floors), len(SCORES))), np.empty((2, *grid))
    mean, covariance = np.empty((*grid, 2)), np.empty((*grid, 2, 2))
    white = _normal_windows(design.window)
    for (s, shape), (m, memory) in itertools.product(enumerate(_SHAPES), enumerate(MEMORIES)):
        history, last = _simulate(white, shape, memory)
        shapes = shape_of(history)
        if not design.frozen:
            history = np.take_along_axis(history, without_outliers(history), axis=1)
        sigma, feature = deviation(history, design.kind), roughness(history)
        rough[:, s, m] = feature.mean(), feature.var()
        mean[s, m], covariance[s, m] = shapes.mean(axis=0), np.cov(shapes.T)
        scale = np.maximum(sigma, floors[:, None] * np.exp(np.log(sigma).mean()))
        limit = history.mean(axis=1) + SCORES[:, None] * scale[:, None, :]
        if design.frozen:  # The value follows another window, unrelated to this one.
            last = np.random.default_rng(0).permutation(last)
        survival[s, m] = _beyond(limit, last, shape, memory).mean(axis=-1) + 1e-300
    if design.floored:
        between = interpolate.PchipInterpolator(np.log(floors), np.log(survival), axis=2)
        survival = np.minimum.accumulate(np.exp(between(np.log(FLOORS))), axis=-1)
    return Table(survival, rough, mean, covariance)
