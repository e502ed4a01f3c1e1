"""AutoDetector on a log that stands still for long: each silence is a finding, and then a gap."""

from typing import Any

import numpy as np

from skgraphcp._containers import GraphSeries
from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.auto.scales import SLACK, longest_episode
from skgraphcp._stats.auto.stuck import Silence, find_silences
from skgraphcp._stats.auto.tidy import Finding, tidy
from skgraphcp.base._monitor import repeated_graphs
from skgraphcp.detectors._auto_joining import Result
from skgraphcp.detectors._auto_parts import Series

# The graphs nearest a silence that say who took part.
_COMPARED = 50


def silences_of(series: Series, views: list[Any], alpha: float) -> list[Silence]:
    """Those that pass at one view's share of alpha, in the times of the series."""
    if not isinstance(series.data, GraphSeries):
        return []
    edges, positions = series.data._observed_edges(), np.flatnonzero(series.observed)
    times = [0, *positions[1:].tolist(), len(series.times)]
    silences = [
        Silence(times[start], times[stop], empty, evidence - float(np.log(len(views))))
        for start, stop, empty, evidence in find_silences(
            repeated_graphs(edges), edges.sizes() == 0
        )
    ]
    return [one for one in silences if one.evidence > -np.log(alpha) and _view(one) in views]


def without_silences(series: Series, silences: list[Silence]) -> Series:
    """The series with their times unobserved."""
    observed = series.observed.copy()
    for one in silences:
        observed[one.start : one.stop] = False
    return series._replace(observed=observed)


def with_silences(found: Result, silences: list[Silence], series: Series) -> Result:
    """Add their findings to those of the rest of the series."""
    if not silences:
        return found
    live = np.flatnonzero(without_silences(series, silences).observed)
    own = [one for silence in silences for one in _findings(silence, series, live, found.period)]
    findings = tidy(own + found.findings, len(series.times))
    known = {one.start: scores for one, scores in zip(*found[:2], strict=True)}
    for one in findings:
        if one.start not in known or one in own:
            known[one.start] = _shares(series, live, one.start)
    return found._replace(findings=findings, scores=[known[one.start] for one in findings])


def _view(silence: Silence) -> str:
    return "volume" if silence.empty else "churn"


def _findings(
    silence: Silence, series: Series, live: np.ndarray, period: int | None
) -> list[Finding]:
    """An episode, or a change at each end that lies within the series."""
    (start, stop), length = silence[:2], len(series.times)
    if period and start:
        # It may begin with a night or a weekend, which would have been empty in any case.
        busy = series.data._edges.sizes()[live] > 0
        usual = np.bincount(live % period, busy - 0.5, period) > 0
        times = np.arange(start, stop)
        start += int((usual[times % period] & series.observed[times]).argmax())
    spans = [(at, length) for at in (start, stop) if 0 < at < length]
    if len(spans) == 2 and stop - start <= longest_episode(int(series.observed.sum())):
        spans = [(start, stop)]
    return [Finding(*span, _view(silence), silence.evidence, SLACK) for span in spans]


def _shares(series: Series, live: np.ndarray, time: int) -> np.ndarray:
    """Each vertex's share of the activity that stopped or started then."""
    near = np.sort(live[np.argsort(abs(live - time), kind="stable")[:_COMPARED]])
    source = GraphViews(series.data._edges.take(near), [], near, 0)
    scores = source.vertex_scores("volume", np.ones(len(near)))
    return scores / max(scores.sum(), 1e-300)
