"""The findings of one run: as a table, CSV, JSON or a self-contained HTML page."""

import os
from pathlib import Path
from typing import Any

from skgraphcp._containers import Detection, GraphSeries
from skgraphcp._explain.explaining import as_analysed
from skgraphcp._labels import describe_series


def write_report(found: Detection, X: Any, path: str | os.PathLike[str]) -> None:
    """Write one offline web page that explains the detections and lets a reader explore them.

    It is the page of the command's ``--report``. An existing file is replaced.

    Parameters
    ----------
    found : Detection
        From any detector.
    X : graphs, or a table of signals
        The data in its own units, as for :func:`explain`.
    path : str or path
        A name that ends in ``.html``.
    """
    # Importing the package should not load these.
    from skgraphcp._report.findings import Findings, describe_cycles
    from skgraphcp._report.page import render_page

    path, X = Path(path).expanduser(), as_analysed(found, X)
    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report is a web page. End its name in .html, not {path.suffix!r}.")
    findings = Findings(
        source="the network" if isinstance(X, GraphSeries) else "the signals",
        X=X,
        detection=found,
        description=describe_series(X),
        method=" ".join(f"{part}." for part in (found.method, describe_cycles(found)) if part),
        settings={},
        warnings=[],
    )
    path.write_text(render_page(findings), "utf-8")
