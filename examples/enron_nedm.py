"""Redo the NEDM paper's Enron study: the path length of monthly graphs, beside DeltaCon.

python examples/enron_nedm.py [enron.csv]
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from skgraphcp import GraphDistanceSeries, GraphInvariantSeries, NEDMDetector, detect, read_edges
from skgraphcp.datasets import fetch_enron

# Month 1 is November 1998.
PAPER = [2, 7, 12, 15, 18, 24]
TESTS = {
    "Sieve, AR(1)": {"method": "sieve"},
    "Sieve, AR(1), min_size=1": {"method": "sieve", "min_size": 1},
    "Sieve, no autoregression, min_size=1": {"method": "sieve", "order": 0, "min_size": 1},
    "Default": {"overlap": 0},
}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", nargs="?", help="the e-mail log; by default it is downloaded")
parser.add_argument("--figure", default="enron_nedm.png")
args = parser.parse_args()
columns = {"time": 0, "source": 1, "target": 2, "time_unit": "s"}
months = {"freq": "MS", "start": "1998-11-01", "end": "2001-08-01"}
everyone = read_edges(args.path or fetch_enron(), **columns, **months).to_numpy() > 0
# The paper has 102 employees and does not say which. The best connected are a guess.
kept = np.argsort(-everyone.sum(axis=(0, 1)), kind="stable")[:102]

print("The paper finds months", PAPER)
figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.vlines(PAPER, 0, 1, "0.8", label="the paper's months", transform=ax.get_xaxis_transform())
for graphs in (everyone, everyone[:, kept][:, :, kept]):
    table = GraphInvariantSeries("average_path_length").fit_transform(graphs)
    lengths = table["average_path_length"]
    print(
        f"\n{graphs.shape[1]} employees; path length has autocorrelation {lengths.autocorr():.2f}"
    )
    ax.plot(lengths.index + 1, lengths, ".-", label=f"{graphs.shape[1]} employees")
    for name, settings in TESTS.items():
        found = detect(NEDMDetector(random_state=0, **settings), table)
        print(f"  {name}:", (found.indices + 1).tolist())
    # Koutra's rule: a similarity three moving-range sigmas below the median.
    similarity = 1 / (1 + GraphDistanceSeries(metric="deltacon").fit_transform(graphs)["deltacon"])
    limit = similarity.median() - 3 * similarity.diff().abs().mean() / 1.128
    print("  DeltaCon:", (np.flatnonzero(similarity < limit) + 1).tolist())
ax.set(xlabel="month", ylabel="average path length")
figure.legend(frameon=False, ncols=3, loc="outside upper right")
figure.savefig(args.figure, dpi=90)
print("Saved", args.figure)
