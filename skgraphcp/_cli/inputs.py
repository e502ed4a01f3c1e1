"""Pass the reading flags on to `read`, and say what it did."""

import shlex
from argparse import Namespace
from dataclasses import replace
from typing import Any

import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._containers.clock import freq_with_gaps
from skgraphcp._io.options import Options, Reading
from skgraphcp._io.reading import read_source
from skgraphcp._io.signal_bins import freq_of_events, in_bins
from skgraphcp._labels import describe_series

# For correlation graphs, a signal may be absent for at most this share of a window at a stretch.
_LONGEST_GAP = 0.5
# A table is still on a clock if at most this share of its rows repeat a time.
_FEW_REPEATS = 0.1


def load(args: Namespace) -> Reading:
    """Read the file as the flags say."""
    options = Options(**{name: getattr(args, name, None) for name in Options.names()})
    reading = read_source([args.file, *args.more], options)
    if reading.is_graphs and args.window is not None:
        raise ValueError(
            "--window is for signals, but the file is read as edges. Leave it out, or pass --kind "
            "signals. For a detector's window, write --set window=N."
        )
    return reading


def on_a_clock(reading: Reading, *, fill_gaps: bool) -> Reading:
    """Signals in bins, if rows are events or, with `fill_gaps`, if some are absent or repeat."""
    times = reading.X.index
    freq = freq_of_events(times) or (_faulty_clock(times) if fill_gaps else None)
    if not freq:
        return reading
    signals, notes = in_bins(reading.X, reading.stamps, freq), [*reading.notes]
    if signals.shape[1] > reading.X.shape[1]:
        notes += ["The rows come at uneven times, so they are binned; freq='none' keeps each row."]
    elif repeats := times.duplicated().sum():
        absent = len(signals) - times.nunique()
        blank = f", and absent times ({absent:,}) are left blank" * bool(absent)
        notes += [
            f"To keep a regular clock, rows that repeat a time ({repeats:,}) are averaged{blank}; "
            "freq='none' keeps each row."
        ]
    return replace(reading, X=signals, choices=reading.choices | {"freq": freq}, notes=notes)


def _faulty_clock(times: pd.Index) -> str | None:
    """The tick of a clock that lacks some rows or repeats a few, as local time does each year."""
    distinct = times.unique()
    if not 0 < len(times) - len(distinct) <= _FEW_REPEATS * len(times):
        return freq_with_gaps(times)
    # Only a clock with a gap is named, so one that has none is given one.
    return freq_with_gaps(distinct) or freq_with_gaps(distinct.delete(1))


def describe(reading: Reading, args: Namespace) -> str:
    """What was read, in a sentence or two."""
    freq = reading.choices.get("freq")
    bins = "one per distinct time" if str(freq).lower() == "none" else f"in bins of {freq}"
    bins = f"{bins}{' (the default --freq)' * (args.freq is None)}, " * (freq is not None)
    what = {"diff": "Differences of ", "log-returns": "Log returns of "}.get(args.transform, "")
    origin = f"{reading.origin}: " * bool(reading.origin)
    return f"{origin}{what}{describe_series(reading.X, bins)} {reading.account}".strip()


def as_flags(choices: dict[str, Any]) -> str:
    """The flags that would repeat a reading."""
    words = []
    for name, value in choices.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{'no-' * (not value)}{flag}")
        else:
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
            words.append(f"--{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}")
    return " ".join(words)


def fit_to_correlate(signals: pd.DataFrame, window: Any, transform: str | None) -> pd.DataFrame:
    """Leave out the signals with long gaps, whose edges would come and go with them."""
    missing = signals.isna()[signals.notna().any(axis=1)]
    run = max(int(_LONGEST_GAP * window), 1) if isinstance(window, int) else len(signals)
    patchy = (missing.rolling(run + 1).sum() > run).any().to_numpy()
    if patchy.any() and (~patchy).sum() >= 2:
        warn(
            f"Signals that are absent for over half a window are left out: "
            f"{preview(signals.columns[patchy])}. To keep them, choose a span that they cover with "
            "--start and --end."
        )
        signals = signals.loc[:, ~patchy]
    # Random walks correlate by chance, so their graphs say little.
    if transform is None and (signals.diff().std() < 0.3 * signals.std()).mean() > 0.5:
        warn(
            "The signals drift like prices or running totals, whose correlations are mostly "
            "chance. Pass --transform log-returns for prices or --transform diff for other levels; "
            "--transform none keeps them as they are."
        )
    return signals
