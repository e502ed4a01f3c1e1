"""A piece's rows as a table that has the first piece's columns, and the account of its rows."""

from contextlib import suppress

import numpy as np
import pandas as pd

from skgraphcp._io.layout import Row
from skgraphcp._io.ledger import Ledger
from skgraphcp._io.tables import FrameTable
from skgraphcp._watch.recipe import Recipe
from skgraphcp._watch.records import Syntax

# A piece may be a single row, so a share of faulty rows means little until they are this many.
_MANY_FAULTY = 100


class PieceTable(FrameTable):
    """Nothing about it is guessed from its own few rows."""

    def __init__(self, rows: list[Row], recipe: Recipe, syntax: Syntax) -> None:
        blank = pd.Series(None, range(len(rows)), object)
        columns = dict.fromkeys(range(len(syntax.names)), blank)
        roles = recipe.columns
        numeric = {*roles.get("weight", ()), *roles.get("values", ())}
        if "time_format" not in recipe.options:
            numeric |= {i for i in roles["time"] if recipe.types[i] == "number"}
        self.decimal = recipe.options.get("decimal")
        for i in syntax.needed:
            cells = np.fromiter((row.cells[i] for row in rows), object, len(rows))
            cells[cells == ""] = None
            plain = i in numeric and (self.decimal != "," or syntax.sep is None)
            columns[i] = _numbers(cells) if plain else pd.Series(cells, dtype=object)
        super().__init__(pd.DataFrame(columns), lambda row: f"Line {rows[row].line}")
        self.names, self.types = syntax.names, recipe.types
        self.has_header, self.fields = recipe.has_header, recipe.fields


def _numbers(cells: np.ndarray) -> pd.Series:
    """A quick way for plain numbers. Any others are left to `parse_numbers`."""
    with suppress(ValueError, TypeError, OverflowError):
        values = cells.astype(np.float64)
        with suppress(ValueError, TypeError, OverflowError):
            # Floats would round long whole numbers, such as times in nanoseconds.
            if ((wholes := cells.astype(np.int64)) == values).all():
                return pd.Series(wholes)
        return pd.Series(values)
    return pd.Series(cells, dtype=object)


class PieceLedger(Ledger):
    """The account of a later piece, whose first row is an old one and does not count."""

    def __init__(self, table: PieceTable, count: int, strict: bool | None) -> None:
        super().__init__(table, count, strict)
        self.total -= 1

    def too_many(self, faulty: int) -> bool:
        return faulty > _MANY_FAULTY and super().too_many(faulty)
