"""The options of `read`, and what comes back."""

import difflib
from dataclasses import dataclass, field, fields
from typing import Any, Self

from skgraphcp._checks import check_flag, check_option
from skgraphcp._containers import GraphSeries
from skgraphcp._io.codes import codes_in
from skgraphcp._io.formats import Dialect
from skgraphcp._io.times import TimeOptions

ONLY_FOR = {
    "edges": (
        *("source", "target", "weight", "category", "until", "directed", "bipartite"),
        *("empty", "vertices", "split", "exact_names"),
    ),
    "signals": ("columns", "signal", "value", "transpose", "transform", "missing"),
}


@dataclass(frozen=True)
class Options:
    """What the user has said. None leaves the choice to us; `read` documents each."""

    kind: str | None = None
    strict: bool | None = None
    time: Any = None
    start: Any = None
    end: Any = None
    source: Any = None
    target: Any = None
    weight: Any = None
    category: Any = None
    until: Any = None
    directed: bool | None = None
    bipartite: bool | None = None
    freq: Any = None
    empty: str | None = None
    vertices: Any = None
    split: str | bool | None = None
    exact_names: bool | None = None
    columns: Any = None
    signal: Any = None
    value: Any = None
    transpose: bool | None = None
    transform: str | None = None
    missing: Any = None
    time_unit: str | None = None
    time_format: str | None = None
    dayfirst: bool | None = None
    tz: str | None = None
    sep: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    comment: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    @classmethod
    def names(cls) -> list[str]:
        return [one.name for one in fields(cls)]

    @classmethod
    def of(cls, options: dict[str, Any]) -> Self:
        for name in options.keys() - cls.names():
            near = "".join(
                f" Did you mean {n}=?" for n in difflib.get_close_matches(name, cls.names(), 1)
            )
            raise TypeError(f"read has no option {name}=.{near}")
        return cls(**options)

    def __post_init__(self) -> None:
        for name in self.given("strict", "directed", "bipartite", "exact_names", "transpose"):
            check_flag(name, getattr(self, name))
        choices = {"kind": ONLY_FOR, "empty": ("empty", "missing")}
        for name, known in (choices | {"transform": ("none", "diff", "log-returns")}).items():
            if self.given(name):
                check_option(name, getattr(self, name), known)
        codes_in(self.missing)
        if not (self.split in (None, False) or (isinstance(self.split, str) and self.split)):
            raise ValueError(f"split must be a mark such as ';', or False, got {self.split!r}.")

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these options that are set; by default, all that are."""
        values = {name: getattr(self, name) for name in names or self.names()}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def width(self) -> Any:
        """The width of the bins that were asked for, if any were."""
        return None if isinstance(self.freq, str) and self.freq.lower() == "none" else self.freq

    @property
    def dialect(self) -> Dialect:
        return Dialect(**self.given(*(one.name for one in fields(Dialect))))

    @property
    def times(self) -> TimeOptions:
        return TimeOptions(self.time_unit, self.time_format, self.dayfirst, self.tz)


@dataclass
class Reading:
    """Graphs or signals, with the options that would repeat them and an account of the rows.

    For signals with times, `stamps` has the time of each row that was used.
    """

    X: Any
    choices: dict[str, Any]
    origin: str
    notes: list[str] = field(default_factory=list)
    rows: int = 0
    left_out: dict[str, int] = field(default_factory=dict)
    stamps: Any = None

    @property
    def is_graphs(self) -> bool:
        return isinstance(self.X, GraphSeries)

    @property
    def account(self) -> str:
        """The rows used and left out, in a sentence; empty if all are used."""
        counts = {reason: count for reason, count in self.left_out.items() if count}
        if not counts:
            return ""
        reasons = "; ".join(
            f"{n:,} with {reason.partition(',')[0]}" for reason, n in counts.items()
        )
        used = self.rows - sum(counts.values())
        return f"{used:,} of {self.rows:,} rows are used. Left out: {reasons}."
