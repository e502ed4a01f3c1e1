"""What AutoDetector takes as usual, because it repeats: a period, monthly days and holidays."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from skgraphcp._stats.auto.graph_views import GraphViews
from skgraphcp._stats.auto.months import as_days, find_monthly_days
from skgraphcp._stats.auto.period import (
    calendar_lags,
    find_period,
    long_calendar_period,
    longest_period,
)
from skgraphcp._stats.auto.signal_views import SignalViews
from skgraphcp._stats.auto.view import View
from skgraphcp._stats.auto.years import dates_over_years, yearly_days
from skgraphcp.detectors._auto_parts import Series


def find_cycles(
    source: GraphViews | SignalViews,
    views: list[View],
    times: pd.Index,
    positions: np.ndarray,
    tables: list[np.ndarray],
) -> tuple[int | None, dict[str, np.ndarray]]:
    """The period and the monthly days. They can hide or fake a period, so it is sought again."""
    likely, days = calendar_lags(times), as_days(times[positions])
    longest = longest_period(times)
    period = find_period(views, positions, tables, likely, longest)
    if isinstance(source, SignalViews):  # Graphs would cost the cube of such a cycle.
        period = long_calendar_period(views, positions, period, likely)
    if days is None:
        return period, {}
    plain = source.uncut() if isinstance(source, SignalViews) else views
    if monthly := find_monthly_days(plain, days, positions, period):
        rest = np.flatnonzero(~np.any(list(monthly.values()), axis=0))
        views = [view.take(rest) for view in views]
        period = find_period(views, positions[rest], None, likely, longest)
    return period, monthly


def find_holidays(
    series: Series, source_of: Callable[[Series, np.ndarray], GraphViews | SignalViews]
) -> np.ndarray:
    """The positions of the days that stand out alike in most years."""
    positions = np.flatnonzero(series.observed)
    times = series.times[positions]
    if dates_over_years(times) is None or (days := as_days(times)) is None:
        return positions[:0]
    source = source_of(series, positions)
    amounts = source.values if isinstance(source, SignalViews) else source.volume[:, None]
    return positions[yearly_days(amounts, days)]
