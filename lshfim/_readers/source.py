"""`read`, `scan` and `FileSource`: the options for reading files, checked."""

from __future__ import annotations

import codecs
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from lshfim._common import checks
from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import say
from lshfim._common.progress import Tracker
from lshfim._common.types import Bins, File, LayoutName, TableLike
from lshfim._data.cells import trimmed
from lshfim._data.transactions import ReadInfo, Transactions, transactions_from
from lshfim._readers.places import Place

if TYPE_CHECKING:
    from typing_extensions import TypeIs

    from lshfim._data import bins as binning
    from lshfim._data import fields
    from lshfim._readers import files as file_reading
    from lshfim._readers import reading
else:
    binning = LazyModule("lshfim._data.bins")
    fields = LazyModule("lshfim._data.fields")
    file_reading = LazyModule("lshfim._readers.files")
    reading = LazyModule("lshfim._readers.reading")

LAYOUTS = get_args(LayoutName)
CHUNK_BYTES = 16 << 20


def is_file(data: object) -> TypeIs[File]:
    """Whether this is a path or an open file. A data frame may have a column named "read", so the type is asked."""
    return isinstance(data, str | bytes | os.PathLike) or (
        not isinstance(data, FileSource)
        and (hasattr(type(data), "read") or (hasattr(data, "fileno") and hasattr(data, "closed")))
    )


