"""An edge log whose rows are in parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._checks import check_flag
from skgraphcp._containers import GraphSeries
from skgraphcp._containers.binning import as_bound, bin_times
from skgraphcp._containers.coverage import partly_covered
from skgraphcp._containers.edge_frames import Binned, observed_bins
from skgraphcp._containers.matrices import Parsed
from skgraphcp._io.bounds import begin_near_zero, may_be_elapsed
from skgraphcp._io.edge_rows import (
    Binning,
    Roles,
    marked_vertices,
    may_spell_dates,
    wanted_columns,
    warn_about_mark,
    warn_about_spelled_dates,
)
from skgraphcp._io.large import steps
from skgraphcp._io.large.bins import Grid, add_up, final_vertices
from skgraphcp._io.large.edges import Extent, Selection, earliest, extent, used_codes, vertex_frame
from skgraphcp._io.large.journal import enter, judge
from skgraphcp._io.large.marks import find_marks
from skgraphcp._io.large.parts import Work
from skgraphcp._io.large.tables import PartedTable
from skgraphcp._io.large.times import read_times
from skgraphcp._io.ledger import Account
from skgraphcp._io.names import Names, Naming, Numbering, number_labels
from skgraphcp._io.numbers import likelier_mark
from skgraphcp._io.options import Options
from skgraphcp._io.samples import SAMPLE_ROWS, Census, ticks_of
from skgraphcp._io.strays import NO_LIMITS, stray_limits
from skgraphcp._io.tables import Table
from skgraphcp._io.times import TimeOptions


class PartedLog:
    """The stages and attributes of `WholeLog`, with the same results, warnings and errors."""

    times: pd.Index
    ends: pd.DataFrame
    size: int

    def __init__(
        self, table: Table, roles: Roles, options: TimeOptions, strict: bool | None
    ) -> None:
        assert isinstance(table, PartedTable)
        self._table, self._roles, self._options = table, roles, options
        wanted = wanted_columns(table, roles, options)
        self._parts, self._texts = table.load_parts(**wanted)
        self._marks = {column: find_marks(self._parts, column) for column in wanted["numbers"]}
        if table.decimal is None and "," in (likelier_mark(m.votes) for m in self._marks.values()):
            table.decimal = ","  # The first rows did not show it.
            self._parts, self._texts = table.load_parts(**wanted)
        self.account = Account(table, sum(self._parts.sizes), strict)
        self._numbering: Numbering | None = None
        self._known_extents: dict[Any, Extent] = {}
        self._known_codes: dict[Any, dict[int, np.ndarray]] = {}
        self._faulty = 0

    def _judge(self, step: Work, each: Any = None, *, lasting: bool = True) -> list[Any]:
        before = self.account.remaining
        results = enter(self.account, judge(self._parts, self.account, step, each, lasting=lasting))
        self._faulty += (before - self.account.remaining) * lasting
        return results

    def _selection(self, bounds: dict[str, Any]) -> Selection:
        return Selection(self._roles, bounds, self._numbering)

    def _extent(self, bounds: dict[str, Any]) -> Extent:
        listed = self._numbering is not None and self._numbering.counts is not None
        key = self._faulty, listed, str(self.times.dtype), *bounds.items()
        if key not in self._known_extents:
            self._known_extents[key] = extent(self._parts, self._selection(bounds), self.times)
        return self._known_extents[key]

    def _sample(self, bounds: dict[str, Any]) -> pd.Index:
        counts = self._extent(bounds).counts
        if not any(counts):
            return self.times
        return self._parts.thinned(self._selection(bounds).times, SAMPLE_ROWS, counts)

    def _used(self, bounds: dict[str, Any]) -> dict[int, np.ndarray]:
        """Which codes occur in each column of labels."""
        sizes = {column: len(texts) for column, texts in self._texts.items()}
        if not self._faulty and not bounds:
            return {column: np.ones(size, bool) for column, size in sizes.items()}
        if (key := (self._faulty, *bounds.items())) not in self._known_codes:
            self._known_codes[key] = used_codes(self._parts, self._selection(bounds), sizes)
        return self._known_codes[key]

    def _used_texts(self, column: int) -> list[str]:
        return list(compress(self._texts[column], self._used({})[column]))

    @contextmanager
    def _reading_numbers(self, column: int) -> Iterator[None]:
        """Give the table the decimal mark of one column."""
        table, said = self._table, self._table.decimal
        if column in self._marks:
            found = self._marks[column].decimal(partial(table.fault, column))
            table.decimal = said or found
        yield
        table.decimal = said

    def read_times(self, want_dates: bool | None) -> None:
        columns = self._roles.time
        with self._reading_numbers(columns[0]):
            self.times = read_times(self._parts, self.account, columns, self._options, want_dates)
        self._faulty = sum(self._parts.sizes) - self.account.remaining

    def count_from_zero(self, options: Options) -> None:
        if may_be_elapsed(self.times, options) and begin_near_zero(self._sample({})):
            self._parts.update(partial(steps.from_zero, self._roles.time[0]))
            self.times = self.times - pd.Timestamp(0)

    def reject_strays(self, bounds: dict[str, Any]) -> None:
        work = partial(steps.real_reach, self._selection(bounds))
        spans = np.array(list(self._parts.map(partial(work, limits=NO_LIMITS))))

        def reach(low: float, high: float) -> tuple[float, float]:
            """Only the parts with times on both sides of a limit need another look."""
            within = (spans[:, 0] >= low) & (spans[:, 1] <= high)
            across = np.flatnonzero(~within & (spans[:, 1] >= low) & (spans[:, 0] <= high))
            found = self._parts.map(work, dict.fromkeys(across.tolist(), (low, high)))
            both = np.array([*spans[within], *found, (np.inf, -np.inf)])
            return both[:, 0].min(), both[:, 1].max()

        limits = stray_limits(self._sample(bounds), reach)
        ticks = ticks_of(self._extent(bounds).span)
        if ((ticks < limits[0]) | (ticks > limits[1])).any():
            self._judge(partial(steps.reject_strays, self._roles.time[0], bounds, limits))

    def read_edges(self, naming: Naming) -> None:
        roles, account = self._roles, self.account
        if roles.weight is not None:
            with self._reading_numbers(roles.weight):
                self._judge(partial(steps.read_weights, roles.weight))
        if roles.category is not None:
            texts = self._texts[roles.category]
            if account.strict and "" in texts:
                blank = np.array([not text for text in texts])
                self._judge(partial(steps.reject_uncategorized, roles.category, blank))
            self._categories = number_labels(texts, self._used_texts(roles.category))
        if not account.remaining:
            account.close()
        ends = roles.source, roles.target
        names = Names([self._texts[i] for i in ends], list(map(self._used_texts, ends)), naming)
        if any(map(np.any, [*names.nameless.blank, *names.nameless.null])):
            self._judge(partial(steps.reject_nameless, ends, names.nameless))
        numbering, self._kind = names.numbering()
        account.close()
        self._numbering = numbering
        if self._faulty and self.times.dtype.kind == "f":
            self._make_times_whole()
        self.ends = vertex_frame(self._selection({}), self._kind, self._used({}))
        self.size = account.remaining if numbering.counts is None else sum(self._extent({}).counts)

    def _make_times_whole(self) -> None:
        """As `kept_times` does."""
        if all(self._parts.map(partial(steps.has_whole_times, self._selection({})))):
            self._parts.update(partial(steps.with_whole_times, self._roles.time[0]))
            self.times = self.times.astype(np.int64)

    def warn_about_marks(self) -> None:
        if (marked := marked_vertices(self._roles, self.ends)) is not None:
            found = self._parts.map(partial(steps.first_marked, self._selection({}), marked))
            first, (row, vertex) = next(
                filter(itemgetter(1), zip(self._parts.firsts, found, strict=False))
            )
            warn_about_mark(self._table.place(int(first + row)), self._kind.categories[vertex])

    def count_out(self, bounds: dict[str, Any], bipartite: bool) -> None:
        step = partial(steps.count_idle_rows, self._selection({}), bounds, bipartite)
        self._judge(step, lasting=False)

    def census(self, bounds: dict[str, Any]) -> Census | None:
        counts, span = self._extent(bounds)
        if not any(counts):
            return None
        times, rows = earliest(self._parts, self._selection(bounds), self.times, SAMPLE_ROWS)
        return Census(sum(counts), self._sample(bounds), times, rows, span)

    def graphs(self, how: Binning) -> GraphSeries:
        if may_spell_dates(how.freq, self.times):
            warn_about_spelled_dates(how.freq, self._sample({}))
        check_flag("directed", how.directed)
        start, end = as_bound("start", how.start, self.times), as_bound("end", how.end, self.times)
        bounds = {name: one for name, one in (("start", start), ("end", end)) if one is not None}
        selection, span, used = (
            self._selection(bounds),
            self._extent(bounds).span,
            self._used(bounds),
        )
        if not len(span):
            bin_times(self._extent({}).span, how.freq, start, end)  # It says where the times lie.
        grid = Grid.of(self._parts, selection, span, how)
        inside = vertex_frame(selection, self._kind, used)
        assert self._numbering is not None
        numbering, labels, sides = final_vertices(self.ends, inside, self._numbering, how)
        layers, names = self._layers(used)
        selection = selection._replace(numbering=numbering)
        sums = add_up(self._parts, selection, grid, len(labels), bool(how.directed), layers)
        observed = observed_bins(grid.bins, sums.counts, start, end, how.empty)
        partial = partly_covered(grid.bins, sums.counts, sums.beyond, start, end)
        graphs = Parsed(sums.edges, labels, observed, dict(zip(names, sums.layers, strict=True)))
        binned = Binned(graphs, grid.bins.starts, partial if partial.any() else None, sides)
        return GraphSeries._from_binned(binned)

    def _layers(self, used: dict[int, np.ndarray]) -> tuple[np.ndarray | None, list[Any]]:
        """The layer of each code of a category, and the names of the layers."""
        if self._roles.category is None:
            return None, []
        places, kind = self._categories
        present = np.unique(places[used[self._roles.category]])
        layers = np.searchsorted(present, places).clip(max=len(present) - 1)
        return layers, kind.categories[present].tolist()
