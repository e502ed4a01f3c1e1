"""Look-alikes of the labelled networks: how like they are, and what tuning on them gains.
--data names the folder with manifest.json. --only takes likeness, or the name of a Pipeline."""

import warnings
from functools import partial
from pathlib import Path

import labelled
import numpy as np
from common import header, options, row
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp.datasets import make_block_changes, make_chatter, make_look_alikes
from skgraphcp.metrics import make_event_scorer
from skgraphcp.model_selection import PerSeries, suggest_grid

PIPELINES = {
    "Fusion": sg.FusionDetector(),
    "Scan": sg.ScanStatisticDetector(),
    "NEDM": make_pipeline(sg.GraphInvariantSeries(), sg.NEDMDetector(random_state=0)),
    "CUSUM": sg.SpectralCUSUM(random_state=0),
}
STOCK = [
    *(partial(make_block_changes, kind=kind) for kind in ("split", "membership", "density")),
    make_chatter,
]


def traits(graphs, period):
    weights = graphs.to_numpy()
    linked = weights != 0
    sizes = linked.sum(axis=(1, 2))
    phases = [sizes[phase :: period or 1].mean() for phase in range(period or 1)]
    return np.array(
        [
            sizes.mean(),
            weights.sum(),
            linked.sum(axis=1).std(axis=1).mean(),
            (linked[1:] & linked[:-1]).sum() / linked[:-1].sum(),
            max(phases) / min(phases) if period else np.nan,
        ]
    )


def likeness(sets, args):
    count = max(round(20 * args.scale), 1)
    names = "Edges", "Total weight", "Spread of degrees", "Persistence", "Cycle"
    header("Look-alike / real", *names, f"Of {count}, with a detection")
    for one in sets:
        Xs, _ = make_look_alikes(one.X, count, kinds=(), random_state=1)
        ratios = np.mean([traits(X, one.period) for X in Xs], axis=0) / traits(one.X, one.period)
        row(one.name, *ratios, sum(len(sg.detect(sg.AutoDetector(), X)) > 0 for X in Xs))


def stock_series(length, count):
    """As long as the real series. One in ten has no event, as among look-alikes."""
    makers = (STOCK[seed % len(STOCK)] for seed in range(count))
    pairs = [
        make(length, changes=() if seed % 10 == 9 else None, random_state=seed)
        for seed, make in enumerate(makers)
    ]
    return zip(*pairs, strict=True)


def real_score(one, estimator):
    """A series that is too short for the estimator scores as silence does."""
    try:
        return one.score_changes(sg.detect(estimator, one.X).indices)
    except ValueError:
        return 0.0


def scores(one, estimator, args):
    """The defaults, then the winners of one grid on stock series and on look-alikes."""
    count, results = max(round(12 * args.scale), 2), [real_score(one, estimator)]
    grid, scorer = suggest_grid(estimator, one.X), make_event_scorer(tolerance=one.tolerance)
    for Xs, ys in (stock_series(len(one.X), count), make_look_alikes(one.X, count, random_state=0)):
        search = GridSearchCV(PerSeries(estimator), grid, scoring=scorer, cv=2, n_jobs=args.jobs)
        try:
            results.append(real_score(one, search.fit(Xs, ys)))
        except ValueError:  # No candidate fits so short a series.
            results.append(0.0)
    return results


def tuning(name, sets, args):
    header(f"F1 of {name}", "Defaults", "Tuned on stock series", "Tuned on look-alikes")
    results = []
    for one in sets:
        results.append(scores(one, PIPELINES[name], args))
        row(one.name, *map(float, results[-1]))
    row("**Mean**", *np.mean(results, axis=0))


if __name__ == "__main__":
    args = options(__doc__, data={"type": Path, "required": True})
    networks = [one for one in labelled.load(args.data) if one.is_network]
    warnings.simplefilter("ignore")  # Many candidates do not suit a series, and say so.
    if args.only in "likeness":
        likeness(networks, args)
    for name in filter(lambda name: args.only in name, PIPELINES):
        tuning(name, networks, args)