class FileSource:
    """A file or folder with the options to read it, from `lshfim.scan`. `mine` takes it in place of a path."""

    def __init__(self) -> None:
        raise TypeError("A FileSource comes from lshfim.scan")

    _source: Any
    _base: str = ""  # as in `Place`; old pickles lack it
    _options: reading.ReadOptions

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Where the folder of the scan is gone, as on another machine, a relative path starts from the working one."""
        self.__dict__.update(state)
        if self._base and not os.path.lexists(place_of(self).path):
            self._base = ""

    def __repr__(self) -> str:
        return f"<FileSource: {place_of(self).name}>"

    def read(self) -> Transactions:
        r"""Read the source now.

        Returns:
            All the `Transactions`, in memory.

        Example:
            >>> import io
            >>> len(lshfim.scan(io.StringIO("1 2\n2\n")).read())
            2
        """
        with Tracker(False, None) as tracker:
            return read_whole(self, tracker)


def file_source(data: object) -> FileSource | None:
    """A path or an open file as a source, which may be one already. Anything else gives None."""
    if isinstance(data, FileSource):
        return data
    return scan(data) if is_file(data) else None


def place_of(files: FileSource) -> Place:
    return Place(files._source, files._base)


def moved_to(place: Place, files: FileSource) -> FileSource:
    """A source with the same options."""
    moved = FileSource.__new__(FileSource)
    (moved._source, moved._base), moved._options = place, files._options
    return moved


def options_in(files: FileSource) -> reading.ReadOptions:
    return files._options


def with_listener(files: FileSource, listener: Callable[[reading.Account], None]) -> FileSource:
    """The same source, which tells the listener how it was read."""
    told = moved_to(place_of(files), files)
    told._options = replace(files._options, listener=listener)
    return told


def read_whole(files: FileSource, tracker: Tracker) -> Transactions:
    state = reading.Reading(files._options, tracker.run, CHUNK_BYTES)
    built = file_reading.Files([place_of(files).anchored()], state).whole(tracker)
    facts: dict[str, Any] = {"format": "text", "layout": "baskets"} | state.facts
    info = ReadInfo(place_of(files).name, notes=tuple(map(str, state.notes)), **facts)
    return transactions_from(built.rows, built.keys, info, built.sales, state.provenance)


def _check_na_values(na_values: Any) -> frozenset[str]:
    if isinstance(na_values, Mapping):
        raise InputError(checks.must_be("na_values", "a list of texts, which holds for all columns", na_values))
    return frozenset(trimmed(str(value)) for value in checks.items("na_values", na_values))


def _check_separator(name: str, sep: Any) -> str | None:
    sep = {"\\t": "\t", "tab": "\t", "space": " "}.get(sep, sep) if isinstance(sep, str) else sep
    if sep is not None and not (isinstance(sep, str) and (len(sep) == 1 or sep == "::") and sep not in '"\r\n\0'):
        raise InputError(checks.must_be(name, "one character other than a quote or a line end, or '::'", sep))
    return sep


def _check_encoding(encoding: Any) -> str | None:
    if encoding is None:
        return None
    try:
        b"\n\n\n\n".decode(encoding, "ignore")  # unlike a lookup, this refuses codecs that are not for text
        return codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(
            checks.must_be("encoding", "the name of a text encoding, such as 'cp1252'", encoding)
        ) from None


def scan(
    path: File,
    *,
    layout: LayoutName = "auto",
    transaction: Hashable | Sequence[Hashable] = None,
    item: Hashable | Sequence[Hashable] = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: bool | Literal["auto"] = "auto",
    keep_empty: bool = False,
    casefold: bool = False,
    item_sep: str | None = None,
    sheet: str | int | None = None,
    na_values: Iterable[str | float] = (),
    bins: Bins | None = None,
    where: str | Sequence[str] = (),
    value: Hashable | Sequence[Hashable] = None,
    customer: Hashable = None,
    name: Hashable = None,
    group: Hashable = None,
    catalog: File | FileSource | TableLike | None = None,
) -> FileSource:
    r"""Like `read`, but nothing is read yet. It is how `mine(..., memory_limit=...)` gets the options of `read`.

    A relative path to a file that exists goes on meaning that file, even if the working folder changes.

    Returns:
        A `FileSource`, for `mine` or for its own `read`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("baskets.csv").write_text("Tea,jam\ntea\n")
        >>> list(lshfim.mine(lshfim.scan("baskets.csv", casefold=True), min_count=2, memory_limit="64M"))
        [(('tea',), 2)]
    """
    if not is_file(path):
        raise InputError(
            f"path must be a path, '-' or an open file, not {type(path).__name__}. For data in memory, use "
            "Transactions, or Transactions.from_long for a table with one item a row."
        )
    if not (isinstance(header, bool | np.bool_) or (isinstance(header, str) and header == "auto")):
        raise InputError(checks.must_be("header", "'auto', True or False", header))
    if isinstance(item, list | tuple) and not item:
        raise InputError(checks.must_be("item", "a column, or a list of one or more", item))
    if bins is not None and layout not in ("auto", "categorical"):
        raise InputError(say("{bins} cuts the columns of a categorical table. Pass {layout='categorical'}."))
    source = FileSource.__new__(FileSource)
    given = os.path.expanduser(os.fsdecode(path)) if isinstance(path, str | bytes | os.PathLike) else path
    source._source, source._base = Place(given).anchored()
    if isinstance(catalog, str | bytes | os.PathLike):
        catalog = scan(catalog)  # so that its path is anchored too
    source._options = reading.ReadOptions(
        layout=checks.choice("layout", layout, LAYOUTS) if bins is None else "categorical",
        transaction=transaction,
        item=item[0] if isinstance(item, list | tuple) and len(item) == 1 else item,
        sep=_check_separator("sep", sep),
        encoding=_check_encoding(encoding),
        header=header if isinstance(header, str) else bool(header),
        keep_empty=checks.flag("keep_empty", keep_empty),
        casefold=checks.flag("casefold", casefold),
        item_sep=_check_separator("item_sep", item_sep),
        sheet=sheet,
        na_values=_check_na_values(na_values),
        bins=binning.checked_bins(bins),
        **fields.checked_fields(where, value, customer, name, group, catalog)._asdict(),
    )
    return source


def read(
    path: File,
    *,
    layout: LayoutName = "auto",
    transaction: Hashable | Sequence[Hashable] = None,
    item: Hashable | Sequence[Hashable] = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: bool | Literal["auto"] = "auto",
    keep_empty: bool = False,
    casefold: bool = False,
    item_sep: str | None = None,
    sheet: str | int | None = None,
    na_values: Iterable[str | float] = (),
    bins: Bins | None = None,
    where: str | Sequence[str] = (),
    value: Hashable | Sequence[Hashable] = None,
    customer: Hashable = None,
    name: Hashable = None,
    group: Hashable = None,
    catalog: File | FileSource | TableLike | None = None,
) -> Transactions:
    r"""Read FIMI, SPMF, CSV, TSV, ARFF, JSON Lines, Parquet, Feather or a workbook, plain or compressed.

    What is ambiguous raises `InputError` with the option to pass. What was decided is in the result's `read_info`.

    Args:
        path: A file, a folder of files, an open file, or "-" for standard input.
        layout: "baskets" (a transaction a row), "long" (an item a row), "onehot", "quantities" (one-hot, with any
            positive number for present) or "categorical".
        transaction: The column, or columns, that name the transaction. They become the result's `ids`.
        item: The column of items in a long table, or the column of lists. With a list, those columns hold the items.
        sep: The character between cells. A space stands for any run of spaces and tabs.
        encoding: By default what a byte-order mark says, else UTF-8, else Windows-1252 with a warning.
        header: Whether the first row names the columns.
        keep_empty: Count blank lines as empty transactions.
        casefold: Merge items that differ only by case.
        item_sep: The character between items within one cell.
        sheet: The name or position of a workbook's sheet.
        na_values: Cell texts that are no item, such as "NA".
        bins: Cuts the numeric columns of a categorical table into ranges. It is a number of ranges of about equal
            frequency, or a mapping from column to such a number or to edges.
        where: A condition or several, such as "Quantity > 0", "Country != EIRE", "6 <= month < 8",
            "Date < 2025-04-01" or "Customer is not missing". Only the rows that meet all are read.
        value: A long table's column with each line's money, or several columns to multiply.
        customer: The column with the customer of each transaction.
        name: The column with each item's name. The label 24852 becomes "Banana (24852)".
        group: The column with each item's category.
        catalog: A second file or table that has the items' column too, in which `name` and `group` are looked up.

    Returns:
        `Transactions`, in memory.

    Example:
        >>> import io
        >>> list(lshfim.read(io.StringIO("tea,jam\ntea\n")))
        [('tea', 'jam'), ('tea',)]
    """
    return scan(**locals()).read()
