"""What a shape explains by chance, judged from the view's own surprises."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from skgraphcp._stats.auto.movement import Movement

# The error that is allowed for in the fitted covariance, on the cube-root scale.
_MODEL_ERROR = 0.01
# Surprises count for at most this many deviations in the estimate of their own spread. So events
# do not hide each other, until they fill about a tenth of the times and are the usual thing.
_CAP = 2.5
# The variance of the cube root of chi-squared over its degrees of freedom is this over them
# (Wilson and Hilferty 1931).
_ONE_FEATURE = 2 / 9
# Runs of large surprises are measured over this many lags. A few hundred rows can hide an
# autocorrelation of 0.05, which is always allowed for.
_RUN, _UNSEEN_RUNS = 4, 0.05
# The fewest sums of surprises from which their dimension is estimated.
_FEWEST_SUMS = 10
# The rows on each side of a shape that give the dimension there.
_AROUND = 20
# The most variance that surprises are given on the cube-root scale: about twice one feature's.
_WILDEST = 0.5
# A sum of surprises is used unless the regressors take this share of its variance.
_TAKEN = 0.7
# The share at each end that is left out of a shape's spread over the times, as other events are.
_TAIL = 0.1
# However long the series, the model is only near the truth: the null's spread counts as known to
# about 9%, as from this many rows. Otherwise alpha would fail in long series, far in the tail.
_MOST_FREEDOM = 60


class Null(NamedTuple):
    """A scaled chi-squared law for the sum of squares that a shape explains.

    `mean` is its mean. On the cube-root scale, `normal` is the variance that normal features would
    give, and `excess` is what single times show beyond that, as heavy tails do. `unseen` is the
    part of `normal` that is owed to the floor.
    """

    mean: float
    normal: float
    excess: float
    freedom: int
    unseen: float = 0.0

    @classmethod
    def of(cls, model: Movement, events: Sequence[float], turbulent: bool) -> Self:
        """`events` holds what the shapes among the model's regressors had explained.

        In a `turbulent` view, large surprises come in runs, and so do not average out in a shape.
        """
        rows, squares = model.surprises
        normal = _ONE_FEATURE / _dimension(model.whitened, model.basis, rows)
        # Where the floor is much of the noise, the view is as skewed as a single feature is.
        share = (model.whitener[rows] ** 2 @ model.floor).sum() / squares.sum()
        unseen = min(_ONE_FEATURE * share**2, _ONE_FEATURE - normal)
        normal += unseen
        roots = np.cbrt(np.r_[squares, events])
        mean, variance, middle = float(np.mean(roots**3)), normal, np.median(roots)
        for _ in range(8):
            variance = float(np.clip(variance, normal, _WILDEST))
            cap = 1 - min(variance, _ONE_FEATURE) + _CAP * np.sqrt(variance + _MODEL_ERROR**2)
            capped = np.minimum(roots, cap * np.cbrt(mean))
            # The cap takes about 4% off the mean of one squared normal, and less off a sum.
            mean = float(np.mean(capped**3)) * (1 + 0.04 * normal / _ONE_FEATURE)
            variance = 2 * np.mean((capped - middle).clip(0) ** 2) / np.cbrt(mean) ** 2
        excess = max(variance - normal, 0.0)
        if turbulent:
            centred = (capped[: len(rows)] - capped[: len(rows)].mean()) / np.cbrt(mean)
            runs = [centred[lag:] @ centred[:-lag] / len(rows) for lag in range(1, _RUN + 1)]
            lasting = max(float(np.mean(runs)), 0) + _UNSEEN_RUNS * normal
            normal, excess = normal + lasting, max(excess - lasting, 0)
        freedom = model.freedom - int(np.count_nonzero(model.mix)) + 1
        return cls(mean, normal, excess, min(max(freedom, 2), _MOST_FREEDOM), unseen)

    @property
    def dimension(self) -> float:
        """How many independent features the view is worth."""
        return _ONE_FEATURE / self.normal

    def given_floor(self, model: Movement, shapes: np.ndarray) -> Self:
        """The null for these columns. Idle nights are all floor, but weigh little in a long one."""
        weights = model.precision @ shapes
        sizes = np.maximum((shapes * weights).sum(axis=0), model.negligible)
        share = model.floor @ weights**2 / sizes
        spared = np.maximum(self.unseen - _ONE_FEATURE * (share / self.mean) ** 2, 0)
        return self._replace(normal=self.normal - spared, excess=self.excess + spared)

    def at_scale(self, model: Movement, peak: float) -> Self:
        """The null for a shape that adds up many times.

        Slow movement often lies in fewer features than the noise does, such as one for each vertex
        against one for each pair. Sums of neighbouring surprises show how few.
        """
        length = len(model.known)
        span = min(round(2 / max(peak, 1e-9)), length // _FEWEST_SUMS)
        if span < 2:
            return self
        sums = (np.arange(length) // span == np.arange(length // span)[:, None]) / np.sqrt(span)
        basis = sums @ model.basis
        free = np.flatnonzero((basis**2).sum(axis=1) < _TAKEN)
        if len(free) < _FEWEST_SUMS // 2:
            return self
        normal = _ONE_FEATURE / _dimension(sums @ model.whitened @ sums.T, basis, free)
        return self._replace(normal=max(self.normal, normal))

    def around(self, model: Movement, start: int, stop: int) -> Self:
        """The null near a shape. Where signals move together, they are worth fewer features."""
        rows = model.surprises[0]
        rows = rows[(rows >= start - _AROUND) & (rows < stop + _AROUND)]
        if len(rows) < _FEWEST_SUMS:
            return self
        normal = _ONE_FEATURE / _dimension(model.whitened, model.basis, rows)
        return self._replace(normal=max(self.normal, normal))

    def among(self, elsewhere: np.ndarray, peak: float) -> Self:
        """The null that also covers what the same shape explains at all other times.

        Drift that comes in jumps, as when vertices join one by one, is lost in the noise of single
        rows. But some stretches have more jumps than others, and so a long shape varies more.
        """
        if len(elsewhere) < _FEWEST_SUMS:
            return self
        low, high = np.quantile(np.cbrt(elsewhere.clip(0) / self.mean), [_TAIL, 1 - _TAIL])
        seen = ((high - low) / (2 * special.ndtri(_TAIL))) ** 2
        # Less one standard error. Neighbours overlap, so about one in 1 / peak of them is new.
        seen /= 1 + np.sqrt(1.5 / (len(elsewhere) * peak))
        unexplained = seen - peak * self.excess - _MODEL_ERROR**2
        return self._replace(normal=max(self.normal, min(unexplained, _ONE_FEATURE)))

    def deviate(self, explained: Any, peak: Any) -> Any:
        """The normal deviate with the same tail, by Barndorff-Nielsen's saddle-point formula.

        `peak` is the share of single times' heavy tails that a shape keeps; see `peakedness`.
        """
        freedom = _ONE_FEATURE / (self.normal + peak * self.excess + _MODEL_ERROR**2)
        ratio = np.maximum(explained / self.mean, 1.001)
        root = np.sqrt(freedom * (ratio - 1 - np.log(ratio)))
        return root + np.log((ratio - 1) * np.sqrt(freedom / 2) / root) / root

    def surprise(self, explained: Any, peak: Any) -> Any:
        """Minus the log p-value. Student's law allows for having estimated this null."""
        deviate = self.deviate(explained, peak)
        tail = special.stdtr(self.freedom, -deviate)
        # Beyond the range of floats, the leading term of the tail keeps events in their order.
        leading = self.freedom / 2 * np.log1p(deviate**2 / self.freedom)
        return np.where(tail > 1e-300, -np.log(np.maximum(tail, 1e-300)), leading + 5)


