"""How much memory the noise of a table has, when its rows do not overlap and it may have changes.

A change can be mistaken for memory, and memory for a change. Taking out the best changes first
understates the memory, and gives false alarms; taking out none overstates it, and hides changes.
So both are weighed by Bayes' rule, and the test averages over the result.

A column's noise is an AR(1) with coefficient phi, which holds a `share` of the variance, plus white
noise. This is what a summary looks like when it measures a wandering level with sampling error.
One column often cannot tell a faint level from a change, so the columns pool their evidence.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from skgraphcp._stats.auto.spells import usual_spell
from skgraphcp._stats.nedm.regimes import Splitter, residuals_of

# What a change must add to the log likelihood to be as probable as no change: the first, the second
# and each further one. The second is cheapest since it often ends an episode that the first began.
# They balance false changes against power. They were set on slow levels under noise, on friends and
# strangers and on steps in density, with seeds other than those of the benchmarks.
_COSTS = np.array([5.1, 3.3, 5.5])
# They hold up to this length. A longer series has more places for a change, each less probable.
_COSTED_LENGTH = 100
# The prior chances of white noise, of a plain AR(1), and of a slow level under white noise. The
# last was set with the costs: a faint level looks like a small change, so it costs power.
_WHITE, _PLAIN, _UNDER_NOISE = 1 / 2, 3 / 8, 1 / 8
# The correlation times that part the kinds of memory: none, short, medium and long. And the chance
# that a column is of its table's kind, which leaves room for one that differs from all the rest.
_KINDS, _ALIKE = (1.2, 2.5, 6), 0.75
# Every count of changes up to this is weighed. Beyond it, counts in this ratio are, up to the most.
_FEW_CHANGES, _THINNING, _MOST_CHANGES = 5, 0.75, 500
# In a column that rests between spells, a regime lasts as long as this many. A spell that passed
# for one would leave no memory behind. It was set on rain, fault counts, claims and visits.
_REGIME_SPELLS = 7
# The posterior is summarised by this many equally likely models.
_QUANTILES = 200
# The variance that stands in for the noise of a series that has none.
_LEAST_VARIANCE = 1e-10
_BATCH_VALUES = 2_000_000


def correlation_time(phi: np.ndarray, share: np.ndarray) -> np.ndarray:
    """How many successive values are worth one independent value."""
    return 1 + 2 * share * phi / (1 - phi)


def spectrum(phi: np.ndarray, share: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The spectral density at unit variance."""
    slow = (1 - phi**2) / ((1 - phi) ** 2 + 4 * phi * np.sin(angles / 2) ** 2)
    return 1 - share + share * slow


