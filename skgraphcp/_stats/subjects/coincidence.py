"""Do the subjects move at the same time more than chance would have them?

A subject's move at time t is the difference of its means over the `width` times on each side (a
moving sum; Eichinger and Kirch 2018). Moves are joined across subjects, and compared with what
results when each subject's series is rotated by a random amount. A rotation keeps a subject's
memory, drift and private changes, and breaks only the common timing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skgraphcp._stats.explain.jumps import as_normal
from skgraphcp._stats.resampling import critical_value, resampled_pvalue
from skgraphcp._stats.subjects.features import Features

# The windows on each side cover at most this share of the series, to leave room for rotating.
_WIDEST = 1 / 6
# Beyond this many deviations a subject's move counts only by its log, so no one can decide alone.
_LARGE = 3.0
# A subject's own change inflates its scale and would hide itself, so a scale is at most this
# multiple of the subjects' median.
_ABOVE_MEDIAN = 1.25
# A change may take a while. Times within this share of the window that found it belong to it.
_BLUR = 0.25
# Features are free of units, so a move as small as this is round-off.
_STILL = 1e-11


class Shared(NamedTuple):
    """`strength` is 1 at the level of the test. `scores` has a normal deviate for each subject."""

    at: int
    width: int
    view: str
    pvalue: float
    strength: float
    scores: np.ndarray


class _Test(NamedTuple):
    """`moves` has shape (subjects, times, d): their directions if `aligned`, else their sizes."""

    view: str
    width: int
    aligned: bool
    times: np.ndarray
    moves: np.ndarray


def find_shared(
    views: list[Features],
    alpha: float,
    min_size: int,
    shifts: np.ndarray,
    run: Callable[..., list[np.ndarray]],
) -> tuple[list[Shared], np.ndarray]:
    """The shared changes, strongest first, and the strength that is left at each time.

    `shifts` has a row for each rotation, with a share of the series for each subject. Once a change
    is found, the windows that hold it are left out, and the rest are tested again.
    """
    length, found = len(views[0].tables[0]), list[Shared]()
    shifts = np.vstack([np.zeros(shifts.shape[1]), shifts])
    while True:
        tests = [test for view in views for test in _tests(view, found, min_size)]
        profile = np.full(length, np.nan)
        if not tests:
            return found, profile
        peaks = np.array(run(_peaks, [(test, shifts) for test in tests]))
        # Each test's peak is measured against its own rotations, so that all have an equal chance.
        centres, spreads = peaks.mean(axis=1), peaks.std(axis=1) + 1e-6 * np.abs(peaks).max(axis=1)
        spreads[spreads == 0] = np.inf
        deviates = (peaks - centres[:, None]) / spreads[:, None]
        best, null = int(deviates[:, 0].argmax()), deviates[:, 1:].max(axis=0)
        pvalue = resampled_pvalue(deviates[best, 0], null)
        bar = max(critical_value(null, alpha), 1e-9)
        if pvalue > alpha:
            for test, centre, spread in zip(tests, centres, spreads, strict=True):
                strengths = ((_joined(test, shifts[:1])[0] - centre) / spread / bar).clip(0, 1)
                profile[test.times] = np.fmax(profile[test.times], strengths)
            return found, profile
        test = tests[best]
        at = int(test.times[_joined(test, shifts[:1])[0].argmax()])
        # The narrow window that places a strong change best may not show each subject best.
        alike = (one for one in tests if one.view == test.view and at in one.times)
        scores = max((_by_subject(one, at) for one in alike), key=lambda z: z.clip(0, _LARGE).sum())
        strength = float(deviates[best, 0] / bar)
        found.append(Shared(at, test.width, test.view, pvalue, strength, scores))


def _tests(view: Features, found: list[Shared], min_size: int) -> list[_Test]:
    """One for each width of the windows, in powers of two."""
    tests, width, length = [], view.narrowest, len(view.tables[0])
    while width <= max(_WIDEST * length, 1):
        times = np.arange(width, length - width + 1)
        for one in found:
            times = times[np.abs(times - one.at) >= max(width + int(_BLUR * one.width), min_size)]
        if len(times) >= 2 * width:
            moves = _standard_moves(view.tables, width)
            joined = (_directions(moves) if view.aligned else _sizes(moves))[:, times]
            tests.append(_Test(view.name, width, view.aligned, times, joined.astype(np.float32)))
        width *= 2
    return tests


def _moves(table: np.ndarray, width: int) -> np.ndarray:
    """The move at each time.

    Windows that wrap around the ends are never tested, but they count towards every scale. Without
    them the times near the ends would weigh less in it, and so look larger in every subject.
    """
    sums = np.pad(table, ((width + 1, width - 1), (0, 0)), mode="wrap").cumsum(axis=0)
    return sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]


def _standard_moves(tables: list[np.ndarray], width: int) -> list[np.ndarray]:
    """Each feature's moves in units of its step, times the growth of such moves with the width."""
    moves = [_moves(table, width) for table in tables]
    steps = [np.sqrt((_moves(table, 1) ** 2).mean(axis=0)) for table in tables]
    moves = [
        one / np.where(step > _STILL, step, np.inf) for one, step in zip(moves, steps, strict=True)
    ]
    growths = [np.sqrt((one**2).mean(axis=0)) for one in moves]
    if len(set(map(len, growths))) == 1:
        growths = list(_capped(np.array(growths)))
    return [one / growth.clip(_STILL) for one, growth in zip(moves, growths, strict=True)]


