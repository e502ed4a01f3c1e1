"""The detections as text for people, and as CSV and JSON for programs."""

import csv
import io
import json
import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._report.findings import Findings
from skgraphcp.plotting._labels import printable


def format_pvalue(pvalue: float) -> str:
    """Two digits, down to a level below which no calibration can be trusted."""
    return f"{pvalue:.2g}" if pvalue >= 1e-12 else "<1e-12"


def as_table(findings: Findings) -> str:
    """Aligned columns under a headline."""
    if not findings.rows:
        return f"{findings.headline} found.\n"
    cells = [("time", "p-value", "statistic", "top vertices")] + [
        (
            row.time,
            format_pvalue(row.pvalue),
            f"{row.statistic:.3g}",
            ", ".join(map(printable, row.vertices)),
        )
        for row in findings.rows
    ]
    widths = [max(len(line[column]) for line in cells) for column in range(3)]
    lines = [
        f"{time:<{widths[0]}}  {pvalue:>{widths[1]}}  {statistic:>{widths[2]}}  {vertices}".rstrip()
        for time, pvalue, statistic, vertices in cells
    ]
    return "\n".join([f"{findings.headline}:", *lines, ""])


def as_csv(findings: Findings) -> str:
    """One row per detection, with a column for each top vertex."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    width = min(findings.top, findings.graphs.n_vertices)
    writer.writerow(["time", "pvalue", "statistic", *(f"vertex_{i + 1}" for i in range(width))])
    for row in findings.rows:
        time = findings.detection.timeline[row.at]
        exact = isinstance(time, numbers.Real) or getattr(time, "tz", None) is not None
        cells = [_plain(time) if exact else row.time, row.pvalue, row.statistic]
        cells += [*row.vertices, *[""] * (width - len(row.vertices))]
        writer.writerow(map(_inert, cells))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell


def as_json(findings: Findings) -> str:
    """The detections with the settings and warnings of the run."""
    detections = [
        {
            "time": findings.detection.timeline[row.at],
            "pvalue": row.pvalue,
            "statistic": row.statistic,
            "vertices": row.vertices,
        }
        for row in findings.rows
    ]
    content = {
        "file": findings.source,
        "detections": detections,
        "settings": findings.settings,
        "warnings": findings.warnings,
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
