"""What is said of each detection, in plain values that can wait in the state until it is told."""

import hashlib
from typing import Any

import pandas as pd

from skgraphcp._containers import Detection
from skgraphcp._explain import Explanation
from skgraphcp._labels import time_labels
from skgraphcp._stream import Stream

Alert = dict[str, Any]


def update(stream: Stream, X: pd.DataFrame | None, now: Any, top: int) -> list[Alert]:
    """Update the stream, and describe what it finds with its `top` vertices."""
    found = stream.update(X, now=now)
    return [_alert(stream, found, i, why, top) for i, why in enumerate(stream.explain(found))]


def _alert(stream: Stream, found: Detection, i: int, why: Explanation, top: int) -> Alert:
    assert found.noticed is not None
    index, noticed = int(found.indices[i]), int(found.noticed[i])
    times = stream.times_at([index, noticed, *why.interval])
    time, seen, earliest, latest = times.tolist()
    scored = found.vertex_scores is not None
    identity = f"{found.method} {index} {time} {noticed}"
    return {
        "id": hashlib.sha256(identity.encode()).hexdigest()[:12],
        "time": time,
        "noticed": seen,
        "index": index,
        "pvalue": float(found.pvalues[i]),
        "strength": float(found.strengths[i]),
        "view": found.views[i] if found.views else None,
        "vertices": found._culprits(index, top) if scored else why.vertices.index[:top].tolist(),
        "summary": why.summary,
        "earliest": earliest,
        "latest": latest,
        # The time and `noticed`, for people.
        "labels": time_labels(times, [0, 1]),
    }
