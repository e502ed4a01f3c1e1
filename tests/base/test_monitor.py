"""What every monitor promises, and BaseMonitor as an outside author meets it."""

import pickle

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp._stats.monitoring.past import Past
from skgraphcp._stats.monitoring.scan import expected_skew
from skgraphcp.base import BaseMonitor
from skgraphcp.model_selection import PerSeries
from tests.helpers import assert_rate, random_graphs

N = 24


class Strength(BaseMonitor):
    """No constructor of its own, and a value for each vertex."""

    def measure(self, graphs):
        return graphs.to_numpy().sum(axis=2)


class Busy(BaseMonitor):
    def __init__(self, *, degree=8, alpha=0.01):
        self.degree, self.alpha = degree, alpha

    def measure(self, graphs):
        return [(graph.sum(axis=1) >= self.degree).sum() for graph in graphs]


class Told(BaseMonitor):
    def __init__(self, *, values=None, alpha=0.01):
        self.values, self.alpha = values, alpha

    def measure(self, graphs):
        return self.values


MONITORS = {
    "own": lambda **settings: Strength(**settings),
    "scan": lambda **settings: sg.ScanStatisticDetector(weighted=True, **settings),
    "fusion": lambda **settings: sg.FusionDetector(weighted=True, **settings),
    "chart": lambda **settings: make_pipeline(
        sg.GraphInvariantSeries("size"), sg.ControlChartDetector(**settings)
    ),
}
each_monitor = pytest.mark.parametrize("name", MONITORS)


