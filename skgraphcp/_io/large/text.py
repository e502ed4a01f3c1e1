"""A large file of delimited text, read piece by piece."""

import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from functools import cached_property
from itertools import groupby, pairwise
from typing import IO, Any, NamedTuple

from skgraphcp._io import files, spools
from skgraphcp._io.formats import Dialect
from skgraphcp._io.large.encodings import LONGEST_RECORD, clean_text
from skgraphcp._io.large.parts import Spool
from skgraphcp._io.large.plain import Lexicon, Parsed, PlainParser
from skgraphcp._io.large.tables import Contents, Loaded, PartedTable
from skgraphcp._io.layout import SPACES, unclosed_quote
from skgraphcp._io.tables import SAMPLE_HEAD, Table
from skgraphcp._io.text import SEPARATOR_LINES, TextTable

_HEAD_BYTES, _BLOCKS = 2**18, 32


class _Piece(NamedTuple):
    """Where the text of a part lies, the lines above it, and whether each record is a row."""

    start: int
    stop: int
    above: int
    plain: bool


class LargeText(PartedTable):
    """The first lines settle the layout, as they do for a `TextTable`."""

    def __init__(self, file: IO[bytes], dialect: Dialect, lenient: bool, stack: ExitStack) -> None:
        self._text = clean_text(file, dialect.encoding, stack)
        self._dialect, self._stack, self.lenient = dialect, stack, lenient
        self._head = head = self._first_lines()
        head.skips_spaces |= self._text.quoted
        self.names, self.has_header, self.fields = head.names, head.has_header, head.fields
        self.sample, self.comments, self.decimal = head.sample, head.comments, dialect.decimal
        self._broken_count = 0

    def _table(self, text: bytes) -> TextTable:
        said = self._dialect
        table = TextTable(text, said.separator, said.header, said.comment, said.skip_rows)
        table.decimal, table.lenient = said.decimal, self.lenient
        return table

    def _first_lines(self) -> TextTable:
        """A table of enough lines that more would not change the layout."""
        size = _HEAD_BYTES
        while size < min(len(self._text), LONGEST_RECORD):
            head, size = self._text[:size], 4 * size
            lines = head.split(b"\n")[self._dialect.skip_rows : -1]
            mark = (self._dialect.comment or "#").encode()
            filled = sum(not line.startswith((mark, b"%", b"//")) for line in lines if line.strip())
            if filled > SEPARATOR_LINES:
                table = self._table(head[: head.rfind(b"\n") + 1])
                if table.record_count(SAMPLE_HEAD + 1) > SAMPLE_HEAD:
                    return table
        head = self._text[:size]
        return self._table(head if size >= len(self._text) else head[: head.rfind(b"\n") + 1])

    @cached_property
    def survey(self) -> list[list[str]]:
        return self._head.survey_of(self._text)

    @property
    def broken_count(self) -> int:
        return self._broken_count

    def whole(self) -> Table:
        files.check_size(len(self._text), files.MAX_FILE_BYTES)
        return self._table(self._text[:])

    def load_parts(
        self, labels: Collection[int], numbers: Collection[int], texts: Collection[int]
    ) -> Loaded:
        head = self._head
        head.decimal, head.reads_iso_dates = self.decimal, self.reads_iso_dates
        head.settle_decimal(numbers)
        self.decimal, self._wanted = head.decimal, (labels, numbers, texts)
        self._parts, self._pieces = Spool(self._stack), list[_Piece]()
        self.broken, self._broken_count = (), 0
        lexicons = {column: Lexicon() for column in labels}
        parser = None
        if not texts or (len(texts) == 1 and head.holds_iso(*texts)):
            parser = PlainParser(head.sep, len(self.names), self.decimal, lexicons, numbers, texts)
        start, above = head.start, head.first_line - 1
        while start < len(self._text):
            for lines, parsed in self._runs(start, above, parser):
                part, count = parsed or (self._parse(lines, above, lexicons), lines.count(b"\n"))
                if part["rows"]:
                    part |= {("contents", i): Contents.of(part[i]) for i in (*numbers, *texts)}
                    self._parts.append(part)
                    self._pieces.append(_Piece(start, start + len(lines), above, bool(parsed)))
                start, above = start + len(lines), above + count
        if not self._pieces:
            self.whole().load(labels, numbers, texts)  # It says what is wrong with the lines.
        return Loaded(self._parts, {column: own.texts for column, own in lexicons.items()})

    def _runs(
        self, start: int, above: int, parser: PlainParser | None
    ) -> Iterator[tuple[bytes, Parsed | None]]:
        """The next piece as runs of whole records, with what the parser makes of the plain ones."""

        def parse(lines: bytes, *, labels: bool = True) -> Parsed | None:
            if parser is None or self._head.cleaned(lines) is not lines:
                return None
            return parser.parse(lines, labels=labels)

        lines = self._text.lines(start, spools.PIECE_BYTES)
        if (parsed := parse(lines)) is None and b'"' in lines:  # It may end within a quoted cell.
            lines = self._records(start, above)
            parsed = parse(lines)
        if parsed is not None or parser is None or b'"' in lines:
            yield lines, parsed
            return
        # One odd line should not send all its neighbours the slow way.
        cuts = {lines.find(b"\n", len(lines) * i // _BLOCKS) + 1 for i in range(1, _BLOCKS)}
        blocks = (lines[a:b] for a, b in pairwise(sorted({0, *cuts, len(lines)})))
        for plain, run in groupby(blocks, lambda block: parse(block, labels=False) is not None):
            joined = b"".join(run)
            yield joined, parse(joined) if plain else None

    def _records(self, start: int, above: int) -> bytes:
        """As `FileText.lines`, but of whole records. At the end of the file, one may be open."""
        sep = rb" \t" if self._head.sep == SPACES else re.escape(self._head.sep.encode())
        # A quote is special only where it begins a field, or follows one that would end it.
        field = rb'(?: *+"[^"]*+(?:""[^"]*+)*+"|(?! *"))[^%s\n]*+' % sep
        comment = rb"(?: *+%s[^\n]*+\n)" % re.escape((self._dialect.comment or "# ").encode())
        pattern = re.compile(
            rb'(?:[^"\n]*+\n|%s|%s(?:[%s]%s)*+\n)++' % (comment, field, sep, field)
        )
        size = spools.PIECE_BYTES
        while not (found := pattern.match(lines := self._text.lines(start, size))):
            if start + len(lines) >= len(self._text):
                return lines
            if size > LONGEST_RECORD:
                raise unclosed_quote(above + 1)
            size *= 2
        return found[0]

    def _parse(self, lines: bytes, above: int, lexicons: dict[int, Lexicon]) -> dict[Any, Any]:
        """A part by pandas, which takes whatever is in the lines."""
        if (piece := self._head.piece(lines, above)) is None:
            return {"rows": 0}
        frame, (_, numbers, texts) = piece.load(*self._wanted), self._wanted
        self.broken = self.broken or piece.broken[:1]
        self._broken_count += len(piece.broken)
        part: dict[Any, Any] = {column: frame[column] for column in (*numbers, *texts)}
        if len(frame):
            part |= {("codes", i): lexicon.of_cells(frame[i]) for i, lexicon in lexicons.items()}
        return part | {"rows": len(frame)}

    def _piece_with(self, row: int) -> tuple[TextTable, int]:
        number, row = self._parts.locate(row)
        start, stop, above, plain = self._pieces[number]
        piece = self._head.piece(self._text[start:stop], above)
        assert piece is not None
        if not plain:
            piece.load(*self._wanted)  # It empties the lines that are no rows.
        return piece, row

    def place(self, row: int) -> str:
        piece, row = self._piece_with(row)
        return piece.place(row)

    def written(self, row: int, column: int) -> str:
        piece, row = self._piece_with(row)
        return piece.written(row, column)
