"""Reading the columns of the files that `write` makes: CSV, JSON, JSON Lines and Parquet.

Damage raises ValueError, or whatever else the parsing runs into.
"""

import codecs
import csv
import io
import itertools
import json
from collections.abc import Collection, Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np

from lshfim._common.errors import InputError, require
from lshfim._common.types import Array, Assessed
from lshfim._data.batches import Batch, listed
from lshfim._data.lists import read_lists
from lshfim._readers.streams import Peekable
from lshfim._results.added_columns import STATISTICS
from lshfim._results.metadata import Metadata, read_metadata

_BATCH_LINES = 1 << 12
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


def _wanted(names: Collection[str], added: Iterable[str] = ()) -> dict[str, Any]:
    """The type of each column to read. An added one has None, and keeps the type that it has in the file."""
    # A column such as "value" may be one that a user added. It is ours only beside those that `assess` always gives.
    is_assessed = all(name in names for name in ("expected", "adjusted_lift", "evidence"))
    known = [name for name in names if name in STATISTICS and (is_assessed or name not in get_args(Assessed))]
    for own in (_RULE_COLUMNS, ITEMSET_COLUMNS, SEGMENT_COLUMNS):
        if all(name in names for name in own):
            return own | dict.fromkeys(added) | {name: STATISTICS[name].dtype for name in known}
    raise no_result_error()


def added_among(names: Collection[str]) -> list[str]:
    own = next(own for own in (_RULE_COLUMNS, ITEMSET_COLUMNS, SEGMENT_COLUMNS) if all(name in names for name in own))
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


def _line_batches(lines: Iterator[bytes]) -> Iterator[list[bytes]]:
    filled = (line for line in lines if not line.isspace())
    while batch := list(itertools.islice(filled, _BATCH_LINES)):
        yield batch


def _parsed(values: Iterable[bytes], n_values: int) -> list[Any]:
    """Floats stay as their bytes: most are in columns that are not needed, and to convert them takes half the time."""
    parsed: list[Any] = json.loads(b"[" + b",".join(values) + b"]", parse_float=str.encode)
    if len(parsed) != n_values:
        raise ValueError("a line or cell does not hold just one value")
    return parsed


def _read_csv(lines: Iterator[bytes]) -> ResultFile:
    header = next(lines, b"")
    names = next(csv.reader(header[:4096].decode(errors="replace").replace("\0", "").splitlines()), [])
    wanted = _wanted(names)
    options: dict[str, Any] = {"delimiter": ",", "quotechar": '"', "comments": None, "ndmin": 1, "encoding": "utf-8"}

    def batches() -> Iterator[StoredColumns]:
        last = header
        for batch in _line_batches(lines):
            table, last = (
                np.loadtxt(batch, list(wanted.items()), usecols=[*map(names.index, wanted)], **options),
                batch[-1],
            )
            yield {
                name: _sets(_parsed(map(str.encode, table[name]), len(batch))) if kind is object else table[name].copy()
                for name, kind in wanted.items()
            }
        if not last.endswith(b"\n"):
            raise ValueError("its last line has no line end")

    return ResultFile(wanted, batches())


def _array_lines(lines: Iterator[bytes]) -> Iterator[bytes]:
    """The elements of a JSON array that has one on each line, after its opening line."""
    for line in lines:
        if line.strip() == b"]":
            if any(rest.strip() for rest in lines):
                raise ValueError("it goes on after its closing bracket")
            return
        yield line.rstrip().removesuffix(b",")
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
    head, file = stream.head.removeprefix(codecs.BOM_UTF8), io.BufferedReader(stream, 1 << 20)
    file.read(len(stream.head) - len(head))
    if head.lstrip().startswith(b"["):
        if not head.startswith((b'[\n{"', b'[\r\n{"')):  # empty, or laid out anew by another tool
            return _read_records(iter([json.loads(file.read())]))
        file.readline()
        return _read_records(_parsed(batch, len(batch)) for batch in _line_batches(_array_lines(file)))
    if head.startswith(b"{") or (not head and may_be_empty):
        return _read_records(_parsed(batch, len(batch)) for batch in _line_batches(file))
    return _read_csv(file)
