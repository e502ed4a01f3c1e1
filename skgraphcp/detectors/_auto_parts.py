"""AutoDetector on signals that are not all recorded alike: its parts, and their joint result."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._containers import GraphSeries
from skgraphcp._stats.auto.scales import FEWEST
from skgraphcp._stats.auto.schedules import (
    Schedule,
    find_schedules,
    times_together,
    without_held_values,
)
from skgraphcp._stats.auto.tidy import Finding, tidy
from skgraphcp._stats.auto.totals import with_rates


class Series(NamedTuple):
    """Graphs, or signals as a frame; and what the two have in common."""

    data: GraphSeries | pd.DataFrame
    times: pd.Index
    names: pd.Index
    observed: np.ndarray
    overlap: int


class Part(NamedTuple):
    """Some `columns` of a series, in rows of `size` times, and the `views` to search there.

    Its observed rows cover the times `starts` to `stops`. It has a `share` of alpha.
    """

    series: Series
    views: list[Any]
    columns: np.ndarray
    size: float
    starts: np.ndarray
    stops: np.ndarray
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


class Result(NamedTuple):
    """The findings with the vertices' `scores` for each, and the `evidence` left at each row."""

    findings: list[Finding]
    scores: list[np.ndarray]
    evidence: np.ndarray
    period: int | None
    monthly: list[str]


def split(series: Series, views: list[Any]) -> list[Part]:
    """The parts to search apart, the fullest first. Most series are one part."""
    positions = np.flatnonzero(series.observed)
    whole = Part(series, views, np.arange(len(series.names)), 1, positions, positions + 1)
    names = [view for view in views if isinstance(view, str)]
    if isinstance(series.data, GraphSeries) or not names:
        return [whole]
    readings = without_held_values(series.data.to_numpy())
    moving = np.flatnonzero(np.fmax.reduce(readings) > np.fmin.reduce(readings))
    seen = ~np.isnan(readings)[np.ix_(positions, moving)]
    schedules = [Schedule(moving[own], size) for own, size in find_schedules(seen, positions)]
    dense = np.isin(moving, [at for one in schedules if one.size == 1 for at in one.columns])
    together = times_together(seen[:, dense]) if "correlation" in names else None
    if together is None and [one.size for one in schedules] in ([], [1]):
        return [whole]
    values = with_rates(pd.DataFrame(readings, series.times))
    parts = [_part(series, values, names, one) for one in schedules]
    brief = [column for one in parts if len(one.starts) < FEWEST for column in one.columns]
    if not (parts := [one for one in parts if len(one.starts) >= FEWEST]):
        return [whole]
    if brief:
        warn(
            f"The signals {preview(series.names[np.sort(brief)])} have fewer than {FEWEST} "
            "readings, so they are not searched. Use a longer series, or drop them."
        )
    if together is not None:
        rest = [name for name in names if name != "correlation"]
        parts = [one._replace(views=rest) if one.size == 1 else one for one in parts]
    if others := [view for view in views if not isinstance(view, str)]:
        parts.append(whole._replace(views=others))
    weights = [float(len(one.views) * len(one.columns)) for one in parts]
    for columns, rows in together or []:
        shared = np.where(np.isin(np.arange(len(values)), positions[rows])[:, None], values, np.nan)
        parts.append(_part(series, shared, ["correlation"], Schedule(moving[dense][columns], 1)))
        weights.append(dense.sum() / len(together or []))
    pairs = zip(parts, weights, strict=True)
    return [one._replace(share=weight / sum(weights)) for one, weight in pairs if weight]


