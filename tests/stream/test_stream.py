import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skgraphcp as sg
from skgraphcp import ControlChartDetector, FusionDetector, GraphSeries, Stream, datasets
from skgraphcp.base import BaseMonitor

CHATTER = datasets.make_chatter(60, n_vertices=40, changes=42, q=1.0, random_state=0)[0]
VALUES = np.random.default_rng(0).normal(size=(400, 2))


class Centred(BaseMonitor):
    def measure(self, graphs):
        sizes = np.array([matrix.nnz for matrix in graphs])
        return sizes - sizes.mean()


class Fragile(BaseMonitor):
    def measure(self, graphs):
        return [1 / matrix.nnz for matrix in graphs]


def chart_of(*steps):
    return make_pipeline(*steps, ControlChartDetector())


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (sg.NEDMDetector(), "NEDMDetector needs the future"),
        (sg.SpectralCUSUM(), "SpectralCUSUM needs the future"),
        (sg.EmbeddingBootstrapDetector(), "EmbeddingBootstrapDetector needs the future"),
        (chart_of(sg.OmnibusEmbedder(span=None)), "OmnibusEmbedder needs the future"),
        (make_pipeline(sg.SlidingCorrelationGraphs(), FusionDetector()), "Graphs needs.*'end'"),
        (sg.AutoDetector(views=[sg.SlidingCorrelationGraphs()]), "Graphs needs.*'end'"),
        (sg.AutoDetector(max_changes=2), "max_changes=None"),
        (FusionDetector(weights="learn"), "Fit it first"),
        (FusionDetector(window=1), "window must be"),
    ],
)
def test_what_cannot_run_is_refused_before_any_data(estimator, message):
    with pytest.raises(ValueError, match=message):
        Stream(estimator).update()


def test_a_users_step_that_looks_ahead_is_found_out():
    with pytest.raises(ValueError, match=r"Centred.measure cannot run .* needs the future"):
        Stream(Centred()).update(CHATTER)
    ahead = FunctionTransformer(lambda X: pd.DataFrame(X).rolling(3, center=True).mean())
    with pytest.raises(ValueError, match=r"FunctionTransformer cannot run .* needs the future"):
        Stream(chart_of(ahead)).update(VALUES)


def test_a_step_that_reaches_further_back_than_is_kept_is_never_silently_wrong():
    pipe = chart_of(FunctionTransformer(lambda X: pd.DataFrame(X).rolling(150, 1).mean()))
    stream = Stream(pipe).partial_fit(VALUES[:300])
    with pytest.raises(ValueError, match=r"more than 128 times earlier.*warm_up"):
        stream.update(VALUES[300:])
    found = Stream(pipe, warm_up=200).partial_fit(VALUES[:300]).update(VALUES[300:])
    assert_allclose(found.statistic, sg.detect(pipe, VALUES).statistic[300:])


def test_an_update_that_fails_midway_leaves_the_stream_as_it_was():
    stream = Stream(Fragile()).partial_fit(CHATTER[:30])
    before = pickle.dumps(stream)
    with pytest.raises(ZeroDivisionError):
        stream.update([nx.path_graph(50), nx.empty_graph(50)])
    assert pickle.dumps(stream) == before
    expected = sg.detect(Fragile(), CHATTER).statistic[30:]
    assert_allclose(stream.update(CHATTER[30:]).statistic, expected)


def test_a_detection_speaks_in_positions_from_the_start():
    X = GraphSeries(CHATTER, times=pd.date_range("2024-01-01", periods=60))
    monitor = sg.ScanStatisticDetector(alpha=0.001)
    stream, batch = Stream(monitor).partial_fit(X[:40]), sg.detect(monitor, X)
    found = stream.update(X[40:])
    assert (found.offset, found.indices.tolist(), found.noticed.tolist()) == (40, [42], [42])
    pd.testing.assert_frame_equal(found.to_frame().drop(columns="noticed"), batch.to_frame())
    (why,), (expected,) = stream.explain(found), sg.explain(batch, X)
    assert (why.summary, why.index, why.interval) == (expected.summary, 42, expected.interval)
    assert_array_equal(why.before, expected.before)
    assert list(stream.times_at(why.interval)) == list(X.times[list(why.interval)])
    stream.update(GraphSeries(X, times=X.times + pd.Timedelta("60D"))[:35])
    with pytest.raises(ValueError, match="before the next update"):
        stream.explain(found)


