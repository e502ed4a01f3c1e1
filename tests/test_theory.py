import math
from itertools import combinations, product

import numpy as np
import pytest

from examples.benchmarks.fusion_theory import INVARIANTS, simulate_invariants, simulated_power
from skgraphcp.theory import (
    _Model,
    _triangle_moments,
    _vertex_cumulants,
    limiting_power,
    optimal_weights,
)

PI0, PI1 = np.array([0.1, 0.3]), np.array([0.25, 0.4])


def direction(angle):
    return np.array([math.cos(angle), math.sin(angle)])


def test_moments_equal_a_sum_over_every_graph():
    model, weights = _Model.checked([0.5, 0.4], [0.2, 0.7], 5, 2), np.array([1.0, -0.6])
    i, j = np.array(list(combinations(range(5), 2))).T
    chances = model.chances[(i < 2).astype(int) + (j < 2)]
    states = np.array(list(product(range(3), repeat=10)))
    mass = np.column_stack([chances, 1 - chances.sum(axis=1)])[np.arange(10), states].prod(axis=1)
    W = np.zeros((len(states), 5, 5))
    W[:, i, j] = W[:, j, i] = np.append(weights, 0)[states]

    def cumulants(values):
        mean = mass @ values
        return mean, mass @ (values - mean) ** 2, mass @ (values - mean) ** 3

    triangles = np.einsum("gij,gij->g", W @ W, W) / 6
    np.testing.assert_allclose(_triangle_moments(model, weights), cumulants(triangles)[:2])
    for vertex, member in [(0, 1), (4, 0)]:
        near = (W[:, vertex] != 0) | (np.arange(5) == vertex)
        degree, locality = W[:, vertex].sum(axis=1), np.einsum("gi,gij,gj->g", near, W, near) / 2
        for scan, values in [(False, degree), (True, locality)]:
            np.testing.assert_allclose(
                _vertex_cumulants(model, weights, member, scan), cumulants(values)
            )


@pytest.mark.parametrize(("window", "angle"), [(3, 0.3), (10, 1.0), (10, -0.4)])
def test_size_against_multinomial_counts(window, angle):
    rng, n, m, pi1 = np.random.default_rng(0), 1000, 50, np.array([0.125, 0.31])

    def total(pairs, chances, shape):
        counts = rng.multinomial(pairs, [*chances, 1 - chances.sum()], shape)
        return counts[..., :2] @ direction(angle)

    past = total(math.comb(n, 2), PI0**2, (20_000, window))
    parts = [(math.comb(n - m, 2), PI0**2), (m * (n - m), PI0 * pi1), (math.comb(m, 2), pi1**2)]
    now = sum(total(*part, 20_000) for part in parts)
    critical = {3: 2.919986, 10: 1.833113}[window] * math.sqrt(1 + 1 / window)
    power = (now > past.mean(axis=1) + critical * past.std(axis=1, ddof=1)).mean()
    setting = {"pi1": pi1, "n_vertices": n, "group_size": m, "window": window}
    assert limiting_power("size", direction(angle), **setting) == pytest.approx(
        power, abs=4 * 0.5 / 20_000**0.5
    )


def test_every_invariant_against_dense_graphs():
    rng, weights, count = np.random.default_rng(0), direction(math.pi / 4), 2500
    null, altered = (simulate_invariants(rng, 100, m, PI1, [weights], count)[0] for m in (0, 9))
    for name, usual, raised in zip(INVARIANTS, null, altered, strict=True):
        power = simulated_power(rng, usual, raised)
        # Both samples add their error.
        assert limiting_power(name, weights) == pytest.approx(power, abs=4 * (0.5 / count) ** 0.5)


@pytest.mark.parametrize("invariant", INVARIANTS)
def test_power_without_a_change_is_alpha(invariant):
    power = limiting_power(invariant, [1, 0.5], pi1=PI0, alpha=0.1, window=4)
    assert power == pytest.approx(0.1, abs=1e-5)


@pytest.mark.parametrize("invariant", INVARIANTS)
def test_power_ignores_scale_and_grows_with_the_evidence(invariant):
    power = limiting_power(invariant, [1, 0.5])
    assert limiting_power(invariant, [1e9, 5e8]) == pytest.approx(power)
    assert limiting_power(invariant, [-1, -0.5]) < 0.05
    assert limiting_power(invariant, [1, 0.5], window=2) < power
    assert limiting_power(invariant, [1, 0.5], window=10**6) > power
    large = limiting_power(invariant, [1, 0.5], n_vertices=5000, group_size=500)
    assert large == pytest.approx(1, abs=1e-4)


def test_corollary_2():
    np.testing.assert_allclose(optimal_weights("size"), direction(0.276), atol=5e-4)


@pytest.mark.parametrize("invariant", INVARIANTS)
def test_optimal_weights_are_near_the_highest_power(invariant):
    best = optimal_weights(invariant)
    assert np.linalg.norm(best) == pytest.approx(1)
    highest = max(limiting_power(invariant, direction(a)) for a in np.linspace(0, 0.8, 5))
    assert limiting_power(invariant, best) > highest - 0.01


def test_weights_follow_the_categories_that_change():
    shares = {"pi0": [0.2, 0.2, 0.2, 0], "pi1": [0.3, 0.2, 0.1, 0]}
    for invariant in ("size", "max_degree"):
        up, same, down, unused = optimal_weights(invariant, **shares)
        assert min(up, -down) > 3 * abs(same) and abs(unused) < 1e-3
    assert optimal_weights("scan", pi0=[0.3], pi1=[0.4]).tolist() == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"invariant": "degree"}, "invariant"),
        ({"weights": [0, 0]}, "constant"),
        ({"weights": [1, 1, 1]}, "2 categories"),
        ({"pi0": [0.7, 0.7]}, "at most 1"),
        ({"pi1": [0.5]}, "Give both"),
        ({"group_size": 100}, "group_size"),
        ({"window": 1}, "window"),
        ({"alpha": 0}, "alpha"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        limiting_power(**{"invariant": "size", "weights": [1, 1], **options})


def test_no_change_has_no_best_weights():
    with pytest.raises(ValueError, match="Change pi1"):
        optimal_weights("size", pi1=PI0)
