"""Pass the reading flags on to `read`, and say what it did."""

import shlex
from argparse import Namespace
from typing import Any

import pandas as pd

from skgraphcp._checks import preview, warn
from skgraphcp._io.options import Options, Reading
from skgraphcp._io.reading import read_source
from skgraphcp.plotting._labels import time_labels

# For correlation graphs, a signal may be absent for at most this share of a window at a stretch.
_LONGEST_GAP = 0.5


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


def describe(reading: Reading, args: Namespace) -> str:
    """What was read, in a sentence or two."""
    X, origin = reading.X, f"{reading.origin}: " * bool(reading.origin)
    if not reading.is_graphs:
        what = {"diff": "Differences of ", "log-returns": "Log returns of "}.get(args.transform, "")
        text = f"{what}{X.shape[1]:,} signals at {len(X):,} times, {_span(X.index)}."
        return f"{origin}{text} {reading.account}".strip()
    freq, unseen = reading.choices.get("freq"), int((~X.observed).sum())
    width = "one per distinct time" if str(freq).lower() == "none" else f"in bins of {freq}"
    width = f"{width}{' (the default --freq)' * (args.freq is None)}, " * (freq is not None)
    kind = "directed " * X.directed + "bipartite " * (X.sides is not None)
    return (
        f"{origin}{len(X):,} {kind}graphs on {X.n_vertices:,} vertices, {width}{_span(X.times)}"
        f"{f'; {unseen:,} not recorded' * bool(unseen)}. {reading.account}"
    ).strip()


def as_flags(choices: dict[str, Any]) -> str:
    """The flags that would repeat a reading."""
    words = []
    for name, value in choices.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{'no-' * (not value)}{flag}")
        else:
            text = ",".join(value) if isinstance(value, list) else str(value)
            words.append(f"--{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}")
    return " ".join(words)


def _span(times: pd.Index) -> str:
    if not len(times):
        return "too few to analyse"
    first, last = time_labels(times, [0, -1])
    zone = getattr(times, "tz", None)
    return f"from {first} to {last}{f' ({zone})' * (zone is not None)}"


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
