"""Days that stand out month after month, such as pay days. Months differ in length, so no lag does.

Each rule of the calendar is tried. It counts if most of its days leave the days around them, and do
so in the same direction. One event, however large, therefore makes no rule.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import ndimage, special

from skgraphcp._stats.auto.view import View
from skgraphcp._stats.cycles import phase_quantile, phase_sums, remove_cycle

# The rows that are searched, from the middle of the series: two years, or eight quarters.
_STRETCH = 730
# The chance of a false rule. One costs only a little power on its own days.
_CHANCE = 0.01
# The fewest months that make a rule, and the most rules, which leave most of a month ordinary.
_FEWEST_MONTHS, _MOST_RULES = 3, 8
# A day is set against this many on each side.
_REACH = 3
# Ordinary days are taken to have the heavy tails of Student's law with these degrees of freedom.
_FREEDOM = 4
# A cycle that is longer than any month may be an echo of the months, as 91 days are.
_SHORTEST_MONTH = 28
# A rule must move its days by this share of an edge, or of a signal's usual step.
_LEAST_MOVE = 0.5
_ORDINALS = ("first", "second", "third", "fourth", "fifth")
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def as_days(times: pd.Index) -> np.ndarray | None:
    """The local date of each time, if the times are days."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if not isinstance(times, pd.DatetimeIndex):
        return None
    # Local midnights whose offset changes in summer are read as UTC, and so fall off their dates.
    if str(times.tz) == "UTC" and times.hour.nunique() == 2:
        times = times.round("D")
    days = times.tz_localize(None).to_numpy().astype("M8[D]")
    steps = np.diff(days).astype(int)
    return days if steps.min() == np.median(steps) == 1 else None


def find_monthly_days(
    views: list[View], days: np.ndarray, positions: np.ndarray, period: int | None
) -> dict[str, np.ndarray]:
    """The rules that hold, in words, each with a mask of its rows. No row is in two."""
    if np.ptp(days).astype(int) < 2 * _SHORTEST_MONTH or len(days) < _SHORTEST_MONTH:
        return {}
    start = max(len(days) - _STRETCH, 0) // 2
    stop = min(start + _STRETCH, len(days))
    rules, tables = _rules(days), [view.rows(start, stop).inner for view in views]
    cycles = [days.astype(int) % 7]
    if period and period <= _SHORTEST_MONTH:
        cycles.append(positions % period)
    found: dict[str, np.ndarray] = {}
    free, level = np.ones(len(days), bool), _CHANCE / (len(rules) * len(views))
    while len(found) < _MOST_RULES:
        own = np.flatnonzero(free[start:stop])
        masks = np.array(list(rules.values()))[:, start + own]
        phases = [one[start + own] for one in cycles]
        months = days[start + own].astype("M8[M]")
        gains = [
            _gains(*_apart(one[own][:, own], phases, view), masks, months, level)
            for one, view in zip(tables, views, strict=True)
        ]
        if not np.any(gains):
            break
        name = list(rules)[np.max(gains, axis=0).argmax()]
        found[name] = rules[name] & free
        free &= ~rules[name]
    return found


def on_monthly_days(times: pd.Index, rules: list[str]) -> np.ndarray:
    """Which times fall under any of the rules that `find_monthly_days` gave."""
    if not rules or (days := as_days(times)) is None:
        return np.zeros(len(times), bool)
    known = _rules(days)
    return np.any([known.get(rule, np.zeros(len(days), bool)) for rule in rules], axis=0)


def _rules(days: np.ndarray) -> dict[str, np.ndarray]:
    """The plainest come first, and win a tie. A weekday with no row is taken for a holiday."""
    months = np.arange(days[0].astype("M8[M]") - 1, days[-1].astype("M8[M]") + 2)
    firsts, lasts = months.astype("M8[D]"), (months + 1).astype("M8[D]") - 1
    working = partial(np.busday_offset, holidays=np.setdiff1d(np.arange(days[0], days[-1]), days))
    dates = {}
    for count, ordinal in enumerate(_ORDINALS):
        last = f"{ordinal} to last" if count else "last"
        dates[f"the {last} day"] = lasts - count
        dates[f"the {ordinal} day"] = firsts + count
        dates[f"the {last} working day"] = working(lasts, -count, "backward")
        dates[f"the {ordinal} working day"] = working(firsts, count, "forward")
    for count, number in enumerate(("two", "three", "four", "five"), 2):
        steps = np.arange(count)[:, None]
        dates[f"the last {number} days"] = lasts - steps
        dates[f"the first {number} days"] = firsts + steps
        dates[f"the last {number} working days"] = working(lasts, -steps, "backward")
        dates[f"the first {number} working days"] = working(firsts, steps, "forward")
    for day in range(1, 31):
        dates[f"day {day}"] = plain = np.minimum(firsts + day - 1, lasts)
        dates[f"the working day on or before day {day}"] = working(plain, 0, "backward")
        dates[f"the working day on or after day {day}"] = working(plain, 0, "forward")
    for name in _WEEKDAYS:
        weekday = partial(np.busday_offset, weekmask=name[:3])
        for count, ordinal in enumerate(_ORDINALS[:4]):
            dates[f"the {ordinal} {name}"] = weekday(firsts, count, "forward")
        dates[f"the last {name}"] = weekday(lasts, 0, "backward")
    rules = {f"{name} of each month": own for name, own in dates.items()}
    for end, month in (("first", 0), ("last", 2)):
        for name in (f"the {end} day", f"the {end} working day"):
            rules[f"{name} of each quarter"] = dates[name][months.astype(int) % 3 == month]
    return {name: np.isin(days, own) for name, own in rules.items()}


