"""Find an unknown number of changes by testing ever shorter segments."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# The splits scored in one pass of the search for a location. Shorter ranges are searched in full.
MAX_SEARCH = 128
# A costly statistic is reported at this many splits of a segment, and interpolated between them.
PROFILE_SPLITS = 240


class Change(NamedTuple):
    """A split, with the outcome of the test that proposed it.

    `critical` holds the test's critical values, in whatever form its `profile` method reads them.
    `strength` is the largest ratio of statistic to critical value in any of its comparisons.
    """

    at: int
    pvalue: float
    critical: Any
    strength: float = 0.0


# test(start, stop, level) proposes the best split of a segment.
Test = Callable[[int, int, float], Change]
# evidence(start, stop, splits) scores splits of a segment; higher is stronger.
Evidence = Callable[[int, int, np.ndarray], np.ndarray]


def grid(first: int, last: int, count: int) -> np.ndarray:
    """At most `count` evenly spaced integers from `first` to `last`."""
    return np.unique(np.linspace(first, last, count).round().astype(np.int64))


def half_overlapping(length: int, width: int) -> np.ndarray:
    """The starts of windows of `width` that cover `length`, each overlapping the next by half."""
    return grid(0, length - width, max(1, round(2 * length / width) - 1))


def best_split(
    evidence: Evidence, start: int, stop: int, first: int, last: int, count: int = MAX_SEARCH
) -> int:
    """The strongest split from `first` to `last`, searched from coarse to fine, `count` a pass."""
    while True:
        splits = grid(first, last, count)
        best = int(evidence(start, stop, splits).argmax())
        if len(splits) == last - first + 1:
            return int(splits[best])
        first, last = splits[max(best - 2, 0)], splits[min(best + 2, len(splits) - 1)]


def binary_segmentation(
    test: Test, length: int, min_size: int, level: Callable[[int], float]
) -> tuple[list[Change], Change]:
    """Split while a segment's test rejects at `level(its length)`.

    Returns the changes in order, and the outcome of the test of the whole series.
    """
    whole = test(0, length, level(length))
    changes, pending = [], [(0, length)]
    while pending:
        start, stop = pending.pop()
        if stop - start < 2 * min_size:
            continue
        change = whole if stop - start == length else test(start, stop, level(stop - start))
        if change.pvalue <= level(stop - start):
            changes.append(change)
            pending += [(start, change.at), (change.at, stop)]
    return sorted(changes, key=lambda change: change.at), whole


def shared_level(alpha: float, length: int, n_resamples: int) -> Callable[[int], float]:
    """Give each segment its share of `alpha`, but no less than resampling can resolve."""
    return lambda size: max(alpha * (size / length), 1 / (n_resamples + 1))


def neighbours(changes: list[Change], position: int, length: int) -> tuple[int, int]:
    """The segment around one change, from the change before it to the one after."""
    start = changes[position - 1].at if position else 0
    return start, changes[position + 1].at if position + 1 < len(changes) else length


def refine(changes: list[Change], evidence: Evidence, length: int, min_size: int) -> list[Change]:
    """Locate each change again between its neighbours, where no other change pulls at it."""
    changes = list(changes)
    for position, change in enumerate(changes if len(changes) > 1 else []):
        start, stop = neighbours(changes, position, length)
        first = max(start + min_size, (start + change.at) // 2)
        last = min(stop - min_size, (change.at + stop + 1) // 2)
        changes[position] = change._replace(at=best_split(evidence, start, stop, first, last))
    return changes


def outside_runs(
    changes: list[Change], repeats: Callable[[int], bool], length: int, min_size: int
) -> list[Change]:
    """Move each change that lies inside a run of equal snapshots to the run's nearer end.

    `repeats(t)` says whether snapshot t equals the one before. If that end is too close to another
    change or to an end of the series, the regime was too short, and the change is dropped.
    """
    kept: list[Change] = []
    for position, change in enumerate(changes):
        nearby = (change.at + sign * gap for gap in range(length) for sign in (1, -1))
        at = next((t for t in nearby if not (0 < t < length and repeats(t))), 0)
        start, stop = kept[-1].at if kept else 0, neighbours(changes, position, length)[1]
        if start + min_size <= at <= stop - min_size:
            kept.append(change._replace(at=at))
    return kept


def strongest(
    changes: list[Change], evidence: Evidence, length: int, count: int | None
) -> list[Change]:
    """The `count` changes with the most evidence between their neighbours."""
    if count is None or len(changes) <= count:
        return changes
    strength = [
        evidence(*neighbours(changes, position, length), np.array([change.at]))[0]
        for position, change in enumerate(changes)
    ]
    return [changes[i] for i in sorted(np.argsort(np.negative(strength), kind="stable")[:count])]


def stitched_profile(
    changes: list[Change],
    whole: Change,
    score: Callable[[int, int, np.ndarray, Change], np.ndarray],
    length: int,
    min_size: int,
) -> np.ndarray:
    """A score for every split, each taken within the segment around the nearest change.

    A change may have been found in a part of its segment, and be weak in the whole of it. Its curve
    is then scaled up to the strength that it had there, so that it crosses the threshold.
    """
    profile = np.full(length, np.nan)
    anchors = changes or [whole]
    for position, change in enumerate(anchors):
        start, stop = neighbours(anchors, position, length)
        first = (start + change.at) // 2 + 1 if position else min_size
        last = (change.at + stop) // 2 if stop < length else length - min_size
        splits = np.arange(first, last + 1)
        profile[splits] = score(start, stop, splits, change)
        if changes and 0 < profile[change.at] < 1 < change.strength:
            profile[splits] *= change.strength / profile[change.at]
    return profile
