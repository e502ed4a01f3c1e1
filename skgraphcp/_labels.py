"""Spell vertex names and times for people."""

import unicodedata
from typing import TYPE_CHECKING, Any

# pandas is imported where it is used, since the command's help needs `printable` and must be quick.
if TYPE_CHECKING:
    import pandas as pd


def printable(value: Any) -> str:
    """Text on one line, with control characters, which a terminal would obey, spelled out."""
    return "".join(
        ascii(letter)[1:-1]
        if unicodedata.category(letter) in ("Cc", "Cs") or letter in "\ufffe\uffff"
        else letter
        for letter in str(value)
    )


def plot_text(value: Any, width: int = 24) -> str:
    """At most `width` characters that matplotlib will not take for mathematics."""
    text = printable(value)
    if len(text) > width:
        tail = width // 3
        text = f"{text[: width - tail - 1]}…{text[-tail:]}"
    return text.replace("$", r"\$")


def clock(seconds: float, with_seconds: bool = False) -> str:
    """A duration as hours and minutes, with days and seconds if it has any."""
    minutes, rest = divmod(round(abs(seconds), 6), 60)
    days, minutes = divmod(int(minutes), 1440)
    text = f"{'-' * (seconds < 0)}{f'{days}d ' * (days > 0)}{minutes // 60:02}:{minutes % 60:02}"
    if rest or with_seconds:
        text += f":{rest:09.6f}".rstrip("0").rstrip(".")
    return text


def time_labels(timeline: "pd.Index", positions: Any) -> list[str]:
    """The times at `positions`, no more precise than the whole timeline needs."""
    import pandas as pd

    times = timeline[positions]
    if isinstance(timeline, pd.DatetimeIndex):
        wall = timeline.tz_localize(None)
        for unit, form in (("D", "%Y-%m-%d"), ("min", "%Y-%m-%d %H:%M")):
            if (wall == wall.floor(unit)).all():
                return list(times.strftime(form))
        return [str(time) for time in times.tz_localize(None)]
    if isinstance(timeline, pd.TimedeltaIndex):
        precise = bool((timeline.total_seconds() % 60 != 0).any())
        return [clock(seconds, precise) for seconds in times.total_seconds()]
    return [f"{time:.15g}" if isinstance(time, float) else printable(time) for time in times]


def describe_series(X: Any, bins: str = "") -> str:
    """A sentence on a frame of signals or a GraphSeries. `bins` tells how it was binned."""
    import pandas as pd

    signals = isinstance(X, pd.DataFrame)
    times, span = X.index if signals else X.times, "too few to analyse"
    if len(times):
        (first, last), zone = time_labels(times, [0, -1]), getattr(times, "tz", None)
        span = f"from {first} to {last}{f' ({zone})' * (zone is not None)}"
    if signals:
        return f"{X.shape[1]:,} signal{'s' * (X.shape[1] != 1)} at {len(X):,} times, {bins}{span}."
    kind = "directed " * X.directed + "bipartite " * (X.sides is not None)
    unseen = f"; {(~X.observed).sum():,} not recorded" * (not X.observed.all())
    return f"{len(X):,} {kind}graphs on {X.n_vertices:,} vertices, {bins}{span}{unseen}."
