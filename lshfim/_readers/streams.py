"""From a path or an open file to a stream of uncompressed bytes."""

import contextlib
import importlib
import io
import os
import sys
import zlib
from collections.abc import Iterator
from typing import IO, Any

from lshfim._errors import InputError

_COMPRESSIONS = {"gzip": "gzip", "bz2": "bz2", "xz": "lzma"}
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")


class Peekable(io.RawIOBase):
    """Any readable, whose first bytes are known beforehand. It reads text as UTF-8, and never closes the file."""

    def __init__(self, file: Any, first_bytes: int) -> None:
        self.file, self.is_text = file, False
        self._pending, self._start = b"", 0
        while len(self._pending) < 16 and (more := self._next(first_bytes)):
            self._pending += more
        self.head = self._pending[:4096]

    def _next(self, size: int) -> bytes:
        try:
            data = self.file.read(size)
        except UnicodeDecodeError as error:
            raise InputError(
                f"The open file is not {error.encoding}. Open it with mode 'rb', or pass its path."
            ) from error
        self.is_text |= isinstance(data, str)
        return data.encode(errors="surrogatepass") if isinstance(data, str) else bytes(data or b"")

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return b"".join(iter(lambda: self.read(1 << 20), b""))
        if self._start == len(self._pending):
            self._pending, self._start = self._next(size), 0
        data = self._pending[self._start : self._start + size]
        self._start += len(data)
        if self._start == len(self._pending):
            self._pending, self._start = b"", 0
        return data

    def whole_file(self) -> IO[bytes]:
        """The same bytes with random access, for formats that keep their index at the end."""
        if isinstance(self.file, io.BufferedReader) and self.file.seekable() and self.file.tell() == len(self._pending):
            self.file.seek(0)
            return self.file
        return io.BytesIO(self.read())


class _Decompressed:
    def __init__(self, raw: Peekable, compression: str) -> None:
        self._module, self._compression = importlib.import_module(_COMPRESSIONS[compression]), compression
        self._file = self._module.open(raw, "rb")

    def read(self, size: int) -> bytes:
        try:
            return self._file.read(size)  # type: ignore[no-any-return]
        except (EOFError, OSError, zlib.error, getattr(self._module, "LZMAError", EOFError)) as error:
            if getattr(error, "errno", None):
                raise
            raise InputError(
                f"The {self._compression} data is truncated or damaged ({error}). Copy or download the file again."
            ) from error


def _compression(head: bytes) -> str | None:
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return "bz2"
    return "xz" if head.startswith(b"\xfd7zXZ\x00") else None


def name_of(source: Any) -> str:
    name = source if isinstance(source, str) else getattr(source, "name", None)
    return "standard input" if name == "-" else name if isinstance(name, str) else "the open file"


def suffix_of(name: str) -> str:
    stem, suffix = os.path.splitext(name.lower())
    return os.path.splitext(stem)[1] if suffix in _COMPRESSED_SUFFIXES else suffix


def files_in(source: Any) -> list[Any]:
    """The source itself, or a folder's files in order of name, less the hidden ones and Spark's `_SUCCESS`."""
    if not (isinstance(source, str) and source != "-" and os.path.isdir(source)):
        return [source]

    def refuse(error: OSError) -> None:
        raise error

    paths: list[str] = []
    for folder, folders, names in os.walk(source, onerror=refuse, followlinks=True):
        folders[:] = sorted(name for name in folders if name[0] not in "._")
        paths += [os.path.join(folder, name) for name in sorted(names) if name[0] not in "._"]
    if not paths:
        raise InputError(f"The folder {source} has no files to read.")
    return paths


@contextlib.contextmanager
def opened(source: Any, chunk_bytes: int) -> Iterator[tuple[Peekable, str | None]]:
    """The uncompressed stream, and the compression that its first bytes showed."""
    with contextlib.ExitStack() as stack:
        if isinstance(source, str):
            source = (
                getattr(sys.stdin, "buffer", sys.stdin) if source == "-" else stack.enter_context(open(source, "rb"))
            )
        stream = Peekable(source, chunk_bytes)
        compression = _compression(stream.head)
        yield stream if compression is None else Peekable(_Decompressed(stream, compression), chunk_bytes), compression
