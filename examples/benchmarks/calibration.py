"""Promised against measured false alarms, for every detector on five kinds of null."""

from functools import partial

import numpy as np
from common import header, rate, repeat, row
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes, make_correlation_changes

NULLS = {
    "independent": {},
    "persistent": {"persistence": 0.8},
    "heavy-tailed": {"degree_exponent": 2.5},
    "cyclic": {"cycle": (1, 1, 1, 1, 1, 0.3, 0.3)},
    "overlapping": None,
}
# The steps, the length of a series and the number of series.
DETECTORS = {
    "NEDM on invariants": ([sg.GraphInvariantSeries(), sg.NEDMDetector()], 140, 400),
    "SpectralCUSUM": ([sg.SpectralCUSUM()], 140, 400),
    "Scan, Psi": ([sg.ScanStatisticDetector()], 200, 100),
    "Scan, Phi": ([sg.ScanStatisticDetector(locality="phi")], 200, 100),
    "Fusion, size": ([sg.FusionDetector()], 140, 100),
    "Fusion, triangles": ([sg.FusionDetector(invariant="triangles")], 140, 100),
    "Fusion, maximum degree": ([sg.FusionDetector(invariant="max_degree")], 140, 100),
    "Fusion, scan": ([sg.FusionDetector(invariant="scan")], 140, 100),
    "Chart on MASE": ([sg.MASEEmbedder(), sg.ControlChartDetector()], 140, 60),
    "Chart on Omnibus": ([sg.OmnibusEmbedder(), sg.ControlChartDetector()], 140, 60),
    "Chart on invariants": ([sg.GraphInvariantSeries(), sg.ControlChartDetector()], 140, 100),
    "Chart on distances": ([sg.GraphDistanceSeries(), sg.ControlChartDetector()], 140, 100),
    "Bootstrap": ([sg.EmbeddingBootstrapDetector()], 8, 120),
}


def null_series(kind, length, seed):
    """Two communities among 60 vertices of mean degree 9, or 20 signals in windows of 15."""
    if NULLS[kind] is None:
        signals, _ = make_correlation_changes(
            length + 14, n_signals=20, changes=(), random_state=seed
        )
        return sg.SlidingCorrelationGraphs(window=15).fit_transform(signals)
    settings = {"n_vertices": 60, "p": 0.15, "kind": "merge", **NULLS[kind]}
    return make_block_changes(length, changes=(), random_state=seed, **settings)[0]


def false_alarms(steps, length, kind, seed):
    """For a monitor, the share of tested times with an alarm; otherwise, whether there is any."""
    pipeline = clone(make_pipeline(*steps))
    wanted = {"random_state": seed, "period": 7 if kind == "cyclic" else None}
    known = pipeline[-1].get_params()
    pipeline[-1].set_params(**{name: value for name, value in wanted.items() if name in known})
    found = sg.detect(pipeline, null_series(kind, length, seed))
    return (
        len(found) / np.isfinite(found.statistic).sum() if "threshold" in known else len(found) > 0
    )


def calibration_table(args):
    header("Detector", "Promise", *NULLS)
    for name, (steps, length, count) in DETECTORS.items():
        if args.only in name:
            trials = {kind: partial(false_alarms, steps, length, kind) for kind in NULLS}
            cells = [
                rate(repeat(trial, count, name + kind, args)) for kind, trial in trials.items()
            ]
            unit = "snapshots" if hasattr(steps[-1], "threshold") else "series"
            row(name, f"{steps[-1].alpha:.0%} of {unit}", *cells)