def test_an_alarm_after_a_long_gap_is_explained_by_the_times_before_it():
    stream = Stream(sg.ScanStatisticDetector()).partial_fit(CHATTER[:42])
    for _ in range(3):
        stream.update([None] * 40)
    (why,) = stream.explain(stream.update(CHATTER[42]))
    assert (why.index, why.before[-1]) == (162, 41)


def test_the_warm_up_waits_for_signals_that_begin_with_gaps():
    values = VALUES[:120].copy()
    values[:70, 0] = np.nan
    pipe = make_pipeline(sg.SlidingCorrelationGraphs(window=9, align="end"), FusionDetector())
    assert_allclose(Stream(pipe).update(values).statistic, sg.detect(pipe, values).statistic)
    with pytest.warns(UserWarning, match=r"still warming up after .* two signals share"):
        Stream(pipe).update(VALUES * [1, np.nan])


@pytest.mark.parametrize(
    ("monitor", "X", "message"),
    [
        (FusionDetector(), VALUES[:1], "takes a series of graphs"),
        (ControlChartDetector(), CHATTER[:1], "X holds graphs"),
    ],
)
def test_the_wrong_kind_of_data_is_refused_at_once(monitor, X, message):
    with pytest.raises(ValueError, match=message):
        Stream(monitor).update(X)


def test_alarms_in_the_warm_up_are_reported_when_it_ends():
    stream = Stream(sg.ScanStatisticDetector(alpha=0.001), warm_up=50)
    assert not len(stream.update(CHATTER[:49]).timeline) and stream.estimator_ is None
    found = stream.update(CHATTER[49:])
    assert (found.indices.tolist(), found.noticed.tolist(), stream.warm_up_) == ([42], [49], 50)


@pytest.mark.parametrize("wrap", [lambda fitted: fitted, FrozenEstimator])
def test_a_fitted_estimator_is_used_as_it_is_and_left_alone(wrap):
    pipe = make_pipeline(sg.MASEEmbedder(span=None), ControlChartDetector(window=None))
    before = pickle.dumps(pipe.fit(CHATTER[:35]))
    stream = Stream(wrap(pipe))
    assert_allclose(stream.update(CHATTER).statistic, sg.detect(pipe, CHATTER).statistic)
    assert len(stream.update(nx.complete_graph(45))) == 1  # It has five new vertices.
    assert pickle.dumps(pipe) == before


def test_graphs_may_come_singly_in_any_form():
    forms = (lambda g: g, lambda g: g.toarray(), nx.from_scipy_sparse_array, lambda g: [g])
    stream = Stream(FusionDetector())
    found = [stream.update(forms[(t + 1) % 4](graph)) for t, graph in enumerate(CHATTER[:20])]
    expected = sg.detect(FusionDetector(), CHATTER[:20]).statistic
    assert_allclose(np.concatenate([one.statistic for one in found]), expected)


def test_a_directed_stream_takes_a_symmetric_graph():
    stream = Stream(sg.ScanStatisticDetector())
    stream.update(np.array([[0, 1], [0, 0]]))
    stream.update(np.zeros((2, 2)))
    assert stream.recent_.directed and stream.n_times_ == 2


