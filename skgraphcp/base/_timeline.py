"""What the time axis and the pattern of rows tell a detector about its input."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers import Detection
from skgraphcp._inputs import Table


def overlap_from_margins(observed: np.ndarray) -> int:
    """A window of w rows leaves w - 1 rows unobserved: half at each end, or all at the start."""
    seen = np.flatnonzero(observed)
    if len(seen) < 2:
        return 0
    lead, trail, step = seen[0], len(observed) - 1 - seen[-1], np.diff(seen).min()
    overlap = int((lead + trail) // step)
    if lead + trail < 2:  # A distance to the previous graph leaves one row without any window.
        return 0
    if abs(lead - trail) <= step + 1:
        return overlap
    if trail >= step:
        return 0
    warn(
        f"The first {lead} rows are NaN, as a trailing window would leave them, so "
        f"overlap={overlap} is assumed. Set that to confirm it; if the rows are merely missing, "
        "set overlap=0."
    )
    return overlap


def overlap_from_lead(observed: np.ndarray) -> int:
    """Guess the overlap from the unobserved rows at the start, which later data cannot change.

    A guess that is too high only makes a monitor cautious.
    """
    return max(int(observed.argmax()) - 1, 0)


def warn_about_centred_windows(observed: np.ndarray, overlap: int | None) -> None:
    """For monitors. A centred window leaves half of its rows unobserved at each end."""
    seen = np.flatnonzero(observed)
    if overlap == 0 or len(seen) < 2:
        return
    lead, trail, step = seen[0], len(observed) - 1 - seen[-1], np.diff(seen).min()
    if overlap is None:  # The margins are all the evidence, so missing rows must not count.
        centred = min(lead, trail) > step + 1 and np.diff(seen).max() == step
    else:  # A trailing window leaves overlap * step rows or more first, and less than a step last.
        centred = lead + trail >= overlap * step and (trail >= step or 0 < lead < overlap * step)
    if centred and abs(lead - trail) <= step + 1:
        warn(
            f"The first {lead} and last {trail} times are unobserved, as centred windows leave "
            "them. Each value then holds later data, so this monitor looks ahead, and its alarms "
            "come earlier than they could in use. Set align='end' in SlidingCorrelationGraphs. If "
            "there are no windows, drop those times."
        )


def last_time(times: pd.Index) -> Any:
    """The last label, if labels of its kind tell what comes later; otherwise None."""
    ordered = times.dtype.kind in "iufmM" or isinstance(times, pd.PeriodIndex)
    return times[-1:].tolist()[0] if ordered and len(times) else None


def begins_after(times: pd.Index, last: Any) -> bool:
    """Whether a series follows one that ended at `last`."""
    try:
        return last is not None and bool(times[0] > last)
    except (TypeError, ValueError):  # The two are labelled in different ways.
        return False


def warn_about_untested_start(found: Detection) -> None:
    """For a fitted monitor that is given the next batch, of whose past it knows nothing."""
    if untested := int(np.isnan(found.statistic).argmin()):
        warn(
            f"The first {untested} times of X were not tested, so an event there is labelled 0: a "
            f"fitted {found.method} does not remember the series that it was fitted on. If X "
            "follows that series, use Stream(estimator).partial_fit(earlier).update(X)."
        )


def warn_about_unknown_overlap(autocorrelation: float) -> None:
    """For rows that look as if they came from sliding windows."""
    warn(
        f"The rows are strongly dependent (autocorrelation {autocorrelation:.2f}), and nothing "
        "says whether they come from overlapping windows. If so, set overlap= to the window length "
        "minus 1, or alpha may not hold; if not, set overlap=0."
    )


def warn_about_filled_rows(table: Table, period: int | None) -> None:
    """Notice rows that an imputer made up between evenly spaced ones.

    After filling with a constant, only the real rows differ from the median. After repeating the
    last value, only they have a first difference; after interpolating, a second difference.
    """
    values = table.values[table.observed]
    values = values / np.abs(values).max(axis=0, initial=1e-300)
    for news in (values - np.median(values, axis=0), np.diff(values, 1, 0), np.diff(values, 2, 0)):
        gaps = np.diff(np.flatnonzero((np.abs(news) > 1e-12).any(axis=1)))
        step = np.gcd.reduce(gaps)
        # By chance, all gaps are multiples of `step` with probability step ** -len(gaps). Ask for
        # less than 1e-4.
        if step > 1 and step != period and len(gaps) >= max(5, 4 / np.log10(step)):
            warn(
                f"Only one row in {step} brings a new value, as if the others had been filled in, "
                "and alpha does not hold then. Leave unobserved rows as NaN: detectors skip them. "
                "If the rows are real, set overlap=0."
            )
            return


def warn_about_slipping_cycle(times: pd.Index, period: int | None) -> None:
    """A cycle counts rows, so each run of that many should take the same time, or skip whole ones.

    The period may have been given or found, so the message names no parameter for it.
    """
    if not period or len(times) <= period or not times.is_monotonic_increasing:
        return
    if times.dtype.kind not in "iufmM":
        return
    off = _uneven(times, period)
    if getattr(times, "tz", None) is not None:  # When the clocks change, either count will do.
        off &= _uneven(times.tz_localize(None), period)
    if off.any():
        warn(
            f"The cycle of {period} steps counts rows, but the times are uneven, first just before "
            f"{times[off.argmax() + period]}, so it slips there. Give every time a row: bin with "
            "freq= and empty='missing', or read signals with freq=."
        )


def _uneven(times: pd.Index, period: int) -> np.ndarray:
    """Which runs of `period` rows take no whole number of cycles, to within half a step."""
    spans = times[period:] - times[:-period]
    tick = pd.Series(times[1:] - times[:-1]).median()
    if not tick:
        return np.array(spans != pd.Series(spans).median())
    steps = np.asarray(spans / tick, float)

    def off(cycle: float) -> np.ndarray:
        return abs(steps - np.round(steps / cycle).clip(min=1) * cycle) > 0.5

    # In a short piece, most runs may reach across a weekend. The shortest is then the cycle.
    shortest = max(steps.min(), period)
    return off(max(np.median(steps), 1)) if off(shortest).any() else np.zeros(len(steps), bool)


def without_partial_bins(found: Detection, partial: tuple[str, ...]) -> Detection:
    """Drop the detections at a bin that the log covers only in part, or at the step out of one."""
    if not partial:
        return found
    near = (found.timeline[max(at - 1, 0) : at + 1] for at in found.indices)
    return without(found, np.array([any(str(t) in partial for t in times) for times in near], bool))


def without(found: Detection, dropped: np.ndarray) -> Detection:
    """Drop the marked detections, and leave their times untested."""
    if not dropped.any():
        return found
    untested = np.isin(np.arange(len(found.timeline)), found.indices[dropped])
    flags = found.vertex_flags
    return replace(
        found,
        indices=found.indices[~dropped],
        pvalues=found.pvalues[~dropped],
        stops=found.stops[~dropped],
        views=found.views and list(compress(found.views, ~dropped)),
        statistic=np.where(untested, np.nan, found.statistic),
        vertex_flags=None if flags is None else flags & ~untested[:, None],
    )
