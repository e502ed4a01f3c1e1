"""Estimators that find changes and anomalies."""

from skgraphcp.detectors._cusum import SpectralCUSUM
from skgraphcp.detectors._nedm import NEDMDetector
from skgraphcp.detectors._scan import ScanStatisticDetector

__all__ = ["NEDMDetector", "ScanStatisticDetector", "SpectralCUSUM"]
