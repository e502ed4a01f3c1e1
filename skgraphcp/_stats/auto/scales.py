"""Search a series of any length in linear time: in overlapping stretches, and once in blocks."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, sparse

from skgraphcp._stats.auto.faint import together
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.auto.search import Event, Outcome, search
from skgraphcp._stats.auto.tidy import Finding, tidy
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.cycles import repeating_part

# The rows searched at once, at a cost of their cube. A fifth at each side belongs to a neighbour.
STRETCH = 250
# A series up to this length is still searched whole.
_WHOLE = 300
# An episode is at most this share of the series. Anything longer is a regime, with two changes.
_EPISODE = 0.2
# Events this many rows apart are one event.
SLACK = 2
# Blocks are never so long that fewer than this many remain.
FEWEST = 8
# The harmonic mean of L p-values exceeds its level by about log L + 3 in 1 / p (Wilson 2019), and
# L is some thousands here.
_LANDAU = 12
# To place an edge within its block, this many blocks on each side are compared.
_SHARPENED_FROM = 8

Run = Callable[[Callable[..., Any], Iterator[tuple[Any, ...]], int], Iterator[Any]]


class _Scale(NamedTuple):
    """Views of the means of blocks of `size` rows. Block i begins at row `firsts[i]`."""

    size: int
    views: list[View]
    rows: list[View]
    clock: Clock
    firsts: np.ndarray


class _Stretch(NamedTuple):
    """Blocks `start` to `stop` are searched, for the events that begin from `first` to `last`."""

    scale: _Scale
    start: int
    stop: int
    first: int
    last: int


def find_events(
    views: list[View], clock: Clock, overlap: int, alpha: float, run: Run
) -> tuple[list[Finding], np.ndarray]:
    """The findings, some of which may be one event, and the evidence that is left at each row."""
    length = len(clock.positions)
    scales = _scales(views, clock, overlap)
    stretches = [stretch for scale in scales for stretch in _stretches(scale)]
    if not scales:
        return [], np.full(length, -np.inf)
    tests = sum(len(scale.views) for scale in scales)
    bar, longest = np.log(1 / alpha + _LANDAU), longest_episode(length)
    tasks = (_task(one, tests, bar, longest) for one in stretches)
    findings, left = [], np.full(length, -np.inf)
    outcomes = list(run(search, tasks, len(stretches)))
    joint = _evidence_of_faint_events(stretches, outcomes, bar)
    for one, outcome in zip(stretches, outcomes, strict=True):
        events, profile = outcome.both if joint > bar else outcome.clear
        for event in events:
            evidence = event.evidence if event.evidence > bar else joint
            findings += _findings(one, event._replace(evidence=_adjusted(evidence)), events)
        firsts = one.scale.firsts[one.first : one.last + 1]
        own = np.repeat(profile[one.first - one.start : one.last - one.start], np.diff(firsts))
        left[firsts[0] : firsts[-1]] = np.maximum(left[firsts[0] : firsts[-1]], own)
    return findings, left


def longest_episode(length: int) -> int:
    """In a series of so many rows."""
    return max(int(_EPISODE * length), 3)


def _evidence_of_faint_events(
    stretches: list[_Stretch], outcomes: list[Outcome], bar: float
) -> float:
    """Each is counted once, however many stretches and scales saw it."""
    findings = [
        finding
        for one, outcome in zip(stretches, outcomes, strict=True)
        for event in outcome.faint
        for finding in _findings(one, event, outcome.faint)
    ]
    distinct = tidy(findings, int(stretches[0].scale.firsts[-1]))
    return together(np.minimum([one.evidence for one in distinct], bar))


def _adjusted(evidence: float) -> float:
    """Minus the log of the p-value that a harmonic mean stands for."""
    return evidence + float(np.log1p(-_LANDAU * np.exp(-evidence)))


def _scales(views: list[View], clock: Clock, overlap: int) -> list[_Scale]:
    """Each view at its finest scale and, if that takes several stretches, in one coarse stretch."""
    length, step = len(clock.positions), int(np.gcd.reduce(np.diff(clock.positions)))
    sizes: dict[int, list[View]] = {}
    for view in views:
        fine = max(min(max(view.block, (overlap + 1) // 2), length // FEWEST), 1)
        coarse = -(-length // STRETCH)
        both = length > _WHOLE * fine and coarse >= 2 * fine and not view.longest
        wanted = (fine, coarse) if both else (fine,)
        for size in {_whole_cycles(size, clock, view, length) for size in wanted}:
            sizes.setdefault(size, []).append(view)
    return [
        _scale(size, chosen, clock, step, overlap > 0) for size, chosen in sorted(sizes.items())
    ]


def _whole_cycles(size: int, clock: Clock, view: View, length: int) -> int:
    """Round a block up to whole cycles, which cancels them, unless that costs too much detail."""
    period = clock.period or 1
    whole = -(-size // period) * period
    if size == 1 or (whole <= 2 * size and whole <= length // FEWEST):
        return whole if size > 1 else 1
    if sparse.issparse(view.features):  # Taking the cycle out of these would make them dense.
        return whole if whole <= length // FEWEST else 1
    return size


def _scale(size: int, views: list[View], clock: Clock, step: int, overlapping: bool) -> _Scale:
    length = len(clock.positions)
    if size == 1:
        period = clock.period and int(np.lcm(clock.period, step) // step)
        period = period if period != 1 else None
        rows = Clock(clock.positions // step, period, overlapping, clock.monthly)
        return _Scale(1, views, views, rows, np.arange(length + 1))
    if clock.period:
        views = [_without_cycle(view, clock) for view in views]
    elapsed = (clock.positions - clock.positions[0]) // step
    # A short last block joins the one before it.
    numbers = np.minimum(elapsed // size, (elapsed[-1] + 1) // size - 1)
    times, firsts, blocks = np.unique(numbers, return_index=True, return_inverse=True)
    offsets = np.bincount(blocks, elapsed + 0.5) / np.bincount(blocks) / size - (times + 0.5)
    means = [_off_centre(view.averaged(blocks, overlapping), offsets) for view in views]
    monthly = tuple(np.bincount(blocks, one) / np.bincount(blocks) for one in clock.monthly)
    coarse = Clock(times, None, overlapping, monthly)
    return _Scale(size, means, views, coarse, np.r_[firsts, length])


def _off_centre(view: View, offsets: np.ndarray) -> View:
    """A block with more or fewer rows is off its time by part of a step, which a trend shows."""
    if abs(offsets).max() < 1e-9 or len(offsets) < 2:
        return view
    steps = ((view.features[1:] - view.features[:-1]) ** 2).sum(axis=1)
    usual = ndimage.median_filter(np.r_[steps[0], steps], FEWEST + 1, mode="mirror")
    return replace(view, floor=view.floor + offsets**2 * usual)


def _without_cycle(view: View, clock: Clock) -> View:
    if sparse.issparse(view.features):
        return view
    return replace(view, features=view.features - repeating_part(view.features, clock.phases))


def _stretches(scale: _Scale) -> list[_Stretch]:
    length = len(scale.clock.positions)
    size = max(STRETCH, 4 * (scale.clock.period or 0))
    if length <= size + _WHOLE - STRETCH:
        return [_Stretch(scale, 0, length, 0, length)]
    count = int(np.ceil((length - size) / (0.6 * size))) + 1
    starts = np.linspace(0, length - size, count).astype(int)
    cuts = np.r_[0, (starts[:-1] + size + starts[1:]) // 2, length]
    return [
        _Stretch(scale, int(start), int(start) + size, int(first), int(last))
        for start, first, last in zip(starts, cuts[:-1], cuts[1:], strict=True)
    ]


def _task(
    stretch: _Stretch, tests: int, bar: float, longest: int
) -> tuple[list[View], Clock, float, int, float]:
    """Each of the `tests` has an equal share of alpha, which its stretches divide by length."""
    scale, start, stop = stretch[:3]
    clock = scale.clock.rows(start, stop)
    longest //= scale.size
    if stop - start < len(scale.clock.positions):
        longest = min(longest, (stop - start) // 5)  # A longer episode might not fit the stretch.
    share = (stop - start) / len(scale.clock.positions) / tests
    return [view.rows(start, stop) for view in scale.views], clock, bar, longest, share


def _findings(stretch: _Stretch, event: Event, events: list[Event]) -> list[Finding]:
    """An event in the rows of the whole series, if it belongs to this stretch."""
    scale, view = stretch.scale, stretch.scale.rows[event.view]
    start, stop = stretch.start + event.shape.start, stretch.start + event.shape.stop
    lasting, length = stop == stretch.stop, int(scale.firsts[-1])
    # Near a cut both stretches keep an event, in case they place it on different sides.
    owned = range(stretch.first - SLACK, stretch.last + SLACK)
    edges = stretch.start + np.array([one.shape[:2] for one in events]).ravel()
    first = _sharpened(scale, view, start, *_clear_of(edges, start, stretch.start, stop))
    last = length
    if not lasting:
        last = _sharpened(scale, view, stop, *_clear_of(edges, stop, start, stretch.stop))
    if start not in owned:
        return []
    slack, ramp = SLACK * scale.size, event.shape.width // 2 * scale.size
    return [Finding(first, max(last, first + 1), view.name, event.evidence, slack, ramp)]


def _clear_of(edges: np.ndarray, edge: int, low: int, high: int) -> tuple[int, int]:
    """Narrow the blocks around an edge, or a larger move nearby would draw it to itself."""
    others = edges[(abs(edges - edge) > 1) & (edges > low) & (edges < high)]
    # Another edge may lie anywhere in the block on either side of it.
    return (
        int(others[others < edge].max(initial=low - 1)) + 1,
        int(others[others > edge].min(initial=high + 1)) - 1,
    )


def _sharpened(scale: _Scale, view: View, edge: int, low: int, high: int) -> int:
    """The row, within a block and a half of an edge, that best splits the rows around it."""
    firsts = scale.firsts
    if scale.size == 1:
        return int(firsts[edge])
    start, stop = (
        firsts[max(edge - _SHARPENED_FROM, low)],
        firsts[min(edge + _SHARPENED_FROM, high)],
    )
    splits = np.arange(start + 1, stop)
    features, middle = view.features[start:stop], firsts[edge] - start
    # How far each row lies along the move from before the edge to after it.
    contrast = np.where(np.arange(stop - start) < middle, -1 / middle, 1 / (stop - start - middle))
    move = contrast @ features
    # Each row's own noise is part of the move, and would pull the split to where it started.
    noise = ((features[1:] - features[:-1]) ** 2).sum() / (2 * (stop - start - 1))
    along = features @ move - contrast * noise
    sums = np.cumsum(along - along.mean())[:-1]
    gains = -sums / np.sqrt((splits - start) * (stop - splits))
    near = np.abs(splits - firsts[edge]) <= 1.5 * scale.size
    return int(splits[near][gains[near].argmax()])
