"""The rows of a table in parts, and how work is done on each."""

import pickle
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import cache, partial, reduce
from operator import iadd
from typing import Any

import numpy as np
import pandas as pd

from skgraphcp._io.samples import stride
from skgraphcp._io.spools import naming_full_disk

# The values of some rows by name or by column. "rows" is their number, which is never 0.
Part = Mapping[Any, Any]
Work = Callable[..., Any]


class Parts(ABC):
    """Work takes a part, and may be done elsewhere or twice: it changes nothing, and never warns.

    With `each`, it is done only on the parts whose numbers are listed, and also gets their values.
    """

    sizes: list[int]

    @property
    def firsts(self) -> np.ndarray:
        """The first row of each part, and the number of all rows."""
        return np.cumsum([0, *self.sizes])

    @abstractmethod
    def map(self, work: Work, each: Mapping[int, Any] | None = None) -> Iterator[Any]:
        """The results in order. They must be small."""

    @abstractmethod
    def update(self, work: Work, each: Mapping[int, Any] | None = None) -> list[Any]:
        """As `map`, for work that gives new values for its part and then a result."""

    @abstractmethod
    def fold(self, work: Work) -> list[Any]:
        """For work that gives lists, the sum of each entry by `+=`."""

    def locate(self, row: int) -> tuple[int, int]:
        """The part that holds a row, and the row's position in it."""
        firsts = self.firsts
        number = int(np.searchsorted(firsts, row, "right")) - 1
        return number, row - int(firsts[number])

    def take(self, select: Work, rows: np.ndarray, counts: list[int] | None = None) -> Any:
        """Some rows, in order, of all that `select` gives; it gives `counts` for the parts."""
        firsts = self.firsts if counts is None else np.cumsum([0, *counts])
        cuts = np.searchsorted(rows, firsts)
        each = {
            int(i): rows[cuts[i] : cuts[i + 1]] - firsts[i] for i in np.flatnonzero(np.diff(cuts))
        }
        first, *others = self.map(partial(_taken, select), each)
        if isinstance(first, pd.Index):
            return first.append(others)
        return pd.concat([first, *others], ignore_index=True)

    def thinned(self, select: Work, most: int, counts: list[int] | None = None) -> Any:
        """What `samples.thinned` would take of all that `select` gives, which is not nothing."""
        total = sum(self.sizes if counts is None else counts)
        return self.take(select, np.arange(0, total, stride(total, most)), counts)


def _taken(select: Work, part: Part, rows: np.ndarray) -> Any:
    return select(part).take(rows)


def added(sums: list[Any], later: list[Any]) -> list[Any]:
    """One step of `Parts.fold`."""
    return list(map(iadd, sums, later))


class Spool(Parts):
    """Parts in a temporary file that has no name, so only this process can have written them."""

    def __init__(self, stack: ExitStack) -> None:
        with naming_full_disk():
            self._file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._places: list[dict[Any, int]] = []
        self.sizes, self._end = [], 0

    def append(self, part: Part) -> None:
        self._places.append(self._store(part))
        self.sizes.append(part["rows"])

    def _store(self, values: Part) -> dict[Any, int]:
        places = {}
        with naming_full_disk():
            self._file.seek(self._end)
            for key, value in values.items():
                places[key] = self._file.tell()
                pickle.dump(value, self._file, protocol=5)
            self._file.flush()
        self._end = self._file.tell()
        return places

    def _load(self, place: int) -> Any:
        self._file.seek(place)
        return pickle.load(self._file)

    def map(self, work: Work, each: Mapping[int, Any] | None = None) -> Iterator[Any]:
        for number in range(len(self.sizes)) if each is None else each:
            part = _Stored(self._places[number], self._load)
            yield work(part) if each is None else work(part, each[number])

    def update(self, work: Work, each: Mapping[int, Any] | None = None) -> list[Any]:
        results = []
        numbers = range(len(self.sizes)) if each is None else each
        for number, (values, result) in zip(numbers, self.map(work, each), strict=True):
            self._places[number] |= self._store(values)
            results.append(result)
        return results

    def fold(self, work: Work) -> list[Any]:
        return reduce(added, self.map(work))


class _Stored(Mapping[Any, Any]):
    """A part whose values are loaded when they are first needed."""

    def __init__(self, places: dict[Any, int], load: Callable[[int], Any]) -> None:
        self._places, self._load = places, cache(load)

    def __getitem__(self, key: Any) -> Any:
        return self._load(self._places[key])

    def __iter__(self) -> Iterator[Any]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
