"""`read` for signals in wide, long or transposed form."""

import numbers
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_dense, preview, warn
from skgraphcp._io import roles as guess
from skgraphcp._io.bounds import OUTSIDE, as_elapsed, bounds_for, reject_strays, within
from skgraphcp._io.cells import cell_type, column_type, name_key, role_of
from skgraphcp._io.codes import hints_about_zeros, warn_about_codes
from skgraphcp._io.columns import ask_for_time, locate, time_candidates, with_clock
from skgraphcp._io.edges import asks_for_dates
from skgraphcp._io.keys import is_key, without_keys
from skgraphcp._io.kinds import keeps_a_clock
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.margins import warn_about_margin_signals
from skgraphcp._io.names import parse_labels
from skgraphcp._io.options import Options, Reading
from skgraphcp._io.signal_bins import in_bins
from skgraphcp._io.signals import (
    load_signals,
    named_columns,
    parse_signals,
    signal_frame,
    signal_time,
    usual_signals,
)
from skgraphcp._io.tables import FrameTable, Table
from skgraphcp._io.time_fields import without_calendar
from skgraphcp._io.time_forms import guess_format
from skgraphcp._io.times import as_width, kept_times, parse_times
from skgraphcp._io.wraps import hhmm_beside, may_be_hhmm, unwrapped, with_hhmm

# Of several columns of numbers in long form, the first of these is the signals' value.
_VALUES = ("value", "adjclose", "close", "price", "reading", "measurement", "obsvalue")
# The fewest times that can be analysed.
_FEWEST_TIMES = 8
# A year or date as R, the FAO or the World Bank names a column: X1960, Y1960, 1960 [YR1960].
_DECORATED = re.compile(r"(?:X|Y|YR|FY)?(\d{4}(?:\.\d\d\.\d\d)?)(?: \[YR\d{4}\])?")


def read_panel(table: Table, options: Options, signal: Sequence[int] = ()) -> Reading:
    """The signals of a table. In long form, the columns `signal` name them."""
    when, chosen, signal = panel_columns(table, options, signal)
    spelling, notes = guess_format(table, when, options)
    options = replace(options, **spelling)
    raw = load_signals(table, chosen, when, options.times, signal)
    ledger, times = Ledger(table, len(raw), options.strict), None
    if when:
        dated = None if options.width is None else asks_for_dates(options.width)
        dated = None if dated and may_be_hhmm(table, when) else dated
        times = as_elapsed(parse_times(ledger, raw, when, options.times, dated), options)
        # Minutes added to a zoned midnight would be wrong on the days when the clocks change.
        clock = None if options.tz else hhmm_beside(table, when)
        listed = options.columns is not None and not signal and clock in chosen
        if clock is not None and chosen != [clock] and clock not in signal and not listed:
            notes.append(f"Column {table.label(clock)} is read as the time of day, 930 as 09:30.")
            times = with_hhmm(ledger, times, table.cells()[clock], clock)
            chosen = [i for i in chosen if i != clock]
    if not ledger.kept.any():
        ledger.close()
    if times is not None and len(when) == 1 and not _stacked(raw, signal):
        said = options.given("start", "end", "freq").values()
        as_numbers = any(isinstance(one, numbers.Real) for one in said)
        may_drop = not (signal or options.given("time", "start", "end") or options.width)
        times, day = unwrapped(ledger, times, when[0], as_numbers=as_numbers, may_drop=may_drop)
        when = [] if times is None else when
        if options.columns is None and options.value is None:
            chosen = [i for i in chosen if i != day] or chosen
    values = parse_signals(ledger, raw, chosen, options.missing)
    places = pd.Index(np.cumsum(ledger.kept) - 1) if times is None else times
    bounds = bounds_for(places, options)
    if times is not None:
        reject_strays(ledger, times, when[0], bounds)
        values = without_calendar(ledger, values, times, options.columns, long=bool(signal))
        chosen = [i for i in chosen if i in values]
    if not signal:
        signals = signal_frame(ledger, values, times, when)
    else:
        signals = pivoted(ledger, raw, values, places, when, signal)
        if options.columns is not None:
            signals = picked(signals, options.columns)
        else:
            kept = ledger.kept
            warn_about_margin_signals(raw.loc[kept, signal], places[kept], values[chosen[0]][kept])
    ledger.leave_out(~within(places, bounds), OUTSIDE)
    if bounds and not ledger.kept.any():
        raise ValueError(
            f"No row lies between start={bounds.get('start')} and end={bounds.get('end')}: the "
            f"times run from {signals.index.min()} to {signals.index.max()}."
        )
    signals = signals[within(signals.index, bounds)]
    if options.missing is None:
        warn_about_codes(signals)
    hints = hints_about_zeros(signals) if options.missing is None else []
    stamps = None if times is None else kept_times(times, ledger.kept)
    if options.width is not None:
        width = as_width(options.width, options.time_unit)
        signals = in_bins(signals, signals.index if stamps is None else stamps, width)
    signals = transformed(signals, options.transform)
    made: dict[str, Any] = {"time": guess.references(table, when) if when else None}
    if signal:
        value = table.reference(chosen[0]) if len(chosen) == 1 else None
        made |= {"signal": guess.references(table, signal), "value": value}
    elif table.fields is not None and options.columns is None:
        made["value"] = table.fields[chosen[0]]
    origin = f"Long table of {ledger.total:,} rows" if signal else ""
    return Reading(
        signals, made | spelling, origin, notes + hints, ledger.total, ledger.left_out, stamps
    )


