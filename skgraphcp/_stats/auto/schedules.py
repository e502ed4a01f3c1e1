"""Which signals of a table are recorded alike: at one pace, and over the same stretches.

Lines drawn through many gaps have no noise of their own, so the readings between them would look
like events. Signals that are recorded otherwise are therefore searched apart.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from skgraphcp._stats.auto.moments import BLOCK, PATCHY
from skgraphcp._stats.auto.scales import FEWEST

# A signal's pace is the gap between its readings that this share of the gaps do not exceed.
_MOST = 0.75
# Gaps within this share of one another are even, as the lengths of months are.
_EVEN = 0.15
# A signal is absent in a gap of this many paces.
_ABSENT = 5
# Signals go together if one is absent for at most this share of the time in which the other is not.
_APART = 0.1
# Fewer runs of one value may be a few changes of a setting; the more, if the values are round.
_FEWEST_RUNS, _MANY_RUNS = 8, 24
# Uneven runs are copies if the usual step is this many times the precision of the values, and the
# runs are this short on average. Rarer moves are events.
_FINE, _SELDOM = 10, 12
# Correlations are watched for these shares of the fullest pair's time, wherever the shorter time
# brings in this many times the signals.
_WATCHED, _MORE = (0.9, 0.6, 0.3), 1.1


class Schedule(NamedTuple):
    """Columns that have a reading about every `size` rows."""

    columns: np.ndarray
    size: float


def equal_runs(column: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows with a value; where among those each run of equal ones starts, and its length."""
    rows = np.flatnonzero(~np.isnan(column))
    firsts = np.flatnonzero(np.diff(column[rows], prepend=np.nan))
    return rows, firsts, np.diff(firsts, append=len(rows))


def without_held_values(values: np.ndarray) -> np.ndarray:
    """NaN for the copies in each column that repeats a reading until the next is due."""
    repeats = np.count_nonzero(values[1:] == values[:-1], axis=0)
    suspects = np.flatnonzero(3 * repeats > np.count_nonzero(~np.isnan(values), axis=0))
    values = values.copy() if len(suspects) else values
    for index in suspects:
        rows, firsts, lengths = equal_runs(values[:, index])
        column = values[rows, index]
        if len(firsts) < _FEWEST_RUNS:
            continue
        if _is_even(column[firsts], lengths):
            usual, slack = int(np.median(lengths)), 1.5
        elif _is_copied(column[firsts], lengths):
            usual, slack = _usual_gap(lengths), _ABSENT
        else:
            continue
        # A long run is of readings that are equal, as when the sensor has frozen.
        age, whole = np.arange(len(rows)) - np.repeat(firsts, lengths), np.repeat(lengths, lengths)
        due = (whole > slack * usual) & (age % usual == 0) & (2 * (whole - age) >= usual)
        values[rows[(age > 0) & ~due], index] = np.nan
    return values


