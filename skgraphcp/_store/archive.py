"""The zip file: write it atomically, and read it without trusting its sizes."""

import glob
import json
import os
import secrets
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from skgraphcp._io.files import MANIFEST
from skgraphcp._io.formats import array_in
from skgraphcp._store.tree import require

# A file may unpack to this many times its size, or to the second figure if that is more.
_MAX_RATIO, _ALWAYS_UNPACKED = 100, 2**25
_METHODS = (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED)


def write(path: Path, manifest: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Write an archive, compressed unless it would shrink by more than `Archive` accepts."""
    text = json.dumps(manifest, allow_nan=False, separators=(",", ":")).encode()
    with _replacing(path) as file:
        for method in _METHODS:
            file.seek(0)
            file.truncate()
            with zipfile.ZipFile(file, "w", method, compresslevel=1) as archive:
                with archive.open(MANIFEST, "w", force_zip64=len(text) > 2**30) as member:
                    member.write(text)
                for name, array in arrays.items():
                    with archive.open(name, "w", force_zip64=array.nbytes > 2**30) as member:
                        np.lib.format.write_array(member, array, allow_pickle=False)
            if _claimed(archive) <= _most_unpacked(file.tell()):
                break


@contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole and on the disk."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise ValueError(f"{str(path)!r} is a folder or a device. Give a file name.")
    draft = target.with_name(f"{_draft_prefix(target)}{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(OSError):
            draft.unlink()
    with suppress(OSError):  # Not every system can flush a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _draft_prefix(target: Path) -> str:
    """Short enough for any file system, yet different for each target."""
    return f".{target.name[:50]}.{zlib.crc32(os.fsencode(target.name)):08x}"


def remove_drafts(path: Path) -> None:
    """Delete what killed writers of `path` have left. The caller must be its only writer."""
    target = Path(os.path.realpath(path))
    for draft in target.parent.glob(f"{glob.escape(_draft_prefix(target))}{'[0-9a-f]' * 8}.tmp"):
        draft.unlink(missing_ok=True)


def _claimed(archive: zipfile.ZipFile) -> int:
    return sum(member.file_size for member in archive.infolist())


def _most_unpacked(size: int) -> int:
    return max(_ALWAYS_UNPACKED, _MAX_RATIO * size)


class Archive:
    """An open file. Each member can be read once, so its sizes bound the memory that it takes."""

    def __init__(self, file: IO[bytes]) -> None:
        size = file.seek(0, os.SEEK_END)
        self._zip = zipfile.ZipFile(file)
        claimed = _claimed(self._zip)
        require(
            claimed <= _most_unpacked(size),
            f"it claims to unpack to {claimed:,} bytes, too many for its size of {size:,}",
        )
        self._unread = {member.filename: member for member in self._zip.infolist()}

    def __contains__(self, name: str) -> bool:
        return name in self._unread

    def _read(self, name: str) -> bytes:
        require(name in self, f"it lacks the part {name!r}")
        member = self._unread.pop(name)
        require(member.compress_type in _METHODS, f"{name} has an unknown compression")
        with self._zip.open(member) as stream:
            # Given a size, zipfile inflates no more than that. It checks the CRC at the end.
            return stream.read(member.file_size + 1)

    def manifest(self) -> Any:
        return json.loads(self._read(MANIFEST))

    def array(self, name: str) -> np.ndarray:
        array = array_in(self._read(name))
        require(array.dtype.kind in "biufcmMSU", f"{name} is no plain array")
        return array.astype(array.dtype.newbyteorder("="), copy=False)
