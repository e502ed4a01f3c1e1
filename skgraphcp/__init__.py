"""Find when a network changed, how sure we are, and which vertices did it."""

from skgraphcp._containers import Detection, GraphSeries, Positions
from skgraphcp._detect import detect
from skgraphcp.detectors import NEDMDetector, ScanStatisticDetector
from skgraphcp.transformers import GraphInvariantSeries, SlidingCorrelationGraphs

__version__ = "0.1.0"

__all__ = ["Detection", "GraphSeries", "Positions"]
