"""The simulators' laws, against their definitions. Bounds are 4.5 standard errors."""

import numpy as np
import pytest
from scipy import linalg, stats

from skgraphcp.datasets import (
    make_block_changes,
    make_chatter,
    make_correlation_changes,
    make_latent_process,
    make_latent_shifts,
)
from skgraphcp.datasets._chains import Chain
from skgraphcp.datasets._latent_process import _Q0
from skgraphcp.datasets._latent_shifts import _mixed_positions
from skgraphcp.datasets._laws import block_law, dot_product_law
from skgraphcp.datasets._sampling import sample_graphs

Z = 4.5


def assert_rate(trials, p, inflation=1):
    """The mean over the first axis is `p`, within the binomial error."""
    error = np.sqrt(inflation * p * (1 - p) / len(trials))
    assert (np.abs(np.mean(trials, axis=0) - p) <= Z * error + 1e-12).all()


def within(A, group=None):
    group = np.arange(A.shape[-1]) if group is None else np.asarray(group)
    i, j = np.triu_indices(len(group), 1)
    return A[..., group[i], group[j]].ravel()


def between(A, first, second):
    return A[..., first, :][..., second].ravel()


@pytest.mark.parametrize("directed", [False, True])
def test_every_pair_has_its_own_probability(directed):
    labels, matrix = np.array([0, 1, 0, 1, 0, 1, 0, 2, 0]), 0.15 + 0.2 * np.eye(3)
    weights = np.array([0.5, 0.6, 0.7, 1, 1, 0.9, 0.8, 1.2, 4])
    stages = [(0, 2000, block_law(labels, matrix, weights))]
    rng = np.random.default_rng(0)
    X = sample_graphs(rng, stages, n_times=2000, n=9, persistence=0, directed=directed)
    P = (matrix[labels][:, labels] * np.outer(weights, weights)).clip(0, 1) * (1 - np.eye(9))
    assert_rate(X.to_numpy(), P)


def test_persistence_keeps_the_marginals_of_every_category_through_changes():
    shares = np.array([[0.2, 0.6], [0.7, 0.1], [0.1, 0.1], [0.1, 0.1], [0.5, 0.5]])
    stages = [(0, 5, dot_product_law(np.repeat(shares[:, None], 300, axis=1), categories=True))]
    rng = np.random.default_rng(0)
    X = sample_graphs(rng, stages, n_times=5, n=300, persistence=0.8, n_categories=2)
    for k in (0, 1):
        for A, share in zip(X.layer(k).to_numpy(), shares[:, k], strict=True):
            assert_rate(within(A), share**2)


@pytest.mark.parametrize("persistence", [0, 0.6, 1])
def test_persistence_is_the_chance_of_keeping_a_state(persistence):
    X, _ = make_block_changes(20, changes=(), p=0.2, persistence=persistence, random_state=0)
    before, after = within(X.to_numpy()[:-1]), within(X.to_numpy()[1:])
    assert_rate(after[before == 1], persistence + (1 - persistence) * 0.2)
    assert_rate(after[before == 0], (1 - persistence) * 0.2)


@pytest.mark.parametrize("persistence", [0, 0.9])
def test_cycle(persistence):
    cycle = (1, 2, 0.3, 0)
    X, _ = make_chatter(
        9, changes=(), p=0.2, chatty_size=0, cycle=cycle, persistence=persistence, random_state=0
    )
    for t, A in enumerate(X.to_numpy()):
        assert_rate(within(A), 0.2 * cycle[t % 4])


