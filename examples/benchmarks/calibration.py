"""Promised against measured false alarms: each of the papers' detectors on each stationary null.

--only picks detectors and --null picks nulls, by a part of the name. "Late" does not hold for every
detector; null_zoo.py names the exceptions.
"""

import warnings
from functools import partial

import late_nulls
import null_zoo as zoo
import numpy as np
from common import header, options, rate, repeat, row
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skgraphcp as sg

WINDOW = 15
PERIODS = {"week with an idle weekend": 7, "day with an idle night": 24, "seasonal signals": 7}


def correlations(signals):
    """The null of the graphs that trailing windows make of these signals."""

    def null(rng, length):
        while (values := signals(rng, length + WINDOW - 1)).shape[1] < 8:
            pass
        return sg.SlidingCorrelationGraphs(window=WINDOW, align="end").fit_transform(values)

    return null


GRAPHS = {name: null for name, null in (zoo.GRAPHS | zoo.HELD_OUT).items() if name in zoo.STEADY}
GRAPHS |= {
    "week with an idle weekend": partial(zoo.idle_cycle, period=7),
    "day with an idle night": partial(zoo.idle_cycle, period=24),
    "overlapping windows": correlations(zoo.noise),
    "windows on heavy tails": correlations(zoo.heavy_tails),
    "windows on autoregression": correlations(zoo.autoregression),
}
SIGNALS = {name: null for name, null in (zoo.SIGNALS | zoo.HELD_OUT).items() if name in zoo.TABLES}
SIGNALS["seasonal signals"] = partial(zoo.seasonal_signals, period=7)
LATE_GRAPHS = zoo.LATE_GRAPHS | zoo.LATER_GRAPHS | zoo.SMOOTH_GRAPHS | late_nulls.STATIONARY_GRAPHS
LATE_GRAPHS["windows on filtered signals"] = correlations(zoo.band_passed)
LATE_SIGNALS = zoo.LATE_SIGNALS | zoo.SMOOTH_SIGNALS | zoo.INTERMITTENT
LATE_SIGNALS |= late_nulls.STATIONARY_SIGNALS
GRAPHS |= {f"{name} (late)": null for name, null in LATE_GRAPHS.items()}
SIGNALS |= {f"{name} (late)": null for name, null in LATE_SIGNALS.items()}

# The steps, the lengths that series take in turn, the number of series, and the nulls.
SHORT, LONG = (30, 60, 140), (140,)
invariants, chart = sg.GraphInvariantSeries(), sg.ControlChartDetector()
DETECTORS = {
    "CUSUM": ([sg.SpectralCUSUM()], SHORT, 240, GRAPHS),
    "NEDM, invariants": ([invariants, sg.NEDMDetector()], SHORT, 240, GRAPHS),
    "Bootstrap": ([sg.EmbeddingBootstrapDetector()], (8,), 60, GRAPHS),
    "Scan, Psi": ([sg.ScanStatisticDetector()], LONG, 60, GRAPHS),
    "Scan, Phi": ([sg.ScanStatisticDetector(locality="phi")], LONG, 60, GRAPHS),
    "Scan, weighted": ([sg.ScanStatisticDetector(weighted=True)], LONG, 60, GRAPHS),
    "Fusion, size": ([sg.FusionDetector()], LONG, 60, GRAPHS),
    "Fusion, triangles": ([sg.FusionDetector(invariant="triangles")], LONG, 60, GRAPHS),
    "Fusion, degree": ([sg.FusionDetector(invariant="max_degree")], LONG, 60, GRAPHS),
    "Fusion, scan": ([sg.FusionDetector(invariant="scan")], LONG, 60, GRAPHS),
    "Chart, MASE": ([sg.MASEEmbedder(), chart], LONG, 30, GRAPHS),
    "Chart, Omnibus": ([sg.OmnibusEmbedder(), chart], LONG, 30, GRAPHS),
    "Chart, invariants": ([invariants, chart], LONG, 60, GRAPHS),
    "Chart, distances": ([sg.GraphDistanceSeries(), chart], LONG, 60, GRAPHS),
    "NEDM, signals": ([sg.NEDMDetector()], SHORT, 240, SIGNALS),
    "Chart, signals": ([chart], LONG, 60, SIGNALS),
}


def false_alarms(name, kind, seed):
    """For a monitor, the share of tested times with an alarm; otherwise, whether there is any.

    Also whether it warned. Idle times are left out, since no alarm can be raised there.
    """
    steps, lengths, _, nulls = DETECTORS[name]
    pipeline, period = clone(make_pipeline(*steps)), PERIODS.get(kind)
    known, length = pipeline[-1].get_params(), lengths[seed % len(lengths)]
    wanted = {"random_state": seed, "period": period}
    pipeline[-1].set_params(**{key: value for key, value in wanted.items() if key in known})
    monitor = "threshold" in known
    if period and "period" in known:  # Enough cycles to fill a monitor's windows.
        length = max(length, period * (46 if name.startswith("Scan") else 18 if monitor else 4))
    if nulls is GRAPHS and "windows" in kind and not monitor and "period" in known:
        length = max(length, 4 * WINDOW)
    X = nulls[kind](np.random.default_rng(seed), length)
    if nulls is GRAPHS and X.directed and not name.startswith(("Scan", "CUSUM")):
        X = X.to_undirected()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = sg.detect(pipeline, X)
    if not monitor:
        return len(found) > 0, bool(caught)
    tested = np.isfinite(found.statistic)
    if period and nulls is GRAPHS:
        edges = np.array([graph.nnz for graph in X])
        tested &= edges > edges.max() / 10
    return tested[found.indices].sum() / tested.sum(), bool(caught)


def calibration_table(args):
    header("Detector", "Null", "Promise", "False alarms, %", "Warned, %")
    for name, (steps, _, count, nulls) in DETECTORS.items():
        unit = "snapshots" if hasattr(steps[-1], "threshold") else "series"
        for kind in nulls:
            if args.only in name and getattr(args, "null", "") in kind:
                alarms, warned = repeat(
                    partial(false_alarms, name, kind), count, name + kind, args
                ).T
                promise = f"{steps[-1].alpha:.0%} of {unit}"
                row(name, kind, promise, rate(alarms), f"{100 * warned.mean():.0f}")


if __name__ == "__main__":
    calibration_table(options(__doc__, null={"default": ""}))
