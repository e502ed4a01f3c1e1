"""Features of each row whose means follow the signals' spreads and correlations.

Their inputs have a mean of 0, and are 0 where they are `missing`.
"""

import numpy as np
from scipy import ndimage

from skgraphcp._stats.auto.cleaning import filled, running_median
from skgraphcp._stats.cycles import phase_centres, phase_quantile, phase_sums

# A variance or a correlation needs a few rows to mean anything.
BLOCK = 5
# Added to squares of unit scale before a log or a division, so that values near 0 do no harm.
SOFTENING = 0.1
# Squares beyond this quantile are cut back to it, or one outlier would be a block of high spread.
_CLIP = 0.975
# The rows on each side that lift a square. With fewer, a chance lull looks like an episode.
_NEAR = 4
# Stretches with less than this share of a signal's variance, such as runs of ties, look alike.
# The sum or difference of two signals gets it twice.
CALMEST = 0.01
# Beyond this many signals, correlations are those among as many principal components.
_MOST_SIGNALS = 16
# The closest pairs have a view of their own, unless there are too many signals to try all pairs.
_CLOSEST, _MOST_PAIRED = 3, 2000
# Rows of a pair with a larger sum of squares count alike, so two spikes that meet prove nothing.
_LONG_ROW = 0.5
# A signal that is absent for more than this share of the rows is patchy.
PATCHY = 0.05
# A move is left out of its phase's spread beyond this many upper quartiles: 3.5 normal deviations.
_OUTLIER = 3
# Moves are foretold from this many earlier ones, if that removes this share of their variance.
_ORDER, _FORETOLD = 6, 0.25
# The white noise that the forecast allows for, as a share of the variance. With none, only the
# round-off of a smooth signal would be left.
_NUGGET = 0.02
# Moves are evened out over this many rows, so that a wild regime does not decide the forecast.
_EVEN = 75
# An error of this many times the median one is a jump: four normal deviations.
_JUMP = 6


def running_mean(squares: np.ndarray, missing: np.ndarray, rows: int) -> np.ndarray:
    """Of the values that are there."""
    counted = ndimage.uniform_filter1d(1.0 - missing, rows, axis=0)
    return ndimage.uniform_filter1d(squares, rows, axis=0).clip(0) / counted.clip(1e-3)