def _models() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A grid of phi and share, by rising correlation time, and the prior of each point.

    A plain AR(1) has Jeffreys' prior. Under noise, the share is uniform and so is the grid of phi,
    which is about even in the log of the time constant.
    """
    coefficients = np.tanh(np.arange(-18, 27) / 10)  # From -0.95 to 0.99.
    shares = np.array([0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1])
    phi, share = np.meshgrid(coefficients, shares)
    # With a phi below 0.3, added white noise cannot be told from a smaller phi.
    mixed = np.outer(np.gradient(shares)[:-1], coefficients >= 0.3)
    plain = np.sqrt(1 - coefficients**2)
    prior = np.vstack([_UNDER_NOISE * mixed / mixed.sum(), _PLAIN * plain / plain.sum()])
    prior[-1, coefficients == 0] += _WHITE
    phi, share, prior = phi[prior > 0], share[prior > 0], prior[prior > 0]
    order = np.argsort(correlation_time(phi, share))
    return phi[order], share[order], prior[order] / prior.sum()


_PHI, _SHARE, _PRIOR = _models()


class Memory(NamedTuple):
    """Equally likely values of phi and share, of shape (k, quantiles), by rising correlation time.

    `residuals` are the columns less their most probable regimes.
    """

    phi: np.ndarray
    share: np.ndarray
    residuals: np.ndarray


def _segmentations(series: np.ndarray, min_size: int) -> list[list[int]]:
    """The sets of changes to weigh, starting with the empty one."""
    shortest = max(min_size, int(_REGIME_SPELLS * usual_spell(series)))
    splitter, n = Splitter(series, 1, shortest), len(series)
    changes: list[int] = []
    left, criteria = float(series @ series) + n * _LEAST_VARIANCE, [0.0]
    for gain, at in itertools.islice(splitter.greedy(), _MOST_CHANGES):
        changes.append(at)
        before, left = left, max(left - gain, n * _LEAST_VARIANCE)
        criteria.append(criteria[-1] + n / 2 * np.log(before / left) - _COSTS.min())
        if len(changes) > 2 * np.argmax(criteria) + _FEW_CHANGES:
            break
    # That count is the best for white noise. With memory it is too high, so fewer are tried too.
    counts, count = set(range(min(len(changes), _FEW_CHANGES) + 1)), int(np.argmax(criteria))
    while count > _FEW_CHANGES:
        counts.add(count)
        count = int(count * _THINNING)
    return [splitter.relocated(changes[:count]) for count in sorted(counts)]


def log_likelihoods(
    series: np.ndarray, segmentations: list[list[int]], phi: np.ndarray, share: np.ndarray
) -> np.ndarray:
    """For each model and segmentation, with the variance and the sizes of the steps fitted.

    The cosine transform makes the covariance diagonal, up to the ends of the series, and puts the
    mean in a term of its own, which is left out.
    """
    n = len(series)
    angles = np.pi * np.arange(1, n) / n
    weights = np.zeros((len(phi), n))
    weights[:, 1:] = 1 / spectrum(phi[:, None], share[:, None], angles)
    terms = fft.dct(series, norm="ortho")
    total = weights @ (terms**2 + _LEAST_VARIANCE)
    # Weighted inner products: of a step at t with the series, and of steps at a and b with each
    # other, which is table[|a - b|] - table[a + b], as the product of two sines.
    with_series = fft.idct(weights * terms, norm="ortho").cumsum(axis=1)
    table = fft.fft(weights / np.r_[1, 4 * n * np.sin(angles / 2) ** 2], 2 * n).real
    left = np.empty((len(phi), len(segmentations)))
    for i, changes in enumerate(segmentations):
        at = np.array(changes, int)
        gram = table[:, np.abs(at - at[:, None])] - table[:, at + at[:, None]]
        products = with_series[:, at - 1, None]
        left[:, i] = total - (products * np.linalg.solve(gram, products)).sum(axis=(1, 2))
    left = np.maximum(left, _LEAST_VARIANCE * weights.sum(axis=1, keepdims=True))
    return (np.log(weights[:, 1:]).sum(axis=1, keepdims=True) - (n - 1) * np.log(left)) / 2


def _evidence(series: np.ndarray, min_size: int, tries: float) -> tuple[np.ndarray, list[int]]:
    """One column's likelihood under each model, over all its changes, and its likeliest changes."""
    options = _segmentations(series, min_size)
    counts = np.array([len(changes) for changes in options])
    costs = np.array([_COSTS[np.minimum(np.arange(count), 2)].sum() for count in counts])
    costs += (counts > 0) * np.log(tries) + counts * np.log(max(len(series) / _COSTED_LENGTH, 1))
    # Noise that has some memory may have a second, slower kind, which steps would soak up. So each
    # change also costs the log of the correlation time.
    costs = costs + np.outer(np.log(np.maximum(correlation_time(_PHI, _SHARE), 1)), counts)
    size = max(1, _BATCH_VALUES // max(len(series), counts.max() ** 2))
    parts = (slice(first, first + size) for first in range(0, len(_PHI), size))
    fits = np.vstack([log_likelihoods(series, options, _PHI[part], _SHARE[part]) for part in parts])
    joint = special.softmax(fits - costs)
    return joint.sum(axis=1), options[(_PRIOR @ joint).argmax()]


def _posteriors(likelihoods: np.ndarray, tries: float) -> np.ndarray:
    """Each column's chance of each model, given that the columns of one table tend to be alike.

    The table has a kind of memory. Each column is either of that kind, or drawn afresh.
    """
    members = np.digitize(correlation_time(_PHI, _SHARE), _KINDS) == np.c_[: len(_KINDS) + 1]
    usual = members @ _PRIOR
    priors = _PRIOR * (1 - _ALIKE + _ALIKE * members / usual[:, None])
    votes = np.log(likelihoods @ priors.T)
    # Correlated columns repeat one another's evidence.
    others = (votes.sum(axis=0) - votes) * (tries - 1) / max(len(votes) - 1, 1)
    joint = likelihoods * (special.softmax(np.log(usual) + others, axis=1) @ priors)
    return joint / joint.sum(axis=1, keepdims=True)


def fit_memory(series: np.ndarray, min_size: int) -> Memory:
    """Fit to standardised columns, of shape (k, n)."""
    k, n = series.shape
    # Each column is a chance for memory to look like a change. Correlated ones count for less.
    tries = k**2 / max(((series @ series.T / n) ** 2).sum(), k)
    fits, changes = zip(*(_evidence(column, min_size, tries) for column in series), strict=True)
    residuals = np.array(list(map(residuals_of, series, changes)))
    levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    chances = _posteriors(np.array(fits), tries).cumsum(axis=1)
    models = np.array([np.searchsorted(column, levels) for column in chances])
    own_phi, own_share = _PHI[models], _SHARE[models]
    phi, share = own_phi.copy(), own_share.copy()
    # A noisy column can hide a slow part that a smoother, correlated column shows plainly. If that
    # part is all they have in common, their squared correlation is the product of their shares.
    common = correlation_matrix(series) ** 2
    smoothness = (series[:, 1:] * series[:, :-1]).sum(axis=1)
    for lender in range(k):
        lent = np.minimum(common[lender, :, None] / own_share[lender], own_share[lender])
        slower = correlation_time(own_phi[lender], lent) > correlation_time(phi, share)
        slower &= (smoothness < smoothness[lender])[:, None] & (own_phi[lender] > 0)
        phi, share = np.where(slower, own_phi[lender], phi), np.where(slower, lent, share)
    return Memory(phi, share, residuals)


def correlation_matrix(centred: np.ndarray) -> np.ndarray:
    """Between rows. A row of zeros is uncorrelated with the others."""
    norms = np.linalg.norm(centred, axis=1, keepdims=True)
    unit = centred / np.where(norms > 0, norms, 1)
    correlation = unit @ unit.T
    np.fill_diagonal(correlation, 1)
    return correlation
