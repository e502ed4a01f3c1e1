"""Find the weeks in which someone's part of the Enron e-mail network became suddenly busy.

python examples/enron_scan.py [enron.csv]
"""

import argparse

import matplotlib.pyplot as plt

from skgraphcp import ScanStatisticDetector, detect, read_edges
from skgraphcp.datasets import fetch_enron

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", nargs="?", help="the e-mail log; by default it is downloaded")
parser.add_argument("--figure", default="enron_scan.png")
args = parser.parse_args()
graphs = read_edges(
    args.path or fetch_enron(),
    time=0,
    source=1,
    target=2,
    time_unit="s",
    freq="7D",
    start="1998-11-13 09:07",
)
print(graphs)

print("\nThe paper's rule, five deviations:")
published = detect(ScanStatisticDetector(vertex_window=20, window=20, threshold=5), graphs)
print(published)
print("\nOne false alarm in a hundred weeks:")
print(detect(ScanStatisticDetector(vertex_window=20, window=20, alpha=0.01), graphs))

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
published.plot(ax)
for k, index in enumerate(published.indices):
    spot, side = (graphs.times[index], published.statistic[index]), ("left", "right")[k % 2]
    ax.annotate(f"  vertex {published.top_vertices(index)[0]}  ", spot, ha=side, va="center")
figure.savefig(args.figure, dpi=90)
print("Saved", args.figure)
