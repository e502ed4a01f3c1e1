"""Objects worth pickling, and what they answer. The release and today's code both run this file.

So it may use only what the release had, by its public names.
"""

import dataclasses
import importlib.util
import pickle
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp.metrics import make_event_scorer
from skgraphcp.model_selection import PerSeries

LENGTH, CHANGE, N = 44, 32, 18
DAYS = pd.date_range("2020-01-01", periods=LENGTH)
NAMES = list("abcdefghijklmnopqr")
LABELS = (np.arange(LENGTH) == CHANGE).astype(int)
HAS_SKTIME = importlib.util.find_spec("sktime") is not None


def adjacency(seed=0):
    """Graphs in which the first twelve vertices grow close at the change."""
    chance = np.full((LENGTH, N, N), 0.25)
    chance[CHANGE:, :12, :12] = 0.95
    upper = np.triu(np.random.default_rng(seed).random(chance.shape) < chance, 1)
    return (upper | upper.swapaxes(1, 2)).astype(float)


def graphs():
    return sg.GraphSeries(adjacency(), times=DAYS, vertices=NAMES)


def layers():
    return sg.GraphSeries.from_layers({"work": adjacency(1), "play": adjacency(2)}, times=DAYS)


def weighted():
    """Directed and weighted graphs, one of them unobserved."""
    values = adjacency() * np.random.default_rng(3).integers(1, 9, (LENGTH, N, N))
    values[5] = np.nan
    return sg.GraphSeries(values, times=DAYS.tz_localize("UTC"), overlap=2)


def table(length=LENGTH):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(length, 4))
    values[CHANGE:] += rng.normal(8, 1.5, (length - CHANGE, 1))
    return pd.DataFrame(values, pd.date_range(DAYS[0], periods=length), NAMES[:4])


def positions():
    values = np.random.default_rng(0).normal(size=(LENGTH, N, 2))
    values[CHANGE, :3] += 30
    return sg.Positions(values, DAYS, pd.Index(NAMES))


def several():
    return [layers(), layers()]


class Specimen(NamedTuple):
    """An object, and the input that it is fitted on and asked about."""

    subject: Any
    X: Any = None
    y: Any = None


def fitted(estimator, data, y=LABELS):
    return lambda: Specimen(clone(estimator).fit(data(), y), data(), y)


def found(detector, data):
    return lambda: Specimen(sg.detect(detector, data()))


def adapted():
    from skgraphcp.sktime import SktimeDetector

    return Specimen(SktimeDetector(sg.NEDMDetector(**QUICK)).fit(table()), table())


def scorer(metric):
    chart = sg.ControlChartDetector(threshold=3)
    return lambda: Specimen(make_event_scorer(metric, tolerance=3), (chart.fit(table()), table()))


