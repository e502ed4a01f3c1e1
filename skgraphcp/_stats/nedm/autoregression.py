"""Autoregressions fitted to many series at once. Time is the last axis."""

from typing import NamedTuple

import numpy as np


class Fit(NamedTuple):
    """The centred series, its autocovariance matrix, the coefficients and the residuals."""

    centred: np.ndarray
    covariance: np.ndarray
    coefficients: np.ndarray
    residuals: np.ndarray


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The inner product along time."""
    return np.einsum("...t,...t->...", a, b)


def fit_autoregression(series: np.ndarray, order: int) -> Fit:
    """Solve the Yule-Walker equations, which always give a stationary model.

    Values before the start count as the mean, so there is a residual for every time.
    """
    centred = series - series.mean(axis=-1, keepdims=True)
    n = centred.shape[-1]
    centred[dot(centred, centred) <= 1e-24 * n * series[..., 0] ** 2] = 0  # Mere round-off.
    lags = [dot(centred[..., lag:], centred[..., : n - lag]) / n for lag in range(order + 1)]
    moments = np.stack(lags, axis=-1)
    moments[..., 0] = np.where(moments[..., 0] > 0, moments[..., 0], 1)
    covariance = moments[..., np.abs(np.subtract.outer(np.arange(order), np.arange(order)))]
    coefficients = np.linalg.solve(covariance, moments[..., 1:, None])[..., 0]
    residuals = centred.copy()
    for lag in range(1, order + 1):
        residuals[..., lag:] -= coefficients[..., lag - 1, None] * centred[..., :-lag]
    return Fit(centred, covariance, coefficients, residuals)


def order_by_aic(series: np.ndarray, lowest: int) -> int:
    """The order with the best Akaike criterion, summed over the series, of shape (k, n)."""
    n = series.shape[-1]
    # The longest order is that of R's `ar`, but leaves five values for each coefficient.
    orders = range(lowest, max(lowest, min(int(10 * np.log10(n)), n // 5)) + 1)

    def criterion(order: int) -> float:
        variance = fit_autoregression(series, order).residuals.var(axis=-1)
        return float((n * np.log(variance + 1e-300) + 2 * order).sum())

    return min(orders, key=criterion)


def efficient_scores(series: np.ndarray, order: int, parameter: str) -> np.ndarray:
    """Gombay's scores, standardised to unit variance, of shape (..., components, n).

    The mean and the variance have one component; the coefficients have `order`.
    """
    fit = fit_autoregression(series, order)
    n = series.shape[-1]
    scale = np.sqrt(dot(fit.residuals, fit.residuals) / n)[..., None]
    noise = fit.residuals / np.where(scale > 0, scale, 1)
    if parameter == "mean":
        return noise[..., None, :]
    if parameter == "variance":
        return ((noise**2 - (scale > 0)) / np.sqrt(2))[..., None, :]
    products = np.zeros((*series.shape[:-1], order, n))
    for lag in range(1, order + 1):
        products[..., lag - 1, lag:] = noise[..., lag:] * fit.centred[..., :-lag]
    values, vectors = np.linalg.eigh(fit.covariance)
    return (vectors / np.sqrt(values)[..., None, :]) @ np.swapaxes(vectors, -1, -2) @ products
