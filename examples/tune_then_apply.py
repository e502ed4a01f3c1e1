"""Tune a Pipeline on simulated labels, then apply it to a real table of signals.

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
from skgraphcp.datasets import make_correlation_changes
from skgraphcp.metrics import make_event_scorer
from skgraphcp.model_selection import PerSeries

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="a table of signals, such as daily share prices")
signals = read_signals(parser.parse_args().path).dropna(axis="columns")
if (signals > 0).all(axis=None):
    signals = np.log(signals).diff().iloc[1:]

# Simulate what is worth finding: a rise of 0.2 from the data's usual correlation, in heavy-tailed
# noise. The series without a change make false alarms count.
n = signals.shape[1]
usual = float(np.clip(np.nanmedian(signals.corr().to_numpy()[np.triu_indices(n, 1)]), 0, 0.7))
Xs, ys = zip(
    *(
        make_correlation_changes(
            300 + 20 * seed,
            n_signals=n,
            changes=None if seed % 3 else (),
            correlation=(usual, usual + 0.2),
            df=5,
            random_state=seed,
        )
        for seed in range(9)
    ),
    strict=True,
)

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
print(f"Cross-validated event F1 on simulated series: {search.best_score_:.2f}")

tuned = search.best_estimator_.estimator_
print(tuned)
print(detect(tuned, signals))
