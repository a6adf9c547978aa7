"""A table as it is, column by column, from a file or from memory. No transactions are made of it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lshfim._common.errors import InputError
from lshfim._common.lazy import LazyModule
from lshfim._common.messages import option, say
from lshfim._common.progress import Tracker
from lshfim._common.types import Array, Provenance
from lshfim._common.waiting import gathered
from lshfim._data.amounts import plain_numbers
from lshfim._data.batches import Batch, Column, listed
from lshfim._data.cells import AS_GIVEN, CellPolicy, trimmed
from lshfim._data.columns import ColumnView
from lshfim._data.field_columns import FieldColumn
from lshfim._data.frames import UNNAMED_INDEX, need_frame
from lshfim._data.layout import Field, Layout, find_columns
from lshfim._data.table_columns import TableColumn, style_for
from lshfim._kernels.ingest import Texts
from lshfim._readers.reading import Reading, ReadOptions
from lshfim._readers.source import CHUNK_BYTES, FileSource, file_source, options_in, place_of

if TYPE_CHECKING:
    from lshfim._readers import files
else:
    files = LazyModule("lshfim._readers.files")

_MANY_TEXTS = 100  # Fewer get a closer look, since they may be versions.


@dataclass
class ColumnTable:
    """`column` makes the column at a position anew each time, so that only one need be in memory."""

    labels: Sequence[Hashable]
    n_rows: int
    column: Callable[[int], TableColumn]
    remarks: list[str] = field(default_factory=list)
    keys: Sequence[int] = ()  # the columns that only name the rows
    pandas: Any = None  # the frame itself, if it is one of pandas
    provenance: Provenance = field(default_factory=dict)


def _teller(remarks: list[str]) -> Callable[[str], None]:
    return lambda remark: None if remark in remarks else remarks.append(remark)


def _field_of(name: str, batches: Sequence[Batch], parts: Sequence[Column], policy: CellPolicy) -> FieldColumn:
    layout = Layout("categorical", (name,), fields=(Field("columns", 0),))
    tables = [(batch._replace(fields=[part]), layout) for batch, part in zip(batches, parts, strict=True)]
    return FieldColumn(tables, 0, policy)


def column_in_memory(name: str, view: ColumnView, remarks: list[str]) -> TableColumn:
    def as_field() -> FieldColumn:
        n_rows = len(view.native)
        batch = Batch(np.empty((n_rows, 0), np.int32), [], row_numbers=range(n_rows))
        try:
            part = view.factorize()
        except InputError:  # as in a file, a cell that holds a list is no value
            part = Column(np.full(n_rows, -1, np.int32), [])
        if stored is not None and stored.dtype.kind == "f":  # a short float keeps the digits that it prints with
            part = Column(part.codes, np.array(listed(part.values), stored.dtype))
        return _field_of(name, [batch], [part], AS_GIVEN)

    arrays = (read() for read in (view.floats, view.integers, view.instants))
    stored = next((array for array in arrays if array is not None), None)
    return TableColumn(name, stored, as_field, _teller(remarks), is_categorical=view.is_categorical())


def _of_memory(table: Any) -> ColumnTable:
    frame, remarks = need_frame(table), list[str]()
    positions = [i for i, label in enumerate(frame.labels) if not UNNAMED_INDEX.fullmatch(str(label))]

    def column(place: int) -> TableColumn:
        return column_in_memory(str(labels[place]), frame.column(positions[place]), remarks)

    labels = [frame.labels[position] for position in positions]
    return ColumnTable(labels, frame.n_rows, column, remarks, pandas=frame.pandas)


def _columns_of(batch: Batch, layout: Layout) -> dict[tuple[str, int], Column]:
    """Each column, by its name and how many before it have that name. One that only later rows have comes as items."""
    fields = zip(layout.fields, batch.fields, strict=True)
    named = [(layout.name_of(field.position), part) for field, part in fields if field.option == "columns"]
    named += [(name, Column(batch.codes[:, i], batch.values)) for i, name in enumerate(batch.names)]
    columns: dict[tuple[str, int], Column] = {}
    for name, part in named:
        key = trimmed(str(name)), 0
        while key in columns:
            key = key[0], key[1] + 1
        if not UNNAMED_INDEX.fullmatch(key[0]):
            columns[key] = part
    return columns


def _stored_cells(parts: Sequence[Column]) -> Array | None:
    """The cells as one array, if the file stores them all as numbers, or all as instants; or prints many plainly."""
    arrays: list[Any] = [part.values for part in parts]
    if isinstance(texts := arrays[0], Texts) and len(texts) > _MANY_TEXTS and all(each is texts for each in arrays):
        numbers = plain_numbers(texts.tolist())
        codes = np.concatenate([part.codes for part in parts])
        return None if numbers is None else gathered(np.append(numbers, np.nan), codes)
    kinds = {array.dtype.kind if isinstance(array, np.ndarray) else "O" for array in arrays}
    if not (kinds == {"M"} or kinds <= set("iuf")):
        return None
    cells = []
    for part, array in zip(parts, arrays, strict=True):
        if array.dtype.kind in "iu" and part.codes.min() < 0:
            array = np.append(array, np.nan)
        elif part.codes.min() < 0:
            array = np.append(array, np.full(1, None, array.dtype))  # None becomes NaN or NaT
        cells.append(array[part.codes])
    return np.concatenate(cells)


def _refuse_options_for_items(options: ReadOptions) -> None:
    given = [name for name in ("item", "item_sep") if getattr(options, name) is not None]
    if given := given + options.fields.beyond_where:
        ways = say("Leave it out. To choose among the table's columns, pass {columns=}.")
        raise InputError(say("{} is for transactions, and this file is read as a table. {}", option(given[0]), ways))


def _of_file(source: FileSource, tracker: Tracker, has_header: bool) -> ColumnTable:
    given = options_in(source)
    _refuse_options_for_items(given)
    header = True if has_header and given.header == "auto" else given.header
    options = replace(given, layout="categorical", header=header, bins=None, keeps_columns=True)
    reading = Reading(options, tracker.run, CHUNK_BYTES)
    tables = files.Files([place_of(source).anchored()], reading).tables(tracker)
    batches, by_batch = [batch for batch, _ in tables], [_columns_of(*table) for table in tables]
    keys = [*dict.fromkeys(key for columns in by_batch for key in columns)]
    remarks = [] if options.listener else list(reading.remarks)

    def column(position: int) -> TableColumn:
        name, parts = keys[position][0], []
        for batch, columns in zip(batches, by_batch, strict=True):
            parts.append(columns.get(keys[position]) or Column(np.full(batch.n_rows, -1, np.int32), []))
        return TableColumn(
            name, None if options.na_values else _stored_cells(parts),
            lambda: _field_of(name, batches, parts, options.policy), _teller(remarks),
            has_stored_decimals=name in reading.stored_decimals, style=style_for(reading.facts.get("sep")),
        )  # fmt: skip

    labels = [name for name, _ in keys]
    row_names = find_columns(labels, given.transaction_columns, "transaction") if labels else ()
    n_rows = sum(batch.n_rows for batch in batches)
    return ColumnTable(labels, n_rows, column, remarks, row_names, provenance=reading.provenance)


def holds_transactions(table: Any) -> bool:
    """Whether this is a scan whose options say that its file has transactions."""
    if not isinstance(table, FileSource):
        return False
    options = options_in(table)
    return options.layout != "categorical" and (options.layout != "auto" or options.item is not None)


def open_table(table: Any, tracker: Tracker, has_header: bool) -> ColumnTable:
    """`has_header` says that the caller names columns, so a file's first row need not be guessed at."""
    if source := file_source(table):
        return _of_file(source, tracker, has_header)
    return _of_memory(table)
