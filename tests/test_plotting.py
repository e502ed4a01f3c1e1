import io
import subprocess
import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, rc_context
from matplotlib.figure import Figure

from skgraphcp import ControlChartDetector, Detection, GraphSeries, detect
from skgraphcp.plotting import plot_change, plot_control_chart, plot_statistic, plot_vertex_scores

DAYS = pd.date_range("2021-03-01", periods=30)
NAMES = ["$x^$", "a$b", r"\$", "_d", "e", "f"]


def detection(**fields):
    statistic = np.r_[np.nan, np.nan, np.ones(28)]
    statistic[20] = 6
    defaults = {
        "indices": np.array([20]),
        "pvalues": np.array([0.001]),
        "statistic": statistic,
        "threshold": 3.0,
        "timeline": DAYS,
        "method": "ScanStatisticDetector",
    }
    return Detection(**defaults | fields)


def axes(count=1):
    return Figure((9, 4), layout="constrained").subplots(1, count)


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label() == label]
    return found.get_xydata()


def drawn_text(ax):
    buffer = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(buffer, format="svg")
    return buffer.getvalue()


@pytest.fixture
def rewired():
    """Vertex 0 leaves 1 and 2 for 3 and 4 at time 20."""
    graphs = np.zeros((30, 6, 6))
    graphs[:20, 0, [1, 2]] = graphs[20:, 0, [3, 4]] = graphs[:, 1, 2] = 1
    return GraphSeries(graphs + graphs.transpose(0, 2, 1), times=DAYS, vertices=NAMES)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_detection_is_drawn_at_its_date(zone):
    days, ax = DAYS.tz_localize(zone), axes()
    assert detection(timeline=days).plot(ax) is ax
    assert line(ax, "detection").tolist() == [[dates.date2num(days[20]), 6]]
    assert set(line(ax, "threshold")[:, 1]) == {3}
    assert "Mar" in drawn_text(ax)


@pytest.mark.parametrize(
    ("timeline", "tick"),
    [
        (pd.to_timedelta(np.arange(30) * 10 + 480, "min"), ">10:00<"),
        (pd.to_timedelta(np.arange(30), "D"), ">0d<"),
        (pd.Index(1_600_000_000 + np.arange(30)), ">1600000020<"),
        (pd.period_range("2020-01", periods=30, freq="M"), ">2021<"),
        (pd.Index([f"$w{i}$" for i in range(30)]), ">$w0$<"),
    ],
)
def test_every_kind_of_time_labels_the_axis(timeline, tick):
    assert tick in drawn_text(plot_statistic(detection(timeline=timeline), axes()))


@pytest.mark.parametrize("peak", [500, 1e300, np.inf])
def test_a_huge_statistic_leaves_the_threshold_readable(peak):
    found = detection(threshold=np.r_[np.full(10, np.nan), np.full(20, 3.0)])
    found.statistic[20] = peak
    ax = plot_statistic(found, axes())
    ax.figure.draw_without_rendering()
    usual, threshold = (ax.transData + ax.transAxes.inverted()).transform([(0, 1), (0, 3)])[:, 1]
    assert threshold - usual > 0.04
    assert line(ax, "detection" if peak == 500 else "off the scale")[0, 1] < ax.get_ylim()[1]
    assert len(line(ax, "threshold")) == 20


def test_lines_bridge_skipped_steps_and_break_at_gaps():
    statistic = np.full(30, np.nan)
    statistic[[0, 2, 4, 6, 20, 22]] = 1
    y = line(plot_statistic(detection(statistic=statistic), axes()), "statistic")[:, 1]
    np.testing.assert_equal(y, [1, 1, 1, 1, np.nan, 1, 1])


def test_lines_break_where_irregular_times_leap():
    found = detection(timeline=pd.Index(np.r_[0:15, 500:515]))
    x, y = line(plot_statistic(found, axes()), "statistic").T
    assert x[np.isnan(y)].tolist() == [500]


def test_a_series_with_nothing_tested_still_draws():
    nothing = np.full(30, np.nan)
    found = detection(statistic=nothing, threshold=nothing, indices=np.empty(0, int))
    ax = plot_statistic(found, axes())
    assert "Mar" in drawn_text(ax) and not ax.lines


def test_the_control_chart_shows_the_detectors_own_limits():
    values = np.random.default_rng(0).normal(size=40)
    values[30] = -15
    found = detect(ControlChartDetector(alternative="two-sided"), values)
    ax = plot_control_chart(found, axes())
    for label, column in {
        "upper limit": "limit",
        "lower limit": "lower",
        "centre": "center",
    }.items():
        np.testing.assert_allclose(line(ax, label)[:, 1], found.chart[column].dropna())
    assert [30, -15] in line(ax, "detection").tolist()


