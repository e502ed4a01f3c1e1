"""Open a file of any size so that it can be read more than once, and in any order."""

import io
import os
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from skgraphcp._io import files

# A text of more bytes is read in pieces. Below this, compiling the kernels would not pay.
LARGE_BYTES = 64 * 2**20
PIECE_BYTES = 8 * 2**20


def read_bytes(source: Any) -> bytes:
    """All that is `unpacked`."""
    with ExitStack() as stack:
        return all_of(unpacked(source, stack))


def unpacked(source: Any, stack: ExitStack) -> IO[bytes]:
    """A path's or a stream's content, decompressed, in a file that is open as long as the `stack`.

    An archive of several files stays as it is.
    """
    if hasattr(source, "read"):
        file = spool(
            _capped(blocks(getattr(source, "buffer", source)), files.MAX_FILE_BYTES), stack
        )
    else:
        file = stack.enter_context(Path(source).expanduser().open("rb"))
        if not os.fstat(file.fileno()).st_size:  # A pipe.
            file = spool(_capped(blocks(file), files.MAX_FILE_BYTES), stack)
    head, limit = head_of(file), files.most_unpacked(size_of(file))
    with files.naming_damage():
        packed = _only_member(file, head, limit)
        for magic, opener in files.COMPRESSIONS.items():
            packed = opener(file) if re.match(magic, head) else packed
    if packed is None:
        files.refuse_old_workbook(head)
        return file
    return spool(_capped(_undamaged(packed), limit), stack)


def _only_member(file: IO[bytes], head: bytes, limit: int) -> IO[bytes] | None:
    if not head.startswith(b"PK\x03\x04") or files.is_saved(head):
        return None
    archive = zipfile.ZipFile(file)
    names = files.members_of(archive, limit)
    return archive.open(names[0]) if len(names) == 1 else None


def _undamaged(packed: IO[bytes]) -> Iterator[bytes]:
    with files.naming_damage(), packed:
        yield from blocks(packed)


def _capped(pieces: Iterable[bytes], limit: int) -> Iterator[bytes]:
    size = 0
    for piece in pieces:
        files.check_size(size := size + len(piece), limit)
        yield piece


def blocks(stream: Any) -> Iterator[bytes]:
    """The rest of a stream of bytes or of text."""
    while block := stream.read(PIECE_BYTES):
        yield block.encode() if isinstance(block, str) else block


def spool(pieces: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    """A temporary file of these bytes, which is in memory if it is small."""
    file = stack.enter_context(tempfile.SpooledTemporaryFile(PIECE_BYTES))  # noqa: SIM115
    for piece in pieces:
        with naming_full_disk():
            file.write(piece)
    return file


@contextmanager
def naming_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(
            f"A large log needs temporary files, which cannot be written ({error}). Set the "
            "environment variable TMPDIR to a folder with more room."
        ) from error


def size_of(file: IO[bytes]) -> int:
    """Its length. Like `head_of`, this rewinds the file."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    return size


def head_of(file: IO[bytes]) -> bytes:
    """Enough of its first bytes to tell its format."""
    file.seek(0)
    head = file.read(4096)
    file.seek(0)
    return head


def all_of(file: IO[bytes]) -> bytes:
    """Its whole content, within the limit for what is held in memory."""
    files.check_size(size_of(file), files.MAX_FILE_BYTES)
    return file.read()
