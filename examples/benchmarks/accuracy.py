"""Event F1 and location error of our detectors and their peers, on simulated and real events.

--only picks the methods and --case the simulators, by a part of the name. --data names the folder
of the real sets, which need all the simulators.
"""

import itertools
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peers
from common import header, options, repeat, row
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp import datasets
from skgraphcp.metrics import event_f1, location_error


class Case(NamedTuple):
    graphs: sg.GraphSeries
    y: np.ndarray
    tolerance: int = 2
    period: int | None = None
    min_size: int | None = None
    signals: np.ndarray | None = None
    passing: bool = False


def simulated(make, seed, changes=(35, 70), period=None, passing=False, **settings):
    X, y = make(100, changes=changes, random_state=seed, **settings)
    return Case(X, y, period=period, passing=passing)


def correlated(seed, changes=(120, 260)):
    X, y = datasets.make_correlation_changes(400, changes=changes, random_state=seed)
    graphs = sg.SlidingCorrelationGraphs().fit_transform(X)
    return Case(graphs, y, tolerance=10, signals=X.to_numpy())


blocks = partial(simulated, datasets.make_block_changes)
LASTING = {
    "Split": partial(blocks, strength=0.35),
    "Membership": partial(blocks, kind="membership", strength=0.15),
    "Density": partial(blocks, kind="density", strength=0.1),
    "Persistent split": partial(blocks, strength=0.6, persistence=0.5),
    "Cyclic split": partial(blocks, strength=0.4, cycle=(1, 1, 1, 1, 1, 0.3, 0.3), period=7),
}
SIMULATORS = {
    **LASTING,
    "Correlation": correlated,
    "Chatter": partial(simulated, datasets.make_chatter, passing=True),
    "Latent shift": partial(simulated, datasets.make_latent_shifts, passing=True),
    "Latent process": partial(simulated, datasets.make_latent_process, passing=True, group_size=14),
}
# Defaults throughout, but for a case's period and min_size.
OURS = {
    "AutoDetector": lambda: [sg.AutoDetector()],
    "SpectralCUSUM": lambda: [sg.SpectralCUSUM()],
    "NEDM on invariants": lambda: [sg.GraphInvariantSeries(), sg.NEDMDetector()],
    "Scan": lambda: [sg.ScanStatisticDetector()],
    "Fusion": lambda: [sg.FusionDetector()],
    "Chart on MASE": lambda: [sg.MASEEmbedder(), sg.ControlChartDetector()],
}
PENALISED = {
    f"{library} on {kind}": (search, kind)
    for library, search in (("ruptures", peers.with_ruptures), ("skchange", peers.with_skchange))
    for kind in ("adjacency", "invariants", "signals")
}
TUNED = [*PENALISED, "DeltaCon, tuned"]
METHODS = [*OURS, *TUNED, "Barnett-Onnela", "DeltaCon", "Never firing"]
LEVELS = 2 ** np.arange(-3, 9, 0.25)


def real_cases(folder):
    """The events are those of the data sets' own descriptions. Counts are taken in logs."""
    columns, logs = {"time": 0, "source": 1, "target": 2}, sg.EdgeWeightScaler(method="log")
    mining = sg.read_edges(folder / "reality_mining.csv")
    school = sg.read_edges(
        folder / "primary_school.csv", **columns, freq=600, start=31_200, end=62_400
    )
    senate = sg.read_edges(folder / "senate.txt", **columns, weight=3)
    hours = np.isin(school.times, 3600 * np.array([10.5, 12, 14, 15.5]))
    return {
        "Reality Mining": Case(mining, labels([71, 94, 110, 138, 187, 191], mining), 3, period=7),
        "School": Case(logs.transform(school), hours.astype(int)),
        "Senate": Case(logs.transform(senate), labels([3, 7], senate), 0, min_size=2),
    }


def labels(indices, graphs):
    return np.isin(np.arange(len(graphs)), indices).astype(int)


