"""Tests for a change in a table of graph summaries."""