def _is_even(levels: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether the runs are equally long. So are those of a switch, and a few steps of a setting."""
    usual = int(np.median(lengths))
    even = usual > 1 and np.mean(abs(lengths / usual - 1) <= _EVEN) > _MOST
    measured = _is_fine(levels) or usual <= _SELDOM or len(levels) >= _MANY_RUNS
    return bool(even and measured and 4 * len(np.unique(levels)) > len(levels))


def _is_copied(levels: np.ndarray, lengths: np.ndarray) -> bool:
    """Whether runs are common, though the values are too fine to be equal by chance."""
    steps, repeated = np.diff(levels), levels[lengths > 1]
    # A total stands still when nothing is added, and rainfall comes back to one value.
    free = steps.min() < 0 < steps.max() and 2 * len(np.unique(repeated)) > len(repeated)
    return bool(free and _is_fine(levels) and lengths.mean() <= _SELDOM)


def _is_fine(levels: np.ndarray) -> bool:
    return bool(np.median(abs(np.diff(levels))) > _FINE * np.diff(np.unique(levels)).min())


def find_schedules(seen: np.ndarray, positions: np.ndarray) -> list[Schedule]:
    """Group the columns, the fullest first. `seen` has a row for each of the `positions`."""
    if seen.all():
        return [Schedule(np.arange(seen.shape[1]), 1)]
    groups: list[tuple[int, np.ndarray, list[int]]] = []
    # Ties go by the pattern itself, so that the order of the columns does not matter.
    for index in sorted(range(seen.shape[1]), key=lambda i: _fullest_first(seen[:, i])):
        pace = pace_of(seen[:, index])
        present = ~_absent(seen[:, index], pace)
        for own, usual, members in groups:
            alike = own == pace or (min(own, pace) > 1 and max(own, pace) < 2 * min(own, pace))
            if alike and (present != usual).sum() <= _APART * (present | usual).sum():
                members.append(index)
                break
        else:
            groups.append((pace, present, [index]))
    return [
        Schedule(np.sort(members), 1 if pace == 1 else _size(seen[:, members], positions))
        for pace, _, members in groups
    ]


def is_patchy(seen: np.ndarray) -> bool:
    """Whether any of several columns is often absent."""
    shares = (_absent(column, 1).mean() for column in seen.T if not column.all())
    return seen.shape[1] > 1 and any(share > PATCHY for share in shares)


def one_to_a_block(values: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Where a signal has an extra reading off its even pace, keep the one that moved further.

    A mean would hide a dropout, and date a step at the reading before it.
    """
    values = values.copy()
    for column in values.T:
        rows = np.flatnonzero(~np.isnan(column))
        _, firsts, counts = np.unique(blocks[rows], return_index=True, return_counts=True)
        gaps, readings = np.diff(rows), column[rows]
        if len(gaps) and np.mean(abs(gaps / _usual_gap(gaps) - 1) <= _EVEN) > 0.5:
            for first, count in zip(firsts[counts > 1], counts[counts > 1], strict=True):
                moves = abs(readings[first : first + count] - readings[max(first - 1, 0)])
                column[np.delete(rows[first : first + count], moves.argmax())] = np.nan
    return values


def times_together(seen: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Sets of two or more columns, each with the rows in which none is absent.

    A correlation needs both its signals, so a few are watched for long, and more for less.
    """
    order = sorted(range(seen.shape[1]), key=lambda i: _fullest_first(seen[:, i]))
    present = np.array([~_absent(seen[:, index], 1) for index in order])
    together = np.logical_and.accumulate(present)
    rows, counts = together.sum(axis=1), [1]
    for share in _WATCHED:
        count = int(np.count_nonzero(rows >= max(share * rows[1], FEWEST * BLOCK)))
        if count >= _MORE * counts[-1]:
            counts.append(count)
    return [(np.sort(order[:count]), together[count - 1]) for count in counts[1:]]


def pace_of(seen: np.ndarray) -> int:
    """The rows that one signal usually takes to give its next reading."""
    return _usual_gap(np.diff(np.flatnonzero(seen)))


def _fullest_first(seen: np.ndarray) -> tuple[int, bytes]:
    return -int(seen.sum()), seen.tobytes()


def _usual_gap(gaps: np.ndarray) -> int:
    return int(np.quantile(gaps, _MOST, method="lower")) if len(gaps) else 1


def _absent(seen: np.ndarray, pace: int) -> np.ndarray:
    return ndimage.grey_opening(~seen, min(_ABSENT * pace, len(seen)), mode="constant")


def _size(seen: np.ndarray, positions: np.ndarray) -> float:
    """The mean of the gaps near the pace, so that monthly readings keep in step with the year."""
    gaps = np.concatenate([np.diff(positions[column]) for column in seen.T])
    return float(gaps[abs(gaps / _usual_gap(gaps) - 1) <= _EVEN].mean())
