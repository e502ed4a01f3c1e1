"""The default NEDM Pipeline: false changes over a grid of nulls, and power."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
from common import header, options, rate, repeat, row
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skgraphcp import GraphInvariantSeries, NEDMDetector, SlidingCorrelationGraphs
from skgraphcp.datasets import make_correlation_changes

NOISES = {
    "white": {},
    "VAR 0.5": {"ar": 0.5},
    "VAR 0.8": {"ar": 0.8},
    "t(5)": {"df": 5},
    "correlated": {"correlation": 0.4},
}
DEFAULT = list(GraphInvariantSeries().get_feature_names_out())
# The size is left out: it is the mean degree times a constant.
SINGLE = [*DEFAULT, "clique_number", "triangles", "max_degree", "scan"]
TESTS = [*SINGLE, "default set", "default set, scaled"]


def false_changes(window, n_signals, length, noise, seed):
    X, _ = make_correlation_changes(
        length, n_signals=n_signals, changes=(), random_state=seed, **NOISES[noise]
    )
    steps = make_pipeline(SlidingCorrelationGraphs(window=window), GraphInvariantSeries(SINGLE))
    table = steps.fit_transform(X)
    inputs = [table[[name]] for name in SINGLE]
    inputs += [table[DEFAULT], StandardScaler().fit_transform(table[DEFAULT])]
    return [NEDMDetector(random_state=seed).fit_predict(one).any() for one in inputs]


def nulls(args):
    cells = list(itertools.product((5, 15, 30), (5, 10, 50), (200, 1000), NOISES))
    runs = {
        cell: pd.DataFrame(
            repeat(partial(false_changes, *cell), 80 if cell[2] == 200 else 30, str(cell), args),
            columns=TESTS,
        )
        for cell in cells
    }
    frame = 100 * pd.concat(runs, names=["window", "signals", "T", "noise", "series"])
    for levels in (["noise"], ["window", "T"], ["signals"]):
        table = frame.groupby(levels, sort=False).mean().T
        header(f"False changes in %, by {', '.join(levels)}", *table.columns)
        for name, values in table.iterrows():
            row(name, *(f"{value:.1f}" for value in values))
    # The worst of a thousand small cells is mostly luck, so those are measured again.
    worst = frame.groupby(["window", "signals", "T", "noise"]).mean().stack().nlargest(4)
    header("Worst cells", "First run, %", "On new series, %")
    for (*cell, name), first in worst.items():
        again = repeat(partial(false_changes, *cell), 200, f"again {cell}", args)
        row(", ".join(map(str, [*cell, name])), f"{first:.1f}", rate(again[:, TESTS.index(name)]))


def found_changes(method, length, changes, seed):
    X, _ = make_correlation_changes(length, changes=changes, random_state=seed)
    pipeline = make_pipeline(
        SlidingCorrelationGraphs(window=30, threshold=0.1),
        GraphInvariantSeries(),
        NEDMDetector(method=method, random_state=seed),
    )
    found = np.flatnonzero(pipeline.fit_predict(X))
    error = np.abs(found[:, None] - changes).min(axis=0).mean() if len(found) else np.nan
    return len(found) > 0, len(found) == len(changes), error


def power(args):
    header("Method", "T", "Changes", "Any found", "Right number", "Median error")
    designs = ((200, [88]), (400, [100, 200, 300]), (600, [150, 300, 450]))
    for method, (length, changes) in itertools.product(("auto", "sieve"), designs):
        runs = repeat(partial(found_changes, method, length, changes), 150, str(changes), args)
        errors = runs[runs[:, 0] > 0, 2]
        error = f"{np.median(errors):.1f}" if len(errors) else "-"
        row(method, length, ", ".join(map(str, changes)), *runs[:, :2].mean(axis=0), error)


if __name__ == "__main__":
    args = options(__doc__)
    for study in (power, nulls):
        if args.only in study.__name__:
            study(args)
