"""The power of the attribute fusion test, and the best weights, without simulating graphs.

This follows section IV of Tang, Park, Lee and Priebe, "Attribute fusion in a latent process model
for time series of graphs", for the first-order model of
:func:`skgraphcp.datasets.make_latent_process`.
"""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from skgraphcp._checks import check_int, check_option, check_real

__all__ = ["limiting_power", "optimal_weights"]

_INVARIANTS = ("size", "triangles", "max_degree", "scan")
_BASELINE_DRAWS = 2**18


@dataclass(frozen=True)
class _Model:
    """A graph on `n` vertices, `m` of them in the group.

    Row c of `chances` has the category probabilities of a pair with c ends in the group.
    """

    chances: np.ndarray
    n: int
    m: int

    @classmethod
    def checked(cls, pi0: ArrayLike, pi1: ArrayLike, n: int, m: int) -> Self:
        check_int("n_vertices", n, 3)
        check_int("group_size", m, 1)
        if m >= n:
            raise ValueError(f"group_size={m} leaves none of n_vertices={n} outside. Lower it.")
        usual, altered = np.asarray(pi0, dtype=float), np.asarray(pi1, dtype=float)
        for name, shares in {"pi0": usual, "pi1": altered}.items():
            if shares.ndim != 1 or not ((shares >= 0).all() and 0 < shares.sum() <= 1 + 1e-12):
                raise ValueError(
                    f"{name} must hold a non-negative share for each category, with a total above "
                    f"0 and at most 1, got {shares.tolist()}. Leave out the silent state."
                )
        if len(usual) != len(altered):
            raise ValueError(f"pi0 has {len(usual)} categories, but pi1 {len(altered)}. Give both.")
        return cls(np.array([usual**2, usual * altered, altered**2]), int(n), int(m))

    def null(self) -> Self:
        return replace(self, m=0)

    def pair_counts(self) -> np.ndarray:
        return np.array(_pair_counts(self.n - self.m, self.m))


def _pair_counts(outside: float | np.ndarray, inside: float | np.ndarray) -> list:
    """How many pairs have 0, 1 and 2 ends in the group."""
    return [outside * (outside - 1) / 2, outside * inside, inside * (inside - 1) / 2]