def _apart(products: np.ndarray, cycles: list[np.ndarray], view: View) -> tuple[np.ndarray, float]:
    """The inner products of what the cycles and the days around leave of each day; and the floor.

    They are in units of the usual size on each weekday, which is the first of the `cycles`.
    """
    around = np.r_[np.ones(_REACH), 0, np.ones(_REACH)] / (2 * _REACH)
    least = 1e-9 * products.diagonal().max() + 1e-100
    for _ in range(2):
        for phases in cycles:
            products = remove_cycle(products, phases)
        products = (products - ndimage.correlate1d(products, around, mode="mirror")).T
    # Drift and large days have bent the means of the phases, and other days would share that error.
    squares = products.diagonal().clip(least)
    weights = 1 / np.maximum(squares, np.median(squares))
    for phases in cycles:
        for _ in range(2):
            sums = phase_sums(weights[:, None] * products, phases)[phases]
            products = (products - sums / np.bincount(phases, weights)[phases, None]).T
    squares = products.diagonal()[:, None].clip(least)
    sizes = np.sqrt(phase_quantile(squares, cycles[0], 0.5)[cycles[0]] + np.median(squares))
    return products / sizes / sizes.T, float(np.median(view.floor) / np.median(sizes) ** 2)


def _gains(
    products: np.ndarray, floor: float, masks: np.ndarray, months: np.ndarray, level: float
) -> np.ndarray:
    """The share of the variation that each rule explains, or 0 if chance may explain the rule."""
    gains, total = np.zeros(len(masks)), products.trace()
    across = _spread(products[np.triu_indices(len(products), 2 * _REACH + 1)])
    for rule, mask in enumerate(masks):
        # The days of one month are alike in any case, so their mean counts once.
        means = 1.0 * (months[mask] == np.unique(months[mask])[:, None])
        if (count := len(means)) < _FEWEST_MONTHS:
            continue
        means /= means.sum(axis=1, keepdims=True)
        # One odd month, such as an outage on a pay day, must not set the direction.
        squares = (means @ products[mask][:, mask] @ means.T).diagonal().clip(1e-300)
        means *= np.sqrt(np.median(squares) / squares).clip(max=1)[:, None]
        along = means @ products[mask]
        pairs = along[:, mask] @ means.T
        # How far each month lies along the mean of the others.
        own = (pairs.sum(axis=0) - pairs.diagonal()) / (count - 1)
        # In a timetable with no noise, what a change leaves in the cycle's means would do.
        if own.mean() < _LEAST_MOVE**2 * floor:
            continue
        # Among many features two months share their product, which `_chance` would count twice.
        deviate = own.mean() / across * np.sqrt(count * (count - 1) / 2)
        if special.ndtr(-deviate) < level and _chance(own, along.mean(axis=0)[~mask]) < level:
            gains[rule] = own.mean() * mask.sum() / total
    return gains


def _chance(own: np.ndarray, others: np.ndarray) -> float:
    """That most of so many ordinary days lie as far out as the rule's `own` do."""
    own, ranks = np.sort(own)[::-1], np.arange(1, len(own) + 1)
    seen = 1 - np.searchsorted(np.sort(others), own) / len(others)
    tails = np.maximum(special.stdtr(_FREEDOM, -own / _spread(others)), seen)
    chances = special.betainc(ranks, len(own) + 1 - ranks, tails)
    return float(chances[max(len(own) // 2, _FEWEST_MONTHS - 1) :].min())


def _spread(values: np.ndarray) -> float:
    """A standard deviation about 0 that the largest fifth of the values leave alone."""
    return float(np.quantile(np.abs(values), 0.8) / special.ndtri(0.9)) + 1e-6
