"""Set the changes in a year of campus proximity graphs beside the academic calendar.

python examples/reality_mining_cusum.py reality_mining.csv
"""

import argparse

import matplotlib.pyplot as plt

from skgraphcp import AutoDetector, SpectralCUSUM, detect, read_edges

CALENDAR = {
    71: "Thanksgiving",
    94: "winter break starts",
    110: "winter break ends",
    138: "term starts",
    187: "spring break starts",
    191: "spring break ends",
}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="daily contacts, with date, source and target columns")
parser.add_argument("--figure", default="reality_mining_cusum.png")
args = parser.parse_args()
graphs = read_edges(args.path)

detectors = {
    "SpectralCUSUM": SpectralCUSUM(random_state=0),
    "SpectralCUSUM, period=7": SpectralCUSUM(period=7, random_state=0),
    "AutoDetector": AutoDetector(),
}
figure, axes = plt.subplots(3, figsize=(8, 4.4), layout="constrained", sharex=True)
for ax, (name, detector) in zip(axes, detectors.items(), strict=True):
    found = detect(detector, graphs)
    print(f"\n{name}")
    for day, date, pvalue in zip(found.indices, found.times, found.pvalues, strict=True):
        nearest = min(CALENDAR, key=lambda known: abs(known - day))
        event = f"{CALENDAR[nearest]} {day - nearest:+d} days"
        print(f"  day {day:3d}  {date:%Y-%m-%d}  p = {pvalue:.3f}  {event}")
    ax.plot(graphs.times, [graph.nnz // 2 for graph in graphs], color="grey", linewidth=0.8)
    height = {"transform": ax.get_xaxis_transform()}
    ax.vlines(found.times, 0, 1, "C3", label="change", **height)
    ax.plot(graphs.times[list(CALENDAR)], [0.95] * len(CALENDAR), "kv", label="calendar", **height)
    ax.set_title(name, loc="left", fontsize=11)
    ax.set_ylabel("pairs")
figure.legend(*ax.get_legend_handles_labels(), frameon=False, ncols=2, loc="outside upper right")
figure.savefig(args.figure, dpi=90)
print("Saved", args.figure)
