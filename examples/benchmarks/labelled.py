"""Real series with known events, and the score of detections against them."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd

from skgraphcp import GraphSeries
from skgraphcp.metrics import event_f1


class Labelled(NamedTuple):
    name: str
    X: GraphSeries | pd.DataFrame
    spans: list
    tolerance: int
    period: int | None

    @property
    def is_network(self):
        return isinstance(self.X, GraphSeries)

    def marks(self, spans=None):
        """Each start, and each stop of a span that outlasts the tolerance. Close ones merge."""
        spans, kept = self.spans if spans is None else spans, []
        stops = [b for a, b in spans if a + self.tolerance < b < len(self.X)]
        for mark in sorted([a for a, _ in spans] + stops):
            if not kept or mark - kept[-1] > self.tolerance:
                kept.append(mark)
        return kept

    def score(self, spans):
        pair = (np.isin(np.arange(len(self.X)), self.marks(one)) for one in (None, list(spans)))
        return event_f1(*pair, tolerance=self.tolerance)

    def score_changes(self, indices):
        return self.score((index, len(self.X)) for index in indices)


def load(folder):
    """Every set in the folder's manifest.json. Graphs are read as undirected."""
    sets = []
    for entry in json.loads((folder / "manifest.json").read_text(encoding="utf-8")):
        X, length = pd.read_csv(folder / f"{entry['name']}.csv.gz"), entry["n_times"]
        if entry["type"] == "edges":
            X = GraphSeries.from_edges(X, weight="weight", freq=1, start=0, end=length)
        spans = [(change["index"], length) for change in entry["changes"]]
        spans += [(event["start"], event["end"] + 1) for event in entry["events"]]
        sets.append(Labelled(entry["name"], X, spans, entry["tolerance"], entry["period"]))
    return sets
