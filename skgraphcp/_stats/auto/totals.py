"""Running totals, such as meter readings and serial numbers. What changes in them is their rate."""

import numpy as np

# With fewer moves than this, a signal that only rises may be a few changes of level.
_FEWEST_MOVES = 15
# Noise around a steep line gives successive steps a correlation of -0.5, and a total 0 or more.
_NOISY_LINE = -0.25


def running_totals(values: np.ndarray) -> np.ndarray:
    """For each column, whether it moves often, only one way, and keeps each move."""
    totals = np.zeros(values.shape[1], bool)
    for index, column in enumerate(values.T):
        steps = _rates(column)
        if np.count_nonzero(steps) >= _FEWEST_MOVES and (steps.min() >= 0 or steps.max() <= 0):
            signs = np.sign(steps - np.median(steps))
            alike = np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1]))
            totals[index] = alike > _NOISY_LINE - 1 / np.sqrt(len(steps))
    return totals


def with_rates(values: np.ndarray) -> np.ndarray:
    """Each of the `running_totals` is replaced by its move per row, which is NaN after a gap."""
    totals = np.flatnonzero(running_totals(values))
    values = values.astype(float, copy=bool(len(totals)))
    for index in totals:
        column = values[:, index]
        seen = np.flatnonzero(~np.isnan(column))
        rates = _rates(column)
        rates[np.diff(seen) > np.median(np.diff(seen))] = np.nan
        column[seen] = np.r_[np.nan, rates]
    return values


def _rates(column: np.ndarray) -> np.ndarray:
    """The move per row from each value to the next, across any gaps."""
    seen = np.flatnonzero(~np.isnan(column))
    rates = np.diff(column[seen]) / np.diff(seen)
    # An even count such as 0.1, 0.2, 0.3 has steps that differ only by round-off.
    if len(rates) and np.ptp(rates) < 1e-12 * np.abs(column[seen]).max():
        rates[:] = rates[0]
    return rates
