"""Fill the report's template."""

import re
from typing import Any

import numpy as np

import skgraphcp
from skgraphcp._parallel import with_progress
from skgraphcp._report.findings import Findings
from skgraphcp._report.tables import format_pvalue
from skgraphcp.plotting import plot_control_chart, plot_statistic, plot_vertex_scores
from skgraphcp.plotting._contrast import strongest_first
from skgraphcp.plotting._labels import printable

# Each before-and-after pair adds up to a megabyte to the page.
_MAX_PAIRS = 10


def render_page(findings: Findings, *, verbose: bool = False) -> str:
    """One HTML page that needs no other file, no network and no script."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("skgraphcp._report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(pvalue=format_pvalue, printable=printable, unbroken=_unbroken)
    return environment.get_template("page.html.jinja").render(
        findings=findings,
        viewed=findings.detection.views is not None,
        version=skgraphcp.__version__,
        **_pictures(findings, verbose),
    )


def _unbroken(text: str) -> str:
    """Escaped text in which no line breaks at the hyphens of a flag or a date."""
    from markupsafe import Markup, escape

    pattern = r"--[a-z-]{1,16}|\d{4}-\d\d-\d\d"
    return Markup(re.sub(pattern, r'<span class="whole">\g<0></span>', str(escape(text))))


def _pictures(findings: Findings, verbose: bool) -> dict[str, Any]:
    from skgraphcp._report.pictures import at_both_widths, before_and_after, report_style

    found, graphs = findings.detection, findings.graphs
    seen = np.flatnonzero(graphs.observed) if graphs is not None else np.empty(0)
    shows = {row.at for row in findings.rows if graphs is findings.X or row.view == "correlation"}
    drawn = [
        at for at in strongest_first(found).tolist() if at in shows and seen[0] < at <= seen[-1]
    ]
    drawn = drawn[:_MAX_PAIRS]
    scored = found.vertex_scores is not None and not np.isnan(found.vertex_scores).all()
    heat_height = 1.3 + 0.19 * np.clip(findings.X.shape[1], 6, 25)
    with report_style():
        return {
            "timeline": at_both_widths(plot_statistic, findings, 3.2),
            "chart": found.chart is not None and at_both_widths(plot_control_chart, findings, 3.2),
            "heatmap": scored and at_both_widths(plot_vertex_scores, findings, heat_height),
            "pairs": {
                at: before_and_after(findings, at)
                for at in with_progress(iter(drawn), len(drawn), "report" if verbose else None)
            },
        }
