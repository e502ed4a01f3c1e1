"""Find the events in one stretch of a series, through all its views at once."""

import itertools
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skgraphcp._stats.auto.evidence import Witness
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.shapes import Shape, Shapes
from skgraphcp._stats.auto.view import View

# Several changes together pass for drift, and each shows only once the others are known. So the
# search tries up to `_AHEAD` events that fall short, while their total shortfall is below `_DEBT`.
_AHEAD, _DEBT = 2, 6.0
# Suggestions that get the full test in each round.
_TESTED = 4
# A shape is not tested again if it could hardly win. How far its evidence lies from its guess moves
# by less than this from one round to the next.
_SHIFT = 1.0
# An episode longer than `_BRIEF` has two edges, and may score well though only one is real. So in
# ranking it against a single change, its evidence beyond the bar is scaled by `_TWO_EDGES`.
_TWO_EDGES, _BRIEF = 0.6, 3
# A change undoes an earlier one if what remains explains less than this share of the episode.
_UNDONE = 0.4
# How far an edge may move when it is placed again, given the other events.
_REACH = 2
# An event that has passed is dropped only if the others take over half of what it explains, and it
# then falls this far short of the bar: a factor of 20 in its p-value.
_LEEWAY = 3.0


class Event(NamedTuple):
    """`evidence` is minus the log of the p-value, adjusted for every shape that was tried."""

    shape: Shape
    view: int
    evidence: float


def search(
    views: list[View], clock: Clock, bar: float, longest: int
) -> tuple[list[Event], np.ndarray]:
    """The events whose evidence passes `bar`, and the evidence that is left at each time.

    Two changes at most `longest` apart, of which the second undoes the first, become one episode.
    """
    shapes = cache(lambda most: Shapes(len(clock.positions), most))
    events: list[Event] = []
    witnesses: list[Witness] = []
    if own := [number for number, view in enumerate(views) if not view.between]:
        witnesses = [Witness.of(views[i], shapes(views[i].longest), clock) for i in own]
        events, witnesses = _add_events(witnesses, bar)
        review = _Review(witnesses, clock, events)
        review.split_regimes(longest)
        review.place_again(bar)
        review.pair_up(longest)
        events = [event._replace(view=own[event.view]) for event in review.events]
    for number, view in enumerate(views):
        if view.between:
            known = [event.shape for event in events]
            further, witness = _between(view, shapes(None), clock, known, bar, longest)
            events += [event._replace(view=number) for event in further]
            witnesses.append(witness)
    return events, np.max([_profile(witness) for witness in witnesses], axis=0)


def _between(
    view: View, shapes: Shapes, clock: Clock, known: list[Shape], bar: float, longest: int
) -> tuple[list[Event], Witness]:
    """The further events of a view of the steps between times. Each known edge is a leap there."""
    length, edges = shapes.length, np.zeros(shapes.length, bool)
    for shape in known:
        edges |= np.diff(shape.values(length), prepend=0) != 0
    view = replace(view, floor=np.where(edges, 1, view.floor))
    found, (witness,) = _add_events([Witness.of(view, shapes, clock, known)], bar)
    taken, events = np.r_[ndimage.maximum_filter1d(edges, 2 * _REACH + 1), True], []
    for event in found:
        start, stop, width = event.shape
        if stop - start <= longest and not (taken[start] or taken[stop]):
            events.append(event)
        elif stop - start > _BRIEF or stop == length:
            ends = (end for end in (start, stop) if not taken[end])
            events += [event._replace(shape=Shape(end, length, width)) for end in ends]
    return events, witness


def _add_events(witnesses: list[Witness], bar: float) -> tuple[list[Event], list[Witness]]:
    """Take the best event again and again, and keep as many as give the most evidence in all."""
    events: list[Event] = []
    kept, best, balance = 0, witnesses, 0.0
    errors: dict[tuple[Shape, int], float] = {}
    while len(events) < max(best[0].model.freedom + kept, 4) // 4 and len(events) <= kept + _AHEAD:
        event = _best_event(witnesses, bar, errors)
        if event is None or (balance := balance + event.evidence - bar) < -_DEBT:
            break
        events.append(event)
        witnesses = [witness.knowing(event.shape) for witness in witnesses]
        if balance > 0:
            # Those that fell short pass on the strength of the whole group.
            least = bar + balance / (len(events) - kept)
            events[kept:] = [
                one._replace(evidence=max(one.evidence, least)) for one in events[kept:]
            ]
            kept, best, balance = len(events), witnesses, 0.0
    return events[:kept], best


