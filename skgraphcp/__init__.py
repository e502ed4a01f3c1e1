"""Find when a network changed, how sure we are, and which vertices did it."""

import importlib
from typing import TYPE_CHECKING, Any

from skgraphcp import _compat  # noqa: F401  It lets old pickles find their classes.

if TYPE_CHECKING:
    from skgraphcp import (  # noqa: F401
        base,
        datasets,
        detectors,
        metrics,
        model_selection,
        plotting,
        sktime,
        theory,
        transformers,
    )
    from skgraphcp._containers import Detection, GraphSeries, Positions
    from skgraphcp._detect import detect
    from skgraphcp._explain import Explanation, explain
    from skgraphcp._io import read, read_edges, read_signals
    from skgraphcp._report import write_report
    from skgraphcp._store import load, save
    from skgraphcp._stream import Stream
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

__version__ = "0.3.0"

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
    "Stream",
    "detect",
    "explain",
    "load",
    "read",
    "read_edges",
    "read_signals",
    "save",
    "write_report",
]

# Everything is imported on first use, so that the command's help does not wait for scikit-learn.
_NAMES_IN = {
    "_containers": "Detection GraphSeries Positions",
    "_detect": "detect",
    "_explain": "Explanation explain",
    "_io": "read read_edges read_signals",
    "_report": "write_report",
    "_store": "load save",
    "_stream": "Stream",
    "detectors": "AutoDetector ControlChartDetector EmbeddingBootstrapDetector FusionDetector "
    "NEDMDetector ScanStatisticDetector SpectralCUSUM",
    "transformers": "EdgeWeightScaler GraphDistanceSeries GraphInvariantSeries MASEEmbedder "
    "OmnibusEmbedder SlidingCorrelationGraphs",
}
_HOMES = {name: module for module, names in _NAMES_IN.items() for name in names.split()}
_SUBMODULES = {"base", "datasets", "detectors", "metrics", "model_selection", "plotting"}
_SUBMODULES |= {"theory", "transformers"}

# Hidden from type checkers, so that they still report a misspelled name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES or name == "sktime":
            return importlib.import_module(f"skgraphcp.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'skgraphcp' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"skgraphcp.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    """Without the sktime adapter, whose import fails where that extra is not installed."""
    return sorted({*globals(), *__all__, *_SUBMODULES})
