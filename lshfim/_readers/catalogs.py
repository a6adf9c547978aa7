"""Reading the columns of a catalog, which is a file or a table in memory with a row for each item."""

from dataclasses import replace
from typing import Any

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import message_of, say
from lshfim._data.batches import Batch
from lshfim._data.cells import AS_GIVEN, CellPolicy
from lshfim._data.field_columns import Tables
from lshfim._data.fields import Fields
from lshfim._data.frames import need_frame
from lshfim._data.layout import Layout, find_column
from lshfim._kernels.base import Run
from lshfim._readers.files import Files
from lshfim._readers.reading import Reading
from lshfim._readers.source import CHUNK_BYTES, FileSource, file_source, options_in, place_of


def _of_file(source: FileSource, item: Any, columns: Fields, run: Run) -> tuple[Tables, CellPolicy]:
    """Of a scan's options, those that say how the file is saved hold, and so does its `item`."""
    item = item if options_in(source).item is None else options_in(source).item
    options = replace(options_in(source), layout="categorical", transaction=None, item=item, item_sep=None, bins=None)
    options = replace(options, header=options.header is not False, **columns._asdict())
    batches = Files([place_of(source).anchored()], Reading(options, run, CHUNK_BYTES)).batches()
    return [(batch, layout) for batch, layout in batches if isinstance(batch, Batch) and layout.fields], options.policy


def _of_table(table: Any, item: Any, columns: Fields, run: Run) -> tuple[Tables, CellPolicy]:
    frame = need_frame(table)
    items = (find_column(frame.labels, item, "item"),)
    layout = Layout("categorical", frame.labels, items=items, fields=columns.placed(frame.labels))
    return [(frame.batch(layout, 0, run), layout)], AS_GIVEN


def read_catalog(fields: Fields, layout: Layout, run: Run) -> tuple[Tables, CellPolicy]:
    """Its items are in the column that is named as the data's one column of items is, or else in its first."""
    has_item_name = len(layout.items) == 1 and layout.names is not None and layout.kind == "long"
    item = layout.name_of(layout.items[0]) if has_item_name else 0
    catalog, columns = fields.catalog, Fields(name=fields.name, group=fields.group)
    try:
        if source := file_source(catalog):
            return _of_file(source, item, columns, run)
        return _of_table(catalog, item, columns, run)
    except InputError as error:
        problem = say("In the catalog: {}", message_of(error))
        if has_item_name and f"{brief([item])} is not a column" in str(error):
            problem = say("{} Give its column of items the same name as the data's.", problem)
        raise InputError(problem) from None