def _stacked(raw: pd.DataFrame, signal: list[int]) -> bool:
    """Whether a long table lists one signal after another, so that its times must start again."""
    return any((np.diff(pd.factorize(raw[i])[0]) == 0).mean() > 0.5 for i in signal if len(raw) > 1)


def panel_columns(
    table: Table, options: Options, signal: Sequence[int]
) -> tuple[list[int], list[int], list[int]]:
    """The columns of the time, of the numbers and, in long form, of the signals' names."""
    if options.signal is not None:
        signal = guess.locate_all(table, "signal", options.signal)
    listed = None if signal else named_columns(table, options.columns)
    when = _time(table, options, listed or [], signal)
    if signal:
        chosen = _value_columns(table, options, [*when, *signal], signal[0])
    elif options.value is not None and table.fields is None:
        raise ValueError("value= is for signals in long form. Name their column with signal=.")
    elif listed:
        chosen = listed
    else:
        chosen = _without_other_times(table, usual_signals(table, when, options.value))
        # In a table of quotes, ID and KEY are tickers.
        if not table.fields:
            chosen = without_keys(table, chosen, events=bool(when) and not keeps_a_clock(table))
    return when, chosen, list(signal)


def _time(table: Table, options: Options, signals: list[int], signal: Sequence[int]) -> list[int]:
    if options.time not in (None, False) or (options.time == 0 and options.time is not False):
        return guess.time_columns(table, options.time)
    taken = [*signals, *signal]
    if options.time is None:
        if (parts := guess.date_parts(table, taken)) and not _is_daily(table, parts[0]):
            return parts
        found = time_candidates(table, taken)
        if not found and len(table.names) > 1:
            found = [i for i in guess.times_by_name(table, taken) if _rises(table, i, signal)]
            first = [guess.Profile(table, 0)] * (0 not in taken)
            dated = [one for one in first if guess.looks_like_dates(table, one)]
            found = found or [one.column for one in dated if _rises(table, one.column, signal)]
            if found:
                return found[:1]
        if len(found) > 1 and all(table.types[i] == "date" for i in found):
            warn(f"Of several columns of dates, time={table.reference(found[0])!r} is used.")
            return with_clock(table, found[0], taken)
    when = signal_time(table, options.time, taken, options.times)
    if signal and not when:
        raise ask_for_time(table, [])
    return when


def _is_daily(table: Table, column: int) -> bool:
    """Whether no date comes twice. A column of hours is then a signal, such as those slept."""
    cells = table.sample[column]
    return table.types[column] == "date" and len(set(cells)) == len(cells) >= _FEWEST_TIMES


def _rises(table: Table, column: int, signal: Sequence[int]) -> bool:
    """Whether a column may be the time. In long form it may start again with each signal."""
    return bool(signal) or guess.Profile(table, column).sorted


def _without_other_times(table: Table, chosen: list[int]) -> list[int]:
    others = [i for i in chosen if table.types[i] in ("date", "clock", "text")]
    others = [i for i in others if not {c.lower() for c in table.sample[i]} <= {"true", "false"}]
    if not others or len(others) == len(chosen) or 2 * len(others) > len(chosen):
        return chosen
    warn(
        f"Columns that hold no numbers are left out: {', '.join(map(table.label, others[:8]))}. "
        "List the signals with columns= to confirm."
    )
    return [i for i in chosen if i not in others]


def _value_columns(table: Table, options: Options, taken: list[int], signal: int) -> list[int]:
    if options.value is not None:
        return [locate(table, "value", options.value)]
    key = guess.Profile(table, signal)
    found = [one for one in guess.profiles(table, taken) if one.type == "number" and not one.is_id]
    found = [one for one in found if not is_key(one)]
    found = [one for one in found if not guess.determines(key, one)] or found
    if not found:
        raise ValueError("No column holds the signals' values. Name it with value=.")
    names = {name_key(one.name): one.column for one in found}
    return [names[name] for name in _VALUES if name in names][:1] or [one.column for one in found]