def _cumulants(chances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean, variance and third cumulant (rows) of the weight of each kind of pair (columns)."""
    first, second, third = (chances @ weights**power for power in (1, 2, 3))
    return np.array([first, (second - first**2).clip(0), third - 3 * first * second + 2 * first**3])


def _triangle_moments(model: _Model, weights: np.ndarray) -> tuple[float, float]:
    """The exact mean and variance: Hoeffding's terms in one, two and three edges."""
    mean, variance, _ = _cumulants(model.chances, weights)
    sizes, total, spread = (model.n - model.m, model.m), 0.0, 0.0
    for a, b in product((0, 1), repeat=2):
        pairs, slope = sizes[a] * (sizes[b] - (a == b)) / 2, 0.0
        for c in (0, 1):
            apexes = sizes[c] - (a == c) - (b == c)
            slope += apexes * mean[a + c] * mean[b + c]
            both = pairs * apexes * variance[a + c] * variance[b + c]
            spread += both * (mean[a + b] ** 2 + variance[a + b] / 3)
        total += pairs * mean[a + b] * slope / 3
        spread += pairs * variance[a + b] * slope**2
    return total, spread


def _likely_counts(trials: int, p: float) -> tuple[np.ndarray, np.ndarray]:
    """The values of a binomial variable that matter, and their probabilities."""
    reach = 8 * math.sqrt(trials * p * (1 - p)) + 8
    counts = np.arange(max(0, int(trials * p - reach)), min(trials, int(trials * p + reach)) + 1)
    return counts.astype(float), stats.binom.pmf(counts, trials, p)


def _vertex_cumulants(model: _Model, weights: np.ndarray, member: int, scan: bool) -> np.ndarray:
    """The cumulants of the degree or locality statistic of a vertex in or out of the group."""
    others = np.array([model.n - model.m - 1 + member, model.m - member])
    own = model.chances[member : member + 2]
    if not scan:
        return _cumulants(own, weights) @ others
    # Given how many neighbours lie outside and inside the group, all the terms are independent.
    linked = own.sum(axis=1).clip(1e-300, 1)
    (outside, p_outside), (inside, p_inside) = map(_likely_counts, others, linked)
    counts = np.broadcast_arrays(outside[:, None], inside, *_pair_counts(outside[:, None], inside))
    terms = _cumulants(np.vstack([own / linked[:, None], model.chances]), weights)
    first, second, third = terms @ np.reshape(counts, (5, -1))
    mass = np.outer(p_outside, p_inside).ravel()
    gap = first - mass @ first
    return np.array([first, second + gap**2, third + 3 * gap * second + gap**3]) @ mass


class _Maximum(NamedTuple):
    """The distribution function of a maximum over vertices, on a grid."""

    grid: np.ndarray
    cdf: np.ndarray

    @classmethod
    def of(cls, model: _Model, weights: np.ndarray, scan: bool) -> Self:
        """Treat the vertices as independent, each with the gamma law of its three cumulants."""
        parts = []
        for member, count in enumerate((model.n - model.m, model.m)):
            if count:
                mean, variance, third = _vertex_cumulants(model, weights, member, scan)
                deviation = max(math.sqrt(variance), 1e-9)
                parts.append((count, (third / deviation**3, mean, deviation)))
        ends = [stats.pearson3.ppf(np.array([1e-7, 1 - 1e-7]) ** (1 / k), *law) for k, law in parts]
        low, high = np.max(ends, axis=0)
        grid = np.linspace(low, high, 512)
        return cls(grid, np.prod([stats.pearson3.cdf(grid, *law) ** k for k, law in parts], axis=0))

    def moments(self) -> tuple[float, float]:
        mass = np.diff(self.cdf, prepend=0)
        values = self.grid - (self.grid[1] - self.grid[0]) / 2
        mean = mass @ values / mass.sum()
        return mean, mass @ (values - mean) ** 2

    def exceeds(self, limits: np.ndarray) -> float:
        return 1 - float(np.interp(limits, self.grid, self.cdf, left=0, right=1).mean())


def _moments(invariant: str, model: _Model, weights: np.ndarray) -> tuple[float, float]:
    if invariant == "size":
        mean, variance, _ = _cumulants(model.chances, weights) @ model.pair_counts()
        return mean, variance
    if invariant == "triangles":
        return _triangle_moments(model, weights)
    return _Maximum.of(model, weights, invariant == "scan").moments()


def _contrast(
    invariant: str, model: _Model, weights: np.ndarray, window: int
) -> tuple[float, float]:
    """The rise of the invariant, and its null deviation, in deviations of the numerator of T."""
    mean, variance = _moments(invariant, model.null(), weights)
    raised, spread = _moments(invariant, model, weights)
    deviation = max(math.sqrt(spread + variance / window), 1e-300)
    return (raised - mean) / deviation, math.sqrt(variance) / deviation


def _power_of_maximum(null: _Maximum, altered: _Maximum, window: int, alpha: float) -> float:
    """Integrate over the window's mean and deviation, with a fixed sample of windows."""
    width = min(window, _BASELINE_DRAWS)
    levels = np.random.default_rng(0).random((_BASELINE_DRAWS // width, width))
    past = np.interp(levels, null.cdf, null.grid)
    centre, spread = past.mean(axis=1), past.std(axis=1, ddof=1)
    critical = optimize.brentq(
        lambda x: null.exceeds(centre + math.sinh(x) * spread) - alpha, -50, 50, xtol=1e-8
    )
    return altered.exceeds(centre + math.sinh(critical) * spread)


def limiting_power(
    invariant: str,
    weights: ArrayLike,
    *,
    pi0: ArrayLike = (0.1, 0.3),
    pi1: ArrayLike = (0.25, 0.4),
    n_vertices: int = 100,
    group_size: int = 9,
    window: int = 10,
    alpha: float = 0.05,
) -> float:
    """The large-graph power of the one-sided fusion test at the first snapshot of an event.

    The test standardises a fused invariant by its previous ``window`` values, and has size
    ``alpha`` at that window. The defaults are the paper's setting.

    Parameters
    ----------
    invariant : {"size", "triangles", "max_degree", "scan"}
    weights : array of shape (K,)
        The weight of each edge category. Only its direction matters.
    pi0, pi1 : array of shape (K,)
        The share of time that an ordinary vertex, and one of the group, spends on each category.
        The silent state is left out.
    n_vertices, group_size, window : int
    alpha : float

    Returns
    -------
    power : float

    Notes
    -----
    Size follows Theorem 1, a noncentral t law, with the root in equation 16 ending before T.

    Triangles follow Theorem 4 with two changes. Equation 25 lacks a factor ``sqrt(window)``. And
    the variance is exact, where Lemma 3 keeps only the leading term.

    For the maximum degree and the scan, the paper's Gumbel laws need a long window and are reached
    very slowly. They also drop the vertices outside the group and, for the scan, a vertex's own
    edges. We keep the step before that limit: a maximum of independent vertices, each with its
    exact mean, variance and skewness, against a window of the given length.

    Against simulation, all four are within 0.05 at 400 and 1,000 vertices. At the defaults, size
    is within 0.03, the scan 0.05 and the maximum degree 0.07. Triangles are within 0.05 while the
    weighted categories form many, but the power is overstated by about 0.15 when nearly all weight
    is on the rare category, whose count of triangles is far from normal.

    Examples
    --------
    >>> round(limiting_power("size", [1, 0.3]), 2), round(limiting_power("size", [1, 1]), 2)
    (0.68, 0.53)
    """
    check_option("invariant", invariant, _INVARIANTS)
    model = _Model.checked(pi0, pi1, n_vertices, group_size)
    check_int("window", window, 2)
    check_real("alpha", alpha, 0, 1, closed=False)
    vector, usual = np.asarray(weights, dtype=float), model.chances[0]
    if vector.shape != usual.shape or not np.isfinite(vector).all():
        raise ValueError(
            f"weights must hold a finite number for each of the {len(usual)} categories of pi0, "
            f"got {vector.tolist()}. Leave the silent state out of pi0 and pi1."
        )
    vector = vector / (np.abs(vector).max() or 1)
    if not _cumulants(usual, vector)[1] > 0:
        raise ValueError(
            "With these weights and pi0 the invariant is constant before the event, so it cannot "
            "be standardised. Give weight to a category whose share is between 0 and 1."
        )
    if invariant in ("max_degree", "scan"):
        null, altered = (_Maximum.of(g, vector, invariant == "scan") for g in (model.null(), model))
        return _power_of_maximum(null, altered, window, alpha)
    noncentrality, null_deviation = _contrast(invariant, model, vector, window)
    critical = stats.t.isf(alpha, window - 1) * math.sqrt(1 + 1 / window)
    return float(stats.nct.sf(critical * null_deviation, window - 1, noncentrality))


def optimal_weights(
    invariant: str,
    *,
    pi0: ArrayLike = (0.1, 0.3),
    pi1: ArrayLike = (0.25, 0.4),
    n_vertices: int = 100,
    group_size: int = 9,
    window: int = 10,
) -> np.ndarray:
    """The category weights that maximise the noncentrality of the fusion test.

    The noncentrality is the expected rise of the invariant above the window's mean, over the
    deviation of that rise. It is the leading factor of the power, whatever the test's size. The
    parameters are those of `limiting_power`.

    Returns
    -------
    weights : array of shape (K,)
        A unit vector. Entries can be negative, as for a category that the group abandons.

    Notes
    -----
    For size this is Corollary 2, in closed form. For the others it is a local search on the moments
    behind `limiting_power`, from the best of that solution and the single categories. The paper's
    limit for the scan puts all weight on one category, which its own simulations do not bear out.

    Examples
    --------
    >>> first, second = optimal_weights("size")
    >>> round(math.atan2(second, first), 3)
    0.276
    """
    check_option("invariant", invariant, _INVARIANTS)
    model = _Model.checked(pi0, pi1, n_vertices, group_size)
    check_int("window", window, 2)
    counts, null_counts = model.pair_counts(), model.null().pair_counts()
    zeta = counts @ (model.chances - model.chances[0])
    etas = [np.diag(row) - np.outer(row, row) for row in model.chances]
    xi = np.tensordot(counts + null_counts / window, etas, axes=1)
    best = np.linalg.lstsq(xi, zeta, rcond=None)[0]
    if not best.any():
        raise ValueError("With this pi0 and pi1 no weights are better than others. Change pi1.")

    def loss(vector: np.ndarray) -> float:
        return -_contrast(invariant, model, vector / np.linalg.norm(vector), window)[0]

    if invariant != "size":
        axes = np.eye(len(best))[model.chances[0] > 0]
        start = min([best / np.linalg.norm(best), *axes, *-axes], key=loss)
        best = optimize.minimize(loss, start, method="BFGS", options={"eps": 1e-6}).x
    return best / np.linalg.norm(best)
