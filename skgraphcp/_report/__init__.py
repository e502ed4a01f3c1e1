"""The findings of one run: as a table, CSV, JSON or a self-contained HTML page."""

from skgraphcp._report.findings import Findings
from skgraphcp._report.page import render_page
from skgraphcp._report.tables import FORMATS

__all__ = ["FORMATS", "Findings", "render_page"]
