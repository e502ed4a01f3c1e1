"""An interval for the time of a change, from the likelihood of each other time."""

import numpy as np

from skgraphcp._stats.explain.sides import Sides, memory


def start_interval(views: list[np.ndarray], sides: Sides, confidence: float) -> tuple[int, int]:
    """The first and last position at which the change may have started.

    Each of `views` holds the inner products of the rows. The one that shows the change best gives
    a number for each row, and starts are kept if their likelihood ratio is small enough.
    """
    rows, at = sides.rows, len(sides.before)
    tried = [_along_the_move(products, sides) for products in views]
    losses = max(tried, key=lambda one: one[0])[1]
    # Twice the log likelihood ratio is at most the larger of two exponentials (Siegmund 1988).
    bar = -2 * np.log(1 - np.sqrt(confidence))
    kept = np.r_[np.flatnonzero(losses[1:] <= losses[1:].min() + bar) + 1, at]
    return int(rows[kept.min()]), int(rows[kept.max()])


def _along_the_move(products: np.ndarray, sides: Sides) -> tuple[float, np.ndarray]:
    """The change's t statistic, and minus twice the log likelihood of a start at each row."""
    late, contrast = sides.late, np.diff(sides.weights, axis=0)[0]
    products, count = products.copy(), len(late)
    # A row's own noise is part of the move, and would pull it to its own side. So its product with
    # itself gives way to those with the rows that are like it.
    alike = (late[:, None] == late) & ~np.eye(count, dtype=bool)
    in_phase = alike & (sides.phases[:, None] == sides.phases)
    alike = np.where(in_phase.any(axis=1, keepdims=True), in_phase, alike)
    others = (products * alike).sum(axis=1) / alike.sum(axis=1).clip(1)
    paired = alike.any(axis=1)
    noise = np.mean((products.diagonal() - others)[paired]) if paired.any() else 0.0
    np.fill_diagonal(products, np.where(paired, others, products.diagonal() - noise))
    series = products @ contrast
    rest = sides.residuals(series[:, None])[:, 0]
    before, after = sides.means(series)
    if after <= before:
        return 0.0, np.zeros(count)
    # The noisier side sets the scale, if it is long enough to tell.
    variances = [rest[side].var(ddof=1) for side in (~late, late) if side.sum() > 5]
    variance = max([sides.variances(series[:, None], within=True)[0], *variances])
    variance = variance * memory(rest[:, None])[0] + 1e-12 * (after - before) ** 2 + 1e-300
    level, step = _by_phase(series, rest, sides, after - before)
    # The size of the step is fitted afresh for each start, as a short side leaves it uncertain.
    sums, squares = (np.cumsum(one[::-1])[::-1] for one in ((series - level) * step, step**2))
    gains = sums.clip(0) ** 2 / (squares + 1e-300) / variance
    return (after - before) / np.sqrt(variance * sides.size), -gains


def _by_phase(
    series: np.ndarray, rest: np.ndarray, sides: Sides, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's level before the change, and the step, which is 0 in an idle phase."""
    member = np.array(
        [(sides.phases[:, None] == sides.phases) & own for own in (~sides.late, sides.late)]
    )
    member &= ~np.eye(len(series), dtype=bool)
    counts = member.sum(axis=2)
    before, after = member @ series / counts.clip(1)
    known = (counts.min(axis=0) >= 2) & sides.phases.any()
    level = series - rest - step * sides.late
    return np.where(known, before, level), np.where(known, (after - before).clip(0), step)
