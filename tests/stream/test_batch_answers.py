"""However a series is cut, and though the stream is stored in between, it answers as the batch."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skgraphcp as sg
from skgraphcp import (
    ControlChartDetector,
    EdgeWeightScaler,
    FusionDetector,
    GraphDistanceSeries,
    GraphInvariantSeries,
    GraphSeries,
    MASEEmbedder,
    OmnibusEmbedder,
    ScanStatisticDetector,
    SlidingCorrelationGraphs,
    Stream,
)
from skgraphcp.base import BaseMonitor

LENGTH = 70


class Degrees(BaseMonitor):
    def measure(self, graphs):
        return [matrix.sum(axis=1) for matrix in graphs]


class Turnover(BaseMonitor):
    """Looks back two graphs, and so has no value at first."""

    def measure(self, graphs):
        dense = graphs.to_numpy()
        return np.r_[np.nan, np.nan, abs(dense[2:] - dense[:-2]).sum(axis=(1, 2))][: len(dense)]


def smoothed(X):
    return pd.DataFrame(X).rolling(3).mean()


def after(*steps, last=ControlChartDetector, **fixed):
    return lambda **options: make_pipeline(*steps, last(**{"window": 5} | options | fixed))


scan = partial(ScanStatisticDetector, vertex_window=5, window=5)
sizes = GraphInvariantSeries(["size", "triangles"])
windows = partial(SlidingCorrelationGraphs, window=6, align="end")
OF_GRAPHS = {
    "scan": scan,
    "weighted scan": partial(scan, weighted=True, k=2),
    "phi": partial(scan, locality="phi", weighted=True),
    "scan of differences": partial(scan, vertex_window=1, window=1),
    "scan of counts": partial(scan, vertex_window=0, window=0),
    "the paper's scan": partial(scan, threshold=1.0),
    "fusion": partial(FusionDetector, window=5, weighted=True),
    "fused maximum": partial(FusionDetector, window=5, invariant="scan"),
    "own monitor": partial(Degrees, window=5),
    "own monitor that looks back": partial(Turnover, window=5),
    "scaled scan": after(EdgeWeightScaler(), last=scan, weighted=True),
    "invariants": after(sizes),
    "frozen invariants": after(sizes, window=None, period=None),
    "standardised invariants": after(sizes, StandardScaler()),
    "distances": after(GraphDistanceSeries(metric="deltacon")),
    "union": after(make_union(sizes, GraphDistanceSeries())),
    "mase": after(MASEEmbedder(span=3)),
    "frozen mase": after(MASEEmbedder(span=None), window=None, period=None),
    "omnibus": after(OmnibusEmbedder(), norm="spectral"),
}
OF_SIGNALS = {
    "chart": partial(ControlChartDetector, window=5),
    "imputed": after(SimpleImputer(), overlap=0),
    "smoothed": after(FunctionTransformer(smoothed)),
    "correlation scan": after(windows(), last=scan),
    "correlation fusion": after(windows(step=2, weighted=True), last=FusionDetector, weighted=True),
    "correlation invariants": after(windows(step=7, method="spearman"), sizes, period=None),
    "correlation mase": after(windows(density=0.4), MASEEmbedder()),
}
# A user's own code cannot go into a saved file.
PICKLED = {"own monitor", "own monitor that looks back", "smoothed", "union"}
QUICK = ("weighted scan", "own monitor that looks back", "correlation fusion")


def rough_graphs(rng):
    """Categories, idle phases, bursts, repeats and gaps: whatever a monitor has a rule for."""
    rate = rng.choice([0.01, 0.15]) * np.resize([1, 1, rng.choice([0, 0.2, 1])], LENGTH)
    rate[rng.integers(LENGTH, size=4)] = rng.choice([0.6, 5], 4)
    counts = rng.poisson(np.triu(np.ones((2, 1, 10, 10)), 1) * rate[:, None, None]).astype(float)
    counts[:, 50] = counts[:, 49]
    counts[:, 1:][:, rng.random(LENGTH - 1) < rng.choice([0, 0.1])] = np.nan
    times = pd.date_range("2024-01-01", periods=LENGTH, tz="Europe/Oslo")
    return GraphSeries.from_layers(counts + counts.swapaxes(2, 3), times=times)


def rough_signals(rng):
    values = rng.standard_t(3, (LENGTH, 5)) + 8 * (rng.random((LENGTH, 1)) < 0.05)
    values[:, 0] = rng.random(LENGTH) < 0.1
    values[1:][rng.random(LENGTH - 1) < rng.choice([0, 0.1])] = np.nan
    values[rng.random(values.shape) < rng.choice([0, 0.02])] = np.nan
    return pd.DataFrame(values, columns=list("abcde")) if rng.random() < 0.5 else values


def check(name, seed, cuts, options, path):
    rng = np.random.default_rng(seed)
    X = rough_graphs(rng) if name in OF_GRAPHS else rough_signals(rng)
    estimator = (OF_GRAPHS | OF_SIGNALS)[name](alpha=0.1, **options)
    stream, parts = Stream(estimator), []
    for start, stop in zip([0, *cuts], [*cuts, LENGTH], strict=True):
        parts.append(stream.update(X[start:stop]))
        if name in PICKLED:
            stream = pickle.loads(pickle.dumps(stream))
        else:
            sg.save(stream, path)
            stream = sg.load(path)
    seen = X.observed if name in OF_GRAPHS else ~np.isnan(np.asarray(X)).all(axis=1)
    if stream.estimator_ is None:
        assert stream.warm_up_ > seen.sum() > 45 and not any(map(len, parts))
        return 0
    warm_up = X[: np.flatnonzero(seen)[stream.warm_up_ - 1] + 1]
    batch, parts = (
        sg.detect(clone(estimator).fit(warm_up), X),
        [p for p in parts if len(p.timeline)],
    )

    def streamed(field):
        return np.concatenate([getattr(one, field) for one in parts])

    assert_array_equal(streamed("indices"), batch.indices)
    assert_allclose(streamed("pvalues"), batch.pvalues, 1e-6)
    assert_allclose(streamed("statistic"), batch.statistic, 1e-6, 1e-9)
    assert [time for one in parts for time in one.times] == list(batch.times)
    if np.ndim(batch.threshold):
        assert_allclose(streamed("threshold"), batch.threshold, 1e-6, 1e-9)
    if batch.vertex_scores is not None:
        assert_allclose(streamed("vertex_scores"), batch.vertex_scores, 1e-6, 1e-6)
    if batch.chart is not None:
        assert_array_equal(pd.concat([one.chart for one in parts])["run"], batch.chart["run"])
    return len(batch)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "examples"),
    [(name, 2) for name in QUICK]
    + [pytest.param(name, 3, marks=pytest.mark.slow) for name in OF_GRAPHS | OF_SIGNALS],
)
def test_any_cuts_give_the_batchs_answer(name, examples, tmp_path):
    @settings(max_examples=examples, deadline=None, derandomize=True, database=None)
    @given(
        st.integers(0, 2**32 - 1),
        st.sampled_from([None, 3]),
        st.sampled_from(["two-sided", "greater"]),
        st.lists(st.integers(1, LENGTH - 2), min_size=2, max_size=4),
    )
    def holds(seed, period, alternative, cuts):
        # Each cut has a neighbour, so that some pieces are a single time.
        cuts = sorted({*cuts, *(cut + 1 for cut in cuts), 20 + seed % 45})
        check(name, seed, cuts, {"period": period, "alternative": alternative}, tmp_path / "s")

    holds()


@pytest.mark.slow
def test_one_time_after_another_gives_the_batchs_alarms(tmp_path):
    assert check("weighted scan", 0, range(1, LENGTH), {}, tmp_path / "s") >= 2
