"""The money of each line of a long table: the product of the columns that `value` names."""

import re
from collections.abc import Callable, Collection, Hashable

import numpy as np

from lshfim._common.errors import InputError, brief
from lshfim._common.messages import counted, say
from lshfim._common.types import Flags, Floats
from lshfim._data.amounts import one_of_each_currency
from lshfim._data.batches import Batch
from lshfim._data.field_columns import FieldColumn, FieldColumns, StyleChoice, by_table
from lshfim._data.layout import Layout
from lshfim._data.spellings import differ

_ONE_MARK = re.compile(r"\D*[0-9]{1,3}[.,][0-9]{3}\D*")
_LARGEST = 1e150  # sums of such amounts are still finite


def _check_currency(column: FieldColumn, is_counted: Flags) -> None:
    if not column.has_texts or len(one_of_each_currency(column.texts)) < 2:
        return
    used = np.setdiff1d(column.codes[is_counted], [-1])
    firsts = used[one_of_each_currency([column.texts[code] for code in used.tolist()])]
    if len(firsts) > 1:
        one, other = (column.cell(int(np.argmax(is_counted & (column.codes == code)))) for code in firsts[:2])
        problem = f"The column {brief([column.name])} has {one} and {other}, and two currencies cannot be added."
        raise InputError(say("{} Convert them to one, or keep the rows of one with {where=}.", problem))


def _tell_of_thousands(column: FieldColumn, values: Floats, remark: Callable[[str], None]) -> None:
    """With no decimals in the column, little shows that "$3.459" has none."""
    if not column.has_texts or (values > np.floor(values)).any():
        return
    for text, value in zip(column.texts, values.tolist(), strict=True):
        if value >= 1000 and _ONE_MARK.fullmatch(text):
            remark(f"{brief([text])} in the column {brief([column.name])} was read as {value:.0f}")
            return


def _amounts(column: FieldColumn, choice: StyleChoice, is_counted: Flags, remark: Callable[[str], None]) -> Floats:
    values, *others = choice.possible(choice.learn(column))
    if (row := column.first_row(~(np.abs(values) < _LARGEST) & ~column.is_missing, is_counted)) is not None:
        raise column.unreadable(row, "amount", say("remove its row with {where=}"))
    is_open = differ(values, others)
    if (row := column.first_row(is_open & ~column.is_missing, is_counted)) is not None:
        raise choice.ambiguous(column, row)
    _check_currency(column, is_counted)
    _tell_of_thousands(column, values, remark)
    amounts = column.by_row(values, np.nan)
    if (is_blank := np.isnan(amounts)).any():
        amounts[is_blank] = 0
        if n_blank := int(np.count_nonzero(is_blank & is_counted)):
            remark(f"{counted(n_blank, 'blank cell')} in the column {brief([column.name])} counted as 0")
    return amounts


def with_money(
    columns: FieldColumns,
    is_counted: Flags,
    stored_decimals: Collection[Hashable],
    remark: Callable[[str], None],
) -> list[tuple[Batch, Layout]]:
    """`columns` are a whole source's. Each row helps to decide a style, but only the counted must be amounts."""
    money, tables = None, columns.tables
    for place, field in enumerate(tables[0][1].fields):
        if field.option == "value":
            column = columns[place]
            amounts = _amounts(column, StyleChoice("number", column.name in stored_decimals), is_counted, remark)
            money = amounts if money is None else np.multiply(money, amounts, out=money)
    assert money is not None
    return [(batch._replace(money=part), layout) for batch, layout, part in by_table(tables, money)]
