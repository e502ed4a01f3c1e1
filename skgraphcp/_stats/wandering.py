"""How far a series would wander by its memory alone, given that it seems to hold a change.

Shuffling time destroys memory, so a shuffle test mistakes a slow swing for a change. Here a series
is modelled as the noise that the shuffles allow for, plus an AR(1) process of unknown size and
memory. Each model is a spectrum, since a stationary series has nearly independent cosine
coefficients.

The usual fits fail at a suspected change. Left in, a real one passes for memory. Taken out, a false
one takes the memory with it. So models are weighed by their likelihood *given* the difference of
means that raised the suspicion (a partial posterior), which does not depend on how many directions
were searched for it. What is left to read is the shape: a change is abrupt, with calm on both
sides, and a swing is gradual, among other swings.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from skgraphcp._stats.cycles import contrasts, remove_cycle

# The AR(1) part's power at the lowest frequency, over that of the rest: from slight to all of it.
_SIZES = 2 ** np.arange(-2, 12, 0.5)
# Its time constant takes this many values, from one step to this share of the series. Anything
# slower is drift, which is a change.
_TIME_CONSTANTS, SLOWEST = 12, 1 / 3
# Alpha must hold under strong memory too, and not just on average. So a model's prior is this power
# of the factor by which it inflates the variance of a long mean, and one series alone starts with
# `WARY` odds of having no further memory. Both were set on AR(1) series of 30 to 140 values, with
# coefficients 0.5 and 0.9, as a balance between false changes and power.
_TOWARDS_MEMORY, WARY = 1.5, 0.03
# Several columns speak for themselves, and start at even odds.
EVEN = 1.0
# Overlapping windows are a stated cause of memory, and leave too few values to look for another.
_ODDS_WITH_OVERLAP = 10.0
# The relative error allowed in a variance that is predicted from single edges.
_LEVEL_ERROR = 0.15
# Many columns would single out one model, though none is exact and the grid is coarse. Counting at
# most this many leaves a doubt of about one step of the grid.
_MOST_COLUMNS = 40
# The slow frequencies at which the number of independent columns is estimated.
SLOW = 12
# The most changes that are told from memory, and the cost of each in deviance, times the log of the
# length. That is the BIC's cost of a size and a place.
_MOST_STEPS, _STEP_COST = 10, 2


def cosines(series: np.ndarray) -> np.ndarray:
    """The orthonormal cosine coefficients along the last axis, without the mean."""
    return fft.dct(series, norm="ortho")[..., 1:]


def spectrum(covariance: np.ndarray, n: int) -> np.ndarray:
    """The variance of each of `cosines`, for n values with this autocovariance (last axis)."""
    covariance = covariance[..., :n]
    lags, angles = np.arange(covariance.shape[-1]), np.pi * np.arange(1, n) / n
    tapered, plain = fft.rfft([covariance * (1 - lags / n), covariance], 2 * n)[..., 1:n]
    return 2 * (tapered.real + plain.imag / (n * np.sin(angles))) - covariance[..., :1]


@dataclass(frozen=True, eq=False)
class Wandering:
    """The spectra that a series may have, summed over its columns, and the chance of each.

    Each is one of the `shapes` times its `levels`. The first shape has no further memory.
    """

    shapes: np.ndarray
    levels: np.ndarray
    chances: np.ndarray
    columns: float = 1.0
    freedom: float = 1.0

    @property
    def chance(self) -> float:
        """The chance of more memory than the first shape has."""
        return float(self.chances[self._slowness() > 1 + 1e-9].sum())

    @property
    def quicker(self) -> float:
        """The chance of less memory than that, since what is added may be quick noise."""
        return float(self.chances[self._slowness() < 1 - 1e-9].sum())

    def _slowness(self) -> np.ndarray:
        """Each shape's share of power at the lowest frequency, over that of the first shape."""
        shares = self.shapes[:, 0] / self.shapes.mean(axis=1)
        return shares / shares[0]

    def _draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Spectra drawn by their chances, with the doubt about their level."""
        picked = rng.choice(len(self.chances), count, p=self.chances)
        levels = self.levels[picked] * self.freedom / rng.chisquare(self.freedom, count)
        return self.shapes[picked] * levels[:, None]

    def swings(
        self, rng: np.random.Generator, count: int, weights: np.ndarray, copies: int = 1
    ) -> np.ndarray:
        """Draws of the size of each weighted sum, from the power that shuffling leaves out.

        With `copies`, it is the size along the worst mix of that many series like this one.
        """
        spectra, columns = self._draw(rng, count), round(self.columns)
        extra = spectra - spectra.mean(axis=1, keepdims=True) * self.shapes[0]
        deviations, weights = (
            np.sqrt(extra * (extra > 1e-9 * spectra) / columns),
            cosines(weights).T,
        )
        some = deviations.any(axis=1)  # Most draws have none if the series shows no memory.
        deviations, squares = deviations[some], np.zeros((count, len(weights.T)))
        for _ in range(columns * copies):
            squares[some] += ((deviations * rng.standard_normal(deviations.shape)) @ weights) ** 2
        return np.sqrt(squares)

    def excess(
        self, rng: np.random.Generator, count: int, weights: np.ndarray, shuffled: np.ndarray
    ) -> np.ndarray:
        """Draws of the variance that each weighted sum has beyond its shuffles, as their share.

        `shuffled` is the mean square of the `cosines` of each sum's shuffled weights.
        """
        shapes = self.shapes[np.append(0, rng.choice(len(self.chances), count, p=self.chances))]
        ratios = (shapes @ cosines(weights).T ** 2) / (shapes @ shuffled.T + 1e-300)
        return np.maximum(ratios[1:] / (ratios[0] + 1e-300) - 1, 0)


class Suspicion:
    """A suspected change, as a comparison (see `contrasts`), in a series with these `phases`.

    `covariance` is the autocovariance that the shuffles allow for; one value means none.
    """

    def __init__(
        self,
        comparison: np.ndarray,
        phases: np.ndarray,
        min_size: int,
        covariance: np.ndarray | None = None,
        overlap: int = 0,
    ) -> None:
        self.at, self.phases, self.min_size = int(comparison[1]), phases, min_size
        self.contrast, self.overlap = contrasts(comparison[None], phases)[0], overlap
        n = len(phases)
        if covariance is None or len(covariance) == 1:
            covariance = np.ones(1)
        self.shapes, self.prior = _models(spectrum(covariance, n))
        # The share of each cosine's variance that is left once each phase's mean is taken out.
        members = (phases == phase for phase in np.unique(phases))
        left = 1 - np.sum([cosines(one / np.sqrt(one.sum())) ** 2 for one in members], axis=0)
        # Overlapping windows leave little but their own artefacts at the higher frequencies.
        self.used = (left > 0.5) & (np.arange(1, n) <= max(n / (overlap + 1), SLOW))
        self.count = left[self.used].sum()
        self.noise = self.shapes[:, self.used] * left[self.used]
        self.precision, self.log_volume = 1 / self.noise, np.log(self.noise) @ left[self.used]

    def fit(self, series: np.ndarray, odds: float, variance: float = 0.0) -> Wandering:
        """Weigh the models for a series of shape (columns, n), from `odds` of no further memory.

        `variance` is what independent edges would give it, if known. A series that varies by just
        that much has no common factor, and so nothing that could have a memory of its own.
        """
        series = remove_cycle(series, self.phases)
        if len(series) > len(self.phases):  # Only inner products between times matter.
            series = np.asarray(np.linalg.qr(series, mode="r"))
        values, count = cosines(series)[:, self.used], self.count
        if count < 3 or not values.any():
            return Wandering(self.shapes[:1], np.zeros(1), np.ones(1))
        columns = 1 / max(likeness(values[:, :SLOW]), 1 / _MOST_COLUMNS, 1 / len(values))
        steps, granted = self._steps(series, columns)
        if self.overlap:  # Windows spread a change over their width.
            steps = ndimage.uniform_filter1d(steps, self.overlap + 1, mode="nearest")
        steps = np.linalg.qr(cosines(steps[: int(count // 3)])[:, self.used].T)[0].T
        noise, log_volume = self.noise, self.log_volume
        squares = self.precision @ (values**2).sum(axis=0)

        # Other changes must not pass for memory, so keep the likeliest number of the steps. Their
        # sizes are taken to be normal, with the variance that fits best.
        taken = np.arange(1, len(steps) + 1)
        fitted, _ = _explained(values, steps, self.precision, self.precision)
        rest = np.maximum(squares[:, None] - fitted, 1e-12 * squares[:, None]) / (count - taken)
        deviance = (count - taken) * np.log(rest) + taken * np.log(np.maximum(fitted / taken, rest))
        deviance = columns * (deviance + log_volume[:, None])
        deviance += _STEP_COST * np.log(len(self.phases)) * np.maximum(taken - granted, 0)
        prior = np.repeat(self.prior[:, None], len(steps), axis=1)
        prior[0] = _ODDS_WITH_OVERLAP if self.overlap else odds
        if variance:
            doubt = 2 / (count - taken) + _LEVEL_ERROR**2
            prior[0] += EVEN * np.exp(-(np.log(rest[0] / variance) ** 2) / (2 * doubt))
        best = special.logsumexp(np.log(prior) - deviance / 2, axis=0).argmax()

        # The likelihood given those steps' contrasts: the density of the series over theirs.
        given, log_spread = _explained(values, steps[: best + 1], np.ones_like(noise[:1]), noise)
        free = count - taken[best]
        levels = np.maximum(squares - given[:, -1], 1e-12 * squares) / free
        deviance = columns * (free * np.log(levels) + log_volume - log_spread)
        chances = special.softmax(np.log(prior[:, best]) - deviance / 2)
        return Wandering(self.shapes, levels, chances, columns, columns * free)

    def jump_pvalue(self, series: np.ndarray) -> float:
        """The chance that memory alone gives one series a step like this, at any of its times.

        Under each model the step is fitted by generalised least squares, so with strong memory it
        is the suddenness that counts. The search over times is allowed for by Hotelling's tube
        formula, in which each time adds the angle between two successive steps.
        """
        model, n = self.fit(series[None], WARY), len(series)
        if not model.levels.any():
            return 1.0
        neighbours = np.array([[0, self.at, n, n], [0, self.at + (-1) ** (2 * self.at > n), n, n]])
        step, beside = cosines(contrasts(neighbours, self.phases))[:, self.used]
        values = cosines(remove_cycle(series[None], self.phases))[0, self.used]
        weights = self.precision
        size, other = weights @ step**2 + 1e-300, weights @ beside**2 + 1e-300
        squares = (weights @ (step * values)) ** 2 / (size * model.levels)
        angles = np.arccos((weights @ (step * beside) / np.sqrt(size * other)).clip(-1, 1))
        tails = (1 + n * angles / np.pi) * (1 + squares / model.freedom) ** (-model.freedom / 2)
        return float(model.chances @ np.minimum(tails, 1))

    def _steps(self, series: np.ndarray, columns: float) -> tuple[np.ndarray, int]:
        """The suspect contrast, a step at its place, and those that binary segmentation adds.

        Also returns how many belong to the suspected change: the first two may be the same.
        """
        n, totals = len(self.phases), np.pad(series.cumsum(axis=1), ((0, 0), (1, 0)))

        def best(start: int, stop: int) -> tuple[float, int]:
            splits = np.arange(start + self.min_size, stop - self.min_size + 1)
            if not len(splits):
                return 0.0, start
            share = (splits - start) / (stop - start)
            gaps = totals[:, splits] - totals[:, [start]] * (1 - share) - totals[:, [stop]] * share
            gains = (gaps**2).sum(axis=0) / (share * (stop - splits))
            return gains.max(), splits[gains.argmax()]

        # The search ends at a step that could not earn half its cost, even against the least noise.
        least = (np.diff(series) ** 2).sum() / (2 * n) + 1e-300
        steps, granted, offers = self.contrast[None], 1, {(0, n): (np.inf, self.at)}
        while len(steps) <= _MOST_STEPS:
            start, stop = max(offers, key=offers.__getitem__)
            gain, split = offers.pop((start, stop))
            ratio = min(max(gain / least, 1), 1e9)
            if columns * (ratio - 1 - np.log(ratio)) < _STEP_COST * np.log(n) / 2:
                break
            offers |= {(start, split): best(start, split), (split, stop): best(split, stop)}
            step = contrasts(np.array([[0, split, n, n]]), self.phases)[0]
            step -= (steps @ step) @ steps
            if (size := np.linalg.norm(step)) > 1e-3:
                steps, granted = np.vstack([steps, step / size]), granted + (split == self.at)
        return steps, granted


def _models(assumed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shapes of the spectra, with the `assumed` one first, and the prior of the others."""
    n, assumed = len(assumed) + 1, np.maximum(assumed / assumed.mean(), 1e-3)
    rates = 1 - 1 / np.geomspace(1, max(SLOWEST * n, 2), _TIME_CONSTANTS)
    slow = spectrum(rates[:, None] ** np.arange(n), n)
    added = _SIZES[:, None, None] * (slow * assumed[0] / slow[:, :1])
    shapes = np.vstack([assumed, assumed + added.reshape(-1, n - 1)])
    prior = (shapes[:, 0] / shapes.mean(axis=1)) ** _TOWARDS_MEMORY
    return shapes, prior / prior[1:].sum()


def likeness(vectors: np.ndarray) -> float:
    """The mean squared cosine between the columns. For random ones in m dimensions it is 1 / m."""
    units = vectors / np.maximum(np.linalg.norm(vectors, axis=0), 1e-300)
    return float(((units.T @ units)[np.triu_indices(len(units.T), 1)] ** 2).mean())


def _explained(
    values: np.ndarray, steps: np.ndarray, weights: np.ndarray, metric: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each model and each k, the sum over columns y of (S W y)' inv(S M S') (S W y).

    S is the first k `steps`, and the diagonals of W and M are a row of `weights` and of `metric`.
    Also returns the log determinant of S M S' for all the steps.
    """
    count = len(steps)
    gram = (metric @ (steps[:, None] * steps).reshape(count**2, -1).T).reshape(-1, count, count)
    root = np.linalg.cholesky(gram)
    sums = np.stack([weights @ (values * step).T for step in steps], axis=1)
    sizes = ((np.linalg.inv(root) @ sums) ** 2).sum(axis=2).cumsum(axis=1)
    return sizes, 2 * np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