def peakedness(model: Movement, shapes: np.ndarray) -> Any:
    """Each whitened unit column's sum of fourth powers: 1 if one time decides it, 1/k if k do."""
    squares = (model.whitener @ shapes) ** 2
    return (squares**2).sum(axis=0) / np.maximum(squares.sum(axis=0) ** 2, 1e-300)


def _dimension(whitened: np.ndarray, basis: np.ndarray, rows: np.ndarray) -> float:
    """How many independent features a view is worth, in these rows of its `whitened` products.

    Independent vectors in d dimensions have a mean squared cosine of 1 / d.
    """
    products, basis = whitened[rows][:, rows], basis[rows]
    lengths = products.diagonal().clip(1e-9)
    squares = lengths / (1 - (basis**2).sum(axis=1))
    usual = np.minimum(squares, np.quantile(squares, 0.9)).mean()
    # Outliers are cut to three deviations, and the likeness that the regressors cause is removed.
    cut = np.sqrt(np.minimum(1, 9 * usual / squares))
    across = (products + usual * basis @ basis.T) * np.outer(cut, cut)
    np.fill_diagonal(across, 0)
    lengths = lengths * cut**2
    pairs = lengths.sum() ** 2 - lengths @ lengths
    return float(np.clip(pairs / max((across**2).sum(), 1e-300), 1, 1e12))
