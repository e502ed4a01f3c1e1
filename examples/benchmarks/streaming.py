"""What one update of a Stream costs: against the stream's age, and against the batch run."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import header, options, row
from sklearn.pipeline import make_pipeline
from timing import seconds, timed

import skgraphcp as sg

# The updates that are timed at each age.
TIMED = 30


def random_graphs(length, n, edges):
    rng = np.random.default_rng(0)
    ends = rng.integers(n, size=(2, length * edges), dtype=np.int32)
    log = pd.DataFrame({"source": ends[0], "target": ends[1]})
    log["time"] = np.arange(length, dtype=np.int32).repeat(edges)
    return sg.GraphSeries.from_edges(log, vertices=range(n))


def median_update(stream, pieces):
    spent = []
    for piece in pieces:
        began = time.process_time()
        stream.update(piece)
        spent.append(time.process_time() - began)
    return np.median(spent)


def by_age(estimator, X, ages):
    """The two ages are timed in turns, so that a busy machine slows both alike."""
    stream, streams, sizes = sg.Stream(estimator), [], []
    with tempfile.TemporaryDirectory() as folder:
        for age in ages:
            while stream.n_times_ < age:
                stream.partial_fit(X[stream.n_times_ : min(stream.n_times_ + 500, age)])
            sg.save(stream, path := Path(folder) / "state")
            streams.append(sg.load(path))
            sizes.append(path.stat().st_size)
    spent = [
        [
            median_update(one, [X[age + t : age + t + 1]])
            for one, age in zip(streams, ages, strict=True)
        ]
        for t in range(TIMED)
    ]
    young, old = np.median(spent, axis=0)
    kilobytes = [f"{size / 1e3:.0f} kB" for size in sizes]
    return seconds(young), seconds(old), float(old / young), *kilobytes, sizes[1] / sizes[0]


def against_batch(n, edges, length):
    X, monitor = random_graphs(length, n, edges), sg.ScanStatisticDetector()
    sg.detect(monitor, X[:25])  # Compile, and fill the tables.
    share, cells = timed(lambda: sg.detect(monitor, X), 0.5)[0] / length, []
    for size in (1, 25):
        pieces = [X[t : t + size] for t in range(25, min(length, 25 + TIMED * size), size)]
        spent = median_update(sg.Stream(monitor).partial_fit(X[:25]), pieces) / size
        cells += [seconds(spent), float(spent / share)]
    return seconds(share), *cells


def main():
    args = options(__doc__)
    ages = (200, max(round(10_000 * args.scale), 250))
    graphs = random_graphs(ages[1] + TIMED, 100, 250)
    signals = np.random.default_rng(0).normal(size=(ages[1] + TIMED, 10))
    windows, chart = sg.SlidingCorrelationGraphs(align="end"), sg.ControlChartDetector()
    cases = {
        "Scan": (sg.ScanStatisticDetector(), graphs),
        "Scan, period 7": (sg.ScanStatisticDetector(period=7), graphs),
        "Fusion": (sg.FusionDetector(), graphs),
        "Fusion, period 7": (sg.FusionDetector(period=7), graphs),
        "MASE and chart": (make_pipeline(sg.MASEEmbedder(), chart), graphs),
        "AutoDetector": (sg.AutoDetector(), graphs),
        "Correlations and scan": (make_pipeline(windows, sg.ScanStatisticDetector()), signals),
        "Chart of one signal": (chart, signals[:, :1]),
        "Chart of ten signals": (chart, signals),
    }
    young, old = (f"{age:,}" for age in ages)
    header("Stream", f"Update {young}", old, "Ratio", f"File at {young}", old, "Ratio")
    for name, (estimator, X) in cases.items():
        if args.only in f"Age: {name}":
            row(name, *by_age(estimator, X, ages))
    header("Scan of", "Batch, per graph", "One at a time", "Ratio", "25 at a time", "Ratio")
    for n, edges in ((100, 250), (1_000, 10_000), (5_000, 50_000), (20_000, 200_000)):
        name = f"{n:,} vertices, {edges:,} edges"
        if args.only in f"Batch: {name}" and edges <= 200_000 * args.scale:
            row(name, *against_batch(n, edges, max(min(10_000_000 // edges, 1000), 75)))


if __name__ == "__main__":
    main()
