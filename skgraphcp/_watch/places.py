"""Find where the unread part of a log begins, even after it was rotated, cut or rewritten."""

import bz2
import gzip
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

# A file is known by this many bytes at its start, and as many before the place.
_PRINT = 1024
# So many equal lines are no coincidence: a header and two rows, or three rows.
_TELLING_LINES = 3
_BLOCK = 2**22
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
UNREADABLE = (OSError, EOFError, zlib.error, lzma.LZMAError)
# A number in the name of a rotated file is a count if it is below this, and otherwise a date.
_MOST_ROTATIONS = 1000


@dataclass(frozen=True)
class Place:
    """How far a file has been read. It is known by its content, since names and inodes move on."""

    path: str
    inode: int = 0
    offset: int = 0
    lines: int = 0
    head: bytes = b""
    tail: bytes = b""
    # Up to this offset the file may repeat rows that were read before it was cut or rewritten.
    repeats: int = 0

    def after(self, data: bytes, lines: int) -> Self:
        """The place once these bytes are read."""
        return replace(
            self,
            offset=self.offset + len(data),
            lines=self.lines + lines,
            head=(self.head + data[:_PRINT])[:_PRINT],
            tail=(self.tail + data[-_PRINT:])[-_PRINT:],
        )


class Unread(NamedTuple):
    """A file that is open at its place. It is `finished` if the writer has moved on to another.

    `news` is for the user, once the first of its rows are read.
    """

    file: IO[bytes]
    place: Place
    finished: bool = False
    news: str = ""


def unread(path: Path, place: Place | None) -> Iterator[Unread]:
    """The files with rows that may be new, the oldest first."""
    with ExitStack() as stack:
        try:
            file = stack.enter_context(path.open("rb"))
        except FileNotFoundError:
            if place is None:
                raise
            yield from _rotated(path, place, finished=False)
            return
        status = os.fstat(file.fileno())
        start = Place(str(path.absolute()), status.st_ino)
        if place is None:
            yield Unread(file, start)
        elif _continues(file, place):
            yield Unread(file, replace(place, path=start.path, inode=start.inode))
        elif moved := _after(file, start, place.tail):
            yield Unread(file, moved)
        else:
            # Until the new file has something in it, the writer may still be at the old one.
            found = False
            for old in _rotated(path, place, finished=status.st_size > 0):
                found = True
                yield old
            yield _replacement(file, start, place, status.st_size, found)


def _continues(file: IO[bytes], place: Place) -> bool:
    """Whether this is the file that was read. If so, it is left at the place."""
    file.seek(0)
    if file.read(len(place.head)) != place.head:
        return False
    file.seek(place.offset - len(place.tail))
    return file.read(len(place.tail)) == place.tail


def _after(file: IO[bytes], start: Place, text: bytes) -> Place | None:
    """The place after `text`, in a file that has lost or gained lines above it."""
    if text.count(b"\n") < _TELLING_LINES and len(text) < _PRINT:
        return None
    file.seek(0)
    place = start
    while block := file.read(_BLOCK):
        at = (place.tail + block).find(text)
        block = block if at < 0 else block[: at + len(text) - len(place.tail)]
        place = place.after(block, block.count(b"\n"))
        if at >= 0:
            file.seek(place.offset)
            return place
    return None


def _replacement(file: IO[bytes], start: Place, old: Place, size: int, found: bool) -> Unread:
    """The file that has taken the place of the one that was read."""
    last_lines = b"\n".join(old.tail.split(b"\n")[-_TELLING_LINES - 1 :])
    if not found and (moved := _after(file, start, last_lines)):
        return Unread(file, moved)
    file.seek(0)
    pairs = zip(file.read(_PRINT).splitlines(), old.head.splitlines(), strict=False)
    shared = list(takewhile(lambda pair: pair[0] == pair[1], pairs))
    file.seek(0)
    name = repr(Path(start.path).name)
    if len(shared) >= _TELLING_LINES:
        news = f"{name} was cut or rewritten, and is read again from the latest time that was seen."
        return Unread(file, replace(start, repeats=size), news=news)
    news = (
        f"{name} was emptied or replaced, and is read from its start. The old file was not found, "
        "so any rows that it gained after the last run are missing."
    )
    return Unread(file, start, news="" if found else news)


def _rotated(path: Path, place: Place, *, finished: bool) -> Iterator[Unread]:
    """The rest of the file that was read, under its new name, and any that were rotated since."""
    neighbours = _neighbours(path, place)
    for old in neighbours:
        with ExitStack() as stack:
            try:
                file = stack.enter_context(_open(old))
                if not _continues(file, place):
                    continue
            except UNREADABLE:
                continue
            later = _rotated_after(old, path, neighbours)
            yield Unread(file, replace(place, path=str(old)), finished or bool(later))
        for one in later:
            with _open(one) as file:
                start = Place(str(one), one.stat().st_ino)
                yield Unread(file, start, finished or one != later[-1])
        return


def _open(path: Path) -> IO[bytes]:
    return _OPENERS.get(path.suffix, open)(path, "rb")


def _neighbours(path: Path, place: Place) -> list[Path]:
    """The files that a rotation may have made: the renamed one first, then the newest."""
    path, found = path.absolute(), {}
    # A log may be a link to the current one of several dated files.
    for folder in {path.parent, path.resolve().parent, Path(place.path).parent}:
        with suppress(OSError):
            for entry in os.scandir(folder):
                renamed = entry.inode() == place.inode
                if renamed or entry.name.startswith(path.stem) or entry.path == place.path:
                    with suppress(OSError):
                        if entry.is_file() and not (path.exists() and path.samefile(entry)):
                            found[Path(entry)] = renamed, entry.stat().st_mtime_ns
    return sorted(found, key=found.__getitem__, reverse=True)


def _rotated_after(old: Path, path: Path, neighbours: list[Path]) -> list[Path]:
    """The files that are named as `old` is, but for their numbers, and came after it."""

    def ending(one: Path) -> str:
        return (one.stem if one.suffix in _OPENERS else one.name).removeprefix(path.stem)

    def numbers(one: Path) -> tuple[int, ...]:
        return tuple(map(int, re.findall("[0-9]+", ending(one))))

    shape = re.split("[0-9]+", ending(old))
    # An ending that starts with a digit may be part of another log's name, as in sensor12.csv.
    if not numbers(old) or not shape[0]:
        return []
    alike = [one for one in neighbours if re.split("[0-9]+", ending(one)) == shape]
    # While a file is being compressed there are two of it, and the plain one is whole.
    alike.sort(key=lambda one: one.suffix not in _OPENERS)
    family = {numbers(one): one for one in [*alike, old]}
    ordered = [family[key] for key in sorted(family)]
    # Dates rise. Counts mostly fall, as in log.2, log.1, log; the files' times tell if they do not.
    changed = [one.stat().st_mtime_ns for one in ordered if one.suffix not in _OPENERS]
    counted = max(map(max, family)) < _MOST_ROTATIONS
    if counted and not (changed and changed[0] < changed[-1]):
        ordered.reverse()
    return ordered[ordered.index(old) + 1 :]
