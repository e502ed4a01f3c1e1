"""Steps that turn signals into graphs, and graphs into graphs, tables or positions."""

from skgraphcp.transformers._correlation import SlidingCorrelationGraphs
from skgraphcp.transformers._invariants import GraphInvariantSeries

__all__ = ["GraphInvariantSeries", "SlidingCorrelationGraphs"]
