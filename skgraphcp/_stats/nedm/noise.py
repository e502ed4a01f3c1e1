"""Simulate the noise of a table, with the dependence that `windows` or `memory` has measured.

Simulated values are a Gaussian series mapped to the distribution of the residuals (a Gaussian
copula), because a summary that sits at its bound and leaves it in bursts is far from normal.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import fft, special

from skgraphcp._stats.nedm.memory import correlation_matrix, correlation_time, fit_memory, spectrum
from skgraphcp._stats.nedm.windows import fit_windows

# Keeps the simulated autoregressions stationary.
_MAX_MEMORY = 0.99
# Simulated series are circular, so they are padded by this many decay times of the memory.
_PADDING = 3
# The copula is a table of the normal values within this many deviations.
_NORMAL_RANGE = 4
_NORMAL_GRID = np.linspace(-_NORMAL_RANGE, _NORMAL_RANGE, 257)
_HERMITE_TERMS = 24


class Noise(ABC):
    """The noise of k columns.

    `time`, of shape (k, 1), is how many successive values are worth one independent value.
    """

    time: np.ndarray

    def __init__(self, residuals: np.ndarray) -> None:
        # (k, grid): the value that each point of _NORMAL_GRID maps to.
        self.quantiles = np.array([_quantiles(column) for column in residuals])
        values, vectors = np.linalg.eigh(correlation_matrix(residuals))
        self.mixing = ((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T).astype(np.float32)

    @abstractmethod
    def _spectra(
        self, count: int, n: int, rng: np.random.Generator
    ) -> tuple[int, np.ndarray, np.ndarray]:
        """A padded length, and the spectra and correlation times of `count` plausible models."""

    def _latent(self, correlations: np.ndarray) -> np.ndarray:
        """For each column, the Gaussian correlations that the copula turns into these."""
        return np.array(list(map(_latent_correlation, correlations, self.quantiles)))

    def simulate(
        self, count: int, n: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Series of shape (count, k, n), and the correlation times that they were drawn with.

        White noise is shaped by a model's spectrum, and then mapped through the copula.
        """
        k, (size, power, times) = len(self.mixing), self._spectra(count, n, rng)
        power *= size / 2 / power.mean(axis=-1, keepdims=True)
        power[..., 0] *= 2  # Only the real part of this frequency is used.
        white = rng.standard_normal((count, k, 2 * power.shape[-1]), dtype=np.float32)
        shaped = (self.mixing @ white).view(np.complex64) * np.sqrt(power)
        points = len(_NORMAL_GRID)
        per_deviation = np.float32((points - 1) / (2 * _NORMAL_RANGE))
        latent = fft.irfft(shaped, size)[..., :n] * per_deviation + points / 2
        cells = latent.astype(np.intp).clip(0, points - 1)
        return self.quantiles.take(cells + points * np.arange(k)[:, None]), times


class _OverlappingNoise(Noise):
    """Each simulated series draws its memory within the error of the fit."""

    def __init__(self, series: np.ndarray, width: int, min_size: int) -> None:
        window, memory, self.memory_error, residuals = fit_windows(series, width, min_size)
        super().__init__(residuals)
        self.time = ((2 * window.sum(axis=1) - 1) * (1 + memory) / (1 - memory))[:, None]
        self.width, self.window, self.memory = width, self._latent(window), self._latent(memory)

    def _spectra(
        self, count: int, n: int, rng: np.random.Generator
    ) -> tuple[int, np.ndarray, np.ndarray]:
        k, longest = len(self.memory), np.abs(self.memory).max()
        reach = min(int(self.width * (1 + _PADDING * longest / (1 - longest))), 2 * n)
        size = fft.next_fast_len(max(n + reach, 2 * self.width), real=True)
        power = np.maximum(2 * fft.rfft(self.window, size).real - 1, 0).astype(np.float32)
        if self.memory_error.any():
            drawn = self.memory + self.memory_error * rng.standard_normal((count, k))
            drawn = drawn.clip(-_MAX_MEMORY, _MAX_MEMORY)
            drawn = drawn[..., None].astype(np.float32)
            turn = np.cos(2 * np.pi * self.width * fft.rfftfreq(size)).astype(np.float32)
            power = power / (1 + drawn**2 - 2 * drawn * turn)
        return size, power, self.time


class _SeparateNoise(Noise):
    """For rows that share no data. Each simulated series draws a model from the posterior."""

    def __init__(self, series: np.ndarray, min_size: int) -> None:
        phi, share, residuals = fit_memory(series, min_size)
        super().__init__(residuals)
        self.times = correlation_time(phi, share)
        self.time = np.exp(np.log(self.times).mean(axis=1, keepdims=True))
        # The Gaussian series gets the phi and the share that give its first two correlations.
        first, second = self._latent(share * phi), self._latent(share * phi**2)
        mixed = (share < 1) & (first > 0)
        latent = np.where(mixed, np.maximum(second / np.where(mixed, first, 1), first), first)
        self.phi = np.minimum(latent, _MAX_MEMORY).astype(np.float32)
        self.share = np.divide(first, latent, out=np.ones_like(first), where=mixed).astype(
            np.float32
        )

    def _spectra(
        self, count: int, n: int, rng: np.random.Generator
    ) -> tuple[int, np.ndarray, np.ndarray]:
        # Stratified draws. All columns take the same quantile, since they tend to err together.
        levels = (np.arange(count) + rng.random(count)) / count
        drawn = (levels * self.phi.shape[1]).astype(int)
        phi, share, times = (one.T[drawn, :, None] for one in (self.phi, self.share, self.times))
        size = fft.next_fast_len(n + min(int(_PADDING / (1 - np.abs(phi).max())), 2 * n), real=True)
        angles = (2 * np.pi * fft.rfftfreq(size)).astype(np.float32)
        return size, spectrum(phi, share, angles), times


def fit_noise(series: np.ndarray, width: int, min_size: int) -> Noise:
    """Fit to standardised columns, of shape (k, n), made from windows of `width` snapshots."""
    if width > 1:
        return _OverlappingNoise(series, width, min_size)
    return _SeparateNoise(series, min_size)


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
