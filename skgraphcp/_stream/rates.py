"""Running totals in a stream. The warm-up says which they are, and each row gives a rate."""

import numpy as np
import pandas as pd

from skgraphcp._stats.auto.totals import running_totals, with_rates
from skgraphcp._stats.monitoring.past import Past

# An even count, such as of hours, keeps its rate to this share; the rest is round-off.
_EVEN = 1e-2


def as_rates(values: np.ndarray, times: pd.Index, offset: int, past: Past) -> np.ndarray:
    """The next piece, with each total replaced by its move in one usual step."""
    if not offset:
        _learn(pd.DataFrame(values, times), past)
    if (totals := past.get("totals")) is None:
        return values
    rows, step = offset + np.arange(len(values)), past.get("total step")
    clocks = np.c_[rows, _ticks(times) / step if step else rows]
    even, latest = past.get("even rates"), past.get("latest totals").copy()
    reading, rate, read_at = latest[0], latest[1], latest[2:]
    values = values.copy()
    for row, now in zip(values, clocks, strict=True):
        new = row[totals]
        spans = now[:, None] - read_at
        tries = (new - reading) / np.where(spans > 0, spans, spans[0])
        # A meter runs on while no row comes, but a serial number does not.
        own = np.where(abs(tries[1] - rate) < abs(tries[0] - rate), tries[1], tries[0])
        row[totals] = own = np.where(abs(own - even) < _EVEN * abs(even), even, own)
        seen, known = ~np.isnan(new), ~np.isnan(own)
        reading[seen], rate[known], read_at[:, seen] = new[seen], own[known], now[:, None]
    past.put("latest totals", latest)
    return values


def _learn(warm_up: pd.DataFrame, past: Past) -> None:
    totals, times = np.flatnonzero(running_totals(warm_up)), warm_up.index
    if not len(totals):
        return
    rates = with_rates(warm_up)[:, totals]
    usual = np.nanmedian(rates, axis=0)
    past.put("totals", totals)
    past.put("even rates", np.where(np.nanmax(abs(rates - usual), axis=0) > 0, np.nan, usual))
    # Each total's last reading, its rate then, and the row and the time of that reading.
    past.put("latest totals", np.array([np.nan * usual, usual, np.nan * usual, np.nan * usual]))
    # Arrays are numbered from 0 in every piece.
    if times.dtype.kind in "iufmM" and not times.equals(pd.RangeIndex(len(times))):
        past.put("total step", float(np.median(np.diff(_ticks(times)))))


def _ticks(times: pd.Index) -> np.ndarray:
    return 1.0 * times.as_unit("us").asi8 if times.dtype.kind in "mM" else times.to_numpy(float)