def ours(steps, case, seed):
    wanted = {"random_state": seed, "period": case.period, "min_size": case.min_size}
    known = steps[-1].get_params()
    if isinstance(steps[-1], sg.AutoDetector):  # It is told nothing, and sees any raw signals.
        return sg.detect(steps[-1], case.graphs if case.signals is None else case.signals).indices
    steps[-1].set_params(**{name: value for name, value in wanted.items() if name in known})
    try:
        with warnings.catch_warnings():  # All methods get the same graphs, from centred windows.
            warnings.filterwarnings("ignore", ".*looks ahead")
            return sg.detect(make_pipeline(*steps), case.graphs).indices
    except ValueError as error:
        if "needs at least" not in str(error):
            raise
        return None


def tuned_peer(name, case, levels):
    """What a peer finds at each penalty or limit. It is told what kind of event to seek."""
    if name == "DeltaCon, tuned":
        sigmas = peers.deltacon(case.graphs, case.period)
        return [starts(np.flatnonzero(sigmas > level), case) for level in levels]
    search, kind = PENALISED[name]
    if kind != "signals":
        table = peers.features(case.graphs, kind, case.period)
        times = np.flatnonzero(case.graphs.observed)
    elif case.signals is not None:
        table, times = peers.products(case.signals), np.arange(len(case.signals))
    else:
        return [None] * len(levels)
    size = 1 if case.passing else case.min_size or max(5, case.graphs.overlap + 1)
    return [starts(times[search(table, level, size)], case) for level in levels]


def starts(found, case):
    """A passing event is cut at both ends. Its end must not count as a false detection."""
    return found[np.diff(found, prepend=-np.inf) > case.tolerance] if case.passing else found


def score(case, found):
    if found is None:
        return np.nan, np.nan
    pair = case.y, labels(found, case.graphs)
    return event_f1(*pair, tolerance=case.tolerance), location_error(
        *pair, tolerance=case.tolerance
    )


def detections(method, case, level, seed):
    """The indices that a method finds, or None if it does not apply."""
    if method in OURS:
        return ours(OURS[method](), case, seed)
    if method in TUNED:
        return tuned_peer(method, case, [level])[0]
    if method == "Barnett-Onnela":
        rng = np.random.default_rng(seed)
        return None if case.signals is None else peers.barnett_onnela(case.signals, rng)
    return np.flatnonzero(peers.deltacon(case.graphs) > 3) if method == "DeltaCon" else []


def scores(case, methods, levels, seed=0):
    """The F1 and location error of each method."""
    return [score(case, detections(name, case, levels.get(name), seed)) for name in methods]


def training(make, tuned, seed):
    """Each peer's F1 at each penalty. A third of the series have no event."""
    case = make(seed) if seed % 3 else make(seed, changes=())
    return [[score(case, one)[0] for one in tuned_peer(name, case, LEVELS)] for name in tuned]


def trial(make, methods, levels, seed):
    return scores(make(seed), methods, levels, seed)


def best_levels(tuned, curves):
    """For each peer, the middle of the penalties that do best."""
    curves = np.nan_to_num(curves)  # Of a peer that does not apply.
    best = [np.median(LEVELS[curve >= curve.max() - 0.01]) for curve in curves]
    return dict(zip(tuned, best, strict=True))


def accuracy_table(args, only="", case=""):
    methods = [name for name in METHODS if only in name]
    tuned = [name for name in methods if name in TUNED]
    curves, columns = {}, {}
    for name, make in SIMULATORS.items():
        if case not in name:
            continue
        runs = repeat(partial(training, make, tuned), 12, f"train {name}", args) if tuned else [[]]
        curves[name] = np.mean(runs, axis=0)
        levels = best_levels(tuned, curves[name])
        runs = repeat(partial(trial, make, methods, levels), 30, name, args)
        columns[name] = np.ma.masked_invalid(runs).mean(axis=0).filled(np.nan)
    if args.data and not case:
        levels = best_levels(tuned, np.mean([curves[name] for name in LASTING], axis=0))
        for name, real in real_cases(args.data).items():
            columns[name] = np.array(scores(real, methods, levels))
    for _, group in itertools.groupby(columns, lambda name: (name in LASTING, name in SIMULATORS)):
        names = list(group)
        header("Event F1 (location error)", *names)
        for i, method in enumerate(methods):
            cells = ("{:.2f} ({:.1f})".format(*columns[name][i]) for name in names)
            row(method, *(cell.removesuffix(" (nan)") for cell in cells))


if __name__ == "__main__":
    args = options(__doc__, data={"type": Path}, case={"default": ""})
    accuracy_table(args, args.only, args.case)
