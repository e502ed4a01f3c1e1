"""Readers for edge logs and signal tables."""

from skgraphcp._io.edges import bin_edge_frame, read_edge_frame, read_edges
from skgraphcp._io.kinds import guess_kind
from skgraphcp._io.signals import read_signals

__all__ = ["bin_edge_frame", "guess_kind", "read_edge_frame", "read_edges", "read_signals"]
