"""Keep BLAS to one thread around work on small matrices.

numpy and scipy each ship a BLAS, whose idle threads spin. Code that alternates between the two is
several times slower on all cores than on one.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  Its BLAS must be loaded before the libraries are listed.
from threadpoolctl import ThreadpoolController

_held = threading.Lock()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_thread() -> Iterator[None]:
    """Also a decorator. The limit may be the whole process's, so one caller holds it at a time.

    A second would take the limit for the user's setting, and might be the last to put that back.
    """
    if not _held.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1):
            yield
    finally:
        _held.release()
