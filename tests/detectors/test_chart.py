import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import gamma
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from skgraphcp import (
    ControlChartDetector,
    EdgeWeightScaler,
    GraphInvariantSeries,
    MASEEmbedder,
    SlidingCorrelationGraphs,
    detect,
    read_edges,
)
from skgraphcp.datasets import make_latent_shifts
from tests.helpers import assert_rate


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("norm", ["frobenius", "spectral"])
def test_the_charts_equal_equations_6_to_9(norm):
    positions = noise(0, 20, 7, 2)
    moves = np.diff(positions, axis=0)
    whole = pd.Series(
        [np.nan, *(np.linalg.norm(m, None if norm == "frobenius" else 2) for m in moves)]
    )
    center = whole.rolling(5).mean().shift()
    sigma = whole.diff().abs().rolling(4).mean().shift() / 1.128
    found = detect(ControlChartDetector(window=5, norm=norm, threshold=1), positions)
    np.testing.assert_allclose(found.statistic, (whole - center) / sigma)
    np.testing.assert_allclose(found.chart[["value", "limit"]], np.c_[whole, center + sigma])
    assert found.indices.tolist() == np.flatnonzero(whole > center + sigma).tolist()

    each, c4 = np.linalg.norm(moves, axis=2), np.sqrt(2 / 6) * gamma(3.5) / gamma(3)
    expected = (each[-1] - each[-6:-1].mean()) / (each[-6:-1].std(axis=1, ddof=1).mean() / c4)
    np.testing.assert_allclose(found.vertex_scores[-1], expected)
    assert (found.vertex_flags[-1] == (expected > 1)).all()


def test_enron_matches_the_reference(shared):
    columns = {"time": 0, "source": 1, "target": 2, "time_unit": "s", "vertices": range(184)}
    graphs = read_edges(shared / "data/enron.csv", **columns, freq="MS", start="1998-11-01")
    reference = pd.read_csv(shared / "reference/enron_mase.csv")
    for norm in ("frobenius", "spectral"):
        steps = EdgeWeightScaler(), MASEEmbedder(n_components=2, n_joint_components=4)
        found = detect(make_pipeline(*steps, ControlChartDetector(norm=norm, threshold=3)), graphs)
        np.testing.assert_allclose(found.chart["value"].iloc[1:], reference[norm], atol=1e-4)
    assert found.times.strftime("%Y-%m").tolist() == ["2000-08", "2001-05", "2001-06", "2001-08"]
    assert found.top_vertices(found.indices[-1], 1) == [94]


@pytest.mark.slow
def test_scenario_1():
    pipeline, flagged, areas, false = (
        make_pipeline(MASEEmbedder(), ControlChartDetector()),
        [],
        [],
        [],
    )
    for seed in range(30):
        X, _, (group,) = make_latent_shifts(random_state=seed, return_vertices=True)
        found = detect(clone(pipeline), X)
        flagged.append(np.isin([15, 16], found.indices).any())
        areas.append(roc_auc_score(np.isin(range(100), group), found.vertex_scores[16]))
        false.append(
            pipeline.fit_predict(make_latent_shifts(42, changes=(), random_state=seed)[0])[12:]
        )
    assert_rate(flagged, low=0.9)
    assert np.mean(areas) >= 0.85 - 3 * np.std(areas) / np.sqrt(30)
    assert_rate(false, high=0.015)


@pytest.mark.parametrize("params", [{}, {"window": 5}, {"alternative": "two-sided"}, {"period": 3}])
@pytest.mark.parametrize(("columns", "phi"), [(1, 0.0), (1, 0.6), (3, 0.0)])
def test_alpha_holds_on_a_table(params, columns, phi):
    tables = (lfilter([1], [1, -phi], noise(seed, 440, columns), axis=0) for seed in range(10))
    assert_rate([ControlChartDetector(**params).fit_predict(t)[40:] for t in tables], 0.004, 0.015)


def test_alpha_holds_on_rare_counts():
    counts = (np.random.default_rng(seed).poisson(0.05, 1000) for seed in range(4))
    assert_rate([ControlChartDetector().fit_predict(c)[11:] for c in counts], high=0.015)


@pytest.mark.parametrize(("period", "length"), [(None, 60), (7, 140)])
@pytest.mark.slow
def test_alpha_holds_on_a_short_table_of_bursts(period, length):
    rng, chart, start = (
        np.random.default_rng(0),
        ControlChartDetector(period=period),
        11 * (period or 1),
    )
    tables = rng.exponential(size=(60, length, 3)) * (rng.random((60, length, 3)) < 0.25)
    assert_rate([chart.fit_predict(table)[start:] for table in tables], high=0.015)


def test_a_record_burst_is_judged_by_the_earlier_ones():
    past = np.tile([0, 0, 0, 0, 2.0], 6)
    # Six bursts in 30 values, each half a step of 2 above the origin of 1. A new value exceeds
    # 1 + x with chance 7/31 (1 + x/6)^-6.
    limit = 1 + 6 * ((7 / 31 / 0.01) ** (1 / 6) - 1)
    assert not ControlChartDetector().fit_predict(np.r_[past, 0.99 * limit]).any()
    found = detect(ControlChartDetector(), np.r_[past, 1.01 * limit])
    assert found.indices.tolist() == [30]
    assert found.chart["limit"].iloc[30] == pytest.approx(limit)
    assert found.pvalues[0] == pytest.approx(0.01, rel=0.05)


def test_frozen_limits_come_from_fit_alone():
    training = noise(0, 200)
    chart = ControlChartDetector(window=None, threshold=3).fit(training)
    sigma = np.abs(np.diff(training)).mean() / 1.128
    np.testing.assert_allclose(
        chart.decision_function([0.0, 5.0]), ([0, 5] - training.mean()) / sigma
    )
    assert chart.predict(np.full(30, 9.0)).all()


