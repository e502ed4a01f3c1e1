"""Learn the weights of edge categories from labelled anomalies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from skgraphcp._stats.fusion.invariants import Attributed
from skgraphcp._stats.monitoring.baseline import Windows, standardise

# The search tries a move of each of these lengths along each category, from a unit vector. The
# last is about 3 degrees, over which power hardly changes (examples/benchmarks/fusion_power.py).
_STEPS = (0.4, 0.2, 0.1, 0.1, 0.05)
# Added to each variance, as a share of the largest, so that a constant category can be inverted.
_RIDGE = 1e-6


class Example(NamedTuple):
    """A series, the window of each of its times, and which times are anomalies."""

    graphs: Attributed
    windows: Windows
    events: np.ndarray


def learn_weights(
    examples: list[Example],
    invariant: str,
    alpha: float,
    threshold: float | None,
    signs: tuple[int, ...],
) -> np.ndarray:
    """The unit weights that most raise the share of anomalies flagged over that of other times.

    An alarm counts as a logistic function of the score's excess over its limit, so that the search
    has a slope to follow. The limit is Student's, which is exact for normal values. `signs` holds
    1 if rises count, and -1 if falls do.
    """
    starts = np.cumsum([0] + [len(example.events) for example in examples])
    shifted = [
        (e.windows.now + s, e.windows.past + s) for e, s in zip(examples, starts, strict=False)
    ]
    windows = Windows(*map(np.concatenate, zip(*shifted, strict=True)))
    labels = np.concatenate([example.events for example in examples])
    events, window = labels[windows.now], windows.past.shape[1]
    if not events.any():
        raise ValueError(
            f"weights='learn' needs a labelled anomaly with a whole window of {window} graphs "
            "before it, but y has none. Label some, or use a smaller window."
        )
    limit = (
        -special.stdtrit(window - 1, alpha / len(signs)) * np.sqrt(1 + 1 / window)
        if threshold is None
        else threshold
    )

    def invariants(name: str) -> Callable[[np.ndarray], np.ndarray]:
        functions = [example.graphs.as_function(name) for example in examples]
        return lambda weights: np.concatenate([function(weights) for function in functions])

    fused, size = invariants(invariant), invariants("size")

    def objective(weights: np.ndarray) -> float:
        scores = standardise(fused(weights), windows, "sd", floored=False).scores
        alarms = special.expit(np.outer(signs, scores).max(axis=0) - limit)
        return float(alarms[events].mean() - alarms[~events].sum() / max((~events).sum(), 1))

    units = np.eye(examples[0].graphs.amounts.shape[1])
    sizes = np.column_stack([size(unit) for unit in units])
    history = sizes[windows.past[events]]
    centers = history.mean(axis=1)
    noise = (history - centers[:, None]).reshape(-1, len(units))
    fisher = _discriminant(sizes[windows.now[events]] - centers, noise)
    return _best_direction(objective, np.vstack([signs[0] * fisher, units.sum(axis=0), units]))


def _discriminant(rises: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Fisher's direction: the categories' mean rise at events, over their shrunken covariance."""
    covariance = noise.T @ noise / len(noise)
    variances = np.diag(covariance)
    shrinkage = len(variances) / len(noise) * variances + _RIDGE * (variances.max() or 1)
    return np.linalg.solve(covariance + np.diag(shrinkage), rises.mean(axis=0))


def _best_direction(objective: Callable[[np.ndarray], float], starts: np.ndarray) -> np.ndarray:
    """A unit vector that maximises `objective`: a compass search from the best of `starts`."""
    units = [start / np.linalg.norm(start) for start in starts if start.any()]
    value, best = max(((objective(unit), unit) for unit in units), key=lambda pair: pair[0])
    for step in _STEPS:
        for move in step * np.concatenate([np.eye(len(best)), -np.eye(len(best))]):
            trial = (best + move) / np.linalg.norm(best + move)
            if (gain := objective(trial)) > value + 1e-9:
                value, best = gain, trial
    return best
