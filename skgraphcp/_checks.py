"""Checks of arguments, warnings, and the limits on what the library will allocate."""

import inspect
import math
import numbers
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

MAX_BINS = 10_000_000
# The most edges into which rows that last for many bins are expanded.
MAX_EDGES = 100_000_000
MAX_DENSE_BYTES = 8 * 2**30
_OURS = ("skgraphcp.", "sklearn.", "joblib.")


def check_int(name: str, value: Any, minimum: int, *, optional: bool = False) -> None:
    """Refuse anything but an integer of at least `minimum` (or None, if `optional`)."""
    if value is None and optional:
        return
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < minimum:
        none = " or None" if optional else ""
        raise ValueError(f"{name} must be an integer of at least {minimum}{none}, got {value!r}.")
    if isinstance(value, np.integer) and (value.dtype.kind == "u" or value.itemsize < 4):
        raise ValueError(f"{name} is a {value.dtype}, which would wrap around. Pass int({value}).")


def check_overlap(value: Any) -> None:
    """Refuse anything but "auto" or a count."""
    if not (isinstance(value, str) and value == "auto"):
        check_int("overlap, unless 'auto',", value, 0)


def check_real(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    closed: bool = True,
    optional: bool = False,
) -> None:
    """Refuse anything but a finite number between `low` and `high` (or None, if `optional`)."""
    if value is None and optional:
        return
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        number = float(value)
        if low <= number <= high if closed else low < number < high:
            return
    span = f" in [{low:g}, {high:g}]" if closed else f" strictly between {low:g} and {high:g}"
    span = "" if math.isinf(low) and math.isinf(high) else span
    none = " or None" if optional else ""
    raise ValueError(f"{name} must be a finite number{span}{none}, got {value!r}.")


def check_option(name: str, value: Any, options: Collection[str]) -> None:
    """Refuse anything but one of the strings in `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}.")


def check_flag(name: str, value: Any) -> None:
    """Refuse anything but True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}.")


def check_dense(shape: tuple[int, ...], what: str, way_out: str) -> None:
    """Refuse a float64 array of this shape if it is beyond the limit."""
    size = 8 * math.prod(int(side) for side in shape)
    if size > MAX_DENSE_BYTES:
        raise ValueError(
            f"{what} needs a dense array of shape {shape}: {size / 2**30:,.0f} GiB, above the "
            f"limit of {MAX_DENSE_BYTES // 2**30} GiB. {way_out}"
        )


def check_vertex_scores(shape: tuple[int, ...]) -> None:
    """Refuse a series of this shape if a score for each time and vertex is beyond the limit."""
    check_dense(shape[:2], "Scoring each vertex at each time", "Use wider bins.")


def warn(message: str) -> None:
    """Warn at the user's own line, however many of our calls and scikit-learn's lie between."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def preview(labels: Collection[Any], limit: int = 5) -> str:
    """The first few labels, for an error message."""
    items = labels.tolist() if hasattr(labels, "tolist") else list(labels)
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(map(repr, items[:limit])) + more
