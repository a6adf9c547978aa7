"""The steps that read an export's other columns, around the builder. Files and tables in memory share them."""

from collections.abc import Callable, Collection, Hashable

import numpy as np

from lshfim._common.errors import InputError
from lshfim._common.messages import option, say
from lshfim._data import descriptions
from lshfim._data.batches import Batch
from lshfim._data.builder import Built
from lshfim._data.cells import CellPolicy
from lshfim._data.field_columns import FieldColumns, Tables
from lshfim._data.fields import Fields
from lshfim._data.layout import Layout
from lshfim._data.money import with_money
from lshfim._data.row_filter import RowFilter, lines_of, rows_kept
from lshfim._data.sales import Sales
from lshfim._kernels.base import Run


def _need_one_item_a_row(batch: Batch, layout: Layout, policy: CellPolicy) -> None:
    wanting = [field.option for field in layout.fields if field.option in ("value", "name", "group")]
    has_lists = batch.indptr is not None or layout.has_cell_lists or policy.item_sep is not None
    if not wanting or (layout.kind == "long" and len(layout.items) == 1 and not has_lists):
        return
    way_out = "Save the table with one item a row, or leave it out."
    if wanting[0] != "value":
        way_out = say("Pass a {catalog=} that has the column, with a row for each item.")
    raise InputError(
        say("{} tells of one item, but a row of this table may have several. {}", option(wanting[0]), way_out)
    )


class Export:
    """Call `lines` with all the batches of a source, build those, and then call `finished`."""

    def __init__(
        self,
        fields: Fields,
        policy: CellPolicy,
        remark: Callable[[str], None],
        stored_decimals: Collection[Hashable] = (),
    ) -> None:
        self._fields, self._policy, self._remark, self._stored_decimals = fields, policy, remark, stored_decimals
        self.row_filter = RowFilter(fields.where, policy, stored_decimals)
        self._descriptions: descriptions.Descriptions = {}
        is_as_given = not policy.is_file and fields.catalog is None
        self._item_key = (lambda label: label) if is_as_given else descriptions.by_text(policy)

    def read_catalog(self, tables: Tables, policy: CellPolicy) -> None:
        self._descriptions = {option: {} for option in self._fields.describing}
        if tables:
            self._descriptions = descriptions.most_common(tables, policy, self._item_key)

    def lines(self, tables: Tables) -> list[tuple[Batch, Layout]]:
        """The rows that meet the conditions, with their money."""
        fields = self._fields
        if not tables:
            return []
        for table in tables:
            _need_one_item_a_row(*table, self._policy)
        columns = FieldColumns(tables, self._policy)
        is_kept = self.row_filter.verdicts(columns, is_whole=True) if fields.where else lines_of(tables, self._policy)
        if fields.value:
            tables = with_money(columns, is_kept, self._stored_decimals, self._remark)
        if fields.where:
            tables = rows_kept(tables, is_kept)
        if fields.describing and fields.catalog is None:
            self._descriptions = descriptions.most_common(tables, self._policy, self._item_key)
        return list(tables)

    def _sales_of_no_rows(self) -> Sales:
        """An empty export gives the same columns as any other."""
        sales = Sales(np.zeros(0) if self._fields.value else None, groups=None if self._fields.group is None else ())
        if self._fields.customer is None:
            return sales
        return sales._replace(customer_codes=np.zeros(0, np.int32), customers=())

    def finished(self, built: Built, run: Run) -> Built:
        if built.rows.database.n_rows == 0 and not built.rows.labels and self._fields.beyond_where:
            return built._replace(sales=self._sales_of_no_rows())
        if self._fields.catalog is not None:
            descriptions.check_matches(built, self._descriptions, self._item_key, self._remark)
        if not self._descriptions:
            return built
        return descriptions.described(built, self._descriptions, self._item_key, self._policy, run)