def centred(moves: np.ndarray, missing: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Any moves, less the mean of their phase, and 0 where they are missing."""
    moves = np.where(missing, np.nan, moves)
    return np.nan_to_num(moves - phase_centres(moves, phases, 1.0 - missing))


def cycle_of_spread(moves: np.ndarray, missing: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The usual size at each row's phase, relative to the signal's: low in a sensor's quiet nights.

    It is 1 throughout unless the phases differ twice as much as they would by chance.
    """
    if not phases.any():
        return np.ones(moves.shape)
    # A few holidays do not make their weekday a noisy one.
    sizes = np.where(missing, np.nan, abs(moves))
    own, usual = (phase_quantile(sizes, one, 0.75)[one] for one in (phases, 0 * phases))
    limit = _OUTLIER * np.maximum(own, usual)
    missing = missing | ((sizes > limit) & (own > 0))
    sizes = np.where(missing, 0, sizes)
    sizes /= sizes.sum(axis=0) / (~missing).sum(axis=0) + 1e-300
    counts = phase_sums(1.0 - missing, phases)
    # A phase that is never seen has the usual size, and none counts as quite still.
    means = np.where(counts > 0, phase_sums(sizes, phases) / counts.clip(1), 1) + CALMEST
    errors = ~missing * (sizes / means[phases] - 1) ** 2
    chance = errors.sum(axis=0) / (counts - 1).clip(0).sum(axis=0).clip(1)
    chance *= (1 / counts.clip(1)).mean(axis=0)
    real = (np.log(means).var(axis=0) - 2 * chance).clip(0)
    return means[phases] ** (real / (real + chance + 1e-300))


def unforeseen(moves: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a signal's last moves do not foretell, if it is smooth or swings; and what is missing.

    Its squares and products would otherwise come in long runs, and pass for episodes.
    """
    length = len(moves)
    order = min(_ORDER, length // 15)
    units = moves / np.sqrt(running_mean(moves**2, missing, _EVEN) + 1e-12)
    lags = np.arange(order + 1)
    alike = np.column_stack([(units[lag:] * units[: length - lag]).sum(axis=0) for lag in lags])
    alike /= alike[:, :1] * (1 + _NUGGET) + 1e-300
    alike[:, 0] = 1
    # The Yule-Walker equations, and Schwarz's criterion.
    weights = np.linalg.solve(alike[:, abs(lags[1:, None] - lags[1:])], alike[:, 1:, None])[..., 0]
    left = 1 - (weights * alike[:, 1:]).sum(axis=1)
    weights[(left > 1 - _FORETOLD) | (-length * np.log(left) < order * np.log(length))] = 0
    rest, lost = moves.copy(), missing | (np.arange(length) < order)[:, None]
    for lag, weight in enumerate(weights.T, 1):
        rest[lag:] -= weight * moves[:-lag]
        lost[lag:] |= missing[:-lag]
    smooth = weights.any(axis=1)
    # A jump of the level spoils the forecasts of several rows, in all the signals that share it.
    usual = running_median(abs(rest[:, smooth]), _EVEN // 3)
    lost[:, smooth] |= abs(rest[:, smooth]) > _JUMP * ndimage.maximum_filter1d(usual, BLOCK, axis=0)
    missing = np.where(smooth & ~lost.all(axis=0), lost, missing)
    return rest * ~missing, missing


def log_sizes(
    moves: np.ndarray, missing: np.ndarray, rounding: np.ndarray | float = 0, *, sharp: bool = False
) -> np.ndarray:
    """A feature for each signal's spread. If `sharp`, no row draws on its neighbours.

    A run of ties may hide the variance of `rounding`, and is no calmer than that.
    """
    squares = np.minimum(moves**2, np.quantile(moves**2, _CLIP, axis=0)) + rounding
    if sharp:
        logs = np.log(squares + SOFTENING * squares.mean(axis=0) + 1e-6)
        return filled(np.where(missing, np.nan, logs))
    return filled(_logs(squares, missing, CALMEST * squares.mean(axis=0) + 1e-6))


def correlation_features(
    units: np.ndarray, missing: np.ndarray, closed: np.ndarray, gaps: np.ndarray
) -> list[np.ndarray]:
    """The features of each view of correlation: the closest pairs, all pairs, a common factor.

    A signal is `closed` at phases in which it never moves. Unlike gaps, those are not bridged.
    `gaps` holds the share of each signal's values that were not recorded.
    """
    count, views, scores = units.shape[1], [], _components(units, missing)
    if count <= _MOST_PAIRED:
        # A few pairs that change are lost among many that do not. Most were close before or after,
        # and a mean over all rows tells nothing of when, so choosing by it costs no alpha.
        first, second = np.triu_indices(count, 1)
        scaled = units / np.linalg.norm(units, axis=0).clip(1e-9)
        closest = np.argsort(-abs(scaled.T @ scaled)[first, second], kind="stable")[:_CLOSEST]
        first, second = first[closest], second[closest]
        pairs = _fisher(units, missing | closed, first, second)
        views.append(np.where(closed[:, first] | closed[:, second], 0, pairs))
    if count * (count - 1) // 2 > _CLOSEST:
        views.append(_products(np.where(missing, np.nan, units), scores))
    views += [np.abs(scores[:, :1])] * (scores.shape[1] > 2)
    # Lines through many gaps would give these views a memory, which they count as a change.
    return [_at_mean(view) if gaps.max() > PATCHY else filled(view) for view in views]


def _at_mean(features: np.ndarray) -> np.ndarray:
    gaps = np.isnan(features)
    return np.where(gaps, np.nansum(features, axis=0) / (~gaps).sum(axis=0).clip(1), features)


def row_products(units: np.ndarray) -> np.ndarray:
    """Features for all the correlations, in which no row draws on its neighbours."""
    return _products(units, _components(units, np.zeros(units.shape, bool)))


def _logs(squares: np.ndarray, missing: np.ndarray, least: np.ndarray | float) -> np.ndarray:
    """Logs that are as noisy at one variance as at another, and NaN where missing.

    A square near 0 is lifted by its neighbours. A constant would swamp a calm stretch, and its
    steadier logs would make the wild stretch look like a run of surprises.
    """
    # Near the ends the window stays whole, or the first and last blocks would be noisier.
    centres = np.arange(len(squares)).clip(_NEAR, len(squares) - 1 - _NEAR)
    lift = running_mean(squares, missing, 2 * _NEAR + 1)[centres] + least
    return np.where(missing, np.nan, np.log(squares + lift))


def _fisher(
    units: np.ndarray, missing: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Like Fisher's z: half the log ratio of the variances of each pair's sum and difference.

    It tells 0.9 from 0.99, which products hardly do. It suits few pairs only: over many, the
    memory that `_logs` adds would have to be fitted exactly.
    """
    one, other = units[:, first], units[:, second]
    lost = missing[:, first] | missing[:, second]
    weights = ~lost / (one**2 + other**2 + _LONG_ROW)
    together, apart = (
        _logs(weights * (one + sign * other) ** 2, lost, 2 * CALMEST) for sign in (1, -1)
    )
    return (together - apart) / 2


def _products(units: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Of each pair of signals or, if they are many, of their components."""
    if units.shape[1] > _MOST_SIGNALS:
        first, second = np.triu_indices(scores.shape[1])
        return scores[:, first] * scores[:, second] / np.where(first == second, np.sqrt(2), 1)
    # 2xy / (x^2 + y^2) follows the correlation, and is bounded however large x and y are.
    one, other = (units[:, side] for side in np.triu_indices(units.shape[1], 1))
    return 2 * one * other / (one**2 + other**2 + SOFTENING)


def _components(units: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """The leading principal components, whitened, with each row cut to the same length.

    A stretch without a signal would look like a change, so the patchiest signals are left out, and
    the rows in a long gap of another are NaN.
    """
    absent = ndimage.minimum_filter1d(missing, BLOCK, axis=0)
    shares = absent.mean(axis=0)
    used = shares <= max(PATCHY, np.median(shares))
    left, sizes, _ = np.linalg.svd(units[:, used], full_matrices=False)
    scores = left[:, sizes >= 1e-6 * sizes[0]] * np.sqrt(len(units))
    scores /= np.sqrt((scores**2).mean(axis=1, keepdims=True) + 1e-3)
    scores[ndimage.maximum_filter1d(absent[:, used].any(axis=1), BLOCK)] = np.nan
    return scores[:, : min(_MOST_SIGNALS, len(units) // 10)]
