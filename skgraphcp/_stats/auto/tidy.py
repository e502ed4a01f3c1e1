"""Report each thing that happened once, however many shapes it took to describe it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skgraphcp._stats.auto.chatter import BURSTS
from skgraphcp._stats.auto.movement import Clock
from skgraphcp._stats.cycles import contrasts

# An episode within another is part of it, unless it is shorter than this share of it and lies
# clear of both its ends.
_PART = 0.25
# To say who took part, at most this many slacks are compared on each side. More would show drift.
_COMPARED = 25
# Up to so many rows between two changes are too few to tell their moves apart.
_FEW_ROWS = 4
# The views that any fall or rise of the whole shows in.
_AMOUNTS = ("volume", "activity", "level")


class Finding(NamedTuple):
    """Rows `start` to `stop`, known to within `slack` rows. `evidence` is as in `Event`.

    An edge that is not sudden takes `ramp` more rows on each side.
    """

    start: int
    stop: int
    view: str
    evidence: float
    slack: int
    ramp: int = 0


Alike = Callable[[Finding, Finding], bool]


def tidy(findings: list[Finding], length: int, alike: Alike = lambda *_: True) -> list[Finding]:
    """Merge the findings that describe one event, and put the rest in order of time.

    `alike` says whether two that meet may be one move, as `directions.same_line` does.
    """
    ranked = sorted(findings, key=lambda one: -one.evidence)
    changes: list[Finding] = []
    episodes: list[Finding] = []
    for one in ranked:
        if one.stop < length:
            _add_episode(episodes, one, alike)
        else:
            _add_change(changes, one, alike)
    episodes = [
        one for one in episodes if not any(_on_the_way(one, c) and alike(one, c) for c in changes)
    ]
    for episode in list(episodes):
        _settle(episode, episodes, changes, alike)
    by_start = {one.start: one for one in sorted(changes + episodes, key=lambda one: one.evidence)}
    return sorted(by_start.values())


def comparisons(finding: Finding, findings: list[Finding], clock: Clock) -> np.ndarray:
    """Contrasts that set a finding against the times around it, as far as the next changes.

    The rows of a very brief episode get one each, since they may move in opposite directions.
    """
    length, (start, stop) = len(clock.positions), finding[:2]
    reach = max(_COMPARED * finding.slack, 3 * (clock.period or 1))
    changes = [one.start for one in findings if one.stop == length]
    low = max(start - reach, 0, *(at for at in changes if at < start))
    edge = start if stop == length else stop
    high = min(edge + reach, length, *(at for at in changes if at > edge))
    spans = [(row, row + 1) for row in range(start, stop)] if stop - start <= 2 else [(start, stop)]
    bounds = np.array(
        [(low, first, min(last, high), high) for first, last in spans if first < high]
    )
    # Other episodes are left out, unless a side has nothing else.
    free = np.ones(length, bool)
    for one in findings:
        free[one.start : one.stop] &= one.stop == length or one == finding
    kept = np.flatnonzero(free | ((np.arange(length) >= start) & (np.arange(length) < edge)))
    weights = np.zeros((len(bounds), length))
    if free[low:high].any():
        weights[:, kept] = contrasts(kept.searchsorted(bounds), clock.phases[kept])
    weights = weights if weights.any() else contrasts(bounds, clock.phases)
    # Between close changes, no phase may be seen on both sides.
    return weights if weights.any() else contrasts(bounds, 0 * clock.phases)


def _near(time: int, other: int, *findings: Finding) -> bool:
    return abs(time - other) <= max(one.slack for one in findings)


def _add_change(changes: list[Finding], new: Finding, alike: Alike) -> None:
    for place, old in enumerate(changes):
        gap = abs(old.start - new.start)
        # No shape fits a strong, gradual change exactly, and what is left looks like further ones.
        reach = old.slack + old.ramp + min(new.ramp, old.ramp, old.slack)
        near = _near(old.start, new.start, old, new) or (old.slack == new.slack and gap <= reach)
        if near and (gap <= _FEW_ROWS or alike(old, new)):
            if new.slack < old.slack:  # The finer scale knows the time better.
                changes[place] = old._replace(start=new.start, slack=new.slack)
            return
    changes.append(new)


def _add_episode(episodes: list[Finding], new: Finding, alike: Alike) -> None:
    for place, old in enumerate(episodes):
        shared = min(old.stop, new.stop) - max(old.start, new.start)
        short, long = sorted(one.stop - one.start for one in (old, new))
        brief = short <= 2 * min(old.slack, new.slack)
        touching = shared >= 0 and brief and old.view == new.view
        if 2 * shared < short and not (touching or (shared > 0 and short >= _PART * long)):
            continue
        same_start = _near(old.start, new.start, old, new)
        same_stop = _near(old.stop, new.stop, old, new)
        staggered = shared < short and not (same_start or same_stop or brief)
        if staggered and not alike(old, new):
            continue
        stronger = max(old, new, key=lambda one: one.evidence)
        # What another view sees more clearly in a small part is an event of its own.
        apart = old.view != new.view and stronger.stop - stronger.start == short
        # Nor does a faint, blurred episode around it move its edges.
        if apart and stronger.slack < max(old.slack, new.slack) and not (same_start or same_stop):
            continue
        if short >= _PART * long or ((same_start or same_stop) and not apart):
            # An end that both have stays where the stronger one put it.
            start = (
                old.start if same_start and old.slack <= new.slack else min(old.start, new.start)
            )
            stop = old.stop if same_stop and old.slack <= new.slack else max(old.stop, new.stop)
            del episodes[place]
            if short < _PART * long:  # The view that saw a small part did not see most of it.
                longer = max(old, new, key=lambda one: one.stop - one.start)
                stronger = longer._replace(evidence=stronger.evidence)
            _add_episode(episodes, stronger._replace(start=start, stop=stop), alike)
            return
    episodes.append(new)


def _on_the_way(episode: Finding, change: Finding) -> bool:
    """Whether it lies within a stronger, gradual change, whose steps look like a wild spell."""
    reach = change.ramp + max(change.slack, episode.slack)
    inside = change.start - reach <= episode.start and episode.stop <= change.start + reach
    return inside and change.ramp > 0 and change.evidence > episode.evidence


def _after(episode: Finding, change: Finding, changes: list[Finding]) -> None:
    """A change that began during an episode is dated where it is first seen by itself."""
    if episode.start <= change.start < episode.stop:
        changes[changes.index(change)] = change._replace(start=episode.stop)


def _settle(
    episode: Finding, episodes: list[Finding], changes: list[Finding], alike: Alike
) -> None:
    """Decide between an episode and the lasting changes at its ends."""
    opening, closing = (
        [one for one in changes if _near(one.start, end, one, episode)] for end in episode[:2]
    )
    opening = [one for one in opening if one.start <= episode.stop]
    if opening and closing and closing != opening:
        edges = {*opening, *closing}
        # Two jumps close together look like a wild spell to the view of spread.
        if episode.view == "spread" and all(one.view == "level" for one in edges):
            episodes.remove(episode)
            return
    for one in [one for one in {*opening, *closing} if not alike(episode, one)]:
        opening, closing = ([own for own in side if own != one] for side in (opening, closing))
        if one.start == episode.start:  # A time holds one detection.
            changes[changes.index(one)] = one._replace(start=one.start + 1)
        elif episode.view == "volume" and one.start + one.slack >= episode.stop:
            _after(episode, one, changes)
    if not opening:
        for one in closing:
            # One that passed beside the episode shows that not all came back as it was.
            if one.slack == episode.slack and one.view not in BURSTS:
                _after(episode, one, changes)
            elif one.evidence < episode.evidence:
                changes.remove(one)
        return
    change = opening[0]
    if closing and closing != opening:
        # Another view or scale saw the same episode as its two edges.
        for one in {*opening, *closing}:
            changes.remove(one)
        return
    if change.slack != episode.slack:
        # Two scales of one view disagree on whether it lasted, and the stronger wins.
        if change.view == episode.view and change.evidence < episode.evidence:
            changes.remove(change)
        elif change.view == episode.view:
            episodes.remove(episode)
        return
    # A way into the new regime would be fainter than the change. An outage is not.
    brief = episode.stop - episode.start <= 2 * episode.slack
    deeper = episode.evidence >= change.evidence and episode.view in (change.view, "volume")
    # Beside a long one, a change of structure may have a cause of its own.
    if deeper and (brief or (change.start >= episode.start and change.view in _AMOUNTS)):
        _after(episode, change, changes)
        return
    # The episode is the way into the new regime: part of the change if brief, or else a regime.
    episodes.remove(episode)
    changes[changes.index(change)] = change._replace(
        evidence=max(change.evidence, episode.evidence)
    )
    if not brief:
        changes.append(episode._replace(start=episode.stop, stop=change.stop))
