"""Find a cycle from the distances between times."""

import numpy as np
from scipy import special

from skgraphcp._stats.auto.view import View, inner_products

# The stretch that is searched, from the middle of the series. Its third is the longest cycle.
_STRETCH = 1200
# The chance of a false cycle, over all the lags and views that are tried.
_CHANCE = 0.001
# Multiples of a cycle show about as clearly as the cycle, so the shortest near the best is taken.
_NEAR_BEST = 0.7
# A series must hold a cycle this many times, so that each phase is seen at least twice.
_FEWEST_CYCLES = 2.5
# Across long gaps few times have a partner one cycle later, and those few prove no cycle. Without
# gaps three in five have one, and still this share if half of the times are missing at random.
_SEEN_AGAIN = 0.25
# Lags beyond this share of the series have too few pairs of times to compare.
_LONGEST_LAG = 0.7


def find_period(views: list[View], positions: np.ndarray) -> int | None:
    """The lag at which times are clearly more alike than at both shorter and longer lags.

    Drift and lasting changes only make distances grow with the lag, so they give no such dip.
    """
    middle = positions[len(positions) // 2]
    first = max(min(middle - _STRETCH // 2, positions[-1] + 1 - _STRETCH), positions[0])
    start, stop = np.searchsorted(positions, [first, first + _STRETCH])
    times = positions[start:stop] - positions[start]
    tables = [_distances(view.rows(start, stop).features, times) for view in views]
    period = 1
    # A second round finds the week in hourly data, among the multiples of the day.
    while tables and (factor := _clearest(tables, period)):
        period *= factor
    return period if period > 1 else None


def _distances(features: np.ndarray, times: np.ndarray) -> np.ndarray:
    products = inner_products(features)
    lengths = np.diag(products)
    squares = lengths[:, None] + lengths - 2 * products
    table = np.full((times[-1] + 1,) * 2, np.nan)
    table[np.ix_(times, times)] = np.sqrt(np.where(squares > 1e-12 * lengths.max(), squares, 0))
    return table


def _clearest(tables: list[np.ndarray], unit: int) -> int:
    """The multiple of `unit` that is a cycle, or 0."""
    most = int(len(tables[0]) / _FEWEST_CYCLES) // unit
    if most < 2:
        return 0
    dips = np.array([_dips(table, unit, most) for table in tables])
    clarity = dips.max(axis=0)
    clear = -special.ndtri(_CHANCE / (most * len(tables)))
    first = int(np.argmax(clarity >= max(clear, _NEAR_BEST * clarity.max())))
    if first < 10:
        return first
    # A smooth cycle dips gently, and 23 may beat 24 by chance. Their multiples lie further apart.
    table, rivals = (
        tables[dips[:, first].argmax()],
        np.arange(first - first // 10, first + first // 10 + 1),
    )
    multiples = np.arange(1, max(int(_LONGEST_LAG * len(table)) // (unit * rivals[-1]), 1) + 1)
    means = [np.mean([_mean_at(table, unit * k * m) for m in multiples]) for k in rivals]
    return int(rivals[np.argmin(means)])


def _mean_at(table: np.ndarray, lag: int) -> float:
    distances = np.diagonal(table, lag)
    return float(np.nanmean(distances)) if np.isfinite(distances).any() else np.inf


def _dips(table: np.ndarray, unit: int, most: int) -> np.ndarray:
    """For each multiple of `unit`, how clearly times that far apart are alike."""
    means = np.array([_mean_at(table, k * unit) for k in range(most + 2)])
    clarity, observed = np.zeros(most + 1), np.isfinite(table.diagonal()).sum()
    for k in range(2, most + 1):
        # A wandering series may return by chance, but hardly closer than it was at k/8.
        rivals = [k - 1, k + 1, *[max(k // 8, 3)] * (k >= 12)]
        pairs = np.isfinite(np.diagonal(table, k * unit)).sum()
        if means[k] < means[rivals].min() < np.inf and pairs >= _SEEN_AGAIN * observed:
            clarity[k] = _clarity(table, unit, k)
    return clarity


def _clarity(table: np.ndarray, unit: int, k: int) -> float:
    """A t statistic: each pair of times a cycle apart, against the same pair moved out of phase."""
    times = np.arange(len(table) - k * unit)
    shifts = unit * np.unique(np.linspace(-(-k // 4), k // 2, 4).astype(int))
    shifts, later = np.r_[-shifts, shifts][:, None], times + k * unit
    padded = np.pad(table, (0, 1), constant_values=np.nan)
    moved = [
        (own, (other + shifts).clip(-1, len(table)))
        for own, other in ((times, later), (later, times))
    ]
    others = np.vstack([padded[pair] for pair in moved])
    near, counts = table[times, later], np.isfinite(others).sum(axis=0)
    # Relative gaps, so that a few wild times do not drown the rest.
    gaps = np.nansum((others - near) / (others + near + 1e-300), axis=0) / counts.clip(1)
    gaps = gaps[np.isfinite(near) & (counts > 0)]
    if len(gaps) < 4 or gaps.mean() <= 0:
        return 0.0
    centred = gaps - gaps.mean()
    variance = centred @ centred / (len(gaps) - 1) + 1e-12
    # Neighbouring gaps are alike if the series is smooth, and then count as fewer.
    alike = np.clip(centred[1:] @ centred[:-1] / (variance * len(gaps)), 0, 0.99)
    # A slow level under noise hardly shows from one gap to the next, but does in their sums.
    width = min(k, len(gaps) // 4) or 1
    sums = np.convolve(centred, np.ones(width), "valid")
    repeats = max((1 + alike) / (1 - alike), (sums**2).mean() / (width * variance))
    repeats = min(repeats, max(k / 3, 1))
    return float(gaps.mean() / np.sqrt(variance * repeats / len(gaps)))
