"""Cutting a stream of bytes into blocks of whole lines, each ending in a line feed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lshfim._common.errors import LimitError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import say
from lshfim._kernels.ingest import after_last_line_feed, inspect_text, to_line_feeds
from lshfim._readers.streams import Lookahead, Peekable

if TYPE_CHECKING:
    from concurrent import futures
else:
    futures = LazyModule("concurrent.futures")

_MOST_LINE_BYTES = 1 << 28
_FIRST_BUFFER_BYTES = 1 << 14
_PIECE_BYTES = 1 << 18  # small enough to be inspected while it is still in the cache


class RawBlock(NamedTuple):
    """Whole lines. Their buffer is reused when the block after the next is asked for.

    `is_ascii` and `has_nul` may also reflect the first bytes of the next block.
    """

    text: memoryview
    n_lines: int
    is_ascii: bool
    has_nul: bool


def _room(size: int) -> memoryview:
    """A buffer. Unlike a bytearray it is not cleared, so the part that is never filled costs nothing."""
    return np.empty(size, np.uint8).data


class LineCutter:
    """`row` is what a line should hold. `limited` is the longest line that a memory limit allows."""

    def __init__(self, stream: Peekable | Lookahead, size: int, row: str, limited: int | None = None) -> None:
        self._stream, self._size, self._row, self._longest = stream, size, row, limited or _MOST_LINE_BYTES
        self._too_long = say("which is too long for {memory_limit}") if limited else "the most that lshfim reads"
        self.has_mended_end = False  # the stream did not end in a line end
        self._buffer, self._spare, self._filled = _room(min(size, _FIRST_BUFFER_BYTES)), _room(0), 0
        self._n_lines, self._is_ascii, self._has_nul, self._follows_return = 0, True, False, False

    def _read_piece(self) -> bool:
        """Read some more bytes into the buffer. Return False at the end of the stream."""
        room = self._buffer[self._filled : self._filled + _PIECE_BYTES]
        if not (size := self._stream.readinto(room)):
            return False
        n_lines, is_ascii, has_nul, has_return = inspect_text(room[:size])
        if has_return or self._follows_return:
            follows_return, self._follows_return = self._follows_return, room[size - 1] == ord("\r")
            size = to_line_feeds(room[:size], follows_return)
            n_lines = inspect_text(room[:size])[0]
        self._filled, self._n_lines = self._filled + size, self._n_lines + n_lines
        self._is_ascii, self._has_nul = self._is_ascii and is_ascii, self._has_nul or has_nul
        if self._filled > self._longest and not after_last_line_feed(self._buffer[: self._longest + 1]):
            problem = say("A line is longer than {:,} bytes, {}.", self._longest, self._too_long)
            raise LimitError(say("{} Is there one {} a line?", problem, self._row))
        return True

    def _move(self, start: int, to: memoryview) -> None:
        """Go on in another buffer, with the bytes from `start` on."""
        to[: self._filled - start] = self._buffer[start : self._filled]
        self._buffer, self._filled = to, self._filled - start

    def _cut(self) -> Iterator[RawBlock]:
        full, end = self._buffer, after_last_line_feed(self._buffer[: self._filled])
        yield RawBlock(full[:end], self._n_lines, self._is_ascii, self._has_nul)
        # Only now is the spare buffer free: the block before was in use until this one was taken.
        self._move(end, self._spare if len(self._spare) >= len(full) else _room(len(full)))
        self._spare = full
        self._n_lines, self._is_ascii, self._has_nul, _ = inspect_text(self._buffer[: self._filled])

    def __iter__(self) -> Iterator[RawBlock]:
        while self._read_piece():
            room = len(self._buffer)
            if room - self._filled > room // 16:
                continue
            if room >= self._size and self._n_lines:
                yield from self._cut()
            else:
                self._move(0, _room(self._size if room < self._size else 2 * room))
        self.has_mended_end = self._filled > 0 and self._buffer[self._filled - 1] != ord("\n")
        while self._filled and self._buffer[self._filled - 1] in b"\x1a\0":  # Ctrl-Z ends a DOS file
            self._filled -= 1
        if self._filled:
            if self._buffer[self._filled - 1] != ord("\n"):
                self._buffer[self._filled] = ord("\n")
                self._filled += 1
            text = self._buffer[: self._filled]
            yield RawBlock(text, self._n_lines, self._is_ascii, self._has_nul and inspect_text(text)[2])


def in_parts(lines: bytes | memoryview, n_parts: int) -> Iterator[bytes | memoryview]:
    """Cut whole lines into at most this many parts of about the same size."""
    for n_left in range(n_parts, 1, -1):
        if end := after_last_line_feed(lines[: len(lines) // n_left]):
            yield lines[:end]
            lines = lines[end:]
    yield lines


def read_ahead(blocks: Iterator[RawBlock], size: int) -> Iterator[RawBlock]:
    """Read and unpack each block on another thread while the one before is in use. A short file starts no thread."""
    block = next(blocks, None)
    if block is None:
        return
    if len(block.text) < size // 2:
        yield block
        yield from blocks
        return
    with futures.ThreadPoolExecutor(1) as thread:
        while block is not None:
            following = thread.submit(next, blocks, None)
            yield block
            block = following.result()
