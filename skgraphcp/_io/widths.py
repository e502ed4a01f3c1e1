"""Choose a bin width for an edge log."""

import math

import numpy as np
import pandas as pd

from skgraphcp._io.samples import Census
from skgraphcp._io.ticks import (
    DAY,
    WEEK,
    Tick,
    as_numbers,
    find_tick,
    keeps_to_weekdays,
    name_of,
    usual_gap,
    widths_for,
)

_MOST_BINS, _FEWEST_BINS, _LEAST_ROWS = 250, 30, 5
# Numbered steps, and regular ones longer than a day, are kept up to this many, since merging them
# may break a cycle of unknown length.
_MOST_STEPS = 1000
# A log with fewer distinct times cannot be analysed, so its times stay as they are.
_FEWEST_TIMES = 8
# Days date an event better than weeks do. They are kept for up to two years, if they are this full.
_MOST_DAYS, _BUSY_DAY = 750, 20
# With fewer bins than this little can be found, so narrower ones are taken however few their rows.
_TOO_FEW_BINS = 15
# Snapshots get bins, with the absent ones unobserved, if at least this share of them is there.
_REGULAR = 0.5
# A log that is silent for this share of its bins, in long gaps, was recorded in sessions.
_SESSIONS = 0.3

# Nothing lies between 3 hours and a day, or a day and a week: such bins mostly show the cycle.
_FIXED: dict[str, float] = {f"{n}ms": n / 1000 for n in (1, 10, 100)} | {
    f"{n}s": n for n in (1, 2, 5, 10, 30)
}
_FIXED |= {f"{n}min": 60 * n for n in (1, 2, 5, 10, 30)} | {f"{n}h": 3600 * n for n in (1, 2, 3)}
_FIXED |= {"1D": DAY, "7D": 7 * DAY}
_PARTS_OF_DAY = {"6h": 6 * 3600, "12h": 12 * 3600}
# If whole numbers are seconds these keep a day whole, and if they are not, these are as round.
_SECONDS = [width for width in _FIXED.values() if width >= 60]
# For numbered steps that repeat as hours or as days do.
_STEPS_IN = {24: (1, 2, 3, 24, 168), 7: (1, 7, 28)}
_CALENDAR = {"MS": 31 * DAY, "QS": 92 * DAY, "YS": 366 * DAY, "10YS": 3653 * DAY}
_MONTHS = {"MS": 1, "QS": 3, "YS": 12, "10YS": 120}


def choose_freq(times: pd.Series | Census, *, regular: bool = False) -> str | float | None:
    """The narrowest round width that gives at most about 250 bins, with a few rows in each.

    None means that the log is a series of snapshots already, unless `regular` asks for bins in any
    case. Stray times do not widen the bins. Where the stamps keep a regular step, the width is a
    multiple of it: months of weekly stamps would hold now four and now five.
    """
    census = Census.of(times)
    rows, distinct, kind = census.rows, len(census.earliest), census.sample.dtype.kind
    dated = kind in "mM"
    repeated = bool(distinct < census.counts.sum() / 2)
    step = find_tick(census.earliest, exact=not repeated) if dated else None
    coarse = step is not None and step.seconds > DAY
    most = _MOST_BINS if dated and not coarse else _MOST_STEPS
    snapshots = distinct <= most and rows >= _LEAST_ROWS * distinct
    if distinct == 1 or ((snapshots or distinct < _FEWEST_TIMES) and not regular):
        return None
    sample = as_numbers(census.sample)
    low, high = np.quantile(sample, [0.02, 0.98], method="nearest")
    span = (high - low) / 0.96 or float(np.ptp(as_numbers(census.span))) or 1.0
    gaps = np.diff(np.unique(as_numbers(census.earliest)))
    least = span / np.clip(rows / _LEAST_ROWS, _FEWEST_BINS, _MOST_BINS)
    if snapshots and coarse:
        least = span / _MOST_STEPS
    if not dated:
        width = _width_of_numbers(sample, gaps, span, least)
        return int(width) if width.is_integer() else width
    # A bin narrower than the clock's tick would be empty. The slack allows for a short day.
    tick = 0.95 * (np.median(gaps) if repeated else gaps.min(initial=span))
    every = _widths(census.earliest, step)
    widths = {n: w for n, w in every.items() if n not in _PARTS_OF_DAY}
    name = next((n for n, width in widths.items() if width >= max(least, tick)), [*widths][-1])
    days = span / DAY
    if (
        name == "7D"
        and "1D" in widths
        and tick <= DAY
        and days <= min(_MOST_DAYS, rows / _BUSY_DAY)
    ):
        return "1D"
    finer = {n: w for n, w in every.items() if tick <= w <= widths[name]}
    ranked = sorted(finer, key=finer.__getitem__, reverse=True) or [name]
    return next((n for n in ranked if span / finer.get(n, 1) >= _TOO_FEW_BINS), ranked[-1])


