"""`read` and `scan`: pick the reader for each file, and put the chunks together."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal, get_args

from lshfim import _checks
from lshfim._data.coding import LabelledRows, Vocabulary, code_labelled, label_order, stack_rows
from lshfim._data.transactions import ReadInfo, Transactions, transactions_from
from lshfim._errors import Error, InputError, brief, warn
from lshfim._kernels.base.runtime import Run
from lshfim._messages import message_of, say
from lshfim._progress import Tracker
from lshfim._readers import streams
from lshfim._readers.arff import is_arff, read_arff
from lshfim._readers.delimited import read_delimited
from lshfim._readers.fimi import is_fimi, read_fimi
from lshfim._readers.jsonl import is_json, read_jsonl
from lshfim._readers.labels import settled
from lshfim._readers.parquet import read_parquet
from lshfim._readers.reading import Reading, ReadOptions
from lshfim._readers.text import Text
from lshfim._readers.xlsx import read_xlsx
from lshfim._types import File, LayoutName

if TYPE_CHECKING:
    from typing_extensions import TypeIs

LAYOUTS = get_args(LayoutName)
_CHUNK_BYTES = 16 << 20


def is_file(data: object) -> TypeIs[File]:
    """Whether this is a path or an open file. A data frame may have a column named "read", so the type is asked."""
    return isinstance(data, str | bytes | os.PathLike) or (
        not isinstance(data, FileSource)
        and (hasattr(type(data), "read") or (hasattr(data, "fileno") and hasattr(data, "closed")))
    )


def _read_stream(stream: streams.Peekable, reading: Reading) -> Iterator[LabelledRows]:
    """Formats are told by their content. A suffix only breaks ties."""
    if stream.head.startswith(b"PK\x03\x04"):
        return read_xlsx(stream, reading)
    if reading.options.sheet is not None:
        raise InputError(say("This is no xlsx workbook, so it has no sheets. Leave {sheet=} out."))
    if stream.head.startswith(b"PAR1") and (stream.head[4:5] < b" " or reading.suffix == ".parquet"):
        return read_parquet(stream, reading)
    if stream.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old .xls workbook, or one with a password. Save it as plain xlsx or CSV.")
    text = Text(stream, reading)
    if is_arff(text):
        return read_arff(text, reading)
    if is_json(text, reading):
        return read_jsonl(text, reading)
    return read_fimi(text, reading) if is_fimi(text, reading) else read_delimited(text, reading)


class FileSource:
    """A file or folder with the options to read it, from `lshfim.scan`. `mine` takes it in place of a path."""

    def __init__(self) -> None:
        raise TypeError("A FileSource comes from lshfim.scan")

    _source: Any
    _options: ReadOptions

    def __repr__(self) -> str:
        return f"<FileSource: {streams.name_of(self._source)}>"

    def read(self) -> Transactions:
        r"""Read the source now.

        Returns:
            All the `Transactions`, in memory.

        Example:
            >>> import io
            >>> len(lshfim.scan(io.StringIO("1 2\n2\n")).read())
            2
        """
        with Tracker(False, Run().n_threads) as tracker:
            return read_whole(self, tracker)


def _chunks(files: FileSource, reading: Reading) -> Iterator[LabelledRows]:
    for file in streams.files_in(files._source):
        name = streams.name_of(file)
        try:
            with streams.opened(file, reading.chunk_bytes) as (stream, compression):
                reading.suffix, reading.decided["compression"] = streams.suffix_of(name), compression
                yield from _read_stream(stream, reading)
        except Error as error:
            error.args = (say("{}: {}", name, message_of(error)),)
            raise
    yield from reading.long_chunks()


def read_in_chunks(files: FileSource, chunk_bytes: int, run: Run) -> Iterator[LabelledRows]:
    source = files._source
    if not isinstance(source, str) or source == "-" or (os.path.exists(source) and not _is_stored(source)):
        raise InputError(
            say(
                "With {memory_limit} the data is read more than once, and {} can be read only once. Pass the path "
                "of a file or a folder.",
                streams.name_of(source),
            )
        )
    return _chunks(files, Reading(files._options, run, chunk_bytes, is_streamed=True))


def read_whole(files: FileSource, tracker: Tracker) -> Transactions:
    reading = Reading(files._options, tracker.run, _CHUNK_BYTES, is_streamed=False)
    chunks = _chunks(files, reading)
    vocabulary, parts, n_rows = Vocabulary(), [], 0
    only = None  # a lone chunk whose labels are already in order needs no copy
    for number, chunk in enumerate(chunks):
        if only is not None:
            parts.append(vocabulary.recode(only))
        only = chunk if number == 0 and _is_settled(chunk) else None
        if only is None:
            parts.append(vocabulary.recode(chunk))
        n_rows += chunk.database.n_rows
        tracker.step("reading", n_rows, 0)
    if only is None:
        rows = stack_rows(parts)
        del parts
        only = code_labelled(*rows, settled(list(vocabulary.ids)), tracker.run)
    if len(only.database.indices) == n_rows > 1 and files._options.sep != ",":
        listing = [label for label in only.labels if isinstance(label, str) and re.search("[,;|]", label)]
        if len(listing) > len(only.labels) / 3:
            warn(
                say(
                    "Every transaction is one item, such as {}. To split those, pass {item_sep=}.",
                    brief(listing[:1]),
                )
            )
    decided: dict[str, Any] = {"format": "text", "layout": "baskets"} | reading.decided
    return transactions_from(only, ReadInfo(streams.name_of(files._source), notes=tuple(reading.notes), **decided))


def _is_stored(path: str) -> bool:
    return os.path.isfile(path) or os.path.isdir(path)


def _is_settled(chunk: LabelledRows) -> bool:
    labels = chunk.labels
    is_sorted = set(map(type, labels)) == {int} and label_order(labels) == list(range(len(labels)))
    return is_sorted and bool(chunk.database.item_counts.all())


def _check_separator(name: str, sep: Any) -> str | None:
    sep = {"\\t": "\t", "tab": "\t", "space": " "}.get(sep, sep) if isinstance(sep, str) else sep
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n\0'):
        raise InputError(_checks.must_be(name, "one character other than a quote or a line end", sep))
    return sep


def _check_encoding(encoding: Any) -> str | None:
    if encoding is None:
        return None
    try:
        b"\n\n\n\n".decode(encoding, "ignore")  # unlike a lookup, this refuses codecs that are not for text
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            _checks.must_be("encoding", "the name of a text encoding, such as 'cp1252'", encoding)
        ) from None


def scan(
    path: File,
    *,
    layout: LayoutName = "auto",
    transaction: Hashable | Sequence[Hashable] = None,
    item: Hashable = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: bool | Literal["auto"] = "auto",
    keep_empty: bool = False,
    casefold: bool = False,
    item_sep: str | None = None,
    sheet: str | int | None = None,
) -> FileSource:
    r"""Like `read`, but nothing is read yet. It is how `mine(..., memory_limit=...)` gets the options of `read`.

    Returns:
        A `FileSource`, for `mine` or for its own `read`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("baskets.csv").write_text("Tea,jam\ntea\n")
        >>> list(lshfim.mine(lshfim.scan("baskets.csv", casefold=True), min_count=2, memory_limit="64M"))
        [(('tea',), 2)]
    """
    if not is_file(path):
        raise InputError(f"path must be a path, '-' or an open file, not {type(path).__name__}. See also Transactions.")
    if not (isinstance(header, bool) or (isinstance(header, str) and header == "auto")):
        raise InputError(_checks.must_be("header", "'auto', True or False", header))
    source = FileSource.__new__(FileSource)
    source._source = os.path.expanduser(os.fsdecode(path)) if isinstance(path, str | bytes | os.PathLike) else path
    source._options = ReadOptions(
        layout=_checks.choice("layout", layout, LAYOUTS),
        transaction=transaction,
        item=item,
        sep=_check_separator("sep", sep),
        encoding=_check_encoding(encoding),
        header=header,
        keep_empty=_checks.flag("keep_empty", keep_empty),
        casefold=_checks.flag("casefold", casefold),
        item_sep=_check_separator("item_sep", item_sep),
        sheet=sheet,
    )
    return source


def read(
    path: File,
    *,
    layout: LayoutName = "auto",
    transaction: Hashable | Sequence[Hashable] = None,
    item: Hashable = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: bool | Literal["auto"] = "auto",
    keep_empty: bool = False,
    casefold: bool = False,
    item_sep: str | None = None,
    sheet: str | int | None = None,
) -> Transactions:
    r"""Read FIMI, SPMF, CSV, TSV, ARFF, JSON Lines, Parquet or xlsx, plain or compressed with gzip, bz2 or xz.

    What is ambiguous raises `InputError` with the option to pass. What was decided is in the result's `read_info`.

    Args:
        path: A file, a folder of files, an open file, or "-" for standard input.
        layout: "baskets" (a transaction a row), "long" (an item a row), "onehot" or "categorical".
        transaction: The column, or columns, that name the transaction. Outside a long table they are skipped.
        item: The column of items in a long table, or the column of lists.
        sep: The character between cells. A space stands for any run of spaces and tabs.
        encoding: By default what a byte-order mark says, else UTF-8, else Windows-1252 with a warning.
        header: Whether the first row names the columns.
        keep_empty: Count blank lines as empty transactions.
        casefold: Merge items that differ only by case.
        item_sep: The character between items within one cell.
        sheet: The name or position of a workbook's sheet.

    Returns:
        `Transactions`, in memory.

    Example:
        >>> import io
        >>> list(lshfim.read(io.StringIO("tea,jam\ntea\n")))
        [('tea', 'jam'), ('tea',)]
    """
    return scan(**locals()).read()
