"""AutoDetector sees how fast ties are replaced, how heavy they are, and a hub's burst."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skgraphcp as sg
from examples.benchmarks import null_zoo
from skgraphcp._stats.auto.graph_views import GraphViews
from tests.detectors.test_auto import contacts, find, spans
from tests.helpers import assert_rate


def lasting_ties(stay, seed=0, n=60, share=0.15):
    """Each pair is drawn afresh unless it stays, with a chance for each time or time and pair."""
    rng, length = np.random.default_rng(seed), len(stay)
    stay = np.reshape(stay, (length, *np.shape(stay)[1:], 1, 1)[:3])
    on, keep = rng.random((length, n, n)) < share, rng.random((length, n, n)) < stay
    for t in range(1, length):
        on[t] = np.where(keep[t], on[t - 1], on[t])
    upper = np.triu(1.0 * on, 1)
    return upper + upper.swapaxes(1, 2)


def test_the_angle_is_that_of_the_cosine_of_neighbouring_graphs():
    X = lasting_ties(np.full(12, 0.6), n=20)
    views = GraphViews(sg.GraphSeries(X)._edges, [], np.arange(12), 0)
    sizes = X.sum(axis=(1, 2))
    cosines = (X[1:] * X[:-1]).sum(axis=(1, 2)) / np.sqrt(sizes[1:] * sizes[:-1])
    assert_allclose(np.cos(views.build("churn", None)[0].features[1:, 0]) ** 2, cosines)


@pytest.mark.parametrize(("before", "after"), [(0.8, 0.4), (0.3, 0.6)])
def test_ties_that_start_to_last_longer_or_shorter(before, after):
    X = lasting_ties(np.repeat([before, after], [37, 33]))
    found = find(X, views="churn")
    assert spans(found) == [(37, 70)] and abs(find(X).indices - 37).min() <= 1
    (why,) = sg.explain(found, X)
    new = (X[1:] > X[:-1]).sum(axis=(1, 2)) / X[1:].sum(axis=(1, 2))
    low, high = new[6:36].mean(), new[36:66].mean()
    assert_allclose(why.totals.loc["share of new ties", ["before", "after"]], [low, high])
    assert f"from {low:.0%} to {high:.0%}" in why.summary and why.interval == (37, 37)


def test_a_reshuffle_is_reported_once_and_names_those_it_moved():
    stay = np.full((70, 60, 60), 0.85)
    stay[40, :20] = 0
    X = lasting_ties(stay)
    assert find(X).indices.tolist() == [40]
    found = find(X, views="churn")
    assert spans(found) == [(40, 41)] and max(found.top_vertices(40, 8)) < 20


def test_the_edges_of_another_event_and_of_a_gap_are_no_events():
    X = lasting_ties(np.full(80, 0.9))
    X[30:36] = lasting_ties(np.full(6, 0.9), seed=1, share=0.4)
    X[55:60] = np.nan
    assert find(X, views="churn").indices.tolist() == [30, 36]
    found = find(X)
    assert {*found.indices, *found.stops} - {80} == {30, 36} and "churn" not in found.views


def test_the_number_of_ties_tells_what_a_restless_weight_hides():
    rng = np.random.default_rng(0)
    weights = rng.lognormal(size=(14, 1, 1)) * rng.gamma(4, size=(14, 50, 50))
    X = lasting_ties(np.zeros(14), n=50, share=0.95) * (weights + weights.swapaxes(1, 2))
    assert not len(find(X, views="volume"))
    X[8:] *= lasting_ties(np.zeros(6), 1, n=50, share=0.5)
    assert spans(find(X, views="volume")) == [(8, 14)]


def restless(seed, n=40):
    """Contacts whose volume swings by a factor of two or three."""
    return contacts(np.exp(0.4 * null_zoo.memory(np.random.default_rng(seed), 50, 0.7)), seed, n)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("factor", "stop"), [(0, 31), (5, 31), (5, 50)])
def test_an_outage_or_another_unit_of_weight_stands_out_from_a_restless_volume(seed, factor, stop):
    X = restless(seed)
    X[30:stop] *= factor
    assert spans(find(X)) == [(30, stop)]


@pytest.mark.parametrize("directed", [False, True])
def test_one_vertex_that_writes_to_many_is_found_and_named(directed):
    X = contacts(np.full(20, 0.04), n=400, directed=directed)
    X[12, 7, 100:160] = 1
    if not directed:
        X = np.maximum(X, X.swapaxes(1, 2))
    found = find(X)
    assert (spans(found), found.views, found.top_vertices(12, 1)) == ([(12, 13)], ["hub"], [7])
    assert "1 vertex grew busier (7)" in sg.explain(found, X)[0].summary


@pytest.mark.slow
def test_a_cumulative_log_grows_without_changes_but_shows_a_busy_day():
    days = [contacts(np.full(60, 0.1), seed) for seed in range(20)]
    assert_rate([len(find(one.cumsum(axis=0), alpha=0.05)) > 0 for one in days], high=0.05)
    days[0][30] = contacts([1.5])
    assert spans(find(days[0].cumsum(axis=0))) == [(30, 60)]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "view"), [("s_curve", "activity"), ("mass_mailings", "hub")])
def test_growth_from_little_and_mailings_of_all_sizes_are_usual(name, view):
    series = (getattr(null_zoo, name)(np.random.default_rng(seed), 100) for seed in range(80))
    assert_rate([len(find(X, views=view)) > 0 for X in series], high=0.01)


@pytest.mark.parametrize("view", ["hub", "churn"])
def test_a_stream_says_what_it_does_not_watch(view):
    with pytest.raises(ValueError, match=f"does not watch the view '{view}'"):
        sg.Stream(sg.AutoDetector(views=view)).update(lasting_ties(np.zeros(40), n=20))


@pytest.mark.slow
def test_vertices_that_come_and_go_one_by_one_are_no_change():
    series = (null_zoo.finite_lives(np.random.default_rng(seed), 150) for seed in range(40))
    assert_rate([len(find(X, alpha=0.05)) > 0 for X in series], high=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("view", ["volume", "hub", "churn"])
def test_alpha_holds_across_the_null_zoo(view):
    outcomes = [
        len(find(make(np.random.default_rng([seed, length]), length), views=view)) > 0
        for make in null_zoo.GRAPHS.values()
        for length in (20, 80)
        for seed in range(15)
    ]
    assert_rate(outcomes, high=0.01)


def rolling_sums(seed, window, volume):
    rng = np.random.default_rng(seed)
    days = null_zoo.sample(rng, null_zoo.communities(rng, 2), len(volume), volume).to_numpy()
    sums = days.cumsum(axis=0)
    return sums[window:] - sums[:-window]


@pytest.mark.slow
@pytest.mark.parametrize("window", [3, 7, 14])
def test_rolling_windows_are_recognised(window):
    at = 15 * window
    X = rolling_sums(window, window, np.repeat([1, 2], [at + window, at]))
    with pytest.warns(UserWarning, match=f"windows of {window} steps, so overlap={window - 1} "):
        found = sg.detect(sg.AutoDetector(), X)
    stated = sg.detect(sg.AutoDetector(overlap=window - 1), X)
    assert found.indices.tolist() == stated.indices.tolist()
    assert len(found) == 1 and at <= found.indices[0] < at + window
    sg.detect(sg.AutoDetector(overlap=0), X)  # Any warning would be an error.


def shop(seed, discontinued):
    """Sales of 12 products to 300 customers. The shop is closed on Sundays."""
    rng, days = np.random.default_rng(seed), np.arange(120)
    day = days.repeat(rng.poisson(200 * (days % 7 < 6) * rng.lognormal(0, 0.1, len(days))))
    product, customer = rng.integers(12, size=len(day)), rng.integers(12, 312, len(day))
    log = pd.DataFrame({"time": day, "source": customer, "target": product})
    return sg.GraphSeries.from_edges(log[(day < 60) | (product > 0) | (not discontinued)], freq=1)


def test_closed_days_do_not_hide_that_one_vertex_of_many_has_left():
    found = find(shop(0, discontinued=True), views="activity")
    assert len(found) == 1 and abs(found.indices[0] - 60) <= 2
    assert found.top_vertices(found.indices[0], 1) == [0]


@pytest.mark.slow
def test_alpha_holds_with_closed_days():
    found = (find(shop(seed, False), views=["activity", "ties"], alpha=0.05) for seed in range(60))
    assert_rate([len(one) > 0 for one in found], high=0.05)
