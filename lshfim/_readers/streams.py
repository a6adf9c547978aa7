"""A stream of bytes that can be looked into before it is read."""

import io
from typing import IO, Any

from lshfim._common.errors import InputError

_HEAD_BYTES = 4096


class Peekable(io.RawIOBase):
    """Any readable. It reads text as UTF-8, and never closes the file."""

    def __init__(self, file: Any) -> None:
        self.file, self.is_text = file, False
        self._pending = bytearray()
        self.head = self.peek(0, _HEAD_BYTES)

    def _next(self, size: int) -> bytes:
        try:
            data = self.file.read(size)
        except UnicodeDecodeError as error:
            raise InputError(
                f"The open file is not {error.encoding}. Open it with mode 'rb', or pass its path."
            ) from error
        self.is_text |= isinstance(data, str)
        return data.encode(errors="surrogatepass") if isinstance(data, str) else bytes(data or b"")

    def peek(self, start: int, size: int) -> bytes:
        """Bytes that are yet to be read. Fewer than `size` means the end."""
        while len(self._pending) < start + size and (more := self._next(start + size - len(self._pending))):
            self._pending += more
        return bytes(self._pending[start : start + size])

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._pending and isinstance(self.file, io.BufferedReader | io.BytesIO):
            return self.file.readinto(buffer) or 0
        if not self._pending:
            self._pending += self._next(len(buffer))
        size = min(len(buffer), len(self._pending))
        buffer[:size] = self._pending[:size]
        del self._pending[:size]
        return size

    def whole_file(self) -> IO[bytes]:
        """The same bytes with random access, for formats that keep their index at the end."""
        if self.is_a_plain_file():
            self.file.seek(0)
            return self.file  # type: ignore[no-any-return]
        return io.BytesIO(b"".join(iter(lambda: self.read(1 << 20), b"")))

    def is_a_plain_file(self) -> bool:
        file = self.file
        return isinstance(file, io.BufferedReader) and file.seekable() and file.tell() == len(self._pending)


class Lookahead:
    """Reads a stream's front and leaves it unread."""

    def __init__(self, stream: Peekable) -> None:
        self._stream, self._at = stream, 0

    def readinto(self, buffer: memoryview) -> int:
        data = self._stream.peek(self._at, len(buffer))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)