def test_rows_of_signals_are_matched_by_name():
    frame = pd.DataFrame(VALUES[:30], pd.date_range("2024-01-01", periods=30), ["a", "b"])
    stream = Stream(ControlChartDetector()).partial_fit(frame[:28])
    found = [stream.update(frame.iloc[28]), stream.update(frame[29:][["b", "a"]])]
    expected = sg.detect(ControlChartDetector(), frame).statistic[28:]
    assert_allclose([one.statistic[0] for one in found], expected)
    assert stream.recent_.equals(frame)
    for bad, message in [
        (frame[29:], "has reached 2024-01-30"),
        (frame[["a"]], "has the signals 'a', 'b'"),
        (VALUES, "earlier times were dates"),
        (CHATTER, "has been given signals"),
    ]:
        with pytest.raises(ValueError, match=message):
            stream.update(bad)


def test_no_alarm_falls_at_a_partly_covered_bin_or_just_after():
    X = GraphSeries(CHATTER)
    X._partial = np.arange(60) == 41
    stream = Stream(sg.ScanStatisticDetector()).partial_fit(X[:42])
    assert 42 not in stream.update(X[42:]).indices


def test_the_state_does_not_grow(tmp_path):
    stream, sizes = Stream(sg.ScanStatisticDetector()), []
    for count in (2, 10):
        for _ in range(count):
            stream.partial_fit(GraphSeries(CHATTER, times=np.arange(60) + stream.n_times_))
        sg.save(stream, tmp_path / "state")
        sizes.append((len(pickle.dumps(stream)), (tmp_path / "state").stat().st_size))
    assert_allclose(sizes[1], sizes[0], 0.05)


def test_only_the_delay_may_change_once_data_has_come():
    stream = Stream(FusionDetector()).set_params(estimator__window=5).partial_fit(CHATTER[:3])
    with pytest.raises(ValueError, match="warm_up cannot change"):
        stream.set_params(warm_up=30)
    assert clone(stream.set_params(delay=0)).n_times_ == 0


@pytest.mark.parametrize(
    "damage", [{"memory": {}}, {"steps": [1]}, {"settings": {"x": 1}}, {"recent": 3}]
)
def test_a_damaged_state_is_refused(damage):
    state = Stream(FusionDetector()).partial_fit(CHATTER)._state()
    with pytest.raises(ValueError, match="The stream's"):
        Stream._from_state(state | damage)


@pytest.mark.parametrize("form", [lambda X: X, np.asarray])
def test_a_fitted_monitor_says_that_it_cannot_test_the_start_of_the_next_batch(form):
    monitor = FusionDetector().fit(form(CHATTER[:40]))
    with pytest.warns(UserWarning, match=r"first 10 times of X were not tested.*Stream"):
        assert not monitor.predict(form(CHATTER[40:]))[2]
    with pytest.raises(ValueError, match="use Stream"):
        monitor.predict(form(CHATTER[40:45]))
    # The same series, shorter or longer, has lost nothing.
    assert monitor.predict(form(CHATTER))[42] and not monitor.predict(form(CHATTER[:12]))[:10].any()


def test_one_row_or_one_graph_is_not_taken_for_many_times():
    frame = pd.DataFrame(VALUES[:5], pd.date_range("2024", periods=5), ["a", "b"])
    for table in (frame, frame.set_axis([0, 1], axis=1)):
        stream = Stream(sg.AutoDetector())
        for _, row in table.iterrows():
            stream.update(row)
        assert_array_equal(stream.recent_, frame)
        assert stream.recent_.index.equals(frame.index)
    stream = Stream(sg.AutoDetector()).partial_fit(nx.to_numpy_array(nx.path_graph(6)))
    assert stream.recent_.shape == (1, 6, 6)
    with pytest.warns(UserWarning, match=r"2 times of one signal.*\(1, 2\)"):
        Stream(sg.AutoDetector()).update(VALUES[0])


def test_explain_points_a_streams_detection_to_the_stream():
    found = Stream(FusionDetector()).partial_fit(CHATTER[:40]).update(CHATTER[40:])
    with pytest.raises(ValueError, match=r"stream\.explain"):
        sg.explain(found, CHATTER)
