"""Invariants of graphs with categories of edges, and the weights that fuse them."""
