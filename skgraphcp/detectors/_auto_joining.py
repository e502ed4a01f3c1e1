"""One result from those of the parts that AutoDetector searched apart."""

from typing import NamedTuple

import numpy as np

from skgraphcp._stats.auto.tidy import Finding, tidy
from skgraphcp.detectors._auto_parts import Part, Series


class Result(NamedTuple):
    """The findings with the vertices' `scores` for each, and the `evidence` left at each row.

    `yearly` holds the rows of the findings that were ignored, as they recur each year.
    """

    findings: list[Finding]
    scores: list[np.ndarray]
    evidence: np.ndarray
    period: int | None
    monthly: list[str]
    yearly: np.ndarray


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
    yearly = np.hstack([p.starts[r.yearly] for p, r in zip(parts, results, strict=True)])
    return Result(findings, scores, evidence, next(periods, None), monthly, yearly)


def _placed(series: Series, part: Part, own: Finding, scores: np.ndarray) -> _Placed:
    every = np.zeros(len(series.names))
    every[part.columns] = scores
    stop = len(series.times) if own.stop == len(part.starts) else int(part.stops[own.stop - 1])
    # A slow signal's doubt lies mostly before its reading, which `since` covers.
    slack, ramp = max(own.slack, round(own.slack * part.size / 2)), round(own.ramp * part.size)
    start = int(part.starts[own.start])
    if part.readings is not None:
        start += int(part.readings[start : part.stops[own.start], scores.argmax()].argmax())
    evidence = own.evidence + float(np.log(part.share))
    finding = Finding(start, stop, own.view, evidence, slack, ramp)
    return _Placed(finding, every, int(part.starts[max(own.start - own.slack, 0)]))


def _dated(one: _Placed, placed: list[_Placed], length: int) -> Finding:
    """A change that was seen after a gap goes back to when another part saw its like there."""
    own = one.finding
    changes = [at for at, *_ in placed if at.stop == length and at.view == own.view]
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
