"""Running totals, such as meter readings and serial numbers. What changes in them is their rate."""

import numpy as np
import pandas as pd

# With fewer moves than this, a signal that only rises may be a few changes of level.
_FEWEST_MOVES = 15
_LEAPS = 3
# Noise around a steep line gives successive steps a correlation of -0.5, and a total 0 or more.
_NOISY_LINE = -0.25
# A step that is this many times as long as the usual one spans a gap, if this share of the steps
# do not. Otherwise that is how the total is read.
_GAP, _MOSTLY = 1.5, 0.9
# Steps differ only by round-off if by less than these shares of the values, as in single precision,
# and of the steps themselves.
_ROUND_OFF = 1e-6, 1e-2


def running_totals(signals: pd.DataFrame) -> np.ndarray:
    """For each column, whether it moves often, only one way, and keeps each move."""
    totals, clocks = np.zeros(signals.shape[1], bool), _clocks(signals.index)
    for index, column in enumerate(signals.to_numpy(float).T):
        steps = np.diff(column[~np.isnan(column)])
        if np.count_nonzero(steps) >= _FEWEST_MOVES and (steps.min() >= 0 or steps.max() <= 0):
            rates = _rates(column, clocks)[0]
            signs = np.sign(rates - np.median(rates))
            alike = np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1]))
            # An even count with a few leaps shows them best as changes of its level.
            leaps = 0 < np.count_nonzero(signs) <= _LEAPS
            totals[index] = not leaps and alike > _NOISY_LINE - 1 / np.sqrt(len(rates))
    return totals


def with_rates(signals: pd.DataFrame) -> np.ndarray:
    """The values, with each of the `running_totals` replaced by its move in one usual step."""
    totals, clocks = np.flatnonzero(running_totals(signals)), _clocks(signals.index)
    values = signals.to_numpy(float, copy=bool(len(totals)))
    for index in totals:
        column = values[:, index]
        rates, spans = _rates(column, clocks)
        # The mean over a gap belongs to no one phase, so it counts only if it is extreme.
        plain = spans < _GAP * np.median(spans)
        if plain.mean() > _MOSTLY:
            rates[~plain & (rates[plain].min() <= rates) & (rates <= rates[plain].max())] = np.nan
        column[~np.isnan(column)] = np.r_[np.nan, rates]
    return values


def _clocks(times: pd.Index) -> list[np.ndarray]:
    """The rows' numbers and, if they rise, their times in units of the usual step."""
    rows = np.arange(len(times), dtype=float)
    if len(times) < 2 or times.dtype.kind not in "iufmM" or times.hasnans:
        return [rows]
    ticks = times.asi8 - times.asi8[0] if times.dtype.kind in "mM" else times.to_numpy(float)
    steps = np.diff(ticks)
    return [rows, ticks / np.median(steps)] if steps.min() > 0 else [rows]


def _rates(column: np.ndarray, clocks: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The rate from each value to the next, and the spans, by the clock that makes it steadiest.

    A meter runs with the time, but a serial number with the rows.
    """
    seen = ~np.isnan(column)
    tries = [(np.diff(column[seen]) / span, span) for span in (np.diff(c[seen]) for c in clocks)]
    rates, spans = min(tries, key=lambda one: abs(np.diff(one[0])).sum() / abs(one[0]).sum())
    usual = np.median(rates)
    error = min(_ROUND_OFF[0] * abs(column[seen]).max(), _ROUND_OFF[1] * abs(usual))
    return np.where(abs(rates - usual) < error, usual, rates), spans
