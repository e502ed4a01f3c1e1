"""`files.as_utf8` for a file that is too large to hold."""

import codecs
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

import numpy as np

from skgraphcp._io import files, spools

# A record that has not ended after so many bytes never will.
LONGEST_RECORD = 32 * 2**20


class FileText:
    """Clean UTF-8 in a file, which is sliced like bytes."""

    def __init__(self, file: IO[bytes], quoted: bool) -> None:
        self._file, self.quoted = file, quoted
        self._start = 3 * spools.head_of(file).startswith(codecs.BOM_UTF8)
        self._size = spools.size_of(file) - self._start
        self._size -= self[-1:] == b"\x1a"

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        self._file.seek(self._start + start)
        data = self._file.read(size := max(stop - start, 0))
        if len(data) < size:
            raise ValueError("The file was cut short while it was being read. Read a copy of it.")
        return data

    def lines(self, start: int, size: int) -> bytes:
        """The whole lines from a position on that reach about so far, each with its line feed."""
        stop, step = start + size, 256
        while stop < len(self):
            if (found := self[stop : stop + step].find(b"\n")) >= 0:
                return self[start : stop + found + 1]
            if step > LONGEST_RECORD:
                raise ValueError(
                    f"The line at byte {start + size:,} is longer than {LONGEST_RECORD >> 20} MiB. "
                    "Correct or remove it."
                )
            stop, step = stop + step, 2 * step
        return self[start:].removesuffix(b"\n") + b"\n"


@dataclass
class _Seen:
    """What a pass over the bytes has met. `garbled` is the first position that is not UTF-8."""

    garbled: int | None = None
    zeros: bool = False
    returns: bool = False
    lone_returns: bool = False
    feeds: bool = False
    quotes: bool = False


def clean_text(file: IO[bytes], encoding: str | None, stack: ExitStack) -> FileText:
    """The file itself if it is clean already, and otherwise a temporary copy."""
    head = spools.head_of(file)
    if (encoding := encoding or files.marked_encoding(head)) is None:
        files.refuse_binary(head)
        if (position := (seen := _scan(file)).garbled) is not None:
            evidence, line = _unusual_lines(file, position)
            page = files.guess_code_page(evidence, len(evidence), line)
            file = spools.spool(_recoded(file, page, files.unknown_code_page(line)), stack)
            seen = _scan(file)
    else:
        with files.naming_encoding(encoding):
            file = spools.spool(_recoded(file, encoding, None), stack)
        seen = _scan(file)
    if seen.zeros or seen.returns:
        file.seek(0)
        ends_lines = seen.lone_returns or not seen.feeds
        lines = (
            files.with_feeds(block, ends_lines) for block in _without_zeros(spools.blocks(file))
        )
        file = spools.spool(lines, stack)
    return FileText(file, seen.quotes)


def _scan(file: IO[bytes]) -> _Seen:
    seen = _Seen()

    def checked() -> Iterator[bytes]:
        position, begun = 0, b""
        for block in spools.blocks(file):
            if begun or not block.isascii():
                data = begun + block
                try:
                    begun = data[codecs.utf_8_decode(data)[1] :]
                except UnicodeDecodeError as error:
                    seen.garbled = position - len(begun) + error.start
                    return
            position += len(block)
            seen.zeros |= b"\0" in block
            yield block
        seen.garbled = position - len(begun) if begun else None

    file.seek(0)
    for block in _without_zeros(checked()):
        seen.feeds, seen.quotes = seen.feeds or b"\n" in block, seen.quotes or b'"' in block
        if not seen.lone_returns and b"\r" in block:
            text = np.frombuffer(block, np.uint8)
            after = text[1:][text[:-1] == ord("\r")]
            seen.returns = True
            seen.lone_returns = bool(((after != ord("\n")) & (after != ord("\r"))).any())
    return seen


def _without_zeros(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """A carriage return that ends a block moves to the next, which shows what it means."""
    held = b""
    for block in blocks:
        block = held + (block.replace(b"\0", b"") if b"\0" in block else block)
        held = b"\r" * block.endswith(b"\r")
        yield block[:-1] if held else block
    yield held


def _unusual_lines(file: IO[bytes], position: int) -> tuple[bytes, int]:
    """The lines that are not ASCII, as far as the guess looks; and the line of `position`."""
    file.seek(0)
    found, line, done, begun = bytearray(), 1, 0, b""
    while block := file.read(min(spools.PIECE_BYTES, position + files.CODE_PAGE_BYTES - done)):
        line += block.count(b"\n", 0, max(position - done, 0))
        done, block = done + len(block), begun + block
        cut = max(block.rfind(b"\n"), block.rfind(b"\r")) + 1
        block, begun = block[:cut], block[cut:]
        # Once the sound lines far outnumber those that can follow, more would change nothing.
        if len(found) < 8 * files.CODE_PAGE_BYTES and not block.isascii():
            found += b"".join(one for one in block.splitlines(True) if not one.isascii())
    return bytes(found) + begun * (done < position + files.CODE_PAGE_BYTES or not found), line


def _recoded(file: IO[bytes], encoding: str, failure: ValueError | None) -> Iterator[bytes]:
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in spools.blocks(file):
            yield decoder.decode(block).encode()
        yield decoder.decode(b"", True).encode()
    except UnicodeError as error:
        if failure is None:
            raise
        raise failure from error