QUICK = {"n_resamples": 39, "random_state": 0}
FEW = {"alpha": 0.2, "n_resamples": 5, "random_state": 0}
SEARCH = GridSearchCV(
    PerSeries(sg.ControlChartDetector()),
    {"estimator__threshold": [3, 1000]},
    scoring=make_event_scorer(),
    cv=2,
)
SPECIMENS = {
    "graphs": lambda: Specimen(graphs()),
    "graphs-layers": lambda: Specimen(layers()),
    "graphs-weighted": lambda: Specimen(weighted()),
    "positions": lambda: Specimen(positions()),
    "detection-changes": found(sg.NEDMDetector(**QUICK), table),
    "detection-alarms": found(sg.ControlChartDetector(threshold=3), positions),
    "detection-nothing": found(sg.ControlChartDetector(threshold=1000), table),
    "correlation": fitted(sg.SlidingCorrelationGraphs(window=8), table),
    "correlation-ranks": fitted(
        sg.SlidingCorrelationGraphs(window=9, step=2, method="spearman", weighted=True), table
    ),
    "scaler": fitted(sg.EdgeWeightScaler(), weighted),
    "invariants": fitted(sg.GraphInvariantSeries(["size", "max_degree", "triangles"]), graphs),
    "distances": fitted(sg.GraphDistanceSeries(), graphs),
    "distances-deltacon": fitted(sg.GraphDistanceSeries(metric="deltacon"), graphs),
    "mase": fitted(sg.MASEEmbedder(), graphs),
    "mase-whole": fitted(sg.MASEEmbedder(span=None, n_components=2), graphs),
    "omnibus": fitted(sg.OmnibusEmbedder(n_components=1), graphs),
    "nedm": fitted(sg.NEDMDetector(**QUICK), table),
    "nedm-sieve": fitted(sg.NEDMDetector(method="sieve", order=0, **QUICK), table),
    "nedm-cycle": fitted(sg.NEDMDetector(period=2, **QUICK), table),
    "cusum": fitted(sg.SpectralCUSUM(**QUICK), graphs),
    "cusum-window": fitted(sg.SpectralCUSUM(window=16, **QUICK), graphs),
    "cusum-unfitted": lambda: Specimen(sg.SpectralCUSUM(alpha=0.1)),
    "scan": fitted(sg.ScanStatisticDetector(), graphs),
    "scan-phi": fitted(sg.ScanStatisticDetector(locality="phi", threshold=3), graphs),
    "fusion": fitted(sg.FusionDetector(), layers),
    "fusion-learned": fitted(sg.FusionDetector(weights="learn"), layers),
    "chart": fitted(sg.ControlChartDetector(alternative="two-sided", period=2), table),
    "chart-frozen": fitted(sg.ControlChartDetector(window=None, threshold=2), table),
    "chart-positions": fitted(sg.ControlChartDetector(), positions),
    "chart-positions-frozen": fitted(sg.ControlChartDetector(window=None), positions),
    "bootstrap": fitted(
        sg.EmbeddingBootstrapDetector(sg.MASEEmbedder(n_components=1), **FEW),
        lambda: graphs()[CHANGE - 4 : CHANGE + 2],
        None,
    ),
    "pipeline": fitted(
        make_pipeline(sg.EdgeWeightScaler(), sg.GraphDistanceSeries(), sg.ControlChartDetector()),
        graphs,
    ),
    "per-series": fitted(PerSeries(sg.FusionDetector(weights="learn")), several, [LABELS] * 2),
    "search": fitted(SEARCH, lambda: [table(), table()], [LABELS] * 2),
    "scorer": scorer("f1"),
    "scorer-delay": scorer("detection_delay"),
} | ({"sktime": adapted} if HAS_SKTIME else {})

METHODS = ("detect", "predict", "decision_function", "transform", "get_feature_names_out")


def answers(subject, X=None, y=None):
    """All that a program could ask of the object, in types that are not ours."""
    told = {"repr": repr(subject), "value": subject}
    if hasattr(subject, "fit") and X is not None:
        told |= {
            name: getattr(subject, name)(*[X] * (name != "get_feature_names_out"))
            for name in METHODS
            if hasattr(subject, name)
            # A Pipeline may offer it although its last step does not.
            and not (name == "get_feature_names_out" and hasattr(subject, "steps"))
        }
    elif callable(subject):
        told["score"] = subject(*X, LABELS)
    return plain(told)


def plain(value):
    """Our objects as dicts of what they show in public."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, pd.DataFrame):
        return plain({"index": value.index, "columns": dict(value.items())})
    if isinstance(value, pd.Index | pd.Series):
        return value.to_numpy()
    if isinstance(value, sg.GraphSeries):
        names = ("times", "vertices", "observed", "directed", "categories", "overlap")
        shown = {"array": value.to_numpy(), "to_frame": value.to_frame()}
        return plain(shown | {name: getattr(value, name) for name in names})
    if isinstance(value, sg.Detection | sg.Positions):
        shown = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if isinstance(value, sg.Detection):
            shown |= {"times": value.times, "to_frame": value.to_frame(), "repr": repr(value)}
        return plain(shown)
    if isinstance(value, GridSearchCV):  # Its other results hold timings.
        return plain({"best": value.best_estimator_, "score": value.best_score_})
    if hasattr(value, "get_params"):
        learned = {name: getattr(value, name) for name in fitted_attributes(value)}
        return plain({"class": type(value).__name__, **value.get_params(deep=False), **learned})
    return repr(value) if callable(value) else value


def fitted_attributes(estimator):
    return [name for name in vars(estimator) if name.endswith("_") and not name.startswith("_")]


def save(folder, *, with_answers):
    """Write each specimen as pickle and joblib do, and then perhaps what it answers."""
    for name, make in SPECIMENS.items():
        specimen = make()
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(tuple(specimen)))
        joblib.dump(tuple(specimen), folder / f"{name}.joblib")
        if with_answers:
            (folder / f"{name}.answers").write_bytes(pickle.dumps(answers(*specimen)))
