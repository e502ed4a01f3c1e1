"""The usual movement of some signals, measured so that their events barely count.

The mean square of the moves over each short lag (the variogram) is matched by one or two linear
filters of white noise. An event touches few of those moves, and the largest are cut back.
"""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import stats

# Filters, by their poles: white noise, a zigzag, and autoregressions that forget within 12 steps.
_FADING = [(0.0,), (-0.5,), (0.2,), (0.4,), (0.6,), (0.75,), (0.85,), (0.92,)]
# For signals whose shocks last: a longer memory, a random walk, and smooth curves.
_LASTING = [(0.97,), (1.0,), (0.6, 0.6), (0.8, 0.8), (0.92, 0.92)]
_POLES = _FADING + _LASTING
# The steps after which the slowest fading filter has forgotten its start.
_BURN_IN = 200
# The longest lag is this share of the series, so that one change touches no more of the moves.
_LAG_SHARE, _LONGEST_LAG = 0.1, 64
# Moves are cut back to this quantile of their sizes.
_CUT = 0.75
# A second filter must lower a misfit on the chi-squared scale by this much: a chance of 5%.
_PRICE = 4.0
# A fit that would range over more than this multiple of the real variance is ruled out.
_WIDEST = 2.0


def move_size(moves: np.ndarray) -> np.ndarray:
    """Each column's deviation from 0 if it is normal, hardly lifted by a few large values."""
    sizes, normal = np.abs(moves), stats.norm.ppf((1 + _CUT) / 2)
    kept = stats.chi2.cdf(normal**2, 3) + (1 - _CUT) * normal**2
    cap = np.quantile(sizes, _CUT, axis=0)
    robust = np.sqrt((np.minimum(sizes, cap) ** 2).mean(axis=0) / kept)
    # A signal that is mostly still has a cap of 0, and then all its moves count.
    return np.where(cap > 0, robust, np.sqrt((sizes**2).mean(axis=0)))


def _filtered(shocks: np.ndarray, poles: tuple[float, ...]) -> np.ndarray:
    from scipy.signal import lfilter

    return lfilter([1.0], np.poly(poles), shocks, axis=0)


def _variograms(lags: np.ndarray) -> np.ndarray:
    """Shape (filters, lags): the mean square of a move, for shocks of unit variance."""
    impulse = np.r_[1.0, np.zeros(_BURN_IN + lags.max())]
    responses = np.array([_filtered(impulse, poles) for poles in _POLES])
    padded, length = np.pad(responses, ((0, 0), (lags.max(), 0))), len(impulse)
    earlier = (padded[:, lags.max() - lag :][:, :length] for lag in lags)
    return np.array([((responses - one) ** 2).sum(axis=1) for one in earlier]).T


@dataclass(frozen=True, eq=False)
class Noise:
    """`sizes[f, j]` scales filter f in signal j. `mixing` correlates the shocks."""

    sizes: np.ndarray
    mixing: np.ndarray

    @classmethod
    def fit(cls, values: np.ndarray, wandering: np.ndarray) -> Self:
        """`values` has no gaps and no cycle. Only the `wandering` columns may get a long memory."""
        length = len(values)
        longest = np.clip(_LAG_SHARE * length, 2, _LONGEST_LAG)
        lags = np.unique(np.geomspace(1, longest, 10).round().astype(int))
        moves = (values[lag:] - values[:-lag] for lag in lags)
        seen = np.array([move_size(one - np.median(one, axis=0)) for one in moves]) ** 2
        # Rare jumps that are never undone are changes, and leave no usual movement.
        moving = (np.abs(np.diff(values, axis=0)) > 1e-12 * np.ptp(values, axis=0)).mean(axis=0)
        wanted = (seen > 0).all(axis=0) & ((moving > 1 - _CUT) | (seen[-1] < 1.5 * seen[0]))
        variances = np.zeros((len(_POLES), values.shape[1]))
        variances[:, wanted] = _best_filters(
            seen[:, wanted], lags, length, values.var(axis=0)[wanted], wandering[wanted]
        )
        return cls(np.sqrt(variances), _mixing(np.diff(values, axis=0)))

    def slow_part(self, memory: float) -> Self:
        """The filters that keep at least this share of a shock for a step, but not all of it."""
        kept = np.array([memory <= max(poles) < 1 for poles in _POLES])
        return type(self)(self.sizes * kept[:, None], self.mixing)

    def draw(
        self, length: int, rng: np.random.Generator, scale: np.ndarray | None = None
    ) -> np.ndarray:
        """Signals about 0. `scale`, with a row for each time, multiplies the shocks."""
        values, used = np.zeros((length, self.sizes.shape[1])), self.sizes > 0
        # A signal's first filter, and its second, each get shocks that all signals share.
        for place in (1, 2):
            shocks = rng.standard_normal((_BURN_IN + length, len(self.mixing))) @ self.mixing
            if scale is not None:
                shocks *= np.pad(scale, ((_BURN_IN, 0), (0, 0)), mode="symmetric")
            here = used & (used.cumsum(axis=0) == place)
            for index in np.flatnonzero(here.any(axis=1)):
                chosen = here[index]
                part = _filtered(shocks[:, chosen], _POLES[index])[_BURN_IN:]
                centre = part.mean(axis=0) if _POLES[index] in _LASTING else 0
                values[:, chosen] += (part - centre) * self.sizes[index, chosen]
        return values


def _best_filters(
    seen: np.ndarray, lags: np.ndarray, length: int, total: np.ndarray, wandering: np.ndarray
) -> np.ndarray:
    """Shape (filters, signals): the variances of the one or two filters that fit each best."""
    # Relative errors, with less trust in the longer lags, whose moves overlap.
    trust = np.sqrt(length / 2 / np.sqrt(lags))
    design = (_variograms(lags) * trust)[None] / seen.T[:, None]
    # The expected variance within a series is half the mean square over all its pairs of times.
    apart = np.ceil(length * (1 - np.sqrt(1 - (np.arange(8) + 0.5) / 8))).astype(int)
    ranges = _variograms(apart).mean(axis=1) / 2
    best, variances = np.full(len(total), np.inf), np.zeros((len(_POLES), len(total)))
    singles = ([index] for index in range(len(_POLES)))
    for chosen in (*singles, *map(list, itertools.combinations(range(len(_POLES)), 2))):
        rows = design[:, chosen]
        mix = np.einsum("l,jlf->jf", trust, np.linalg.pinv(rows))
        misfit = ((np.einsum("jf,jfl->jl", mix, rows) - trust) ** 2).sum(axis=1)
        misfit += _PRICE * (len(chosen) - 1)
        allowed = (mix > 0).all(axis=1) & (wandering | (max(chosen) < len(_FADING)))
        allowed &= (mix @ ranges[chosen] <= _WIDEST * total) | (chosen == [0])
        better = allowed & (misfit < best)
        best[better], variances[:, better] = misfit[better], 0
        variances[np.ix_(chosen, better)] = mix[better].T
    return variances


def _mixing(steps: np.ndarray) -> np.ndarray:
    """Rows whose inner products are the correlations of the steps, with wild ones cut back."""
    steps = steps - np.median(steps, axis=0)
    limit = 3 * move_size(steps)
    steps = steps.clip(-limit, limit)
    steps /= np.linalg.norm(steps, axis=0).clip(1e-300)
    return np.asarray(np.linalg.qr(steps, mode="r"))
