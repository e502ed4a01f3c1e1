"""AutoDetector on long tables of signals that follow the calendar, with and without one event."""

from functools import partial

import null_zoo
import numpy as np
import pandas as pd
from common import header, options, rate, repeat, row
from pandas.tseries.holiday import USFederalHolidayCalendar

import skgraphcp as sg


def dates(rng, span, freq):
    start = pd.Timestamp("2000-01-01") + pd.Timedelta(days=int(rng.integers(5000)))
    return pd.date_range(start, start + pd.Timedelta(days=span), freq=freq, inclusive="left")


def noisy(rng, logs, times):
    noise = 0.05 * null_zoo.memory(rng, logs.shape, rng.uniform(0, 0.6))
    return pd.DataFrame(100 * np.exp(logs + noise), times)


def shops(rng, holidays=False, summer=False):
    """Three to five years of days, with a week and a smooth season."""
    days, count = dates(rng, int(365 * rng.uniform(3, 5)), "D"), rng.integers(1, 6)
    closed = days.day_of_week > 4
    if holidays:
        closed |= days.isin(USFederalHolidayCalendar().holidays(days[0], days[-1]))
    angles = 2 * np.pi * (days.day_of_year.to_numpy()[:, None] / 365.25 + rng.random(count))
    logs = rng.uniform(0.1, 0.3, count) * np.sin(angles)
    logs -= np.outer(closed + summer * (days.month == 8), rng.uniform(0.2, 0.7, count))
    return noisy(rng, logs, days)


def building(rng):
    """Four to ten weeks of quarter hours, busy on working days."""
    times = dates(rng, 7 * int(rng.integers(4, 11)), "15min")
    hours = times.hour + times.minute / 60
    busy = np.clip(np.minimum(hours - 7, 19 - hours), 0, 1) * (times.day_of_week < 5)
    return noisy(rng, np.outer(busy, rng.uniform(0.5, 1.5, rng.integers(1, 4))), times)


def seasonal_correlations(rng):
    """Three to five years of days, whose share in a common factor follows the seasons."""
    days, count = dates(rng, int(365 * rng.uniform(3, 5)), "D"), rng.integers(2, 9)
    angles = 2 * np.pi * (days.day_of_year.to_numpy()[:, None] / 365.25 + rng.random(count))
    loadings = rng.random(count) + rng.uniform(0.4, 1) * np.sin(angles)
    values = loadings * rng.standard_normal((len(days), 1)) + rng.standard_normal(loadings.shape)
    return pd.DataFrame(100 * np.exp(0.05 * values / np.sqrt(1 + loadings**2)), days)


TABLES = {
    "Days, with a smooth year": shops,
    "The same, with public holidays": partial(shops, holidays=True),
    "The same, and a quiet August": partial(shops, holidays=True, summer=True),
    "Quarter hours, with weekends": building,
    "Days, with seasonal correlations": seasonal_correlations,
}


def trial(make, seed):
    """The marks with no event; and whether a rise by half for 20 rows is found."""
    rng = np.random.default_rng(seed)
    X = make(rng)
    marks, start = sg.AutoDetector().fit_predict(X).sum(), rng.integers(100, len(X) - 100)
    X.iloc[start : start + 20] *= 1.5
    return marks, sg.AutoDetector().fit_predict(X)[start - 3 : start + 4].any()


if __name__ == "__main__":
    args = options(__doc__)
    header(
        "Signals", "Series with a false detection, %", "False detections", "The episode is found"
    )
    for name, make in TABLES.items():
        outcomes = repeat(partial(trial, make), 20, name, args)
        row(name, rate(outcomes[:, 0] > 0), *outcomes.mean(axis=0))