def _part(series: Series, values: np.ndarray, views: list[Any], schedule: Schedule) -> Part:
    """The means of the readings, in blocks that are centred on the times when one is due."""
    columns, size = schedule
    rows = np.flatnonzero(~np.isnan(values[:, columns]).all(axis=1))
    origin = rows[0] if size > 1 else 0
    blocks = ((rows - origin) / size + 0.5).astype(int)
    means = pd.DataFrame(values[np.ix_(rows, columns)]).groupby(blocks).mean()
    if size > 1 and len(means) < FEWEST:
        return _part(series, values, views, Schedule(columns, 1))
    every = np.arange(blocks.max(initial=0) + 1)
    times = series.times[np.rint(origin + size * every).astype(int).clip(max=len(values) - 1)]
    frame = pd.DataFrame(means.reindex(every).to_numpy(), times, series.names[columns])
    own = Series(frame, times, frame.columns, np.isin(every, blocks), int(series.overlap / size))
    starts = rows[np.unique(blocks, return_index=True)[1]]
    # A block ends with the last value before the next, which may be a copy.
    filled = np.flatnonzero(~np.isnan(series.data.to_numpy()[:, columns]).all(axis=1))
    stops = filled[np.searchsorted(filled, np.r_[starts[1:], len(values)]) - 1] + 1
    return Part(own, views, columns, size, starts, stops)


class _Placed(NamedTuple):
    """A part's finding in the times of the series. The part saw nothing `since` some time."""

    finding: Finding
    scores: np.ndarray
    since: int


def joined(series: Series, parts: list[Part], results: list[Result]) -> Result:
    """One result in the times of the series, with each part's p-values over its share."""
    length, placed = len(series.times), []
    evidence = np.where(series.observed, -np.inf, np.nan)
    for part, result in zip(parts, results, strict=True):
        adjusted = result.evidence + np.log(part.share)
        evidence[part.starts] = np.maximum(evidence[part.starts], adjusted)
        pairs = zip(result.findings, result.scores, strict=True)
        placed += [_placed(series, part, *pair) for pair in pairs]
    findings, scores = [one.finding for one in placed], [one.scores for one in placed]
    if len(parts) > 1:
        placed = [one._replace(finding=_dated(one, placed, length)) for one in placed]
        findings = tidy([one.finding for one in placed], length)
        scores = [_joint_scores(one, placed, length) for one in findings]
    periods = (round(r.period * p.size) for p, r in zip(parts, results, strict=True) if r.period)
    monthly = list(dict.fromkeys(rule for result in results for rule in result.monthly))
    return Result(findings, scores, evidence, next(periods, None), monthly)


def _placed(series: Series, part: Part, own: Finding, scores: np.ndarray) -> _Placed:
    every = np.zeros(len(series.names))
    every[part.columns] = scores
    stop = len(series.times) if own.stop == len(part.starts) else int(part.stops[own.stop - 1])
    slack, ramp = (round(rows * part.size) for rows in (own.slack, own.ramp))
    evidence = own.evidence + float(np.log(part.share))
    finding = Finding(int(part.starts[own.start]), stop, own.view, evidence, slack, ramp)
    return _Placed(finding, every, int(part.starts[max(own.start - own.slack, 0)]))


def _dated(one: _Placed, placed: list[_Placed], length: int) -> Finding:
    """A change that was seen after a gap goes back to when another part saw one in the gap."""
    own, changes = one.finding, [other.finding for other in placed if other.finding.stop == length]
    earlier = [at.start for at in changes if one.since <= at.start < own.start - own.slack]
    return own._replace(start=min(earlier)) if earlier and own.stop == length else own


def _joint_scores(finding: Finding, placed: list[_Placed], length: int) -> np.ndarray:
    """Of the parts' findings that were merged into this one, weighted by their evidence."""

    def distance(other: Finding) -> float:
        if finding.stop < length and other.stop < length:
            return max(other.start - finding.stop, finding.start - other.stop, 0)
        edges = [at for at in (other.start, other.stop) if at < length]
        return max(
            min(abs(at - finding.start) for at in edges) - max(other.slack, finding.slack), 0
        )

    least = min(distance(one.finding) for one in placed)
    merged = [one for one in placed if distance(one.finding) == least]
    scores = np.sum([one.finding.evidence * one.scores for one in merged], axis=0)
    return scores / max(scores.sum(), 1e-300)
