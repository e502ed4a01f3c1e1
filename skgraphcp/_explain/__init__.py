"""Say what changed at each detection, by how much, and who did it."""

from skgraphcp._explain.explaining import explain
from skgraphcp._explain.explanation import Explanation

__all__ = ["Explanation", "explain"]
