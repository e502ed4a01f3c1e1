"""Estimators that find changes and anomalies."""

from skgraphcp.detectors._auto import AutoDetector
from skgraphcp.detectors._bootstrap import EmbeddingBootstrapDetector
from skgraphcp.detectors._chart import ControlChartDetector
from skgraphcp.detectors._cusum import SpectralCUSUM
from skgraphcp.detectors._fusion import FusionDetector
from skgraphcp.detectors._nedm import NEDMDetector
from skgraphcp.detectors._scan import ScanStatisticDetector

__all__ = [
    "AutoDetector",
    "ControlChartDetector",
    "EmbeddingBootstrapDetector",
    "FusionDetector",
    "NEDMDetector",
    "ScanStatisticDetector",
    "SpectralCUSUM",
]
