"""The report's plots, as images that live inside the page."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.figure import Figure

from skgraphcp._report.findings import Findings

# Text is left to the browser, which has fonts for every script.
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "skgraphcp",
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 10.5,
}
_WIDE, _NARROW = 9.6, 4.0


class Picture(NamedTuple):
    """One plot drawn twice, so that its text is as large on a phone as on a desktop."""

    wide: str
    narrow: str


@contextmanager
def report_style() -> Iterator[None]:
    """Draw the same whatever the user's matplotlib settings are."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def at_both_widths(plot: Callable[..., Any], findings: Findings, height: float) -> Picture:
    """Call `plot(detection, ax)` for a wide screen and for a narrow one."""
    figures = [Figure((width, height), layout="constrained") for width in (_WIDE, _NARROW)]
    for figure in figures:
        plot(findings.detection, figure.add_subplot())
    return Picture(*map(_data_url, figures))


def _data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=150, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