@pytest.mark.parametrize("persistence", [0, 0.9])
@pytest.mark.parametrize(
    ("kind", "n_blocks", "regimes"),
    [
        ("split", 2, [(0.2, 0.2), (0.3, 0.1)]),
        ("merge", 3, [(0.4, 0.1), (0.2, 0.2)]),
        ("density", 2, [(0.2, 0.2), (0.3, 0.3)]),
    ],
)
def test_block_regimes_alternate_at_their_index(kind, n_blocks, regimes, persistence):
    options = {"kind": kind, "n_blocks": n_blocks, "persistence": persistence}
    X, _ = make_block_changes(5, n_vertices=240, changes=[2, 4], p=0.2, random_state=0, **options)
    blocks = np.split(np.arange(240), n_blocks)
    for t, A in enumerate(X.to_numpy()):
        inside, across = regimes[t // 2 % 2]
        assert_rate(within(A, blocks[-1]), inside)
        assert_rate(between(A, blocks[0], blocks[1]), across)


def test_members_move_to_the_next_block():
    X, _, (moved,) = make_block_changes(
        kind="membership", p=0.2, strength=0.4, random_state=0, return_vertices=True
    )
    movers, A = moved[moved < 50], X.to_numpy()
    old, new = (np.setdiff1d(range(first, first + 50), moved) for first in (0, 50))
    assert (len(moved), len(movers)) == (20, 10)
    for part, home, away in [(A[:30], old, new), (A[30:], new, old)]:
        assert_rate(between(part, movers, home), 0.36)
        assert_rate(between(part, movers, away), 0.04)


def test_degrees_follow_the_power_law():
    X, _ = make_block_changes(
        100, n_vertices=500, changes=(), p=0.003, degree_exponent=3, random_state=0
    )
    totals = sum(X).sum(axis=0)
    assert abs(totals.sum() / 2 - 37_425) < Z * 37_425**0.5 + 0.004 * 37_425  # Loops are 0.4%.
    hub = 100 * 0.003 * 1000**0.5 / 1.973 * (500 - 16)  # 1.973 is the mean of the raw weights.
    assert abs(totals.max() - hub) < Z * hub**0.5


@pytest.mark.parametrize(("duration", "stop"), [(1, 5), (3, 7), (None, 10)])
def test_chatter(duration, stop):
    sizes = {"group_size": 30, "chatty_size": 20}
    X, _, (group, later) = make_chatter(
        10, changes=[4, 6], q=1, duration=duration, random_state=0, return_vertices=True, **sizes
    )
    A = X.to_numpy()
    assert [t for t in range(10) if within(A[t], group).all()] == list(range(4, stop))
    assert within(A[6], later).all() and group.min() >= 20
    assert_rate(within(A, range(20)), 0.3)
    assert_rate(within(A[:4], range(20, 100)), 0.05)
    assert_rate(between(A, np.arange(20), np.arange(20, 100)), 0.05)


def test_persistent_pairs_outside_an_event_do_not_notice_it():
    X, _, (group,) = make_chatter(4, q=1, persistence=1, random_state=0, return_vertices=True)
    A = X.to_numpy()
    assert within(A[2], group).all()
    assert set(np.nonzero(A[2] != A[1])[0]) == set(group)


def test_latent_positions_swing_out_and_back():
    X, _, (group,) = make_latent_shifts(
        5, n_vertices=500, changes=1, shift=0.2, random_state=0, return_vertices=True
    )
    rest = np.setdiff1d(range(500), group)
    for half, sign in zip(np.split(group, 2), (1, -1), strict=True):
        rates = np.array([between(A, half, rest).mean() for A in X.to_numpy()])
        error = np.hypot((0.5 / (50 * 400)) ** 0.5, 0.2 * 0.174 / 400**0.5)
        expected = sign * 0.2 * 0.5 * np.array([0, 1, -1, 0, 0])
        np.testing.assert_allclose(rates - rates[0], expected, atol=Z * error)


def test_figure_5_at_theta_0_is_a_block_model():
    positions = _mixed_positions(np.random.default_rng(0), 50, 0, 0.8, 0.3)
    assert set((positions @ positions.T).round(12).ravel()) == {0.8, 0.3}
    X, y, (group,) = make_latent_shifts(
        scenario=2, p=0.8, q=0.3, delta=0.3, theta=0, random_state=0, return_vertices=True
    )
    assert (X.shape, y.argmax(), len(group)) == ((12, 400, 400), 5, 100)
    A, rest = X.to_numpy(), np.setdiff1d(range(400), group)
    swing = between(A[5] - A[6], group, rest)
    assert abs(swing.mean() - 2 * 0.15 * 0.3 * 1.7**0.5) < Z * (0.5 / len(swing)) ** 0.5


@pytest.mark.parametrize(("scenario", "theta"), [(2, 0.125), (3, 0.875)])
def test_scenarios_differ_in_theta(scenario, theta):
    options = {"n_vertices": 30, "random_state": 0}
    X, _ = make_latent_shifts(scenario=scenario, **options)
    np.testing.assert_array_equal(X, make_latent_shifts(scenario=2, theta=theta, **options)[0])


@pytest.mark.parametrize("model", ["first", "second", "exact"])
def test_latent_process_has_the_papers_shares(model):
    options = {"n_vertices": 200, "group_size": 100, "model": model, "rate": 256}
    X, _, (group,) = make_latent_process(3, random_state=0, return_vertices=True, **options)
    rest = np.setdiff1d(range(200), group)
    # A vertex's share has a variance below 0.5 / rate, and enters 100 pairs.
    inflation = 1 if model == "first" else 1.5
    for k, (usual, altered) in enumerate([(0.1, 0.25), (0.3, 0.4)]):
        A = X.layer(k).to_numpy()
        assert_rate(within(A[[0, 2]], group), usual**2, inflation)
        assert_rate(within(A[1], group), altered**2, inflation)
        assert_rate(between(A[1], group, rest), usual * altered, inflation)
    np.testing.assert_array_equal(X.to_numpy(), X.layer(0).to_numpy() + X.layer(1).to_numpy())


def test_any_number_of_categories():
    Q = np.ones((5, 5)) - 5 * np.eye(5)
    X, _ = make_latent_process(4, changes=(), Q0=Q, random_state=0)
    assert X.categories == (0, 1, 2, 3)
    for k in X.categories:
        assert_rate(within(X.layer(k).to_numpy()), 0.04)


def test_exact_chain_follows_the_matrix_exponential():
    chain = Chain.checked("Q0", _Q0, 2)
    shares, final = chain.run(np.random.default_rng(0), np.ones(20_000, int))
    assert_rate(np.eye(3)[final], linalg.expm(chain.intensity)[1])
    path = [linalg.expm(chain.intensity * (k + 0.5) / 50)[1, 1:] for k in range(50)]
    assert_rate(shares, np.mean(path, axis=0))


def test_second_order_has_the_exact_covariance_at_a_high_rate():
    chain, rng = Chain.checked("Q0", _Q0, 200), np.random.default_rng(0)
    exact = np.cov(chain.run(rng, chain.draw_states(rng, 8000))[0].T)
    normal = np.cov(chain.draw_normal_shares(rng, 8000).T)
    scale = np.sqrt(np.outer(exact.diagonal(), exact.diagonal()))
    assert (np.abs(normal - exact) < Z * scale * (4 / 8000) ** 0.5).all()


def test_slow_chains_carry_over_between_snapshots():
    A = make_latent_process(3, changes=(), model="exact", rate=1e-9, random_state=0)[0].to_numpy()
    assert A[0].any() and (A[0] == A).all()


def test_correlation_regimes():
    options = {"n_signals": 5, "n_affected": 3, "correlation": (0.6, -0.3), "ar": 0.5}
    X, _, (affected, _) = make_correlation_changes(
        15_000, changes=[5000, 10_000], random_state=0, return_vertices=True, **options
    )
    for part, level in zip(np.split(X.to_numpy(), 3), (0.6, -0.3, 0.6), strict=True):
        expected = np.eye(5)
        expected[np.ix_(affected, affected)] = level + (1 - level) * np.eye(3)
        bound = Z * (2 * (1 + 0.25) / (1 - 0.25) / 5000) ** 0.5
        np.testing.assert_allclose(np.cov(part.T), expected, atol=bound)
        np.testing.assert_allclose(part[1:].T @ part[:-1] / 5000, 0.5 * expected, atol=bound)


def test_correlation_changes_in_full_at_its_index():
    X, _ = make_correlation_changes(40, changes=23, correlation=(0, 1), ar=0.9, random_state=0)
    assert np.flatnonzero(np.ptp(X.to_numpy(), axis=1) < 1e-12).tolist() == list(range(23, 40))


def test_student_noise():
    X, _ = make_correlation_changes(3000, changes=(), df=5, random_state=0)
    assert_rate(np.abs(X.to_numpy().ravel()) > 3, 2 * stats.t.sf(3 / 0.6**0.5, 5))
