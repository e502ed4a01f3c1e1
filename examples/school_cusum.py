"""Find lunchtime from who met whom on one day in a primary school.

python examples/school_cusum.py primary_school.csv
"""

import argparse

from sklearn.pipeline import make_pipeline

from skgraphcp import EdgeWeightScaler, SpectralCUSUM, detect, read_edges

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("path", help="contacts: seconds since midnight, and two people")
columns = {"time": 0, "source": 1, "target": 2, "time_unit": "s"}
graphs = read_edges(parser.parse_args().path, **columns, freq="10min", end="1970-01-01 17:20")

# A few pairs sit together for hours. Logs keep them from drowning everyone else.
pipe = make_pipeline(EdgeWeightScaler(method="log"), SpectralCUSUM(random_state=0))
found = detect(pipe, graphs)
print("Lunch was from 12:00 to 14:00. Found:")
for index, time, pvalue in zip(found.indices, found.times, found.pvalues, strict=True):
    print(f"  {time:%H:%M}  p = {pvalue:.3f}  led by {found.top_vertices(index)}")
