"""Tune a Pipeline on look-alikes of a real table of signals, then apply it to that table.

    python examples/tune_then_apply.py prices.csv

The file has one row per time and one column per signal. If every value is positive they are taken
for prices, and their log returns are analysed.
"""

import argparse

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skgraphcp import (
    GraphInvariantSeries,
    NEDMDetector,
    SlidingCorrelationGraphs,
    detect,
    read_signals,
)
from skgraphcp.datasets import make_look_alikes
from skgraphcp.metrics import make_event_scorer
from skgraphcp.model_selection import PerSeries

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="a table of signals, such as daily share prices")
signals = read_signals(parser.parse_args().path).dropna(axis="columns")
if (signals > 0).all(axis=None):
    signals = np.log(signals).diff().iloc[1:]

# Simulate what is worth finding: signals like these, some of which come to move together.
Xs, ys = make_look_alikes(signals, 9, kinds="correlation", random_state=0)

pipe = Pipeline(
    [
        ("graphs", SlidingCorrelationGraphs()),
        ("invariants", GraphInvariantSeries()),
        ("nedm", NEDMDetector(n_resamples=199, random_state=0)),
    ]
)
grid = {
    "estimator__graphs__window": [10, 20, 40],
    "estimator__graphs__threshold": [0.1, 0.3, 0.6],
}
search = GridSearchCV(PerSeries(pipe), grid, scoring=make_event_scorer(tolerance=10), cv=3)
search.fit(Xs, ys)
print(f"Cross-validated event F1 on look-alikes: {search.best_score_:.2f}")

tuned = search.best_estimator_.estimator_
print(tuned)
print(detect(tuned, signals))
