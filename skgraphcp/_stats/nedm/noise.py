"""A model of the noise in summaries of overlapping windows, fitted with the changes taken out.

With windows of `width` snapshots, the correlation at lag h is 1 - (h / reach) ** roughness, and 0
beyond the reach, which is at most the width. A moving sum has roughness 1, and thresholding lowers
it. On top of that, each value follows the one a whole window earlier, with an autoregressive
coefficient called `memory`. With no overlap this is AR(1).

Simulated values are a Gaussian series mapped to the distribution of the residuals (a Gaussian
copula), because a summary that sits at its bound and leaves it in bursts is far from normal.

The constants marked "empirical" have no derivation. examples/benchmarks/nedm_pipeline.py checks
the false alarms and the power that they give.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import fft, special

# Keep the fitted and the simulated autoregressions stationary.
_MAX_MEMORY, _MAX_SIMULATED_MEMORY = 0.97, 0.99
# Simulated series are circular, so they are padded by this many decay times of the memory.
_PADDING = 3
# The copula is a table of the normal values within this many deviations.
_NORMAL_RANGE = 4
_NORMAL_GRID = np.linspace(-_NORMAL_RANGE, _NORMAL_RANGE, 257)
_HERMITE_TERMS = 24

# The variogram is measured at this many lags within a window.
_VARIOGRAM_LAGS = 11
# The roughness and the correlation time are raised by so many relative standard errors, since
# too little dependence gives false changes. Empirical.
_ROUGHNESS_MARGIN, _TIME_MARGIN = 1.5, 3
# The least roughness, and the reaches that are tried, as shares of the width. Empirical.
_MIN_ROUGHNESS, _REACHES = 0.1, np.linspace(1, 0.4, 25)

# A rough regime lasts three windows and 12 values, or an eighth of a short series. Anything
# briefer is a burst, which belongs to the noise. Empirical.
_REGIME_WINDOWS, _REGIME_VALUES, _REGIME_PARTS = 3, 12, 8
# The cost of a change, in logs of the sample size. BIC gives 2, for its place and its size; the
# modified BIC of Zhang and Siegmund, which allows for the search, about 3.
_CHANGE_PENALTY = 3
# The search goes this far past twice the best count, since changes may pay only in pairs.
_LOOK_AHEAD = 8
# Memory beyond the overlap is fitted only if it exceeds this many standard errors. Empirical.
_MEMORY_EVIDENCE = 1.5
# The first step is placed where it fits best, so it biases the memory as much as this many more
# steps at fixed places would. Empirical.
_SEARCH_STEPS = 4
# Autocorrelations are summed up to this share of the series; later ones are too noisy.
_LAG_PARTS = 10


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
        """Series of shape (count, k, n). Each draws its memory within the fit's error.

        White noise is shaped by the model's spectrum, and then mapped through the copula.
        """
        k, longest = len(self.memory), np.abs(self.latent_memory).max()
        reach = min(int(self.width * (1 + _PADDING * longest / (1 - longest))), 2 * n)
        size = fft.next_fast_len(max(n + reach, 2 * self.width), real=True)
        power = np.maximum(2 * fft.rfft(self.latent_window, size).real - 1, 0).astype(np.float32)
        if self.memory_error.any():
            drawn = self.latent_memory + self.memory_error * rng.standard_normal((count, k))
            drawn = drawn.clip(-_MAX_SIMULATED_MEMORY, _MAX_SIMULATED_MEMORY)
            drawn = drawn[..., None].astype(np.float32)
            turn = np.cos(2 * np.pi * self.width * fft.rfftfreq(size)).astype(np.float32)
            power = power / (1 + drawn**2 - 2 * drawn * turn)
        power *= size / 2 / power.mean(axis=-1, keepdims=True)
        power[..., 0] *= 2  # Only the real part of this frequency is used.
        white = rng.standard_normal((count, k, 2 * power.shape[-1]), dtype=np.float32)
        spectrum = (self.mixing.astype(np.float32) @ white).view(np.complex64) * np.sqrt(power)
        points = len(_NORMAL_GRID)
        per_deviation = np.float32((points - 1) / (2 * _NORMAL_RANGE))
        latent = fft.irfft(spectrum, size)[..., :n] * per_deviation + points / 2
        cells = latent.astype(np.intp).clip(0, points - 1)
        return self.quantiles.take(cells + points * np.arange(k)[:, None])


def _lag_correlation(residuals: np.ndarray, lag: int) -> float:
    """The autocorrelation of a centred series; 0 if it is constant."""
    total = residuals @ residuals
    return float(residuals[lag:] @ residuals[:-lag] / total) if total > 0 else 0.0


def _window_correlation(series: np.ndarray, width: int) -> np.ndarray:
    """The correlation at lags 0 to width - 1, from the variogram.

    A change disturbs the variogram far less than the autocorrelations. Its slope on log axes is the
    roughness, and the reach is chosen to match the correlation time that it implies.
    """
    lags = np.arange(width)
    if not 1 < width < len(series):
        return 1 - lags / width
    knots = np.unique(np.linspace(1, width, _VARIOGRAM_LAGS).round().astype(int))
    variogram = np.array([np.mean((series[lag:] - series[:-lag]) ** 2) for lag in knots])
    if not variogram.all():
        return 1 - lags / width
    near, far = len(knots) // 8, len(knots) // 2
    slope = np.log(variogram[far] / variogram[near]) / np.log(knots[far] / knots[near])
    seen = 1 - np.interp(lags[1:], knots, variogram / variogram[-1])
    error = np.sqrt(width / len(series))
    roughness = np.clip(slope * (1 + _ROUGHNESS_MARGIN * error), _MIN_ROUGHNESS, 1)
    time = (1 + 2 * seen.sum()) * (1 + _TIME_MARGIN * error)
    options = np.maximum(1 - (lags / (width * _REACHES[:, None])) ** roughness, 0)
    return options[np.abs(2 * options.sum(axis=1) - 1 - time).argmin()]


def _rough_changes(series: np.ndarray, width: int, min_size: int) -> tuple[float, list[int]]:
    """A rough segmentation: how much better it fits than a single change does, and its changes.

    A change left in the residuals would be taken for memory, and the test would then miss it. So at
    least one is taken out. More are added greedily, while the penalised fit of the AR(1) improves.
    """
    n = len(series)
    count = n / width + 2
    sums = np.concatenate([[0], series.cumsum()])
    shortest = max(min_size, min(max(_REGIME_WINDOWS * width, _REGIME_VALUES), n // _REGIME_PARTS))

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
    while not criteria or len(changes) < 2 * np.argmin(criteria) + _LOOK_AHEAD:
        segments.sort()
        gain, at, start, stop = segments.pop()
        if gain < 0:
            break
        segments += [best(start, at), best(at, stop)]
        changes.append(at)
        residuals = _residuals(series, changes)
        memory = max(_lag_correlation(residuals, width), 0)
        variance = residuals.var() * (1 - memory**2) + 1e-20
        criteria.append(count * np.log(variance) + _CHANGE_PENALTY * len(changes) * np.log(count))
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
    if not residuals.any() or (width > 1 and found < _MEMORY_EVIDENCE / np.sqrt(count)):
        # Overlap explains the dependence, and a few windows cannot support more.
        return 0.0, 0.0
    # The estimate is low by (1 + 3 memory) / count (Kendall's bias), and by (1 + memory) / count
    # more for each fitted step. Solve for the memory, but at most double the estimate.
    steps = _SEARCH_STEPS + changes
    memory = (found + (1 + steps) / count) / max(1 - (3 + steps) / count, 0.5)
    memory = float(np.clip(memory, -_MAX_MEMORY, _MAX_MEMORY))
    if memory > 0:
        # White noise on top of a slow process has a low first correlation but many later ones, so
        # take the AR(1) with the same sum of correlations. `lost` is the share of the variance that
        # went with the regimes' means, which lowers each of them.
        lost = min((2 + changes) * (1 + memory) / (1 - memory) / count, 0.5)
        lags = range(2 * width, len(residuals) // _LAG_PARTS, width)
        later = (lost + (1 - lost) * _lag_correlation(residuals, lag) for lag in lags)
        total = memory + sum(itertools.takewhile(lambda value: value > count**-0.5, later))
        memory = min(max(memory, total / (1 + total)), _MAX_MEMORY)
    return memory, float(np.sqrt((1 - memory**2) / count))


def _quantiles(residuals: np.ndarray) -> np.ndarray:
    """The standardised residual at each point of the normal grid; normal if there are none."""
    if not residuals.any():
        return _NORMAL_GRID
    n = len(residuals)
    scores = special.ndtri((np.arange(n) + 0.625) / (n + 0.25))  # Blom's normal scores.
    # Past the observed range, carry on as a normal tail would.
    beyond = _NORMAL_GRID - _NORMAL_GRID.clip(scores[0], scores[-1])
    return np.interp(_NORMAL_GRID, scores, np.sort(residuals) / residuals.std()) + beyond


# Hermite polynomials, made orthonormal under the normal weights of the grid.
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
    # A column may show a change too weakly to have it taken out, and then it would count as memory.
    # So a column with fewer changes than the clearest one takes that one's.
    clearest = max(rough)[1]
    changes = [own if len(own) >= len(clearest) else clearest for _, own in rough]
    residuals = np.array(list(map(_residuals, series, changes)))
    fits = [_memory(rest, len(own), width) for rest, own in zip(residuals, changes, strict=True)]
    memory, memory_error = np.array(fits).T
    window = np.array([_window_correlation(column, width) for column in series])
    # The test takes the largest score among the columns, which tends to be that of a column whose
    # dependence was underestimated. So low estimates are moved halfway to the columns' mean.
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
