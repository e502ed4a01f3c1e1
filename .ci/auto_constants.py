"""How much of AutoDetector's score on the labelled sets comes from choosing constants there.

For each set in turn, the variant that does best on the other sets is scored on that set. --data
names the folder with manifest.json. It replaces private constants, so it is a tool for maintainers:
run it with PYTHONPATH=examples/benchmarks.
"""

from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import labelled
import numpy as np
from auto_real import spans
from common import header, options, row
from joblib import Parallel, delayed

# The constants whose values were compared on these sets, each with a rival that was tried.
RIVALS = {
    "none changed": None,
    "shapes._WIDTHS": (1,),
    "search._TWO_EDGES": 0.9,
    "null._CAP": 3.0,
    "null._MODEL_ERROR": 0.04,
    "movement._LOCAL": 11,
    "graph_views._NEWCOMERS": 1.0,
    "null._MOST_FREEDOM": 1000,
    "faint._LARGE": 0.01,
    "movement._WAVIER": 0.1,
}


def score(one, name):
    value = RIVALS[name]
    with nullcontext() if value is None else mock.patch(f"skgraphcp._stats.auto.{name}", value):
        return one.score(spans(one.X))


if __name__ == "__main__":
    args = options(__doc__, data={"type": Path, "required": True})
    sets = labelled.load(args.data)
    for kind, is_network in (("Networks", True), ("Signals", False)):
        own, table = [one for one in sets if one.is_network == is_network], []
        header(kind, "Rival", "Mean F1")
        for name, value in RIVALS.items():
            table.append(Parallel(args.jobs)(delayed(score)(one, name) for one in own))
            row(name, str(value), np.mean(table[-1]))
        table = np.array(table)
        chosen = (table.sum(axis=1, keepdims=True) - table).argmax(axis=0)
        row("**Leaving one set out**", "", table[chosen, np.arange(len(own))].mean())
