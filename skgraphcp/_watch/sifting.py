"""Sort a piece's rows by their times: new, known, stray, or to be held for a while.

One wrong time would move the stream's clock, and every true row after it would come too late.
"""

import time
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._io.bounds import OUTSIDE, reject_strays, within
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.strays import are_placeholders
from skgraphcp._watch.recipe import Memory, Recipe

# A jump of this many bins is suspect, in at most a few rows or this share of a piece.
_JUMP, _A_FEW, _SHARE = 10, 3, 0.03
# No zone's clock is further ahead of UTC than this many seconds.
_AHEAD = 86_400


def sift(
    ledger: Ledger, times: pd.Index, recipe: Recipe, memory: Memory, now: Any, *, repeats: bool
) -> np.ndarray:
    """Leave out the rows that are not for the stream, and give those of them that must wait."""
    held = np.zeros(len(times), bool)
    if recipe.times is None:
        if repeats:
            raise ValueError(
                "The rows have no times, so those that were read cannot be told from new ones. "
                "Restore the file, or start again with a new state."
            )
        return held
    when, new = recipe.columns["time"][0], np.arange(len(times)) >= (memory.anchor is not None)
    if memory.anchor is None:
        reject_strays(ledger, times, when, recipe.bounds)
    else:
        ledger.leave_out(new & ~within(times, recipe.bounds), OUTSIDE)
        ledger.leave_out(new & (times <= memory.latest) & repeats, "a time that was read before")
        stray = new & are_placeholders(times) & ~are_placeholders(times[:1])
        rows = np.flatnonzero(new & ledger.kept & ~stray)
        latest = memory.latest if now is None else max(memory.latest, now)
        first, latest = (as_floats(pd.Index([one]))[0] for one in (memory.first, latest))
        future = time.time() + _AHEAD if times.dtype.kind == "M" else np.inf
        step = recipe.step or np.inf
        stray[rows], held[rows] = _far_ahead(as_floats(times[rows]), first, latest, step, future)
        problem = "the time is far from all the rest."
        ledger.reject(stray, "a stray time, far from all the rest", when, problem, quote=True)
    if not recipe.is_log:
        passed = np.zeros(len(times), bool) if memory.anchor is None else times <= memory.latest
        if not recipe.columns["signal"]:
            passed |= times.where(ledger.kept).duplicated()
        problem = "that time has passed."
        ledger.reject(new & passed, "a time that has passed", when, problem, quote=True)
        if recipe.columns["signal"] and (unsettled := new & ledger.kept & ~held).any():
            # In long form, more signals may yet come for the latest time.
            last = unsettled & (times == times[unsettled].max())
            held |= last & (ledger.kept & ~last).any()
    ledger.leave_out(held, "a time that is not settled")
    return held


def as_floats(times: pd.Index) -> np.ndarray:
    """Dates and durations in seconds, and numbers as they are."""
    if times.dtype.kind not in "mM":
        return times.to_numpy(float)
    return times.asi8 / (np.timedelta64(1, "s") / np.timedelta64(1, times.unit))


def _far_ahead(
    times: np.ndarray, first: float, latest: float, step: float, future: float
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are stray, and those that must wait for later rows to bear them out.

    `times` are in the order of the log, which has run from `first` to `latest` in bins of `step`.
    A few rows that jump ahead are stray if the log then goes on where it was. At the end of a piece
    they may just end a silence, and they wait only if the jump is longer than the whole log, or
    leads into the `future`.
    """
    stray, waiting = np.zeros((2, len(times)), bool)
    ordered = np.sort(np.append(times[times > latest], latest))
    ordered = ordered[-max(_A_FEW, int(_SHARE * len(times))) - 1 :]
    for at in np.flatnonzero(np.diff(ordered) > _JUMP * step):
        before, after = ordered[at : at + 2]
        ahead = times >= after
        followers = np.cumsum(~ahead[::-1])[::-1]
        wild = after - before > before - first or before <= future < after
        stray |= ahead & (followers >= (1 if wild else _A_FEW))
        waiting |= ahead & wild
    return stray, waiting & ~stray
