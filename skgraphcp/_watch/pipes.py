"""Read a pipe in batches, without waiting for it to fill."""

import os
import select
import sys
import time
from collections.abc import Callable
from typing import IO

from skgraphcp._watch.watcher import CHUNK

# How often a silent pipe's reader looks whether it is to stop, in seconds.
_NAP = 0.1


def next_batch(
    pipe: IO[bytes], seconds: float, stopped: Callable[[], bool]
) -> tuple[bytes, bool, bool]:
    """What comes within so many seconds, whether the pipe has ended, and whether it ran dry."""
    try:
        descriptor = pipe.fileno()
    except OSError:  # It is in memory.
        data = pipe.read(CHUNK)
        return data, len(data) < CHUNK, False
    batch, deadline, dry = bytearray(), time.monotonic() + seconds, False
    while len(batch) < CHUNK and (left := deadline - time.monotonic()) > 0:
        # Windows cannot ask a pipe whether it has data, so there each read is a batch.
        if sys.platform != "win32" and not select.select([descriptor], [], [], min(left, _NAP))[0]:
            dry = True
            if stopped():
                break
            continue
        batch += (block := os.read(descriptor, 2**20))
        if not block or sys.platform == "win32":
            return bytes(batch), not block, False
    return bytes(batch), False, dry
