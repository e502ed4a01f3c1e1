"""Which shape a view suggests next, and how strongly the view supports it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from skgraphcp._stats.auto.movement import Clock, Movement, usual_movement, without_drift
from skgraphcp._stats.auto.null import Null, peakedness
from skgraphcp._stats.auto.shapes import Shape, Shapes
from skgraphcp._stats.auto.view import View

# The mix is fitted again when an event explains more than this many deviations of the view.
_NOTICED = 2.0
# Steps of Fisher scoring when a fit starts from a nearby mix, and when it starts afresh.
_REFIT_STEPS, _FRESH_STEPS = 4, 8
# The best shape under no drift is ranked as if ten times decided it, and with half as much surprise
# again. This only picks the shapes that get the full test.
_NO_DRIFT_PEAK, _NO_DRIFT_BONUS = 0.1, 1.5
# Below this peakedness a shape adds up twenty times or more, and a faint memory can make it.
_MANY_TIMES = 0.05


class Event(NamedTuple):
    """`evidence` is minus the log of the p-value, adjusted for all the shapes and views."""

    shape: Shape
    view: int
    evidence: float


@dataclass(frozen=True, eq=False)
class Witness:
    """A view of one stretch of the series, given the events that are known so far.

    Evidence is the log of a sum, over neighbouring shapes, of each one's share of alpha divided by
    its p-value. That is the harmonic mean p-value (Wilson 2019), which holds for dependent tests
    without Bonferroni's loss.
    """

    view: View
    shapes: Shapes
    model: Movement
    events: tuple[float, ...] = ()

    @classmethod
    def of(cls, view: View, shapes: Shapes, clock: Clock, known: Sequence[Shape] = ()) -> Self:
        return cls(view, shapes, usual_movement(view, clock, known))

    def knowing(self, shape: Shape) -> Self:
        """The witness with one more event among its regressors."""
        values = shape.values(self.shapes.length)
        explained, size = self.model.explained(values)
        if not size:
            return replace(self, events=(*self.events, self.null.mean))
        model = self.model.with_regressor(values)
        if self.null.deviate(explained, peakedness(self.model, values)) > _NOTICED:
            model = model.fitted(_REFIT_STEPS)
        return replace(self, model=model, events=(*self.events, explained))

    @cached_property
    def null(self) -> Null:
        return Null.of(self.model, self.events, self.view.turbulent)

    @cached_property
    def scores(self) -> np.ndarray:
        """What each shape would explain, less what a move of no interest would."""
        return self._scores(self.model.precision, self.model.pull, self.view.least)

    def _scores(self, precision: np.ndarray, pull: np.ndarray, least: float) -> np.ndarray:
        sizes, shapes = self.shapes.forms(precision), self.shapes
        scores = shapes.forms(pull) / sizes.clip(1e-300) - least * sizes
        wanted = sizes > self.model.negligible
        if self.view.longest:
            rises = np.r_[0, (precision @ self.view.features[:, 0]).cumsum()]
            wanted &= rises[shapes.stops] > rises[shapes.starts]
        return np.where(wanted, scores, 0)

    def glance(self, indices: np.ndarray | list[int]) -> np.ndarray:
        """The evidence for single shapes of one class, without fitting anything again."""
        best = self.shapes[indices[int(self.scores[indices].argmax())]]
        return self._guess(indices, best.values(self.shapes.length))

    def _guess(self, indices: np.ndarray | list[int], values: np.ndarray) -> np.ndarray:
        null, peak = self.null.given_floor(self.model, values), peakedness(self.model, values)
        return np.log(self.shapes.shares[indices]) + null.surprise(self.scores[indices], peak)

    def suggestions(self, among: np.ndarray | bool = True) -> list[tuple[float, Shape]]:
        """Promising shapes, each with a guess at its evidence. `among` marks those that may be.

        A change that is not yet known passes for drift, and then looks smaller than it is. So the
        best shape under no drift at all is suggested too, with a bonus.
        """
        shapes, scores, model = self.shapes, self.scores * among, self.model
        indices = [index for index in shapes.best_of_classes(scores) if scores[index] > 0]
        best = [shapes[index] for index in indices]
        values = np.reshape([one.values(shapes.length) for one in best], (-1, shapes.length))
        guesses = self._guess(indices, values.T)
        found = list(zip(guesses.tolist(), best, strict=True))
        if self.view.longest:
            return found
        plain = self._scores(*model.without_memory(), 0) * among
        near = shapes.near(shapes[int(plain.argmax())], 2)
        index = int(near[scores[near].argmax()])
        if scores[index] > 0:
            null = self.null.given_floor(model, shapes[index].values(shapes.length))
            surprise = float(null.surprise(scores[index], _NO_DRIFT_PEAK))
            found.append((np.log(shapes.shares[index]) + _NO_DRIFT_BONUS * surprise, shapes[index]))
        return found

    def evidence(self, shape: Shape, needed: float = 0.0) -> float:
        """From the likelihood ratio, with the usual movement fitted with and without the shape.

        Evidence that is at most `needed` is of no use, and may be overstated to save time.
        """
        model, values = self.model, shape.values(self.shapes.length)
        explained, size = model.explained(values)
        wanted = explained - self.view.least * size
        if wanted <= self.null.mean:
            return -np.inf
        total, after = _explained_with_refit(model, values)
        null, peak = Null.of(after, self.events, self.view.turbulent), peakedness(model, values)
        null = null.given_floor(model, values).at_scale(after, peak)
        if self.view.turbulent or self.view.uneven:
            null = null.around(after, shape.start, shape.stop)
        if not self.view.turbulent:  # The null of a turbulent view has allowed for runs already.
            null = null.among(self._elsewhere(after, shape), peak)
        relevant = max(1 - self.view.least * size / max(explained - null.mean, 1e-300), 0)
        surprise = float(null.surprise(null.mean + (total - null.mean) * relevant, peak))
        near = self.shapes.near(shape, max(2, (shape.stop - shape.start) // 4))
        deviates = self.null.deviate(np.r_[wanted, self.scores[near].clip(max=wanted)], peak)
        odds = np.exp((deviates[1:].clip(0) ** 2 - max(deviates[0], 0) ** 2) / 2)
        share = np.log(self.shapes.shares[near] @ odds + 1e-300)
        long = peak < _MANY_TIMES and shape.stop - shape.start > 2 and not self.view.turbulent
        if (self.view.follows_volume or long) and share + surprise > needed:
            surprise = min(surprise, self._along_the_move(values, size, null.mean))
        return float(share + surprise)

    def _elsewhere(self, model: Movement, shape: Shape) -> np.ndarray:
        """What the shape would explain if moved in time, wherever the regressors leave it free."""
        shapes, moved = self.shapes, self.shapes.like(shape)
        sizes, pulls = (
            shapes.forms(one, shape.width)[moved] for one in (model.precision, model.pull)
        )
        free = sizes > max(np.median(sizes) / 2, model.negligible)
        return pulls[free] / sizes[free]

    def _along_the_move(self, values: np.ndarray, size: float, chance: float) -> float:
        """The surprise of the one series that measures how far each row lies along the move.

        The volume may drift, or a few features have a memory, while the rest is noise. One mix
        cannot describe both, so this series gets its own. `chance` is the part of the move that
        choosing it creates.
        """
        model = self.model
        series = (model.products @ (model.precision @ values) - chance * values) / size
        series -= series.mean()
        # In one series a drift explains any faint step, so only the volume is allowed one.
        kinds = model.kinds if self.view.follows_volume else without_drift(model.kinds, self.view)
        alone = Movement.start(np.outer(series, series), 0 * series, kinds, model.known)
        total, after = _explained_with_refit(alone.fitted(_FRESH_STEPS), values)
        return float(Null.of(after, (), False).surprise(total, 0))


def _explained_with_refit(model: Movement, values: np.ndarray) -> tuple[float, Movement]:
    """The likelihood ratio for a further regressor, as a sum of squares; and the new model.

    If the mix stays as it was, this is the regressor's own sum of squares, as in a t test.
    """
    same = model.with_regressor(values)
    after = same.fitted(_REFIT_STEPS)
    gain = max(same.misfit - after.misfit, 0) / after.freedom
    return after.residual * (model.residual / same.residual * np.exp(min(gain, 50)) - 1), after
