from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skgraphcp import FusionDetector, GraphSeries, detect
from skgraphcp.datasets import make_latent_process
from tests.helpers import assert_rate, random_graphs

INVARIANTS = ["size", "triangles", "max_degree", "scan"]
BEST_ANGLES = {"size": 0.32, "triangles": 0.32, "max_degree": 0.32, "scan": 0.14}
# At those angles, from an independent simulation that knew the true null quantile.
POWERS = {"size": 0.69, "triangles": 0.71, "max_degree": 0.57, "scan": 0.54}


def equations_10_to_13(layers, weights):
    """For one graph of shape (K, n, n): each invariant, and the vertex values of the last two."""
    W, V = np.tensordot(weights, layers, 1), range(layers.shape[1])
    near = [[u for u in V if u == v or layers[:, u, v].any()] for v in V]
    return {
        "size": [sum(W[pair] for pair in combinations(V, 2))],
        "triangles": [sum(W[u, v] * W[u, w] * W[v, w] for u, v, w in combinations(V, 3))],
        "max_degree": [sum(W[v, w] for w in near[v]) for v in V],
        "scan": [sum(W[pair] for pair in combinations(near[v], 2)) for v in V],
    }


@pytest.fixture(scope="module")
def paper_series():
    return [make_latent_process(12, changes=11, random_state=seed) for seed in range(260)]


@pytest.mark.parametrize("invariant", INVARIANTS)
@given(
    seed=st.integers(0, 999),
    weights=st.lists(st.sampled_from([-1.3, 0.0, 0.7, 1.3]), min_size=1, max_size=3).filter(any),
    scale=st.floats(1e-100, 1e100),
    weighted=st.booleans(),
)
def test_the_statistic_equals_its_definition_at_any_scale(
    invariant, seed, weights, scale, weighted
):
    layers = np.array(
        [random_graphs([seed, k], 7, 9, 0.45, weighted=True) for k in range(len(weights))]
    )
    counted = layers if weighted else layers != 0
    local = np.array([equations_10_to_13(counted[:, t], weights)[invariant] for t in range(7)])
    values = pd.Series(local.max(axis=1))
    spread = values.rolling(4).std().shift()
    expected = ((values - values.rolling(4).mean().shift()) / spread)[spread > 1e-6]
    detector = FusionDetector(
        invariant=invariant, weights=np.multiply(weights, scale), window=4, weighted=weighted
    )
    found = detect(detector, GraphSeries.from_layers(layers))
    np.testing.assert_allclose(found.statistic[expected.index], expected, atol=1e-7)
    if local.shape[1] > 1:
        assert local[6, found.top_vertices(6, 1)[0]] == pytest.approx(values[6])


@pytest.mark.parametrize("invariant", INVARIANTS)
@pytest.mark.slow
def test_size_and_power_at_the_papers_setting(invariant, paper_series):
    angle = BEST_ANGLES[invariant]
    detector = FusionDetector(
        invariant=invariant, weights=[np.cos(angle), np.sin(angle)], alpha=0.05
    )
    labels = np.array([detector.fit_predict(X) for X, _ in paper_series])
    assert_rate(labels[:, 10], 0.03, 0.07)
    assert_rate(labels[:, 11], POWERS[invariant] - 0.05, POWERS[invariant] + 0.05)


@pytest.mark.parametrize("invariant", ["size", "max_degree"])
def test_learned_weights_do_as_well_as_the_best(invariant, paper_series):
    Xs, ys = zip(*paper_series[:200], strict=True)
    detector = FusionDetector(invariant=invariant, weights="learn", alpha=0.05).fit(Xs, ys)
    assert np.arctan2(detector.weights_[1], detector.weights_[0]) == pytest.approx(0.3, abs=0.2)
    assert_rate([detector.predict(X)[11] for X, _ in paper_series[200:]], POWERS[invariant] - 0.05)


def test_a_category_that_falls_at_anomalies_learns_a_negative_weight():
    layers = np.array([random_graphs(k, 200, 20, 0.3) for k in range(3)])
    y = np.arange(200) % 20 == 19
    layers[1, y, :8, :8] = 0
    graphs = GraphSeries.from_layers(dict(zip("abc", layers, strict=True)))
    weights = FusionDetector(weights="learn").fit(graphs, y).weights_
    assert weights["b"] < -0.7


def test_weights_go_by_name():
    first, second = random_graphs(0, 15, 12, 0.3), random_graphs(1, 15, 12, 0.3)
    graphs = GraphSeries.from_layers({"work": first, "play": second})
    by_position = FusionDetector(weights=[3, 1]).fit(graphs)
    expected = by_position.decision_function(graphs)
    for weights in ({"play": 1, "work": 3, "spam": 2}, pd.Series({"play": 1, "work": 3})):
        found = FusionDetector(weights=weights).fit(graphs).decision_function(graphs)
        np.testing.assert_allclose(found, expected)
    swapped = GraphSeries.from_layers({"play": second, "work": first})
    np.testing.assert_allclose(by_position.decision_function(swapped), expected)


@pytest.mark.parametrize(
    ("weights", "y", "message"),
    [
        ("learn", None, "needs labels"),
        ("learn", np.zeros(15), "y has none"),
        ("learn", np.eye(15)[3], "whole window"),
        ("learn", np.ones(3), "each of the 15 times"),
        ([1, 2, 3], None, "3 values.*'work', 'play'"),
        ({"work": 1, "plya": 2}, None, "also has 'play'"),
        ([0, 0], None, "not all 0"),
        ([1, np.nan], None, "finite"),
        ("lean", None, "or 'learn'"),
    ],
)
def test_unusable_weights_are_refused(weights, y, message):
    layers = {"work": random_graphs(0, 15, 6, 0.5), "play": random_graphs(1, 15, 6, 0.5)}
    with pytest.raises(ValueError, match=message):
        FusionDetector(weights=weights).fit(GraphSeries.from_layers(layers), y)


@pytest.mark.parametrize("invariant", INVARIANTS)
def test_a_fall_is_found_and_its_vertices_named(invariant):
    A = random_graphs(0, 40, 30, 0.05)
    A[:, :12, :12] = 1 - np.eye(12)
    A[30, :12, :12] = 0
    assert not FusionDetector(invariant=invariant).fit_predict(A)[30]
    for side in ("less", "two-sided"):
        found = detect(FusionDetector(invariant=invariant, alternative=side), A)
        assert 30 in found.indices
        assert set(found.top_vertices(30, 8)) <= set(range(12))


def test_weights_are_learned_for_the_side_that_is_watched():
    layers = np.array([random_graphs(k, 200, 20, 0.3) for k in range(2)])
    y = np.arange(200) % 20 == 19
    layers[1, y, :8, :8] = 0
    detector = FusionDetector(weights="learn", alternative="less")
    assert detector.fit(GraphSeries.from_layers(layers), y).weights_[1] > 0.7


def test_the_same_pairs_in_another_category_are_no_repeat():
    pairs, work = 1 - np.eye(20), random_graphs(0, 30, 20, 0.2)
    work[25] = pairs
    graphs = GraphSeries.from_layers({"work": work, "play": pairs - work})
    assert FusionDetector(weights=[1, 0]).fit_predict(graphs)[25]
