"""Refuse reading options that differ from those by which the earlier rows were read."""

import codecs
from contextlib import suppress
from typing import Any

from skgraphcp._containers.binning import _as_offset
from skgraphcp._io.cells import name_key
from skgraphcp._io.options import Options
from skgraphcp._watch.reader import Reader

# What holds where nothing was said or guessed.
_USUAL = dict.fromkeys(["weight", "until", "directed", "bipartite", "exact_names", "time"], False)
_USUAL_WORDS = {"empty": "empty", "transform": "none", "decimal": ".", "skip_rows": 0}
_COLUMNS = ("time", "source", "target", "weight", "category", "signal")


def reconcile(reader: Reader, options: Options) -> None:
    """Take options that settle what is still open, and refuse any that would change a choice."""
    recipe, given = reader.recipe, options.given()
    given.pop("strict", None)
    if "dayfirst" in given:
        recipe.options.setdefault("dayfirst", given["dayfirst"])
    if "encoding" in given and reader.coding.encoding is None:
        encoding = reader.coding.of(b"", given["encoding"]).encoding
        if encoding and len("\n".encode(encoding)) == 1:
            reader.coding.encoding = encoding
    layout = {
        "sep": reader.syntax.sep,
        "header": recipe.has_header,
        "transpose": False,
        "missing": False,
    }
    used = {**_USUAL, **_USUAL_WORDS, **layout, "encoding": reader.coding.encoding}
    used |= recipe.options
    for name, value in given.items():
        if not _agree(reader, name, value, used.get(name)):
            had = f"without {name}=" if used.get(name) is None else f"with {name}={used[name]!r}"
            raise conflict(f"{name}={value!r}", had)


def conflict(asked: str, had: str) -> ValueError:
    """The error for a setting that cannot change once rows have been read."""
    return ValueError(
        f"{asked} conflicts with the saved state, which was begun {had}. Leave it out, or start "
        "again with a new state."
    )


def _agree(reader: Reader, name: str, value: Any, used: Any) -> bool:
    """Whether two spellings mean the same, as a column's name and its position do."""
    if str(value).lower() == str(used).lower() and name in ("freq", "tz"):
        return used is not None
    if str(value) == str(used) or used is None:
        return str(value) == str(used)
    with suppress(ValueError, LookupError):
        if name == "freq":
            return _as_offset(value) == _as_offset(used)
        if name == "encoding":
            return codecs.lookup(value).name == codecs.lookup(used).name
        if name in _COLUMNS and value is not False:
            keys = list(map(name_key, reader.syntax.names))
            words = str(value).split(",")
            at = [keys.index(name_key(w)) if name_key(w) in keys else int(w) for w in words]
            return at == reader.recipe.columns.get(name, [])[: len(at)]
    return bool(value == used)
