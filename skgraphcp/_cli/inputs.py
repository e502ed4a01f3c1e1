"""Read the user's file as graphs or signals, as the flags say."""

import re
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._cli.widths import choose_freq
from skgraphcp._containers.binning import bin_times
from skgraphcp._io import bin_edge_frame, guess_kind, read_edge_frame, read_signals
from skgraphcp._io.edges import asks_for_dates, bound_as_date
from skgraphcp._io.times import NANOSECONDS, numbers_as_dates
from skgraphcp.plotting._labels import time_labels

_LAYOUT = ("sep", "header", "skip_rows", "comment", "decimal", "encoding", "sheet")
_TIMES = ("time", "time_unit", "time_format", "dayfirst", "tz")
_ROLES = ("source", "target", "weight", "category")
_ONLY_FOR = {
    "edges": (*_ROLES, "directed", "freq", "empty"),
    "signals": ("columns", "transform", "window"),
}
# A signal that lacks more than this share of its values is dropped, rather than the rows.
_MOST_MISSING = 0.05


class Input(NamedTuple):
    """Graphs or signals, a sentence about them, and the flags that would read them again."""

    X: Any
    description: str
    settings: dict[str, Any]


def _given(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def decide_kind(args: Namespace) -> str:
    """Whether the file holds "edges" or "signals". Refuses flags that would have no effect."""
    kind = args.kind or ("edges" if _given(args, "source", "target") else None)
    kind = kind or ("signals" if args.columns or args.time is False else None)
    kind = kind or guess_kind(args.file, **_given(args, *_LAYOUT))
    implied = [name for name, flags in _ONLY_FOR.items() if _given(args, *flags)]
    if kind is None and len(implied) != 1:
        raise ValueError(
            "Cannot tell an edge log from a table of signals here. For an edge log, name the "
            "columns with --time, --source and --target; otherwise pass --kind signals."
        )
    kind = kind or implied[0]
    other = "signals" if kind == "edges" else "edges"
    stray = [
        *_given(args, *_ONLY_FOR[other]),
        *["no-time"] * (kind == "edges" and args.time is False),
    ]
    if stray:
        hint = " For a detector's window, write --set window=N." * ("window" in stray)
        raise ValueError(
            f"--{stray[0]} is for {other}, but the file is read as {kind}. Leave it out, or pass "
            f"--kind {other}.{hint}"
        )
    return kind


def load_edges(args: Namespace) -> Input:
    """Read an edge log and bin it."""
    distinct = args.freq in ("none", "None")
    freq = None if distinct else args.freq
    # Epoch times become dates unless a bare number as the bin width asks to keep them numbers.
    want_dates = asks_for_dates(freq, args.start, args.end) or (None if freq is None else False)
    reading = _given(args, *_ROLES, *_TIMES, *_LAYOUT)
    frame = read_edge_frame(args.file, want_dates=want_dates, **reading)
    frame["time"] = _elapsed_if_early(pd.Index(frame["time"]), args)
    bounds = _bounds(args, frame["time"])
    chosen = freq is None and not distinct
    if chosen:
        freq = choose_freq(frame["time"][_within(frame["time"], bounds)], regular=bool(args.empty))
    options = _given(args, "directed", "empty")
    if args.time_unit is not None and isinstance(freq, int | float) and freq > 0:
        freq = _duration(freq, args.time_unit)
    graphs = bin_edge_frame(frame, freq=freq, **bounds, **options)
    spelled = "none" if freq is None else args.freq or freq
    width = "one per distinct time" if freq is None else f"in bins of {spelled}"
    unseen = int((~graphs.observed).sum())
    description = (
        f"Edge log of {len(frame):,} rows: {len(graphs):,} {'directed ' * graphs.directed}graphs "
        f"on {graphs.n_vertices:,} vertices, {width}{' (the default --freq)' * chosen}, "
        f"{_span(graphs.times)}{f'; {unseen:,} not recorded' * bool(unseen)}."
    )
    settings = {"kind": "edges", **reading, "freq": spelled}
    return Input(graphs, description, settings | _given(args, "start", "end") | options)


def load_signals(args: Namespace, *, to_correlate: bool) -> Input:
    """Read a table of signals. Those that are to be correlated are left with no missing value."""
    reading = _given(args, "columns", *_TIMES, *_LAYOUT)
    signals = read_signals(args.file, **reading)
    signals.index = _elapsed_if_early(_as_dates_if_plain(signals.index), args)
    times = signals.index.to_series()
    signals = signals[_within(times, _bounds(args, times))]
    if to_correlate:
        signals = _complete(signals)
        if args.transform is None:
            _warn_about_drift(signals)
    if args.transform not in (None, "none"):
        signals = _steps(signals, args.transform)
    what = {"diff": "Differences of ", "log-returns": "Log returns of "}.get(args.transform, "")
    description = (
        f"{what}{signals.shape[1]:,} signals at {len(signals):,} times, {_span(signals.index)}."
    )
    settings = {"kind": "signals", **reading, **_given(args, "start", "end", "transform")}
    return Input(signals, description, settings)


def _span(times: pd.Index) -> str:
    first, last = time_labels(times, [0, -1])
    zone = getattr(times, "tz", None)
    return f"from {first} to {last}{f' ({zone})' * (zone is not None)}"


def _as_dates_if_plain(times: pd.Index) -> pd.Index:
    """Epoch times and numbers like 20210315 as dates, as they are in an edge log."""
    if times.dtype.kind not in "if":
        return times
    try:
        dates = numbers_as_dates(times.to_numpy(), None, lambda _, problem: ValueError(problem))
    except ValueError:
        return times
    return dates.rename(times.name)


def _elapsed_if_early(times: pd.Index, args: Namespace) -> pd.Index:
    """Counts of --time-unit that begin near zero are time elapsed, not dates in January 1970."""
    if args.time_unit in (None, "excel") or args.tz is not None:
        return times
    elapsed = times - pd.Timestamp(0)
    return elapsed if pd.Timedelta(0) <= elapsed.min() < pd.Timedelta(days=31) else times


def _duration(count: float, unit: str) -> pd.Timedelta:
    return pd.Timedelta(round(count * NANOSECONDS[unit]))


def _bounds(args: Namespace, times: pd.Series) -> dict[str, Any]:
    """--start and --end. Beside dates, a number counts --time-unit or else spells a date."""
    bounds = _given(args, "start", "end")
    for name, bound in bounds.items():
        if isinstance(bound, str):
            # An elapsed time as the command prints it.
            if parts := re.fullmatch(r"(\d+)d (\d+:\d\d)(:[\d.]+)?", bound):
                bounds[name] = f"{parts[1]} days {parts[2]}{parts[3] or ':00'}"
        elif times.dtype.kind == "m" and args.time_unit is not None:
            bounds[name] = _duration(bound, args.time_unit)
        elif times.dtype.kind != "M":
            continue
        elif args.time_unit is not None:
            bounds[name] = bound_as_date(bound, args.time_unit, times.dt.tz)
        elif isinstance(bound, int) and 1000 <= bound <= 9999:
            bounds[name] = f"{bound}-01-01"
        else:
            dates = _as_dates_if_plain(pd.Index([bound]))
            bounds[name] = dates[0] if isinstance(dates, pd.DatetimeIndex) else bound
    return bounds


def _within(times: pd.Series, bounds: dict[str, Any]) -> np.ndarray:
    if not bounds:
        return np.ones(len(times), bool)
    return bin_times(times, None, bounds.get("start"), bounds.get("end")).steps >= 0


def _complete(signals: pd.DataFrame) -> pd.DataFrame:
    """Drop the signals with many gaps, and then the rows with any."""
    missing = signals.isna()
    share = missing[~missing.all(axis=1)].mean().fillna(1)
    patchy = (share > _MOST_MISSING).to_numpy()
    if patchy.any() and (~patchy).sum() < 2:
        patchy = (share == 1).to_numpy()
    if patchy.any():
        warn(
            f"Signals that lack over {_MOST_MISSING:.0%} of their values are left out: "
            f"{preview(signals.columns[patchy])}. To keep them, fill the gaps or choose a span "
            "without any with --start and --end."
        )
    signals = signals.loc[:, ~patchy]
    gaps = signals.isna().any(axis=1).to_numpy()
    if signals.shape[1] < 2 or (~gaps).sum() < 2:
        raise ValueError(
            f"Correlations need several signals and rows, but there are {signals.shape[1]} "
            f"signals with {(~gaps).sum()} complete rows. Check --columns, --start and --end."
        )
    if gaps.any():
        warn(
            f"Rows with missing values are left out: {gaps.sum():,} of {len(gaps):,}, the first at "
            f"{time_labels(signals.index, [gaps.argmax()])[0]}."
        )
    return signals[~gaps]


def _warn_about_drift(signals: pd.DataFrame) -> None:
    """Random walks correlate by chance, so their graphs say little."""
    spread, steps = signals.std(), signals.diff().std()
    if (steps < 0.3 * spread).mean() > 0.5:
        warn(
            "The signals drift like prices or running totals, whose correlations are mostly "
            "chance. Pass --transform log-returns for prices or --transform diff for other levels; "
            "--transform none keeps them as they are."
        )


def _steps(signals: pd.DataFrame, transform: str) -> pd.DataFrame:
    if transform == "log-returns":
        unfit = (signals <= 0).any().to_numpy()
        if unfit.any():
            raise ValueError(
                f"Log returns need positive values, which {preview(signals.columns[unfit])} do not "
                "always have. Use --transform diff, or choose others with --columns."
            )
        signals = signals.apply(np.log)
    return signals.diff().iloc[1:]
