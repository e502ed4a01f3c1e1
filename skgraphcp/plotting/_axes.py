"""The colours, the time axis and the checks that the plots share."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import dates, ticker

from skgraphcp._labels import clock, plot_text, time_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, RED, AMBER, GREY = "#1f5f9e", "#d1451b", "#b8860b", "#66707a"

_DAY = 86_400
_CLOCK_STEPS = (1, 5, 15, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, _DAY / 2)


def new_axes(width: float, height: float, columns: int = 1) -> Any:
    """Axes on a new pyplot figure. Only this imports pyplot, which chooses a window system."""
    import matplotlib.pyplot as plt

    return plt.subplots(1, columns, figsize=(width, height), layout="constrained")[1]


def width_in_inches(ax: "Axes") -> float:
    """The room that the axes have before any layout."""
    return ax.bbox.width / ax.figure.dpi


def time_axis(ax: "Axes", timeline: pd.Index) -> np.ndarray:
    """Label the x axis with the timeline, and return each time's coordinate."""
    count = int(np.clip(width_in_inches(ax) * 1.2, 4, 9))
    if isinstance(timeline, pd.PeriodIndex):
        timeline = timeline.to_timestamp()
    if isinstance(timeline, pd.DatetimeIndex):
        zone = timeline.tz
        ax.xaxis_date(zone)
        locator = dates.AutoDateLocator(tz=zone, minticks=2 + (count >= 6), maxticks=count + 2)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
        if zone is None:
            return dates.date2num(timeline.to_numpy())
        ax.set_xlabel(f"time ({zone})")
        return dates.date2num(timeline.tz_convert(None).to_numpy())
    ax.set_xlabel("time" if timeline.name is None else plot_text(timeline.name, 40))
    if isinstance(timeline, pd.TimedeltaIndex):
        seconds = timeline.total_seconds().to_numpy()
        least = np.ptp(seconds) / count
        if least > _DAY / 2:
            ax.xaxis.set_major_locator(ticker.MultipleLocator(_DAY * np.ceil(least / _DAY)))
            ax.xaxis.set_major_formatter(lambda x, _: f"{x / _DAY:.0f}d")
            return seconds
        if least > 0.2:
            step = next(step for step in _CLOCK_STEPS if step >= least)
            ax.xaxis.set_major_locator(ticker.MultipleLocator(step))
        ax.xaxis.set_major_formatter(lambda x, _: clock(float(x), bool(least <= 30)))
        return seconds
    if timeline.dtype.kind in "iuf" and timeline.is_monotonic_increasing:
        values = timeline.to_numpy(float)
        whole = timeline.dtype.kind != "f"
        count = count if np.abs(values).max() < 1e6 else count // 2
        ax.xaxis.set_major_locator(ticker.MaxNLocator(count, integer=whole, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.15g}"))
        return values

    def label(x: float, _: Any) -> str:
        inside = x == int(x) and 0 <= x < len(timeline)
        return plot_text(time_labels(timeline, [int(x)])[0], 14) if inside else ""

    ax.xaxis.set_major_locator(ticker.MaxNLocator(count - 1, integer=True))
    ax.xaxis.set_major_formatter(label)
    return np.arange(len(timeline), dtype=float)
