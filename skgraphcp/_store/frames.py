"""The stored forms of pandas' indexes, columns and frames."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from skgraphcp._store.times import Zone, frequency_name, in_zone, zone_name
from skgraphcp._store.tree import Form, Unstorable, require


def _values(column: pd.Index | pd.Series) -> np.ndarray | ExtensionArray:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _column(values: Any) -> Any:
    """Stored values, which must be a real column: pandas would repeat a scalar to any length."""
    is_column = isinstance(values, np.ndarray | ExtensionArray) and values.ndim == 1
    require(is_column, "a column has no values")
    return values


def _index_parts(index: pd.Index) -> dict[str, Any]:
    dated = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex)
    freq = frequency_name(index.freq) if dated else None
    return {"values": _values(index), "name": index.name, "freq": freq}


def _index(values: Any, name: Any, freq: str | None) -> pd.Index:
    index = pd.Index(_column(values), values.dtype, name=name, tupleize_cols=False)
    if freq is not None:
        with suppress(ValueError):  # Versions of pandas differ on whether a day has 24 hours.
            return type(index)(index, freq=freq)
    return index


def _range_index(start: int, stop: int, step: int, name: Any) -> pd.Index:
    index = pd.RangeIndex(start, stop, step, name=name)
    require(len(index) < 2**31, "an index is longer than any series")
    return index


def _multi_parts(index: pd.MultiIndex) -> dict[str, Any]:
    return {"levels": list(index.levels), "codes": list(index.codes), "names": list(index.names)}


def _multi_index(levels: list[pd.Index], codes: list[Any], names: list[Any]) -> pd.Index:
    require(all(isinstance(level, pd.Index) for level in levels), "a level is no index")
    return pd.MultiIndex(levels, list(map(_column, codes)), names=names)


def _series_parts(series: pd.Series) -> dict[str, Any]:
    labels = {"index": series.index, "name": series.name, "attrs": series.attrs}
    return {"values": _values(series), **labels}


def _series(values: Any, index: pd.Index, name: Any, attrs: dict[Any, Any]) -> pd.Series:
    series = pd.Series(_column(values), index, values.dtype, name)
    series.attrs = attrs
    return series


def _frame_parts(frame: pd.DataFrame) -> dict[str, Any]:
    kinds = set(frame.dtypes)
    # A table of signals may have thousands of columns, which are better kept as one array.
    alike = len(kinds) == 1 and all(isinstance(k, np.dtype) and k.kind in "biuf" for k in kinds)
    values = frame.to_numpy() if alike else [_values(column) for _, column in frame.items()]
    return {"values": values, "index": frame.index, "columns": frame.columns, "attrs": frame.attrs}


def _frame(values: Any, index: pd.Index, columns: pd.Index, attrs: dict[Any, Any]) -> pd.DataFrame:
    if isinstance(values, np.ndarray):
        require(values.ndim == 2 and values.shape[1], "a table is not two-dimensional")
        frame = pd.DataFrame(values)
    else:
        require(all(len(_column(one)) == len(index) for one in values), "a table is ragged")
        cells = {i: pd.Series(one, dtype=one.dtype) for i, one in enumerate(values)}
        frame = pd.DataFrame(cells, pd.RangeIndex(len(index)))
    frame.index, frame.columns, frame.attrs = index, columns, attrs
    return frame


def _zoned_parts(dates: pd.arrays.DatetimeArray) -> dict[str, Any]:
    utc = dates if dates.tz is None else dates.tz_convert(None)
    return {"utc": utc.to_numpy(), "zone": zone_name(dates.tz)}


def _zoned(utc: np.ndarray, zone: Zone) -> ExtensionArray:
    return in_zone(pd.DatetimeIndex(_column(utc)), zone).array


def _dtype(name: str, storage: str | None) -> Any:
    """A column's type by its name. Text falls back on what this version of pandas has."""
    if storage == "arrow":
        import pyarrow

        return pd.ArrowDtype(pyarrow.string()) if name == "string[pyarrow]" else _dtype(name, None)
    if storage is None:
        return pd.api.types.pandas_dtype(name)
    missing = {"na_value": np.nan} if name == "str" else {}
    for attempt in (storage, "python"):
        with suppress(ImportError, TypeError):
            return pd.StringDtype(attempt, **missing)
    return np.dtype(object)


def _typed_parts(values: ExtensionArray) -> dict[str, Any]:
    kind = values.dtype
    storage = "arrow" if isinstance(kind, pd.ArrowDtype) else getattr(kind, "storage", None)
    with suppress(TypeError, NotImplementedError):
        if type(kind).__module__.startswith("pandas") and _dtype(str(kind), storage) == kind:
            items = values.to_numpy(object, na_value=None).tolist()
            return {"items": items, "dtype": str(kind), "storage": storage}
    raise Unstorable(f"a column of the type {kind}", "Convert it with astype(object).")


def _typed(items: list[Any], dtype: str, storage: str | None) -> Any:
    require(isinstance(items, list), "a column has no values")
    kind = _dtype(dtype, storage)
    require(not isinstance(kind, np.dtype) or kind.kind == "O", f"{dtype!r} is no type of pandas")
    return _values(pd.Series(items, dtype=kind))


def _attributes(*names: str) -> Any:
    return lambda value: {name: getattr(value, name) for name in names}


FORMS = [
    Form("na", (type(pd.NA),), lambda _: {}, lambda: pd.NA),
    Form("interval", (pd.Interval,), _attributes("left", "right", "closed"), pd.Interval),
    Form(
        "range_index", (pd.RangeIndex,), _attributes("start", "stop", "step", "name"), _range_index
    ),
    Form("multi_index", (pd.MultiIndex,), _multi_parts, _multi_index),
    Form("index", (pd.Index,), _index_parts, _index, family=True),
    Form("series", (pd.Series,), _series_parts, _series),
    Form("frame", (pd.DataFrame,), _frame_parts, _frame),
    Form("zoned", (pd.arrays.DatetimeArray,), _zoned_parts, _zoned),
    Form(
        "periods",
        (pd.arrays.PeriodArray,),
        lambda periods: {"ordinals": periods.asi8, "freq": periods.freqstr},
        lambda ordinals, freq: pd.PeriodIndex.from_ordinals(_column(ordinals), freq=freq).array,
    ),
    Form(
        "intervals",
        (pd.arrays.IntervalArray,),
        lambda one: {"left": _values(one.left), "right": _values(one.right), "closed": one.closed},
        lambda left, right, closed: pd.arrays.IntervalArray.from_arrays(
            _column(left), _column(right), closed
        ),
    ),
    Form(
        "categorical",
        (pd.Categorical,),
        _attributes("codes", "categories", "ordered"),
        lambda codes, categories, ordered: pd.Categorical.from_codes(
            _column(codes), categories, ordered
        ),
    ),
    Form("typed", (ExtensionArray,), _typed_parts, _typed, family=True),
]
