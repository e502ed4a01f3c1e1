"""The timeline for print, and for readers without scripts.

The template draws it, since loading a plotting library would take longer than the rest of the page.
"""

from typing import Any

import numpy as np

from skgraphcp._labels import time_labels
from skgraphcp._report.findings import Findings
from skgraphcp.plotting._contrast import shaded_regimes

# A longer line is thinned to the highest of neighbouring values.
_MOST_POINTS = 2000


def still_timeline(findings: Findings) -> dict[str, Any]:
    """Places in percent of the picture's width, and of its height from the top."""
    found, length = findings.detection, len(findings.detection.timeline)
    limit = np.broadcast_to(np.asarray(found.threshold, float), length)
    usual = np.abs(limit[np.isfinite(limit)])
    # Linear up to the usual threshold, and logarithmic beyond.
    unit = (float(np.median(usual)) if len(usual) else 0) or 1
    values, limit = (np.arcsinh(one / unit).clip(-10, 10) for one in (found.statistic, limit))
    low, high = (extreme(np.r_[0, 1, values]) for extreme in (np.nanmin, np.nanmax))
    x = (100 * np.arange(length + 1) / max(length - 1, 1)).clip(max=100).round(2)
    y, bar = ((97 - 94 * (one - low) / (high - low)).clip(0, 100) for one in (values, limit))
    episodes = [(row.at, row.stop) for row in findings.rows if row.until]
    return {
        "statistic": _path(x, y),
        "threshold": _path(x, bar),
        "regimes": [(x[a], (x[b] - x[a]).round(2)) for a, b in shaded_regimes(found)],
        "episodes": [(x[a], (x[b] - x[a]).round(2)) for a, b in episodes],
        "marks": [
            (x[row.at], y[row.at].round(1), *x[list(row.why.interval)]) for row in findings.rows
        ],
        "labels": time_labels(found.timeline, [0, (length - 1) // 2, length - 1]),
    }


def _path(x: np.ndarray, y: np.ndarray) -> str:
    """An SVG path that breaks at NaN."""
    firsts = np.arange(0, len(y), -(-len(y) // _MOST_POINTS))
    x, y = x[firsts], np.fmin.reduceat(y, firsts)
    seen = ~np.isnan(y)
    pens = np.where(np.r_[False, seen[:-1]], "L", "M")
    return "".join(
        f"{pen}{a:g} {b:.1f}" for pen, a, b in zip(pens[seen], x[seen], y[seen], strict=True)
    )
