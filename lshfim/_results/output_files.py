"""Opening a path to write: it is compressed as its name says, and replaces an old file only once it is whole."""

import contextlib
import os
import shutil
import stat
import time
from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING, Any

from lshfim._common.errors import InputError, brief
from lshfim._common.lazy import LazyModule, imported
from lshfim._readers.compression import SUFFIXES, zstd_module

if TYPE_CHECKING:
    import zipfile
else:
    zipfile = LazyModule("zipfile")

_MODULES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_FIRST_DAY = (1980, 1, 1, 0, 0, 0)  # A zip archive holds no earlier time.
_OTHER_PACKINGS = (
    ".7z", ".br", ".bz", ".bzip2", ".deflate", ".gzip", ".lz", ".lz4", ".lzip", ".lzma", ".lzo", ".rar", ".snappy",
    ".sz", ".tar", ".tbz2", ".tgz", ".txz", ".tzst", ".z", ".zlib",
)  # fmt: skip


class _Unnamed:
    """Hides the temporary name, which gzip would store in its header."""

    def __init__(self, file: IO[bytes]) -> None:
        self.write: Callable[[bytes], int] = file.write
        self.flush = file.flush


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device cannot be replaced
        with open(path, "wb") as file:
            yield file
        return
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise PermissionError(13, "Permission denied", path)
    temporary = os.path.join(os.path.dirname(target), f".lshfim-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if os.path.exists(target):
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.remove(temporary)
        if isinstance(error, OSError) and error.errno and error.filename in (None, temporary):
            error.filename = path
        raise


@contextlib.contextmanager
def _zipped(file: IO[bytes], name: str) -> Iterator[IO[bytes]]:
    # A member whose name starts with a dot would be passed over as hidden when it is read.
    member = zipfile.ZipInfo(name.lstrip(".").encode(errors="replace").decode(), max(time.localtime()[:6], _FIRST_DAY))
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, (stat.S_IFREG | 0o644) << 16
    with zipfile.ZipFile(file, "w") as archive, archive.open(member, "w", force_zip64=True) as inside:
        yield inside


def compressor_for(path: str) -> Callable[[IO[bytes]], Any]:
    """What opens the stream inside a file of this name. It refuses a name that would mislead about the content."""
    stem, suffix = os.path.splitext(os.path.basename(path))
    suffix, inner = suffix.lower(), os.path.splitext(stem)[1].lower()
    if (inner, suffix) == (".parquet", ".snappy"):  # as its pages are
        return contextlib.nullcontext
    if suffix in _OTHER_PACKINGS or (suffix in SUFFIXES and inner in (*SUFFIXES, *_OTHER_PACKINGS)):
        raise InputError(
            f"The name {brief([os.path.basename(path)])} asks for an archive or a compression that lshfim does not "
            f"write. End it with the format's suffix, and at most one of {', '.join(SUFFIXES)}."
        )
    if suffix not in SUFFIXES:
        return contextlib.nullcontext
    if suffix == ".zip":
        return lambda file: _zipped(file, stem)
    module = imported(_MODULES[suffix]) if suffix in _MODULES else zstd_module()
    return lambda file: module.open(_Unnamed(file), "wb")


@contextlib.contextmanager
def opened(path: str | bytes | os.PathLike[str]) -> Iterator[IO[bytes]]:
    name = os.path.expanduser(os.fsdecode(path))
    compressor = compressor_for(name)
    with _replacing(name) as file, compressor(file) as inside:
        inside.write(b"")  # Otherwise zstd makes no frame for an empty result.
        yield inside
