import numpy as np
import pytest

from skgraphcp import GraphSeries
from skgraphcp._stats.cusum.bursts import burst_factor, vertices_have_memory
from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.cycles import contrasts
from skgraphcp._stats.wandering import Suspicion
from tests.helpers import assert_rate
from tests.stats.cusum.series import autoregression, graphs_at

LENGTH, N = 60, 50
SPLIT, PHASES = np.array([0, 35, LENGTH, LENGTH]), np.zeros(LENGTH, int)


def pairs_of(seed, activity):
    graphs = graphs_at(seed, 0.1 * activity[:, :, None] * activity[:, None])
    return PairTable.from_edges(GraphSeries(graphs)._edges, PHASES)


@pytest.mark.parametrize("cause", ["spells", "one vertex changes", "the volume swings"])
def test_only_spells_of_many_vertices_count_as_their_memory(cause):
    def remembers(seed):
        rng, activity = np.random.default_rng(seed), np.ones((LENGTH, N))
        if cause == "spells":
            since = np.arange(LENGTH)[:, None] - rng.integers(LENGTH, size=N)
            activity[(since >= 0) & (since < 6)] = 2.5
        elif cause == "one vertex changes":
            activity[35:, 0] = 3
        else:
            activity *= np.exp(0.2 * autoregression(rng, (LENGTH, 1), 0.8))
        return vertices_have_memory(pairs_of(seed, activity), Suspicion(SPLIT, PHASES, 5))

    bounds = {"low": 0.9} if cause == "spells" else {"high": 0.1}
    assert_rate([remembers(seed) for seed in range(20)], **bounds)


def test_a_change_in_one_vertex_owes_more_to_its_row_than_one_in_all():
    def factor(changed, rise):
        rng, activity = np.random.default_rng(0), np.ones((LENGTH, N))
        activity[35:, :changed] = rise
        observed = contrasts(SPLIT[None], PHASES)
        shuffled = np.array([rng.permutation(observed[0]) for _ in range(5)])
        pairs = pairs_of(0, activity)
        return burst_factor(pairs, observed, shuffled, of_pairs=False, of_vertices=True)

    assert factor(N, 1.3) < 1.1 < 1.4 < factor(1, 4)
