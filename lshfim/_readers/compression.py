"""Unpacking gzip, bz2, xz, zstd and zip, and naming what cannot be unpacked."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from lshfim._common.errors import Error, InputError, LimitError, brief, require
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import say
from lshfim._common.types import NO_LIMIT
from lshfim._readers.streams import Peekable

if TYPE_CHECKING:
    import gzip
    import zipfile
else:
    gzip = LazyModule("gzip")
    zipfile = LazyModule("zipfile")

SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip")
WINDOWS_IN_A_LIMIT = 4
_INPUT_BYTES = 1 << 16
_HEADER_BYTES = 1 << 11  # within which a stream states its window
_WINDOW_BITS = range(20, 32)  # a smaller window is always allowed, and neither format has a larger one
_XZ_STATE_BYTES = 1 << 18  # that its decoder needs beside the window
_UNPACK = "Unpack it first."
# The place and the bytes of a mark, what it is the mark of, and the way out.
_REFUSED = (
    (257, b"ustar\0", "a tar archive", "Unpack it, and pass the file or the folder."),
    (257, b"ustar  \0", "a tar archive", "Unpack it, and pass the file or the folder."),
    (0, b"\x04\x22\x4d\x18", "compressed with lz4", _UNPACK),
    (0, b"\x02\x21\x4c\x18", "compressed with lz4", _UNPACK),
    (0, b"\xff\x06\0\0sNaPpY", "compressed with Snappy", _UNPACK),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive", _UNPACK),
    (0, b"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (0, b"SQLite format 3\0", "an SQLite database", "Query it into a data frame, or export a table as CSV."),
    (0, b"Obj\x01", "an Avro file", "Convert it to Parquet."),
    (0, b"%PDF-", "a PDF document", "Export the data itself, as CSV."),
)


def suffix_of(name: str) -> str:
    """The suffix of a name, in lower case. That of compression is skipped: "a.csv.gz" gives ".csv"."""
    stem, suffix = os.path.splitext(name.lower())
    return os.path.splitext(stem)[1] if suffix in SUFFIXES else suffix


def _damaged(compression: str, cause: object) -> InputError:
    return InputError(f"The {compression} data is truncated or damaged ({cause}). Copy or download the file again.")


class _Checked:
    """Gives the errors of a decompressor one form."""

    def __init__(self, file: Any, compression: str) -> None:
        self._file, self._compression = file, compression

    def read(self, size: int) -> bytes:
        try:
            return self._file.read(size)  # type: ignore[no-any-return]
        except (Error, MemoryError):
            raise
        except Exception as error:  # each library has a class of its own
            if getattr(error, "errno", None):
                raise
            raise _damaged(self._compression, error) from error


def _over_the_limit(problem: str) -> LimitError:
    return LimitError(say("{} Unpack it first, or raise {memory_limit}.", problem))


class _Format(NamedTuple):
    name: str
    new_decompressor: Callable[[int], Any]  # which refuses a window of more bits than it is given

    def window_bytes(self, start: bytes) -> int:
        """The window of the stream with this start, as a power of two. It is how much unpacked data stays in memory."""
        for bits in _WINDOW_BITS:
            with contextlib.suppress(Exception):  # each library has a class of its own
                self.new_decompressor(bits).decompress(start, 1)
                break
        return 1 << bits


class _Streams:
    """One compressed stream after another. Python's own files stop in silence at padding or damage after the first."""

    def __init__(self, raw: Peekable, format: _Format, most_window: int) -> None:
        self._raw, self._format, self._most_window = raw, format, most_window
        self._begin(b"")

    def _begin(self, start: bytes) -> None:
        self._decompressor, self._n_unpacked = self._format.new_decompressor(_WINDOW_BITS[-1]), 0
        self._start = start[:_INPUT_BYTES] + self._raw.peek(0, _HEADER_BYTES)

    def _note_unpacked(self, size: int) -> None:
        """A window takes memory only as it fills, so a short stream may have any."""
        passes_limit = self._n_unpacked <= self._most_window < self._n_unpacked + size
        self._n_unpacked += size
        if passes_limit and (window := self._format.window_bytes(self._start)) > self._most_window:
            packed = f"The {self._format.name} data was packed with a window of {window >> 20:,} MB."
            raise _over_the_limit(say("{} That needs a limit of {:,} MB.", packed, WINDOWS_IN_A_LIMIT * window >> 20))

    def read(self, size: int) -> bytes:
        while self._decompressor is not None:
            data = b""
            if self._decompressor.eof:
                data = self._decompressor.unused_data.lstrip(b"\0")
                while not data and (more := self._raw.read(_INPUT_BYTES)):
                    data = more.lstrip(b"\0")
                if not data:
                    break
                self._begin(data)
            elif self._decompressor.needs_input and not (data := self._raw.read(_INPUT_BYTES)):
                raise EOFError("it ends within a stream")
            if unpacked := self._decompressor.decompress(data, size):
                self._note_unpacked(len(unpacked))
                return unpacked  # type: ignore[no-any-return]
        self._decompressor = None  # The reader outlives its pass, and must not keep the window.
        return b""


