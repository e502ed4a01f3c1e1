"""Find lunchtime from who met whom on one day in a primary school.

python examples/school_cusum.py primary_school.csv
"""

import argparse

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.dates import DateFormatter
from sklearn.pipeline import make_pipeline

from skgraphcp import EdgeWeightScaler, SpectralCUSUM, detect, read_edges

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="contacts: seconds since midnight, and two people")
parser.add_argument("--figure", default="school_cusum.png")
args = parser.parse_args()
columns = {"time": 0, "source": 1, "target": 2, "time_unit": "s"}
graphs = read_edges(args.path, **columns, freq="10min", end="1970-01-01 17:20")

# A few pairs sit together for hours. Logs keep them from drowning everyone else.
pipe = make_pipeline(EdgeWeightScaler(method="log"), SpectralCUSUM(random_state=0))
found = detect(pipe, graphs)
print("Lunch was from 12:00 to 14:00. Found:")
for index, time, pvalue in zip(found.indices, found.times, found.pvalues, strict=True):
    print(f"  {time:%H:%M}  p = {pvalue:.3f}  led by {found.top_vertices(index)}")

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.axvspan(*pd.to_datetime(["1970-01-01 12:00", "1970-01-01 14:00"]), color="0.92", label="lunch")
ax.plot(graphs.times, [graph.nnz // 2 for graph in graphs], color="grey")
ax.vlines(found.times, 0, 1, "C3", label="change", transform=ax.get_xaxis_transform())
ax.xaxis.set_major_formatter(DateFormatter("%H:%M"))
ax.set(ylabel="pairs in contact", ylim=(0, None))
figure.legend(frameon=False, ncols=2, loc="outside upper right")
figure.savefig(args.figure, dpi=90)
print("Saved", args.figure)
