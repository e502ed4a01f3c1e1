"""How kernels are compiled, and the bit operations they share."""

import os
import tempfile
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

ZERO, ONE = np.uint64(0), np.uint64(1)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first call, release the GIL, and cache wherever numba can write."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        cached = numba.njit(cache=True, **options)(function)
        # In a zip archive numba picks a folder unseen, and would fail only on the first call.
        _try_writing(cached.stats.cache_path)
    except (RuntimeError, OSError):  # Neither the package folder nor the user's cache is writable.
        return numba.njit(**options)(function)
    return cached


@cache
def _try_writing(folder: str) -> None:
    os.makedirs(folder, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


def _popcount(_context: Any, word: Any) -> Any:
    """The number of set bits."""
    return numba.int64(numba.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


def _lowest_bit(_context: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, True))

    return numba.int64(numba.uint64), generate


popcount: Any = intrinsic(_popcount)
lowest_bit: Any = intrinsic(_lowest_bit)


@kernel
def bit(position: int) -> np.uint64:
    """The mask of `position` within its word, which is word `position >> 6`."""
    return ONE << np.uint64(position & 63)
