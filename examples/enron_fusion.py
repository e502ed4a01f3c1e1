"""Weigh Enron's e-mails by topic, and see which mixture shows the chatter of early May 2001.

python examples/enron_fusion.py enron_topics.csv.gz
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skgraphcp import FusionDetector, GraphSeries, detect

# Berry, Browne and Signer's topics. The fusion paper does not list its two groups, so these are
# model-labelled from the topics' names. Football, education and September 11 are in neither.
GROUPS = {
    "energy": {
        "California": range(1, 9),
        "energy news": [14],
        "federal regulators": [19, 20],
        "other energy firms": range(27, 31),
        "pipelines and world energy": [31, 32],
    },
    "Enron": {
        "daily business": [9],
        "EnronOnline": [11],
        "Kitchen's mail": [12, 13],
        "the downfall": [16, 17],
        "broadband": [18],
        "India": [23, 24],
    },
}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="the e-mail log with an ldc_topic column")
parser.add_argument("--figure", default="enron_fusion.png")
args = parser.parse_args()

group_of = {t: name for name, parts in GROUPS.items() for part in parts.values() for t in part}
for name, parts in GROUPS.items():
    print(
        f"{name}: {', '.join(parts)}; topics {sorted(t for t in group_of if group_of[t] == name)}"
    )
mail = pd.read_csv(args.path, parse_dates=["time"])
mail = mail.assign(group=mail["ldc_topic"].map(group_of)).dropna(subset="group")
# Topics were labelled for 2001 only, which leaves 17 whole weeks before May.
graphs = GraphSeries.from_edges(
    mail, category="group", freq="7D", start="2001-01-02", end="2001-05-08"
)

angles = np.linspace(0, np.pi / 2, 46)
table = pd.DataFrame(index=pd.Index(angles, name="angle from energy towards Enron"))
for invariant in ("size", "triangles", "max_degree", "scan"):
    weights = ({"energy": np.cos(angle), "Enron": np.sin(angle)} for angle in angles)
    detectors = (FusionDetector(invariant=invariant, weights=w, window=17) for w in weights)
    table[invariant] = [detect(detector, graphs).statistic[-1] for detector in detectors]

print(f"\nDeviations above the previous 17 weeks, in the week from {graphs.times[-1]:%Y-%m-%d}:")
print(table.iloc[::5].rename(index="{:.2f}".format).round(1))
print("\nBest angles:", table.idxmax().round(2).to_dict())
figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
table.plot(ax=ax, ylabel="standardised statistic")
ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
ax.spines[["top", "right"]].set_visible(False)
figure.savefig(args.figure, dpi=90)
print("Saved", args.figure)
