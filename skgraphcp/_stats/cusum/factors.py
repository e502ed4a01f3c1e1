"""The memory of what many edges have in common, such as the volume or a vertex's activity.

A spectral norm adds up edges along a few directions. A factor that hardly shows in any one edge can
dominate there, and its memory with it. So three series are drawn from the graphs A_t.
With u the leading eigenvector of the suspected change, and V those of the mean graph:

- u' A_t u, which is the change itself, or the factor that imitates one;
- the rest of A_t u, which shows factors that each vertex has for itself;
- V' A_t V, which shows factors of the whole graph and of its communities.
"""

import numpy as np

from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.eigen import leading_eigenpairs
from skgraphcp._stats.wandering import EVEN, WARY, Suspicion, cosines

# The eigenvectors of the mean graph that are examined, and the accuracy that any of them needs.
_COMMUNITIES, _TOLERANCE = 4, 1e-2
# The next two were set on graphs whose volume, blocks, activities or latent positions follow AR(1)
# processes. u is the worst of several directions, so its swings count as those of this many.
_DIRECTIONS = 3
# The other two series widen the null only if their chance of memory is above this. A norm varies by
# a few percent, so a remote chance of memory in so many directions would cost much of the power.
_PLAUSIBLE = 0.1
# Long stretches are lifted more than short ones, by a power in this range. It was set on vertices
# that switch between two communities, with a memory of 0.5 to 0.9.
_GROWTH = (1, 2.5)


def factor_memory(
    pairs: PairTable,
    suspicion: Suspicion,
    weights: np.ndarray,
    shuffled: np.ndarray,
    rng: np.random.Generator,
    count: int,
) -> tuple[np.ndarray, np.ndarray]:
    """`count` draws of the excess and the swings (see `widened`) of each weighted sum.

    `shuffled` holds the weights of a few shuffles, of shape (shuffles, sums, times).
    """
    n = len(pairs)
    u = leading_eigenpairs(pairs.weighted_sum(suspicion.contrast), 1, _TOLERANCE)[1][:, 0]
    rows = pairs.times(u)
    along = u @ rows
    of_edges = pairs.variation() @ (2 * u[pairs.rows] * u[pairs.cols]) ** 2 / n
    change = suspicion.fit(along[None], WARY, of_edges)
    swings = change.swings(rng, count, weights, _DIRECTIONS)
    # The other two series stand in for a memory along u that is hard to see in one series. There
    # is none if that series is more abrupt than even the edges' own memory would allow.
    doubted = rng.random((count, 1)) >= change.quicker

    basis = leading_eigenpairs(pairs.weighted_sum(np.ones(n)), _COMMUNITIES, _TOLERANCE)[1].T
    blocks = suspicion.fit(np.vstack([basis @ pairs.times(v) for v in basis]), EVEN)
    if blocks.chance > _PLAUSIBLE:
        swings = np.maximum(swings, doubted * blocks.swings(rng, count, weights))

    # If the communities have a memory, their vertices are presumed to have one too.
    across = suspicion.fit(rows - np.outer(u, along), WARY if blocks.chance > 0.5 else EVEN)
    if across.chance > _PLAUSIBLE:
        excess = across.excess(rng, count, weights, (cosines(shuffled) ** 2).mean(axis=0))
        return doubted * excess, swings
    return np.zeros_like(swings), swings


def widened(
    shuffled: np.ndarray,
    excess: np.ndarray,
    swings: np.ndarray,
    lift: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Null norms, from those of the shuffles (reused in turn) and the memory that they lack.

    That memory is independent of the rest, so their squares add. Its own norm is a typical size,
    from its `excess` over many directions, plus its `swings` along the worst of them. The `lift` of
    short stretches is another measure of it, and the larger of the two counts.
    """
    shuffled = np.resize(shuffled, swings.shape)
    lifted = shuffled * lift ** rng.uniform(*_GROWTH, (len(swings), 1))
    return np.maximum(np.hypot(shuffled, shuffled * np.sqrt(excess) + swings), lifted)
