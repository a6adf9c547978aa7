"""From bytes in any encoding to blocks of whole lines in UTF-8, each ending in a line feed."""

import codecs
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np

from lshfim._errors import InputError, LimitError, warn
from lshfim._messages import say
from lshfim._readers.reading import Reading
from lshfim._readers.streams import Peekable

HEAD_BYTES = 1 << 18  # what the layout is decided on, whatever the size of the chunks
MAX_LINE_BYTES = 1 << 28

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")  # no western word has four odd letters in a row
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 31)])


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    pairs = len(head) // 2
    even, odd = head[0 : 2 * pairs : 2].count(0), head[1 : 2 * pairs : 2].count(0)
    if pairs >= 2 and max(even, odd) > pairs / 2 and min(even, odd) <= pairs / 10:  # UTF-16 with no mark
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _transcoded(pieces: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for piece in pieces:
            yield decoder.decode(piece).encode()
        yield decoder.decode(b"", True).encode()
    except UnicodeError as error:
        reason = getattr(error, "reason", error)
        raise InputError(say("The text is not valid {} ({}). Pass the right {encoding=}.", encoding, reason)) from error


def _whole_lines(pieces: Iterator[bytes], longest: int, limit_name: str) -> Iterator[bytes]:
    pending: list[bytes] = []
    n_pending, after_return = 0, False
    for piece in filter(None, pieces):
        piece, after_return = piece[after_return and piece.startswith(b"\n") :], piece.endswith(b"\r")
        if b"\r" in piece:
            piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = piece.rfind(b"\n") + 1
        if n_pending + (piece.find(b"\n") if end else len(piece)) > longest:
            raise LimitError(
                say("A line is longer than {:,} bytes, {}. Is there one transaction a line?", longest, limit_name)
            )
        if end:
            yield b"".join([*pending, memoryview(piece)[:end]]) if n_pending else piece[:end]
            pending, n_pending = [], 0
        pending.append(piece[end:])
        n_pending += len(piece) - end
    if last := b"".join(pending).rstrip(b"\x1a\x00"):  # Ctrl-Z ends a DOS file
        yield last + b"\n"


def _front(block: bytes) -> bytes:
    return block[: block.find(b"\n", HEAD_BYTES) + 1 or None]


class _Checker:
    """Passes UTF-8. At the first other byte it turns to Windows-1252, which is safe while all before was ASCII."""

    def __init__(self, reading: Reading, may_guess: bool) -> None:
        self._reading, self._may_guess = reading, may_guess
        self._has_utf8 = self._has_turned = False
        self._n_lines = 0

    def __call__(self, block: bytes) -> bytes:
        block = block if block.isascii() else self._as_utf8(block)
        if b"\x00" in block:
            self._reading.note("NUL bytes at the start of a line were skipped")
            block = re.sub(rb"(?m)^\x00+", b"", block)
            if b"\x00" in block:
                raise self._error(block, block.index(0), "a NUL byte, so this is not text or it is damaged")
        self._n_lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))  # far faster than count
        return block

    def _error(self, block: bytes, at: int, problem: str) -> InputError:
        line = self._n_lines + block.count(b"\n", 0, at) + 1
        return InputError(
            say("Line {} has {}. If it is text, pass its {encoding=}, such as 'cp1250' or 'utf-16'.", line, problem)
        )

    def _as_utf8(self, block: bytes) -> bytes:
        if not self._has_turned:
            try:
                block.decode()
                self._has_utf8 = True
                return block
            except UnicodeDecodeError as error:
                if self._has_utf8 or not self._may_guess:
                    raise self._error(block, error.start, "a byte that is not UTF-8, unlike the rest") from None
        if mixed := _UTF8_LETTER.search(block):
            raise self._error(block, mixed.start(), "UTF-8, but other bytes of the file are not UTF-8")
        if foreign := _FOREIGN_WORD.search(block):
            raise self._error(block, foreign.start(), "bytes that are neither UTF-8 nor a western code page")
        try:
            block = block.decode("cp1252").encode()
        except UnicodeDecodeError as error:
            raise self._error(block, error.start, "a byte that is neither UTF-8 nor Windows-1252") from None
        if not self._has_turned:
            self._has_turned, self._reading.decided["encoding"] = True, "cp1252"
            warn(
                say("The file is not UTF-8, and was read as Windows-1252. To confirm or change that, pass {encoding=}.")
            )
        return block


class Text:
    """A file's text, to be gone through once. `head` is its first lines, to decide on."""

    def __init__(self, stream: Peekable, reading: Reading) -> None:
        given, marked = reading.options.encoding, _marked_encoding(stream.head)
        has_mark = any(stream.head.startswith(mark) for mark, _ in _MARKS)
        encoding = marked if has_mark else None if stream.is_text else given or marked
        reading.decided["encoding"] = encoding or "utf-8"
        pieces: Iterator[bytes] = iter(lambda: stream.read(reading.chunk_bytes), b"")
        if encoding is not None:
            pieces = _transcoded(pieces, encoding)
        if reading.is_streamed:
            lines = _whole_lines(
                pieces, max(4 * reading.chunk_bytes, 1 << 16), say("which is too long for {memory_limit}")
            )
        else:
            lines = _whole_lines(pieces, MAX_LINE_BYTES, "the most that lshfim reads")
        blocks = map(_Checker(reading, may_guess=encoding is None), lines)
        first: list[bytes] = []
        while sum(map(len, first)) < HEAD_BYTES and (block := next(blocks, None)):
            first.append(block)
        start = _front(b"".join(map(_front, first)))
        if len(start) - len(start.translate(None, _CONTROLS)) > max(len(start) // 100, 1):
            raise InputError("This is not text, nor a format that lshfim reads: gzip, bz2, xz, Parquet or xlsx.")
        self.head = start.decode()
        self.blocks = itertools.chain((first.pop(0) for _ in range(len(first))), blocks)

    def lines(self) -> Iterator[str]:
        """With their line feeds. Other characters that Unicode counts as line ends are part of a label."""
        for block in self.blocks:
            yield from io.TextIOWrapper(io.BytesIO(block), "utf-8", newline="\n")
