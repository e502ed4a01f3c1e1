"""AutoDetector on signals that are not all recorded alike: the parts to search apart."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._containers import GraphSeries
from skgraphcp._stats.auto.moments import BLOCK
from skgraphcp._stats.auto.scales import FEWEST
from skgraphcp._stats.auto.schedules import (
    find_schedules,
    is_patchy,
    one_to_a_block,
    times_together,
    without_held_values,
)
from skgraphcp._stats.auto.signal_views import COMMON
from skgraphcp._stats.auto.totals import with_rates

# If no group holds this share of the signals, a shift that all share is also sought in their mean.
_SCATTERED = 2 / 3


class Series(NamedTuple):
    """Graphs, or signals as a frame; and what the two have in common."""

    data: GraphSeries | pd.DataFrame
    times: pd.Index
    names: pd.Index
    observed: np.ndarray
    overlap: int

    def without(self, positions: np.ndarray) -> "Series":
        """The series, unobserved at these times."""
        if not len(positions):
            return self
        data, gone = self.data, np.isin(np.arange(len(self.times)), positions)
        if isinstance(data, pd.DataFrame):
            data = data.mask(np.broadcast_to(gone[:, None], data.shape))
        return self._replace(data=data, observed=self.observed & ~gone)


class Part(NamedTuple):
    """Some `columns` of a series, in rows of `size` times, and the `views` to search there.

    Its observed rows cover the times `starts` to `stops`, and `readings` marks the values that
    went into them. It has a `share` of alpha.
    """

    series: Series
    views: list[Any]
    columns: np.ndarray
    size: float
    starts: np.ndarray
    stops: np.ndarray
    readings: np.ndarray | None = None
    share: float = 1.0

    def period(self, given: Any) -> Any:
        """The `period` parameter, in this part's rows."""
        if given is None or isinstance(given, str):
            return given
        if self.size % 1:
            return "auto"
        period = int(np.lcm(int(given), int(self.size)) // self.size)
        phases = len(np.unique(np.flatnonzero(self.series.observed) % period))
        return period if period > 1 and len(self.starts) >= 3 * phases else None


def split(series: Series, views: list[Any]) -> list[Part]:
    """The parts to search apart, the fullest first. Most series are one part."""
    positions = np.flatnonzero(series.observed)
    whole = Part(series, views, np.arange(len(series.names)), 1, positions, positions + 1)
    names = [view for view in views if isinstance(view, str)]
    if isinstance(series.data, GraphSeries) or not names:
        return [whole]
    readings = without_held_values(series.data.to_numpy())
    moving = np.flatnonzero(np.fmax.reduce(readings) > np.fmin.reduce(readings))
    seen = ~np.isnan(readings[positions])
    schedules = find_schedules(seen[:, moving], positions)
    if not schedules or (
        len(schedules) == 1 == schedules[0].size and not is_patchy(seen[:, moving])
    ):
        return [whole]
    values = with_rates(pd.DataFrame(readings, series.times))
    groups = [_part(series, values, names, moving[own], size) for own, size in schedules]
    brief = [column for one in groups if len(one.starts) < FEWEST for column in one.columns]
    if not (groups := [one for one in groups if len(one.starts) >= FEWEST]):
        return [whole]
    if brief:
        warn(
            f"The signals {preview(series.names[np.sort(brief)])} have fewer than {FEWEST} "
            "readings, so they are not searched. Use a longer series, or drop them."
        )
    parts = _of_fast_signals(series, values, names, [one for one in groups if one.size == 1])
    for group in (one for one in groups if one.size > 1):
        parts += _of_slow_signals(series, values, group, groups[0])
    parts.append(_with_views(whole, [view for view in views if not isinstance(view, str)]))
    total = sum(one.share for one in parts)
    return [one._replace(share=one.share / total) for one in parts if one.share] or [whole]


def _with_views(part: Part, views: list[Any]) -> Part:
    """Until the shares are scaled, each view of each signal counts 1."""
    return part._replace(views=views, share=len(views) * len(part.columns))


def _of_fast_signals(
    series: Series, values: np.ndarray, names: list[str], groups: list[Part]
) -> list[Part]:
    """Each group that has a value in most rows, and what shows only across the groups."""
    if not groups:
        return []
    columns = np.sort(np.hstack([one.columns for one in groups]))
    positions = np.flatnonzero(series.observed)
    seen, count = ~np.isnan(values[np.ix_(positions, columns)]), len(columns)
    apart = "correlation" in names and count > 1 and (len(groups) > 1 or is_patchy(seen))
    parts = [
        _with_views(one, [n for n in names if n != "correlation" or not apart]) for one in groups
    ]
    together = [(columns[own], rows) for own, rows in times_together(seen)] if apart else []
    watched = [column for own, _ in together for column in own]
    # A group that came too late for those still has its own correlations.
    for one in groups if apart else []:
        if len(one.columns) > 1 and not np.isin(one.columns, watched).any():
            sets = times_together(seen[:, np.isin(columns, one.columns)])
            together += [(one.columns[own], rows) for own, rows in sets[:1]]
    sizes = sum(len(own) for own, _ in together)
    for own, rows in together:
        part = _part(series, _only(values, positions[rows]), ["correlation"], own, 1)
        parts.append(part._replace(share=count * len(own) / sizes))
    rows = positions[2 * seen.sum(axis=1) > count]
    largest = max(len(one.columns) for one in groups)
    if "level" in names and largest < _SCATTERED * count and len(rows) >= FEWEST:
        part = _part(series, _only(values, rows), [COMMON], columns, 1)
        parts.append(part._replace(share=count / 2))
    return parts


def _of_slow_signals(series: Series, values: np.ndarray, group: Part, fullest: Part) -> list[Part]:
    """A group at its own pace. Its correlations take in the fullest group, at its own readings."""
    if "correlation" not in group.views or group is fullest or len(group.starts) < FEWEST * BLOCK:
        return [_with_views(group, group.views)]
    rows = np.flatnonzero(~np.isnan(values[:, group.columns]).all(axis=1))
    columns = np.union1d(group.columns, fullest.columns)
    beside = _part(series, _only(values, rows), ["correlation"], columns, group.size)
    own = _with_views(group, [name for name in group.views if name != "correlation"])
    return [own, beside._replace(share=len(group.columns))]


def _only(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    kept = np.full(values.shape, np.nan)
    kept[rows] = values[rows]
    return kept


def _part(
    series: Series, values: np.ndarray, views: list[Any], columns: np.ndarray, size: float
) -> Part:
    """The means of the readings, in blocks that are centred on the times when one is due."""
    own, length = values[:, columns], len(values)
    rows = np.flatnonzero(~np.isnan(own).all(axis=1))
    origin = rows[0] if size > 1 else 0
    blocks = ((np.arange(length) - origin) / size + 0.5).astype(int)
    own = one_to_a_block(own, blocks) if size > 1 else own
    rows = np.flatnonzero(~np.isnan(own).all(axis=1))
    means = pd.DataFrame(own[rows]).groupby(blocks[rows]).mean()
    if size > 1 and len(means) < FEWEST:
        return _part(series, values, views, columns, 1)
    every = np.arange(blocks[rows].max(initial=0) + 1)
    times = series.times[np.rint(origin + size * every).astype(int).clip(max=length - 1)]
    frame = pd.DataFrame(means.reindex(every).to_numpy(), times, series.names[columns])
    observed, overlap = np.isin(every, blocks[rows]), int(series.overlap / size)
    starts = rows[np.unique(blocks[rows], return_index=True)[1]]
    # A block ends with the last value before the next, which may be a copy.
    filled = np.flatnonzero(~np.isnan(series.data.to_numpy()[:, columns]).all(axis=1))
    stops = filled[np.searchsorted(filled, np.r_[starts[1:], length]) - 1] + 1
    stops = np.minimum(stops, starts + int(np.ceil(2 * size - 1)))
    part = Series(frame, times, frame.columns, observed, overlap)
    return Part(part, views, columns, size, starts, stops, ~np.isnan(own))