def _capped(scales: np.ndarray) -> np.ndarray:
    """`scales` has a row for each subject. Most of them may be still, and then none is capped."""
    usual = np.median(scales, axis=0)
    return np.minimum(scales, np.where(usual > _STILL, _ABOVE_MEDIAN * usual, np.inf))


def _softened(sizes: np.ndarray) -> np.ndarray:
    return np.minimum(sizes, _LARGE) + np.log1p((sizes - _LARGE).clip(0))


def _directions(moves: list[np.ndarray]) -> np.ndarray:
    return np.sign(moves) * _softened(np.abs(moves))


def _sizes(moves: list[np.ndarray]) -> np.ndarray:
    """How unusual the length of each move is for its subject, as a normal deviate."""
    roots = np.cbrt([(one**2).sum(axis=1) for one in moves])
    roots -= np.median(roots, axis=1, keepdims=True)
    spreads = np.sqrt(np.pi / 2) * np.abs(roots).mean(axis=1, keepdims=True)
    return _softened(roots / _capped(spreads).clip(_STILL))[:, :, None]


def _joined(test: _Test, shifts: np.ndarray) -> np.ndarray:
    """Shape (rotations, times). Either statistic needs two subjects to be large.

    Directions give the sum of the inner products between different subjects. Sizes give the sum of
    their squares, without the largest.
    """
    count = len(test.times)
    moves = test.moves if test.aligned else test.moves.clip(0) ** 2
    twice = np.concatenate([moves, moves], axis=1)
    lengths = (twice**2).sum(axis=2) if test.aligned else twice[:, :, 0]
    joined = np.empty((len(shifts), count))
    for row, starts in zip(joined, (shifts * count).astype(int).tolist(), strict=True):
        own = np.array([one[at : at + count] for one, at in zip(lengths, starts, strict=True)])
        if test.aligned:
            total = np.zeros_like(moves[0])
            for one, at in zip(twice, starts, strict=True):
                total += one[at : at + count]
            row[:] = np.einsum("td,td->t", total, total) - own.sum(axis=0)
        else:
            row[:] = own.sum(axis=0) - own.max(axis=0)
    return joined


def _peaks(test: _Test, shifts: np.ndarray) -> np.ndarray:
    return _joined(test, shifts).max(axis=1)


def _by_subject(test: _Test, at: int) -> np.ndarray:
    """Each subject's move at that time, along that of the others or else by its size.

    It is set against the subject's moves at other times, and given as a normal deviate.
    """
    there = test.moves[:, test.times == at][:, 0].astype(float)
    toward = there.sum(axis=0) - there if test.aligned else np.ones_like(there)
    along = np.einsum("std,sd->st", test.moves, toward)
    away = along[:, np.abs(test.times - at) >= test.width]
    # Windows that overlap count as about one.
    freedom = away.shape[1] / test.width
    if freedom < 2:
        return np.zeros(len(there))
    middle = np.median(away, axis=1)
    spread = np.sqrt(np.pi / 2 * (1 + 1 / freedom)) * np.abs(away - middle[:, None]).mean(axis=1)
    ratios = ((there * toward).sum(axis=1) - middle) / np.maximum(spread, _STILL)
    return as_normal(ratios, freedom)
