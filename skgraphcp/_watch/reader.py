"""Turn the bytes of a growing log into edge rows or signals, by choices that are made once."""

import warnings
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from skgraphcp._checks import warn
from skgraphcp._containers.binning import bin_times
from skgraphcp._io.logs import asked_bins, choose_bins
from skgraphcp._io.options import Options
from skgraphcp._io.samples import Census
from skgraphcp._io.sides import is_bipartite, kinds_of_vertices, named_as_two_kinds
from skgraphcp._io.tables import Table
from skgraphcp._io.times import as_width
from skgraphcp._io.widths import grid_with_gaps
from skgraphcp._watch.pieces import Piece
from skgraphcp._watch.recipe import Memory, Recipe, first_table, guess
from skgraphcp._watch.records import Coding, Lines, Syntax
from skgraphcp._watch.shaping import with_kinds
from skgraphcp._watch.sifting import as_floats

# Fewer lines are no ground for a guess that holds for good, nor fewer times for a bin width.
FEWEST_LINES, FEWEST_TIMES = 20, 8
# A new file that begins with more faulty rows than this, and no sound one, is another log.
_FEW_ROWS = 3


class Taken(NamedTuple):
    """What is ready for the stream, if anything, and the bytes, lines and rows that gave it."""

    X: pd.DataFrame | None
    size: int
    lines: int
    rows: int


@dataclass
class Reader:
    """All that is needed to read the next bytes as the first were read."""

    coding: Coding
    syntax: Syntax
    recipe: Recipe
    memory: Memory

    @classmethod
    def start(
        cls, data: bytes, options: Options, *, finished: bool, clocked: bool
    ) -> tuple[Self, Taken] | None:
        """Guess from a log's first bytes, and read them. None while they are too few.

        A `finished` log is taken however short it is. A `clocked` one is to notice silences.
        """
        patient = not finished
        with warnings.catch_warnings(record=True) as caught:
            coding = Coding.of(data, options.encoding)
            lines = coding.lines(data, finished)
            if patient and sum(map(bool, lines.texts)) < FEWEST_LINES:
                return None
            table = first_table(lines, options)
            recipe, syntax = guess(table, lines, options)
            reader = cls(coding, syntax, recipe, Memory())
            taken = reader._take(lines, 0, finished, strict=options.strict)
            times = pd.Index([]) if taken.X is None else pd.Index(reader._times(taken.X))
            if patient and times.nunique() < (1 if options.freq is not None else FEWEST_TIMES):
                return None
        for one in caught:  # Only now, or a log that is too short would get them at every run.
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
        if taken.X is None:
            raise ValueError("No row lies between start= and end=. Check them against the times.")
        if recipe.is_log:
            reader._choose_sides(table, taken.X, options)
            reader._choose_bins(taken.X["time"], options, clocked)
        reader._measure_step(times)
        return reader, reader._finished(taken)

    def take(self, data: bytes, before: int, finished: bool, **context: Any) -> Taken:
        """Read the whole records of `data`, above which its file has `before` lines.

        `context` is for `Piece`.
        """
        lines = self.coding.lines(data, finished)
        return self._finished(self._take(lines, before, finished, **context))

    def _take(self, lines: Lines, before: int, finished: bool, **context: Any) -> Taken:
        rows, broken, used = self.syntax.records(lines, before, finished)
        if not rows and not broken:
            # A header alone does not tell one file from another, so a new file waits for a row.
            used *= before > 0
            return Taken(None, int(lines.ends[used - 1]) if used else 0, used, 0)
        if not rows and self.memory.anchor is None:
            raise ValueError(f"Line {broken[0]} is no row, nor is any other. Check sep=.")
        piece = Piece(self.recipe, self.syntax, self.memory, **context)
        another_file = not before and self.memory.anchor is not None
        X = piece.read(rows, broken)
        excused = piece.strict is False or piece.repeats or self.recipe.bounds or self.memory.held
        if X is None and another_file and len(rows) + len(broken) > _FEW_ROWS and not excused:
            raise ValueError(
                "No row of this file fits the log that the state has followed. Check the two "
                "names; or, if it is the right file, pass strict=False to go past these rows."
            )
        return Taken(X, int(lines.ends[used - 1]), used, len(rows) + len(broken))

    def _finished(self, taken: Taken) -> Taken:
        if taken.X is None or self.recipe.kinds is None:
            return taken
        return taken._replace(X=with_kinds(taken.X, self.recipe.kinds))

    def _times(self, X: pd.DataFrame) -> Any:
        return X["time"] if self.recipe.is_log else X.index

    def _choose_sides(self, table: Table, X: pd.DataFrame, options: Options) -> None:
        roles = self.recipe.roles
        if not is_bipartite(table, roles, X, len(X), options.bipartite):
            return
        if options.bipartite is None and not named_as_two_kinds(table, roles):
            warn(
                "No name is both a source and a target so far, so they are taken for two kinds of "
                "vertices. If one may be both, start again with bipartite=False."
            )
        self.recipe.kinds = list(kinds_of_vertices(table, roles))
        self.recipe.options["bipartite"] = True

    def _choose_bins(self, times: pd.Series, options: Options, clocked: bool) -> None:
        if options.freq is not None:
            return
        freq, empty = choose_bins(
            Census.of(times), options.empty or ("empty" if clocked else None), False
        )
        if freq is None:
            freq = grid_with_gaps(times, to_come=True)
        if callable(empty):
            bins = bin_times(times, freq, self.recipe.bounds.get("start"), None)
            empty = empty(np.bincount(bins.steps))
        self.recipe.options["freq"] = "none" if freq is None else freq
        if empty == "missing":
            self.recipe.options["empty"] = empty

    def _measure_step(self, times: pd.Index) -> None:
        if (width := self.binning.get("freq")) is not None:
            bins = bin_times(times[:1], width, None, None)
            times = bins.starts.append(pd.Index([bins.stop]))
        gaps = np.diff(np.unique(as_floats(times)))
        self.recipe.step = float(np.median(gaps)) if len(gaps) else None

    @property
    def binning(self) -> dict[str, Any]:
        """The settings of the stream that takes these rows."""
        if not self.recipe.is_log:
            return {}
        options = Options(**self.recipe.options)
        return {
            "freq": as_width(asked_bins(options)[0], options.time_unit),
            "start": self.recipe.bounds.get("start"),
            "directed": bool(options.directed),
            "empty": options.empty or "empty",
            "bipartite": self.recipe.kinds is not None,
        }

    def state(self) -> dict[str, Any]:
        """Plain values for `save`."""
        return {part.name: vars(getattr(self, part.name)) for part in fields(self)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        return cls(
            Coding(**state["coding"]),
            Syntax(**state["syntax"]),
            Recipe(**state["recipe"]),
            Memory(**state["memory"]),
        )