def sample(seed, densities, weights=None, burst=None):
    """One graph for each density. At the time `burst`, half of the vertices form a clique."""
    rng = np.random.default_rng(seed)
    A = 1.0 * (rng.random((len(densities), N, N)) < np.reshape(densities, (-1, 1, 1)))
    if burst is not None:
        A[burst, : N // 2, : N // 2] = 1
    A = np.triu(A * (weights(rng, A.shape) if weights else 1), 1)
    return A + A.swapaxes(1, 2)


def alarms(monitor, series):
    """Whether each tested time of each series has an alarm."""
    found = [sg.detect(monitor, X) for X in series]
    return np.array([(one.statistic > one.threshold)[np.isfinite(one.statistic)] for one in found])


@each_monitor
@pytest.mark.parametrize("side", ["greater", "less", "two-sided"])
def test_alpha_holds_and_the_pvalues_agree_with_it(name, side):
    monitor, series = MONITORS[name](alpha=0.1, alternative=side), range(10)
    found = [sg.detect(monitor, sample(seed, [0.2] * 160)) for seed in series]
    labels = [np.isin(np.arange(20, 160), one.indices) for one in found]
    assert_rate(labels, 0.075, 0.115)
    pvalues = np.concatenate([one.pvalues for one in found])
    assert 0.09 < pvalues.max() <= 0.1 + 1e-9


@pytest.mark.parametrize("name", ["own", "scan", "fusion"])
@pytest.mark.parametrize(
    "weights",
    [lambda rng, shape: rng.lognormal(0, 2, shape), lambda rng, shape: 1 + rng.pareto(1.5, shape)],
    ids=["lognormal", "Pareto"],
)
@pytest.mark.slow
def test_alpha_holds_with_heavy_weights(name, weights):
    series = (sample(seed, [0.15] * 100, weights) for seed in range(30))
    assert_rate(alarms(MONITORS[name](), series), 0.004, 0.015)


@each_monitor
def test_alpha_holds_with_memory(name):
    levels = lfilter([0.44], [1, -0.9], np.random.default_rng(0).normal(size=(12, 200)))
    series = (sample(seed, 0.3 + 0.1 * level) for seed, level in enumerate(levels))
    assert_rate(alarms(MONITORS[name](alpha=0.05), series), 0.025, 0.06)


@pytest.mark.parametrize(
    "steps",
    [
        [sg.FusionDetector(alpha=0.05)],
        [sg.GraphInvariantSeries("size"), sg.ControlChartDetector(alpha=0.05)],
        [sg.ScanStatisticDetector(alpha=0.001)],
    ],
)
def test_overlapping_windows_are_allowed_for_from_the_first_test(steps):
    signals = np.random.default_rng(0).normal(size=(54, 12))
    graphs = sg.SlidingCorrelationGraphs(align="end").fit_transform(signals)
    limits = [
        sg.detect(make_pipeline(*steps), sg.GraphSeries(graphs, overlap=overlap)).threshold
        for overlap in (29, 0)
    ]
    first = np.isfinite(limits[0]).argmax()
    assert limits[0][first] > 1.03 * limits[1][first]


@each_monitor
@pytest.mark.parametrize("night", [0, 0.003])
def test_idle_nights_change_nothing_by_day(name, night):
    """The same days give nearly the same limits, with nights between them or without."""
    by_day = np.tile([False] * 16 + [True] * 8, 26)
    A = sample(0, np.where(by_day, 0.15, night), burst=-3)
    found = sg.detect(MONITORS[name](period=24), A)
    alone = sg.detect(MONITORS[name](period=8), A[by_day])
    np.testing.assert_allclose(found.threshold[by_day], alone.threshold, rtol=0.03)
    assert len(A) - 3 in found.indices
    assert_rate(np.isin(np.arange(24 * 20, len(A) - 3), found.indices), high=0.015)


@each_monitor
@pytest.mark.parametrize("gap", [3, 15])
def test_a_complete_graph_hides_no_later_burst(name, gap):
    series = [sample(seed, [0.1] * 40 + [1] + [0.1] * gap, burst=-1) for seed in range(10)]
    found = alarms(MONITORS[name](), series)
    assert found[:, -1 - gap].all()
    assert found[:, -1].sum() >= 9


@pytest.mark.parametrize(
    "before",
    [
        [],
        [sg.GraphInvariantSeries()],
        [sg.GraphDistanceSeries()],
        [sg.MASEEmbedder()],
        [sg.OmnibusEmbedder()],
    ],
)
@pytest.mark.parametrize("period", [None, 2])
@pytest.mark.parametrize("density", [0, 0.6])
def test_no_alarm_comes_inside_a_run_of_identical_graphs(before, period, density):
    A = sample(0, [0.2] * 45 + [density] * 15)
    A[45:] = A[45]
    kinds = [sg.ControlChartDetector] if before else [sg.ScanStatisticDetector, Strength]
    for kind in kinds:
        monitor = kind(alpha=0.3, alternative="two-sided", period=period)
        indices = sg.detect(make_pipeline(*before, monitor), A).indices
        # A distance first shows the run at its second graph, where it falls to 0.
        assert indices.max() <= 45 + isinstance([None, *before][-1], sg.GraphDistanceSeries)


def test_a_statistic_of_0_is_no_alarm():
    values = np.r_[np.tile([1.0, -1.0], 10), 0]
    found = sg.detect(Told(values=values, alpha=0.9), random_graphs(0, 21, 8, 0.5))
    assert found.statistic[20] == 0
    assert 18 in found.indices
    assert 20 not in found.indices


@each_monitor
@pytest.mark.parametrize("period", [None, 3])
def test_later_graphs_change_no_earlier_result(name, period):
    densities = np.tile([0.2, 0.02, 0.2], 40)
    densities[[66, 90]] = 1
    A = sample(0, densities, lambda rng, shape: rng.lognormal(0, 1, shape))
    monitor = MONITORS[name](period=period, alternative="two-sided")
    whole = sg.detect(monitor, A)
    for stop in (67, 70, 91):
        part = sg.detect(monitor, A[:stop])
        np.testing.assert_allclose(part.statistic, whole.statistic[:stop])
        np.testing.assert_allclose(part.threshold, whole.threshold[:stop])


def test_the_statistic_and_vertex_scores_equal_their_definitions():
    A = sample(0, [0.2] * 31, burst=30)
    found, degrees = sg.detect(Strength(), A), A.sum(axis=2)
    totals = degrees.sum(axis=1)
    assert found.indices[-1] == 30
    expected = (totals[30] - totals[20:30].mean()) / totals[20:30].std(ddof=1)
    assert found.statistic[30] == pytest.approx(expected)
    np.testing.assert_allclose(found.vertex_scores[30], degrees[30] - degrees[20:30].mean(axis=0))
    assert set(found.top_vertices(30, 8)) <= set(range(N // 2))


def test_it_is_tuned_in_a_pipeline_and_survives_pickling():
    Xs = [5 * sample(seed, [0.1] * 40, burst=30) for seed in range(4)]
    ys = [1 * (np.arange(40) == 30)] * 4
    pipeline = make_pipeline(sg.EdgeWeightScaler(method="binary"), Busy())
    search = GridSearchCV(PerSeries(pipeline), {"estimator__busy__degree": [0, 8, 30]}, cv=2)
    assert search.fit(Xs, ys).best_params_ == {"estimator__busy__degree": 8}
    copy = pickle.loads(pickle.dumps(clone(pipeline).fit(Xs[0])))
    assert copy.predict(Xs[1])[30]


def test_unobserved_times_and_nan_are_skipped():
    A, values = random_graphs(0, 30, 8, 0.5), np.random.default_rng(0).normal(size=29)
    A[3], values[[14, 25]] = np.nan, (np.nan, 50)
    found = sg.detect(Told(values=values), A)
    assert np.flatnonzero(np.isnan(found.statistic)).tolist() == [*range(11), 15]
    assert 26 in found.indices


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (None, r"Told.measure must return numbers of shape \(20,\) or \(20, 8\)"),
        (np.zeros(19), r"one row for each graph, but returned \(19,\)"),
        (np.zeros((20, 3)), r"returned \(20, 3\)"),
        (["many"] * 20, "returned a list"),
        (np.r_[np.zeros(19), np.inf], "infinity, first at 19"),
        (np.full(20, np.nan), "needs at least 11"),
    ],
)
def test_a_bad_measurement_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        Told(values=values).fit_predict(random_graphs(0, 20, 8, 0.5))


def test_a_missing_measure_is_named():
    with pytest.raises(NotImplementedError, match="must define measure"):
        BaseMonitor().fit_predict(random_graphs(0, 20, 8, 0.5))


@pytest.mark.parametrize("name", ["fusion", "chart"])
def test_a_smooth_past_is_taken_for_memory(name):
    """The same graphs give a higher limit when each resembles the one before."""
    A = sample(0, [0.3] * 12)
    smooth = A[np.argsort(A.sum(axis=(1, 2)))]
    limits = [sg.detect(MONITORS[name](window=11), X).threshold[11] for X in (smooth, A)]
    assert limits[0] > 1.05 * limits[1]


def test_the_scan_expects_a_heavier_maximum_of_scores_with_memory():
    plain = np.random.default_rng(0).normal(size=(60, 50))
    smooth = lfilter([0.6], [1, -0.8], plain, axis=0)
    seen = np.ones((60, 50), bool)
    skews = [expected_skew(one, seen, np.ones(60), 10, Past())[-1] for one in (smooth, plain)]
    assert skews[0] > skews[1] + 0.1
