"""Date the changes in how share prices move together.

python examples/dow_nedm.py dow_prices.csv
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from sklearn.pipeline import make_pipeline

from skgraphcp import (
    GraphInvariantSeries,
    NEDMDetector,
    SlidingCorrelationGraphs,
    detect,
    read_signals,
)

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="a table of daily prices")
parser.add_argument("--figure", default="dow_nedm.png")
args = parser.parse_args()
prices = read_signals(args.path)
print("Left out for missing prices:", ", ".join(prices.columns[prices.isna().any()]) or "none")
returns = np.log(prices.dropna(axis="columns")).diff().iloc[1:]

pipe = make_pipeline(
    SlidingCorrelationGraphs(), GraphInvariantSeries(), NEDMDetector(random_state=0)
)
found = detect(pipe, returns)
print(found)

degree = pipe[:-1].fit_transform(returns)["mean_degree"]
figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.plot(degree, color="grey", linewidth=0.8)
ax.set_ylabel("mean degree")
for part in np.split(np.arange(len(returns)), found.indices):
    correlations = returns.iloc[part].corr().to_numpy()[np.triu_indices(returns.shape[1], 1)]
    first, last = returns.index[part[[0, -1]]]
    print(f"{first:%Y-%m-%d} to {last:%Y-%m-%d}: mean correlation {correlations.mean():.2f}")
    ax.hlines(degree.iloc[part].mean(), first, last, "C3")
figure.savefig(args.figure, dpi=90)
print("Saved", args.figure)
