"""A model of the noise in summaries of overlapping windows, fitted despite the changes.

With windows of `width` snapshots, the correlation at lag h is 1 - (h / reach) ** roughness, and 0
beyond the reach, which is at most the width: a moving sum has roughness 1, and thresholding lowers
it. On top of that, each value follows the one a whole window earlier with an autoregressive
`memory`. With no overlap this is AR(1). Values have the distribution of the residuals, through a
Gaussian copula, because a summary that sits at its bound and leaves it in bursts looks nothing like
normal noise.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import fft, special

_MAX_MEMORY = 0.97
_NORMAL_GRID = np.linspace(-4, 4, 257)
_HERMITE_TERMS = 24


class Noise(NamedTuple):
    """The parameters of k columns."""

    width: int
    correlation_time: np.ndarray  # How many successive values are worth one independent value.
    memory: np.ndarray
    latent_window: np.ndarray  # (k, width): the Gaussian series' correlation within a window.
    latent_memory: np.ndarray
    memory_error: np.ndarray
    mixing: np.ndarray  # (k, k): the square root of the correlation between columns.
    quantiles: np.ndarray  # (k, grid): the value that each point of _NORMAL_GRID maps to.

    def simulate(self, count: int, n: int, rng: np.random.Generator) -> np.ndarray:
        """Series of shape (count, k, n). Each draws its memory within the fit's error."""
        k, longest = len(self.memory), np.abs(self.latent_memory).max()
        reach = min(int(self.width * (1 + 3 * longest / (1 - longest))), 2 * n)
        size = fft.next_fast_len(max(n + reach, 2 * self.width), real=True)
        power = np.maximum(2 * fft.rfft(self.latent_window, size).real - 1, 0).astype(np.float32)
        if self.memory_error.any():
            drawn = self.latent_memory + self.memory_error * rng.standard_normal((count, k))
            drawn = drawn.clip(-0.99, 0.99)[..., None].astype(np.float32)
            turn = np.cos(2 * np.pi * self.width * fft.rfftfreq(size)).astype(np.float32)
            power = power / (1 + drawn**2 - 2 * drawn * turn)
        power *= size / 2 / power.mean(axis=-1, keepdims=True)
        power[..., 0] *= 2  # Only the real part of this frequency is used.
        white = rng.standard_normal((count, k, 2 * power.shape[-1]), dtype=np.float32)
        spectrum = (self.mixing.astype(np.float32) @ white).view(np.complex64) * np.sqrt(power)
        points = len(_NORMAL_GRID)
        latent = fft.irfft(spectrum, size)[..., :n] * np.float32((points - 1) / 8) + points / 2
        cells = latent.astype(np.intp).clip(0, points - 1)
        return self.quantiles.take(cells + points * np.arange(k)[:, None])


def _lag_correlation(residuals: np.ndarray, lag: int) -> float:
    """The autocorrelation of a centred series; 0 if it is constant."""
    total = residuals @ residuals
    return float(residuals[lag:] @ residuals[:-lag] / total) if total > 0 else 0.0


def _window_correlation(series: np.ndarray, width: int) -> np.ndarray:
    """The correlation at lags 0 to width - 1, from the variogram, where a change adds to it.

    The slope at short lags fixes the roughness, and the correlation may die out before a whole
    window has passed. A few windows say little about either, so both err towards more dependence.
    """
    lags = np.arange(width)
    if not 1 < width < len(series):
        return 1 - lags / width
    knots = np.unique(np.linspace(1, width, 11).round().astype(int))
    variogram = np.array([np.mean((series[lag:] - series[:-lag]) ** 2) for lag in knots])
    if not variogram.all():
        return 1 - lags / width
    near, far = len(knots) // 8, len(knots) // 2
    slope = np.log(variogram[far] / variogram[near]) / np.log(knots[far] / knots[near])
    seen = 1 - np.interp(lags[1:], knots, variogram / variogram[-1])
    error = np.sqrt(width / len(series))
    slope, most = slope * (1 + 1.5 * error), (1 + 2 * seen.sum()) * (1 + 3 * error)
    reaches = width * np.linspace(1, 0.4, 25)[:, None]
    options = np.maximum(1 - (lags / reaches) ** np.clip(slope, 0.1, 1), 0)
    return options[np.abs(2 * options.sum(axis=1) - 1 - most).argmin()]


