"""Other people's steps, gaps and orders of time: a detector is right, or it says so."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skgraphcp as sg
from skgraphcp.base._timeline import warn_about_slipping_cycle
from tests.helpers import assert_rate, random_graphs

DAYS = pd.date_range("2021-03-01", periods=70)


def noise(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def windows(seed=0, **options):
    return sg.SlidingCorrelationGraphs(**options).fit_transform(noise(seed, 200, 10))


def nedm():
    return make_pipeline(sg.GraphInvariantSeries("size"), sg.NEDMDetector(random_state=0))


def cusum():
    return sg.SpectralCUSUM(random_state=0)


@pytest.mark.parametrize("make", [nedm, cusum])
@pytest.mark.parametrize("strip", [sg.GraphSeries.to_numpy, sg.GraphSeries.to_networkx])
def test_the_overlap_of_bare_graphs_is_read_from_their_margins(make, strip):
    graphs = windows()
    expected = sg.detect(make(), graphs).statistic
    np.testing.assert_allclose(sg.detect(make(), strip(graphs)).statistic, expected, rtol=1e-4)


@pytest.mark.parametrize("detector", [sg.ScanStatisticDetector(), sg.FusionDetector()])
def test_a_monitor_reads_it_from_the_lead(detector):
    graphs = windows(align="end")
    expected = sg.detect(detector, graphs).threshold
    np.testing.assert_allclose(
        sg.detect(detector, graphs.to_numpy()).threshold, expected, rtol=0.02
    )


MONITORS = {
    "scan": [sg.ScanStatisticDetector()],
    "fusion": [sg.FusionDetector()],
    "bare graphs": [FunctionTransformer(sg.GraphSeries.to_numpy), sg.FusionDetector()],
    "distances": [sg.GraphDistanceSeries(), sg.ControlChartDetector()],
    "bare table": [
        sg.GraphInvariantSeries(),
        FunctionTransformer(np.array),
        sg.ControlChartDetector(),
    ],
    "positions": [sg.MASEEmbedder(n_components=1), sg.ControlChartDetector()],
}


@pytest.mark.parametrize("name", MONITORS)
@pytest.mark.parametrize(("window", "step"), [(30, 1), (9, 1), (20, 4)])
def test_a_monitor_behind_centred_windows_says_that_it_looks_ahead(name, window, step):
    def run(align):
        graphs = sg.SlidingCorrelationGraphs(window=window, step=step, align=align)
        make_pipeline(graphs, *MONITORS[name]).fit_predict(noise(0, window + 24 * step + 2, 10))

    with pytest.warns(UserWarning, match="looks ahead.*align='end'"):
        run("center")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run("end")


@pytest.mark.parametrize("make", [nedm, cusum])
@pytest.mark.slow
def test_without_margins_a_false_change_comes_with_a_warning(make):
    def silently_wrong(seed):
        graphs = windows(seed)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fired = make().fit_predict(graphs.to_numpy()[graphs.observed]).any()
        return fired and not any("set overlap=" in str(one.message) for one in caught)

    assert_rate([silently_wrong(seed) for seed in range(30)], high=0.075)


def test_the_first_row_of_a_distance_is_no_margin():
    pipeline = make_pipeline(sg.GraphDistanceSeries(), sg.NEDMDetector(random_state=0))
    X, _ = sg.datasets.make_block_changes(random_state=0)
    expected = sg.detect(pipeline, X).statistic
    np.testing.assert_allclose(sg.detect(pipeline, X.to_numpy()).statistic, expected)


def test_the_overlap_can_be_stated():
    graphs = windows()[windows().observed]
    stated = sg.GraphSeries(graphs.to_numpy(), overlap=29)
    assert (stated.overlap, stated[::10].overlap, sg.GraphSeries(stated).overlap) == (29, 2, 29)
    assert sg.GraphSeries(stated, overlap=0).overlap == sg.GraphSeries(list(stated)).overlap == 0
    assert_array_equal(sg.detect(nedm(), stated).statistic, sg.detect(nedm(), graphs).statistic)
    with pytest.raises(ValueError, match="overlap must be an integer"):
        sg.GraphSeries(stated, overlap=-1)


@pytest.mark.parametrize("persistence", [0.5, 0.8])
def test_persistent_edges_are_not_taken_for_windows(persistence):
    X, _ = sg.datasets.make_block_changes(120, p=0.2, persistence=persistence, random_state=0)
    assert cusum().fit_predict(X.to_numpy())[60]


@pytest.mark.filterwarnings("ignore:The rows are strongly dependent", "ignore:.*looks ahead")
@pytest.mark.parametrize("detector", [sg.NEDMDetector(n_resamples=99), sg.ControlChartDetector()])
@pytest.mark.parametrize(
    "fill",
    [
        SimpleImputer(),
        FunctionTransformer(lambda table: table.fillna(0)),
        FunctionTransformer(pd.DataFrame.ffill),
        FunctionTransformer(lambda table: table.interpolate(limit_area="inside")),
    ],
)
def test_filled_rows_are_noticed(fill, detector):
    with pytest.warns(UserWarning, match="Only one row in 5 brings a new value"):
        make_pipeline(sg.GraphInvariantSeries(), fill, detector).fit_predict(windows(step=5))


def test_a_thinned_table_is_told_about_its_overlap():
    table = sg.GraphInvariantSeries().fit_transform(windows())
    with pytest.raises(ValueError, match="thinned the rows, set overlap="):
        sg.NEDMDetector().fit(table.iloc[::15])


def test_a_cycle_with_unobserved_times_acts_as_the_shorter_cycle():
    hours = np.arange(24 * 7)
    open_ = (hours % 24 >= 9) & (hours % 24 < 17)
    values = np.where(open_, noise(0, len(hours)) + 8 * (hours >= 24 * 5), np.nan)
    whole = sg.NEDMDetector(period=24, overlap=0, random_state=0).fit_predict(values)
    short = sg.NEDMDetector(period=8, overlap=0, random_state=0).fit_predict(values[open_])
    assert whole[24 * 5 + 9]
    assert_array_equal(whole[open_], short)
    with pytest.raises(ValueError, match="at least 89 observed times, but X has 56"):
        sg.ControlChartDetector(period=24).fit(values)


@pytest.mark.parametrize("times", [DAYS, DAYS - DAYS[0], pd.Index(np.arange(70) / 10)])
def test_a_missing_row_makes_the_cycle_slip(times):
    table = pd.Series(noise(0, 70), times).drop(times[30])
    with pytest.warns(UserWarning, match="cycle of 7 steps counts rows, but the times are uneven"):
        sg.ControlChartDetector(period=7, window=3).fit_predict(table)


@pytest.mark.parametrize(
    ("freq", "period"), [("B", 5), ("MS", 12), ("QS", 4), ("D", 7), ("h", 24), ("bh", 40)]
)
def test_calendars_do_not(freq, period):
    times = pd.date_range("2021-03-24", periods=200, freq=freq, tz="Europe/Paris")
    found = sg.detect(sg.ControlChartDetector(period=period, window=3), pd.Series(0.0, times))
    assert len(found) == 0


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        DAYS.date,
        DAYS.to_period(),
        DAYS.strftime("%Y-%m-%d"),
        pd.RangeIndex(1950, 2020, name="year"),
    ],
)
def test_newest_first_is_refused(times):
    graphs = sg.GraphSeries(random_graphs(0, 70, 6, 0.4), times=times)
    cases = [
        (sg.NEDMDetector(), pd.Series(noise(0, 70), times).iloc[::-1]),
        (cusum(), graphs[::-1]),
        (sg.ControlChartDetector(), sg.MASEEmbedder().fit_transform(graphs)[::-1]),
    ]
    for detector, X in cases:
        with pytest.raises(ValueError, match="Put the earliest first"):
            detector.fit(X)


def test_the_row_numbers_of_a_reversed_table_are_only_names():
    table = pd.Series(np.repeat([1.0, 0.0], [27, 23])).iloc[::-1]
    assert sg.detect(sg.NEDMDetector(random_state=0), table).indices.tolist() == [23]


def opening_hours():
    """Eight hours of each working day, but for a holiday."""
    return pd.date_range("2021-03-01 09:00", periods=400, freq="bh").delete(range(80, 88))


def test_whole_cycles_may_be_absent():
    table = pd.Series(noise(0, 392), opening_hours())
    sg.ControlChartDetector(period=8, window=3).fit_predict(table)
    for stop in range(17, 100):  # A stream sees only its last rows.
        warn_about_slipping_cycle(table.index[stop - 17 : stop], 8)


@pytest.mark.parametrize(("absent", "period"), [([], 40), ([200], 8)])
def test_a_part_of_a_cycle_may_not(absent, period):
    with pytest.warns(UserWarning, match="so it slips there") as caught:
        warn_about_slipping_cycle(opening_hours().delete(absent), period)
    assert "period=" not in str(caught[0].message)
