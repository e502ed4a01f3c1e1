"""Simulated series with known events, and real data.

Every simulator returns ``(X, y)``, where ``y`` is 1 at the first time of each event and 0 elsewhere.
"""

from skgraphcp.datasets._blocks import make_block_changes
from skgraphcp.datasets._signals import make_correlation_changes

__all__ = ["make_block_changes", "make_correlation_changes"]
