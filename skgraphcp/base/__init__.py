"""What the author of a detector needs."""

from skgraphcp.base._by_gain import BaseChangeDetector
from skgraphcp.base._by_measure import BaseMonitor
from skgraphcp.base._contract import check_detector
from skgraphcp.base._detector import BaseDetector

__all__ = ["BaseChangeDetector", "BaseDetector", "BaseMonitor", "check_detector"]
