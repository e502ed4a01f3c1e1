"""How a view usually moves: a mix of noise, memory and drift, fitted by restricted likelihood.

Every feature is taken to have the same covariance over time, so the fit needs only the inner
products of the rows (Patterson and Thompson 1971, with the products in place of y y').
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy import linalg, ndimage, optimize, special

from skgraphcp._stats.auto.shapes import Shape
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.auto.waves import has_rhythm, waves

# Autoregressions that forget in about 1, 4 and 12 steps. With white noise and a random walk on
# either side, their mixtures come close to any memory that fades steadily.
_MEMORIES = (0.4, 0.77, 0.92)
# The share of a cycle's irregular part that carries over to the next cycle.
_CYCLE_MEMORY = 0.7
# The times whose median gives the local size of the noise. An episode of up to half as many
# leaves it alone.
_LOCAL = 21
# The least noise in any stretch, on the cube-root scale: an eighth of the usual variance.
_QUIETEST = 0.5
# The cycles that it takes to tell that some phases are noisier than others.
_CYCLES = 8
# Beyond this many times, the information matrix is estimated from a few random vectors. It only
# steers the steps of the fit, and does not move its end.
_PROBES = 32
# A fit stops when a further step would gain less than this in twice the log likelihood.
_TOLERANCE = 0.005
# An event is huge if it explains this many times what it leaves.
_HUGE = 1e4
# A row tells of the noise only if the regressors leave it this share of its variance.
_FREE = 0.3
# Smooth rows get white noise of this share of a squared step, or any kink would be an event.
_ROUGHNESS = 0.1
# Waves are used only if they foretell the rows better by this share of the variance.
_WAVIER = 0.15
# A variance from few rows is widened so that this normal tail is as long as Student's.
_FAR_TAIL = 1e-4


@dataclass(frozen=True, eq=False)
class Clock:
    """The times of the rows, their cycle, and whether neighbours share raw data.

    Each of `monthly` is the share of every row that one rule of the calendar takes; see `months`.
    """

    positions: np.ndarray
    period: int | None = None
    overlapping: bool = False
    monthly: tuple[np.ndarray, ...] = ()

    @property
    def phases(self) -> np.ndarray:
        return self.positions % (self.period or 1)

    def levels(self) -> np.ndarray:
        """Regressors for the mean of each phase, and for what each kind of monthly day adds."""
        levels = (self.phases[:, None] == np.unique(self.phases)).astype(float)
        return _independent([levels, *self.monthly]) if self.monthly else levels

    def levels_and(self, events: Sequence[Shape]) -> np.ndarray:
        """The `levels`, and the shape of each event."""
        return _independent([self.levels(), *(one.values(len(self.phases)) for one in events)])

    def rows(self, start: int, stop: int) -> Self:
        """The clock of a stretch of the series."""
        monthly = tuple(filter(np.any, (one[start:stop] for one in self.monthly)))
        return replace(self, positions=self.positions[start:stop], monthly=monthly)

    def covariances(self, sizes: np.ndarray, view: View, wavy: bool = False) -> np.ndarray:
        """Shape (k, T, T): the kinds of usual movement, with the local variances `sizes`."""
        times, sizes = self.positions, sizes if view.sizes is None else sizes * view.sizes
        lags, both = np.abs(times[:, None] - times), np.sqrt(np.outer(sizes, sizes))
        every = np.arange(lags.max() + 1)
        walked = np.cumsum(np.diff(times, prepend=times[0]) * sizes)
        patterns = np.ones(len(times)), *filter(np.any, view.noisiness)
        kinds = [np.diag(sizes * pattern / pattern.mean()) for pattern in patterns]
        kinds += [both * (memory**every)[lags] for memory in _MEMORIES[: 1 + 2 * view.drifts]]
        if view.drifts:
            kinds += [np.minimum.outer(walked, walked), _smooth_trend(times)]
        if self.period:
            fading = (every % self.period == 0) * _CYCLE_MEMORY ** (every / self.period)
            kinds.append(both * fading[lags])
        if self.overlapping:
            kinds += [both * (1 - lags / width).clip(0) for width in (2, 3)]
        if wavy:
            kinds += [both * wave for wave in waves(lags)]
        return np.array(kinds)


def _independent(columns: list[np.ndarray]) -> np.ndarray:
    """One column may be the sum of others, such as an episode between two changes."""
    known = np.column_stack(columns)
    return known[:, np.abs(np.diagonal(np.linalg.qr(known, "r"))) > 1e-6]


def without_drift(kinds: np.ndarray, view: View) -> np.ndarray:
    """The `Clock.covariances` of a view, less the longest memory, the walk and the trend."""
    longest = sum(map(np.any, view.noisiness)) + len(_MEMORIES)
    return np.delete(kinds, longest + np.arange(3), axis=0) if view.drifts else kinds


def _smooth_trend(times: np.ndarray) -> np.ndarray:
    """The covariance of a line whose slope is a random walk from the middle outwards."""
    x = 10 * (times - times.mean()) / (np.ptp(times) + 1)
    near, far = np.minimum.outer(abs(x), abs(x)), np.maximum.outer(abs(x), abs(x))
    return (np.outer(x, x) > 0) * near**2 * (3 * far - near) / 6 + 3 * np.outer(x, x)


@dataclass(frozen=True, eq=False)
class Movement:
    """A view's inner products, with a mix of `kinds` as covariance and `known` as regressors."""

    products: np.ndarray
    floor: np.ndarray
    kinds: np.ndarray
    mix: np.ndarray
    known: np.ndarray

    @classmethod
    def start(
        cls, products: np.ndarray, floor: np.ndarray, kinds: np.ndarray, known: np.ndarray
    ) -> Self:
        """A first guess, which puts most of the usual step down to white noise."""
        lengths, step = np.diag(products), _squared_steps(products).mean()
        mix = step * np.r_[0.25, np.full(len(kinds) - 1, 0.01)]
        # The floor counts as noise that was seen, so that a still series fits it exactly.
        floor = floor + 1e-11 * max(lengths.mean(), 0)
        return cls(products + np.diag(floor), floor, kinds, mix, known)

    @property
    def freedom(self) -> int:
        """The degrees of freedom that the regressors leave."""
        return len(self.known) - self.known.shape[1]

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray, float]:
        length = len(self.floor)
        flat = self.mix @ self.kinds.reshape(len(self.mix), -1)
        flat[:: length + 1] += self.floor + 1e-10 * flat[:: length + 1].max()
        # LAPACK works in place on the transpose, which is in its own order.
        root, failed = linalg.lapack.dpotrf(flat.reshape(length, length).T, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("The usual movement has no positive variance.")
        logs = np.log(root.diagonal()).sum()
        inverse = linalg.lapack.dtrtri(root, overwrite_c=1)[0].T
        basis, triangle = np.linalg.qr(inverse @ self.known)
        logs += np.log(np.abs(triangle.diagonal())).sum()
        inverse -= basis @ (basis.T @ inverse)
        return inverse, basis, 2 * float(logs)

    @property
    def whitener(self) -> np.ndarray:
        """Turns the rows into their surprises given the past, with the regressors taken out."""
        return self._factors[0]

    @property
    def basis(self) -> np.ndarray:
        """Orthonormal columns that span the whitened regressors."""
        return self._factors[1]

    @cached_property
    def precision(self) -> np.ndarray:
        return self.whitener.T @ self.whitener

    @cached_property
    def pull(self) -> np.ndarray:
        """For a shape s, s' pull s / s' precision s is the sum of squares that it would explain."""
        return self.precision @ self.products @ self.precision

    @cached_property
    def residual(self) -> float:
        """The whitened sum of squares. It is about `freedom` once the mix is fitted."""
        return max(float(np.vdot(self.precision, self.products)), 1e-12)

    @property
    def misfit(self) -> float:
        """Minus twice the log likelihood of one feature, at the best scale of the mix."""
        return self._factors[2] + self.freedom * np.log(self.residual)

    def explained(self, shape: np.ndarray) -> tuple[float, float]:
        """The whitened sum of squares that a shape would explain, and its own whitened size."""
        weights = self.precision @ shape
        size = float(shape @ weights)
        if size <= self.negligible:
            return 0.0, 0.0
        return float(weights @ self.products @ weights) / size, size

    @property
    def negligible(self) -> float:
        """The whitened size below which a shape is one that the regressors hold already."""
        return 1e-7 * float(self.precision.diagonal().mean())

    def given(self, known: np.ndarray) -> Self:
        """The same mix with other regressors."""
        return replace(self, known=known)

    def with_regressor(self, shape: np.ndarray) -> Self:
        """The same mix with one more regressor, which must not be among the known ones.

        What has been worked out is updated, at the square of the length in place of its cube.
        """
        model = self.given(np.column_stack([self.known, shape]))
        whitener, basis, logs = self._factors
        unit = whitener @ shape
        size = float(np.linalg.norm(unit))
        unit /= size
        weights = unit @ whitener
        whitener = whitener - np.outer(unit, weights)
        precision = self.precision - np.outer(weights, weights)
        moved = self.products @ weights
        explained = weights @ moved
        # After a huge event, the difference of the two pulls would be mostly round-off.
        if explained < _HUGE * (self.residual - explained):
            half = np.outer(precision @ moved + explained / 2 * weights, weights)
            factors = whitener, np.column_stack([basis, unit]), logs + 2 * np.log(size)
            vars(model).update(
                _factors=factors, precision=precision, pull=self.pull - half - half.T
            )
            # One regressor hardly alters the information, which only steers the next step.
            vars(model)["_information"] = self._information
        return model

    def fitted(self, steps: int = 15) -> Self:
        """Improve the mix by Fisher scoring, keeping every part of it at 0 or above."""
        model = self
        for _ in range(steps):
            slope = (
                model.kinds.reshape(len(model.kinds), -1) @ (model.pull - model.precision).ravel()
            )
            move = model._scoring_step(slope)
            if slope @ move < _TOLERANCE:
                break
            tries = (replace(model, mix=model.mix + share * move) for share in (1, 0.5, 0.15, 0.03))
            better = next((one for one in tries if one._deviance < model._deviance), None)
            if better is None:
                break
            model = better
        return model

    @property
    def _deviance(self) -> float:
        return self._factors[2] + self.residual

    @cached_property
    def _information(self) -> np.ndarray:
        whitener, probes = self.whitener, self.whitener.T
        if len(whitener) > 2 * _PROBES:
            probes = probes @ _random_signs(len(whitener))
        moved = self.kinds.reshape(-1, len(whitener)) @ probes
        whitened = (whitener @ moved.reshape(-1, *probes.shape)).reshape(len(self.kinds), -1)
        return whitened @ whitened.T

    def _scoring_step(self, slope: np.ndarray) -> np.ndarray:
        units = 1 / np.sqrt(self._information.diagonal().clip(1e-300))
        information = self._information * np.outer(units, units) + 1e-7 * np.eye(len(units))
        root = np.linalg.cholesky(information)
        target = np.linalg.solve(root, information @ (self.mix / units) + slope * units)
        return optimize.nnls(root.T, target, maxiter=1000)[0] * units - self.mix

    def without_memory(self) -> tuple[np.ndarray, np.ndarray]:
        """The `precision` and `pull` if the rows were independent, each as certain as it is now."""
        certainty = self.precision.diagonal()
        roots = np.sqrt(np.maximum(certainty, 1e-3 * certainty.mean()))[:, None]
        weights, basis = roots**2, roots * np.linalg.qr(roots * self.known)[0]
        half = weights * self.products - basis @ (basis.T @ self.products)
        return np.diag(weights[:, 0]) - basis @ basis.T, half * weights.T - half @ basis @ basis.T

    @cached_property
    def whitened(self) -> np.ndarray:
        """The inner products of the rows' surprises, without the floor."""
        return self.whitener @ (self.products - np.diag(self.floor)) @ self.whitener.T

    @cached_property
    def surprises(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows that the regressors leave mostly free, and their whitened sums of squares."""
        free = 1 - (self.basis**2).sum(axis=1)
        rows = np.flatnonzero(free > min(_FREE, free.max() / 2))
        squares = (self.whitened.diagonal() + self.whitener**2 @ self.floor)[rows]
        return rows, squares.clip(1e-12) / free[rows]


def _squared_steps(products: np.ndarray) -> np.ndarray:
    lengths = products.diagonal()
    return (lengths[1:] + lengths[:-1] - 2 * products.diagonal(1)).clip(0)


@lru_cache(maxsize=8)
def _random_signs(length: int) -> np.ndarray:
    return np.random.default_rng(0).choice([-1.0, 1.0], (length, _PROBES)) / np.sqrt(_PROBES)


def usual_movement(view: View, clock: Clock, events: Sequence[Shape] = ()) -> Movement:
    """Fit the mix. Fit it again if its surprises have a rhythm, or vary by stretch or phase."""
    even, products, known = np.ones(len(view.floor)), view.products(), clock.levels_and(events)
    model = Movement.start(products, view.floor, clock.covariances(even, view), known).fitted()
    if clock.monthly:
        view = replace(
            view, floor=view.floor + sum(_unevenness(model, one) for one in clock.monthly)
        )
        model = Movement.start(products, view.floor, model.kinds, known).fitted()
    rows = model.surprises[0]
    # Overlapping windows have kinds of their own, and make every change a smooth ramp.
    if wavy := view.wavy and not clock.overlapping and has_rhythm(model.whitened[rows][:, rows]):
        floor = view.floor + _ROUGHNESS * np.median(_squared_steps(products))
        plain, waved = (
            Movement.start(products, floor, kinds, known).fitted()
            for kinds in (model.kinds, clock.covariances(even, view, wavy))
        )
        if wavy := plain.misfit - waved.misfit > _WAVIER * plain.freedom:
            model = waved
    sizes = _local_sizes(model, clock)
    if np.ptp(sizes) < 0.01:
        return model
    return replace(model, kinds=clock.covariances(sizes, view, wavy)).fitted()


def _unevenness(model: Movement, shares: np.ndarray) -> np.ndarray:
    """The variance that one kind of monthly day adds to each row, as no two are of one size.

    They are so few that a fitted variance would explain an outage away, so this is a median.
    """
    rows = np.flatnonzero((shares > 0) & (model.precision.diagonal() > model.negligible))
    if len(rows) < 2:
        return 0 * shares
    units = model.precision.diagonal()[rows] * shares[rows]
    errors = model.pull[np.ix_(rows, rows)] / np.outer(units, units)
    apart = errors.diagonal() + errors.diagonal()[:, None] - 2 * errors
    # Half of the squared differences of normal values exceed 0.91 of their variance.
    variance = np.median(apart[np.triu_indices(len(rows), 1)]) / 0.91
    doubt = special.stdtrit(len(rows), _FAR_TAIL) / special.ndtri(_FAR_TAIL)
    return max(variance, 0) * (doubt * shares) ** 2


def _local_sizes(model: Movement, clock: Clock) -> np.ndarray:
    """Variances by phase and by stretch, from medians of the surprises' cube roots."""
    rows, squares = model.surprises
    length = len(clock.positions)
    roots = np.interp(np.arange(length), rows, np.cbrt(squares))
    roots /= np.median(roots)
    steps = np.diff(roots) ** 2
    # Steps are capped at three deviations, which is 20 times the median of a squared normal. The
    # factor pi / 2 turns the variance of a mean into that of a median.
    noise = np.pi / 2 * np.minimum(steps, 20 * np.median(steps)).mean() / 2
    by_phase = np.ones(length)
    # In a few cycles, one event shifts its phase's mean, and so enlarges all of that phase.
    if clock.period and length >= _CYCLES * clock.period:
        for phase in np.unique(clock.phases):
            by_phase[clock.phases == phase] = np.median(roots[clock.phases == phase])
        by_phase = _shrunk(by_phase, noise * clock.period / length)
    by_stretch = ndimage.median_filter(roots / by_phase, _LOCAL, mode="mirror")
    return (by_phase * _shrunk(by_stretch, noise / _LOCAL)) ** 3


def _shrunk(ratios: np.ndarray, noise: float) -> np.ndarray:
    """Pull estimates towards 1, and all the way unless they vary twice as much as by chance."""
    real = max(np.mean((ratios - 1) ** 2) - 2 * noise, 0)
    return np.maximum(1 + (ratios - 1) * real / (real + noise + 1e-12), _QUIETEST)