def test_the_heat_map_keeps_one_peak_among_thousands_of_vertices_and_times():
    scores = np.random.default_rng(0).random((2000, 3000), np.float32)
    scores[777, 1234] = 1e9
    found = detection(
        indices=np.array([777]),
        statistic=scores.max(axis=1),
        timeline=pd.RangeIndex(2000),
        vertex_scores=scores,
        vertices=pd.RangeIndex(3000),
    )
    ax = plot_vertex_scores(found, axes())
    cells = ax.collections[0].get_array()
    row, column = np.unravel_index(cells.argmax(), cells.shape)
    assert cells.shape[0] == 25 and cells.shape[1] < 400
    assert ax.get_yticklabels()[row].get_text() == "1234"
    left, right = ax.collections[0].get_coordinates()[0, [column, column + 1], 0]
    assert left < 777 < right
    assert ax.collections[0].norm.vmax < 100


def test_scores_at_detections_alone_get_a_column_each():
    scores = np.full((30, 6), np.nan)
    scores[20] = [0.5, 0.2, 0.1, 0.1, 0.1, 0]
    found = detection(vertex_scores=scores, vertices=pd.Index(NAMES))
    ax = plot_vertex_scores(found, axes())
    assert ax.collections[0].get_array().ravel().tolist() == scores[20].tolist()
    text = drawn_text(ax)
    assert all(f">{name}<" in text for name in [*NAMES, "2021-03-21"])
    unscored = replace(found, vertex_scores=scores * np.nan)
    assert "No vertex was scored" in drawn_text(plot_vertex_scores(unscored, axes()))


def test_before_and_after_share_a_layout_and_show_the_right_edges(rewired):
    pair = axes(2)
    left, right = plot_change(rewired, detection(lasting=True), axes=pair, k=1)
    assert [left, right] == list(pair)
    for one, other in zip(left.collections[1:], right.collections[1:], strict=True):
        np.testing.assert_equal(one.get_offsets().data, other.get_offsets().data)
    marked = left.collections[2].get_offsets().data[0].tolist()
    before, after = (
        {tuple(edge[1]) for edge in ax.collections[0].get_segments() if edge[0].tolist() == marked}
        for ax in pair
    )
    assert len(before) == len(after) == 2 and not before & after
    assert left.get_title() == "Before\n2021-03-01 to 2021-03-20"
    assert right.get_title() == "After\n2021-03-21 to 2021-03-30"
    assert ">$x^$<" in drawn_text(left)


def test_an_alarm_is_compared_with_its_recent_past(rewired):
    scores = np.tile([0, 0, 0, 0, 3.0, 0], (30, 1))
    found = detection(vertex_scores=scores, vertices=rewired.vertices)
    left, right = plot_change(rewired, found, 20, axes(2))
    assert (left.get_xlabel(), right.get_xlabel()) == ("mean of 10 graphs", "1 graph")
    assert [text.get_text() for text in left.texts] == ["e"]


def test_a_large_graph_is_cut_down_and_keeps_its_change_in_density():
    upper = np.triu(np.random.default_rng(0).random((2, 400, 400)) < [[[0.2]], [[0.6]]], 1)
    found = detection(indices=np.array([1]), statistic=np.ones(2), timeline=DAYS[:2])
    pair = plot_change(upper | upper.transpose(0, 2, 1), found, axes=axes(2), max_vertices=120)
    before, after = (len(ax.collections[0].get_segments()) for ax in pair)
    assert after == pytest.approx(2000, abs=1) and after / before == pytest.approx(3, rel=0.2)
    assert "120 of 400 vertices" in pair[0].get_xlabel()


def test_empty_graphs_are_said_to_be_empty():
    left, _ = plot_change(np.zeros((30, 4, 4)), detection(), axes=axes(2))
    assert "no edges" in drawn_text(left)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: plot_statistic(np.zeros(3)), "Expected a Detection"),
        (lambda g: plot_control_chart(detection()), "no control chart"),
        (lambda g: plot_vertex_scores(detection()), "no vertex scores"),
        (lambda g: plot_change(g[:9], detection()), "series that was analysed"),
        (lambda g: plot_change(g, detection(), 0), "no observed graph before index 0"),
        (lambda g: plot_change(g, detection(), 99), "no observed graph from index 99"),
        (lambda g: plot_change(g, detection(indices=np.empty(0, int))), "Nothing was detected"),
        (lambda g: plot_change(g, detection(), axes=axes()), "must be a pair"),
    ],
)
def test_mistakes_are_named_and_leave_no_figure(rewired, call, message):
    figures = plt.get_fignums()
    with pytest.raises((ValueError, TypeError), match=message):
        call(rewired)
    assert plt.get_fignums() == figures


def test_axes_are_made_when_none_are_given(rewired):
    made = [detection().plot(), *plot_change(rewired, detection())]
    assert {ax.figure.number for ax in made} <= set(plt.get_fignums())
    plt.close("all")


def test_importing_the_plots_does_not_import_pyplot():
    code = (
        "import sys, skgraphcp.plotting, skgraphcp._cli; print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
