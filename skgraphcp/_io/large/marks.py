"""Settle the decimal mark of a column of numbers in which some part holds text."""

from collections import Counter
from functools import partial
from operator import itemgetter

import numpy as np
import pandas as pd

from skgraphcp._io.large.parts import Part, Parts
from skgraphcp._io.large.tables import Contents
from skgraphcp._io.numbers import Marks


def contents(parts: Parts, column: int) -> list[Contents]:
    """Those of each part."""
    return list(parts.map(itemgetter(("contents", column))))


def find_marks(parts: Parts, column: int) -> Marks:
    """Those of all the parts together."""
    votes, signs = Counter[str](), dict[str, int]()
    if any(one.kind == "O" for one in contents(parts, column)):
        for first, own in zip(
            parts.firsts.tolist(), parts.map(partial(_marks, column)), strict=False
        ):
            votes += own.votes
            signs = {sign: first + row for sign, row in own.signs.items()} | signs
    return Marks(votes, signs)


def _marks(column: int, part: Part) -> Marks:
    cells = part[column]
    if cells.dtype.kind == "O":
        return Marks.of(*pd.factorize(cells))
    # These were read with a point, which proves it unless it could have grouped thousands.
    values = cells.unique() if cells.dtype.kind == "f" else np.zeros(0)
    values = np.abs(values[np.abs(values) < 2**53])
    grouping = (values >= 1) & (values < 1000) & (values.round(3) == values)
    grouping &= values.round(2) != values
    return Marks(Counter({".": int(((values % 1 != 0) & ~grouping).sum())}), {})
