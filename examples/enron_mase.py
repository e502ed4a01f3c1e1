"""Chart how far the Enron e-mail network moved each month, and who moved it.

python examples/enron_mase.py [enron.csv]
"""

import argparse

import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from skgraphcp import ControlChartDetector, EdgeWeightScaler, MASEEmbedder, detect, read_edges
from skgraphcp.datasets import fetch_enron
from skgraphcp.plotting import plot_control_chart

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", nargs="?", help="the e-mail log; by default it is downloaded")
parser.add_argument("--figure", default="enron_mase.png")
args = parser.parse_args()

columns = {"time": 0, "source": 1, "target": 2, "time_unit": "s"}
graphs = read_edges(
    args.path or fetch_enron(), **columns, freq="MS", start="1998-11-01", vertices=range(184)
)
pipe = make_pipeline(
    EdgeWeightScaler(method="rank"),
    MASEEmbedder(n_components=2, n_joint_components=4),
    ControlChartDetector(norm="spectral", window=11, threshold=3),
)
found = detect(pipe, graphs)
print(found)
figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
plot_control_chart(found, ax)
figure.savefig(args.figure, dpi=90)
print("Saved", args.figure)
