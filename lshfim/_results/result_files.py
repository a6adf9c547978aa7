"""Reading the columns of the files that `write` makes: CSV, JSON, JSON Lines and Parquet.

Damage raises ValueError, or whatever else the parsing runs into.
"""

import codecs
import csv
import itertools
import json
from collections.abc import Collection, Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lshfim._common.errors import InputError, require
from lshfim._common.types import Array
from lshfim._data.batches import Batch, listed
from lshfim._data.lists import read_lists
from lshfim._readers.line_blocks import LineCutter
from lshfim._readers.streams import Peekable
from lshfim._results.added_columns import STATISTICS, statistics_among
from lshfim._results.metadata import Metadata, read_metadata

_BATCH_BYTES = 1 << 20
ITEMSET_COLUMNS = {"itemsets": object, "support": np.float64, "count": np.int64}
_RULE_COLUMNS = {
    "antecedents": object, "consequents": object, "antecedent support": np.float64, "consequent support": np.float64,
    "support": np.float64, "count": np.int64,
}  # fmt: skip
PAIR_COLUMNS = {"first": object, "second": object, "count": np.int64, "similarity": np.float64}
SEGMENT_COLUMNS = {"conditions": object} | dict.fromkeys(
    ("size", "mean", "overall", "new_size", "new_mean", "score", "p_adjusted"), np.float64
)
LINK_COLUMNS = dict.fromkeys(("item_position", "other_position", "strength", "count"), np.int32)

StoredColumns: TypeAlias = dict[str, Batch | Array]


class ResultFile(NamedTuple):
    types: dict[str, Any]  # of the columns that a result is made from; none for JSON with no rows
    batches: Iterable[StoredColumns]
    metadata: Metadata | None = None


def no_result_error() -> InputError:
    return InputError(
        "This file holds no itemsets or rules that lshfim can load, and no segments. It loads the Parquet, CSV, JSON "
        "and JSON Lines that `write` makes; the other formats keep too little. Similar pairs and recommenders load "
        "only from the Parquet that their own `write` made. To read transactions, use lshfim.read."
    )


def _own_columns(names: Collection[str]) -> dict[str, Any]:
    for own in (_RULE_COLUMNS, ITEMSET_COLUMNS, SEGMENT_COLUMNS):
        if all(name in names for name in own):
            return own
    raise no_result_error()


def _wanted(names: Collection[str], added: Iterable[str] = ()) -> dict[str, Any]:
    """The type of each column to read. An added one has None, and keeps the type that it has in the file."""
    known = {name: STATISTICS[name].dtype for name in statistics_among(names)}
    return _own_columns(names) | dict.fromkeys(added) | known


def added_among(names: Collection[str]) -> list[str]:
    own = _own_columns(names)
    return [name for name in names if name not in own]


def _sets(cells: list[Any]) -> Batch:
    if not {list}.issuperset(map(type, cells)):
        raise ValueError("a set is not a list")
    try:
        batch = read_lists(cells)
    except InputError:
        raise ValueError("an item is neither text nor a number") from None
    if len(batch.codes) != sum(map(len, cells)):
        raise ValueError("a set has a missing item")
    return batch._replace(values=[float(label) if type(label) is bytes else label for label in listed(batch.values)])


def _line_batches(cutter: LineCutter) -> Iterator[list[bytes]]:
    """The lines that are not blank, without their outer spaces."""
    for block in cutter:
        if text := bytes(block.text).strip():
            yield [*filter(None, map(bytes.strip, text.split(b"\n")))]


def _parsed(values: Iterable[bytes], n_values: int) -> list[Any]:
    """Floats stay as their bytes: most are in columns that are not needed, and to convert them takes half the time."""
    parsed: list[Any] = json.loads(b"[" + b",".join(values) + b"]", parse_float=str.encode)
    if len(parsed) != n_values:
        raise ValueError("a line or cell does not hold just one value")
    return parsed


def _without_first(batches: Iterator[list[bytes]]) -> Iterator[list[bytes]]:
    return filter(None, itertools.chain([next(batches, [])[1:]], batches))


def _read_csv(head: bytes, cutter: LineCutter) -> ResultFile:
    names = next(csv.reader(head.decode(errors="replace").replace("\0", "").splitlines()[:1]), [])
    wanted = _wanted(names)
    options: dict[str, Any] = {"delimiter": ",", "quotechar": '"', "comments": None, "ndmin": 1, "encoding": "utf-8"}

    def batches() -> Iterator[StoredColumns]:
        for batch in _without_first(_line_batches(cutter)):
            table = np.loadtxt(batch, list(wanted.items()), usecols=[*map(names.index, wanted)], **options)
            yield {
                name: _sets(_parsed(map(str.encode, table[name]), len(batch))) if kind is object else table[name].copy()
                for name, kind in wanted.items()
            }
        if cutter.has_mended_end:
            raise ValueError("its last line has no line end")

    return ResultFile(wanted, batches())


