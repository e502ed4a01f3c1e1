"""One door for the frames of polars, Arrow and whatever else narwhals knows."""

from typing import Any

import pandas as pd


def as_pandas(X: Any) -> Any:
    """Another library's frame or column as a pandas DataFrame. Anything else is left as it is."""
    native = type(X).__module__.partition(".")[0] in ("builtins", "numpy", "pandas", "skgraphcp")
    if native or isinstance(X, pd.DataFrame | pd.Series):
        return X
    import narwhals.stable.v1 as nw

    frame = nw.from_native(X, pass_through=True, allow_series=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    elif isinstance(frame, nw.Series):
        frame = frame.to_frame()
    if not isinstance(frame, nw.DataFrame):
        return X
    # Column by column, since polars needs pyarrow to convert a whole frame.
    columns = {}
    for name, kind in frame.schema.items():
        column, zone = frame[name], getattr(kind, "time_zone", None)
        if zone is not None:
            utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
            columns[name] = pd.Series(utc).dt.tz_localize("UTC").dt.tz_convert(zone)
        elif kind == nw.Date:
            columns[name] = pd.Series(column.cast(nw.Datetime("us")).to_numpy())
        elif kind == nw.Decimal or (kind == nw.Boolean and column.null_count()):
            columns[name] = pd.Series(column.cast(nw.Float64).to_numpy())
        elif kind.is_nested():
            columns[name] = pd.Series(column.to_list(), dtype=object)
        else:
            columns[name] = pd.Series(column.to_numpy())
    return pd.DataFrame(columns)


def as_indexed_pandas(X: Any) -> Any:
    """`as_pandas`, for signals. Those libraries have no index, so a lone column of times is it."""
    frame = as_pandas(X)
    if frame is X:
        return X
    times = [name for name, kind in frame.dtypes.items() if kind.kind in "mM"]
    return frame.set_index(times[0]) if len(times) == 1 and frame.shape[1] > 1 else frame
