"""Compose a Pipeline from signals to dated changes, then swap its detector."""

import pandas as pd
from sklearn.pipeline import make_pipeline

from skgraphcp import (
    GraphInvariantSeries,
    NEDMDetector,
    SlidingCorrelationGraphs,
    SpectralCUSUM,
    detect,
)
from skgraphcp.datasets import make_correlation_changes

signals, y, (affected,) = make_correlation_changes(
    300, n_signals=12, n_affected=5, correlation=(0, 0.7), random_state=0, return_vertices=True
)
signals.index = pd.date_range("2024-01-01", periods=len(signals))
print(f"Signals {affected.tolist()} become correlated on {signals.index[y.argmax()]:%Y-%m-%d}.\n")

graphs = SlidingCorrelationGraphs(window=20, threshold=0.4)
summaries = make_pipeline(graphs, GraphInvariantSeries(), NEDMDetector(random_state=0))
print(detect(summaries, signals))
print(f"Event F1: {summaries.fit(signals).score(signals, y):.2f}\n")

# A detector that sees the graphs themselves also names the vertices.
print(detect(make_pipeline(graphs, SpectralCUSUM(random_state=0)), signals))
