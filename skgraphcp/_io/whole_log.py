"""An edge log whose rows are all in memory."""

from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers import GraphSeries
from skgraphcp._containers.edge_frames import parse_edge_frame
from skgraphcp._io.bounds import as_elapsed, reject_strays, within
from skgraphcp._io.edge_rows import (
    Binning,
    Roles,
    count_out,
    edge_frame,
    load_columns,
    marked_vertices,
    may_spell_dates,
    named_as_given,
    warn_about_mark,
    warn_about_spelled_dates,
)
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.names import Naming
from skgraphcp._io.options import Options
from skgraphcp._io.samples import Census, thinned
from skgraphcp._io.strays import find_strays
from skgraphcp._io.tables import Table
from skgraphcp._io.times import TimeOptions, parse_times

# A row with no end is in doubt once it has lasted this many times the mean of the others.
_OVERDUE = 100


class WholeLog:
    """The stages of reading, to be called in this order. `PartedLog` has the same.

    `times` has the type of the times, `ends` each source and target at least once, and `size` is
    the number of edges before they are binned.
    """

    times: pd.Index
    ends: pd.DataFrame
    size: int

    def __init__(
        self, table: Table, roles: Roles, options: TimeOptions, strict: bool | None
    ) -> None:
        self._roles, self._options = roles, options
        self._raw = load_columns(table, roles, options)
        self.account = Ledger(table, len(self._raw), strict)

    def read_times(self, want_dates: bool | None) -> None:
        """Leave out the rows that have none."""
        self._want_dates = want_dates
        self.times = parse_times(
            self.account, self._raw, self._roles.time, self._options, want_dates
        )

    def count_from_zero(self, options: Options) -> None:
        """Turn counts that begin near zero into time elapsed."""
        self.times = as_elapsed(self.times, options)

    def reject_strays(self, bounds: dict[str, Any]) -> None:
        reject_strays(self.account, self.times, self._roles.time[0], bounds)

    def read_edges(self, naming: Naming) -> None:
        """Read the remaining columns, and close the account of faulty rows."""
        ledger, raw, until = self.account, self._raw, self._roles.until
        times = {"time": self.times}
        if until is not None:
            times["until"] = _ends(ledger, raw, until, self.times, self._options, self._want_dates)
        self.ends = edge_frame(ledger, raw, self._roles, times, naming)
        self.size = len(self.ends)

    def warn_about_marks(self) -> None:
        """Point out rows that may have been commented out."""
        if (marked := marked_vertices(self._roles, self.ends)) is not None:
            first = self.ends["target" if self._roles.source else "source"].array
            edge = int(marked[first.codes].argmax())
            warn_about_mark(self.account.table.place(self.ends.index[edge]), first[edge])

    def count_out(self, bounds: dict[str, Any], bipartite: bool) -> None:
        """Account for the sound rows that give no edge."""
        frame = self.ends
        codes = [frame[end].array.codes for end in ("source", "target")]
        proper = None if bipartite else codes[0] != codes[1]
        weights = frame["weight"].to_numpy() if "weight" in frame else None
        count_out(self.account, frame.index.to_numpy(), self._inside(bounds), proper, weights)

    def census(self, bounds: dict[str, Any]) -> Census | None:
        """That of the edges' times within the bounds, if there are any."""
        inside = self._inside(bounds)
        return Census.of(self.ends["time"][inside]) if inside.any() else None

    def _inside(self, bounds: dict[str, Any]) -> np.ndarray:
        begins = self.ends["time"]
        return within(pd.Index(begins), bounds, pd.Index(self.ends.get("until", begins)))

    def graphs(self, how: Binning) -> GraphSeries:
        if may_spell_dates(how.freq, self.times):
            warn_about_spelled_dates(how.freq, thinned(pd.Index(self.ends["time"])))
        frame, vertices = named_as_given(self.ends, how.vertices)
        source, target = how.kinds or ("source", "target")
        columns = {role: role for role in ("time", "weight", "category", "until") if role in frame}
        binned = parse_edge_frame(
            frame.rename(columns={"source": source, "target": target}) if how.kinds else frame,
            {"source": source, "target": target, **columns},
            freq=how.freq,
            start=how.start,
            end=how.end,
            directed=how.directed,
            vertices=vertices,
            empty=how.empty,
            bipartite=how.kinds is not None,
        )
        return GraphSeries._from_binned(binned)


def _ends(
    ledger: Ledger,
    raw: pd.DataFrame,
    column: int,
    begins: pd.Index,
    options: TimeOptions,
    dated: Any,
) -> pd.Index:
    """When each row ends: missing if it lasts on, for which people also write 9999-12-31."""
    raw = raw[[column]].copy()
    raw[column] = raw[column].where(~raw[column].astype(str).str.contains(r"\b9999\b"))
    ends = parse_times(ledger, raw, [column], options, dated, optional=True)
    if ends.isna().all():
        return begins.where(np.zeros(len(begins), bool))
    if begins.dtype.kind == "m" and ends.dtype.kind == "M":
        ends = ends - pd.Timestamp(0)
    if (ends.dtype.kind in "if") != (begins.dtype.kind in "if") or (
        (getattr(ends, "tz", None) is None) != (getattr(begins, "tz", None) is None)
    ):
        problem = "the ends are not times like the starts. Correct them, or pass until=False."
        raise ledger.table.fault(column, int(ends.notna().argmax()), problem)
    if getattr(begins, "tz", None) is not None:
        ends = ends.tz_convert(begins.tz)
    ledger.reject(
        ends < begins, "an end before its start", column, "it ends before it starts.", quote=True
    )
    rows = np.flatnonzero(ledger.kept & ends.notna())
    far = np.zeros(len(ends), bool)
    far[rows] = find_strays(ends[rows].append(begins[ledger.kept]))[1][: len(rows)]
    _warn_about_open_ends(begins[ledger.kept], ends[ledger.kept])
    return ends.where(~far) if far.any() else ends


def _warn_about_open_ends(begins: pd.Index, ends: pd.Index) -> None:
    """Among brief trips or calls, a blank end was more likely lost than is yet to come."""
    blank = ends.isna()
    if not 0 < 2 * blank.sum() < len(blank):
        return
    usual = pd.Series(ends[~blank] - begins[~blank]).mean()
    if count := ((begins.max() - begins[blank]) / _OVERDUE > usual).sum():
        warn(
            f"{count:,} of {len(blank):,} rows have no end, so they count in every later bin, "
            f"though that is over {_OVERDUE} times as long as the others last. If their ends were "
            "just not recorded, pass until=False to count each row at its start."
        )