def _array_lines(batches: Iterator[list[bytes]]) -> Iterator[list[bytes]]:
    """The elements of a JSON array that has one on each line, after its opening line."""
    for batch in batches:
        end = batch.index(b"]") if b"]" in batch else len(batch)
        yield [line.removesuffix(b",") for line in batch[:end]]
        if end < len(batch):
            if batch[end + 1 :] or any(batches):
                raise ValueError("it goes on after its closing bracket")
            return
    raise ValueError("it has no closing bracket")


def _numbers(name: str, values: list[Any], kind: Any) -> Array:
    if not ({int, float, bytes, type(None)} if kind is np.float64 else {int}).issuperset(map(type, values)):
        raise ValueError(f"a {name} is not a number")
    return np.array(values, object).astype(kind)


def _read_records(parts: Iterator[list[Any]]) -> ResultFile:
    if not (first := next(parts, [])):
        return ResultFile({}, ())
    wanted = _wanted(first[0] if isinstance(first[0], dict) else ())

    def column(records: list[Any], name: str) -> Batch | Array:
        values = [*map(itemgetter(name), records)]
        return _sets(values) if wanted[name] is object else _numbers(name, values, wanted[name])

    return ResultFile(
        wanted, ({name: column(part, name) for name in wanted} for part in itertools.chain([first], parts))
    )


def _read_parquet(stream: Peekable) -> ResultFile:
    options = {"page_checksum_verification": True, "thrift_string_size_limit": 2**31 - 1}
    file = require("pyarrow.parquet", "parquet").ParquetFile(stream.whole_file(), **options)
    metadata = read_metadata(file.metadata.metadata)
    if metadata and metadata.kind == "pairs":
        wanted = PAIR_COLUMNS | dict.fromkeys(metadata.added)
    elif metadata and metadata.kind == "recommender":
        wanted = dict(LINK_COLUMNS)
    else:
        wanted = _wanted(metadata.columns, metadata.added) if metadata else _wanted(file.schema_arrow.names)

    def column(name: str, array: Any) -> Batch | Array:
        if wanted[name] is None:
            return array.to_numpy(zero_copy_only=False)  # type: ignore[no-any-return]
        if array.null_count and wanted[name] is not np.float64:
            raise ValueError(f"the column {name!r} has a missing value")
        if wanted[name] is not object:
            return array.to_numpy(zero_copy_only=False).astype(wanted[name], casting="safe")  # type: ignore[no-any-return]
        if name in PAIR_COLUMNS:
            cells = array.dictionary_encode()
            return Batch(
                cells.indices.to_numpy().astype(np.int32), cells.dictionary.to_pylist(), np.arange(len(array) + 1)
            )
        items, offsets = array.flatten().dictionary_encode(), array.offsets.to_numpy().astype(np.int64)
        return Batch(items.indices.to_numpy().astype(np.int32), items.dictionary.to_pylist(), offsets - offsets[0])

    def batches() -> Iterator[StoredColumns]:
        n_rows = 0
        for batch in file.iter_batches(columns=list(wanted)):
            n_rows += len(batch)
            yield {name: column(name, batch[name]) for name in wanted}
        if n_rows == 0:  # There was no batch to tell the added columns' types.
            nothing = file.schema_arrow.empty_table()
            yield {name: nothing[name].to_numpy() for name in wanted if wanted[name] is None}
        if n_rows != file.metadata.num_rows:
            raise ValueError("some rows are missing")

    return ResultFile(wanted, batches(), metadata)


def open_result(stream: Peekable, may_be_empty: bool) -> ResultFile:
    """The format is told by the content. JSON Lines with no rows has none, which `may_be_empty` allows."""
    if stream.head.startswith(b"PAR1"):
        return _read_parquet(stream)
    head = stream.head.removeprefix(codecs.BOM_UTF8)
    stream.read(len(stream.head) - len(head))
    cutter = LineCutter(stream, _BATCH_BYTES, "row")
    lines = _line_batches(cutter)
    if head.lstrip().startswith(b"["):
        if not head.startswith((b'[\n{"', b'[\r\n{"')):  # empty, or laid out anew by another tool
            return _read_records(iter([json.loads(b"\n".join(map(b"\n".join, lines)))]))
        return _read_records(_parsed(batch, len(batch)) for batch in _array_lines(_without_first(lines)))
    if head.startswith(b"{") or (not head and may_be_empty):
        return _read_records(_parsed(batch, len(batch)) for batch in lines)
    return _read_csv(head, cutter)
