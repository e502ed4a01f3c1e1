"""Find a cycle, or a rolling window, from the distances between times."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import pandas as pd
from scipy import ndimage, special

from skgraphcp._stats.auto.view import View

# The stretch that is searched, from the middle of the series. Its third is the longest cycle.
_STRETCH = 1200
# The week of five-minute rows. Each phase of a longer cycle would be too costly to fit.
_LONGEST_CYCLE = 2016
# The chance of a false cycle, over all the lags and views that are tried.
_CHANCE = 0.001
# The same for one lag that the calendar suggests, in one view. It must also explain this share of
# the steps, since a fainter cycle does no harm.
_CALENDAR_CHANCE, _LEAST_SHARE = 0.01, 0.25
# Steps are cut to this quantile of their sizes. A week has two large steps in seven.
_LARGE_STEP = 0.85
# Multiples of a cycle show about as clearly as the cycle, so the shortest near the best is taken.
_NEAR_BEST = 0.7
# A series must hold a cycle this many times, so that each phase is seen at least twice.
FEWEST_CYCLES = 2.5
# Across long gaps few times have a partner one cycle later, and those few prove no cycle. Without
# gaps three in five have one, and still this share if half of the times are missing at random.
_SEEN_AGAIN = 0.25
# Lags beyond this share of the series have too few pairs of times to compare.
_LONGEST_LAG = 0.7
# A cycle keeps this share of its dip over the further half of those lags.
_KEPT = 0.25
# The longest rolling window that is looked for, and the fewest steps that show one.
_LONGEST_WINDOW, _FEWEST_STEPS = 100, 10
# A long, smooth cycle is measured only to about this share, so the calendar's is taken there.
_MISREAD = 0.025
# A smooth year is measured only to about this share.
_ABOUT_A_YEAR = 0.1
# Months have more or fewer working days in a pattern that nearly repeats in 6 and 11 years. So a
# cycle of several years must fit this many times.
_MANY_CYCLES = 8
YEAR = pd.Timedelta(days=365.2425)


def distance_tables(views: list[View], positions: np.ndarray) -> list[np.ndarray]:
    """For each view, the distances between the times of a middle stretch; NaN if unobserved."""
    middle = positions[len(positions) // 2]
    first = max(min(middle - _STRETCH // 2, positions[-1] + 1 - _STRETCH), positions[0])
    start, stop = np.searchsorted(positions, [first, first + _STRETCH])
    times = positions[start:stop] - positions[start]
    return [_distances(view.rows(start, stop).inner, times) for view in views]


def find_window(table: np.ndarray) -> int | None:
    """The length of the rolling windows behind the rows, if a table of distances shows one.

    What enters such a window leaves it that many steps later, so those two steps point apart.
    """
    best, window = _CHANCE / _LONGEST_WINDOW, None
    products = -np.diff(np.diff(table**2, axis=0), axis=1) / 2
    lengths = np.sqrt(products.diagonal().clip(1e-300))
    cosines = (products / lengths / lengths[:, None]).clip(-1, 1)
    for lag in range(3, min(len(table) // 3, _LONGEST_WINDOW) + 1):
        count = len(cosines) - lag - 1
        early, own, late = (cosines.diagonal(lag + by)[:count] for by in (-1, 0, 1))
        seen = np.isfinite(early + own + late)
        if seen.sum() < _FEWEST_STEPS or own[seen].mean() >= 0:
            continue
        # A smooth drift turns back too, but over many lags. This dip must be twice the next.
        dips = min(early[seen], late[seen], key=np.mean) - own[seen] / 2
        # Neighbouring steps share a row, so two dips count as one.
        worth = len(dips) / 2
        chance = special.stdtr(worth - 1, -dips.mean() / (dips.std() + 1e-9) * np.sqrt(worth))
        if chance < best:
            best, window = chance, lag
    return window


def calendar_lags(times: pd.Index) -> list[int]:
    """The steps in a day and a week, where those are whole; or the months or quarters in a year."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if times.dtype.kind not in "mM" or not (step := pd.Series(times).diff().median()):
        return []
    if in_a_year := [count for count in (12, 4) if abs(count * step / YEAR - 1) < 0.03]:
        return in_a_year
    spans = pd.Timedelta(days=1), pd.Timedelta(days=7)
    return [span // step for span in spans if not span % step]


def longest_period(times: pd.Index) -> float:
    """In rows. The year of daily data is left out too, as `years` follows the calendar."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex) or times[-1] <= times[0]:
        return np.inf
    year = (len(times) - 1) * (YEAR / (times[-1] - times[0]))
    if year > 200:
        return (1 - _ABOUT_A_YEAR) * year
    return max((1 + _ABOUT_A_YEAR) * year, len(times) / _MANY_CYCLES) if year > 2 else np.inf


def find_period(
    views: list[View],
    positions: np.ndarray,
    tables: list[np.ndarray] | None = None,
    likely: Sequence[int] = (),
    longest: float = np.inf,
) -> int | None:
    """The lag at which times are clearly more alike than at both shorter and longer lags.

    Drift and lasting changes only make distances grow with the lag, so they give no such dip.
    `tables` are the views' `distance_tables`, if they are at hand. The `likely` lags get a second
    test, as a change in a short series can hide their dip.
    """
    tables = tables or distance_tables(views, positions)
    period = 1
    # A second round finds the week in hourly data, among the multiples of the day.
    while tables:
        cycles = (
            period * factor
            for factor, shown in _candidates(tables, period)
            if period * factor <= longest
            and any(_keeps_time(views[one], positions, period, factor) for one in shown)
        )
        if (longer := next(chain(cycles, _expected(tables, period, likely)), None)) is None:
            break
        period = next((lag for lag in likely if abs(longer / lag - 1) < _MISREAD), longer)
    return period if period > 1 else None


def long_calendar_period(
    views: list[View], positions: np.ndarray, period: int | None, likely: Sequence[int]
) -> int | None:
    """The day or the week if it has too many rows for `find_period`, and else the `period`.

    It is sought in the means of whole hours, or thereabouts.
    """
    longer = [lag for lag in likely if lag > _STRETCH / FEWEST_CYCLES]
    if not longer or np.ptp(positions) < FEWEST_CYCLES * longer[0]:
        return period
    if period and likely[0] % period and period % likely[0]:  # It has a beat of its own.
        return period
    size = next(one for one in range(max(likely[0] // 24, 1), likely[0] + 1) if not likely[0] % one)
    hours, blocks = np.unique(positions // size, return_inverse=True)
    means = [view.averaged(blocks, overlapping=False) for view in views]
    found = find_period(means, hours, likely=[lag // size for lag in likely]) or 0
    lag = max((lag for lag in longer if found and not found * size % lag), default=np.inf)
    # The day without its week would make each weekend stand out.
    return int(lag) if lag <= _LONGEST_CYCLE else period


def _distances(products: np.ndarray, times: np.ndarray) -> np.ndarray:
    lengths = np.diag(products)
    squares = lengths[:, None] + lengths - 2 * products
    distances = np.sqrt(squares * (squares > 1e-12 * lengths.max()))
    if times[-1] + 1 == len(times):
        return distances
    table = np.full((times[-1] + 1,) * 2, np.nan)
    table[np.ix_(times, times)] = distances
    return table


def _candidates(tables: list[np.ndarray], unit: int) -> Iterator[tuple[int, np.ndarray]]:
    """The multiples of `unit` that look like cycles, shortest first, and which tables show it."""
    most = int(len(tables[0]) / FEWEST_CYCLES) // unit
    if most < 2:
        return
    dips = np.array([_dips(table, unit, most) for table in tables])
    clear = -special.ndtri(_CHANCE / (most * len(tables)))
    for lag in np.flatnonzero(dips.max(axis=0) >= max(clear, _NEAR_BEST * dips.max())):
        table = tables[dips[:, lag].argmax()]
        yield _deepest(table, unit, int(lag)), np.flatnonzero(dips[:, lag] >= clear)


def _deepest(table: np.ndarray, unit: int, lag: int) -> int:
    """A smooth cycle dips gently, and 23 may beat 24 by chance. Their multiples differ more."""
    if lag < 10:
        return lag
    rivals = lag + np.arange(-(lag // 10), lag // 10 + 1)
    count = max(int(_LONGEST_LAG * len(table)) // (unit * rivals[-1]), 1)
    means = np.array([_mean_at(table, unit * k) for k in range(count * rivals[-1] + lag)])
    seen = np.isfinite(means)
    # A trend puts shorter lags closer, so each is set against the whole cycle of lags around it.
    sums, counts = (
        ndimage.uniform_filter1d(one, lag | 1) for one in (np.where(seen, means, 0), 1.0 * seen)
    )
    depths = means - sums / counts.clip(1e-9)
    return int(rivals[depths[rivals[:, None] * np.arange(1, count + 1)].mean(axis=1).argmin()])


def _expected(tables: list[np.ndarray], unit: int, likely: Sequence[int]) -> Iterator[int]:
    """The `likely` lags at which the steps repeat. That is tested over all cycles, near and far."""
    for lag in likely:
        fits = lag > unit and not lag % unit and lag <= len(tables[0]) / FEWEST_CYCLES
        deviates = (_steps_repeat(table, unit, lag) for table in tables)
        if fits and any(one > -special.ndtri(_CALENDAR_CHANCE) for one in deviates):
            yield lag


def _steps_repeat(table: np.ndarray, unit: int, lag: int) -> float:
    """The deviate of how much more alike steps of `unit` rows are in one phase than in two.

    A lasting change is a single large step, and hardly matters.
    """
    half = table[unit:] ** 2 - table[:-unit] ** 2
    products = (half[:, :-unit] - half[:, unit:]) / 2
    squares = products.diagonal()
    if not (squares > 0).any():
        return 0.0
    cap = np.quantile(squares[squares > 0], _LARGE_STEP)
    cut = np.sqrt(cap / np.fmax(squares, cap))
    products = products * cut * cut[:, None]
    # Neighbouring steps share a row, so they are left out.
    apart = np.arange(2 * unit, len(products), unit)
    sums, counts = np.array(
        [(np.nansum(one), np.isfinite(one).sum()) for one in map(products.diagonal, apart)]
    ).T
    own = apart % lag == 0
    if not (counts[own].any() and counts[~own].any()):
        return 0.0
    alike = sums[own].sum() / counts[own].sum() - sums[~own].sum() / counts[~own].sum()
    share = alike / np.nanmean(products.diagonal())
    # In white noise, the products of steps have 1.5 times the variance of independent ones.
    return float(share * np.sqrt(counts[own].sum() / unit / 1.5)) if share > _LEAST_SHARE else 0.0


def _keeps_time(view: View, positions: np.ndarray, unit: int, factor: int) -> bool:
    """Whether signals many cycles apart are still alike. A pulse soon falls out of step."""
    if not view.turbulent:  # Graphs follow a calendar, even if their bins do not fit it.
        return True

    def distance(lag: int) -> float:
        _, late, early = np.intersect1d(positions, positions + lag, True, return_indices=True)
        moves = view.features[late] - view.features[early]
        if len(late) < 2:
            return np.nan
        # Far apart, a trend would drown the cycle.
        return float(np.linalg.norm(moves - moves.mean(axis=0), axis=1).mean())

    period, half = unit * factor, unit * (factor // 2)
    most = max(int(_LONGEST_LAG * np.ptp(positions)) // period, 1)
    lags = period * np.r_[1, np.unique(np.linspace(-(-most // 2), most, 8).astype(int))]
    dips = np.array([(distance(k - half) + distance(k + half)) / 2 - distance(k) for k in lags])
    far = dips[1:][np.isfinite(dips[1:])]
    return not (len(far) and far.mean() < _KEPT * dips[0])


def _mean_at(table: np.ndarray, lag: int) -> float:
    distances = np.diagonal(table, lag)
    distances = distances[~np.isnan(distances)]
    return float(distances.sum()) / len(distances) if len(distances) else np.inf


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