def pivoted(
    ledger: Ledger,
    raw: pd.DataFrame,
    values: dict[int, np.ndarray],
    times: pd.Index,
    when: list[int],
    signal: Sequence[int],
) -> pd.DataFrame:
    """A column for each signal and value. Rows that repeat a signal's time are averaged."""
    table = ledger.table
    for column in signal:
        ledger.reject(raw[column].isna().to_numpy(), "no name", column, "the name is missing.")
    labels, *others = (pd.Series(parse_labels(ledger, raw, column)) for column in signal)
    for other in others:
        labels = labels.astype(str) + " " + other.astype(str)
    ledger.close()
    kept = ledger.kept
    keys = [kept_times(times, kept), np.asarray(labels[kept])]
    index = pd.MultiIndex.from_arrays(keys, names=[table.names[when[0]] or None, None])
    way_out = "Check signal=, or round the times so that the signals share them."
    check_dense((*index.levshape, len(values)), "A column for each signal", way_out)
    long = pd.DataFrame({i: column[kept] for i, column in values.items()}, index, dtype=float)
    if index.has_duplicates:
        row = int(np.flatnonzero(kept)[index.duplicated().argmax()])
        if ledger.strict:
            raise table.fault(signal[0], row, "this signal has that time twice. Remove one row.")
        warn(
            f"Rows that repeat a signal's time are averaged: {index.duplicated().sum():,}, first "
            f"on {ledger.place(row)}."
        )
        long = long.groupby(level=[0, 1]).mean()
    wide = long.unstack().sort_index()
    several = len(values) > 1
    wide.columns = pd.Index(
        [f"{s} {table.names[i] or i}" if several else s for i, s in wide.columns]
    )
    return wide


def picked(signals: pd.DataFrame, columns: Any) -> pd.DataFrame:
    """The signals of a long table that `columns=` lists."""
    known = {str(name): name for name in signals.columns}
    wanted = [str(name) for name in ([columns] if isinstance(columns, str | int) else columns)]
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError(
            f"There is no signal {unknown[0]!r}. Set columns= from {preview(known, 12)}."
        )
    return signals[[known[name] for name in wanted]]


def transformed(signals: pd.DataFrame, transform: str | None) -> pd.DataFrame:
    """The signals, or their steps, of which there is one fewer."""
    if transform in (None, "none"):
        return signals
    if transform == "log-returns":
        unfit = (signals <= 0).any().to_numpy()
        if unfit.any():
            raise ValueError(
                f"Log returns need positive values, which {preview(signals.columns[unfit])} do not "
                "always have. Pass transform='diff', or choose others with columns=."
            )
        signals = signals.apply(np.log)
    return signals.diff().iloc[1:]


def turned_if_needed(table: Table, said: bool | None) -> Table | None:
    """The table with a row for each time, if it has a row for each signal."""
    width, height = len(table.names), len(table.sample[0])
    if said is False or (said is None and (width < _FEWEST_TIMES or table.fields is not None)):
        return None
    top = table.names if table.has_header else [cells[0] for cells in table.sample]
    if "text" in table.types:
        top = [found[1] if (found := _DECORATED.fullmatch(name)) else name for name in top]
    timed = _times_among(top, table.has_header or column_type(table.sample[0]) == "text")
    if said is None and ("date" in table.types or role_of(table.names[0]) == "time"):
        return None
    numbers = [i for i, kind in enumerate(table.types) if kind in ("number", "blank")]
    if said is None and not timed:
        # Names such as t1, t2, t3 beside a column of labels count the times.
        counted = len({re.sub(r"\d+", "0", name) for name in top[1:]}) == 1 and len(numbers) < width
        if (
            (table.has_header and not counted)
            or width - len(numbers) > 1
            or width < 3 * height
            or height >= 200
        ):
            return None
        shape = f"{height:,} signals at {len(numbers):,} times"
        if height >= _FEWEST_TIMES and len(numbers) == width:
            warn(
                f"The table has far more columns than rows. If it is transposed ({shape}), pass "
                "transpose=True; if not, transpose=False."
            )
            return None
        warn(f"The table is read as transposed: {shape}. If it is not, pass transpose=False.")
    table = table.whole()
    columns, cells = timed or numbers, table.cells()
    cells = cells.iloc[1:] if timed and not table.has_header else cells
    labels = [i for i in range(width) if i not in columns and table.types[i] == "text"]
    names = _row_names(cells[labels].fillna("").astype(str))
    turned = pd.DataFrame(cells[columns].to_numpy(object).T, columns=names).infer_objects()
    if timed:
        turned.index = pd.Index([top[i] for i in timed], name="time")
    result = FrameTable(turned, lambda row: f"Column {columns[row] + 1}")
    result.decimal, result.lenient, result.broken = table.decimal, table.lenient, table.broken
    return result


def _times_among(names: list[str], may_count: bool) -> list[int]:
    """The columns that are named by dates or years, if most are."""
    found = [i for i, name in enumerate(names) if cell_type(name) == "date"]
    years = [
        i for i, name in enumerate(names) if name.isdecimal() and 1800 <= int(name[:9]) <= 2100
    ]
    if may_count and len(years) > len(found):
        steps = np.diff([int(names[i]) for i in years])
        found = years if len(set(steps)) == 1 and 0 < abs(steps[0]) <= 10 else []
    return found if 2 * len(found) > len(names) else []


def _row_names(labels: pd.DataFrame) -> pd.Index | None:
    """The first column of text that tells the rows apart, or else all of them together."""
    for _, column in labels.items():
        if column.is_unique and column.all():
            return pd.Index(column.tolist())
    joined = [" ".join(filter(None, row)) for row in labels.to_numpy()]
    return pd.Index(joined) if labels.shape[1] and len(set(joined)) == len(joined) else None
