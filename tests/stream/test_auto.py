"""AutoDetector in a stream."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.pipeline import make_pipeline

import skgraphcp as sg
from skgraphcp import AutoDetector, GraphSeries, Stream, datasets


def graphs(volume, seed=0, n=30):
    rng = np.random.default_rng(seed)
    half = np.triu(rng.random((len(volume), n, n)) < 0.2 * np.reshape(volume, (-1, 1, 1)), 1)
    return GraphSeries(1.0 * (half | half.swapaxes(1, 2)))


def reports(X, detector=None, **options):
    found = Stream(detector or AutoDetector(), **options).update(X)
    return list(zip(found.indices.tolist(), found.noticed.tolist(), strict=True))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 5))]
)
def test_a_doubling_of_density_is_reported_once_within_three_snapshots(seed):
    X, _ = datasets.make_block_changes(
        50, changes=30, kind="density", strength=1, random_state=seed
    )
    ((index, noticed),) = reports(X)
    assert index == 30 and noticed <= 32


def test_a_brief_episode_is_one_report_and_a_long_one_two():
    volume = np.repeat([1, 0, 1, 2.5, 1], [25, 5, 20, 25, 5])
    assert [index for index, _ in reports(graphs(volume), AutoDetector(views="volume"))] == [
        25,
        50,
        75,
    ]


def test_a_change_is_dated_to_before_the_update_that_notices_it():
    """One odd value of a signal may be an outlier, so a new level takes a few rows to show."""
    values = np.random.default_rng(0).normal(size=(70, 3)) + 4 * (np.arange(70) >= 50)[:, None]
    X = pd.DataFrame(values, np.arange(70) + 1900)
    stream = Stream(AutoDetector(views="level")).partial_fit(X[:50])
    found = next(one for t in range(50, 70) if len(one := stream.update(X[t : t + 1])))
    (row,) = found.to_frame().itertuples()
    assert row.time == 1950 < row.noticed == X.index[stream.n_times_ - 1]
    assert found.strengths[0] > found.threshold and found.pvalues[0] < 0.05
    assert stream.explain(found)[0].summary.startswith("From 1950, the level of")


def test_a_burst_is_noticed_at_once_with_its_members():
    X, _, members = datasets.make_chatter(
        41, changes=40, q=0.9, random_state=0, return_vertices=True
    )
    found = Stream(AutoDetector(views="local")).update(X)
    assert found.noticed.tolist() == [40]
    assert set(found.top_vertices(40)) <= set(np.ravel(members))


def test_a_cycle_is_learned_and_a_busy_weekend_stands_out():
    volume = np.resize([1, 1, 1, 1, 1, 0.2, 0.2], 70)
    volume[61] = 1
    found = Stream(AutoDetector(views="volume")).update(graphs(volume))
    assert (found.indices.tolist(), found.period) == ([61], 7)


@pytest.mark.slow
def test_the_week_is_learned_from_hourly_graphs_though_the_window_is_shorter():
    day = np.repeat([0.1, 1, 0.1], [8, 10, 6])
    volume = np.resize(np.outer([1, 1, 1, 1, 1, 0.15, 0.15], day), 168 * 4)
    assert Stream(AutoDetector(views="volume")).update(graphs(volume)).period == 168


def test_hourly_dates_ask_for_three_days_of_warm_up():
    X = GraphSeries(graphs(np.ones(30)), times=pd.date_range("2024-01-01", periods=30, freq="h"))
    assert Stream(AutoDetector()).partial_fit(X).warm_up_ == 72


def rough(kind):
    rng = np.random.default_rng(0)
    if kind == "signals":
        values = rng.normal(size=(110, 3)) + np.repeat([0, 3, -2], [55, 30, 25])[:, None]
        return pd.DataFrame(np.where(rng.random((110, 3)) < 0.05, np.nan, values))
    dense = graphs(np.repeat([1, 1.8, 0, 1.8], [28, 14, 2, 8])).to_numpy()
    dense[[5, 29, 30, 47]] = np.nan
    return GraphSeries(dense)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["graphs", "signals"])
def test_the_answer_does_not_follow_the_cuts(kind, tmp_path):
    X, detector = rough(kind), AutoDetector(alpha=0.5)
    stream = Stream(detector)
    whole = stream.update(X)
    told, parts, summaries = [why.summary for why in stream.explain(whole)], [], []
    stream, cuts = Stream(detector), np.cumsum(np.resize([19, 1, 9, 2, 1], 20))
    for start, stop in zip([0, *cuts], cuts, strict=False):
        parts.append(stream.update(X[start:stop]))
        summaries += [why.summary for why in stream.explain(parts[-1])]
        sg.save(stream, tmp_path / "state")
        stream = sg.load(tmp_path / "state")
    cut = pd.concat([one.to_frame() for one in parts if len(one)], ignore_index=True)
    pd.testing.assert_frame_equal(cut.drop(columns="stop"), whole.to_frame().drop(columns="stop"))
    assert len(whole) >= 2 and summaries == told


@pytest.mark.parametrize(
    "X",
    [np.zeros((60, 2)), np.zeros((30, 3, 3)), np.ones((30, 2, 2)), np.full((60, 1), 7.0)],
    ids=["flat signals", "empty graphs", "one edge", "one flat signal"],
)
def test_a_series_that_never_moves_is_quiet(X):
    assert reports(X) == []


@pytest.mark.slow
def test_a_transformer_may_be_a_view_or_a_step():
    X = graphs(np.repeat([1, 2], [28, 6]))
    assert reports(X, AutoDetector(views=[sg.GraphInvariantSeries("size")]))[0][0] == 28
    assert reports(X, make_pipeline(sg.EdgeWeightScaler(), AutoDetector())) == [(28, 28)]


@pytest.mark.slow
def test_the_rate_of_false_alarms_holds_on_nulls_that_did_not_shape_the_method(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples" / "benchmarks")
    import null_zoo

    sys.modules.pop("null_zoo")
    alpha, alarms, times = 0.25, 0, 0
    for seed, make in enumerate(null_zoo.HELD_OUT.values()):
        found = Stream(AutoDetector(alpha=alpha)).update(make(np.random.default_rng(seed), 180))
        alarms, times = alarms + len(found), times + np.isfinite(found.statistic).sum()
    assert times > 1000 and alarms <= stats.poisson.ppf(0.99, alpha * times / 100)


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2))])
@pytest.mark.parametrize(("level", "expected"), [(0, [55]), (-4, [55, 85]), (8, [55, 85])])
def test_only_a_move_back_to_the_old_level_is_a_return(level, expected, seed):
    noise = np.random.default_rng(seed).normal(size=(100, 3))
    X = noise + np.repeat([0, 3, level], [55, 30, 15])[:, None]
    assert Stream(AutoDetector(alpha=0.5)).update(X).indices == pytest.approx(expected, abs=1)
