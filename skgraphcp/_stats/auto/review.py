"""A second look at the events of a stretch, once all of them are known."""

import itertools
from dataclasses import replace

import numpy as np

from skgraphcp._stats.auto.evidence import Event, Witness
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.shapes import Shape

# A change undoes an earlier one if what remains explains less than this share of the episode.
UNDONE = 0.4
# How far an edge may move when it is placed again, given the other events.
REACH = 2
# An event that has passed is dropped only if the others take over half of what it explains, and it
# then falls this far short of the bar: a factor of 20 in its p-value.
_LEEWAY = 3.0


class Review:
    """`events` is changed in place. The `witnesses` know all of them."""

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
            near = witness.shapes.near(shape, REACH)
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

    def pair_up(self, longest: int, bar: float) -> None:
        """Turn a change, and a later one that mostly undoes it, into an episode and what stays."""
        steps = sorted(event for event in self.events if event.shape.stop == self.length)
        for up, down in itertools.combinations(steps, 2):
            close = 0 < down.shape.start - up.shape.start <= longest
            if close and up in self.events and down in self.events and self._undoes(up, down):
                stronger = max(up, down, key=lambda event: event.evidence)
                shape = Shape(up.shape.start, down.shape.start, 1)
                rest = self._what_stays(up, down, shape, bar)
                self.events[:] = [event for event in self.events if event not in (up, down)]
                self.events += [stronger._replace(shape=shape), *rest]

    def _what_stays(self, up: Event, down: Event, episode: Shape, bar: float) -> list[Event]:
        """The change, if any, that passes beside the episode in the view of either edge."""
        for event in [up, down] if up.view != down.view else [down]:
            witness = self._without(event.view, [up, down]).knowing(episode)
            evidence = min(witness.evidence(event.shape, bar), up.evidence, down.evidence)
            if evidence > bar:
                return [event._replace(evidence=evidence)]
        return []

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
        return bool(moves.sum() < UNDONE * moves.diagonal().min())
