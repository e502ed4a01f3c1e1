"""P-values for a value standardised by a short window, learned from the past alone.

A monitor starts from the member of the null family that theory suggests. At each time it averages
the tail probability over all members, weighted by how well they explain the earlier windows
(their shape and roughness) and the earlier scores.
"""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from skgraphcp._stats.monitoring.baseline import deviation
from skgraphcp._stats.monitoring.family import (
    AXIS,
    FLOORS,
    LOGNORMAL,
    MEMORIES,
    POWER_LAW,
    SCORES,
    SKEWS,
    WEIGHTS,
    Design,
    Table,
    roughness,
    shape_of,
    tabulate,
)
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stats.monitoring.rarity import mostly_tied

# A longer window uses this one's table, which is slightly cautious and keeps the cost bounded.
_MAX_WINDOW = 150
# Only the upper tail has to be right, so scores below 0.5 count alike when members are weighed.
_CENSORED = int(np.searchsorted(SCORES, 0.5))

# The next constants are choices, not derivations. examples/benchmarks/calibration.py checks the
# false alarms that they give, and scan_power.py and fusion_power.py the power.
# The share of past scores that may be true anomalies, which must not be taken for a heavy tail.
# A tail that is heavier than the model's by this share goes unnoticed, so it is half of 1%.
_ANOMALIES = 0.005
# The chance that a window's outlier is an anomaly, so that only the rest shows the shape; and the
# share of windows whose shape says nothing, such as those that span a change.
_FOREIGN_OUTLIERS, _ODD_WINDOWS = 0.15, 0.02
# The windows' shape describes the bulk of the values and only hints at their tail. So it counts as
# this many windows at most, and in a long series the scores decide.
_SHAPE_WINDOWS = 4
# An extreme score is itself evidence of a heavy tail. Weighing members by the past alone ignores
# that, and gives too many alarms while a power law is being learned; counting the new score in full
# would explain any outlier away. So a power law that gives the score a tail probability above the
# first number gains their ratio, to the power of the second.
_ORDINARY, _OWN_EVIDENCE = 0.003, 0.35
# The prior is a normal bump of this width around the expected skew or memory.
_SKEW_WIDTH, _MEMORY_WIDTH = 0.08, 0.12
# The share of the prior that is spread over all shapes, so that the data can overrule the
# expectation: for a statistic whose law theory suggests, and for one that could have any.
LITTLE_DOUBT, MUCH_DOUBT = 0.05, 0.6
# The weight of each memory, beside the bump's total of 1.
_ANY_MEMORY = 0.025
# The most that one window can count against a memory, in log likelihood.
_WORST_FIT = -5
# Variances added to those of a window's summaries and of the log of the typical deviation, since
# the truth lies between the points of the grid, and a real series has calm and rough stretches.
_SUMMARY_SLACK, _FLOOR_SLACK = 1e-3, 0.04

# Log weights are cut off this far below the best, so that no member is ruled out for good.
_LEAST_LOG_WEIGHT = -20
# Limits frozen on fewer values than this are pulled so far towards each of them that the values'
# own scores understate the tail.
_MIN_FROZEN = 30
# Times weighed at once, which bounds the memory used.
_CHUNK = 500


class Prior(NamedTuple):
    """The skew to expect and the `doubt` about it, for all times or for each; and the memory."""

    skew: float | np.ndarray
    doubt: float | np.ndarray
    memory: float = 0.0

    def at(self, rows: Any) -> Self:
        """The prior for some of the times."""
        skew, doubt = (np.asarray(one)[rows] if np.ndim(one) else one for one in self[:2])
        return self._replace(skew=skew, doubt=doubt)


class Scored(NamedTuple):
    """Scores, and for each its window: as it was, and with outliers replaced.

    `first` marks the windows that share no value with an earlier one.
    """

    scores: np.ndarray
    history: np.ndarray
    cleaned: np.ndarray
    first: np.ndarray


def _memory_fit(table: Table, history: np.ndarray) -> np.ndarray:
    """The log likelihood of each window's roughness, shaped (count, shapes, memories)."""
    mean, variance = table.roughness[0], table.roughness[1] + _SUMMARY_SLACK
    feature = roughness(history)[:, None, None]
    fit = np.nan_to_num(-0.5 * ((feature - mean) ** 2 / variance + np.log(variance)))
    return np.maximum(special.log_softmax(fit, axis=2), _WORST_FIT)


