"""Recognise archives and encodings, and give a file's content as UTF-8."""

import bz2
import codecs
import csv
import gzip
import importlib
import io
import lzma
import os
import re
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from skgraphcp._checks import preview, warn

FilePath = str | os.PathLike[str]

# The first member of a file that `save` wrote.
MANIFEST = "skgraphcp.json"
MAX_FILE_BYTES = 16 * 2**30
# Logs shrink by less than a hundred times. A small file that unpacks to far more is refused.
_MAX_RATIO, _ALWAYS_UNPACKED = 300, 2**28
COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# A code page is guessed from the lines up to so many bytes after the first that is not UTF-8.
CODE_PAGE_BYTES = 2**20

# UTF-32 comes first because its mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def refuse_old_workbook(head: bytes) -> None:
    """Refuse a file that begins as Excel's binary format does."""
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("The file is an old or encrypted Excel workbook. Save it as xlsx or CSV.")


def is_saved(data: bytes) -> bool:
    """Whether these are the first bytes of a file that `save` wrote."""
    return data.startswith(b"PK\x03\x04") and data.startswith(MANIFEST.encode(), 30)


def archived(data: bytes) -> dict[str, Callable[[], bytes]]:
    """A reader for each file of a zip archive; none if it is a workbook, or no archive."""
    if not data.startswith(b"PK\x03\x04"):
        return {}
    with naming_damage():
        archive = zipfile.ZipFile(io.BytesIO(data))

    def extract(name: str) -> bytes:
        with naming_damage():
            return archive.read(name)

    return {name: partial(extract, name) for name in members_of(archive, most_unpacked(len(data)))}


def members_of(archive: zipfile.ZipFile, limit: int) -> list[str]:
    """The files of an archive, which may hold `limit` bytes in all. A workbook has none."""
    # zipfile stops at the declared sizes, so they can be trusted.
    check_size(sum(member.file_size for member in archive.infolist()), limit)
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    return [] if "xl/workbook.xml" in names else names


@contextmanager
def naming_damage() -> Iterator[None]:
    """Turn the errors of decompression into one clear error."""
    try:
        yield
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.error) as error:
        raise ValueError(f"The compressed file is damaged ({error}). Get a new copy.") from error


def most_unpacked(size: int) -> int:
    """The bytes to which a file of this size may unpack."""
    return min(max(_ALWAYS_UNPACKED, _MAX_RATIO * size), MAX_FILE_BYTES)


def check_size(size: int, limit: int) -> None:
    """Refuse more bytes than the limit."""
    if size > limit:
        way_out = "Split it" if limit == MAX_FILE_BYTES else "If that is right, unpack it first"
        raise ValueError(f"The file holds more than the limit of {limit >> 20:,} MiB. {way_out}.")


def import_extra(module: str, extra: str) -> Any:
    """Import the package behind an optional format."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ValueError(
            f'Reading {extra} files needs {package}. Run pip install ".[{extra}]" in a clone of '
            f"skgraphcp, or pip install {package}."
        ) from error


@contextmanager
def damaged(kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a broken file into one clear error."""
    try:
        yield
    except Exception as error:
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise ValueError(f"The {kind} file is damaged ({cause}). Get a new copy.") from error


