"""Find the events in one stretch of a series, through all its views at once."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skgraphcp._stats.auto.drift import beyond_drift
from skgraphcp._stats.auto.evidence import Event, Witness
from skgraphcp._stats.auto.faint import large_shapes
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.review import REACH, Review
from skgraphcp._stats.auto.shapes import Shape, Shapes
from skgraphcp._stats.auto.view import View
from skgraphcp._threads import one_thread

# Several changes together pass for drift, and each shows only once the others are known. So the
# search tries up to `_AHEAD` events that fall short, while their total shortfall is below `_DEBT`.
_AHEAD, _DEBT = 2, 6.0
# Suggestions that get the full test in each round. If none passes, so do all others that might.
_TESTED = 4
# A shape is not tested again if it could hardly win. How far its evidence lies from its guess moves
# by less than this from one round to the next.
_SHIFT = 1.0
# Evidence below this is of no use, even beside other events.
_USELESS = -2.0
# An episode longer than `_BRIEF` has two edges, and may score well though only one is real. So in
# ranking it against a single change, its evidence beyond the bar is scaled by `_TWO_EDGES`.
_TWO_EDGES, _BRIEF = 0.6, 3


class Answer(NamedTuple):
    """Events, and the evidence that they leave at each time."""

    events: list[Event]
    profile: np.ndarray


class Outcome(NamedTuple):
    """The answer without and with the `faint` events, which the whole series must judge."""

    clear: Answer
    faint: list[Event]
    both: Answer


@one_thread()  # It may run in another process than its detector.
def search(views: list[View], clock: Clock, bar: float, longest: int, share: float) -> Outcome:
    """The events whose evidence passes `bar`, where each view has this `share` of alpha.

    Two changes at most `longest` apart, of which the second undoes the first, become one episode.
    """
    shapes = cache(lambda most: Shapes(len(clock.positions), most, share))
    own = [number for number, view in enumerate(views) if not view.between]

    def answer(events: list[Event], witnesses: list[Witness]) -> Answer:
        review = Review(witnesses, clock, list(events))
        review.split_regimes(longest)
        review.place_again(bar)
        review.pair_up(longest, bar)
        events = [event._replace(view=own[event.view]) for event in review.events]
        for number, view in enumerate(views):
            if view.between:
                known = [event.shape for event in events]
                further, witness = _between(view, shapes(None), clock, known, bar, longest)
                events += [event._replace(view=number) for event in further]
                witnesses = [*witnesses, witness]
        return Answer(events, np.max([_profile(witness) for witness in witnesses], axis=0))

    witnesses = [Witness.of(views[i], shapes(views[i].longest), clock) for i in own]
    events, witnesses, next_best = _add_events(witnesses, bar) if own else ([], [], -np.inf)
    events = beyond_drift(events, witnesses, clock, bar)
    clear = answer(events, witnesses)
    faint, witnesses = _add_faint_events(witnesses, clock, bar) if next_best > 0 else ([], [])
    if faint:
        both = beyond_drift(events + faint, witnesses, clock, bar)
        faint = [one for one in faint if one in both]
    # One faint event cannot pass, unless other stretches have some too.
    whole = share * len(views) > 0.999
    if len(faint) <= whole:
        return Outcome(clear, [], clear)
    return Outcome(clear, faint, answer(events + faint, witnesses))


def _between(
    view: View, shapes: Shapes, clock: Clock, known: list[Shape], bar: float, longest: int
) -> tuple[list[Event], Witness]:
    """The further events of a view of the steps between times. Each known edge is a leap there."""
    length, edges = shapes.length, np.zeros(shapes.length, bool)
    for shape in known:
        edges |= np.diff(shape.values(length), prepend=0) != 0
    view = replace(view, floor=np.where(edges, 1, view.floor))
    found, (witness,), _ = _add_events([Witness.of(view, shapes, clock, known)], bar)
    taken, events = np.r_[ndimage.maximum_filter1d(edges, 2 * REACH + 1), True], []
    for event in found:
        start, stop, width = event.shape
        if stop - start <= longest and not (taken[start] or taken[stop]):
            events.append(event)
        elif stop - start > _BRIEF or stop == length:
            ends = (end for end in (start, stop) if not taken[end])
            events += [event._replace(shape=Shape(end, length, width)) for end in ends]
    return events, witness


def _add_events(witnesses: list[Witness], bar: float) -> tuple[list[Event], list[Witness], float]:
    """Take the best event again and again, and keep as many as give the most evidence in all.

    The evidence of the first one that was not kept comes last.
    """
    events: list[Event] = []
    kept, best, balance = 0, witnesses, 0.0
    errors: dict[tuple[Shape, int], float] = {}
    while len(events) < _most_events(witnesses) and len(events) <= kept + _AHEAD:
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
    return events[:kept], best, events[kept].evidence if len(events) > kept else -np.inf


def _add_faint_events(
    witnesses: list[Witness], clock: Clock, bar: float
) -> tuple[list[Event], list[Witness]]:
    """The further events that pass only as a group; see `faint`."""
    events: list[Event] = []
    errors: dict[tuple[Shape, int], float] = {}
    while len(witnesses[0].events) < _most_events(witnesses):
        broad = [one for one in witnesses if not one.view.longest]
        event = _best_event(witnesses, bar, errors, large_shapes(broad, clock)) if broad else None
        if event is None or event.evidence <= 0:
            break
        events.append(event)
        witnesses = [witness.knowing(event.shape) for witness in witnesses]
    return events, witnesses


def _most_events(witnesses: list[Witness]) -> int:
    """Most of the rows must be left to show the usual movement."""
    return max(witnesses[0].model.freedom + len(witnesses[0].events), 4) // 4


def _best_event(
    witnesses: list[Witness],
    bar: float,
    errors: dict[tuple[Shape, int], float],
    among: np.ndarray | bool = True,
) -> Event | None:
    """`errors` keeps how far each tested shape's evidence was from its guess, to spare tests.

    `among` marks the shapes to choose from, and leaves out the views of bursts.
    """

    def merit(event: Event) -> float:
        start, stop, _ = event.shape
        two = stop < witnesses[0].shapes.length and stop - start > _BRIEF
        return min(event.evidence, bar + (event.evidence - bar) * (_TWO_EDGES if two else 1))

    def hope(guess: Event, unknown: float) -> float:
        error = errors.get(guess[:2], unknown)
        return merit(guess._replace(evidence=guess.evidence + error)) + _SHIFT

    def best_of(guesses: list[Event], unknown: float, useless: float) -> Event | None:
        """Test those that might win, where an untested guess may be too low by `unknown`."""
        best = None
        for guess in sorted(guesses, key=lambda one: -hope(one, unknown)):
            needed = merit(best) if best else -np.inf
            if hope(guess, unknown) > needed:
                evidence = witnesses[guess.view].evidence(guess.shape, max(needed, useless))
                errors[guess[:2]] = max(evidence, useless) - guess.evidence
                event = guess._replace(evidence=evidence)
                best = event if merit(event) > needed or best is None else best
        return best

    every: list[Event] = []
    leaders: list[Event] = []
    for view, witness in enumerate(witnesses):
        if witness.view.longest and among is not True:
            continue
        own = [Event(shape, view, guess) for guess, shape in witness.suggestions(among)]
        first = [max(own[:-1], key=merit), own[-1]] if len(own) > 1 else own
        leaders += {one.shape: one for one in sorted(first, key=merit)}.values()
        every += own
    leaders = sorted(leaders, key=merit, reverse=True)[:_TESTED]
    leaders = [one for one in leaders if one.evidence > bar - _DEBT - 1]
    best = best_of(leaders, np.inf, _USELESS if among is True else 0.0)
    if among is not True or best is None or best.evidence > bar:
        return best
    # Drift can have the highest guesses, fail the full test, and hide an event that would pass.
    tested = {one[:2] for one in leaders}
    others = [one for one in every if one[:2] not in tested and hope(one, -_SHIFT) > bar]
    hidden = best_of(others, -_SHIFT, bar)
    return hidden if hidden and hidden.evidence > bar else best


def _profile(witness: Witness) -> np.ndarray:
    """The evidence for a sharp change, or for an episode of one step, at each time."""
    shapes = witness.shapes
    profile = np.full(shapes.length, -np.inf)
    for chosen in (shapes.stops == shapes.length, shapes.stops == shapes.starts + 1):
        indices = np.flatnonzero(chosen & (shapes.widths == 1))
        np.maximum.at(profile, shapes.starts[indices], witness.glance(indices))
    return profile