@pytest.mark.parametrize("length", [12, 100])
@pytest.mark.slow
def test_alpha_holds_for_frozen_limits(length):
    charts = (
        ControlChartDetector(window=None, alpha=0.05).fit(noise(s, length)) for s in range(400)
    )
    assert_rate([chart.predict(noise(1000 + s, 1)) for s, chart in enumerate(charts)], 0.02, 0.075)


@pytest.mark.parametrize("window", [11, None])
def test_alpha_holds_for_each_vertex(window):
    chart = ControlChartDetector(window=window).fit(noise(0, 200, 30, 2))
    positions = noise(1, 200, 30, 2)
    assert_rate(chart.detect(positions).vertex_flags[12::2], 0.005, 0.015)
    positions[100, 4] += 12
    assert chart.detect(positions).vertex_flags[100:102, 4].all()


def test_each_side_and_the_guilty_column():
    table = pd.DataFrame(noise(0, 60, 2), columns=["calls", "texts"])
    table.loc[25, "calls"], table.loc[45, "texts"] = 40, -40
    for side, expected in (("greater", [25]), ("less", [45]), ("two-sided", [25, 45])):
        found = detect(ControlChartDetector(alternative=side, alpha=1e-4), table)
        assert found.indices.tolist() == expected
    assert found.chart["column"].iloc[[25, 45]].tolist() == ["calls", "texts"]
    lines = detect(ControlChartDetector(alternative="less", threshold=9), table["texts"]).chart
    assert np.flatnonzero(lines["value"] < lines["lower"]).tolist() == [45]
    assert lines["limit"].isna().all()


def test_the_run_of_seven():
    values = np.r_[np.tile([1.0, -1.0], 10), np.arange(1, 10) / 10 + 0.2, -3]
    found = detect(ControlChartDetector(window=10), values)
    assert np.flatnonzero(found.chart["run"]).tolist() == [26, 27, 28]
    assert len(found) == 0


def test_a_noise_free_change_is_reported_where_it_is():
    assert detect(ControlChartDetector(), np.repeat([0.1, 0.3], [23, 20])).indices.tolist() == [23]


def test_an_earlier_outlier_or_a_large_offset_changes_no_later_score():
    values = noise(0, 100)
    expected = ControlChartDetector().fit(values).decision_function(values)[40:]
    for other in (np.where(np.arange(100) == 20, 1e12, values), values + 1e10):
        found = ControlChartDetector().fit(other).decision_function(other)[40:]
        np.testing.assert_allclose(found, expected, atol=0.02)


@pytest.mark.slow
def test_alpha_holds_for_limits_frozen_on_rare_counts():
    counts = np.random.default_rng(0).poisson(0.3, (400, 103))
    alarms = [ControlChartDetector(window=None).fit(c[:100]).predict(c[100:]) for c in counts]
    assert_rate(alarms, high=0.01)


def test_frozen_limits_follow_alpha_and_refuse_another_kind_of_input():
    positions = noise(0, 100, 30, 2)
    chart = ControlChartDetector(window=None).fit(positions).set_params(alpha=0.3)
    assert chart.detect(positions).vertex_flags[1:].mean() == pytest.approx(0.3, abs=0.01)
    with pytest.raises(ValueError, match="Fit the chart again"):
        chart.detect(noise(0, 50))


def test_the_overlap_of_a_bare_array_is_given_or_guessed():
    signals = noise(0, 80, 10)
    steps = SlidingCorrelationGraphs(align="end"), GraphInvariantSeries("mean_degree")
    table = make_pipeline(*steps).fit_transform(signals)
    expected = detect(ControlChartDetector(), table).threshold
    for overlap in (29, "auto"):
        found = detect(ControlChartDetector(overlap=overlap), table.to_numpy()).threshold
        np.testing.assert_allclose(found, expected, rtol=0.02)


LAWS = {
    "lognormal": lambda rng: rng.lognormal(0, 1.5, 100),
    "sums of Pareto values": lambda rng: rng.pareto(1.5, (100, 50)).sum(axis=1),
    "Student": lambda rng: rng.standard_t(3, 100),
    "skewed, with memory": lambda rng: np.exp(lfilter([0.6], [1, -0.8], rng.normal(size=100))),
}


@pytest.mark.parametrize("law", LAWS)
def test_alpha_holds_on_heavy_tails(law):
    rng = np.random.default_rng(0)
    alarms = [ControlChartDetector().fit_predict(LAWS[law](rng))[11:] for _ in range(50)]
    assert_rate(alarms, 0.004, 0.015)


@pytest.mark.parametrize("sentinel", [1e9, -999])
def test_a_sentinel_in_the_window_hides_no_burst(sentinel):
    values = noise(0, 80)
    values[64] = 8
    expected = detect(ControlChartDetector(), values)
    values[60] = sentinel
    found = detect(ControlChartDetector(), values)
    assert 64 in found.indices
    assert (found.chart["limit"][62:] < 3 * expected.chart["limit"][62:]).all()


@pytest.mark.parametrize("sentinel", [50, 77])
def test_a_sentinel_among_rare_counts_hides_no_burst(sentinel):
    counts = np.random.default_rng(0).poisson(0.15, (20, 81)).astype(float)
    counts[:, [sentinel, 80]] = 1e6, 12
    assert_rate([ControlChartDetector().fit_predict(row)[80] for row in counts], low=0.9)


def test_a_plain_table_that_fails_to_open_is_an_alarm():
    sales = np.tile([0, 0, 50], 30) + np.tile([0, 0, 1], 30) * noise(0, 90)
    sales[-1] = 0
    assert ControlChartDetector(period=3, alternative="less").fit_predict(sales)[-1]