def _weigh_windows(prior: Prior, memory_fit: np.ndarray, shape_fit: np.ndarray) -> np.ndarray:
    """The log weight of each member, given the windows.

    Roughness is used to learn the memory only. So the memories of each shape are given weights that
    sum to 1, which keeps it from favouring one shape over another.
    """
    skew, doubt = np.reshape(prior.skew, (-1, 1)), np.reshape(prior.doubt, (-1, 1))
    gaps = np.where(LOGNORMAL, (SKEWS - skew) / _SKEW_WIDTH, np.inf)
    shapes = (1 - doubt) * special.softmax(-0.5 * gaps**2, axis=1) + doubt * WEIGHTS
    memories = special.softmax(-0.5 * ((MEMORIES - prior.memory) / _MEMORY_WIDTH) ** 2)
    memories = special.log_softmax(np.log(memories + _ANY_MEMORY) + memory_fit, axis=-1)
    return np.log(shapes)[:, :, None] + memories + shape_fit


@lru_cache(maxsize=64)
def _shape_precision(design: Design) -> np.ndarray:
    covariance = tabulate(design).shape_covariance + _SUMMARY_SLACK * np.eye(2)
    return np.linalg.inv(covariance).transpose(2, 3, 0, 1).copy()


def _shape_fit(design: Design, history: np.ndarray, cleaned: np.ndarray) -> np.ndarray:
    """The log likelihood of each window's shape, taken as bivariate normal; shaped as above."""
    table, ((aa, ab), (_, bb)) = tabulate(design), _shape_precision(design)

    def likelihoods(windows: np.ndarray) -> np.ndarray:
        shapes = shape_of(windows)
        a, b = (shapes[:, i, None, None] - table.shape_mean[..., i] for i in (0, 1))
        distance = aa * a * a + 2 * ab * a * b + bb * b * b
        return special.softmax((np.log(aa * bb - ab * ab) - distance) / 2, axis=(1, 2))

    fit, odd = likelihoods(history), (history != cleaned).any(axis=1)
    if odd.any():
        fit[odd] += _FOREIGN_OUTLIERS * (likelihoods(cleaned[odd]) - fit[odd])
    return np.log((1 - _ODD_WINDOWS) * fit + _ODD_WINDOWS / aa.size)


def _floor_evidence(history: np.ndarray, new: np.ndarray, design: Design, past: Past) -> np.ndarray:
    """The log likelihood of the windows' deviations so far, shaped (count, floors)."""
    if not design.floored:
        return np.zeros((len(history), 1))
    sigma = deviation(history, design.kind).clip(1 / FLOORS[-1], 1 / FLOORS[0])
    total, count = past.sums("deviations", new * np.log(sigma), new)
    typical, variance = total / count, 1 / (design.window - 1) / count + _FLOOR_SLACK
    return -0.5 * (np.log(FLOORS) + typical[:, None]) ** 2 / variance[:, None]


@lru_cache(maxsize=64)
def _bin_likelihoods(design: Design) -> np.ndarray:
    """The log probability of each interval of scores, shaped (intervals, members)."""
    survival = tabulate(design).survival.reshape(-1, len(SCORES))
    edges = np.pad(survival[:, _CENSORED:], ((0, 0), (1, 1)), constant_values=(1, 0))
    mass = np.maximum(-np.diff(edges, axis=1), 0)
    return np.log((1 - _ANOMALIES) * mass + _ANOMALIES / mass.shape[1]).T.copy()


@lru_cache(maxsize=64)
def _member_curves(design: Design) -> tuple[np.ndarray, np.ndarray]:
    """Each member's survival curve times the weight of a score's own evidence, and that weight."""
    survival = tabulate(design).survival
    own = np.maximum(survival / _ORDINARY, 1) ** (_OWN_EVIDENCE * POWER_LAW[:, None, None, None])
    return (survival * own).reshape(-1, len(SCORES)), own.reshape(-1, len(SCORES))


