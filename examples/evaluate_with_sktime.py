"""Compare two of our Pipelines with sktime's PELT, under sktime's metrics.

Needs the extra: pip install ".[sktime]"
"""

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sktime.detection.costs import MultivariateGaussianCost
from sktime.detection.pelt import PELT
from sktime.performance_metrics.detection import EventTPR, FalseAlarmRate, MeanDetectionOffset

from skgraphcp import GraphInvariantSeries, NEDMDetector, SlidingCorrelationGraphs, SpectralCUSUM
from skgraphcp.datasets import make_correlation_changes
from skgraphcp.sktime import SktimeDetector

graphs = SlidingCorrelationGraphs(window=20, threshold=0.3)
detectors = {
    "NEDM": SktimeDetector(
        make_pipeline(graphs, GraphInvariantSeries(), NEDMDetector(random_state=0))
    ),
    "SpectralCUSUM": SktimeDetector(make_pipeline(graphs, SpectralCUSUM(random_state=0))),
    # The default cost sees only means. This one sees covariances too.
    "sktime PELT": PELT(MultivariateGaussianCost(), min_segment_length=30),
}
window = {"min_offset": -10, "max_offset": 10}
metrics = {
    "share found": EventTPR(**window),
    "false alarms per row": FalseAlarmRate(**window),
    "mean offset": MeanDetectionOffset(**window),
}

rows = []
for seed in range(5):
    X, y = make_correlation_changes(400, n_signals=5, correlation=(0, 0.7), random_state=seed)
    events = pd.DataFrame({"ilocs": np.flatnonzero(y)})
    for name, detector in detectors.items():
        found = detector.fit_predict(X)
        rows.append({"detector": name} | {k: m(events, found, X) for k, m in metrics.items()})
print(pd.DataFrame(rows).groupby("detector", sort=False).mean().round(4).to_string())
