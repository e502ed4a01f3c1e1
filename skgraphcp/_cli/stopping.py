"""Stop on Ctrl-C or SIGTERM at a moment of our own choosing."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def stoppable(grace: float | None) -> Iterator[list[int]]:
    """A list that receives the signal, for the block to look at between two steps of its work.

    The block is broken off by a second signal, or once it has had `grace` seconds.
    """
    stops, timer = list[int](), threading.Timer(grace or 0, _thread.interrupt_main)

    def note(number: int, _: Any) -> None:
        if stops:
            raise KeyboardInterrupt
        stops.append(number)
        if grace is not None:
            timer.start()

    is_main = threading.current_thread() is threading.main_thread()
    old = {one: signal.signal(one, note) for one in (signal.SIGINT, signal.SIGTERM) if is_main}
    try:
        yield stops
    except KeyboardInterrupt:
        if not stops:
            raise
    finally:
        timer.cancel()
        for number, handler in old.items():
            signal.signal(number, handler)
