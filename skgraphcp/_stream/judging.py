"""Which estimators can run in a stream, their warm-up, and the judging of one piece."""

import copy
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._detect import detector_steps, fit_transform, for_one_series, is_fitted
from skgraphcp._inputs import partial_times, read_graphs, read_table
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stream import auto
from skgraphcp._stream.context import in_context
from skgraphcp._stream.pieces import observed, times_of
from skgraphcp._stream.steps import refuse_look_ahead, require_window, times_needed, transform
from skgraphcp.base import BaseMonitor
from skgraphcp.base._monitor import Monitor
from skgraphcp.base._timeline import warn_about_slipping_cycle, without
from skgraphcp.detectors import (
    AutoDetector,
    ControlChartDetector,
    EmbeddingBootstrapDetector,
    FusionDetector,
)
from skgraphcp.transformers import SlidingCorrelationGraphs
from skgraphcp.transformers._base import GraphTransformer


def can_stream(detector: Any) -> bool:
    return isinstance(detector, Monitor | AutoDetector)


def plan(estimator: Any) -> tuple[list[Any], list[bool]]:
    """The flat steps, and which of them are to be left as they were fitted."""
    given = detector_steps(for_one_series(estimator), "Stream")
    frozen = [isinstance(step, FrozenEstimator) for step in given]
    steps = [step.estimator if cold else step for step, cold in zip(given, frozen, strict=True)]
    detector = steps[-1]
    if not can_stream(detector):
        reason, other = "looks for changes in the whole series", "AutoDetector, or a monitor"
        if isinstance(detector, EmbeddingBootstrapDetector):
            reason, other = "weighs each time against all others", "its embedder with a monitor"
        raise ValueError(
            f"{type(detector).__name__} needs the future, since it {reason}. In a stream use "
            f"{other} such as ControlChartDetector."
        )
    if getattr(detector, "max_changes", None) is not None:
        raise ValueError(
            "AutoDetector needs the future to keep the strongest changes. In a stream set "
            "max_changes=None, and lower alpha for fewer."
        )
    for step in steps:
        refuse_look_ahead(step)
        if hasattr(step, "_check_params"):
            step._check_params()
    fitted = all(map(is_fitted, given if frozen[-1] else given[-1:]))
    if not (fitted or frozen[-1]) and getattr(detector, "_learns_from_labels", False):
        raise ValueError(
            f"{type(detector).__name__} learns from labels, which a stream does not have. Fit it "
            "first, and give the fitted one to Stream."
        )
    return steps, [fitted or cold for cold in frozen]


def check_kind(step: Any, piece: GraphSeries | pd.DataFrame) -> None:
    """Refuse the wrong kind of data at once, rather than when the warm-up ends."""
    if isinstance(step, SlidingCorrelationGraphs | ControlChartDetector):
        hint = "Begin the Pipeline with a step that takes graphs."
        read_table(clone(step), piece, reset=True, for_graphs=hint)
    elif isinstance(step, Monitor | GraphTransformer):
        read_graphs(clone(step), piece, reset=True, undirected=step._undirected)


def least_warm_up(steps: list[Any], data: GraphSeries | pd.DataFrame, *, fitted: bool) -> int:
    """The observed times at which the detector can make its first test."""
    detector = steps[-1]
    if isinstance(detector, AutoDetector):
        graphs = isinstance(data, GraphSeries) or len(steps) > 1
        wanted = auto.warm_up(detector, times_of(data), graphs=graphs)
    elif fitted and getattr(detector, "window", 0) is None:  # Limits that are frozen already.
        wanted = 1
    else:
        wanted = detector._history() * (detector.period or 1) + 1
    for step in reversed(steps[:-1]):
        wanted = times_needed(step, wanted)
    if isinstance(detector, AutoDetector) and isinstance(steps[0], SlidingCorrelationGraphs):
        wanted += auto.WINDOWS_OF_WARM_UP * steps[0].window
    return wanted


def fitted_on(steps: list[Any], fitted: list[bool], X: Any) -> list[Any]:
    """Copies of the steps. Those that are not `fitted` are fitted on the warm-up X."""
    steps = [copy.deepcopy(s) if done else clone(s) for s, done in zip(steps, fitted, strict=True)]
    if not all(fitted):
        # The same data is about to be judged, and would give every warning twice.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            for step, done in zip(steps[:-1], fitted, strict=False):
                require_window(step, X)
                X = step.transform(X) if done else fit_transform(step, X, None)
            if isinstance(steps[-1], AutoDetector):
                auto.require_rows(int(observed(X).sum()))
            if not fitted[-1]:
                steps[-1].fit(X)
    return steps


def judge(steps: list[Any], piece: GraphSeries | pd.DataFrame, X: Any, past: Past) -> Detection:
    """The detections of one piece. X is the piece in the form that the first step takes."""
    offset, times, detector = past.count("judged", len(piece)), times_of(piece), steps[-1]
    with warnings.catch_warnings():
        if offset:  # A few graphs may well share their edges.
            warnings.filterwarnings("ignore", "Every graph has the same edges")
        for number, step in enumerate(steps[:-1]):
            X = transform(step, X, past.at(f"step {number}"))
        if isinstance(detector, AutoDetector):
            return auto.resume(detector, X, offset, past.at("auto"))
        found = _resume(detector, X, past.at("monitor"))
    found = _without_partial(found, piece, past)
    period = detector.period and int(detector.period)
    if period:
        earlier = past.get("cycles", times[:0]).append(times)
        warn_about_slipping_cycle(earlier, period)
        past.put("cycles", earlier[-2 * period - 1 :].copy(deep=True))
    return replace(
        found,
        indices=found.indices + offset,
        stops=found.stops + offset,
        noticed=found.indices + offset,
        offset=offset,
        timeline=times,
        chart=None if found.chart is None else found.chart.set_axis(times),
        period=period,
    )


def _resume(monitor: Monitor, X: Any, past: Past) -> Detection:
    data = monitor._read_piece(X, past)
    if not isinstance(monitor, BaseMonitor) or type(monitor).measure is FusionDetector.measure:
        return monitor._resume(data, past)
    name = f"{type(monitor).__name__}.measure"
    parts = in_context(name, monitor._measured, data, past.at("measure"))
    return monitor._resume_measured(data, parts, past)


def _without_partial(found: Detection, piece: GraphSeries | pd.DataFrame, past: Past) -> Detection:
    """No alarm falls at a partly covered bin, or at the step out of one."""
    if isinstance(piece, GraphSeries):
        partial = piece.partial
    else:
        partial = np.isin([str(time) for time in piece.index], partial_times(piece))
    partial = np.append(past.get("partial", False), partial)
    past.put("partial", bool(partial[-1]))
    return without(found, partial[found.indices] | partial[found.indices + 1])
