"""Turn a value into JSON and arrays, and back, by a table of the types that may be stored."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np


class Form(NamedTuple):
    """How one type is stored.

    `parts` gives the named values that an object consists of, which are stored in their turn, and
    `build` takes them as keywords. A type is matched exactly, unless `family` admits subclasses.
    """

    name: str
    types: tuple[type, ...]
    parts: Callable[[Any], dict[str, Any]]
    build: Callable[..., Any]
    family: bool = False


class Unstorable(TypeError):
    """What cannot be stored and the way out. `path` leads to it from the object that is saved."""

    def __init__(self, what: str, way_out: str = "") -> None:
        super().__init__(what)
        self.what, self.way_out, self.path = what, way_out, list[str]()


def require(condition: Any, problem: str) -> None:
    """Refuse stored parts that do not fit together."""
    if not condition:
        raise ValueError(problem)


class Packer:
    """Makes the JSON of values, and collects their arrays by the names that it refers to."""

    def __init__(self, forms: Iterable[Form]) -> None:
        self._forms = list(forms)
        self._exact = {kind: form for form in self._forms for kind in form.types}
        self.arrays: dict[str, np.ndarray] = {}

    def pack(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, str) or (kind is float and np.isfinite(value)):
            return value
        if kind is list:
            return [self.pack(item) for item in value]
        if kind is dict and all(type(key) is str for key in value) and "$type" not in value:
            return {key: self._pack_part(key, item) for key, item in value.items()}
        if kind in (np.ndarray, np.memmap) and value.dtype.kind in "biufcmMSU":
            name = f"arrays/{len(self.arrays)}.npy"
            self.arrays[name] = value
            return {"$type": "array", "file": name}
        form = self._form_of(value)
        parts = form.parts(value).items()
        return {"$type": form.name} | {key: self._pack_part(key, item) for key, item in parts}

    def _pack_part(self, key: str, value: Any) -> Any:
        try:
            return self.pack(value)
        except Unstorable as error:
            error.path.insert(0, key)
            raise

    def _form_of(self, value: Any) -> Form:
        kind = type(value)
        families = (form for form in self._forms if form.family and isinstance(value, form.types))
        if form := self._exact.get(kind) or next(families, None):
            return form
        if callable(value):
            name = getattr(value, "__name__", None) or repr(value)
            raise Unstorable(
                f"the callable {name}",
                "A saved file holds no code. Use a built-in choice by its name, or use pickle.",
            )
        raise Unstorable(
            f"an object of the type {kind.__qualname__}",
            "Use plain values such as text, numbers, dates and tuples, or use pickle.",
        )


class Unpacker:
    """Builds values from their JSON. `array` reads an array by its name."""

    def __init__(self, forms: Iterable[Form], array: Callable[[str], np.ndarray]) -> None:
        self._builders = {form.name: form.build for form in forms}
        self._builders["array"] = lambda file: array(file)

    def unpack(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.unpack(item) for item in node]
        if not isinstance(node, dict):
            return node
        parts = {key: self.unpack(item) for key, item in node.items() if key != "$type"}
        if "$type" not in node:
            return parts
        require(node["$type"] in self._builders, f"it has the unknown type {node['$type']!r}")
        return self._builders[node["$type"]](**parts)
