"""Find when a network changed, how sure we are, and which vertices did it."""

import importlib
from types import ModuleType

from skgraphcp._containers import Detection, GraphSeries, Positions
from skgraphcp._detect import detect
from skgraphcp._explain import Explanation, explain
from skgraphcp._io import read, read_edges, read_signals
from skgraphcp._report import write_report
from skgraphcp.detectors import (
    AutoDetector,
    ControlChartDetector,
    EmbeddingBootstrapDetector,
    FusionDetector,
    NEDMDetector,
    ScanStatisticDetector,
    SpectralCUSUM,
)
from skgraphcp.transformers import (
    EdgeWeightScaler,
    GraphDistanceSeries,
    GraphInvariantSeries,
    MASEEmbedder,
    OmnibusEmbedder,
    SlidingCorrelationGraphs,
)

__version__ = "0.2.0"

__all__ = [
    "AutoDetector",
    "ControlChartDetector",
    "Detection",
    "EdgeWeightScaler",
    "EmbeddingBootstrapDetector",
    "Explanation",
    "FusionDetector",
    "GraphDistanceSeries",
    "GraphInvariantSeries",
    "GraphSeries",
    "MASEEmbedder",
    "NEDMDetector",
    "OmnibusEmbedder",
    "Positions",
    "ScanStatisticDetector",
    "SlidingCorrelationGraphs",
    "SpectralCUSUM",
    "detect",
    "explain",
    "read",
    "read_edges",
    "read_signals",
    "write_report",
]

_SUBMODULES = ("base", "datasets", "metrics", "model_selection", "plotting", "sktime", "theory")


def __getattr__(name: str) -> ModuleType:
    """Import a public submodule on first use, since some of them are slow to load."""
    if name not in _SUBMODULES:
        raise AttributeError(f"module 'skgraphcp' has no attribute {name!r}")
    return importlib.import_module(f"skgraphcp.{name}")
