"""Choose the rows that lie in the user's span of time, and are not stray."""

import numbers
import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._containers.binning import as_bound
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.number_dates import SHORT, spelled_dates
from skgraphcp._io.options import Options
from skgraphcp._io.samples import thinned, ticks_of
from skgraphcp._io.strays import reach, real_ticks, stray_limits
from skgraphcp._io.times import bound_as_date, duration, number_as_date

OUTSIDE = "a time outside the span asked for"


def may_be_elapsed(times: pd.Index, options: Options) -> bool:
    """Whether times of this type are counts of a `time_unit`."""
    counted = options.time_unit not in (None, "excel") and options.tz is None
    return counted and times.dtype.kind == "M"


def begin_near_zero(sample: pd.Index) -> bool:
    """Whether dates begin in January 1970. A stray 0 among real dates does not decide it."""
    first = (sample - pd.Timestamp(0)).to_series().quantile(0.03, "lower")
    return bool(pd.Timedelta(0) <= first < pd.Timedelta(days=31))


def as_elapsed(times: pd.Index, options: Options) -> pd.Index:
    """Counts of `time_unit` that begin near zero are time elapsed, not dates in January 1970."""
    elapsed = may_be_elapsed(times, options) and begin_near_zero(thinned(times.dropna()))
    return times - pd.Timestamp(0) if elapsed else times


def bounds_for(times: pd.Index, options: Options) -> dict[str, Any]:
    """`start` and `end`, if given. Beside dates, a number counts `time_unit` or spells a date."""
    bounds, unit = options.given("start", "end"), options.time_unit
    for name, bound in bounds.items():
        if options.time_format == SHORT and re.fullmatch(r"\d{5,6}", str(bound)):
            # Written as the file writes it. By itself, pandas would put the day first.
            dates = spelled_dates(np.array([bound]), SHORT)
            bounds[name] = bound if dates.hasnans else dates[0]
        elif isinstance(bound, str):
            # An elapsed time as the command prints it.
            if parts := re.fullmatch(r"(\d+)d (\d+:\d\d)(:[\d.]+)?", bound):
                bounds[name] = f"{parts[1]} days {parts[2]}{parts[3] or ':00'}"
        elif not isinstance(bound, numbers.Real) or isinstance(bound, np.timedelta64):
            continue
        elif times.dtype.kind == "m" and unit is not None:
            bounds[name] = duration(float(bound), unit)
        elif times.dtype.kind == "M" and unit is not None:
            bounds[name] = bound_as_date(bound, unit, times.tz)
        elif times.dtype.kind == "M":
            is_year = isinstance(bound, int) and 1000 <= bound <= 9999
            bounds[name] = f"{bound}-01-01" if is_year else number_as_date(bound)
    return {name: as_bound(name, bound, times) for name, bound in bounds.items()}


def within(begins: pd.Index, bounds: dict[str, Any], ends: pd.Index | None = None) -> np.ndarray:
    """The rows with `start <= time < end`, or that last into that span."""
    inside = np.ones(len(begins), bool)
    if "start" in bounds:
        inside &= ~np.asarray((begins if ends is None else ends) < bounds["start"])
    if "end" in bounds:
        inside &= ~np.asarray(begins >= bounds["end"])
    return inside


def reject_strays(ledger: Ledger, times: pd.Index, column: int, bounds: dict[str, Any]) -> None:
    """Leave out stray times. On a side where the user has set a bound, that bound decides."""
    judged = times[ledger.kept & within(times, bounds)]
    limits = stray_limits(thinned(judged), partial(reach, real_ticks(judged)))
    reject_beyond(ledger, times, column, bounds, limits)


def reject_beyond(
    ledger: Ledger,
    times: pd.Index,
    column: int,
    bounds: dict[str, Any],
    limits: tuple[float, float],
) -> None:
    """`reject_strays`, once the `stray_limits` are known."""
    early, late = ticks_of(times) < limits[0], ticks_of(times) > limits[1]
    stray = (early & ("start" not in bounds)) | (late & ("end" not in bounds))
    reason = "a stray time, far from all the rest (start= and end= can keep it)"
    problem = "the time is far from all the rest."
    ledger.reject(stray & within(times, bounds), reason, column, problem, quote=True)