def zstd_module() -> Any:
    return require("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "zstd")


def _format_of(head: bytes) -> _Format | None:
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        bz2 = importlib.import_module("bz2")
        return _Format("bz2", lambda bits: bz2.BZ2Decompressor())
    if head.startswith(b"\xfd7zXZ\x00"):
        lzma = importlib.import_module("lzma")
        return _Format("xz", lambda bits: lzma.LZMADecompressor(memlimit=(1 << bits) + _XZ_STATE_BYTES))
    is_skippable_frame = head[1:4] == b"\x2a\x4d\x18" and head[0] >> 4 == 5
    if head.startswith(b"\x28\xb5\x2f\xfd") or is_skippable_frame:
        zstd = zstd_module()
        window = zstd.DecompressionParameter.window_log_max
        return _Format("zstd", lambda bits: zstd.ZstdDecompressor(options={window: min(bits, window.bounds()[1])}))
    return None


def decompressed(stream: Peekable, most_window: int = NO_LIMIT) -> tuple[Peekable, str] | None:
    """The stream inside and the name of its compression, if it is compressed."""
    if stream.head.startswith(b"\x1f\x8b"):
        return Peekable(_Checked(gzip.open(stream, "rb"), "gzip")), "gzip"
    if (format := _format_of(stream.head)) is None:
        return None
    return Peekable(_Checked(_Streams(stream, format, most_window), format.name)), format.name


def open_zip(file: Any) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise _damaged("zip or xlsx", error) from error


def only_member(archive: zipfile.ZipFile, most_window: int = NO_LIMIT) -> tuple[Peekable, str]:
    """The one file of an archive, and its name. What an operating system adds does not count."""
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not any(name.startswith((".", "__MACOSX")) for name in member.filename.split("/"))
    ]
    if len(members) != 1:
        names = brief((member.filename for member in members), 5) or "none"
        raise InputError(
            f"This zip archive does not hold just one file, but: {names}. Unpack it, and pass a file or the folder."
        )
    has_small_window = members[0].compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if not has_small_window and members[0].file_size > most_window:
        raise _over_the_limit("This zip archive is not packed with Deflate, so its window may be as large as its file.")
    try:
        return Peekable(_Checked(archive.open(members[0]), "zip")), members[0].filename
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"This zip archive has a password or an unusual compression ({error}). {_UNPACK}") from error
    except (zipfile.BadZipFile, ValueError, OSError, OverflowError) as error:
        raise _damaged("zip", error) from error


def refuse_other_formats(head: bytes) -> None:
    for at, mark, what, way_out in _REFUSED:
        if head.startswith(mark, at):
            raise InputError(f"This is {what}, which lshfim does not read. {way_out}")


def workbook_format(archive: zipfile.ZipFile) -> str | None:
    names = set(archive.namelist())
    if "content.xml" in names and "mimetype" in names:
        return "ods"
    if "xl/workbook.bin" in names:
        return "xlsb"
    return "xlsx" if "[Content_Types].xml" in names else None
