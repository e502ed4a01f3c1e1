"""Compare every one of our detectors with sktime's own, under sktime's metrics.

Needs the extra: pip install ".[sktime]"
"""

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sktime.detection.costs import MultivariateGaussianCost
from sktime.detection.moving_window import MovingWindow
from sktime.detection.pelt import PELT
from sktime.performance_metrics.detection import EventTPR, FalseAlarmRate, MeanDetectionOffset

import skgraphcp as sg
from skgraphcp import datasets
from skgraphcp.sktime import SktimeDetector

SEEDS = range(3)


def ours(*steps):
    return SktimeDetector(make_pipeline(*steps))


def evaluate(title, series, detectors, tolerance):
    """`series` gives X and its labels. Each detector comes with what it needs to make of X."""
    window = {"min_offset": -tolerance, "max_offset": tolerance}
    metrics = {
        "share found": EventTPR(**window),
        "false alarms per row": FalseAlarmRate(**window),
        "mean offset": MeanDetectionOffset(**window),
    }
    rows = []
    for X, y in series:
        events = pd.DataFrame({"ilocs": np.flatnonzero(y)})
        for name, (detector, convert) in detectors.items():
            table = convert(X)
            found = detector.fit_predict(table)
            rows.append(
                {"detector": name} | {k: m(events, found, table) for k, m in metrics.items()}
            )
    table = pd.DataFrame(rows).groupby("detector", sort=False).mean().round(4)
    print(title, table.to_string(), sep="\n", end="\n\n")


def one_graph_a_row(X):
    return pd.DataFrame({"graph": list(X)})


def summaries(X):
    """sktime's detectors take numbers, so they get a few of each graph, in deviations."""
    table = sg.GraphInvariantSeries(["size", "triangles", "max_degree"]).fit_transform(X)
    return (table - table.median()) / (table.diff().abs().median() / 0.954)


on_graphs = {
    "AutoDetector": ours(sg.AutoDetector()),
    "SpectralCUSUM": ours(sg.SpectralCUSUM(random_state=0)),
    "NEDM": ours(sg.GraphInvariantSeries(), sg.NEDMDetector(random_state=0)),
    "Scan": ours(sg.ScanStatisticDetector()),
    "Fusion": ours(sg.FusionDetector(invariant="triangles")),
    "MASE chart": ours(sg.MASEEmbedder(), sg.ControlChartDetector()),
    "MASE bootstrap": ours(sg.EmbeddingBootstrapDetector(n_resamples=20, random_state=0)),
}
detectors = {name: (detector, one_graph_a_row) for name, detector in on_graphs.items()}
detectors |= {
    "sktime PELT": (PELT(), summaries),
    "sktime MovingWindow": (MovingWindow(bandwidth=5), summaries),
}
shape = {"n_times": 50, "n_vertices": 50, "changes": 30}
evaluate(
    "Graphs: a network splits in two",
    [datasets.make_block_changes(**shape, p=0.2, strength=0.7, random_state=s) for s in SEEDS],
    detectors,
    tolerance=2,
)
evaluate(
    "Graphs: ten vertices chatter once",
    [datasets.make_chatter(**shape, q=0.9, random_state=s) for s in SEEDS],
    detectors,
    tolerance=2,
)

graphs = sg.SlidingCorrelationGraphs(window=20, threshold=0.3)
on_signals = {
    "AutoDetector": ours(sg.AutoDetector()),
    "NEDM": ours(graphs, sg.GraphInvariantSeries(), sg.NEDMDetector(random_state=0)),
    "SpectralCUSUM": ours(graphs, sg.SpectralCUSUM(random_state=0)),
    # The default cost sees only means. This one sees covariances too.
    "sktime PELT": PELT(MultivariateGaussianCost(), min_segment_length=30),
}
shape = {"n_times": 400, "n_signals": 5, "correlation": (0, 0.7)}
evaluate(
    "Signals: their correlation rises",
    [datasets.make_correlation_changes(**shape, random_state=s) for s in SEEDS],
    {name: (detector, pd.DataFrame) for name, detector in on_signals.items()},
    tolerance=10,
)
