"""Inner products between snapshots, each less the mean of its phase."""

from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from skgraphcp._stats.cusum.pairs import PairTable
from skgraphcp._stats.cycles import contrasts, remove_cycle


def nearby_products(pairs: PairTable, lags: int) -> np.ndarray:
    """Entry (k, t) is the product of the snapshots t and t + k, or NaN past the end."""
    from skgraphcp._kernels.pair_products import lagged_products

    products, phases = lagged_products(*pairs.arrays, len(pairs.rows), lags), pairs.phases
    late, to_means = _later(products), _to_means(pairs)
    products -= to_means[np.arange(len(pairs)), phases[late]] + to_means[late, phases]
    if phases.any():
        # Snapshots of one phase share the error of its mean, which lowers their product.
        counts, own = np.bincount(phases), np.bincount(phases, _own_noise(products))
        products += (phases == phases[late]) * (own / np.maximum(counts * (counts - 1), 1))[phases]
    return products


def best_steps(pairs: PairTable, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first `count` splits of a binary segmentation, and orthonormal columns of steps."""
    n = len(pairs)
    offers, comparisons = {(0, n): _best_step(pairs, 0, n)}, np.tile([0, 0, n, n], (count, 1))
    for taken, comparison in enumerate(comparisons, 1):
        start, stop = max(offers, key=offers.__getitem__)
        at = comparison[1] = offers.pop((start, stop))[1]
        if taken < count:
            offers |= {part: _best_step(pairs, *part) for part in ((start, at), (at, stop))}
    return comparisons[:, 1], linalg.orth(contrasts(comparisons, pairs.phases).T)


def without_steps(pairs: PairTable, products: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The `nearby_products` that are left once the `steps` are fitted and taken out."""
    along = remove_cycle((pairs.table @ (pairs.table.T @ steps)).T, pairs.phases).T
    # Fitting a step to independent noise would leave negative products. This undoes that.
    along -= _own_noise(products)[:, None] * steps
    along -= steps @ (steps.T @ along) / 2
    late = _later(products)
    return products - (steps * along[late] + along * steps[late]).sum(axis=2)


def expected_without_steps(covariance: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """What a covariance at lags 1 to n - 1 looks like `without_steps`, but for a constant.

    As in `persistence`, it is summed from drops, where a lag's first and last product count half.
    """
    n = len(steps)
    steps = np.c_[np.full(n, n**-0.5), steps]
    along = linalg.matmul_toeplitz(np.append(covariance[0], covariance), steps)
    along -= steps @ (steps.T @ along) / 2
    spectrum = fft.rfft(steps, 2 * n, axis=0).conj() * fft.rfft(along, 2 * n, axis=0)
    counts = np.arange(n - 1, 0, -1)
    sums = counts * covariance - 2 * fft.irfft(spectrum.real.sum(axis=1))[1:n]
    first, last = (steps @ along[end] + along @ steps[end] for end in (0, -1))
    ends = covariance - (first[1:] + last[-2::-1]) / 2
    return -np.append(0, np.cumsum(((sums - ends)[:-1] - sums[1:]) / counts[1:]))


def _best_step(pairs: PairTable, start: int, stop: int) -> tuple[float, int]:
    """The Frobenius CUSUM's largest square from `start` to `stop`, less its noise, and where."""
    n = stop - start
    if n < 4:
        return -np.inf, start
    part = replace(pairs, table=pairs.table[start:stop], phases=pairs.phases[start:stop])
    by_pair, to_means = part.table.tocsc(), _to_means(part)
    totals = np.append(0, by_pair.data.cumsum())
    before = totals[:-1] - np.repeat(totals[by_pair.indptr[:-1]], np.diff(by_pair.indptr))
    # Each snapshot's product with the sum of the earlier ones, and with itself.
    members = part.phases[:, None] == np.arange(to_means.shape[1])
    with_earlier = np.bincount(by_pair.indices, by_pair.data * before, n).astype(float)
    with_earlier -= (to_means * (members.cumsum(axis=0) - members)).sum(axis=1)
    with_earlier -= (to_means.cumsum(axis=0) - to_means)[members]
    own = part.sizes() ** 2 - 2 * to_means[members]
    left = np.arange(1, n)
    share, noise = left / n, own.cumsum()
    squares = (2 * with_earlier + own).cumsum()[:-1]
    squares -= (1 - 2 * share) * noise[:-1] + share**2 * noise[-1]
    gains = squares / (left * (1 - share))
    return float(gains.max()), start + 1 + int(gains.argmax())


def _to_means(pairs: PairTable) -> np.ndarray:
    """Entries (t, phase of s) and (s, phase of t) add up to what centring takes off a product."""
    means = pairs.phase_means()
    return (pairs.table @ means.T).toarray() - (means @ means.T).toarray()[pairs.phases] / 2


def _later(products: np.ndarray) -> np.ndarray:
    """The later time of each product."""
    lags, length = products.shape
    return np.minimum(np.arange(length) + np.arange(lags)[:, None], length - 1)


def _own_noise(products: np.ndarray) -> np.ndarray:
    """The part of each snapshot's square that it does not share with its neighbour."""
    return products[0] - np.append(products[1, :-1], products[1, -2])
