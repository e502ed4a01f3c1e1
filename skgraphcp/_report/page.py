"""Fill the report's template."""

import base64
import hashlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

import skgraphcp
from skgraphcp._explain.explanation import Explanation, Group
from skgraphcp._explain.words import number
from skgraphcp._labels import printable, time_labels
from skgraphcp._report.charts import chart_data
from skgraphcp._report.findings import Findings
from skgraphcp._report.still import still_timeline
from skgraphcp._report.tables import format_pvalue

# The detections that get a card with tables and graphs. The rest are only listed.
_MOST_CARDS = 20


def render_page(findings: Findings, *, verbose: bool = False) -> str:
    """One HTML page that needs no other file or network, and no script but for its charts."""
    import jinja2
    from markupsafe import Markup
    from plotly.offline import get_plotlyjs

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("skgraphcp._report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(pvalue=format_pvalue, printable=printable, unbroken=_unbroken)
    environment.filters.update(number=number, members=_members)
    cards, times = findings.strongest[:_MOST_CARDS], findings.detection.timeline
    # Inside a script, JSON must not be able to close the tag or open a comment.
    data = json.dumps(chart_data(findings, cards, verbose), allow_nan=False, separators=(",", ":"))
    data = data.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")
    scripts = get_plotlyjs(), Path(__file__).with_name("page.js").read_text("utf-8")
    digests = (base64.b64encode(hashlib.sha256(one.encode()).digest()).decode() for one in scripts)
    return environment.get_template("page.html.jinja").render(
        findings=findings,
        viewed=findings.detection.views is not None,
        version=skgraphcp.__version__,
        cards=cards,
        label=lambda position: time_labels(times, [position])[0],
        data=Markup(data),
        scripts=map(Markup, scripts),
        allowed=Markup(" ".join(f"'sha256-{digest}'" for digest in digests)),
        still=still_timeline(findings),
        **_pictures(findings),
    )


def _unbroken(text: str) -> str:
    """Escaped text in which no line breaks at the hyphens of a flag or a date."""
    from markupsafe import Markup, escape

    pattern = r"--[a-z-]{1,16}|\d{4}-\d\d-\d\d"
    return Markup(re.sub(pattern, r'<span class="whole">\g<0></span>', str(escape(text))))


def _pictures(findings: Findings) -> dict[str, Any]:
    """The further plots of a monitor, which need no script."""
    found = findings.detection
    scored = found.vertex_scores is not None and not found.lasting
    if found.chart is None and not scored:
        return {"chart": None, "heatmap": None}
    from skgraphcp._report.pictures import at_both_widths, report_style
    from skgraphcp.plotting import plot_control_chart, plot_vertex_scores

    heat_height = 1.3 + 0.19 * np.clip(findings.X.shape[1], 6, 25)
    with report_style():
        return {
            "chart": found.chart is not None and at_both_widths(plot_control_chart, findings, 3.2),
            "heatmap": scored and at_both_widths(plot_vertex_scores, findings, heat_height),
        }


def _members(group: Group, why: Explanation) -> list[Any]:
    """A group's vertices, the most changed first."""
    return [name for name in why.vertices.index.tolist() if name in group]
