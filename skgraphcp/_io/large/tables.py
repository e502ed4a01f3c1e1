"""What a table offers whose rows are not in memory."""

from abc import abstractmethod
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from skgraphcp._io.large.parts import Parts
from skgraphcp._io.tables import Table


class Loaded(NamedTuple):
    """Parts, and for each column of labels the text of each code. Every code occurs.

    A part has a column's cells under its position, their `Contents` under ("contents", position),
    and the codes of labels under ("codes", position).
    """

    parts: Parts
    texts: dict[int, list[str]]


class Contents(NamedTuple):
    """What can be known of a part's column without loading it."""

    kind: str
    blanks: int

    @classmethod
    def of(cls, cells: pd.Series) -> "Contents":
        plain = isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "i"
        return cls(cells.dtype.kind, 0 if plain else int(np.count_nonzero(cells.isna())))


def narrow(codes: np.ndarray) -> np.ndarray:
    """Codes in the smallest type that holds them."""
    return codes.astype(np.min_scalar_type(codes.max(initial=0)))


class PartedTable(Table):
    """An edge log is read by `load_parts`. For anything else, the `whole` table is loaded."""

    parted = True

    @abstractmethod
    def load_parts(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> Loaded:
        """As `load`."""

    def cells(self) -> pd.DataFrame:
        return self.whole().cells()

    def load(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> pd.DataFrame:
        return self.whole().load(labels, numbers, texts)
