"""Find the weeks in which someone's part of the Enron e-mail network became suddenly busy.

python examples/enron_scan.py [enron.csv]
"""

import argparse

from skgraphcp import ScanStatisticDetector, detect, read_edges
from skgraphcp.datasets import fetch_enron

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", nargs="?", help="the e-mail log; by default it is downloaded")
graphs = read_edges(
    parser.parse_args().path or fetch_enron(),
    time=0,
    source=1,
    target=2,
    time_unit="s",
    freq="7D",
    start="1998-11-13 09:07",
)
print(graphs)

print("\nThe paper's rule, five deviations:")
print(detect(ScanStatisticDetector(vertex_window=20, window=20, threshold=5), graphs))
print("\nOne false alarm in a hundred weeks:")
print(detect(ScanStatisticDetector(vertex_window=20, window=20, alpha=0.01), graphs))
