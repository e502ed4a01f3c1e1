"""Large inputs, growth with the data, two jobs, and the cost of starting."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np
from common import header, row
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from speed_peers import SIX, correlation_graphs, sparse_graphs, traced_megabytes
from timing import in_new_process, ratio, seconds, timed

import skgraphcp as sg
from skgraphcp import datasets


def apply(estimator, X):
    final = estimator[-1] if hasattr(estimator, "steps") else estimator
    return (
        sg.detect(estimator, X) if hasattr(final, "detect") else clone(estimator).fit_transform(X)
    )


def many_signals():
    X, _ = datasets.make_correlation_changes(300, n_signals=2000, random_state=0)
    invariants = sg.GraphInvariantSeries(["mean_degree", "average_clustering"])
    pipeline = make_pipeline(
        sg.SlidingCorrelationGraphs(), invariants, sg.NEDMDetector(random_state=0)
    )
    took, found = timed(partial(sg.detect, pipeline, X))
    return took, f"Finds {found.indices.tolist()}; planted 150"


def large_cusum():
    X, _ = datasets.make_block_changes(50, n_vertices=20_000, p=5e-4, random_state=0)
    took, found = timed(partial(sg.detect, sg.SpectralCUSUM(random_state=0), X))
    return took, f"Finds {found.indices.tolist()}; planted 25"


def large_mase():
    model = {"n_vertices": 33_793, "p": 20 / 33_793, "q": 1, "group_size": 473, "chatty_size": 0}
    X, _, (clique,) = datasets.make_chatter(
        12, changes=9, random_state=0, return_vertices=True, **model
    )
    pipeline = make_pipeline(sg.MASEEmbedder(), sg.ControlChartDetector(window=6))
    took, found = timed(partial(sg.detect, pipeline, X))
    hits = np.isin(found.top_vertices(9, 473), clique).sum()
    return took, f"Finds {found.indices.tolist()}; planted 9; the top 473 hold {hits} of the clique"


def large_scan(locality):
    detector = sg.ScanStatisticDetector(locality=locality, vertex_window=4, window=3)
    took, _ = timed(partial(sg.detect, detector, sparse_graphs(8, 200_000)))
    return took, ""


def long_series(name):
    X, _ = datasets.make_block_changes(15_000, n_vertices=30, p=0.1, kind="density", random_state=0)
    took, found = timed(partial(sg.detect, CHANGE_DETECTORS[name], X))
    return took, f"Finds {found.indices.tolist()}; planted 7500"


CHANGE_DETECTORS = {
    "SpectralCUSUM": sg.SpectralCUSUM(random_state=0),
    "NEDM on invariants": make_pipeline(sg.GraphInvariantSeries(), sg.NEDMDetector(random_state=0)),
}
LARGE = {
    "NEDM Pipeline, 2,000 signals by 300 rows": many_signals,
    "SpectralCUSUM, n=20,000, T=50, mean degree 10": large_cusum,
    "MASE and chart, n=33,793, T=12, mean degree 20": large_mase,
    "Scan (Psi), 8 graphs of a million edges": partial(large_scan, "psi"),
    "Scan (Phi), the same": partial(large_scan, "phi"),
    **{
        f"{name}, 15,000 graphs of 30 vertices": partial(long_series, name)
        for name in CHANGE_DETECTORS
    },
}


def large_inputs():
    header("Task", "Time", "Peak memory of the process", "Answer")
    for name, task in LARGE.items():
        (took, answer), megabytes = in_new_process(task)
        row(name, seconds(took), f"{megabytes:,.0f} MB", answer)


LOCAL = ["average_clustering", "mean_degree", "min_clustering", "triangles", "max_degree", "scan"]
GROWING = {
    "EdgeWeightScaler": sg.EdgeWeightScaler(method="log"),
    "Invariants, local ones": sg.GraphInvariantSeries(LOCAL),
    "Invariants, paths": sg.GraphInvariantSeries(["average_path_length", "max_betweenness"]),
    "GraphDistanceSeries": sg.GraphDistanceSeries(),
    "MASEEmbedder": sg.MASEEmbedder(),
    "OmnibusEmbedder": sg.OmnibusEmbedder(),
    "Scan, Psi": sg.ScanStatisticDetector(),
    "Scan, Phi": sg.ScanStatisticDetector(locality="phi"),
    "Fusion, scan": sg.FusionDetector(invariant="scan"),
    "Chart on MASE": make_pipeline(sg.MASEEmbedder(), sg.ControlChartDetector()),
    **CHANGE_DETECTORS,
}


def cost(estimator, X):
    call = partial(apply, estimator, X)
    return np.array([timed(call, 0.5)[0], traced_megabytes(call)])


def growth():
    """From 40 graphs of mean degree 10 with one change, on 1,000 vertices or, if slow, 200."""
    make = partial(datasets.make_block_changes, kind="density", random_state=0)
    sizes = ((40, 1, 10), (400, 1, 10), (40, 10, 10), (40, 1, 100))
    inputs = {
        n: [make(T, n_vertices=k * n, p=degree / (k * n))[0] for T, k, degree in sizes]
        for n in (200, 1000)
    }
    header("Time, memory", "n", "Base time", "10 x snapshots", "10 x vertices", "10 x degree")
    signals = [
        datasets.make_correlation_changes(T, n_signals=50, random_state=0)[0] for T in (500, 5000)
    ]
    cases = {"SlidingCorrelationGraphs": (sg.SlidingCorrelationGraphs(), *signals)}
    for name, estimator in GROWING.items():
        slow = name in ("Invariants, paths", *CHANGE_DETECTORS)
        cases[name] = (estimator, *inputs[200 if slow else 1000])
    for name, (estimator, first, *others) in cases.items():
        apply(estimator, first)
        own = cost(estimator, first)
        cells = ["{:.1f}, {:.1f}".format(*cost(estimator, X) / own) for X in others]
        row(name, first.shape[1], seconds(own[0]), *cells, *["-"] * (3 - len(cells)))


def two_jobs():
    changing = datasets.make_block_changes(100, n_vertices=1000, p=0.01, random_state=0)[0]
    tasks = {
        "The six invariants": (sg.GraphInvariantSeries(SIX), correlation_graphs()),
        "Scan, Phi, k=2": (sg.ScanStatisticDetector(locality="phi", k=2), sparse_graphs(60, 2000)),
        "SpectralCUSUM": (sg.SpectralCUSUM(random_state=0), changing),
        "MASEEmbedder": (sg.MASEEmbedder(), sparse_graphs(48, 20_000, 20)),
        "OmnibusEmbedder": (sg.OmnibusEmbedder(), sparse_graphs(48, 20_000, 20)),
        "Bootstrap": (
            sg.EmbeddingBootstrapDetector(random_state=0),
            datasets.make_latent_shifts(40, n_vertices=200, random_state=0)[0],
        ),
    }
    header("Task", "One job", "Speed-up with two")
    for name, (estimator, X) in tasks.items():
        calls = [partial(apply, clone(estimator).set_params(n_jobs=jobs), X) for jobs in (1, 2)]
        calls[1]()
        (one, first), (two, second) = (timed(call, 3, time.perf_counter) for call in calls)
        np.testing.assert_array_equal(*(getattr(r, "statistic", r) for r in (first, second)))
        row(name, seconds(one), ratio(one, two))


def cusum_scaling():
    """40 graphs of mean degree 10 with one clear change; the median of three series."""
    make = partial(datasets.make_block_changes, 40, kind="density")
    apply(sg.SpectralCUSUM(), make(random_state=0)[0])
    header("SpectralCUSUM, vertices", "Time", "Over a tenth of them", "Speed-up with two jobs")
    medians = {}
    for n in (200, 1000, 2000, 10_000):
        times = []
        for seed in range(3):
            X = make(n_vertices=n, p=10 / n, random_state=seed)[0]
            one, two = (
                partial(apply, sg.SpectralCUSUM(random_state=0, n_jobs=j), X) for j in (1, 2)
            )
            walls = (timed(call, 0.5, time.perf_counter)[0] for call in (one, two))
            times.append([timed(one, 0.5)[0], *walls])
        medians[n], one, two = np.median(times, axis=0)
        grown = ratio(medians[n], medians[n // 10]) if n // 10 in medians else "-"
        row(n, seconds(medians[n]), grown, ratio(one, two))


def new_python(code, before="pass", **environment):
    """The seconds that `code` takes in a new interpreter."""
    script = f"{before}\nfrom time import perf_counter as now\nt = now()\n{code}\nprint(now() - t)"
    return float(
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | environment)
    )


def starting():
    base = "import sklearn.pipeline, pandas"
    theirs, ours = (
        min(new_python(*a) for _ in range(5)) for a in ([base], ["import skgraphcp", base])
    )
    print(f"\n`import skgraphcp` adds {ours / theirs:.2f} of the time of `{base}`.")
    before = "import skgraphcp as sg; X, _ = sg.datasets.make_block_changes(random_state=0)"
    header("First call in a process", "Compiling", "From the cache")
    for name in ("GraphInvariantSeries", "ScanStatisticDetector", "SpectralCUSUM", "MASEEmbedder"):
        code = f"e = sg.{name}().fit(X); getattr(e, 'predict', getattr(e, 'transform', None))(X)"
        with tempfile.TemporaryDirectory() as cache:
            row(name, *(seconds(new_python(code, before, NUMBA_CACHE_DIR=cache)) for _ in range(2)))