def _rough_changes(series: np.ndarray, width: int, min_size: int) -> tuple[float, list[int]]:
    """How much better than one change a rough segmentation fits, and its changes.

    A change left in would pass for memory and hide itself, so there is always one. Splits are added
    greedily, and their number is chosen by a strict penalty on the fit of the autoregression.
    """
    n = len(series)
    count = n / width + 2
    sums = np.concatenate([[0], series.cumsum()])
    shortest = max(min_size, min(max(3 * width, 12), n // 8))  # So that bursts stay in the noise.

    def best(start: int, stop: int) -> tuple[float, int, int, int]:
        splits = np.arange(start + shortest, stop - shortest + 1)
        if not len(splits):
            return -1.0, 0, start, stop
        left, size = splits - start, stop - start
        cusum = sums[splits] - sums[start] - left / size * (sums[stop] - sums[start])
        gain = cusum**2 * size / (left * (size - left))
        return float(gain.max()), int(splits[gain.argmax()]), start, stop

    segments = [best(0, n)]
    changes: list[int] = []
    criteria: list[float] = []
    while not criteria or len(changes) < 2 * np.argmin(criteria) + 8:
        segments.sort()
        gain, at, start, stop = segments.pop()
        if gain < 0:
            break
        segments += [best(start, at), best(at, stop)]
        changes.append(at)
        residuals = _residuals(series, changes)
        memory = max(_lag_correlation(residuals, width), 0)
        variance = residuals.var() * (1 - memory**2) + 1e-20
        criteria.append(count * np.log(variance) + 3 * len(changes) * np.log(count))
    if not changes:
        return 0.0, []
    return criteria[0] - min(criteria), changes[: np.argmin(criteria) + 1]


def _residuals(series: np.ndarray, changes: list[int]) -> np.ndarray:
    """The series less each regime's mean; exactly 0 if only round-off is left."""
    bounds = np.array([0, *sorted(changes), len(series)])
    sizes = np.diff(bounds)
    residuals = series - np.repeat(np.add.reduceat(series, bounds[:-1]) / sizes, sizes)
    return residuals * (residuals.std() > 1e-9)


def _memory(residuals: np.ndarray, changes: int, width: int) -> tuple[float, float]:
    """The lag-`width` coefficient and its standard error."""
    count = len(residuals) / width
    found = _lag_correlation(residuals, width)
    if not residuals.any() or (width > 1 and found < 1.5 / np.sqrt(count)):
        # Overlap explains the dependence, and a few windows cannot support more.
        return 0.0, 0.0
    # The estimate is low by (1 + 3 memory) / count, and by (1 + memory) / count for each fitted
    # step. The first step counts five times over, because it was chosen to fit.
    steps = 4 + changes
    memory = (found + (1 + steps) / count) / max(1 - (3 + steps) / count, 0.5)
    memory = float(np.clip(memory, -_MAX_MEMORY, _MAX_MEMORY))
    if memory > 0:
        # Quick noise on a slow drift has a low first correlation and a long tail. Then take the
        # memory that gives the same correlation time.
        lost = min((2 + changes) * (1 + memory) / (1 - memory) / count, 0.5)
        lags = range(2 * width, len(residuals) // 10, width)
        later = (lost + (1 - lost) * _lag_correlation(residuals, lag) for lag in lags)
        total = memory + sum(itertools.takewhile(lambda value: value > count**-0.5, later))
        memory = min(max(memory, total / (1 + total)), _MAX_MEMORY)
    return memory, float(np.sqrt((1 - memory**2) / count))


def _quantiles(residuals: np.ndarray) -> np.ndarray:
    """The standardised residual at each point of the normal grid; normal if there are none."""
    if not residuals.any():
        return _NORMAL_GRID
    n = len(residuals)
    scores = special.ndtri((np.arange(n) + 0.625) / (n + 0.25))
    # Past the observed range, carry on as a normal tail would.
    beyond = _NORMAL_GRID - _NORMAL_GRID.clip(scores[0], scores[-1])
    return np.interp(_NORMAL_GRID, scores, np.sort(residuals) / residuals.std()) + beyond


_WEIGHTS = np.exp(-(_NORMAL_GRID**2) / 2) / np.exp(-(_NORMAL_GRID**2) / 2).sum()
_BASIS = np.linalg.qr(
    np.polynomial.hermite_e.hermevander(_NORMAL_GRID, _HERMITE_TERMS) * np.sqrt(_WEIGHTS)[:, None]
)[0]


def _latent_correlation(wanted: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The Gaussian correlations that become `wanted` once mapped, by Mehler's expansion."""
    shares = ((quantiles * np.sqrt(_WEIGHTS)) @ _BASIS[:, 1:]) ** 2
    latent = np.linspace(0, 1, 51)
    mapped = latent[:, None] ** np.arange(1, _HERMITE_TERMS + 1) @ (shares / shares.sum())
    return np.where(wanted > 0, np.interp(wanted, mapped, latent), wanted)


def fit_noise(series: np.ndarray, width: int, min_size: int) -> Noise:
    """Fit to standardised columns, of shape (k, n)."""
    rough = [_rough_changes(column, width, min_size) for column in series]
    # Changes that are plain in one column are taken out of those where they would pass for memory.
    clearest = max(rough)[1]
    changes = [own if len(own) >= len(clearest) else clearest for _, own in rough]
    residuals = np.array(list(map(_residuals, series, changes)))
    fits = [_memory(rest, len(own), width) for rest, own in zip(residuals, changes, strict=True)]
    memory, memory_error = np.array(fits).T
    window = np.array([_window_correlation(column, width) for column in series])
    # The test takes the largest column, which favours the one whose dependence is underestimated.
    memory, window = (np.maximum(own, (own + own.mean(axis=0)) / 2) for own in (memory, window))
    quantiles = np.array([_quantiles(column) for column in residuals])
    wanted = np.column_stack([memory, window])
    latent = np.array([_latent_correlation(*pair) for pair in zip(wanted, quantiles, strict=True)])
    norms = np.linalg.norm(residuals, axis=1, keepdims=True)
    residuals /= np.where(norms > 0, norms, 1)
    correlation = residuals @ residuals.T
    np.fill_diagonal(correlation, 1)
    values, vectors = np.linalg.eigh(correlation)
    return Noise(
        width=width,
        correlation_time=(2 * window.sum(axis=1) - 1) * (1 + memory) / (1 - memory),
        memory=memory,
        latent_window=latent[:, 1:],
        latent_memory=latent[:, 0],
        memory_error=memory_error,
        mixing=(vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T,
        quantiles=quantiles,
    )
