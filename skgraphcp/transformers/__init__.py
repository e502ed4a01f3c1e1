"""Steps that turn signals into graphs, and graphs into graphs, tables or positions."""

from skgraphcp.transformers._correlation import SlidingCorrelationGraphs
from skgraphcp.transformers._distances import GraphDistanceSeries
from skgraphcp.transformers._invariants import GraphInvariantSeries
from skgraphcp.transformers._mase import MASEEmbedder
from skgraphcp.transformers._omnibus import OmnibusEmbedder
from skgraphcp.transformers._weights import EdgeWeightScaler

__all__ = [
    "EdgeWeightScaler",
    "GraphDistanceSeries",
    "GraphInvariantSeries",
    "MASEEmbedder",
    "OmnibusEmbedder",
    "SlidingCorrelationGraphs",
]
