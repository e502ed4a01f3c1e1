"""Numbers that stand for "not recorded" in a table of signals, such as -999."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import preview, warn

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)
# With the ends of 16-bit integers, which loggers write for a failed reading.
_USUAL = np.array([*_NINES, *(-nines for nines in _NINES), -32768, 32767, 65535])
# Zeros are scattered if they lie in this many separate runs, and are at most this share of all.
_FEWEST_RUNS, _MOST_ZEROS = 3, 0.1


def codes_in(missing: Any) -> np.ndarray:
    """The numbers that the option `missing` lists."""
    if missing is None or missing is False:
        return np.empty(0)
    codes = list(missing) if isinstance(missing, list | tuple | set | np.ndarray) else [missing]
    if not all(isinstance(one, Real) and not isinstance(one, bool) for one in codes):
        raise ValueError(
            f"missing must be a number such as -999, a list of numbers or False, got {missing!r}."
        )
    return np.array(codes, float)


def without_codes(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """NaN for each of the codes."""
    return np.where(_matches(values, codes).any(axis=-1), np.nan, values) if len(codes) else values


def warn_about_codes(signals: pd.DataFrame) -> None:
    """Name a usual code that lies far from a signal's other values, by their span and its size."""
    values = signals.to_numpy()
    if not values.size:
        return
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    suspects: dict[float, list[int]] = {}
    for _, column, which in np.argwhere(_matches(ends, _USUAL)):
        code, rest = _USUAL[which], without_codes(values[:, column], _USUAL)
        low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
        if max(low - code, code - high) > np.maximum(high - low, abs(code) / 2):
            suspects.setdefault(code, []).append(column)
    for code, columns in suspects.items():
        warn(
            f"The value {code:g} lies far from the others in {preview(signals.columns[columns])}. "
            f"If it means that nothing was recorded, pass missing={code:g}; if not, missing=False."
        )


def hints_about_zeros(signals: pd.DataFrame) -> list[str]:
    """Name the signals whose scattered zeros may be failed readings. As often, they are real."""
    values = signals.to_numpy()
    zero = values == 0
    runs = (zero[1:] & ~zero[:-1]).sum(axis=0)
    few = zero.sum(axis=0) <= _MOST_ZEROS * (~np.isnan(values)).sum(axis=0)
    found = [
        i for i in np.flatnonzero(few & (runs >= _FEWEST_RUNS)) if _clear_of_zero(values[:, i])
    ]
    if not found:
        return []
    names = preview(signals.columns[found])
    return [
        f"{zero[:, found].sum():,} zeros lie far below the other values of {names}. If they mean "
        "that nothing was recorded, pass missing=0."
    ]


def _clear_of_zero(values: np.ndarray) -> bool:
    """Whether the lowest values stop well short of zero, which those of small counts do not."""
    known = values[~np.isnan(values)]
    lowest, low = np.quantile(known[known != 0], [0.01, 0.1])
    grain = np.diff(np.unique(known)).min()
    return bool(known.min() == 0 and lowest > max(low - lowest, 5 * grain))


def _matches(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Also as stored in single precision, which turns 999.9 into 999.900024."""
    with np.errstate(over="ignore"):
        return (values[..., None] == codes) | (values[..., None] == codes.astype(np.float32))
