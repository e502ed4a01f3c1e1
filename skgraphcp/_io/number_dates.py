"""Dates that are written as numbers with more than one reading: 800102, or 1949.083."""

import re

import numpy as np
import pandas as pd

SHORT, MONTHS, DAYS = "%y%m%d", "decimal-months", "decimal-days"
FORMS = (SHORT, MONTHS, DAYS)
# How far, in steps, a rounded decimal year may lie before the month or day that it stands for.
_SLACK = 0.25
_FEWEST = 8


def spelled_dates(texts: pd.Index | np.ndarray, form: str) -> pd.DatetimeIndex:
    """The dates in one of `FORMS`; missing where a cell is none."""
    cells = pd.Series(np.asarray(texts), dtype=object).astype(str).str.replace(",", ".")
    if form == SHORT:
        digits = with_leading_zeros(pd.Index(cells), form)
        return pd.DatetimeIndex(pd.to_datetime(digits, format=form, errors="coerce"))
    years = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    valid = (years >= 1000) & (years < 10_000)
    years = np.where(valid, years, 1970) - 1970
    if form == MONTHS:
        dates = np.floor(12 * years + _SLACK).astype(int).astype("M8[M]")
    else:
        first, after = (
            (np.floor(years).astype(int) + n).astype("M8[Y]").astype("M8[D]") for n in (0, 1)
        )
        dates = first + np.floor(years % 1 * (after - first).astype(int) + _SLACK).astype(int)
    return pd.DatetimeIndex(dates.astype("M8[s]")).where(valid)


def with_leading_zeros(texts: pd.Index, form: str) -> pd.Index:
    """Put back what a format of digits alone loses as a number: 1112020 could be two dates."""
    if not re.fullmatch("%[mdyH](%[YymdHMS])+", form):
        return texts
    width = len(form) + 2 * form.count("Y")
    lost = width - 1 if form.startswith("%H") else 3 if form.startswith("%y") else 1
    digits = texts.str.removesuffix(".0")
    return texts.where(~digits.str.fullmatch(rf"\d{{{width - lost},}}"), digits.str.zfill(width))


def likely_form(numbers: np.ndarray) -> str | None:
    """The one of `FORMS` in which a column of times is plainly written, if any."""
    distinct = np.unique(numbers)
    if len(distinct) < _FEWEST:
        return None
    if not (distinct % 1).any():
        return SHORT if _are_short_dates(numbers, distinct) else None
    # Seconds or a simulation's time may go in the same steps, but seldom lie among recent years.
    if not 1600 <= distinct[0] <= distinct[-1] <= 2100:
        return None
    months = 12 * distinct
    steps = np.diff(months)
    # The mean undoes the rounding of the years. Longer steps are gaps.
    step = steps[steps < 1.6 * np.median(steps)].mean()
    # NOAA and others date a month by its middle.
    on_grid = any((abs((months - at + 0.5) % 1 - 0.5) < 0.1).all() for at in (0, 0.5))
    # Quarters are also seconds at 4 Hz, so they must lie where quarterly figures do.
    quarters = round(step) == 3 and 1900 <= distinct[0] <= distinct[-1] < 2050
    if on_grid and (round(step) == 1 or quarters):
        form = MONTHS
    elif 364 < 12 / step < 367:
        form = DAYS
    else:
        return None
    return form if spelled_dates(distinct, form).is_unique else None


def _are_short_dates(numbers: np.ndarray, distinct: np.ndarray) -> bool:
    if not 101 <= distinct[0] <= distinct[-1] <= 991231 or distinct[-1] < 10_000:
        return False
    dates = spelled_dates(distinct, SHORT)
    # Years 50 to 68 would be put in the wrong century. Counts of 100 or 1,000 have few last digits.
    if dates.hasnans or dates.year.max() >= 2050 or dates.month.nunique() < 2:
        return False
    digits = pd.Index(distinct.astype(int).astype(str)).str.zfill(6)
    rivals = (pd.to_datetime(digits, format=f, errors="coerce") for f in ("%d%m%y", "%m%d%y"))
    written = dates[np.searchsorted(distinct, numbers)]
    in_order = written.is_monotonic_increasing or written.is_monotonic_decreasing
    return all(rival.hasnans for rival in rivals) or (in_order and dates.day.nunique() > 12)
