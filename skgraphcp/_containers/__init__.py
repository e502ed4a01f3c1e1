"""The types that travel between estimators."""

from skgraphcp._containers.detection import Detection
from skgraphcp._containers.edges import EdgeTable
from skgraphcp._containers.positions import Positions
from skgraphcp._containers.series import GraphSeries

__all__ = ["Detection", "EdgeTable", "GraphSeries", "Positions"]