def _average(log_weights: np.ndarray, design: Design) -> np.ndarray:
    """One survival curve for each row of the members' weights."""
    weighted, own = _member_curves(design)
    log_weights = log_weights.reshape(-1, len(own))
    log_weights = log_weights - log_weights.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(log_weights, _LEAST_LOG_WEIGHT))
    return np.minimum.accumulate(weights @ weighted / (weights @ own), axis=1)


def predictive_tails(scored: Scored, design: Design, prior: Prior, past: Past) -> np.ndarray:
    """For each score, its null survival curve given the earlier scores and the windows so far."""
    design = design._replace(window=min(design.window, _MAX_WINDOW))
    table, count = tabulate(design), len(scored.scores)
    history, cleaned = scored.history[:, -design.window :], scored.cleaned[:, -design.window :]
    # Successive windows share all but one value, so most count as a fraction of one.
    new = np.where(scored.first, 1, 1 / design.window)
    if not past.count("rows", count):
        new[0] = 1
    floors = _floor_evidence(cleaned, new, design, past)[:, None, None]
    # No member gives tied values, so a window that is mostly one value, as on an idle night, is no
    # evidence. Nor is its score, unless the floor stands in for its deviation.
    varied = ~mostly_tied(history)
    new, telling = (new * varied)[:, None, None], (varied | design.floored)[:, None]
    discount = _SHAPE_WINDOWS / np.maximum(past.running("windows", new)[1:], _SHAPE_WINDOWS)
    prior = prior._replace(doubt=np.where(telling[:, 0], prior.doubt, LITTLE_DOUBT))
    bins = np.searchsorted(SCORES[_CENSORED:], scored.scores)
    curves = np.empty((count, len(SCORES)))
    for part in (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)):
        memory = past.running("memory", new[part] * _memory_fit(table, cleaned[part]))[1:]
        shape = past.running("shape", new[part] * _shape_fit(design, history[part], cleaned[part]))
        windows = _weigh_windows(prior.at(part), memory, discount[part] * shape[1:])
        fits = _bin_likelihoods(design)[bins[part]] * telling[part]
        members = (windows[..., None] + floors[part]).reshape(fits.shape)
        # Each time sees the scores before its own.
        curves[part] = _average(members + past.running("scores", fits)[:-1], design)
    return curves


def frozen_tail(scores: np.ndarray, history: np.ndarray, kind: str, prior: Prior) -> np.ndarray:
    """The survival curve for limits fixed from `history`, given those values' own scores."""
    design = Design(min(len(history), _MAX_WINDOW), kind, frozen=True)
    table, window = tabulate(design), history[None, -design.window :]
    if mostly_tied(history):  # Rare bursts are judged by their ranks too.
        nothing = np.zeros(len(MEMORIES))
        return _average(
            _weigh_windows(prior._replace(doubt=LITTLE_DOUBT), nothing, nothing), design
        )[0]
    log_weights = _weigh_windows(
        prior, _memory_fit(table, window), _shape_fit(design, window, window)
    )
    if len(history) >= _MIN_FROZEN:
        bins = np.searchsorted(SCORES[_CENSORED:], scores)
        log_weights = log_weights.ravel() + _bin_likelihoods(design)[bins].sum(axis=0)
    return _average(log_weights, design)[0]


def tail_probabilities(curves: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The p-value of each score on its own curve."""
    position = np.arcsinh(scores)
    upper = np.searchsorted(AXIS, position).clip(1, len(AXIS) - 1)
    rows = np.arange(len(scores))
    low, high = np.log(curves[rows, upper - 1]), np.log(curves[rows, upper])
    share = (position - AXIS[upper - 1]) / (AXIS[upper] - AXIS[upper - 1])
    return np.exp(np.minimum(low + share * (high - low), 0))


def tail_quantiles(curves: np.ndarray, alpha: float) -> np.ndarray:
    """The score at which each curve falls to `alpha`."""
    upper = (curves > alpha).sum(axis=1).clip(1, len(AXIS) - 1)
    rows = np.arange(len(curves))
    low, high = np.log(curves[rows, upper - 1]), np.log(curves[rows, upper])
    share = (np.log(alpha) - low) / np.minimum(high - low, -1e-12)
    return np.sinh((AXIS[upper - 1] + share * (AXIS[upper] - AXIS[upper - 1])).clip(-50, 50))
