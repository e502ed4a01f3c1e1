"""Let only one run use a state at a time."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def locked(state: Path) -> Iterator[None]:
    """Hold the system's lock on a file beside `state`. It ends with the process, however that does.

    The state itself cannot be locked, since each save replaces it.
    """
    path = Path(f"{os.path.realpath(state)}.lock")
    while True:
        with path.open("ab") as file:
            try:
                _take(file.fileno())
            except (BlockingIOError, PermissionError):
                raise ValueError(
                    f"Another run is using the state {str(state)!r}. Wait for it to end, or give "
                    "this one a --state of its own."
                ) from None
            # The run before may have removed the file between our opening and our locking it.
            if not _is_still_there(path, file.fileno()):
                continue
            try:
                yield
            finally:
                with suppress(OSError):  # Windows cannot remove an open file.
                    path.unlink()
            return


def _take(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _is_still_there(path: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(descriptor))
    except FileNotFoundError:
        return False
