"""Turn the text of a flag into its value."""

import argparse
import ast
import math
from pathlib import Path
from typing import Any


def path(text: str) -> Path:
    """A path, with ~ for the home folder."""
    return Path(text).expanduser()


def _whole(text: str, least: int) -> int:
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
    return int(text)


def count(text: str) -> int:
    """A whole number from 1 up."""
    return _whole(text, 1)


def seed(text: str) -> int:
    """A seed that numpy takes."""
    if _whole(text, 0) >= 2**32:
        raise argparse.ArgumentTypeError(f"{text} is too large: the limit is {2**32 - 1}")
    return int(text)


def seconds(text: str) -> float:
    """A positive length of time."""
    number = number_or_text(text)
    if isinstance(number, str) or number <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return number


def jobs(text: str) -> int:
    """A count, or -1 for all cores."""
    return -1 if text == "-1" else count(text)


def names(text: str) -> list[str]:
    """Names with commas between them."""
    return [name.strip() for name in text.split(",")]


def numbers(text: str) -> list[float]:
    """Numbers with commas between them."""
    found = [number_or_text(name) for name in names(text)]
    if any(isinstance(one, str) for one in found):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as -999, or a list")
    return [one for one in found if not isinstance(one, str)]


def separator(text: str) -> str:
    """A character, or the name of one that is hard to type."""
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def number_or_text(text: str) -> int | float | str:
    """A finite number if the text is one, or else the text."""
    for kind in (int, float):
        try:
            return number if math.isfinite(number := kind(text)) else text
        except (ValueError, OverflowError):
            continue
    return text


def assignment(text: str) -> tuple[str, Any]:
    """The two sides of NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not like min_size=10")
    return name.strip().replace("-", "_"), _value(value.strip())


def _value(text: str) -> Any:
    """A Python literal, or else a bare word or a list of them."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        if "," in text or text.startswith("["):
            return [_value(item) for item in names(text.strip("[]()")) if item]
        return {"none": None, "true": True, "false": False}.get(text.lower(), text)
