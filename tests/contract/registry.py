"""Every public estimator, with the data and comparisons that the contract tests share.

Each class in `detectors.__all__` and `transformers.__all__` is tested with its defaults. A line in
`VARIANTS` adds another setting.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags

import skgraphcp as sg
from skgraphcp import detectors, transformers

LENGTH, CHANGE, N = 44, 32, 18
DAYS = pd.date_range("2020-01-01", periods=LENGTH)
NAMES = pd.Index(list("abcdefghijklmnopqr"))
LABELS = (np.arange(LENGTH) == CHANGE).astype(int)
QUICK = {"random_state": 0, "n_resamples": 39}


def adjacency(seed=0):
    """Binary graphs in which the first twelve vertices form a clique from the change on."""
    upper = np.random.default_rng(seed).random((LENGTH, N, N)) < 0.25
    upper[CHANGE:, :12, :12] = True
    upper = np.triu(upper, 1)
    return (upper | upper.swapaxes(1, 2)).astype(float)


def table(seed=0):
    """Whole numbers whose level and correlation rise at the change."""
    rng = np.random.default_rng(seed)
    values = rng.integers(0, 20, (LENGTH, 4))
    values[CHANGE:] += rng.integers(100, 130, (LENGTH - CHANGE, 1))
    return values.astype(float)


@dataclass(frozen=True)
class Case:
    cls: type
    params: dict = field(default_factory=dict)
    positions: bool = False
    graphs: bool = False

    def __str__(self):
        settings = [f"{name}={value}" for name, value in self.params.items()]
        return "-".join(
            [self.cls.__name__, *settings, *[self.takes] * (self.positions or self.graphs)]
        )

    @property
    def takes(self):
        if self.positions:
            return "positions"
        tables = get_tags(self.cls()).input_tags.two_d_array and not self.graphs
        return "table" if tables else "graphs"

    @property
    def is_detector(self):
        return hasattr(self.cls, "detect")

    def has(self, parameter):
        return parameter in self.cls().get_params()

    def make(self, **changes):
        quick = {name: value for name, value in QUICK.items() if self.has(name)}
        return self.cls(**quick | QUICKER.get(self.cls, {}) | self.params | changes)

    def raw(self, seed=0):
        return table(seed) if self.takes == "table" else adjacency(seed)

    def label(self, raw, names=NAMES):
        """The estimator's input from an array, with dates and names."""
        times, names = pd.date_range(DAYS[0], periods=len(raw)), names[: raw.shape[1]]
        if self.takes == "table":
            return pd.DataFrame(raw, times, names)
        graphs = sg.GraphSeries(raw, times=times, vertices=names)
        return sg.MASEEmbedder(n_components=1).fit_transform(graphs) if self.positions else graphs

    def data(self, seed=0):
        return self.label(self.raw(seed))

    def pipeline(self):
        """A whole Pipeline around the estimator, and its input."""
        if self.is_detector:
            before = {
                "table": sg.GraphInvariantSeries(["size", "triangles"]),
                "graphs": sg.EdgeWeightScaler(),
                "positions": sg.MASEEmbedder(),
            }
            graphs = sg.GraphSeries(adjacency(), times=DAYS, vertices=NAMES)
            return make_pipeline(before[self.takes], self.make()), graphs
        gives_graphs = isinstance(self.make().fit_transform(self.data()), sg.GraphSeries)
        after = sg.FusionDetector if gives_graphs else sg.ControlChartDetector
        # The low threshold makes sure that there are alarms to compare.
        step = self.make(align="end") if self.has("align") else self.make()
        return make_pipeline(step, after(window=5, threshold=0.5)), self.data()


QUICKER = {sg.EmbeddingBootstrapDetector: {"alpha": 0.1, "n_resamples": 10}}
DEFAULTS = [
    Case(getattr(module, name)) for module in (transformers, detectors) for name in module.__all__
]
VARIANTS = [
    Case(sg.SlidingCorrelationGraphs, {"window": 8, "align": "end", "weighted": True}),
    Case(sg.SlidingCorrelationGraphs, {"window": 9, "step": 2, "method": "spearman"}),
    Case(sg.EdgeWeightScaler, {"method": "log"}),
    Case(sg.GraphInvariantSeries, {"invariants": ("clique_number", "scan", "triangles")}),
    Case(sg.GraphDistanceSeries, {"metric": "deltacon"}),
    Case(sg.GraphDistanceSeries, {"metric": "laplacian"}),
    Case(sg.MASEEmbedder, {"span": None}),
    Case(sg.MASEEmbedder, {"span": 3, "n_components": 1, "n_joint_components": 3}),
    Case(sg.OmnibusEmbedder, {"span": None, "n_components": 2}),
    Case(sg.AutoDetector, graphs=True),
    Case(sg.AutoDetector, {"views": ("ties", "local"), "period": 2}, graphs=True),
    Case(sg.NEDMDetector, {"method": "sieve", "order": 0}),
    Case(sg.NEDMDetector, {"period": 2}),
    Case(sg.SpectralCUSUM, {"window": 16}),
    Case(sg.ScanStatisticDetector, {"locality": "phi", "weighted": True, "threshold": 3}),
    Case(sg.ScanStatisticDetector, {"k": 0, "vertex_window": 0, "period": 2}),
    Case(sg.ScanStatisticDetector, {"direction": "all", "alternative": "two-sided"}),
    Case(sg.FusionDetector, {"invariant": "scan", "alternative": "two-sided"}),
    Case(sg.FusionDetector, {"invariant": "triangles", "weights": "learn"}),
    Case(sg.ControlChartDetector, {"alternative": "two-sided", "period": 2}),
    Case(sg.ControlChartDetector, {"window": None, "threshold": 3}),
    Case(sg.ControlChartDetector, {"threshold": 2}, positions=True),
]
CASES = DEFAULTS + VARIANTS


def cases(keep=lambda case: True, among=CASES):
    """Run a test on each case that `keep` accepts."""
    chosen = [case for case in among if keep(case)]
    assert chosen
    return pytest.mark.parametrize("case", chosen, ids=str)


def apply(fitted, X):
    return fitted.detect(X) if hasattr(fitted, "detect") else fitted.transform(X)


def run(estimator, X, y=LABELS):
    return apply(estimator.fit(X, y), X)


def numbers(result):
    """What a result says, as arrays with time on the first axis."""
    if not isinstance(result, sg.Detection):
        return {"values": np.asarray(result)}
    pvalues = np.full(len(result.timeline), np.nan)
    pvalues[result.indices] = result.pvalues
    arrays = {"statistic": result.statistic, "pvalues": pvalues}
    if result.vertex_scores is not None:
        arrays["vertex_scores"] = result.vertex_scores
    return arrays


def assert_same(result, expected, tolerance=0.0):
    got, expected = (one if isinstance(one, dict) else numbers(one) for one in (result, expected))
    assert got.keys() == expected.keys()
    for name in got:
        assert_allclose(got[name], expected[name], tolerance, tolerance, err_msg=name)
