"""Readers for edge logs, snapshots and signal tables."""

from skgraphcp._io.edges import read_edges
from skgraphcp._io.reading import read
from skgraphcp._io.signals import read_signals

__all__ = ["read", "read_edges", "read_signals"]
