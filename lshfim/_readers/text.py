"""From bytes in any encoding to blocks of whole lines in UTF-8, each ending in a line feed."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import Protocol

from lshfim._common.errors import InputError
from lshfim._common.messages import say
from lshfim._kernels.ingest import inspect_text
from lshfim._readers.code_pages import suggestion
from lshfim._readers.line_blocks import LineCutter, RawBlock, in_parts, read_ahead
from lshfim._readers.reading import Part
from lshfim._readers.streams import Lookahead, Peekable

HEAD_BYTES = 1 << 18  # what the layout is decided on, whatever the size of the chunks

Block = bytes | memoryview

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")  # no western word has four odd letters in a row
_FENCE = re.compile(rb"(?m)^[ \t]*(```|~~~)[\w-]*[ \t]*\n")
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


class _Transcoded:
    def __init__(self, stream: Peekable, encoding: str) -> None:
        self._stream, self._encoding, self._decoder = stream, encoding, codecs.getincrementaldecoder(encoding)()

    def read(self, size: int) -> bytes:
        try:
            while True:
                piece = self._stream.read(size)
                if (text := self._decoder.decode(piece, not piece)) or not piece:
                    return text.encode()
        except UnicodeError as error:
            raise _not_valid(self._encoding, getattr(error, "reason", error), self._stream.head) from error


def _not_valid(encoding: str, reason: object, sample: bytes) -> InputError:
    way_out = suggestion(sample[: sample.rfind(b"\n")]) or say("Pass the right {encoding=}.")
    return InputError(say("The text is not valid {} ({}). {}", encoding, reason, way_out))


class _Checker:
    """Passes UTF-8. At the first other byte it turns to Windows-1252, which is safe while all before was ASCII."""

    def __init__(self, part: Part, may_guess: bool) -> None:
        self._part, self._may_guess = part, may_guess
        self._has_utf8 = self._has_turned = False
        self._n_lines = 0

    def __call__(self, raw: RawBlock) -> Block:
        block = raw.text if raw.is_ascii else self._as_utf8(raw.text)
        if raw.has_nul and b"\0" in (block := bytes(block)):
            self._part.reading.note("NUL bytes at the start of a line were skipped")
            block = re.sub(rb"(?m)^\x00+", b"", block)
            if b"\x00" in block:
                way_out = say("If it is text, pass its {encoding=}, such as 'utf-16'.")
                raise self._error(block, block.index(0), "a NUL byte, so this is not text or it is damaged", way_out)
        self._n_lines += raw.n_lines
        return block

    def _error(self, block: bytes, at: int, problem: str, way_out: str | None = None) -> InputError:
        way_out = way_out or suggestion(block[block.rfind(b"\n", 0, at) + 1 :])
        way_out = way_out or say("Save it as UTF-8, or if all of it is in one code page, pass that {encoding=}.")
        return InputError(say("Line {} has {}. {}", self._n_lines + block.count(b"\n", 0, at) + 1, problem, way_out))

    def _as_utf8(self, view: Block) -> Block:
        if not self._has_turned:
            try:
                str(view, "utf-8")
                self._has_utf8 = self._has_utf8 or not inspect_text(view)[1]
                return view
            except UnicodeDecodeError as error:
                if not self._may_guess:
                    raise _not_valid("utf-8", error.reason, bytes(view)) from None
                if self._has_utf8:
                    raise self._error(bytes(view), error.start, "a byte that is not UTF-8, unlike the rest") from None
        block = bytes(view)
        if foreign := _FOREIGN_WORD.search(block):
            raise self._error(block, foreign.start(), "bytes that are neither UTF-8 nor a western code page")
        if mixed := _UTF8_LETTER.search(block):
            raise self._error(block, mixed.start(), "UTF-8, but other bytes of the file are not UTF-8")
        try:
            text = block.decode("cp1252")
        except UnicodeDecodeError as error:
            raise self._error(block, error.start, "a byte that is neither UTF-8 nor Windows-1252") from None
        if not self._has_turned:
            self._has_turned, self._part.facts["encoding"] = True, "cp1252"
            self._warn(block)
        return text.encode()

    def _warn(self, block: bytes) -> None:
        reading = self._part.reading
        if reading.has_warned_of_encoding:
            return
        way_out = suggestion(block) or say("Pass {encoding='cp1252'} to confirm that, or another, such as 'cp1250'.")
        reading.warn(say("The file is not UTF-8, and was read as Windows-1252. {}", way_out))
        reading.has_warned_of_encoding = True


class Lines(Protocol):
    """Text to be gone through once. `head` is its first lines, to decide on."""

    head: str
    is_all_in_head: bool

    def blocks(self, size: int) -> Iterator[Block]:
        """Whole lines, each ending in a line feed. A block is good only until the next is asked for."""


class Text:
    """The lines of a file."""

    def __init__(self, stream: Peekable, part: Part) -> None:
        given, marked = part.reading.options.encoding, _marked_encoding(stream.head)
        has_mark = any(stream.head.startswith(mark) for mark, _ in _MARKS)
        if has_mark:
            encoding = marked
        elif stream.is_text:
            encoding = None
        else:
            encoding = given or marked
        part.facts["encoding"] = encoding or "utf-8"
        if stream.head.startswith(codecs.BOM_UTF8):
            stream.read(len(codecs.BOM_UTF8))
        if encoding not in (None, "utf-8", "utf-8-sig"):
            stream = Peekable(_Transcoded(stream, encoding))
        self._stream, self._part, self._may_guess, self._is_fenced = stream, part, encoding is None, False
        if len(stream.head) - len(stream.head.translate(None, _CONTROLS)) > max(len(stream.head) // 100, 1):
            raise InputError(
                "This is not text, nor Parquet, Feather or a workbook. Save the data in one of those formats."
            )
        self.head = str(next(self._blocks(Lookahead(stream), HEAD_BYTES), b""), "utf-8")
        self.is_all_in_head = not stream.peek(HEAD_BYTES // 2, 1)
        if re.match(r"\s*(```|~~~)[\w-]*[ \t]*\n", self.head):
            part.reading.note("the Markdown fences around the text were skipped")
            self._is_fenced, self.head = True, _FENCE.sub(b"", self.head.encode()).decode()

    def _blocks(self, stream: Peekable | Lookahead, size: int) -> Iterator[Block]:
        reading = self._part.reading
        limited = None if reading.may_hold_a_file else max(min(8 * reading.chunk_bytes, 64 << 20), 1 << 16)
        raw = iter(LineCutter(stream, size, "transaction", limited))
        # A pipe may keep a read waiting, and then the thread could not be stopped.
        if stream is self._stream and self._part.is_stored and reading.run.n_threads > 1 and size >= HEAD_BYTES:
            raw = read_ahead(raw, size)
        blocks = map(_Checker(self._part, self._may_guess), raw)
        return filter(None, (_FENCE.sub(b"", bytes(block)) for block in blocks)) if self._is_fenced else blocks

    def blocks(self, size: int) -> Iterator[Block]:
        for block in self._blocks(self._stream, size):
            yield from in_parts(block, self._part.reading.n_parts)

    def lines(self) -> Iterator[str]:
        """The lines, with their line feeds. Other characters that Unicode counts as line ends are part of a label."""
        for block in self.blocks(min(self._part.reading.chunk_bytes, 1 << 20)):
            yield from io.TextIOWrapper(io.BytesIO(block), "utf-8", newline="\n")
