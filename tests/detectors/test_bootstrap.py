import numpy as np
import pytest

from skgraphcp import EmbeddingBootstrapDetector, GraphSeries, MASEEmbedder, OmnibusEmbedder, detect
from skgraphcp._stats.embedding.bootstrap import edge_probabilities, pooled_pvalues, studentise
from skgraphcp._stats.embedding.usual import volume_pvalues
from skgraphcp.datasets import make_latent_shifts
from tests.helpers import assert_rate, random_graphs


def bootstrap(embedder=None, seed=0, **params):
    return EmbeddingBootstrapDetector(embedder, n_resamples=39, random_state=seed, **params)


@pytest.mark.parametrize(
    "embedder", [None, MASEEmbedder(span=None), OmnibusEmbedder(span=3)], ids=str
)
def test_a_clique_and_its_vertices_are_flagged(embedder):
    A = random_graphs(0, 7, 60, 0.1)
    A[4, :20, :20] = 1
    found = detect(bootstrap(embedder), A)
    assert {4, 5} <= set(found.indices)
    assert set(found.top_vertices(4, 20)) == set(range(20))
    assert found.vertex_flags[4, :20].all()
    assert (found.vertex_pvalues[found.vertex_flags] <= 0.05).all()
    assert found.indices.tolist() == np.flatnonzero(found.statistic > found.threshold).tolist()


@pytest.mark.slow
def test_few_null_series_get_any_flag():
    series = (
        make_latent_shifts(3, n_vertices=30, changes=(), random_state=s)[0] for s in range(100)
    )
    found = [detect(bootstrap(seed=seed, null="sampling"), X) for seed, X in enumerate(series)]
    assert_rate([len(one) > 0 or one.vertex_flags.any() for one in found], high=0.075)


def moving_graphs(seed, volume=0.0, activity=0.0, length=7):
    """Graphs whose volume, or whose vertices' activity, is drawn afresh at each time."""
    rng = np.random.default_rng(seed)
    logs = activity * rng.normal(size=(length, 25, 1)) + volume / 2 * rng.normal(
        size=(length, 1, 1)
    )
    upper = np.triu(rng.random((length, 25, 25)) < 0.3 * np.exp(logs + logs.swapaxes(1, 2)), 1)
    return upper | upper.swapaxes(1, 2)


@pytest.mark.slow
@pytest.mark.parametrize("movement", [{"volume": 0.5}, {"activity": 0.5}], ids=str)
def test_usual_movement_is_flagged_only_by_the_published_test(movement):
    def fired(seed, null):
        settings = {"null": null, "n_resamples": 20, "random_state": seed}
        detector = EmbeddingBootstrapDetector(MASEEmbedder(n_components=1), **settings)
        return detector.fit_predict(moving_graphs(seed, **movement)).any()

    assert_rate([fired(seed, "usual") for seed in range(20)], high=0.05)
    assert_rate([fired(seed, "sampling") for seed in range(6)], low=0.9)


def test_the_steps_of_overlapping_windows_may_have_an_exponential_tail():
    steps = np.random.default_rng(0).laplace(size=(2000, 60))
    sizes = (200 + steps.cumsum(axis=1)) ** 2

    def fired(overlapping):
        least = [volume_pvalues(one[:-1], one[1:], overlapping).min() for one in sizes]
        return np.array(least) < 0.05 / 59

    assert_rate(fired(overlapping=True), low=0.045, high=0.05)
    assert_rate(fired(overlapping=False), low=0.25)


def test_an_anomaly_stands_out_from_usual_movement():
    A = moving_graphs(0, volume=0.3, length=14)
    A[8] = np.kron(np.eye(2, dtype=bool), np.ones((13, 13), bool))[:25, :25]
    found = detect(bootstrap(), A)
    assert sorted(found.indices[np.argsort(found.pvalues)[:2]]) == [8, 9]
    assert (found.statistic[found.indices] > found.threshold).all()


def test_too_few_graphs_to_know_the_usual_movement_warn():
    A = np.r_[random_graphs(0, 2, 30, 0.1), random_graphs(1, 1, 30, 0.8)]
    with pytest.warns(UserWarning, match="too few.*null='sampling'"):
        assert detect(bootstrap(), A).indices.tolist() == [2]


def test_runs_of_identical_and_empty_graphs_are_flagged_only_where_they_meet():
    A = np.r_[np.zeros((5, 30, 30)), random_graphs(0, 1, 30, 0.4).repeat(5, axis=0)]
    assert detect(bootstrap(), A).indices.tolist() == [5]


def test_pooled_pvalues_count_the_observed_score():
    pvalues = pooled_pvalues(np.array([-1.0, 4.0, 4.5, 99.0]), np.arange(9.0).reshape(3, 3))
    np.testing.assert_allclose(pvalues, [1, 0.6, 0.5, 0.1])


def test_pvalues_are_the_share_of_resamples_that_moved_as_far():
    A = random_graphs(0, 2, 30, 0.1)
    A[1, :15, :15] = 1
    assert detect(bootstrap(null="sampling"), A).pvalues.tolist() == [1 / 40]


def test_a_period_compares_like_with_like():
    A = np.stack([random_graphs(0, 3, 30, 0.6), random_graphs(1, 3, 30, 0.1)], 1).reshape(6, 30, 30)
    assert len(detect(bootstrap(null="sampling"), A)) == 5
    found = detect(bootstrap(period=2), A)
    assert np.isnan(found.statistic).tolist() == [True] * 2 + [False] * 4
    assert np.nanmax(found.statistic) < 4


def test_fitted_probabilities_are_close_to_the_truth():
    blocks = np.arange(200) % 2
    P = np.where(blocks[:, None] == blocks, 0.6, 0.1)
    upper = np.triu(np.random.default_rng(0).random((2, 200, 200)) < P, 1)
    fitted = edge_probabilities(GraphSeries(upper | upper.swapaxes(1, 2))._edges)
    assert np.abs(fitted - P[np.triu_indices(200, 1)]).mean() < 0.05


def test_each_resample_is_scored_against_the_others():
    null = np.random.default_rng(0).gamma(3, size=(9, 2))
    for i, scores in enumerate(studentise(null[0], null)[1]):
        np.testing.assert_allclose(scores, studentise(null[i], np.delete(null, i, 0))[0], rtol=1e-5)


def test_another_kind_of_embedder_is_refused():
    with pytest.raises(TypeError, match="MASEEmbedder"):
        EmbeddingBootstrapDetector("mase").fit(random_graphs(0, 3, 5, 0.5))


def test_the_fewest_resamples_allowed_can_flag_a_lone_change():
    A = np.r_[random_graphs(0, 6, 30, 0.1), random_graphs(1, 4, 30, 0.8)]
    assert 6 in detect(EmbeddingBootstrapDetector(n_resamples=20, random_state=0), A).indices
    with pytest.raises(ValueError, match="at least 20"):
        EmbeddingBootstrapDetector(n_resamples=19).fit(A)
