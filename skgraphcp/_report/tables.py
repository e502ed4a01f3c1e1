"""The detections as text for people, and as CSV and JSON for programs."""

import csv
import io
import json
import math
import numbers
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._labels import printable, time_labels
from skgraphcp._report.findings import Findings

# The detections whose summaries are printed below the table.
_TOLD = 5
_EXPLAINED = ("summary", "earliest", "latest")


def format_pvalue(pvalue: float) -> str:
    """Two digits, down to a level below which no calibration can be trusted."""
    return f"{pvalue:.2g}" if pvalue >= 1e-12 else "<1e-12"


def as_table(findings: Findings) -> str:
    """Aligned columns under a headline."""
    if not findings.rows:
        return f"{findings.headline} found.\n"
    rows = findings.rows
    columns = {"time": [row.time for row in rows]}
    if findings.detection.views is not None:
        columns["until"] = [row.until or "(lasting)" for row in rows]
        columns["view"] = [printable(row.view) for row in rows]
    columns["p-value"] = [format_pvalue(row.pvalue) for row in rows]
    columns["statistic"] = [f"{row.statistic:.3g}" for row in rows]
    padded = []
    for name, cells in columns.items():
        pad = str.rjust if name in ("p-value", "statistic") else str.ljust
        padded.append([pad(cell, max(map(len, [name, *cells]))) for cell in (name, *cells)])
    names = [f"top {findings.members}", *(", ".join(map(printable, row.vertices)) for row in rows)]
    lines = ["  ".join(line).rstrip() for line in zip(*padded, names, strict=True)]
    lines += ["", "The strongest:" if len(rows) > _TOLD else "In words:"]
    for row in findings.strongest[:_TOLD] if len(rows) > _TOLD else rows:
        lines += textwrap.wrap(
            printable(row.why.summary),
            100,
            initial_indent="- ",
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
    return "\n".join([f"{findings.headline}:", *lines, ""])


def as_csv(findings: Findings) -> str:
    """One row per detection, with a column for each top vertex."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    width, times = min(findings.top, findings.X.shape[1]), findings.detection.timeline
    names = (f"vertex_{i + 1}" for i in range(width))
    writer.writerow(
        ["time", "pvalue", "statistic", *names, "stop", "strength", "view", *_EXPLAINED]
    )
    stops = [min(row.stop, len(times) - 1) for row in findings.rows]
    for row, label in zip(findings.rows, time_labels(times, stops), strict=True):
        cells = [_time_cell(times[row.at], row.time), row.pvalue, row.statistic]
        cells += [*row.vertices, *[""] * (width - len(row.vertices))]
        stop = _time_cell(times[row.stop], label) if row.stop < len(times) else ""
        ends = map(
            _time_cell, times[list(row.why.interval)], time_labels(times, list(row.why.interval))
        )
        cells += [stop, row.statistic, row.view or "", row.why.summary, *ends]
        writer.writerow(map(_inert, cells))
    return text.getvalue()


def _time_cell(time: Any, label: str) -> Any:
    """A number or a time with a zone exactly, and anything else as it is printed."""
    exact = isinstance(time, numbers.Real) or getattr(time, "tz", None) is not None
    return _plain(time) if exact else label


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell


def as_json(findings: Findings) -> str:
    """The detections with the settings and warnings of the run."""
    times = findings.detection.timeline
    detections = [
        {
            "time": times[row.at],
            "pvalue": row.pvalue,
            "statistic": row.statistic,
            "vertices": row.vertices,
            "stop": times[row.stop] if row.stop < len(times) else None,
            "strength": row.statistic,
            "view": row.view,
            **dict(zip(_EXPLAINED, [row.why.summary, *times[list(row.why.interval)]], strict=True)),
        }
        for row in findings.rows
    ]
    yearly = findings.detection.yearly
    content = {
        "file": findings.source,
        "detections": detections,
        "settings": findings.settings,
        "warnings": findings.warnings,
        "period": findings.detection.period,
        "monthly": findings.detection.monthly,
        "yearly": None if yearly is None else list(yearly),
    }
    return json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """Only what JSON has: times become ISO 8601, and numbers that are not finite become null."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, pd.Timestamp | pd.Timedelta):
        return value.isoformat()
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


FORMATS: dict[str, Callable[[Findings], str]] = {"table": as_table, "csv": as_csv, "json": as_json}
