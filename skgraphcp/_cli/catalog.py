"""What the flags can choose from. It imports nothing slow, so that ``--help`` does not wait."""

from typing import NamedTuple

# The names of `_report.tables.FORMATS` and `_io.times.NANOSECONDS`. A test holds them equal.
FORMATS = ("table", "csv", "json")
TIME_UNITS = ("ns", "us", "ms", "s", "min", "h", "D", "excel")
# The methods that can judge a series as it arrives.
WATCHABLE = ("auto", "scan", "fusion", "distance", "mase", "omnibus")


class Method(NamedTuple):
    """`steps` maps the name that ``--set`` knows a step by to its class."""

    summary: str
    steps: dict[str, str]
    looks_back: bool = True


_CHART, _BOOTSTRAP = "ControlChartDetector", "EmbeddingBootstrapDetector"
METHODS = {
    "auto": Method(
        "changes and episodes of any kind, beyond the usual drift and cycles",
        {"detector": "AutoDetector"},
        False,
    ),
    "cusum": Method(
        "lasting changes in who is linked to whom", {"detector": "SpectralCUSUM"}, False
    ),
    "nedm": Method(
        "lasting changes in summaries such as density",
        {"summaries": "GraphInvariantSeries", "detector": "NEDMDetector"},
        False,
    ),
    "scan": Method("bursts around one vertex", {"detector": "ScanStatisticDetector"}),
    "fusion": Method("bursts in categories of edges", {"detector": "FusionDetector"}),
    "distance": Method(
        "jumps from one graph to the next",
        {"distance": "GraphDistanceSeries", "detector": _CHART},
    ),
    "mase": Method(
        "vertices that move in a MASE embedding",
        {"embedder": "MASEEmbedder", "detector": _CHART},
    ),
    "omnibus": Method(
        "vertices that move in an omnibus embedding",
        {"embedder": "OmnibusEmbedder", "detector": _CHART},
    ),
    "mase-bootstrap": Method(
        "moves in a MASE embedding, tested by simulation",
        {"embedder": "MASEEmbedder", "detector": _BOOTSTRAP},
    ),
    "omnibus-bootstrap": Method(
        "moves in an omnibus embedding, tested by simulation",
        {"embedder": "OmnibusEmbedder", "detector": _BOOTSTRAP},
    ),
}
