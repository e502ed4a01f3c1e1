"""The one place that maps the pickles of earlier releases to today's classes.

A pickle holds the module and name of each class, and the attributes that the object had then.

- If you move a module whose classes are pickled, add a row to `MOVED_MODULES`. If a class leaves a
  module that stays, or is renamed, keep its old name importable from that module.
- If you add a constructor parameter, do nothing: an old object gets the default.
- If you add any other attribute, add a row to `ADDED_ATTRIBUTES`.

The last two need `fill_in` in the class's `__setstate__`. Detectors, transformers and `Detection`
have it. The tests in tests/released fail when a row is missing. No row is ever removed.
"""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# The old path, then today's, such as "skgraphcp._stats.noise": "skgraphcp._stats.nedm.noise".
MOVED_MODULES: dict[str, str] = {}

# By the name of a class or of one of its bases: each attribute, as a function of the old object.
# A row here wins over the default of a constructor parameter.
ADDED_ATTRIBUTES: dict[str, dict[str, Callable[[Any], Any]]] = {
    "Detection": {"stops": lambda found: found._implied_stops()},
}


def fill_in(loaded: Any) -> None:
    """Give an object that was just unpickled whatever its class has gained since."""
    state = vars(loaded)
    ours = [cls for cls in type(loaded).__mro__ if cls.__module__.startswith("skgraphcp.")]
    added = {
        name: make
        for cls in reversed(ours)
        for name, make in ADDED_ATTRIBUTES.get(cls.__name__, {}).items()
    }
    # Parameters come first, since the other attributes may be worked out from them.
    for name, default in _defaults(ours[0]).items():
        if name not in added:
            state.setdefault(name, default)
    for name, make in added.items():
        if name not in state:
            state[name] = make(loaded)


@functools.cache
def _defaults(cls: Any) -> dict[str, Any]:
    parameters = inspect.signature(cls.__init__).parameters.values()
    return {one.name: one.default for one in parameters if one.default is not one.empty}


class _MovedModules:
    """Answers the import of an old path, which is how pickle looks for a class."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        # The folders above an old module are imported first, and may be gone too.
        if any(f"{old}.".startswith(f"{name}.") for old in MOVED_MODULES):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED_MODULES:
            new = importlib.import_module(MOVED_MODULES[module.__name__])
            vars(module)["__getattr__"] = functools.partial(getattr, new)


# It comes last, so it is asked only about modules that do not exist.
sys.meta_path.append(_MovedModules())