def _widths(stamps: pd.Index, step: Tick | None) -> dict[str, float]:
    """The widths to choose from."""
    usual = _FIXED | _PARTS_OF_DAY | (_CALENDAR if stamps.dtype.kind == "M" else {})
    if (step is None or step.seconds < WEEK) and keeps_to_weekdays(stamps):
        return {"1D": DAY} | widths_for(Tick(WEEK), usual, _MONTHS)
    return usual if step is None else widths_for(step, usual, _MONTHS)


def _width_of_numbers(sample: np.ndarray, gaps: np.ndarray, span: float, least: float) -> float:
    step = usual_gap(gaps)
    tick = step or float(gaps.min())
    if not step and not np.allclose(gaps / tick, np.round(gaps / tick), rtol=0, atol=1e-6):
        return _round_up(least)
    ladders = [widths for cycle, widths in _STEPS_IN.items() if _repeats(sample / tick, cycle)]
    ladder = [tick * width for width in ladders[0]] if ladders else []
    if not ladder and tick % 1 == 0 and 60 % tick == 0 and least > 30:
        ladder = [*_SECONDS]
    width = next((width for width in ladder if width >= least), np.inf)
    if span / width < _TOO_FEW_BINS:
        width = tick * _round_up(max(least / tick, 1))
    return float(f"{width:.9g}")


def _repeats(steps: np.ndarray, cycle: int) -> bool:
    """Whether rows fall far less evenly on the phases of a cycle than on those of others."""
    whole = np.round(steps - steps.min()).clip(max=2**62).astype(np.int64)
    counts = [np.bincount(whole % n, minlength=n) for n in (cycle, cycle - 2, cycle + 4)]
    own, *rivals = (one.var() / one.mean() for one in counts)
    return bool(own > 10 * max(*rivals, 1))


def grid_with_gaps(times: pd.Series | Census, *, to_come: bool = False) -> str | float | None:
    """The step of snapshots that keep to a regular grid but skip some of it.

    Closing up the gaps would make a cycle slip. With `to_come`, there need be no gap yet.
    """
    times = Census.of(times).earliest
    gaps = np.diff(np.unique(as_numbers(times)))
    if not len(gaps) or (gaps % gaps.min()).any() or gaps.min() % 1:
        return None
    filled = gaps.min() / gaps.mean()
    if filled < _REGULAR or (filled == 1 and not to_come):
        return None
    if times.dtype.kind not in "mM":
        return None if times[0] % gaps.min() else int(gaps.min())
    shown = gaps.min() in _FIXED.values() or usual_gap(gaps) == gaps.min()
    return name_of(gaps.min()) if shown else None


def too_full_to_be_empty(census: Census) -> bool:
    """Whether snapshots have so many rows that an absent one cannot just have been quiet."""
    return bool(np.quantile(census.counts, 0.1) >= _LEAST_ROWS)


def recorded_in_sessions(counts: np.ndarray) -> bool:
    """Whether a few long gaps take up much of a log. Regular ones, such as nights, are a cycle."""
    gaps = np.diff(np.flatnonzero(counts)) - 1
    long = gaps[gaps >= max(10, len(counts) / 8)]
    return bool(long.sum() >= _SESSIONS * len(counts))


def _round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = math.floor(math.log10(value))
    return next(step for lead in (1, 2, 5, 10) if (step := float(f"{lead}e{power}")) >= value)
