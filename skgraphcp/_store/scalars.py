"""The stored forms of Python's and numpy's values: whatever may name a vertex or be a setting."""

import base64
import decimal
import fractions
import ipaddress
import uuid
from typing import Any

import numpy as np

from skgraphcp._store.tree import Form, Unstorable, require

# The words of a Mersenne Twister's state.
_TWISTER = 624


def _spelled(name: str, kind: type) -> Form:
    """A type that is built again from its own text."""
    return Form(name, (kind,), lambda value: {"text": str(value)}, lambda text: kind(str(text)))


def _collection(kind: type, order: Any = list) -> Form:
    def build(items: list[Any]) -> Any:
        require(isinstance(items, list), f"a {kind.__name__} has no list of items")
        return kind(items)

    return Form(kind.__name__, (kind,), lambda value: {"items": order(value)}, build)


def _in_order(items: Any) -> list[Any]:
    """A set's items in an order that is the same in every run."""
    return sorted(items, key=repr)


def _object_parts(array: np.ndarray) -> dict[str, Any]:
    if array.dtype != object:
        raise Unstorable(f"an array of the type {array.dtype}", "Use an array of numbers.")
    return {"shape": list(array.shape), "items": list(array.ravel())}


def _objects(shape: list[int], items: list[Any]) -> np.ndarray:
    require(isinstance(items, list), "an array has no list of items")
    return np.fromiter(items, object, len(items)).reshape(shape)


def _dict(items: list[list[Any]]) -> dict[Any, Any]:
    require(isinstance(items, list), "a dict has no list of items")
    return dict(map(tuple, items))


def _scalar(value: Any) -> Any:
    require(isinstance(value, np.ndarray) and value.ndim == 0, "a scalar is not one value")
    return value[()]


def _number_parts(value: np.generic) -> dict[str, Any]:
    return {"dtype": value.dtype.name, "value": value.item()}


def _number(dtype: str, value: Any) -> np.generic:
    require(np.dtype(dtype).kind in "biuf" and np.isscalar(value), "a number is not one")
    return np.dtype(dtype).type(value)


def _random_parts(source: np.random.RandomState | np.random.Generator) -> dict[str, Any]:
    legacy = isinstance(source, np.random.RandomState)
    state = source.get_state(legacy=False) if legacy else source.bit_generator.state  # type: ignore[union-attr]
    if state["bit_generator"] != ("MT19937" if legacy else "PCG64"):
        raise Unstorable(f"a {state['bit_generator']} generator", "Use a whole number as the seed.")
    return {"state": state}


def _random(state: dict[str, Any]) -> np.random.RandomState | np.random.Generator:
    if state["bit_generator"] == "PCG64":
        generator = np.random.default_rng(0)
        generator.bit_generator.state = state
        return generator
    # numpy does not check this, and would read beyond the state.
    require(0 <= state["state"]["pos"] <= _TWISTER, "a random state is out of range")
    legacy = np.random.RandomState(0)
    legacy.set_state(state)
    return legacy


_NUMBERS = "bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float16 float32 float64"

FORMS = [
    _spelled("float", float),
    _spelled("complex", complex),
    _spelled("decimal", decimal.Decimal),
    Form(
        "fraction",
        (fractions.Fraction,),
        lambda value: {"numerator": value.numerator, "denominator": value.denominator},
        lambda numerator, denominator: fractions.Fraction(int(numerator), int(denominator)),
    ),
    _spelled("uuid", uuid.UUID),
    _spelled("ipv4", ipaddress.IPv4Address),
    _spelled("ipv6", ipaddress.IPv6Address),
    Form(
        "bytes",
        (bytes,),
        lambda value: {"base64": base64.b64encode(value).decode()},
        lambda **parts: base64.b64decode(parts["base64"], validate=True),
    ),
    _collection(tuple),
    _collection(set, _in_order),
    _collection(frozenset, _in_order),
    Form(
        "range",
        (range,),
        lambda value: {"start": value.start, "stop": value.stop, "step": value.step},
        lambda start, stop, step: range(start, stop, step),
    ),
    Form("dict", (dict,), lambda value: {"items": list(map(list, value.items()))}, _dict),
    Form("objects", (np.ndarray,), _object_parts, _objects),
    Form("number", tuple(np.dtype(name).type for name in _NUMBERS.split()), _number_parts, _number),
    Form("numpy_text", (np.str_,), lambda text: {"text": str(text)}, lambda text: np.str_(text)),
    Form("scalar", (np.generic,), lambda value: {"value": np.asarray(value)}, _scalar, True),
    Form("dtype", (np.dtype,), lambda kind: {"text": kind.str}, lambda text: np.dtype(text), True),
    Form("random", (np.random.RandomState, np.random.Generator), _random_parts, _random),
]
