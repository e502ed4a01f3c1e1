"""The published NEDM test: partial sums of efficient scores."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from skgraphcp._stats.nedm.autoregression import efficient_scores, fit_autoregression
from skgraphcp._stats.resampling import critical_value, resampled_pvalue
from skgraphcp._stats.segmentation import Change

# Values dropped from the start of each resample, so that it forgets its start at zero.
_BURN_IN = 50
_BATCH_VALUES = 60_000


@dataclass
class ScoreTest:
    """Tests of segments of `series`, of shape (k, n). Columns are joined by their maximum.

    `sign` is 1 to look for a rise of the parameter, -1 for a fall and 0 for either.
    """

    series: np.ndarray
    method: str
    parameter: str
    order: int
    sign: int
    min_size: int
    n_resamples: int
    seed: int

    def _partial_sums(self, series: np.ndarray) -> np.ndarray:
        """For shape (..., k, n): entry t is the evidence that t + 1 starts a new regime."""
        sums = efficient_scores(series, self.order, self.parameter).cumsum(axis=-1)
        # Scores are negative before a rise, since the fitted value lies above the early one.
        directed = -self.sign * sums if self.sign else np.abs(sums, out=sums)
        return directed.max(axis=(-3, -2)) / np.sqrt(series.shape[-1])

    def evidence(self, start: int, stop: int, splits: np.ndarray) -> np.ndarray:
        """The standardised partial sum at each split."""
        return self._partial_sums(self.series[:, start:stop])[splits - start - 1]

    def profile(self, start: int, stop: int, splits: np.ndarray, change: Change) -> np.ndarray:
        """The published statistic at each split."""
        return self.evidence(start, stop, splits).clip(0)

    def test(self, start: int, stop: int, level: float) -> Change:
        """Test one segment."""
        splits = np.arange(start + self.min_size, stop - self.min_size + 1)
        sums = self.evidence(start, stop, splits)
        at, observed = int(splits[sums.argmax()]), max(float(sums.max()), 0.0)
        if self.method == "asymptotic":
            return Change(at, *self._brownian_bridge(observed, level))
        null = self._bootstrap(start, stop)
        return Change(at, resampled_pvalue(observed, null), critical_value(null, level))

    def _brownian_bridge(self, observed: float, level: float) -> tuple[float, float]:
        """The p-value and critical value, treating columns and coefficients as independent."""
        count = len(self.series) * (self.order if self.parameter == "ar" else 1)
        each = -np.expm1(np.log1p(-level) / count)
        if self.sign:
            single, critical = np.exp(-2 * observed**2), np.sqrt(-np.log(each) / 2)
        else:
            single, critical = special.kolmogorov(observed), special.kolmogi(each)
        return float(-special.expm1(count * special.log1p(-single))), float(critical)

    def _bootstrap(self, start: int, stop: int) -> np.ndarray:
        """Algorithm 1. Whole rows of residuals are drawn, which keeps the columns' correlation."""
        from scipy import signal  # It is slow to import.

        rng = np.random.default_rng([self.seed, start, stop])
        fit = fit_autoregression(self.series[:, start:stop], self.order)
        residuals = fit.residuals[:, self.order :]
        residuals = residuals - residuals.mean(axis=1, keepdims=True)
        k, n = len(residuals), stop - start
        root = np.linalg.qr(residuals.T)[1].T / np.sqrt(residuals.shape[1] - 1)
        batch = max(1, _BATCH_VALUES // (k * n))
        null = []
        for done in range(0, self.n_resamples, batch):
            shape = (min(batch, self.n_resamples - done), n + _BURN_IN)
            if self.method == "sieve":
                noise = residuals.take(rng.integers(residuals.shape[1], size=shape), axis=1)
            else:
                noise = np.tensordot(root, rng.standard_normal((root.shape[1], *shape)), 1)
            for column, coefficients in enumerate(fit.coefficients):
                noise[column] = signal.lfilter([1.0], [1.0, *-coefficients], noise[column])
            sums = self._partial_sums(noise[..., _BURN_IN:].swapaxes(0, 1))
            null.append(sums[:, self.min_size - 1 : n - self.min_size].max(axis=1))
        return np.maximum(np.concatenate(null), 0)
