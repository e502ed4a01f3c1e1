"""Tell an edge log from a table of signals."""

import re
from typing import Any, Literal

from skgraphcp._io.cells import MISSING
from skgraphcp._io.columns import holds_epochs, is_row_label, named, time_candidates, with_clock
from skgraphcp._io.files import FilePath
from skgraphcp._io.tables import open_table

# A signed or fractional number, also as accountants write it: (1,250.00) or 3.5-.
_AMOUNT = re.compile(r"[-+\u2212(][\d.,]+\)?|[\d.,]+-|[\d,]*[.,]\d+(?:[eE][-+]?\d+)?")


def _holds_amounts(cells: list[str]) -> bool:
    return 4 * sum(bool(_AMOUNT.fullmatch(cell)) for cell in cells) > len(cells)


def guess_kind(path: FilePath, **layout: Any) -> Literal["edges", "signals"] | None:
    """What the first rows look like, or None if they could be either.

    `layout` takes the arguments of `open_table`.
    """
    table = open_table(path, **layout)
    ends = named(table, "source")[:1] + named(table, "target")[:1]
    times = time_candidates(table)[:1]
    times = times or [i for i in range(len(table.names)) if holds_epochs(table, i)][:1]
    skipped = with_clock(table, times[0]) if times else []
    rest = [
        i
        for i, kind in enumerate(table.types)
        if i not in skipped and kind != "blank" and not is_row_label(table, i)
    ]
    amounts = [i for i in rest if _holds_amounts(table.sample[i])]
    texts = [i for i in rest if table.types[i] == "text" and i not in amounts]
    wholes = [
        i
        for i in rest
        if all(re.fullmatch(r"\d+", cell) or cell in MISSING for cell in table.sample[i])
    ]
    if len(texts) >= 2 or (len(ends) == 2 and not set(ends) & set(amounts)):
        return "edges"
    if texts:
        # One column of names needs a second, of numbered vertices, to make an edge log.
        return None if wholes or not amounts else "signals"
    if len(wholes) < 2 or len(rest) > 8:
        return "signals"
    if times:
        stamps = list(zip(*(table.sample[i] for i in skipped), strict=True))
        if len(set(stamps)) < 0.9 * len(stamps):
            return "edges"
    return "signals" if len(rest) - len(wholes) > 2 else None