def sheet_as_text(data: bytes, sheet: str | int | None) -> bytes:
    """One sheet of a workbook as comma-separated text, with a line for each row."""
    openpyxl = import_extra("openpyxl", "xlsx")
    with warnings.catch_warnings():
        # Its warnings concern styles and extensions, never values.
        warnings.simplefilter("ignore")
        with damaged("xlsx"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets}
        for page in pages.values():
            page.reset_dimensions()
        if sheet is None:
            used = [name for name, page in pages.items() if any(map(any, page.values))]
            if len(used) > 1:
                raise ValueError(f"The workbook has sheets {preview(used)}. Choose with sheet=.")
            sheet = used[0] if used else 0
        if isinstance(sheet, int) and 0 <= sheet < len(pages):
            sheet = list(pages)[sheet]
        if sheet not in pages:
            raise ValueError(f"There is no sheet {sheet!r}. Set sheet= to one of {preview(pages)}.")
        rows = [
            ["" if cell is None else str(cell).replace("\n", " ") for cell in row]
            for row in pages[sheet].values
        ]
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerows(row + [""] * (width - len(row)) if any(row) else [] for row in rows)
    return text.getvalue().encode()


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """Text as UTF-8 with no byte-order mark or NUL padding, and a line feed ending each line."""
    encoding = encoding or marked_encoding(data)
    if encoding is not None:
        with naming_encoding(encoding):
            data = data.decode(encoding).encode()
    else:
        refuse_binary(data[:4096])
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            data = data.decode(guess_code_page(data, error.start)).encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\0" in data:
        data = data.replace(b"\0", b"")
    if b"\r" in data:
        data = with_feeds(data, b"\n" not in data or bool(re.search(rb"\r[^\r\n]", data)))
    return data.removesuffix(b"\x1a")


@contextmanager
def naming_encoding(encoding: str) -> Iterator[None]:
    """Turn the errors of decoding into clear ones."""
    try:
        yield
    except LookupError as error:
        raise ValueError(f"encoding={encoding!r} is unknown. Try 'cp1252'.") from error
    except UnicodeError as error:
        raise ValueError(f"The file is not {encoding} text. Set encoding=.") from error


def refuse_binary(head: bytes) -> None:
    """Refuse a file whose first bytes are no text."""
    if re.search(rb"[\x01-\x08]", head) and b"\0" in head:
        raise ValueError("The file is not text, Parquet, xlsx or npy. Save it in such a form.")


def with_feeds(data: bytes, returns_end_lines: bool) -> bytes:
    """Text without carriage returns."""
    if returns_end_lines:
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\r", b"")


def marked_encoding(data: bytes) -> str | None:
    """The wide encoding that the first bytes show, if any."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 has a zero in every other byte of its digits and separators.
    even, odd = data[0:2000:2], data[1:2000:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def guess_code_page(data: bytes, position: int, line: int | None = None) -> str:
    """The encoding of text that is not UTF-8. None can be proved, so the choice is announced.

    `position` is that of the first byte that is not; its `line` is needed if `data` is an excerpt.
    """
    from charset_normalizer import from_bytes

    line = line or data.count(b"\n", 0, position) + 1
    lines = [row for row in data[: position + CODE_PAGE_BYTES].splitlines() if not row.isascii()]
    if sum(row.decode(errors="ignore").encode() == row for row in lines) > len(lines) / 4:
        raise ValueError(
            f"Line {line} is not UTF-8, though other lines are. Retype it, or set encoding=."
        )
    sample = b"\n".join(lines[:500])
    encoding = "cp1252"
    if not _looks_western(sample):
        best = from_bytes(sample).best()
        encoding = best.encoding if best else encoding
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise unknown_code_page(line) from error
    example = re.search(r"\w*[^\x00-\x7f]+\w*", text)
    warn(
        f"The file is not UTF-8, and was read as {encoding}: line {line} has "
        f"{example[0][:30] if example else ''!r}. If that is wrong, set encoding=."
    )
    return encoding


def unknown_code_page(line: int) -> ValueError:
    """The error for a guess that does not fit the whole file."""
    return ValueError(f"Line {line} is not UTF-8. Name its code page with encoding=.")


def _looks_western(sample: bytes) -> bool:
    """Whether cp1252 gives scattered accents, which detectors cannot place in a few names."""
    text = sample.decode("cp1252", errors="replace")
    if re.search(r"[^\x00-\x7f]{3}|\ufffd", text):
        return False
    in_words = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z]{3})", text)
    return all(unicodedata.category(c) in ("Ll", "Lu", "Zs", "Pd", "Pi", "Pf") for c in in_words)