def _best_event(
    witnesses: list[Witness], bar: float, errors: dict[tuple[Shape, int], float]
) -> Event | None:
    """`errors` keeps how far each tested shape's evidence was from its guess, to spare tests."""

    def merit(event: Event) -> float:
        start, stop, _ = event.shape
        two = stop < witnesses[0].shapes.length and stop - start > _BRIEF
        return min(event.evidence, bar + (event.evidence - bar) * (_TWO_EDGES if two else 1))

    guesses: list[Event] = []
    for view, witness in enumerate(witnesses):
        own = [Event(shape, view, guess) for guess, shape in witness.suggestions()]
        leaders = [max(own[:-1], key=merit), own[-1]] if len(own) > 1 else own
        guesses += {one.shape: one for one in sorted(leaders, key=merit)}.values()
    hopes = [
        (merit(one._replace(evidence=one.evidence + errors.get(one[:2], np.inf))), one)
        for one in sorted(guesses, key=merit, reverse=True)[:_TESTED]
        if one.evidence > bar - _DEBT - 1
    ]
    best = None
    for hope, (shape, view, guess) in sorted(hopes, key=lambda pair: -pair[0]):
        needed = merit(best) if best else -np.inf
        if hope + _SHIFT > needed:
            event = Event(shape, view, witnesses[view].evidence(shape, max(needed, 0)))
            errors[shape, view] = max(event.evidence, 0) - guess
            best = event if merit(event) > needed or best is None else best
    return best


def _profile(witness: Witness) -> np.ndarray:
    """The evidence for a sharp change, or for an episode of one step, at each time."""
    shapes = witness.shapes
    profile = np.full(shapes.length, -np.inf)
    for chosen in (shapes.stops == shapes.length, shapes.stops == shapes.starts + 1):
        indices = np.flatnonzero(chosen & (shapes.widths == 1))
        np.maximum.at(profile, shapes.starts[indices], witness.glance(indices))
    return profile


class _Review:
    """A second look at each event, now that the others are known."""

    def __init__(self, witnesses: list[Witness], clock: Clock, events: list[Event]) -> None:
        self.witnesses, self.clock = witnesses, clock
        self.events, self.length = events, len(clock.positions)
        self.tested = set(events)  # The two ends of a regime have not passed on their own.

    def _without(self, view: int, events: list[Event]) -> Witness:
        """The view given all other events, but for those that only describe the same edges.

        The usual movement stays as it was fitted with all events, so drift cannot stand in for one.
        """
        edges = np.array([end for event in events for end in event.shape[:2] if end < self.length])

        def apart(shape: Shape) -> bool:
            ends = [end for end in shape[:2] if end < self.length]
            return any(np.abs(edges - end).min() > 1 for end in ends)

        others = [one.shape for one in self.events if one not in events and apart(one.shape)]
        witness = self.witnesses[view]
        model = witness.model.given(self.clock.levels_and(others))
        return replace(witness, model=model, events=witness.events[len(events) :])

    def split_regimes(self, longest: int) -> None:
        """An episode longer than `longest` is two changes, and each must show on its own."""
        for event in list(self.events):
            start, stop, width = event.shape
            if stop < self.length and stop - start > longest:
                self.events.remove(event)
                for edge in (start, stop):
                    self.events.append(
                        Event(Shape(edge, self.length, width), event.view, event.evidence)
                    )

    def place_again(self, bar: float) -> None:
        """From the weakest up: move each event to its best place nearby, or drop it."""
        if len(self.events) < 2:
            return
        for event in sorted(self.events, key=lambda event: event.evidence):
            witness, shape = self._without(event.view, [event]), event.shape
            near = witness.shapes.near(shape, _REACH)
            near = near[(witness.shapes.stops[near] == self.length) == (shape.stop == self.length)]
            near = near[witness.shapes.widths[near] >= min(shape.width, 1)]
            best = int(near[witness.scores[near].argmax()])
            self.events.remove(event)
            if witness.glance([best])[0] > bar - _LEEWAY or self._stands(event, witness):
                self.events.append(event._replace(shape=witness.shapes[best]))

    def _stands(self, event: Event, witness: Witness) -> bool:
        """Whether it passed the full test, and the others leave it half of what it explains."""
        if event not in self.tested:
            return False
        values = event.shape.values(self.length)
        alone = witness.model.given(self.clock.levels()).explained(values)[0]
        return witness.model.explained(values)[0] >= alone / 2

    def pair_up(self, longest: int) -> None:
        """Turn a change, and a later one that undoes it, into an episode."""
        steps = sorted(event for event in self.events if event.shape.stop == self.length)
        for up, down in itertools.combinations(steps, 2):
            close = 0 < down.shape.start - up.shape.start <= longest
            if close and up in self.events and down in self.events and self._undoes(up, down):
                self.events[:] = [event for event in self.events if event not in (up, down)]
                stronger = max(up, down, key=lambda event: event.evidence)
                shape = Shape(up.shape.start, down.shape.start, 1)
                self.events.append(stronger._replace(shape=shape))

    def _undoes(self, up: Event, down: Event) -> bool:
        witness = self._without(max(up, down, key=lambda event: event.evidence).view, [up, down])
        model = witness.model
        both = np.column_stack([event.shape.values(self.length) for event in (up, down)])
        sizes = both.T @ model.precision @ both
        if np.linalg.eigvalsh(sizes)[0] <= model.negligible:
            return False
        # The inner products of the two fitted moves, less what noise adds to them.
        errors = np.linalg.inv(sizes)
        moves = errors @ both.T @ model.pull @ both @ errors - witness.null.mean * errors
        return bool(moves.sum() < _UNDONE * moves.diagonal().min())
